"""The value of every gate for a few inputs. Samples suggest what to prove, and prove nothing."""

from collections.abc import Iterable, Mapping
from random import Random

import numpy as np

from lava_binops.proofs.logic import TRUE, Literal, Logic

COUNT = 256


def draw(random: Random, low: int, high: int) -> list[int]:
    """`COUNT` values of a word, many of them at the ends of its range or near 0."""
    corners = [low, high, 0, -1, 1]

    def value(sample: int) -> int:
        if sample < len(corners):
            return corners[sample]
        if sample % 2:
            return random.randint(low, high)
        short = random.getrandbits(random.randint(1, (high - low).bit_length() + 1))
        return random.choice([low, high, random.choice(corners), short, short, -short])

    return [min(max(value(sample), low), high) for sample in range(COUNT)]


class Samples:
    def __init__(self, logic: Logic) -> None:
        self._logic, self._done = logic, TRUE
        self._table = np.ones((TRUE + 1, COUNT), bool)
        self.free: dict[int, list[int]] = {}  #: the values of each free bit

    def of(self, literal: Literal) -> np.ndarray:
        self._evaluate(abs(literal))
        return self._table[abs(literal)] ^ (literal < 0)

    def total(self, form: Mapping[int, int]) -> np.ndarray:
        """The value of a form in each sample, as Python integers."""
        self._evaluate(max(form, default=TRUE))
        return self._dot(form.keys(), form.values()).astype(object)

    def _dot(self, gates: Iterable[int], weights: Iterable[int]) -> np.ndarray:
        rows, weights = self._table[list(gates)], list(weights)
        if sum(map(abs, weights)) < 2**53:  # floats are then exact, and much faster
            return (np.array(weights, float) @ rows.astype(float)).astype(np.int64)
        return np.array(weights, object) @ rows.astype(object)

    def _evaluate(self, last: int) -> None:
        if last >= len(self._table):
            self._table = np.resize(self._table, (last + last // 2, COUNT))
        summed, sums = None, np.zeros(COUNT)
        for gate in range(self._done + 1, last + 1):
            if gate in self.free:
                self._table[gate] = self.free[gate]
            else:
                ladder, level = self._logic.tests[gate]
                if ladder is not summed:
                    self._logic.clock.check()
                    summed, sums = ladder, self._dot(ladder.gates, ladder.weights)
                self._table[gate] = sums >= level
            self._done = gate
