"""Print what every design costs, beside the paper's formulas, published adders and unary coding."""

import random
from collections.abc import Iterator, Sequence

import numpy as np
from tables import print_table

from lava_binops import Adder, MatVec, Multiplier, Operator, Product, RandomWalk, loihi, run
from lava_binops.loihi.report import with_prefix

WIDTHS = (4, 8, 16, 32, 64)
DESIGNS = ("paper", "serial", "parallel")
HEADER = "Design | Latency | Interval | Neurons | Synapses | Spikes | Synaptic ops | Energy (est.)"
CONSTANTS, ITEMS = 5, 20

Row = tuple[object, ...]
rng = random.Random(0)


def words(bits: int, *shape: int) -> np.ndarray:
    values = [rng.getrandbits(bits) - 2 ** (bits - 1) for _ in range(np.prod(shape))]
    return np.array(values, object).reshape(shape)


def measure(processes: Sequence[Operator], *inputs: np.ndarray, walkers: int = 0) -> Row:
    """The largest size and time among the processes, and their mean activity an operation."""
    sizes, activities = [], []
    for process in processes:
        result = run(process, *inputs, steps=1000 if walkers else None, progress=False)
        joules = loihi.fit(process, "loihi1", result).joules
        sizes.append((process.latency, process.interval, *process.cost))
        counts = np.array([result.spikes, result.synaptic_ops]) / result.operations
        activities.append((*counts, joules))
    latency, interval, *cost = np.max(sizes, axis=0).tolist()
    *counts, joules = np.array([*cost, *np.mean(activities, axis=0)]) / (walkers or 1)
    return latency, interval, *counts, with_prefix(joules, "J")


def formulas(n: int, rows: int = 1) -> Row:
    """The paper's figures, where n is its log X, or for an inner product Q log X."""
    neurons, crossbar = 3 * n + 1.5 * n**2, 2 * n + 2 * n**2 + 4.5 * n**3
    return "*paper's formulas*", n * (n - 1) + 4, None, rows * neurons, rows * crossbar, *[None] * 3


def unary(spikes: np.ndarray) -> Row:
    return "*unary coding*", *[None] * 4, float(np.mean(spikes)), None, None


def multipliers() -> Iterator[Row]:
    for bits in WIDTHS:
        constants, x = words(bits, CONSTANTS), words(bits, ITEMS)
        constants = np.append(constants, ~constants)  # the paper's cost turns on their set bits
        yield bits, *formulas(2 * bits)
        for design in DESIGNS:
            yield bits, design, *measure([Multiplier(c, bits, design=design) for c in constants], x)
        yield bits, *unary(abs(np.outer(constants, x)))


def matrices() -> Iterator[Row]:
    for size in (4, 16, 64):
        weights, x = words(8, size, size), words(8, ITEMS, size)
        yield f"{size} x {size}", *formulas(size * 16, rows=size)
        for design in DESIGNS if size < 64 else DESIGNS[1:]:  # the paper's is too large to build
            yield f"{size} x {size}", design, *measure([MatVec(weights, design=design)], x)
        yield f"{size} x {size}", *unary(abs(x @ weights.T).sum(axis=1))


def two_operands() -> Iterator[Row]:
    for n in WIDTHS:
        a, b = words(n, 2, 10 * ITEMS)
        yield n, "`Product`", *measure([Product(n)], a, b)
        yield n, "`Adder`", *measure([Adder(n)], a, b)
        # Name, ticks, neurons and widest word: see docs/costs.md for the sources.
        for name, ticks, neurons, widest in (
            ("sequential", n + 1, 2 * n, 62),
            ("DCTA2", 2, 2 * n, 16),
            ("DCTA3", 3, 4 * n, 42),
            ("streaming", n + 2, 4, n),
        ):
            if n <= widest:
                yield n, f"*{name} adder*", ticks, None, neurons, *[None] * 4


def walks() -> Iterator[Row]:
    for n in WIDTHS:
        yield n, "*paper's formulas*", None, n + 1, 2 + 3 * n, 2 * n + 8 * n**2, *[None] * 3
        for design in ("paper", "parallel"):
            walk = RandomWalk(256, n, seed=0, design=design)
            yield n, design, *measure([walk], walkers=256)


if __name__ == "__main__":
    print_table("Multiplier", f"Bits | {HEADER}", multipliers())
    print_table("MatVec, 8 bits", f"Shape | {HEADER}", matrices())
    print_table("Product and Adder", f"Bits | {HEADER}", two_operands())
    print_table("RandomWalk, for one walker and one step", f"Bits | {HEADER}", walks())
