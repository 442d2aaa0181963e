"""Pictures of a circuit's spikes and synapses. In both, neuron 0 is lowest in its population."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import AffineDeltaTransform

from lava_binops.arguments import choice
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.errors import BadValueError, TooLargeError
from lava_binops.plots.axes import Bands, axes_for, part_of, size_in_points
from lava_binops.result import Result

_MAX_MARKS = 2_000_000
_LEAST_POINTS = 1.5  # the smallest mark that can be seen in a crowd
_LONE_POINTS = 3.0  # and on its own


def raster(
    result: Result, populations: Iterable[str] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw recorded spikes against time, with a row for each neuron.

    Bit 0 is the lowest row of its population, and a strobe the highest. Each stage of a chain,
    and each of the paper's cores, has a colour. Grey vertical lines mark the start of each cycle
    of the paper's clock, if that was recorded, and otherwise the ticks on which results come out.

    Parameters
    ----------
    result : Result
        From ``run(..., record=True)``.
    populations : iterable of str, optional
        The populations to show, from the bottom up. By default, all that were recorded.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from lava_binops import Multiplier, plots, run
    >>> result = run(Multiplier(-1, 4, out_bits=8, design="paper"), -1, record=True)
    >>> plots.raster(result, ["multiply", "resum", "output"]).get_xlabel()
    'tick'
    """
    recorded = getattr(result, "raster", None)
    if not recorded:
        raise BadValueError("raster: the result holds no spikes. Use run(..., record=True).")
    wanted = [populations] if isinstance(populations, str) else populations or recorded
    shown = {name: recorded[choice(name, "raster: a population", recorded)] for name in wanted}
    _require_few(sum(map(np.count_nonzero, shown.values())), "spikes")
    counts = {name: spikes.shape[1] for name, spikes in shown.items()}
    ax = axes_for(ax, figsize=(9, _inches(counts)))

    bands = Bands(counts, size_in_points(ax)[1])
    unit = size_in_points(ax) / (result.ticks + 1, bands.length)  # in points
    parts = list(dict.fromkeys(map(part_of, shown)))
    for name, spikes in shown.items():
        tick, neuron = np.nonzero(spikes)
        cell = np.array([1, bands.pitch[name]])
        size = np.maximum(0.85 * cell, _least_points(spikes, cell * unit) / unit)
        marks = _marks(ax, np.column_stack([tick, bands.places[name][neuron]]), size)
        marks.set(color=f"C{parts.index(part_of(name)) % 10}", label=name)
        marks.set_alpha(_opacity(spikes, cell * unit))
    for ticks in _landmarks(result, recorded):
        if len(ticks) * 4 < size_in_points(ax)[0]:  # closer lines would only grey the picture
            ax.vlines(ticks - 0.5, -0.5, bands.length - 0.5, "0.7", linewidth=0.7, zorder=0)
    bands.label(ax.yaxis)
    ax.set(xlabel="tick", xlim=(-1, result.ticks), ylim=(-1, bands.length))
    ax.set_ylabel(f"neurons, by population{bands.note}")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def connectivity(process: CircuitProcess, *, ax: Axes | None = None) -> Axes:
    """Draw a circuit's synapses, with a column for each source and a row for each target.

    A red dot excites and a blue one inhibits. A heavier weight is a larger dot. Bit 0 is the
    leftmost column and, as in `raster`, the lowest row of its population.

    Parameters
    ----------
    process : Operator, or one of the paper's cores
        The circuit to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from lava_binops import plots
    >>> from lava_binops.proc import MultiplyCore
    >>> plots.connectivity(MultiplyCore(-1, bits=4)).get_title()
    'MultiplyCore'
    """
    circuit = circuit_of(process, "connectivity")
    _require_few(circuit.cost.synapses, "synapses")
    circuit = circuit.flat()
    targets = {name: circuit.neurons_of(name) for name in circuit.population_names}
    targets = {name: neurons for name, neurons in targets.items() if len(neurons)}
    sources = {**circuit.input_nodes, **targets}
    height = _inches({name: len(neurons) for name, neurons in targets.items()})
    height += 0.15 * min(len(sources), 12)  # for upright labels
    ax = axes_for(ax, figsize=(height + 2, height))

    points = size_in_points(ax) * 0.8  # the labels will take the rest
    columns, x = _lay_out(sources, points[0], circuit.nodes)
    rows, y = _lay_out(targets, points[1], circuit.nodes)
    cell = min(points / (circuit.nodes + 1, circuit.neurons + 1))
    source, target, weight, _ = circuit.synapses
    areas = np.clip(cell, 2, 12) ** 2 * np.sqrt(np.minimum(np.abs(weight), 4)) / 2
    for label, colour, chosen in (("excites", "C3", weight > 0), ("inhibits", "C0", weight < 0)):
        if chosen.any():
            at = x[source[chosen]], y[target[chosen]]
            ax.scatter(*at, areas[chosen], colour, linewidths=0, label=label)

    columns.label(ax.xaxis)
    rows.label(ax.yaxis)
    if not columns.labels_fit_across(points[0]):
        ax.tick_params("x", labelrotation=90)
    ax.set(title=process.name, xlim=(-1, circuit.nodes), ylim=(-1, circuit.neurons))
    ax.set(xlabel="source (sends the spike)", ylabel=f"target (receives it){rows.note}")
    if circuit.synapses.size:
        legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for handle in legend.legend_handles:
            handle.set(sizes=[40])  # type: ignore[union-attr]
    return ax


def _require_few(marks: int, what: str) -> None:
    if marks > _MAX_MARKS:
        raise TooLargeError(
            f"This plot would show {marks:,} {what}, and the limit is {_MAX_MARKS:,}. "
            "Draw a smaller circuit, a shorter run or fewer populations."
        )


def _inches(counts: dict[str, int]) -> float:
    """A figure's height, which grows with the populations and neurons that it must show."""
    return float(np.clip(1 + max(0.25 * len(counts), sum(counts.values()) / 30), 4.5, 9))


def _lay_out(groups: dict[str, np.ndarray], points: float, nodes: int) -> tuple[Bands, np.ndarray]:
    """The bands of one axis, and the place of each node on it."""
    bands, places = Bands({name: len(g) for name, g in groups.items()}, points), np.zeros(nodes)
    for name, group in groups.items():
        places[group] = bands.places[name]
    return bands, places


def _least_points(spikes: np.ndarray, cell_points: np.ndarray) -> float:
    """Enlarge a quiet population's marks, for as long as they cover only a tenth of its band."""
    room = spikes.size * cell_points.prod() / max(np.count_nonzero(spikes), 1)
    return float(np.clip(np.sqrt(room / 10), _LEAST_POINTS, _LONE_POINTS))


def _marks(ax: Axes, centres: np.ndarray, size: np.ndarray) -> PathCollection:
    """Rectangles of a size in ticks and neurons, so that they grow with the figure or a zoom."""
    marks = PathCollection(
        [Path((np.array(Path.unit_rectangle().vertices) - 0.5) * size, closed=True)],
        offsets=centres,
        offset_transform=ax.transData,
        transform=AffineDeltaTransform(ax.transData),  # type: ignore[arg-type]
        linewidths=0,
    )
    ax.add_collection(marks, autolim=False)
    return marks


def _opacity(spikes: np.ndarray, cell_points: np.ndarray) -> float:
    """Fade marks that pile up, so that the shade shows how many neurons fire."""
    overlap = np.prod(np.maximum(_LEAST_POINTS / cell_points, 1))
    busiest = spikes.mean(axis=1).max(initial=0)
    return float(np.clip(2 / max(overlap * busiest, 1), 0.02, 1))


def _landmarks(result: Result, recorded: dict[str, np.ndarray]) -> list[np.ndarray]:
    """The ticks on which each clock's cycle starts or, with no clock, on which results come."""
    lines = [spikes[:, 0] for name, spikes in recorded.items() if name in ("clock", "clock2")]
    if not lines and "output" in recorded and result.operations < result.ticks:  # not a lone core
        lines = [recorded["output"][:, -1]]
    return [np.flatnonzero(line) for line in lines]
