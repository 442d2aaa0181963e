"""NumPy's functions that work along an axis."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from lava_binops.arguments import choice, integer, show
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.arithmetic import Add
from lava_binops.compiler.operations.binary import Invert
from lava_binops.compiler.operations.choices import (
    AllOf,
    AnyOf,
    FirstLargest,
    LevelsReached,
    Sort,
)
from lava_binops.compiler.tracing.elementwise import astype
from lava_binops.compiler.tracing.traced import (
    RULES,
    Traced,
    constant,
    guarded,
    on_each,
    on_rows,
    traced,
    traces,
)
from lava_binops.errors import BadTypeError, BadValueError

_FAN = 64  # operands of one sum, any or all
_SORTED_AT_ONCE = 16  # words, above which a network of comparisons is smaller
_LEVELS = 1024  # thresholds that one neuron can read
_ASSOCIATIVE = (
    *(np.add, np.multiply, np.maximum, np.minimum),
    *(np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.logical_xor),
)


def _along(x: Traced, axis: Any, keepdims: bool, reducer: Callable[[Traced], Traced]) -> Traced:
    """Gather the axes into a last one, for the reducer to remove."""
    if axis is not None and not all(-x.ndim <= n < x.ndim for n in np.ravel(axis)):
        raise BadValueError(f"axis is {axis}, but the array has the shape {x.shape}.")
    axes = [n % x.ndim for n in (range(x.ndim) if axis is None else np.ravel(axis))]
    kept = [length for n, length in enumerate(x.shape) if n not in axes]
    moved = np.moveaxis(x.elements, sorted(axes), range(-len(axes), 0))
    x.graph.require_elements(x.size)
    result = reducer(x.holding(moved.reshape(*kept, math.prod(x.shape[n] for n in axes)))).copy()
    return result.holding(np.expand_dims(result.elements, tuple(axes))) if keepdims else result


def _in_fans(operation: Operation, empty: int, x: Traced) -> Traced:
    """Reduce the last axis with an operation that takes many operands at once."""
    while (length := x.shape[-1]) > _FAN:
        whole = length - length % _FAN
        parts = on_rows(operation, x[..., :whole].reshape(*x.shape[:-1], whole // _FAN, _FAN))
        x = x.holding(np.concatenate([parts[..., 0], x.elements[..., whole:]], axis=-1))
    if not length:
        return traced(x.graph, np.full(x.shape[:-1], empty))
    return Traced(x.graph, on_rows(operation, x)[..., 0])


def _in_pairs(ufunc: np.ufunc, x: Any) -> Traced:
    if not x.shape[-1]:
        return traced(x.graph, ufunc.reduce(np.zeros(x.shape, int), axis=-1))
    while (length := x.shape[-1]) > 1:
        half = length // 2
        x = np.concatenate([ufunc(x[..., :half], x[..., half : 2 * half]), x[..., 2 * half :]], -1)
    return x[..., 0]


def _as_type(x: Traced, dtype: Any) -> Traced:
    if dtype is not None and np.dtype(dtype) == bool:
        raise BadTypeError(
            "a sum or product cannot be synthesized with dtype=bool. Use np.any or np.all."
        )
    return astype(x.graph, x, int if dtype is None else dtype)


@traces(np.sum)
def sum_(
    _: Graph, a: Traced, axis: Any = None, dtype: Any = None, *, keepdims: bool = False
) -> Traced:
    return _as_type(_along(a, axis, keepdims, partial(_in_fans, Add(), 0)), dtype)


@traces(np.prod)
def prod(
    _: Graph, a: Traced, axis: Any = None, dtype: Any = None, *, keepdims: bool = False
) -> Traced:
    return _as_type(_along(a, axis, keepdims, partial(_in_pairs, np.multiply)), dtype)


@traces(np.count_nonzero)
def count_nonzero(graph: Graph, a: Traced, axis: Any = None, *, keepdims: bool = False) -> Traced:
    return sum_(graph, a.astype(bool), axis, keepdims=keepdims)


def _extreme(
    ufunc: np.ufunc, _: Graph, a: Traced, axis: Any = None, *, keepdims: bool = False
) -> Traced:
    return _along(a, axis, keepdims, partial(_in_pairs, ufunc))


def _truth(
    operation: Operation, graph: Graph, a: Traced, axis: Any = None, *, keepdims: bool = False
) -> Traced:
    result = _along(a, axis, keepdims, partial(_in_fans, operation, operation.meaning()))
    return Traced(graph, result.elements, boolean=True)


RULES.update(dict.fromkeys((np.max, np.amax), partial(_extreme, np.maximum)))
RULES.update(dict.fromkeys((np.min, np.amin), partial(_extreme, np.minimum)))
RULES.update({np.any: partial(_truth, AnyOf()), np.all: partial(_truth, AllOf())})


@traces(np.ufunc.reduce)
def reduce(
    graph: Graph, ufunc: np.ufunc, a: Any, axis: Any = 0, *, keepdims: bool = False
) -> Traced:
    named: dict[Any, Any] = {
        np.add: np.sum,
        np.multiply: np.prod,
        np.logical_or: np.any,
        np.logical_and: np.all,
    }
    if ufunc in named:
        return RULES[named[ufunc]](graph, a, axis, keepdims=keepdims)
    if ufunc not in _ASSOCIATIVE:
        raise BadTypeError(f"np.{ufunc.__name__}.reduce cannot be synthesized. Write it as a loop.")
    a = a.astype(bool) if ufunc is np.logical_xor else a
    return _extreme(ufunc, graph, a, axis, keepdims=keepdims)


@traces(np.argmax)
def argmax(graph: Graph, a: Traced, axis: int | None = None, *, keepdims: bool = False) -> Traced:
    if not a.size:
        raise BadValueError("an empty array has no largest or least item.")
    return _along(a, axis, keepdims, lambda x: Traced(graph, on_rows(FirstLargest(), x)[..., 0]))


@traces(np.argmin)
def argmin(graph: Graph, a: Traced, axis: int | None = None, *, keepdims: bool = False) -> Traced:
    return argmax(graph, on_each(graph, Invert(), a), axis, keepdims=keepdims)


def _by_lines(x: Traced, axis: int | None, work: Callable[[Traced], Traced]) -> Traced:
    """Do to each line along an axis what `work` does along the last one."""
    x, axis = (x.ravel(), -1) if axis is None else (x, axis)
    return np.moveaxis(work(np.moveaxis(x, axis, -1).copy()), -1, axis).copy()  # type: ignore


@traces(np.cumsum)
def cumsum(graph: Graph, a: Traced, axis: int | None = None, dtype: Any = None) -> Traced:
    return _as_type(accumulate(graph, np.add, a, axis), dtype)


@traces(np.cumprod)
def cumprod(graph: Graph, a: Traced, axis: int | None = None, dtype: Any = None) -> Traced:
    return _as_type(accumulate(graph, np.multiply, a, axis), dtype)


@traces(np.ufunc.accumulate)
def accumulate(_: Graph, ufunc: np.ufunc, a: Traced, axis: int | None = 0) -> Traced:
    def running(x: Traced) -> Traced:  # Brent and Kung's scan: 2n operations, 2 log n deep
        if (length := x.shape[-1]) > 1:
            x[..., 1::2] = running(ufunc(x[..., : length - 1 : 2], x[..., 1::2]))
            x[..., 2::2] = ufunc(x[..., 2::2], x[..., 1 : length - 1 : 2])
        return x

    if ufunc not in (*_ASSOCIATIVE, np.logical_and, np.logical_or):
        raise BadTypeError(f"np.{ufunc.__name__}.accumulate cannot be synthesized. Use a loop.")
    logical = ufunc.__name__.startswith("logical")
    keeps_truths = logical or (a.boolean and ufunc not in (np.add, np.multiply))
    return _by_lines(a.astype(bool if keeps_truths else int), axis, running)


@traces(np.diff)
def diff(
    graph: Graph, a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None
) -> Traced:
    def differences(x: Traced) -> Traced:
        for _ in range(integer(n, "np.diff: n", 0)):
            x = x[..., 1:] ^ x[..., :-1] if x.boolean else x[..., 1:] - x[..., :-1]
        return x

    a = traced(graph, a)
    edge = list(a.shape)
    edge[axis] = 1
    parts = [traced(graph, x) for x in (prepend, a, append) if x is not None]
    whole: Any = np.concatenate([x if x.ndim else np.broadcast_to(x, edge) for x in parts], axis)
    return _by_lines(whole, axis, differences) if n else a


@traces(np.sort)
def sort(
    graph: Graph, a: Traced, axis: int | None = -1, kind: Any = None, *, stable: Any = None
) -> Traced:
    def in_order(x: Traced) -> Traced:
        length = x.shape[-1]
        if length <= _SORTED_AT_ONCE:
            return x.holding(on_rows(Sort(), x, length)) if length > 1 else x
        graph.require_elements(x.size * length.bit_length() ** 2 // 4)
        for pairs in _merge_exchanges(length):
            x.elements[..., pairs] = on_rows(Sort(), x[..., pairs], 2)
        return x

    return _by_lines(a, axis, in_order)


@traces(np.argsort)
def argsort(
    graph: Graph, a: Traced, axis: int | None = -1, kind: Any = None, *, stable: Any = None
) -> Traced:
    def order(x: Traced) -> Traced:  # each value carries its position along, which breaks ties
        bits = (x.shape[-1] - 1).bit_length()
        return sort(graph, x << bits | np.arange(x.shape[-1])) & (1 << bits) - 1

    return np.minimum(_by_lines(a, axis, order), (a.size if axis is None else a.shape[axis]) - 1)  # type: ignore


@traces(np.median)
def median(graph: Graph, a: Traced, axis: Any = None, *, keepdims: bool = False) -> Traced:
    def middle(x: Traced) -> Traced:
        if x.shape[-1] % 2 == 0:
            raise BadValueError(
                f"the median of {x.shape[-1]} items may be a fraction. Pick one from np.sort."
            )
        return sort(graph, x)[..., x.shape[-1] // 2].astype(int)

    return _along(a, axis, keepdims, middle)


@traces(np.ptp)
def ptp(_: Graph, a: Traced, axis: Any = None, *, keepdims: bool = False) -> Traced:
    return a.max(axis, keepdims=keepdims) - a.min(axis, keepdims=keepdims)


@traces(np.array_equal)
def array_equal(graph: Graph, a1: Any, a2: Any) -> Traced:
    a1, a2 = traced(graph, a1), traced(graph, a2)
    return (a1 == a2).all() if a1.shape == a2.shape else traced(graph, False)


@traces(np.bincount)
def bincount(graph: Graph, x: Traced, *, minlength: int = 0) -> Traced:
    span = graph.span(guarded(x, 0, max(minlength - 1, 0)).elements)
    if x.ndim != 1 or span.low < 0 or span.high >= minlength:
        raise BadValueError(
            f"np.bincount got an array of shape {x.shape}, with values from {show(span.low)} to "
            f"{show(span.high)}. Pass one axis of values that are never negative, and "
            f"minlength={show(span.high + 1)} or more, so that the result has a fixed length."
        )
    return (x[:, None] == np.arange(minlength)).sum(axis=0)


def _merge_exchanges(length: int) -> Iterator[np.ndarray]:
    """The pairs that each layer of Batcher's odd-even merge sort puts in order."""
    for run in (1 << n for n in range((length - 1).bit_length())):
        for gap in (run >> n for n in range(run.bit_length())):
            first = np.arange(gap % run, length - gap)
            first = first[(first - gap % run) // gap % 2 == 0]
            first = first[first // (2 * run) == (first + gap) // (2 * run)]
            yield np.column_stack([first, first + gap])


@traces(np.searchsorted)
def searchsorted(graph: Graph, a: Any, v: Any, side: str = "left") -> Traced:
    table = constant(a, "the table of np.searchsorted")
    if table.ndim != 1 or (table[1:] < table[:-1]).any():
        raise BadValueError(
            "the table of np.searchsorted must be 1-D and ascending. Sort it first."
        )
    strictly = choice(side, "np.searchsorted: side", ("left", "right")) == "left"
    levels = tuple(level + strictly for level in table.tolist())
    counts = [
        on_each(graph, LevelsReached(levels[first : first + _LEVELS]), v)
        for first in range(0, len(levels) or 1, _LEVELS)
    ]
    return np.stack(counts, axis=-1).sum(axis=-1)  # type: ignore
