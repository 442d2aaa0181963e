"""Comparisons, and operations that choose among values."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lava_binops.arguments import show
from lava_binops.circuits import comparison, sorting, tables
from lava_binops.circuits.argmax import first_largest
from lava_binops.circuits.elementwise import select
from lava_binops.circuits.numbers import Bits, Number, aligned, carried, subtract
from lava_binops.compiler.operations.base import Operation, for_each_bit
from lava_binops.compiler.sketch import Sketch
from lava_binops.compiler.spans import Span
from lava_binops.errors import BadValueError
from lava_binops.netlist.signals import Signal


@dataclass(frozen=True)
class AtLeast(Operation):
    """Whether `a` is at least `margin` more than `b`."""

    margin: int = 0
    takes_sums: ClassVar = True

    def meaning(self, a: int, b: int) -> int:
        return int(a - b >= self.margin)

    def bounds(self, a: Span, b: Span) -> Span:
        low, high = a.minus(b).ends
        return Span.truth(low >= self.margin, high < self.margin)

    def lower(self, gates: Sketch, a: Number, b: Number) -> Number:
        return Bits.unsigned([comparison.reaches(gates, subtract(gates, a, b), self.margin)], 1)


@dataclass(frozen=True)
class Equal(Operation):
    takes_sums: ClassVar = True

    def meaning(self, a: int, b: int) -> int:
        return int(a == b)

    def bounds(self, a: Span, b: Span) -> Span:
        low, high = a.minus(b).ends
        return Span.truth(low == high == 0, not low <= 0 <= high)

    def lower(self, gates: Sketch, a: Number, b: Number) -> Number:
        return Bits.unsigned([comparison.equal(gates, a, b)], 1)


@dataclass(frozen=True)
class AnyOf(Operation):
    """Whether any operand is not zero."""

    def meaning(self, *values: int) -> int:
        return int(any(values))

    def bounds(self, *spans: Span) -> Span:
        always = any(x.low > 0 or x.high < 0 for x in spans)
        return Span.truth(always, all(x.ends == (0, 0) for x in spans))

    def lower(self, gates: Sketch, *operands: Bits) -> Number:
        bits = [bit for x in operands for bit in x.word]
        return Bits.unsigned([comparison.any_of(gates, bits)], 1)


@dataclass(frozen=True)
class AllOf(Operation):
    """Whether no operand is zero."""

    def meaning(self, *values: int) -> int:
        return int(all(values))

    def bounds(self, *spans: Span) -> Span:
        always = all(x.low > 0 or x.high < 0 for x in spans)
        return Span.truth(always, any(x.ends == (0, 0) for x in spans))

    def lower(self, gates: Sketch, *operands: Bits) -> Number:
        truths = [comparison.any_of(gates, x.word) for x in operands]
        return Bits.unsigned([comparison.all_of(gates, truths)], 1)


@dataclass(frozen=True)
class Where(Operation):
    def meaning(self, condition: int, a: int, b: int) -> int:
        return a if condition else b

    def bounds(self, condition: Span, a: Span, b: Span) -> Span:
        truth = AnyOf().bounds(condition)
        return (a if truth.low else b) if truth.is_constant else Span.around([a, b])

    def lower(self, gates: Sketch, condition: Bits, a: Bits, b: Bits) -> Number:
        return _selected(gates, comparison.any_of(gates, condition.word), a, b)

    def size(self, condition: Span, a: Span, b: Span) -> tuple[int, int]:
        return (0, 0) if condition.is_constant else for_each_bit(a, b)


@dataclass(frozen=True)
class Larger(Operation):
    ufunc: ClassVar = np.maximum

    def meaning(self, a: int, b: int) -> int:
        return max(a, b)

    def bounds(self, a: Span, b: Span) -> Span:
        if a.low >= b.high or b.low >= a.high:
            return a if a.low >= b.high else b
        return Span.between(max(a.low, b.low), max(a.high, b.high))

    def lower(self, gates: Sketch, a: Bits, b: Bits) -> Number:
        for x, floor in ((a, b), (b, a)):
            if floor.low == floor.high:
                return comparison.saturated(gates, x, floor.low, max(x.high, floor.low))
        return _selected(gates, comparison.reaches(gates, subtract(gates, a, b), 1), a, b)

    def size(self, a: Span, b: Span) -> tuple[int, int]:
        return for_each_bit(a, b)


@dataclass(frozen=True)
class Smaller(Operation):
    ufunc: ClassVar = np.minimum

    def meaning(self, a: int, b: int) -> int:
        return min(a, b)

    def bounds(self, a: Span, b: Span) -> Span:
        return Larger().bounds(a.times(-1), b.times(-1)).times(-1)

    def lower(self, gates: Sketch, a: Bits, b: Bits) -> Number:
        for x, ceiling in ((a, b), (b, a)):
            if ceiling.low == ceiling.high:
                return comparison.saturated(gates, x, min(x.low, ceiling.low), ceiling.low)
        return _selected(gates, comparison.reaches(gates, subtract(gates, a, b), 1), b, a)

    def size(self, a: Span, b: Span) -> tuple[int, int]:
        return for_each_bit(a, b)


@dataclass(frozen=True)
class Clip(Operation):
    """A value held between two constants, which are its other operands."""

    takes_sums: ClassVar = True

    def meaning(self, x: int, low: int, high: int) -> int:
        return min(max(x, low), high)

    def bounds(self, x: Span, low: Span, high: Span) -> Span:
        return Smaller().bounds(Larger().bounds(x, low), high)

    def lower(self, gates: Sketch, x: Number, low: Bits, high: Bits) -> Number:
        if low.low <= x.low and x.high <= high.low:
            return x
        least, most = max(x.low, low.low), min(x.high, high.low)
        return comparison.saturated(gates, carried(gates, x), least, most)


@dataclass(frozen=True)
class FirstLargest(Operation):
    def meaning(self, *values: int) -> int:
        return values.index(max(values))

    def bounds(self, *spans: Span) -> Span:
        return Span.between(0, len(spans) - 1)

    def lower(self, gates: Sketch, *operands: Bits) -> Number:
        return Bits.of(first_largest(gates, aligned(*operands)), 0, len(operands) - 1)

    def size(self, *spans: Span) -> tuple[int, int]:
        bits, rivals = sum(span.bits - 1 for span in spans), len(spans) - 1
        return bits * min(rivals, 12) // 6, 2 * bits * min(rivals, 10)


@dataclass(frozen=True)
class Sort(Operation):
    def meaning(self, *values: int) -> list[int]:
        return sorted(values)

    def bounds(self, *spans: Span) -> list[Span]:
        lows, highs = sorted(x.low for x in spans), sorted(x.high for x in spans)
        return [Span.between(low, high) for low, high in zip(lows, highs, strict=True)]

    def lower(self, gates: Sketch, *operands: Bits) -> list[Number]:
        low, high = min(x.low for x in operands), max(x.high for x in operands)
        return [Bits.of(word, low, high) for word in sorting.ascending(gates, operands)]

    def size(self, *spans: Span) -> tuple[int, int]:
        routes = len(spans) * sum(span.bits - 1 for span in spans)
        return routes, 4 * routes


@dataclass(frozen=True, eq=False)
class Lookup(Operation):
    """A row of a constant table."""

    table: np.ndarray

    def meaning(self, index: int) -> list[int]:
        return self.table[index].tolist()

    def bounds(self, index: Span) -> list[Span]:
        require_index(index, len(self.table))
        columns = self.table[np.arange(index.low, index.high + 1)].T
        return [Span.between(int(column.min()), int(column.max())) for column in columns]

    def lower(self, gates: Sketch, index: Bits) -> list[Bits]:
        return tables.lookup(gates, index, self.table)

    def size(self, index: Span) -> tuple[int, int]:
        rows = index.high - index.low
        return int(rows**0.5), rows * self.table.shape[1]


@dataclass(frozen=True)
class Choose(Operation):
    """The operand that the first one names."""

    def meaning(self, index: int, *options: int) -> int:
        return options[index]

    def bounds(self, index: Span, *options: Span) -> Span:
        require_index(index, len(options))
        return Span.around(options[value] for value in range(index.low, index.high + 1))

    def lower(self, gates: Sketch, index: Bits, *options: Bits) -> Number:
        return tables.choose(gates, index, options)

    def size(self, index: Span, *options: Span) -> tuple[int, int]:
        bits = (index.high - index.low) * min(x.bits for x in options)
        return bits, 3 * bits


@dataclass(frozen=True)
class LevelsReached(Operation):
    """How many of some ascending constants are no more than a value."""

    levels: tuple[int, ...]

    def meaning(self, x: int) -> int:
        return bisect_right(self.levels, x)

    def bounds(self, x: Span) -> Span:
        return Span.between(*map(self.meaning, x.ends))

    def lower(self, gates: Sketch, x: Bits) -> Number:
        return tables.levels_reached(gates, x, self.levels)


def require_index(index: Span, length: int) -> None:
    if index.low < -length or index.high >= length:
        raise BadValueError(
            f"an index may be anything from {show(index.low)} to {show(index.high)}, but there are "
            f"only {length} entries. Declare a narrower type, or limit the index with "
            f"np.clip(index, 0, {length - 1}). If you count on a dtype to wrap, do neither: pass "
            "overflow='wrap'."
        )


def _selected(gates: Sketch, condition: Signal, a: Bits, b: Bits) -> Bits:
    if condition.low == condition.high:
        return a if condition.low else b
    return Bits.of(select(gates, condition, *aligned(a, b)), min(a.low, b.low), max(a.high, b.high))
