"""A circuit as the event kernel reads it.

Each node has a *slot*. Families of one shape lie side by side: first all their heads, then all
their second members, and so on. So one vector addition hands on the sums of a block of them.
An *offset* leads from the present tick to a target's sum: it is ``delay * slots + slot``.
"""

from typing import NamedTuple

import numpy as np

from lava_binops.engine.blocks import BLOCK
from lava_binops.engine.families import Families, find_families, scrambled
from lava_binops.engine.kernel import input_positions, once_per_circuit, output_bundle, starts
from lava_binops.netlist.circuit import Circuit, Synapses

INLINE = 2  #: synapses that every node has room for, so that most spikes need no loop

_WORTH_A_BLOCK = 4  # synapses from one source into one block, to be added as a vector
_WORTH_SHARING = 8  # families of one shape


class Neurons(NamedTuple):
    threshold: np.ndarray  #: padded to whole blocks
    onward: np.ndarray  #: for each block, the offset of the block that shares its sums, or 0
    halves: np.ndarray  #: for each block, whether its neurons halve their voltage
    integrators: np.ndarray


class Pushes(NamedTuple):
    """Synapses by source, with a weight or a block of weights for each offset."""

    start: np.ndarray
    offset: np.ndarray
    weight: np.ndarray


class EventTables(NamedTuple):
    neurons: Neurons
    inline_offset: np.ndarray
    inline_weight: np.ndarray
    more: np.ndarray  #: whether a node has singles or blocks too
    singles: Pushes
    blocks: Pushes
    input_position: np.ndarray
    output_position: np.ndarray  #: for each slot; -1 off the output ports
    strobe: int  #: the slot of the output strobe, or -1


class EventLayout(NamedTuple):
    tables: EventTables
    slot: np.ndarray  #: of each node
    node: np.ndarray  #: in each slot
    depth: int  #: the present tick, and those that a spike or a sum may be sent to


@once_per_circuit
def event_layout(circuit: Circuit) -> EventLayout:
    families = find_families(circuit, runs_ahead=False)
    slot, links, shared = _place(families, circuit.halves)
    slots = len(links) * BLOCK
    slot = np.append(slot, slots + np.arange(circuit.nodes - circuit.neurons)).astype(np.int32)
    node = np.zeros(slots + circuit.nodes - circuit.neurons, np.int32)
    node[slot] = np.arange(circuit.nodes)
    synapses = Synapses.join(
        [
            families.synapses.select(shared[families.synapses.target]),
            circuit.synapses.select(~shared[circuit.synapses.target]),
        ]
    ).renumber(slot)

    threshold, output_position = np.ones(slots, np.int16), np.full(slots, -1, np.int32)
    threshold[slot[: circuit.neurons]] = circuit.threshold
    output_position[slot[circuit.output_neurons]] = output_bundle(circuit).positions()
    neurons = Neurons(
        threshold,
        (links @ [slots, 1]).astype(np.uint32),
        np.bincount(slot[np.flatnonzero(circuit.halves)] // BLOCK, minlength=len(links)) > 0,
        slot[np.flatnonzero(circuit.integrates)].astype(np.uint32),
    )
    tables = EventTables(
        neurons,
        *_by_source(synapses, slots, len(node)),
        input_positions(circuit),
        output_position,
        int(slot[circuit.output_neurons[-1]]) if circuit.output.strobed else -1,
    )
    return EventLayout(
        tables, slot, node, 1 + int(max(synapses.delay.max(initial=1), links[:, 0].max()))
    )


def _place(families: Families, halves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each neuron's slot, each block's (lag, next slot), and which neurons share sums."""
    head, rank, lead, _ = families
    shape = np.zeros(len(head), np.uint64)
    np.add.at(shape, head, scrambled(rank << 24 | lead << 1 | halves) * (rank > 0))
    heads = np.flatnonzero(shape)
    _, kind, counts = np.unique(shape[heads], return_inverse=True, return_counts=True)
    shared = np.isin(head, heads[counts[kind] >= _WORTH_SHARING])

    members = np.flatnonzero(shared)
    members = members[np.lexsort((head[members], rank[members], shape[head[members]]))]
    # A layer is the members of one rank in families of one shape. The rest make two more.
    layers = np.split(members, np.flatnonzero(np.diff(rank[members])) + 1) if len(members) else []
    layers += [np.flatnonzero(~shared & kind) for kind in (halves, ~halves)]
    slot, links, first = np.empty(len(head), np.int64), [], 0
    for layer, following in zip(layers, [*layers[1:], layers[-1][:0]], strict=True):
        slot[layer] = first + np.arange(len(layer))
        links.append(np.zeros((-(-len(layer) // BLOCK), 2), np.int64))
        first += len(links[-1]) * BLOCK
        if len(following) and shared[following[0]] and rank[following[0]]:
            links[-1][:, 0] = lead[following[0]] - lead[layer[0]]
            links[-1][:, 1] = first + BLOCK * np.arange(len(links[-1]))
    return slot, np.concatenate(links), shared


def _by_source(
    synapses: Synapses, slots: int, nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Pushes, Pushes]:
    source, target, weight, delay = synapses
    offset = delay.astype(np.int32) * slots + target
    order = np.argsort(source.astype(np.int64) << 32 | offset, kind="stable")
    source, offset, weight = source[order], offset[order], weight[order]

    same_source = np.diff(source, prepend=-1) == 0
    # A heavy weight does not fit a block, whether it is one number or two with the same offset.
    heavy = same_source & (np.diff(offset, prepend=-1) == 0) | (np.abs(weight) > 127)
    firsts = np.flatnonzero(~same_source | (np.diff(offset // BLOCK, prepend=-1) != 0))
    sizes = np.diff(firsts, append=len(source))
    dense = sizes >= _WORTH_A_BLOCK
    in_block = np.repeat(dense, sizes) & ~heavy
    block_weight = np.zeros((np.count_nonzero(dense), BLOCK), np.int8)
    block_of = np.repeat(dense.cumsum(dtype=np.int32) - 1, sizes)
    block_weight[block_of[in_block], offset[in_block] % BLOCK] = weight[in_block]
    blocks = Pushes(
        starts(source[firsts[dense]], nodes),
        (offset[firsts[dense]] // BLOCK * BLOCK).astype(np.uint32),
        block_weight.ravel(),
    )

    source, offset, weight = source[~in_block], offset[~in_block], weight[~in_block]
    place = np.arange(len(source)) - starts(source, nodes)[source]
    rest, at = place >= INLINE, (source * INLINE + place)[place < INLINE]
    # Spare room adds 0, each to a sum of its own: additions to one sum wait for each other.
    inline_offset = np.arange(nodes * INLINE, dtype=np.uint32) // INLINE % np.uint32(slots)
    inline_weight = np.zeros(nodes * INLINE, np.int16)
    inline_offset[at], inline_weight[at] = offset[~rest], weight[~rest]
    singles = Pushes(
        starts(source[rest], nodes), offset[rest].astype(np.uint32), weight[rest].astype(np.int16)
    )
    more = (np.diff(singles.start) > 0) | (np.diff(blocks.start) > 0)
    return inline_offset, inline_weight, more, singles, blocks
