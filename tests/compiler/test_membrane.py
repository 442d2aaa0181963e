"""Functions in the membrane design: what a product takes in, and how images fold into lanes."""

import random

import numpy as np
import pytest
from catalogue import assert_equal, assert_same_run, drive, read_train, rescale, spike_trains
from membranes import extremes, reaching

import lava_binops as lb
from lava_binops import BinopsError, Int, Range, UInt, loihi, ops, run, synthesize

rng = np.random.default_rng
ROW = np.array([1, -127, 93, 127, -128, 64, -3])


def membrane(function, *types, **options):
    return synthesize(function, *types, design="membrane", **options)


def with_gaps(process, x, gaps=(0, 0, 1, 0, 7, 0, 0, 300)):
    """The results for items that follow each other after these spare ticks, in turn."""
    strobes = np.cumsum(process.interval + np.resize(gaps, len(x))) - process.interval
    ticks = strobes[-1] + process.latency + 70
    seen, words = read_train(
        drive(process, spike_trains(process, [x], strobes, ticks), ticks), process.out_bits
    )
    assert_equal(seen, strobes + process.latency)
    return words


TAKEN_IN = [
    lambda s: ops.rescale(s, 10, 6),
    lambda s: np.clip((s + 700) * 3 // 1000, -5, 40),
    lambda s: np.minimum(np.maximum(s - 9, 0) >> 7, 99) - 20,
    lambda s: np.maximum(-30_000, np.clip(s, 100, 170) << 2) // 7 // 3,
    lambda s: (s * 1518500250 + 2**40 >> 42) + 1,
]


@pytest.mark.parametrize("type_", [Int(8, 7), UInt(8, 7), Range(-3, 200, 7)], ids=repr)
@pytest.mark.parametrize("after", TAKEN_IN)
def test_both_sides_of_every_threshold(after, type_):
    process = membrane(lambda x: after(ROW @ x), type_)
    assert [row.operation for row in process.report() if row.file] == ["0_matmul"]
    ends = extremes([ROW], type_.low, type_.high)
    greatest, least = ends @ ROW
    sums = np.arange(least + 200, greatest - 200)
    steps = np.flatnonzero(np.diff(after(sums)))
    x = np.vstack([reaching(ROW, sums[np.append(steps, steps + 1)], type_.low, type_.high), ends])
    x = rng(0).permutation(x)
    assert_equal(with_gaps(process, x)[:, 0], after(x @ ROW))


@pytest.mark.parametrize(
    "after",
    [
        lambda s: (s >> 3) * 5 >> 2,
        lambda s: np.clip(s * -3, 0, 9),
        lambda s: s // -7,
        lambda s: (s >> 9) + s % 5,
        lambda s: 900 // np.maximum(s, 1),
        lambda s: np.maximum(s[0], s[1]) >> 4,
        lambda s: np.stack([s[0] >> 3, s[1] >> 5]),
        lambda s: np.clip(s >> np.array([[2], [9]]), -3, 3),
    ],
)
def test_what_cannot_be_taken_in_is_exact_too(after):
    weights, x = rng(0).integers(-128, 128, (2, 3)), rng(1).integers(-8, 8, (300, 3))
    process = membrane(lambda x: after(weights @ x), Int(4, 3))
    assert_equal(run(process, x).values, [after(weights @ item) for item in x])


def test_a_layer_meets_its_targets():
    weights, x = rng(0).integers(-128, 128, (64, 64)), rng(1).integers(-128, 128, (200, 64))
    process = membrane(lambda x: ops.rescale(weights @ x, 10, 8), Int(8, 64))
    result = run(process, x)
    assert_equal(result.values, rescale(x @ weights.T, 10, 8))
    sizes = *process.cost, process.interval, process.latency
    assert np.less_equal(sizes, (1300, 45_000, 12, 30)).all()
    assert loihi.fit(process, result=result).joules <= 9e-6

    system = lb.LinearSystem(weights, x[0], 8, shift=8, design="membrane")
    states = run(system, steps=20).values
    assert_equal(states, [x[0], *rescale(states[:-1] @ weights.T, 8, 8)])
    assert system.cost.neurons <= 1500
    assert system.interval <= 24


def test_a_machine_with_copies():
    weights, x = np.array([[90, -70], [60, 80]]), rng(0).integers(-8, 8, (50, 3))

    def step(state, x):
        return np.clip((weights @ state + 300 * x) >> 7, -32, 31), state

    machine = lb.StateMachine(step, Int(6, 2), Int(4), copies=3, design="membrane")
    states = run(machine, x).values
    assert_equal(states[1:], np.clip((states @ weights.T + 300 * x[..., None])[:-1] >> 7, -32, 31))


def image_function(seed):
    """Convolutions and pools of odd sizes, with strides, paddings, groups and skip connections."""
    draw, layers = random.Random(seed), []
    shape = 2, draw.choice([1, 7, 12]), draw.choice([9, 13, 16])

    def conv(size, stride, padding, groups, shift):
        kernels = rng(draw.randrange(99)).integers(
            -9, 10, (2, 2 // groups, min(size, shape[1]), size)
        )
        pads = padding * (shape[1] > 1), padding
        return lambda x: ops.rescale(
            ops.conv2d(x, kernels, stride=stride, padding=pads, groups=groups), shift, 5
        )

    same = conv(3, 1, 1, 1, 4)
    for _ in range(3):
        size, stride, padding = (
            draw.choice([1, 2, 3]),
            draw.choice([1, 1, 2, 3]),
            draw.choice([0, 1, 2]),
        )
        options = [conv(size, stride, max(padding, size // 2), draw.choice([1, 2]), 3)] * 4
        options += [
            lambda x: np.maximum(x + same(x), 0) >> 1,
            lambda x: ops.lookup(np.arange(32) % 7, x & 31),
        ]
        options += [lambda x: ops.max_pool(np.pad(x, [(0, 0), (1, 1), (0, 1)]), (3, 2), stride=2)]
        options += [
            lambda x: ops.sum_pool(x, (1, min(2, x.shape[2])), stride=1),
            lambda x: x.repeat(2, axis=2),
        ]
        options += [
            lambda x: x.swapaxes(1, 2)[:, ::-1].swapaxes(1, 2) - x.max(axis=(1, 2), keepdims=True)
        ]
        layers.append(draw.choice(options))

    def function(x):
        for layer in [*layers, same]:
            x = layer(x)
        return x

    return function, draw.choice([Int(4, shape), UInt(3, shape)])


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_images_in_lanes(seed):
    function, type_ = image_function(seed)
    process = membrane(function, type_, fold=True, interval=[None, 100, 250, 10**6][seed % 4])
    x = rng(seed).integers(type_.low, type_.high + 1, (6, *type_.shape))
    x[1], x[2] = type_.low, type_.high
    assert_equal(with_gaps(process, x), [function(item).ravel() for item in x])


def two_layers(x):
    x = np.maximum(ops.rescale(ops.conv2d(x, [[7, -3], [2, 5]], padding=1), 2, 4), 0)
    return ops.rescale(ops.conv2d(ops.max_pool(x, 2), [[1, -6]]), 2, 3)


@pytest.mark.slow
def test_a_shorter_interval_takes_more_lanes_down_to_the_least():
    def build(interval):
        return membrane(two_layers, Int(3, (11, 11)), fold=True, interval=interval)

    with pytest.raises(BinopsError, match=r"Pass interval=(\d+) or more") as refusal:
        build(1)
    least = int(str(refusal.value).split("interval=")[1].split()[0])
    with pytest.raises(BinopsError, match=f"Pass interval={least} or more"):
        build(least - 1)
    lanes = []
    for interval in (least, 60, 200, 10_000):
        process = build(interval)
        assert process.interval <= interval
        lanes.append(process.report()[0].lanes)
    assert 144 == lanes[0] > lanes[1] > lanes[2] > lanes[3] == 1
    assert "lanes" in str(process.report())


@pytest.mark.parametrize("options", [{"design": "membrane"}, {"fold": True}])
def test_an_interval_needs_the_folded_membrane_design(options):
    with pytest.raises(BinopsError, match="Pass fold=True and design='membrane'"):
        synthesize(two_layers, Int(3, (5, 5)), interval=99, **options)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["primitives", "nest"])
def test_a_folded_function_gives_the_same_spikes_elsewhere(backend):
    process = membrane(two_layers, Int(3, (3, 3)), fold=True, interval=30)
    x = rng(0).integers(-4, 4, (2, 3, 3))
    result = run(process, x, backend=backend, record=True)
    assert_equal(result.values, [*map(two_layers, x)])
    assert_same_run(result, run(process, x, record=True))


@pytest.mark.slow
def test_nest_is_exact_at_ties_or_refuses():
    x = np.array([0, -1, 1, 2**15 - 1, -(2**15)])
    assert_equal(
        run(lb.Multiplier(3**10, 16, design="membrane"), x, backend="nest").values, 3**10 * x
    )
    with pytest.raises(BinopsError, match=r"membrane design, and its voltages need \d+ binary"):
        run(lb.Multiplier(3, 36, design="membrane"), 1, backend="nest")


def test_a_sum_that_is_too_wide_for_comparators_is_serial():
    x = np.array([[2**79 - 1, -(2**79)], [-1, 3]], object)
    process = membrane(lambda x: np.array([3, -5]) @ x >> 70, Int(80, 2))
    assert not process.circuit.halves.any()
    assert_equal(run(process, x).values, x @ [3, -5] >> 70)
