"""Wire the nodes of a graph one after another, and the output ports behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from lava_binops.circuits.numbers import Bits
from lava_binops.compiler.graph import Graph, Node
from lava_binops.compiler.lowering.placer import Placer, Slots, Spikes
from lava_binops.compiler.lowering.templates import Form, ResultSpec, Templates
from lava_binops.compiler.operations.arithmetic import Add
from lava_binops.compiler.passes import CLOSED, Work
from lava_binops.compiler.table import Table
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.signals import NODE, TICK, WEIGHT, Signal, resized
from lava_binops.netlist.wiring import OUTPUT
from lava_binops.progress import progress_bar
from lava_binops.words import bits_for

AnyPlacer = TypeVar("AnyPlacer", bound=Placer, covariant=True)


class Body(Generic[AnyPlacer]):
    """The neurons that carry each element so far.

    `room` says how tall a sum each element may stay. `templates` may be kept from an earlier try.
    """

    def __init__(
        self, graph: Graph, placer: AnyPlacer, room: np.ndarray, templates: Templates | None = None
    ) -> None:
        self.graph, self.placer, self.forms = graph, placer, Table[Form]()
        self.ticks: dict[int, tuple[int, int]] = {}  #: when each step starts and ends
        self.lanes: dict[int, int] = {}  #: of each step that is a folded layer
        self._room, self._templates = room.copy(), templates or Templates(placer.wiring.name)
        for value, element in graph.constants.items():
            if room[element] >= 0:
                self.forms.put(np.array([element]), Form.of(Bits.constant(value))[0])
        # Spans that differ only in their slopes are alike from here on.
        numbers: dict[tuple[int, int], int] = {}
        ranges = [numbers.setdefault(span.ends, len(numbers)) for span in graph.spans.kinds]
        self._ranges, self._range_of = list(numbers), np.array(ranges)[graph.spans.kind_of]

    def assign(
        self,
        elements: np.ndarray,
        low: int,
        high: int,
        slots: np.ndarray,
        tick: int = 0,
        inverted_sign: bool = False,
    ) -> None:
        """Say that each element's word is a row of `slots`, which spike at `tick`."""
        word = [Signal.spike(place, tick) for place in range(slots.shape[1])]
        if inverted_sign:
            word[-1] = 1 - word[-1]
        elif low >= 0:
            word.append(Signal.of(0))
        form, places = Form.of(Bits.of(word, low, high))
        self.forms.put(elements.ravel(), form, slots[:, places])

    def receive(self, inputs: Sequence[np.ndarray]) -> None:
        """Say that the elements of each input arrive on the placer's ports."""
        for elements, lines in zip(inputs, self.placer.ports, strict=False):
            span = self.graph.span(elements)
            self.assign(elements, *span.ends, lines[:-1].reshape(-1, span.bits))

    def wire(self, work: Work, labels: Mapping[int, str]) -> None:
        with progress_bar(f"Building {self.placer.wiring.name}") as progress:
            for node, rows in work:
                self.apply(node, rows, labels[node.step])
                progress(1 / len(work))

    def apply(self, node: Node, rows: np.ndarray, label: str) -> None:
        self._wire(node, rows, label)

    def close(self, elements: np.ndarray, node: Node, label: str) -> None:
        """Give those elements that are open sums their carries, as a part of `node`."""
        elements = np.unique(elements)
        if len(sums := elements[self.is_open(elements), None]):
            self._room[sums] = CLOSED
            closing = replace(node, operation=Add(), operands=sums, results=sums)
            self._wire(closing, np.arange(len(sums)), label)

    def is_open(self, elements: np.ndarray) -> np.ndarray:
        kinds = self.forms.kind_of[elements]
        return np.array([self.forms.kinds[kind].sum is not None for kind in kinds], bool)

    def _wire(self, node: Node, rows: np.ndarray, label: str) -> None:
        results = node.results[rows]
        wishes = np.hstack([self._range_of[results], self._room[results]])
        for group in self.forms.groups(node.operands[rows], wishes):
            operands = [
                (self.forms.kinds[k], own)
                for k, own in zip(group.kinds, group.columns, strict=True)
            ]
            ranges, rooms = wishes[group.rows[0]].reshape(2, -1).tolist()
            wanted = [
                ResultSpec(self._ranges[n], room) for n, room in zip(ranges, rooms, strict=True)
            ]
            template = self._templates.get(node.operation, operands, wanted)
            start = end = _ready(group.slots, template.ticks)
            for column, slots in self.placer.place(template, group.slots, label).items():
                form = template.results[column][0]
                self.forms.put(results[group.rows, column], form, slots)
                end = max(end, _ready(slots, np.array(form.ticks, np.int64)))
            self.note_ticks(node, start, end)

    def note_ticks(self, node: Node, start: int, end: int) -> None:
        first, last = self.ticks.get(node.step, (start, end))
        self.ticks[node.step] = min(first, start), max(last, end)

    def spikes(self, elements: np.ndarray, bits: int) -> Spikes:
        """The bits of closed elements, along one more axis."""
        spikes = Spikes(*np.zeros((4, elements.size, bits), np.int64))
        for rows, form, slots in self.forms.by_kind(elements.ravel()):
            nodes, times = Slots.unpack(slots)
            number = form.on(np.arange(len(form.ticks)))
            assert isinstance(number, Bits)
            for place, bit in enumerate(resized(number.word, bits)):
                spikes.offset[rows, place] = bit.offset
                for term in bit.terms:
                    spikes.node[rows, place] = nodes[:, term[NODE]]
                    spikes.tick[rows, place] = times[:, term[NODE]] + term[TICK]
                    spikes.sign[rows, place] = term[WEIGHT]
        return Spikes(*(array.reshape(*elements.shape, bits) for array in spikes))

    def drive(self, neurons: np.ndarray, bits: Spikes, tick: int) -> None:
        """Give each neuron its bit, as an input of 1 or 0 at `tick`."""
        self.placer.wiring.connect(bits.node, neurons, bits.sign, tick - bits.tick)
        self.placer.wiring.connect(self.placer.strobe, neurons, bits.offset, tick)

    def output(self, ports: Mapping[str, np.ndarray]) -> tuple[np.ndarray, int]:
        """Add the output neurons of all ports, and return them and their tick."""
        strobe = Spikes(*np.array([[0], [0], [0], [1]]))
        parts = []
        for elements in ports.values():
            bits = self.spikes(elements.ravel(), bits_for(*self.graph.span(elements).ends))
            parts += [Spikes(*map(np.ravel, bits)), strobe]
        lines = self.placer.isolated(Spikes(*map(np.concatenate, zip(*parts, strict=True))))
        latency = 1 + int(lines.tick.max())
        neurons = self.placer.wiring.neurons(OUTPUT, len(lines.node))
        self.drive(neurons, lines, latency)
        return neurons, latency

    def timing(self, latency: int) -> Timing:
        return Timing(latency, self.placer.interval, max(latency, self.placer.settle))


def _ready(slots: np.ndarray, ticks: np.ndarray) -> int:
    """When the first row of slots has all its spikes."""
    return int((Slots.unpack(slots).time + ticks).max(axis=1, initial=0).min())
