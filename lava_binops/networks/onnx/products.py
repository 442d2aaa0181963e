"""ONNX's convolutions, matrix products and pools."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import elementwise, layers, reals
from lava_binops.networks.graph import ModelNode, Reader, constant
from lava_binops.networks.layers import SlidingWindow
from lava_binops.networks.onnx import kernels
from lava_binops.networks.onnx.kernels import single
from lava_binops.networks.quantization import QuantizedArray
from lava_binops.networks.reals import Grid, Real
from lava_binops.networks.requantize import requantize
from lava_binops.networks.tensor import Shape, Tensor

#: The binary places kept of each term, in an average that onnxruntime takes in floating point.
_PLACES = 32


def _window(node: ModelNode, shape: Shape, size: Shape) -> SlidingWindow:
    axes, mode = len(size), node.options.get("auto_pad", "NOTSET")
    pads = node.options.get("pads", [0] * 2 * axes) if mode == "NOTSET" else [0] * 2 * axes
    window = SlidingWindow(
        size,
        node.options.get("strides", [1] * axes),
        node.options.get("dilations", [1] * axes),
        list(zip(pads[:axes], pads[axes:], strict=True)),
    )
    if mode.startswith("SAME"):
        unread = (np.array(shape[2:]) - 1) % window.stride + 1 - window.reach
        if unread.max() > 1 or (node.kind.endswith("Pool") and max(window.dilation) > 1):
            raise BadValueError("onnxruntime and ONNX disagree on its auto_pad, so give its pads")
        window = window.padded_to_same(shape)
        if mode == "SAME_LOWER":
            window = window._replace(pads=[(after, before) for before, after in window.pads])
    return window


def _pool_window(node: ModelNode, shape: Shape) -> SlidingWindow:
    window = _window(node, shape, node.options["kernel_shape"])
    if not node.options.get("ceil_mode"):
        return window
    pads = []
    axes = zip(shape[2:], window.pads, window.reach, window.stride, strict=True)
    for length, (before, after), reach, stride in axes:
        extra = -(before + length + after - reach) % stride
        starts_inside = after + extra < reach
        pads.append((before, after + extra * starts_inside))
    return window._replace(pads=pads)


def _weights(value: Any) -> QuantizedArray:
    if isinstance(value, Real):
        raise BadValueError("its second input must be constant weights")
    if not isinstance(value, QuantizedArray):
        raise BadValueError("its weights are not quantised")
    return value


def _product(sums: Tensor, unit: np.ndarray, bias: Any = None) -> Real:
    """Sums that count multiples of `unit`, which has an entry for each channel."""
    if bias is not None:
        sums = sums.plus(_bias_steps(bias, unit, sums.shape))

    def with_bias(added: Any) -> Real:
        """onnxruntime merges an Add into a plain matrix product, and else adds in floats."""
        narrow = isinstance(added, QuantizedArray) and added.values.itemsize == 1
        if len(sums.shape) == 2 and bias is None and not narrow:
            return _product(sums, unit, added)
        floats = _bias_floats(added, sums.shape)

        def build(grid: Grid) -> Tensor:
            return requantize(
                sums,
                lambda sums: grid.nearest(sums.astype(single) * unit + floats),
                unit / grid.scale,
            )

        return Real(sums.shape, build)

    return Real(
        sums.shape, lambda grid: kernels.rescale(sums, unit / grid.scale, grid), with_bias=with_bias
    )


def _bias_floats(bias: Any, shape: Shape) -> np.ndarray:
    if np.broadcast_shapes(shape, bias.shape) != shape:
        raise BadValueError(f"its bias {bias.shape} does not fit its result {shape}")
    return bias.reals if isinstance(bias, QuantizedArray) else constant(bias, "bias")


def _bias_steps(bias: Any, unit: np.ndarray, shape: Shape) -> np.ndarray:
    floats = _bias_floats(bias, shape)
    if isinstance(bias, QuantizedArray) and np.allclose(bias.scale, unit, rtol=1e-3, atol=0):
        return bias.steps
    return np.clip(np.rint(floats / unit), -(2**31), 2**31).astype(np.int64)


def _convolution(node: ModelNode, x: Real, weights: Any, bias: Any = None) -> Real:
    (steps, grid), weights = x.integers(), _weights(weights)
    sums = layers.convolve(steps, weights.steps, _window(node, x.shape, weights.shape[2:]))
    channels = (-1, *[1] * (len(x.shape) - 2))
    if bias is not None:
        bias = reals.reshaped(bias, channels)
    return _product(sums, grid.scale * weights.row_scales().reshape(channels), bias)


def _matrix_product(node: ModelNode, x: Any, weights: Any, bias: Any = None) -> Real:
    alpha, weights = single(node.options.get("alpha", 1)), _weights(weights)
    if alpha <= 0 or (bias is not None and node.options.get("beta", 1) != 1):
        raise BadValueError("its alpha must be positive, and its beta 1")
    if node.options.get("transA"):
        x = reals.rearrange(np.transpose, x)
    if not node.options.get("transB"):
        weights = reals.rearrange(np.transpose, weights)
    steps, grid = x.integers()
    sums = layers.dense(steps, weights.steps)
    return _product(sums, alpha * grid.scale * weights.row_scales(), bias)


def _max_pool(node: ModelNode, x: Real | Tensor) -> Real | Tensor:
    if len(node.outputs) > 1:
        raise BadValueError("its second output, the indices, is not supported")
    window = _pool_window(node, x.shape)
    return reals.commute(lambda x: layers.max_pool(x, window), x)


def _average_pool(node: ModelNode, x: Real) -> Real:
    window = _pool_window(node, x.shape)
    if tuple(window.size) == x.shape[2:] and not np.any(window.pads):
        return _mean(x, tuple(range(2, len(x.shape))), keep=True)
    shape = (*x.shape[:2], *window.positions(x.shape))
    whole = node.options.get("count_include_pad")
    counts = np.array(math.prod(window.size)) if whole else window.counts(x.shape)
    if x.grid is None and not node.options.get("ceil_mode"):
        return _float_mean(x, lambda terms: layers.sum_pool(terms, window), counts, shape)
    steps, source = x.integers()
    return Real(shape, lambda grid: kernels.average_pool(steps, source, window, counts, grid))


def _mean(x: Real, axes: Shape, keep: bool, divides: bool = True) -> Real:
    shape = layers.sum_over(x.tabulated()[0], axes, keep).shape
    count = math.prod(x.shape) // math.prod(shape) if divides else 1
    if x.grid is None:
        return _float_mean(x, lambda terms: layers.sum_over(terms, axes, keep), count, shape)
    steps, source = x.integers()
    sums = layers.sum_over(steps, axes, keep)
    return Real(
        shape, lambda grid: kernels.rescale(sums, source.scale / (grid.scale * single(count)), grid)
    )


def _float_mean(x: Real, total: Callable[[Tensor], Tensor], counts: Any, shape: Shape) -> Real:
    """The mean of a function of an activation, for which onnxruntime has no integer kernel."""
    source, table = x.tabulated()
    common = math.lcm(*np.ravel(counts).tolist())

    def build(grid: Grid) -> Tensor:
        terms = np.rint(table.astype(float) / grid.quantization.scale / common * 2**_PLACES)
        if not np.abs(terms).max() * common < 2**52:
            raise BadValueError("its scales are too far apart to round exactly")
        sums = total(elementwise.apply_table(source, terms.astype(np.int64))).counted_from(0)
        centre = (2 * grid.zero_point + 1 << _PLACES - 1) - (grid.low << _PLACES)

        def mean(sums: Any) -> Any:
            return np.clip(sums * (common // counts) + centre >> _PLACES, 0, grid.high - grid.low)

        return sums.then(mean, low=grid.low, high=grid.high, offset=grid.low)

    return Real(shape, build)


def _largest(x: Real | Tensor, axes: Shape, keep: bool) -> Real | Tensor:
    return reals.commute(lambda x: layers.max_over(x, axes, keep), x)


def _reduction(reduce: Callable[..., Any]) -> Reader:
    def read(node: ModelNode, x: Any, axes: Any = None) -> Any:
        listed = node.options.get("axes", []) if axes is None else constant(axes, "axes").tolist()
        if not listed and node.options.get("noop_with_empty_axes"):
            return x
        return reduce(
            x, tuple(listed or range(len(x.shape))), bool(node.options.get("keepdims", 1))
        )

    return read


def _global(reduce: Callable[..., Any]) -> Reader:
    return lambda node, x: reduce(x, tuple(range(2, len(x.shape))), True)


READERS: dict[str, Reader] = {
    "Conv": _convolution,
    "Gemm": _matrix_product,
    "MatMul": _matrix_product,
    "MaxPool": _max_pool,
    "AveragePool": _average_pool,
    "GlobalMaxPool": _global(_largest),
    "GlobalAveragePool": _global(_mean),
    "ReduceMax": _reduction(_largest),
    "ReduceMean": _reduction(_mean),
    "ReduceSum": _reduction(partial(_mean, divides=False)),
}
