"""Close a step function into a loop: registers for its state, its noise, and its clock."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lava_binops.circuits.clocks import beat, start_pulse
from lava_binops.circuits.paper.cores import constant_bits
from lava_binops.circuits.random_bits import (
    FIRST_TICK,
    SEGMENTS,
    draw_states,
    random_neuron,
    seed_loaders,
)
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.lowering.placer import Placer
from lava_binops.compiler.types import Range
from lava_binops.netlist.circuit import Circuit, Synapses, Timing
from lava_binops.netlist.registers import MAX_WEIGHT
from lava_binops.netlist.repeaters import inherited
from lava_binops.netlist.retiming import earliest_shifts, shortest_interval
from lava_binops.netlist.wiring import Draft, Wiring
from lava_binops.words import Format

_READ = 2  # the tick, from a step's strobe, at which its state and noise spike before retiming
_POPULATION, _THRESHOLD = 0, 2  # among a draft's traits
_LAP = 1 << 24  # stands for the interval in a delay, until that is known


class Loop:
    """The neurons around the body of a machine. One that is `driven` waits for its strobes.

    A bit of its state is a neuron that fires once a step. Where the next step may come late, a
    second neuron holds the bit meanwhile, by exciting itself.
    """

    def __init__(self, body: Body[Placer], driven: bool) -> None:
        self._body, self._driven = body, driven
        self._wiring, self._strobe = body.placer.wiring, body.placer.strobe
        self._loads: list[tuple[np.ndarray, np.ndarray]] = []  # neurons, and their first bits
        self._noise = np.zeros(0, np.int64)
        self._readers: list[int] = []  # a neuron for each bit of the state
        #: Once finished: which bits of the state are read at all, and on what tick of a step.
        self.read_bits = self.read_ticks = np.zeros(0, np.int64)

    def add_state(self, elements: np.ndarray, type_: Range, start: np.ndarray) -> np.ndarray:
        """Add a register, and return the neurons that its next value must reach."""
        wiring, count = self._wiring, type_.size * type_.bits
        read = wiring.neurons("state", count, threshold=1 + self._driven)
        self._body.assign(elements, type_.low, type_.high, read.reshape(-1, type_.bits), _READ)
        self._readers += read.tolist()
        targets = read[None]
        if self._driven:
            targets = np.array([read, wiring.neurons("state.hold", count)])
            wiring.connect(targets[1], targets)
            wiring.connect(self._strobe, targets, [[1], [-1]], _READ)
        bits = constant_bits(start.ravel(), type_.bits).reshape(len(start), count)
        self._loads.append((targets[-1], bits.T))
        return targets.reshape(len(targets), -1, type_.bits)

    def add_noise(self, elements: np.ndarray, type_: Range) -> None:
        """Add neurons that each let a random spike through, once a step."""
        gates = self._wiring.neurons("noise", type_.size * (type_.bits - 1), threshold=2)
        self._wiring.connect(self._strobe, gates, delay=_READ)
        words = np.pad(gates.reshape(type_.size, -1), ((0, 0), (0, 1)))  # the sign is never read
        self._body.assign(elements, type_.low, type_.high, words, _READ)
        self._noise = np.append(self._noise, gates)

    def update(self, targets: np.ndarray, elements: np.ndarray) -> None:
        """Make the elements a register's value in the next step."""
        bits = self._body.spikes(elements.ravel(), targets.shape[-1])
        self._body.drive(targets, bits, _READ + _LAP)

    def finish(
        self,
        ports: Mapping[str, np.ndarray],
        inputs: Mapping[str, Format],
        outputs: Mapping[str, Format],
        copies: int,
        seed: int,
    ) -> Circuit:
        """Retime the body for the shortest interval, and build it with its start and its noise."""
        output, latency = self._body.output(ports)
        draft, number = self._wiring.draft(np.concatenate([output, self._noise]))
        draft, shifts, interval = self._retimed(
            _with_last_bits_merged(draft), number(self._noise), number(output)
        )

        wiring = Wiring(self._wiring.name, copies)
        lines = [wiring.input(port, format_) for port, format_ in inputs.items()]
        pulse, first = start_pulse(wiring), int(not self._driven)  # the tick of the first strobe
        lines = lines or [beat(wiring, "timing", pulse, first, interval)]
        [neurons] = wiring.stamp(draft, np.concatenate(lines)[None])

        for register, bits in self._loads:
            kept = number(register) >= 0
            own = number(register[kept])
            ticks = np.ones(len(own), int) if self._driven else first + _READ + shifts[own]
            _load(wiring, pulse, neurons[own], draft.traits[own, _THRESHOLD], ticks, bits[kept])
        own = number(np.array(self._readers))
        self.read_bits, self.read_ticks = (
            np.flatnonzero(own >= 0),
            first + _READ + shifts[own[own >= 0]],
        )
        own = number(self._noise)
        _feed_noise(wiring, pulse, neurons[own], interval, seed)

        late = first + int(shifts[number(output[0])])
        settle = max(latency + late, first + self._body.placer.settle + int(shifts.max()))
        timing = Timing(latency + late, interval, settle if self._driven else latency + late)
        return replace(
            wiring.finish(neurons[number(output)], outputs, timing), stateful=self._driven
        )

    def _retimed(
        self, draft: Draft, noise: np.ndarray, output: np.ndarray
    ) -> tuple[Draft, np.ndarray, int]:
        source, target, _, delay = draft.synapses
        laps = delay > _LAP // 2
        synapses = draft.synapses._replace(delay=delay - laps * _LAP)
        floor = np.zeros(max(len(draft.traits), int(source.max()) + 1), np.int64)
        interval = shortest_interval(synapses, laps, len(floor), self._body.placer.interval)

        # The gates wait until the bits of their step exist.
        floor[noise] = min(_gates_a_register(interval), len(noise)) + FIRST_TICK - _READ
        shifts = earliest_shifts(synapses, laps * interval, floor)
        assert shifts is not None
        shifts[output] = shifts[output].max()
        delay = synapses.delay + laps * interval + shifts[target] - shifts[source]
        return draft._replace(synapses=synapses._replace(delay=delay)), shifts, interval


def _with_last_bits_merged(draft: Draft) -> Draft:
    """Let a register's neurons do the work of the neuron that feeds them, which saves a tick.

    They take over its synapses and its threshold. A held bit must then weigh as much as that
    threshold, and the strobe more than any sum can exceed it by.
    """
    source, target, weight, delay = synapses = draft.synapses
    size, traits = len(draft.traits), draft.traits.copy()
    threshold, laps = traits[:, _THRESHOLD], delay > _LAP // 2
    excess = np.bincount(target, weight.clip(0), size).astype(np.int64) - threshold + 1
    last_bits = [n for n, name in enumerate(draft.population_names) if name.endswith(".bit")]
    light = np.isin(traits[:, _POPULATION], last_bits) & (
        np.maximum(threshold, excess) <= MAX_WEIGHT
    )
    alone = np.bincount(target[laps], minlength=size)[target] == 1
    merged = laps & alone & (weight == 1) & np.isin(source, np.flatnonzero(light))
    heirs, origins = target[merged], source[merged]

    origin = np.full(size, -1)
    origin[heirs] = origins
    own = origin[target]
    factor = np.where(own < 0, 1, np.where(source < size, threshold[own], excess[own]))
    threshold[heirs] = threshold[origins] + (threshold[heirs] - 1) * excess[origins]
    scaled = synapses._replace(weight=(weight * factor).astype(weight.dtype)).select(~merged)
    copied = inherited(synapses, heirs, origins, delay[merged])
    return draft._replace(traits=traits, synapses=Synapses.join([scaled, copied]))


def _load(
    wiring: Wiring,
    pulse: np.ndarray,
    neurons: np.ndarray,
    thresholds: np.ndarray,
    ticks: np.ndarray,
    bits: np.ndarray,
) -> None:
    """Make each neuron fire at its tick, in the copies whose bit is set."""
    everywhere = bits.all(axis=1)
    wiring.connect(pulse, neurons[everywhere], thresholds[everywhere], ticks[everywhere])
    loaders = {1: pulse}  # a synapse that only some copies have cannot pass through relays
    for index in np.flatnonzero(bits.any(axis=1) & ~everywhere):
        if (tick := ticks[index]) not in loaders:
            loaders[tick] = wiring.neurons("start")
            wiring.connect(pulse, loaders[tick], delay=tick - 1)
        wiring.switch(loaders[tick], neurons[index], thresholds[index], 1, bits[index])


def _gates_a_register(interval: int) -> int:
    """A shift register makes a bit on every tick, but only as many as it holds are independent."""
    return min(interval, sum(SEGMENTS))


def _feed_noise(
    wiring: Wiring, pulse: np.ndarray, gates: np.ndarray, interval: int, seed: int
) -> None:
    share = _gates_a_register(interval)
    firsts, loaders = range(0, len(gates), share), seed_loaders(wiring, pulse)
    states = draw_states(seed, wiring.copies * len(firsts)).reshape(wiring.copies, len(firsts)).T
    for first, own in zip(firsts, states, strict=True):
        served = gates[first : first + share]
        stream = random_neuron(wiring, "random", loaders, own)
        wiring.connect(stream, served, delay=1 + np.arange(len(served)))
