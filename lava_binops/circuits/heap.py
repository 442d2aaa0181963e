"""The bit heap (Brunie et al., FPL 2013) and its parallel compressor."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from lava_binops.arguments import integer
from lava_binops.circuits.digits import binary_digits, grouped_sums, signed_digits
from lava_binops.circuits.lookahead import Lookahead
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.netlist.builder import Builder, Gates
from lava_binops.netlist.signals import Signal, Word, resized, total
from lava_binops.words import bits_for

#: A signal, and the power of two that it is worth.
Term: TypeAlias = tuple[Signal, int]
Column: TypeAlias = list[Signal]


class BitHeap:
    """Adds up any number of words and bits, each times an integer, in an operator of your own.

    Put all the terms on the heap, and then call `compress`. It adds the few layers of neurons
    that turn them into one word. The integers may be of any size, unlike the weights of synapses.

    Parameters
    ----------
    builder : Builder
        The builder of the circuit that the sum is part of.

    Examples
    --------
    >>> from lava_binops import BitHeap, Builder, Operator, run
    >>> builder = Builder("Blend")
    >>> x, y = builder.input(bits=8, size=2)
    >>> heap = BitHeap(builder)
    >>> heap.add_word(x, 3)
    >>> heap.add_word(y, -5)
    >>> heap.add(1000)
    >>> run(Operator(builder.build([heap.compress()])), [[10, 2], [-128, 127]]).values
    array([1020,  -19])
    """

    def __init__(self, builder: Builder) -> None:
        if not isinstance(builder, Builder):
            raise BadTypeError(f"BitHeap got {builder!r}. Pass the Builder of its circuit.")
        self._gates = builder._gates
        self._terms: list[Term] = []
        self._low = self._high = 0

    def add(self, signal: Signal | int, weight: int = 1) -> None:
        """Add a bit or a constant, multiplied by the integer `weight`."""
        signal, weight = Signal.of(signal), integer(weight, "weight")
        if signal.high - signal.low > 1:
            raise BadValueError(
                f"BitHeap.add takes a bit or a constant, not {signal}. Add its bits one by one."
            )
        self._low += min(signal.low * weight, signal.high * weight)
        self._high += max(signal.low * weight, signal.high * weight)
        for place, [digit] in signed_digits(np.array([weight], object)):
            self._terms.append((signal * digit, place))

    def add_word(self, word: Word, weight: int = 1) -> None:
        """Add a two's complement word, multiplied by the integer `weight`."""
        if not isinstance(word, Sequence):
            raise BadTypeError(f"BitHeap.add_word got {word!r}. Pass a list of bits, or use add.")
        weight = integer(weight, "weight")
        for place, bit in enumerate(word):
            self.add(bit, (-weight if place == len(word) - 1 else weight) << place)

    def compress(self, bits: int | None = None) -> Word:
        """Return the sum as a word.

        By default the word is wide enough for any input. If `bits` is given, the word has that
        width, and a sum that does not fit wraps around.
        """
        needed = bits_for(self._low, self._high)
        bits = needed if bits is None else integer(bits, "bits", 1)
        return resized(compress(self._gates, self._terms, min(bits, needed)), bits)


def word_terms(word: Word, sign: int = 1) -> list[Term]:
    """The terms that sum to a two's complement word, times `sign`."""
    top = len(word) - 1
    return [(bit * (-sign if place == top else sign), place) for place, bit in enumerate(word)]


def lifted(terms: Iterable[Term], constant: int = 0) -> tuple[list[Term], int]:
    """The same sum, as terms whose least value is 0 and a constant that makes up for it."""
    kept = []
    for signal, place in terms:
        constant += signal.low << place
        if signal.high > signal.low:
            kept.append((signal - signal.low if signal.low else signal, place))
    return kept, constant


def compress(gates: Gates, terms: Iterable[Term], bits: int, constant: int = 0) -> Word:
    """The low `bits` bits of the sum of some terms and a constant."""
    terms, constant = lifted(terms, constant)
    columns: list[Column] = [[] for _ in range(bits)]
    for signal, place in terms:
        if place < bits:
            columns[place].append(signal)
    for place, column in enumerate(columns):
        column += [Signal.of(1)] * (constant >> place & 1)
    heights = list(map(_height, columns))
    while heights[0] > 3 or max(heights[1:], default=0) > 2:
        columns = _counted(gates, columns, heights)
        heights = list(map(_height, columns))
    sums = [total(_light(gates, count) for count in column) for column in columns]
    return Lookahead(gates, sums).sum_bits()


def _counted(gates: Gates, columns: list[Column], heights: list[int]) -> list[Column]:
    """Replace columns by the binary digits of their counts: a height h becomes log2(h + 1)."""
    goal = max(heights).bit_length()
    counted: list[Column] = [[] for _ in columns]
    for place, column in enumerate(columns):
        if heights[place] <= max(1, goal - _height(counted[place])):
            counted[place] += column
            continue
        for count in grouped_sums(column):
            digits = binary_digits(gates, count, _digits_per_tick(count.high))
            for above, digit in zip(counted[place : place + len(digits)], digits, strict=False):
                above.append(digit)
    return counted


def _light(gates: Gates, count: Signal) -> Signal:
    """Give a long sum of rungs neurons of its own, before the adder multiplies its weights."""
    if len(count.terms) <= 3:
        return count
    return total(gates.at_least(count, level, "count") for level in range(1, count.high + 1))


def _height(column: Column) -> int:
    return sum([count.high for count in column])


def _digits_per_tick(height: int) -> int:
    """Counting h bits in one tick takes h * h synapses, so tall columns take their time."""
    if height < 32:
        return 5
    return (height.bit_length() + 1) // 2 if height < 128 else 1
