"""The parallel matrix product: a bit heap a row, and a new input on every tick."""

import numpy as np

from lava_binops.circuits.digits import signed_digits, weighted_sums
from lava_binops.circuits.heap import Heap
from lava_binops.circuits.matrix import Matrix, Row
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.signals import WEIGHT, Signal, resized
from lava_binops.words import Format


def product(name: str, matrix: Matrix, source: Format, result: Format) -> Circuit:
    require_size(name, *estimate(matrix, source, result))
    gates = Gates(name)
    lines = gates.input_nodes("s_in", source)
    spikes = np.stack([lines, np.zeros_like(lines), np.ones_like(lines)], axis=-1)
    spikes[:, -1, WEIGHT] = -1
    words = []
    for row in matrix:
        heap = Heap(gates)
        add_row(heap, row, spikes, result.bits)
        bits = min(result.bits, row.out_bits(source.bits))
        words.append(resized(heap.compress(bits), result.bits))
    return gates.finish(words, result)


def add_row(heap: Heap, row: Row, spikes: np.ndarray, bits: int) -> None:
    """Add a row's product, modulo ``2**bits``, to a heap.

    `spikes` has a (node, tick, weight) for each bit of each input word. The weight is 1, or -1
    for a sign bit, or 0 for a bit that is never set.
    """
    heap.add(Signal.of(row.bias))
    nodes, ticks, signs = spikes[row.columns].T
    for place, digits in signed_digits(row.weights):
        for bit in range(min(spikes.shape[1], bits - place)):
            for count in weighted_sums(nodes[bit], ticks[bit], signs[bit] * digits):
                heap.add(count, place + bit)


def estimate(matrix: Matrix, source: Format, result: Format) -> tuple[int, int]:
    """Roughly the neurons and synapses that `product` will make."""
    digits, weight_bits = matrix.profile()
    heap_bits = len(matrix.weights) * digits * source.bits
    height = heap_bits / (matrix.shape[0] * max(source.bits, weight_bits))
    readers = min(height, 20) if height < 128 else 10.5  # the neurons that count each column
    return (
        int(heap_bits * readers / max(height, 1) * 2) + 2 * result.lines,
        int(heap_bits * readers) + 8 * result.lines,
    )
