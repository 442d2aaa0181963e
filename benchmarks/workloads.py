"""The jobs that the engine is timed on, and the ways of measuring them."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from lava_binops import MatVec, Operator, RandomWalk
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

Row = tuple[object, ...]


def random_bytes(*shape: int) -> np.ndarray:
    return np.random.default_rng(shape).integers(-128, 128, shape)


PRODUCT = MatVec(random_bytes(64, 64))


def batch(items: int, product: Operator = PRODUCT) -> Job:
    return Job(
        product.circuit, {"s_in": random_bytes(items, product.circuit.inputs["s_in"].size)}, items
    )


def parallel_batch(items: int, rows: int, columns: int) -> Job:
    return batch(items, MatVec(random_bytes(rows, columns), design="parallel"))


def walk(walkers: int, steps: int, bits: int = 16, design: str = "parallel", every: int = 1) -> Job:
    circuit = RandomWalk(walkers, bits, seed=0, design=design).circuit
    return Job(circuit, {}, steps + 1, every=every)


def delay_lines(neurons: int) -> Job:
    """40 items through chains of 300 relays, which are silent on most ticks."""
    wiring, format_, ticks = Wiring("Late"), Format(10, (neurons // 3000,)), 300 * MAX_DELAY
    output = wiring.neurons(OUTPUT, format_.lines)
    wiring.connect(wiring.input("s_in", format_), output, delay=ticks)
    circuit = wiring.finish(output, format_, Timing(ticks, ticks, ticks))
    return Job(circuit, {"s_in": random_bytes(40, format_.size)}, 40)


def seconds(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> float:
    """The quickest of a few runs, which leaves out a first one that compiles."""
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def on_one_core(job: Job, kernel: str | None = None) -> tuple[float, int]:
    """The engine's CPU seconds and spikes."""
    work = partial(simulate, job, kernel=kernel, threads=1)
    spikes, _ = work().activity
    return seconds(work), spikes


def peak(work: Callable[[], object]) -> str:
    """The most memory that the work allocates at once, its result included."""
    tracemalloc.start()
    work()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{size / 2**20:,.0f} MiB"
