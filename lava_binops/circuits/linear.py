"""Products with a constant matrix, in any design, and the system that iterates one."""

import numpy as np

from lava_binops.circuits import compact, elementwise, parallel, serial
from lava_binops.circuits.clocks import start_pulse
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.paper import multiplier
from lava_binops.netlist.circuit import Circuit, Timing, require_size
from lava_binops.netlist.compose import compose
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

DESIGNS = {"paper": multiplier, "serial": serial, "parallel": parallel, "compact": compact}


def estimate(matrix: Matrix, source: Format, out_bits: int | None, design: str) -> tuple[int, int]:
    """Roughly the neurons and synapses of `product`, found without building any of it."""
    return DESIGNS[design].estimate(matrix, source, _result(matrix, source, out_bits))


def product(
    name: str, matrix: Matrix, source: Format, out_bits: int | None, design: str
) -> Circuit:
    """``matrix @ x + bias``. A scalar input gives a scalar output."""
    # The exact width takes a pass over the rows, so refuse first what a narrow one rules out.
    rough = "serial" if design == "paper" else design  # the paper's is more
    require_size(name, *estimate(matrix, source, out_bits or source.bits, rough))
    return DESIGNS[design].product(name, matrix, source, _result(matrix, source, out_bits))


def _result(matrix: Matrix, source: Format, out_bits: int | None) -> Format:
    shape = (matrix.shape[0],) if source.shape else ()
    return Format(out_bits or matrix.out_bits(source.bits), shape)


def system(matrix: Matrix, start: np.ndarray, bits: int, shift: int, design: str) -> Circuit:
    """``x <- rescale(matrix @ x + bias)`` in a closed loop."""
    name, state = "LinearSystem", Format(bits, start.shape)
    multiply = product(name, matrix, state, None, design)
    rescale = elementwise.rescale(multiply.output.bits, state.size, shift, bits)
    assert multiply.timing
    assert rescale.timing
    around = multiply.timing.latency + rescale.timing.latency
    interval = max(around + 1, multiply.timing.interval)

    wiring = Wiring(name)
    register = wiring.neurons(OUTPUT, state.lines)
    wiring.connect(wiring.input("s_in", state), register, delay=interval - around)
    wiring.connect(start_pulse(wiring), register[state.to_spikes(state.pack(start[None]))[0]])

    parts = {"product": multiply, "rescale": rescale, OUTPUT: wiring.finish(register, state)}
    wires = {("product", "s_in"): OUTPUT, ("rescale", "s_in"): "product"}
    return compose(name, parts, wires | {(OUTPUT, "s_in"): "rescale"}, Timing(1, interval, 1))
