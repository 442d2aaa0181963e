"""Products with a constant matrix, in any design, and the system that iterates one."""

from collections.abc import Callable

import numpy as np

from lava_binops.circuits import compact, elementwise, parallel, serial
from lava_binops.circuits.clocks import start_pulse
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane import product as membrane
from lava_binops.circuits.membrane.staircases import Linear
from lava_binops.circuits.paper import multiplier
from lava_binops.circuits.rows import Design
from lava_binops.circuits.sizing import product_size
from lava_binops.netlist.circuit import Circuit, Cost, Timing, require_size
from lava_binops.netlist.compose import compose
from lava_binops.netlist.wiring import OUTPUT, Draft, Wiring
from lava_binops.words import Format

_BY_ROWS: dict[str, Callable[..., Design]] = {
    "serial": serial.Serial,
    "parallel": parallel.Parallel,
    "compact": compact.Compact,
}
DESIGNS = ("paper", *_BY_ROWS, "membrane")


def size(name: str, matrix: Matrix, source: Format, out_bits: int | None, design: str) -> Cost:
    """A low estimate of the neurons and synapses of `product`, to refuse a huge one early."""
    result = _result(matrix, source, out_bits)
    if design == "paper":
        return Cost(*multiplier.size(matrix, source, result))
    if (design := _built_as(design, matrix, source)) == "membrane":
        neurons, synapses = membrane.size(matrix, matrix.out_bits(source.bits))
        return Cost(max(neurons, result.lines), synapses)
    return product_size(_BY_ROWS[design], name, matrix, source, result)


def product(
    name: str, matrix: Matrix, source: Format, out_bits: int | None, design: str
) -> Circuit:
    """``matrix @ x + bias``. A scalar input gives a scalar output."""
    result = _result(matrix, source, out_bits)
    require_size(name, *size(name, matrix, source, result.bits, design))
    if design == "paper":
        return multiplier.product(name, matrix, source, result)
    if (design := _built_as(design, matrix, source)) == "membrane":
        return membrane.product(name, matrix, source, Linear.of(matrix.shape[0]), result)
    return _BY_ROWS[design](name, matrix, source, result).build()


def _built_as(design: str, matrix: Matrix, source: Format) -> str:
    too_wide = design == "membrane" and not membrane.suits(*[matrix.out_bits(source.bits)] * 2)
    return "serial" if too_wide else design


def _result(matrix: Matrix, source: Format, out_bits: int | None) -> Format:
    shape = (matrix.shape[0],) if source.shape else ()
    return Format(out_bits or matrix.out_bits(source.bits), shape)


def system(matrix: Matrix, start: np.ndarray, bits: int, shift: int, design: str) -> Circuit:
    """``x <- rescale(matrix @ x + bias)`` in a closed loop."""
    name, state = "LinearSystem", Format(bits, start.shape)
    out_bits, first = matrix.out_bits(bits), state.to_spikes(state.pack(start[None]))[0]
    if design == "membrane" and membrane.suits(out_bits, bits):
        require_size(name, *membrane.size(matrix, bits))
        divisor = 1 << min(shift, out_bits)  # any greater one gives 0 too
        stairs = Linear.of(state.size, 1, divisor >> 1, divisor, *state.range)
        return _fed_back(membrane.product(name, matrix, state, stairs, state), first)
    rescale = elementwise.rescale(out_bits, state.size, shift, bits)
    require_size(name, *np.add(size(name, matrix, state, out_bits, design), rescale.cost).tolist())
    multiply = product(name, matrix, state, out_bits, design)
    assert multiply.timing
    assert rescale.timing
    around = multiply.timing.latency + rescale.timing.latency
    interval = max(around + 1, multiply.timing.interval)

    wiring = Wiring(name)
    register = wiring.neurons(OUTPUT, state.lines)
    wiring.connect(wiring.input("s_in", state), register, delay=interval - around)
    wiring.connect(start_pulse(wiring), register[first])

    parts = {"product": multiply, "rescale": rescale, OUTPUT: wiring.finish(register, state)}
    wires = {("product", "s_in"): OUTPUT, ("rescale", "s_in"): "product"}
    return compose(name, parts, wires | {(OUTPUT, "s_in"): "rescale"}, Timing(1, interval, 1))


def _fed_back(step: Circuit, first: np.ndarray) -> Circuit:
    """Make a circuit's output its own next input. The lines marked `first` fire at the start."""
    assert step.timing
    wiring, (latency, interval, _) = Wiring(step.name), step.timing
    output, interval = step.output_neurons, max(latency, interval)
    wiring.stamp(Draft.of(step), output[None], np.full((1, len(output)), interval - latency))
    wiring.connect(start_pulse(wiring), output[first], step.threshold[output[first]])
    return wiring.finish(output, step.output, Timing(1, interval, 1))
