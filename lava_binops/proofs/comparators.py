"""A row of the membrane design: its spikes depend on one sum, so they can be tabulated."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lava_binops.proofs.integers import Integer
from lava_binops.proofs.logic import TRUE, Affine, GateLadder, Literal, Logic
from lava_binops.proofs.unrolling import Unrolled

_MOST_BITS = 12  # of a result that is tabulated


class Tabulated(NamedTuple):
    """A value that never falls as a sum rises, beside what a row of comparators says of that sum.

    The sum's range is cut into pieces on which no comparator changes.
    """

    code: Affine  #: the comparators, as the bits of a number
    codes: list[int]  #: on each piece
    values: list[int]  #: at the two ends of each piece

    def then(self, rising: Callable[[int], int]) -> "Tabulated":
        known = {value: rising(value) for value in set(self.values)}
        return self._replace(values=[known[value] for value in self.values])

    def spelled(self) -> Integer | None:
        """The value in terms of the comparators, if it is affine in their code."""
        low, high, first = self.values[0], self.values[-1], self.codes[0]
        factor = (high - low) // (self.codes[-1] - first or 1)
        expected = [low + factor * (code - first) for code in self.codes]
        if not self.values[::2] == self.values[1::2] == expected:
            return None
        form = Affine.of([(TRUE, low - factor * first)]).add_all(self.code.items(), factor)
        return Integer(form, low, high)


class Comparators:
    def __init__(self, unrolled: Unrolled) -> None:
        self._logic = unrolled.logic
        self._decisions: dict[int, Literal] = {}  # of each neuron that halves, or TRUE
        self._tops: dict[GateLadder, int] = {}  # the first neuron that tests each sum
        for neuron in np.flatnonzero(unrolled.circuit.halves).tolist():
            self._decisions[neuron] = decision = max(unrolled.spikes[neuron].values(), default=TRUE)
            if test := self._logic.tests.get(decision):
                self._tops.setdefault(test[0], neuron)

    def tabulate(self, x: Integer) -> Tabulated | None:
        """`x` itself, if it is the sum of a row of comparators."""
        if not self._tops or not x.form.keys() - {TRUE}:
            return None
        ladder, factor = self._logic.ladder(x.form)
        if ladder not in self._tops:
            return None
        constant, top = x.form.get(TRUE, 0), self._tops[ladder]
        low, high = -((constant - x.low) // factor), (x.high - constant) // factor
        pieces, code = _Pieces(self._logic, ladder, low, high), Affine()
        for place, neuron in enumerate(range(top, top + _MOST_BITS + 1)):
            if neuron not in self._decisions or not pieces.include(self._decisions[neuron]):
                break
            code.add(self._decisions[neuron], 1 << _MOST_BITS - place)
        else:
            return None
        code.pop(TRUE, None)
        unit = min(code.values(), default=1)
        code = Affine.of((gate, weight // unit) for gate, weight in code.items())
        ends = np.column_stack([pieces.starts, [*pieces.starts[1:] - 1, high]]).ravel()
        return Tabulated(code, pieces.total(code).tolist(), (ends * factor + constant).tolist())


class _Pieces:
    """The range of a sum, cut so that each of some gates is constant on each piece."""

    def __init__(self, logic: Logic, ladder: GateLadder, low: int, high: int) -> None:
        self._logic, self._ladder, self._high = logic, ladder, high
        self.starts = np.array([low], object)
        self._values = {TRUE: np.ones(1, object)}

    def total(self, form: Affine) -> np.ndarray:
        return sum((self._values[gate] * weight for gate, weight in form.items()), 0 * self.starts)

    def include(self, gate: int) -> bool:
        """Add a gate, unless it depends on more than the sum."""
        if gate in self._values:
            return True
        if gate <= self._ladder.gates[-1] or gate not in self._logic.tests:
            return False
        own, level = self._logic.tests[gate]
        rest = Affine(own.terms)
        slope = max(self._ladder.multiple_in(rest), 0)
        if not all(map(self.include, rest.add_all(self._ladder.terms, -slope))):
            return False
        if slope:
            turns = -((self.total(rest) - level) // slope)
            inside = (self.starts < turns) & (turns <= [*self.starts[1:] - 1, self._high])
            starts = np.sort(np.append(self.starts, turns[inside]))
            self._values = {g: x.repeat(1 + inside) for g, x in self._values.items()}
            self.starts = starts
        fires = slope * self.starts + self.total(rest) >= level
        self._values[gate] = fires.astype(int).astype(object)
        return True
