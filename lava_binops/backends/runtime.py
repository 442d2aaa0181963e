"""Drive Lava's runtime so that it always stops, and so that a hang becomes an error."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from lava_binops.bridge.running import RUNTIME_LOCK
from lava_binops.errors import BackendError
from lava_binops.progress import Progress

from lava.magma.compiler.compiler_graphs import find_processes
from lava.magma.core.process.process import ProcessServer
from lava.magma.core.process.variable import VarServer
from lava.magma.core.run_conditions import RunSteps


def run_ticks(
    process: Any,
    run_cfg: Any,
    ticks: int,
    elapsed: Callable[[], int],
    progress: Progress,
    patience: float,
) -> None:
    """Run the network of `process`. It has hung if `elapsed` stalls for `patience` seconds."""
    with RUNTIME_LOCK:
        network = find_processes(process)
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
                    process.runtime.kill()
            raise
        finally:
            _forget(network)


def _forget(network: list[Any]) -> None:
    """Take a finished network off Lava's lists, which would keep its memory for ever."""
    for process in network:
        _forget(process.procs.members)
        with suppress(ValueError):
            ProcessServer().processes.remove(process)
        for var in process.vars.members:
            with suppress(ValueError):
                VarServer().vars.remove(var)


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
    """Return when Lava's runtime has reported the run done."""
    seen, moved = 0, time.monotonic()
    while not runtime.has_answered(f" at tick {elapsed()} of {ticks}"):
        if (now := elapsed()) > seen:
            progress((now - seen) / ticks)
            seen, moved = now, time.monotonic()
        elif time.monotonic() - moved > patience:
            raise BackendError(
                f"Lava's runtime hung: it stood at tick {seen} of {ticks} for {patience:g} "
                "seconds, so the run was stopped. Try backend='engine', which needs no runtime."
            )
