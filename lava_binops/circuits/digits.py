"""Signed digits of constants, and binary digits of a dendrite's sum."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lava_binops.netlist.builder import Gates, Ladder
from lava_binops.netlist.registers import MAX_WEIGHT
from lava_binops.netlist.signals import NODE, TICK, WEIGHT, Signal, total

#: The widest range of one dendrite's sum. No weight in its conversion then needs a third synapse.
MAX_COUNT = 2 * MAX_WEIGHT


def signed_digits(values: np.ndarray, digit_bits: int = 1) -> Iterator[tuple[int, np.ndarray]]:
    """Yield (place, digits) such that ``values == sum(digits << place)``.

    One-bit digits are the non-adjacent form, which has the fewest that are not zero.
    """
    width = max(map(abs, values.tolist()), default=0).bit_length() + 2
    places = -(-width // digit_bits) * digit_bits
    values = values.astype(np.int64 if places < 62 else object, copy=False)
    # The signed digits are the plain digits of one number, less those of another.
    mask = (1 << digit_bits) - 1
    if digit_bits == 1:
        pair = np.array([3 * values, values]) >> 1
    else:
        halves = ((1 << places) - 1) // mask << digit_bits - 1
        pair = np.array([values, 0 * values]) + halves
    step = 56 // digit_bits * digit_bits  # so that the digits are cut from 64-bit integers
    for first in range(0, places, step):
        shifts = np.arange(0, min(step, places - first), digit_bits)
        low, pair = (pair & (1 << step) - 1).astype(np.int64, copy=False), pair >> step
        more, less = low[:, None] >> shifts[:, None] & mask
        digits = more - less
        for index in digits.any(axis=1).nonzero()[0].tolist():
            yield first + index * digit_bits, digits[index]


def weighted_sums(
    nodes: np.ndarray, ticks: np.ndarray | int, weights: np.ndarray, span: int = MAX_COUNT
) -> Iterator[Signal]:
    """Split a long sum over nodes that fire at `ticks` into signals of that `span` or less."""
    terms: np.ndarray = np.empty((len(nodes), 3), np.int64)
    terms[:, NODE], terms[:, TICK], terms[:, WEIGHT] = nodes, ticks, weights
    terms = terms.take(weights.nonzero()[0], axis=0)
    spans, sums = np.abs(terms[:, WEIGHT]).cumsum(), terms[:, WEIGHT].cumsum()
    start = span_before = sum_before = 0
    while start < len(terms):
        stop = int(spans.searchsorted(span_before + span, "right"))
        width, sum_ = spans.item(stop - 1) - span_before, sums.item(stop - 1) - sum_before
        part = terms[start:stop]
        tick = ticks if isinstance(ticks, int) else int(part[:, TICK].max())
        yield Signal(part, 0, (sum_ - width) // 2, (sum_ + width) // 2, tick)
        start, span_before, sum_before = stop, span_before + width, sum_before + sum_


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
    ladder, terms, digits = _converter(count.low, count.high, per_tick)
    first, tick = gates.ladder(ladder, count, "count", unit) if ladder.lags else (0, 0)
    terms = terms + np.array((first, tick, 0))
    return [
        Signal(terms[rows], digit.offset, digit.low, digit.high, digit.tick + tick, gates)
        if rows
        else digit
        for digit, rows in digits
    ]


class _Converter(NamedTuple):
    ladder: Ladder
    terms: np.ndarray  #: of all the digits
    digits: list[tuple[Signal, slice | None]]  #: each with its terms, unless it is constant


@lru_cache(maxsize=4096)
def _converter(low: int, high: int, per_tick: int) -> _Converter:
    """Wire the conversion of any count with these bounds once, from node 0 and tick 0 on."""
    gates = Gates("a converter")
    [line] = gates.wiring.spike_input("count", 1)
    count = Signal(np.array([[line, 0, 1]]), 0, low, high, 0)
    digits = [replace(digit, owner=None) for digit in _approximate(gates, count, per_tick)]
    terms = total(digits).terms
    (traits, _, synapses, _), nodes = gates.draft(terms[:, NODE])
    terms = np.column_stack([nodes, terms[:, TICK:]])
    _, lags, thresholds, _ = traits.T.tolist()
    feedback = np.column_stack(synapses.select(synapses.source < len(traits)))
    edges = accumulate((len(digit.terms) for digit in digits), initial=0)
    rows = [slice(start, stop) if stop > start else None for start, stop in pairwise(edges)]
    ladder = Ladder(tuple(lags), tuple(thresholds), feedback)
    return _Converter(ladder, terms, list(zip(digits, rows, strict=True)))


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
