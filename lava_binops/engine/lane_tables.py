"""A circuit as the lane kernel reads it.

Nodes are renumbered family by family, and every member runs ahead by its lead, so that a whole
family is worked out on one tick. An *offset* leads from the present tick to a source's spike:
it is ``source - delay * stride``, modulo the length of the history.
"""

from typing import NamedTuple

import numpy as np

from lava_binops.engine.families import find_families
from lava_binops.engine.kernel import input_positions, once_per_circuit, output_bundle, starts
from lava_binops.engine.masks import GROUP, VOLTAGE_PLANES
from lava_binops.netlist.circuit import Circuit, Synapses
from lava_binops.netlist.registers import input_range

WORD = 64  #: families to a word of the calendar. The first word says only that a switch is due.

HALVING = 255  #: stands for the width of a family whose members halve their voltage

_WORTH_A_GROUP = 4  # terms in one binary place of a sum


class Singles(NamedTuple):
    """Synapses that are added one by one, by target."""

    start: np.ndarray
    offset: np.ndarray
    weight: np.ndarray


class TermGroups(NamedTuple):
    """The synapses of each family's head, cut into powers of two and added highest first."""

    start: np.ndarray
    offset: np.ndarray  #: `GROUP` for each group
    flip: np.ndarray  #: -1 for a negative term, which is added as ``(1 - spike) - 1``
    doublings: np.ndarray  #: of the sum, after each group


class Wakeups(NamedTuple):
    """For each source, the bits that its spike sets in the calendar of coming ticks."""

    start: np.ndarray
    offset: np.ndarray
    bits: np.ndarray


class Members(NamedTuple):
    start: np.ndarray  #: for each family
    bits: np.ndarray  #: for each family, the width that its sums need
    constant: np.ndarray  #: for each neuron, what is added to its sum before the sign is read
    lead: np.ndarray  #: for each node
    voltage: np.ndarray  #: for each neuron that halves, where the planes of its voltage begin


class Ports(NamedTuple):
    input_position: np.ndarray
    output_position: np.ndarray
    output_offset: np.ndarray


class LaneTables(NamedTuple):
    members: Members
    groups: TermGroups
    singles: Singles
    switches: Singles
    wakeups: Wakeups
    ports: Ports
    restless: np.ndarray  #: a row of the calendar: the families that may fire on silence
    stride: int  #: the nodes, and one more that never fires


class LaneLayout(NamedTuple):
    tables: LaneTables
    number: np.ndarray  #: each node's new number
    switch_order: np.ndarray
    depth: int  #: how many ticks a spike is needed for, its own included


@once_per_circuit
def lane_layout(circuit: Circuit) -> LaneLayout:
    head, rank, lead, synapses = find_families(circuit, runs_ahead=True)
    order, lines = np.lexsort((rank, head)), np.arange(circuit.neurons, circuit.nodes)
    number = np.argsort(np.append(order, lines)).astype(np.int32)
    lead = np.append(lead[order], np.zeros_like(lines)).astype(np.int16)
    heads, family = np.flatnonzero(rank[order] == 0), np.cumsum(rank[order] == 0) - 1
    stride = circuit.nodes + 1

    def retimed(group: Synapses) -> Synapses:
        source, target, weight, delay = group.renumber(number)
        return Synapses(source, target, weight, delay + lead[source] - lead[target])

    synapses, switches = retimed(synapses), retimed(circuit.switches)
    switch_order = np.argsort(switches.target, kind="stable")
    grouped = _worth_grouping(synapses, rank[order] == 0)
    groups, flipped = _groups(synapses.select(grouped), family, stride)

    least, greatest = np.array(input_range(circuit))[:, order] - circuit.threshold[order]
    bits = 1 + np.frexp(np.maximum.reduceat(np.maximum(~least, greatest), heads))[1]
    halves = circuit.halves[order]
    bits[halves[heads]] = HALVING
    constant = halves - circuit.threshold[order] - flipped[family]
    restless = np.zeros(WORD * (2 + len(heads) // WORD), bool)
    restless[WORD + family[circuit.threshold[order] <= 0]] = True
    waking = _waking(synapses, family, np.minimum.reduceat(circuit.threshold[order], heads))
    waking = Synapses.join(
        [waking, synapses.select(halves[synapses.target] & (synapses.delay > 0))]
    )
    outputs = number[circuit.output_neurons]
    tables = LaneTables(
        Members(
            np.append(heads, circuit.neurons).astype(np.uint32),
            bits.astype(np.uint8),
            constant.astype(np.int16),
            lead,
            (VOLTAGE_PLANES * (halves.cumsum() - 1)).astype(np.uint32),
        ),
        groups,
        _singles(synapses.select(~grouped), stride),
        _singles(switches.select(switch_order), stride),
        _wakeups(waking, switches, family, stride, len(restless) // WORD),
        Ports(
            input_positions(circuit),
            output_bundle(circuit).positions(),
            _offsets(outputs, lead[outputs], stride),
        ),
        np.packbits(restless, bitorder="little").view(np.uint64),
        stride,
    )
    longest = max(ticks.max(initial=0) for ticks in (synapses.delay, switches.delay, lead))
    return LaneLayout(tables, number, switch_order, int(longest) + 1)


def _offsets(source: np.ndarray, delay: np.ndarray, stride: int) -> np.ndarray:
    return (source - delay.astype(np.int64) * stride).astype(np.uint32)


def _singles(synapses: Synapses, stride: int) -> Singles:
    source, target, weight, delay = synapses.select(np.argsort(synapses.target, kind="stable"))
    return Singles(starts(target, stride), _offsets(source, delay, stride), weight.astype(np.int16))


def _places(weight: np.ndarray) -> list[np.ndarray]:
    """For each binary place from the lowest, the weights whose magnitude has that bit."""
    size = np.abs(weight)
    return [np.flatnonzero(size >> k & 1) for k in range(int(size.max(initial=1)).bit_length())]


def _worth_grouping(synapses: Synapses, is_head: np.ndarray) -> np.ndarray:
    worth = is_head[synapses.target]
    for terms in _places(synapses.weight):
        target = synapses.target[terms]
        worth[terms] &= np.bincount(target)[target] >= _WORTH_A_GROUP
    return worth


def _groups(synapses: Synapses, family: np.ndarray, stride: int) -> tuple[TermGroups, np.ndarray]:
    """Also return what the flipped terms add to each family's sum on silence."""
    source, target, weight, delay = synapses
    owner, families, places = family[target], family[-1] + 1, _places(weight)[::-1]
    column = np.concatenate([owner[terms] * len(places) + n for n, terms in enumerate(places)])
    order = np.argsort(column, kind="stable")
    terms = np.concatenate(places)[order]
    heights = np.bincount(column)
    columns, heights = np.flatnonzero(heights), heights[heights > 0]

    counts = -(-heights // GROUP)
    padding = counts * GROUP - heights
    at = np.arange(len(terms)) + np.repeat(padding.cumsum() - padding, heights)
    offset = np.full(counts.sum() * GROUP, stride - 1, np.uint32)
    flip = np.zeros(len(offset), np.int32)
    offset[at], flip[at] = _offsets(source, delay, stride)[terms], -1 * (weight[terms] < 0)

    whose, down = np.divmod(np.repeat(columns, counts), len(places))
    following = np.where(np.diff(whose, append=-1), len(places) - 1, np.roll(down, -1))
    groups = TermGroups(starts(whose, families), offset, flip, (following - down).astype(np.uint8))
    return groups, np.bincount(owner, np.maximum(-weight, 0), families).astype(np.int64)


def _waking(synapses: Synapses, family: np.ndarray, threshold: np.ndarray) -> Synapses:
    """Enough synapses that no member of a family can be the first to fire without one of them.

    Where there is a choice, keep the sources with the most synapses. They tend to be strobes,
    which seldom fire.
    """
    synapses = synapses.select((synapses.weight > 0) & (synapses.delay > 0))
    fan_out = np.bincount(synapses.source)[synapses.source]
    synapses = synapses.select(np.lexsort((fan_out, family[synapses.target])))
    owner, total = family[synapses.target], np.append(0, synapses.weight.cumsum(dtype=np.int64))
    so_far = total[1:] - total[starts(owner, len(threshold))[owner]]
    return synapses.select(so_far >= threshold[owner])


def _wakeups(
    synapses: Synapses, switches: Synapses, family: np.ndarray, stride: int, words: int
) -> Wakeups:
    source, target, _, delay = Synapses.join([synapses, switches, switches])
    bit = WORD + family[target]
    bit[len(bit) - switches.size :] = 0
    keys = (source.astype(np.int64) << 32 | delay.astype(np.int64) * words) * WORD + bit
    keys, bit = np.divmod(np.sort(keys), WORD)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    bits = np.bitwise_or.reduceat(np.uint64(1) << bit.astype(np.uint64), firsts)
    return Wakeups(starts(keys[firsts] >> 32, stride), keys[firsts].astype(np.uint32), bits)
