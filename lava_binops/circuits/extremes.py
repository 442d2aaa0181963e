"""A circuit that works at the limits of the chip's registers, for the self-test."""

import numpy as np

from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.registers import MAX_BIAS, MAX_DELAY, MAX_INPUT, MAX_SHORTFALL, MAX_WEIGHT
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

#: For each neuron under test: the weight of the input a, that of the input b, and the threshold.
NEURONS = (
    (MAX_WEIGHT, 1, MAX_WEIGHT + 1),
    (-MAX_WEIGHT, MAX_WEIGHT, 1),
    (MAX_INPUT, 0, MAX_SHORTFALL + 1),
    (MAX_SHORTFALL, 1, MAX_SHORTFALL + 1),
    (1 - MAX_BIAS, -1, 1 - MAX_BIAS),
    (-MAX_BIAS - MAX_SHORTFALL, 0, 1 - MAX_BIAS),
)


def extremes() -> Circuit:
    """Take the one-bit words a and b. Give whether each of `NEURONS` fires, and then a itself."""
    wiring = Wiring("Extremes")
    a, b, strobe = wiring.input("s_in", Format.words(1, 2))
    # A large sum comes from many neurons that each repeat a, as it does in a real circuit.
    repeats = wiring.neurons("repeat", -(-MAX_INPUT // MAX_WEIGHT))
    wiring.connect(a, repeats)
    answers = wiring.neurons(OUTPUT, len(NEURONS), threshold=2)
    for (of_a, of_b, threshold), answer in zip(NEURONS, answers, strict=True):
        neuron = wiring.neurons("extreme", threshold=threshold)
        shares = np.clip(abs(of_a) - MAX_WEIGHT * np.arange(len(repeats)), 0, MAX_WEIGHT)
        wiring.connect(repeats[shares > 0], neuron, np.sign(of_a) * shares[shares > 0])
        if of_b:
            wiring.connect(b, neuron, of_b, delay=2)
        wiring.connect(neuron, answer, delay=MAX_DELAY - 2)
    wiring.connect(strobe, answers, delay=MAX_DELAY)
    rest = wiring.neurons(OUTPUT, 2)
    wiring.connect([a, strobe], rest, delay=MAX_DELAY)
    timing = Timing(MAX_DELAY, 1, MAX_DELAY)
    return wiring.finish(np.append(answers, rest), Format.words(1, len(NEURONS) + 1), timing)
