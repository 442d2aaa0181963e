"""Run a job on all cores."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event, Lock

from lava_binops.engine.job import Job, Outcome
from lava_binops.engine.kernel import MEMORY
from lava_binops.engine.pieces import Runner
from lava_binops.engine.plan import JobPlan, carry_out
from lava_binops.progress import Progress, unwatched

_ALL_MEMORY = 4 * MEMORY  # for the spikes of all threads, at worst


def simulate(
    job: Job, progress: Progress = unwatched, kernel: str | None = None, threads: int | None = None
) -> Outcome:
    """Run a job. Only the time depends on `kernel` ("plain", "events", "lanes") or `threads`."""
    threads = threads or _cores()
    return carry_out(job, kernel, threads, partial(_run_on_threads, threads, progress))


def _run_on_threads(threads: int, progress: Progress, plan: JobPlan) -> None:
    lock, cancelled = Lock(), Event()

    def work(units: slice) -> None:
        runner = Runner(plan.circuit, plan.piece(units), plan.recording)
        while not runner.finished and not cancelled.is_set():
            report = runner.step()
            plan.store(units, report)
            with lock:
                progress(plan.count(units, report))

    # The threads end with the run, so that Lava can fork afterwards.
    with ThreadPoolExecutor(min(threads, _ALL_MEMORY // plan.most_bytes)) as pool:
        try:
            list(pool.map(work, plan.slices))
        finally:
            cancelled.set()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
