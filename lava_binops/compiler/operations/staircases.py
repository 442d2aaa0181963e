"""Operations of the membrane design, whose results never fall as a sum rises."""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane import product as membrane
from lava_binops.circuits.membrane.comparators import sum_ranges
from lava_binops.circuits.membrane.staircases import Listed, Stairs
from lava_binops.circuits.numbers import Bits
from lava_binops.compiler.operations.base import Operation
from lava_binops.compiler.sketch import Sketch
from lava_binops.compiler.spans import Span
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.signals import resized
from lava_binops.words import Format, bits_for


@dataclass(frozen=True, eq=False)
class ComparatorProduct(Operation):
    """``stairs(matrix @ x + bias)``. `fusion` makes it from a product and what follows that."""

    matrix: Matrix
    stairs: Stairs
    _built: dict[tuple[int, int], Circuit] = field(default_factory=dict)

    def meaning(self, *values: int) -> list[int]:
        x = np.array(values, object)
        return self.stairs.at(sum_ranges(self.matrix, x, x)[0]).tolist()

    def bounds(self, *spans: Span | Bits) -> list[Span]:
        ends = np.array([(x.low, x.high) for x in spans], object).T
        lows, highs = map(self.stairs.at, sum_ranges(self.matrix, *ends))
        return [Span.between(*pair) for pair in zip(lows, highs, strict=True)]

    def lower(self, gates: Sketch, *words: Bits) -> list[Bits]:
        ends = min(x.low for x in words), max(x.high for x in words)
        source, name = Format(bits_for(*ends), (len(words),), bounds=ends), gates.wiring.name
        if ends not in self._built:
            bits = bits_for(
                *np.concatenate(membrane.result_ranges(self.matrix, source, self.stairs))
            )
            result = Format(bits, self.matrix.shape[:1])
            self._built[ends] = membrane.product(name, self.matrix, source, self.stairs, result)
        lines = [bit for x in words for bit in resized(x.word, source.bits)]
        [results] = gates.embed(self._built[ends], lines)
        spans = self.bounds(*words)
        return [Bits.of(word, *span.ends) for word, span in zip(results, spans, strict=True)]


@dataclass(frozen=True, eq=False)
class Thresholds(Operation):
    """How many thresholds a value reaches, in the row of `table` that a constant names."""

    table: np.ndarray  #: with ascending rows

    def meaning(self, x: int, row: int) -> int:
        return bisect_right(self.table[row], x)

    def bounds(self, x: Span, row: Span) -> Span:
        return Span.between(*(self.meaning(end, row.low) for end in x.ends))

    def lower(self, gates: Sketch, x: Bits, row: Bits) -> Bits:
        stairs = Listed(self.table[None, row.low], 0)
        return ComparatorProduct(Matrix.parse([[1]], None, "synthesize"), stairs).lower(gates, x)[0]
