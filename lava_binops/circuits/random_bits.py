"""Random spikes from a linear-feedback shift register that lives in synaptic delays.

The stream is ``s(t) = s(t - 18) ^ s(t - 35) ^ s(t - 47) ^ s(t - 61)``. Its polynomial is
irreducible, and 2**61 - 1 is prime, so the stream has that period however often it is read.
With only two taps, some triples of bits would depend on each other, which would skew a walk.
"""

import numpy as np

from lava_binops.netlist.wiring import Wiring

SEGMENTS = (18, 17, 12, 14)  # the delays between taps
FIRST_TICK = 1  # of the stream

_LOADED = max(SEGMENTS)  # the tick at which the last seed bit is in
_LOADERS = _LOADED // 2  # a loader has two synapses to a tap


def draw_states(seed: int, count: int) -> np.ndarray:
    """Derive `count` unrelated register states, none of them zero, from one seed."""
    raw = np.random.PCG64(seed).random_raw(count)
    return raw % np.uint64(2 ** sum(SEGMENTS) - 1) + np.uint64(1)


def seed_loaders(wiring: Wiring, pulse: np.ndarray) -> np.ndarray:
    """Add the neurons that all registers share for loading: number k fires at tick k."""
    later = wiring.neurons("seed", _LOADERS - 1)
    wiring.connect(pulse, later, delay=np.arange(1, _LOADERS))
    return np.concatenate([pulse, later])


def random_neuron(wiring: Wiring, population: str, loaders: np.ndarray, states: np.ndarray) -> int:
    """Add a neuron that fires on half of all ticks. `states` has a register state a copy."""
    stream = wiring.neurons(population)
    taps = np.concatenate([stream, wiring.neurons("register", len(SEGMENTS) - 1)])
    lengths = np.array(SEGMENTS)
    wiring.connect(taps[:-1], taps[1:], delay=lengths[:-1])

    # The parity of four bits is their sum, less two for each pair among them.
    wiring.connect(taps, stream, delay=lengths)
    for threshold in (2, 4):
        pair = wiring.neurons("parity", threshold=threshold)
        wiring.connect(taps, pair, delay=lengths - 1)
        wiring.connect(pair, stream, -2)

    for tap, length in zip(taps, SEGMENTS, strict=True):
        for tick in range(_LOADED - length + 1, _LOADED + 1):
            loader = (tick - 1) % _LOADERS
            wiring.switch(loaders[loader], tap, 1, tick - loader, states & np.uint64(1))
            states = states >> np.uint64(1)
    return int(stream[0])
