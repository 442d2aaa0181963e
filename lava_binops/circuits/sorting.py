"""Sort a few words at once: compare all pairs, count each word's rank, and route it there."""

from collections.abc import Sequence
from itertools import combinations, pairwise

from lava_binops.circuits.comparison import not_negative
from lava_binops.circuits.numbers import Bits, aligned, subtract
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.signals import Signal, Word, total


def ascending(gates: Gates, numbers: Sequence[Bits]) -> list[Word]:
    count = len(numbers)
    ranks = [Signal.of(0)] * count
    for early, late in combinations(range(count), 2):
        in_order = not_negative(gates, subtract(gates, numbers[late], numbers[early]))
        ranks[late] += in_order
        ranks[early] += 1 - in_order
    ladders = [
        [gates.at_least(rank, level, "rank") for level in range(count + 1)] for rank in ranks
    ]
    places = [[(rung - above).within(0, 1) for rung, above in pairwise(own)] for own in ladders]
    return [
        [
            total(gates.at_least(b + go, 2, "route") for b, go in zip(bits, here, strict=True))
            for bits in zip(*aligned(*numbers), strict=True)
        ]
        for here in zip(*places, strict=True)
    ]
