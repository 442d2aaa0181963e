"""TFLite's convolutions, matrix products and pools. Its images have their channels last."""

import math
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import elementwise, layers
from lava_binops.networks.graph import ModelNode, Reader, constant
from lava_binops.networks.layers import SlidingWindow
from lava_binops.networks.quantization import QuantizedArray
from lava_binops.networks.reals import rearrange, reshaped
from lava_binops.networks.requantize import requantize
from lava_binops.networks.tensor import Shape, Tensor, mismatch
from lava_binops.networks.tflite import kernels
from lava_binops.networks.tflite.arithmetic import activation, rescale, result_grid, rule_for

_SAME = 0
_TO_LAST = methodcaller("transpose", 0, 2, 3, 1)


def _channels_first(x: Tensor) -> Tensor:
    moved = rearrange(methodcaller("transpose", 0, 3, 1, 2), x)
    return replace(moved, step=x.step.inputs[0]) if x.step.compute is _TO_LAST else moved


def _channels_last(x: Tensor) -> Tensor:
    return rearrange(_TO_LAST, x)


def _window(node: ModelNode, shape: Shape, size: Shape) -> SlidingWindow:
    options = node.options
    window = SlidingWindow(
        size,
        (options["StrideH"], options["StrideW"]),
        (options.get("DilationHFactor", 1), options.get("DilationWFactor", 1)),
        [(0, 0), (0, 0)],
    )
    return window.padded_to_same(shape) if options["Padding"] == _SAME else window


def _weights(value: Any) -> QuantizedArray:
    if not isinstance(value, QuantizedArray) or value.values.itemsize != 1:
        raise BadValueError("its weights must be constant 8-bit integers")
    return value


def _biased(sums: Tensor, bias: Any) -> Tensor:
    if bias is None:
        return sums
    values = bias.values if isinstance(bias, QuantizedArray) else constant(bias, "bias")
    return sums.plus(values.astype(np.int64, casting="safe").reshape(sums.low.shape))


def _convolution(node: ModelNode, x: Any, weights: Any, bias: Any = None) -> Tensor:
    (steps, scale), grid = activation(x), result_grid(node)
    if _weights(weights).zero_point.any():
        mismatch(
            "its weights have a zero point, which the format forbids and tflite-micro ignores. "
            "The circuit subtracts it. Convert the model again, with symmetric weights."
        )
    order = (3, 0, 1, 2) if node.kind == "DEPTHWISE_CONV_2D" else (0, 3, 1, 2)
    weights, steps = (
        rearrange(lambda w: w.transpose(order), _weights(weights)),
        _channels_first(steps),
    )
    sums = layers.convolve(steps, weights.steps, _window(node, steps.shape, weights.shape[2:]))
    multiplier = scale * weights.row_scales().astype(float) / grid.quantization.scale
    return _channels_last(rescale(_biased(sums, bias), multiplier[:, None, None], grid))


def _fully_connected(node: ModelNode, x: Any, weights: Any, bias: Any = None) -> Tensor:
    (steps, scale), grid, weights = activation(x), result_grid(node), _weights(weights)
    if node.options.get("WeightsFormat"):
        raise BadValueError("its weights are stored shuffled")
    rows = reshaped(steps, (-1, weights.shape[1]))
    units = scale * weights.row_scales().astype(float)
    sums = _biased(layers.dense(rows, weights.steps), bias)
    result = rescale(sums, units / grid.quantization.scale, grid)
    declared = node.options["result"]
    if declared.fixes_shape:
        return reshaped(result, declared.shape)
    return result if len(declared.shape) == 2 else reshaped(result, (*x.shape[:-1], -1))


def _pool(node: ModelNode, x: Any) -> Tensor:
    """Both pools work on the integers as they are, whatever the scale of the result."""
    activation(x)
    x, grid = _channels_first(x), result_grid(node)
    window = _window(node, x.shape, (node.options["FilterHeight"], node.options["FilterWidth"]))
    if node.kind == "MAX_POOL_2D":
        pooled = elementwise.clip(layers.max_pool(x, window), grid.low, grid.high)
    else:
        sums, counts = layers.sum_pool(x, window), window.counts(x.shape)
        pooled = requantize(sums, lambda sums: grid.clip(kernels.divide(sums, counts)), 1 / counts)
    return _channels_last(pooled).labelled(grid.quantization)


def _axes(node: ModelNode, x: Tensor, axes: Any) -> tuple[Shape, bool]:
    listed = {range(len(x.shape))[axis] for axis in constant(axes, "axes").ravel().tolist()}
    return tuple(sorted(listed)), bool(node.options.get("KeepDims"))


def _mean_or_sum(node: ModelNode, x: Any, axes: Any) -> Tensor:
    (steps, scale), grid = activation(x), result_grid(node)
    sums = layers.sum_over(steps, *_axes(node, x, axes))
    count = math.prod(x.shape) // math.prod(sums.shape) if node.kind == "MEAN" else 1
    multiplier = scale / grid.quantization.scale
    rule = rule_for(*kernels.split_for_mean(multiplier, count), grid)
    return requantize(sums, rule, multiplier / count).labelled(grid.quantization)


def _largest(node: ModelNode, x: Any, axes: Any) -> Tensor:
    activation(x)
    return layers.max_over(x, *_axes(node, x, axes))


def _product_of_lengths(node: ModelNode, x: Any, axes: Any) -> np.ndarray:
    listed, keep = _axes(node, x, axes)
    lengths: Any = constant(x, "input")
    return np.asarray(lengths.prod(listed, keepdims=keep))


READERS: dict[str, Reader] = {
    "CONV_2D": _convolution,
    "DEPTHWISE_CONV_2D": _convolution,
    "FULLY_CONNECTED": _fully_connected,
    "MAX_POOL_2D": _pool,
    "AVERAGE_POOL_2D": _pool,
    "MEAN": _mean_or_sum,
    "SUM": _mean_or_sum,
    "REDUCE_MAX": _largest,
    "REDUCE_PROD": _product_of_lengths,
}
