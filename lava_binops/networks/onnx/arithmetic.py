"""ONNX's operators on single elements: quantising, functions of one value, and of two."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import elementwise, reals
from lava_binops.networks.ends import ARITHMETIC
from lava_binops.networks.graph import ModelNode, Reader, constant
from lava_binops.networks.onnx import kernels
from lava_binops.networks.onnx.kernels import single
from lava_binops.networks.quantization import Quantization, QuantizedArray
from lava_binops.networks.reals import Grid, Real
from lava_binops.networks.requantize import requantize
from lava_binops.networks.tensor import Tensor, mismatch


def grid_of(scale: Any, zero_point: Any, dtype: str, lift: int = 0) -> Grid:
    """The grid of an activation. `dtype` counts only if the zero point is left out."""
    zero_point = np.zeros((), dtype) if zero_point is None else constant(zero_point, "zero point")
    if np.ptp(constant(scale, "scale")) or np.ptp(zero_point):
        raise BadValueError("an activation must have one scale for all of its channels")
    if scale.dtype != single:
        raise BadValueError(f"its scale is {scale.dtype}, but must be float32")
    quantization = Quantization(
        float(scale.flat[0]), int(zero_point.flat[0]), zero_point.dtype.name
    )
    return Grid.of(quantization, lift if quantization.dtype == "int8" else 0)


def quantize(node: ModelNode, x: Any, scale: Any, zero_point: Any = None) -> Any:
    dtype = node.options.get("output_dtype", "uint8")
    if isinstance(x, Real):
        grid = grid_of(scale, zero_point, dtype, node.options.get("lift", 0))
        if (
            node.options.get("merged")
            and x.grid
            and _merging_matters(x.grid.quantization, grid.quantization)
        ):
            mismatch(
                "it quantises what was only just quantised on another scale. The circuit rounds "
                "twice, as the model says, but onnxruntime merges the two. Remove one of them."
            )
        return x.quantized(grid)
    zero_point = np.zeros((), dtype) if zero_point is None else zero_point
    spread = QuantizedArray.along(node.options.get("axis", 1), _floats(x), scale, zero_point)
    limits = np.iinfo(zero_point.dtype)
    steps = np.rint(spread.values / spread.scale) + spread.zero_point
    return np.asarray(np.clip(steps, limits.min, limits.max), zero_point.dtype)


def _merging_matters(first: Quantization, second: Quantization) -> bool:
    return first.dtype == second.dtype and first != second


def dequantize(
    node: ModelNode, x: Any, scale: Any, zero_point: Any = None
) -> Real | QuantizedArray:
    if isinstance(x, Tensor) and x.quantization:
        lift = node.options.get("lift", 0)
        return reals.dequantized(x, grid_of(scale, zero_point, x.quantization.dtype, lift))
    if node.options.get("block_size") or constant(x, "input").dtype.kind not in "iu":
        raise BadValueError("its weights must be integers of 8 bits or more, and not in blocks")
    zero_point = 0 if zero_point is None else zero_point
    return QuantizedArray.along(
        node.options.get("axis", 1), x, constant(scale, "scale"), zero_point
    )


def _floats(value: Any) -> np.ndarray:
    if isinstance(value, Tensor):
        raise BadValueError("it computes on integers that have not been dequantised")
    return value.reals if isinstance(value, QuantizedArray) else constant(value, "parameters")


def _clip(node: ModelNode, x: Any, low: Any = None, high: Any = None) -> Any:
    low = node.options.get("min", -np.inf) if low is None else _floats(low).item()
    high = node.options.get("max", np.inf) if high is None else _floats(high).item()
    if isinstance(x, Tensor):
        return elementwise.clip(x, max(low, -128), min(high, 255))
    if isinstance(x, Real):
        return reals.clip(x, min(low, high), high)
    return np.clip(_floats(x), *np.array([low, high], single)).astype(_floats(x).dtype)


def _function(function: Callable[..., np.ndarray], **defaults: Any) -> Reader:
    """A reader for a function of one activation. Its options and other inputs are parameters."""

    def read(node: ModelNode, x: Any, *parameters: Any) -> Any:
        options = [node.options.get(name, default) for name, default in defaults.items()]
        options = [single(option) if isinstance(option, float) else option for option in options]

        def bound(x: np.ndarray) -> np.ndarray:
            return function(x, *map(_floats, parameters), *options)

        return reals.apply(bound, x) if isinstance(x, Real) else np.asarray(bound(_floats(x)))

    return read


def _hard_sigmoid(x: np.ndarray, alpha: Any, beta: Any) -> np.ndarray:
    return np.clip(alpha * x + beta, 0, 1)


def _leaky(x: np.ndarray, slope: Any) -> np.ndarray:
    return np.where(x < 0, x * slope, x)


def _elu(x: np.ndarray, alpha: Any) -> np.ndarray:
    return np.where(x < 0, alpha * reals.expm1(x), x)


def _softplus(x: np.ndarray) -> np.ndarray:
    return np.logaddexp(0, x.astype(float))


def _normalize(node: ModelNode, x: Any, *parameters: Any) -> Any:
    gain, bias, mean, variance = (
        _floats(v).reshape(-1, *[1] * (len(x.shape) - 2)) for v in parameters
    )
    scale = 1 / np.sqrt(variance + single(node.options.get("epsilon", 1e-5))) * gain
    return _with_constant(np.add, _with_constant(np.multiply, x, scale), bias - mean * scale)


def _scaler(node: ModelNode, x: Any) -> Any:
    offset, scale = (np.array(node.options[name], single) for name in ("offset", "scale"))
    return _with_constant(np.multiply, _with_constant(np.subtract, x, offset), scale)


def _with_constant(ufunc: np.ufunc, x: Any, constant: np.ndarray) -> Any:
    """``ufunc(x, constant)``, for one of the four operations of arithmetic."""
    if not isinstance(x, Real):
        return np.asarray(ufunc(_floats(x), constant))
    if x.raw:
        return x.raw.then(ufunc.__name__, constant)
    if not x.scaled:
        return reals.apply(lambda table: ufunc(table, constant), x)
    zero, one = np.zeros((), single), np.ones((), single)
    additive = ufunc in (np.add, np.subtract)
    return (
        x.scaled(one, ufunc(zero, constant)) if additive else x.scaled(ufunc(one, constant), zero)
    )


def _divide(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a / b).astype(a.dtype)


def _binary(function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Reader:
    def read_pair(a: Any, b: Any) -> Any:
        if not isinstance(a, Real) and not isinstance(b, Real):
            return np.asarray(function(_floats(a), _floats(b)))
        for product, bias in ((a, b), (b, a)):
            with_bias = isinstance(product, Real) and product.with_bias
            if with_bias and function is np.add and not isinstance(bias, Real):
                return with_bias(bias)
        ufunc: Any = np.divide if function is _divide else function
        if ufunc in ARITHMETIC.values() and isinstance(a, Real) != isinstance(b, Real):
            x, other = (a, b) if isinstance(a, Real) else (b, a)
            if x.raw or x.scaled:
                if x is b and ufunc is np.subtract:
                    x, ufunc = _with_constant(np.multiply, x, -np.ones((), single)), np.add
                if x is a or ufunc is not np.divide:
                    return _with_constant(ufunc, x, _floats(other))
        return _fused(function, a, b, _in_floats(function, a, b))

    return lambda node, *values: reduce(read_pair, values)


def _in_floats(function: Callable[..., np.ndarray], a: Any, b: Any) -> Real:
    """What a function of two values gives in single precision."""
    shape = np.broadcast_shapes(a.shape, b.shape)
    a, b = (_with_axes(value, len(shape)) for value in (a, b))
    sources = [value.tabulated()[0] for value in (a, b) if isinstance(value, Real)]
    left, right = (
        value.tabulated()[1] if isinstance(value, Real) else _floats(value) for value in (a, b)
    )
    x, y = sources[0], sources[-1]
    if (x.step, x.offset, x.low, x.high) == (y.step, y.offset, y.low, y.high):
        return reals.from_table(x, function(left, right))

    def build(grid: Grid) -> Tensor:
        if function is np.multiply:
            (x, first), (y, second) = a.integers(), b.integers()
            return requantize(
                elementwise.multiply(x, y), *kernels.product_rule(first, second, grid)
            )
        terms = (left, right if function is np.add else -right)
        return kernels.add(sources[0], sources[1], terms, grid.nearest, grid.quantization.scale)

    if function not in (np.add, np.subtract, np.multiply):
        raise BadValueError("two activations can only be added, subtracted or multiplied")
    if left.size > len(left) or right.size > len(right):
        raise BadValueError(reals.NOT_QUANTIZED)
    return Real(shape, build)


def _with_axes(value: Any, count: int) -> Any:
    if not isinstance(value, Real) or len(value.shape) == count:
        return value
    return reals.reshaped(value, (1,) * (count - len(value.shape)) + value.shape)


def _fused(function: Callable[..., np.ndarray], a: Any, b: Any, unfused: Real) -> Real:
    """Use QLinearAdd or QLinearMul where onnxruntime would: between integers of a single type."""
    first, second = _grid_under(a), _grid_under(b)
    if first is None or second is None or function not in (np.add, np.multiply):
        return unfused
    if _repeats_innermost(a, unfused.shape):
        a, first, b, second = b, second, a, first
    a, b = (_with_axes(value, len(unfused.shape)) for value in (a, b))
    left, right = (
        v.tabulated()[0].levels() if isinstance(v, Real) else v.values.astype(int) for v in (a, b)
    )

    def build(grid: Grid) -> Tensor:
        if len({g.signed for g in (first, second, grid)}) > 1:
            return unfused.build(grid)
        if function is np.multiply:
            if unfused.source is None:
                return unfused.build(grid)
            rule, _ = kernels.product_rule(first, second, grid)
            table = rule((left - first.zero_point) * (right - second.zero_point))
            return elementwise.apply_table(unfused.source, table)
        terms = kernels.sum_terms(left, first, right, second, grid)
        if unfused.source is None:
            return kernels.add(a.source, b.source, terms, lambda t: kernels.round_sum(t, grid), 1)
        return elementwise.apply_table(unfused.source, kernels.round_sum(terms[0] + terms[1], grid))

    return replace(unfused, build=build)


def _grid_under(value: Any) -> Grid | None:
    if isinstance(value, Real):
        return value.grid
    if not isinstance(value, QuantizedArray) or value.values.itemsize > 1:
        return None
    if np.ptp(value.scale) or np.ptp(value.zero_point):
        return None
    return grid_of(value.scale, value.zero_point.astype(value.values.dtype), "")


def _repeats_innermost(value: Real | QuantizedArray, full: tuple[int, ...]) -> bool:
    """Whether an operand is broadcast along the last long axis. The kernel then takes it second."""
    lengths = zip((1,) * (len(full) - len(value.shape)) + value.shape, full, strict=True)
    along_batch = isinstance(value, QuantizedArray)
    return [along_batch, *(own == 1 for own, length in lengths if length > 1)][-1]


READERS: dict[str, Reader] = {
    "QuantizeLinear": quantize,
    "DequantizeLinear": dequantize,
    "Relu": lambda node, x: _clip(node, x, np.array(0)),
    "Clip": _clip,
    "Add": _binary(np.add),
    "Sum": _binary(np.add),
    "Sub": _binary(np.subtract),
    "Mul": _binary(np.multiply),
    "Div": _binary(_divide),
    "Pow": _binary(lambda a, b: (a.astype(float) ** b).astype(a.dtype)),
    "Max": _binary(np.maximum),
    "Min": _binary(np.minimum),
    **{name: _function(function) for name, function in reals.FUNCTIONS.items()},
    "BatchNormalization": _normalize,
    "Scaler": _scaler,
    "Celu": _function(
        lambda x, alpha: np.where(x < 0, alpha * reals.expm1(x / alpha), x), alpha=1.0
    ),
    "Elu": _function(_elu, alpha=1.0),
    "Erf": _function(reals.erf),
    "Gelu": _function(lambda x, how: reals.gelu(x, how == "tanh"), approximate="none"),
    "HardSigmoid": _function(_hard_sigmoid, alpha=0.2, beta=0.5),
    "HardSwish": _function(lambda x: x * _hard_sigmoid(x, single(1 / 6), single(0.5))),
    "LeakyRelu": _function(_leaky, alpha=0.01),
    "Mish": _function(lambda x: x * np.tanh(_softplus(x))),
    "PRelu": _function(_leaky),
    "Reciprocal": _function(np.reciprocal),
    "Selu": _function(
        lambda x, alpha, gamma: gamma * _elu(x, alpha), alpha=1.6732632, gamma=1.050701
    ),
    "Sigmoid": _function(reals.sigmoid),
    "Sign": _function(np.sign),
    "Softplus": _function(_softplus),
    "Softsign": _function(lambda x: x / (1 + np.abs(x))),
    "Swish": _function(lambda x, alpha: x * reals.sigmoid(alpha * x), alpha=1.0),
    "Tanh": _function(reals.tanh),
    "ThresholdedRelu": _function(lambda x, alpha: np.where(x > alpha, x, 0), alpha=1.0),
    "Atan": _function(lambda x: np.arctan(x.astype(float))),
}
