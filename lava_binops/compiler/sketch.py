"""The gates on which one operation is wired, once, for the lowering to repeat."""

from itertools import islice

import numpy as np

from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.signals import NODE, TICK, WEIGHT, Signal, Word
from lava_binops.netlist.wiring import OUTPUT, Draft

_FEW = 4  # terms, up to which it pays to look for a neuron that can be spared


class Sketch(Gates):
    """Gates with a strobe on node 0 and `lines` more nodes, which spare every neuron they can.

    `interval` and `settle` are the greatest among the circuits that were embedded.
    """

    def __init__(self, name: str, lines: int) -> None:
        super().__init__(name)
        self.strobe = Signal.spike(self.wiring.spike_input("s_in", 1 + lines)[0], 0)
        self.interval, self.settle = 1, 0
        self._known: dict[tuple[object, ...], Signal] = {}

    def at_least(
        self, signal: Signal, threshold: int, population: str, unit: Signal | None = None
    ) -> Signal:
        if len(signal.terms) > _FEW or not signal.low < threshold <= signal.high:
            return super().at_least(signal, threshold, population, unit)
        merged: dict[tuple[int, int], int] = {}
        for node, tick, weight in signal.terms.tolist():
            merged[node, tick] = merged.get((node, tick), 0) + weight
        terms = sorted((spike, weight) for spike, weight in merged.items() if weight)
        needed = threshold - signal.offset
        if len(terms) < 2:  # the answer is a constant, that spike, or its absence
            silent, spiking = needed <= 0, needed <= sum(weight for _, weight in terms)
            if silent == spiking:
                return Signal.of(int(silent))
            spike = Signal.spike(*terms[0][0])
            return spike if spiking else 1 - spike
        key = needed, *terms
        if key not in self._known:
            self._known[key] = super().at_least(signal, threshold, population, unit)
        return self._known[key]

    def embed(self, circuit: Circuit, bits: Word) -> list[list[Word]]:
        """Add a whole flat circuit, fed with the bits of its input words, port after port.

        Return the words of each of its output ports.
        """
        assert circuit.timing
        lines: Word = []
        unread = iter(bits)
        for format_ in circuit.inputs.values():
            lines += [*islice(unread, format_.lines - 1), self.strobe]
        spikes = np.array([self._one_spike(line).terms[0] for line in lines])
        start = int(spikes[:, TICK].max())

        silent = circuit.neurons + np.flatnonzero([line.high == 0 for line in lines])
        draft = Draft.of(circuit)
        draft = draft._replace(
            synapses=draft.synapses.select(~np.isin(draft.synapses.source, silent))
        )
        [neurons] = self.wiring.stamp(
            draft,
            spikes[None, :, NODE],
            start - spikes[None, :, TICK],
            lambda population: "result" if population == OUTPUT else population,
        )
        self.interval = max(self.interval, circuit.timing.interval)
        self.settle = max(self.settle, start + circuit.timing.settle)
        ready = start + circuit.timing.latency
        return [
            [
                [Signal.spike(node, ready) for node in word]
                for word in neurons[nodes[:-1]].reshape(-1, circuit.outputs[port].bits).tolist()
            ]
            for port, nodes in circuit.output_nodes.items()
        ]

    def _one_spike(self, bit: Signal) -> Signal:
        """A node that fires for a set bit. The strobe stands in for a constant."""
        if bit.low == bit.high:
            return self.strobe
        return bit if bit.terms[0, WEIGHT] == 1 else self.neuron(bit, 1, "bit")
