"""The dtype that NumPy 2 gives the result of a call. NumPy 1's rules depend on the values."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lava_binops.arguments import show
from lava_binops.errors import BadTypeError, BadValueError

BOOL, INT64, OBJECT = np.dtype(bool), np.dtype(np.int64), np.dtype(object)
#: What ``x.dtype`` is where integers have no limit, so that ``y.astype(x.dtype)`` sets none.
UNLIMITED = np.dtype(np.int64, metadata={"unlimited": True})

# By the names of NumPy's functions, since some exist only in NumPy 2.
_FIXED: dict[str, np.dtype] = dict.fromkeys(["packbits", "unpackbits"], np.dtype(np.uint8))
_FIXED["bitwise_count"] = np.dtype(np.uint8)
_FIXED |= dict.fromkeys(["argmax", "argmin", "argsort", "searchsorted", "bincount"], INT64)
_FIXED |= dict.fromkeys(["count_nonzero", "median"], INT64)
_WIDENED = "sum", "prod", "cumsum", "cumprod", "trace"
_WIDENED += "add.reduce", "add.accumulate", "multiply.reduce", "multiply.accumulate"  # type: ignore
#: Which arguments take part. Otherwise it is only the first, or all those of a ufunc.
_MIXED = {"where": slice(1, 3), "select": slice(1, 3), "clip": slice(5), "einsum": slice(1, None)}
_MIXED |= dict.fromkeys(["dot", "vdot", "inner", "outer", "kron", "tensordot", "append"], slice(2))
_MIXED |= dict.fromkeys(["convolve", "correlate"], slice(2))
_WEAK_INTEGERS = "where", "select", "clip"  # the others make int64 arrays of Python's integers


def result_dtype(function: Any, name: str, arguments: Mapping[str, Any]) -> np.dtype:
    """For a call whose result is no boolean. It raises where NumPy would give no integers."""
    values = [*arguments.values()]
    if arguments.get("dtype") is not None:
        return np.dtype(arguments["dtype"])
    if name in _FIXED:
        return _FIXED[name]
    if "." in name:  # a method of a ufunc, which is its first argument
        function, values = (values[0] if name.endswith(".outer") else None), values[1:]
    if name in _WIDENED:
        own = dtype_of(values[0])
        return own if own == OBJECT else np.dtype(np.uint64) if own.kind == "u" else INT64
    if isinstance(function, np.ufunc):
        operands = [*_flat(values)][: function.nin] if "operands" in arguments else values
        dtype = _of_ufunc(function, operands[: function.nin])
    else:
        operands = [*_flat(values[_MIXED.get(name, slice(1))])]
        if name == "diff":
            operands += [arguments.get("prepend"), arguments.get("append")]
        operands = [x for x in operands if x is not None]
        strong = [dtype_of(x) for x in operands if type(x) is not int or name not in _WEAK_INTEGERS]
        dtype = np.result_type(*strong or [INT64])
        dtype = INT64 if dtype == BOOL else dtype
    if dtype.kind == "f":
        raise BadTypeError(
            f"np.{name} of a uint64 and a signed integer is a float in NumPy. Give both one dtype, "
            "with astype."
        )
    if name == "where" or isinstance(function, np.ufunc):
        for operand in operands:
            require_storable(operand, dtype)
    return dtype


def dtype_of(value: Any) -> np.dtype:
    if isinstance(value, (list, tuple)) and value:
        return np.result_type(*map(dtype_of, value))
    if hasattr(type(value), "numpy_dtype"):
        return value.numpy_dtype
    return np.dtype(value.dtype if hasattr(value, "dtype") else np.asarray(value).dtype)


def require_storable(value: Any, dtype: np.dtype) -> None:
    """NumPy 2 refuses a Python integer that a dtype cannot hold."""
    if (
        type(value) is int
        and dtype.kind in "iu"
        and not limits(dtype)[0] <= value <= limits(dtype)[1]
    ):
        raise BadValueError(
            f"{show(value)} does not fit {dtype}, so NumPy refuses it. Use astype to give the "
            "array a wider dtype first."
        )


def limits(dtype: np.dtype) -> tuple[int, int]:
    return int(np.iinfo(dtype).min), int(np.iinfo(dtype).max)


def _of_ufunc(ufunc: Any, operands: list[Any]) -> np.dtype:
    dtypes = [int if type(x) is int else dtype_of(x) for x in operands]
    try:
        return ufunc.resolve_dtypes((*dtypes, *[None] * ufunc.nout))[-1]
    except TypeError:  # it has no loop for the float that the dtypes have in common
        return np.dtype(float)


def _flat(values: list[Any]) -> Iterator[Any]:
    for value in values:
        yield from value if isinstance(value, (list, tuple)) else [value]
