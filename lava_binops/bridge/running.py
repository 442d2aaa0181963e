"""The runtime that `patches` gives to a network that has any of our Processes in it."""

import multiprocessing
import os
import queue
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.util import Finalize
from typing import Any, NoReturn

from lava_binops.bridge.base import HostModel, our_processes
from lava_binops.bridge.watch import InputWatch
from lava_binops.errors import BackendError, warn

from lava.magma.runtime.mgmt_token_enums import MGMT_RESPONSE
from lava.magma.runtime.runtime import Runtime

_POLL_SECONDS = 0.05

#: Held while a runtime starts or stops. Two threads that fork or reap children at once can hang.
RUNTIME_LOCK = threading.RLock()
os.register_at_fork(after_in_child=RUNTIME_LOCK._at_fork_reinit)  # type: ignore[attr-defined]


class GuardedRuntime(Runtime):
    """A runtime that prepares our models before it forks, and is safe beside other threads."""

    _owner: int | None = None  #: the id of the program that started it, until it has stopped
    _watches: Sequence[InputWatch] = ()

    def initialize(self, node_cfg_idx: int = 0) -> None:
        with RUNTIME_LOCK:
            for process, builder in self._executable.proc_builders.items():
                if issubclass(builder.proc_model, HostModel):
                    builder.proc_params = builder.proc_model.prepare(process)
                    self._watches = [*self._watches, *builder.proc_params["watches"]]
            self._owner = os.getpid()
            # Python waits at exit for children, which would wait for a stop that never comes.
            self._at_exit = Finalize(None, self._abandon, exitpriority=100)
            try:
                super().initialize(node_cfg_idx)
            except BaseException:
                self.kill()
                raise

    def start(self, run_condition: Any) -> None:
        if self._owner != os.getpid():  # Lava would crash the interpreter, or hang
            raise BackendError(
                "This network has been stopped, or was started by another program, so it cannot "
                "run here. Build it again. To continue a run, call run again before stop."
            )
        super().start(run_condition)

    def _get_resp_for_run(self) -> None:
        """Wait for the end of a run. Lava alone would wait for ever if a process had failed."""
        try:
            while self._is_running and not self.has_answered():
                pass
        except BaseException:  # after Ctrl-C, too, the processes are past a polite stop
            self.kill()
            raise
        super()._get_resp_for_run()
        self._warn()

    def pause(self) -> None:
        if self._is_running and not self._all_alive():
            self._fail()
        super().pause()
        self._warn()

    def _warn(self) -> None:
        # All are read first: if a filter makes the first an error, stop() must not raise the next.
        for message in [message for watch in self._watches for message in watch.messages.read()]:
            warn(message)

    def has_answered(self, when: str = "") -> bool:
        """Wait a moment for Lava's services to end the run, and raise if a process has failed."""
        for silent in [service for service in self.service_to_runtime if not service.probe()][:1]:
            with suppress(queue.Empty):
                silent._queue.get(timeout=_POLL_SECONDS, peek=True)
        answers = [service.peek()[0] for service in self.service_to_runtime if service.probe()]
        done = answers.count(MGMT_RESPONSE.DONE[0])
        ended = done == len(self.service_to_runtime) or done < len(answers)  # as on a pause
        if MGMT_RESPONSE.ERROR[0] in answers or not (ended or self._all_alive()):
            raise self._failure(when)
        return ended

    def _all_alive(self) -> bool:
        actors = self._messaging_infrastructure.actors
        return all(not actor._is_done and actor.is_alive() for actor in actors)

    def _fail(self) -> NoReturn:
        failure = self._failure()
        self.kill()
        raise failure

    def _failure(self, when: str = "") -> BackendError:
        return BackendError(f"A process in Lava's runtime failed{when}. The cause: {self._cause()}")

    def _cause(self) -> str:
        time.sleep(5 * _POLL_SECONDS)  # the process that failed may not be the first to end
        actors = self._messaging_infrastructure.actors
        for actor in actors:
            if actor.exception:
                error, traceback = actor.exception
                return f"{error!r}\n\n{traceback}"
        code = max((actor.exitcode or 0 for actor in actors), key=abs)
        return f"it ended with exit code {code}." if code else "Lava did not report one."

    def stop(self) -> None:
        # Lava also calls this on collection, in any forked child or once Python's threads are gone.
        if self._owner != os.getpid() or sys.is_finalizing():
            return
        if self._is_started and self._all_alive():  # Lava cannot stop what it has not started
            self._shut_down()
            self._warn()
        elif any(actor.exception for actor in self._messaging_infrastructure.actors):
            self._fail()  # in a run that did not block, so nobody has heard of it yet
        else:
            self.kill()

    def kill(self) -> None:
        """End a runtime whose processes may be past answering a polite stop."""
        if self._owner == os.getpid() and self._messaging_infrastructure:
            self._is_started = self._is_running = False
            for actor in self._messaging_infrastructure.actors:
                if not actor._is_done:
                    actor.kill()
            self.join()
            self._shut_down()

    def _abandon(self) -> None:
        if self._is_running:  # it may be blocked, as by an Extractor that nobody reads
            self.kill()
        self.stop()

    def _shut_down(self) -> None:
        self._owner = None
        self._at_exit.cancel()
        with RUNTIME_LOCK:
            super().stop()


def _require_fork() -> None:
    if multiprocessing.current_process().daemon:
        raise BackendError(
            "Lava's runtime has to start child processes, but this is a daemon process, such as a "
            "worker of multiprocessing.Pool or of Dask, and Python lets a daemon have no children. "
            "Use a concurrent.futures.ProcessPoolExecutor, or run with backend='engine'."
        )
    if (method := multiprocessing.get_start_method()) != "fork":
        raise BackendError(
            f"Lava's runtime needs multiprocessing to fork, but the start method is {method!r}. "
            "Call multiprocessing.set_start_method('fork', force=True) first, or run with "
            "backend='engine', which works under any start method."
        )


def new_runtime(cls: type, exe: Any = None, *_: Any, **__: Any) -> Any:
    if cls is Runtime and our_processes(getattr(exe, "process_list", ())):
        _require_fork()
        cls = GuardedRuntime
    return object.__new__(cls)
