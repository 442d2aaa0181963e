"""Estimate the size of a product by wiring one row of each kind, and multiplying."""

from collections.abc import Callable

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.rows import Design
from lava_binops.netlist.circuit import Cost
from lava_binops.words import Format

_FEW_BITS = 100_000  # to add up, which takes about a second to wire whatever the design
_PILOT_BITS = 30_000  # a larger row is cut down to about this, and scaled up again
_FEWEST_DIGITS = 80  # that it keeps, or its last adder would count for too much
_PILOT_WIDTH = 2048  # of its weights, likewise
_MARGIN = 0.62  # the estimate must be low, but no less than half


def product_size(
    design: Callable[[str, Matrix, Format, Format], Design],
    name: str,
    matrix: Matrix,
    source: Format,
    result: Format,
) -> Cost:
    """A low estimate of the neurons and synapses."""
    digits, lengths = matrix.row_digits(), np.diff(matrix.starts)
    if (digits.sum() + result.lines) * source.bits < _FEW_BITS:
        return Cost(result.lines, int(digits.sum()))

    # Rows are of one kind if their lengths, and their digits, are within a factor of two.
    octaves = np.log2([digits + 1, lengths + 1]).astype(int)
    _, kind, counts = np.unique([256, 1] @ octaves, return_inverse=True, return_counts=True)
    typical = np.lexsort((digits, kind))[counts.cumsum() - (counts + 1) // 2]
    pilot = _cut_down(matrix, typical, source.bits)
    bits = min(result.bits, pilot.out_bits(source.bits))
    words = Format(source.bits, pilot.shape[1:], bounds=source.bounds)
    an_input, rows = _sizes(design(name, pilot, words, Format(bits, typical.shape)))
    scale = np.bincount(kind, digits + 1) / (pilot.row_digits() + 1)
    size = _MARGIN * (an_input * len(matrix.used_columns) + scale @ rows)
    return Cost(max(int(size[0]), result.lines), int(size[1]))


def _cut_down(matrix: Matrix, rows: np.ndarray, input_bits: int) -> Matrix:
    """Some rows, each with few enough weights to wire quickly, and narrow enough ones."""
    kept, most = [], max(_PILOT_BITS // input_bits, _FEWEST_DIGITS)
    for row in rows:
        weights = matrix.row(row).weights
        width = int(np.abs(weights.astype(object)).max(initial=1)).bit_length()
        if width > (narrow := min(_PILOT_WIDTH, 3 * most)):
            weights, width = weights >> width - narrow | 1, narrow
        kept.append(weights[:: len(weights) * (width // 3 + 1) // most + 1])
    row_of = np.repeat(np.arange(len(rows)), [len(weights) for weights in kept])
    shape, bias = (len(rows), max(len(row_of), 1)), np.zeros(len(rows), np.int64)
    return Matrix(shape, row_of, np.arange(len(row_of)), np.concatenate(kept), bias)


def _sizes(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """The neurons and synapses for each input, and those of each row."""
    wiring, rows = design.gates.wiring, range(design.matrix.shape[0])
    edges = [wiring.mark().nodes]
    for index in rows:  # what a row adds for all to share must not count as its own
        design.word(index)
    for index in rows:
        edges.append(wiring.mark().nodes)
        design.output(design.word(index))
    design.gates.flush()
    before = np.vstack([[0, 0], wiring.sizes().cumsum(axis=0)])
    return before[edges[0]] / design.source.size, np.diff(before[[*edges[1:], -1]], axis=0)
