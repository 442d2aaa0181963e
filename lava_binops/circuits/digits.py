"""Signed digits of constants, and binary digits of a dendrite's sum."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lava_binops.netlist.builder import Gates, Ladder
from lava_binops.netlist.registers import MAX_WEIGHT
from lava_binops.netlist.signals import TICK, WEIGHT, Signal, total

#: The widest range of one dendrite's sum. No weight in its conversion then needs a third synapse.
MAX_COUNT = 2 * MAX_WEIGHT
_OUTSIDE = 2**30  # a node that stands for the count while a converter is wired


def signed_digits(values: np.ndarray, digit_bits: int = 1) -> Iterator[tuple[int, np.ndarray]]:
    """Yield (place, digits) such that ``values == sum(digits << place)``.

    One-bit digits are the non-adjacent form, which has the fewest that are not zero.
    """
    if values.dtype != object and np.abs(values.astype(float)).max(initial=0) > 2**61:
        values = values.astype(object)
    half, place = 1 << digit_bits - 1, 0
    while values.any():
        if digit_bits == 1:
            digits = (values & 1) * (2 - (values & 3))
        else:
            digits = ((values + half) & (2 * half - 1)) - half
        if digits.any():
            yield place, digits.astype(np.int64)
        values = (values - digits) >> digit_bits
        place += digit_bits


def weighted_sums(
    nodes: np.ndarray, ticks: np.ndarray | int, weights: np.ndarray, span: int = MAX_COUNT
) -> Iterator[Signal]:
    """Split a long sum over nodes that fire at `ticks` into signals of that `span` or less."""
    terms = np.column_stack([nodes, np.full(len(nodes), ticks), weights])[weights != 0]
    while len(terms):
        count = np.searchsorted(np.abs(terms[:span, WEIGHT]).cumsum(), span, "right")
        part, terms = terms[:count], terms[count:]
        low = int(np.minimum(part[:, WEIGHT], 0).sum())
        yield Signal(part, 0, low, int(part[:, WEIGHT].sum()) - low, int(part[:, TICK].max()))


def grouped_sums(counts: Iterable[Signal]) -> Iterator[Signal]:
    """Add signals that are never negative into as few sums of `MAX_COUNT` or less as will do."""
    group: list[Signal] = []
    height = 0
    for count in counts:
        if group and height + count.high > MAX_COUNT:
            yield total(group)
            group, height = [], 0
        group.append(count)
        height += count.high
    if group:
        yield total(group)


def binary_digits(
    gates: Gates, count: Signal, per_tick: int, unit: Signal | None = None
) -> list[Signal]:
    """Convert a count to binary, low digit first, by successive approximation from the top.

    Each tick settles `per_tick` digits with a ladder of thresholds. A digit is a sum of the
    rungs with weights of 1 and -1, so it needs no neuron of its own.
    """
    ladder, digits, terms = _converter(count.low, count.high, per_tick)
    if not ladder.lags:
        return digits.copy()
    first, tick = gates.ladder(ladder, count, "count", unit)
    terms, start, moved = terms + np.array((first, tick, 0)), 0, []
    for digit in digits:
        own, start = terms[start : start + len(digit.terms)], start + len(digit.terms)
        when = digit.tick + tick if len(own) else digit.tick
        moved.append(Signal(own, digit.offset, digit.low, digit.high, when, gates))
    return moved


@lru_cache(maxsize=4096)
def _converter(low: int, high: int, per_tick: int) -> tuple[Ladder, list[Signal], np.ndarray]:
    """Wire the conversion of any count with these bounds once, from node 0 and tick 0 on.

    Return its neurons, the digits, and the terms of all the digits.
    """
    gates = Gates("a converter")
    mark = gates.wiring.mark()
    outside = Signal(np.array([[_OUTSIDE, 0, 1]]), 0, low, high, 0)
    digits = [replace(digit, owner=None) for digit in _approximate(gates, outside, per_tick)]
    gates.flush()
    (traits, _, synapses), _ = gates.wiring.draft_since(mark)
    _, lags, thresholds, _ = traits.T.tolist()
    feedback = np.column_stack(synapses.select(synapses.source != _OUTSIDE))
    return Ladder(tuple(lags), tuple(thresholds), feedback), digits, total(digits).terms


def _approximate(gates: Gates, count: Signal, per_tick: int) -> list[Signal]:
    digits: list[Signal] = []
    top = count.high.bit_length()
    while top:
        bottom = max(0, top - per_tick)
        rungs = [
            gates.at_least(count, level << bottom, "count")
            for level in range(1, (count.high >> bottom) + 1)
        ]
        for place in reversed(range(top - bottom)):
            flips = rungs[(1 << place) - 1 :: 1 << place]  # where this digit turns on, then off
            digits.append((total(flips[::2]) - total(flips[1::2])).within(0, 1))
        count = (count - total(rungs) * (1 << bottom)).within(0, (1 << bottom) - 1)
        top = bottom
    return digits[::-1]
