"""How much memory this program may take, and the refusal of anything larger."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from lava_binops.arguments import count
from lava_binops.errors import TooLargeError

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def require_memory(size: int, what: str, remedy: str) -> None:
    """Refuse to allocate `size` bytes when that is over half of what the program may take."""
    limit, whose = min(_limits())
    if size > limit // 2:
        raise TooLargeError(
            f"{what} would take {count(size // 2**20)} MiB, over the limit of half of {whose} "
            f"({limit // 2**21:,} MiB). {remedy}"
        )


def _limits() -> Iterator[tuple[int, str]]:
    yield psutil.virtual_memory().total, "this machine's memory"
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        for kind, field in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left = limit - getattr(process.memory_info(), field, 0)
                yield max(left, 0), "the memory that ulimit leaves this program"
    for file in _cgroup_files():
        with suppress(OSError, ValueError):  # "max" stands for no limit
            yield int(file.read_text()), "the memory of this program's container"


def _cgroup_files() -> Iterator[Path]:
    """The limits of its control group and those around it, in both of Linux's layouts."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in ("", "memory"):
                name = "memory.limit_in_bytes" if controller else "memory.max"
                for folder in (Path(group), *Path(group).parents):
                    yield _CGROUPS / controller / folder.relative_to("/") / name
