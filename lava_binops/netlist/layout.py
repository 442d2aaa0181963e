"""How a flat circuit divides into stock processes. The expansion and the placement both read it."""

import numpy as np

from lava_binops.netlist.circuit import Circuit


def neuron_groups(circuit: Circuit) -> list[np.ndarray]:
    """The neurons of each LIF. A chip has no virtual ports, so each output port gets its own."""
    hidden = np.setdiff1d(np.arange(circuit.neurons), circuit.output_neurons)
    keeps = circuit.integrates[hidden]
    return [*circuit.output_nodes.values(), *filter(len, (hidden[~keeps], hidden[keeps]))]
