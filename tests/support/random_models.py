"""Seeded small float models, passed through onnxruntime's quantiser with varied options."""

import random

import numpy as np
from onnx_models import Graph, quantized
from random_programs import drawn

#: The quantiser's defaults come first. `reduce_range` is left on, for processors without VNNI.
OPTIONS = [
    {"activations": "QInt8", "per_channel": False},
    {"activations": "QUInt8", "per_channel": True},
    {"activations": "QUInt8", "per_channel": False, "form": "QOperator"},
    {"activations": "QInt8", "per_channel": True, "extra_options": {"ActivationSymmetric": True}},
]


def window(draw):
    size = [draw.choice([1, 2, 3]) for _ in range(2)]
    pads = [draw.randrange(length) for length in size * 2]
    return size, {"strides": [draw.choice([1, 2, 3]) for _ in range(2)], "pads": pads}


def strided(g, x, draw):
    size, options = window(draw)
    return g.conv(x, 2, 2, *size, **options)


def pool(kind, **choices):
    def layer(g, x, draw):
        size, options = window(draw)
        options |= {name: draw.choice(values) for name, values in choices.items()}
        return getattr(g, kind)(x, kernel_shape=size, ceil_mode=draw.randrange(2), **options)

    return layer


def same(g, x, draw=None):
    return g.conv(x, 2, 2, 3, 3, auto_pad="SAME_UPPER")


def branched(g, x, draw):
    size, options = window(draw)
    options |= {"kernel_shape": size, "ceil_mode": 1}
    both = g.AveragePool(x, count_include_pad=1, **options), g.MaxPool(x, **options)
    return g.conv(g.Concat(*both, axis=1), 2, 4, 1, 1)


def used_twice(g, x, draw):
    weights, bias = g.name(g.weights(2, 2, 1, 1)), g.name(g.weights(2))
    return g.Conv(g.Relu(g.Conv(x, weights, bias)), weights, bias)


LAYERS = [
    strided,
    lambda g, x, draw: g.Relu(strided(g, x, draw)),
    lambda g, x, draw: g.conv(x, 2, 1, 3, 3, group=2, pads=[2] * 4, dilations=[2, 1]),
    lambda g, x, draw: g.Relu(g.Add(same(g, x), x)),
    lambda g, x, draw: g.Sigmoid(x),
    lambda g, x, draw: g.LeakyRelu(same(g, x), alpha=0.1),
    lambda g, x, draw: g.Mul(x, g.Sigmoid(g.GlobalAveragePool(x))),
    lambda g, x, draw: g.Resize(
        x,
        "",
        [1.0, 1, 1, 2],
        coordinate_transformation_mode=draw.choice(["asymmetric", "align_corners", "half_pixel"]),
    ),
    lambda g, x, draw: g.BatchNormalization(same(g, x), [1.2, -0.7], [0.1, 0], [0, 0.3], [1.0, 2]),
    pool("MaxPool"),
    pool("AveragePool", count_include_pad=[0, 1]),
    branched,
    used_twice,
]
ENDS = [
    lambda g, x: same(g, x),
    lambda g, x: g.dense(g.Flatten(g.GlobalAveragePool(x)), 3, 2),
    lambda g, x: g.dense(g.ReduceMean(x, [2, 3], keepdims=0), 3, 2),
    lambda g, x: g.Add(g.MatMul(g.Transpose(x, perm=[0, 2, 3, 1]), g.weights(2, 3)), g.weights(3)),
]


def random_model(seed, folder):
    """The graph, and the path of its quantised model."""
    draw = random.Random(seed)
    g = Graph(2, draw.choice([9, 11, 12]), draw.choice([9, 10, 13]), seed=seed)
    x = drawn(LAYERS[:3], seed, "first")(g, "x", draw) if seed % 3 else "x"
    x = LAYERS[seed // len(OPTIONS) % len(LAYERS)](g, x, draw)
    x = g.Pad(x, np.array([0, 0, 1, 1] * 2))  # so that any window fits
    x = drawn(ENDS, seed, "end")(g, drawn(LAYERS, seed, "second")(g, x, draw))
    return g, quantized(g, x, folder, **OPTIONS[seed % len(OPTIONS)])
