"""Rates into words and back, alone and in a loop around a stock LIF population."""

import numpy as np
import pytest
from catalogue import assert_equal, assert_same_run, drive, spike_trains

import lava_binops as lb
from lava_binops import BinopsError, Range, RateEncoder, SpikeCounter, StateMachine, run

from lava.magma.core.run_conditions import RunSteps
from lava.proc.dense.process import Dense
from lava.proc.lif.process import LIF

WINDOWS = [*range(1, 18), 63, 64, 100, 255, 256]


@pytest.mark.parametrize("window", WINDOWS)
def test_a_counter_loses_no_spike_at_an_edge(window):
    spikes = np.random.default_rng(window).integers(2, size=(9, window, 5))
    spikes[:, :, :4] = 0
    spikes[:, :, 1], spikes[:, 0, 2], spikes[:, -1, 3] = 1, 1, 1
    counts = run(SpikeCounter(window, size=5), spikes.reshape(-1, 5)).values
    assert_equal(counts, spikes.sum(axis=1))


@pytest.mark.parametrize("window", WINDOWS)
def test_an_encoder_spreads_each_word_evenly_and_a_counter_undoes_it(window):
    words = np.random.default_rng(window).permutation(window + 1)
    spikes = run(RateEncoder(window), words).values
    for n, own in zip(words, spikes.reshape(-1, window), strict=True):
        gaps = np.diff(np.flatnonzero(own), prepend=-1)
        assert own.sum() == n
        assert n == 0 or gaps.max() - gaps.min() <= 1
    assert_equal(run(SpikeCounter(window), spikes).values, words)


def test_an_encoder_is_silent_through_gaps():
    encoder, words, strobes = RateEncoder(10, size=2), [[10, 3], [7, 0], [9, 1]], [0, 11, 99]
    spikes = drive(encoder, spike_trains(encoder, [words], strobes, 200), 200)
    assert_equal([spikes[tick + encoder.latency :][:10].sum(axis=0) for tick in strobes], words)
    assert spikes.sum() == np.sum(words)


@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_a_chain_from_rates_to_rates_on_every_backend(backend):
    invert = lb.synthesize(lambda n: 5 - n, Range(0, 5))
    chain, spikes = (
        lb.Sequential(SpikeCounter(5), invert, RateEncoder(5)),
        [1, 1, 0, 0, 0, 1, 1, 1, 0, 1],
    )
    result = run(chain, spikes, backend=backend, record=True)
    assert_equal(result.values.reshape(2, 5).sum(axis=1), [3, 1])
    assert_same_run(result, run(chain, spikes, record=True))


def test_a_counter_behind_an_encoder_in_a_script():
    encoder, counter, sink = RateEncoder(12), SpikeCounter(12), lb.WordSink(5)
    lb.WordSource([12, 0, 5], 5, interval=12).s_out.connect(encoder.s_in)
    encoder.s_out.connect(counter.s_in)
    counter.s_out.connect(sink.s_in)
    with sink:
        sink.run(RunSteps(encoder.latency + 24 + counter.latency + 1), lb.run_config("lava"))
    assert_equal(sink.values, [0] * (encoder.latency // 12) + [12, 0, 5])


@pytest.mark.slow
def test_a_controller_holds_a_lif_population_at_its_target_rate():
    window, size, target = 16, 4, 22

    def control(integral, counts):
        integral = np.clip(integral + target - counts.sum(), 0, 8 * window)
        return integral, integral >> 3

    counter, encoder = SpikeCounter(window, size=size), RateEncoder(window)
    controller = StateMachine(control, Range(0, 8 * window), Range(0, window, size))
    neurons = LIF(shape=(size,), du=4095, dv=0, vth=100)
    synapses, sink = Dense(weights=np.array([[40], [60], [80], [120]])), lb.WordSink(6, size=size)
    neurons.s_out.connect(counter.s_in)
    counter.s_out.connect([controller.s_in, sink.s_in])
    controller.s_out.connect(encoder.s_in)
    encoder.s_out.connect(synapses.s_in)
    synapses.a_out.connect(neurons.a_in)
    with neurons:
        neurons.run(RunSteps(30 * window), lb.run_config("lava"))
    totals = sink.values.sum(axis=1)
    assert totals[0] == 0
    assert abs(totals[-10:].mean() - target) < 1.5


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: run(RateEncoder(6), [7]), "is 7.*range of 0 to 6"),
        (lambda: run(SpikeCounter(6), [0, 2]), "Pass 0 or 1"),
        (lambda: run(SpikeCounter(6, size=2), [0, 1]), r"\(ticks, 2\)"),
        (lambda: SpikeCounter(0), "window is 0"),
        (lambda: lb.Sequential(RateEncoder(6), SpikeCounter(6)), "connect it in a Lava script"),
        (lambda: lb.Sequential(lb.Negate(3), RateEncoder(6)), "from -8 to 7.*only 0 to 6"),
        (lambda: lb.Sequential(SpikeCounter(2), lb.Multiplier(77, 3)), "interval of 2"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(BinopsError, match=message):
        attempt()
