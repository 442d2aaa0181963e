"""Threshold gates over the input bits: the one language of circuits and functions alike.

A *gate* is a number from 1 up: `TRUE`, a free bit of an input, or a test ``sum >= level``. A
*literal* is a gate, or its negation written as a negative number. Gates that test the same sum
are the *rungs* of one *ladder*. Equal tests are always the same gate.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from math import gcd

from lava_binops.proofs.clock import Clock

Literal = int
TRUE, FALSE = 1, -1


class Affine(dict[int, int]):
    """A weighted sum of gates. The weight of `TRUE` is its constant, and no weight is 0."""

    @classmethod
    def of(cls, terms: Iterable[tuple[Literal, int]]) -> "Affine":
        form = cls()
        for literal, weight in terms:
            form.add(literal, weight)
        return form

    def add(self, literal: Literal, weight: int) -> None:
        if literal < 0:
            self.add(TRUE, weight)
            literal, weight = -literal, -weight
        if total := self.get(literal, 0) + weight:
            self[literal] = total
        else:
            self.pop(literal, None)

    def add_all(self, terms: Iterable[tuple[Literal, int]], factor: int = 1) -> "Affine":
        for literal, weight in terms:
            self.add(literal, weight * factor)
        return self


@dataclass(eq=False)
class GateLadder:
    """A sum of gates of older ladders, which is known to lie from `low` to `high`."""

    number: int
    gates: tuple[int, ...]
    weights: tuple[int, ...]  #: with no common factor
    low: int
    high: int
    rungs: dict[int, Literal] = field(default_factory=dict)  #: by level

    @property
    def terms(self) -> Iterator[tuple[int, int]]:
        return zip(self.gates, self.weights, strict=True)

    def steps(self, weights: Mapping[int, int]) -> Iterator[tuple[int, int, int]]:
        """Cut the range where a sum of rungs changes. Yield each piece's ends, and that sum."""
        start, value = self.low, 0
        for level in sorted(weights):
            if start < level <= self.high:
                yield start, level - 1, value
                start = level
            value += weights[level] * (level <= self.high)
        yield start, self.high, value

    def multiple_in(self, form: Mapping[int, int]) -> int:
        """How many times a form contains this whole sum, or 0 if it has no exact multiple."""
        factor = form.get(self.gates[0], 0) // self.weights[0]
        return factor * all(form.get(gate) == factor * weight for gate, weight in self.terms)


class Logic:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        #: The ladder and the level of each gate that is a test.
        self.tests: dict[int, tuple[GateLadder, int]] = {}
        #: For a free bit, the literals that hold because its word is in range.
        self.assumptions: dict[int, list[Literal]] = {}
        #: Literals that were taken to be true and must still be proved, with what else may happen.
        self.obligations: dict[Literal, str] = {}
        self.newest = TRUE
        self._ladders: dict[tuple[tuple[int, ...], tuple[int, ...]], GateLadder] = {}

    def free_bit(self) -> int:
        self.newest += 1
        return self.newest

    def at_least(self, form: Affine, level: int) -> Literal:
        constant = form.get(TRUE, 0)
        size, total = sum(map(abs, form.values())) - abs(constant), sum(form.values()) + constant
        if not total - size < 2 * level <= total + size:
            return TRUE if 2 * level <= total - size else FALSE
        ladder, factor = self.ladder(form)
        return self.rung(ladder, -((constant - level) // factor))

    def ladder(self, form: Affine) -> tuple[GateLadder, int]:
        """The ladder whose sum, times a positive factor, is a form without its constant."""
        self.clock.check()
        gates = tuple(sorted(form))[TRUE in form :]
        weights = tuple(map(form.__getitem__, gates))
        if (factor := gcd(*weights)) > 1:
            weights = tuple([weight // factor for weight in weights])
        if (gates, weights) not in self._ladders:
            ends = self.range(dict(zip(gates, weights, strict=True)))
            self._ladders[gates, weights] = GateLadder(len(self._ladders), gates, weights, *ends)
        return self._ladders[gates, weights], factor

    def rung(self, ladder: GateLadder, level: int) -> Literal:
        if not ladder.low < level <= ladder.high:
            return TRUE if level <= ladder.low else FALSE
        if level not in ladder.rungs:
            ladder.rungs[level] = _deciding_term(ladder, level) or self._new_test(ladder, level)
        return ladder.rungs[level]

    def _new_test(self, ladder: GateLadder, level: int) -> int:
        self.newest += 1
        self.tests[self.newest] = ladder, level
        return self.newest

    def simplified(self, literal: Literal) -> Literal:
        """The same literal, or a constant if its ladder's range has since settled it."""
        if test := self.tests.get(abs(literal)):
            return self.rung(*test) * (1 if literal > 0 else -1)
        return literal

    def range(self, form: Mapping[int, int]) -> tuple[int, int]:
        """Bounds on a form, which heed that the rungs of a ladder rise together.

        They also heed that a rung rises with its own sum, as in ``sum - 2 * carry``.
        """
        low = high = 0
        newest, _ = self.tests.get(max(form, default=TRUE), (None, 0))
        if factor := newest.multiple_in(form) if newest else 0:
            assert newest
            form = Affine(form).add_all(newest.terms, -factor)
        rungs: dict[GateLadder, dict[int, int]] = defaultdict(dict)
        for gate, weight in form.items():
            if test := self.tests.get(gate):
                rungs[test[0]][test[1]] = weight
            else:
                low += weight if weight < 0 or gate == TRUE else 0
                high += weight if weight > 0 or gate == TRUE else 0
        for ladder, weights in rungs.items():
            slope = factor if ladder is newest else 0
            values = [x + slope * end for *ends, x in ladder.steps(weights) for end in ends]
            low, high = low + min(values), high + max(values)
        return low, high

    def all_of(self, *literals: Literal) -> Literal:
        return self.at_least(Affine.of((literal, 1) for literal in literals), len(literals))

    def any_of(self, *literals: Literal) -> Literal:
        return self.at_least(Affine.of((literal, 1) for literal in literals), 1)

    def add_bits(self, *literals: Literal) -> tuple[Literal, Literal]:
        """The sum bit and the carry of up to three bits."""
        column = Affine.of((literal, 1) for literal in literals)
        carry = self.at_least(column, 2)
        column.add(carry, -2)
        return self.at_least(column, 1), carry

    def binary(self, form: Mapping[int, int], bits: int) -> list[Literal]:
        """The low bits of a form's value, by schoolbook addition."""
        columns: list[list[Literal]] = [[] for _ in range(bits + 1)]
        terms = [(gate, weight) for gate, weight in form.items() if gate != TRUE]
        constant = form.get(TRUE, 0) + sum(weight for _, weight in terms if weight < 0)
        for gate, weight in [*terms, (TRUE, constant % (1 << bits))]:
            for place, digit in zip(range(bits), reversed(f"{abs(weight):b}"), strict=False):
                columns[place] += [gate if weight > 0 else -gate] * int(digit)
        for place, column in enumerate(columns[:bits]):
            while len(column) > 1:
                bit, carry = self.add_bits(*column[:3])
                column[:] = [*column[3:], bit]
                columns[place + 1] += [carry] * (carry != FALSE)
        return [column[0] if column else FALSE for column in columns[:bits]]


def _deciding_term(ladder: GateLadder, level: int) -> Literal | None:
    """The literal that a test equals, if its heaviest term alone decides it."""
    weight = max(ladder.weights, key=abs)
    least = sum(own for own in ladder.weights if own < 0)
    others = sum(map(abs, ladder.weights)) - abs(weight)
    if least + others < level <= least + abs(weight):
        return ladder.gates[ladder.weights.index(weight)] * (1 if weight > 0 else -1)
    return None
