"""Deal a job's pieces out to a Dask cluster or a `concurrent.futures.Executor`.

A task runs some pieces for a fraction of a second, and hands back an unfinished one in a paused
state. So progress is seen, Ctrl-C frees the workers soon, and a lost task costs little.
"""

import hashlib
import os
import pickle
import socket
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from lava_binops.engine.job import Job, Outcome
from lava_binops.engine.pieces import Piece, Report, Runner
from lava_binops.engine.plan import Plan, carry_out
from lava_binops.errors import BackendError, BadTypeError, BadValueError
from lava_binops.netlist.circuit import Circuit
from lava_binops.progress import Progress, unwatched

_TASK_SECONDS = 0.25
_BYTES_A_SECOND = 2 * 10**7  # a piece that is costly to send back and forth runs for longer
_LEAST_PARTS = 16  # of a batch, since an executor does not say how many workers it has
_KEPT_CIRCUITS = 2

_Begun = list[tuple[list[Report], Any]]  # for each piece: its reports, and its state if paused


class _Reply(NamedTuple):
    process: tuple[str, int]
    thread: int
    begun: _Begun  #: empty if the worker lacks the circuit
    seconds: float


def simulate_on(executor: Any, job: Job, progress: Progress = unwatched) -> Outcome:
    """Run a job as `simulate` does, but on an executor's workers."""
    pool = _pool_for(executor)
    if job.record:
        raise BadValueError(
            "run: a recording is made in one piece, so it cannot be dealt out to an executor. "
            "Leave out record= or executor=."
        )
    return carry_out(job, None, max(_LEAST_PARTS, pool.places), partial(_deal, pool, progress))


def _deal(pool: "_Pool", progress: Progress, plan: Plan) -> None:
    waiting: deque[tuple[slice, Any]] = deque((units, None) for units in plan.slices)
    running: dict[Future[_Reply], list[tuple[slice, Any]]] = {}
    most = 1  # pieces in a task
    try:
        # A piece brings its own copies' switches.
        bare = replace(plan.circuit, switch_bits=plan.circuit.switch_bits[:, :0], parts={})
        pool.share(pickle.dumps(bare))
        while waiting or running:
            while waiting and len(running) < pool.places:
                task = [
                    waiting.popleft() for _ in range(min(most, 1 + len(waiting) // pool.places))
                ]
                pieces = [plan.piece(units)._replace(paused=paused) for units, paused in task]
                running[pool.submit(pieces)] = task
            # Without a timeout, Ctrl-C would not interrupt the wait on every system.
            done = wait(running, _TASK_SECONDS, FIRST_COMPLETED).done
            for future, reply in pool.receive(done):
                task = running.pop(future)
                waiting.extendleft(task[len(reply.begun) :])
                for (units, _), (reports, paused) in zip(task, reply.begun, strict=False):
                    for report in reports:
                        plan.store(units, report)
                        progress(plan.count(units, report))
                    if paused:
                        waiting.appendleft((units, paused))
                if reply.begun:
                    most = len(reply.begun) * (2 if reply.seconds < _TASK_SECONDS / 2 else 1)
    except BrokenExecutor as error:
        raise BackendError(
            f"run: the executor is broken, perhaps because a worker was killed ({error}). Make a "
            "new one. A Dask Client goes on when it loses a worker."
        ) from error
    finally:
        for future in running:
            future.cancel()
        pool.close()


def _pool_for(executor: Any) -> "_Pool":
    distributed = sys.modules.get("distributed")  # whoever has a Client has imported it
    if distributed and isinstance(executor, distributed.Client):
        return _DaskPool(executor)
    if not isinstance(executor, Executor):
        raise BadTypeError(
            f"run: executor is {executor!r}. Pass a Dask Client, or a concurrent.futures.Executor "
            "such as ProcessPoolExecutor()."
        )
    return _Pool(executor)


class _Pool:
    """Any executor. It cannot address a worker, so a worker that lacks the circuit says so.

    The next task then carries the circuit, and that worker is the one that is free to take it.
    """

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._workers: set[tuple[Any, int]] = set()
        self._lacking: dict[Any, Future[_Reply] | None] = {}  # and the task that should supply it

    @property
    def places(self) -> int:
        """How many tasks to keep under way. The spare ones find the workers not yet seen."""
        return max(2, 2 * len(self._workers))

    def share(self, circuit: bytes) -> None:
        self._circuit, self._key = circuit, hashlib.sha256(circuit).hexdigest()

    def submit(self, pieces: list[Piece]) -> Future[_Reply]:
        needy = [process for process, supply in self._lacking.items() if supply is None]
        circuit = self._circuit if needy else None
        # An executor that remembers results must not take a second attempt for the first.
        future = self._executor.submit(_run_if_known, self._key, circuit, pieces, uuid.uuid4().hex)
        if needy:
            self._lacking[needy[0]] = future
        return future

    def receive(self, done: set[Future[_Reply]]) -> list[tuple[Future[_Reply], _Reply]]:
        replies = [(future, future.result()) for future in done]
        for _, reply in replies:
            self._workers.add((reply.process, reply.thread))
            if not reply.begun:
                self._lacking.setdefault(reply.process, None)
        served = {reply.process for _, reply in replies if reply.begun}
        self._lacking = {
            process: supply
            for process, supply in self._lacking.items()
            if supply not in done and process not in served
        }
        return replies

    def close(self) -> None:
        """Let go of what was shared, and of the tasks that were taking it to the workers."""
        self._lacking.clear()


class _DaskPool(_Pool):
    """A Dask cluster, which itself takes the circuit to each worker, and repeats lost tasks."""

    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False))
        self._client, self._shared = client, None
        self._threads = sum(client.nthreads().values())

    @property
    def places(self) -> int:
        return max(super().places, 2 * self._threads)

    def share(self, circuit: bytes) -> None:
        # As a task's result it can be made again. Scattered data would die with its workers.
        self._shared = _quietly(self._client.submit, pickle.loads, circuit, pure=False)

    def submit(self, pieces: list[Piece]) -> Future[_Reply]:
        return _quietly(self._executor.submit, _run, self._shared, _Parcel(pieces))

    def close(self) -> None:
        self._shared = None


class _Parcel:
    """Pieces in a form that Dask does not search for tasks of its own."""

    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces = pieces

    def __iter__(self) -> Any:
        return iter(self._pieces)


def _quietly(submit: Any, *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # its advice is to scatter
        return submit(*arguments, **options)


# The rest runs on the workers.

_known: dict[str, Circuit] = {}


def _run_if_known(key: str, sent: bytes | None, pieces: list[Piece], _attempt: str) -> _Reply:
    circuit = _known.get(key)
    if circuit is None and sent:
        circuit = _known.setdefault(key, pickle.loads(sent))
        for old in list(_known)[:-_KEPT_CIRCUITS]:
            _known.pop(old, None)
    return _reply([], 0) if circuit is None else _run(circuit, pieces)


def _run(circuit: Circuit, pieces: list[Piece] | _Parcel) -> _Reply:
    start = time.perf_counter()
    begun: _Begun = []
    for piece in pieces:
        runner = Runner(circuit, piece)
        size = runner.state_bytes + piece.inputs.nbytes
        deadline = time.perf_counter() + _TASK_SECONDS + size / _BYTES_A_SECOND
        reports = [runner.step()]
        while not runner.finished and time.perf_counter() < deadline:
            reports.append(runner.step())
        begun.append((reports, None if runner.finished else runner.pause()))
        if time.perf_counter() > start + _TASK_SECONDS:
            break
    return _reply(begun, time.perf_counter() - start)


def _reply(begun: _Begun, seconds: float) -> _Reply:
    return _Reply((socket.gethostname(), os.getpid()), threading.get_ident(), begun, seconds)
