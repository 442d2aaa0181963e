"""Find out early whether a product is too large, by wiring a sample of its rows.

The formulas that estimate a size can be out by several times, and a build that runs into the limit
can take minutes. A sample is good to a few percent in a few seconds.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.rows import Design
from lava_binops.netlist import circuit
from lava_binops.netlist.circuit import Cost, require_size
from lava_binops.words import Format

_MOST_TOO_LOW, _MOST_TOO_HIGH = 16, 4  # the factors by which we expect that a formula can be out
_FIRST_DRAWS, _MOST_DRAWS = 3, 12_000  # the rows in a sample
_SAMPLE_SHARE = 1 / 8  # of the limits: a larger sample takes too long
_PIECES_EXCESS = 1.1  # the pieces of a row can be a little larger than the row


class ProductPlan(NamedTuple):
    """All that is needed to begin wiring a product, as often as the samples require."""

    design: Callable[[str, Matrix, Format, Format], Design]
    name: str
    matrix: Matrix
    source: Format
    result: Format
    estimate: Cost  #: its size by the design's formula
    spare: Cost  #: the size of what will be joined to it

    def start(self) -> Design:
        return self.design(self.name, self.matrix, self.source, self.result)


class _Guess(NamedTuple):
    """What a sample says of the whole product. Each field has neurons, and then synapses."""

    size: np.ndarray
    doubt: np.ndarray  #: how far out it could be, if rows with as many digits are about as large
    most_doubt: np.ndarray  #: and if they are not

    def fits(self, limits: np.ndarray) -> bool:
        return bool((self.size + self.doubt / 2 <= limits).all())


def require_product_size(plan: ProductPlan) -> None:
    """Refuse a product that is past the limits. Close calls are left to the build."""
    limits = np.array([circuit.MAX_NEURONS, circuit.MAX_SYNAPSES])
    estimate = np.array(plan.estimate, object)
    if (estimate > limits).any():
        if (estimate > _MOST_TOO_HIGH * limits).any() or not _fits_after_all(plan, limits):
            require_size(plan.name, *estimate)
    elif (_MOST_TOO_LOW * estimate + plan.spare > limits).any():
        for pieces in _in_pieces(plan):
            _refuse_if_samples_exceed(pieces, limits * _PIECES_EXCESS, thorough=False)
        _refuse_if_samples_exceed(plan, limits, thorough=True)


def _in_pieces(plan: ProductPlan) -> Iterator[ProductPlan]:
    """Cut rows that are too wide to sample into pieces, each of which is then a row.

    Narrow pieces are quick to wire. Wider ones also show the relays that long delays will need.
    """
    bits, narrow = plan.result.bits, max(512, 8 * plan.source.bits)
    for width in (narrow, bits // 128):
        if narrow <= width <= bits // 4:
            matrix = plan.matrix.in_pieces(width, bits // width)
            yield plan._replace(matrix=matrix, result=Format(width, matrix.shape[:1]))


def _fits_after_all(plan: ProductPlan, limits: np.ndarray) -> bool:
    """Whether a sample shows that the formula was wrong to put a product past the limits."""
    for guess in _guesses(plan, limits):
        if guess.fits(limits) or (guess.size > limits).any():
            return guess.fits(limits)
    return False


def _refuse_if_samples_exceed(plan: ProductPlan, limits: np.ndarray, thorough: bool) -> None:
    """If `thorough`, go on to larger samples while a rare kind of row could change the verdict."""
    too_large = False
    for guess in _guesses(plan, limits):
        too_large = (guess.size - guess.doubt > limits).any()
        certain = (guess.size - guess.most_doubt > limits).any() if thorough else too_large
        if certain or guess.fits(limits):
            break
    if too_large:
        require_size(plan.name, *map(int, guess.size))


def _guesses(plan: ProductPlan, limits: np.ndarray) -> Iterator[_Guess]:
    """Yield a guess from ever larger samples, as long as they are much quicker than the build."""
    rows, repeats = np.unique(plan.matrix.patterns, return_counts=True)
    digits = plan.matrix.row_digits()[rows] + 1.0  # a row's size is roughly in proportion
    mass, draws = digits * repeats, _FIRST_DRAWS
    most_work = mass.sum() * min(1 / 2, *(_SAMPLE_SHARE * _MOST_TOO_HIGH * limits / plan.estimate))
    while True:
        # Rows that make up much of the matrix are counted exactly, and the rest are drawn.
        exact = (mass * draws >= mass.sum()) | (len(rows) <= draws)
        rest = np.where(exact, 0, mass)
        picks = _draw(rest, draws)
        sample = np.union1d(np.flatnonzero(exact), picks)
        if (work := digits[sample].sum()) > most_work:
            return
        sizes = np.zeros((len(rows), 2))
        shared, sizes[sample] = _measure(plan, rows[sample], repeats[sample])
        known = shared + plan.spare + repeats[exact] @ sizes[exact]
        if exact.all():
            yield _Guess(known, np.zeros(2), np.zeros(2))
            return
        yield _extrapolate(known, sizes[picks] / digits[picks, None] * rest.sum(), digits[~exact])

        share = max(sizes.sum(axis=0) / limits)
        most_work = min(mass.sum() / 2, work * _SAMPLE_SHARE / share)
        growth = min(4, 0.9 * most_work / work, _MOST_DRAWS / draws)
        if growth < 1.5:
            return
        draws = int(draws * growth)


def _draw(mass: np.ndarray, draws: int) -> np.ndarray:
    """Draw rows in proportion to their mass, one from each equal share of the whole."""
    spots = (np.arange(draws) + np.random.default_rng(0).random(draws)) / draws * mass.sum()
    return np.searchsorted(mass.cumsum(), spots[: draws * mass.any()], "right")


def _extrapolate(known: np.ndarray, totals: np.ndarray, digits: np.ndarray) -> _Guess:
    """Add the other rows, which have `digits`, to what is known. Each draw suggests a total."""
    draws, mean = len(totals), totals.mean(axis=0)
    # Four standard errors, and more for a small sample, which can miss its own scatter too.
    scatter = totals.std(axis=0, ddof=1) / draws**0.5 * (4 + 12 / draws)
    unseen = 6 / draws  # a kind of row that makes up this share is almost surely drawn
    unlike = min(unseen, 0.01 + digits.std() / digits.mean())
    return _Guess(known + mean, scatter + unlike * mean, scatter + unseen * mean)


def _measure(
    plan: ProductPlan, rows: np.ndarray, repeats: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The neurons and synapses that all rows share, and those of each of `rows`."""
    design = plan.start()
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
    # Useless neurons count against the limits, but are dropped before anything is joined on.
    sizes = wiring.sizes(outputs.ravel() if any(plan.spare) else None)
    before = np.vstack([[0, 0], sizes.cumsum(axis=0)])
    return before[first], np.diff(before[edges], axis=0) + sizes[outputs].sum(axis=1)
