"""Measure the engine, print the tables, and bring docs/speed.md and its figure up to date.

Brian2 needs a C++ compiler. To measure only some tables, pass a word from each one's title.
"""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import builds
import psutil
import scaling
from lava_peer import run_bare_pair, run_in_lava, seconds_a_tick
from llvmlite import binding
from machine_limit import floors
from programs import rescaled_layer
from tables import split_at_table, table_lines
from workloads import PRODUCT, Row, batch, on_one_core, parallel_batch, peak, seconds, walk

from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate

HERE = Path(__file__).resolve().parent
PAGE, FIGURE = HERE.parent / "docs/speed.md", HERE.parent / "docs/images/walk-scaling.png"
ITEMS = 10_000
NATIVE, AVX2 = "this processor", "AVX2"


@cache
def contests() -> list[tuple[str, Job, str | None]]:
    """What is run against Brian2, and on which kernel if not on the engine's own choice."""
    serial, membrane = batch(ITEMS), batch(ITEMS, rescaled_layer("membrane"))
    return [
        ("64 x 64 serial `MatVec`, a batch of 10,000", serial, None),
        ("The same 10,000 vectors, as one stream", serial, "events"),
        ("64 x 64 membrane layer, rescaled, a batch of 10,000", membrane, None),
        ("The same 10,000 vectors, as one stream", membrane, "events"),
        ("16 x 200 parallel `MatVec`, a batch of 10,000", parallel_batch(ITEMS, 16, 200), None),
        ("10,000 16-bit walkers, 1,000 steps", walk(10_000, 1000), None),
    ]


def time_the_kernels() -> dict[str, list]:
    return {
        "contests": [on_one_core(job, kernel) for _, job, kernel in contests()],
        "floors": list(floors(PRODUCT, batch(ITEMS).inputs["s_in"])),
    }


@cache
def kernel_times() -> dict[str, dict[str, list]]:
    """Here, and again in a program in which Numba compiles for a processor of 2013."""
    times = {NATIVE: time_the_kernels()}
    if binding.get_host_cpu_features().get("avx2"):
        script = "import json, speed; print(json.dumps(speed.time_the_kernels()))"
        times[AVX2] = json.loads(python(script, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES=""))
    return times


def python(script: str, **settings: str) -> str:
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=HERE, env=os.environ | settings, text=True)


def against_brian() -> Iterator[Row]:
    from brian_peer import run_in_brian

    in_brian = cache(partial(run_in_brian, repeats=1))
    for index, (label, job, kernel) in enumerate(contests()):
        theirs, their_spikes = in_brian(job)
        memory = peak(partial(simulate, job, kernel=kernel, threads=1))
        for target, times in kernel_times().items():
            ours, spikes = times["contests"][index]
            assert spikes == their_spikes, "Brian2 counted other spikes"
            yield label, target, f"{ours:.3f} s", f"{theirs:.1f} s", theirs / ours, memory
            label = memory = None


def against_others() -> Iterator[Row]:
    def row(ours: str, our_tick: float, peer: str, their_tick: float) -> Row:
        ratio = their_tick / our_tick
        return ours, 1 / our_tick, peer, 1 / their_tick, ratio if ratio > 10 else f"{ratio:.2f}"

    job = batch(200)
    ours, spikes = on_one_core(job, "events")
    if find_spec("nest"):  # it has no wheel for some machines
        from nest_peer import run_in_nest

        theirs, their_spikes = run_in_nest(job)
        assert spikes == their_spikes, "NEST counted other spikes"
        yield row("`engine`", ours / job.ticks, "`nest`", theirs / job.ticks)
    stock = seconds_a_tick(partial(run_in_lava, "primitives"), 1, 9, repeats=2)
    yield row("`engine`", ours / job.ticks, "`primitives`", stock)
    model = seconds_a_tick(partial(run_in_lava, "lava"), 5, 205, repeats=3)
    bare = seconds_a_tick(run_bare_pair, 5, 205, repeats=3)
    yield row("`lava`", model, "an empty Lava network", bare)


def against_the_machine() -> Iterator[Row]:
    for index, kernel in enumerate(("Lane kernel, on the batch", "Event kernel, on the stream")):
        for target, times in kernel_times().items():
            actual, floor = times["contests"][index][0] / ITEMS * 1e6, times["floors"][index] * 1e6
            yield kernel, target, f"{actual:.1f} µs", f"{floor:.1f} µs", f"{actual / floor:.1f}"
            kernel = None


def start_up() -> Iterator[Row]:
    command = [sys.executable, "-m", "lava_binops", "multiply", "-7", "13"]
    answer = partial(subprocess.run, command, check=True, capture_output=True)
    label = "`lava-binops multiply -7 13`, which needs no compiled kernel"
    yield label, *(f"{seconds(answer, repeats, time.perf_counter):.1f} s" for repeats in (1, 3))
    for label, items in (
        ("One vector, on the event kernel", 1),
        ("A batch, on the lane kernel", 500),
    ):
        script = (
            f"import workloads as w; job = w.batch({items}); "
            "print(w.seconds(lambda: w.simulate(job), 1))"
        )
        with tempfile.TemporaryDirectory() as folder:
            yield label, *(f"{float(python(script, NUMBA_CACHE_DIR=folder)):.1f} s" for _ in "12")


def machine() -> Iterator[Row]:
    features = binding.get_host_cpu_features()
    names = {"avx2": "AVX2", "avx512bw": "AVX-512", "neon": "NEON"}
    vectors = " and ".join(name for feature, name in names.items() if features.get(feature))
    yield "Processor", f"{binding.get_host_cpu_name()}, {os.cpu_count()} cores, with {vectors}"
    yield (
        "System",
        f"{platform.system()} on {platform.machine()}, Python {platform.python_version()}",
    )
    packages = ["NumPy", "Numba", "Brian2", "lava-nc", "distributed"]
    packages += ["nest-simulator"] if find_spec("nest") else []
    yield "Packages", ", ".join(f"{package} {version(package)}" for package in packages)
    yield "Load", f"{psutil.getloadavg()[1]:.1f} busy processes on average, including this one"


def table(header: str, rows: Callable[[], Iterator[Row]]) -> Callable[[], str]:
    return lambda: "\n".join(table_lines(header, rows()))


TABLES = {
    "Against Brian2": table(
        "Work | Compiled for | The engine | Brian2 | Times quicker | Peak memory", against_brian
    ),
    "Against NEST and Lava": table(
        "Backend | Ticks a second | Peer | Ticks a second | Ratio", against_others
    ),
    "Against the machine's limit": table(
        "Kernel | Compiled for | One vector | Its arithmetic alone | Ratio", against_the_machine
    ),
    "At ten times the size": table(
        "Work | Size | Time | Peak memory", scaling.at_ten_times_the_size
    ),
    "On two cores": table(
        "Run on | 64 x 64, a batch of 200,000 | 20,000 walkers, 20,000 steps", scaling.on_two_cores
    ),
    "Building large circuits": table("Matrix and design | Time | Peak memory", builds.rows),
    "Start-up": table("Work | The first time | In later programs", start_up),
    "Hardware and software": table("Part | What was used", machine),
}


def main(words: list[str]) -> None:
    def wanted(title: str) -> bool:
        return not words or any(word.lower() in title.lower() for word in words)

    for title in filter(wanted, TABLES):
        new = TABLES[title]()
        print(f"\n## {title}\n\n{new}", flush=True)
        before, _, after = split_at_table(PAGE.read_text("utf-8"), title)
        PAGE.write_text(before + new + after, "utf-8")
    if wanted("Walkers"):
        scaling.draw_walkers(FIGURE)


if __name__ == "__main__":
    main(sys.argv[1:])
