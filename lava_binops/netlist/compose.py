"""Join circuits, port to port, into one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lava_binops.netlist.circuit import Circuit, Synapses, Timing, require_size
from lava_binops.netlist.wiring import OUTPUT

Wires = Mapping[tuple[str, str], str]


def population_name(part: str, population: str) -> str:
    """What a composed circuit calls a population of one of its parts."""
    return part if population == OUTPUT else f"{part}.{population}"


def compose(name: str, parts: Mapping[str, Circuit], wires: Wires, timing: Timing) -> Circuit:
    """Fuse parts into one circuit, whose output is that of the last part.

    `wires` gives the source of each (part, input port): another part, or else the name of an
    input port of the whole.
    """
    if len({part.copies for part in parts.values()}) > 1:
        require_size(name, *map(sum, zip(*(part.cost for part in parts.values()), strict=True)))
        parts = {label: part.flat() for label, part in parts.items()}
    circuits = list(parts.values())
    sizes = [part.neurons for part in circuits]
    require_size(name, sum(sizes), sum(part.synapses.size for part in circuits))
    first_neuron = dict(zip(parts, np.cumsum([0, *sizes]).tolist(), strict=False))

    lines = {label: first_neuron[label] + part.output_neurons for label, part in parts.items()}
    inputs, next_node = {}, sum(sizes)
    for (label, port), source in wires.items():
        if source not in lines:
            inputs[source] = parts[label].inputs[port]
            lines[source] = next_node + np.arange(len(parts[label].input_nodes[port]))
            next_node += len(lines[source])

    synapses, switches, population = [], [], []
    names: list[str] = []
    for label, part in parts.items():
        own = first_neuron[label] + np.arange(part.neurons)
        number = np.concatenate([own, *(lines[wires[label, port]] for port in part.inputs)])
        synapses.append(part.synapses.renumber(number.astype(np.int32)))
        switches.append(part.switches.renumber(number.astype(np.int32)))
        population.append(part.population + len(names))
        names += [population_name(label, inner) for inner in part.population_names]

    return Circuit(
        name=name,
        inputs=inputs,
        outputs=circuits[-1].outputs,
        timing=timing,
        threshold=np.concatenate([part.threshold for part in circuits]),
        leak=np.concatenate([part.leak for part in circuits]),
        population=np.concatenate(population),
        population_names=tuple(names),
        synapses=Synapses.join(synapses),
        output_neurons=lines[list(parts)[-1]],
        copies=circuits[-1].copies,
        shared=np.concatenate([part.shared for part in circuits]),
        switches=Synapses.join(switches),
        switch_bits=np.concatenate([part.switch_bits for part in circuits]),
        stateful=bool(inputs) and any(part.stateful for part in circuits),
    )


def assemble(name: str, parts: Mapping[str, Circuit], wires: Wires, timing: Timing) -> Circuit:
    """Like `compose`, but keep the parts, so that Lava sees them as sub-processes."""
    return replace(compose(name, parts, wires, timing), parts=parts, wires=wires)
