"""The lane kernel: 256 independent copies of a circuit without integrators, in step.

A node's spikes on one tick are a mask with a bit a lane. A neuron adds each weight to a vector
of sums under its source's mask, and skips the sources that were silent in every lane. Its sums
are 8 bits wide where its worst case allows, and else 16.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from lava_binops.engine.compiling import (
    add_where,
    compiled,
    count_ones,
    filled,
    mark_bit,
    mark_not_negative,
    store,
)
from lava_binops.engine.kernel import (
    LANES,
    Feed,
    history_length,
    input_positions,
    once_per_circuit,
    output_bundle,
)
from lava_binops.netlist.circuit import Circuit, Synapses
from lava_binops.netlist.registers import input_range
from lava_binops.words import LIMB_BITS

_WORDS = LANES // 64  # in a mask


class Inputs(NamedTuple):
    """Synapses by target. An offset is ``source - delay * nodes``, modulo the history."""

    start: np.ndarray
    offset: np.ndarray
    weight: np.ndarray


class Tables(NamedTuple):
    threshold: np.ndarray
    narrow: np.ndarray
    synapses: Inputs
    switches: Inputs
    switch_order: np.ndarray
    input_position: np.ndarray
    output_neuron: np.ndarray  #: for each limb and bit of an output frame; -1 where none


class State(NamedTuple):
    history: np.ndarray  #: a ring of masks, a row of nodes for each recent tick
    active: np.ndarray  #: whether each of those masks has any bit set
    used: np.ndarray  #: the mask of lanes that hold a circuit
    present: np.ndarray  #: for each switch, the mask of lanes that have it
    fired: np.ndarray


@once_per_circuit
def tables(circuit: Circuit) -> Tables:
    def by_target(synapses: Synapses) -> tuple[Inputs, np.ndarray]:
        order = np.lexsort((synapses.delay, synapses.target))
        source, target, weight, delay = synapses.select(order)
        offset = history_length(circuit) + source - delay.astype(np.int64) * circuit.nodes
        start = np.searchsorted(target, np.arange(circuit.neurons + 1))
        return Inputs(start.astype(np.uint64), offset.astype(np.uint32), weight), order

    least, greatest = np.array(input_range(circuit)) - circuit.threshold
    output = output_bundle(circuit)
    output_neuron = np.full((output.limbs, LIMB_BITS), -1)
    output_neuron.flat[output.positions()] = circuit.output_neurons
    return Tables(
        circuit.threshold.astype(np.int16),
        (least >= -128) & (greatest < 128),
        by_target(circuit.synapses)[0],
        *by_target(circuit.switches),
        input_positions(circuit),
        output_neuron,
    )


class LaneKernel:
    """Runs a circuit in `lanes` lanes, with the switches of the copies from `first_copy` on.

    Frames, in and out, have the shape (frames, limbs, LANES).
    """

    def __init__(
        self, circuit: Circuit, feed: Feed, lanes: int = LANES, first_copy: int = 0
    ) -> None:
        self._tables, self._feed = tables(circuit), feed
        self._strobe = circuit.output_neurons[-1] if circuit.output.strobed else -1
        self._tick = 0
        present = np.zeros((circuit.switches.size, LANES // 8), np.uint8)
        bits = circuit.switch_bits[
            self._tables.switch_order, first_copy // 8 : (first_copy + LANES) // 8
        ]
        present[:, : bits.shape[1]] = bits
        self.fired = np.zeros(circuit.nodes, np.int64)
        self._state = State(
            np.zeros((history_length(circuit), _WORDS), np.uint64),
            np.zeros(history_length(circuit), bool),
            np.packbits(np.arange(LANES) < lanes, bitorder="little").view(np.uint64),
            present.view(np.uint64),
            self.fired,
        )

    def advance(self, ticks: int) -> np.ndarray:
        limbs = len(self._tables.output_neuron)
        frames = np.empty((ticks // self._feed.interval + 1, limbs, LANES), np.uint16)
        first, self._tick = self._tick, self._tick + ticks
        count = _advance(
            self._tables, self._state, self._feed, first, self._tick, frames, self._strobe
        )
        return frames[:count]


@compiled
def _advance(
    tables: Tables, state: State, feed: Feed, first: int, stop: int, frames: np.ndarray, strobe: int
) -> int:
    threshold, narrow, synapses, switches, _, input_position, output_neuron = tables
    history, active, used, present, fired = state
    neurons, captured = len(threshold), 0
    for tick in range(first, stop):
        now = tick * len(fired) % len(active)
        for neuron in range(neurons):
            if narrow[neuron]:
                narrow_sums = filled(np.int8(-threshold[neuron]))
                _fire(narrow_sums, neuron, now, synapses, switches, history, active, present)
            else:
                wide_sums = filled(np.int16(-threshold[neuron]))
                _fire(wide_sums, neuron, now, synapses, switches, history, active, present)
            _tally(neuron, now, history, active, used, fired)

        frame = tick // feed.interval
        if tick % feed.interval or frame >= len(feed.frames):
            active[now + neurons : now + len(fired)] = False
        else:
            for line, position in enumerate(input_position):
                limb = (frame * feed.frames.shape[1] + position // LIMB_BITS) * LANES
                at = (now + neurons + line) * _WORDS
                mark_bit(feed.frames, limb, 1 << position % LIMB_BITS, history, at)
                _tally(neurons + line, now, history, active, used, fired)

        if (strobe < 0 or active[now + strobe]) and captured < len(frames):
            for limb in range(len(output_neuron)):
                values = filled(np.int16(0))
                for bit in range(LIMB_BITS):
                    if output_neuron[limb, bit] >= 0:
                        at = (now + output_neuron[limb, bit]) * _WORDS
                        values = add_where(values, 1 << bit, history, at)
                store(values, frames, (captured * len(output_neuron) + limb) * LANES)
            captured += 1
    return captured


@njit(inline="always")
def _fire(
    sums: Any,
    neuron: int,
    now: int,
    synapses: Inputs,
    switches: Inputs,
    history: np.ndarray,
    active: np.ndarray,
    present: np.ndarray,
) -> None:
    # Unsigned indices spare Numba's test for negative ones, and make `min` wrap around the ring.
    size, base, words = np.uint64(len(active)), np.uint64(now), np.uint64(_WORDS)
    own, following = np.uint64(neuron), np.uint64(neuron + 1)
    for synapse in range(synapses.start[own], synapses.start[following]):
        at = base + synapses.offset[synapse]
        at = min(at, at - size)
        if active[at]:
            sums = add_where(sums, synapses.weight[synapse], history, at * words)
    for switch in range(switches.start[own], switches.start[following]):
        at = base + switches.offset[switch]
        if active[min(at, at - size)]:  # its source is shared, and so fired in every lane
            sums = add_where(sums, switches.weight[switch], present, switch * words)
    mark_not_negative(sums, history, (base + own) * words)


@njit(inline="always")
def _tally(
    node: int,
    now: int,
    history: np.ndarray,
    active: np.ndarray,
    used: np.ndarray,
    fired: np.ndarray,
) -> None:
    at, spikes = np.uint64(now + node), 0
    for word in range(_WORDS):
        spikes += count_ones(history[at, word] & used[word])
    active[at] = spikes > 0
    fired[np.uint64(node)] += spikes
