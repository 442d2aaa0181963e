"""The event kernel: one circuit, where only a neuron that fires costs synaptic work.

It works in the circuit's own integers. `registers.check_legal` guarantees that comparing a sum
with a threshold then equals the LIF dynamics, and that every sum fits 16 bits.
"""

from typing import NamedTuple

import numpy as np

from lava_binops.engine.compiling import BLOCK, add_block, compiled, lowest_one, take_block
from lava_binops.engine.kernel import Feed, Watch, input_positions, once_per_circuit, output_bundle
from lava_binops.engine.stepper import INPUT_SHIFT
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.registers import MAX_VOLTAGE, WEIGHT_SCALE
from lava_binops.words import LIMB_BITS

_WORTH_A_BLOCK = 4  # synapses from one source into one block, to be added as a vector
_VOLTS_A_WEIGHT = WEIGHT_SCALE << INPUT_SHIFT


class Tables(NamedTuple):
    """Synapses by source. An offset is ``delay * padded neurons + target``."""

    threshold: np.ndarray  #: padded to whole blocks
    integrators: np.ndarray
    single_start: np.ndarray
    single_offset: np.ndarray
    single_weight: np.ndarray
    block_start: np.ndarray
    block_offset: np.ndarray
    block_weight: np.ndarray
    input_position: np.ndarray
    output_position: np.ndarray  #: for each neuron; -1 off the output port


class State(NamedTuple):
    arriving: np.ndarray  #: a ring with a row of sums for each coming tick
    voltage: np.ndarray  #: of the integrators
    spiking: np.ndarray  #: room for the nodes that fire on one tick
    fired: np.ndarray


@once_per_circuit
def tables(circuit: Circuit) -> Tables:
    threshold = np.ones(-(-circuit.neurons // BLOCK) * BLOCK, np.int16)
    threshold[: circuit.neurons] = circuit.threshold
    source, target, weight, delay = circuit.synapses
    offset = delay.astype(np.int32) * len(threshold) + target
    order = np.argsort(source.astype(np.int64) << 32 | offset, kind="stable")
    source, offset, weight = source[order], offset[order], weight[order]

    same_source = np.diff(source, prepend=-1) == 0
    # The second synapse of a heavy weight has the same offset, and cannot share a block.
    repeated = same_source & (np.diff(offset, prepend=-1) == 0)
    firsts = np.flatnonzero(~same_source | (np.diff(offset // BLOCK, prepend=-1) != 0))
    sizes = np.diff(firsts, append=len(source))
    dense = sizes >= _WORTH_A_BLOCK
    in_block = np.repeat(dense, sizes) & ~repeated
    block_weight = np.zeros((np.count_nonzero(dense), BLOCK), np.int8)
    block_of = np.repeat(dense.cumsum(dtype=np.int32) - 1, sizes)
    block_weight[block_of[in_block], offset[in_block] % BLOCK] = weight[in_block]

    output_position = np.full(circuit.neurons, -1, np.int64)
    output_position[circuit.output_neurons] = output_bundle(circuit).positions()
    nodes = np.arange(circuit.nodes + 1)
    return Tables(
        threshold,
        np.flatnonzero(circuit.integrates).astype(np.uint64),
        np.searchsorted(source[~in_block], nodes).astype(np.uint64),
        offset[~in_block].astype(np.uint32),
        weight[~in_block],
        np.searchsorted(source[firsts[dense]], nodes).astype(np.uint64),
        (offset[firsts[dense]] // BLOCK * BLOCK).astype(np.uint32),
        block_weight.ravel(),
        input_positions(circuit),
        output_position,
    )


class EventKernel:
    """Runs one copy of a circuit that has no switches."""

    def __init__(self, circuit: Circuit, feed: Feed, watch: Watch) -> None:
        self._tables, self._feed, self._watch = tables(circuit), feed, watch
        self._output = output_bundle(circuit)
        self._tick = 0
        self.fired = np.zeros(circuit.nodes, np.int64)
        self._state = State(
            np.zeros((circuit.longest_delay + 1) * len(self._tables.threshold), np.int16),
            np.zeros(len(self._tables.integrators), np.int64),
            np.zeros(circuit.nodes, np.uint32),
            self.fired,
        )

    def advance(self, ticks: int) -> np.ndarray:
        frames = np.zeros((ticks // self._feed.interval + 2, self._output.limbs), np.uint16)
        first, self._tick = self._tick, self._tick + ticks
        count = _advance(
            self._tables, self._state, self._feed, self._watch, first, self._tick, frames,
            self._output.strobed,
        )  # fmt: skip
        return frames[:count]

    def fire(self) -> np.ndarray:
        """The first half of a tick, for Lava, where outputs must leave before inputs come."""
        return self._state.spiking[: _fire(self._tables, self._state, self._tick)]

    def deliver(self, nodes: np.ndarray) -> None:
        """The second half: send on the spikes of the neurons and input lines that fired."""
        self._state.spiking[: len(nodes)] = nodes
        _deliver(self._tables, self._state, self._tick, len(nodes))
        self._tick += 1


@compiled
def _advance(
    tables: Tables,
    state: State,
    feed: Feed,
    watch: Watch,
    first: int,
    stop: int,
    frames: np.ndarray,
    strobed: bool,
) -> int:
    spiking, neurons, captured = state.spiking, len(tables.output_position), 0
    for tick in range(first, stop):
        count = _fire(tables, state, tick)
        for neuron in spiking[:count]:
            position = tables.output_position[neuron]
            if position >= 0:
                frames[captured, position // LIMB_BITS] |= 1 << position % LIMB_BITS
            if watch.column[neuron] >= 0:
                watch.raster[tick, watch.column[neuron]] = True
        if not strobed or frames[captured, -1]:
            captured = min(captured + 1, len(frames) - 1)

        frame = tick // feed.interval
        if tick % feed.interval == 0 and frame < len(feed.frames):
            for line, position in enumerate(tables.input_position):
                spiking[count] = neurons + line
                count += feed.frames[frame, position // LIMB_BITS] >> position % LIMB_BITS & 1
        _deliver(tables, state, tick, count)
    return captured


@compiled
def _fire(tables: Tables, state: State, tick: int) -> int:
    """List the neurons that fire on this tick, and clear its sums."""
    threshold, arriving, voltage, spiking = tables.threshold, *state[:3]
    now = np.uint64(tick * len(threshold) % len(arriving))
    for index, neuron in enumerate(tables.integrators):
        volts = max(voltage[index] + arriving[now + neuron] * _VOLTS_A_WEIGHT, -MAX_VOLTAGE)
        fires = volts > _VOLTS_A_WEIGHT // 2
        arriving[now + neuron] = fires
        voltage[index] = 0 if fires else volts
    count = 0
    for first in range(0, len(threshold), BLOCK):
        reached = take_block(arriving, np.int64(now) + first, threshold, first)
        while reached:
            spiking[np.uint64(count)] = first + lowest_one(reached)
            reached &= reached - 1
            count += 1
    return count


@compiled
def _deliver(tables: Tables, state: State, tick: int, count: int) -> None:
    """Add the weights of the first `count` spiking nodes to the sums of coming ticks."""
    _, _, single_start, single_offset, single_weight, block_start, block_offset, block_weight = (
        tables[:8]
    )
    arriving, _, spiking, fired = state
    # Unsigned indices spare Numba's test for negative ones, and make `min` wrap around the ring.
    size, one = np.uint64(len(arriving)), np.uint64(1)
    now = np.uint64(tick * len(tables.threshold) % len(arriving))
    for node in spiking[:count]:
        fired[node] += 1
        for synapse in range(single_start[node], single_start[node + one]):
            at = now + single_offset[synapse]
            arriving[min(at, at - size)] += single_weight[synapse]
        for block in range(block_start[node], block_start[node + one]):
            at = now + block_offset[block]
            add_block(arriving, min(at, at - size), block_weight, block * np.uint64(BLOCK))
