"""The compact product: its size, and its rounds and slots at any pace."""

import numpy as np
import pytest
from catalogue import assert_equal, drive, leaves, read_train, spike_trains, step_all, wrap
from hypothesis import given
from hypothesis import strategies as st

from lava_binops import MatVec, Multiplier, Operator, run, run_config
from lava_binops.circuits import compact, linear
from lava_binops.circuits.matrix import Matrix
from lava_binops.words import Format, bits_for

rng = np.random.default_rng


def product(weights, bounds, bias=None, out_bits=None):
    source = Format(bits_for(*bounds), weights.shape[1:], bounds=bounds)
    matrix = Matrix.parse(weights, bias, "MatVec")
    return Operator(linear.product("MatVec", matrix, source, out_bits, "compact"))


def extremes_and_noise(weights, bounds, seed=0):
    """The inputs that make the first row least and greatest, the two ends, and random ones."""
    ends = np.array(bounds, object)
    picks = [weights[0] < 0, weights[0] > 0, np.ones(weights.shape[1]), np.zeros(weights.shape[1])]
    noise = rng(seed).integers(0, 2**62, (3, weights.shape[1])).astype(object) ** 2
    return np.vstack([ends[np.array(picks, int)], ends[0] + noise % (ends[1] - ends[0] + 1)])


@pytest.mark.parametrize("shape", [(64, 784), (64, 5000)])
@pytest.mark.slow
def test_a_dense_layer_takes_few_synapses_and_ticks(shape):
    weights = rng(0).integers(-128, 128, shape)
    process = MatVec(weights, design="compact")
    assert process.cost.synapses < 3.4 * weights.size
    assert process.interval <= 160
    assert not process.circuit.integrates.any()
    x = extremes_and_noise(weights, (-128, 127)).astype(int)
    assert_equal(run(process, x).values, x @ weights.T)


def test_a_silent_sign_line_costs_nothing():
    weights = rng(0).integers(-128, 128, (4, 128))
    unsigned, signed = product(weights, (0, 255)), product(weights, (-128, 127))
    assert unsigned.interval == signed.interval < product(weights, (-256, 255)).interval


def test_a_very_wide_constant_is_exact():
    constant = -(3**2000)
    process = Multiplier(constant, design="compact")
    assert_equal(run(process, [-128, 77]).values, [-128 * constant, 77 * constant])


@given(
    slicing=st.sampled_from(compact._SLICINGS),
    columns=st.integers(1, 60),
    weight_bits=st.sampled_from([1, 2, 4, 8, 13, 70]),
    bounds=st.sampled_from(
        [(-1, 0), (0, 1), (-3, 9), (5, 200), (-128, 127), (-(2**69), 2**69 - 1)]
    ),
    out_bits=st.none() | st.integers(1, 90),
    seed=st.integers(0, 999),
)
@pytest.mark.slow
def test_every_slicing_at_any_pace(slicing, columns, weight_bits, bounds, out_bits, seed):
    random = rng(seed)
    table = wrap(random.integers(0, 2**62, (2, columns + 1)).astype(object) ** 3, weight_bits + 1)
    weights, bias = table[:, 1:], table[:, 0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compact, "_SLICINGS", [slicing])
        process = product(weights, bounds, bias, out_bits)
    x = extremes_and_noise(weights, bounds, seed)
    gaps = random.choice([0, 0, 0, 1, 2, *random.integers(process.interval, size=3)], len(x))
    strobes = np.cumsum(process.interval + gaps)
    ticks = strobes[-1] + process.latency + 80
    output = drive(process, spike_trains(process, [x], strobes, ticks), ticks)
    seen, words = read_train(output, process.out_bits)
    assert_equal(seen, strobes + process.latency)
    assert_equal(words, wrap(x @ weights.T + bias, process.out_bits))


@pytest.mark.parametrize(
    ("columns", "weight_bits", "bits"), [(200, 8, 8), (100, 8, 3), (30, 3, 8), (40, 8, 40)]
)
def test_it_is_exact_under_both_dv_and_falls_quiet(columns, weight_bits, bits):
    weights = wrap(rng(0).integers(0, 256, (3, columns)), weight_bits)
    weights[2, 1:] = 0  # a row that is ready long before the others
    process = MatVec(weights, bits, design="compact")
    assert "latch" in process.populations
    assert len(leaves(process, run_config("primitives"))) <= 12
    x = extremes_and_noise(weights, (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1))[:3]
    strobes = process.interval * np.arange(3)
    end = strobes[-1] + process.circuit.timing.settle + 1
    for dv in (4096, 4095):
        spikes = step_all(process, spike_trains(process, [x], strobes, end + 70), end + 70, dv)
        assert not spikes[end:].any()
        _, words = read_train(spikes[:, process.circuit.output_neurons], process.out_bits)
        assert_equal(words, x @ weights.T)


@pytest.mark.slow
def test_stock_lava_gives_the_same_product():
    weights, x = rng(0).integers(-8, 8, (1, 24)), rng(1).integers(-2, 2, (2, 24))
    process = MatVec(weights, 2, design="compact")
    assert "latch" in process.populations
    assert_equal(run(process, x, backend="primitives").values, x @ weights.T)
