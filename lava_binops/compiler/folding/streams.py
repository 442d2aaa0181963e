"""Fold a function in the membrane design, where a word passes as a stream along one neuron.

A stream needs nothing new: it is a word whose slots have one node, and times a tick apart. So any
other operation can read it, through a gate for each bit.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from lava_binops.circuits.membrane.comparators import stream_bits
from lava_binops.circuits.membrane.layer import MembraneLayer, extreme
from lava_binops.compiler.folding import tiles, windows
from lava_binops.compiler.folding.body import FoldedBody, wire_folded
from lava_binops.compiler.folding.gates import CARRY_TICKS
from lava_binops.compiler.folding.placer import FoldingPlacer
from lava_binops.compiler.folding.tiles import Option, Tile
from lava_binops.compiler.graph import Graph, Node
from lava_binops.compiler.lowering.placer import Slots, Spikes, named
from lava_binops.compiler.lowering.templates import Templates
from lava_binops.compiler.operations.choices import Larger, Smaller
from lava_binops.compiler.operations.staircases import ComparatorProduct
from lava_binops.compiler.operations.windows import Window
from lava_binops.compiler.passes import Work
from lava_binops.compiler.table import equal_rows


class Scan(NamedTuple):
    """How an image passes by."""

    tile: Tile
    pitch: Tile  #: the ticks from a tile to the one below it, and to the one beside it

    def after(self, window: Window) -> "Scan":
        tile = tiles.lanes(self.tile, window.stride, window.positions)
        axes = zip(self.pitch, window.stride, tile, self.tile, strict=True)
        return Scan(tile, tuple(pitch * stride * new // old for pitch, stride, new, old in axes))

    def timetable(self, shape: Tile) -> tuple[np.ndarray, np.ndarray]:
        """The lane and the time of each pixel."""
        (down, row), (across, column) = map(np.divmod, np.indices(shape), self.tile)
        return row * self.tile[1] + column, down * self.pitch[0] + across * self.pitch[1]


class Layers:
    """What is known of a function's products before they are wired, kept from try to try."""

    def __init__(self, graph: Graph, work: Work) -> None:
        self._graph = graph
        self.of = cache(self._build)
        #: For each element, whether anything reads it as a stream, and whether anything as a word.
        self.read_as_stream, self.read_as_word = np.zeros((2, graph.size), bool)
        for node, rows in work:
            streams = isinstance(node.operation, Window) or is_layer(graph, node)
            (self.read_as_stream if streams else self.read_as_word)[node.operands[rows]] = True

    def _build(self, node: Node) -> MembraneLayer:
        lows, highs = self._graph.column_ends(node.operands)
        if isinstance(operation := node.operation, ComparatorProduct):
            return MembraneLayer.build(operation.matrix, lows, highs, operation.stairs)
        return extreme(min(lows), max(highs), isinstance(operation, Larger))


def is_layer(graph: Graph, node: Node) -> bool:
    """Whether a node can take streams as they are."""
    if isinstance(node.operation, (Larger, Smaller)):
        return graph.folded and bool((~graph.is_constant(node.operands)).all(axis=1).any())
    return isinstance(node.operation, ComparatorProduct)


class StreamedBody(FoldedBody):
    """Images pass by as streams, a tile a beat."""

    LEVELS = 3

    def __init__(
        self,
        graph: Graph,
        placer: FoldingPlacer,
        room: np.ndarray,
        templates: Templates,
        layers: Layers,
        option: Option,
    ) -> None:
        super().__init__(graph, placer, room, templates)
        self.layers, self.option = layers, option

    def scan_input(self, window: Window, pixels: np.ndarray) -> None:
        self._scan(window, self.option.tile, pixels, pixels, "input")

    def apply(self, node: Node, rows: np.ndarray, label: str) -> None:
        if isinstance(node.operation, Window):
            self._apply_window(node, node.operation, label)
        elif is_layer(self.graph, node) and self._meets_streams(node, rows):
            self._apply_layer(node, rows, label)
        else:
            super().apply(node, rows, label)
            self._stream_words(node.results[rows].ravel(), label)

    def _meets_streams(self, node: Node, rows: np.ndarray) -> bool:
        is_product = isinstance(node.operation, ComparatorProduct)
        if is_product and self.layers.read_as_stream[node.results[rows]].any():
            return True
        return self._is_folded(np.unique(node.operands[rows]))

    def _is_folded(self, elements: np.ndarray) -> bool:
        slots = (own for _, _, own in self.forms.by_kind(elements))
        return any((self.placer.rhythms.times_of(Slots.unpack(x).node) > 1).any() for x in slots)

    def _stream_words(self, elements: np.ndarray, label: str) -> None:
        """Stream those words that only layers read, which then need one gate in place of eight."""
        elements = elements[
            self.layers.read_as_stream[elements] > self.layers.read_as_word[elements]
        ]
        if len(elements) and self._is_folded(elements):
            ends = self.graph.span(elements).ends
            for rows, times in self._lanes(self._codes(elements[:, None], ends)):
                if len(np.unique(times)) == len(times) > 1:
                    own = elements[rows, None]
                    self._pass_on(own, own, ends, 0 * times, times, label)

    def _apply_window(self, node: Node, window: Window, label: str) -> None:
        image = node.operands.reshape(window.image).copy()
        ends = self.graph.span(image).ends
        if not (scan := self._scan_of(window, image)):
            tile = _fewest_lanes(window, self.option.beats)
            scan = self._scan(window, tile, *windows.renumbered(self, image), label)
        lane, times = (x.ravel() for x in scan.after(window).timetable(window.positions))
        taps, results = (x.reshape(len(times), -1) for x in (window.taps(image), node.results))
        self.note_ticks(node, *self._pass_on(taps, results, ends, lane, times, label))

    def _scan(
        self, window: Window, tile: Tile, pixels: np.ndarray, scanned: np.ndarray, label: str
    ) -> Scan:
        """Send an image through a stream for each channel and lane."""
        beat, (channels, *shape) = self.placer.beat, pixels.shape
        after = Scan(tile, (1, 1)).after(window)
        # A row of tiles must also leave the time for a row of the window's positions.
        needed = (
            -(-window.positions[1] // after.tile[1])
            * max(after.pitch[1], 1)
            / max(after.pitch[0], 1)
        )
        scan = Scan(tile, (beat * max(-(-shape[1] // tile[1]), math.ceil(needed)), beat))
        lane, times = (x.ravel() for x in scan.timetable(tuple(shape)))
        sources, targets = (x.reshape(channels, -1).T for x in (pixels, scanned))
        self._pass_on(sources, targets, self.graph.span(pixels).ends, lane, times, label)
        return scan

    def _scan_of(self, window: Window, image: np.ndarray) -> Scan | None:
        """How an image passes by, if it does so evenly, and slowly enough for the window."""
        inside = image[windows.box(self.graph, image)]
        channel = inside[(~self.graph.is_constant(inside)).sum(axis=(1, 2)).argmax()]
        node, tick, sign, _ = self.spikes(channel, self.graph.span(channel).bits)
        place = sign.any(axis=(0, 1)).argmax()
        node, tick, beat = node[..., place], tick[..., place], self.placer.beat
        if not sign[..., place].all() or (self.placer.rhythms.times_of(node) == 1).all():
            return None
        tile, pitch = [], []
        for nodes, ticks, length in zip(
            (node[:, 0], node[0]), (tick[:, 0], tick[0]), window.image[1:], strict=True
        ):
            again = np.flatnonzero(nodes == nodes[0])[1:]
            tile.append(int(again[0]) if len(again) else length * max(window.stride))
            pitch.append(int(ticks[again[0]] - ticks[0]) if len(again) else 0)
        scan = Scan(tuple(tile), tuple(pitch))
        lane, times = scan.timetable(node.shape)
        if len(np.unique([lane.ravel(), node.ravel(), (tick - times).ravel()], axis=1).T) > len(
            np.unique(lane)
        ):
            return None
        lane, times = (x.ravel() for x in scan.after(window).timetable(window.positions))
        order = np.lexsort((times, lane))
        return scan if (np.diff(times[order])[np.diff(lane[order]) == 0] >= beat).all() else None

    def _pass_on(
        self,
        sources: np.ndarray,
        targets: np.ndarray,
        ends: tuple[int, int],
        lane: np.ndarray,
        times: np.ndarray,
        label: str,
    ) -> tuple[int, int]:
        """Make each column of elements a stream in each lane. Return when it comes, and leaves."""
        codes = self._codes(sources, ends)
        first, times = self._due(codes, times)
        inverts = (codes.sign[..., -1] < 0) & (
            self.placer.rhythms.times_of(codes.node[..., -1]) == 1
        )
        times = times + CARRY_TICKS * inverts.any()
        for rows in equal_rows(lane[:, None]):
            own = codes.select(rows)
            if inverts[rows].any():  # the signs wait in one line, and one gate inverts them all
                node, tick, _, _ = own.select((..., -1))
                due = times[rows] + own.node.shape[-1] - 1 - CARRY_TICKS
                signs = Spikes(node, tick, 1 * inverts[rows], 0 * tick)
                line = self.placer.router.carry(signs, due, label)
                node[:], tick[:] = (
                    np.where(signs.sign, line, node),
                    np.where(signs.sign, due[:, None], tick),
                )
            nodes, lags = self.placer.router.streams(own, times[rows], label)
            self._make_room(stream_bits(*ends), times[rows], 0)
            self._assign_streams(targets[rows], ends, Slots(nodes, times[rows, None] - lags))
        return first, int(times.min())

    def _apply_layer(self, node: Node, needed: np.ndarray, label: str) -> None:
        layer, placer, lanes = self.layers.of(node), self.placer, 0
        codes, bits = self._codes(node.operands[needed], layer.inputs), stream_bits(*layer.results)
        for rows, times in self._lanes(codes):
            first, times = self._due(own := codes.select(rows), times)
            times, distinct, which = np.unique(times, return_index=True, return_inverse=True)
            nodes, lags = placer.router.streams(own.select(distinct), times, label)
            rhythm = self._make_room(layer.interval, times, layer.latency + layer.interval)
            keeper, delay = placer.rhythms.keepers(times[:1] - 1, np.array([rhythm]))
            lines, lags = np.append(nodes, keeper)[None], np.append(lags, delay)[None]
            streams = placer.wiring.stamp(layer.draft, lines, lags, named(label))[0, layer.outputs]
            starts = times - 1 + layer.latency
            every_bit = starts[:, None] - starts[0] + np.arange(bits)
            placer.rhythms.note(streams, placer.rhythms.number(every_bit), starts[0])
            self._assign_streams(
                node.results[needed[rows]], layer.results, Slots(streams, starts[which, None])
            )
            self.note_ticks(node, first, int(starts[0]))
            lanes += 1
        self.lanes[node.step] = max(self.lanes.get(node.step, 0), lanes)

    def _lanes(self, codes: Spikes) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the rows that read the same nodes, each with a time that orders them."""
        node, tick, sign, offset = (array.reshape(len(array), -1) for array in codes)
        for rows in equal_rows(node):
            ticks = tick[rows] * (sign[rows] != 0)
            lead = ticks[:, np.ptp(ticks, axis=0).argmax()]
            if (np.diff(np.sort(lead)) >= self.placer.beat).all():
                yield rows, lead
                continue
            # Some come together, so only those with the same waits can share neurons.
            waits = (ticks - lead[:, None]) * (sign[rows] != 0)
            for alike in equal_rows(np.hstack([waits, sign[rows], offset[rows]])):
                yield rows[alike], lead[alike]

    def _codes(self, elements: np.ndarray, ends: tuple[int, int]) -> Spikes:
        """The bits that stream for elements with this common range."""
        codes = self.spikes(elements, stream_bits(*ends))
        if ends[0] < 0:
            codes.sign[..., -1], codes.offset[..., -1] = (
                -codes.sign[..., -1],
                1 - codes.offset[..., -1],
            )
        return codes

    def _due(self, codes: Spikes, times: np.ndarray) -> tuple[int, np.ndarray]:
        """When the first spike comes, and the times, as much later as lets every bit be in time."""
        spiking, soonest = codes.sign != 0, self.placer.rhythms.first_time - times.min()
        late = codes.tick - np.arange(codes.tick.shape[-1]) - times[:, None, None]
        times = times + max(
            int(late.max(where=spiking, initial=soonest - CARRY_TICKS)) + CARRY_TICKS, soonest
        )
        return int(codes.tick.min(where=spiking, initial=times.min())), times

    def _make_room(self, interval: int, times: np.ndarray, settle: int) -> int:
        """Allow for neurons that take `interval` ticks at these times. Return their rhythm."""
        rhythm = self.placer.rhythms.number(times - times.min())
        self.placer.make_room(interval, np.array([rhythm]), int(times.max()) + settle)
        self.placer.interval = max(self.placer.interval, int(np.ptp(times)) + interval)
        return rhythm

    def _assign_streams(self, elements: np.ndarray, ends: tuple[int, int], first: Slots) -> None:
        """Say that elements stream from their `first` slots on, as codes for this common range."""
        bits, signed = stream_bits(*ends), ends[0] < 0
        slots = Slots(first.node[..., None], first.time[..., None] + np.arange(bits)).pack()
        elements, slots = elements.ravel(), slots.reshape(-1, bits)
        # What reads a word may rely on its own range. What reads a stream takes all its bits.
        known = np.minimum(elements, self.graph.size - 1)
        as_word = (self.layers.read_as_word[known] | self.graph.is_constant(known)) & (
            known == elements
        )
        whole = (-(1 << bits - 1), (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)
        self.assign(elements[~as_word], *whole, slots[~as_word], inverted_sign=signed)
        for rows, span, _ in self.graph.spans.by_kind(elements[as_word]):
            own = np.flatnonzero(as_word)[rows]
            self.assign(elements[own], *span.ends, slots[own], inverted_sign=signed)


def _fewest_lanes(window: Window, beats: int) -> Tile:
    """The smallest tile that passes an image in so many beats."""
    tile = [*window.stride]
    while (
        tiles.beats(
            window.positions, lanes := tiles.lanes(tuple(tile), window.stride, window.positions)
        )
        > beats
    ):
        tile[int(np.argmax(np.divide(window.positions, lanes)))] *= 2
    return tuple(tile)


def feeds_a_layer(graph: Graph, work: Work) -> bool:
    """Whether any product reads the results of another."""
    made = np.zeros(graph.size, bool)
    for node, _ in work:
        if isinstance(node.operation, ComparatorProduct):
            if made[node.operands].any():
                return True
            made[node.results] = True
    return False


def wire_streamed(
    graph: Graph,
    work: Work,
    room: np.ndarray,
    inputs: Sequence[np.ndarray],
    new_placer: Callable[[int, int], FoldingPlacer],
    interval: int | None,
) -> StreamedBody:
    """Wire with the best tile, or with the best that lets an input come every `interval` ticks."""
    layers, templates = Layers(graph, work), Templates(new_placer(1, 1).wiring.name)
    # The layers with the most positions need a beat each, and the others may have longer.
    products = [
        (len(rows), node) for node, rows in work if isinstance(node.operation, ComparatorProduct)
    ]
    most = max((count * node.results.shape[1] for count, node in products), default=0)
    beat = max(
        (
            layers.of(node).interval
            for count, node in products
            if 2 * count * node.results.shape[1] > most
        ),
        default=1,
    )
    choices = tiles.options(graph, work, beat)
    if interval is not None:  # the fewest lanes that will do
        choices.sort(key=lambda option: (-option.beats, option.price))

    def new_body(option: Option, beat: int) -> StreamedBody:
        placer = new_placer(beat, StreamedBody.LEVELS)
        return StreamedBody(graph, placer, room, templates, layers, option)

    fewest = min(option.beats for option in choices)
    for option in choices:
        if interval is None or option.beats == fewest or (option.beats - 1) * beat < interval:
            body = wire_folded(partial(new_body, option), work, inputs, beat)
            beat, reached = body.placer.beat, body.timing(0).interval
            if interval is None or reached <= interval or option.beats == fewest:
                break
    return body
