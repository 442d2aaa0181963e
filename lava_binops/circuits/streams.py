"""Streams: numbers that travel along one line, a bit a tick, low bit first.

A stream is a `Signal` whose tick is that of its bit 0. Bit k comes k ticks later through the
same neurons, so a shift is only a delay. No stream is negative, so carries run out by
themselves, and nothing needs a reset between inputs.
"""

from collections.abc import Sequence

import numpy as np

from lava_binops.netlist.builder import Gates
from lava_binops.netlist.registers import MAX_INPUT
from lava_binops.netlist.signals import Signal, Word, total


def serialize(
    gates: Gates, lines: np.ndarray, signed: bool, tick: int, weight: int = 1
) -> np.ndarray:
    """Add a neuron that streams each row of `lines`, offset by half its range if it is signed.

    Each bit has `weight`, which is also the neurons' threshold.
    """
    wiring, bits = gates.wiring, lines.shape[1]
    neurons = wiring.neurons("stream", len(lines), weight, rank=tick)
    weights, delays = np.full(bits, weight), tick + np.arange(bits)
    if signed:  # invert the sign bit
        weights[-1] = -weight
        wiring.connect(gates.strobe.node, neurons, weight, delays[-1])
    wiring.connect(lines, neurons[:, None], weights, delays)
    return neurons


def add(gates: Gates, addends: Sequence[Signal]) -> Signal:
    """Add K streams with a carry that is kept in unary, in K - 1 neurons."""
    if len(addends) < 2:
        return addends[0] if addends else gates.strobe - gates.strobe
    column = total(addends)
    carries = [gates.neuron(column, 2 * m, "carry") for m in range(1, len(addends))]
    carry = total(carries)
    carried = carry.shifted(1)
    for neuron in carries:
        gates.drive(neuron.node, carried, neuron.tick)
    return gates.neuron(total([column, carried, -2 * carry]), 1, "sum")


def repeat(gates: Gates, spikes: Signal, period: int, count: int, tick: int) -> Signal:
    """A timing neuron that gives each spike `count` times, `period` ticks apart."""
    if count == 1:
        return gates.neuron(spikes, 1, "timing", tick=tick)
    loop = gates.neuron(spikes - spikes.shifted(period * count), 1, "timing", tick=tick)
    gates.drive(loop.node, loop.shifted(period), tick)
    return loop


def catch(gates: Gates, stream: Signal, bits: int) -> Word:
    """The signals for a word of output neurons. Each needs the strobe too, so picks its own bit."""
    strobed = gates.strobe - 1
    return [stream.shifted(-place) + strobed for place in range(bits)]


class Constants:
    """Streams of constants, summed from powers of two that fire at `tick` and that all share."""

    def __init__(self, gates: Gates, tick: int) -> None:
        self._gates, self._tick = gates, tick
        self._powers: dict[int, Signal] = {}

    def streams(self, value: int) -> list[Signal]:
        """Streams that sum to `value`: one, unless it has more set bits than a neuron can take."""
        places = [place for place, bit in enumerate(reversed(f"{value:b}")) if bit == "1"]
        powers = [self._power(place) for place in places]
        groups = (powers[first : first + MAX_INPUT] for first in range(0, len(powers), MAX_INPUT))
        return [self._gates.neuron(total(group), 1, "constant") for group in groups]

    def _power(self, place: int) -> Signal:
        if place not in self._powers:
            strobe = self._gates.strobe.shifted(place)
            self._powers[place] = self._gates.neuron(strobe, 1, "timing", tick=self._tick)
        return self._powers[place]
