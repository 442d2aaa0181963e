"""The six cores of the paper's multiplier, and the readout that makes it reusable.

`bits` is the paper's N, the width of the product. A core serves all `rows` of a matrix, whose
lines lie one after another on its ports.
"""

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.paper import neurons
from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format

ON, OFF = 0, 1  # the lines of the on/off core

#: Ticks from a COUNTER's first spike, through the multiplexer and carry/add, to the resum core's.
LOOP = 3 + neurons.COUNTER_LATENCY


def on_off(duration: int, delay: int, trigger: Format) -> Circuit:
    wiring = Wiring("OnOffCore")
    switches = neurons.transfer(wiring, 2)
    wiring.connect(wiring.input("s_in", trigger)[-1], switches[ON], delay=1 + delay)
    wiring.connect(switches[ON], switches[OFF], delay=duration)
    return wiring.finish_spikes(switches)


def clock(period: int) -> Circuit:
    wiring = Wiring("ClockCore")
    switches = wiring.spike_input("s_in", 2)
    ring = neurons.transfer(wiring, period)
    wiring.connect(ring, np.roll(ring, -1))
    wiring.connect(switches[ON], ring[0])
    wiring.connect(switches[OFF], ring, -1)
    return wiring.finish_spikes(ring)


def constant_bits(values: np.ndarray, bits: int) -> np.ndarray:
    """The low `bits` bits of each integer, a row each."""
    format_ = Format(bits, strobed=False)
    return format_.to_spikes(format_.pack(values[:, None]))


def multiply(matrix: Matrix, source: Format, bits: int) -> Circuit:
    wiring = Wiring("MultiplyCore")
    lines = wiring.input("s_in", source)
    counters = neurons.counter(wiring, matrix.shape[0] * bits)
    weight_bits = constant_bits(matrix.weights, bits)
    for place in range(min(source.bits, bits)):
        copies = weight_bits[:, : bits - place]
        if place == source.bits - 1:  # the sign line stands for all the bits that extend it
            copies = copies.cumsum(axis=1)
        entry, column = np.nonzero(copies)
        counters.feed(
            wiring,
            lines[matrix.column_of[entry] * source.bits + place],
            matrix.row_of[entry] * bits + place + column,
            copies[entry, column].astype(np.int64),
        )
    counters.feed(wiring, lines[-1], np.flatnonzero(constant_bits(matrix.bias, bits)))
    return wiring.finish_spikes(counters.output)


def multiplexer(bits: int, groups: int, period: int, rows: int) -> Circuit:
    wiring = Wiring("MultiplexerCore")
    gates = neurons.gating(wiring, rows * groups * bits).reshape(rows, groups, bits)
    wiring.connect(wiring.spike_input("s_in", rows, 1, bits), gates)
    wiring.connect(wiring.spike_input("s_resum", rows, 1, bits), gates)
    wiring.connect(wiring.spike_input("s_clock", period, 1)[:groups], gates)
    return wiring.finish_spikes(gates)


def carry_add(bits: int, pairs: int, rows: int) -> Circuit:
    wiring = Wiring("CarryAddCore")
    groups = wiring.spike_input("s_in", rows * pairs, 2, bits)
    a, b = groups[:, 0], groups[:, 1]
    counters = neurons.counter_to_two(wiring, a.size)
    index = np.arange(a.size).reshape(a.shape)
    counters.feed(wiring, a, index, delay=2)
    counters.feed(wiring, b, index, -1)
    counters.feed(wiring, b[:, :-1], index[:, 1:])
    return wiring.finish_spikes(counters.output)


def prompt_pairs(period: int) -> int:
    """How many carry/add pairs reach the resum core within a cycle. Later ones join the next."""
    return (period - LOOP) // 2 + 1


def resum(bits: int, pairs: int, period: int, rows: int) -> Circuit:
    wiring = Wiring("ResumCore")
    sums = wiring.spike_input("s_in", rows, pairs, bits)
    counters = neurons.counter(wiring, rows * bits)
    delays = (period - LOOP - 2 * np.arange(pairs)) % period + 1
    counters.feed(wiring, sums, np.arange(rows * bits).reshape(rows, 1, bits), 1, delays[:, None])
    return wiring.finish_spikes(counters.output)


def readout(result: Format) -> Circuit:
    """Pass on what the resum core holds when OFF stops the clock, with a strobe."""
    wiring = Wiring("Readout")
    gates = neurons.gating(wiring, result.lines - 1)
    strobe = neurons.transfer(wiring, 1)
    wiring.connect(wiring.spike_input("s_in", len(gates)), gates)
    output = np.append(gates, strobe)
    wiring.connect(wiring.spike_input("s_control", 2)[OFF], output, delay=2)
    return wiring.finish(output, result, Timing(2, 1, 2))
