"""Build a flat circuit's layout from Lava's stock LIF and connection processes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from lava_binops.netlist import registers
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.layout import Block, plan_expansion

from lava.proc.dense.process import DelayDense, Dense
from lava.proc.lif.process import LIF
from lava.proc.sparse.process import DelaySparse, Sparse
from lava.utils.weightutils import SignMode


class Expansion(NamedTuple):
    groups: list[tuple[LIF, np.ndarray]]  #: each LIF and its neurons; the output ports first
    connections: list[Dense | Sparse]


def expand(circuit: Circuit, inputs: Mapping[str, Any], on_chip: bool) -> Expansion:
    """Create and wire the processes. `inputs` has the port that drives each input."""
    groups, senders, blocks = plan_expansion(circuit)
    forget = registers.DV_FORGET_ON_CHIP if on_chip else registers.DV_FORGET
    lifs = [_lif(circuit, group.neurons, forget) for group in groups]
    ports = [lif.s_out for lif in lifs] + [inputs[port] for port in circuit.inputs]

    connections = []
    for block in blocks:
        group = groups[block.group]
        # Code that ran on a chip gives all the connections into a LIF one longest delay.
        longest = group.longest_delay if on_chip else int(block.synapses.delay.max(initial=1))
        shape = len(group.neurons), len(senders[block.sender])
        connections.append(_connection(block, shape, longest - 1))
        ports[block.sender].connect(connections[-1].s_in)
        connections[-1].a_out.connect(lifs[block.group].a_in)
    return Expansion(list(zip(lifs, senders, strict=False)), connections)


def _lif(circuit: Circuit, neurons: np.ndarray, forget: int) -> LIF:
    return LIF(
        shape=(len(neurons),),
        du=registers.DU,
        dv=int(registers.voltage_decay(circuit, forget)[neurons[0]]),
        vth=registers.VTH,
        bias_mant=registers.bias_mantissa(circuit)[neurons],
        bias_exp=registers.BIAS_EXP,
    )


def _connection(block: Block, shape: tuple[int, int], max_delay: int) -> Dense | Sparse:
    source, target, weight, delay = block.synapses
    prompt, delayed = (Dense, DelayDense) if block.dense else (Sparse, DelaySparse)

    def matrix(values: np.ndarray) -> Any:
        sparse = csr_matrix((values, (target, source)), shape)
        return sparse.toarray() if block.dense else sparse

    exponent = registers.HEAVY_EXP if block.heavy else 0
    weights = matrix((weight.astype(int) >> exponent) * registers.WEIGHT_SCALE)
    common = {"weights": weights, "weight_exp": exponent, "sign_mode": SignMode.MIXED}
    if max_delay == 0:
        return prompt(**common)
    delays = matrix(delay.astype(int) - 1)  # a connection takes one tick by itself
    return delayed(delays=delays, max_delay=max_delay, **common)
