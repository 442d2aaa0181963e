"""Our Processes do what Lava's stock ones do."""

import logging

import pytest

import lava_binops as lb
from lava_binops import BinopsError, proc

from lava.magma.core.process.process import LogConfig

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
