"""Find out early that a product is too large, by wiring a sample of its rows.

The formulas that estimate a size can be out by several times, and a build that runs into the limit
can take minutes. A sample is good to about one percent in a few seconds.
"""

from collections.abc import Callable

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.rows import Design
from lava_binops.netlist import circuit
from lava_binops.netlist.circuit import Cost, require_size

_SAFE = 16  # no formula is too low by this factor
_DRAWS = (4, 32, 256, 2048, 8192)
_MOST_NEURONS = 500_000  # in a sample


def require_room(
    name: str, matrix: Matrix, start: Callable[[], Design], estimate: Cost, spare: Cost
) -> None:
    """Refuse a product that, with `spare` more, is past the limits. Leave close calls to the build.

    `start` begins the product anew, and `estimate` is its size by the formula.
    """
    require_size(name, *estimate)
    limits = np.array([circuit.MAX_NEURONS, circuit.MAX_SYNAPSES])
    if (_SAFE * np.array(estimate) + spare <= limits).all():
        return
    rows, repeats = np.unique(matrix.patterns, return_counts=True)
    lengths = np.diff(matrix.starts)[rows] + 1.0  # a row's size is roughly in proportion
    mass, each = lengths * repeats, 0.0
    for draws in _DRAWS:
        # Rows that make up much of the matrix are counted exactly, and the rest are drawn.
        exact = (mass * draws >= mass.sum()) | (len(rows) <= draws)
        rest = np.where(exact, 0, mass)
        chances = rest / rest.sum() if rest.any() else None
        picks = np.random.default_rng(0).choice(len(rows), draws * rest.any(), p=chances)
        sample = np.union1d(np.flatnonzero(exact), picks)
        work = lengths[sample].sum()
        if work > mass.sum() / 3 or work * each > _MOST_NEURONS:
            return
        shared, sampled = _measure(start(), rows[sample], repeats[sample], pruned=any(spare))
        each = sampled[:, 0].sum() / work
        sizes = np.zeros((len(rows), 2))
        sizes[sample] = sampled

        size, doubt, unseen = shared + spare + repeats[exact] @ sizes[exact], 0, 0
        if len(picks):
            guesses = sizes[picks] / lengths[picks, None] * rest.sum()
            size += guesses.mean(axis=0)
            # Beside the scatter, allow for a kind of row so rare that none was drawn.
            doubt, unseen = guesses.std(axis=0, ddof=1) / draws**0.5, guesses.mean(axis=0) / draws
        if (size - 4 * doubt - 6 * unseen > limits).any():
            require_size(name, *map(int, size))
        if (size + 3 * doubt + unseen <= limits).all():
            return


def _measure(
    design: Design, rows: np.ndarray, repeats: np.ndarray, pruned: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The neurons and synapses that all rows share, and those of each of `rows`."""
    wiring, words, edges = design.gates.wiring, [], []
    first = wiring.mark().nodes
    for index in rows[repeats > 1]:  # what a row adds for all to share must not count as its own
        design.word(index)
    for index in rows:
        edges.append(wiring.mark().nodes)
        words.append(design.word(index))
    edges.append(wiring.mark().nodes)
    outputs = np.array([design.output(word) for word in words])
    design.gates.flush()
    sizes = wiring.sizes(outputs.ravel() if pruned else None)
    before = np.vstack([[0, 0], sizes.cumsum(axis=0)])
    return before[first], np.diff(before[edges], axis=0) + sizes[outputs].sum(axis=1)
