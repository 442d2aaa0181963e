"""Floats to integers and back. This is the only place where the host rounds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lava_binops.arguments import integer, integers, locator, show, to_numpy
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.words import require_fit, signed_range

_MAX_SHIFT = 1000  # the reach of a float's exponent


@dataclass(frozen=True, eq=False)
class Quantized:
    """What `quantize` returns. ``values / 2**shift`` is within `error` of each original float."""

    values: Any
    shift: int
    error: float

    def to_float(self, results: ArrayLike, shift: int = 0) -> np.ndarray:
        """Turn integers back into floats. For a product, pass the other factor's `shift` too."""
        exact = integers(results, "to_float: results")
        return np.ldexp(exact.astype(float), -self.shift - integer(shift, "to_float: shift"))


def quantize(values: Any, bits: int = 8, *, shift: int | None = None) -> Quantized:
    """Turn floats into integers that a circuit can use: multiply by ``2**shift``, and round.

    Parameters
    ----------
    values : array_like of float, or SciPy sparse matrix
        What to round. A sparse matrix stays sparse.
    bits : int
        The width of the integers, from 2 to 64.
    shift : int, optional
        How many binary places to keep. By default, as many as let every value fit `bits` bits.
        If you ask for more than that, you get an error, and nothing is clipped.

    Returns
    -------
    Quantized
        It holds the integers as `values`, the `shift`, and the largest rounding `error`. Its
        ``to_float(results)`` turns a circuit's results back into floats. If they are products
        with something else that was quantised, pass that one's `shift` as a second argument.

    Examples
    --------
    >>> from lava_binops import MatVec, quantize, run
    >>> weights, x = quantize([[0.5, -0.3]]), quantize([1.5, 0.25])
    >>> weights.values, weights.shift, round(weights.error, 4)
    (array([[ 64, -38]]), 7, 0.0031)
    >>> weights.to_float(run(MatVec(weights.values), x.values).values, x.shift)
    array([0.67578125])
    """
    bits = integer(bits, "quantize: bits", 2, 64)
    matrix = values.tocsr(copy=True) if sparse.issparse(values) else None
    if matrix is not None:
        matrix.sum_duplicates()
    name = "quantize: values" if matrix is None else "quantize: values.data"
    reals = finite_floats(values if matrix is None else matrix.data, name)
    if shift is None:
        shift = _finest_shift(reals, bits)
    shift = integer(shift, "quantize: shift", -_MAX_SHIFT, _MAX_SHIFT)

    rounded = np.rint(np.ldexp(reals, shift))
    whole = integers(rounded, f"{name} times 2**{shift}")
    require_fit(whole, bits, f"{name} times 2**{shift}")
    error = float(np.abs(np.ldexp(rounded, -shift) - reals).max(initial=0))
    if matrix is None:
        return Quantized(whole, shift, error)
    matrix.data = whole
    matrix.eliminate_zeros()
    return Quantized(matrix, shift, error)


def finite_floats(values: Any, name: str) -> np.ndarray:
    array = to_numpy(values, name)
    try:
        reals = array.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise BadTypeError(f"{name} is {show(values)}. Pass an array of floats.") from None
    if not np.isfinite(reals).all():
        index = int(np.isfinite(reals).argmin())
        raise BadValueError(
            f"{locator(name, reals.shape)(index)} is {reals.flat[index]}. Pass finite numbers."
        )
    return reals


def _finest_shift(reals: np.ndarray, bits: int) -> int:
    if not reals.any():
        return 0
    low, high = signed_range(bits)
    least, greatest = float(reals.min()), float(reals.max())
    shift = min(bits - math.frexp(max(-least, greatest))[1], _MAX_SHIFT)
    while round(math.ldexp(least, shift)) < low or round(math.ldexp(greatest, shift)) > high:
        shift -= 1
    return shift
