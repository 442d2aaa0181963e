"""The floating-point tensors in a quantised model.

No circuit holds a float. A `Real` is a promise to give the integers once the model quantises it,
so that everything between dequantising and quantising becomes one integer layer.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import elementwise, layers
from lava_binops.networks.ends import FloatStep
from lava_binops.networks.quantization import Quantization, QuantizedArray
from lava_binops.networks.tensor import Layer, Shape, Tensor, current_layer, require_shape, within

QUANTIZE_ALL = "onnxruntime's quantiser skips some operators unless op_types_to_quantize lists them"
NOT_QUANTIZED = f"its input is not quantised ({QUANTIZE_ALL})"
_MOST_TABLES = 4096  # of joined functions, which have one for each element


class Grid(NamedTuple):
    """The integers that a Real is rounded to, or came from."""

    quantization: Quantization
    low: int
    high: int
    lift: int = 0  #: 128 where the runtime computes on uint8 in place of the model's int8

    @classmethod
    def of(cls, quantization: Quantization, lift: int = 0) -> "Grid":
        return cls(quantization.checked(), quantization.low, quantization.high, lift)

    @property
    def scale(self) -> np.float32:
        return np.float32(self.quantization.scale)

    @property
    def zero_point(self) -> int:
        return self.quantization.zero_point

    @property
    def signed(self) -> bool:
        """Whether the runtime computes on int8. It fuses only nodes whose grids agree in this."""
        return self.quantization.low + self.lift < 0

    def clip(self, values: Any) -> np.ndarray:
        if np.isnan(values).any():
            raise BadValueError("it gives NaN for some of its possible inputs")
        return np.clip(values, self.low, self.high).astype(np.int64)

    def nearest(self, reals: Any) -> np.ndarray:
        return self.clip(self.quantization.rounded(reals))

    def between(self, low: float, high: float) -> "Grid":
        return self._replace(low=int(self.nearest(low)), high=int(self.nearest(high)))


@dataclass(frozen=True, eq=False)
class Real:
    """A tensor of floats. The fields after `build` are set where more is known about it."""

    shape: Shape
    build: Callable[[Grid], Tensor]
    source: Tensor | None = None  #: the one activation that it is a function of
    table: np.ndarray | None = None  #: that function, at each of ``source.levels()``
    grid: Grid | None = None  #: set if that function only dequantises
    with_bias: Callable[[Any], "Real"] | None = None  #: set for a product with weights
    #: Set for a product with weights, and for what this gives: ``self * gain + shift``.
    scaled: Callable[[np.ndarray, np.ndarray], "Real"] | None = None
    raw: "Raw | None" = None  #: set while it is a model's input, moved about or scaled
    layer: Layer = field(default_factory=current_layer.get)

    def on(self, grid: Grid) -> Tensor:
        """The integers. Their cost goes to the node that made the floats, not to the quantiser."""
        with within(self.layer):
            return self.build(grid)

    def quantized(self, grid: Grid) -> Tensor:
        return self.on(grid).labelled(grid.quantization)

    def tabulated(self) -> tuple[Tensor, np.ndarray]:
        if self.source is None or self.table is None:
            raise BadValueError(NOT_QUANTIZED)
        return self.source, self.table

    def integers(self) -> tuple[Tensor, Grid]:
        """The activation, counted from its zero point, that this only dequantises."""
        if self.source is None or self.grid is None:
            raise BadValueError(NOT_QUANTIZED)
        return self.source.plus(-self.grid.zero_point), self.grid


class FloatInput:
    """A model's float input. The circuit starts where the model quantises it."""

    def __init__(self, shape: Shape) -> None:
        require_shape(shape)
        self.real = Real(
            shape, self.build, raw=Raw(self, np.arange(math.prod(shape)).reshape(shape), ())
        )
        self.tensor: Tensor | None = None
        self.steps: tuple[FloatStep, ...] = ()

    def build(self, grid: Grid, steps: tuple[FloatStep, ...] = ()) -> Tensor:
        if self.tensor is None:
            self.tensor, self.steps = Tensor.input(self.real.shape, grid.quantization), steps
        if self.tensor.quantization != grid.quantization or self.steps is not steps:
            raise BadValueError("it quantises the model's input again, on another scale")
        return elementwise.clip(self.tensor, grid.low, grid.high)


class Raw(NamedTuple):
    """Floats that the host can compute from a model's input, before it quantises them."""

    input: FloatInput
    origin: np.ndarray  #: for each element, its place in the flattened input
    steps: tuple[FloatStep, ...]

    def then(self, name: str, constant: np.ndarray) -> Real:
        """With one more step of arithmetic."""
        operand = np.asarray(constant, np.float32)
        spread = np.broadcast_to(operand, self.origin.shape)
        if np.ptp(operand):
            operand = np.ones(self.input.real.shape, np.float32)
            operand.flat[self.origin] = spread
            if (operand.flat[self.origin] != spread).any():
                raise BadValueError(NOT_QUANTIZED)
        else:
            operand = operand.ravel()[:1].reshape(())
        raw = self._replace(steps=(*self.steps, (name, operand)))

        def build(grid: Grid) -> Tensor:
            whole = raw.input.build(grid, raw.steps)
            return layers.rearrange(lambda x: x.reshape(-1)[raw.origin], whole)

        return Real(raw.origin.shape, build, raw=raw)


def dequantized(x: Tensor, grid: Grid) -> Real:
    x = x.labelled(grid.quantization)
    return replace(from_table(x, grid.quantization.dequantize(x.levels())), grid=grid)


def from_table(x: Tensor, table: np.ndarray) -> Real:
    shape = np.broadcast_shapes(x.shape, table.shape[1:])
    table = table.astype(np.float32)
    return Real(shape, lambda grid: elementwise.apply_table(x, grid.nearest(table)), x, table)


def apply(function: Callable[[np.ndarray], np.ndarray], x: Real) -> Real:
    """Any function of each element."""
    source, table = x.tabulated()
    return from_table(source, function(table))


def clip(x: Real, low: float, high: float) -> Real:
    if x.source is not None and x.grid is not None:
        bounds = x.grid.between(low, high)
        exact = dequantized(elementwise.clip(x.source, bounds.low, bounds.high), x.grid)
        if set(exact.tabulated()[1].flat) == set(np.clip(x.tabulated()[1], low, high).flat):
            return exact
    table = None if x.table is None else np.clip(x.table, np.float32(low), np.float32(high))
    return Real(x.shape, lambda grid: x.on(grid.between(low, high)), x.source, table)


def commute(layer: Callable[[Tensor], Tensor], x: Any, compares: bool = True) -> Any:
    """Apply a layer that gives the same before rounding as after: it moves or compares elements."""
    if isinstance(x, Tensor):
        return layer(x)
    if x.grid is not None:
        return dequantized(layer(x.source), x.grid)
    shape = layer(Tensor.input(x.shape, Quantization(1, 0, "int8"))).shape
    moved = Real(shape, lambda grid: layer(x.on(grid)))
    if x.table is None or x.table.size > len(x.table):
        return moved
    if compares and (np.diff(x.table.ravel()) < 0).any():
        return moved
    source = layer(x.source)
    return replace(moved, source=source, table=x.table.reshape(source.levels().shape))


def rearrange(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a function that only moves elements, to values of any one kind."""
    if all(isinstance(value, np.ndarray) for value in values):
        return np.asarray(function(*values))
    if all(isinstance(value, QuantizedArray) for value in values):
        return QuantizedArray(
            *(np.asarray(function(*parts)) for parts in zip(*values, strict=True))
        )
    if all(isinstance(value, Tensor) for value in values):
        return layers.rearrange(function, *values)
    if not all(isinstance(value, Real) for value in values):
        raise BadValueError("it joins an activation with a constant")
    if len(values) == 1:
        moved, raw = (
            commute(lambda x: layers.rearrange(function, x), values[0], compares=False),
            values[0].raw,
        )
        return replace(moved, raw=raw._replace(origin=function(raw.origin))) if raw else moved
    if all(value.grid and value.grid == values[0].grid for value in values):
        return dequantized(layers.rearrange(function, *(x.source for x in values)), values[0].grid)
    shape = function(*(np.zeros(value.shape, np.int8) for value in values)).shape
    joined = Real(shape, lambda grid: layers.rearrange(function, *(x.on(grid) for x in values)))
    sources = [value.source for value in values]
    if (
        None in sources
        or len({(x.low, x.high) for x in sources}) > 1
        or math.prod(shape) > _MOST_TABLES
    ):
        return joined
    tables = [np.broadcast_to(x.table, (len(x.table), *x.shape)) for x in values]
    sources = [layers.rearrange(partial(np.broadcast_to, shape=x.shape), x.source) for x in values]
    table = np.array([function(*level) for level in zip(*tables, strict=True)])
    return replace(joined, source=layers.rearrange(function, *sources), table=table)


def reshaped(x: Any, shape: Sequence[int]) -> Any:
    return rearrange(lambda x: x.reshape(tuple(shape)), x)


def tiled(x: Any, times: Sequence[int]) -> Any:
    require_shape(tuple(length * count for length, count in zip(x.shape, times, strict=True)))
    return rearrange(lambda x: np.tile(x, times), x)


def enlarged(x: Any, shape: Sequence[float], nearest: Callable[..., Any] | None = None) -> Any:
    """Repeat each element. `nearest` may say which, given new positions and both lengths."""
    if any(new % old for new, old in zip(shape, x.shape, strict=True)):
        raise BadValueError("it must enlarge each axis by a whole factor")
    lengths = tuple(map(int, shape))
    require_shape(lengths)
    sources = [np.arange(new) * old // new for new, old in zip(lengths, x.shape, strict=True)]
    if nearest:
        sources = [
            nearest(np.arange(new), old, new) for new, old in zip(lengths, x.shape, strict=True)
        ]
    return rearrange(lambda x: x[np.ix_(*sources)], x)


def pad(x: Real, pads: layers.Pads, value: float) -> Real:
    if x.source is not None and x.grid is not None and value == 0:
        return dequantized(layers.pad(x.source, pads, x.grid.zero_point), x.grid)
    shape = tuple(n + sum(pair) for n, pair in zip(x.shape, pads, strict=True))

    def build(grid: Grid) -> Tensor:
        return layers.pad(x.on(grid), pads, int(grid.nearest(value)))

    return Real(shape, build)


def _precisely(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """Compute in double precision, so that the table is the same on every machine."""
    return lambda x: function(x.astype(np.float64)).astype(np.float32)


sigmoid = _precisely(lambda x: 1 / (1 + np.exp(-x)))
tanh = _precisely(np.tanh)
erf = _precisely(np.vectorize(math.erf))
expm1 = _precisely(np.expm1)


def gelu(x: np.ndarray, approximate: bool) -> np.ndarray:
    x = x.astype(np.float64)
    if approximate:
        return x / 2 * (1 + np.tanh(np.sqrt(2 / np.pi) * (x + 0.044715 * x**3)))
    return x / 2 * (1 + erf(x / np.sqrt(2)))


#: The functions without parameters that both formats have, by their names in ONNX.
FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Abs": np.abs,
    "Ceil": np.ceil,
    "Cos": _precisely(np.cos),
    "Exp": _precisely(np.exp),
    "Floor": np.floor,
    "Log": _precisely(np.log),
    "Neg": np.negative,
    "Round": np.rint,
    "Sin": _precisely(np.sin),
    "Sqrt": np.sqrt,
}
