"""Integers whose bits are literals, and Python's operations on them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from lava_binops.proofs.logic import FALSE, TRUE, Affine, Literal, Logic
from lava_binops.words import bits_for

Bitstring = list[Literal]  #: two's complement, low bit first


@dataclass(eq=False)
class Integer:
    """A form whose value is known to lie from `low` to `high`."""

    form: Affine
    low: int
    high: int
    word: Bitstring | None = None  #: its bits, once they have been needed

    @classmethod
    def constant(cls, value: int) -> "Integer":
        word = [TRUE if value >> place & 1 else FALSE for place in range(bits_for(value))]
        return cls(Affine.of([(TRUE, value)]), value, value, word)

    @classmethod
    def of(cls, word: Sequence[Literal]) -> "Integer":
        word = [*word]
        while len(word) > 1 and word[-1] == word[-2]:
            word.pop()
        terms = [(bit, 1 << place) for place, bit in enumerate(word)]
        terms[-1] = word[-1], -terms[-1][1]
        low = sum(weight for bit, weight in terms if bit == TRUE or (bit != FALSE and weight < 0))
        high = low + sum(abs(weight) for bit, weight in terms if abs(bit) != TRUE)
        return cls(Affine.of(terms), low, high, word)

    @classmethod
    def truth(cls, literal: Literal) -> "Integer":
        return cls.of([literal, FALSE])

    @classmethod
    def sum(cls, terms: Iterable[tuple["Integer", int]]) -> "Integer":
        """The sum of some integers, each times a factor."""
        form, low, high = Affine(), 0, 0
        for x, factor in terms:
            form.add_all(x.form.items(), factor)
            low += min(x.low * factor, x.high * factor)
            high += max(x.low * factor, x.high * factor)
        return cls(form, low, high)

    def __sub__(self, other: "Integer") -> "Integer":
        return Integer.sum([(self, 1), (other, -1)])

    def __neg__(self) -> "Integer":
        return Integer.sum([(self, -1)])

    def within(self, *values: int) -> "Integer":
        """The same integer, which the caller knows to lie between some of these values."""
        low, high = max(self.low, min(values)), min(self.high, max(values))
        return Integer.constant(low) if low == high else Integer(self.form, low, high, self.word)


class Arithmetic:
    """`shared` may swap an integer for an equal one that the circuit holds."""

    def __init__(self, logic: Logic, shared: Callable[[Integer], Integer]) -> None:
        self.logic, self.shared = logic, shared

    def word(self, x: Integer, bits: int | None = None) -> Bitstring:
        if x.word is None:
            x.word = self.logic.binary(x.form, bits_for(x.low, x.high) - (x.low >= 0))
            x.word += [FALSE] * (x.low >= 0)
        return x.word if bits is None else (x.word + x.word[-1:] * bits)[:bits]

    def columns(self, *operands: Integer) -> list[tuple[Literal, ...]]:
        bits = max(len(self.word(x)) for x in operands)
        return [*zip(*(self.word(x, bits) for x in operands), strict=True)]

    def reaches(self, x: Integer, level: int) -> Literal:
        if not x.low < level <= x.high:
            return TRUE if level <= x.low else FALSE
        return self.logic.at_least(x.form, level)

    def at_least(self, a: Integer, b: Integer, margin: int = 0) -> Literal:
        return self.word(self.shared(Integer.truth(self.reaches(a - b, margin))))[0]

    def nonzero(self, x: Integer) -> Literal:
        return self.logic.any_of(*self.word(x))

    def equals(self, x: Integer, value: int) -> Literal:
        word = self.word(x, max(len(self.word(x)), bits_for(value)))
        return self.logic.all_of(*(b if value >> n & 1 else -b for n, b in enumerate(word)))

    def one_of(self, conditions: Sequence[Literal], options: Sequence[Integer]) -> Integer:
        """The option whose condition holds. Exactly one must."""
        both, either = self.logic.all_of, self.logic.any_of
        word = [
            either(*(both(*pair) for pair in zip(conditions, bits, strict=True)))
            if len(set(bits)) > 1
            else bits[0]
            for bits in self.columns(*options)
        ]
        return Integer.of(word).within(*(end for x in options for end in (x.low, x.high)))

    def where(self, condition: Literal, a: Integer, b: Integer) -> Integer:
        if abs(condition) == TRUE:
            return a if condition == TRUE else b
        return self.one_of([condition, -condition], [a, b])

    def multiply(self, a: Integer, b: Integer) -> Integer:
        for x, factor in ((a, b), (b, a)):
            if factor.low == factor.high:
                return Integer.sum([(x, factor.low)])
        x_bits, y_bits = (_weighted(self.word(x)) for x in (a, b))
        form = Affine.of((self.logic.all_of(x, y), v * w) for x, v in x_bits for y, w in y_bits)
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        return Integer(form, min(corners), max(corners))

    def shift_left(self, x: Integer, places: int) -> Integer:
        if x.word is None:
            return Integer.sum([(x, 1 << places)])
        return Integer.of([FALSE] * places + x.word).within(x.low << places, x.high << places)

    def shift_right(self, x: Integer, places: int) -> Integer:
        word = self.word(x)
        places = min(places, len(word))
        return Integer.of(word[places:] or word[-1:]).within(x.low >> places, x.high >> places)

    def absolute(self, x: Integer) -> Integer:
        return self.where(self.reaches(x, 0), x, -x).within(0, x.high, -x.low)

    def take(self, rest: Integer, amount: Integer, most: int) -> tuple[Literal, Integer]:
        """Take `amount` if it fits. Return whether it did, and the rest, which is up to `most`."""
        fits, bits = self.at_least(rest, amount), min(most, rest.high).bit_length()
        halves = [
            self.shared(Integer.of([*(self.logic.all_of(only, bit) for bit in word), FALSE]))
            for only, word in (
                (fits, self.logic.binary((rest - amount).form, bits)),
                (-fits, self.word(rest, bits)),
            )
        ]
        return fits, Integer.of([self.logic.any_of(*pair) for pair in self.columns(*halves)])

    def divide(self, a: Integer, b: Integer) -> list[Integer]:
        """Long division. ``a // b`` is ``-a // -b``, and for ``b > 0`` it is ``~(~a // b)``."""
        zero, minus_one = Integer.constant(0), Integer.constant(-1)
        upright, size = self.reaches(b, 0), self.shared(self.absolute(b))
        a = self.shared(self.where(upright, a, -a))
        positive = self.reaches(a, 0)
        dividend = self.shared(self.where(positive, a, minus_one - a).within(0, a.high, ~a.low))
        rest, digits = zero, [FALSE]
        for bit in reversed(self.word(dividend, bits_for(dividend.high) - 1)):
            digit, rest = self.take(Integer.of([bit, *self.word(rest)]), size, size.high - 1)
            digits.insert(0, digit)
        quotient = self.where(positive, Integer.of(digits), minus_one - Integer.of(digits))
        rest = self.shared(self.where(positive, rest, minus_one - rest - -size))
        results = quotient, self.where(upright, rest, -rest)
        return [self.where(self.nonzero(b), x, zero) for x in results]

    def square_root(self, x: Integer) -> Integer:
        word, rest, root = self.word(x, bits_for(x.high) // 2 * 2), Integer.constant(0), [FALSE]
        for place in reversed(range(0, len(word), 2)):
            longer = Integer.of(word[place : place + 2] + self.word(rest))
            digit, rest = self.take(longer, Integer.of([TRUE, FALSE, *root]), (2 << len(root)) - 1)
            root.insert(0, digit)
        return Integer.of(root)

    def ranks(self, values: Sequence[Integer]) -> list[Integer]:
        """The place of each value in ascending order. Of equal ones, the first comes first."""
        ahead: list[list[Literal]] = [[] for _ in values]
        for late, x in enumerate(values):
            for early in range(late):
                in_order = self.at_least(x, values[early])
                ahead[late].append(in_order)
                ahead[early].append(-in_order)
        return [Integer.sum((Integer.truth(bit), 1) for bit in bits) for bits in ahead]


def _weighted(word: Bitstring) -> list[tuple[Literal, int]]:
    return [(bit, (-1 if n == len(word) - 1 else 1) << n) for n, bit in enumerate(word)]
