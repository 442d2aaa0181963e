"""The paper's random walker: CONSTANT and RANDOM neurons, and three cores.

Every part is `size` copies of what one walker needs.
"""

from collections.abc import Callable

import numpy as np

from lava_binops.circuits.clocks import beat, start_pulse
from lava_binops.circuits.paper import neurons
from lava_binops.circuits.random_bits import FIRST_TICK, draw_states, random_neuron, seed_loaders
from lava_binops.circuits.walk import Walk, load_start
from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.compose import assemble
from lava_binops.netlist.wiring import OUTPUT, Wiring

_SETTLED = FIRST_TICK + 1  # when the location core first holds a whole position


def constant(period: int, size: int) -> Circuit:
    wiring = Wiring("ConstantNeuron", size)
    return wiring.finish_spikes(beat(wiring, OUTPUT, start_pulse(wiring), FIRST_TICK, period))


def random(seed: int, size: int) -> Circuit:
    wiring = Wiring("RandomNeuron", size)
    loaders = seed_loaders(wiring, start_pulse(wiring))
    neuron = random_neuron(wiring, OUTPUT, loaders, draw_states(seed, size))
    return wiring.finish_spikes(np.array([neuron]))


def perturbation(bits: int, size: int) -> Circuit:
    wiring = Wiring("PerturbationCore", size)
    gates = neurons.gating(wiring, bits)
    wiring.connect(wiring.spike_input("s_constant", 1), gates, [2] + [1] * (bits - 1))
    wiring.connect(wiring.spike_input("s_random", 1), gates[1:])
    return wiring.finish_spikes(gates)


def location(bits: int, size: int) -> Circuit:
    return _half_adder("LocationCore", neurons.transfer, "s_location", bits, size)


def carry(bits: int, size: int) -> Circuit:
    return _half_adder("CarryCore", neurons.gating, "s_carry", bits, size)


def _half_adder(
    name: str, kind: Callable[[Wiring, int], np.ndarray], own_port: str, bits: int, size: int
) -> Circuit:
    """The location and carry cores get the same input, in which each is its own `own_port`."""
    wiring = Wiring(name, size)
    own = kind(wiring, bits)
    start, step, held, carried = (
        own if port == own_port else wiring.spike_input(port, bits)
        for port in ("s_start", "s_perturbation", "s_location", "s_carry")
    )
    wiring.connect([start, step, held], own)
    wiring.connect(carried, own, -1)
    wiring.connect(carried[:-1], own[1:])
    return wiring.finish_spikes(own)


def _start(walk: Walk) -> Circuit:
    wiring = Wiring("Start", walk.start.size)
    word = neurons.transfer(wiring, walk.bits)
    load_start(wiring, start_pulse(wiring), word, walk.start.ravel(), _SETTLED - 1)
    return wiring.finish_spikes(word)


def _readout(walk: Walk, timing: Timing) -> Circuit:
    wiring = Wiring("Readout", walk.start.size)
    gates = neurons.gating(wiring, walk.bits)
    output = np.append(gates, neurons.transfer(wiring, 1))
    wiring.connect(wiring.spike_input("s_in", walk.bits), gates)
    wiring.connect(beat(wiring, "beat", start_pulse(wiring), _SETTLED, timing.interval), output)
    return wiring.finish(output, walk.format, timing)


def walkers(walk: Walk) -> Circuit:
    bits, size = walk.bits, walk.start.size
    timing = Timing(_SETTLED + 1, bits + 1, _SETTLED + 1)
    parts = {
        "constant": constant(timing.interval, size),
        "random": random(walk.seed, size),
        "start": _start(walk),
        "perturbation": perturbation(bits, size),
        "location": location(bits, size),
        "carry": carry(bits, size),
        OUTPUT: _readout(walk, timing),
    }
    # A core's port s_<part> takes the output of that part.
    wires = {
        (label, port): "location" if label == OUTPUT else port.removeprefix("s_")
        for label, part in parts.items()
        for port in part.inputs
    }
    return assemble("RandomWalk", parts, wires, timing)
