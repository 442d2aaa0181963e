"""Published limits and costs of the chips. docs/estimates.md says how far each can be trusted."""

import math
from typing import NamedTuple


class Chip(NamedTuple):
    """The cores of a chip, and the limits of one core. One that is not published is infinite."""

    title: str
    cores: int
    neurons: int
    synapse_bits: int
    source: str
    axons_in: float = math.inf
    axons_out: float = math.inf
    #: A neuron takes one accumulator for each tick of delay, rounded up to a power of two.
    accumulators: float = math.inf
    #: The synapses from one source into a core share a header, and are stored in whole words.
    header_bits: int = 0
    word_bits: int = 1

    @property
    def index_bits(self) -> int:
        """What a sparse synapse takes to name its target."""
        return (self.neurons - 1).bit_length()


LOIHI1 = Chip(
    "Loihi 1",
    cores=128,
    neurons=1024,
    synapse_bits=2**20,
    source="Davies et al. (IEEE Micro, 2018), Fugu and nengo-loihi",
    axons_in=4096,
    axons_out=4096,
    accumulators=8192,
    header_bits=10,
    word_bits=64,
)
LOIHI2 = Chip(
    "Loihi 2",
    cores=120,
    neurons=8192,
    synapse_bits=12_000 * 64,
    source="Intel's technology brief, Lava's compiler and the logs in lava-dl",
)
CHIPS = {"loihi1": LOIHI1, "loihi2": LOIHI2}


class Price(NamedTuple):
    joules: float
    seconds: float


# The model of Loihi 1 in SANA-FE 2.2.9. We found no such table for Loihi 2.
SPARSE_SYNAPSE = Price(33.6e-12, 4.7e-9)
DENSE_SYNAPSE = Price(35.5e-12, 3.8e-9)
NEURON_ACCESS = Price(51.2e-12, 6.0e-9)
NEURON_UPDATE = Price(21.6e-12, 3.7e-9)
SPIKE = Price(69.3e-12, 30e-9)
MESSAGE_OUT = Price(111e-12, 5.1e-9)
MESSAGE_IN = Price(0.0, 16e-9)

_CORES_A_TILE = 4
_BARRIER_SECONDS = {1: 0.6e-6, 2: 1.0e-6, 4: 1.4e-6, 29: 1.8e-6}  # from this many tiles on


def barrier_seconds(cores: int) -> float:
    """The time that the cores take to agree that a tick is over."""
    tiles = math.ceil(cores / _CORES_A_TILE)
    return max(seconds for least, seconds in _BARRIER_SECONDS.items() if tiles >= least)
