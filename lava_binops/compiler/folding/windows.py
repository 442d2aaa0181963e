"""Fold a window onto time: scan its image a pixel a beat, and read each tap through a delay.

All positions then have the same neurons at different times. `FoldingPlacer` sees that, and gives
every later operation one set of neurons for all of them.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from lava_binops.compiler.folding.gates import CARRY_TICKS
from lava_binops.compiler.folding.placer import FoldingPlacer
from lava_binops.compiler.graph import Graph, Node
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.lowering.placer import Slots
from lava_binops.compiler.operations.windows import Window
from lava_binops.compiler.passes import Work
from lava_binops.words import bits_for

Pitch = tuple[int, int]  #: the ticks from one row to the next, and from one column to the next

_MOST_OPERANDS = 3  # of an element-wise operation


def input_images(
    graph: Graph, work: Work, inputs: Sequence[np.ndarray]
) -> Iterator[tuple[Window, np.ndarray]]:
    """The images among the inputs, each with the first window that it leads to."""
    waiting = np.zeros(graph.size, bool)
    waiting[np.concatenate(inputs)] = True
    for node, _ in work:
        if not isinstance(window := node.operation, Window) or not waiting.any():
            continue
        # Channel by channel, since their constants may have led them through different nodes.
        channels = node.operands.reshape(window.image)[:, None]
        for image in chain.from_iterable(_same_places(graph, each) for each in channels):
            pixels = image[box(graph, image)]
            one_type = len(np.unique(graph.spans.kind_of[pixels])) == 1
            if waiting[pixels].all() and one_type and len(np.unique(pixels)) == pixels.size:
                waiting[pixels] = False
                yield window, pixels


def scan_input(body: Body[FoldingPlacer], window: Window, pixels: np.ndarray) -> None:
    _scan(body, window, pixels, pixels, "input")


def apply_window(body: Body[FoldingPlacer], node: Node, label: str) -> None:
    window = node.operation
    assert isinstance(window, Window)
    image = node.operands.reshape(window.image).copy()
    if not (pitch := _pitch(body, window, image)):
        pitch = _scan(body, window, *renumbered(body, image), label)
    times = _schedule(window, pitch)
    taps, results = window.taps(image).reshape(len(times), -1), node.results.reshape(len(times), -1)
    body.note_ticks(node, *_carry(body, taps, results, results[:1], times, label))


def renumbered(body: Body[FoldingPlacer], image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give an image spare elements for its pixels, as others may read those. Return old and new."""
    inside, spare = box(body.graph, image), len(body.forms.kind_of) + body.graph.size
    pixels = image[inside].copy()
    image[inside] = spare + np.arange(pixels.size).reshape(pixels.shape)
    return pixels, image[inside]


def _scan(
    body: Body[FoldingPlacer], window: Window, pixels: np.ndarray, scanned: np.ndarray, label: str
) -> Pitch:
    """Send an image through one word of neurons for each channel."""
    beat, (channels, height, width) = body.placer.beat, pixels.shape
    positions = window.positions[1]
    pitch = beat * max(width, -(-positions * window.stride[1] // window.stride[0])), beat
    pixels, scanned = (x.reshape(channels, -1).T for x in (pixels, scanned))
    _carry(body, pixels, scanned, pixels, _grid((height, width), pitch).ravel(), label)
    return pitch


def _carry(
    body: Body[FoldingPlacer],
    sources: np.ndarray,
    targets: np.ndarray,
    typical: np.ndarray,
    times: np.ndarray,
    label: str,
) -> tuple[int, int]:
    """Make each column of elements one word of neurons, with the range of that column of `typical`.

    `times` says how the rows follow each other. Return when the first bit comes, and leaves.
    """
    lows, highs = body.graph.ends(typical)
    ranges = list(zip(lows.min(axis=0), highs.max(axis=0), strict=True))
    widths = np.array([bits_for(*ends) for ends in ranges])
    bits = body.spikes(sources, int(widths.max()))
    spiking = bits.sign != 0
    late = (bits.tick - times[:, None, None])[spiking].max(initial=-times.min()) + CARRY_TICKS
    times = times + max(late, body.placer.rhythms.first_time - times.min())
    used = np.arange(widths.max()) < widths[:, None]
    neurons = np.zeros(used.shape, np.int64)
    neurons[used] = body.placer.router.carry(bits.select((slice(None), used)), times, label)
    for column, (own, width, ends) in enumerate(zip(neurons, widths, ranges, strict=True)):
        body.assign(targets[:, column], *ends, Slots(own[:width], times[:, None]).pack())
    return int(bits.tick[spiking].min(initial=times.min())), int(times.min())


def _pitch(body: Body[FoldingPlacer], window: Window, image: np.ndarray) -> Pitch | None:
    """The pitch of an image that is already scanned evenly, and slowly enough for the window."""
    node, tick, sign, _ = body.spikes(image, body.graph.span(image).bits)
    spiking = sign != 0
    down = np.diff(tick, axis=1)[spiking[:, 1:] & spiking[:, :-1]]
    across = np.diff(tick, axis=2)[spiking[:, :, 1:] & spiking[:, :, :-1]]
    column = int(across[0]) if len(across) else body.placer.beat
    pitch = int(down[0]) if len(down) else column * image.shape[2], column
    for facts in (node, tick - _grid(image.shape[1:], pitch)[:, :, None]):
        greatest = facts.max(axis=(1, 2), where=spiking, initial=-(2**62), keepdims=True)
        if (facts != greatest)[spiking].any():
            return None
    return pitch if (np.diff(np.sort(_schedule(window, pitch))) >= body.placer.beat).all() else None


def _schedule(window: Window, pitch: Pitch) -> np.ndarray:
    """The time of each of a window's positions, from that of the first."""
    return _grid(
        window.positions, (pitch[0] * window.stride[0], pitch[1] * window.stride[1])
    ).ravel()


def _grid(shape: tuple[int, ...], pitch: Pitch) -> np.ndarray:
    return np.arange(shape[0])[:, None] * pitch[0] + np.arange(shape[1]) * pitch[1]


def box(graph: Graph, image: np.ndarray) -> tuple[slice, ...]:
    """The part of an image inside its constant padding, which takes no time to scan."""
    _, rows, columns = np.nonzero(~graph.is_constant(image))
    return slice(None), slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)


def _same_places(graph: Graph, image: np.ndarray) -> Iterator[np.ndarray]:
    """An image, and all those that it was computed from element by element."""
    images, seen = [image], set()
    while images:
        image = images.pop()
        varying = ~graph.is_constant(image)
        if not varying.any() or image.tobytes() in seen:
            continue
        seen.add(image.tobytes())
        yield image
        if not (place := graph.producer(int(image[varying][0]))):
            continue
        node = place[0]
        rows = image[varying] - node.results[0, 0]
        elementwise = node.results.shape[1] == 1 and node.operands.shape[1] <= _MOST_OPERANDS
        if elementwise and rows.min() >= 0 and rows.max() < len(node.results):
            for operand in node.operands[rows].T:
                images.append(image.copy())
                images[-1][varying] = operand
