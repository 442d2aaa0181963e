"""Substitute backwards: replace the rungs of each ladder, newest first, by the ladder's own sum."""

import heapq
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from lava_binops.proofs.logic import TRUE, Affine, GateLadder, Logic

_UNIT = 1 << 512  # a bound is counted in these parts of 1, since its slopes keep halving


class _Frontier:
    """A form that hands out its ladders, newest first. Free bits and `kept` gates stay behind."""

    def __init__(self, logic: Logic, kept: Collection[int]) -> None:
        self._logic, self._kept = logic, kept
        self.form = Affine()
        self.greatest = 0  #: the value of the form if each gate took the better side
        self._waiting: dict[int, tuple[GateLadder, dict[int, int]]] = {}
        self._heap: list[int] = []

    def add(self, terms: Iterable[tuple[int, int]], factor: int = 1) -> None:
        for gate, weight in terms:
            before = self.form.get(gate, 0)
            after = self.form[gate] = before + weight * factor
            self.greatest += after - before if gate == TRUE else max(after, 0) - max(before, 0)
            if (test := self._logic.tests.get(gate)) and gate not in self._kept:
                if (key := -test[0].number) not in self._waiting:
                    self._waiting[key] = test[0], {}
                    heapq.heappush(self._heap, key)
                self._waiting[key][1][test[1]] = gate

    def __iter__(self) -> Iterator[tuple[GateLadder, dict[int, int]]]:
        """Take out the rungs of one ladder after another. Yield their weights, by level."""
        while self._heap:
            self._logic.clock.check()
            ladder, gates = self._waiting.pop(heapq.heappop(self._heap))
            weights = {level: self.form.pop(gate) for level, gate in gates.items()}
            self.greatest -= sum(weight for weight in weights.values() if weight > 0)
            yield ladder, weights


def substituted(
    logic: Logic,
    form: Affine,
    modulus: int,
    kept: Collection[int],
    narrow: Callable[[GateLadder, Mapping[int, int]], None],
) -> Affine:
    """A form that is congruent to `form`, and is 0 if the adders in it are all right.

    All the rungs in a ladder's range add up to its sum, less its least value. `narrow` may prove
    a narrower range for a ladder that has only some of them.
    """
    frontier, rest = _Frontier(logic, kept), Affine()
    frontier.add(form.items())
    for ladder, weights in frontier:
        if not (weights := {n: w % modulus for n, w in weights.items() if w % modulus}):
            continue
        if even_weight(weights, ladder.low, ladder.high) is None:
            narrow(ladder, weights)
        levels = range(ladder.low + 1, ladder.high + 1)
        common = Counter(w for n, w in weights.items() if n in levels).most_common(1)
        if common and 2 * common[0][1] > ladder.high - ladder.low:
            slope = common[0][0]
            frontier.add([*ladder.terms, (TRUE, -ladder.low)], slope)
            weights |= {level: weights.get(level, 0) - slope for level in levels}
        rest.add_all((logic.rung(ladder, level), w) for level, w in weights.items() if w)
    rest.add_all(frontier.form.items())
    half = modulus // 2
    return Affine.of((gate, (weight + half) % modulus - half) for gate, weight in rest.items())


def even_weight(weights: Mapping[int, int], low: int, high: int) -> int | None:
    """The weight that every rung has between two values of the sum, if there is one."""
    own = [weight for level, weight in weights.items() if low < level <= high]
    if len(own) < high - low:
        return None if any(own) else 0
    return None if len(set(own)) > 1 else sum(own[:1])


def stays_below(
    logic: Logic,
    ladder: GateLadder,
    limit: int,
    kept: Collection[int],
    opens: Callable[[GateLadder], bool],
) -> bool:
    """Whether a straight line above each ladder that `opens` keeps this sum under `limit`.

    Each line starts at the ladder's least sum. For a carry it is ``sum / 2``, so that in the end
    the bound is that of the numbers which were added.
    """
    frontier = _Frontier(logic, kept)
    frontier.add(ladder.terms, _UNIT)
    for own, weights in frontier:
        steps, slope = [*own.steps(weights)], 0
        if opens(own):
            rises = [-((steps[0][2] - value) // (low - own.low)) for low, _, value in steps[1:]]
            slope = even_weight(weights, own.low, own.high) or max([0, *rises])
        offset = max(value - slope * end for *ends, value in steps for end in ends)
        frontier.add([(TRUE, offset)])
        frontier.add(own.terms if slope else (), slope)
        if frontier.greatest < limit * _UNIT:
            return True
    return frontier.greatest < limit * _UNIT
