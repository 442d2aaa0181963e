"""What a chip must hold for a circuit: the groups and blocks that it really expands to."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.compose import population_name
from lava_binops.netlist.layout import NeuronGroup, plan_expansion
from lava_binops.words import Format

_SAMPLE_NEURONS = 400_000
_SAMPLE_SYNAPSES = 3_000_000


class Contents(NamedTuple):
    """Of very many copies, only the first are written out, and they stand for all."""

    circuit: Circuit  #: flat
    copies: int  #: that were written out
    scale: float  #: all the copies, over those
    groups: list[NeuronGroup]
    sparse: csr_matrix  #: how many synapses of sparse blocks lead to each neuron from each node
    dense: csr_matrix  #: the same for the entries of dense blocks, zeros included

    @property
    def zeros(self) -> int:
        """What dense blocks store beyond the circuit's synapses, in all the copies."""
        stored = int(self.sparse.sum()) + int(self.dense.sum())
        return round((stored - self.circuit.synapses.size) * self.scale)


def contents_of(circuit: Circuit) -> Contents:
    room = min(_SAMPLE_NEURONS // circuit.neurons, _SAMPLE_SYNAPSES // (circuit.synapses.size + 1))
    copies = min(circuit.copies, max(1, room))
    flat = _first_copies(circuit, copies)
    groups = []
    pairs: dict[bool, list[np.ndarray]] = {False: [], True: []}
    for part, number in _parts(circuit, copies, flat):
        layout = plan_expansion(part)
        groups += [group._replace(neurons=number[group.neurons]) for group in layout.groups]
        for block in layout.blocks:
            targets, sources = (number[layout.senders[end]] for end in (block.group, block.sender))
            if block.dense:
                ends = np.repeat(targets, len(sources)), np.tile(sources, len(targets))
            else:
                ends = targets[block.synapses.target], sources[block.synapses.source]
            pairs[block.dense].append(np.array(ends))

    def counts(dense: bool) -> csr_matrix:
        target, source = np.hstack([np.zeros((2, 0), np.int32), *pairs[dense]])
        ones = np.ones(len(target), np.int32)
        return csr_matrix((ones, (target, source)), (flat.neurons, flat.nodes))

    return Contents(flat, copies, circuit.copies / copies, groups, counts(False), counts(True))


def _first_copies(circuit: Circuit, copies: int) -> Circuit:
    """A flat circuit of only so many of the copies."""
    if copies >= circuit.copies:
        return circuit.flat()

    def narrowed(format_: Format) -> Format:
        return replace(format_, shape=(format_.size // circuit.copies * copies,))

    switches = np.unpackbits(circuit.switch_bits, axis=1, count=copies, bitorder="little")
    return replace(
        circuit,
        inputs={port: narrowed(format_) for port, format_ in circuit.inputs.items()},
        outputs={port: narrowed(format_) for port, format_ in circuit.outputs.items()},
        copies=copies,
        switch_bits=np.packbits(switches, axis=1, bitorder="little"),
    ).flat()


def _parts(circuit: Circuit, copies: int, flat: Circuit) -> Iterator[tuple[Circuit, np.ndarray]]:
    """Yield each flat circuit that expands by itself, and the number of its nodes in `flat`."""
    if not circuit.parts:
        yield flat, np.arange(flat.nodes, dtype=np.int32)
    parts = {label: _first_copies(part, copies) for label, part in circuit.parts.items()}
    neurons, lines = {}, dict(flat.input_nodes)
    for label, part in parts.items():
        neurons[label] = np.empty(part.neurons, np.int32)
        for name in part.population_names:
            neurons[label][part.neurons_of(name)] = flat.neurons_of(population_name(label, name))
        lines[label] = neurons[label][part.output_neurons]
    for label, part in parts.items():
        inputs = [lines[circuit.wires[label, port]] for port in part.inputs]
        yield part, np.concatenate([neurons[label], *inputs])
