"""Turn a flat circuit into stock LIF, Sparse and DelaySparse processes."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from lava_binops.netlist import registers
from lava_binops.netlist.circuit import Circuit, Synapses
from lava_binops.netlist.layout import neuron_groups

from lava.proc.lif.process import LIF
from lava.proc.sparse.process import DelaySparse, Sparse
from lava.utils.weightutils import SignMode


class Expansion(NamedTuple):
    groups: list[tuple[LIF, np.ndarray]]  #: each LIF and its neurons; the output ports first
    connections: list[Sparse]


def expand(circuit: Circuit, inputs: Mapping[str, Any], on_chip: bool) -> Expansion:
    """Create and wire the processes. `inputs` has the port that drives each input."""
    forget = registers.DV_FORGET_ON_CHIP if on_chip else registers.DV_FORGET
    groups = [(_lif(circuit, neurons, forget), neurons) for neurons in neuron_groups(circuit)]
    senders = [(lif.s_out, neurons) for lif, neurons in groups]
    senders += [(inputs[port], nodes) for port, nodes in circuit.input_nodes.items()]
    group_of, index = np.zeros((2, circuit.nodes), np.int32)
    for group, (_, nodes) in enumerate(senders):
        group_of[nodes], index[nodes] = group, np.arange(len(nodes))

    connections = []
    for group, (lif, neurons) in enumerate(groups):
        incoming = circuit.synapses.select(group_of[circuit.synapses.target] == group)
        for sender, (port, nodes) in enumerate(senders):
            layers = list(
                _layers(incoming.select(group_of[incoming.source] == sender).renumber(index))
            )
            if (
                group == 0
                and sender >= len(groups)
                and not (group_of[circuit.synapses.source] == sender).any()
            ):
                layers = [Synapses.join([])]  # Lava needs an ignored input to lead somewhere too
            for layer in layers:
                # Code that ran on a chip gives all the connections into a LIF one longest delay.
                longest = (incoming if on_chip else layer).delay.max(initial=1)
                connection = _connection(layer, (len(neurons), len(nodes)), int(longest) - 1)
                port.connect(connection.s_in)
                connection.a_out.connect(lif.a_in)
                connections.append(connection)
    return Expansion(groups, connections)


def _lif(circuit: Circuit, neurons: np.ndarray, forget: int) -> LIF:
    return LIF(
        shape=(len(neurons),),
        du=registers.DU,
        dv=registers.DV_KEEP if circuit.integrates[neurons[0]] else forget,
        vth=registers.VTH,
        bias_mant=registers.bias_mantissa(circuit)[neurons],
        bias_exp=registers.BIAS_EXP,
    )


def _layers(synapses: Synapses) -> Iterator[Synapses]:
    """Deal synapses out so that no layer joins a pair of neurons twice, as no process can."""
    while synapses.size:
        pairs = synapses.target.astype(np.int64) << 32 | synapses.source
        first = np.zeros(synapses.size, bool)
        first[np.unique(pairs, return_index=True)[1]] = True
        yield synapses.select(first)
        synapses = synapses.select(~first)


def _connection(synapses: Synapses, shape: tuple[int, int], max_delay: int) -> Sparse:
    source, target, weight, delay = synapses

    def matrix(values: np.ndarray) -> csr_matrix:
        return csr_matrix((values, (target, source)), shape)

    weights = matrix(weight.astype(int) * registers.WEIGHT_SCALE)
    if max_delay == 0:
        return Sparse(weights=weights, sign_mode=SignMode.MIXED)
    delays = matrix(delay.astype(int) - 1)  # a connection takes one tick by itself
    return DelaySparse(
        weights=weights, delays=delays, max_delay=max_delay, sign_mode=SignMode.MIXED
    )
