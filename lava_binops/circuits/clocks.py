"""Spikes that a circuit with no input makes for itself."""

import numpy as np

from lava_binops.netlist.wiring import Wiring


def start_pulse(wiring: Wiring) -> np.ndarray:
    """Add a neuron that fires once, at tick 0. Its bias fires it, until another's silences it."""
    pulse, running = wiring.neurons("start", 2, threshold=0)
    wiring.connect(running, pulse, -1)
    return np.array([pulse])


def beat(wiring: Wiring, population: str, pulse: np.ndarray, first: int, period: int) -> np.ndarray:
    """Add a neuron that fires `first` ticks after `pulse`, and then every `period` ticks."""
    neuron = wiring.neurons(population)
    wiring.connect(pulse, neuron, delay=first)
    wiring.connect(neuron, neuron, delay=period)
    return neuron
