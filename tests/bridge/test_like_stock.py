"""Our Processes do what Lava's stock ones do."""

import copy
import logging
import pickle
import subprocess
import sys
from pathlib import Path

import chip_doubles
import numpy as np
import pytest
from catalogue import assert_equal
from scipy import sparse

import lava_binops as lb
from lava_binops import BinopsError, proc

from lava.magma.core.process.process import LogConfig
from lava.magma.core.process.variable import Var
from lava.magma.core.run_conditions import RunSteps
from lava.proc.io.extractor import Extractor
from lava.proc.io.injector import Injector
from lava.proc.io.sink import RingBuffer
from lava.proc.monitor.process import Monitor
from lava.utils import serialization

MATRIX = [[1, -2], [0, 3]]
ARGUMENTS = {
    "ArgMax": lambda **options: lb.ArgMax(size=2, **options),
    "LinearSystem": lambda **options: lb.LinearSystem(MATRIX, [5, 0], 8, shift=2, **options),
    "MatVec": lambda **options: lb.MatVec(MATRIX, **options),
    "Operator": lambda **options: lb.Operator(lb.Negate().circuit, **options),
    "RandomNeuron": proc.RandomNeuron,
    "Rescale": lambda **options: lb.Rescale(8, out_bits=4, **options),
    "Function": lambda **options: lb.synthesize(lambda x: (x, -x), lb.UInt(3), **options),
    "StateMachine": lambda **options: lb.StateMachine(
        lambda last, x, noise: (x, last + noise), lb.Int(4), lb.Int(4), lb.Noise(1), **options
    ),
    "Network": lambda **options: lb.from_tflite(
        Path(__file__).parents[1] / "mean.tflite", **options
    ),
    "Sequential": lambda **options: lb.Sequential(lb.ReLU(), lb.Negate(), **options),
    "WordSource": lambda **options: lb.WordSource([1], 4, interval=1, **options),
}
ELEMENTWISE = ("Adder", "Subtractor", "Product", "Compare", "Maximum", "Minimum", "Negate", "ReLU")
TAKE_A_NUMBER = [
    *ELEMENTWISE,
    *("Multiplier", "WordDelay", "WordSink", "RandomWalk", "ConstantNeuron"),
    *("SpikeCounter", "RateEncoder"),
    *(name for name in proc.__all__ if name.endswith("Core")),
]


def build(kind, **options):
    return ARGUMENTS[kind](**options) if kind in ARGUMENTS else getattr(proc, kind)(4, **options)


@pytest.mark.parametrize("kind", [*ARGUMENTS, *TAKE_A_NUMBER])
def test_a_process_takes_a_name_and_a_log_config(kind, monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    assert build(kind).name in (kind, "Negate")
    assert logging.getLogger().handlers == []
    config = LogConfig(level_console=logging.INFO)
    process = build(kind, name="gain", log_config=config)
    assert (process.name, process._log_config) == ("gain", config)
    assert [handler.level for handler in logging.getLogger().handlers] == [logging.INFO]


@pytest.mark.parametrize("options", [{"name": 3}, {"log_config": "debug"}])
def test_a_name_or_log_config_of_the_wrong_type(options):
    with pytest.raises(BinopsError, match=f"Negate: {next(iter(options))} is"):
        lb.Negate(**options)


def test_errors_use_the_name():
    with pytest.raises(BinopsError, match=r"flip.s_out sends .* but gate.s_in takes"):
        lb.Negate(name="flip").s_out.connect(lb.ReLU(name="gate").s_in)


def between_source_and_sink(process, values=(3, -8)):
    source = lb.WordSource(values, process.bits, interval=process.interval)
    sink = lb.WordSink(process.out_bits, size=process.circuit.output.size)
    source.s_out.connect(process.s_in)
    process.s_out.connect(sink.s_in)
    return source, process, sink


def test_constants_can_be_read():
    weights = np.array(MATRIX)
    layer = lb.MatVec(weights, bias=7)
    weights[0, 0] = layer.weights.get()[0, 1] = 99  # neither reaches the Process
    assert_equal(layer.weights.get(), MATRIX)
    assert_equal(layer.vars.bias.get(), [7, 7])
    assert_equal(lb.MatVec(sparse.coo_matrix(MATRIX)).weights.get().toarray(), MATRIX)
    assert_equal(lb.MatVec([[2**70, 0]], 2).weights.get(), [[2**70, 0]])
    assert lb.Multiplier(-(3**50), 2).multiplicand.get() == -(3**50)
    system = build("LinearSystem")
    assert_equal([*system.matrix.get(), system.start.get()], [*MATRIX, [5, 0]])
    assert (system.shift.get(), lb.Rescale(8, shift=3, out_bits=4).shift.get()) == (2, 3)
    assert_equal(lb.RandomWalk(2, start=[4, -1]).start.get(), [4, -1])
    assert_equal(proc.MultiplyCore(5).weights.get(), [[5]])


@pytest.mark.parametrize("backend", ["lava", "primitives"])
def test_constants_cannot_be_set_before_or_in_a_run(backend):
    _, layer, _ = between_source_and_sink(lb.MatVec([[3]], 4, design="parallel"))
    message = "MatVec.weights cannot be set.*Build a new MatVec"
    with pytest.raises(BinopsError, match=message):
        layer.weights.init = np.array([[4]])
    with pytest.raises(ValueError, match="read-only"):
        layer.weights.init[0, 0] = 4
    with layer:
        layer.run(RunSteps(1), lb.run_config(backend))
        with pytest.raises(BinopsError, match=message):
            layer.weights.set(np.array([[4]]))
        assert_equal(layer.weights.get(), [[3]])
    assert_equal(layer.weights.get(), [[3]])


@pytest.mark.parametrize("kind", ["RandomWalk", "LinearSystem"])
def test_a_constant_called_start_leaves_the_model_its_method(kind):
    process = build(kind)
    sink = lb.WordSink(process.out_bits, size=process.circuit.output.size)
    process.s_out.connect(sink.s_in)
    with process:
        process.run(RunSteps(process.latency + 1), lb.run_config("lava"))
    assert (sink.values[0] == process.start.get()).all()


@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_an_injector_and_an_extractor(backend):
    negate = lb.Negate(4)
    injector, extractor = Injector(negate.s_in.shape), Extractor(negate.s_out.shape)
    injector.out_port.connect(negate.s_in)
    negate.s_out.connect(extractor.in_port)
    with negate:
        negate.create_runtime(lb.run_config(backend))
        for tick in range(negate.latency + 1):
            injector.send(np.array([1, 1, 0, 0, 1]) * (tick == 0))
        negate.run(RunSteps(negate.latency + 1))
        spikes = [extractor.receive() for _ in range(negate.latency + 1)]
    assert_equal(spikes[-1], [1, 0, 1, 1, 1, 1])


class Gain(lb.Multiplier):
    """Has a property, Vars, and its own use for the name of one of our constants."""

    def __init__(self, factor):
        super().__init__(factor, 4, design="parallel")
        self._factor = factor
        self.kernel, self.label = Var((2,), init=np.array([1, 2])), Var((2,), init="hi")

    @property
    def multiplicand(self):
        return self._factor


class Named(lb.Operator):
    """Shares its name with its circuit."""

    def __init__(self):
        builder = lb.Builder("Named")
        super().__init__(builder.build(builder.input(bits=4)))
        self._note = "set after the circuit"

    @property
    def note(self):
        return self._note


@pytest.mark.parametrize("backend", ["lava", "primitives", "loihi"])
@pytest.mark.slow
def test_a_subclass_with_properties_and_vars(monkeypatch, backend):
    chip_doubles.install(monkeypatch)
    assert_equal(lb.run(Named(), [5], backend=backend).values, [5])
    _, gain, sink = between_source_and_sink(Gain(3))
    with gain:
        gain.run(RunSteps(12), lb.run_config(backend))
        gain.kernel.set(gain.kernel.get() + 0.5)
        assert_equal(gain.kernel.get(), [1.5, 2.5])
        assert (gain.label.get(), gain.multiplicand) == ("hi", 3)
    assert_equal(sink.values, [9, -24])


def test_a_monitor_needs_a_model_that_holds_the_var():
    gain, monitor = Gain(3), Monitor()
    monitor.probe(gain.kernel, 2)
    with gain:
        gain.run(RunSteps(2), lb.run_config("lava"))
        assert_equal(monitor.get_data()["Multiplier"]["kernel"], [[1, 2], [1, 2]])
    gain = Gain(3)
    Monitor().probe(gain.kernel, 2)
    with pytest.raises(BinopsError, match=r"Monitor reads Multiplier.kernel.*run_config\('lava'\)"):
        gain.compile(lb.run_config("primitives"))


def finish(network, backend="lava"):
    *_, sink = network
    with sink:
        sink.run(RunSteps(6), lb.run_config(backend))
    return sink.values


def through_pickle(value):
    return pickle.loads(pickle.dumps(value))


both_ways = pytest.mark.parametrize("duplicate", [copy.deepcopy, through_pickle])


@both_ways
@pytest.mark.parametrize("kind", [*ARGUMENTS, *TAKE_A_NUMBER])
def test_every_process_can_be_copied(kind, duplicate):
    original = build(kind, name="first")
    twin = duplicate(original)
    assert (type(twin), twin.name) == (type(original), "first")
    assert twin.id != original.id
    for collection in ("in_ports", "out_ports", "vars"):
        assert getattr(twin, collection).member_names == getattr(original, collection).member_names
        assert all(member.process is twin for member in getattr(twin, collection).members)


@both_ways
@pytest.mark.parametrize("kind", ["Function", "StateMachine", "Network"])
def test_a_copy_of_a_compiled_function_gives_the_same(kind, duplicate):
    original = build(kind)
    twin, x = duplicate(original), [[1, 7], [2, 4]] if kind == "Network" else [1, 7, 2]
    assert_equal(lb.run(twin, x, backend="lava").values, lb.run(original, x).values)
    assert twin.report() == original.report()


@both_ways
def test_a_copy_keeps_its_constants_and_paths(duplicate):
    walk = lb.RandomWalk(3, start=[1, 2, 3])
    twin = duplicate(walk)
    assert_equal(lb.run(twin, steps=20).values, lb.run(walk, steps=20).values)
    assert_equal(twin.start.get(), [1, 2, 3])
    with pytest.raises(BinopsError, match="cannot be set"):
        twin.start.set(0)


@both_ways
@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_a_network_is_copied_before_and_after_its_run(duplicate, backend):
    network = between_source_and_sink(lb.Negate(4))
    before = duplicate(network)
    assert_equal(finish(network, backend), [-3, 8])
    assert_equal(before[-1].values, [])
    assert_equal(finish(before), [-3, 8])
    after = duplicate(network)
    assert_equal(after[-1].values, [-3, 8])
    assert_equal(finish(after), [-3, 8])


def test_copies_of_ours_and_of_stock_processes_run_beside_their_originals():
    negate = lb.Negate(4)
    buffer = RingBuffer(shape=negate.s_out.shape, buffer=6)
    negate.s_out.connect(buffer.a_in)
    twin, other = copy.deepcopy((negate, buffer))
    lb.WordSource([3], 4, interval=1).s_out.connect([negate.s_in, twin.s_in])
    with twin:
        twin.run(RunSteps(6), lb.run_config("lava"))
        for spikes in (buffer.data.get(), other.data.get()):
            assert_equal(spikes[:, negate.latency], [1, 0, 1, 1, 1, 1])


@pytest.mark.slow
def test_another_program_loads_networks_and_their_executables(tmp_path):
    for backend in ("none", "lava", "primitives"):
        network = between_source_and_sink(lb.Negate(4))
        executable = None if backend == "none" else network[0].compile(lb.run_config(backend))
        serialization.save(list(network), str(tmp_path / f"{backend}.pickle"), executable)
    script = """
import lava_binops
from lava.magma.core.run_conditions import RunSteps
from lava.utils.serialization import load
for backend in ("none", "lava", "primitives"):
    (source, negate, sink), executable = load(f"{backend}.pickle")
    source.create_runtime(lava_binops.run_config("primitives"), executable)
    source.run(RunSteps(6))
    source.stop()
    print(sink.values.tolist())
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, timeout=100)
    assert output.split(b"\n") == [b"[-3, 8]"] * 3 + [b""]
