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
from lava_binops.circuits.matrix import Matrix, Row
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.signals import Signal, Word, resized, total
from lava_binops.words import Format

_MOST_ADDENDS = 8  # an adder of K streams has 2 * K * K synapses: count more than these first
_FIRST_TICK = 1  # of the input streams
_DIGIT_BITS = range(1, 8)


def product(name: str, matrix: Matrix, source: Format, result: Format) -> Circuit:
    require_size(name, *estimate(matrix, source, result))
    gates = Gates(name)
    inputs = _Streams(gates, gates.input_nodes("s_in", source), np.unique(matrix.column_of))
    words, interval, settle = [], 1, 0
    for row in matrix:
        bits = min(result.bits, row.out_bits(source.bits))
        if not len(row.weights):
            word = [Signal.of(row.bias >> place & 1) for place in range(bits)]
        else:
            stream, length = inputs.dot(row, bits)
            word = streams.catch(gates, stream, bits)
            interval = max(interval, length, bits)
            settle = max(settle, stream.tick + max(length - 1, bits))
        words.append(resized(word, result.bits))
    if settle > MAX_DELAY:  # relays to the output neurons repeat whole streams
        settle += interval
    return gates.finish(words, result, interval=interval, settle=settle)


def estimate(matrix: Matrix, source: Format, result: Format) -> tuple[int, int]:
    """Roughly the neurons and synapses that `product` will make."""
    digits = len(matrix.weights) * matrix.profile()[0]
    row_digits = max(digits / matrix.shape[0], 1)
    readers = min(8, np.log2(row_digits) + 1)  # the neurons that count each slice
    # Bit k of an input waits k ticks for its turn, in a relay for each full delay.
    inputs = min(source.size, len(matrix.weights)) * (1 + source.bits**2 // (2 * MAX_DELAY))
    return (
        int(digits * max(1 / 32, min(1, 24 / row_digits))) + inputs + result.lines,
        int(digits * readers) + source.lines + 2 * result.lines,
    )


class _Streams:
    """The streams that all rows share, and the sums that a row makes of them."""

    def __init__(self, gates: Gates, lines: np.ndarray, used: np.ndarray) -> None:
        self._gates = gates
        self._bits = lines.shape[1]
        self._inputs = np.zeros(len(lines), np.int64)  # the neuron of each word that is used
        self._inputs[used] = [self._serialize(gates.word(lines[column])).node for column in used]
        self._constants = streams.Constants(gates, _FIRST_TICK)
        # A stream of ones, as long as an input word: a latch that the strobe sets and clears.
        self._ones = gates.neuron(gates.strobe - gates.strobe.shifted(self._bits), 1, "timing")
        gates.drive(self._ones.node, self._ones, self._ones.tick + 1)

    def _serialize(self, word: Word) -> Signal:
        offset_word = [*word[:-1], self._gates.strobe - word[-1]]
        bits = total(bit.shifted(place) for place, bit in enumerate(offset_word))
        return self._gates.neuron(bits, 1, "stream")

    def dot(self, row: Row, bits: int) -> tuple[Signal, int]:
        """Return a stream that is the row's result modulo ``2**bits``, and its length."""
        ones = (1 << self._bits) - 1
        constant, greatest, addends = row.bias, 0, []
        for place, digits in _cheapest_slices(row.weights):
            if place >= bits:
                break
            for part in weighted_sums(self._inputs[row.columns], _FIRST_TICK, digits):
                addends += self._to_binary(part - part.low, place)
                constant += (part.low * ones - ((part.low + part.high) << self._bits - 1)) << place
                greatest += (part.high - part.low) * ones << place
        constant %= 1 << bits
        addends += self._constants.streams(constant)
        while len(addends) > _MOST_ADDENDS:
            addends = [s for count in grouped_sums(addends) for s in self._to_binary(count, 0)]
        return streams.add(self._gates, addends), (greatest + constant).bit_length()

    def _to_binary(self, count: Signal, place: int) -> list[Signal]:
        """Turn a stream of counts into a few streams of bits with the same sum."""
        digits = binary_digits(self._gates, count, 1, unit=self._ones)
        return [digit.shifted(place + offset) for offset, digit in enumerate(digits)]


def _cheapest_slices(weights: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Cut weights into the signed digits whose sums convert to the fewest streams."""

    def stream_count(slices: list[tuple[int, np.ndarray]]) -> int:
        spans = [divmod(int(np.abs(digits).sum()), MAX_COUNT) for _, digits in slices]
        return sum(full * MAX_COUNT.bit_length() + rest.bit_length() for full, rest in spans)

    return min((list(signed_digits(weights, bits)) for bits in _DIGIT_BITS), key=stream_count)
