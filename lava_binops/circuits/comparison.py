"""Questions about numbers, each answered by one spike, and the choices that rest on them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lava_binops.circuits.lookahead import Lookahead
from lava_binops.circuits.numbers import Bits, Number, Sum, add, closed, low_bits, negated, subtract
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.registers import MAX_SHORTFALL, MAX_WEIGHT
from lava_binops.netlist.signals import WEIGHT, Signal, Word, resized, total
from lava_binops.words import bits_for

_FAN_IN = 1000  # bits that one neuron may read, whichever of them are inverted


def any_of(gates: Gates, bits: Sequence[Signal]) -> Signal:
    if len(bits) > _FAN_IN:
        bits = [any_of(gates, bits[at : at + _FAN_IN]) for at in range(0, len(bits), _FAN_IN)]
    return gates.at_least(total(bits), 1, "or")


def all_of(gates: Gates, bits: Sequence[Signal]) -> Signal:
    if len(bits) > _FAN_IN:
        bits = [all_of(gates, bits[at : at + _FAN_IN]) for at in range(0, len(bits), _FAN_IN)]
    return gates.at_least(total(bits), len(bits), "and")


def matches(word: Word, value: int) -> list[Signal]:
    """For each bit of a word, 1 where it is that bit of `value`."""
    return [bit if value >> place & 1 else 1 - bit for place, bit in enumerate(word)]


def not_negative(gates: Gates, x: Number) -> Signal:
    """Whether ``x >= 0``: from one neuron where its weights allow, and else from the top carry."""
    if x.low >= 0 or x.high < 0:
        return Signal.of(int(x.low >= 0))
    if isinstance(x, Bits):
        return 1 - x.sign
    for attempt in (_as_runs, _as_weights):
        if (test := attempt(x)) and _suits_a_neuron(test[0]):
            return gates.at_least(*test, "compare")
    top = x.shift + bits_for(x.low, x.high) - 1
    lifted = Sum(x.terms, x.constant + (1 << top), top, 0, 1)
    return gates.at_least(low_bits(gates, lifted, 1)[0], 1, "compare")


def reaches(gates: Gates, x: Number, level: int) -> Signal:
    """Whether ``x >= level``."""
    return not_negative(gates, add(gates, x, Bits.constant(-level)))


def equal(gates: Gates, a: Number, b: Number) -> Signal:
    for x, other in ((a, b), (b, a)):
        if other.low == other.high and (isinstance(x, Bits) or x.height > 2):
            if not x.low <= other.low <= x.high:
                return Signal.of(0)
            return all_of(gates, matches(closed(gates, x).word, other.low))
    positive, negative = signs(gates, subtract(gates, a, b))
    return (1 - positive - negative).within(0, 1)


def signs(gates: Gates, x: Number) -> tuple[Signal, Signal]:
    """Whether `x` is above zero, and whether it is below."""
    if isinstance(x, Sum) and x.height > 2:  # count its columns once, not for each question
        x = closed(gates, x)
    if isinstance(x, Sum) and x.low < 0 < x.high and not (x.shift or _as_weights(x)):
        top, own = bits_for(x.low, x.high) - 1, x.columns()
        lifted = x.constant - 1 + (1 << top)
        columns = [total([*own.get(place, []), lifted >> place & 1]) for place in range(top)]
        if max(own) < top and lifted >> top == 0 and all(column.high <= 2 for column in columns):
            carry = partial(Lookahead(gates, columns).carry, 0, top)  # the two share its blocks
            return carry(0), 1 - carry(1)
    return reaches(gates, x, 1), 1 - not_negative(gates, x)


def pick(gates: Gates, condition: Signal, a: Signal, b: Signal) -> Signal:
    """Bit `a` where the condition is 1, and else `b`: a sum of two spikes, after one tick."""
    either = gates.at_least(a + condition, 2, "select") + gates.at_least(b - condition, 1, "select")
    return either.within(0, 1)


def saturated(gates: Gates, x: Bits, low: int, high: int) -> Bits:
    """`x`, held between two constants. A bit is set where its signal is 1 or more."""
    below, above = reaches(gates, negated(x), 1 - low), reaches(gates, x, high + 1)
    word = [
        bit + (below if low >> place & 1 else -below) + (above if high >> place & 1 else -above)
        for place, bit in enumerate(resized(x.word, bits_for(low, high) - 1))
    ]
    return Bits.of([*word, x.sign], low, high)  # a range that has both signs keeps that of x


def _as_runs(x: Sum) -> tuple[Signal, int] | None:
    """Compare a plain word with a constant. Only a change in the constant's bits needs weight."""
    columns, level = x.columns(), -x.constant
    if x.height > 1 or level <= 0:
        return None
    signal, threshold = Signal.of(0), 0  # whether the bits so far reach those of the level
    for place in range(max(level.bit_length(), max(columns, default=0) + 1)):
        [bit] = columns.get(place, [Signal.of(0)])
        if not level >> place & 1:  # this bit is enough by itself
            signal += bit * threshold
        elif bit.high and signal.high >= threshold:  # this bit is needed as well
            weight = signal.high - threshold + 1
            signal, threshold = signal + bit * weight, threshold + weight
        else:
            signal, threshold = Signal.of(0), 1
        if signal.high > MAX_SHORTFALL:
            return None
    return signal, threshold


def _as_weights(x: Sum) -> tuple[Signal, int] | None:
    """Let a dendrite add up a narrow sum."""
    places = x.columns() or [0]
    first = min(places)
    if max(places) - first > MAX_WEIGHT.bit_length():
        return None
    return total(bit * (1 << place - first) for bit, place in x.terms), -(x.constant >> first)


def _suits_a_neuron(signal: Signal) -> bool:
    weights = np.abs(signal.terms[:, WEIGHT])
    return bool(weights.max(initial=0) <= 2 * MAX_WEIGHT and weights.sum() <= MAX_SHORTFALL)
