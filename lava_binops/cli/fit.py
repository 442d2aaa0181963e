"""The command `fit`: estimates for a circuit, from a run on random inputs."""

import numpy as np

from lava_binops.backends.run import run
from lava_binops.bridge.process import CircuitProcess
from lava_binops.loihi import fit
from lava_binops.loihi.chips import CHIPS
from lava_binops.words import Format

_MOST_OPERATIONS = 100
_MOST_WORK = 10**10  # synapses times ticks, so that a large network runs only a few inputs


def print_fit(process: CircuitProcess, chip: str | None) -> None:
    circuit, rng = process.circuit, np.random.default_rng(0)
    interval = circuit.timing.interval if circuit.timing else 1
    count = min(2 + _MOST_WORK // max(circuit.cost.synapses * interval, 1), _MOST_OPERATIONS)
    inputs = [
        _random_words(port, count, rng)
        if circuit.timing and port.strobed
        else rng.integers(2, size=(count * interval, port.lines))
        for port in circuit.inputs.values()
    ]
    result = run(process, *inputs, steps=None if inputs else count)
    print(*(fit(process, name, result) for name in ([chip] if chip else CHIPS)), sep="\n\n")
    basis = "operations on random inputs" if inputs else "steps"
    print(f"\nEnergy and time are estimated from the spikes of {count} simulated {basis}.")


def _random_words(port: Format, count: int, rng: np.random.Generator) -> np.ndarray:
    words = port.unpack(rng.integers(2**16, size=(count, port.limbs)).astype(np.uint16))
    if port.bounds:
        low, high = port.bounds
        words = words.astype(object) % (high - low + 1) + low
    return words.reshape(count, *port.shape)
