"""The weights into each comparator, and how many ticks before its decision each must arrive.

A weight that arrives k ticks early counts ``2**-k``. So a number of any width is a few digits on
suitable ticks. Everything that arrives before the decision adds up to zero or less, which keeps
the comparator from firing too soon, and makes the rounding of its voltage harmless.
"""

from typing import NamedTuple

import numpy as np

from lava_binops.circuits.digits import signed_digits
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane.search import Search, bit_lengths
from lava_binops.netlist.circuit import HEAVY
from lava_binops.netlist.registers import MAX_INPUT, MAX_WEIGHT

_WHOLE = 8  # the width of slice that stands for weights that are not sliced
_SLICE_BITS = (_WHOLE, 7, 6, 5, 4, 3, 1)  # slices of 2 bits are more, and heavier, than those of 1
_LEAST_PUSH = 512  # the room that slices must leave for what arrives on the tick of the decision


class Arrivals(NamedTuple):
    """Parallel arrays: weights from `source` that reach `target` so many ticks `early`."""

    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    early: np.ndarray

    @classmethod
    def join(cls, groups: list["Arrivals"]) -> "Arrivals":
        return cls(*map(np.concatenate, zip(np.zeros((4, 0), np.int64), *groups, strict=True)))


class Terms(NamedTuple):
    """Parallel arrays: what each `source` adds to the limit of the comparator `target`."""

    source: np.ndarray
    target: np.ndarray
    amount: np.ndarray


class Weights(NamedTuple):
    """All that reaches the comparators. That of a row's bit k is number ``row * places + k``."""

    inputs: Arrivals  #: from the columns' streams to all of a row's comparators, for bit 0
    holds: Arrivals  #: likewise, from a stream of ones
    feedback: Arrivals  #: from comparators, and from the mends, which are numbered after them
    constants: Arrivals  #: from the strobe
    clears: np.ndarray  #: what forces each comparator to fire on the tick after its decision


def weigh(matrix: Matrix, bits: int, least: np.ndarray, search: Search) -> Weights:
    """Find the weights for streams of `bits` bits, and a matrix whose sums are `least` or more.

    A row that is too heavy for a neuron gets narrower slices, or decides some ticks later, when
    its voltage has halved and so needs less of a push.
    """
    rows, places = search.limits.shape
    terms, live = _terms(search), np.arange(places) < search.widths[:, None]
    sizes = np.bincount(matrix.row_of, np.abs(matrix.weights).astype(float), rows)
    slicing, waits = (sizes > 2 * MAX_INPUT).astype(int), np.zeros(rows, int)
    while True:
        weights = _weigh(matrix, bits, least, search, terms, np.take(_SLICE_BITS, slicing), waits)
        spread, whole = (
            (_load(weights, rows, places, pushes) * live).max(axis=1, initial=0)
            for pushes in (False, True)
        )
        cramped = spread > MAX_INPUT - _LEAST_PUSH
        heavy = whole > MAX_INPUT
        if not heavy.any():
            return weights
        assert (slicing[heavy & cramped] < len(_SLICE_BITS) - 1).all(), "the row is too long"
        slicing += heavy & cramped
        waits += (heavy & ~cramped) * np.log2(np.maximum(whole / MAX_INPUT, 2)).astype(int)


def _terms(search: Search) -> Terms:
    rows, places = search.limits.shape
    row, place, higher = np.nonzero(search.feedback)
    mends = search.mends
    return Terms(
        np.append(row * places + higher, rows * places + np.arange(len(mends))),
        np.append(row * places + place, np.array([m.row * places + m.place for m in mends], int)),
        np.append(search.feedback[row, place, higher], np.array([m.amount for m in mends], object)),
    )


def _weigh(
    matrix: Matrix,
    bits: int,
    least: np.ndarray,
    search: Search,
    terms: Terms,
    slice_bits: np.ndarray,
    waits: np.ndarray,
) -> Weights:
    rows, places = search.limits.shape
    inputs, lead = _inputs(matrix, slice_bits, bits - 1 + waits)
    holds = _holds(inputs, slice_bits == _WHOLE)
    held = _sums(
        holds.target, holds.weight << (lead[holds.target] - holds.early).astype(object), rows
    )

    # From here on, numbers are in the units of the search, and there is one for each comparator.
    live = np.flatnonzero(np.arange(places) < search.widths[:, None])
    fraction, top, digit_bits, least, unmatched = (
        np.repeat(part, places)
        for part in (
            search.fractions.astype(object),
            (search.fractions + lead).astype(object),  # a weight that is on time counts 2**top
            np.minimum(slice_bits, MAX_WEIGHT.bit_length()),
            least,
            matrix.bias - held * ((1 << bits) - 1),  # by how much the sum exceeds what arrives
        )
    )
    limits, half = search.limits.ravel(), 1 << top >> 1  # a comparator fires above one half
    feedback, pushes = _subtracted(terms, top, digit_bits)
    # Each spike of the feedback has an echo, a tick later and so worth twice as much, that always
    # comes. That of a push is too late for the decision, but counts against the clearing.
    pushed = _sums(terms.target, pushes, len(top))
    echoes = 2 * (_sums(terms.target, terms.amount, len(top)) - (pushed << top))
    constants = limits - (unmatched << fraction) - echoes - half
    constants, _ = _subtracted(Terms(0 * live, live, constants[live]), top, digit_bits)

    highest = limits + _sums(terms.target, np.maximum(terms.amount, 0), len(top))
    depth = np.maximum(highest - (least << fraction) - half, 0)
    clears = np.maximum(1 - (-depth >> top + 1) + pushed, 1)
    return Weights(inputs, holds, feedback, constants, _one_synapse(clears))


def _inputs(
    matrix: Matrix, slice_bits: np.ndarray, lead: np.ndarray
) -> tuple[Arrivals, np.ndarray]:
    """Slice the weights. The top slice of a row comes `lead` ticks early, and the others before.

    Also return how early a slice of the units would come.
    """
    groups, top_place = [], np.zeros(matrix.shape[0], np.int64)
    for width in np.unique(slice_bits).tolist():
        own = np.flatnonzero(slice_bits[matrix.row_of] == width)
        weights = matrix.weights[own]
        slices = [(0, weights)] if width == _WHOLE else signed_digits(weights, width)
        for place, digits in slices:
            at, digits = own[digits != 0], digits[digits != 0].astype(np.int64)
            top_place[matrix.row_of[at]] = place
            groups.append(Arrivals(matrix.column_of[at], matrix.row_of[at], digits, 0 * at - place))
    inputs, lead = Arrivals.join(groups), lead + top_place
    return inputs._replace(early=inputs.early + lead[inputs.target]), lead


def _holds(inputs: Arrivals, unsliced: np.ndarray) -> Arrivals:
    """For each slice of a row, a weight that takes back the most that a tick of it can add."""
    span = int(inputs.early.max(initial=0)) + 1
    slices, which = np.unique(inputs.target * span + inputs.early, return_inverse=True)
    row, early = np.divmod(slices, span)
    most = np.bincount(which, np.maximum(inputs.weight, 0)).astype(np.int64)
    holds = Arrivals(0 * row, row, -np.where(unsliced[row], _one_synapse(most), most), early)
    return Arrivals(*(array[most > 0] for array in holds))


def _subtracted(
    terms: Terms, top: np.ndarray, digit_bits: np.ndarray
) -> tuple[Arrivals, np.ndarray]:
    """Subtract each amount as digits that come early, and a push of either sign that is on time.

    Also return what each push subtracts.
    """
    source, target, rest = terms
    top, mask, rest = top[target], (1 << digit_bits[target]) - 1, rest.copy()
    groups, left = [], np.arange(len(rest))
    while len(left := left[rest[left] % (1 << top[left]) != 0]):
        place = (bit_lengths(rest[left] & -rest[left]) - 1).astype(object)
        digits = rest[left] >> place & mask[left]
        rest[left] -= digits << place
        early = (top[left] - place).astype(np.int64)
        groups.append(Arrivals(source[left], target[left], -digits.astype(np.int64), early))
    pushes = rest >> top
    at = np.flatnonzero(pushes)
    groups.append(Arrivals(source[at], target[at], -_capped(pushes[at]), 0 * at))
    return Arrivals.join(groups), pushes


def _load(weights: Weights, rows: int, places: int, pushes: bool) -> np.ndarray:
    """The greater of the sums of each comparator's positive and its negative weights."""
    sides = []
    for sign in (1, -1):
        load = np.zeros((rows, places))
        for _, row, weight, _ in (weights.inputs, weights.holds):
            load += np.bincount(row, np.maximum(sign * weight, 0), rows)[:, None]
        for _, target, weight, early in (weights.feedback, weights.constants):
            counted = np.maximum(sign * weight, 0) * ((early > 0) | pushes)
            load += np.bincount(target, counted, load.size).reshape(load.shape)
        sides.append(load + weights.clears.reshape(load.shape) * (pushes and sign > 0))
    return np.maximum(*sides)


def _sums(targets: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    sums = np.zeros(count, object)
    np.add.at(sums, targets, values)
    return sums


def _one_synapse(weights: np.ndarray) -> np.ndarray:
    """Round weights up to what a single synapse can hold."""
    weights = _capped(weights)
    return np.where(weights > MAX_WEIGHT, -(-weights // HEAVY) * HEAVY, weights)


def _capped(weights: np.ndarray) -> np.ndarray:
    """Machine integers. One that this changes is far too heavy either way, and is never wired."""
    return np.clip(weights, -(2**48), 2**48).astype(np.int64)
