"""Signals: small integers that are weighted sums of spikes."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lava_binops.errors import BadTypeError, BadValueError, IllegalCircuitError

NODE, TICK, WEIGHT = range(3)
_NO_TERMS = np.zeros((0, 3), np.int64)
_ALWAYS = -(2**31)  # the tick at which a constant is known


@dataclass(slots=True, eq=False, repr=False)
class Signal:
    """A weighted sum of spikes plus a constant, between `low` and `high`.

    Adding signals, or multiplying one by an integer, costs no neuron and no tick: the weights
    become synapses of the neuron that reads the result. `tick` is when the last of the spikes
    occurs, counted from the input strobe.
    """

    terms: np.ndarray  #: a row (node, tick, weight) for each spike
    offset: int
    low: int
    high: int
    tick: int
    owner: object = None  #: the circuit whose nodes the terms name, where that is checked

    @classmethod
    def spike(cls, node: int, tick: int, owner: object = None) -> "Signal":
        return cls(np.array([[node, tick, 1]], np.int64), 0, 0, 1, tick, owner)

    @classmethod
    def of(cls, value: "Signal | int") -> "Signal":
        if isinstance(value, Signal):
            return value
        value = _index(value)
        return cls(_NO_TERMS, value, value, value, _ALWAYS)

    @property
    def node(self) -> int:
        """The neuron of a signal that is a single spike."""
        [[node, _, _]] = self.terms.tolist()
        return node

    def __repr__(self) -> str:
        return f"<Signal from {self.low} to {self.high}>"

    def _refuse(self, *_: object) -> bool:
        raise BadTypeError("A signal has no value until the circuit runs. Use Builder.at_least.")

    __bool__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse

    def __add__(self, other: "Signal | int") -> "Signal":
        if isinstance(other, Signal):
            return total([self, other])
        step = _index(other)
        low, high = self.low + step, self.high + step
        return Signal(self.terms, self.offset + step, low, high, self.tick, self.owner)

    __radd__ = __add__

    def __sub__(self, other: "Signal | int") -> "Signal":
        return self + -other

    def __rsub__(self, other: int) -> "Signal":
        return -self + other

    def __neg__(self) -> "Signal":
        return self * -1

    def __mul__(self, factor: int) -> "Signal":
        factor = _index(factor)
        if factor == 1:
            return self
        if factor == 0 or self.low == self.high:
            return Signal.of(self.low * factor)
        if (self.high - self.low) * abs(factor) > 2**31:
            raise IllegalCircuitError(
                f"A signal times {factor} is more than a neuron can sum. Use BitHeap.add instead."
            )
        terms = self.terms * np.array((1, 1, factor))
        low, high = self.low * factor, self.high * factor
        if factor < 0:
            low, high = high, low
        return Signal(terms, self.offset * factor, low, high, self.tick, self.owner)

    __rmul__ = __mul__

    def within(self, low: int, high: int) -> "Signal":
        """The same signal, with tighter bounds that its maker knows to hold."""
        low, high = max(low, self.low), min(high, self.high)
        return Signal(self.terms, self.offset, low, high, self.tick, self.owner)

    def shifted(self, places: int) -> "Signal":
        """Read each spike `places` ticks late. On a serial stream, that is a left shift."""
        terms = self.terms - np.array((0, places, 0))
        return Signal(terms, self.offset, self.low, self.high, self.tick - places, self.owner)


#: The bits of a two's complement number, least significant first.
Word = list[Signal]


def total(values: Iterable[Signal | int]) -> Signal:
    """Sum any number of signals at once."""
    terms, offset, low, high, tick, owner = [], 0, 0, 0, _ALWAYS, None
    for value in values:
        signal = value if isinstance(value, Signal) else Signal.of(value)
        terms.append(signal.terms)
        offset += signal.offset
        low += signal.low
        high += signal.high
        if signal.tick > tick:
            tick = signal.tick
        if signal.owner is not owner:
            owner = common_owner(signal, owner)
    joined = np.concatenate(terms) if len(terms) > 1 else terms[0] if terms else _NO_TERMS
    return Signal(joined, offset, low, high, tick, owner)


def common_owner(signal: Signal, owner: object) -> object:
    if owner and signal.owner and signal.owner is not owner:
        raise BadValueError(
            "A signal came from another builder. Keep to one, or join operators with Sequential."
        )
    return owner or signal.owner


def resized(word: Word, bits: int) -> Word:
    """Wrap a word to `bits` bits, or extend its sign to them."""
    return word[:bits] + word[-1:] * (bits - len(word))


def _index(value: int) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise BadTypeError(
            f"A signal is a sum of spikes with integer weights, and cannot take in {value!r}. "
            "For the product of two bits, use Builder.at_least(a + b, 2)."
        ) from None
