"""The plots draw the data that they are given."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest
from catalogue import assert_equal

import lava_binops as lb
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


def test_the_theory_follows_the_walks_own_chance_and_width():
    result = run(RandomWalk(64, 2, seed=1, p=0.75), steps=3)
    assert sum(bar.get_height() for bar in plots.walk_distribution(result).patches) == 64
    for drawn in (theory(result), theory(result.values, bits=2, p=0.75)):
        np.testing.assert_allclose(drawn, [[-1, 9 + 27], [1, 1 + 27]])
    np.testing.assert_allclose(theory(result.values), [[-3, 8], [-1, 24], [1, 24], [3, 8]])


@pytest.mark.parametrize("boundary", ["reflecting", "absorbing"])
@pytest.mark.parametrize("bounds", [(-3, 4), (-100, 2), (-100, 100)])
def test_the_theory_between_walls_matches_the_walkers(boundary, bounds):
    walk = RandomWalk(20_000, seed=1, p=0.625, boundary=boundary, bounds=bounds)
    result = run(walk, steps=12)
    places, expected = theory(result).T
    seen = (result.values[-1] == places[:, None]).sum(axis=1)
    assert expected.sum() == pytest.approx(20_000, abs=5)
    assert (np.abs(seen - expected) < 5 * np.sqrt(expected) + 1).all()


def test_no_theory_is_drawn_where_axes_stop_each_other():
    walk = RandomWalk(9, dims=2, boundary="absorbing", bounds=(-2, 2))
    assert not plots.walk_distribution(run(walk, steps=5)).lines


def test_a_machine_is_not_taken_for_a_walk():
    def machine(output):
        return lb.StateMachine(lambda x, n: (x ^ n, output(x)), lb.UInt(2), lb.Noise(2), copies=9)

    assert not plots.walk_distribution(run(machine(lambda x: x), steps=5)).lines
    with pytest.raises(BinopsError, match="several outputs"):
        plots.walk_paths(run(machine(lambda x: (x, -x)), steps=5))


def test_steps_are_counted_through_those_that_were_dropped():
    walk = RandomWalk(9, seed=1)
    thinned, whole = run(walk, steps=20, every=5), run(walk, steps=20)
    assert_equal(plots.walk_paths(thinned).lines[0].get_xdata(), [0, 5, 10, 15, 20])
    assert_equal(theory(thinned, 10), theory(whole, 10))
    assert_equal(theory(thinned), theory(whole))
    with pytest.raises(BinopsError, match="step 7 was not kept"):
        plots.walk_distribution(thinned, 7)


def test_a_loaded_walk_keeps_its_theory(tmp_path):
    walk = RandomWalk(9, p=0.75, boundary="reflecting", bounds=(-2, 2))
    lb.save(tmp_path / "walk.npz", walk)
    loaded = lb.load(tmp_path / "walk.npz")
    assert_equal(theory(run(loaded, steps=6)), theory(run(walk, steps=6)))


@pytest.mark.parametrize(
    ("build", "inputs", "steps"),
    [
        (lambda: lb.synthesize(lambda x: (x * x, x > 0), lb.Int(4)), [[3, -8]], None),
        (
            lambda: lb.StateMachine(lambda x, n: (x ^ n, x), lb.UInt(2), lb.Noise(2), copies=2),
            [],
            5,
        ),
        (lambda: lb.SpikeCounter(3), [[1, 0, 1]], None),
    ],
    ids=["function", "machine", "counter"],
)
def test_every_spike_and_synapse_of_a_compiled_circuit_is_drawn(build, inputs, steps):
    process = build()
    result = run(process, *inputs, steps=steps, record=True)
    marks = plots.raster(result).collections[: len(result.raster)]
    assert sum(len(group.get_offsets()) for group in marks) == result.spikes
    dots = plots.connectivity(process).collections
    assert sum(len(group.get_offsets()) for group in dots) == process.cost.synapses


def test_refusals():
    result = run(Multiplier(3), [1])
    with pytest.raises(BinopsError, match="record=True"):
        plots.raster(result)
    with pytest.raises(BinopsError, match="RandomWalk"):
        plots.walk_paths(result)
