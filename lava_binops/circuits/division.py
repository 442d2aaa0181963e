"""Floor division and the integer square root, a binary digit every two or three ticks."""

from itertools import count
from math import isqrt

from lava_binops.circuits.comparison import any_of, not_negative, pick
from lava_binops.circuits.numbers import (
    Bits,
    Number,
    add,
    closed,
    inverted_if,
    low_bits,
    magnitude,
    negated,
    negated_if,
    scaled,
    shifted_right,
    subtract,
)
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.signals import Signal, Word, resized


def divide(gates: Gates, a: Bits, b: Bits) -> tuple[Number, Number]:
    """Python's ``divmod(a, b)``, or two zeros where `b` is zero."""
    if b.low == b.high:
        return _by_constant(gates, a, b.low)
    # a // b is -a // -b, and for a positive b and a negative a it is ~(~a // b).
    divisor = closed(gates, magnitude(gates, b))
    a = closed(gates, negated_if(gates, a, b.sign))
    dividend = closed(gates, inverted_if(gates, a, a.sign).within(0, max(a.high, ~a.low)))
    quotient, rest = _restoring(gates, dividend, divisor)
    if a.low < 0:
        quotient = inverted_if(gates, quotient, a.sign)
        flipped = inverted_if(gates, closed(gates, rest), a.sign)
        unwound = add(gates, flipped, _masked(gates, divisor, a.sign))
        rest = closed(gates, unwound.within(0, divisor.high - 1))
    if b.low < 0:
        rest = closed(gates, negated_if(gates, closed(gates, rest), b.sign))
    if b.low <= 0 <= b.high:
        defined = any_of(gates, b.word)
        return _masked(gates, quotient, defined), _masked(gates, rest, defined)
    return quotient, rest


def square_root(gates: Gates, x: Bits) -> Bits:
    """The root, rounded down: each pair of bits, from the top, decides one of its digits."""
    word = resized(x.word, len(x.word) // 2 * 2)
    root: Word = []
    rest = Bits.constant(0)
    for place in reversed(range(0, len(word), 2)):
        trial = Bits.unsigned([Signal.of(1), Signal.of(0), *root], (4 << len(root)) - 3)
        rest = Bits.unsigned(word[place : place + 2] + rest.word, 4 * rest.high + 3)
        digit, rest = _take(gates, rest, trial, 2 * isqrt(x.high >> place | 3))
        root.insert(0, digit)
    return Bits.unsigned(root, isqrt(x.high))


def _restoring(gates: Gates, a: Bits, b: Bits) -> tuple[Bits, Bits]:
    """Long division of numbers that are never negative."""
    quotient: Word = []
    rest = Bits.constant(0)
    for bit in reversed(a.word[:-1]):
        rest = Bits.unsigned([bit, *rest.word], 2 * rest.high + 1)
        digit, rest = _take(gates, rest, b, b.high - 1)
        quotient.insert(0, digit)
    return Bits.unsigned(quotient, a.high), rest


def _take(gates: Gates, a: Bits, b: Bits, most: int) -> tuple[Signal, Bits]:
    """Take `b` from `a` if it fits. Return whether it did, and what is left: `most` at most."""
    most = min(most, a.high)
    difference = subtract(gates, a, b).opened()
    fits = not_negative(gates, difference)
    pairs = zip(low_bits(gates, difference, most.bit_length()), a.word, strict=False)
    return fits, Bits.unsigned([pick(gates, fits, less, same) for less, same in pairs], most)


def _masked(gates: Gates, x: Bits, condition: Signal) -> Bits:
    word = [gates.at_least(bit + condition, 2, "select") for bit in x.word]
    return Bits.of(word, min(x.low, 0), max(x.high, 0))


def _by_constant(gates: Gates, a: Bits, divisor: int) -> tuple[Number, Number]:
    """Multiply by the shortest reciprocal that is exact over the range of `a`."""
    size = abs(divisor)
    if divisor > 0 and size.bit_count() == 1:
        places = size.bit_length() - 1
        return shifted_right(a, places), Bits.unsigned(resized(a.word, places), size - 1)
    dividend = a if divisor > 0 else negated(a)
    least = dividend.low // size
    lifted = add(gates, dividend, Bits.constant(-least * size))
    places = next(n for n in count() if (-(1 << n) % size) * lifted.high < 1 << n)
    above_least = shifted_right(scaled(gates, lifted, -(-(1 << places) // size)), places)
    quotient = closed(gates, add(gates, above_least, Bits.constant(least)))
    return quotient, subtract(gates, a, scaled(gates, quotient, divisor))
