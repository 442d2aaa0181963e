"""Count what every design costs, print the tables, and bring docs/costs.md up to date."""

import random
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import gallery
import numpy as np
from programs import FUNCTIONS, LAYER, MACHINES, rescaled_layer
from tables import split_at_table, table_lines

from lava_binops import (
    Adder,
    LinearSystem,
    MatVec,
    Multiplier,
    Operator,
    Product,
    RandomWalk,
    loihi,
    run,
)
from lava_binops.loihi.report import with_prefix

PAGE = Path(__file__).parents[1] / "docs" / "costs.md"
WIDTHS = (4, 8, 16, 32, 64)
DESIGNS = ("paper", "serial", "parallel", "compact", "membrane")
COSTS = (
    "Latency | Interval | Neurons | Synapses | Spikes | Synaptic ops | Energy (est.) | Time (est.)"
)
HEADER = f"Design | {COSTS}"
CONSTANTS = 5
# A run has enough operations that its start and its end hardly count.
LEAST_OPERATIONS, LEAST_TICKS = 20, 500
ITEMS = LEAST_TICKS  # for a circuit that takes one on every tick

Row = tuple[object, ...]


def words(bits: int, *shape: int) -> np.ndarray:
    rng = random.Random(f"{bits} {shape}")  # so that no row depends on those before it
    values = [rng.getrandbits(bits) - 2 ** (bits - 1) for _ in range(np.prod(shape))]
    return np.array(values, object).reshape(shape)


def measure(processes: Sequence[Operator], *inputs: np.ndarray, walkers: int = 0) -> Row:
    """The largest size and time among the processes, and their mean activity an operation."""
    sizes, activities = [], []
    for process in processes:
        count = max(LEAST_OPERATIONS, LEAST_TICKS // process.interval)
        batch = [port[:count] for port in inputs]
        result = run(process, *batch, steps=None if inputs else 1000, progress=False)
        estimate = loihi.fit(process, "loihi1", result)
        sizes.append((process.latency, process.interval, *process.cost))
        counts = np.array([result.spikes, result.synaptic_ops]) / result.operations
        activities.append((*counts, estimate.joules, estimate.seconds))
    latency, interval, *cost = np.max(sizes, axis=0).tolist()
    *activity, seconds = np.mean(activities, axis=0)
    *counts, joules = np.array([*cost, *activity]) / (walkers or 1)
    return latency, interval, *counts, with_prefix(joules, "J"), with_prefix(seconds, "s")


def formulas(n: int, rows: int = 1) -> Row:
    """The paper's figures, where n is its log X, or for an inner product Q log X."""
    neurons, crossbar = 3 * n + 1.5 * n**2, 2 * n + 2 * n**2 + 4.5 * n**3
    return "*paper's formulas*", n * (n - 1) + 4, None, rows * neurons, rows * crossbar


def unary(spikes: np.ndarray) -> Row:
    return "*unary coding*", *[None] * 4, float(np.mean(spikes))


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


def layer() -> Iterator[Row]:
    """A layer of a network, where synapse memory is what fills a chip."""
    weights, x = words(8, 64, 784), words(8, ITEMS, 784)
    for design in ("serial", "compact", "membrane"):
        process = MatVec(weights, design=design)
        share = f"{process.cost.synapses / weights.size:.1f}"
        yield design, *measure([process], x), share, loihi.fit(process, "loihi2").cores


def rescaled() -> Iterator[Row]:
    """Products whose results are narrow, which is what the membrane design is for."""
    x = words(8, ITEMS, 64)
    for design in DESIGNS[1:]:
        yield "`ops.rescale(W @ x, 10, 8)`", design, *measure([rescaled_layer(design)], x)
    for design in ("serial", "membrane"):
        system = LinearSystem(LAYER, x[0], 8, shift=8, design=design)
        yield "`LinearSystem`, with a shift of 8", design, *measure([system])


def two_operands() -> Iterator[Row]:
    for n in WIDTHS:
        a, b = words(n, 2, ITEMS)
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
                yield n, f"*{name} adder*", ticks, None, neurons


def walks() -> Iterator[Row]:
    for n in WIDTHS:
        yield n, "*paper's formulas*", None, n + 1, 2 + 3 * n, 2 * n + 8 * n**2
        for design in ("paper", "parallel"):
            walk = RandomWalk(256, n, seed=0, design=design)
            yield n, design, *measure([walk], walkers=256)


def programs(builders: Mapping[str, Callable[[], Operator]]) -> Iterator[Row]:
    draw = np.random.default_rng(0).integers
    for label, build in builders.items():
        process = build()
        ports = process.circuit.inputs.values()
        inputs = [draw(*port.range, (ITEMS, *port.shape), endpoint=True) for port in ports]
        yield label, *measure([process], *inputs)


#: The heading of each table, the names of its columns, and what yields its rows.
TABLES: dict[str, tuple[str, Callable[[], Iterator[Row]]]] = {
    "Multipliers": (f"Bits | {HEADER}", multipliers),
    "Matrices": (f"Shape | {HEADER}", matrices),
    "A layer of a network": (f"{HEADER} | Synapses per weight | Loihi 2 cores (est.)", layer),
    "Rescaled products": (f"Work | {HEADER}", rescaled),
    "Products and sums of two words": (f"Bits | Circuit | {COSTS}", two_operands),
    "Random walks": (f"Bits | {HEADER}", walks),
    "Functions": (f"Function | {COSTS}", lambda: programs(FUNCTIONS)),
    "Machines": (f"Machine | {COSTS}", lambda: programs(MACHINES)),
    "What they cost": (f"Function | {COSTS}", lambda: programs(gallery.GALLERY)),
}


def page_of(title: str) -> Path:
    return gallery.PAGE if title == "What they cost" else PAGE


def counted(title: str) -> str:
    header, rows = TABLES[title]
    return "\n".join(table_lines(header, rows()))


if __name__ == "__main__":
    for title in sys.argv[1:] or TABLES:
        table = counted(title)
        print(f"\n### {title}\n\n{table}", flush=True)
        before, _, after = split_at_table(page_of(title).read_text("utf-8"), title)
        page_of(title).write_text(before + table + after, "utf-8")
