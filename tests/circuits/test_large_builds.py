"""Too large a circuit is refused before it is wired, one that fits is not, and long work shows."""

from contextlib import contextmanager

import numpy as np
import pytest
from scipy import sparse

from lava_binops import (
    ArgMax,
    LinearSystem,
    MatVec,
    Multiplier,
    Negate,
    Product,
    RandomWalk,
    Sequential,
)
from lava_binops.circuits import linear
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.rows import Design
from lava_binops.errors import TooLargeError
from lava_binops.netlist import circuit, wiring
from lava_binops.words import Format

by_rows = pytest.mark.parametrize("design", ["serial", "parallel", "compact"])
rng = np.random.default_rng


class BuildBegan(Exception):
    pass


def stop_at(monkeypatch, owner, method):
    def stop(*_):
        raise BuildBegan

    monkeypatch.setattr(owner, method, stop)


def set_limits(monkeypatch, neurons, synapses):
    monkeypatch.setattr(circuit, "MAX_NEURONS", int(neurons))
    monkeypatch.setattr(circuit, "MAX_SYNAPSES", int(synapses))


def room_needed(build):
    """The most neurons and synapses that a build holds, before it drops those of no use."""
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wiring, "require_size", lambda _, *size: seen.append(size))
        seen.append(build().cost)
    return np.max(seen, axis=0)


@pytest.mark.parametrize("design", ["serial", "parallel", "compact", "paper"])
def test_a_sobel_filter_on_a_large_image_is_refused(design, monkeypatch):
    smooth = sparse.diags([1, 2, 1], [0, 1, 2], (510, 512), dtype=int)
    difference = sparse.diags([-1, 1], [0, 2], (510, 512), dtype=int)
    stop_at(monkeypatch, Design, "build")
    stop_at(monkeypatch, wiring.Wiring, "finish")
    with pytest.raises(TooLargeError, match=r"MatVec is too large.* about [\d,]+ neurons"):
        MatVec(sparse.kron(smooth, difference), design=design)


@pytest.mark.parametrize("design", linear.DESIGNS)
def test_the_check_can_be_made_alone(design, monkeypatch):
    matrix = Matrix.parse(sparse.eye(1000, dtype=int) * 3, None, "Layer")
    arguments = "Layer", matrix, Format(8, (1000,)), None, design
    stop_at(monkeypatch, wiring.Wiring, "finish")
    linear.require_buildable(*arguments)
    set_limits(monkeypatch, 10_000, 10**9)
    with pytest.raises(TooLargeError, match="Layer is too large"):
        linear.require_buildable(*arguments)


def stencil(design):
    weights = sparse.diags([1, 2, 1], [-1, 0, 1], (300, 300), dtype=int)
    return LinearSystem(weights, np.zeros(300), 8, shift=2, design=design)


def unlike_rows(design):
    return MatVec(rng(0).integers(-8, 8, (800, 2)), 4, design=design)


def one_long_row(design):
    weights = np.eye(1000, dtype=int)
    weights[77, :100] = rng(0).integers(-128, 128, 100)
    return MatVec(weights, 4, design=design)


@by_rows
@pytest.mark.parametrize("build", [stencil, unlike_rows, one_long_row])
def test_a_sample_tells_what_fits_from_what_does_not(build, design, monkeypatch):
    neurons, synapses = room_needed(lambda: build(design))
    stop_at(monkeypatch, Design, "build")
    for limits in ((0.7 * neurons, 9 * synapses), (9 * neurons, 0.7 * synapses)):
        set_limits(monkeypatch, *limits)
        with pytest.raises(TooLargeError):
            build(design)
    set_limits(monkeypatch, 1.2 * neurons, 1.2 * synapses)
    with pytest.raises(BuildBegan):
        build(design)


def test_one_very_wide_row_is_sampled_in_pieces(monkeypatch):
    def build():
        return Multiplier(3**20_000)

    neurons, synapses = room_needed(build)
    stop_at(monkeypatch, Design, "build")
    set_limits(monkeypatch, neurons / 6, 9 * synapses)
    with pytest.raises(TooLargeError):
        build()
    set_limits(monkeypatch, neurons, synapses)
    with pytest.raises(BuildBegan):
        build()


@pytest.mark.parametrize(("bits", "dims"), [(1024, 113), (128, 6400), (8, 8192)])
def test_a_walker_with_too_many_axes_is_refused(bits, dims, monkeypatch):
    stop_at(monkeypatch, wiring.Wiring, "neurons")
    with pytest.raises(TooLargeError, match="RandomWalk is too large"):
        RandomWalk(1, bits, dims=dims, boundary="absorbing", bounds=(-5, 5))


@pytest.mark.parametrize("bits", [2, 8, 40])
def test_a_walker_that_just_fits_is_built(bits, monkeypatch):
    def build():
        return RandomWalk(1, bits, dims=20, p=0, boundary="absorbing", bounds=(-1, 1))

    set_limits(monkeypatch, *room_needed(build))
    assert build().circuit.output.shape == (1, 20)


@pytest.mark.parametrize("bits", [1, 8, 65])
def test_an_argmax_is_no_larger_than_its_formula(bits, monkeypatch):
    """So whatever the formula lets through is built."""
    neurons, synapses = room_needed(lambda: ArgMax(bits, size=40))
    stop_at(monkeypatch, wiring.Wiring, "input")
    for limits in ((neurons - 1, 9 * synapses), (9 * neurons, synapses - 1)):
        set_limits(monkeypatch, *limits)
        with pytest.raises(TooLargeError):
            ArgMax(bits, size=40)


def test_a_chain_is_refused_before_its_copies_are_written_out(monkeypatch):
    size = 100_000
    stages = [Negate(8, size=size, out_bits=8)] * 4 + [MatVec(sparse.eye(1, size, dtype=int))]
    stop_at(monkeypatch, circuit.Circuit, "flat")
    with pytest.raises(TooLargeError, match="Sequential is too large"):
        Sequential(*stages)


@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("MatVec", lambda: MatVec(rng(0).integers(-128, 128, (20, 5)))),
        ("Multiplier", lambda: Multiplier(3**40, 32, design="parallel")),
        ("Product", lambda: Product(32)),
        ("ArgMax", lambda: ArgMax(size=30)),
        ("RandomWalk", lambda: RandomWalk(1, 32, dims=5, boundary="absorbing", bounds=(-5, 5))),
    ],
)
def test_a_build_reports_its_progress(name, build, monkeypatch):
    bars = {}

    @contextmanager
    def progress_bar(title):
        yield bars.setdefault(title, []).append

    for module in ("netlist.builder", "circuits.rows"):
        monkeypatch.setattr(f"lava_binops.{module}.progress_bar", progress_bar)
    build()
    steps = bars[f"Building {name}"]
    assert 0.5 < sum(steps) < 2.5
    assert max(steps) < 0.1
