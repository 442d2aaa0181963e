"""A product with streams in and streams out, so that layers need no words between them."""

from typing import Any, NamedTuple

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane.comparators import Streamed, as_streams, compare, sum_ranges
from lava_binops.circuits.membrane.staircases import Stairs, each
from lava_binops.netlist.wiring import Draft, Wiring


class MembraneLayer(NamedTuple):
    """A draft whose lines are a stream for each column, and then a strobe.

    The strobe fires on tick 0, and bit 0 of every input on tick 1. An input must be silent
    unless a strobe leads it. A stream carries its value less a base, low bit first.
    """

    draft: Draft
    outputs: np.ndarray  #: the draft's neuron that streams each result
    low: np.ndarray  #: the least of each result
    high: np.ndarray
    bits: int  #: of the output streams
    latency: int  #: from bit 0 of the inputs to bit 0 of the results
    interval: int

    @classmethod
    def build(
        cls, matrix: Matrix, low: Any, high: Any, stairs: Stairs, base: Any = None
    ) -> "MembraneLayer":
        """Wire ``stairs(matrix @ x + bias)``, for streams of ``x - low`` up to ``high - low``.

        The results stream less `base`, by default their own least values. Each of the three is
        one integer, or an array.
        """
        rows, columns = matrix.shape
        wiring, low, high = Wiring("Layer"), each(low, columns), each(high, columns)
        *lines, strobe = wiring.spike_input("s_in", columns + 1).tolist()
        x = Streamed(np.array(lines), np.ones(columns, int), low, low, high)
        base = stairs.at(sum_ranges(matrix, low, high)[0]) if base is None else each(base, rows)
        decisions = compare(wiring, strobe, x, matrix, stairs, base)
        y, interval = as_streams(wiring, strobe, decisions)
        draft, number = wiring.draft(y.nodes)
        latency = decisions.last_tick
        return cls(draft, number(y.nodes), y.low, y.high, decisions.bits, latency, interval)
