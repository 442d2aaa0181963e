"""Look-ahead carries: all the carries of a sum, in a tick or a few."""

from collections.abc import Sequence

from lava_binops.netlist.builder import Gates
from lava_binops.netlist.signals import Signal, Word, total


class Lookahead:
    """The carries of columns that hold 0, 1 or 2 each, or up to 3 in the lowest.

    One neuron decides the carry out of a few columns, by weighting them 1, 2, 4 and so on. A
    block of columns then acts like a single one: it is worth 2 if it generates a carry, 1 if it
    only passes one on, and else 0. So each tick multiplies the reach by the radix.
    """

    def __init__(self, gates: Gates, columns: Sequence[Signal]) -> None:
        self._gates = gates
        self._columns = columns
        # The eighth column has weight 128, which takes two synapses: use it only to save a tick.
        self._radix = 7 if len(columns) <= 49 else 8
        self._neurons: dict[tuple[int, int, int], Signal] = {}

    def sum_bits(self) -> Word:
        bits, carry = [], Signal.of(0)
        for stop, column in enumerate(self._columns, 1):
            constant = column.low == column.high < 2  # it stops a carry, or passes it on
            carry_out = carry * column.low if constant else self.carry(0, stop)
            bits.append((column + carry - 2 * carry_out).within(0, 1))
            carry = carry_out
        return bits

    def carry(self, start: int, stop: int, carry_in: int = 0) -> Signal:
        """The carry out of the columns from `start` up to `stop`."""
        key = start, stop, carry_in
        if key not in self._neurons:
            digits = self._digits(start, stop)
            value = total(digit * (1 << place) for place, digit in enumerate(digits))
            self._neurons[key] = self._gates.at_least(value + carry_in, 1 << len(digits), "carry")
        return self._neurons[key]

    def _digits(self, start: int, stop: int) -> list[Signal]:
        """Sum up a range of columns in no more digits than the radix."""
        size = 1
        while stop - start > size * self._radix:
            size *= self._radix
        if size == 1:
            return list(self._columns[start:stop])
        rest = stop - (stop - start) % size
        digits = [self._block(first, first + size) for first in range(start, rest, size)]
        if len(digits) + stop - rest <= self._radix:
            return digits + list(self._columns[rest:stop])
        return [*digits, self._block(rest, stop)]

    def _block(self, start: int, stop: int) -> Signal:
        return self.carry(start, stop) + self.carry(start, stop, carry_in=1)
