"""Axes to draw on, and the layout of populations along one of them."""

import re
from collections.abc import Mapping
from itertools import groupby

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

LABEL_POINTS = 13  # the room that a line of text needs


def axes_for(ax: Axes | None, figsize: tuple[float, float] = (7, 4)) -> Axes:
    return ax or plt.subplots(figsize=figsize, layout="constrained")[1]


def size_in_points(ax: Axes) -> np.ndarray:
    return np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi


def part_of(population: str) -> str:
    """The stage of a chain, or the paper's core, that a population belongs to."""
    return population.partition(".")[0]


def readable(population: str) -> str:
    """Write a population's name as a label.

    Examples
    --------
    >>> readable("0_MatVec.count"), readable("resum.timer"), readable("s_in1")
    ('MatVec (stage 0): count', 'resum: timer', 's_in1')
    >>> readable("output.sum"), readable("output")
    ('last stage: sum', 'output')
    """
    population = re.sub(r"^output\.", "last stage.", population)
    parts = (re.sub(r"^(\d+)_(.+)", r"\2 (stage \1)", part) for part in population.split("."))
    return ": ".join(parts)


class Bands:
    """Populations side by side on an axis that is `points` long, each starting with neuron 0.

    A neuron takes one unit of the axis, unless neighbouring labels would then overlap.
    Then small populations are stretched at the cost of large ones, and labels give their sizes.
    With too many populations to label, each part of the circuit gets one label.
    """

    def __init__(self, counts: Mapping[str, int], points: float) -> None:
        room = max(points / LABEL_POINTS, 1)
        groups = [[name] for name in counts]
        if len(groups) > room:
            groups = [list(names) for _, names in groupby(counts, part_of)]
        sizes = np.array([sum(counts[name] for name in names) for names in groups])
        self.length = int(sizes.sum())
        least = self.length / max(room, len(groups))
        stretched = bool(((sizes[:-1] + sizes[1:]) / 2 < least).any())
        widths = _widened(sizes, least) if stretched else sizes

        self._edges = np.append(0, np.cumsum(widths)) - 0.5
        self._stride = int(np.ceil(len(groups) / room))
        self._labels: list[str] = []
        self.pitch: dict[str, float] = {}  #: the distance from one neuron to the next
        self.places: dict[str, np.ndarray] = {}
        for names, size, width, edge in zip(groups, sizes, widths, self._edges, strict=False):
            label = readable(names[0] if len(names) == 1 else part_of(names[0]))
            self._labels.append(f"{label} [{size:,}]" if stretched else label)
            for name in names:
                self.pitch[name] = pitch = width / size
                self.places[name] = edge + pitch * (np.arange(counts[name]) + 0.5)
                edge += pitch * counts[name]
        self.note = "\n[number of neurons]" if stretched else ""

    def label(self, axis: Axis) -> None:
        middles = (self._edges[:-1] + self._edges[1:]) / 2
        axis.set_ticks(middles[:: self._stride], self._labels[:: self._stride])
        axis.set_ticks(self._edges, minor=True)
        axis.remove_overlapping_locs = False
        axis.set_tick_params(which="both", length=0)
        axis.grid(which="minor", color="0.8", linewidth=0.7)
        axis.axes.set_axisbelow(True)

    def labels_fit_across(self, points: float) -> bool:
        """Whether horizontal labels stay apart on a horizontal axis."""
        widths = np.diff(self._edges) * points / self.length
        return all(6 * len(label) <= w for label, w in zip(self._labels, widths, strict=True))


def _widened(sizes: np.ndarray, least: float) -> np.ndarray:
    """Widths with the same total as `sizes`, none below `least`, and else in proportion."""
    ordered = np.sort(sizes)
    # With the k smallest held at `least`, the rest share what is left at this scale.
    scales = (sizes.sum() - least * np.arange(len(sizes))) / np.cumsum(ordered[::-1])[::-1]
    return np.maximum(sizes * scales.min(), least)
