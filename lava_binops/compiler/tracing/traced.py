"""The array that a function is traced with. NumPy hands it every call that it takes part in."""

import inspect
import math
import numbers
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from lava_binops.arguments import integers, show, to_numpy
from lava_binops.compiler.graph import Graph, Step
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.tracing.calls import current_line
from lava_binops.errors import BadTypeError, BadValueError, UnsupportedError

Rule = TypeVar("Rule", bound=Callable[..., Any])

#: For each NumPy function that can be traced, what does it. That takes the graph first.
RULES: dict[Callable[..., Any], Callable[..., Any]] = {}

_UNKNOWN = "a traced value is not known until the circuit runs"
_SEE = "docs/functions.md lists what a function may use."
_METHODS = (
    *("sum", "prod", "cumsum", "max", "min", "argmax", "argmin", "any", "all", "clip", "dot"),
    *("ravel", "squeeze", "swapaxes", "repeat", "take", "diagonal"),
)
_FRACTIONS = ("divide", "true_divide", "mean", "average", "reciprocal")
_REMEDIES = dict.fromkeys(_FRACTIONS, "It gives a float. Use // or >>, which round down.") | {
    "sqrt": "Use lava_binops.ops.isqrt, which rounds down.",
}


def traces(*functions: Callable[..., Any]) -> Callable[[Rule], Rule]:
    """Make the decorated function the rule for some of NumPy's."""

    def register(rule: Rule) -> Rule:
        RULES.update(dict.fromkeys(functions, rule))
        return rule

    return register


class Traced(NDArrayOperatorsMixin):
    """An array of integers, or of booleans, whose values will come as spikes.

    It holds an array of element numbers, so its views share their elements just as NumPy's do.
    """

    def __init__(self, graph: Graph, elements: Any, boolean: bool = False) -> None:
        self.graph, self.elements, self.boolean = graph, np.asarray(elements), boolean

    def holding(self, elements: Any) -> "Traced":
        return Traced(self.graph, elements, self.boolean)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.elements.shape

    @property
    def ndim(self) -> int:
        return self.elements.ndim

    @property
    def size(self) -> int:
        return self.elements.size

    @property
    def dtype(self) -> np.dtype:
        wide = self.size and self.graph.span(self.elements).bits > 64
        return np.dtype(bool if self.boolean else object if wide else np.int64)

    @property
    def T(self) -> "Traced":
        return self.transpose()

    def __repr__(self) -> str:
        low, high = self.graph.span(self.elements).ends if self.size else (0, 0)
        return f"<traced array of shape {self.shape}, from {show(low)} to {show(high)}>"

    def __len__(self) -> int:
        return len(self.elements)

    def __iter__(self) -> Iterator["Traced"]:
        return map(self.holding, self.elements)

    def __getitem__(self, key: Any) -> "Traced":
        return call(np.ndarray.__getitem__, "index", self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        call(np.ndarray.__setitem__, "assign", self, key, value)

    def __copy__(self, *_: object) -> "Traced":
        return self.holding(self.elements.copy())

    __deepcopy__ = __copy__

    def astype(self, *args: Any, **kwargs: Any) -> "Traced":
        return call(np.ndarray.astype, "astype", self, *args, **kwargs)

    def reshape(self, *shape: Any, **kwargs: Any) -> "Traced":
        return np.reshape(self, shape[0] if len(shape) == 1 else shape, **kwargs)  # type: ignore

    def transpose(self, *axes: Any) -> "Traced":
        return np.transpose(self, axes[0] if len(axes) == 1 else axes or None)  # type: ignore

    def flatten(self, *args: Any, **kwargs: Any) -> "Traced":
        return self.ravel(*args, **kwargs).copy()

    def copy(self, order: Any = "C") -> "Traced":
        return np.copy(self, order)  # type: ignore

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self[...] = np.sort(self, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name not in _METHODS:
            raise UnsupportedError(f"a traced array has no .{name}. {_REMEDIES.get(name, _SEE)}")
        return lambda *args, **kwargs: call(getattr(np, name), name, self, *args, **kwargs)

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> Any:
        return _follow(self.graph, function, function.__name__, args, kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        name, [target, *others] = ufunc.__name__, kwargs.pop("out", [None])
        if method != "__call__":
            function = getattr(np.ufunc, method)
            result = _follow(self.graph, function, f"{name}.{method}", (ufunc, *args), kwargs)
        else:
            result = _follow(self.graph, ufunc, name, args, kwargs)
        if target is None and not others:
            return result
        if not others and isinstance(target, Traced) and not target.ndim:
            return result  # a single number is rebound, as NumPy's scalars are
        if others or not isinstance(target, Traced) or target.boolean > result.boolean:
            raise BadTypeError(
                "a traced integer cannot be stored in this array, by += or out=. Write "
                "total = total + x, or start from np.zeros_like(x, dtype=int)."
            )
        target[...] = result
        return target

    def __bool__(self) -> NoReturn:
        raise BadTypeError(
            f"{_UNKNOWN}, so Python's if, while, and, or, not, max and min cannot use it. Use "
            "np.where to choose, &, | and ~ for logic, and np.maximum or np.minimum."
        )

    def __index__(self, *_: object) -> NoReturn:
        raise BadTypeError(
            f"{_UNKNOWN}, so it cannot become a Python number, as int(x), range(x) or a plain "
            "array would need. Keep computing with the value itself. To index a constant table, "
            "use lava_binops.ops.lookup(table, x). To fill an array, start from np.zeros_like(x)."
        )

    __int__ = __float__ = __complex__ = __round__ = __trunc__ = __hash__ = __index__

    def __array__(self, *_: object, **__: object) -> np.ndarray:
        # SciPy leaves `sparse @ x` to x only if x converts to a single object.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse"):
            return np.empty((), object)
        raise BadTypeError(
            f"{_UNKNOWN}, so it cannot be part of a plain array, or index one. For table[x], use "
            "lava_binops.ops.lookup(table, x). For np.array([a, b]), use np.stack([a, b]). For "
            "W.dot(x), use W @ x. To fill an array, start from np.zeros_like(x)."
        )


def call(function: Any, name: str, x: Traced, *args: Any, **kwargs: Any) -> Any:
    """Trace ``function(x, *args, **kwargs)``."""
    return _follow(x.graph, function, name, (x, *args), kwargs)


def _follow(graph: Graph, function: Any, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
    if function not in RULES:
        raise BadTypeError(f"np.{name} cannot be synthesized. {_REMEDIES.get(name, _SEE)}")
    rule = RULES[function]
    kwargs = {
        k: value for k, value in kwargs.items() if value is not None or k not in ("out", "dtype")
    }
    try:
        inspect.signature(rule).bind(graph, *args, **kwargs)
    except TypeError as error:
        raise BadTypeError(
            f"np.{name} cannot be synthesized with these arguments: {error}. Leave that argument "
            f"out. {_SEE}"
        ) from None
    with step(graph, name):
        return rule(graph, *args, **kwargs)


@contextmanager
def step(graph: Graph, name: str, source: tuple[str, int] | None = None) -> Iterator[None]:
    """Put the nodes that are added meanwhile down to one call of the user's, or to `source`."""
    outermost = not graph.within_step
    if outermost:
        graph.steps.append(Step(name.replace(".", "_"), *source or current_line()))
    graph.within_step = True
    try:
        yield
    finally:
        graph.within_step = not outermost


def graph_of(*values: Any) -> Graph | None:
    """The graph of the first traced array among the values, or in a list among them."""
    for value in values:
        if isinstance(value, Traced):
            return value.graph
        if isinstance(value, (list, tuple)) and (graph := graph_of(*value)):
            return graph
    return None


def traced(graph: Graph, value: Any) -> Traced:
    """Any operand as a traced array."""
    if isinstance(value, Traced):
        if value.graph is not graph:
            raise BadValueError(
                "a traced value was kept from another call of synthesize. Pass it as an argument."
            )
        return value
    if graph_of(value):
        return RULES[np.stack](graph, value)
    if isinstance(value, np.ndarray):  # a broadcast one may be huge, and slow to check
        graph.require_elements(value.size)
    return Traced(graph, graph.constant(constant(value)), is_boolean(value))


def is_boolean(value: Any) -> bool:
    return (
        value.boolean if isinstance(value, Traced) else to_numpy(value, "a constant").dtype == bool
    )


def constant(value: Any, what: str = "a constant") -> np.ndarray:
    """An operand that must be known now, as exact integers."""
    if graph_of(value):
        raise BadTypeError(f"{what} must be a constant, but {_UNKNOWN}.")
    if sparse.issparse(value):
        raise BadTypeError("a sparse matrix can only be an operand of @. Use that, or .toarray().")
    array = to_numpy(value, what)
    if not hasattr(value, "dtype"):  # NumPy may have made floats of large Python integers
        array = np.array(value, object)
    suspects = array.flat if array.dtype == object else array.flat[:1]
    for item in suspects:
        if isinstance(item, numbers.Number) and not isinstance(item, numbers.Integral):
            raise BadTypeError(
                f"{what} is a float ({show(item)}), but a circuit computes with integers. Use "
                ".astype(int) if it is whole. Otherwise scale it, as in (77 * x) >> 8 for 0.3 * x."
            )
    return integers(value, what)


def on_rows(operation: Operation, rows: Traced, results: int = 1) -> np.ndarray:
    """Apply an operation along the last axis, which its results then take the place of."""
    *shape, operands = rows.shape
    if not math.prod(shape):
        return np.zeros((*shape, results), np.int64)
    rows.graph.require_elements(rows.size)
    return rows.graph.apply(operation, rows.elements.reshape(-1, operands)).reshape(*shape, -1)


def side_by_side(graph: Graph, *operands: Any) -> Traced:
    """Broadcast operands against each other, and stack them along a new last axis."""
    arrays = np.broadcast_arrays(*(traced(graph, x).elements for x in operands))
    graph.require_elements(arrays[0].size)
    return Traced(graph, np.stack(arrays, axis=-1))


def on_each(graph: Graph, operation: Operation, *operands: Any, boolean: bool = False) -> Traced:
    """Apply an operation with one result, element by element."""
    return Traced(graph, on_rows(operation, side_by_side(graph, *operands))[..., 0], boolean)
