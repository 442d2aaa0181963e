"""The event kernel: one circuit, where only a neuron that fires costs synaptic work.

It works in the circuit's own integers. `registers.check_legal` guarantees that comparing a sum
with a threshold then equals the LIF dynamics, and that every sum fits 16 bits.
"""

from typing import Any, NamedTuple

import numpy as np

from lava_binops.engine.blocks import BLOCK, add_block, copy_eight, halve_block, take_block
from lava_binops.engine.compiling import compiled, count_ones, inlined, signed, unsigned
from lava_binops.engine.event_tables import INLINE, EventTables, Neurons, event_layout
from lava_binops.engine.kernel import Feed, Recording, aligned, output_bundle
from lava_binops.engine.stepper import VOLTS_A_WEIGHT
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.registers import MAX_VOLTAGE
from lava_binops.words import LIMB_BITS

_ONE: Any = np.uint64(1)
#: For each byte, the places of its set bits, and then those of the others.
_PLACES = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, kind="stable").astype(np.uint8)


class EventState(NamedTuple):
    tick: np.ndarray  #: one number
    arriving: np.ndarray  #: a ring with a row of sums for each coming tick
    voltage: np.ndarray  #: of the integrators
    halving: np.ndarray  #: the voltage of each slot, of which only those that halve have one
    spiking: np.ndarray  #: room for the slots that fire on one tick
    fired: np.ndarray


class EventKernel:
    """Runs one copy of a circuit that has no switches."""

    def __init__(self, circuit: Circuit, feed: Feed, recording: Recording) -> None:
        self._tables, self._slot, self._node, depth = event_layout(circuit)
        self._feed, self._limbs = feed, output_bundle(circuit).limbs
        self._recording = recording._replace(column=recording.column[self._node % circuit.neurons])
        neurons = self._tables.neurons
        self.state = EventState(
            np.zeros(1, np.int64),
            aligned(depth * len(neurons.threshold), np.int16),
            np.zeros(len(neurons.integrators), np.int64),
            aligned(len(neurons.threshold) * bool(circuit.halves.any()), np.int32),
            np.zeros(len(self._node) + BLOCK, np.uint32),
            np.zeros(len(self._node), np.int64),
        )

    @property
    def fired(self) -> np.ndarray:
        return self.state.fired[self._slot]

    def advance(self, ticks: int) -> np.ndarray:
        frames = np.zeros((ticks // self._feed.interval + 2, self._limbs), np.uint16)
        return frames[
            : _advance(self._tables, self.state, self._feed, self._recording, ticks, frames)
        ]

    def fire(self) -> np.ndarray:
        """The first half of a tick, for Lava, where outputs must leave before inputs come."""
        return self._node[self.state.spiking[: _fire(self._tables.neurons, self.state)]]

    def deliver(self, nodes: np.ndarray) -> None:
        """The second half: send on the spikes of the neurons and input lines that fired."""
        self.state.spiking[: len(nodes)] = self._slot[nodes]
        _deliver(self._tables, self.state, len(nodes))


@compiled
def _advance(
    tables: EventTables,
    state: EventState,
    feed: Feed,
    recording: Recording,
    ticks: int,
    frames: np.ndarray,
) -> int:
    spiking, slots, captured = state.spiking, len(tables.neurons.threshold), 0
    for tick in range(state.tick[0], state.tick[0] + ticks):
        count = _fire(tables.neurons, state)
        if recording.raster.size:
            for slot in spiking[:count]:
                if recording.column[slot] >= 0:
                    recording.raster[tick, recording.column[slot]] = True

        frame, neurons = tick // feed.interval, count
        if tick % feed.interval == 0 and frame < len(feed.frames):
            for line, position in enumerate(tables.input_position):
                spiking[count] = slots + line
                count += feed.frames[frame, position // LIMB_BITS] >> position % LIMB_BITS & 1
        strobes = state.fired[tables.strobe]
        _deliver(tables, state, count)
        if tables.strobe < 0 or state.fired[tables.strobe] > strobes:
            _capture(frames[captured], spiking[:neurons], tables.output_position)
            captured = min(captured + 1, len(frames) - 1)
    return captured


@inlined
def _capture(frame: np.ndarray, spiking: np.ndarray, positions: np.ndarray) -> None:
    for slot in spiking:
        if positions[slot] >= 0:
            frame[unsigned(positions[slot] // LIMB_BITS)] |= 1 << positions[slot] % LIMB_BITS


@compiled
def _fire(neurons: Neurons, state: EventState) -> int:
    """List the neurons that fire on this tick, hand on the shared sums, and clear all sums."""
    threshold, onward, halves, integrators = neurons
    tick, arriving, voltage, halving, spiking, _ = state
    now = unsigned(tick[0] * len(threshold) % len(arriving))
    for index, slot in enumerate(integrators):
        volts = max(voltage[index] + arriving[now + slot] * VOLTS_A_WEIGHT, -MAX_VOLTAGE)
        fires = volts > VOLTS_A_WEIGHT // 2
        arriving[now + slot] = fires
        voltage[index] = 0 if fires else volts
    count = unsigned(0)
    for block in range(unsigned(len(onward))):
        first = block * unsigned(BLOCK)
        if onward[block]:
            add_block(arriving, _wrap(now + onward[block], arriving), arriving, now + first)
        if halves[block]:
            halve_block(arriving, now + first, halving, first)
        reached = take_block(arriving, now + first, threshold, first)
        if reached:  # a byte at a time, since a branch for each spike is often guessed wrong
            for shift in range(unsigned(0), unsigned(BLOCK), unsigned(8)):
                byte = reached >> shift & unsigned(255)
                copy_eight(spiking, count, _PLACES, byte * unsigned(8), first + shift)
                count += count_ones(byte)
    return signed(count)


@compiled
def _deliver(tables: EventTables, state: EventState, count: int) -> None:
    """Add the weights of the first `count` spiking nodes to later sums, and end the tick."""
    neurons, inline_offset, inline_weight, more, singles, blocks = tables[:6]
    tick, arriving, _, _, spiking, fired = state
    now = unsigned(tick[0] * len(neurons.threshold) % len(arriving))
    for node in spiking[:count]:
        fired[node] += 1
        for place in range(INLINE):
            at = node * unsigned(INLINE) + unsigned(place)
            arriving[_wrap(now + inline_offset[at], arriving)] += inline_weight[at]
        if more[node]:
            for at in range(unsigned(singles.start[node]), unsigned(singles.start[node + _ONE])):
                arriving[_wrap(now + singles.offset[at], arriving)] += singles.weight[at]
            for at in range(unsigned(blocks.start[node]), unsigned(blocks.start[node + _ONE])):
                target = _wrap(now + blocks.offset[at], arriving)
                add_block(arriving, target, blocks.weight, at * unsigned(BLOCK))
    tick[0] += 1


@inlined
def _wrap(index: int, ring: np.ndarray) -> int:
    return min(index, index - unsigned(len(ring)))  # unsigned, so too low a number is a huge one
