"""The parallel matrix product: a bit heap a row, and a new input on every tick."""

from collections.abc import Iterator

import numpy as np

from lava_binops.circuits.digits import signed_digits, weighted_sums
from lava_binops.circuits.heap import Term, compress
from lava_binops.circuits.matrix import Matrix, MatrixRow
from lava_binops.circuits.rows import Design
from lava_binops.netlist.signals import WEIGHT, Word
from lava_binops.words import Format


class Parallel(Design):
    def __init__(self, name: str, matrix: Matrix, source: Format, result: Format) -> None:
        super().__init__(name, matrix, source, result)
        self.inputs = lines = self.lines
        self._spikes = np.stack([lines, np.zeros_like(lines), np.ones_like(lines)], axis=-1)
        self._spikes[:, -1, WEIGHT] = -1

    def neurons_a_digit(self) -> float:
        return 2 * self.source.bits

    def dot(self, row: MatrixRow, bits: int) -> Word:
        return compress(self.gates, row_terms(row, self._spikes, self.result.bits), bits, row.bias)


def row_terms(row: MatrixRow, spikes: np.ndarray, bits: int) -> Iterator[Term]:
    """Yield terms that sum to a row's product without its bias, modulo ``2**bits``.

    `spikes` has a (node, tick, weight) for each bit of each input word. The weight is 1, or -1
    for a sign bit, or 0 for a bit that is never set.
    """
    nodes, ticks, signs = spikes[row.columns].T
    for place, digits in signed_digits(row.weights):
        for bit in range(min(spikes.shape[1], bits - place)):
            for count in weighted_sums(nodes[bit], ticks[bit], signs[bit] * digits):
                yield count, place + bit
