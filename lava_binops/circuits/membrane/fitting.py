"""Fit a search to thresholds that are listed one by one.

Each comparator's numbers must solve a small linear program, with two inequalities for each value
of the higher bits. Every binary place that they have costs a tick, so they are sought on a coarse
grid first. All rows are solved at once, in floats, which hold these numbers exactly.
"""

from collections.abc import Iterator

import numpy as np

from lava_binops.circuits.membrane.search import Mend, Search, require_exact

MAX_BITS = 10  #: of a code
MAX_SPAN = 2**32  #: from a row's least sum to its greatest
FRACTION = 8  #: the most binary places. A mend is cheaper than the ticks that more would take
_ROUNDS = 24  # of relaxation, on each grid


def fit(table: np.ndarray, widths: np.ndarray) -> Search:
    """`table[row, code]` is the least sum that gives that code or more, counted from the least.

    It has a column more than there are codes, which is one more than the greatest sum.
    """
    rows, bits = len(table), (table.shape[1] - 1).bit_length() - 1
    slopes = _slopes(table)
    limits, feedback = np.zeros((rows, bits), object), np.zeros((rows, bits, bits), object)
    mends = []
    for place in range(bits):
        live = np.flatnonzero(widths > place)
        low, high = _bounds(table[live], place)
        higher = np.arange(place + 1, bits)
        prefixes = np.arange(low.shape[1])[:, None] << place + 1 >> higher & 1
        ideal = slopes[live, None] * 2.0**higher * (higher < widths[live, None])
        weights, solved = _relax(low, high, prefixes, ideal)
        weights[~solved] = _fewest_runs(low[~solved], high[~solved], prefixes, ideal[~solved])
        told = weights @ prefixes.T
        offsets = _offsets(low - told, high - told)
        require_exact(((low <= told + offsets) & (told + offsets < high)).all(axis=1))

        offsets = _scaled(offsets)
        limits[live, place], feedback[live, place, place + 1 :] = offsets[:, 0], _scaled(weights)
        worths = 1 << np.arange(bits) >> place + 1
        for at, before in zip(*np.nonzero(steps := np.diff(offsets)), strict=True):
            mends.append(Mend(live[at], place, worths, before + 1, int(steps[at, before])))
    return Search(widths, np.full(rows, FRACTION), limits, feedback, mends)


def _scaled(numbers: np.ndarray) -> np.ndarray:
    return np.ldexp(numbers, FRACTION).astype(np.int64)


def _bounds(table: np.ndarray, place: int) -> tuple[np.ndarray, np.ndarray]:
    """For each value of the higher bits, ``low <= limit < high``. A side with no sum is free."""
    half = 1 << place
    first, middle, end = (table[:, k * half :: 2 * half] for k in range(3))
    low = np.where(first[:, :-1] < middle, middle - 1, -np.inf)
    return low, np.where(middle < end, middle, np.inf)


def _slopes(table: np.ndarray) -> np.ndarray:
    """The step between thresholds, from the longest run of them that one line passes through."""
    rows, count = table.shape
    inner = np.where((table > 0) & (table < table[:, -1:]), table, np.nan)
    slopes, longest, run = table[:, -1].astype(float), np.zeros(rows), np.zeros(rows)
    least, most = np.full(rows, -np.inf), np.full(rows, np.inf)
    for last in range(1, count):
        run += 1
        gaps = np.arange(1, int(run.max()) + 1)
        rises, within = inner[:, last, None] - inner[:, last - gaps], gaps <= run[:, None]
        least = np.maximum(least, ((rises - 1) / gaps).max(axis=1, where=within, initial=-np.inf))
        most = np.minimum(most, ((rises + 1) / gaps).min(axis=1, where=within, initial=np.inf))
        broken = ~(least < most)
        run[broken], least[broken], most[broken] = 0, -np.inf, np.inf
        best = run > longest
        longest[best], slopes[best] = run[best], (least[best] + most[best]) / 2
    return slopes


def _rounded(numbers: np.ndarray, fraction: int | np.ndarray) -> np.ndarray:
    return np.ldexp(np.rint(np.ldexp(numbers, fraction)), -fraction)


def _relax(
    low: np.ndarray, high: np.ndarray, prefixes: np.ndarray, ideal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find weights that meet all the bounds with one offset. Say for which rows that worked.

    This is the relaxation method (Agmon; Motzkin and Schoenberg, 1954): find the two bounds that
    disagree most about the offset, and move the weights that tell them apart by one grid step.
    """
    weights, left = ideal.copy(), np.arange(len(ideal))
    for fraction in range(FRACTION + 1):
        weights[left] = _rounded(ideal[left], fraction)
        for _ in range(_ROUNDS):
            told = weights[left] @ prefixes.T
            least, most = low[left] - told, high[left] - told
            unmet = least.max(axis=1) >= most.min(axis=1)
            if not len(left := left[unmet]):
                break
            moves = prefixes[least[unmet].argmax(axis=1)] - prefixes[most[unmet].argmin(axis=1)]
            weights[left] += np.ldexp(moves, -fraction)
    return weights, ~np.isin(np.arange(len(ideal)), left)


def _fewest_runs(
    low: np.ndarray, high: np.ndarray, prefixes: np.ndarray, ideal: np.ndarray
) -> np.ndarray:
    """The ideal weights, rounded to the coarsest of the grids that need the fewest mends."""
    options = _rounded(ideal, np.arange(FRACTION + 1)[:, None, None])
    told = options @ prefixes.T
    runs = sum(starts for starts, _, _ in _runs(low - told, high - told))
    return options[np.argmin(runs, axis=0), np.arange(len(ideal))]


def _runs(low: np.ndarray, high: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Cut the last axis into the longest runs of bounds that one offset meets.

    For each position, yield whether a run starts there, and the bounds of the run so far.
    """
    least, most = low[..., 0], high[..., 0]
    for own_low, own_high in zip(np.moveaxis(low, -1, 0), np.moveaxis(high, -1, 0), strict=True):
        least, most = np.maximum(least, own_low), np.minimum(most, own_high)
        starts = least >= most
        least, most = np.where(starts, own_low, least), np.where(starts, own_high, most)
        yield starts, least, most


def _offsets(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """For each position, the number with the fewest binary places that suits its whole run."""
    starts, least, most = (np.array(part) for part in zip(*_runs(low, high), strict=True))
    offsets = least = np.where(least > -np.inf, least, np.minimum(most - 1, 0))
    for fraction in reversed(range(FRACTION)):
        rounder = np.ldexp(np.ceil(np.ldexp(least, fraction)), -fraction)
        offsets = np.where(rounder < most, rounder, offsets)
    for position in reversed(range(1, len(starts))):
        offsets[position - 1] = np.where(starts[position], offsets[position - 1], offsets[position])
    return offsets.T
