"""The index of the first largest word, by a tournament."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from lava_binops.circuits.elementwise import exceeds
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.signals import Signal, Word, total
from lava_binops.words import Format, bits_for

_GROUP = 10  # compared all against all: the ten classes of a digit classifier take one round


class _Entrant(NamedTuple):
    value: Word
    position: Word


def argmax(bits: int, size: int) -> Circuit:
    most_neurons, most_synapses = size * (3 * bits + 20), size * bits * 3 * _GROUP
    require_size("ArgMax", most_neurons, most_synapses)
    gates = Gates("ArgMax")
    with gates.progress_bar(most_neurons):
        index = first_largest(gates, gates.input("s_in", Format.words(bits, size)))
        return gates.finish([index], Format(len(index), bounds=(0, size - 1)))


def first_largest(gates: Gates, words: Sequence[Word]) -> Word:
    out_bits = bits_for(len(words) - 1)
    entrants = [
        _Entrant(word, [Signal.of(index >> place & 1) for place in range(out_bits)])
        for index, word in enumerate(words)
    ]
    while len(entrants) > 1:
        groups = (entrants[first : first + _GROUP] for first in range(0, len(entrants), _GROUP))
        entrants = [_winner(gates, group, final=len(entrants) <= _GROUP) for group in groups]
    return entrants[0].position


def _winner(gates: Gates, group: list[_Entrant], final: bool) -> _Entrant:
    if len(group) == 1:
        return group[0]
    victories: list[list[Signal]] = [[] for _ in group]
    for early, late in combinations(range(len(group)), 2):
        upset = exceeds(gates, group[late].value, group[early].value)(False)
        victories[late].append(upset)
        victories[early].append(1 - upset)
    wins = [gates.at_least(total(own), len(own), "winner") for own in victories]

    def pick(bits: tuple[Signal, ...]) -> Signal:
        if all(bit.low == bit.high == bits[0].low for bit in bits):
            return bits[0]
        picked = total(
            win * bit.low if bit.low == bit.high else gates.at_least(win + bit, 2, "select")
            for win, bit in zip(wins, bits, strict=True)
        )
        return picked if final else gates.at_least(picked, 1, "select")

    values, positions = zip(*group, strict=True)
    return _Entrant(
        [] if final else [pick(bits) for bits in zip(*values, strict=True)],
        [pick(bits) for bits in zip(*positions, strict=True)],
    )
