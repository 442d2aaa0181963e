"""NumPy's element-wise functions, in terms of the compiler's operations."""

from functools import partial, reduce
from typing import Any

import numpy as np

from lava_binops.arguments import choice, show
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.operations import OPERATIONS, Operation
from lava_binops.compiler.operations.arithmetic import Add, Divide, Multiply, Square, Subtract
from lava_binops.compiler.operations.binary import (
    MAX_WIDTH,
    Invert,
    Popcount,
    ShiftLeft,
    ShiftRight,
    Wrap,
    Xor,
)
from lava_binops.compiler.operations.choices import AllOf, AnyOf, AtLeast, Clip, Equal, Where
from lava_binops.compiler.operations.products import Scale
from lava_binops.compiler.tracing.dtypes import OBJECT, dtype_of
from lava_binops.compiler.tracing.traced import (
    RULES,
    Traced,
    constant,
    fits,
    guarded,
    made_on_this_line,
    numpy_2,
    on_each,
    on_rows,
    side_by_side,
    traced,
    traces,
)
from lava_binops.errors import BadTypeError, BadValueError

_WIDEST_DTYPE = 64  # bits. No longer shift changes its result
_KEEP_BOOLEANS = np.maximum, np.minimum, np.absolute, np.bitwise_and, np.bitwise_or, np.bitwise_xor


def _directly(operation: Operation, graph: Graph, *operands: Any) -> Traced:
    arrays = [traced(graph, x) for x in operands]
    boolean = operation.ufunc in _KEEP_BOOLEANS and all(x.boolean for x in arrays)
    return on_each(graph, operation, *arrays, boolean=boolean)


# An operation that names its ufunc needs no rule. Those below replace this one where they must.
RULES.update({kind.ufunc: partial(_directly, kind()) for kind in OPERATIONS if kind.ufunc})


def is_constant(x: Traced) -> bool:
    return bool(x.graph.is_constant(x.elements).all())


@traces(np.add)
def add(graph: Graph, a: Any, b: Any) -> Traced:
    a, b = traced(graph, a), traced(graph, b)
    return logical_or(graph, a, b) if a.boolean and b.boolean else on_each(graph, Add(), a, b)


@traces(np.subtract)
def subtract(graph: Graph, a: Any, b: Any) -> Traced:
    a, b = traced(graph, a), traced(graph, b)
    if a.boolean and b.boolean:
        raise BadTypeError(
            "NumPy does not subtract booleans. Use ^, or .astype(int) on one of them."
        )
    if is_constant(b):  # as a sum, it can become the bias of a product
        return on_each(graph, Add(), a, on_each(graph, Subtract(), 0, b))
    return on_each(graph, Subtract(), a, b)


@traces(np.negative)
def negative(graph: Graph, x: Traced) -> Traced:
    if x.boolean:
        raise BadTypeError("NumPy does not negate booleans. Use ~, or .astype(int) first.")
    return on_each(graph, Subtract(), 0, x)


@traces(np.positive)
def positive(_: Graph, x: Traced) -> Traced:
    return x.copy()


@traces(np.multiply)
def multiply(graph: Graph, a: Any, b: Any) -> Traced:
    if isinstance(a, np.matrix) or isinstance(b, np.matrix):
        raise BadTypeError("* with an np.matrix is a matrix product. Use @, or np.asarray first.")
    a, b = traced(graph, a), traced(graph, b)
    if a.boolean and b.boolean:
        return logical_and(graph, a, b)
    for x, factor in ((a, b), (b, a)):
        if is_constant(factor):
            return on_each(graph, Scale(graph.design), x, factor, 0)
    if np.array_equal(a.elements, b.elements):
        return on_each(graph, Square(), a)
    return on_each(graph, Multiply(), a, b)


@traces(np.divmod)
def divide(graph: Graph, a: Any, b: Any) -> tuple[Traced, Traced]:
    both = on_rows(Divide(), side_by_side(graph, a, b), results=2)
    return Traced(graph, both[..., 0].copy()), Traced(graph, both[..., 1].copy())


@traces(np.floor_divide)
def floor_divide(graph: Graph, a: Any, b: Any) -> Traced:
    if isinstance(b, (int, np.integer)) and b > 0 and int(b).bit_count() == 1:
        return a >> int(b).bit_length() - 1
    return divide(graph, a, b)[0]


@traces(np.remainder)
def remainder(graph: Graph, a: Any, b: Any) -> Traced:
    return divide(graph, a, b)[1]


@traces(np.power)
def power(graph: Graph, x: Any, exponents: Any) -> Traced:
    exponents = constant(exponents, "an exponent (for 2**n, use 1 << n)")
    if (exponents < 0).any():
        raise BadValueError(f"an exponent is {show(exponents.min())}. Use 0 or more, and then //.")
    bases, exponents = np.broadcast_arrays(traced(graph, x).elements, exponents)
    results = np.empty(bases.shape, np.int64)
    for exponent in np.unique(exponents).tolist():
        base = result = Traced(graph, bases[exponents == exponent])
        for digit in f"{exponent:b}"[1:]:
            result = result * result * base if digit == "1" else result * result
        results[exponents == exponent] = (result if exponent else traced(graph, 1)).elements
    return Traced(graph, results)


@traces(np.invert)
def invert(graph: Graph, x: Traced) -> Traced:
    return logical_not(graph, x) if x.boolean else on_each(graph, Invert(), x)


@traces(np.bitwise_xor)
def bitwise_xor(graph: Graph, a: Any, b: Any) -> Traced:
    # Without wrapping, a chain keeps the timing that it was released with.
    operation, pair = made_on_this_line(a) if graph.wraps and isinstance(a, Traced) else (None, [])
    return _directly(Xor(), graph, *(pair if isinstance(operation, Xor) else [a]), b)


def _shift(operation: Operation, graph: Graph, x: Any, places: Any) -> Traced:
    amount = traced(graph, places)
    most = graph.span(amount.elements).high if amount.size else 0
    amount = guarded(amount, 0, max(most, 0))
    if graph.wraps and most > _WIDEST_DTYPE and dtype_of(x) != OBJECT:
        amount = np.minimum(amount, _WIDEST_DTYPE)  # type: ignore[assignment]
    if operation.ufunc is np.left_shift and most > MAX_WIDTH:
        amount = guarded(amount, 0, _WIDEST_DTYPE)
    return on_each(graph, operation, x, amount)


RULES.update({kind.ufunc: partial(_shift, kind()) for kind in (ShiftLeft, ShiftRight)})


@traces(*numpy_2("bitwise_count"))
def bitwise_count(graph: Graph, x: Traced) -> Traced:
    return on_each(graph, Popcount(), abs(x))


@traces(np.packbits)
def packbits(_: Graph, a: Traced, axis: int | None = None, bitorder: str = "big") -> Traced:
    bits: Any = a.ravel() if axis is None else np.moveaxis(a, axis, -1)  # type: ignore
    bits = np.pad(bits != 0, [(0, 0)] * (bits.ndim - 1) + [(0, -bits.shape[-1] % 8)])
    packed = (bits.reshape(*bits.shape[:-1], -1, 8) << _places(bitorder)).sum(axis=-1)
    return packed if axis is None else np.moveaxis(packed, -1, axis)  # type: ignore


@traces(np.unpackbits)
def unpackbits(
    _: Graph, a: Traced, axis: int | None = None, count: int | None = None, bitorder: str = "big"
) -> Traced:
    if not fits(a, np.dtype(np.uint8)):
        raise BadTypeError("np.unpackbits takes bytes. Use astype(np.uint8) first.")
    words: Any = a.ravel() if axis is None else np.moveaxis(a, axis, -1)  # type: ignore
    bits = (words[..., None] >> _places(bitorder) & 1).reshape(*words.shape[:-1], -1)
    missing = max((count or 0) - bits.shape[-1], 0)
    bits = np.pad(bits, [(0, 0)] * (bits.ndim - 1) + [(0, missing)])[..., :count]
    return bits if axis is None else np.moveaxis(bits, -1, axis)  # type: ignore


def _places(bitorder: str) -> np.ndarray:
    return np.arange(8)[:: -1 if choice(bitorder, "bitorder", ("big", "little")) == "big" else 1]


@traces(np.greater_equal)
def greater_equal(graph: Graph, a: Any, b: Any) -> Traced:
    return on_each(graph, AtLeast(), a, b, boolean=True)


@traces(np.greater)
def greater(graph: Graph, a: Any, b: Any) -> Traced:
    return on_each(graph, AtLeast(1), a, b, boolean=True)


@traces(np.less_equal)
def less_equal(graph: Graph, a: Any, b: Any) -> Traced:
    return greater_equal(graph, b, a)


@traces(np.less)
def less(graph: Graph, a: Any, b: Any) -> Traced:
    return greater(graph, b, a)


@traces(np.equal)
def equal(graph: Graph, a: Any, b: Any) -> Traced:
    return on_each(graph, Equal(), a, b, boolean=True)


@traces(np.not_equal)
def not_equal(graph: Graph, a: Any, b: Any) -> Traced:
    return logical_not(graph, equal(graph, a, b))


@traces(np.logical_not)
def logical_not(graph: Graph, x: Any) -> Traced:
    return equal(graph, x, 0)


@traces(np.logical_and)
def logical_and(graph: Graph, a: Any, b: Any) -> Traced:
    return on_each(graph, AllOf(), a, b, boolean=True)


@traces(np.logical_or)
def logical_or(graph: Graph, a: Any, b: Any) -> Traced:
    return on_each(graph, AnyOf(), a, b, boolean=True)


@traces(np.logical_xor)
def logical_xor(graph: Graph, a: Any, b: Any) -> Traced:
    return on_each(graph, Xor(), astype(graph, a, bool), astype(graph, b, bool), boolean=True)


@traces(np.where)
def where(graph: Graph, condition: Any, *options: Any) -> Traced:
    if len(options) != 2:
        raise BadTypeError(
            "np.where(condition) has a length that depends on the data, which a circuit cannot "
            "have. Use np.where(condition, a, b)."
        )
    a, b = (traced(graph, x) for x in options)
    chosen = on_each(graph, Where(), condition, a, b, boolean=a.boolean and b.boolean)
    return chosen.holding(chosen.elements, mutable=True)


@traces(np.select)
def select(graph: Graph, condlist: Any, choicelist: Any, default: Any = 0) -> Traced:
    cases = list(zip(condlist, choicelist, strict=True))
    return reduce(lambda rest, case: where(graph, *case, rest), reversed(cases), default)


@traces(np.clip)
def clip(
    graph: Graph, a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Traced:
    x: Any = traced(graph, a).copy()
    low, high = (min if a_min is None else a_min), (max if a_max is None else a_max)
    limits = [traced(graph, limit) for limit in (low, high) if limit is not None]
    if len(limits) == 2 and not x.boolean and all(map(is_constant, limits)):
        return on_each(graph, Clip(), x, *limits)
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


@traces(np.ndarray.astype, *numpy_2("astype"))
def astype(graph: Graph, x: Any, dtype: Any, *, copy: bool = True) -> Traced:
    x, kind = traced(graph, x), np.dtype(dtype)
    if not copy and kind == x.numpy_dtype and (x.boolean or fits(x, kind)):
        return x
    result = _converted(graph, x, dtype, kind)
    return result.holding(result.elements, x.mutable)


def _converted(graph: Graph, x: Traced, dtype: Any, kind: np.dtype) -> Traced:
    if kind.kind == "b":
        return on_each(graph, AnyOf(), x, boolean=True)
    # Python's integers have no width. Where dtypes count, what already fits needs no operation.
    if dtype is int or kind.kind == "O" or kind.metadata or (graph.wraps and fits(x, kind)):
        return Traced(graph, x.elements.copy()).typed(OBJECT)
    if kind.kind not in "iu":
        raise BadTypeError(f"a circuit computes with integers, and not with {kind}. Use int.")
    return on_each(graph, Wrap(8 * kind.itemsize, signed=kind.kind == "i"), x)


@traces(np.ufunc.outer)
def outer(graph: Graph, ufunc: np.ufunc, a: Any, b: Any) -> Traced:
    a, b = traced(graph, a), traced(graph, b)
    return ufunc(a.reshape(a.shape + (1,) * b.ndim), b)
