"""Reading and writing items, also with an index that is itself a word."""

import math
import weakref
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lava_binops.compiler.graph import Graph
from lava_binops.compiler.operations.choices import Choose, require_index
from lava_binops.compiler.operations.products import Scale
from lava_binops.compiler.tracing.masks import Selection
from lava_binops.compiler.tracing.remedies import FILL
from lava_binops.compiler.tracing.shapes import like
from lava_binops.compiler.tracing.traced import (
    Traced,
    constant,
    graph_of,
    guarded,
    on_each,
    on_rows,
    traced,
    traces,
)
from lava_binops.errors import BadTypeError, BadValueError


class _View(NamedTuple):
    """``source[key]``, which is a view in NumPy. With a traced key, it has its own elements."""

    elements: "weakref.ref[np.ndarray]"
    source: Traced
    key: Any  #: of scalars and slices, which nothing can change


@traces(np.ndarray.__getitem__)
def get_item(graph: Graph, x: Traced, key: Any) -> Traced | Selection:
    parts = key if isinstance(key, tuple) else (key,)
    mutable = any(part is Ellipsis for part in parts)
    if not graph_of(key):
        return x.holding(x.elements[key], mutable)
    if isinstance(key, Traced) and key.boolean:
        return _selection(x, key)
    elements = _read(x, key)
    fancy = any(
        isinstance(p, (list, tuple, np.ndarray)) or getattr(p, "is_array", 0) for p in parts
    )
    if (elements.ndim or mutable) and not fancy:
        graph.views.append(_View(weakref.ref(elements), x, key))
    return x.holding(elements, mutable)


def _selection(x: Traced, mask: Traced) -> Selection:
    if x.shape[: mask.ndim] != mask.shape:
        raise BadValueError(f"a mask of shape {mask.shape} cannot index an array of {x.shape}.")
    return Selection(x.copy(), mask.copy())


@traces(np.ndarray.__setitem__)
def set_item(graph: Graph, x: Traced, key: Any, value: Any) -> None:
    for view in graph.views if isinstance(value, Traced) else ():
        if view.elements() is value.elements and view.source is x and view.key is key:
            return  # the end of x[i] += y, which has been written through already
    _write(x, key, value)
    _update_views(graph, x.elements)


def _read(x: Traced, key: Any) -> np.ndarray:
    parts = _Key(x, key)
    x.graph.require_elements(math.prod(parts.lengths) * parts.result_size)
    options = np.stack([x.elements[parts.at(values)] for values in parts.values()], axis=-1)
    number = parts.number().elements[..., None]
    rows = Traced(x.graph, np.concatenate([number, options], axis=-1))
    return on_rows(Choose(), rows)[..., 0].copy()


def _write(x: Traced, key: Any, value: Any) -> None:
    if isinstance(key, Traced) and key.boolean:
        picked = _selection(x, key)
        _write(x, ..., np.where(picked.spread_mask, like(x, picked.unselected(value)), x))
        return
    value = like(x, value)
    if not graph_of(key):
        x.elements[key] = value.elements
    else:
        parts = _Key(x, key)
        if any(index.ndim for index in parts.indices.values()):
            raise BadTypeError("an assignment takes one traced index at a time. Loop over them.")
        x.graph.require_elements(math.prod(parts.lengths) * parts.result_size)
        for values in parts.values():
            hits = [index == at for index, at in zip(parts.indices.values(), values, strict=True)]
            place = parts.at(values)
            _write(x, place, np.where(np.stack(hits).all(), value, x[place]))


def _update_views(graph: Graph, written: np.ndarray) -> None:
    """Pass a change on from a view to its source, and from there to the other views."""
    live = [(view, own) for view in graph.views if (own := view.elements()) is not None]
    graph.views, changed = [view for view, _ in live], [written]

    def has_changed(elements: np.ndarray) -> bool:
        return any(np.may_share_memory(elements, other) for other in changed)

    for view, own in reversed(live):
        if has_changed(own):
            _write(view.source, view.key, view.source.holding(own))
            changed.append(view.source.elements)
    for view, own in live:
        if has_changed(view.source.elements) and not has_changed(own):
            own[...] = _read(view.source, view.key)
            changed.append(own)


@traces(np.take)
def take(graph: Graph, a: Traced, indices: Any, axis: int | None = None) -> Traced:
    indices = traced(graph, indices).astype(int) if graph_of(indices) else constant(indices)
    if axis is None:
        return a.ravel()[indices].copy()
    return a[(slice(None),) * range(a.ndim)[axis] + (indices,)].copy()


@traces(np.take_along_axis)
def take_along_axis(graph: Graph, arr: Any, indices: Any, axis: int | None = -1) -> Traced:
    arr, axis = (traced(graph, arr).ravel(), 0) if axis is None else (traced(graph, arr), axis)
    key: list[Any] = [*np.indices(arr.shape, sparse=True)]
    key[axis] = indices
    return arr[tuple(key)]


@traces(np.ufunc.at)
def at(graph: Graph, ufunc: np.ufunc, a: Any, indices: Any, *operands: Any) -> None:
    if not isinstance(a, Traced):
        raise BadTypeError(f"np.{ufunc.__name__}.at cannot change a plain array. {FILL}")
    numbers = np.arange(a.size).reshape(a.shape)
    if not graph_of(indices):
        places = numbers[indices]
    elif a.ndim == 1 and isinstance(indices, Traced) and not indices.boolean:
        require_index(graph.span((places := as_index(indices, len(a))).elements), len(a))
        places = places % len(a)
    else:
        places = traced(graph, numbers)[indices]
    values: Any = [np.broadcast_to(x, np.shape(places)).ravel() for x in operands]
    flat: Any = a.flatten()
    places = np.ravel(places)
    if not graph_of(places):
        left = np.arange(len(places))
        while len(left):  # a place that is named again gets its turn in a later round
            own, firsts = np.unique(places[left], return_index=True)
            flat[own] = ufunc(flat[own], *(x[left[firsts]] for x in values))
            left = np.delete(left, firsts)
    elif ufunc in (np.add, np.subtract) and not a.boolean:
        hits = places[:, None] == numbers.ravel()
        flat = ufunc(flat, np.where(hits, values[0][:, None], 0).sum(axis=0))
    else:
        for place, *others in zip(places, *values, strict=True):
            flat[place] = ufunc(flat[place], *others)
    a[...] = flat.reshape(a.shape)


def as_index(index: Traced, length: int) -> Traced:
    """An index whose range heeds its guards, if it would be refused without them."""
    span = index.graph.span(index.elements)
    if -length <= span.low and span.high < length:
        return index
    return guarded(guarded(index, 0, length - 1), -length, length - 1)


class _Key:
    """A key with traced parts, which can be replaced by each value that they may have."""

    def __init__(self, x: Traced, key: Any) -> None:
        self._x, self._parts = x, list(key) if isinstance(key, tuple) else [key]
        self.indices = {n: traced(x.graph, p) for n, p in enumerate(self._parts) if graph_of(p)}
        if any(index.boolean for index in self.indices.values()):
            raise BadTypeError(
                "a traced mask picks a number of items that depends on the data, which a circuit "
                "cannot do. Use np.where(mask, a, b)."
            )
        self._ranges = []
        for position, index in self.indices.items():
            length = x.shape[self._axis(position)]
            self.indices[position] = as_index(index, length)
            require_index(span := x.graph.span(self.indices[position].elements), length)
            self._ranges.append(range(span.low, span.high + 1))
        self.lengths = [len(values) for values in self._ranges]
        self.result_size = x.elements[self.at(next(self.values()))].size

    def values(self) -> Iterator[tuple[int, ...]]:
        return product(*self._ranges)

    def at(self, values: tuple[Any, ...]) -> tuple[Any, ...]:
        """The key, with constants in place of its traced parts."""
        parts = list(self._parts)
        for (position, index), value in zip(self.indices.items(), values, strict=True):
            parts[position] = np.broadcast_to(value, index.shape)
        return tuple(parts)

    def number(self) -> Traced:
        """For each item of the result, which of `values` the key has."""
        number: Any = 0
        for index, values in zip(self.indices.values(), self._ranges, strict=True):
            number = on_each(index.graph, Scale(), number, len(values), 0) + (index - values.start)
        # Index a stand-in whose first traced axis holds the numbers, to see where NumPy puts them.
        axis = self._axis(next(iter(self.indices)))
        shape = [*self._x.shape[:axis], number.size, *self._x.shape[axis + 1 :]]
        line = number.elements.reshape(-1, *[1] * (self._x.ndim - axis - 1))
        key = list(self.at((0,) * len(self.indices)))
        key[next(iter(self.indices))] = np.arange(number.size).reshape(number.shape)
        return number.holding(np.broadcast_to(line, shape)[tuple(key)])

    def _axis(self, position: int) -> int:
        """The axis that one part of the key indexes."""

        def axes(part: Any) -> int:
            if part is None or part is Ellipsis:
                return 0
            plain = not isinstance(part, slice) and not graph_of(part)
            return np.ndim(part) if plain and np.asarray(part).dtype == bool else 1

        if any(part is Ellipsis for part in self._parts[:position]):
            return self._x.ndim - sum(map(axes, self._parts[position:]))
        return sum(map(axes, self._parts[:position]))
