"""Too large a circuit is refused before it is wired, one that fits is not, and long work shows."""

from contextlib import contextmanager

import numpy as np
import pytest
from scipy import sparse

from lava_binops import (
    ArgMax,
    MatVec,
    Multiplier,
    Negate,
    Product,
    RandomWalk,
    Sequential,
)
from lava_binops.circuits import sizing
from lava_binops.circuits.rows import Design
from lava_binops.errors import TooLargeError
from lava_binops.netlist import circuit, wiring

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
@pytest.mark.slow
def test_a_sobel_filter_on_a_large_image_is_refused(design, monkeypatch):
    smooth = sparse.diags([1, 2, 1], [0, 1, 2], (766, 768), dtype=int)
    difference = sparse.diags([-1, 1], [0, 2], (766, 768), dtype=int)
    stop_at(monkeypatch, Design, "build")
    stop_at(monkeypatch, wiring.Wiring, "finish")
    with pytest.raises(TooLargeError, match=r"MatVec is too large.* about [\d,]+ neurons"):
        MatVec(sparse.kron(smooth, difference), design=design)


def one_long_row():
    weights = np.eye(1000, dtype=int)
    weights[77, :300] = rng(0).integers(-128, 128, 300)
    return weights


MATRICES = {
    "stencil": lambda: sparse.diags([1, 2, 1], [-1, 0, 1], (900, 900), dtype=int),
    "unlike rows": lambda: rng(0).integers(-8, 8, (800, 2)),
    "one long row": one_long_row,
    "a row that is cut down": lambda: rng(0).integers(-128, 128, (1, 5000)),
}


@by_rows
@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.slow
def test_what_fits_is_built_and_twice_that_is_refused_at_once(name, design, monkeypatch):
    def build():
        return MatVec(MATRICES[name](), 8, design=design)

    monkeypatch.setattr(sizing, "_FEW_BITS", 0)
    neurons, synapses = room_needed(build)
    stop_at(monkeypatch, Design, "build")
    monkeypatch.setattr(wiring, "require_size", lambda *_: None)  # the pilot is no small part here
    for limits in ((neurons / 2, 9 * synapses), (9 * neurons, synapses / 2)):
        set_limits(monkeypatch, *limits)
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
