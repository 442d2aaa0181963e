"""The plots draw the data that they are given."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import BinopsError, MatVec, Multiplier, RandomWalk, Sequential, plots, run
from lava_binops.proc import ClockCore


def test_raster_has_every_spike_and_a_line_a_cycle():
    result = run(Multiplier(-1, 4, out_bits=8, design="paper"), -1, record=True)
    ax = plt.gca()
    assert plots.raster(result, ax=ax) is ax
    *dots, lines = ax.collections
    assert sum(len(group.get_offsets()) for group in dots) == result.spikes
    assert len(lines.get_segments()) == result.raster["clock"][:, 0].sum()
    colours = {group.get_label(): tuple(group.get_facecolor()[0]) for group in dots}
    assert colours["resum"] == colours["resum.timer"] != colours["multiply"]


def labels_of(axis):
    axis.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in axis.get_ticklabels()]
    assert not any(first.overlaps(second) for first, second in pairwise(boxes))
    return [label.get_text() for label in axis.get_ticklabels()]


@pytest.mark.parametrize(
    ("layers", "label"), [(2, "MatVec (stage 0): count"), (9, "MatVec (stage 0)")]
)
def test_a_crowded_raster_has_readable_labels_and_visible_marks(layers, label):
    weights = np.random.default_rng(0).integers(-8, 8, (12, 12))
    chain = Sequential(*[MatVec(weights, 6, out_bits=6)] * layers)
    result = run(chain, np.arange(12), record=True)
    ax = plots.raster(result)
    assert label in [text.partition(" [")[0] for text in labels_of(ax.yaxis)]
    groups = ax.collections[: len(result.raster)]
    assert sum(len(group.get_offsets()) for group in groups) == result.spikes
    for group in groups:
        assert min(group.get_paths()[0].get_extents(group.get_transform()).size) > 1.5  # pixels


def test_a_crowded_connectivity_keeps_its_labels_apart():
    ax = plots.connectivity(Multiplier(-3, 4, design="paper"))
    assert len(labels_of(ax.xaxis)) == len(labels_of(ax.yaxis)) + 1


def test_connectivity_of_a_clock():
    ax = plots.connectivity(ClockCore(3))
    assert (ax.get_xlabel()[:6], ax.get_ylabel()[:6]) == ("source", "target")
    assert not ax.yaxis_inverted()  # neuron 0 is lowest, as in a raster
    excites, inhibits = ax.collections
    assert sorted(excites.get_offsets().tolist()) == [[0, 0], [2, 1], [3, 2], [4, 0]]
    assert sorted(inhibits.get_offsets().tolist()) == [[1, 0], [1, 1], [1, 2]]


def test_paths_in_one_and_two_dimensions():
    line, plane = (run(RandomWalk(4, dims=dims, seed=1), steps=9) for dims in (1, 2))
    assert_equal(plots.walk_paths(line).lines[3].get_ydata(), line.values[:, 3])
    assert_equal(plots.walk_paths(plane.values, most=1).lines[0].get_xydata(), plane.values[:, 0])


def theory(paths, *step, **options):
    return plots.walk_distribution(paths, *step, **options).lines[0].get_xydata()


def test_distribution_beside_wrapped_theory():
    result = run(RandomWalk(64, 2, seed=1, p=0.75), steps=3)
    np.testing.assert_allclose(theory(result, bits=2, p=0.75), [[-1, 9 + 27], [1, 1 + 27]])


def test_refusals():
    result = run(Multiplier(3), [1])
    with pytest.raises(BinopsError, match="record=True"):
        plots.raster(result)
    with pytest.raises(BinopsError, match="RandomWalk"):
        plots.walk_paths(result)
