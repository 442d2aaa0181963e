"""The arithmetic of onnxruntime's fused integer kernels, which round in single precision.

Where processors differ, this is what x86-64 with AVX2 does. A `Grid` there may be lifted from int8
to uint8, which changes how some ties fall.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from lava_binops.networks import elementwise, layers
from lava_binops.networks.layers import SlidingWindow
from lava_binops.networks.reals import Grid
from lava_binops.networks.requantize import Rule, requantize, requantize_fine
from lava_binops.networks.tensor import Tensor

single = np.float32

#: The bits that a float32 keeps.
PRECISION = 24


def rescale(sums: Tensor, multiplier: Any, grid: Grid) -> Tensor:
    """The end of a convolution, a matrix product or a global average."""

    def rule(sums: np.ndarray) -> np.ndarray:
        return grid.clip(np.rint(sums.astype(single) * multiplier) + grid.zero_point)

    return requantize(sums, rule, multiplier)


def product_rule(first: Grid, second: Grid, grid: Grid) -> tuple[Rule, float]:
    """QLinearMul's rounding of a product of two numbers, each counted from its zero point."""
    multiplier = first.scale * second.scale / grid.scale

    def rule(products: np.ndarray) -> np.ndarray:
        return _to_grid(products.astype(single) * multiplier + _zero(grid), grid)

    return rule, float(multiplier)


def sum_terms(
    a: np.ndarray, first: Grid, b: np.ndarray, second: Grid, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """The two numbers that QLinearAdd's last multiply-add sums exactly, and `round_sum` rounds."""
    a_ratio, b_ratio = first.scale / grid.scale, second.scale / grid.scale
    fixed = _zero(grid) - _multiply_add(a_ratio, _zero(first), b_ratio * _zero(second))
    left = (a.astype(np.float64) + first.lift) * float(a_ratio)
    return left, _multiply_add(b.astype(np.float64) + second.lift, b_ratio, fixed).astype(float)


def round_sum(total: np.ndarray, grid: Grid) -> np.ndarray:
    return _to_grid(total.astype(single), grid)


def add(
    x: Tensor,
    y: Tensor,
    terms: tuple[np.ndarray, np.ndarray],
    rounding: Callable[[np.ndarray], np.ndarray],
    step: float,
) -> Tensor:
    """Add two tables of floats exactly, and round their sum to whole multiples of `step`."""
    unit = _unit(np.concatenate([term.ravel() for term in terms]))
    left, right = (np.rint(term.astype(float) / unit).astype(np.int64) for term in terms)
    return elementwise.add(x, y, (left, right), lambda sums: rounding(sums * unit), unit / step)


def average_pool(x: Tensor, source: Grid, window: SlidingWindow, counts: Any, grid: Grid) -> Tensor:
    """QLinearAveragePool, of an activation counted from its zero point.

    It dequantises, and adds the floats one at a time. If the small errors of that can decide a
    rounding, as they do at a tie, then the circuit must make the same errors.
    """
    unit = _unit(source.scale)
    mantissa, cells = int(float(source.scale) / unit), math.prod(window.size)

    def rule_for(count: Any) -> Rule:
        def rule(total: np.ndarray) -> np.ndarray:
            mean = (total * unit).astype(single) / np.asarray(count, single)
            if source.signed != grid.signed:
                return grid.nearest(mean)
            return _to_grid(mean / grid.scale + _zero(grid), grid)

        return rule

    sums = layers.sum_pool(x, window)
    largest = mantissa * max(-x.low, x.high)
    error = sum(_error(largest) + _error(largest * terms) for terms in range(1, cells + 1))
    totals = mantissa * np.arange(sums.low, sums.high + 1)[:, None]
    any_count = rule_for(np.unique(counts))
    if (any_count(totals - error) == any_count(totals + error)).all():
        slope = float(source.scale) / float(grid.scale) / counts
        return requantize(sums, lambda sums: rule_for(counts)(sums * mantissa), slope)

    sums = _float_sums(x, mantissa, window, error)
    parts = [
        requantize_fine(sums, rule_for(count), unit / float(grid.scale) / count)
        for count in np.unique(counts)
    ]

    def choose(*parts: Any) -> Any:
        chosen = parts[0]
        for count, part in zip(np.unique(counts)[1:], parts[1:], strict=True):
            chosen = np.where(counts == count, part, chosen)
        return chosen

    return layers.rearrange(choose, *parts)


def _float_sums(x: Tensor, mantissa: int, window: SlidingWindow, error: int) -> Tensor:
    """Each window's float32 sum of ``mantissa * x``, as the integer that it equals."""
    positions, cells = window.positions(x.shape), math.prod(window.size)
    largest = mantissa * max(-x.low, x.high)
    floats = x.counted_from(0).then(
        lambda x: _round_to_single(x * mantissa, largest), low=-largest, high=largest, offset=0
    )

    def add_next(total: Any, tap: tuple[int, Any]) -> Any:
        return _round_to_single(total + tap[1], largest * tap[0] + error)

    def compute(padded: Any) -> Any:
        first, *rest = window.taps(padded)
        return reduce(add_next, enumerate(rest, 2), first)

    return window.pad(floats, 0).then(
        compute,
        shape=(*x.shape[:2], *positions),
        low=min(x.low, 0) * mantissa * cells - error,
        high=max(x.high, 0) * mantissa * cells + error,
    )


def _round_to_single(x: Any, largest: int) -> Any:
    """Round integers up to `largest` in size to 24 significant bits, with ties to even."""
    excess = largest.bit_length() - PRECISION
    if excess <= 0:
        return x
    top = x >> PRECISION
    dropped = reduce(
        np.bitwise_or,
        [((top >= 1 << place) | (top < -1 << place)) * (1 << place) for place in range(excess)],
    )
    odd = (x & (dropped << 1 ^ dropped) & ~1) != 0
    return x + (dropped >> 1) + odd & ~dropped


def _error(largest: int) -> int:
    """The most that rounding to a float32 changes an integer, with room for earlier errors."""
    return (1 << (largest + (largest >> 12)).bit_length()) >> PRECISION + 1


def _unit(reals: Any) -> float:
    """The greatest power of two that divides all `reals`, down to 2**-46 of the largest."""
    reals = np.asarray(reals, float)
    unit = 2.0 ** math.frexp(np.abs(reals).max())[1]
    for _ in range(46):
        if (reals % unit).any():
            unit /= 2
    return unit


def _zero(grid: Grid) -> np.float32:
    return single(grid.zero_point + grid.lift)


def _to_grid(lifted: np.ndarray, grid: Grid) -> np.ndarray:
    return grid.clip(np.rint(lifted) - grid.lift)


def _multiply_add(a: Any, b: Any, c: Any) -> np.ndarray:
    """``a * b + c`` with one rounding."""
    return np.asarray(np.asarray(a, float) * float(b) + float(c), single)
