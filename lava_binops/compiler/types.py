"""The types that declare a function's arguments: a range of integers, and a shape."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lava_binops.arguments import MAX_BITS, integer, show, width
from lava_binops.errors import BadValueError, TooLargeError
from lava_binops.words import bits_for, signed_range

Shape: TypeAlias = int | Iterable[int]

_DTYPE_BITS = 8, 16, 32, 64


@dataclass(frozen=True, init=False)
class Range:
    """The type of an array of integers from `low` to `high`, both included.

    A narrower range gives a smaller circuit. `run` refuses a value outside it.

    Parameters
    ----------
    low : int
        The least value.
    high : int
        The greatest value.
    shape : int or tuple of int
        The shape of the array. By default it is a single number.

    Examples
    --------
    >>> from lava_binops import Range, run, synthesize
    >>> run(synthesize(lambda dice: dice.sum(), Range(1, 6, shape=3)), [6, 1, 4]).values.item()
    11
    """

    low: int
    high: int
    shape: tuple[int, ...]

    def __init__(self, low: int, high: int, shape: Shape = ()) -> None:
        name = type(self).__name__
        low, high = integer(low, f"{name}: low"), integer(high, f"{name}: high")
        if low > high:
            raise BadValueError(f"{name}: low is {show(low)}, which is above high. Swap the two.")
        if max(high, ~low).bit_length() > MAX_BITS:
            raise TooLargeError(f"{name} is too wide. An input has {MAX_BITS:,} bits at most.")
        sizes = shape if np.iterable(shape) else [shape]
        shape = tuple(integer(size, f"{name}: a length in shape", 1) for size in sizes)
        vars(self).update(low=low, high=high, shape=shape)

    @property
    def bits(self) -> int:
        """The width of the two's complement word that carries each value."""
        return bits_for(self.low, self.high)

    @property
    def size(self) -> int:
        """The number of values in the array."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        """The dtype that the array has under ``overflow="wrap"``."""
        return np.dtype(np.int64)


class Int(Range):
    """The type of an array of signed integers with `bits` bits.

    Examples
    --------
    >>> from lava_binops import Int
    >>> Int(8, shape=(4, 4))
    Int(low=-128, high=127, shape=(4, 4))
    """

    def __init__(self, bits: int, shape: Shape = ()) -> None:
        super().__init__(*signed_range(width(bits, "Int: bits")), shape)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"int{self.bits}" if self.bits in _DTYPE_BITS else np.int64)


class UInt(Range):
    """The type of an array of unsigned integers with `bits` bits.

    Ports carry two's complement words, so each value travels with one more line, for a sign that
    never spikes.

    Examples
    --------
    >>> from lava_binops import UInt
    >>> UInt(8), UInt(8).bits
    (UInt(low=0, high=255, shape=()), 9)
    """

    def __init__(self, bits: int, shape: Shape = ()) -> None:
        super().__init__(0, (1 << width(bits, f"{type(self).__name__}: bits")) - 1, shape)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(f"uint{self.bits - 1}" if self.bits - 1 in _DTYPE_BITS else np.int64)


class Bool(Range):
    """The type of an array of NumPy's booleans, for which ``~`` is "not" and an index is a mask.

    It travels as a ``UInt(1)`` does.

    Examples
    --------
    >>> from lava_binops import Bool, run, synthesize
    >>> run(synthesize(lambda flags: ~flags, Bool(2)), [True, False]).values
    array([0, 1])
    """

    def __init__(self, shape: Shape = ()) -> None:
        super().__init__(0, 1, shape)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(bool)


class Noise(UInt):
    """An input of a `StateMachine` that has no port: fresh random words on every step.

    Each word is uniform from 0 to ``2**bits - 1``. The bits come from shift registers that are
    themselves made of spiking neurons.

    Examples
    --------
    >>> from lava_binops import Int, Noise, StateMachine, run
    >>> dice = StateMachine(lambda state, noise: (state, noise), Int(1), Noise(3), seed=1)
    >>> sorted(set(run(dice, steps=100).values.tolist()))
    [0, 1, 2, 3, 4, 5, 6, 7]
    """
