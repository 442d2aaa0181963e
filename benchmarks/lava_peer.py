"""Time a tick on Lava's runtime, by the clock, since it runs in many operating-system processes."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from workloads import PRODUCT, batch, seconds

from lava_binops import run, run_config
from lava_binops.engine.simulate import simulate

from lava.magma.core.run_conditions import RunSteps
from lava.proc.io import sink, source


def seconds_a_tick(run_items: Callable[[int], object], few: int, many: int, repeats: int) -> float:
    """The slope between a short run and a long one, which leaves out Lava's start and stop."""
    short, long = (
        seconds(partial(run_items, items), repeats, time.perf_counter) for items in (few, many)
    )
    return (long - short) / ((many - few) * PRODUCT.interval)


def run_in_lava(backend: str, items: int) -> None:
    job = batch(items)
    values = run(PRODUCT, job.inputs["s_in"], backend=backend, progress=False).values
    assert (values == simulate(job).values).all(), "Lava gave other values"


def run_bare_pair(items: int) -> None:
    """Two stock processes with nothing between them: the least that a tick of Lava can cost."""
    sender = source.RingBuffer(data=np.zeros((*PRODUCT.s_in.shape, 1), int))
    sender.s_out.connect(sink.RingBuffer(shape=PRODUCT.s_in.shape, buffer=1).a_in)
    with sender:
        sender.run(RunSteps(items * PRODUCT.interval), run_config("lava"))
