"""Words into and out of a running script, and the limits that a program may run under."""

import subprocess
import sys

import numpy as np
import pytest
from catalogue import assert_equal

import lava_binops as lb
from lava_binops import BinopsError, Int, Range, memory, run
from lava_binops.backends import lava

from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.process.variable import Var
from lava.magma.core.run_conditions import RunSteps


@pytest.mark.parametrize(
    ("type_", "item"),
    [(Int(3), -4), (Int(80, 2), [2**79 - 1, -1]), (Range(0, 9, (2, 1)), [[9], [0]])],
)
def test_a_port_encodes_and_decodes_an_item(type_, item):
    port = lb.synthesize(lambda x: x, type_).s_in
    spikes = port.encode(item)
    assert (spikes.shape, spikes[-1]) == (port.shape, 1)
    assert_equal(port.decode(spikes.astype(float)), item)
    assert port.decode(0 * spikes) is None


def test_what_a_port_cannot_carry_is_refused():
    port = lb.synthesize(lambda x: x, Range(0, 9, 2)).s_in
    for call, message in [
        (lambda: port.encode([1, 10]), "outside its declared range"),
        (lambda: port.encode(1), r"Pass shape \(2,\)"),
        (lambda: port.encode([0.5, 1]), "not a whole number"),
        (lambda: port.decode([1, 1]), "one tick of spikes"),
        (lambda: port.decode([2] * 11), "0 or 1"),
        (lambda: lb.SpikeCounter(3).s_in.encode(1), "plain spikes"),
    ]:
        with pytest.raises(BinopsError, match=message):
            call()


@pytest.mark.slow
def test_a_full_sink_hands_over_the_images_that_it_kept():
    images = np.arange(24).reshape(6, 2, 2)
    total = lb.synthesize(np.sum, Int(6, (2, 2)))
    sink = lb.WordSink(total.out_bits, capacity=5)
    lb.WordSource(images, 6, interval=1).s_out.connect(total.s_in)
    total.s_out.connect(sink.s_in)
    with sink:
        sink.run(RunSteps(6 + total.latency), lb.run_config("lava"))
    with pytest.raises(BinopsError, match="received 6 items") as full:
        sink.values  # noqa: B018
    assert_equal(full.value.values, images.sum(axis=(1, 2))[:5])


def test_a_var_can_be_an_alias_of_a_constant():
    class Layer(AbstractProcess):
        def __init__(self):
            super().__init__()
            self.w = Var((1, 2), init=0)

    layer = Layer()
    layer.vars.w.alias(lb.MatVec([[1, 2]]).vars.weights)
    assert_equal(layer.w.get(), [[1, 2]])


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_long_run_on_stock_processes_says_so_first(monkeypatch):
    monkeypatch.delattr(lava, "run_ticks")
    with pytest.raises(RuntimeWarning, match=r"RandomWalk may take \d+ (hours|minutes)"):
        run(lb.RandomWalk(20_000, seed=0), steps=100, backend="primitives")


@pytest.mark.parametrize(
    ("line", "file"), [("0::/a/b", "a/memory.max"), ("4:memory:/a", "memory/memory.limit_in_bytes")]
)
def test_the_memory_of_a_container_counts(line, file, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir()
    (tmp_path / file).write_text("2000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(line)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    memory.require_memory(1000, "This", "")
    with pytest.raises(BinopsError, match="container"):
        memory.require_memory(1001, "This", "")


@pytest.mark.slow
def test_ulimit_gives_one_line():
    command = (
        f"ulimit -v 3145728; {sys.executable} -m lava_binops walk --walkers 100000 --steps 5000"
    )
    errors = subprocess.run(["bash", "-c", command], capture_output=True, text=True).stderr
    assert (errors.count("\n"), "ulimit" in errors) == (1, True)
