"""Pictures of random walks."""

import numbers
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import binom

from lava_binops.arguments import integer, integers
from lava_binops.errors import BadValueError
from lava_binops.plots.axes import axes_for
from lava_binops.result import Result
from lava_binops.words import signed_range

_PLAIN_WALK = {"bits": None, "p": 0.5, "boundary": "periodic", "bounds": None}
_MAX_THEORY_WORK = 10**9  # positions times steps, for the theory between walls

#: Positions, and how many walkers are at each.
Histogram = tuple[np.ndarray, np.ndarray]


def walk_paths(paths: Any, *, most: int = 50, ax: Axes | None = None) -> Axes:
    """Draw the paths of some walkers: against the step, or in the plane of their first two axes.

    Parameters
    ----------
    paths : Result or array
        The run of a walk, or its values, of shape (steps + 1, walkers) or
        (steps + 1, walkers, dims).
    most : int
        Draw only the first so many walkers.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from lava_binops import RandomWalk, plots, run
    >>> len(plots.walk_paths(run(RandomWalk(5, seed=1), steps=100)).lines)
    5
    """
    positions = _positions(paths, "walk_paths")[:, : integer(most, "walk_paths: most", 1)]
    ax = axes_for(ax)
    if positions.ndim == 3:
        ax.plot(positions[..., 0], positions[..., 1], linewidth=0.8)
        ax.set(xlabel="axis 0", ylabel="axis 1", aspect="equal")
    else:
        ax.plot(np.arange(len(positions)) * _every(paths), positions, linewidth=0.8)
        ax.set(xlabel="step", ylabel="position")
    return ax


def walk_distribution(
    paths: Any,
    step: int = -1,
    *,
    bits: int | None = None,
    p: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw where the walkers are at one step, beside what theory expects.

    Given the `Result` of a `RandomWalk`, the theory uses that walk's own chance, width and walls.
    It is left out for absorbing walls in several dimensions, and for very long walks between walls.
    The `Result` of anything else, such as a `StateMachine`, has no theory unless you give `p`.

    Parameters
    ----------
    paths : Result or array
        The run of a walk, or its values. If it has several axes, the first is drawn.
    step : int
        The step to draw. A negative one counts back through the steps that were kept.
    bits : int, optional
        The walk's width, so that the theory wraps around as the walk does. Only an array needs it.
    p : float, optional
        The chance of a step of +1. Only an array needs it, and then the default is 0.5.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Examples
    --------
    >>> from lava_binops import RandomWalk, plots, run
    >>> paths = run(RandomWalk(500, bits=5, p=0.75, seed=1), steps=130)
    >>> plots.walk_distribution(paths, 50).lines[0].get_label()
    'theory, p=0.75'
    """
    positions = _positions(paths, "walk_distribution")
    row = _row(step, len(positions), _every(paths))
    step, rule = row * _every(paths), _rule(paths, bits, p)
    coupled = positions.ndim == 3 and rule["boundary"] == "absorbing"  # any axis stops them all
    is_walk = not isinstance(paths, Result) or paths._walk or p is not None
    positions = positions[..., 0] if positions.ndim == 3 else positions
    start = np.unique(positions[0], return_counts=True)

    ax = axes_for(ax)
    seen, counts = np.unique(positions[row], return_counts=True)
    gap = np.diff(seen).min() if len(seen) > 1 else 2
    # The edge keeps a bar visible where it is narrower than a pixel.
    ax.bar(seen, counts, 0.75 * gap, edgecolor="C0", linewidth=0.5, label="simulated")
    highest = counts.max()
    if is_walk and not coupled and (theory := _theory(start, step, rule)):
        places, walkers = theory
        likely, label = walkers > 1e-4 * walkers.max(), f"theory, p={rule['p']:g}"
        ax.plot(places[likely], walkers[likely], "o-C1", markersize=3, linewidth=1, label=label)
        highest = max(highest, walkers.max())
    ax.set(title=f"step {step}", xlabel="position", ylabel="walkers")
    ax.set_ylim(0, 1.35 * highest)  # room for the legend
    ax.legend(loc="upper center", frameon=False)
    return ax


def _positions(paths: Any, caller: str) -> np.ndarray:
    if isinstance(paths, Result) and isinstance(paths.values, tuple):
        raise BadValueError(
            f"{caller}: the result has several outputs. Pass one, such as result.values[0]."
        )
    positions = integers(paths.values if isinstance(paths, Result) else paths, f"{caller}: paths")
    if positions.ndim not in (2, 3) or positions.size == 0:
        raise BadValueError(
            f"{caller}: paths has shape {positions.shape}. Pass the result of running a RandomWalk."
        )
    return (positions[..., 0] if positions.shape[2:] == (1,) else positions).astype(float)


def _every(paths: Any) -> int:
    return paths._every if isinstance(paths, Result) else 1


def _row(step: Any, rows: int, every: int) -> int:
    step = integer(step, "walk_distribution: step", -rows, (rows - 1) * every)
    if step > 0 and step % every:
        raise BadValueError(
            f"walk_distribution: step {step} was not kept, because the run had every={every}. "
            f"Pass a multiple of {every}."
        )
    return step % rows if step < 0 else step // every


def _rule(paths: Any, bits: Any, p: Any) -> dict[str, Any]:
    """The walk's own rule where it is known, overruled by what the caller gave."""
    rule = dict((paths._walk if isinstance(paths, Result) else None) or _PLAIN_WALK)
    if bits is not None:
        rule["bits"] = integer(bits, "walk_distribution: bits", 2)
    if p is not None:
        if not (isinstance(p, numbers.Real) and 0 <= float(p) <= 1):
            raise BadValueError(f"walk_distribution: p is {p!r}. Pass a chance, from 0 to 1.")
        rule["p"] = float(p)
    return rule


def _theory(start: Histogram, steps: int, rule: dict[str, Any]) -> Histogram | None:
    starts, walkers = start
    walls = rule["bounds"]
    if walls and not walls[0] <= starts[0] - steps <= starts[-1] + steps <= walls[1]:
        return _between_walls(start, steps, rule)
    chance = binom.pmf(np.arange(steps + 1), steps, rule["p"])
    ups = np.flatnonzero(chance > 1e-12)
    ends = starts[:, None] + 2 * ups - steps
    if rule["bits"]:
        low, high = signed_range(rule["bits"])
        if ends.min() < low or ends.max() > high:
            ends = (ends - low) % float(high - low + 1) + low
    places, index = np.unique(ends, return_inverse=True)
    return places, np.bincount(index.ravel(), np.outer(walkers, chance[ups]).ravel())


def _between_walls(start: Histogram, steps: int, rule: dict[str, Any]) -> Histogram | None:
    """Step the expected histogram. A wall that is out of reach is moved in, to just beyond it."""
    starts, walkers = start
    low = max(rule["bounds"][0], int(starts[0]) - steps - 1)
    high = min(rule["bounds"][1], int(starts[-1]) + steps + 1)
    if (high - low + 1000) * (steps + 100) > _MAX_THEORY_WORK:
        return None
    expected = np.bincount((starts - low).astype(int), walkers, high - low + 1)
    up, down = np.full((2, len(expected)), [[rule["p"]], [1 - rule["p"]]])
    up[-1] = down[0] = 0
    up[0] = down[-1] = rule["boundary"] == "reflecting"
    for _ in range(steps):
        rising, falling = expected * up, expected * down
        expected = expected - rising - falling + np.roll(rising, 1) + np.roll(falling, -1)
    return float(low) + np.arange(len(expected)), expected
