"""Exact two's complement arithmetic in spiking neurons, as Lava processes.

The public interface is what this module, `ops`, `proc`, `loihi` and `plots` list in ``__all__``.
"""

import importlib
from types import ModuleType

from lava_binops import bridge  # noqa: F401  (it repairs Lava's import, so it comes first)

# isort: split
from lava_binops import loihi, ops
from lava_binops.backends.lava import run_config
from lava_binops.backends.pynn.network import to_pynn
from lava_binops.backends.run import run
from lava_binops.circuits.heap import BitHeap
from lava_binops.compiler.types import Bool, Int, Noise, Range, UInt
from lava_binops.errors import BinopsError, MismatchWarning, WiringWarning
from lava_binops.fixed_point import quantize
from lava_binops.netlist.builder import Builder
from lava_binops.proc import (
    Adder,
    ArgMax,
    Compare,
    LinearSystem,
    MatVec,
    Maximum,
    Minimum,
    Multiplier,
    Negate,
    Operator,
    Product,
    RandomWalk,
    RateEncoder,
    ReLU,
    Rescale,
    Sequential,
    SpikeCounter,
    StateMachine,
    Subtractor,
    WordDelay,
    WordSink,
    WordSource,
)
from lava_binops.proc.function import synthesize
from lava_binops.proc.network import from_onnx, from_tflite
from lava_binops.proc.saved import load, save
from lava_binops.proofs.proof import Proof, prove
from lava_binops.result import Result

__all__ = [
    "Adder",
    "ArgMax",
    "BinopsError",
    "BitHeap",
    "Bool",
    "Builder",
    "Compare",
    "Int",
    "LinearSystem",
    "MatVec",
    "Maximum",
    "Minimum",
    "MismatchWarning",
    "Multiplier",
    "Negate",
    "Noise",
    "Operator",
    "Product",
    "Proof",
    "RandomWalk",
    "Range",
    "RateEncoder",
    "ReLU",
    "Rescale",
    "Result",
    "Sequential",
    "SpikeCounter",
    "StateMachine",
    "Subtractor",
    "UInt",
    "WiringWarning",
    "WordDelay",
    "WordSink",
    "WordSource",
    "from_onnx",
    "from_tflite",
    "load",
    "loihi",
    "ops",
    "prove",
    "quantize",
    "run",
    "run_config",
    "save",
    "synthesize",
    "to_pynn",
]


def __getattr__(name: str) -> ModuleType:
    if name == "plots":  # loaded on first use, since matplotlib is slow to import
        return importlib.import_module("lava_binops.plots")
    raise AttributeError(f"module 'lava_binops' has no attribute {name!r}")
