"""Show that a literal is never true, or that a word spells an integer."""

import math
from collections.abc import Callable, Mapping, Sequence

from lava_binops.proofs import algebra
from lava_binops.proofs.clock import UndecidedError
from lava_binops.proofs.integers import Bitstring, Integer
from lava_binops.proofs.logic import FALSE, TRUE, Affine, GateLadder, Literal, Logic
from lava_binops.proofs.samples import Samples
from lava_binops.proofs.sat import Solver

_LEMMA_DEPTH = 4  # gates behind a sum, which reaches through the look-ahead of 4,096 bits
_FEW_LEAVES = 10  # bits on which a value depends, up to which the solver needs no algebra


class DoubtError(UndecidedError):
    """The claim seems to fail in a sample, or for these `bits`. Only a run can refute it."""

    def __init__(self, sample: int = 0, bits: Mapping[int, bool] | None = None) -> None:
        super().__init__("it seems to fail, but no run has confirmed that")
        self.sample, self.bits = sample, bits or {}


class Prover:
    def __init__(self, logic: Logic) -> None:
        self.logic, self.samples = logic, Samples(logic)
        #: The gates at which the circuit and the function are known to meet.
        self.cuts = {TRUE}
        self._words: dict[int, Integer] = {}  # by their newest gates
        self._lemmas: Solver | None = None

    def cut_at(self, word: Integer) -> Integer:
        """Note that the circuit holds this integer."""
        self.cuts.update(word.form)
        self._words[max(word.form, default=TRUE)] = word
        return word

    def require_obligations(self) -> None:
        """Prove what was taken for granted, by the ranges of the words if they are enough."""
        obligations = self.logic.obligations
        for literal in sorted(obligations):
            self.logic.clock.check()
            test = self.logic.tests.get(literal)
            if not (test and self._least(test[0]) >= test[1]) and not self.never(-literal):
                raise UndecidedError(obligations[literal])
            del obligations[literal]

    def _least(self, ladder: GateLadder) -> int:
        """A lower bound on a sum, in which each whole word stays in its range."""
        rest, least = dict(ladder.terms), 0
        for gate in reversed(ladder.gates):
            if gate in rest and (x := self._words.get(gate)):
                factor, bits = rest[gate] // x.form[gate], x.form.keys() - {TRUE}
                if all(rest.get(bit) == factor * x.form[bit] for bit in bits):
                    least += min(factor * x.low, factor * x.high) - factor * x.form.get(TRUE, 0)
                    for bit in bits:
                        del rest[bit]
        return least + sum(weight for weight in rest.values() if weight < 0)

    def require_never(self, literals: Sequence[Literal]) -> None:
        """Prove that none of the literals is ever true, or raise."""
        for literal in literals:
            if (fired := self.samples.of(literal)).any():
                raise DoubtError(int(fired.argmax()))
        if solver := self._may_be_true(literals, math.inf):
            raise DoubtError(bits=solver.example())

    def require_spelled(self, values: Sequence[Integer], words: Sequence[Bitstring]) -> None:
        for x, word in zip(values, words, strict=True):
            if (wrong := self.samples.total((x - Integer.of(word)).form) != 0).any():
                raise DoubtError(int(wrong.argmax()))
        for x, word in zip(values, words, strict=True):
            self.require_never(self._faults(x, word, 0))

    def spells(self, x: Integer, word: Bitstring, shift: int, effort: int) -> bool:
        """Whether a word can be shown to be ``x >> shift``."""
        return not self._may_be_true(self._faults(x, word, shift), effort)

    def never(self, literal: Literal) -> bool:
        """Whether a literal can be shown never to be true, from the last few cuts."""
        if self.samples.of(literal).any():
            return False
        if not (test := self.logic.tests.get(literal)) or self.logic.simplified(literal) == FALSE:
            return not self._may_be_true([literal])
        ladder, level = test
        if self._out_of_reach(literal) or not self._may_be_true([literal]):
            ladder.high = level - 1
        return ladder.high < level

    def _faults(self, x: Integer, word: Bitstring, shift: int) -> list[Literal]:
        """Literals that are all false only where the word is ``x >> shift``.

        Two numbers are equal if they are in one range of ``2**bits``, and congruent modulo that.
        """
        spelled = Integer.of(word)
        word, sign = spelled.word or [], word[-1]
        bits = shift + len(word) - (abs(sign) == TRUE)
        low = 0 if sign == FALSE else -(1 << shift + len(word) - 1)
        outside = [-self.logic.at_least(x.form, low)] if x.low < low else []
        if x.high >= low + (1 << bits):
            outside.append(self.logic.at_least(x.form, low + (1 << bits)))

        self._lemmas = None
        difference = Affine(x.form).add_all(spelled.form.items(), -1 << shift)
        cone, leaves = self._cone(difference)
        if leaves > _FEW_LEAVES:
            rest = algebra.substituted(self.logic, difference, 1 << bits, self.cuts, self._narrow)
            if not rest or 2 * self._cone(rest)[0] < cone:
                return self.logic.binary(rest, bits)[shift:] + outside
        own = (x.word + x.word[-1:] * bits)[:bits] if x.word else self.logic.binary(x.form, bits)
        pairs = zip(own[shift:], word, strict=False)
        return [self.logic.add_bits(*pair)[0] for pair in pairs] + outside

    def _cone(self, form: Affine) -> tuple[int, int]:
        """How many gates a form depends on, back to the cuts, and how many cuts."""
        seen, layer = set[int](), set(form)
        while layer := layer - seen:
            seen |= layer
            ladders = {self.logic.tests[gate][0] for gate in layer - self.cuts}
            layer = {gate for ladder in ladders for gate in ladder.gates}
        return len(seen - self.cuts), len(seen & self.cuts)

    def _may_be_true(self, literals: Sequence[Literal], effort: float = 0) -> Solver | None:
        """None if it is shown that no literal can be true, and else the solver that failed to.

        It looks at the last few cuts, and then spends `effort` conflicts on all behind them.
        """
        if not (literals := [x for x in literals if self.logic.simplified(x) != FALSE]):
            return None
        solver, tests = Solver(self.logic), self.logic.tests
        reaches: list[Callable[[int, int], bool]] = [
            lambda gate, _: gate not in self.cuts,
            lambda gate, depth: gate not in self.cuts or depth < 2 * _LEMMA_DEPTH,
            lambda gate, _: gate in tests,
        ]
        for wanted, most in zip(reaches, (math.inf, math.inf, effort), strict=True):
            while literals and most:
                solver.define(literals[:1], wanted)
                if not solver.never(literals[0], most):
                    break
                literals = literals[1:]
        return solver if literals else None

    def _narrow(self, ladder: GateLadder, weights: Mapping[int, int]) -> None:
        """Try to prove that a sum stays where its rungs are even, if the samples say so."""
        sums = self.samples.total(dict(ladder.terms))
        least, most = min(sums), max(sums)
        low, high = max(min(weights) - 1, ladder.low), min(max(weights), ladder.high)
        if low <= least and most <= high and algebra.even_weight(weights, low, high):
            self._narrow_to(ladder, low, high, False)
        elif not any(least < level <= most for level in weights):
            low = max([ladder.low, *(level for level in weights if level <= least)])
            high = min([ladder.high, *(level - 1 for level in weights if level > most)])
            self._narrow_to(ladder, low, high, True)

    def _narrow_to(self, ladder: GateLadder, low: int, high: int, bound_first: bool) -> bool:
        if high < ladder.high:
            ways = [self._never_nearby, self._out_of_reach][:: -1 if bound_first else 1]
            if not any(way(self.logic.rung(ladder, high + 1)) for way in ways):
                return False
            ladder.high = high
        if low > ladder.low:
            if not self._never_nearby(-self.logic.rung(ladder, low)):
                return False
            ladder.low = low
        return True

    def _never_nearby(self, literal: Literal) -> bool:
        """Ask the solver about the last few gates alone, as for a look-ahead carry."""
        self._lemmas = solver = self._lemmas or Solver(self.logic)

        def nearby(gate: int, depth: int) -> bool:
            counts = depth and len(self.logic.tests[gate][0].rungs) > 2  # a column, not a carry
            return depth <= most and not counts and gate not in self.cuts

        for most in range(1, _LEMMA_DEPTH + 1):  # noqa: B007
            solver.define([literal], nearby)
            if solver.never(literal):
                return True
        return False

    def _out_of_reach(self, literal: Literal) -> bool:
        """Bound a rung's sum: first by the digits of the products, and then by their inputs."""
        if not (test := self.logic.tests.get(literal)):
            return False
        return any(
            algebra.stays_below(self.logic, *test, self.cuts, opens)
            for opens in (lambda own: self.cuts.isdisjoint(own.gates), lambda _: True)
        )
