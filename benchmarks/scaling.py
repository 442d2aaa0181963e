"""How the engine's time and memory change with the size of a job, and with more workers."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from workloads import Row, batch, delay_lines, parallel_batch, peak, seconds, walk

from lava_binops.engine.executors import simulate_on
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate

on_one_thread = partial(simulate, threads=1)


def first_run(job: Job) -> None:
    """A copy of the circuit has no tables yet."""
    on_one_thread(replace(job, circuit=replace(job.circuit)))


def at_ten_times_the_size() -> Iterator[Row]:
    for label, unit, size, make, work in (
        ("64 x 64 serial `MatVec`", "vectors", 10_000, batch, on_one_thread),
        ("10,000 walkers", "steps", 200, partial(walk, 10_000), on_one_thread),
        (
            "10,000 walkers, keeping only the start and the end",
            "steps",
            2000,
            lambda steps: walk(10_000, steps, every=steps),
            on_one_thread,
        ),
        ("100 steps of a walk", "walkers", 100_000, partial(walk, steps=100), on_one_thread),
        ("40 vectors, delayed by 18,900 ticks", "neurons", 30_000, delay_lines, on_one_thread),
        (
            "First run of a parallel `MatVec` with 784 columns",
            "rows",
            10,
            partial(parallel_batch, 500, columns=784),
            first_run,
        ),
    ):
        works = [partial(work, make(count)) for count in (size, 10 * size)]
        small, large = (seconds(work, 2) for work in works)
        sizes = f"{size:,} to {10 * size:,} {unit}"
        yield label, sizes, f"{small:.2f} to {large:.2f} s", " to ".join(map(peak, works))


def on_two_cores() -> Iterator[Row]:
    from distributed import Client, LocalCluster

    jobs = batch(200_000), walk(20_000, 20_000, every=20_000)

    def times(work) -> list[str]:
        return [f"{seconds(partial(work, job), 3, time.perf_counter):.2f} s" for job in jobs]

    yield "One thread, for comparison", *times(on_one_thread)
    yield "Two threads, without `executor=`", *times(partial(simulate, threads=2))
    with ProcessPoolExecutor(2) as pool:
        yield "A `ProcessPoolExecutor` with two workers", *times(partial(simulate_on, pool))
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        yield "A Dask cluster with two workers", *times(partial(simulate_on, client))


def draw_walkers(path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    steps, counts = 400, [10, 100, 500, 2000, 10_000, 100_000]
    for design, ax in zip(("paper", "parallel"), figure.subplots(1, 2, sharey=True), strict=True):
        for bits in (4, 8, 16, 32):
            jobs = [walk(walkers, steps, bits, design, every=steps) for walkers in counts]
            times = [
                seconds(partial(on_one_thread, job, kernel="lanes"), 2) / steps for job in jobs
            ]
            ax.loglog(counts, times, "o-", label=f"{bits} bits")
        ax.set(title=f'design="{design}"', xlabel="walkers", ylabel="CPU seconds a step")
        ax.legend(frameon=False)
        ax.label_outer()
    figure.savefig(path, dpi=100)
