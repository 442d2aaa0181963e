"""Published limits and costs of the chips. docs/estimates.md says how far each can be trusted."""

import math
from typing import NamedTuple


class Chip(NamedTuple):
    """The limits of one core, infinite where none is published, and the cores of a chip."""

    title: str
    cores: int
    neurons: int
    synapse_bits: int
    axons_in: float
    axons_out: float
    accumulators: float  #: a neuron takes one for each tick of delay, rounded up to a power of two
    source: str

    @property
    def bits_a_synapse(self) -> int:
        """Our assumption for a sparse synapse: its weight, its delay and its target's index."""
        return 8 + 6 + (self.neurons - 1).bit_length()


DAVIES = "Davies et al., IEEE Micro 38(1), 2018"
CHIPS = {
    "loihi1": Chip(
        "Loihi 1", 128, 1024, 2**20, 4096, 4096, 8192,
        f"{DAVIES}; delays as in Fugu's Loihi backend",
    ),
    "loihi2": Chip(
        "Loihi 2", 120, 8192, 2**20, math.inf, math.inf, math.inf,
        "Intel's Loihi 2 technology brief; 120 cores a chip as in Lava 0.10's compiler",
    ),
}  # fmt: skip


class Price(NamedTuple):
    joules: float
    seconds: float


# Loihi 1, before silicon. We found no such table for Loihi 2.
SYNAPTIC_OP = Price(23.6e-12, 3.5e-9)
ACTIVE_UPDATE = Price(81e-12, 8.4e-9)
IDLE_UPDATE = Price(52e-12, 5.3e-9)
BARRIER_SECONDS = {4: 113e-9, 128: 465e-9}  # by the cores in use
