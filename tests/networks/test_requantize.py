"""A fitted rounding equals its rule at every sum, not only at the thresholds that were checked."""

import numpy as np
import pytest

from lava_binops import Int, ops, run, synthesize
from lava_binops.networks import elementwise
from lava_binops.networks.graph import finish
from lava_binops.networks.lines import fit_line
from lava_binops.networks.quantization import Quantization
from lava_binops.networks.requantize import Staircase, requantize, requantize_fine
from lava_binops.networks.tensor import Computation, Tensor

BYTE = Quantization(1.0, 0, "int8")
REACH = 2**17


def sums(*shape, low=-REACH, high=REACH):
    return Tensor(Computation(lambda x: x), shape, low, high, 0, BYTE)


def evaluate(first, last, values):
    ends = {"x": first}, {"y": last.labelled(BYTE)}
    return finish(*ends, "the model").function(values)


def to_even(multiplier):
    return lambda x: np.clip(np.rint(x.astype("f4") * np.float32(multiplier)), -128, 127).astype(
        int
    )


def twice(multiplier):
    """Round to 256ths, and then to whole numbers with halves away from zero."""

    def rule(x):
        fine = np.floor(x * multiplier * 256 + 0.5).astype(int)
        return np.clip(np.sign(fine) * (np.abs(fine) + 128 >> 8), -128, 127)

    return rule


@pytest.mark.parametrize("rounding", [to_even, twice])
def test_every_sum_of_every_channel(rounding):
    multipliers = np.array([0.00123, 0.0031, 2**-8, 0.3, 0.5, 1, 2.7, 300, 1e-5, 1e-9])[:, None]
    every = np.tile(np.arange(-REACH, REACH + 1), (len(multipliers), 1))
    first, rule = sums(*every.shape), rounding(multipliers)
    assert (evaluate(first, requantize(first, rule, multipliers), every) == rule(every)).all()


def test_sums_too_wide_for_a_float():
    first, rule = sums(2**18, low=2**30, high=2**30 + 2**18 - 1), to_even(100.5 / (2**30 + 1000))
    every = np.arange(first.low, first.high + 1)
    assert len(np.unique(rule(every))) == 2
    assert (evaluate(first, requantize(first, rule, 1e-7), every) == rule(every)).all()


@pytest.mark.parametrize("rounding", [to_even, twice])
def test_a_typical_rounding_needs_few_patches(rounding):
    multipliers = np.random.default_rng(0).uniform(0.001, 0.01, 20)
    lines = Staircase.fit(sums(20), rounding(multipliers), multipliers).lines
    assert max(len(line.patches) for line in lines) <= 30
    assert max(line.multiplier for line in lines) < 2**24


def test_a_threshold_far_off_the_line_is_patched_all_the_way():
    thresholds = np.arange(1, 2000, 100)
    thresholds[7] += 5
    line = fit_line(thresholds, 0.01)
    x = np.arange(thresholds[-1] + 1)
    fitted = (x * line.multiplier + line.constant >> line.shift) + [
        line.patches.get(i, 0) for i in x
    ]
    assert (fitted == np.searchsorted(thresholds, x, "right")).all()


@pytest.mark.parametrize("count", [0, 1, 2, 100])
def test_irregular_thresholds(count):
    thresholds = 1000 * np.arange(count) + np.random.default_rng(0).integers(-200, 200, count)
    every = np.arange(-REACH, REACH + 1)
    first = sums(len(every))
    last = requantize_fine(first, lambda x: np.searchsorted(thresholds, x, "right"), 0.001)
    assert (evaluate(first, last, every) == np.searchsorted(thresholds, every, "right")).all()


@pytest.mark.parametrize(
    "function",
    [lambda x: 5 - 3 * x, lambda x: x * 0, np.abs, lambda x: x * [1, 2] // 3, lambda x: x % [7, 9]],
)
def test_tables(function):
    every = np.tile(np.arange(-128, 128)[:, None], 2)
    first = sums(256, 2, low=-128, high=127)
    last = elementwise.apply_table(first, function(first.levels()))
    assert (evaluate(first, last, every) == function(every)).all()


def test_three_channels_each_pay_for_only_their_own_table():
    every = np.tile(np.arange(-128, 128)[:, None], 3)
    first, moduli = sums(3, low=-128, high=127), np.array([7, 9, 11])
    last = elementwise.apply_table(first, first.levels() % moduli)
    process = synthesize(lambda x: evaluate(first, last, x), Int(8, 3))
    assert (run(process, every).values == every % moduli).all()
    alone = synthesize(lambda x: ops.lookup(np.arange(256) % 11, x + 128), Int(8))
    assert process.cost.neurons < 4 * alone.cost.neurons
