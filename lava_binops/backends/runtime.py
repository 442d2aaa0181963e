"""Drive Lava's runtime so that it always stops, and so that a hang becomes an error."""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

from lava_binops.errors import BackendError
from lava_binops.progress import Progress

from lava.magma.core.process.process import ProcessServer
from lava.magma.core.run_conditions import RunSteps
from lava.magma.runtime.mgmt_token_enums import MGMT_RESPONSE, enum_equal

_POLL_SECONDS = 0.02


def run_ticks(
    process: Any,
    run_cfg: Any,
    ticks: int,
    elapsed: Callable[[], int],
    progress: Progress,
    patience: float,
) -> None:
    """Run the network of `process`. It has hung if `elapsed` stalls for `patience` seconds."""
    if multiprocessing.get_start_method() != "fork":
        raise BackendError(
            f"Lava's runtime needs multiprocessing to fork, but its start method is "
            f"{multiprocessing.get_start_method()!r}. Leave it unset, or use backend='engine'."
        )
    known = ProcessServer().num_processes
    try:
        executable = process.compile(run_cfg)
        with _interrupts_held():
            process.create_runtime(executable=executable)
        process.run(RunSteps(ticks, blocking=False))
        _watch(process.runtime, ticks, elapsed, progress, patience)
        process.wait()
        process.stop()
    except BaseException:
        if process.runtime:
            with _interrupts_held():
                _kill(process.runtime)
        raise
    finally:
        del ProcessServer().processes[known:]  # or Lava would keep this run's memory for ever


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put off Ctrl-C. Processes forked meanwhile never see it, and leave the stopping to us."""
    resource_tracker.ensure_running()  # starting it would lift the block
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _watch(
    runtime: Any, ticks: int, elapsed: Callable[[], int], progress: Progress, patience: float
) -> None:
    """Return when Lava's services have all reported the run done."""
    seen, moved = 0, time.monotonic()
    while not all(map(_is_done, runtime.service_to_runtime)):
        time.sleep(_POLL_SECONDS)
        for actor in runtime._messaging_infrastructure.actors:
            if actor.exception or not actor.is_alive():
                cause = (
                    repr(actor.exception[0]) if actor.exception else f"exit code {actor.exitcode}"
                )
                raise BackendError(
                    f"A process in Lava's runtime failed at tick {elapsed()} of {ticks}, with "
                    f"{cause}. The run was stopped; backend='engine' needs no runtime."
                )
        if (now := elapsed()) > seen:
            progress((now - seen) / ticks)
            seen, moved = now, time.monotonic()
        elif time.monotonic() - moved > patience:
            raise BackendError(
                f"Lava's runtime hung: it stood at tick {seen} of {ticks} for {patience:g} "
                "seconds. The run was stopped; backend='engine' needs no runtime."
            )


def _is_done(service: Any) -> bool:
    return service.probe() and enum_equal(service.peek(), MGMT_RESPONSE.DONE)


def _kill(runtime: Any) -> None:
    """End a runtime whose processes may be past answering a polite stop."""
    runtime._is_started = runtime._is_running = False
    if runtime._messaging_infrastructure:
        for actor in runtime._messaging_infrastructure.actors:
            if not actor._is_done:
                actor.kill()
        runtime.join()
        runtime.stop()
