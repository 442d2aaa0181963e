"""Our Processes do what Lava's stock ones do."""

import logging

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
from lava.proc.monitor.process import Monitor

MATRIX = [[1, -2], [0, 3]]
ARGUMENTS = {
    "ArgMax": lambda **options: lb.ArgMax(size=2, **options),
    "LinearSystem": lambda **options: lb.LinearSystem(MATRIX, [5, 0], 8, shift=2, **options),
    "MatVec": lambda **options: lb.MatVec(MATRIX, **options),
    "Operator": lambda **options: lb.Operator(lb.Negate().circuit, **options),
    "RandomNeuron": proc.RandomNeuron,
    "Rescale": lambda **options: lb.Rescale(8, out_bits=4, **options),
    "WordSource": lambda **options: lb.WordSource([1], 4, interval=1, **options),
}
ELEMENTWISE = ("Adder", "Subtractor", "Product", "Compare", "Maximum", "Minimum", "Negate", "ReLU")
TAKE_A_NUMBER = [
    *ELEMENTWISE,
    *("Multiplier", "WordDelay", "WordSink", "RandomWalk", "ConstantNeuron"),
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
