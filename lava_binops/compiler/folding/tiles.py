"""Choose how many pixels of an image pass by at once, each in a *lane* of neurons of its own.

The pixels of one beat form a *tile*. A stride divides the tile, so a layer with a quarter of the
positions has a quarter of the lanes, and all layers take about as long.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from lava_binops.compiler.graph import Graph
from lava_binops.compiler.operations.choices import Larger, Smaller
from lava_binops.compiler.operations.staircases import ComparatorProduct
from lava_binops.compiler.operations.windows import Window
from lava_binops.compiler.passes import Work
from lava_binops.netlist.registers import MAX_DELAY

Tile = tuple[int, ...]  #: its height and width

_SIDES = 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128
# Rough figures for the choice alone. `loihi.fit` makes the estimates.
_NEURONS_A_CORE, _SYNAPSES_A_CORE, _LEAST_CORES = 8192, 28_000, 3
_NEURONS_A_ROW, _NEURONS_A_BIT = 15, 5  # of a layer with its relays, and of any other operation
_ACTIVITY = 1.1  # the energy of one use of a synapse, in ticks of a neuron


class WindowStage(NamedTuple):
    """A window and the work that follows it, up to the next."""

    window: Window
    stride: Tile  #: in pixels of the first image
    neurons: float  #: for one position
    synapses: float
    waiting: float  #: the streams that wait in relays, times the share of an image that they wait


class Option(NamedTuple):
    tile: Tile
    beats: int  #: for a whole image
    price: float


def lanes(tile: Tile, stride: Tile, positions: Tile) -> Tile:
    """The tile that a window leaves. Each of its lanes reads the same lanes at every position."""
    axes = zip(tile, stride, positions, strict=True)
    return tuple(min(side // math.gcd(side, step), most) for side, step, most in axes)


def beats(positions: Tile, tile: Tile) -> int:
    return math.prod(-(-length // side) for length, side in zip(positions, tile, strict=True))


def options(graph: Graph, work: Work, beat: int) -> list[Option]:
    """The tiles for the first image, from the best. The price is energy squared times chip cores.

    A neuron costs energy on every tick, so more lanes save that of all which wait for them.
    """
    stages, rest = _stages(graph, work)
    if not stages:
        return [Option((1, 1), 1, 0)]
    first = stages[0].window
    sides = [
        {*(n * step for n in _SIDES if n < most), most * step, 1}
        for most, step in zip(first.positions, first.stride, strict=True)
    ]
    found = []
    for tile in product(*sides):
        count = beats([*np.multiply(first.positions, first.stride)], tile)  # type: ignore[arg-type]
        ticks = count * beat
        neurons, synapses = rest
        activity = synapses
        neurons += first.image[0] * math.prod(tile) * (1 + ticks / MAX_DELAY)  # to scan the image
        for window, stride, own_neurons, own_synapses, waiting in stages:
            many = math.prod(lanes(tile, stride, window.positions))
            neurons += many * (own_neurons + waiting * ticks / MAX_DELAY)
            synapses += many * own_synapses
            activity += math.prod(window.positions) * own_synapses
        cores = _LEAST_CORES + neurons / _NEURONS_A_CORE + synapses / _SYNAPSES_A_CORE
        found.append(Option(tile, count, (neurons * ticks + _ACTIVITY * activity) ** 2 * cores))
    return sorted(found, key=lambda option: (option.price, option.tile))


def _stages(graph: Graph, work: Work) -> tuple[list[WindowStage], tuple[float, float]]:
    """Also return the neurons and synapses that serve no window's positions."""
    stages, rest = list[WindowStage](), np.zeros(2)
    stage_of = np.full(graph.size, -1, np.int32)
    for node, rows in work:
        number, operation = int(stage_of[node.operands[rows]].max()), node.operation
        if isinstance(operation, Window):
            stride = np.multiply(stages[number].stride if number >= 0 else 1, operation.stride)
            taps = operation.image[0] * math.prod(operation.extent) * (operation.extent != (1, 1))
            waiting = operation.image[0] * (operation.extent[0] - 1) / operation.image[1]
            stages.append(WindowStage(operation, tuple(stride.tolist()), taps, 2 * taps, waiting))
            stage_of[node.results] = len(stages) - 1
            continue
        size = np.multiply(node.size, len(rows) * _NEURONS_A_BIT)
        if isinstance(operation, (Larger, Smaller)):
            size = len(rows) * np.array([5, 20])
        elif isinstance(operation, ComparatorProduct):
            size = len(rows) * np.array(
                [_NEURONS_A_ROW * operation.matrix.shape[0], 2 * node.size[1]]
            )
        positions = math.prod(stages[number].window.positions) if number >= 0 else math.inf
        if len(rows) < positions:  # it gathers a whole image, through a gate for each value
            rest += size + 2 * (values := node.operands[rows].size)
            if number >= 0:
                stages[number] = stages[number]._replace(
                    waiting=stages[number].waiting + values / positions
                )
            continue
        stage, (neurons, synapses) = stages[number], size / positions
        stages[number] = stage._replace(
            neurons=stage.neurons + neurons, synapses=stage.synapses + synapses
        )
        stage_of[node.results[rows]] = number
    return stages, (rest[0], rest[1])
