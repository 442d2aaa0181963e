"""Windows, unrolled and folded onto time, against plain loops over Python's integers."""

import random
from itertools import product

import numpy as np
import pytest
from catalogue import assert_equal, assert_same_run, drive, leaves, read_train, spike_trains

import lava_binops as lb
from lava_binops import Int, Range, UInt, ops, run, synthesize


def kernels(*shape, seed=0):
    return np.random.default_rng(seed).integers(-20, 20, shape)


def images(type_, count=5):
    values = np.random.default_rng(1).integers(type_.low, type_.high + 1, (count, *type_.shape))
    values[0], values[-1] = type_.low, type_.high
    return values


def check(function, type_, **options):
    """Folded, the function is exact back to back and with gaps, and silent in between."""
    process, x = synthesize(function, type_, fold=True, **options), images(type_)
    expected = [function(image) for image in x]
    result = run(process, x)
    assert_equal(result.values, expected)
    assert result.spikes == sum(run(process, image).spikes for image in x)
    strobes = np.cumsum(process.interval + np.array([0, 0, 1, 2, 17]))
    ticks = strobes[-1] + 2 * process.latency
    output = drive(process, spike_trains(process, [x], strobes, ticks), ticks)
    seen, words = read_train(output, process.out_bits)
    assert_equal(seen, strobes + process.latency)
    assert_equal(words.ravel(), np.ravel(expected))
    return process


@pytest.mark.parametrize(
    ("stride", "padding", "groups"), [(1, 0, 1), ((2, 3), (2, 1), 2), (2, 1, 4)]
)
def test_conv2d_by_its_definition(stride, padding, groups):
    x, weights = images(Int(8, (4, 6, 7)))[1], kernels(4, 4 // groups, 3, 2)
    (down, across), (top, left) = np.broadcast_to(stride, 2), np.broadcast_to(padding, 2)
    padded = np.pad(x, ((0, 0), (top, top), (left, left)))
    expected = np.zeros((4, (3 + 2 * top) // down + 1, (5 + 2 * left) // across + 1), int)
    for (o, i, j), (c, h, w) in product(np.ndindex(expected.shape), np.ndindex(weights.shape[1:])):
        channel = o // (4 // groups) * (4 // groups) + c
        expected[o, i, j] += weights[o, c, h, w] * padded[channel, i * down + h, j * across + w]
    assert_equal(ops.conv2d(x, weights, stride=stride, padding=padding, groups=groups), expected)


def test_pools_by_their_definition():
    x = images(Int(8, (2, 7, 8)))
    for pool, reduce in ((ops.max_pool, np.max), (ops.sum_pool, np.sum)):
        pooled = pool(x, (3, 2), stride=(2, 3))
        assert pooled.shape == (5, 2, 3, 3)
        for i, j in np.ndindex(3, 3):
            window = x[..., 2 * i : 2 * i + 3, 3 * j : 3 * j + 2]
            assert_equal(pooled[..., i, j], reduce(window, axis=(2, 3)))


def activation(x):
    return np.clip(x * np.arange(3, 3 + 2 * len(x), 2)[:, None, None] + 40 >> 7, 0, 15)


def residual(x):
    inner = activation(ops.conv2d(x + 3, kernels(2, 2, 3, 3), padding=1))
    x = x + activation(ops.conv2d(inner, kernels(2, 1, 3, 3), padding=1, groups=2))
    strided = ops.conv2d(np.pad(x, ((0, 0), (0, 1), (0, 1))), kernels(3, 2, 3, 3), stride=2)
    return strided + ops.conv2d(x, kernels(3, 2, 1, 1), stride=2)


def classifier(x):
    x = activation(ops.max_pool(ops.conv2d(x, kernels(3, 2, 3, 3), padding=1), 2))
    return np.argmax(kernels(4, x.size) @ x.transpose(1, 2, 0).ravel() + 7)


NETWORKS = {
    "residual": residual,
    "classifier": classifier,
    "padded with a constant": lambda x: ops.max_pool(np.pad(x, 1, constant_values=-3), 3, stride=2),
    "padded with the edge": lambda x: ops.conv2d(np.pad(x[0], 2, "edge"), kernels(3, 3)),
    "wider than the stream": lambda x: ops.conv2d(ops.sum_pool(x, 2)[0], kernels(2, 2), padding=3),
    "flipped and transposed": lambda x: ops.sum_pool(
        ops.max_pool(~x, 2, stride=1)[:, ::-1].swapaxes(1, 2), 2
    ),
    "channels joined": lambda x: ops.conv2d(
        np.concatenate([x, ops.conv2d(x, kernels(1, 2, 3, 3), padding=1)]), kernels(1, 3, 2, 2)
    ),
    "a matrix for each pixel": lambda x: kernels(3, 2) @ ops.max_pool(x, 2).reshape(2, -1),
    "neighbours of a stream": lambda x: np.diff(ops.sum_pool(x, (1, 2), stride=1), axis=1)[:, ::2],
    "a bias for each position": lambda x: ops.max_pool(ops.sum_pool(x, 2) * kernels(3, 3), 2),
    "a mean and a spiking gain": lambda x: ops.max_pool(x, 2) * (ops.sum_pool(x, 2).sum() >> 6),
    "a table": lambda x: ops.lookup(kernels(16), ops.max_pool(x, (1, 3)) & 15),
}


@pytest.mark.parametrize("design", ["parallel", "serial"])
@pytest.mark.parametrize("name", NETWORKS)
def test_networks(name, design):
    check(NETWORKS[name], Int(4, (2, 6, 6)), design=design)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_random_chains_of_windows(seed):
    rng = random.Random(seed)
    type_ = Range(
        *rng.choice([(0, 7), (-8, 7), (3, 9)]), (2, rng.randint(1, 9), rng.randint(1, 12))
    )
    layers = [[rng.randint(1, 3) for _ in range(7)] for _ in range(rng.randint(1, 3))]

    def network(x):
        for kind, *sizes in layers:
            padding = [size - 1 for size in sizes[4:]]
            room = np.add(x.shape[1:], np.multiply(padding, 2 * (kind > 1)))
            extent, stride = tuple(np.minimum(sizes[:2], room).tolist()), tuple(sizes[2:4])
            if kind == 1:
                x = (ops.max_pool if seed % 2 else ops.sum_pool)(x, extent, stride=stride)
            else:
                weights = kernels(2, 2 // (kind - 1), *extent, seed=seed)
                x = ops.conv2d(x, weights, stride=stride, padding=padding, groups=kind - 1) >> 3
        return x

    design = rng.choice(["parallel", "serial", "compact"])
    check(network, type_, design=design)
    x = images(type_)
    assert_equal(run(synthesize(network, type_, design=design), x).values, [*map(network, x)])


@pytest.mark.slow
def test_one_set_of_neurons_serves_every_position():
    def inner_neurons(side):
        process = check(lambda x: residual(x).sum(axis=(1, 2)), Int(4, (2, side, side)))
        assert process.interval == side * side
        rows = process.report()
        return sum(row.neurons for row in rows if row.file and "sum" not in row.operation)

    assert inner_neurons(20) < 1.1 * inner_neurons(6)


def test_a_sum_over_positions_does_not_unroll_the_convolution_before_it():
    def conv(x):
        return ops.conv2d(x, kernels(2, 2, 3, 3)) >> 6

    type_ = Int(4, (2, 12, 7))
    unrolled = synthesize(conv, type_).cost.neurons
    assert check(lambda x: conv(x).sum(axis=(1, 2)), type_).cost.neurons < unrolled / 4
    assert check(lambda x: ops.sum_pool(conv(x), (10, 5)), type_).cost.neurons < unrolled / 4


def test_a_large_picture():
    sobel, x = np.outer([1, 2, 1], [-1, 0, 1]), images(UInt(8, (60, 150)), 3)
    process = synthesize(lambda x: abs(ops.conv2d(x, sobel)) > 300, UInt(8, (60, 150)), fold=True)
    assert_equal(run(process, x).values, [abs(ops.conv2d(image, sobel)) > 300 for image in x])
    assert process.cost.neurons < 2 * process.s_out.shape[0]


@pytest.mark.slow
def test_on_stock_processes():
    type_ = UInt(2, (1, 4, 3))
    process = synthesize(
        lambda x: ops.max_pool(ops.conv2d(x, kernels(1, 1, 2, 2), padding=1), 2), type_, fold=True
    )
    assert len(leaves(process, lb.run_config("primitives"))) <= 12
    x = images(type_, 3)
    assert_same_run(
        run(process, x, backend="primitives", record=True), run(process, x, record=True)
    )


def test_work_that_differs_between_the_inputs_channels_is_folded():
    def normalised(x):
        x = np.stack([x[0] * 5 + 3 >> 2, np.clip(x[1] * 7, -20, 20)])
        return ops.conv2d(x, kernels(1, 2, 3, 3), stride=3)

    rows = check(normalised, Int(4, (2, 9, 9))).report()
    assert sum(row.neurons for row in rows if "multiply" in row.operation) < 81
    assert sum(row.neurons for row in rows if "clip" in row.operation) < 81


def test_a_gain_from_the_whole_image_needs_only_one_multiplier():
    def excite(x):
        y = activation(ops.conv2d(x, kernels(2, 2, 3, 3), padding=1))
        return y * (y.sum(axis=(1, 2), keepdims=True) >> 5)

    rows = check(excite, Int(4, (2, 8, 8)), design="serial").report()
    assert sum(row.neurons for row in rows if "multiply" in row.operation) < 1000


@pytest.mark.slow
def test_a_tap_that_reads_every_pixel_waits_in_shared_relays():
    def conv(x):
        return ops.conv2d(x, kernels(1, 4, 9, 1), padding=(4, 0)).sum()

    rows = check(conv, Int(4, (4, 9, 24)), design="serial").report()
    assert rows[0].neurons < 300


def test_a_skip_connection_waits_in_shared_relays():
    def block(x):
        y = activation(ops.conv2d(x, kernels(4, 1, 1, 1)))
        return (y + activation(ops.conv2d(y, kernels(4, 1, 9, 1), padding=(4, 0), groups=4)))[:, 4]

    rows = check(block, Int(4, (1, 9, 12)), design="serial").report()
    assert sum(row.neurons for row in rows if row.operation == "relay") < 250


@pytest.mark.parametrize("design", ["parallel", "membrane"])
def test_an_image_that_repeats_its_pixels(design):
    def enlarged(x):
        return ops.conv2d(x.repeat(2, axis=1), kernels(2, 3))

    check(enlarged, Int(4, (3, 3)), design=design)


def test_each_position_meets_several_others():
    def pairs(x):
        row = ops.conv2d(x, kernels(1, 2))[0]
        return row[:, None] * row[:3]

    check(pairs, Int(3, (1, 7)))
