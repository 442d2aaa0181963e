"""Deal a job's pieces out to a Dask cluster or a `concurrent.futures.Executor`."""

import pickle
from collections import deque
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import replace
from functools import partial
from typing import Any

from lava_binops.engine.job import Job, Outcome
from lava_binops.engine.plan import JobPlan, carry_out
from lava_binops.engine.pools import Pool, pool_for
from lava_binops.engine.worker import TASK_SECONDS, Reply
from lava_binops.errors import BackendError, BadValueError
from lava_binops.progress import Progress, unwatched

_LEAST_PARTS = 16  # of a batch, since an executor does not say how many workers it has


def simulate_on(executor: Any, job: Job, progress: Progress = unwatched) -> Outcome:
    """Run a job as `simulate` does, but on an executor's workers."""
    if not getattr(executor, "_broken", False):
        _require_open(executor)
    pool = pool_for(executor)
    if job.record:
        raise BadValueError(
            "run: a recording is made in one piece, so it cannot be dealt out to an executor. "
            "Leave out record= or executor=."
        )
    try:
        return carry_out(job, None, max(_LEAST_PARTS, pool.places), partial(_deal, pool, progress))
    except BrokenExecutor as error:
        raise BackendError(
            f"run: the executor is broken, perhaps because a worker was killed ({error}). Make a "
            "new one, or use a Dask Client, which goes on when it loses a worker."
        ) from error
    except Exception:  # Dask raises several kinds once its client has closed
        _require_open(executor)
        raise


def _require_open(executor: Any) -> None:
    if getattr(executor, "status", None) in ("closing", "closed") or any(
        getattr(executor, flag, False) is True for flag in ("_shutdown", "_shutdown_thread")
    ):
        raise BackendError(
            "run: the executor has been closed. Keep it open until the run has ended, or make a "
            "new one."
        )


def _deal(pool: Pool, progress: Progress, plan: JobPlan) -> None:
    """Few tasks are under way and all are short, so none has to be cancelled on an interrupt."""
    # A piece brings its own copies' switches.
    bare = replace(plan.circuit, switch_bits=plan.circuit.switch_bits[:, :0], parts={})
    pool.share(pickle.dumps(bare))
    waiting: deque[tuple[slice, Any]] = deque((units, None) for units in plan.slices)
    running: dict[Future[Reply], list[tuple[slice, Any]]] = {}
    most = 1  # pieces in a task
    while waiting or running:
        while waiting and len(running) < pool.places:
            task = [waiting.popleft() for _ in range(min(most, 1 + len(waiting) // pool.places))]
            pieces = [plan.piece(units)._replace(paused=paused) for units, paused in task]
            running[pool.submit(pieces)] = task
        # Without a timeout, Ctrl-C would not interrupt the wait on every system.
        done = wait(running, TASK_SECONDS, FIRST_COMPLETED).done
        if pool.is_lost():
            raise CancelledError
        for future, reply in pool.receive(done).items():
            task = running.pop(future)
            waiting.extendleft(task[len(reply.begun) :])
            for (units, _), (reports, paused) in zip(task, reply.begun, strict=False):
                for report in reports:
                    plan.store(units, report)
                    progress(plan.count(units, report))
                if paused:
                    waiting.appendleft((units, paused))
            if reply.begun:
                most = len(reply.begun) * (2 if reply.seconds < TASK_SECONDS / 2 else 1)
