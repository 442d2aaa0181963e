"""Fit ``(multiplier * x + constant) >> shift`` to a runtime's rounding, and list where it fails.

A runtime rounds with a long multiplier, twice or in floating point. A shorter multiplier is right
nearly everywhere, and a patch for each exception costs one neuron, so the cheapest mix is chosen.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

#: What the parts of a line cost, in patches.
DIGIT_COST, SHIFT_COST, STEP_COST = 8, 1, 4

_FAR = 2**60


class Line(NamedTuple):
    """``(multiplier * x + constant + step * (x >= pivot) >> shift) + patches.get(x, 0)``."""

    multiplier: int
    constant: int
    step: int
    shift: int
    patches: dict[int, int]

    @property
    def cost(self) -> int:
        fixed = DIGIT_COST * _digits(self.multiplier) + SHIFT_COST * self.shift
        return fixed + STEP_COST * bool(self.step) + len(self.patches)


class Plane(NamedTuple):
    """``(multipliers @ (x, y) + constant >> shift) + patches.get((x, y), 0)``, before clipping."""

    multipliers: tuple[int, int]
    constant: int
    shift: int
    patches: dict[tuple[int, int], int]


def fit_line(thresholds: np.ndarray, slope: float, pivot: int = 0) -> Line:
    """The cheapest line that counts the `thresholds` at or below x, for x from 0 to the last.

    TFLite rounds negative sums differently, so the line may take a small step at `pivot`.
    """
    if not len(thresholds):
        return Line(0, 0, 0, 0, {})
    if not 0 < pivot <= thresholds[-1]:
        pivot = 0
    x = np.unique(np.concatenate([thresholds - 1, thresholds, [max(pivot - 1, 0), pivot]]))
    y = np.searchsorted(thresholds, x, "right")
    multipliers, shifts = _near(slope, int(x[-1]).bit_length() + 10)
    least = (y << shifts[:, None]) - multipliers[:, None] * x
    most = least + (1 << shifts[:, None]) - 1

    options = []
    for split in {0, int(np.searchsorted(x, pivot))}:
        above = _most_agreed(least[:, split:], most[:, split:])
        below = _most_agreed(least[:, :split], most[:, :split]) if split else above
        constants = np.where(np.arange(len(x)) < split, below[:, None], above[:, None])
        gaps = np.maximum(np.maximum(least - constants, constants - most), 0)
        misses = np.ceil(gaps / multipliers[:, None]).sum(axis=1)
        for *numbers, missed in zip(multipliers, below, above - below, shifts, misses, strict=True):
            line = Line._make([*map(int, numbers), {}])
            options.append((line.cost + missed, line[:4], line))
    return _patched(min(options, key=lambda option: option[:2])[2], thresholds, pivot, x)


def _patched(line: Line, thresholds: np.ndarray, pivot: int, x: np.ndarray) -> Line:
    """Check the line on both sides of every threshold, and outward from every failure.

    The line never falls on either side of the pivot, so it is right between two checked points
    where it is right and no threshold lies between.
    """
    patches: dict[int, int] = {}
    while len(x):
        fitted = line.multiplier * x + line.constant + line.step * (x >= pivot) >> line.shift
        errors = np.searchsorted(thresholds, x, "right") - fitted
        wrong = x[errors != 0]
        patches.update(zip(wrong.tolist(), errors[errors != 0].tolist(), strict=True))
        x = np.setdiff1d(np.clip([wrong - 1, wrong + 1], 0, thresholds[-1]), list(patches))
    return line._replace(patches=patches)


def fit_plane(table: np.ndarray, slopes: Sequence[float], max_patches: int) -> Plane | None:
    """The cheapest plane that, clipped to the table's range, gives ``table[x, y]`` everywhere."""
    x, y = np.indices(table.shape).reshape(2, -1)
    values, low, high = table.ravel(), table.min(), table.max()
    options = {}
    for shift in range(25):
        a, b = (round(slope * 2**shift) for slope in slopes)
        least = (values << shift) - a * x - b * y
        most = np.where(values == high, _FAR, least + (1 << shift) - 1)
        least = np.where(values == low, -_FAR, least)
        constant = (
            int(_most_agreed(least[None], most[None])[0]) if high > low else int(low) << shift
        )
        fitted = a * x + b * y + constant >> shift
        wrong = np.flatnonzero(np.clip(fitted, low, high) != values)
        if len(wrong) <= max_patches:
            patches = {(int(x[at]), int(y[at])): int(values[at] - fitted[at]) for at in wrong}
            cost = DIGIT_COST * (_digits(a) + _digits(b)) + SHIFT_COST * shift + 3 * len(wrong)
            options[cost] = Plane((a, b), constant, shift, patches)
        if not len(wrong):
            break
    return options[min(options)] if options else None


def _near(slope: float, max_shift: int) -> tuple[np.ndarray, np.ndarray]:
    """The fractions ``multiplier / 2**shift`` next to `slope`, each in its lowest terms."""
    fractions = [
        (multiplier, shift)
        for shift in range(max_shift + 1)
        for multiplier in (int(slope * 2**shift), int(slope * 2**shift) + 1)
        if multiplier % 2 or (multiplier and not shift)
    ]
    multipliers, shifts = np.array(fractions, np.int64).T
    return multipliers, shifts


def _most_agreed(least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """For each row of intervals, a number that lies in as many of them as any does."""
    ends = np.sort(np.concatenate([2 * least, 2 * most + 1], axis=1), axis=1)
    depths = np.cumsum(1 - 2 * (ends & 1), axis=1)
    return ends[np.arange(len(ends)), depths.argmax(axis=1)] >> 1


def _digits(multiplier: int) -> int:
    """The signed binary digits that are not zero."""
    return (3 * abs(multiplier) ^ abs(multiplier)).bit_count()
