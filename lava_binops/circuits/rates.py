"""From rates to words and back, with an accumulator that takes an addend on every tick.

Each bit of the accumulator runs one tick behind the bit below it, so no carry has to wait.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from lava_binops.circuits.clocks import beat, start_pulse
from lava_binops.circuits.numbers import Bits, closed, scaled
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.signals import Signal, resized, total
from lava_binops.netlist.wiring import OUTPUT
from lava_binops.words import Format, bits_for


def counter(window: int, size: int) -> Circuit:
    """Ticks count from the last of a window."""
    gates = Gates("SpikeCounter", copies=size)
    [line] = gates.wiring.spike_input("s_in", 1)
    [ended] = beat(gates.wiring, "timing", start_pulse(gates.wiring), window, window)
    gates.strobe = Signal.spike(ended, 1)
    word, carry = [], Signal.spike(line, 0)
    for place in range(window.bit_length()):
        column, carry = _accumulate(gates, carry, gates.strobe, 2 + place)
        word.append(column - 2 * carry + gates.strobe - 1)
    circuit = gates.finish([[*word, Signal.of(0)]], _counts(window, size))
    assert circuit.timing
    first = window - 1 + circuit.timing.latency
    return replace(circuit, timing=Timing(first, window, first), stateful=True)


def encoder(window: int, size: int) -> Circuit:
    """Add ``n / window``, a binary fraction, on each tick of a window, and fire on overflow."""
    gates = Gates("RateEncoder", copies=size)
    [word] = gates.input("s_in", _counts(window, size))
    # With this many places, the rounded fraction does not gain a spike in a whole window.
    places = next(n for n in count() if -(1 << n) % window * window < 1 << n)
    fraction = closed(gates, scaled(gates, Bits.of(word, 0, window), -(-(1 << places) // window)))
    first = 1 + max(bit.tick for bit in fraction.word)

    carry = Signal.of(0)
    for place, bit in enumerate(resized(fraction.word, places + 1)):
        held = gates.neuron(2 * bit - gates.strobe.shifted(window), 1, "hold", tick=first + place)
        gates.drive(held.node, held, held.tick + 1)
        carry += held
        if place < places:
            _, carry = _accumulate(gates, carry, gates.strobe.shifted(window - 1), held.tick + 1)

    # A whole number of windows, so that a SpikeCounter's windows hold whole words.
    latency = -(-(carry.tick + 1) // window) * window
    output = gates.neuron(carry, 1, OUTPUT, tick=latency)
    gates.flush()
    timing = Timing(latency, window, latency + window - 1)
    return gates.wiring.finish(np.array([output.node]), Format.spikes(size), timing)


def _counts(window: int, size: int) -> Format:
    return replace(Format.words(bits_for(window), size), bounds=(0, window))


def _accumulate(gates: Gates, addend: Signal, last: Signal, tick: int) -> tuple[Signal, Signal]:
    """One bit of an accumulator, which forgets after the `last` tick. Return its sum and carry."""
    levels = range(1, addend.high + 2)
    rungs = [gates.neuron(addend - len(levels) * last, n, "count", tick=tick) for n in levels]
    carry = gates.neuron(addend, 2, "carry", tick=tick)
    kept = (total(rungs[::2]) - total(rungs[1::2])).within(0, 1).shifted(1)  # the sum's parity
    for neuron in (*rungs, carry):
        gates.drive(neuron.node, kept, tick)
    return addend + kept, carry
