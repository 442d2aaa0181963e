"""Ask a SAT solver whether a literal can be true."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, count, pairwise

from lava_binops.extras import require
from lava_binops.proofs.logic import FALSE, TRUE, GateLadder, Literal, Logic
from lava_binops.words import bits_for

_WIDEST = 64  # nodes in a row of a decision diagram, beyond which a sum is added up in binary
_SLICE = 0.2  # seconds between two looks at the clock


class Solver:
    """Holds the definitions of some gates. Any other gate is free, so "never" is always right."""

    def __init__(self, logic: Logic) -> None:
        self._logic, self._fresh = logic, count(TRUE + 1)
        self._solver = require("pysat.solvers", "prove", "prove").Cadical195([[TRUE]])
        self._variables, self._defined = {TRUE: TRUE}, set[int]()
        self._rungs: dict[GateLadder, list[int]] = {}
        self._parities: dict[tuple[Literal, ...], int] = {}

    def define(self, literals: Iterable[Literal], wanted: Callable[[int, int], bool]) -> None:
        """Define the gates behind some literals, as far as ``wanted(gate, depth)`` allows."""
        layer, seen, tests = {*map(abs, literals)}, set[int](), self._logic.tests
        for depth in count():
            if not (gates := sorted(g for g in layer - seen if g in tests and wanted(g, depth))):
                return
            seen.update(gates)
            for gate in gates:
                self._define(gate)
            layer = {term for gate in gates for term in tests[gate][0].gates}

    def never(self, literal: Literal, effort: float = math.inf) -> bool:
        """Whether it is shown within about `effort` conflicts that a literal is never true."""
        variable, conflicts = self._variable(literal), 500
        # Outside the main thread, the solver leaves Ctrl-C to Python.
        with ThreadPoolExecutor(1) as thread:
            while True:
                self._logic.clock.check()
                self._solver.conf_budget(conflicts)
                started = time.monotonic()
                possible = thread.submit(self._solver.solve_limited, [variable]).result()
                if possible is not None:
                    break
                if (effort := effort - conflicts) <= 0:
                    return False
                conflicts += conflicts if time.monotonic() - started < _SLICE else -conflicts // 4
                conflicts = max(conflicts, 10)
        if not possible:
            self._solver.add_clause([-variable])
        return not possible

    def example(self) -> dict[int, bool]:
        """The values of the gates that made the last literal true."""
        model = set(self._solver.get_model())
        return {gate: variable in model for gate, variable in self._variables.items()}

    def _variable(self, literal: Literal) -> int:
        if (gate := abs(literal)) not in self._variables:
            self._variables[gate] = next(self._fresh)
            self._constrain(gate)
        return self._variables[gate] * (1 if literal > 0 else -1)

    def _constrain(self, gate: int) -> None:
        """Add what is known of a gate even without its definition."""
        for assumed in self._logic.assumptions.get(gate, ()):
            self._solver.add_clause([self._variable(assumed)])
            self.define([assumed], lambda *_: True)
        if test := self._logic.tests.get(gate):
            self._equate(gate, self._logic.simplified(gate))
            for other in self._rungs.setdefault(test[0], []):
                low, high = (
                    (gate, other) if test[1] < self._logic.tests[other][1] else (other, gate)
                )
                self._solver.add_clause([-self._variables[high], self._variables[low]])
            self._rungs[test[0]].append(gate)

    def _equate(self, a: Literal, b: Literal) -> None:
        if a != b:
            self._tie(self._variable(a), self._variable(b))

    def _tie(self, a: int, b: int) -> None:
        self._solver.append_formula([[a, -b], [-a, b]])

    def _define(self, gate: int) -> None:
        if gate in self._defined:
            return
        self._defined.add(gate)
        self._logic.clock.check()
        ladder, level = self._logic.tests[gate]
        if not self._as_diagram(gate, ladder, level):
            size = sum(map(abs, ladder.weights)) + abs(level)
            sign = self._logic.binary({**dict(ladder.terms), TRUE: -level}, bits_for(size))[-1]
            self.define([sign], lambda own, _: own not in ladder.gates)
            self._equate(gate, -sign)

    def _digits(self, ladder: GateLadder) -> tuple[int, list[tuple[int, int]]]:
        """A sum as its least value and variables with positive weights.

        Rungs that are added and subtracted in turn, as in a binary digit, become one variable.
        """
        tests, terms = self._logic.tests, list[tuple[int, int]]()
        runs: dict[tuple[object, int], list[tuple[int, int, int]]] = defaultdict(list)
        for gate, weight in ladder.terms:
            own, level = tests.get(gate, (gate, 0))
            runs[own, abs(weight)].append((level, gate, weight))
        for _, gates, weights in (zip(*sorted(run), strict=True) for run in runs.values()):
            if len(gates) > 1 and all(a == -b for a, b in pairwise(weights)):
                terms.append((self._parity(gates), weights[0]))
            else:
                terms += zip(map(self._variable, gates), weights, strict=True)
        least = sum(weight for _, weight in terms if weight < 0)
        return least, [(x, weight) if weight > 0 else (-x, -weight) for x, weight in terms]

    def _parity(self, rungs: tuple[Literal, ...]) -> int:
        if rungs not in self._parities:
            self._parities[rungs] = odd = next(self._fresh)
            for fired, (last, above) in enumerate(pairwise([TRUE, *rungs, FALSE])):
                clause = [self._variable(-last), self._variable(above), odd if fired % 2 else -odd]
                self._solver.add_clause(clause)
        return self._parities[rungs]

    def _as_diagram(self, gate: int, ladder: GateLadder, level: int) -> bool:
        """Define a test by a decision diagram, heaviest term first, unless that is too wide."""
        least, terms = self._digits(ladder)
        terms.sort(key=lambda term: -term[1])
        left = [*accumulate((weight for _, weight in terms[::-1]), initial=0)][::-1]
        if not 0 < level - least <= left[0]:
            self._equate(gate, TRUE if level <= least else FALSE)
            return True
        rows = [{level - least}]  # a node stands for "the terms from here on add at least so much"
        for (_, weight), most in zip(terms, left[1:], strict=True):
            rows.append({n for x in rows[-1] for n in (x, x - weight) if 0 < n <= most})
            if len(rows[-1]) > _WIDEST:
                return False
        nodes, add = dict[int, int](), self._solver.add_clause
        for (bit, weight), row in reversed([*zip(terms, rows, strict=False)]):
            below, nodes = nodes, {}
            for need in row:
                unset, set_ = (
                    below.get(n, TRUE if n <= 0 else FALSE) for n in (need, need - weight)
                )
                if (unset, set_) == (FALSE, TRUE):
                    nodes[need] = bit
                    continue
                nodes[need] = node = next(self._fresh)
                for clause in ([-unset, node], [-bit, -set_, node], [-node, set_]):
                    add(clause)
                add([-node, bit, unset])
        self._tie(self._variable(gate), *nodes.values())
        return True
