"""Call an operator like a function."""

from functools import partial
from typing import Any

import numpy as np

from lava_binops.arguments import integers
from lava_binops.compiler.tracing.special import embed, rows_of_ports, shaped_results
from lava_binops.compiler.tracing.traced import graph_of
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.netlist.circuit import Circuit
from lava_binops.words import require_within


class CallableMixin:
    """The part of an operator that makes it callable."""

    circuit: Circuit

    def __call__(self, *operands: Any) -> Any:
        """Use an operator without state as one step of a function that is to be synthesized.

        Axes in front of those of its ports repeat the operator. On plain arrays, the call runs
        the circuit on the engine, so that the function still works as its own reference.
        """
        circuit = self.circuit
        if graph := graph_of(*operands):
            return embed(graph, circuit, partial(_simulated, circuit), operands)
        arrays = [integers(x, f"an argument of {circuit.name}") for x in operands]
        batch, ports = rows_of_ports(circuit, arrays)
        for port, words in ports.items():
            require_within(words, circuit.inputs[port].range, f"{circuit.name}.{port}")
        outputs = simulate(Job(circuit, ports, int(np.prod(batch)))).outputs
        return shaped_results(circuit, batch, [*outputs.values()], lambda values: values[()])


def _simulated(circuit: Circuit, *words: int) -> list[int]:
    """One item's output words, given its input words, port after port."""
    ends = np.cumsum([format_.size for format_ in circuit.inputs.values()])
    ports = np.split(integers([words], "words"), ends[:-1], axis=1)
    outputs = simulate(Job(circuit, dict(zip(circuit.inputs, ports, strict=True)), 1)).outputs
    return np.hstack([x.astype(object) for x in outputs.values()]).ravel().tolist()
