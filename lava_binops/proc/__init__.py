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
from lava_binops.proc.multiplier_cores import (
    CarryAddCore,
    ClockCore,
    MultiplexerCore,
    MultiplyCore,
    OnOffCore,
    ResumCore,
)
from lava_binops.proc.process import Operator
from lava_binops.proc.sequential import Sequential
from lava_binops.proc.walk import RandomWalk
from lava_binops.proc.walker_cores import (
    CarryCore,
    ConstantNeuron,
    LocationCore,
    PerturbationCore,
    RandomNeuron,
)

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
    "ReLU",
    "Rescale",
    "ResumCore",
    "Sequential",
    "Subtractor",
    "WordDelay",
    "WordSink",
    "WordSource",
]
