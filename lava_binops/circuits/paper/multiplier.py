"""The paper's multiplier and matrix-vector product, assembled from its cores."""

from dataclasses import replace

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.paper import cores
from lava_binops.circuits.paper.neurons import COUNTER_LATENCY
from lava_binops.circuits.paper.schedule import plan
from lava_binops.netlist.circuit import MAX_NEURONS, MAX_SYNAPSES, Circuit, Timing
from lava_binops.netlist.compose import assemble
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.wiring import OUTPUT
from lava_binops.words import Format


def product(name: str, matrix: Matrix, source: Format, result: Format) -> Circuit:
    rows, bits = matrix.shape[0], result.bits
    heights = _column_heights(matrix, bits)

    parts = {"multiply": cores.multiply(matrix, source, bits)}
    wires = {("multiply", "s_in"): "s_in"}
    feeder, elapsed = "multiply", 0
    # The paper's second stage is for matrices: its multiplier has one.
    for suffix, stage in zip(("", "2"), plan(heights, refine=bool(source.shape)), strict=False):
        on_off, clock, multiplexer, carry_add, resum = (
            core + suffix for core in ("on_off", "clock", "multiplexer", "carry_add", "resum")
        )
        parts |= {
            on_off: cores.on_off(stage.ticks, elapsed, source),
            clock: cores.clock(stage.period),
            multiplexer: cores.multiplexer(bits, 2 * stage.pairs, stage.period, rows),
            carry_add: cores.carry_add(bits, stage.pairs, rows),
            resum: cores.resum(bits, stage.pairs, stage.period, rows),
        }
        wires |= {
            (on_off, "s_in"): "s_in",
            (clock, "s_in"): on_off,
            (multiplexer, "s_in"): feeder,
            (multiplexer, "s_resum"): resum,
            (multiplexer, "s_clock"): clock,
            (carry_add, "s_in"): multiplexer,
            (resum, "s_in"): carry_add,
        }
        feeder, elapsed = resum, elapsed + stage.ticks
    parts[OUTPUT] = cores.readout(result)
    wires |= {(OUTPUT, "s_in"): resum, (OUTPUT, "s_control"): on_off}
    # The paper counts whole crossbars. Past these widths their zeros would fill many Loihi cores.
    if not source.shape and source.bits <= 8 and bits <= 32:
        parts = {label: replace(part, crossbars=True) for label, part in parts.items()}

    latency = COUNTER_LATENCY + elapsed + 1
    return assemble(name, parts, wires, Timing(latency, elapsed + 1, latency))


def size(matrix: Matrix, source: Format, result: Format) -> tuple[int, int]:
    """Roughly the neurons and synapses that `product` will make."""
    rows, bits = matrix.shape[0], result.bits
    partial_products = len(matrix.weights) * bits * min(source.bits, bits) // 2
    if 3 * rows * bits > MAX_NEURONS or partial_products > MAX_SYNAPSES:
        return 3 * rows * bits, partial_products  # too many to count the rest
    tallest = int(_column_heights(matrix, bits).max())
    gates = rows * tallest * bits
    return gates * (2 + tallest // (4 * MAX_DELAY)), partial_products + 8 * gates


def _column_heights(matrix: Matrix, bits: int) -> np.ndarray:
    """The most partial products that each column of any row can get: those of inputs of -1."""
    set_bits = np.zeros((matrix.shape[0], bits), np.int64)
    np.add.at(set_bits, matrix.row_of, cores.constant_bits(matrix.weights, bits))
    return (set_bits.cumsum(axis=1) + cores.constant_bits(matrix.bias, bits)).max(axis=0)
