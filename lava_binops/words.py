"""Integers as spike lines.

A port carries a vector of two's complement words on one tick. Line ``i * bits + k`` is bit
``k`` of word ``i``, and the last line is the strobe. One tick's lines are a *frame*.
Simulators hold a frame packed into 16-bit limbs, whole limbs to a word, the strobe in the last.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from lava_binops.arguments import locator, show
from lava_binops.errors import BadValueError

LIMB_BITS = 16


def signed_range(bits: int) -> tuple[int, int]:
    """Return the least and greatest value of a `bits`-bit word."""
    return -(1 << bits - 1), (1 << bits - 1) - 1


def bits_for(*values: int) -> int:
    """Return the narrowest width that holds all the values."""
    return 1 + max((value if value >= 0 else ~value).bit_length() for value in values)


def first_outside(values: np.ndarray, low: int, high: int) -> int | None:
    """Return the flat index of the first integer that is not from `low` to `high`, if any."""
    if values.size == 0 or low <= int(values.min()) <= int(values.max()) <= high:
        return None
    return int(np.argmax((values < low) | (values > high)))


def require_fit(values: np.ndarray, bits: int, name: str) -> None:
    """Refuse integers that a `bits`-bit word cannot hold."""
    low, high = signed_range(bits)
    if (index := first_outside(values, low, high)) is None:
        return
    span = f"{low} to {high}" if bits <= 64 else f"-2**{bits - 1} to 2**{bits - 1} - 1"
    raise BadValueError(
        f"{locator(name, values.shape)(index)} is {show(values.flat[index])}, which does not fit "
        f"{bits} bits ({span}). Use bits={bits_for(int(values.min()), int(values.max()))} or more."
    )


def require_within(values: np.ndarray, bounds: tuple[int, int], name: str) -> None:
    """Refuse integers outside a declared range."""
    low, high = bounds
    if (index := first_outside(values, low, high)) is None:
        return
    raise BadValueError(
        f"{locator(name, values.shape)(index)} is {show(values.flat[index])}, which is outside its "
        f"declared range of {show(low)} to {show(high)}. Change the value, or declare a wider type."
    )


@dataclass(frozen=True)
class Format:
    """What a port carries: words of `bits` bits, arranged in `shape`.

    The paper's cores exchange plain spikes. Those have no strobe, and count as one-bit words
    with the values 0 and 1.
    """

    bits: int
    shape: tuple[int, ...] = ()
    strobed: bool = True
    #: The least and greatest word, where a narrower range than the width's is declared or proven.
    bounds: tuple[int, int] | None = field(default=None, compare=False)

    @classmethod
    def words(cls, bits: int, size: int) -> "Format":
        """The format of `size` words, where a single word is a scalar."""
        return cls(bits, (size,) if size > 1 else ())

    @classmethod
    def spikes(cls, lines: int) -> "Format":
        """The format of plain spike lines."""
        return cls(1, (lines,), strobed=False)

    def __str__(self) -> str:
        plural = "" if self.size == 1 else "s"
        if self.strobed:
            return f"{self.size} word{plural} of {self.bits} bit{'' if self.bits == 1 else 's'}"
        return f"{self.size} spike line{plural}"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def range(self) -> tuple[int, int]:
        """The least and greatest word that the port may carry."""
        return self.bounds or signed_range(self.bits)

    @property
    def lines(self) -> int:
        return self.size * self.bits + self.strobed

    @property
    def limbs(self) -> int:
        """The length of a packed frame."""
        return self.size * self._word_limbs + self.strobed

    @property
    def _word_limbs(self) -> int:
        return -(-self.bits // LIMB_BITS)

    def share(self, copies: int) -> "Format":
        """The part of this port that belongs to one of `copies` equal circuits."""
        return replace(self, shape=(self.size // copies,))

    def positions(self) -> np.ndarray:
        """For each line, which bit of a packed frame it is."""
        word, bit = np.divmod(np.arange(self.lines), self.bits)
        return word * self._word_limbs * LIMB_BITS + bit

    def pack(self, values: np.ndarray) -> np.ndarray:
        """Turn integers of shape (frames, size) into packed frames."""
        if self.bits > 64:
            values = values.astype(object) & ((1 << self.bits) - 1)
        frames = np.ones((len(values), self.limbs), np.uint16)
        step = self._word_limbs
        for limb in range(step):
            frames[:, limb : self.size * step : step] = (values >> limb * LIMB_BITS) & 0xFFFF
        return frames

    def unpack(self, frames: np.ndarray) -> np.ndarray:
        """Turn packed frames of shape (..., limbs) into integers of shape (..., size)."""
        step = self._word_limbs
        limbs = [frames[..., limb : self.size * step : step] for limb in range(step)]
        top = limbs.pop()
        if self.strobed:
            spare = -self.bits % LIMB_BITS
            top = (top << spare).view(np.int16) >> spare
        values: np.ndarray = top.astype(self.dtype)
        for limb in reversed(limbs):
            values = (values << LIMB_BITS) | limb.astype(self.dtype)
        return values

    @property
    def dtype(self) -> type:
        return np.int64 if self.bits <= 64 else object

    def to_spikes(self, frames: np.ndarray) -> np.ndarray:
        """Spread packed frames out to one boolean a line."""
        spikes = np.unpackbits(frames.view(np.uint8), axis=-1, bitorder="little")
        return spikes[..., self.positions()].view(bool)

    def from_spikes(self, spikes: np.ndarray) -> np.ndarray:
        """Pack frames that have one boolean a line."""
        return _packed(spikes, self.positions(), self.limbs)


class Bundle:
    """One copy's share of several ports, with their packed frames side by side."""

    def __init__(self, formats: Iterable[Format], copies: int) -> None:
        self.formats = [format_.share(copies) for format_ in formats]
        self._edges = np.cumsum([0, *(format_.limbs for format_ in self.formats)]).tolist()
        self.limbs = self._edges[-1]
        self.strobed = all(format_.strobed for format_ in self.formats)

    def positions(self) -> np.ndarray:
        """For each line, which bit of a packed frame it is."""
        parts = zip(self._edges, self.formats, strict=False)
        shifted = [first * LIMB_BITS + format_.positions() for first, format_ in parts]
        return np.concatenate([np.zeros(0, np.int64), *shifted])

    def unpack(self, frames: np.ndarray) -> list[np.ndarray]:
        """Turn packed frames of shape (..., limbs) into each port's integers."""
        parts = zip(self.formats, self._edges, self._edges[1:], strict=False)
        return [format_.unpack(frames[..., first:stop]) for format_, first, stop in parts]

    def from_spikes(self, spikes: np.ndarray) -> np.ndarray:
        """Pack frames that have one boolean a line."""
        return _packed(spikes, self.positions(), self.limbs)


def _packed(spikes: np.ndarray, positions: np.ndarray, limbs: int) -> np.ndarray:
    spread = np.zeros((*spikes.shape[:-1], limbs * LIMB_BITS), bool)
    spread[..., positions] = spikes
    return np.packbits(spread, axis=-1, bitorder="little").view(np.uint16)
