"""Checks that turn what a user passes into exact integers, or refuse it."""

import math
import numbers
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import sparse

from lava_binops.errors import BadTypeError, BadValueError, BinopsError, TooLargeError

MAX_BITS = 1024

#: Names the element at a flat index, for an error message.
Locator = Callable[[int], str]


def show(value: object) -> str:
    """Write a value for an error message, keeping it short."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 256:
        return f"a {value.bit_length()}-bit integer"
    text = re.sub(r"\s*\n\s*", " ", repr(value))
    return text if len(text) <= 90 else text[:87] + "..."


def count(value: int) -> str:
    """Write a size for an error message."""
    return f"{value:,}" if value < 10**18 else f"10**{math.floor(math.log10(value))}"


def locator(name: str, shape: tuple[int, ...]) -> Locator:
    """Name the elements of an array as ``name[row, column]``."""

    def locate(index: int) -> str:
        position = ", ".join(str(axis) for axis in np.unravel_index(index, shape))
        return f"{name}[{position}]" if shape else name

    return locate


def integer(value: Any, name: str, low: int | None = None, high: int | None = None) -> int:
    """Return one whole number as a Python integer, within the given bounds."""
    if not isinstance(value, numbers.Real) and getattr(value, "ndim", None) == 0:
        value = _as_array(value, name).item()  # a tensor's element, or a type such as int4
    if not isinstance(value, (numbers.Real, Decimal)):
        _refuse_quantized(value, name)
        raise BadTypeError(f"{name} is {show(value)}, which is not a real number. Pass an integer.")
    try:
        whole = int(value)  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        raise BadValueError(
            f"{name} is {show(value)}, which is not finite. Replace it with an integer."
        ) from None
    if whole != value and not isinstance(value, numbers.Integral):
        raise BadValueError(
            f"{name} is {show(value)}, which is not a whole number. "
            "Round it yourself, or scale it with lava_binops.quantize."
        )
    if low is not None and whole < low:
        raise BadValueError(f"{name} is {show(whole)}, which is too small. Use {low} or more.")
    if high is not None and whole > high:
        raise TooLargeError(f"{name} is {show(whole)}, which is too large. Use {high} or less.")
    return whole


def width(value: Any, name: str, low: int = 1) -> int:
    """Return a word width."""
    return integer(value, name, low, MAX_BITS)


def integers(values: Any, name: str, locate: Locator | None = None) -> np.ndarray:
    """Return whole numbers as an int64 array, or as Python integers where one is wider."""
    array = _as_array(values, name)
    if array.dtype.kind in "biuf" and _fits_int64(array):
        return array.astype(np.int64, copy=False)
    locate = locate or locator(name, array.shape)
    exact: np.ndarray = np.empty(array.size, object)
    for index, value in enumerate(array.flat):
        try:
            exact[index] = value if type(value) is int else integer(value, name)
        except (BadTypeError, BadValueError):
            integer(value, locate(index))  # raises again, now with the position
    exact = exact.reshape(array.shape)
    return exact.astype(np.int64) if _fits_int64(exact) else exact


def to_numpy(values: Any, name: str) -> np.ndarray:
    """Do ``np.asarray``, and explain when another library's tensor does not allow it."""
    try:
        return np.asarray(values)
    except (BinopsError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own
        if "inhomogeneous" in str(error):
            raise BadValueError(
                f"{name} has rows of different lengths. Give every row the same length."
            ) from None
        cause = str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
        raise BadTypeError(
            f"{name} is a {type(values).__name__} that NumPy cannot read ({cause}). Pass a NumPy "
            "array. From PyTorch, use .detach().cpu().numpy(), after .int_repr() for a quantised "
            "tensor, .to_dense() for a sparse one, or .float() for bfloat16."
        ) from None


def _refuse_quantized(values: Any, name: str) -> None:
    if hasattr(values, "to_float") and hasattr(values, "shift"):
        raise BadTypeError(
            f"{name} is the whole result of quantize, which holds the integers and their scale. "
            "Pass its .values, as in quantize(...).values."
        )


def _as_array(values: Any, name: str) -> np.ndarray:
    _refuse_quantized(values, name)
    if np.ma.is_masked(values):
        raise BadValueError(f"{name} has masked entries. Fill them first, with .filled(0).")
    if sparse.issparse(values):
        raise BadTypeError(f"{name} is a sparse matrix. Pass a dense array, from .toarray().")
    if hasattr(values, "dtype"):
        array = to_numpy(values, name)
        if array.dtype.kind in "mM":
            raise BadTypeError(f"{name} holds times, of type {array.dtype}. Pass integers.")
        return array
    if hasattr(values, "astype"):  # a table, whose columns would share a type by way of floats
        values = values.astype(object)
    array = to_numpy(values, name)
    # NumPy would pass a list such as [2**63, -1] through floats.
    return array if array.dtype.kind in "biu" else np.array(values, dtype=object)


def _fits_int64(array: np.ndarray) -> bool:
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.floor(array))).all():
        return False
    return array.size == 0 or (int(array.min()) >= -(2**63) and int(array.max()) < 2**63)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """Return `value` if it is one of the named options."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise BadValueError(f"{name} is {show(value)}, which is unknown. Use one of {listed}.")
    return value
