"""One suite for every operator: exact at every width, at any pace, and on every backend."""

from itertools import product

import numpy as np
import pytest
from catalogue import (
    OPERATORS,
    assert_equal,
    assert_same_run,
    drive,
    edge_values,
    first_largest,
    leaves,
    random_inputs,
    read_train,
    rescale,
    spike_trains,
    step_all,
    to_ports,
    word_count,
    wrap,
)
from hypothesis import given
from hypothesis import strategies as st

import lava_binops as lb
from lava_binops import run
from lava_binops.words import signed_range

every_operator = pytest.mark.parametrize("name", OPERATORS)
FAST = [name for name in OPERATORS if "paper" not in name]


def check(name, process, inputs):
    assert_equal(run(process, *inputs).values, OPERATORS[name].model(process.bits, *inputs))


@every_operator
def test_exhaustively_at_small_widths(name):
    for bits in range(1, 7):
        process = OPERATORS[name].build(bits)
        if bits * word_count(process) <= 12:
            low, high = signed_range(bits)
            rows = product(range(low, high + 1), repeat=word_count(process))
            check(name, process, to_ports(process, rows))


@every_operator
@pytest.mark.parametrize("bits", [7, 8, 16, 32, 49, 50, 63, 64, 65, 128])
@pytest.mark.slow
def test_edge_values(name, bits):
    process = OPERATORS[name].build(bits)
    if name not in FAST and bits > 16:  # the paper's take thousands of ticks an input
        check(name, process, random_inputs(process, 2 if bits > 32 else 12))
    else:
        check(
            name, process, to_ports(process, product(edge_values(bits), repeat=word_count(process)))
        )
        check(name, process, random_inputs(process, 60))


@pytest.mark.parametrize("name", [n for n in FAST if not n.startswith(("Prod", "MatV", "Seq"))])
@pytest.mark.slow
def test_every_width_to_128(name):
    for bits in range(1, 129):
        process = OPERATORS[name].build(bits)
        check(name, process, random_inputs(process, 48, seed=bits))


@pytest.mark.parametrize("name", FAST)
@given(bits=st.integers(1, 72), seed=st.integers(0, 99))
@pytest.mark.slow
def test_irregular_gaps_keep_latency_and_silence(name, bits, seed):
    check_with_gaps(name, bits, seed)


@pytest.mark.parametrize("name", ["Multiplier-paper", "MatVec-paper"])
@given(bits=st.integers(1, 10), seed=st.integers(0, 99))
def test_the_paper_takes_irregular_gaps_too(name, bits, seed):
    check_with_gaps(name, bits, seed)


def check_with_gaps(name, bits, seed):
    process = OPERATORS[name].build(bits)
    inputs = random_inputs(process, 12, seed)
    strobes = np.cumsum(
        process.interval + np.random.default_rng(seed).choice([0, 0, 1, 2, 7, 70], 12)
    )
    ticks = strobes[-1] + process.latency + 80
    output = drive(process, spike_trains(process, inputs, strobes, ticks), ticks)
    seen, words = read_train(output, process.out_bits)
    assert_equal(seen, strobes + process.latency)
    assert_equal(words.ravel(), np.ravel(OPERATORS[name].model(bits, *inputs)))


@every_operator
@pytest.mark.parametrize("bits", [3, 8, 64])
@pytest.mark.slow
def test_stepper_agrees_under_both_dv_and_falls_quiet(name, bits):
    process = OPERATORS[name].build(bits if name in FAST else min(bits, 10))
    inputs = random_inputs(process, 5)
    result = run(process, *inputs, record=True)
    ticks = result.ticks + 70
    trains = spike_trains(process, inputs, process.interval * np.arange(5), ticks)
    for dv in (4096, 4095):
        spikes = step_all(process, trains, ticks, dv)
        assert not spikes[result.ticks :].any()
        for population, recorded in result.raster.items():
            neurons = process.circuit.flat().neurons_of(population)
            np.testing.assert_array_equal(spikes[: result.ticks, neurons], recorded)


@every_operator
@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_same_spikes_on_every_backend(name, backend):
    process = OPERATORS[name].build(3)
    inputs = random_inputs(process, 4 if name in FAST else 2)
    result = run(process, *inputs, backend=backend, record=True)
    assert_equal(result.values, OPERATORS[name].model(3, *inputs))
    assert_same_run(result, run(process, *inputs, record=True))


@pytest.mark.parametrize("name", FAST)
@pytest.mark.parametrize("bits", [8, 64, 128])
@pytest.mark.slow
def test_few_stock_processes(name, bits):
    stock = leaves(OPERATORS[name].build(bits), lb.run_config("primitives"))
    assert len(stock) <= (20 if "membrane" in name else 12)


@given(bits=st.integers(1, 70), shift=st.integers(0, 80), out_bits=st.integers(1, 80))
def test_rescale_rounds_and_saturates(bits, shift, out_bits):
    process = lb.Rescale(bits, shift=shift, out_bits=out_bits, size=2)
    [x] = random_inputs(process, 50)
    assert_equal(run(process, x).values, rescale(x, shift, out_bits))


def test_rescale_exhaustively():
    x = np.arange(-32, 32)
    for shift, out_bits in product(range(8), range(1, 8)):
        result = run(lb.Rescale(6, shift=shift, out_bits=out_bits), x)
        assert_equal(result.values, rescale(x, shift, out_bits))


@pytest.mark.parametrize("size", [2, 10, 11, 21, 101, 300])
def test_argmax_takes_the_first_of_equals(size):
    x = np.random.default_rng(size).integers(-16, 16, (200, size))
    x[:size] = np.eye(size, dtype=int)[:200] - 16
    assert_equal(run(lb.ArgMax(5, size=size), x).values, first_largest(x))


@pytest.mark.filterwarnings("ignore:ArgMax. size is 1")
def test_argmax_of_one_word():
    assert_equal(run(lb.ArgMax(4), [3, -8]).values, [0, 0])


@pytest.mark.parametrize("ticks", [1, 63, 64, 126, 127, 1000])
def test_word_delay(ticks):
    process = lb.WordDelay(ticks, size=2)
    assert process.latency == ticks
    assert_equal(run(process, [[1, -2], [-128, 0]]).values, [[1, -2], [-128, 0]])


@pytest.mark.parametrize("out_bits", [3, 20])
def test_elementwise_out_bits_wrap_or_extend(out_bits):
    a, b = np.random.default_rng(0).integers(-128, 128, (2, 70, 5))
    result = run(lb.Product(8, size=5, out_bits=out_bits), a, b)
    assert_equal(result.values, wrap(a * b, out_bits))


def test_values_are_int64_until_they_are_wider():
    assert run(lb.Adder(63), [1], [2]).values.dtype == np.int64
    assert type(run(lb.Adder(64), [1], [2]).values[0]) is int


def test_a_chain_may_start_with_two_inputs_or_none():
    distance = lb.Sequential(lb.Subtractor(4, size=2), lb.ReLU(5, size=2))
    assert_equal(run(distance, [7, -8], [-8, 7]).values, [15, 0])
    walk = lb.RandomWalk(300, seed=1)
    mirrored = lb.Sequential(walk, lb.Negate(8, size=300))
    assert_equal(run(mirrored, steps=40).values, -run(walk, steps=40).values)


@pytest.mark.filterwarnings("ignore:ArgMax. size is 1")
def test_a_chain_keeps_numpys_shapes():
    layer = lb.MatVec([[1, 2]])
    assert run(lb.Sequential(layer, lb.ReLU(layer.out_bits)), [[1, 2]] * 3).values.shape == (3, 1)
    assert run(lb.Sequential(layer, lb.ArgMax(layer.out_bits)), [[1, 2]] * 3).values.shape == (3,)


@pytest.mark.slow
def test_rescale_takes_words_wider_than_any_other_input():
    x = np.array([-(2**2499), 2**2499 - 1, 2**1300, -(2**200), 100, -100], object)
    assert_equal(run(lb.Rescale(2500, shift=3, out_bits=8), x).values, rescale(x, 3, 8))
    assert len(leaves(lb.Rescale(2500, shift=3, out_bits=8), lb.run_config("primitives"))) <= 12
