"""A circuit and two checks that the tests of several backends share."""

import tracemalloc
from dataclasses import replace

import numpy as np
from catalogue import assert_equal

from lava_binops.engine.simulate import simulate
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format


def echo(copies):
    """Gives each 3-bit word on `s_out1`, and the low bits of the one before it on `s_out2`."""
    wiring = Wiring("Echo", copies)
    lines = wiring.input("s_in", Format(3, (copies,), bounds=(-4, 2)))
    now, before = wiring.neurons(OUTPUT, 4), wiring.neurons(OUTPUT, 3, threshold=2)
    wiring.connect(lines, now)
    wiring.connect(lines[:2], before[:2], delay=2)
    wiring.connect(lines[-1], before, [1, 1, 2])
    formats = {"s_out1": Format(3, (copies,)), "s_out2": Format(2, (copies,))}
    return replace(wiring.finish(np.append(now, before), formats, Timing(1, 1, 1)), stateful=True)


def assert_kernels_agree(job, kernels):
    expected = simulate(job, kernel="plain")
    for kernel in kernels:
        for threads in (1, 3):
            outcome = simulate(job, kernel=kernel, threads=threads)
            assert_equal(outcome.values, expected.values)
            assert outcome.activity == expected.activity


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
