"""Integers inside a circuit, each with the range that it is known to lie in.

A number is either `Bits`, a word that is ready to read, or an open `Sum`, whose carries are still
to come. Adding open sums costs nothing, so a whole expression shares one stage of carries.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from lava_binops.circuits.digits import signed_digits
from lava_binops.circuits.heap import Term, compress, lifted, word_terms
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.signals import Signal, Word, resized, total
from lava_binops.words import bits_for


@dataclass(frozen=True, eq=False)
class Bits:
    """A two's complement word, no wider than its range needs."""

    word: Word
    low: int
    high: int

    @classmethod
    def of(cls, word: Word, low: int, high: int) -> "Bits":
        """Fit a word to a range. The leading bits that the range settles become constants."""
        bits = bits_for(low, high)
        free = bits if low < 0 <= high else (low ^ high).bit_length()
        settled = [Signal.of(low >> place & 1) for place in range(free, bits)]
        return cls(resized(word, bits)[:free] + settled, low, high)

    @classmethod
    def constant(cls, value: int) -> "Bits":
        return cls.of([], value, value)

    @classmethod
    def unsigned(cls, word: Word, high: int) -> "Bits":
        return cls.of([*word, Signal.of(0)], 0, high)

    @property
    def sign(self) -> Signal:
        return self.word[-1]

    def within(self, low: int, high: int) -> "Bits":
        return Bits.of(self.word, low, high)

    def opened(self) -> "Sum":
        return Sum.of(word_terms(self.word), self.low, self.high)


@dataclass(frozen=True, eq=False)
class Sum:
    """The value ``(sum(signal << place) + constant) >> shift``. No signal is ever negative."""

    terms: list[Term]
    constant: int
    shift: int
    low: int
    high: int

    @classmethod
    def of(cls, terms: Iterable[Term], low: int, high: int, constant: int = 0) -> "Sum":
        return cls(*lifted(terms, constant), 0, low, high)

    def within(self, low: int, high: int) -> "Sum":
        return replace(self, low=low, high=high)

    def opened(self) -> "Sum":
        return self

    def columns(self) -> dict[int, list[Signal]]:
        columns: dict[int, list[Signal]] = {}
        for signal, place in self.terms:
            columns.setdefault(place, []).append(signal)
        return columns

    @property
    def height(self) -> int:
        """The most that any one column can hold."""
        heights = (sum(signal.high for signal in column) for column in self.columns().values())
        return max(heights, default=0)


Number: TypeAlias = Bits | Sum


def low_bits(gates: Gates, x: Sum, bits: int) -> Word:
    """The low bits of a sum. Each is 0 or 1, but may be a sum of several spikes."""
    columns, stop = x.columns(), x.shift + bits
    word: Word = []
    while (first := len(word)) < stop:  # the columns below the first carry need no adder
        column = total([*columns.get(first, []), x.constant >> first & 1])
        if column.high > 1:
            rest = ((signal, place - first) for signal, place in x.terms if place >= first)
            word += compress(gates, rest, stop - first, x.constant >> first)
        else:
            word.append(column)
    return word[x.shift :]


def carried(gates: Gates, x: Number) -> Bits:
    """A number as a word, a tick before `closed` would have it: its bits are still small sums."""
    if isinstance(x, Bits):
        return x
    return Bits.of(low_bits(gates, x, bits_for(x.low, x.high)), x.low, x.high)


def closed(gates: Gates, x: Number) -> Bits:
    """A number as a word whose bits are one spike each, or its absence, or constants.

    A bit of `x` counts as set where its signal is 1 or more.
    """
    x = carried(gates, x)
    return replace(x, word=[gates.at_least(bit, 1, "bit") for bit in x.word])


def add(gates: Gates, *numbers: Number) -> Number:
    numbers = tuple(x for x in numbers if x.low or x.high)
    if len(numbers) == 1:
        return numbers[0]
    # (a >> k) + b is (a + (b << k)) >> k, so one addend may keep its shift.
    sums = [x.opened() for x in numbers]
    keeper = max((x for x in sums if x.shift), key=lambda x: len(x.terms), default=None)
    shift = keeper.shift if keeper else 0
    terms, constant = [], 0
    for x in sums:
        part = x if x is keeper else _unshifted(gates, x)
        terms += [(signal, place + shift - part.shift) for signal, place in part.terms]
        constant += part.constant << shift - part.shift
    return Sum(terms, constant, shift, sum(x.low for x in sums), sum(x.high for x in sums))


def negated(x: Number) -> Sum:
    x = x.opened()
    terms = ((-signal, place) for signal, place in x.terms)
    rounding = (1 << x.shift) - 1  # -(a >> k) is (2**k - 1 - a) >> k
    return replace(Sum.of(terms, -x.high, -x.low, rounding - x.constant), shift=x.shift)


def subtract(gates: Gates, a: Number, b: Number) -> Number:
    return add(gates, a, negated(b))


def scaled(gates: Gates, x: Number, factor: int) -> Number:
    """`x` times a constant: a shifted copy of its terms for each signed digit of that."""
    low, high = sorted((x.low * factor, x.high * factor))
    if abs(factor) == 1:
        return x if factor == 1 else negated(x)
    if isinstance(x, Bits) and factor > 0 and factor.bit_count() == 1:
        return Bits.of([Signal.of(0)] * (factor.bit_length() - 1) + x.word, low, high)
    part = _unshifted(gates, x.opened())
    if factor.bit_count() > 1 and part.height > 1:
        part = closed(gates, part).opened()
    terms = (
        (signal * int(digit), place + own)
        for place, [digit] in signed_digits(np.array([factor], object))
        for signal, own in part.terms
    )
    return Sum.of(terms, low, high, part.constant * factor)


def shifted_right(x: Number, places: int) -> Number:
    places = min(places, bits_for(x.low, x.high))
    low, high = x.low >> places, x.high >> places
    if isinstance(x, Bits):
        return Bits.of(x.word[places:] or [x.sign], low, high)
    return Sum(x.terms, x.constant, x.shift + places, low, high)


def exclusive_or(gates: Gates, *bits: Signal) -> Signal:
    """Of two bits or three."""
    count = total(bits)
    return (count - 2 * gates.at_least(count, 2, "and")).within(0, 1)


def inverted_if(gates: Gates, x: Bits, condition: Signal) -> Bits:
    """``~x`` where the condition is 1, and else `x`."""
    if condition.high == 0:
        return x
    word = [exclusive_or(gates, bit, condition) for bit in x.word]
    return Bits.of(word, min(x.low, ~x.high), max(x.high, ~x.low))


def negated_if(gates: Gates, x: Bits, condition: Signal) -> Number:
    return add(gates, inverted_if(gates, x, condition), Bits.unsigned([condition], condition.high))


def magnitude(gates: Gates, x: Bits) -> Number:
    flipped = inverted_if(gates, x, x.sign).within(0, max(x.high, ~x.low))
    both = add(gates, flipped, Bits.unsigned([x.sign], x.sign.high))
    return both.within(max(x.low, -x.high, 0), max(x.high, -x.low))


def aligned(*numbers: Bits) -> list[Word]:
    """The words of several numbers, at one width."""
    bits = max(len(x.word) for x in numbers)
    return [resized(x.word, bits) for x in numbers]


def _unshifted(gates: Gates, x: Sum) -> Sum:
    return closed(gates, x).opened() if x.shift else x
