"""How long the paper's clocks must run, from a bound on each column's height.

A cycle turns a column of h spikes into ``h % 2``, and adds ``h // 2`` to the next column. The
product is ready once no input can leave a column higher than one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lava_binops.circuits.paper.cores import LOOP, prompt_pairs


class Stage(NamedTuple):
    """One set of clock, multiplexer, carry/add and resum cores."""

    pairs: int
    period: int
    cycles: int

    @property
    def ticks(self) -> int:
        return self.period * self.cycles


def plan(heights: np.ndarray, refine: bool) -> list[Stage]:
    """Find the quickest schedule: one stage, or, if `refine`, two where that is quicker."""
    plans = []
    for stage, left in _runs(heights):
        if left.max() <= 1:
            plans.append([stage])
        elif refine and stage.cycles <= stage.pairs.bit_length() + 1:  # heights halve each cycle
            plans.append([stage, *plan(left, refine=False)])
    return min(plans, key=lambda stages: (sum(stage.ticks for stage in stages), len(stages)))


def _runs(heights: np.ndarray) -> Iterator[tuple[Stage, np.ndarray]]:
    """Yield each stage that could stop with no pair still on its way, and the heights left."""
    pairs = max(1, (int(heights.max()) + 1) // 2)
    for period in range(max(2 * pairs, LOOP), 2 * pairs + LOOP - 1):
        prompt = prompt_pairs(period)
        left, late, cycles = heights, np.zeros_like(heights), 0
        while not cycles or left.max() > 1 or late.any():
            carries = np.append(0, left[:-1] // 2)
            left, late = (
                np.minimum(left, 1) + np.minimum(carries, prompt) + late,
                (left > 2 * prompt) + np.maximum(carries - prompt, 0),
            )
            cycles += 1
            if not late.any():
                yield Stage(pairs, period, cycles), left
