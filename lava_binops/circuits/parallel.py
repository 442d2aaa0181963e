"""The parallel matrix product: a bit heap a row, and a new input on every tick."""

from lava_binops.circuits.digits import signed_digits, weighted_sums
from lava_binops.circuits.heap import Heap
from lava_binops.circuits.matrix import Matrix
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.signals import Signal, resized
from lava_binops.words import Format


def product(name: str, matrix: Matrix, source: Format, result: Format) -> Circuit:
    require_size(name, *estimate(matrix, source, result))
    gates = Gates(name)
    lines = gates.input_nodes("s_in", source)
    words = []
    for row in matrix:
        heap = Heap(gates)
        heap.add(Signal.of(row.bias))
        for place, digits in signed_digits(row.weights):
            for bit in range(min(source.bits, result.bits - place)):
                signs = -digits if bit == source.bits - 1 else digits
                for count in weighted_sums(lines[row.columns, bit], 0, signs):
                    heap.add(count, place + bit)
        bits = min(result.bits, row.out_bits(source.bits))
        words.append(resized(heap.compress(bits), result.bits))
    return gates.finish(words, result)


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
