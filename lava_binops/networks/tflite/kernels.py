"""The fixed-point arithmetic of tflite-micro's reference kernels, on plain arrays."""

import math
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks.quantization import round_away

_ONE = 2**31  #: a fraction is a multiple of 1 / _ONE


def split(multiplier: Any) -> tuple[np.ndarray, np.ndarray]:
    """A real multiplier as a 31-bit fraction and a power of two."""
    fraction, exponent = np.frexp(np.asarray(multiplier, np.float64))
    whole = round_away(fraction * _ONE).astype(np.int64)
    carried = (whole == _ONE).astype(np.int64)
    whole, exponent = whole >> carried, exponent + carried
    if not np.isfinite(fraction).all() or (exponent > 30).any():
        raise BadValueError("its scales are too far apart")
    return np.where(exponent < -31, 0, whole), np.where(exponent < -31, 0, exponent)


def scale(x: Any, fraction: Any, exponent: Any) -> np.ndarray:
    """Multiply by a `split` multiplier. This rounds twice: after the product, and in the shift."""
    raised = np.clip(np.asarray(x, np.int64) << np.maximum(exponent, 0), -_ONE, _ONE)
    return _shift_right(_times(raised, fraction), np.maximum(-exponent, 0))


def divide(x: np.ndarray, count: Any) -> np.ndarray:
    """Divide, with halves away from zero."""
    return np.sign(x) * ((np.abs(x) + count // 2) // count)


def split_for_mean(multiplier: float, count: int) -> tuple[int, int]:
    fraction, exponent = map(int, split(multiplier))
    places = min(count.bit_length() - 1, 31 + exponent)
    return (fraction << places) // count, exponent - places


def logistic(steps: np.ndarray, input_scale: float) -> np.ndarray:
    """The int8 result, whose scale is always 1/256."""
    x, radius = _with_27_places(steps, input_scale)
    upper = _saturated(_one_over_one_plus(_exp(-np.abs(x), 27)))
    result = np.where(x > 0, upper, np.where(x < 0, _ONE - 1 - upper, _ONE // 2))
    inside = np.minimum(_shift_right(result, 23) - 128, 127)
    return np.where(steps <= -radius, -128, np.where(steps >= radius, 127, inside))


def tanh(steps: np.ndarray, input_scale: float) -> np.ndarray:
    """The int8 result, whose scale is always 1/128."""
    x, radius = _with_27_places(steps, input_scale)
    size = _saturated(2 * _one_over_one_plus(_exp(-np.abs(x), 26)) - _ONE)
    inside = np.clip(_shift_right(np.sign(x) * size, 24), -128, 127)
    return np.where(steps <= -radius, -128, np.where(steps >= radius, 127, inside))


def hard_swish(steps: np.ndarray, input_scale: float, output_scale: float) -> np.ndarray:
    """``x * clip(x / 6 + 1 / 2, 0, 1)`` in 16-bit arithmetic, counted from the zero point."""
    fine, fine_scale = steps << 7, np.float32(input_scale) / np.float32(128)

    def split_short(divisor: float) -> tuple[int, int]:
        fraction, exponent = map(int, split(fine_scale / np.float32(divisor)))
        return min(fraction + 2**15 >> 16, 2**15 - 1), exponent

    fraction, exponent = split_short(3 / 32768)
    gate = _times(_saturated(fine << max(exponent - 1, 0), 15), fraction, 15)
    gate = _saturated(gate << 1, 15) if exponent > 0 else _shift_right(gate, -exponent)
    fraction, exponent = split_short(output_scale)
    if exponent > 0:
        raise BadValueError("its scales are too far apart")
    product = (gate + 2**15 >> 1) * _times(fine, fraction, 15)
    return _shift_right(np.sign(product) * (np.abs(product) >> 15), -exponent)


def _times(a: Any, b: Any, places: int = 31) -> np.ndarray:
    """Multiply by a fraction, with halves upward."""
    return a * b + (1 << places - 1) >> places


def _shift_right(x: np.ndarray, places: Any) -> np.ndarray:
    return divide(x, np.int64(1) << places)


def _saturated(x: np.ndarray, places: int = 31) -> np.ndarray:
    return np.clip(x, -(1 << places), (1 << places) - 1)


def _fraction(real: float, places: int = 31) -> int:
    return round(real * 2**places)


def _with_27_places(steps: np.ndarray, input_scale: float) -> tuple[np.ndarray, int]:
    """The inputs in fixed point, and the number of steps at which they would overflow it."""
    fraction, exponent = split(input_scale * 2**27)
    return scale(steps, fraction, exponent), math.floor(15 * 2.0 ** (27 - int(exponent)))


def _exp(x: np.ndarray, places: int) -> np.ndarray:
    """``exp(x)`` for x <= 0: a series for the last quarter, times one factor per higher bit."""
    quarter = 1 << places - 2
    rest = (x & quarter - 1) - quarter
    t = (rest << 31 - places) + _ONE // 8
    square = _times(t, t)
    higher = _times(_shift_right(_times(square, square), 2) + _times(square, t), _fraction(1 / 3))
    centre = _fraction(math.exp(-1 / 8))
    result = centre + _times(centre, t + _shift_right(higher + square, 1))
    for power in range(-2, 31 - places):
        factor = _fraction(math.exp(-(2.0**power)))
        result = np.where(rest - x >> places + power & 1, _times(result, factor), result)
    return np.where(x == 0, _ONE - 1, result)


def _one_over_one_plus(x: np.ndarray) -> np.ndarray:
    """``1 / (1 + x)`` for a fraction x, by three of Newton's steps on ``(1 + x) / 2``."""
    half_sum = x + _ONE >> 1
    guess = _fraction(48 / 17, 29) + _times(half_sum, _fraction(-32 / 17, 29))
    for _ in range(3):
        guess = guess + (_times(guess, 2**29 - _times(half_sum, guess)) << 2)
    return guess << 1
