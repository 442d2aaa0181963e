"""Find the function's values among the circuit's spikes, so that a proof goes step by step."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from lava_binops.proofs.integers import Bitstring, Integer
from lava_binops.proofs.logic import FALSE, TRUE, Literal
from lava_binops.proofs.prover import Prover
from lava_binops.proofs.unrolling import Unrolled
from lava_binops.words import bits_for

#: A circuit of fewer synapses is cheap to give to the solver whole, for this many conflicts.
_SMALL, _EFFORT = 50_000, 20_000


class Matcher:
    def __init__(self, prover: Prover, unrolled: Unrolled) -> None:
        self._prover, self._unrolled = prover, unrolled
        self._effort = _EFFORT if unrolled.circuit.synapses.size < _SMALL else 0

    def shared(self, x: Integer, ends: tuple[int, int] | None = None) -> Integer:
        """`x` in the circuit's own gates, if it has them. `ends` hints at a narrower range."""
        prover, (low, high) = self._prover, ends or (x.low, x.high)
        if x.word and prover.cuts.issuperset(map(abs, x.word)):
            return x
        bits = bits_for(max(low, x.low), min(high, x.high))
        word = self._lookalikes(prover.samples.total(x.form), bits)
        shift = bits - len(word)  # a circuit drops the low bits that nothing reads
        if shift >= len(word) or not prover.spells(x, word, shift, self._effort):
            return x
        word = prover.logic.binary(x.form, shift) + word
        prover.cuts.update(map(abs, word[shift:]))
        return Integer.of(word).within(x.low, x.high)

    def _lookalikes(self, values: np.ndarray, bits: int) -> Bitstring:
        """Spikes that have the top bits of some values in every sample, as many as there are."""
        word, previous, stride = list[Literal](), -1, 1
        for place in range(bits):
            column = (values >> place & 1).astype(bool)
            sign = -1 if column[0] else 1
            found = self._spikes.get(np.packbits(column ^ column[0]).tobytes(), [])
            # The neurons of a word are evenly spaced, which settles bits that seldom change.
            spaced = [pair for pair in found if pair[0] == previous + stride]
            if column.all() or not column.any():
                found = [(previous, FALSE)]
            elif word and np.array_equal(self._prover.samples.of(word[-1]), column):
                found = [(previous, sign * word[-1])]
            if found:
                neuron, literal = (spaced or [x for x in found if x[0] > previous] or found)[0]
                previous, stride = neuron, 2 if word and neuron == previous + 2 else 1
            word = [*word, sign * literal] if found else []
        return word

    @cached_property
    def _spikes(self) -> dict[bytes, list[tuple[int, Literal]]]:
        """Each neuron's spikes by their samples, negated where the first sample is true."""
        index, unrolled = defaultdict(list), self._unrolled
        trains = sorted(unrolled.spikes.items()) + sorted(unrolled.given.items())
        for neuron, train in trains:
            for literal in set(train.values()) - {TRUE, FALSE}:
                column = self._prover.samples.of(literal)
                key = np.packbits(column ^ column[0]).tobytes()
                index[key].append((neuron, -literal if column[0] else literal))
        return index
