"""The paper's TRANSFER, GATING and COUNTER neurons."""

from typing import NamedTuple

import numpy as np

from lava_binops.netlist.circuit import Leak
from lava_binops.netlist.wiring import OUTPUT, Wiring


def transfer(wiring: Wiring, count: int) -> np.ndarray:
    """Neurons that fire when any spike arrives."""
    return wiring.neurons(OUTPUT, count, threshold=1)


def gating(wiring: Wiring, count: int) -> np.ndarray:
    """Neurons that fire when two spikes arrive together."""
    return wiring.neurons(OUTPUT, count, threshold=2)


class Counters(NamedTuple):
    """Neurons that answer k spikes with a spike on each of k ticks, starting at `output`.

    An input goes to every row of `dendrites`, with the weight in that row of `signs`.
    """

    output: np.ndarray
    dendrites: np.ndarray
    signs: np.ndarray

    def feed(
        self,
        wiring: Wiring,
        source: np.ndarray,
        index: np.ndarray,
        weight: np.ndarray | int = 1,
        delay: np.ndarray | int = 1,
    ) -> None:
        """Connect `source` to the counters at `index`."""
        for dendrite, sign in zip(self.dendrites, self.signs, strict=True):
            wiring.connect(source, dendrite[index], sign * weight, delay)


COUNTER_LATENCY = 2


def counter(wiring: Wiring, count: int) -> Counters:
    """COUNTERs for any count.

    The paper keeps the count in a neuron's current, but Loihi's current always leaks. Voltage
    does not, so here a timer neuron holds the count as a debt. A latch fires from the first
    input on, each of its spikes repays one, and the timer stops it once the debt is cleared.
    """
    output = transfer(wiring, count)
    # The latch never holds a sum. It integrates only to share a Lava process with the timer.
    latch = wiring.neurons("latch", count, leak=Leak.NONE)
    timer = wiring.neurons("timer", count, leak=Leak.NONE)
    for follower in (latch, output):
        wiring.connect(latch, follower, 1)
        wiring.connect(timer, follower, -1)
    # The output trails the latch by a tick, so these repay one a tick, and one more at first:
    # that lifts a cleared debt above the resting voltage, where the timer fires.
    wiring.connect(latch, timer, 2)
    wiring.connect(output, timer, -1)
    wiring.connect(timer, timer, -1)
    return Counters(output, np.array([latch, timer]), np.array([1, -1]))


def counter_to_two(wiring: Wiring, count: int) -> Counters:
    """COUNTERs that get two spikes at most. They need no memory, and answer a tick sooner."""
    output = transfer(wiring, count)
    second = wiring.neurons("second", count, threshold=2)
    wiring.connect(second, output)
    return Counters(output, np.array([output, second]), np.array([1, 1]))
