"""Layers that treat each element alone: functions of one activation, sums and products of two."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from lava_binops import ops
from lava_binops.compiler.tracing.traced import graph_of
from lava_binops.networks.lines import Plane, fit_plane
from lava_binops.networks.requantize import Rule, Staircase, requantize, requantize_fine
from lava_binops.networks.tensor import Computation, Tensor

#: Past this many, patches cost more than the three tables of the general construction.
MAX_PLANE_PATCHES = 256


def clip(x: Tensor, low: int, high: int) -> Tensor:
    if low <= x.low and x.high <= high:
        return x
    low, high = (int(np.clip(end, low, high)) for end in (x.low, x.high))
    return x.counted_from(low).then(lambda x: np.clip(x, 0, high - low), low=low, high=high)


def apply_table(x: Tensor, table: np.ndarray) -> Tensor:
    """Replace each of ``x.levels()`` by its row of `table`, which may differ between channels."""
    columns = table.reshape(len(table), -1)
    shape = np.broadcast_shapes(x.shape, table.shape[1:])
    if shape != x.shape:
        return apply_table(x.then(lambda x: x + np.zeros(shape, np.int64), shape=shape), table)
    low, high, rises = int(table.min()), int(table.max()), np.diff(columns, axis=0)
    if (columns == columns[:, :1]).all() and len(np.unique(rises)) == 1:
        rise = int(rises[0, 0])
        offset = int(columns[0, 0]) + rise * (x.offset - x.low)
        scaled = x if rise == 1 else x.then(lambda x: x * rise)
        return Tensor(scaled.step, shape, low, high, offset)
    if (rises >= 0).all() and high - low < 256:
        rule, slope = _as_rule(x, table)
        if np.mean([line.cost for line in Staircase.fit(x, rule, slope).lines]) < len(table) / 2:
            return requantize(x, rule, slope)
    return _look_up(x, table - low).plus(low)


def _look_up(x: Tensor, table: np.ndarray) -> Tensor:
    """The distinct tables lie end to end, each filled to a power of two, so indexing is wiring."""
    size = 1 << (len(table) - 1).bit_length()
    distinct, chosen = np.unique(table.reshape(len(table), -1), axis=1, return_inverse=True)
    rows = np.pad(distinct.T, [(0, 0), (0, size - len(table))], "edge").ravel()
    firsts = chosen.reshape(table.shape[1:]) * size
    return x.counted_from(x.low).then(
        lambda x: ops.lookup(rows, (x & size - 1) + firsts), low=0, high=int(table.max()), offset=0
    )


def _as_rule(x: Tensor, table: np.ndarray) -> tuple[Rule, np.ndarray]:
    def rule(values: np.ndarray) -> np.ndarray:
        return table[(values - x.low, *np.indices(table.shape[1:], sparse=True))]

    def slope(column: np.ndarray) -> float:
        inner = np.flatnonzero((column > column[0]) & (column < column[-1]))
        return max(np.polyfit(inner, column[inner], 1)[0], 2**-8) if len(inner) > 1 else 1.0

    return rule, np.apply_along_axis(slope, 0, table)


def add(
    x: Tensor, y: Tensor, terms: tuple[np.ndarray, np.ndarray], rule: Rule, slope: float
) -> Tensor:
    """Bring two activations to a common fine scale, add them, and round by `rule`.

    `terms` has, for each activation, what each of its levels is worth on that scale.
    """
    left, right = (term.ravel() for term in terms)
    shape = np.broadcast_shapes(x.shape, y.shape)
    table = rule(left[:, None] + right)
    slopes = [slope * float(term[-1] - term[0]) / max(len(term) - 1, 1) for term in (left, right)]
    low, high = int(table.min()), int(table.max())

    @cache  # The fit is slow, so it waits for its first use.
    def fitted() -> Computation:
        if plane := fit_plane(table, slopes, MAX_PLANE_PATCHES):
            return _on_plane(x, y, plane, low, high).step
        a, b = (apply_table(z, t.reshape(z.levels().shape)) for z, t in ((x, left), (y, right)))
        step = Computation(lambda a, b: a + b, (a.step, b.step))
        sums = Tensor(step, shape, a.low + b.low, a.high + b.high, a.offset + b.offset)
        return requantize_fine(sums, rule, slope).step

    step = Computation(lambda a, b: fitted().given({x.step: a, y.step: b}), (x.step, y.step))
    return Tensor(step, shape, low, high, low)


def _on_plane(x: Tensor, y: Tensor, plane: Plane, low: int, high: int) -> Tensor:
    (a, b), constant, shift, patches = plane
    x_first, y_first = x.low - x.offset, y.low - y.offset
    constant -= a * x_first + b * y_first + (low << shift)

    def patched(x: Any, y: Any) -> Iterator[tuple[Any, int]]:
        """For each size of correction, where it applies, and what it adds to the sum."""
        for amount in sorted(set(patches.values())):
            pairs = np.array([pair for pair in patches if patches[pair] == amount])
            xs, ys = pairs.T.reshape(2, -1, *[1] * len(shape))
            yield ((x == xs + x_first) & (y == ys + y_first)).any(axis=0), amount << shift

    def compute(x: Any, y: Any) -> Any:
        graph = graph_of(x)
        if graph and graph.design == "membrane":  # as one product, which is one row of comparators
            terms, weights = zip((x, a), (y, b), *patched(x, y), strict=True)
            total = (
                np.stack([np.broadcast_to(term, shape) for term in terms], axis=-1) @ weights
                + constant
            )
        else:
            total = x * a + y * b + constant
            for found, weight in patched(x, y):
                total = total + found * weight
        return np.clip(total >> shift, 0, high - low)

    shape = np.broadcast_shapes(x.shape, y.shape)
    return Tensor(Computation(compute, (x.step, y.step)), shape, low, high, low)


def multiply(x: Tensor, y: Tensor) -> Tensor:
    """The exact products of two activations."""
    corners = [a * b for a in (x.low, x.high) for b in (y.low, y.high)]
    step = Computation(lambda x, y: x * y, (x.counted_from(0).step, y.counted_from(0).step))
    return Tensor(step, np.broadcast_shapes(x.shape, y.shape), min(corners), max(corners))
