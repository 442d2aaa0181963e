"""Integer functions that NumPy lacks, for use in a function that is to be synthesized.

Each also works on plain integer arrays, exactly, so your function is its own reference model.
"""

from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from lava_binops.arguments import integer, integers, show
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.arithmetic import SquareRoot
from lava_binops.compiler.operations.binary import MAX_WIDTH, Popcount, Wrap
from lava_binops.compiler.operations.choices import Lookup, require_index
from lava_binops.compiler.operations.windows import Window
from lava_binops.compiler.spans import Span
from lava_binops.compiler.tracing import special
from lava_binops.compiler.tracing.indexing import as_index
from lava_binops.compiler.tracing.linear import matrix_of, product
from lava_binops.compiler.tracing.traced import (
    Traced,
    constant,
    graph_of,
    guarded,
    on_each,
    on_rows,
    step,
    traced,
)
from lava_binops.errors import BadValueError
from lava_binops.words import signed_range

__all__ = ["conv2d", "isqrt", "lookup", "max_pool", "popcount", "rescale", "sum_pool", "wrap"]

Arguments = ParamSpec("Arguments")
Pair = int | tuple[int, int]


def _one_step(function: Callable[Arguments, Any]) -> Callable[Arguments, Any]:
    """Make a traced call a single line of the report, however many operations it takes."""

    @wraps(function)
    def named(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
        graph = graph_of(*args, *kwargs.values())
        with step(graph, function.__name__) if graph else nullcontext():
            return function(*args, **kwargs)

    return named


@_one_step
def wrap(x: Any, bits: int) -> Any:
    """Return `x` modulo ``2**bits``, as a signed word of `bits` bits.

    Examples
    --------
    >>> from lava_binops import ops
    >>> ops.wrap([127, 128, 300], 8)
    array([ 127, -128,   44])
    """
    return _each(Wrap(integer(bits, "ops.wrap: bits", 1, MAX_WIDTH)), x)


@_one_step
def rescale(x: Any, shift: int, bits: int) -> Any:
    """Divide by ``2**shift``, round half up, and saturate to `bits` bits, as `Rescale` does.

    Examples
    --------
    >>> from lava_binops import ops
    >>> ops.rescale([6, -6, 2000], 2, 8)
    array([  2,  -1, 127])
    """
    shift = integer(shift, "ops.rescale: shift", 0, MAX_WIDTH)
    low, high = signed_range(integer(bits, "ops.rescale: bits", 1, MAX_WIDTH))
    rounded = (_array(x, growth=None) + (1 << shift >> 1)) >> shift
    limits = np.array(low, object), np.array(high, object)
    return _typed_as(x, np.clip(rounded, *limits))


@_one_step
def lookup(table: Any, index: Any) -> Any:
    """Return ``table[index]``, for a constant table of integers.

    Any function of one word can be computed so. An index that may fall outside the table is
    refused. As in NumPy, a negative one counts from the end.

    Examples
    --------
    >>> from lava_binops import UInt, ops, run, synthesize
    >>> primes = synthesize(lambda n: ops.lookup([2, 3, 5, 7], n), UInt(2))
    >>> run(primes, [3, 0]).values
    array([7, 2])
    """
    table, positions = constant(table, "the table of ops.lookup"), _array(index)
    if not (table.ndim and table.size):
        raise BadValueError(f"the table of ops.lookup has shape {table.shape}. Pass some entries.")
    if isinstance(positions, Traced):
        operation = Lookup(table.reshape(len(table), -1).copy())  # the caller may change theirs
        positions = as_index(positions, len(table))
        rows = on_rows(operation, positions[..., None], table[0:1].size)
        return Traced(positions.graph, rows.reshape(positions.shape + table.shape[1:]))
    require_index(_span(positions), len(table))
    return _typed_as(index, table[positions.astype(np.int64)])


@_one_step
def isqrt(x: Any) -> Any:
    """Return the square root, rounded down, of a value that is never negative.

    Examples
    --------
    >>> from lava_binops import ops
    >>> ops.isqrt([0, 15, 16])
    array([0, 3, 4])
    """
    return _each(SquareRoot(), x)


@_one_step
def popcount(x: Any) -> Any:
    """Count the set bits of a value that is never negative.

    The count of a `Noise` word is binomial, which makes a nearly Gaussian step.

    Examples
    --------
    >>> from lava_binops import ops
    >>> ops.popcount([0, 7, 256])
    array([0, 3, 1])
    """
    return _each(Popcount(), x)


@_one_step
def conv2d(x: Any, kernels: Any, *, stride: Pair = 1, padding: Pair = 0, groups: int = 1) -> Any:
    """Slide kernels over an image, as PyTorch's ``conv2d`` does: they are not flipped.

    Parameters
    ----------
    x : array of int
        An image of shape (channels, height, width), or (height, width).
    kernels : array of int
        Shape (outputs, channels / groups, h, w), or (h, w) for an image with no channels.
    stride : int or pair of int
        The window's step. A pair has one for the rows and one for the columns.
    padding : int or pair of int
        The zeros to add on each side. For any other padding, use ``np.pad`` first.
    groups : int
        Each group of outputs sees only its own share of the channels.

    Examples
    --------
    >>> from lava_binops import ops
    >>> ops.conv2d([[1, 2, 4], [3, 5, 9]], [[-1, 1]])
    array([[1, 2],
           [2, 4]])
    """
    weights = _array(kernels)
    image = _array(
        x, None if isinstance(weights, Traced) else int(abs(weights.astype(object)).sum())
    )
    if (image.ndim, weights.ndim) == (2, 2):
        options = {"stride": stride, "padding": padding, "groups": groups}
        return _typed_as(x, conv2d(image[None], weights[None, None], **options)[0])  # type: ignore
    groups = integer(groups, "ops.conv2d: groups", 1)
    if (
        (image.ndim, weights.ndim) != (3, 4)
        or len(image) != groups * weights.shape[1]
        or len(weights) % groups
        or not weights.size
    ):
        raise BadValueError(
            f"ops.conv2d got an image of shape {image.shape}, kernels of shape {weights.shape} and "
            f"groups={groups}. Pass (channels, height, width) with (outputs, channels / groups, h, "
            "w), where groups divides the outputs, or pass (height, width) with (h, w)."
        )
    margins = [(0, 0), *((n, n) for n in _pair(padding, "ops.conv2d: padding", 0))]
    image = np.pad(image, margins, constant_values=np.array(0, image.dtype))
    seen = taps(image, weights.shape[2:], _pair(stride, "ops.conv2d: stride", 1), "ops.conv2d")
    positions, outputs, fan_in = seen.shape[:2], len(weights), weights[0].size
    if isinstance(seen, Traced) and not isinstance(weights, Traced):
        rows = np.arange(outputs)[:, None]
        columns = rows // (outputs // groups) * fan_in + np.arange(fan_in)
        matrix = matrix_of((outputs, groups * fan_in), rows, columns, weights.reshape(outputs, -1))
        sums = product(matrix, seen.reshape(*positions, -1))
    else:
        patches = seen.reshape(-1, groups, fan_in).swapaxes(0, 1)
        sums = (patches @ weights.reshape(groups, -1, fan_in).swapaxes(1, 2)).swapaxes(0, 1)
    return _typed_as(x, sums.reshape(*positions, outputs).transpose(2, 0, 1))


@_one_step
def max_pool(x: Any, size: Pair, *, stride: Pair | None = None) -> Any:
    """Return the largest value in each window over the last two axes.

    `size` and `stride` are each an integer, or a pair for the rows and the columns. By default
    the windows lie side by side.

    Examples
    --------
    >>> from lava_binops import ops
    >>> ops.max_pool([[1, 2, 4, 0], [3, 5, 9, 7]], 2)
    array([[5, 9]])
    """
    return _pool(np.max, x, size, stride, "ops.max_pool")


@_one_step
def sum_pool(x: Any, size: Pair, *, stride: Pair | None = None) -> Any:
    """Return the sum of each window over the last two axes. It takes what `max_pool` takes.

    Examples
    --------
    >>> from lava_binops import ops
    >>> ops.sum_pool([[1, 2, 4, 0], [3, 5, 9, 7]], 2)
    array([[11, 20]])
    """
    return _pool(np.sum, x, size, stride, "ops.sum_pool")


def _pool(reduce: Any, x: Any, size: Pair, stride: Pair | None, name: str) -> Any:
    height, width = _pair(size, f"{name}: size", 1)
    down, across = _pair(size if stride is None else stride, f"{name}: stride", 1)
    whole = _array(x, growth=height * width)
    if whole.ndim < 2 or not whole.size:
        raise BadValueError(
            f"{name} got shape {whole.shape}. Pass an image, with two axes or more."
        )
    image = whole.reshape(-1, *whole.shape[-2:])
    _require_window_inside(image, (height, width), name)
    # Along the rows and then down the columns, which takes fewer neurons than both at once.
    for extent, step_ in (((1, width), (1, across)), ((height, 1), (down, 1))):
        if extent != (1, 1) or step_ != (1, 1):
            image = reduce(taps(image, extent, step_, name), axis=(3, 4)).transpose(2, 0, 1)
    return _typed_as(x, image.reshape(whole.shape[:-2] + image.shape[1:]).copy())


def taps(image: Any, extent: tuple[int, int], stride: tuple[int, int], name: str) -> Any:
    """What a window sees in an image with channels, as (rows, columns, channels, h, w)."""
    _require_window_inside(image, extent, name)
    window = Window(image.shape, extent, stride)
    return special.taps(window, image) if isinstance(image, Traced) else window.taps(image)


def _require_window_inside(image: Any, extent: tuple[int, int], name: str) -> None:
    if extent[0] > image.shape[1] or extent[1] > image.shape[2]:
        raise BadValueError(
            f"{name} has a window of {extent}, which does not fit an image of {image.shape[1:]}. "
            "Use a smaller window, or pad the image."
        )


def _pair(value: Any, name: str, low: int) -> tuple[int, int]:
    both = value if isinstance(value, (tuple, list)) else (value, value)
    if len(both) != 2:
        raise BadValueError(f"{name} is {show(value)}. Pass an integer, or a pair of them.")
    return integer(both[0], name, low), integer(both[1], name, low)


def _each(operation: Operation, x: Any) -> Any:
    values = _array(x, growth=None)
    if isinstance(values, Traced):
        if not isinstance(operation, Wrap) and values.size:
            values = guarded(values, 0, max(values.graph.span(values.elements).high, 0))
        return on_each(values.graph, operation, values)
    operation.bounds(_span(values))  # it refuses what the operation cannot take
    return _typed_as(x, np.frompyfunc(operation.meaning, 1, 1)(values))


def _array(x: Any, growth: int | None = 1) -> Any:
    """A traced array, or a plain one whose type has room for values `growth` times as large."""
    if graph := graph_of(x):
        return Traced(graph, traced(graph, x).elements)  # booleans count as 0 and 1
    values = constant(x, "an argument")
    fits = growth is not None and max(map(abs, _span(values).ends)) * growth < 2**63
    return values if fits else values.astype(object)


def _span(values: np.ndarray) -> Span:
    return Span.between(int(values.min(initial=0)), int(values.max(initial=0)))


def _typed_as(x: Any, result: Any) -> Any:
    """Python's integers for Python's integers, and else int64 where that holds the result."""
    if isinstance(result, Traced):
        return result
    unbounded = type(x) is int or getattr(x, "dtype", None) == np.dtype(object)
    exact = integers(result, "result")
    return (exact.astype(object) if unbounded else exact)[()]
