"""The membrane product as a whole circuit, with words in and words out."""

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane.comparators import (
    Streamed,
    as_words,
    compare,
    stream_bits,
    sum_ranges,
    zero_of,
)
from lava_binops.circuits.membrane.staircases import Stairs, each
from lava_binops.circuits.streams import serialize
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, Cost, Timing
from lava_binops.netlist.wiring import OUTPUT
from lava_binops.words import Format

#: Each comparator waits for the one above it about as many ticks as the sum has bits. Past these
#: widths that takes so many relays that the serial design is used instead.
MAX_SUM_BITS, MAX_RESULT_BITS = 72, 40


def suits(sum_bits: int, result_bits: int) -> bool:
    return sum_bits <= MAX_SUM_BITS and result_bits <= MAX_RESULT_BITS


def size(matrix: Matrix, result_bits: int) -> Cost:
    """A low estimate."""
    return Cost(matrix.shape[0] * result_bits, len(matrix.weights) * result_bits * 3 // 4)


def result_ranges(matrix: Matrix, source: Format, stairs: Stairs) -> tuple[np.ndarray, np.ndarray]:
    least, greatest = sum_ranges(matrix, *(each(end, source.size) for end in source.range))
    return stairs.at(least), stairs.at(greatest)


def product(name: str, matrix: Matrix, source: Format, stairs: Stairs, result: Format) -> Circuit:
    """``stairs(matrix @ x + bias)``, modulo the width of `result`."""
    gates, zero, used = Gates(name), zero_of(*source.range), matrix.used_columns
    lines, wiring, strobe = gates.input_nodes("s_in", source), gates.wiring, gates.strobe.node
    bits = stream_bits(*source.range)
    streams = np.zeros(source.size, np.int64)
    streams[used] = serialize(gates, lines[used, :bits], zero < 0, tick=1)
    ends = (each(value, source.size) for value in (zero, *source.range))
    x = Streamed(streams, np.ones(source.size, int), *ends)

    zeros = np.array([*map(zero_of, *result_ranges(matrix, source, stairs))], object)
    decisions = compare(wiring, strobe, x, matrix, stairs, zeros)
    words, latency = (
        as_words(wiring, strobe, decisions, result.bits, OUTPUT),
        decisions.last_tick + 1,
    )
    wiring.connect(strobe, last := wiring.neurons(OUTPUT), delay=latency)
    timing = Timing(latency, decisions.interval, latency + decisions.interval)
    return wiring.finish(np.append(words, last), result, timing)
