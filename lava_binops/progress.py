"""A progress bar for long work."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Takes the fraction of a job that has been done since it was last called.
Progress = Callable[[float], object]


def unwatched(_: float) -> None:
    """The `Progress` that shows nothing."""


@contextmanager
def progress_bar(name: str, wanted: bool | None = None) -> Iterator[Progress]:
    """Show a bar if `wanted`, or by default once work takes long in a terminal or notebook."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if wanted is None else wanted):
        yield unwatched
        return
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # no thread that outlives the run: Lava forks

    Bar.set_lock(threading.RLock())  # tqdm's own would fix multiprocessing's start method

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with Bar(
        total=1.0, desc=name, bar_format=layout, delay=0 if wanted else 2, leave=bool(wanted)
    ) as bar:
        yield lambda done: bar.update(min(done, 1 - bar.n))
