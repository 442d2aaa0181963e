"""Wire neurons and synapses by the array, and finish them into a legal `Circuit`."""

import math
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from lava_binops.errors import BadValueError, IllegalCircuitError
from lava_binops.netlist.circuit import Circuit, Leak, Synapses, Timing, require_size
from lava_binops.netlist.registers import MAX_DELAY, MAX_INPUT, check_legal
from lava_binops.netlist.synapse_store import (
    SynapseStore,
    narrowed,
    reachable,
    renumbered,
    split_weights,
)
from lava_binops.words import Format

OUTPUT = "output"
_LINE = -1  # the population of an input line


class Draft(NamedTuple):
    """A piece of a circuit that is built once, for `Wiring.stamp` to repeat.

    Its nodes are numbered as a circuit's are: the neurons first, then the lines that drive them,
    and last the `shared` nodes. Its delays may be of any length.
    """

    traits: np.ndarray  #: a row (population, rank, threshold, leak) for each neuron
    population_names: tuple[str, ...]
    synapses: Synapses
    shared: np.ndarray = np.zeros(0, np.int32)  #: nodes of its wiring that drive every stamp

    @classmethod
    def of(cls, circuit: Circuit) -> "Draft":
        """The draft of a flat circuit."""
        rank = np.zeros(circuit.neurons, np.int64)
        traits = np.column_stack([circuit.population, rank, circuit.threshold, circuit.leak])
        return cls(traits, circuit.population_names, circuit.synapses)


class Mark(NamedTuple):
    """How far a `Wiring` had come at some moment."""

    nodes: int = 0
    runs: int = 0
    stamps: int = 0
    synapses: tuple[int, int] = (0, 0)


START = Mark()


class Wiring:
    """One of `copies` equal circuits under construction.

    Weights and delays may exceed Loihi's: a large weight becomes several synapses, and a long
    delay passes through relay neurons. Into a neuron whose voltage halves, a large weight takes
    only two synapses, of which one is heavy. Neurons that cannot affect the output are dropped.
    """

    def __init__(self, name: str, copies: int = 1) -> None:
        self.name = name
        self.copies = copies
        self._inputs: dict[str, Format] = {}
        self._input_nodes: list[np.ndarray] = []
        self._populations: dict[str, int] = {}
        # Five numbers for each run of like nodes: count, population, rank, threshold, leak
        self._runs = array("q")
        self._stamped: list[tuple[np.ndarray, np.ndarray]] = []  # nodes, and their draft's traits
        self._synapses = SynapseStore()
        self._switches: list[Synapses] = []
        self._switch_bits: list[np.ndarray] = []
        self._node_count = self._neuron_count = self._synapse_count = 0

    def input(self, port: str, format_: Format) -> np.ndarray:
        """Add an input port, and return the nodes of this copy's lines."""
        if port in self._inputs:
            raise BadValueError(f"{self.name} has a port {port!r} already. Choose another name.")
        self._inputs[port] = format_
        self._input_nodes.append(self._add(format_.share(self.copies).lines, _LINE))
        return self._input_nodes[-1]

    def spike_input(self, port: str, *shape: int) -> np.ndarray:
        """Add a port of plain spikes, whose lines have `shape` in each copy."""
        return self.input(port, Format.spikes(math.prod(shape) * self.copies)).reshape(shape)

    def neurons(
        self,
        population: str,
        count: int = 1,
        threshold: int = 1,
        *,
        leak: Leak = Leak.ALL,
        rank: int = 0,
    ) -> np.ndarray:
        """Add neurons, and return their nodes. A population is ordered by `rank`."""
        return self._add(count, self._index(population), rank, threshold, leak)

    def neurons_with(self, population: str, traits: Sequence[tuple[int, int]]) -> int:
        """Add a neuron for each (rank, threshold), and return the first of their nodes."""
        first, index = self._node_count, self._index(population)
        runs: list[int] = []
        for rank, threshold in traits:
            runs += 1, index, rank, threshold, Leak.ALL
        self._runs.fromlist(runs)
        self._node_count += len(traits)
        self._neuron_count += len(traits)
        require_size(self.name, self._neuron_count, self._synapse_count)
        return first

    def _index(self, population: str) -> int:
        return self._populations.setdefault(population, len(self._populations))

    def _add(
        self, count: int, population: int, rank: int = 0, threshold: int = 0, leak: int = 0
    ) -> Any:
        self._node_count += count
        self._neuron_count += count if population != _LINE else 0
        lines = self._node_count - self._neuron_count  # each is there to have a synapse
        require_size(self.name, self._neuron_count, max(self._synapse_count, lines))
        self._runs.extend((count, population, rank, threshold, leak))
        return np.arange(self._node_count - count, self._node_count, dtype=np.int32)

    def connect(
        self, source: Any, target: Any, weight: Any = 1, delay: Any = 1, lags: Sequence[int] = (0,)
    ) -> None:
        """Add a synapse for each element of the arguments, broadcast against each other.

        With several `lags`, each leads to as many neurons from `target` on, that much later.
        """
        self._synapse_count += np.broadcast(source, target, weight, delay).size * len(lags)
        require_size(self.name, self._neuron_count, self._synapse_count)
        synapses = _broadcast(source, target, weight, delay)
        if (heaviest := np.abs(synapses.weight).max(initial=0)) > MAX_INPUT:
            raise IllegalCircuitError(
                f"{self.name} is not legal on Loihi: it has a weight of {heaviest}, and a neuron "
                f"can sum at most {MAX_INPUT} on one tick. Add large multiples with BitHeap."
            )
        self._synapses.add(synapses._replace(weight=synapses.weight.astype(np.int16)), lags)

    def funnel(
        self, source: np.ndarray, target: np.ndarray, delay: np.ndarray, population: str
    ) -> None:
        """Connect nodes whose spikes never reach a target together, so that they share relays."""
        target, delay, long = target.copy(), delay.copy(), delay > MAX_DELAY
        target[long], delay[long], links = self._chains(target[long], delay[long], population)
        self.connect(links.target, links.source, delay=MAX_DELAY)
        self.connect(source, target, delay=delay)

    def switch(
        self, source: Any, target: Any, weight: int, delay: int, present: np.ndarray
    ) -> None:
        """Add a synapse from a shared neuron, in the copies where `present`."""
        synapse = _broadcast(source, target, weight, delay)
        self._switches.append(synapse._replace(weight=synapse.weight.astype(np.int8)))
        self._switch_bits.append(np.packbits(present.astype(bool), bitorder="little"))

    def mark(self) -> Mark:
        return Mark(self._node_count, len(self._runs), len(self._stamped), self._synapses.mark())

    def draft(
        self, keep: np.ndarray, since: Mark = START, lines: np.ndarray | None = None
    ) -> tuple[Draft, Callable[[np.ndarray], np.ndarray]]:
        """Draft the neurons that were added `since` a mark, and that the nodes `keep` depend on.

        Its `lines` are by default the input ports. Also return what gives nodes their numbers in
        the draft, or -1 if they were left out.
        """
        first, traits, store = (
            since.nodes,
            self._traits(since),
            self._synapses.since(since.synapses),
        )
        synapses = Synapses.join([*store.legal(), self._split_weights(since)])
        inner = synapses.select(synapses.source >= first)
        edges = inner.target - first, inner.source - first
        needed = reachable(keep[keep >= first] - first, [edges], len(traits))
        needed &= traits[:, 0] != _LINE
        source, target, weight, delay = synapses.select(needed[synapses.target - first])
        ports = self._input_nodes if lines is None else [lines]
        own = np.concatenate([first + np.flatnonzero(needed), *ports])
        shared = np.setdiff1d(source[source < first], own) if first else own[:0]
        number = _numbering(np.concatenate([own, shared]))
        synapses = Synapses(number(source), number(target), weight, delay.astype(np.int32))
        return Draft(traits[needed], tuple(self._populations), synapses, shared), number

    def stamp(
        self,
        draft: Draft,
        lines: np.ndarray,
        lags: np.ndarray | None = None,
        rename: Callable[[str], str] = str,
    ) -> np.ndarray:
        """Add a draft once for each row of `lines`, which holds the nodes that drive it.

        `lags` has more delay for each of those. Return the new neurons, a row for each stamp.
        """
        count, size = len(lines), len(draft.traits)
        self._synapse_count += count * draft.synapses.size
        neurons = self._add(count * size, 0).reshape(count, size)
        traits = draft.traits.copy()
        indices = [self._index(rename(name)) for name in draft.population_names]
        traits[:, 0] = np.array(indices, np.int64)[traits[:, 0]]
        self._stamped.append((neurons, traits))

        source, target, weight, delay = draft.synapses
        shared = np.tile(draft.shared, (count, 1))
        nodes = np.hstack([neurons, lines.astype(np.int32), shared.astype(np.int32)])
        delays = np.tile(delay.astype(np.int32), (count, 1))
        if lags is not None:
            delays += np.hstack([np.zeros_like(neurons), lags.astype(np.int32)])[:, source]
        self._synapses.add(
            Synapses(
                nodes.take(source, axis=1).ravel(),
                nodes.take(target, axis=1).ravel(),
                np.tile(weight, count),
                delays.ravel(),
            )
        )
        return neurons

    def _traits(self, since: Mark) -> np.ndarray:
        """A row (population, rank, threshold, leak) for each node."""
        runs = np.array(self._runs[since.runs :], np.int64).reshape(-1, 5)
        traits = np.repeat(runs[:, 1:], runs[:, 0], axis=0)
        for neurons, stamped in self._stamped[since.stamps :]:
            traits[neurons - since.nodes] = stamped
        return traits

    def sizes(self) -> np.ndarray:
        """For each node, its neurons with the relays that it will need, and its input synapses."""
        illegal, neuron = self._synapses.illegal(), self._traits(START)[:, 0] != _LINE
        sizes = np.zeros((2, self._node_count), np.int64)
        np.maximum.at(sizes[0], illegal.source, (illegal.delay.astype(np.int64) - 1) // MAX_DELAY)
        for batch in chain(self._synapses.legal(), [illegal]):
            sizes[1] += np.bincount(batch.target, minlength=self._node_count)
        return np.column_stack([sizes[0] + neuron, sizes[1]])

    def finish(
        self,
        output: np.ndarray,
        formats: Format | Mapping[str, Format],
        timing: Timing | None = None,
    ) -> Circuit:
        """Make the circuit whose output ports have the neurons `output`, one a line."""
        outputs = {"s_out": formats} if isinstance(formats, Format) else dict(formats)
        ends = np.cumsum([format_.share(self.copies).lines for format_ in outputs.values()])
        strobes = ends[[format_.strobed for format_ in outputs.values()]] - 1
        mended = self._relay(self._split_weights(START))
        switches = Synapses.join(self._switches)
        switch_bits = np.array(self._switch_bits, np.uint8).reshape(-1, -(-self.copies // 8))
        population, rank, threshold, leak = self._traits(START).T

        needed = self._needed(output, [mended, switches], population != _LINE)
        neurons = np.flatnonzero(needed & (population != _LINE))
        neurons = neurons[np.lexsort((rank[neurons], population[neurons]))]
        order = np.concatenate([neurons, *self._input_nodes])
        number = np.full(self._node_count, -1, np.int32)
        number[order] = np.arange(len(order))
        mended = narrowed(mended)
        batches, most = chain(self._synapses.legal(), [mended]), self._synapses.legal_size
        synapses = renumbered(batches, most + mended.size, number, mended.weight.dtype)

        present, population = np.unique(population[neurons], return_inverse=True)
        names = list(self._populations)
        circuit = Circuit(
            name=self.name,
            inputs=dict(self._inputs),
            outputs=outputs,
            timing=timing,
            threshold=threshold[neurons],
            leak=leak[neurons].astype(np.int8),
            population=population.astype(np.int32),
            population_names=tuple(names[index] for index in present),
            synapses=synapses,
            output_neurons=number[output],
            copies=self.copies,
            shared=self._shared(mended, switches, np.delete(output, strobes))[neurons],
            switches=renumbered([narrowed(switches)], switches.size, number, np.int8),
            switch_bits=switch_bits[needed[switches.target]],
        )
        check_legal(circuit)
        return circuit.flat() if self.copies == 1 else circuit

    def finish_spikes(self, output: np.ndarray) -> Circuit:
        """Make a circuit whose output is plain spikes."""
        return self.finish(output.ravel(), Format.spikes(output.size * self.copies))

    def _needed(self, output: np.ndarray, more: list[Synapses], neuron: np.ndarray) -> np.ndarray:
        """Mark the neurons that can affect the output, through legal synapses and `more`."""

        def edges() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for source, target, _, _ in chain(self._synapses.legal(), more):
                inner = neuron.take(source)  # the search can skip the many from input lines
                yield target[inner], source[inner]

        return reachable(output, edges(), self._node_count)

    def _split_weights(self, since: Mark) -> Synapses:
        """The synapses that Loihi could not hold as they were, with weights that it can."""
        synapses = self._synapses.since(since.synapses).illegal()
        if not synapses.heavy.any():
            return synapses._replace(weight=synapses.weight.astype(np.int8))
        halves = self._traits(since)[:, -1] == Leak.HALF
        return split_weights(synapses, halves[synapses.target - since.nodes])

    def _relay(self, synapses: Synapses) -> Synapses:
        """Route long delays through one chain of relay neurons a source."""
        source, _, _, delay = synapses
        long = np.flatnonzero(delay > MAX_DELAY)
        if not len(long):
            return synapses
        source[long], delay[long], links = self._chains(source[long], delay[long], "relay")
        return Synapses.join([synapses, links._replace(weight=links.weight.astype(np.int8))])

    def _chains(
        self, ends: np.ndarray, delay: np.ndarray, population: str
    ) -> tuple[np.ndarray, np.ndarray, Synapses]:
        """Add a chain of relays at each end of some long delays.

        Return the relay for each delay, what is left of the delay, and links away from the ends.
        """
        hops = (delay - 1) // MAX_DELAY
        distinct, chain = np.unique(ends, return_inverse=True)
        lengths = np.zeros(len(distinct), np.int64)
        np.maximum.at(lengths, chain, hops)
        relays = self.neurons(population, int(lengths.sum()))
        heads = lengths.cumsum() - lengths
        previous = relays - 1
        previous[heads] = distinct
        links = _broadcast(previous, relays, 1, MAX_DELAY)
        return relays[heads[chain] + hops - 1], delay - hops * MAX_DELAY, links

    def _shared(self, mended: Synapses, switches: Synapses, data: np.ndarray) -> np.ndarray:
        """Find the nodes that behave alike in every copy."""
        if self.copies == 1:
            return np.zeros(self._node_count, bool)
        lines = [
            nodes[: len(nodes) - format_.strobed]
            for nodes, format_ in zip(self._input_nodes, self._inputs.values(), strict=True)
        ]
        private = np.concatenate([*lines, switches.target, data])
        batches = chain(self._synapses.legal(), [mended, switches])
        edges = ((batch.source, batch.target) for batch in batches)
        return ~reachable(private, edges, self._node_count)


def _numbering(nodes: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """What gives the position of a node among `nodes`, or -1."""
    order = np.argsort(nodes, kind="stable").astype(np.int32)
    ascending, order = np.append(nodes[order], -1), np.append(order, np.int32(-1))

    def number(wanted: np.ndarray) -> np.ndarray:
        at = np.searchsorted(ascending[:-1], wanted)
        return np.where(ascending[at] == wanted, order[at], -1).astype(np.int32)

    return number


def _broadcast(source: Any, target: Any, weight: Any, delay: Any) -> Synapses:
    source, target, weight, delay = np.broadcast_arrays(source, target, weight, delay)
    return Synapses(
        source.astype(np.int32).ravel(),
        target.astype(np.int32).ravel(),
        weight.astype(np.int64).ravel(),
        delay.astype(np.int32).ravel(),
    )
