"""The plan of the stock Lava processes that a circuit expands to.

Neurons are split into *groups*, each of which becomes a LIF process. Synapses are split into
*blocks*, each of which becomes a connection process. The expansion builds this plan, and the
placement counts it.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from lava_binops.netlist.circuit import Circuit, Leak, Synapses

# What we assume that the chip stores for one synapse.
WEIGHT_BITS = 8
DELAY_BITS = 6  # only into a group that has delays
INDEX_BITS = 13  # only in a sparse block: the target, among a Loihi 2 core's 8,192 neurons


class NeuronGroup(NamedTuple):
    """The neurons of one LIF process."""

    neurons: np.ndarray
    longest_delay: int  #: of the synapses into it

    @property
    def entry_bits(self) -> int:
        """The memory of one entry of a dense block into this group."""
        return WEIGHT_BITS + DELAY_BITS * (self.longest_delay > 1)


class Block(NamedTuple):
    """The synapses of one connection process, numbered within its sender and its group."""

    sender: int
    group: int
    synapses: Synapses
    dense: bool  #: whether the chip stores the whole matrix, with its zeros

    @property
    def heavy(self) -> bool:
        """A connection has one weight exponent, so either all its synapses are heavy, or none."""
        return bool(self.synapses.heavy.any())


class ExpansionPlan(NamedTuple):
    groups: list[NeuronGroup]  #: the output ports come first, in their order
    senders: list[np.ndarray]  #: the nodes of each group, and then of each input port
    blocks: list[Block]


def plan_expansion(circuit: Circuit) -> ExpansionPlan:
    """Lay out a flat circuit, taking no notice of its parts."""
    senders = _neuron_groups(circuit)
    lifs = len(senders)
    senders += circuit.input_nodes.values()
    sender_of, index = np.zeros((2, circuit.nodes), np.int32)
    for sender, nodes in enumerate(senders):
        sender_of[nodes], index[nodes] = sender, np.arange(len(nodes))

    groups, blocks = [], []
    for number, neurons in enumerate(senders[:lifs]):
        incoming = circuit.synapses.select(sender_of[circuit.synapses.target] == number)
        groups.append(NeuronGroup(neurons, int(incoming.delay.max(initial=1))))
        bits = groups[-1].entry_bits
        for sender, nodes in enumerate(senders):
            synapses = incoming.select(sender_of[incoming.source] == sender).renumber(index)
            heavy = synapses.heavy
            for layer in chain(_layers(synapses.select(~heavy)), _layers(synapses.select(heavy))):
                no_larger = len(neurons) * len(nodes) * bits <= layer.size * (bits + INDEX_BITS)
                blocks.append(Block(sender, number, layer, circuit.crossbars or no_larger))

    # Lava needs an input that the circuit ignores to lead somewhere too.
    ignored = set(range(lifs, len(senders))) - {block.sender for block in blocks}
    blocks += [Block(sender, 0, Synapses.join([]), circuit.crossbars) for sender in sorted(ignored)]
    return ExpansionPlan(groups, senders, blocks)


def _neuron_groups(circuit: Circuit) -> list[np.ndarray]:
    """A chip has no virtual ports, so each output port gets its own LIF. So does each leak."""
    hidden = np.ones(circuit.neurons, bool)
    hidden[circuit.output_neurons] = False
    rest = (np.flatnonzero(hidden & (circuit.leak == leak)) for leak in Leak)
    return [*circuit.output_nodes.values(), *filter(len, rest)]


def _layers(synapses: Synapses) -> Iterator[Synapses]:
    """Deal synapses out so that no layer joins a pair of neurons twice, as no process can."""
    while synapses.size:
        pairs = synapses.target.astype(np.int64) << 32 | synapses.source
        first = np.zeros(synapses.size, bool)
        first[np.unique(pairs, return_index=True)[1]] = True
        yield synapses.select(first)
        synapses = synapses.select(~first)
