"""A product with streams in and streams out, so that layers need no words between them."""

from typing import Any, NamedTuple

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane.comparators import (
    Streamed,
    as_streams,
    compare,
    stream_bits,
    sum_ranges,
    zero_of,
)
from lava_binops.circuits.membrane.staircases import Stairs, each
from lava_binops.netlist.wiring import Draft, Wiring


class MembraneLayer(NamedTuple):
    """A draft whose lines are a stream for each column, and then a strobe.

    The strobe fires on tick 0, and bit 0 of every input on tick 1. An input must be silent unless
    a strobe leads it. Streams carry their values less `zero_of` their common range, low bit first.
    """

    draft: Draft
    outputs: np.ndarray  #: the draft's neuron that streams each result
    inputs: tuple[int, int]  #: the common range of the inputs
    results: tuple[int, int]  #: and that of the results that vary
    latency: int  #: from the strobe to bit 0 of the results
    interval: int

    @classmethod
    def build(cls, matrix: Matrix, low: Any, high: Any, stairs: Stairs) -> "MembraneLayer":
        """Wire ``stairs(matrix @ x + bias)``, for inputs from `low` to `high`."""
        rows, columns = matrix.shape
        wiring, low, high = Wiring("Layer"), each(low, columns), each(high, columns)
        *lines, strobe = wiring.spike_input("s_in", columns + 1).tolist()
        inputs = _common_range(low, high)
        x = Streamed(
            np.array(lines), np.ones(columns, int), each(zero_of(*inputs), columns), low, high
        )
        lows, highs = map(stairs.at, sum_ranges(matrix, low, high))
        results = _common_range(lows, highs)
        base = np.where(lows < highs, each(zero_of(*results), rows), lows)
        decisions = compare(wiring, strobe, x, matrix, stairs, base)
        y, interval = as_streams(wiring, strobe, decisions)
        draft, number = wiring.draft(y.nodes)
        return cls(draft, number(y.nodes), inputs, results, decisions.last_tick + 1, interval)


def extreme(low: int, high: int, larger: bool) -> MembraneLayer:
    """The larger or the smaller of two streams, in five neurons.

    The carry of their difference says which it is, and a latch holds that while they pass again.
    """
    wiring, bits = Wiring("Layer"), stream_bits(low, high)
    a, b, strobe = wiring.spike_input("s_in", 3)
    [carry], [latch] = wiring.neurons("carry"), wiring.neurons("latch", threshold=4)
    [first], [second] = wiring.neurons("select", threshold=2), wiring.neurons("select")
    [result], sign = wiring.neurons("result"), 1 if larger else -1
    wiring.connect([a, b, carry, strobe], carry, [sign, -sign, 1, -1], [1, 1, 1, bits + 2])
    wiring.connect([carry, latch], latch, [1, 2])
    wiring.connect(strobe, latch, [3] + [2] * (bits - 1), bits + 2 + np.arange(bits))
    wiring.connect([a, b], [first, second], delay=bits + 2)
    wiring.connect(latch, [first, second], [1, -1])
    wiring.connect([first, second], result)
    draft, number = wiring.draft(outputs := np.array([result]))
    return MembraneLayer(draft, number(outputs), (low, high), (low, high), bits + 4, bits + 1)


def _common_range(lows: np.ndarray, highs: np.ndarray) -> tuple[int, int]:
    return min(lows[lows < highs], default=0), max(highs[lows < highs], default=0)
