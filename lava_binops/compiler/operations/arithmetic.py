"""Sums, products and quotients."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np

from lava_binops.circuits import division, numbers
from lava_binops.circuits.comparison import signs
from lava_binops.circuits.elementwise import partial_products
from lava_binops.circuits.numbers import Bits, Number, Sum
from lava_binops.compiler.operations.base import Operation, for_each_bit
from lava_binops.compiler.sketch import Sketch
from lava_binops.compiler.spans import Span
from lava_binops.errors import BadValueError


@dataclass(frozen=True)
class Add(Operation):
    """The sum of any number of operands."""

    ufunc: ClassVar = np.add
    takes_sums: ClassVar = True

    def meaning(self, *values: int) -> int:
        return sum(values)

    def bounds(self, *spans: Span) -> Span:
        return reduce(Span.plus, spans)

    def lower(self, gates: Sketch, *operands: Number) -> Number:
        return numbers.add(gates, *operands)

    def size(self, *spans: Span) -> tuple[int, int]:
        widths = [span.bits - 1 for span in spans if not span.is_constant]
        bits = sum(widths) - max(widths, default=0)
        return bits // 8, 2 * bits


@dataclass(frozen=True)
class Subtract(Operation):
    ufunc: ClassVar = np.subtract
    takes_sums: ClassVar = True

    def meaning(self, a: int, b: int) -> int:
        return a - b

    def bounds(self, a: Span, b: Span) -> Span:
        return a.minus(b)

    def lower(self, gates: Sketch, a: Number, b: Number) -> Number:
        return numbers.subtract(gates, a, b)

    def size(self, *spans: Span) -> tuple[int, int]:
        return Add().size(*spans)


@dataclass(frozen=True)
class Multiply(Operation):
    """The product of two words that both come as spikes."""

    ufunc: ClassVar = np.multiply

    def meaning(self, a: int, b: int) -> int:
        return a * b

    def bounds(self, a: Span, b: Span) -> Span:
        return Span.between(*(x * y for x in a.ends for y in b.ends))

    def lower(self, gates: Sketch, a: Bits, b: Bits) -> Number:
        for x, factor in ((a, b), (b, a)):
            if factor.low == factor.high:
                return numbers.scaled(gates, x, factor.low)
        span = self.bounds(Span.between(a.low, a.high), Span.between(b.low, b.high))
        return Sum.of(partial_products(gates, a.word, b.word), *span.ends)

    def size(self, a: Span, b: Span) -> tuple[int, int]:
        pairs = (a.high - a.low).bit_length() * (b.high - b.low).bit_length()
        return pairs, 8 * pairs


@dataclass(frozen=True)
class Square(Operation):
    ufunc: ClassVar = np.square

    def meaning(self, x: int) -> int:
        return x * x

    def bounds(self, x: Span) -> Span:
        return Span.between(*(end * end for end in Absolute().bounds(x).ends))

    def lower(self, gates: Sketch, x: Bits) -> Number:
        return Sum.of(partial_products(gates, x.word, x.word), 0, max(x.high, -x.low) ** 2)

    def size(self, x: Span) -> tuple[int, int]:
        neurons, synapses = Multiply().size(x, x)
        return neurons // 2, synapses // 2


@dataclass(frozen=True)
class Divide(Operation):
    """The quotient, rounded down, and the remainder. A divisor of 0 gives 0 for both."""

    ufunc: ClassVar = np.divmod

    def meaning(self, a: int, b: int) -> list[int]:
        return [*divmod(a, b)] if b else [0, 0]

    def bounds(self, a: Span, b: Span) -> list[Span]:
        divisors = [value for value in (*b.ends, -1, 0, 1) if b.low <= value <= b.high]
        quotient = Span.between(*(self.meaning(x, y)[0] for x in a.ends for y in divisors))
        if b.is_constant and b.low:
            quotient = a.floor_divided(b.low)
            if quotient.is_constant:
                return [quotient, a.minus(quotient.times(b.low))]
        most = max(b.high - 1, 0)
        return [quotient, Span.between(min(b.low + 1, 0), most if a.low < 0 else min(most, a.high))]

    def lower(self, gates: Sketch, a: Bits, b: Bits) -> list[Number]:
        return [*division.divide(gates, a, b)]

    def size(self, a: Span, b: Span) -> tuple[int, int]:
        pairs = 0 if b.is_constant else (a.bits - 1) * min(a.bits, b.bits)
        return pairs, 8 * pairs


@dataclass(frozen=True)
class SquareRoot(Operation):
    def meaning(self, x: int) -> int:
        return math.isqrt(x)

    def bounds(self, x: Span) -> Span:
        require_not_negative(x, "the argument of ops.isqrt")
        return Span.between(*map(math.isqrt, x.ends))

    def lower(self, gates: Sketch, x: Bits) -> Number:
        return division.square_root(gates, x)

    def size(self, x: Span) -> tuple[int, int]:
        return x.bits**2 // 4, 2 * x.bits**2


@dataclass(frozen=True)
class Absolute(Operation):
    ufunc: ClassVar = np.absolute

    def meaning(self, x: int) -> int:
        return abs(x)

    def bounds(self, x: Span) -> Span:
        if x.low < 0 < x.high:
            return Span.between(0, -x.low, x.high)
        return x if x.low >= 0 else x.times(-1)

    def lower(self, gates: Sketch, x: Bits) -> Number:
        return numbers.magnitude(gates, x)

    def size(self, x: Span) -> tuple[int, int]:
        return for_each_bit(x) if x.low < 0 else (0, 0)


@dataclass(frozen=True)
class Sign(Operation):
    ufunc: ClassVar = np.sign
    takes_sums: ClassVar = True

    def meaning(self, x: int) -> int:
        return (x > 0) - (x < 0)

    def bounds(self, x: Span) -> Span:
        return Span.between(*map(self.meaning, x.ends))

    def lower(self, gates: Sketch, x: Number) -> Number:
        positive, negative = signs(gates, x)
        return Bits.of([positive + negative, negative], -1, 1)


def require_not_negative(x: Span, what: str) -> None:
    if x.low < 0:
        raise BadValueError(
            f"{what} must never be negative, but it may be as low as {x.low}. Declare it as a "
            "UInt, or use np.maximum(x, 0) or abs(x)."
        )
