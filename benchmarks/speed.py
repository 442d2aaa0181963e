"""Measure the engine beside Brian2 and stock Lava, and how it scales. It needs a C++ compiler."""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from brian_peer import run_in_brian
from machine_limit import floors
from matplotlib.figure import Figure
from scipy import sparse
from tables import print_table

from lava_binops import MatVec, RandomWalk, run, run_config
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate

from lava.magma.core.run_conditions import RunSteps
from lava.proc.io import sink, source

FIGURE = Path(__file__).parents[1] / "docs" / "images" / "walk-scaling.png"

Row = tuple[object, ...]
rng = np.random.default_rng(0)
PRODUCT, X = MatVec(rng.integers(-128, 128, (64, 64))), rng.integers(-128, 128, (100_000, 64))


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The quickest of a few runs, which leaves out a first one that compiles."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak(work: Callable[[], object]) -> str:
    """The most memory that the work allocates at once, its result included."""
    tracemalloc.start()
    work()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{size / 2**20:,.0f} MiB"


def batch(items: int) -> Job:
    return Job(PRODUCT.circuit, {"s_in": X[:items]}, items)


def walk(walkers: int, steps: int, bits: int = 16, design: str = "parallel") -> Job:
    return Job(RandomWalk(walkers, bits, seed=0, design=design).circuit, {}, steps + 1)


def one_stream(items: int = 1000) -> Callable[[], object]:
    return partial(simulate, batch(items), kernel="events", threads=1)


def seconds_a_tick(run_items: Callable[[int], object], few: int, many: int, repeats: int) -> float:
    """The slope between a short run and a long one, which leaves out Lava's start and stop."""
    short, long = (seconds(partial(run_items, items), repeats) for items in (few, many))
    return (long - short) / ((many - few) * PRODUCT.interval)


def in_lava(backend: str, items: int) -> None:
    assert (run(PRODUCT, X[:items], backend=backend).values == simulate(batch(items)).values).all()


def bare_pair(items: int) -> None:
    sender = source.RingBuffer(data=np.zeros((*PRODUCT.s_in.shape, 1), int))
    sender.s_out.connect(sink.RingBuffer(shape=PRODUCT.s_in.shape, buffer=1).a_in)
    with sender:
        sender.run(RunSteps(items * PRODUCT.interval), run_config("lava"))


def against_peers() -> Iterator[Row]:
    for label, job, options in (
        ("64 x 64 `MatVec`, a stream of 1,000", batch(1000), [{"kernel": "events", "threads": 1}]),
        ("the same, a batch of 10,000", batch(10_000), [{"threads": 1}, {}]),
        ("10,000 16-bit walkers, 1,000 steps", walk(10_000, 1000), [{"threads": 1}, {}]),
    ):
        theirs, spikes = run_in_brian(job, repeats=2)
        for option in options:
            work = partial(simulate, job, **option)
            assert work().activity[0] == spikes, "Brian2 counted other spikes"
            ours, cores = seconds(work), option.get("threads", os.cpu_count())
            yield (
                label,
                cores,
                f"{ours:.3f} s",
                f"Brian2: {theirs:.1f} s",
                f"{theirs / ours:.1f}",
                peak(work),
            )

    engine = seconds(one_stream()) / batch(1000).ticks
    stock = seconds_a_tick(partial(in_lava, "primitives"), 1, 9, repeats=2)
    yield (
        "64 x 64, one stream",
        1,
        rate(engine),
        f"`primitives`: {rate(stock)}",
        stock / engine,
        None,
    )
    model = seconds_a_tick(partial(in_lava, "lava"), 5, 205, repeats=3)
    bare = seconds_a_tick(bare_pair, 5, 205, repeats=3)
    yield (
        "64 x 64, `lava` backend",
        None,
        rate(model),
        f"source to sink: {rate(bare)}",
        f"{bare / model:.2f}",
        None,
    )


def rate(seconds_a_tick: float) -> str:
    return f"{1 / seconds_a_tick:,.0f} ticks/s"


def at_ten_times_the_size() -> Iterator[Row]:
    def dense(rows: int, design: str = "serial") -> Callable[[], object]:
        return partial(MatVec, rng.integers(-128, 128, (rows, 784)), design=design)

    def tridiagonal(rows: int) -> Callable[[], object]:
        return partial(MatVec, sparse.diags([1, -2, 1], [-1, 0, 1], (rows, rows), dtype=int))

    for label, size, make in (
        ("Run 64 x 64: vectors", 10_000, lambda items: partial(simulate, batch(items))),
        ("Run 10,000 walkers: steps", 200, lambda steps: partial(simulate, walk(10_000, steps))),
        ("Run 100 steps: walkers", 100_000, lambda walkers: partial(simulate, walk(walkers, 100))),
        ("Build dense int8, 784 wide, serial: rows", 26, dense),
        ("Build the same, parallel: rows", 26, partial(dense, design="parallel")),
        ("Build tridiagonal, serial: rows", 1000, tridiagonal),
    ):
        works = make(size), make(10 * size)
        small, large = (seconds(work, 3 if label.startswith("Run") else 1) for work in works)
        yield (
            label,
            f"{size:,} to {10 * size:,}",
            f"{small:.2f} to {large:.2f} s",
            " to ".join(map(peak, works)),
        )


def against_the_machine() -> Iterator[Row]:
    lanes = partial(simulate, batch(10_000), threads=1)
    for kernel, floor, actual in zip(
        ("event", "lane"),
        floors(PRODUCT, X),
        (seconds(one_stream()) / 1000, seconds(lanes) / 10_000),
        strict=True,
    ):
        yield kernel, f"{actual * 1e6:.1f} us", f"{floor * 1e6:.1f} us", f"{actual / floor:.1f}"


def draw_scaling() -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    counts = [10, 100, 1000, 10_000, 100_000]
    for design, ax in zip(("paper", "parallel"), figure.subplots(1, 2, sharey=True), strict=True):
        for bits in (4, 8, 16, 32):
            jobs = [walk(walkers, 200, bits, design) for walkers in counts]
            times = [seconds(partial(simulate, job, kernel="lanes"), 2) / 200 for job in jobs]
            ax.loglog(counts, times, "o-", label=f"{bits} bits")
        ax.set(
            title=f"{design} design, on the CPU engine", xlabel="walkers", ylabel="seconds a step"
        )
        ax.legend(frameon=False)
        ax.label_outer()
    figure.savefig(FIGURE, dpi=100)


if __name__ == "__main__":
    print_table(
        "Against peers", "Work | Cores | Ours | Peer | Ratio | Peak memory", against_peers()
    )
    print_table(
        "At ten times the size", "Work | Size | Time | Peak memory", at_ten_times_the_size()
    )
    print_table(
        "Against the machine",
        "Kernel | A vector | Its additions alone | Ratio",
        against_the_machine(),
    )
    command = [sys.executable, "-m", "lava_binops", "multiply", "-7", "13"]
    answer = seconds(partial(subprocess.run, command, check=True, capture_output=True))
    print(f"\n`lava-binops multiply -7 13` answers in {answer:.1f} s.")
    draw_scaling()
