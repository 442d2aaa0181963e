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
from lava_binops.compiler.tracing.shapes import like
from lava_binops.compiler.tracing.traced import (
    Traced,
    constant,
    graph_of,
    on_each,
    on_rows,
    traced,
    traces,
)
from lava_binops.errors import BadTypeError


class _View(NamedTuple):
    """``source[key]``, which is a view in NumPy. With a traced key, it has its own elements."""

    elements: "weakref.ref[np.ndarray]"
    source: Traced
    key: Any


@traces(np.ndarray.__getitem__)
def get_item(graph: Graph, x: Traced, key: Any) -> Traced:
    if not graph_of(key):
        return x.holding(x.elements[key])
    elements = _read(x, key)
    parts = key if isinstance(key, tuple) else (key,)
    if elements.ndim and not any(isinstance(p, (list, tuple)) or np.ndim(p) for p in parts):
        graph.views.append(_View(weakref.ref(elements), x, key))
    return x.holding(elements)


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
    value = like(x, value)
    if not graph_of(key):
        x.elements[key] = value.elements
    elif isinstance(key, Traced) and key.boolean and not value.ndim:
        _write(x, ..., np.where(key.reshape(key.shape + (1,) * (x.ndim - key.ndim)), value, x))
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
            span = x.graph.span(index.elements)
            require_index(span, x.shape[self._axis(position)])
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
