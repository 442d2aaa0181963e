"""ONNX's convolutions, matrix products and pools."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import elementwise, layers, reals
from lava_binops.networks.graph import ModelNode, Reader, constant
from lava_binops.networks.layers import SlidingWindow
from lava_binops.networks.onnx import kernels
from lava_binops.networks.onnx.kernels import single
from lava_binops.networks.quantization import QuantizedArray
from lava_binops.networks.reals import QUANTIZE_ALL, Grid, Real
from lava_binops.networks.requantize import requantize
from lava_binops.networks.tensor import Shape, Tensor, mismatch

#: The binary places kept of each term, in an average that onnxruntime takes in floating point.
_PLACES = 32
_IN_FLOATS = "onnxruntime adds its terms in floating point, which can move a result by one step"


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


def _product(
    node: ModelNode, sums: Tensor, source: Grid, unit: np.ndarray, bias: Any = None
) -> Real:
    """Sums that count multiples of `unit`, which has an entry for each channel."""
    if bias is not None:
        sums = sums.plus(_bias_steps(bias, unit, sums.shape))

    def with_bias(added: Any) -> Real:
        """onnxruntime merges an Add into a product of fixed shape, and else adds in floats."""
        narrow = isinstance(added, QuantizedArray) and added.values.itemsize == 1
        fixed = node.kind == "MatMul" and not node.options["open_batch"] and len(added.shape) == 1
        if (len(sums.shape) == 2 or fixed) and bias is None and not narrow:
            return _product(node, sums, source, unit, added)
        return _in_floats(sums, unit, _bias_floats(added, sums.shape))

    def build(grid: Grid) -> Tensor:
        if node.kind in ("Conv", "Gemm", "MatMul") and (source.signed or grid.signed):
            mismatch(
                f"{_IN_FLOATS}, beside an int8 tensor that it keeps as int8. Quantise with "
                "activation_type=QuantType.QUInt8."
            )
        return kernels.rescale(sums, unit / grid.scale, grid)

    unfused = _in_floats(sums, unit, np.zeros((), single))
    return Real(sums.shape, build, with_bias=with_bias, scaled=unfused.scaled)


def _in_floats(sums: Tensor, unit: np.ndarray, shift: np.ndarray) -> Real:
    """``sums * unit + shift``, for which onnxruntime has no integer kernel."""

    def scaled(gain: np.ndarray, added: np.ndarray) -> Real:
        return _in_floats(
            sums,
            unit * _bias_floats(gain, sums.shape),
            shift * gain + _bias_floats(added, sums.shape),
        )

    def build(grid: Grid) -> Tensor:
        mismatch(
            f"{_IN_FLOATS}. Fold what follows the product into its weights before you quantise."
        )
        sign, rising = np.where(unit < 0, -1, 1), sums
        if (sign < 0).any():
            low, high = np.sort(np.broadcast_arrays(sums.low * sign, sums.high * sign), axis=0)
            rising = sums.then(lambda x: x * sign, low=low, high=high, offset=sums.offset * sign)
        size = np.abs(unit)
        return requantize(
            rising, lambda x: grid.nearest(x.astype(single) * size + shift), size / grid.scale
        )

    return Real(sums.shape, build, scaled=scaled)


def _bias_floats(bias: Any, shape: Shape) -> np.ndarray:
    if np.broadcast_shapes(shape, bias.shape) != shape:
        raise BadValueError(f"its bias {bias.shape} does not fit its result {shape}")
    return bias.reals if isinstance(bias, QuantizedArray) else constant(bias, "bias")


def _bias_steps(bias: Any, unit: np.ndarray, shape: Shape) -> np.ndarray:
    floats = _bias_floats(bias, shape)
    if isinstance(bias, QuantizedArray) and np.allclose(bias.scale, unit, rtol=1e-3, atol=0):
        return bias.steps
    steps = np.clip(np.rint(floats / unit), -(2**31), 2**31).astype(np.int64)
    if (
        isinstance(bias, QuantizedArray)
        and bias.values.itemsize == 4
        and (steps != bias.steps).any()
    ):
        mismatch(
            "its bias is not on the scale of its products. The circuit converts it, as the model "
            "says, but onnxruntime takes its integers as they are. Give the layer a bias of its "
            "own, with beta=1, before you quantise."
        )
    return steps


def _convolution(node: ModelNode, x: Real, weights: Any, bias: Any = None) -> Real:
    (steps, grid), weights = x.integers(), _weights(weights)
    sums = layers.convolve(steps, weights.steps, _window(node, x.shape, weights.shape[2:]))
    channels = (-1, *[1] * (len(x.shape) - 2))
    if bias is not None:
        bias = reals.reshaped(bias, channels)
    return _product(node, sums, grid, grid.scale * weights.row_scales().reshape(channels), bias)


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
    return _product(node, sums, grid, alpha * grid.scale * weights.row_scales(), bias)


def _max_pool(node: ModelNode, x: Real | Tensor) -> Real | Tensor:
    if len(node.outputs) > 1:
        raise BadValueError("its second output, the indices, is not supported")
    window = _pool_window(node, x.shape)
    return reals.commute(lambda x: layers.max_pool(x, window), x)


def _average_pool(node: ModelNode, x: Real) -> Real:
    window = _pool_window(node, x.shape)
    if tuple(window.size) == x.shape[2:] and not np.any(window.pads):
        return _mean(node, x, tuple(range(2, len(x.shape))), keep=True)
    shape = (*x.shape[:2], *window.positions(x.shape))
    whole = node.options.get("count_include_pad")
    counts = np.array(math.prod(window.size)) if whole else window.counts(x.shape)
    # Its integer kernel also counts the cells that ceil_mode adds, and its float kernel does not.
    given = _window(node, x.shape, tuple(window.size)).pads
    added = window._replace(
        pads=[(0, own[1] - pad[1]) for own, pad in zip(window.pads, given, strict=True)]
    )
    padded = (*x.shape[:2], *(n + sum(pad) for n, pad in zip(x.shape[2:], given, strict=True)))
    in_floats = added.counts(padded) if whole else counts
    if x.grid is None:
        return _float_mean(x, lambda terms: layers.sum_pool(terms, window), in_floats, shape)
    steps, source = x.integers()

    def build(grid: Grid) -> Tensor:
        own = counts if source.signed == grid.signed else in_floats
        return kernels.average_pool(steps, source, window, own, grid)

    return Real(shape, build)


def _mean(node: ModelNode, x: Real, axes: Shape, keep: bool) -> Real:
    shape = layers.sum_over(x.tabulated()[0], axes, keep).shape
    count = math.prod(x.shape) // math.prod(shape) if node.kind != "ReduceSum" else 1
    if x.grid is None:
        return _float_mean(x, lambda terms: layers.sum_over(terms, axes, keep), count, shape)
    steps, source = x.integers()
    sums = layers.sum_over(steps, axes, keep)

    def build(grid: Grid) -> Tensor:
        multiplier = source.scale / (grid.scale * single(count))
        unfused = node.kind.startswith("Reduce") or source.signed != grid.signed
        if unfused and _has_ties(sums, float(multiplier)):
            mismatch(f"{_IN_FLOATS}. Use GlobalAveragePool, with activation_type=QuantType.QUInt8.")
        return kernels.rescale(sums, multiplier, grid)

    return Real(shape, build)


def _has_ties(sums: Tensor, multiplier: float) -> bool:
    """Whether any result is so near a half that the rounding errors of floats could decide it."""
    halves = np.arange(-256, 256) + 0.5
    nearest = np.clip(np.rint(halves / multiplier), sums.low, sums.high) * multiplier
    return bool((np.abs(nearest - halves) < 1e-4).any())


def _float_mean(x: Real, total: Callable[[Tensor], Tensor], counts: Any, shape: Shape) -> Real:
    """The mean of a function of an activation, for which onnxruntime has no integer kernel."""
    source, table = x.tabulated()
    common = math.lcm(*np.ravel(counts).tolist())

    def build(grid: Grid) -> Tensor:
        mismatch(f"{_IN_FLOATS}. Have its input quantised too ({QUANTIZE_ALL}).")
        terms = np.rint(table.astype(float) / grid.quantization.scale / common * 2**_PLACES)
        if not np.abs(terms).max() * common < 2**52:
            raise BadValueError("its scales are too far apart to round exactly")
        sums = total(elementwise.apply_table(source, terms.astype(np.int64))).counted_from(0)
        centre = (2 * grid.zero_point + 1 << _PLACES - 1) - (grid.low << _PLACES)

        def mean(sums: Any) -> Any:
            return np.clip(sums * (common // counts) + centre >> _PLACES, 0, grid.high - grid.low)

        return sums.then(mean, low=grid.low, high=grid.high, offset=grid.low)

    return Real(shape, build)


def _largest(node: ModelNode, x: Real | Tensor, axes: Shape, keep: bool) -> Real | Tensor:
    return reals.commute(lambda x: layers.max_over(x, axes, keep), x)


def _reduction(reduce: Callable[..., Any]) -> Reader:
    def read(node: ModelNode, x: Any, axes: Any = None) -> Any:
        listed = node.options.get("axes", []) if axes is None else constant(axes, "axes").tolist()
        if not listed and node.options.get("noop_with_empty_axes"):
            return x
        return reduce(
            node, x, tuple(listed or range(len(x.shape))), bool(node.options.get("keepdims", 1))
        )

    return read


def _global(reduce: Callable[..., Any]) -> Reader:
    return lambda node, x: reduce(node, x, tuple(range(2, len(x.shape))), True)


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
    "ReduceSum": _reduction(_mean),
}
