"""Wire the comparators of a product, one for each bit of each result.

A comparator decides on one tick, and is made to fire on the next, which clears its voltage. That
second spike is its *echo*. It always comes, so whatever reads a comparator can take it back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane.search import Mend, bit_lengths
from lava_binops.circuits.membrane.staircases import Linear, Stairs
from lava_binops.circuits.membrane.weights import Weights, weigh
from lava_binops.netlist.circuit import Leak
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import bits_for

_LONGEST_ROW = 11_000  # signed binary digits of its weights. A neuron needs room for feedback too


class Streamed(NamedTuple):
    """Streams of ``value - base``, for values from `low` to `high`. Each field is an array."""

    nodes: np.ndarray
    ticks: np.ndarray  #: of bit 0, counted from the strobe
    base: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Decisions(NamedTuple):
    """Results from `low` to `high`. Each is `base`, plus the `fixed` bits, plus those that fire."""

    nodes: np.ndarray  #: a comparator for each row and place, or -1
    ticks: np.ndarray  #: of each one's decision
    base: np.ndarray
    fixed: np.ndarray
    low: np.ndarray
    high: np.ndarray
    interval: int

    @property
    def bits(self) -> int:
        """The width of the widest ``result - base``."""
        return max(int(max(self.high - self.base)).bit_length(), 1)

    @property
    def last_tick(self) -> int:
        return int(self.ticks.max(initial=0, where=self.nodes >= 0))


def sum_ranges(matrix: Matrix, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest sum of each row, given those of each input."""
    ends, rising = np.array([low, high], object), (matrix.weights > 0).astype(int)
    least, greatest = (matrix.row_sums(ends[e, matrix.column_of]) for e in (1 - rising, rising))
    return least + matrix.bias, greatest + matrix.bias


def compare(
    wiring: Wiring, strobe: int, x: Streamed, matrix: Matrix, stairs: Stairs, base: np.ndarray
) -> Decisions:
    """Add the comparators for ``stairs(matrix @ x + bias) - base``, which must not be negative."""
    least, greatest = sum_ranges(matrix, x.low, x.high)
    low, high = stairs.at(least), stairs.at(greatest)
    widths = bit_lengths((low - base) ^ (high - base)).astype(object)
    fixed = low - base >> widths << widths
    search = stairs.search(least, greatest, base + fixed)

    # Constant inputs join the bias, and so do the bases of the others.
    varies = (x.low < x.high)[matrix.column_of] & (low < high)[matrix.row_of]
    silent = np.where(x.low < x.high, x.base, x.low)
    bias = matrix.bias + matrix.row_sums(silent[matrix.column_of])
    x, matrix, interval = _shortened(wiring, strobe, x, replace(matrix.select(varies), bias=bias))

    used = matrix.used_columns
    bits = int(max(np.maximum(x.high - x.base, -x.base)[used], default=1)).bit_length()
    start = int(x.ticks[used].max(initial=1))
    weights = weigh(matrix, bits, least, search)
    live = np.arange(search.limits.shape[1]) < search.widths[:, None]
    ticks = _schedule(weights, search.mends, live, start)
    nodes = np.full(live.shape, -1)
    nodes[:, ::-1][live[:, ::-1]] = wiring.neurons("comparator", int(live.sum()), leak=Leak.HALF)

    ones, last = wiring.neurons("timing", 2)
    wiring.connect([strobe, strobe, ones], ones, [1, -1, 1], [start, start + bits, 1])
    _connect_streams(wiring, x.nodes, x.ticks, weights.inputs, nodes, ticks)
    _connect_streams(wiring, np.array([ones]), np.array([start]), weights.holds, nodes, ticks)

    gates, gate_ticks = _mend(wiring, search.mends, nodes, ticks)
    senders, sent = np.append(nodes, gates), np.append(ticks, gate_ticks)
    source, target, weight, early = weights.feedback
    wiring.connect(senders[source], senders[target], weight, sent[target] - early - sent[source])
    _, target, weight, early = weights.constants
    wiring.connect(strobe, senders[target], weight, sent[target] - early)
    # A neuron of its own sends these, as Lava needs a Process for each synapse between a pair.
    wiring.connect(strobe, last, delay=start)
    wiring.connect(last, nodes[live], weights.clears[live.ravel()], ticks[live] + 1 - start)

    # A comparator is busy from its first input to its echo.
    arrivals = weights.inputs, weights.feedback, weights.constants
    busy = 2 + max(int(group.early.max(initial=0)) for group in arrivals)
    return Decisions(nodes, ticks, base, fixed, low, high, max(interval, busy, bits))


def as_streams(wiring: Wiring, strobe: int, decisions: Decisions) -> tuple[Streamed, int]:
    """Add a neuron that streams each result. Also return the interval that they need.

    Each bit arrives with the echo of the one before, so the threshold is 2. Where there is no such
    echo, or no comparator, the strobe makes up for it.
    """
    nodes, ticks, base, fixed, low, high, interval = decisions
    streams, start = wiring.neurons("result", len(nodes), 2), decisions.last_tick + 1
    row, place = np.nonzero(nodes >= 0)
    wiring.connect(nodes[row, place], streams[row], 1, start + place - ticks[row, place])
    places, widths = np.arange(decisions.bits), (nodes >= 0).sum(axis=1)[:, None]
    ones = (fixed[:, None] >> places.astype(object) & 1).astype(int)
    unechoed = ((places == 0) | (places > widths)) & ((places < widths) | (ones == 1))
    wiring.connect(strobe, streams[:, None], ones + unechoed, start + places)
    numbers = Streamed(streams, np.full(len(nodes), start), base, low, high)
    return numbers, max(interval, decisions.bits + 1)


def as_words(
    wiring: Wiring, strobe: int, decisions: Decisions, bits: int, population: str
) -> np.ndarray:
    """Add `bits` neurons for each result, which spell it a tick after the last decision.

    Each base must be that of `zero_of`. An echo comes without the strobe, and so has no effect.
    """
    nodes, ticks, base, fixed, *_ = decisions
    signs = np.where(base < 0, bit_lengths(-base) - 1, bits)[:, None]
    places, rows = np.minimum(np.arange(bits), signs), np.arange(len(nodes))[:, None]
    inverted, width = places == signs, max(bits - nodes.shape[1], 0)
    sources, fired = (np.pad(x, ((0, 0), (0, width)), constant_values=-1) for x in (nodes, ticks))
    sources, fired, due = sources[rows, places], fired[rows, places], decisions.last_tick + 1
    neurons, live = wiring.neurons(population, places.size, 2).reshape(places.shape), sources >= 0
    wiring.connect(sources[live], neurons[live], 1 - 2 * inverted[live], due - fired[live])
    ones = (fixed[:, None] >> places.astype(object) & 1).astype(bool)
    wiring.connect(strobe, neurons, np.where(live, 1 + inverted, 2 * (ones ^ inverted)), due)
    return neurons


def zero_of(low: int, high: int) -> int:
    """The base whose codes are the bits of two's complement, with any sign inverted."""
    return 0 if low >= 0 else -(1 << bits_for(low, high) - 1)


def stream_bits(low: int, high: int) -> int:
    """The length of the codes from that base."""
    return max((high - zero_of(low, high)).bit_length(), 1) if low >= 0 else bits_for(low, high)


def _shortened(
    wiring: Wiring, strobe: int, x: Streamed, matrix: Matrix
) -> tuple[Streamed, Matrix, int]:
    """Give each row that is too long for one neuron the sums of its pieces as new inputs."""
    long = (matrix.row_digits() > _LONGEST_ROW)[matrix.row_of]
    if not long.any():
        return x, matrix, 1
    pieces, owners = matrix.select(long).in_runs(_LONGEST_ROW // 2)
    codes = x._replace(base=0 * x.base, low=x.low - x.base, high=x.high - x.base)
    base, _ = sum_ranges(pieces, codes.low, codes.high)
    decisions = compare(wiring, strobe, codes, pieces, Linear.of(len(owners)), base)
    sums, interval = as_streams(wiring, strobe, decisions)

    bias, short = matrix.bias.copy(), matrix.select(~long)
    np.add.at(bias, owners, base)
    row_of = np.append(short.row_of, owners)
    column_of = np.append(short.column_of, len(x.nodes) + np.arange(len(owners)))
    weights, order = np.append(short.weights, 0 * owners + 1), np.argsort(row_of, kind="stable")
    x = Streamed(*map(np.concatenate, zip(x, sums, strict=True)))
    matrix = Matrix(
        (len(bias), len(x.nodes)), row_of[order], column_of[order], weights[order], bias
    )
    x, matrix, longest = _shortened(wiring, strobe, x, matrix)
    return x, matrix, max(interval, longest)


def _schedule(weights: Weights, mends: list[Mend], live: np.ndarray, start: int) -> np.ndarray:
    """The tick of each decision: as close together as a row's can be, and all rows end together."""
    rows, places = live.shape
    ticks = np.zeros((rows, places), np.int64)
    np.maximum.at(ticks.ravel(), weights.constants.target, 1 + weights.constants.early)
    first = np.full(rows, start + 1)
    np.maximum.at(first, weights.inputs.target, start + 1 + weights.inputs.early)

    # A mend fires a tick after the bit just above its comparator.
    source, target, _, early = weights.feedback
    mended = source >= live.size
    source = np.where(mended, target + 1, source)
    lags = np.ones((rows, places, places), np.int32)
    np.maximum.at(
        lags.reshape(live.size, places), (target, source % max(places, 1)), 1 + early + mended
    )
    for place in reversed(range(places)):
        told = (ticks + lags[:, place])[:, place + 1 :].max(axis=1, initial=0)
        ticks[:, place] = np.maximum.reduce([ticks[:, place], first, told]) * live[:, place]
    return ticks + ticks[:, :1].max(initial=0) - ticks[:, :1]


def _connect_streams(
    wiring: Wiring,
    streams: np.ndarray,
    starts: np.ndarray,
    arrivals: tuple[np.ndarray, ...],
    nodes: np.ndarray,
    ticks: np.ndarray,
) -> None:
    """Lead the same weights to every comparator of a row."""
    for targets, decided in zip(nodes.T, ticks.T, strict=True):
        source, row, weight, early = (array[targets[arrivals[1]] >= 0] for array in arrivals)
        wiring.connect(streams[source], targets[row], weight, decided[row] - early - starts[source])


def _mend(
    wiring: Wiring, mends: list[Mend], nodes: np.ndarray, ticks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add the gates of the mends, and return them and their ticks. The echoes fire them too."""
    if not mends:
        return np.zeros(0, int), np.zeros(0, int)
    row, place, weights, thresholds = (
        np.array(field) for field in list(zip(*mends, strict=True))[:4]
    )
    gates = wiring.neurons_with("mend", [(0, n) for n in thresholds]) + np.arange(len(mends))
    fired = ticks[row, place + 1] + 1
    gate, higher = np.nonzero(weights * (nodes[row] >= 0))
    bit = row[gate], higher
    wiring.connect(nodes[bit], gates[gate], weights[gate, higher], fired[gate] - ticks[bit])
    return gates, fired
