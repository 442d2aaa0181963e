"""Products with a constant matrix, in any design, and the system that iterates one."""

from collections.abc import Callable

import numpy as np

from lava_binops.circuits import compact, elementwise, parallel, serial
from lava_binops.circuits.clocks import start_pulse
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.paper import multiplier
from lava_binops.circuits.rows import Design
from lava_binops.circuits.sizing import ProductPlan, require_product_size
from lava_binops.netlist.circuit import Circuit, Cost, Timing, require_size
from lava_binops.netlist.compose import compose
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

_BY_ROWS: dict[str, Callable[..., Design]] = {
    "serial": serial.Serial,
    "parallel": parallel.Parallel,
    "compact": compact.Compact,
}
#: Each design, and the formula for its size.
DESIGNS = {
    "paper": multiplier.estimate,
    "serial": serial.estimate,
    "parallel": parallel.estimate,
    "compact": compact.estimate,
}
_NOTHING = Cost(0, 0)


def estimate(matrix: Matrix, source: Format, out_bits: int | None, design: str) -> Cost:
    """Roughly the neurons and synapses of `product`, found without building any of it."""
    return Cost(*DESIGNS[design](matrix, source, _result(matrix, source, out_bits)))


def product(
    name: str,
    matrix: Matrix,
    source: Format,
    out_bits: int | None,
    design: str,
    spare: Cost = _NOTHING,
) -> Circuit:
    """``matrix @ x + bias``. A scalar input gives a scalar output.

    `spare` is the size of what will be joined to it, so that too large a whole is refused early.
    """
    if design == "paper":
        return multiplier.product(name, matrix, source, _result(matrix, source, out_bits))
    plan = _plan(name, matrix, source, out_bits, design, spare)
    require_product_size(plan)
    return plan.start().build(plan.estimate.neurons)


def require_buildable(
    name: str, matrix: Matrix, source: Format, out_bits: int | None, design: str
) -> None:
    """Refuse what `product` would refuse before it begins to build."""
    if design == "paper":
        require_size(name, *estimate(matrix, source, out_bits, design))
    else:
        require_product_size(_plan(name, matrix, source, out_bits, design, _NOTHING))


def _plan(
    name: str, matrix: Matrix, source: Format, out_bits: int | None, design: str, spare: Cost
) -> ProductPlan:
    result = _result(matrix, source, out_bits)
    size = estimate(matrix, source, result.bits, design)
    return ProductPlan(_BY_ROWS[design], name, matrix, source, result, size, spare)


def _result(matrix: Matrix, source: Format, out_bits: int | None) -> Format:
    shape = (matrix.shape[0],) if source.shape else ()
    return Format(out_bits or matrix.out_bits(source.bits), shape)


def system(matrix: Matrix, start: np.ndarray, bits: int, shift: int, design: str) -> Circuit:
    """``x <- rescale(matrix @ x + bias)`` in a closed loop."""
    name, state = "LinearSystem", Format(bits, start.shape)
    out_bits = matrix.out_bits(bits)
    rescale = elementwise.rescale(out_bits, state.size, shift, bits)
    spare = Cost(*(size + state.lines for size in rescale.cost))
    multiply = product(name, matrix, state, out_bits, design, spare)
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
