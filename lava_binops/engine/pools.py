"""How a circuit and its tasks reach the workers of an executor or a Dask cluster."""

import hashlib
import sys
import uuid
import warnings
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

from lava_binops.engine.pieces import Piece
from lava_binops.engine.worker import Reply, knows, remember, run_pieces
from lava_binops.errors import BadTypeError


def pool_for(executor: Any) -> "Pool":
    distributed = sys.modules.get("distributed")  # whoever has a Client has imported it
    if distributed and isinstance(executor, distributed.Client):
        return _DaskPool(executor)
    if not isinstance(executor, Executor):
        raise BadTypeError(
            f"run: executor is {executor!r}. Pass a Dask Client, or a concurrent.futures.Executor "
            "such as ProcessPoolExecutor()."
        )
    return Pool(executor)


class Pool:
    """Any executor. It cannot address a worker, so a worker that lacks the circuit says so.

    The next task then carries the circuit, and that worker is the one that is free to take it.
    """

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._workers: set[tuple[Any, int]] = set()

    @property
    def places(self) -> int:
        """How many tasks to keep under way. The spare ones find the workers not yet seen."""
        return max(2, 2 * len(self._workers))

    def is_lost(self) -> bool:
        """Whether tasks that are under way will never be answered."""
        return False

    def share(self, circuit: bytes) -> None:
        """Begin a job with this pickled circuit."""
        self._circuit, self._key = circuit, hashlib.sha256(circuit).hexdigest()
        self._lacking: dict[Any, Future[Reply] | None] = {}  # and the task that should supply it

    def submit(self, pieces: list[Piece]) -> Future[Reply]:
        needy = [process for process, supply in self._lacking.items() if supply is None]
        # Dask would search plain arguments for tasks of its own, and may reuse an equal call.
        task = partial(run_pieces, self._key, self._circuit if needy else None, pieces)
        future = self._executor.submit(task, uuid.uuid4().hex)
        if needy:
            self._lacking[needy[0]] = future
        return future

    def receive(self, done: set[Future[Reply]]) -> dict[Future[Reply], Reply]:
        replies = {future: future.result() for future in done}
        self._workers |= {(reply.process, reply.thread) for reply in replies.values()}
        self._supply(replies)
        return replies

    def _supply(self, replies: dict[Future[Reply], Reply]) -> None:
        served = {reply.process for reply in replies.values() if reply.begun}
        for reply in replies.values():
            self._lacking.setdefault(reply.process, None)
        self._lacking = {
            process: supply
            for process, supply in self._lacking.items()
            if supply not in replies and process not in served
        }


class _DaskPool(Pool):
    """A Dask cluster, whose workers can be addressed, and which repeats lost tasks by itself.

    The circuit is not one of Dask's own data: Dask drops the copies of those between tasks.
    """

    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False))
        self._client, self._threads = client, sum(client.nthreads().values())

    @property
    def places(self) -> int:
        return max(super().places, 2 * self._threads)

    def is_lost(self) -> bool:
        return self._client.status in ("closing", "closed")

    def share(self, circuit: bytes) -> None:
        super().share(circuit)
        self._send_where_needed()

    def submit(self, pieces: list[Piece]) -> Future[Reply]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # each piece is sent once
            return super().submit(pieces)

    def _supply(self, replies: dict[Future[Reply], Reply]) -> None:
        if not all(reply.begun for reply in replies.values()):  # a worker has joined
            self._send_where_needed()

    def _send_where_needed(self) -> None:
        answers = self._call(knows, self._key)
        if lacking := [worker for worker, known in answers.items() if known is False]:
            self._call(remember, self._key, self._circuit, workers=lacking)

    def _call(self, *call: Any, workers: list[str] | None = None) -> dict[str, Any]:
        answers: dict[str, Any] = self._client.run(*call, workers=workers, on_error="return")
        for answer in answers.values():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):  # a lost worker
                raise answer
        return answers
