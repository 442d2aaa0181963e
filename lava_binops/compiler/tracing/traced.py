"""The array that a function is traced with. NumPy hands it every call that it takes part in."""

import inspect
import math
import numbers
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partialmethod
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from lava_binops.arguments import integers, show, to_numpy
from lava_binops.compiler.graph import Graph, Step
from lava_binops.compiler.guards import stays_within
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.binary import Wrap
from lava_binops.compiler.operations.choices import Clip
from lava_binops.compiler.tracing import dtypes, remedies
from lava_binops.compiler.tracing.calls import current_line
from lava_binops.compiler.tracing.remedies import SEE, UNKNOWN
from lava_binops.errors import BadTypeError, BadValueError, UnsupportedError

Rule = TypeVar("Rule", bound=Callable[..., Any])

#: For each NumPy function that can be traced, what does it. That takes the graph first.
RULES: dict[Callable[..., Any], Callable[..., Any]] = {}

_METHODS = (
    *("sum", "prod", "cumsum", "cumprod", "max", "min", "argmax", "argmin", "argsort", "any"),
    *("all", "clip", "dot", "trace", "ravel", "squeeze", "swapaxes", "repeat", "take", "diagonal"),
)
_LIKE = "zeros_like", "ones_like", "empty_like", "full_like"
#: The functions, beside ufuncs, whose results NumPy lays out in memory as their operands are.
_KEEP_LAYOUT = *_LIKE, "where", "clip", "astype", "sort"


#: The functions whose result may be an array with no axes. That of any other is a scalar.
_GIVE_ARRAYS = *_LIKE, "index", "where", "astype", "copy", "reshape", "squeeze", "broadcast_to"


def traces(*functions: Callable[..., Any]) -> Callable[[Rule], Rule]:
    """Make the decorated function the rule for some of NumPy's."""

    def register(rule: Rule) -> Rule:
        RULES.update(dict.fromkeys(functions, rule))
        return rule

    return register


def numpy_2(*names: str) -> list[Callable[..., Any]]:
    """Those of these functions that the installed NumPy has, in `numpy` or in `numpy.linalg`."""
    return [getattr(module, n) for n in names for module in (np, np.linalg) if hasattr(module, n)]


class Traced(NDArrayOperatorsMixin):
    """An array of integers, or of booleans, whose values will come as spikes.

    It holds an array of element numbers, so its views share their elements just as NumPy's do.
    """

    #: What it would be in NumPy. It limits the values only if `graph.wraps`.
    numpy_dtype: np.dtype = dtypes.INT64
    #: Whether one with no axes is an array, which += changes in place. Otherwise it is a scalar.
    mutable = False

    def __init__(self, graph: Graph, elements: Any, boolean: bool = False) -> None:
        self.graph, self.elements = graph, np.asarray(elements)
        if boolean:
            self.numpy_dtype = dtypes.BOOL

    def holding(self, elements: Any, mutable: bool = False) -> "Traced":
        """Other elements, of the same dtype."""
        other = Traced(self.graph, elements).typed(self.numpy_dtype)
        other.mutable = mutable
        return other

    def typed(self, dtype: np.dtype) -> "Traced":
        self.numpy_dtype = dtype
        return self

    @property
    def boolean(self) -> bool:
        return self.numpy_dtype == dtypes.BOOL

    @property
    def is_array(self) -> bool:
        return self.ndim > 0 or self.mutable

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
        if self.graph.wraps or self.boolean:
            return self.numpy_dtype
        wide = self.size and self.graph.span(self.elements).bits > 64
        return dtypes.OBJECT if wide else dtypes.UNLIMITED

    @property
    def T(self) -> "Traced":
        return self.transpose()

    @property
    def mT(self) -> "Traced":
        return self.swapaxes(-1, -2)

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
        return self.holding(self.elements.copy("K"), self.mutable)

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
        return np.copy(self, order) if self.is_array else self.__copy__()  # type: ignore

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, *args: Any, **kwargs: Any) -> None:
        self[...] = np.sort(self, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name not in _METHODS:
            raise UnsupportedError(f"a traced array has no .{name}. {remedies.for_function(name)}")
        return lambda *args, **kwargs: call(getattr(np, name), name, self, *args, **kwargs)

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> Any:
        return _follow(self.graph, function, function.__name__, args, kwargs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        if any(hasattr(type(x), "is_selection") for x in args):
            return NotImplemented
        if method == "__call__":
            return _follow(self.graph, ufunc, ufunc.__name__, args, kwargs)
        function, name = getattr(np.ufunc, method), f"{ufunc.__name__}.{method}"
        return _follow(self.graph, function, name, (ufunc, *args), kwargs)

    def _in_place(self, ufunc: np.ufunc, other: Any) -> "Traced":
        if self.ndim:
            return ufunc(self, other, out=(self,))
        result = ufunc(self, other)
        in_place = self.mutable and not result.ndim and self.boolean <= result.boolean
        return _output(result, self) if in_place else result

    __iadd__ = partialmethod(_in_place, np.add)
    __isub__ = partialmethod(_in_place, np.subtract)
    __imul__ = partialmethod(_in_place, np.multiply)
    __ifloordiv__ = partialmethod(_in_place, np.floor_divide)
    __imod__ = partialmethod(_in_place, np.remainder)
    __ipow__ = partialmethod(_in_place, np.power)
    __ilshift__ = partialmethod(_in_place, np.left_shift)
    __irshift__ = partialmethod(_in_place, np.right_shift)
    __iand__ = partialmethod(_in_place, np.bitwise_and)
    __ior__ = partialmethod(_in_place, np.bitwise_or)
    __ixor__ = partialmethod(_in_place, np.bitwise_xor)

    def __bool__(self) -> NoReturn:
        raise BadTypeError(
            f"{UNKNOWN}, so Python's if, while, and, or, not, max and min cannot use it. Use "
            "np.where to choose, &, | and ~ for logic, and np.maximum or np.minimum."
        )

    def __index__(self, *_: object) -> NoReturn:
        raise remedies.not_convertible("a Python number")

    __int__ = __float__ = __complex__ = __round__ = __trunc__ = __hash__ = __index__

    def __array__(self, *_: object, **__: object) -> np.ndarray:
        # SciPy leaves `sparse @ x` to x only if x converts to a single object.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("scipy.sparse"):
            return np.empty((), object)
        raise remedies.not_convertible("part of a plain array, or index one")


def call(function: Any, name: str, x: Traced, *args: Any, **kwargs: Any) -> Any:
    """Trace ``function(x, *args, **kwargs)``."""
    return _follow(x.graph, function, name, (x, *args), kwargs)


def _follow(graph: Graph, function: Any, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
    """Apply a function's rule. This takes care of dtypes and ``out=``, so the rules need not."""
    if function not in RULES:
        raise BadTypeError(f"np.{name} cannot be synthesized. {remedies.for_function(name)}")
    rule, kwargs, by_the_user = RULES[function], dict(kwargs), not graph.within_step
    signature, targets = _signature(rule), kwargs.pop("out", None)
    asked = None if "dtype" in signature.parameters else kwargs.pop("dtype", None)
    try:
        _, *bound = signature.bind(graph, *args, **kwargs).arguments.items()
    except TypeError as error:
        raise BadTypeError(
            f"np.{name} cannot be synthesized with these arguments: {error}. Leave that argument "
            f"out, and pass the arrays by position. {SEE}"
        ) from None
    with step(graph, name):
        if asked is not None and isinstance(function, np.ufunc):
            args = [traced(graph, x).astype(asked) for x in args]
        elif graph.wraps and by_the_user and function in (np.add, np.subtract):
            bits = 8 * dtypes.result_dtype(function, name, dict(bound)).itemsize
            args = [_before_wrapping(x, bits) if isinstance(x, Traced) else x for x in args]
        result = rule(graph, *args, **kwargs)
        if asked is not None and not result.boolean:
            result = result.astype(asked).typed(np.dtype(asked))
        elif by_the_user and isinstance(result, tuple):
            result = tuple(_as_numpy_gives(x, function, name, dict(bound), args) for x in result)
        elif by_the_user:
            result = _as_numpy_gives(result, function, name, dict(bound), args)
    if isinstance(result, tuple) and targets:
        return tuple(map(_output, result, targets))
    return _output(result, targets[0] if isinstance(targets, tuple) else targets)


_signature = cache(inspect.signature)


def _before_wrapping(x: Traced, bits: int) -> Traced:
    """A sum within one line need wrap only at its end, so that it has one stage of carries."""
    operation, operands = made_on_this_line(x)
    return operands[0] if isinstance(operation, Wrap) and operation.bits >= bits else x


def made_on_this_line(x: Traced) -> tuple[Operation | None, list[Traced]]:
    """The operation and the operands that gave `x` earlier in the user's current line, if any."""
    graph = x.graph
    place = graph.producer(int(x.elements.min())) if x.size else None
    if not place or place[0].operands.shape[1] > 2:
        return None, []
    node, rows = place[0], x.elements - place[0].results[0, 0]
    earlier, now = graph.steps[node.step], graph.steps[-1]
    if (
        earlier[1:3] != now[1:3]
        or earlier.instruction >= now.instruction
        or rows.max() >= len(node.results)
    ):
        return None, []
    return node.operation, [x.holding(own[rows]) for own in node.operands.T]


def _as_numpy_gives(x: Any, function: Any, name: str, arguments: Any, operands: Any) -> Any:
    """Give the result of a user's call the dtype, and the layout, that it has in NumPy."""
    if not isinstance(x, Traced) or any(x is operand for operand in operands):
        return x
    if not x.ndim and not (x.mutable and name in _GIVE_ARRAYS):
        x = x.holding(x.elements.copy())
    elif x.ndim > 1 and (isinstance(function, np.ufunc) or name in _KEEP_LAYOUT):
        x.elements = _laid_out(x.elements, operands)
    if x.boolean:
        return x
    try:
        dtype = dtypes.result_dtype(function, name, arguments)
    except (BadTypeError, BadValueError):
        if x.graph.wraps:
            raise
        dtype = dtypes.INT64
    return fitted(x, dtype)


def _laid_out(elements: np.ndarray, operands: Any) -> np.ndarray:
    """The layout decides whether a later ``ravel`` or ``reshape`` is a view."""
    arrays = [x.elements if isinstance(x, Traced) else x for x in operands]
    arrays = [x for x in arrays if isinstance(x, np.ndarray) and x.shape == elements.shape]
    if all(x.flags.c_contiguous for x in arrays) or any(
        np.may_share_memory(elements, x) for x in arrays
    ):
        return elements
    kinds = [*(x.dtype for x in arrays), elements.dtype]
    laid = np.nditer([*arrays, None], ["refs_ok", "zerosize_ok"], op_dtypes=kinds).operands[-1]  # type: ignore
    laid[...] = elements
    return laid


def fitted(x: Traced, dtype: np.dtype) -> Traced:
    """A new result, with a dtype. If it may not fit, it wraps, or the graph notes that it won't."""
    graph = x.graph
    watched = graph.wraps or (dtype != dtypes.INT64 and not graph.unwrapped)
    if watched and dtype.kind in "iu" and not fits(x, dtype):
        if graph.wraps:
            wrapped = on_each(graph, Wrap(8 * dtype.itemsize, dtype.kind == "i"), x)
            x = x.holding(_laid_out(wrapped.elements, [x]), x.mutable)
        else:
            graph.unwrapped = graph.steps[-1], dtype
    return x.typed(dtype)


def fits(x: Traced, dtype: np.dtype) -> bool:
    return dtype.kind in "iu" and _within(x, *dtypes.limits(dtype))


def _within(x: Traced, low: int, high: int) -> bool:
    if not x.size:
        return True
    span = x.graph.span(x.elements)
    return low <= span.low and span.high <= high


def guarded(x: Traced, low: int, high: int) -> Traced:
    """`x`, with its range narrowed to these ends if only its guards keep it within them."""
    if _within(x, low, high) or not stays_within(x.graph, x.elements, low, high):
        return x
    return on_each(x.graph, Clip(), x, low, high)


def _output(result: Any, target: Any) -> Any:
    """Store a result where ``out=`` says."""
    if target is None:
        return result
    if not isinstance(target, Traced) or target.boolean > result.boolean:
        raise BadTypeError(
            "a traced integer cannot be stored in this array, by += or out=. Write "
            "total = total + x, or start from np.zeros_like(x, dtype=int)."
        )
    if result.graph.wraps and not np.can_cast(result.dtype, target.dtype, "same_kind"):
        raise BadTypeError(
            f"NumPy does not store {result.dtype} in an array of {target.dtype}, by += or out=. "
            f"Use astype(np.{target.dtype}) on the other operand."
        )
    target[...] = result
    return target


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
        raise BadTypeError(f"{what} must be a constant, but {UNKNOWN}.")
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
