"""Pictures of spikes, wiring and walks. Each takes an optional `ax`, and returns it."""

import numbers
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import binom

from lava_binops.arguments import choice, integer, integers
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.errors import BadValueError, TooLargeError
from lava_binops.result import Result
from lava_binops.words import signed_range

__all__ = ["connectivity", "raster", "walk_distribution", "walk_paths"]

_MAX_MARKS = 2_000_000


def raster(
    result: Result, populations: Iterable[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw recorded spikes, a colour for each core, with a line at the start of each cycle.

    A cycle starts when a recorded clock of the paper's design is in its first state. Without
    one, the lines mark the output strobes.

    Parameters
    ----------
    result : Result
        From ``run(..., record=True)``.
    populations : names, optional
        What to show, from the bottom up. By default all that was recorded.

    Examples
    --------
    >>> from lava_binops import Multiplier, plots, run
    >>> result = run(Multiplier(-1, 4, out_bits=8, design="paper"), -1, record=True)
    >>> plots.raster(result, ["multiply", "resum", "output"]).get_xlabel()
    'tick'
    """
    recorded = getattr(result, "raster", None)
    if not recorded:
        raise BadValueError("raster: result holds no recording. Use run(..., record=True).")
    wanted = [populations] if isinstance(populations, str) else populations or recorded
    names = [choice(name, "raster: a population", recorded) for name in wanted]
    _require_few(sum(np.count_nonzero(recorded[name]) for name in names), "spikes")
    ax = _axes(ax, figsize=(9, 4.5))

    edges = np.cumsum([0] + [recorded[name].shape[1] for name in names])
    cores = list(dict.fromkeys(name.partition(".")[0] for name in names))
    size = _mark_size(ax, result.ticks, edges[-1])
    for name, first in zip(names, edges, strict=False):
        tick, neuron = np.nonzero(recorded[name])
        colour = f"C{cores.index(name.partition('.')[0])}"
        ax.scatter(tick, first + neuron, size, colour, marker="s", linewidths=0, label=name)
    clocks = [spikes[:, 0] for name, spikes in recorded.items() if name in ("clock", "clock2")]
    strobed = "output" in recorded and result.operations < result.ticks  # a lone core is not
    for marks in clocks or ([recorded["output"][:, -1]] if strobed else []):
        ax.vlines(
            np.flatnonzero(marks) - 0.5, -0.5, edges[-1] - 0.5, "0.7", linewidth=0.7, zorder=0
        )
    _label_bands(ax.yaxis, names, edges)
    ax.set(xlabel="tick", xlim=(-1, result.ticks), ylim=(-1, edges[-1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def connectivity(process: CircuitProcess, *, ax: Axes | None = None) -> Axes:
    """Draw synapses as the paper does: a crossbar with inputs on top and neurons down the side.

    Red excites and blue inhibits, and a heavier weight is a larger dot.

    Examples
    --------
    >>> from lava_binops import plots
    >>> from lava_binops.proc import MultiplyCore
    >>> plots.connectivity(MultiplyCore(-1, bits=4)).get_title()
    'MultiplyCore'
    """
    circuit = circuit_of(process, "connectivity")
    _require_few(circuit.cost.synapses, "synapses")
    circuit, ax = circuit.flat(), _axes(ax, figsize=(7, 5))
    neurons = {name: circuit.neurons_of(name) for name in circuit.population_names}
    places = []
    for axis, bands in ((ax.xaxis, circuit.input_nodes | neurons), (ax.yaxis, neurons)):
        places.append(np.argsort(np.concatenate(list(bands.values()))))
        _label_bands(axis, list(bands), np.cumsum([0, *map(len, bands.values())]))

    source, target, weight, _ = circuit.synapses
    heaviness = np.minimum(np.abs(weight), 4) ** 0.5 / 2
    sizes = _mark_size(ax, circuit.nodes, circuit.neurons) * heaviness
    for label, colour, chosen in (("excites", "C3", weight > 0), ("inhibits", "C0", weight < 0)):
        if chosen.any():
            x, y = places[0][source[chosen]], places[1][target[chosen]]
            ax.scatter(x, y, sizes[chosen], colour, linewidths=0, label=label)
    ax.xaxis.tick_top()
    ax.set(title=process.name, xlim=(-1, circuit.nodes), ylim=(circuit.neurons, -1))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def walk_paths(paths: Any, *, most: int = 50, ax: Axes | None = None) -> Axes:
    """Draw the first `most` walkers: against the step, or in the plane of their first two axes.

    Parameters
    ----------
    paths : Result or array
        A walk's values, of shape (steps + 1, walkers) or (steps + 1, walkers, dims).

    Examples
    --------
    >>> from lava_binops import RandomWalk, plots, run
    >>> len(plots.walk_paths(run(RandomWalk(5, seed=1), steps=100)).lines)
    5
    """
    positions = _positions(paths, "walk_paths")[:, : integer(most, "walk_paths: most", 1)]
    ax = _axes(ax)
    if positions.ndim == 3:
        ax.plot(positions[..., 0], positions[..., 1], linewidth=0.8)
        ax.set(xlabel="axis 0", ylabel="axis 1", aspect="equal")
    else:
        ax.plot(positions, linewidth=0.8)
        ax.set(xlabel="step", ylabel="position")
    return ax


def walk_distribution(
    paths: Any, step: int = -1, *, bits: int | None = None, p: float = 0.5, ax: Axes | None = None
) -> Axes:
    """Draw where the walkers are at one step, beside the exact theory for a walk without walls.

    Parameters
    ----------
    paths : Result or array
        A walk's values. Of several axes, the first is drawn.
    step : int
        By default the last.
    bits : int, optional
        The walk's width, to wrap the theory as the walk wraps.
    p : float
        The walk's chance of +1.

    Examples
    --------
    >>> from lava_binops import RandomWalk, plots, run
    >>> paths = run(RandomWalk(500, bits=5, seed=1), steps=130)
    >>> plots.walk_distribution(paths, 50, bits=5).get_title()
    'step 50'
    """
    positions = _positions(paths, "walk_distribution")
    positions = positions[..., 0] if positions.ndim == 3 else positions
    step = integer(step, "walk_distribution: step", -len(positions), len(positions) - 1)
    step %= len(positions)

    if not (isinstance(p, numbers.Real) and 0 <= float(p) <= 1):
        raise BadValueError(f"walk_distribution: p is {p!r}. Pass the walk's chance, from 0 to 1.")

    starts, walkers = np.unique(positions[0], return_counts=True)
    ends = starts[:, None] + np.arange(-step, step + 1, 2)
    if bits is not None:
        low, high = signed_range(integer(bits, "walk_distribution: bits", 2))
        ends = (ends - low) % float(high - low + 1) + low
    places, index = np.unique(ends, return_inverse=True)
    chance = binom.pmf(np.arange(step + 1), step, float(p))
    theory = np.bincount(index.ravel(), np.outer(walkers, chance).ravel())

    ax = _axes(ax)
    seen, counts = np.unique(positions[step], return_counts=True)
    ax.bar(seen, counts, width=1.5, label="simulated")
    likely = theory > 1e-4 * theory.max()
    ax.plot(
        places[likely],
        theory[likely],
        "o-",
        color="C1",
        markersize=3,
        linewidth=1,
        label=f"theory, p={float(p):g}",
    )
    ax.set(title=f"step {step}", xlabel="position", ylabel="walkers")
    ax.set_ylim(0, 1.35 * max(counts.max(), theory.max()))  # room for the legend
    ax.legend(loc="upper center", frameon=False)
    return ax


def _axes(ax: Axes | None, figsize: tuple[float, float] = (7, 4)) -> Axes:
    return ax or plt.subplots(figsize=figsize, layout="constrained")[1]


def _positions(paths: Any, caller: str) -> np.ndarray:
    positions = integers(paths.values if isinstance(paths, Result) else paths, f"{caller}: paths")
    if positions.ndim not in (2, 3) or positions.size == 0:
        raise BadValueError(
            f"{caller}: paths has shape {positions.shape}. Pass the result of running a RandomWalk."
        )
    return (
        positions[..., 0].astype(float) if positions.shape[2:] == (1,) else positions.astype(float)
    )


def _require_few(marks: int, what: str) -> None:
    if marks > _MAX_MARKS:
        raise TooLargeError(
            f"A plot of {marks:,} {what} is past the limit of {_MAX_MARKS:,}. Draw a smaller case."
        )


def _mark_size(ax: Axes, columns: int, rows: int) -> float:
    """The area, in square points, of a mark that nearly fills one cell of a grid."""
    box = ax.get_window_extent()
    pixels = min(box.width / (columns + 1), box.height / (rows + 1))
    return float(np.clip(0.85 * pixels * 72 / ax.figure.dpi, 2, 12)) ** 2


def _label_bands(axis: Any, names: list[str], edges: np.ndarray) -> None:
    axis.set_ticks((edges[:-1] + edges[1:] - 1) / 2, names)
    axis.set_ticks(edges - 0.5, minor=True)
    axis.remove_overlapping_locs = False
    axis.set_tick_params(which="both", length=0)
    axis.grid(which="minor", color="0.85", linewidth=0.7)
    axis.axes.set_axisbelow(True)
