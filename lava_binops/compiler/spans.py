"""What is proven about one integer: its range, and how it moves with the values that it came from.

Plain ranges forget that both halves of ``x - (x >> 4)`` are the same `x`, and would let that
grow on every step of a machine. So a span is also an affine form (Comba and Stolfi, 1993).
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from lava_binops.words import bits_for

Exact: TypeAlias = int | Fraction


class Span(NamedTuple):
    """An integer from `low` to `high`, which equals ``sum(slope * unknown) + rest``.

    Each unknown lies between 0 and 1, and stands for an earlier value within its own range.
    """

    low: int
    high: int
    slopes: tuple[tuple[int, Exact], ...]  #: pairs of an unknown's number and its slope
    rest: tuple[Exact, Exact]  #: the least and the greatest

    @classmethod
    def between(cls, *values: int) -> "Span":
        """The range that holds the values, with nothing else known."""
        return cls(min(values), max(values), (), (min(values), max(values)))

    @classmethod
    def around(cls, spans: Iterable["Span"]) -> "Span":
        return cls.between(*(end for span in spans for end in span.ends))

    @classmethod
    def truth(cls, always: bool, never: bool) -> "Span":
        return cls.between(int(always), int(not never))

    @property
    def ends(self) -> tuple[int, int]:
        return self.low, self.high

    @property
    def bits(self) -> int:
        return bits_for(self.low, self.high)

    @property
    def is_constant(self) -> bool:
        return self.low == self.high

    def as_unknown(self) -> "Span":
        """The same range, as the one unknown that later values may share."""
        return Span(self.low, self.high, ((0, self.high - self.low),), (self.low, self.low))

    def renumbered(self, numbers: list[int]) -> "Span":
        return self._replace(slopes=tuple((numbers[n], slope) for n, slope in self.slopes))

    def plus(self, other: "Span") -> "Span":
        slopes = dict(self.slopes)
        for unknown, slope in other.slopes:
            slopes[unknown] = slopes.get(unknown, 0) + slope
        rest = self.rest[0] + other.rest[0], self.rest[1] + other.rest[1]
        return _tightest(self.low + other.low, self.high + other.high, slopes.items(), rest)

    def minus(self, other: "Span") -> "Span":
        return self.plus(other.times(-1))

    def times(self, factor: int) -> "Span":
        low, high = sorted((self.low * factor, self.high * factor))
        least, most = sorted((self.rest[0] * factor, self.rest[1] * factor))
        slopes = ((unknown, slope * factor) for unknown, slope in self.slopes)
        return _tightest(low, high, slopes, (least, most))

    def floor_divided(self, divisor: int) -> "Span":
        if divisor < 0:
            return self.times(-1).floor_divided(-divisor)
        slopes = ((unknown, Fraction(slope, divisor)) for unknown, slope in self.slopes)
        rest = Fraction(self.rest[0] - divisor + 1, divisor), Fraction(self.rest[1], divisor)
        return _tightest(self.low // divisor, self.high // divisor, slopes, rest)


def _tightest(
    low: int, high: int, slopes: Iterable[tuple[int, Exact]], rest: tuple[Exact, Exact]
) -> Span:
    kept = tuple((unknown, slope) for unknown, slope in slopes if slope)
    least = math.ceil(rest[0] + sum(slope for _, slope in kept if slope < 0))
    most = math.floor(rest[1] + sum(slope for _, slope in kept if slope > 0))
    return Span(max(low, least), min(high, most), kept, rest)
