"""NumPy's products of arrays. One with a constant matrix is built in the chosen design."""

from typing import Any

import numpy as np
from scipy import sparse

from lava_binops.arguments import choice
from lava_binops.circuits import linear
from lava_binops.circuits.matrix import Matrix
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.operations.products import MatrixProduct
from lava_binops.compiler.tracing.traced import (
    Traced,
    constant,
    graph_of,
    is_boolean,
    on_rows,
    traced,
    traces,
)
from lava_binops.errors import BadValueError
from lava_binops.netlist.circuit import require_size
from lava_binops.words import Format


def matrix_of(
    shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, weights: np.ndarray
) -> Matrix:
    """The matrix with these entries, whose rows must be ascending."""
    rows, columns, weights = (a.ravel() for a in np.broadcast_arrays(rows, columns, weights))
    kept = weights != 0
    return Matrix(shape, rows[kept], columns[kept], weights[kept], np.zeros(shape[0], np.int64))


def product(matrix: Matrix, x: Traced) -> Traced:
    """Multiply each vector along the last axis of `x` by a constant matrix."""
    graph, (rows, columns) = x.graph, matrix.shape
    if x.shape[-1:] != (columns,):
        raise BadValueError(
            f"a matrix of shape {matrix.shape} cannot multiply vectors of shape {x.shape[-1:]}."
        )
    design = graph.design
    if design == "parallel" and graph.folded and x.size == columns:
        design = "serial"  # once an image, it has the time, and is far smaller
    if x.size and design != "membrane":  # there its size depends on what follows
        span = graph.span(x.elements)
        source = Format(span.bits, (columns,), bounds=span.ends)
        require_size("This product", *linear.size("This product", matrix, source, None, design))
    if design == "parallel" and rows > 1:
        alike: dict[tuple[int, ...], list[tuple[int, np.ndarray]]] = {}
        for number, row in enumerate(matrix):
            alike.setdefault(tuple(row.weights.tolist()), []).append((number, row.columns))
        if 2 * len(alike) <= rows:
            return _by_distinct_rows(alike, rows, x)
    biases = graph.constant(np.zeros((*x.shape[:-1], rows), int))
    operands = Traced(graph, np.concatenate([x.elements, biases], axis=-1))
    return Traced(graph, on_rows(MatrixProduct(matrix, design), operands, rows))


def _by_distinct_rows(
    alike: dict[tuple[int, ...], list[tuple[int, np.ndarray]]], rows: int, x: Traced
) -> Traced:
    """Wire each distinct row once. Those of a stencil or a filter are all alike."""
    result = traced(x.graph, np.zeros((*x.shape[:-1], rows), int))
    for weights, members in alike.items():
        if weights:
            numbers, columns = zip(*members, strict=True)
            row = matrix_of(
                (1, len(weights)), np.array(0), np.arange(len(weights)), constant(weights)
            )
            result[..., numbers] = product(row, x[..., np.array(columns)])[..., 0]
    return result


def _constant_matrix(value: Any) -> Matrix:
    constant(value.tocoo().data if sparse.issparse(value) else value, "a matrix")
    return Matrix.parse(value, None, "synthesize", "a matrix")


@traces(np.matmul)
def matmul(graph: Graph, a: Any, b: Any) -> Traced:
    a, b = (operand(graph, x) for x in (a, b))
    if not (a.ndim and b.ndim) or a.shape[-1] != b.shape[-2:][0]:
        raise BadValueError(f"@ cannot multiply arrays of the shapes {a.shape} and {b.shape}.")
    if b.ndim == 1:
        return matmul(graph, a, b.reshape(-1, 1))[..., 0]
    if a.ndim == 1:
        return matmul(graph, a.reshape(1, -1), b)[..., 0, :]
    if not isinstance(a, Traced) and a.ndim == 2 and 0 not in a.shape:
        result = product(_constant_matrix(a), b.swapaxes(-1, -2)).swapaxes(-1, -2)
    elif not isinstance(b, Traced) and b.ndim == 2 and 0 not in b.shape:
        result = product(_constant_matrix(b.T), a)
    else:
        result = (traced(graph, a)[..., None] * traced(graph, b)[..., None, :, :]).sum(axis=-2)
    return result.astype(bool) if a.dtype == bool and b.dtype == bool else result.copy()


@traces(np.dot)
def dot(graph: Graph, a: Any, b: Any) -> Traced:
    a, b = (operand(graph, x) for x in (a, b))
    if not (a.ndim and b.ndim):
        return a * b
    if b.ndim <= 2:
        return matmul(graph, a, b)
    b = np.moveaxis(b, -2, 0)
    return matmul(graph, a, b.reshape(len(b), -1)).reshape(*a.shape[:-1], *b.shape[1:])


@traces(np.outer)
def outer(graph: Graph, a: Any, b: Any) -> Traced:
    return traced(graph, a).reshape(-1, 1) * traced(graph, b).reshape(1, -1)


@traces(np.convolve)
def convolve(graph: Graph, a: Any, v: Any, mode: str = "full") -> Traced:
    x, taps = (np.atleast_1d(operand(graph, array)) for array in (a, v))
    if x.ndim > 1 or taps.ndim > 1 or not (x.size and taps.size):
        raise BadValueError("np.convolve takes two 1-D arrays, neither of them empty.")
    short, long = sorted((len(x), len(taps)))
    first, count = {
        "full": (0, long + short - 1),
        "same": ((short - 1) // 2, long),
        "valid": (short - 1, long - short + 1),
    }[choice(mode, "np.convolve: mode", ("full", "same", "valid"))]
    if not isinstance(x, Traced) or (isinstance(taps, Traced) and len(taps) > len(x)):
        x, taps = taps, x
    graph.require_elements(count * short)
    # Result n is the sum of x[k] * taps[n - k], over a run of k no longer than the shorter array.
    results = first + np.arange(count)[:, None]
    columns = np.maximum(results - len(taps) + 1, 0) + np.arange(short)
    inside = (columns < len(x)) & (columns <= results)
    columns, weights = columns * inside, np.append(taps, 0)[np.where(inside, results - columns, -1)]
    if isinstance(taps, Traced):
        result = (x[columns] * weights).sum(axis=1)
    else:
        result = product(matrix_of((count, len(x)), results - first, columns, constant(weights)), x)
    return result.astype(bool) if is_boolean(x) and is_boolean(taps) else result


@traces(np.correlate)
def correlate(graph: Graph, a: Any, v: Any, mode: str = "valid") -> Traced:
    a, v = (np.atleast_1d(operand(graph, array)) for array in (a, v))
    return (
        correlate(graph, v, a, mode)[::-1] if len(v) > len(a) else convolve(graph, a, v[::-1], mode)
    )


def operand(graph: Graph, value: Any) -> Any:
    """A traced array, a sparse matrix or a plain array, as the value calls for."""
    if graph_of(value):
        return traced(graph, value)
    if sparse.issparse(value):
        return value
    exact = constant(value)
    return exact.astype(bool) if is_boolean(value) else exact
