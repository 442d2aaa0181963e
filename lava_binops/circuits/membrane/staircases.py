"""Staircases: functions from a row's sum to its result that never fall as the sum rises.

A staircase has one such function for each row. Its arrays hold Python integers.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lava_binops.circuits.membrane import fitting
from lava_binops.circuits.membrane.search import Mend, Search, bit_lengths, require_exact

_MOST_LISTED = 1 << 22  # thresholds of a `Linear`, in all its rows
_FAR = 2**62  # beyond any listed threshold
_UNCLIPPED = 2**1024  # beyond any result


class Stairs(ABC):
    @abstractmethod
    def at(self, sums: np.ndarray) -> np.ndarray:
        """The result for one sum of each row."""

    @abstractmethod
    def least_sums(self, results: np.ndarray) -> np.ndarray:
        """The least sum that gives each result or more. The rows are on the last axis."""

    def search(self, least: np.ndarray, greatest: np.ndarray, base: np.ndarray) -> Search:
        """The search for the codes ``result - base`` of sums from `least` to `greatest`.

        The top bit of a row's greatest code must be clear in its least.
        """
        first, last = self.at(least), self.at(greatest)
        widths = bit_lengths(last - base)
        results = base + np.arange(2 ** int(widths.max()) + 1)[:, None]
        sums = self.least_sums(np.clip(results, first, last))
        sums = np.where(results <= first, least, np.where(results > last, greatest + 1, sums))
        search = fitting.fit((sums - least).T.astype(np.int64), widths)
        return search._replace(limits=search.limits + (least << fitting.FRACTION)[:, None])


class Listed(Stairs):
    """`low`, plus how many of a row's ascending `thresholds` are no more than the sum."""

    def __init__(self, thresholds: np.ndarray, low: Any) -> None:
        self.thresholds, self.low = thresholds, each(low, len(thresholds))

    def at(self, sums: np.ndarray) -> np.ndarray:
        near = np.clip(sums, -_FAR, _FAR).astype(np.int64)
        return self.low + (self.thresholds <= near[:, None]).sum(axis=1)

    def plus(self, addend: np.ndarray) -> "Listed":
        return Listed(self.thresholds, self.low + addend)

    def least_sums(self, results: np.ndarray) -> np.ndarray:
        padded = np.pad(self.thresholds, ((0, 0), (1, 0)))  # every sum gives `low` or more
        return padded[np.arange(len(padded)), (results - self.low).astype(np.int64)]


@dataclass(frozen=True, eq=False)
class Linear(Stairs):
    """``clip((factor * sum + offset) // divisor, low, high)``, with positive factor and divisor."""

    factor: np.ndarray
    offset: np.ndarray
    divisor: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(
        cls,
        rows: int,
        factor: Any = 1,
        offset: Any = 0,
        divisor: Any = 1,
        low: Any = -_UNCLIPPED,
        high: Any = _UNCLIPPED,
    ) -> "Linear":
        """Each number is the same for all rows, or an array with one for each."""
        factor, offset, divisor = (each(part, rows) for part in (factor, offset, divisor))
        common = np.gcd(factor, divisor)
        line = factor // common, offset // common, divisor // common
        return cls(*line, each(low, rows), each(high, rows))

    def at(self, sums: np.ndarray) -> np.ndarray:
        return np.clip(self._unclipped(sums), self.low, self.high)

    def plus(self, addend: Any) -> "Linear":
        offset = self.offset + addend * self.divisor
        return replace(self, offset=offset, low=self.low + addend, high=self.high + addend)

    def times(self, factor: np.ndarray) -> "Linear":
        """For a positive factor, and a divisor of 1."""
        parts = self.factor, self.offset, self.low, self.high
        slope, offset, low, high = (part * factor for part in parts)
        return Linear(slope, offset, self.divisor, low, high)

    def floor_divided(self, divisor: np.ndarray) -> "Linear":
        line = self.factor, self.offset, self.divisor * divisor
        return Linear.of(len(divisor), *line, self.low // divisor, self.high // divisor)

    def at_least(self, low: np.ndarray) -> "Linear":
        return replace(self, low=np.maximum(self.low, low), high=np.maximum(self.high, low))

    def at_most(self, high: np.ndarray) -> "Linear":
        return replace(self, low=np.minimum(self.low, high), high=np.minimum(self.high, high))

    def counting(self, thresholds: np.ndarray) -> Listed | None:
        """How many of a row's thresholds its result reaches, if this only adds a constant."""
        plain = (self.factor == self.divisor) & (self.high - self.low == 2 * _UNCLIPPED)
        fits = plain.all() and max(abs(self.offset)) < fitting.MAX_SPAN
        return Listed(thresholds - self.offset.astype(np.int64)[:, None], 0) if fits else None

    def _unclipped(self, sums: np.ndarray) -> np.ndarray:
        return (self.factor * sums + self.offset) // self.divisor

    def least_sums(self, results: np.ndarray) -> np.ndarray:
        return -((self.offset - results * self.divisor) // self.factor)

    def search(self, least: np.ndarray, greatest: np.ndarray, base: np.ndarray) -> Search:
        """Thresholds that are no whole steps apart are listed if they can be: that saves ticks."""
        widths = bit_lengths(self.at(greatest) - base)
        bits = int(widths.max())
        few = bits <= fitting.FRACTION and len(base) << bits <= _MOST_LISTED
        if few and max(self.factor) > 1 and max(greatest - least) < fitting.MAX_SPAN:
            return super().search(least, greatest, base)
        return self._clipped(self._by_bound(widths, base), least, greatest, base)

    def _by_bound(self, widths: np.ndarray, base: np.ndarray) -> Search:
        """Round every number up, so finely that all the errors of a limit add up to no change.

        A result is reached by the sums above ``(result * divisor - offset - 1) / factor``, and any
        limit that is less than ``1 / factor`` above that parts the sums in the same place.
        """
        places = np.arange(widths.max())
        fractions = bit_lengths(self.factor * widths)
        unit, factor = 1 << fractions.astype(object)[:, None], self.factor[:, None]
        steps = (self.divisor[:, None] * unit << places.astype(object)) * (places < widths[:, None])
        starts = steps + (base * self.divisor - self.offset - 1)[:, None] * unit
        limits, weights = -(-starts // factor), -(-steps // factor)
        errors = weights * factor - steps
        errors = limits * factor - starts + errors.sum(axis=1)[:, None] - errors.cumsum(axis=1)
        require_exact(((errors < unit) | (places >= widths[:, None])).all(axis=1))
        feedback = np.where(places > places[:, None], weights[:, None], 0)
        return Search(widths, fractions, limits, feedback, [])

    def _clipped(
        self, search: Search, least: np.ndarray, greatest: np.ndarray, base: np.ndarray
    ) -> Search:
        """Where the line passes a clip, hold each bit to the clip's while the higher ones agree."""
        places = np.arange(search.limits.shape[1])
        out_of_reach = 1 << (bit_lengths(greatest - least) + search.fractions).astype(object)
        for sums, is_top in ((least, False), (greatest, True)):
            results = self.at(sums)
            for row in np.flatnonzero(results != self._unclipped(sums)):
                # No code lies beyond the clip, so only its ones, or its zeros, can fail to agree.
                bits = (results[row] - base[row] >> places.astype(object) & 1).astype(bool)
                live, amount = places < search.widths[row], out_of_reach[row]
                for place in np.flatnonzero(live & (bits != is_top)):
                    weights = (live & (bits == is_top) & (places > place)).astype(int)
                    threshold = int(weights.sum()) if is_top else 1
                    search.mends.append(Mend(int(row), int(place), weights, threshold, amount))
                    search.limits[row, place] -= 0 if is_top else amount
        return search


def each(value: Any, rows: int) -> np.ndarray:
    """One Python integer for each row, from one for all or an array."""
    return np.broadcast_to(np.asarray(value).astype(object), rows)
