"""The membrane generator, with streams in and out, against Python's own integers."""

from bisect import bisect_right
from fractions import Fraction
from math import ceil

import numpy as np
import pytest
from catalogue import assert_equal
from membranes import as_circuit, extremes, reaching, stream

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane import fitting
from lava_binops.circuits.membrane.layer import MembraneLayer, extreme
from lava_binops.circuits.membrane.staircases import Linear, Listed
from lava_binops.errors import IllegalCircuitError

ROW = [1, -127, 93, 127, -128, 64, -3]
GAPS = (0, 0, 1, 0, 3, 0, 0, 40, 0, 1000)


def line(count, step, first):
    return np.array([ceil(first + Fraction(step) * n) for n in range(count)])


def with_miss(thresholds, at):
    return thresholds + (np.arange(len(thresholds)) == at)


THRESHOLDS = {
    "whole steps": line(63, 1024, -30_000),
    "fractional steps": line(255, "209.37", -26_000),
    "steps under one": line(63, "0.37", 5),
    "a kink": line(63, "77.7", -2000) - 2 * (np.arange(63) < 23),
    "a miss": with_miss(line(63, "501.26", -9000), 41),
    "a clip that is no power of two": line(41, "333.3", -7000),
    "some out of reach": line(63, "2500.1", -90_000),
    "the low ones always reached": np.append([-(2**50)] * 37, line(26, "91.9", 0)),
    "no pattern": np.sort(np.random.default_rng(0).integers(-30_000, 30_000, 31)),
    "jumps": np.repeat([-500, 0, 1, 20_000], [3, 9, 1, 5]),
    "one": np.array([12_345]),
}


def build(weights, stairs, low=-128, high=127, bias=None):
    return MembraneLayer.build(Matrix.parse(weights, bias, "Test"), low, high, stairs)


def count(layer, columns, population):
    circuit = as_circuit(layer, columns)
    return len(circuit.neurons_of(population)) if population in circuit.population_names else 0


def around(thresholds, row, low, high):
    """Inputs for both sides of each threshold that the row can reach, and for its extremes."""
    ends = extremes([row], low, high)
    greatest, least = ends @ np.array(row, object)
    sums = sorted({t - side for t in thresholds for side in (0, 1) if least < t <= greatest})
    inputs = np.vstack([reaching(row, sums, low, high), ends])
    return inputs[np.random.default_rng(0).permutation(len(inputs))]


@pytest.mark.parametrize("name", THRESHOLDS)
def test_both_sides_of_every_listed_threshold(name):
    thresholds = THRESHOLDS[name].tolist()
    layer = build([ROW], Listed(THRESHOLDS[name][None], 0))
    x = around(thresholds, ROW, -128, 127)
    expected = [[bisect_right(thresholds, total)] for total in x @ ROW]
    assert_equal(stream(layer, x, GAPS), expected)


@pytest.mark.parametrize(
    ("factor", "offset", "divisor", "low", "high"),
    [
        (1, 512, 1024, -32, 31),
        (1, 0, 1000, -21, 13),
        (1, 5, 7, 1000, 1041),
        (1518500250, 2**30, 2**41, 0, 63),
        (3, 1, 2, -10, 50),
        (181, 77, 2**9, -700, 1500),
        (7, 0, 1, -(10**9), 10**9),
    ],
)
def test_both_sides_of_the_thresholds_of_a_line(factor, offset, divisor, low, high):
    layer = build([ROW], Linear.of(1, factor, offset, divisor, low, high))
    least, greatest = layer.results
    results = {*range(least, greatest, 1 + (greatest - least) // 70), least + 1, greatest}
    thresholds = [ceil(Fraction(result * divisor - offset, factor)) for result in results]
    x = around(thresholds, ROW, -128, 127)
    expected = np.clip((factor * (x @ ROW) + offset) // divisor, low, high)
    assert_equal(stream(layer, x, GAPS)[:, 0], expected)


@pytest.mark.parametrize(
    ("columns", "most", "bits"),
    [(120, 127, 8), (640, 127, 8), (3000, 127, 3), (13_000, 1, 1), (5, 2**40, 8), (3, 99, 30)],
)
def test_heavy_rows_at_their_extremes_and_ties(columns, most, bits):
    rng, high = np.random.default_rng(columns), 2**bits - 1
    weights = rng.integers(-most, most + 1, (4, columns))
    weights[1], weights[2], weights[3, 3:] = most, -most, 0
    x = np.vstack([rng.integers(0, high + 1, (2, columns)), extremes(weights, 0, high)])
    weights[3, :3], x[0, :3] = [most, -most, most], [high, high, 0]  # so that its result varies
    divisor = most * columns * high // 20
    sums = x @ weights.T.astype(object)
    for short in (0, 1):  # of a threshold, for the first input
        bias = -sums[0] - short
        layer = build(weights, Linear.of(4, 1, 0, divisor, -8, 7), 0, high, bias)
        assert_equal(stream(layer, x, GAPS), np.clip((sums + bias) // divisor, -8, 7))


def test_what_is_constant_gets_no_comparator():
    weights = [[0, 0], [0, 9], [1, 0], [1, 0]]
    stairs = Linear.of(4, offset=[5, 0, 200, 0], divisor=[1, 1, 1, 1000])
    layer = build(weights, stairs, [0, 3], [7, 3])
    assert count(layer, 2, "comparator") == 3
    assert_equal(stream(layer, [[n, 0] for n in range(8)])[:, 2], 200 + np.arange(8))


@pytest.mark.parametrize("larger", [True, False])
@pytest.mark.parametrize(("low", "high"), [(0, 1), (-8, 7), (0, 15)])
def test_the_extreme_of_two_streams(low, high, larger):
    pairs = low + np.indices([high - low + 1] * 2).reshape(2, -1).T
    pairs = np.random.default_rng(0).permutation(np.tile(pairs, (4, 1)))
    expected = pairs.max(axis=1) if larger else pairs.min(axis=1)
    assert_equal(stream(extreme(low, high, larger), pairs, GAPS)[:, 0], expected)


def test_a_runtimes_rounding_needs_few_ticks_and_mends():
    rng = np.random.default_rng(1)
    thresholds = np.array([line(255, step, -100 * step) for step in rng.uniform(50, 900, 40)])
    layer = build(rng.integers(-127, 128, (40, 64)), Listed(thresholds, 0))
    assert layer.interval <= 16
    assert count(layer, 64, "mend") == 0


def test_a_wrong_fit_is_refused(monkeypatch):
    offsets = fitting._offsets
    monkeypatch.setattr(fitting, "_offsets", lambda low, high: offsets(low, high) + 1)
    with pytest.raises(IllegalCircuitError, match="does not meet its thresholds"):
        build([ROW], Listed(THRESHOLDS["a kink"][None], 0))
