"""Saved circuits: what comes back, and how the file is written."""

import os
import stat
from dataclasses import fields
from functools import cached_property

import numpy as np
import pytest
import stored
from catalogue import OPERATORS, assert_equal, assert_same_run, random_inputs
from scipy import sparse

import lava_binops as lb
from lava_binops import BinopsError, Int, Multiplier, load, run, save
from lava_binops.files import archive
from lava_binops.files.circuits import to_plain
from lava_binops.proc.kinds import details_of

from lava.magma.core.process.variable import Var
from lava.magma.core.run_conditions import RunSteps


@pytest.fixture
def path(tmp_path):
    return tmp_path / "circuit.npz"


def listed(value):
    """Plain data in a form that `==` compares, types included."""
    if isinstance(value, Var):
        return type(value), value.shape, listed(value.init)
    if sparse.issparse(value):
        return "sparse", listed(value.toarray())
    if isinstance(value, np.ndarray):
        return value.dtype.kind, value.shape, value.tolist()
    if isinstance(value, dict):
        return [(key, listed(item)) for key, item in value.items()]
    if isinstance(value, (list, tuple)):
        return type(value), [listed(item) for item in value]
    return type(value), value


def reloaded(path, process):
    save(path, process)
    loaded = load(path)
    assert (type(loaded), repr(loaded)) == (type(process), repr(process))
    assert listed(to_plain(loaded.circuit)) == listed(to_plain(process.circuit))
    assert vars(loaded).keys() == vars(process).keys()
    assert loaded.vars.member_names == process.vars.member_names
    assert listed(loaded.vars.members) == listed(process.vars.members)
    assert loaded.id != process.id
    return loaded


@pytest.mark.parametrize("name", [name for name in OPERATORS if name != "MatVec-paper"])  # slow
def test_an_operator_gives_the_same_spikes(path, name):
    process = OPERATORS[name].build(4)
    inputs = random_inputs(process, 5)
    result = run(reloaded(path, process), *inputs, record=True)
    assert_equal(result.values, OPERATORS[name].model(4, *inputs))
    assert_same_run(result, run(process, *inputs, record=True))


@pytest.mark.parametrize("design", ["parallel", "paper"])
@pytest.mark.parametrize("walkers", [1, 11])
def test_a_walk_keeps_its_seed_and_its_paths(path, design, walkers):
    walk = lb.RandomWalk(walkers, 4, dims=2, design=design, name="ants")
    loaded = reloaded(path, walk)
    assert (loaded.seed, loaded.name) == (walk.seed, "ants")
    assert_equal(run(loaded, steps=9).values, run(walk, steps=9).values)


@pytest.mark.parametrize("name", sorted(stored.EXAMPLES.keys() - {"subclass"}))
def test_every_kind_comes_back(path, name):
    process = stored.EXAMPLES[name]()
    loaded, inputs = reloaded(path, process), stored.draw_inputs(process)
    assert stored.answer(loaded, inputs) == stored.answer(process, inputs)
    with archive.reading(path) as content:  # Only a user's attributes go by their names in Python.
        assert content["attributes"] == {}, "give each a Detail in proc/kinds.py"
    for detail in details_of(type(process)).values():
        np.testing.assert_equal(*(getattr(x, detail.attribute) for x in (loaded, process)))


def test_every_field_of_a_circuit_is_saved():
    circuit = lb.Multiplier(3, design="membrane").circuit
    plain = to_plain(circuit)
    assert plain.keys() == {field.name for field in fields(circuit)}
    assert plain["outputs"]["s_out"].keys() == {field.name for field in fields(circuit.output)}


def test_any_name_that_a_process_or_a_port_may_have(path):
    builder = lb.Builder(np.str_("Mine"))
    process = lb.Operator(builder.build(builder.input(2, port="s_in·é")), name=np.str_("a b"))
    assert reloaded(path, process).in_ports.member_names == ["s_in·é"]


def test_integers_of_any_width(path):
    assert_equal(reloaded(path, lb.MatVec([[2**70, -1]], 2)).weights.get(), [[2**70, -1]])
    reloaded(path, Multiplier(-(2**14300), 2))  # Python will not write this in decimal
    square = lb.synthesize(np.square, Int(40))
    assert reloaded(path, square).report() == square.report()


def test_a_folded_function_and_a_loaded_operator_inside_a_new_one(path):
    def edges(image):
        return lb.ops.conv2d(image, [[1, -1], [2, 0]])

    images = np.random.default_rng(0).integers(-8, 8, (3, 5, 5))
    loaded = reloaded(path, lb.synthesize(edges, Int(4, (5, 5)), fold=True))
    assert_equal(run(loaded, images).values, [edges(image) for image in images])
    chain = lb.Sequential(loaded, lb.Negate(loaded.out_bits, size=16))
    assert_equal(run(chain, images).values, [-edges(image) for image in images])
    triple = reloaded(path, Multiplier(3, 4))
    assert run(lb.synthesize(lambda x: triple(x) + 1, Int(4)), -8).values == -23


def test_an_onnx_network(path):
    onnx_models = pytest.importorskip("onnx_models")
    network = lb.from_onnx(onnx_models.make("Tanh", path.parent)[1])
    floats = np.linspace(-1, 1, 20).reshape(-1, *network.s_in.format.shape)
    loaded, words = reloaded(path, network), network.quantize(floats)
    assert_equal(loaded.quantize(floats), words)
    values = run(network, words).values
    assert_equal(run(loaded, words).values, values)
    assert_equal(loaded.dequantize(values), network.dequantize(values))


def test_lavas_own_methods_lead_here(path):
    process = Multiplier(3)
    process.save(str(path))
    assert run(load(path), 5).values == 15
    with pytest.raises(BinopsError, match=r"lava_binops\.load\(path\)"):
        process.load(str(path))


@pytest.mark.timeout(100)
def test_a_loaded_operator_runs_in_lava_beside_its_original(path):
    first = lb.Negate(4, out_bits=4)
    source, second = lb.WordSource([3, -5], 4, interval=1), reloaded(path, first)
    sink = lb.WordSink(4)
    source.s_out.connect(first.s_in)
    first.s_out.connect(second.s_in)
    second.s_out.connect(sink.s_in)
    with sink:
        sink.run(RunSteps(12), lb.run_config("lava"))
    assert_equal(sink.values, [3, -5])
    save(path, first)  # a run leaves nothing on it that cannot be saved
    assert_equal(run(load(path), [3]).values, [-3])


class Scaled(Multiplier):
    def __init__(self, factor, note=None):
        super().__init__(factor, 4)
        self.note, self.gain = note, Var((2,), np.array([0.5, 2.0]))

    @cached_property
    def describe(self):
        return lambda: f"a note of {len(self.note)}"


def test_a_subclass_keeps_its_own_attributes(path):
    note = {
        "numbers": (None, True, -(2**63), 2**64, 0.1, float("inf"), np.float32(0.1), np.int8(-3)),
        "arrays": [np.ones((2, 3), "f2").T, np.array(2**70, object), np.array(["é"]), np.ones(0)],
        "$tuple": {"$array": sparse.csr_matrix([[0, 3]])},
    }
    process = Scaled(3, note)
    assert listed(reloaded(path, process).note) == listed(note)
    assert process.describe() == "a note of 3"
    save(path, process)
    assert load(path).describe() == "a note of 3"


def test_a_subclass_that_is_not_defined_gives_way_to_ours(path):
    class Passing(Multiplier):
        pass

    save(path, Passing(3))
    assert type(load(path)) is Passing
    Passing.__module__ = "__main__"
    assert type(load(path)) is Passing
    Passing.__module__ = "unrelated"
    loaded = load(path)
    assert type(loaded) is Multiplier
    assert run(loaded, 2).values == 6


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda path: save(Multiplier(3), path), "Pass the name of a file"),
        (lambda path: lb.WordSink(4).save(path), "has no circuit"),
        (lambda path: save(path, Scaled(3, [print])), r"attributes.note.0 is a builtin_function"),
        (lambda path: save(path, Scaled(3, {1: 2})), "note is a dict, which cannot be saved"),
        (lambda path: save(path / "x.npz", Multiplier(3)), "could not be written"),
        (lambda path: save(path.parent, Multiplier(3)), "not a writable file"),
        (lambda path: load(path), "could not be read"),
        (lambda path: load(path.parent), "could not be read"),
        (lambda path: load(3), "Pass the name of a file"),
    ],
)
def test_refusals_leave_no_file(path, attempt, message):
    with pytest.raises(BinopsError, match=message):
        attempt(path)
    assert not list(path.parent.iterdir())


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(path, monkeypatch, fault):
    save(path, Multiplier(3))
    before = path.read_bytes()

    def fail(_):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((BinopsError, KeyboardInterrupt)):
        save(path, Multiplier(5))
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_replacing_a_file_keeps_its_permissions_and_links(path):
    save(path, Multiplier(3))
    path.chmod(0o640)
    (link := path.with_name("link")).symlink_to(path)
    save(str(link), Multiplier(5))
    assert link.is_symlink()
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert run(load(path), 1).values == 5


def test_the_file_is_a_plain_npz_that_does_not_change(path):
    save(path, Multiplier(3))
    with np.load(path, allow_pickle=False) as members:
        assert members["lava_binops_format"] == 1
        assert not any(members[name].dtype.hasobject for name in members.files)
    before = path.read_bytes()
    save(path, load(path))
    assert path.read_bytes() == before
