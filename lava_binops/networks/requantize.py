"""From a layer's wide sums back to 8 bits, with exactly a runtime's rounding."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from lava_binops import ops
from lava_binops.compiler.operations.staircases import Thresholds
from lava_binops.compiler.tracing.traced import on_each
from lava_binops.errors import BadValueError
from lava_binops.networks.lines import Line, fit_line
from lava_binops.networks.tensor import Computation, Tensor

#: A runtime's rounding, on plain arrays. It never falls as its argument rises. Its parameters may
#: differ between channels: they broadcast against the tensor, and so does its argument.
Rule = Callable[[np.ndarray], np.ndarray]

MAX_SLOPE = 2**48


class Staircase(NamedTuple):
    """A rule as a line for each channel, over the sums between its first and last threshold."""

    lines: list[Line]
    start: np.ndarray  #: the greatest sum that gives the least result
    span: np.ndarray  #: how far above `start` the greatest result is reached
    least: np.ndarray
    high: int

    @classmethod
    def fit(cls, sums: Tensor, rule: Rule, slope: Any) -> "Staircase":
        """`slope` is roughly what the rule multiplies by."""
        least, greatest, thresholds = _thresholds(sums, rule)
        start = np.where(greatest > least, thresholds[0] - 1, sums.low)
        slopes = np.broadcast_to(slope, least.shape)
        lines, span, known = [], np.zeros_like(start), {}
        for channel in np.ndindex(least.shape):
            steps = (
                thresholds[(slice(greatest[channel] - least[channel]), *channel)] - start[channel]
            )
            key = (steps.tobytes(), start[channel])
            if key not in known:
                known[key] = fit_line(steps, float(slopes[channel]), -int(start[channel]))
            lines.append(known[key])
            span[channel] = steps.max(initial=0)
        return cls(lines, start, span, least, int(greatest.max()))

    def clipped(self, x: Any, offset: Any) -> Any:
        """From sums that are carried less `offset`, how far along the lines each one is."""
        change = offset - self.start
        return np.clip(x + change if change.any() else x, 0, self.span)

    def scaled(self, x: Any) -> Any:
        """From what `clipped` gives, the results less the least of them."""
        low, shape = int(self.least.min()), self.start.shape
        multiplier, constant, step, shift = (
            np.reshape(column, shape) for column in list(zip(*self.lines, strict=True))[:4]
        )
        total = x * multiplier + (constant + (self.least - low << shift))
        if step.any():
            total = total + (x >= np.where(step != 0, -self.start, 0)) * step
        patches = [line.patches for line in self.lines]
        if not any(patches):
            return total >> shift
        for amount, points in _by_amount(patches, shape).items():
            total = total + (x == points).any(axis=0) * (amount << shift)
        # The patches widen the range that the compiler can prove, but not the true one.
        return total >> shift & (1 << (self.high - low).bit_length()) - 1


def requantize(sums: Tensor, rule: Rule, slope: Any) -> Tensor:
    """Apply `rule`, which multiplies by about `slope`, rounds and clips.

    The fit is slow, so it waits for its first use. A model may be refused before that.
    """
    if not np.max(slope) < MAX_SLOPE:
        raise BadValueError("its scales are too far apart")
    least, greatest = _ends(sums, rule)
    low, high = int(least.min()), int(greatest.max())
    staircase = cache(lambda: Staircase.fit(sums, rule, slope))
    clipped = sums.then(lambda x: staircase().clipped(x, sums.offset))
    rising = set(least.shape[2:]) == {1}
    counted = Computation(partial(_counted, sums, rule), (sums.step,))
    last = Computation(
        lambda x: staircase().scaled(x), (clipped.step,), rising=rising, in_membrane=counted
    )
    return Tensor(last, sums.shape, low, high, low)


def _counted(sums: Tensor, rule: Rule, x: Any) -> Any:
    """The results less the least of them, from how many thresholds each sum reaches."""
    least, greatest, found = _thresholds(sums, rule)
    levels = np.arange(len(found)).reshape(-1, *[1] * least.ndim)
    found = np.where(levels < greatest - least, found, sums.high + 1) - sums.offset
    table = np.ascontiguousarray(found.reshape(len(found), -1).T)
    counts = on_each(x.graph, Thresholds(table), x, np.arange(len(table)).reshape(least.shape))
    return counts + (least - least.min()) if np.ptp(least) else counts


def requantize_fine(sums: Tensor, rule: Rule, slope: float) -> Tensor:
    """The same for sums with so many low bits that no line would do, and one rule for all.

    The top bits give the result or one less. A comparison with the next threshold settles it.
    """
    least, greatest, found = _thresholds(sums, rule)
    low, count = int(least.item()), int((greatest - least).item())
    if count < 2:
        limit = int(found.flat[0]) - sums.offset if count else sums.high - sums.offset + 1
        return sums.then(lambda x: (x >= limit) * 1, low=low, high=low + count, offset=low)
    thresholds = found.ravel()[:count] - sums.offset
    dropped, shift = max(0, int(-np.log2(slope)) - 4), 16
    multiplier = round(slope * 2 ** (dropped + shift))
    middle = count // 2
    constant = (2 * middle - 1 << shift - 1) - multiplier * int(thresholds[middle] >> dropped)

    def guess(x: Any) -> Any:
        return np.clip(
            (x >> dropped) * multiplier + (constant + (1 << shift)) >> shift, 0, count - 1
        )

    def settle(x: Any) -> Any:
        guessed = guess(x)
        return guessed + (x >= ops.lookup(thresholds, guessed))

    steps = np.arange(count)
    if (guess(thresholds - 1) > steps).any() or (guess(thresholds) < steps).any():
        raise BadValueError("its scales are too far apart to round exactly")
    return sums.then(settle, low=low, high=low + count, offset=low)


def _ends(sums: Tensor, rule: Rule) -> Sequence[np.ndarray]:
    """The least and the greatest result of each channel."""
    ones = np.ones([1] * len(sums.shape), np.int64)
    return np.broadcast_arrays(rule(sums.low * ones), rule(sums.high * ones))


def _thresholds(sums: Tensor, rule: Rule) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The least and greatest results, and by bisection the least sum for each result between."""
    least, greatest, below, above = np.broadcast_arrays(*_ends(sums, rule), sums.low, sums.high)
    count = max(1, int((greatest - least).max()))
    results = least + np.arange(1, count + 1).reshape(-1, *[1] * len(sums.shape))
    for _ in range(int((above - below).max()).bit_length() + 1):
        middle = (below + above) >> 1
        reached = rule(middle) >= results
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return least, greatest, above


def _by_amount(patches: Sequence[dict[int, int]], shape: tuple[int, ...]) -> dict[int, np.ndarray]:
    """For each size of correction, its points along a new first axis. -1 fills the gaps."""
    grouped = {}
    for amount in sorted({amount for channel in patches for amount in channel.values()}):
        lists = [[x for x in channel if channel[x] == amount] for channel in patches]
        points = np.full((max(map(len, lists)), len(lists)), -1)
        for channel, found in enumerate(lists):
            points[: len(found), channel] = found
        grouped[amount] = points.reshape(-1, *shape)
    return grouped
