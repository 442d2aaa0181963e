"""Products with constants, in each design, and whole circuits as steps of a function."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import ClassVar

import numpy as np

from lava_binops.arguments import integers, show
from lava_binops.circuits import linear, numbers, parallel
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.numbers import Bits, Number, Sum
from lava_binops.compiler.operations.base import Operation
from lava_binops.compiler.sketch import Sketch
from lava_binops.compiler.spans import Span
from lava_binops.errors import BadValueError
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.signals import WEIGHT, resized
from lava_binops.words import Format, bits_for

_SHORT_ROW = 16  # weights, up to which a row's range follows how its inputs move together


@dataclass(frozen=True)
class Scale(Operation):
    """``x * factor + bias``, for a constant factor and bias."""

    design: str = "parallel"
    takes_sums: ClassVar = True
    biased: ClassVar = True

    def meaning(self, x: int, factor: int, bias: int) -> int:
        return x * factor + bias

    def bounds(self, x: Span, factor: Span, bias: Span) -> Span:
        return x.times(factor.low).plus(bias)

    def lower(self, gates: Sketch, x: Number, factor: Bits, bias: Bits) -> Number:
        if self.design == "parallel" or abs(factor.low).bit_count() == 1:
            return numbers.add(gates, numbers.scaled(gates, x, factor.low), bias)
        product = MatrixProduct(Matrix.parse([[factor.low]], None, "synthesize"), self.design)
        return product.lower(gates, numbers.closed(gates, x), bias)[0]

    def size(self, x: Span, factor: Span, bias: Span) -> tuple[int, int]:
        addends = (3 * abs(factor.low) ^ abs(factor.low)).bit_count() - 1
        bits = max(addends, 0) * (x.bits - 1 if self.design == "parallel" else 1)
        return bits, 6 * bits


@dataclass(frozen=True, eq=False)
class MatrixProduct(Operation):
    """``matrix @ x + bias``. The operands are the words of `x`, and then a bias for each row."""

    matrix: Matrix
    design: str
    biased: ClassVar = True
    _built: dict[tuple[object, ...], Circuit] = field(default_factory=dict)
    _sizes: dict[tuple[object, ...], tuple[int, int]] = field(default_factory=dict)

    def meaning(self, *values: int) -> list[int]:
        x = np.array(values, object)
        return (self.matrix.row_sums(x[self.matrix.column_of]) + x[self.matrix.shape[1] :]).tolist()

    def bounds(self, *spans: Span) -> list[Span]:
        if self.matrix.shape[0] > _SHORT_ROW or len(spans) > 2 * _SHORT_ROW:
            return [Span.between(*ends) for ends in self._ranges(spans)]
        results = list(spans[self.matrix.shape[1] :])
        entries = self.matrix.row_of, self.matrix.column_of, self.matrix.weights
        for row, column, weight in zip(*entries, strict=True):
            results[row] = results[row].plus(spans[column].times(int(weight)))
        return results

    def lower(self, gates: Sketch, *operands: Bits) -> Sequence[Number]:
        words, ranges = operands[: self.matrix.shape[1]], self._ranges(operands)
        if self.design == "parallel":
            return self._as_sums(gates, operands, ranges)
        source, biases = self._source(words), tuple(x.low for x in operands[len(words) :])
        out_bits = bits_for(*(end for ends in ranges for end in ends))
        key = source.bits, source.bounds, out_bits, biases
        if key not in self._built:
            matrix = replace(self.matrix, bias=integers(biases, "bias"))
            name = gates.wiring.name
            self._built[key] = linear.product(name, matrix, source, out_bits, self.design)
        bits = [bit for x in words for bit in resized(x.word, source.bits)]
        [results] = gates.embed(self._built[key], bits)
        return [Bits.of(word, *ends) for word, ends in zip(results, ranges, strict=True)]

    def size(self, *spans: Span) -> tuple[int, int]:
        source = self._source(spans[: self.matrix.shape[1]])
        if (key := (source.bits, source.bounds)) not in self._sizes:
            size = linear.size("This product", self.matrix, source, None, self.design)
            # A parallel product is an open sum: it has no output neurons, and shares its carries.
            share = 2 if self.design == "parallel" else 1
            self._sizes[key] = size.neurons // share, size.synapses // share
        return self._sizes[key]

    def _source(self, words: Sequence[Span | Bits]) -> Format:
        bounds = min(x.low for x in words), max(x.high for x in words)
        return Format(bits_for(*bounds), (len(words),), bounds=bounds)

    def _ranges(self, operands: Sequence[Span | Bits]) -> list[tuple[int, int]]:
        ends = np.array([(x.low, x.high) for x in operands], object)
        falling, biases = (self.matrix.weights < 0).astype(int), ends[self.matrix.shape[1] :, 0]
        lows = self.matrix.row_sums(ends[self.matrix.column_of, falling]) + biases
        highs = self.matrix.row_sums(ends[self.matrix.column_of, 1 - falling]) + biases
        return list(zip(lows.tolist(), highs.tolist(), strict=True))

    def _as_sums(
        self, gates: Sketch, operands: Sequence[Bits], ranges: list[tuple[int, int]]
    ) -> list[Sum]:
        words = operands[: self.matrix.shape[1]]
        spikes = np.zeros((len(words), max(len(x.word) for x in words), 3), np.int64)
        for own, x in zip(spikes, words, strict=True):
            for place, bit in enumerate(x.word):
                if bit.low < bit.high:
                    own[place] = bit.terms[0]
            own[len(x.word) - 1, WEIGHT] *= -1
        constants = self.meaning(*map(_when_silent, operands))
        sums = []
        for row, constant, (low, high) in zip(self.matrix, constants, ranges, strict=True):
            terms = parallel.row_terms(row, spikes, sys.maxsize)  # an open sum must not wrap
            sums.append(Sum.of(terms, low, high, constant))
        return sums


@dataclass(frozen=True, eq=False)
class Embed(Operation):
    """A whole stateless circuit. The operands and the results are its words, port after port."""

    circuit: Circuit
    meaning: Callable[..., list[int]]  #: simulates it, since only its spikes say what it computes

    def bounds(self, *spans: Span) -> list[Span]:
        unread = iter(spans)
        for port, format_ in self.circuit.inputs.items():
            given, (low, high) = Span.around(islice(unread, format_.size)), format_.range
            if given.low < low or given.high > high:
                raise BadValueError(
                    f"{self.circuit.name}.{port} takes words from {show(low)} to {show(high)}, but "
                    f"may get {show(given.low)} to {show(given.high)}. Build it with "
                    f"bits={given.bits}, or narrow the value with np.clip or ops.wrap."
                )
        formats = self.circuit.outputs.values()
        return [Span.between(*format_.range) for format_ in formats for _ in range(format_.size)]

    def lower(self, gates: Sketch, *operands: Bits) -> list[Bits]:
        unread = iter(operands)
        bits = [
            bit
            for format_ in self.circuit.inputs.values()
            for x in islice(unread, format_.size)
            for bit in resized(x.word, format_.bits)
        ]
        ports = zip(
            self.circuit.outputs.values(), gates.embed(self.circuit.flat(), bits), strict=True
        )
        return [Bits.of(word, *format_.range) for format_, words in ports for word in words]

    def size(self, *spans: Span) -> tuple[int, int]:
        return self.circuit.cost


def _when_silent(x: Bits) -> int:
    """The value of a word when none of its neurons fires."""
    offsets = [bit.offset if bit.low < bit.high else bit.low for bit in x.word]
    return sum(bit << place for place, bit in enumerate(offsets)) - (offsets[-1] << len(offsets))
