"""TFLite's operators on single elements: quantising, functions of one value, and of two."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import elementwise, reals
from lava_binops.networks.graph import ModelNode, Reader
from lava_binops.networks.quantization import QuantizedArray, round_away
from lava_binops.networks.reals import Grid, Real
from lava_binops.networks.requantize import Rule, requantize
from lava_binops.networks.tensor import Tensor
from lava_binops.networks.tflite import kernels

single = np.float32

#: The bounds of each activation function that a layer can include, by its number in the file.
_FUSED = {0: (-np.inf, np.inf), 1: (0, np.inf), 2: (-1, 1), 3: (0, 6)}

_PARAMETERS = ("Alpha", "Approximate")

#: ADD and SUB work with this many extra binary places.
_PLACES = 20


def result_grid(node: ModelNode) -> Grid:
    """The integers that a node gives, within the bounds of its activation function."""
    fused = node.options.get("FusedActivationFunction", 0)
    if fused not in _FUSED:
        raise BadValueError("it includes an activation function that is not a ReLU")
    return node.options["result"].grid.between(*_FUSED[fused])


def activation(x: Any) -> tuple[Tensor, float]:
    """An input, counted from its zero point, and its scale."""
    if not isinstance(x, Tensor) or x.quantization is None:
        raise BadValueError("its input is not a quantised activation")
    return x.plus(-x.quantization.zero_point), x.quantization.scale


def rule_for(fraction: Any, exponent: Any, grid: Grid) -> Rule:
    return lambda sums: grid.clip(kernels.scale(sums, fraction, exponent) + grid.zero_point)


def rescale(sums: Tensor, multiplier: Any, grid: Grid) -> Tensor:
    rule = rule_for(*kernels.split(multiplier), grid)
    return requantize(sums, rule, multiplier).labelled(grid.quantization)


def _scaled(steps: np.ndarray, multiplier: Any) -> np.ndarray:
    return kernels.scale(steps, *kernels.split(multiplier))


def _function(
    in_floats: Callable[..., np.ndarray] | None,
    in_integers: Callable[..., np.ndarray] | None = None,
) -> Reader:
    """A reader for a function of one activation, which may also stand after a DEQUANTIZE.

    `in_integers` takes the input counted from its zero point, its scale, the result's grid and
    the node's parameters. Without it, the runtime fills a table from the function on floats.
    """

    def read(node: ModelNode, x: Any, *inputs: Any) -> Any:
        options = [single(node.options[name]) for name in _PARAMETERS if name in node.options]
        if isinstance(x, Real) and in_floats:
            return reals.apply(lambda table: in_floats(table, *options), x)
        (steps, scale), grid = activation(x), result_grid(node)
        if in_integers:
            table = in_integers(steps.levels(), scale, grid, *inputs, *options)
        elif in_floats:
            floats = in_floats(steps.levels().astype(single) * single(scale), *options)
            table = round_away(floats.astype(single) * (single(1) / grid.scale)) + grid.zero_point
        return elementwise.apply_table(steps, grid.clip(table)).labelled(grid.quantization)

    return read


def _requantized(steps: np.ndarray, scale: float, grid: Grid) -> np.ndarray:
    return _scaled(steps, scale / float(grid.scale)) + grid.zero_point


def _relu(steps: np.ndarray, scale: float, grid: Grid) -> np.ndarray:
    return np.maximum(_requantized(steps, scale, grid), grid.zero_point)


def _abs(steps: np.ndarray, scale: float, grid: Grid) -> np.ndarray:
    return _requantized(np.abs(steps), scale, grid)


def _leaky_relu(steps: np.ndarray, scale: float, grid: Grid, alpha: Any) -> np.ndarray:
    below = _requantized(steps, scale * float(alpha), grid)
    return np.where(steps < 0, below, _requantized(steps, scale, grid))


def _prelu(steps: np.ndarray, scale: float, grid: Grid, alpha: QuantizedArray) -> np.ndarray:
    below = _scaled(steps * alpha.steps, scale * alpha.scale.astype(float) / float(grid.scale))
    return np.where(steps < 0, below + grid.zero_point, _requantized(steps, scale, grid))


def _elu(x: np.ndarray) -> np.ndarray:
    return np.where(x < 0, reals.FUNCTIONS["Exp"](x) - single(1), x)


def _hard_swish(steps: np.ndarray, scale: float, grid: Grid) -> np.ndarray:
    return kernels.hard_swish(steps, scale, grid.quantization.scale) + grid.zero_point


def _relu6(node: ModelNode, x: Any) -> Any:
    if isinstance(x, Real):
        return reals.clip(x, 0, 6)
    activation(x)
    bounds = Grid.of(x.quantization).between(0, 6)  # tflite-micro does not rescale here
    return elementwise.clip(x, bounds.low, bounds.high).labelled(result_grid(node).quantization)


def _quantize(node: ModelNode, x: Any) -> Tensor:
    if isinstance(x, Real):
        return x.quantized(result_grid(node))
    return _function(None, _requantized)(node, x)


def _dequantize(node: ModelNode, x: Any) -> Any:
    if isinstance(x, QuantizedArray):
        return x.reals
    activation(x)
    return reals.dequantized(x, Grid.of(x.quantization))


def _operand(value: Any, axes: int) -> tuple[Tensor | None, np.ndarray, float]:
    """An activation or a constant: the activation, the values it may take, and their scale."""
    if isinstance(value, QuantizedArray):
        return None, value.steps, float(value.scale.flat[0])
    steps, scale = activation(value)
    steps = reals.reshaped(steps, (1,) * (axes - len(steps.shape)) + steps.shape)
    return steps, steps.levels(), scale


def _operands(a: Any, b: Any) -> list[tuple[Tensor | None, np.ndarray, float]]:
    return [_operand(value, max(len(a.shape), len(b.shape))) for value in (a, b)]


def _add(node: ModelNode, a: Any, b: Any) -> Tensor:
    (x, left, x_scale), (y, right, y_scale) = _operands(a, b)
    grid, common = result_grid(node), 2 * max(x_scale, y_scale)
    left = _scaled(left << _PLACES, x_scale / common)
    right = _scaled(right << _PLACES, y_scale / common) * (-1 if node.kind == "SUB" else 1)
    multiplier = common / (2**_PLACES * grid.quantization.scale)
    rule = rule_for(*kernels.split(multiplier), grid)
    if x and y:
        return elementwise.add(x, y, (left, right), rule, multiplier).labelled(grid.quantization)
    return _with_constant(x or y, rule(left + right), grid)


def _multiply(node: ModelNode, a: Any, b: Any) -> Tensor:
    (x, left, x_scale), (y, right, y_scale) = _operands(a, b)
    grid = result_grid(node)
    multiplier = x_scale * y_scale / grid.quantization.scale
    if x and y:
        return rescale(elementwise.multiply(x, y), multiplier, grid)
    return _with_constant(x or y, rule_for(*kernels.split(multiplier), grid)(left * right), grid)


def _extreme(choose: Callable[..., np.ndarray]) -> Reader:
    """MAXIMUM and MINIMUM compare the integers as they are."""

    def read(node: ModelNode, a: Any, b: Any) -> Tensor:
        x, limit = (b, a) if isinstance(a, QuantizedArray) else (a, b)
        if not isinstance(limit, QuantizedArray):
            raise BadValueError("one of its inputs must be a quantised constant")
        return _with_constant(x, choose(x.levels(), limit.values), result_grid(node))

    return read


def _with_constant(x: Tensor | None, table: np.ndarray, grid: Grid) -> Tensor:
    if x is None:
        raise BadValueError("both of its inputs are constant")
    return elementwise.apply_table(x, table).labelled(grid.quantization)


READERS: dict[str, Reader] = {
    "QUANTIZE": _quantize,
    "DEQUANTIZE": _dequantize,
    "ADD": _add,
    "SUB": _add,
    "MUL": _multiply,
    "MAXIMUM": _extreme(np.maximum),
    "MINIMUM": _extreme(np.minimum),
    **{name.upper(): _function(function) for name, function in reals.FUNCTIONS.items()},
    "ABS": _function(np.abs, _abs),
    "ELU": _function(_elu),
    "GELU": _function(lambda x, approximate=False: reals.gelu(x, approximate)),
    "HARD_SWISH": _function(lambda x: x * np.clip(x + 3, 0, 6) / 6, _hard_swish),
    "LEAKY_RELU": _function(lambda x, alpha: np.where(x < 0, x * alpha, x), _leaky_relu),
    "LOGISTIC": _function(reals.sigmoid, lambda steps, scale, _: kernels.logistic(steps, scale)),
    "PRELU": _function(None, _prelu),
    "RELU": _function(lambda x: np.maximum(x, 0), _relu),
    "RELU6": _relu6,
    "SQUARE": _function(np.square),
    "TANH": _function(reals.tanh, lambda steps, scale, _: kernels.tanh(steps, scale)),
}
