"""The adapters through which a circuit's ports would reach the host, and what may stop them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from lava_binops.circuits import narrow
from lava_binops.loihi.chips import Chip
from lava_binops.loihi.contents import contents_of
from lava_binops.loihi.placement import place
from lava_binops.netlist.circuit import Circuit

#: Lava gives a chip three embedded processors, and each 900 counters for the lines that leave it.
SPIKE_COUNTERS = 3 * 900


class Adapter(NamedTuple):
    """How one port crosses between the host and the chip."""

    port: str
    lines: int  #: of the adapter, which may be fewer than the port's
    ticks: int  #: that one item takes to cross

    def __str__(self) -> str:
        lines = f"The one for {self.port} has {self.lines:,} line{'' if self.lines == 1 else 's'}"
        if self.ticks == 1:
            return f"{lines}."
        return f"{lines}, which is narrower than the port, so crossing takes {self.ticks:,} ticks."


def adapters(circuit: Circuit) -> tuple[Adapter, ...]:
    ports = {**circuit.inputs, **circuit.outputs}
    return tuple(Adapter(port, *narrow.slicing(format_)) for port, format_ in ports.items())


def obstacles(circuit: Circuit, chip: Chip, cores: int) -> Iterator[str]:
    """Yield a warning for each thing that may hinder a run of a circuit that takes `cores`."""
    crossings = adapters(circuit)
    for port, lines, _ in crossings:
        if lines > narrow.MAX_ADAPTER_LINES:
            yield (
                f"{port} has {lines:,} lines of plain spikes, but an adapter takes only "
                f"{narrow.MAX_ADAPTER_LINES}, so the host cannot be connected to it."
            )

    outgoing = sum(lines for port, lines, _ in crossings if port in circuit.outputs)
    if outgoing > SPIKE_COUNTERS:
        yield (
            f"The adapters of the output ports have {outgoing:,} lines in all, but a chip has only "
            f"{SPIKE_COUNTERS:,} counters for spikes that leave it, so the host probably cannot "
            "read them all. Join the results into one array, which crosses in slices."
        )

    slowest = max(crossings, key=lambda adapter: adapter.ticks)
    if circuit.timing and slowest.ticks > circuit.timing.interval:
        every = math.ceil(slowest.ticks / circuit.timing.interval)
        effect = (
            f"run will send an input only every {slowest.ticks:,} ticks"
            if circuit.inputs
            else f"run must skip some steps, so pass every={every} or more"
        )
        yield (
            f"{slowest.port} is so wide that its adapter cannot keep up with the circuit. On the "
            f"chip, {effect}."
        )

    if cores > chip.cores:
        cause = "The circuit needs more than one chip"
    elif cores + _serving_cores(circuit, chip) > chip.cores:
        cause = "With the neurons that serve its adapters, the circuit needs a second chip"
    else:
        return
    yield (
        f"{cause}, so a port may span chips. Lava's compiler fails if the neurons of one adapter "
        "lie on different chips. If it does, split the work into circuits that each fit one chip."
    )


def _serving_cores(circuit: Circuit, chip: Chip) -> int:
    """The cores of the neurons between the adapters and the circuit's ports."""
    helpers = [
        narrow.widen(port) if narrow.slicing(port).ticks > 1 else narrow.repeat(port.lines)
        for port in circuit.inputs.values()
    ]
    helpers += [
        narrow.narrow(port) for port in circuit.outputs.values() if narrow.slicing(port).ticks > 1
    ]
    return sum(place(contents_of(helper), chip).cores for helper in helpers)
