"""Where a circuit's words are, among its nodes and ticks."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from lava_binops.netlist.circuit import Circuit, Synapses
from lava_binops.proofs.integers import Arithmetic, Bitstring, Integer
from lava_binops.proofs.logic import FALSE, TRUE
from lava_binops.proofs.unrolling import Train


def word_nodes(circuit: Circuit, inputs: bool) -> list[list[int]]:
    """The nodes of each word of a flat circuit's inputs or outputs, port after port."""
    formats = circuit.inputs if inputs else circuit.outputs
    nodes = circuit.input_nodes if inputs else circuit.output_nodes
    return [
        word
        for port in formats
        for word in nodes[port][:-1].reshape(-1, formats[port].bits).tolist()
    ]


def strobes(ports: Mapping[str, np.ndarray]) -> list[int]:
    return [int(nodes[-1]) for nodes in ports.values()]


def input_spikes(do: Arithmetic, circuit: Circuit, words: Iterable[Integer]) -> dict[int, Train]:
    """The spikes of one item at tick 0."""
    spikes = {node: {0: TRUE} for node in strobes(circuit.input_nodes)}
    for nodes, x in zip(word_nodes(circuit, inputs=True), words, strict=True):
        spikes |= {node: {0: bit} for node, bit in zip(nodes, do.word(x, len(nodes)), strict=True)}
    return spikes


def output_words(circuit: Circuit, spikes: Mapping[int, Train]) -> list[Bitstring]:
    assert circuit.timing
    tick, words = circuit.timing.latency, word_nodes(circuit, inputs=False)
    return [[spikes.get(node, {}).get(tick, FALSE) for node in nodes] for nodes in words]


def some_copies(circuit: Circuit, count: int, first: int = 0) -> Circuit:
    """A flat circuit that has `count` of the copies, each with the switches of the `first`."""
    present = circuit.switch_bits[:, first // 8] >> first % 8 & 1 == 1
    shares = circuit.copies // count
    return replace(
        circuit,
        inputs={port: own.share(shares) for port, own in circuit.inputs.items()},
        outputs={port: own.share(shares) for port, own in circuit.outputs.items()},
        synapses=Synapses.join([circuit.synapses, circuit.switches.select(present)]),
        copies=count,
        switches=Synapses.join([]),
        switch_bits=circuit.switch_bits[:0],
    ).flat()
