"""A short tour of the library, in which every answer is checked."""

import numpy as np

from lava_binops.backends.run import run
from lava_binops.compiler.types import Int
from lava_binops.proc import MatVec, Multiplier, Operator
from lava_binops.proc.function import synthesize


def demo() -> bool:
    """Print the tour, and return whether every answer was exact."""
    print("Every answer below is decoded from the spikes of simulated neurons.")
    exact = all([_multiply(), _matrix(), _function()])
    print("\nEvery answer is exact." if exact else "\nSome answers are WRONG. Please report this.")
    return exact


def _multiply() -> bool:
    print("\nMultiply an 8-bit integer by -7, in Lava's runtime.")
    exact = True
    for design in ("paper", "serial", "parallel"):
        multiplier = Multiplier(-7, design=design)
        product = run(multiplier, 13, backend="lava").values
        _report(design, multiplier, f"-7 x 13 = {product}")
        exact &= product == -7 * 13
    return exact


def _matrix() -> bool:
    print("\nMultiply 100 random vectors by a 16 x 16 int8 matrix, on the built-in simulator.")
    weights, vectors = np.split(np.random.default_rng(0).integers(-128, 128, (116, 16)), [16])
    exact = True
    for design in ("compact", "serial", "parallel"):
        exact &= _compare(design, MatVec(weights, design=design), vectors, vectors @ weights.T)
    return exact


def _function() -> bool:
    print("\nTurn a NumPy function of 8 integers into a circuit: np.sort(np.abs(x) // 3)")

    def function(x: np.ndarray) -> np.ndarray:
        return np.sort(np.abs(x) // 3)

    vectors = np.random.default_rng(0).integers(-128, 128, (100, 8))
    return _compare("parallel", synthesize(function, Int(8, 8)), vectors, function(vectors))


def _compare(design: str, process: Operator, inputs: np.ndarray, expected: np.ndarray) -> bool:
    equal = run(process, inputs).values == expected
    _report(design, process, f"{equal.sum():,} of {equal.size:,} results equal NumPy's")
    return bool(equal.all())


def _report(design: str, process: Operator, outcome: str) -> None:
    neurons, synapses = process.cost
    print(
        f"  {design + ' design:':<17}{neurons:>5,} neurons, {synapses:>6,} synapses, "
        f"{process.latency:>3} ticks to answer. {outcome}",
        flush=True,
    )
