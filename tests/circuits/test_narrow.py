"""The circuits that pass a wide port through a narrow adapter, on the engine."""

import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops.circuits import narrow
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.words import Format


def step(circuit, spikes):
    job = Job(circuit, {"s_in": spikes.astype(int)}, len(spikes))
    return simulate(job, kernel="plain").values


def frames_at(format_, starts, ticks):
    spikes = np.zeros((ticks, format_.lines), bool)
    spikes[starts] = np.random.default_rng(0).random((len(starts), format_.lines)) < 0.6
    spikes[starts, -1] = True
    return spikes


def sliced(format_, spikes, starts, lag=0):
    cut = narrow.slicing(format_)
    slices = np.zeros((len(spikes), cut.lines), bool)
    for start in starts:
        slices[start + lag : start + lag + cut.ticks] = cut.split(spikes[start])
    return slices


@pytest.mark.parametrize(
    ("data", "lines", "ticks"),
    [(1, 2, 1), (659, 660, 1), (660, 331, 2), (1318, 660, 2), (1344, 449, 3), (10_000, 626, 16)],
)
def test_the_fewest_slices_that_fit(data, lines, ticks):
    format_ = Format(1, (data,))
    cut = narrow.slicing(format_)
    assert cut == (lines, ticks)
    [frame] = frames_at(format_, [0], 1)
    assert_equal(cut.join(cut.split(frame), format_.lines), frame)


@pytest.mark.parametrize("data", [4, 5, 7, 189, 190, 400])
def test_frames_cross_back_to_back_and_after_gaps(monkeypatch, data):
    monkeypatch.setattr(narrow, "MAX_ADAPTER_LINES", 4)  # 400 lines then outlast two delays
    format_ = Format(1, (data,))
    ticks = narrow.slicing(format_).ticks
    starts = np.cumsum([0, ticks, ticks, ticks + 1, 2 * ticks + 3])
    spikes = frames_at(format_, starts, starts[-1] + ticks + 2)
    assert_equal(step(narrow.narrow(format_), spikes), sliced(format_, spikes, starts, lag=1))
    gathered = step(narrow.widen(format_), sliced(format_, spikes, starts))
    assert_equal(gathered, np.roll(spikes, ticks, axis=0))


@pytest.mark.parametrize(("interval", "every"), [(1, 2), (1, 3), (2, 1), (2, 5), (3, 50)])
def test_a_sampler_takes_every_so_many_frames(interval, every):
    format_ = Format(8, (100,))
    starts = 5 + interval * np.arange(3 * every + 1)
    spikes = frames_at(format_, starts, starts[-1] + narrow.latency(format_) + 1)
    slices = step(narrow.narrow(format_, period=interval * every), spikes)
    assert_equal(slices, sliced(format_, spikes, starts[::every], lag=3))
