"""The plots draw the data that they are given."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import BinopsError, Multiplier, RandomWalk, plots, run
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


def test_connectivity_of_a_clock():
    excites, inhibits = plots.connectivity(ClockCore(3)).collections
    assert sorted(excites.get_offsets().tolist()) == [[0, 0], [2, 1], [3, 2], [4, 0]]
    assert sorted(inhibits.get_offsets().tolist()) == [[1, 0], [1, 1], [1, 2]]


def test_paths_in_one_and_two_dimensions():
    line, plane = (run(RandomWalk(4, dims=dims, seed=1), steps=9) for dims in (1, 2))
    assert_equal(plots.walk_paths(line).lines[3].get_ydata(), line.values[:, 3])
    assert_equal(plots.walk_paths(plane.values, most=1).lines[0].get_xydata(), plane.values[:, 0])


def test_distribution_beside_wrapped_theory():
    ax = plots.walk_distribution(run(RandomWalk(64, 2, seed=1, p=0.75), steps=3), bits=2, p=0.75)
    assert sum(bar.get_height() for bar in ax.patches) == 64
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[-1, 9 + 27], [1, 1 + 27]])


def test_refusals():
    result = run(Multiplier(3), [1])
    with pytest.raises(BinopsError, match="record=True"):
        plots.raster(result)
    with pytest.raises(BinopsError, match="RandomWalk"):
        plots.walk_paths(result)
