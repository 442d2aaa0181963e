"""The serial matrix product: each word streams along one line, low bit first.

Nothing that streams may be negative. So inputs are offset by half their range, sums with negative
weights by their least value, and one constant a row takes the offsets back, modulo the row's width.
"""

import numpy as np

from lava_binops.circuits import streams
from lava_binops.circuits.digits import (
    MAX_COUNT,
    binary_digits,
    grouped_sums,
    signed_digits,
    weighted_sums,
)
from lava_binops.circuits.matrix import Matrix, MatrixRow
from lava_binops.circuits.rows import Design
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.signals import Signal, Word
from lava_binops.words import Format

_MOST_ADDENDS = 8  # an adder of K streams has 2 * K * K synapses: count more than these first
_FIRST_TICK = 1  # of the input streams
_DIGIT_BITS = range(1, 8)


class Serial(Design):
    def __init__(self, name: str, matrix: Matrix, source: Format, result: Format) -> None:
        super().__init__(name, matrix, source, result)
        gates, used = self.gates, matrix.used_columns
        self.inputs = np.zeros(len(self.lines), np.int64)
        self.inputs[used] = streams.serialize(gates, self.lines[used], True, _FIRST_TICK)
        # A stream of ones, as long as an input word.
        self._ones = gates.neuron(gates.strobe - gates.strobe.shifted(source.bits), 1, "timing")
        gates.drive(self._ones.node, self._ones.shifted(1), self._ones.tick)
        self._constants = streams.Constants(gates, _FIRST_TICK)
        self._interval, self._settle = 1, 0

    def timing(self) -> Timing:
        # Relays to the output neurons repeat whole streams.
        settle = self._settle + (self._interval if self._settle > MAX_DELAY else 0)
        return Timing(self.latency, self._interval, max(self.latency, settle))

    def dot(self, row: MatrixRow, bits: int) -> Word:
        stream, length = self._stream(row, bits)
        self._interval = max(self._interval, length, bits)
        self._settle = max(self._settle, stream.tick + max(length - 1, bits))
        return streams.catch(self.gates, stream, bits)

    def _stream(self, row: MatrixRow, bits: int) -> tuple[Signal, int]:
        """Return a stream that is the row's result modulo ``2**bits``, and its length."""
        half = 1 << self.source.bits - 1
        ones = 2 * half - 1
        constant, greatest, addends = row.bias, 0, []
        for place, digits in _cheapest_slices(row.weights):
            if place >= bits:
                break
            for part in weighted_sums(self.inputs[row.columns], _FIRST_TICK, digits):
                addends += self._to_binary(part - part.low, place)
                constant += (part.low * ones - (part.low + part.high) * half) << place
                greatest += (part.high - part.low) * ones << place
        constant %= 1 << bits
        addends += self._constants.streams(constant)
        while len(addends) > _MOST_ADDENDS:
            addends = [s for count in grouped_sums(addends) for s in self._to_binary(count, 0)]
        return streams.add(self.gates, addends), (greatest + constant).bit_length()

    def _to_binary(self, count: Signal, place: int) -> list[Signal]:
        """Turn a stream of counts into a few streams of bits with the same sum."""
        digits = binary_digits(self.gates, count, 1, unit=self._ones)
        return [digit.shifted(place + offset) for offset, digit in enumerate(digits)]


def _cheapest_slices(weights: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Cut weights into the signed digits whose sums convert to the fewest streams."""

    def stream_count(slices: list[tuple[int, np.ndarray]]) -> int:
        spans = [divmod(int(np.abs(digits).sum()), MAX_COUNT) for _, digits in slices]
        return sum(full * MAX_COUNT.bit_length() + rest.bit_length() for full, rest in spans)

    return min((list(signed_digits(weights, bits)) for bits in _DIGIT_BITS), key=stream_count)
