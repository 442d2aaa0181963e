"""NumPy's functions that only rearrange elements. NumPy itself does that, to their numbers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from lava_binops.compiler.graph import Graph
from lava_binops.compiler.tracing.dtypes import dtype_of, require_storable
from lava_binops.compiler.tracing.elementwise import astype
from lava_binops.compiler.tracing.traced import (
    RULES,
    Traced,
    constant,
    fitted,
    graph_of,
    numpy_2,
    traced,
    traces,
)
from lava_binops.errors import BadTypeError

_OF_ONE_ARRAY: tuple[Callable[..., Any], ...] = (
    *(np.transpose, np.swapaxes, np.moveaxis, np.squeeze, np.expand_dims, np.diagonal, np.rot90),
    *(np.roll, np.flip, np.fliplr, np.flipud, np.delete, np.broadcast_to, np.copy),
    *(np.split, np.array_split, np.hsplit, np.vsplit, np.reshape, np.ravel, np.rollaxis),
    *numpy_2("matrix_transpose"),
    np.lib.stride_tricks.sliding_window_view,
)
_OF_SEVERAL = np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack
_PADDINGS = "constant", "edge", "reflect", "symmetric", "wrap"


def _rearrange(function: Callable[..., Any], _: Graph, x: Traced, *args: Any, **kwargs: Any) -> Any:
    if not isinstance(x, Traced) or graph_of(*args, *kwargs.values()):
        raise BadTypeError(
            f"the arguments of np.{function.__name__}, after the first, must be constants. To pick "
            "items by a traced value i, write x[i]."
        )
    if any(isinstance(order, str) and order not in "CF" for order in (*args, *kwargs.values())):
        raise BadTypeError("a traced array has no layout in memory. Use order='C' or order='F'.")
    result = function(x.elements, *args, **kwargs)
    if isinstance(result, list):
        return [*map(x.holding, result)]
    if x.is_array or function is np.copy:
        return x.holding(result, mutable=True)
    return x.holding(result.copy() if result.size == 1 else result)  # a scalar has no views


def _join(
    function: Callable[..., Any], graph: Graph, arrays: Any, *args: Any, **kwargs: Any
) -> Traced:
    if len(args) > 1 or kwargs.keys() - {"axis"}:
        raise BadTypeError(
            f"np.{function.__name__} can be synthesized with axis=, dtype= and out= only."
        )
    parts = [traced(graph, x) for x in arrays]
    joined = function([x.elements for x in parts], *args, **kwargs)
    return Traced(graph, joined, all(x.boolean for x in parts))


def _each(function: Callable[..., Any], graph: Graph, *arrays: Any) -> Any:
    results = [x.holding(function(x.elements)) for x in (traced(graph, x) for x in arrays)]
    return results[0] if len(results) == 1 else results


def _describe(function: Callable[..., Any], _: Graph, x: Traced, *args: Any, **kwargs: Any) -> Any:
    return function(x.elements, *args, **kwargs)


RULES.update({function: partial(_rearrange, function) for function in _OF_ONE_ARRAY})
RULES.update({function: partial(_join, function) for function in _OF_SEVERAL})
RULES.update({function: partial(_each, function) for function in (np.atleast_1d, np.atleast_2d)})
RULES.update({function: partial(_describe, function) for function in (np.shape, np.ndim, np.size)})


@traces(np.append)
def append(graph: Graph, arr: Any, values: Any, axis: int | None = None) -> Traced:
    return _join(np.concatenate, graph, [arr, values], axis)


@traces(np.insert)
def insert(graph: Graph, arr: Any, obj: Any, values: Any, axis: int | None = None) -> Traced:
    whole = traced(graph, arr).typed(dtype_of(arr))
    where = obj if isinstance(obj, slice) else constant(obj, "the position of np.insert")
    return whole.holding(np.insert(whole.elements, where, like(whole, values).elements, axis))


def _among_zeros(function: Callable[..., Any], graph: Graph, x: Traced, k: int = 0) -> Traced:
    if function is np.diag and x.ndim == 2:
        return x.diagonal(k)
    graph.require_elements(x.size * (x.size if x.ndim == 1 else 1))
    zero = graph.constant(np.array(0))
    return x.holding(function(x.elements - zero, k) + zero)


RULES.update(
    {function: partial(_among_zeros, function) for function in (np.diag, np.triu, np.tril)}
)


@traces(np.tile)
def tile(graph: Graph, A: Traced, reps: Any) -> Traced:
    graph.require_elements(A.size * math.prod(np.ravel(reps).tolist()))
    return A.holding(np.tile(A.elements, reps))


@traces(np.repeat)
def repeat(graph: Graph, a: Traced, repeats: Any, axis: int | None = None) -> Traced:
    graph.require_elements(a.size * int(np.mean(repeats)))
    return a.holding(np.repeat(a.elements, repeats, axis))


@traces(np.pad)
def pad(
    graph: Graph, array: Traced, pad_width: Any, mode: Any = "constant", *, constant_values: Any = 0
) -> Traced:
    if mode not in _PADDINGS:
        raise BadTypeError(
            f"np.pad cannot be synthesized with mode={mode!r}. Use one of {_PADDINGS}."
        )
    added = np.broadcast_to(pad_width, (array.ndim, 2)).sum(axis=1)
    graph.require_elements(math.prod((added + array.shape).tolist()))
    fill = like(array, constant_values).elements
    options = {"constant_values": fill} if mode == "constant" else {}
    return array.holding(np.pad(array.elements, pad_width, mode, **options))  # type: ignore


@traces(np.full_like)
def full_like(
    graph: Graph, a: Traced, fill_value: Any, dtype: Any = None, *, shape: Any = None
) -> Traced:
    fill = like(a, fill_value) if dtype is None else astype(graph, fill_value, dtype)
    spread = np.broadcast_to(fill.elements, a.shape if shape is None else shape)
    graph.require_elements(spread.size)
    return fill.holding(spread.copy(), mutable=True)


@traces(np.zeros_like, np.empty_like)
def zeros_like(graph: Graph, a: Traced, dtype: Any = None, *, shape: Any = None) -> Traced:
    return full_like(graph, a, 0, dtype, shape=shape)


@traces(np.ones_like)
def ones_like(graph: Graph, a: Traced, dtype: Any = None, *, shape: Any = None) -> Traced:
    return full_like(graph, a, 1, dtype, shape=shape)


def like(array: Traced, value: Any) -> Traced:
    """A value as it would be stored in the array: as a truth, if that holds booleans."""
    if array.boolean:
        return astype(array.graph, value, bool)
    if array.graph.wraps:
        require_storable(value, array.numpy_dtype)
    return fitted(astype(array.graph, value, int), array.numpy_dtype)
