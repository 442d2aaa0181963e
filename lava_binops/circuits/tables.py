"""Look a word up: in a table of constants, among other words, or among thresholds."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cache

import numpy as np

from lava_binops.circuits.comparison import all_of, any_of, matches, reaches
from lava_binops.circuits.numbers import Bits, aligned
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.signals import Signal, total
from lava_binops.words import bits_for

_MOST_DECODED = 12  # bits, so that a neuron can read all their rows


def lookup(gates: Gates, index: Bits, table: np.ndarray) -> list[Bits]:
    """A number for each column of ``table[index]``.

    The index's low bits fire one of a set of row neurons. For each value of its high bits, one
    neuron for each bit of the result reads the rows that have that bit set. So the neurons grow
    as the square root of the table.
    """
    values = np.arange(index.low, index.high + 1)
    free = [place for place, bit in enumerate(index.word) if bit.low < bit.high]
    for place, bit in enumerate(index.word):
        if place not in free:
            values = values[values >> place & 1 == bit.low]
    codes = sum(((values >> place & 1) << n for n, place in enumerate(free)), 0 * values)
    columns = table[values].T
    ranges = [(int(column.min()), int(column.max())) for column in columns]
    split = _cheapest_split(len(free), sum(bits_for(*bounds) for bounds in ranges))
    word = [index.word[place] for place in free]
    pages, rows = np.divmod(codes, 1 << split)

    @cache
    def row(code: int) -> Signal:
        return gates.at_least(total(matches(word[:split], code)), split, "row")

    def result_bit(is_set: np.ndarray) -> Signal:
        if is_set.all():
            return Signal.of(1)
        hits = []
        for page in np.unique(pages[is_set]).tolist():
            hit = total(map(row, rows[is_set & (pages == page)].tolist())).within(0, 1)
            hits.append(all_of(gates, [hit, *matches(word[split:], page)]))
        return any_of(gates, hits)

    return [
        Bits.of([result_bit(column >> n & 1 == 1) for n in range(bits_for(*bounds))], *bounds)
        for column, bounds in zip(columns, ranges, strict=True)
    ]


def choose(gates: Gates, index: Bits, options: Sequence[Bits]) -> Bits:
    """``options[index]``."""
    values = range(index.low, index.high + 1)
    chosen = [all_of(gates, matches(index.word, value)) for value in values]
    options = [options[value] for value in values]
    word = [
        any_of(gates, [all_of(gates, pair) for pair in zip(chosen, bits, strict=True)])
        for bits in zip(*aligned(*options), strict=True)
    ]
    return Bits.of(word, min(x.low for x in options), max(x.high for x in options))


def levels_reached(gates: Gates, x: Bits, levels: Sequence[int]) -> Bits:
    """How many of the ascending `levels` are `x` or less. Each level flips some of the bits."""
    least, most = bisect_right(levels, x.low), bisect_right(levels, x.high)
    rungs = {level: reaches(gates, x, level) for level in dict.fromkeys(levels[least:most])}
    word = [
        total(
            rungs[levels[count]] * ((count + 1 >> place & 1) - (count >> place & 1))
            for count in range(least, most)
        )
        + (least >> place & 1)
        for place in range(bits_for(most))
    ]
    return Bits.of(word, least, most)


def _cheapest_split(index_bits: int, result_bits: int) -> int:
    def neurons(split: int) -> int:
        return (1 << split) + (result_bits << index_bits - split if split < index_bits else 0)

    return min(range(min(index_bits, _MOST_DECODED) + 1), key=neurons)
