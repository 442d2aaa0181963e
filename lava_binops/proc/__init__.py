"""Lava Processes: the operators, the paper's cores, and the ways in and out."""

from lava_binops.proc.elementwise import (
    Adder,
    ArgMax,
    Compare,
    Maximum,
    Minimum,
    Negate,
    Product,
    ReLU,
    Rescale,
    Subtractor,
    WordDelay,
)
from lava_binops.proc.io import WordSink, WordSource
from lava_binops.proc.linear import LinearSystem, MatVec, Multiplier
from lava_binops.proc.machine import StateMachine
from lava_binops.proc.operator import Operator
from lava_binops.proc.paper.multiplier import (
    CarryAddCore,
    ClockCore,
    MultiplexerCore,
    MultiplyCore,
    OnOffCore,
    ResumCore,
)
from lava_binops.proc.paper.walker import (
    CarryCore,
    ConstantNeuron,
    LocationCore,
    PerturbationCore,
    RandomNeuron,
)
from lava_binops.proc.rates import RateEncoder, SpikeCounter
from lava_binops.proc.sequential import Sequential
from lava_binops.proc.walk import RandomWalk

__all__ = [
    "Adder",
    "ArgMax",
    "CarryAddCore",
    "CarryCore",
    "ClockCore",
    "Compare",
    "ConstantNeuron",
    "LinearSystem",
    "LocationCore",
    "MatVec",
    "Maximum",
    "Minimum",
    "MultiplexerCore",
    "Multiplier",
    "MultiplyCore",
    "Negate",
    "OnOffCore",
    "Operator",
    "PerturbationCore",
    "Product",
    "RandomNeuron",
    "RandomWalk",
    "RateEncoder",
    "ReLU",
    "Rescale",
    "ResumCore",
    "Sequential",
    "SpikeCounter",
    "StateMachine",
    "Subtractor",
    "WordDelay",
    "WordSink",
    "WordSource",
]
