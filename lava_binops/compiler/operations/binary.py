"""Operations on the bits of two's complement words."""

from dataclasses import dataclass
from functools import reduce
from operator import xor
from typing import ClassVar

import numpy as np

from lava_binops.arguments import show
from lava_binops.circuits import numbers
from lava_binops.circuits.comparison import pick
from lava_binops.circuits.numbers import Bits, Number, Sum, aligned
from lava_binops.compiler.operations.arithmetic import require_not_negative
from lava_binops.compiler.operations.base import Operation, for_each_bit
from lava_binops.compiler.sketch import Sketch
from lava_binops.compiler.spans import Span
from lava_binops.errors import TooLargeError
from lava_binops.netlist.signals import Signal, Word, resized
from lava_binops.words import signed_range

MAX_WIDTH = 8192  #: the bits of any value inside a function


@dataclass(frozen=True)
class Invert(Operation):
    ufunc: ClassVar = np.invert

    def meaning(self, x: int) -> int:
        return ~x

    def bounds(self, x: Span) -> Span:
        return Span.between(-1).minus(x)

    def lower(self, gates: Sketch, x: Bits) -> Number:
        return Bits([1 - bit for bit in x.word], ~x.high, ~x.low)


@dataclass(frozen=True)
class And(Operation):
    ufunc: ClassVar = np.bitwise_and

    def meaning(self, a: int, b: int) -> int:
        return a & b

    def bounds(self, a: Span, b: Span) -> Span:
        caps = [x.high for x in (a, b) if x.low >= 0]
        return Span.between(0, min(caps)) if caps else Span.between(_any(a, b).low, a.high, b.high)

    def lower(self, gates: Sketch, a: Bits, b: Bits) -> Number:
        pairs = zip(*aligned(a, b), strict=True)
        return _whole([gates.at_least(x + y, 2, "and") for x, y in pairs])

    def size(self, a: Span, b: Span) -> tuple[int, int]:
        return for_each_bit(a, b)


@dataclass(frozen=True)
class Or(Operation):
    ufunc: ClassVar = np.bitwise_or

    def meaning(self, a: int, b: int) -> int:
        return a | b

    def bounds(self, a: Span, b: Span) -> Span:
        return Invert().bounds(And().bounds(Invert().bounds(a), Invert().bounds(b)))

    def lower(self, gates: Sketch, a: Bits, b: Bits) -> Number:
        return _whole([x + y for x, y in zip(*aligned(a, b), strict=True)])

    def size(self, a: Span, b: Span) -> tuple[int, int]:
        return for_each_bit(a, b)


@dataclass(frozen=True)
class Xor(Operation):
    """Of two operands or three, which take no more neurons than two."""

    ufunc: ClassVar = np.bitwise_xor

    def meaning(self, *values: int) -> int:
        return reduce(xor, values)

    def bounds(self, *spans: Span) -> Span:
        whole = _any(*spans)
        return Span.between(0, whole.high) if min(x.low for x in spans) >= 0 else whole

    def lower(self, gates: Sketch, *operands: Bits) -> Number:
        return _whole(
            [numbers.exclusive_or(gates, *bits) for bits in zip(*aligned(*operands), strict=True)]
        )

    def size(self, *spans: Span) -> tuple[int, int]:
        return for_each_bit(*spans)


@dataclass(frozen=True)
class ShiftLeft(Operation):
    ufunc: ClassVar = np.left_shift
    takes_sums: ClassVar = True

    def meaning(self, x: int, places: int) -> int:
        return x << places

    def bounds(self, x: Span, places: Span) -> Span:
        require_not_negative(places, "the amount of a shift")
        if places.high > MAX_WIDTH:
            raise TooLargeError(
                f"a shift to the left by as many as {show(places.high)} places passes the limit of "
                f"{MAX_WIDTH:,} bits. Give the amount a narrower type, or limit it with np.minimum."
            )
        if places.is_constant:
            return x.times(1 << places.low)
        return Span.between(*(end << amount for end in x.ends for amount in places.ends))

    def lower(self, gates: Sketch, x: Number, places: Number) -> Number:
        if places.low == places.high:
            return numbers.scaled(gates, x, 1 << places.low)
        word = numbers.closed(gates, x).word
        for stage, bit in enumerate(numbers.closed(gates, places).word[:-1]):
            word = _either(gates, bit, [Signal.of(0)] * (1 << stage) + word, word)
        return _whole(word)


@dataclass(frozen=True)
class ShiftRight(Operation):
    ufunc: ClassVar = np.right_shift
    takes_sums: ClassVar = True

    def meaning(self, x: int, places: int) -> int:
        return x >> min(places, x.bit_length())

    def bounds(self, x: Span, places: Span) -> Span:
        require_not_negative(places, "the amount of a shift")
        if places.is_constant:
            return x.floor_divided(1 << min(places.low, x.bits))
        return Span.between(*(self.meaning(end, n) for end in x.ends for n in places.ends))

    def lower(self, gates: Sketch, x: Number, places: Number) -> Number:
        if places.low == places.high:
            return numbers.shifted_right(x, places.low)
        word = numbers.closed(gates, x).word
        for stage, bit in enumerate(numbers.closed(gates, places).word[:-1]):
            word = _either(gates, bit, word[min(1 << stage, len(word) - 1) :], word)
        return _whole(word)


@dataclass(frozen=True)
class Wrap(Operation):
    """A value modulo ``2**bits``."""

    bits: int
    signed: bool = True

    @property
    def _range(self) -> tuple[int, int]:
        return signed_range(self.bits) if self.signed else (0, (1 << self.bits) - 1)

    def meaning(self, x: int) -> int:
        low = self._range[0]
        return (x - low) % (1 << self.bits) + low

    def bounds(self, x: Span) -> Span:
        moves = {self.meaning(end) - end for end in x.ends}
        return x.plus(Span.between(*moves)) if len(moves) == 1 else Span.between(*self._range)

    def lower(self, gates: Sketch, x: Bits) -> Number:
        word = resized(x.word, self.bits)
        return _whole(word if self.signed else [*word, Signal.of(0)])


@dataclass(frozen=True)
class Popcount(Operation):
    def meaning(self, x: int) -> int:
        return x.bit_count()

    def bounds(self, x: Span) -> Span:
        require_not_negative(x, "the argument of ops.popcount")
        return Span.between(min(x.low, 1), x.high.bit_length())

    def lower(self, gates: Sketch, x: Bits) -> Number:
        return Sum.of([(bit, 0) for bit in x.word], 0, x.high.bit_length())


def _any(*spans: Span) -> Span:
    """Every value as wide as the widest."""
    return Span.between(*signed_range(max(x.bits for x in spans)))


def _whole(word: Word) -> Bits:
    return Bits(word, *signed_range(len(word)))


def _either(gates: Sketch, condition: Signal, a: Word, b: Word) -> Word:
    pairs = zip(*aligned(_whole(a), _whole(b)), strict=True)
    return [x if x is y else pick(gates, condition, x, y) for x, y in pairs]
