"""The compact matrix product: few synapses, because only one neuron reads each sum.

The serial design converts a sum to binary with eight neurons, and each has a synapse for every
weight. Here the inputs stream past eight times, once in each *round*. One comparator finds one
binary digit of the sum in a round, from the top, and latches take the digits found so far off the
sum. A round is longer than an input word, so a few sums share the comparator, each in its own
*slot* of the round.

A row adds its comparators' streams, which gives one number a round. Each is worth half as much
as the one before, and folding the rounds onto each other gives the result.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lava_binops.circuits import streams
from lava_binops.circuits.digits import MAX_COUNT, signed_digits, weighted_sums
from lava_binops.circuits.matrix import Matrix, MatrixRow
from lava_binops.circuits.rows import Design
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.signals import Signal, Word, total
from lava_binops.words import Format, bits_for

_INPUT_TICK = 2  # of the input streams, which wait for a timing neuron
_MOST_SLOTS = 3  # each can add a connection process to the stock expansion
_SAMPLE_ROWS, _SAMPLE_WEIGHTS, _SAMPLE_BITS = 16, 4096, 2048


class WeightSlicing(NamedTuple):
    """How weights are cut up: into digits of `digit_bits`, whose sums have `rounds` bits."""

    digit_bits: int
    rounds: int  #: a power of two, so that the rounds fold in halves

    @property
    def span(self) -> int:
        """The widest range of one sum."""
        return min((1 << self.rounds) - 1, MAX_COUNT)

    def slices(self, weights: np.ndarray, bits: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield (place, digits) for the places below `bits`."""
        # Signed digits reach one further below zero than above, which can save a slice.
        signs = np.where(weights > 0, -1, 1)
        for place, digits in signed_digits(weights * signs, self.digit_bits):
            if place >= bits:
                return
            yield place, digits * signs


_SLICINGS = [
    WeightSlicing(bits, rounds) for rounds in (1, 4, 8) for bits in range(1, min(rounds, 7) + 1)
]


def _planes(source: Format) -> tuple[int, int]:
    """The bits of an input that can vary, and the value that streams as zero."""
    low, high = source.range
    if low >= 0:
        return max(1, high.bit_length()), 0
    return bits_for(low, high), -(1 << bits_for(low, high) - 1)


def _cheapest(matrix: Matrix, source: Format, result: Format) -> WeightSlicing:
    """The slicing with the fewest synapses, judged from a sample."""
    planes, _ = _planes(source)
    inputs = min(source.size, len(matrix.weights))
    # Every weight is as likely as any other to have its row drawn.
    entries = np.linspace(0, len(matrix.weights) - 1, _SAMPLE_ROWS if inputs else 0).astype(int)
    drawn, times = np.unique(matrix.row_of[entries], return_counts=True)
    rows = [matrix.row(index).weights for index in drawn]
    options = []
    for slicing in _SLICINGS:
        relays = planes * planes // (2 * MAX_DELAY)
        size = inputs * np.array([planes + 3.0 + relays, 1 + relays])
        size += np.array([2, 1]) * result.lines + np.array([16, 5]) * slicing.rounds
        for weights, count in zip(rows, times, strict=True):
            sample = weights[:: len(weights) // _SAMPLE_WEIGHTS + 1]
            share = count / _SAMPLE_ROWS * len(matrix.weights) / len(sample)
            size += share * _row_size(sample, slicing, planes, result.bits)
        options.append((int(size[0]), int(size[1]), slicing))
    return min(options)[-1]


def _row_size(weights: np.ndarray, slicing: WeightSlicing, planes: int, bits: int) -> np.ndarray:
    """Roughly the synapses and neurons between the input streams and a row's output neurons."""
    digits = sums = top = 0
    width = min(bits, max(-int(weights.min()), int(weights.max())).bit_length())
    if width > _SAMPLE_BITS:  # judge very wide weights by their low bits
        weights = weights % (1 << _SAMPLE_BITS)
    for place, values in slicing.slices(weights, bits):
        top = place
        digits += int(np.count_nonzero(values))
        sums += -(-int(np.abs(values).sum()) // slicing.span)
    if width > _SAMPLE_BITS:
        digits, sums, top = digits * width // _SAMPLE_BITS, sums * width // _SAMPLE_BITS, width
    rounds, folds = slicing.rounds, slicing.rounds.bit_length() - 1
    adders = np.array([7.0, 2.0]) * (sums + folds) + top * sums.bit_length() // MAX_DELAY
    size = adders + np.array([min(bits, top + planes + rounds) / 2, 1])  # and the constant
    if rounds == 1:
        return size + np.array([digits, 0])
    relays = (planes + top) // MAX_DELAY
    comparators = -(-sums // 2) * (np.array([6 * rounds - 6, rounds]) + relays * 2 * rounds)
    return size + comparators + np.array([digits + 4 * (sums + folds), sums + 2 * folds])


def _round_ticks(matrix: Matrix, slicing: WeightSlicing, planes: int, bits: int) -> int:
    """A bound on the width of the number that any row's comparators add up to in one round."""
    values, which = matrix.distinct
    spans, places = np.zeros(len(values), object), 0
    for place, digits in slicing.slices(values, bits):
        spans += np.abs(digits).astype(object) << place
        places += 1 << place
    firsts = np.flatnonzero(np.diff(matrix.row_of, prepend=-1))
    widest = np.add.reduceat(spans[which], firsts).max(initial=0)
    # Every sum of a slice but the last is too full to take one more digit.
    full = slicing.span + 1 - (1 << slicing.digit_bits - 1)
    return int((widest // full + places) * ((1 << planes) - 1)).bit_length()


class Compact(Design):
    def __init__(self, name: str, matrix: Matrix, source: Format, result: Format) -> None:
        super().__init__(name, matrix, source, result)
        self._slicing = _cheapest(matrix, source, result)
        self._planes, self._zero = planes, _ = _planes(source)
        rounds = self._slicing.rounds
        if rounds == 1:
            self._period, slots = planes, 1
        else:
            self._period = max(2 * planes, _round_ticks(matrix, self._slicing, planes, result.bits))
            slots = min(self._period // planes, _MOST_SLOTS)
        period = self._period
        self._ticks = rounds * period

        self.inputs = np.zeros(len(self.lines), np.int64)
        self.inputs[matrix.used_columns] = self._stream_inputs(self.lines[matrix.used_columns])
        self._slots = [self._windows(slot * planes, planes, period) for slot in range(slots)]
        # For each digit but the lowest: the timing of its latch, and the value that it tries.
        self._latch_timing: dict[int, Signal] = {}
        self._trial = Signal.of(0)
        for digit in range(1, rounds):
            start = (rounds - 1 - digit) * period
            deciding = self._window(start, period)
            holding = self._window(start + period, (digit - 1) * period)
            self._latch_timing[digit] = 3 * deciding + 2 * holding
            self._trial += deciding * ((1 << digit) - 1)
        # For each fold: how many rounds it joins to as many more, and when the earlier ones pass.
        self._folds = [
            (half, self._windows((half - 1) * period, half * period, 2 * half * period))
            for half in (1, 2, 4)
            if half < rounds
        ]
        self._constants = streams.Constants(self.gates, self._ticks - period + 1)
        self._longest = 1  # of the rows' results

    def timing(self) -> Timing:
        settle = max(self._ticks + self._period + _INPUT_TICK, self.latency + self._longest)
        return Timing(self.latency, max(self._ticks, self._longest), settle)

    def _window(self, start: int, length: int) -> Signal:
        """A stream of ones from bit `start` on."""
        if not length:
            return Signal.of(0)
        return streams.repeat(self.gates, self.gates.strobe.shifted(start), 1, length, tick=1)

    def _windows(self, start: int, length: int, period: int) -> Signal:
        """A window that opens again every `period` ticks, until the rounds are over."""
        gates = self.gates
        starts = streams.repeat(
            gates, gates.strobe.shifted(start), period, self._ticks // period, 1
        )
        return streams.repeat(gates, starts, 1, length, tick=2)

    def _stream_inputs(self, lines: np.ndarray) -> np.ndarray:
        """Give each word a neuron that streams it once in every round."""
        gates, signed = self.gates, self._zero < 0
        neurons = streams.serialize(gates, lines[:, : self._planes], signed, _INPUT_TICK, weight=2)
        if self._slicing.rounds > 1:
            gates.wiring.connect(neurons, neurons, delay=self._period)
            gates.wiring.connect(
                self._window(self._period, self._ticks - self._period).node, neurons
            )
        return neurons

    def dot(self, row: MatrixRow, bits: int) -> Word:
        ones, inputs = (1 << self._planes) - 1, self.inputs[row.columns]
        constant, greatest, sums = row.bias, 0, []
        for place, digits in self._slicing.slices(row.weights, bits):
            for part in weighted_sums(inputs, _INPUT_TICK, digits, self._slicing.span):
                sums.append((place, part))
                constant += (part.low * ones + (part.low + part.high) * self._zero) << place
                greatest += (part.high - part.low) * ones << place
        constant %= 1 << bits

        addends, slots = deque[Signal](), len(self._slots)
        for first in range(0, len(sums), slots):
            places, parts = zip(*sums[first : first + slots], strict=True)
            addends += map(Signal.shifted, self._digits(parts), places)
        while len(addends) > 1:  # two at a time takes the fewest synapses
            addends.append(streams.add(self.gates, [addends.popleft(), addends.popleft()]))
        terms = [*map(self._fold, addends), *self._constants.streams(constant)]
        self._longest = max(self._longest, (greatest + constant).bit_length(), bits)
        return streams.catch(self.gates, streams.add(self.gates, terms), bits)

    def _digits(self, parts: tuple[Signal, ...]) -> list[Signal]:
        """For each sum, less its least value, a stream that has one binary digit in each round."""
        gates, period = self.gates, self._period
        counts = [
            part.shifted(slot * self._planes) - part.low * self._slots[slot]
            for slot, part in enumerate(parts)
        ]
        if self._slicing.rounds == 1:
            return counts
        comparator = gates.neuron(total(counts) - self._trial, 1, "comparator")
        for digit in range(1, max(part.high - part.low for part in parts).bit_length()):
            # The comparator can set it only while the digit is decided. Then it holds itself.
            latch = gates.neuron(comparator + self._latch_timing[digit], 4, "latch")
            found = latch.shifted(period)
            gates.drive(comparator.node, found * -(1 << digit), comparator.tick)
            if digit > 1:
                gates.drive(latch.node, 2 * found, latch.tick)
        if len(parts) == 1:
            return [comparator]
        return [
            gates.neuron(comparator + self._slots[slot], 2, "slot").shifted(-slot * self._planes)
            for slot in range(len(parts))
        ]

    def _fold(self, stream: Signal) -> Signal:
        """Add up the numbers that a stream has in its rounds, each worth twice the next."""
        for half, early in self._folds:
            high = self.gates.neuron(stream + early, 2, "fold")
            low = self.gates.neuron(stream - early, 1, "fold")
            stream = streams.add(self.gates, [high.shifted(half * (self._period + 1)), low])
        return stream.shifted(self._period - self._ticks)
