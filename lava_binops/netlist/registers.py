"""How a circuit's integers sit in Loihi's registers, and the check that they fit.

Every weight is doubled, because Loihi drops the lowest bit of signed weights. Every neuron has
the same `VTH`, and its bias sets its threshold. A summed input that is one short of the
threshold then gives the voltage 0, and one that reaches it gives 128: the neuron fires above
64, midway between the two.
"""

import numpy as np

from lava_binops.errors import IllegalCircuitError
from lava_binops.netlist.circuit import HEAVY, Circuit, Leak
from lava_binops.words import first_outside

WEIGHT_SCALE = 2
VTH = 1
BIAS_EXP = 7
DU = 4095  # Lava adds one, so no current is kept
DV_FORGET = 4096
DV_FORGET_ON_CHIP = 4095  # the end of the register's documented range
DV_KEEP = 0
DV_HALVE = 2048
HEAVY_EXP = HEAVY.bit_length() - 1  # the `weight_exp` of heavy synapses

MAX_WEIGHT = 127
MAX_HEAVY = MAX_WEIGHT * HEAVY
MAX_DELAY = 63  # a connection's own tick, and 62 more
MAX_INPUT = (2**15 - 1) // WEIGHT_SCALE
MAX_BIAS = 2**12 - 1
MAX_VOLTAGE = 2**23 - 1

#: How far a sum may fall below the greatest one that does not fire. With dv=4095 a 4096th of
#: the voltage survives each tick, and this keeps that remainder inside the margin of 64.
MAX_SHORTFALL = 2047


def bias_mantissa(circuit: Circuit) -> np.ndarray:
    return 1 - circuit.threshold


def voltage_decay(circuit: Circuit, forget: int = DV_FORGET) -> np.ndarray:
    """Each neuron's `dv`, where that of a neuron that keeps nothing is `forget`."""
    return np.select([circuit.integrates, circuit.halves], [DV_KEEP, DV_HALVE], forget)


def input_range(circuit: Circuit) -> tuple[np.ndarray, np.ndarray]:
    """Each neuron's least and greatest summed input on one tick, whatever fires."""
    least, greatest = np.zeros((2, circuit.neurons), np.int64)
    for _, targets, weights, _ in (circuit.synapses, circuit.switches):
        step = max(1 << 18, circuit.neurons)  # counting takes 16 bytes a synapse
        for first in range(0, len(targets), step):
            target = targets[first : first + step].astype(np.intp)
            weight = weights[first : first + step]
            for bound, part in ((least, np.minimum(weight, 0)), (greatest, np.maximum(weight, 0))):
                bound += np.bincount(target, part, circuit.neurons).astype(np.int64)
    return least, greatest


def check_legal(circuit: Circuit) -> None:
    """Refuse a circuit that any input could push out of Loihi's ranges.

    The current is at most 2**21 and is never kept, and the bias is at most 2**19, so these
    rules also keep both inside the 24-bit state. A voltage that halves stays within twice the
    current, which is half of what the state holds.
    """

    def require(rule: str, values: np.ndarray, low: int, high: int, at: np.ndarray) -> None:
        if (index := first_outside(values, low, high)) is not None:
            population = circuit.population_names[circuit.population[at[index]]]
            raise IllegalCircuitError(
                f"{circuit.name} is not legal on Loihi: a neuron of {population!r} has {rule} of "
                f"{values[index]}, outside {low} to {high}. Spread that work over more neurons, "
                "as BitHeap does."
            )

    for synapses in (circuit.synapses, circuit.switches):
        _, target, weight, _ = synapses.select(synapses.heavy)
        light = ~circuit.halves[target] | (weight.astype(np.int64) % HEAVY != 0)
        require("a weight", weight[light], -MAX_WEIGHT, MAX_WEIGHT, target[light])
        require("a heavy weight", weight, -MAX_HEAVY, MAX_HEAVY, target)
        require("a delay", synapses.delay, 1, MAX_DELAY, synapses.target)

    every = np.arange(circuit.neurons)
    least, greatest = input_range(circuit)
    require("a summed input", least, -MAX_INPUT, MAX_INPUT, every)
    require("a summed input", greatest, -MAX_INPUT, MAX_INPUT, every)
    require("a threshold", circuit.threshold, 1 - MAX_BIAS, 1 + MAX_BIAS, every)

    # Any other threshold is a bias, which would add up from tick to tick.
    keeps, forgets = every[circuit.leak != Leak.ALL], every[circuit.leak == Leak.ALL]
    require("a lasting voltage and a threshold", circuit.threshold[keeps], 1, 1, keeps)
    shortfall = np.maximum(circuit.threshold - 1 - least, 0)[forgets]
    require("a worst-case shortfall from its threshold", shortfall, 0, MAX_SHORTFALL, forgets)
