"""Wiring mistakes never pass in silence, and right wiring never draws a complaint."""

import time
import warnings

import chip_doubles
import numpy as np
import pytest
from catalogue import assert_equal

import lava_binops as lb
from lava_binops import (
    Adder,
    BinopsError,
    Multiplier,
    Negate,
    WiringWarning,
    WordDelay,
    WordSink,
    WordSource,
)

from lava.magma.core.decorator import implements
from lava.magma.core.model.sub.model import AbstractSubProcessModel
from lava.magma.core.process.ports.ports import InPort, OutPort
from lava.magma.core.process.process import AbstractProcess
from lava.magma.core.run_conditions import RunContinuous, RunSteps
from lava.proc.io.injector import Injector
from lava.proc.io.source import RingBuffer

pytestmark = pytest.mark.filterwarnings("error::lava_binops.WiringWarning")
both_backends = pytest.mark.parametrize("backend", ["lava", "primitives"])


class Box(AbstractProcess):
    """A user's hierarchical Process around one of ours."""

    def __init__(self, inner):
        super().__init__(inner=inner)
        self.s_in, self.s_out = InPort(inner.s_in.shape), OutPort(inner.s_out.shape)


@implements(proc=Box)
class BoxModel(AbstractSubProcessModel):
    def __init__(self, proc):
        self.inner = proc.proc_params["inner"]
        proc.s_in.connect(self.inner.s_in)
        self.inner.s_out.connect(proc.s_out)


def config(backend="lava"):
    run_cfg = lb.run_config(backend)
    run_cfg.exception_proc_model_map[Box] = BoxModel  # or Lava would run this folder to find it
    return run_cfg


def feed(port, values, interval=1):
    WordSource(values, port.bits, interval=interval).s_out.connect(port)


def stock(port, frames, ticks=40):
    """Send `port` the lines that `frames` has for each tick, from a stock Process."""
    data = np.zeros((port.size, ticks))
    for tick, lines in frames.items():
        data[:, tick] = lines
    RingBuffer(data=data).s_out.connect(port)


def outcome(process, ticks=12, backend="lava"):
    """Run a script. Return the words on `s_out`, and the warnings given when `run` returned."""
    sink = WordSink(process.s_out.bits, size=process.s_out.format.size)
    process.s_out.connect(sink.s_in)
    with process, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", WiringWarning)
        process.run(RunSteps(ticks), config(backend))
    caught = [warning for warning in caught if warning.category is WiringWarning]
    assert all(warning.filename == __file__ for warning in caught)
    return sink.values.tolist(), "\n".join(str(warning.message) for warning in caught)


def refused(process, message, backend="lava"):
    with pytest.raises(BinopsError, match=message):
        process.compile(config(backend))


@both_backends
def test_a_quick_source_behind_hierarchical_ports(backend):
    outer = Box(Box(Multiplier(-3, 4)))
    WordSource([3, -8], 4, interval=1).s_out.connect(outer.s_in)
    refused(outer, "WordSource.s_out sends at an interval of 1, but Multiplier.s_in", backend)


@both_backends
@pytest.mark.slow
def test_a_single_item_is_never_too_quick(backend):
    triple = Multiplier(3, 4)
    WordSource([5], 4, interval=1).s_out.flatten().connect(triple.s_in)
    assert outcome(triple, triple.latency + 1, backend) == ([15], "")


@both_backends
def test_formats_through_virtual_and_hierarchical_ports(backend):
    source = WordSource([[1, 2]], 4, interval=1)
    source.s_out.reshape((3, 3)).flatten().connect(Negate(8).s_in)
    refused(source, "sends 2 words of 4 bits, but Negate.s_in takes 1 word of 8", backend)
    box = Box(lb.ReLU(4, size=2))
    box.s_out.connect(Negate(8).s_in)
    refused(box, "ReLU.s_out sends 2 words of 4 bits, but Negate.s_in", backend)


def test_a_virtual_port_may_not_shuffle_bits():
    source = WordSource([1], 8, interval=1)
    source.s_out.reshape((3, 3)).transpose().flatten().connect(Negate(8).s_in)
    refused(source, "between WordSource.s_out and Negate.s_in shuffles the bits")
    negate = Negate(8)
    square = WordSource([7], 8, interval=1).s_out.reshape((3, 3))
    square.transpose().transpose().flatten().connect(negate.s_in)
    assert outcome(negate) == ([-7], "")


@both_backends
def test_operands_apart_through_a_hierarchy(backend):
    source, late, adder = WordSource([1, 2], 8, interval=1), Box(WordDelay(3)), Adder(8)
    source.s_out.connect([late.s_in, adder.s_in1])
    late.s_out.connect(adder.s_in2)
    refused(adder, r"s_in1 at tick 0.*s_in2 at tick 3.*WordDelay\(3.*StateMachine", backend)


@both_backends
@pytest.mark.slow
def test_two_senders_must_take_turns(backend):
    def merged(process, lag):
        feed(process.s_in, [1, 2], 2 * process.interval)
        feed((delay := WordDelay(lag, 4)).s_in, [3], 1)
        delay.s_out.connect(process.s_in)
        return process

    refused(merged(Negate(4), 2), "reach Negate.s_in both at tick 2.*WordDelay", backend)
    refused(merged(Multiplier(3, 4), 1), "reach Multiplier.s_in at ticks 0 and 1", backend)
    assert outcome(merged(Negate(4), 1), 8, backend) == ([-1, -3, -2], "")
    assert outcome(merged(Negate(4), 4), 8, backend) == ([-1, -2, -3], "")


def test_a_stock_source_that_is_too_quick():
    triple = Multiplier(3, 2, name="gain")
    stock(triple.s_in, {1: [1, 0, 1], 3: [1, 1, 1], 5: [0, 1, 1]})
    _, said = outcome(triple, 6)
    assert said.startswith("gain.s_in got a strobe at tick 3, only 2 after")
    assert said.endswith(f"interval of {triple.interval} or more.")
    assert said.count("gain.s_in") == 1


def test_a_stock_source_at_exactly_the_interval():
    triple = Multiplier(3, 2)
    stock(triple.s_in, {1: [1, 0, 1], 1 + triple.interval: [1, 1, 1]})
    assert outcome(triple, 2 + triple.interval + triple.latency) == ([3, -3], "")


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ({2: [2, 0, 1]}, "got the value 2 on line 0 at tick 2"),
        ({2: [0, -1, 1]}, "got the value -1 on line 1 at tick 2"),
        ({3: [1, 0, 0], 4: [0, 0, 1]}, "got bits without a strobe at tick 3"),
        ({0: [1, 0, 1], 3: [1, 0, 0]}, "got bits without a strobe at tick 3"),
    ],
)
def test_spikes_that_are_no_word(frames, message):
    negate = Negate(2)
    stock(negate.s_in, frames)
    assert f"Negate.s_in {message}" in outcome(negate, 5)[1]


def test_a_fraction_from_an_injector():
    negate, injector = Negate(2), Injector((3,))
    injector.out_port.connect(negate.s_in)
    with negate, pytest.warns(WiringWarning, match="got the value 0.5 on line 1 at tick 0"):
        negate.create_runtime(config())
        injector.send(np.array([0, 0.5, 1]))
        negate.run(RunSteps(1))


def test_a_sink_watches_too():
    sink = WordSink(2)
    stock(sink.s_in, {1: [1, 0, 0]})
    with sink, pytest.warns(WiringWarning, match="WordSink.s_in got bits without a strobe"):
        sink.run(RunSteps(3), config("primitives"))


@pytest.mark.slow
def test_two_stock_senders_on_one_tick():
    negate = Negate(2)
    stock(negate.s_in, {1: [1, 0, 1]})
    stock(negate.s_in, {1: [0, 1, 1]})
    assert "at tick 1" in (said := outcome(negate)[1])
    assert "send on different ticks" in said


@pytest.mark.parametrize(("early", "late"), [("s_in1", "s_in2"), ("s_in2", "s_in1")])
def test_stock_operands_apart(early, late):
    adder = Adder(2)
    stock(getattr(adder, early), {1: [1, 0, 1]})
    stock(getattr(adder, late), {2: [1, 0, 1]})
    assert f"{early} got a strobe at tick 1, but Adder.{late} got none" in outcome(adder)[1]


@both_backends
@pytest.mark.slow
def test_a_missing_operand(backend):
    adder = Adder(4)
    feed(adder.s_in1, [1, 2])
    said = outcome(adder, 4, backend)[1]
    assert all(part in said for part in ("Adder.s_in2", "tick 0", "Connect"))
    adder = Adder(4)
    feed(adder.s_in1, [1, 2])
    feed(adder.s_in2, [1])
    assert "Send as many items to each port" in outcome(adder, 4, backend)[1]


def halving_loop(extra):
    """y = x + y / 2, fed `extra` ticks slower than it takes."""
    adder, half = Adder(8, out_bits=8), lb.Rescale(8, shift=1, out_bits=8)
    loop = adder.latency + half.latency
    feed(adder.s_in1, [70, 27, 2, -47], loop + extra)
    adder.s_out.connect(half.s_in)
    half.s_out.connect(adder.s_in2)
    return adder, loop


@both_backends
@pytest.mark.slow
def test_a_loop_at_its_own_interval_is_silent(backend):
    adder, loop = halving_loop(0)
    assert outcome(adder, 7 * loop, backend) == ([70, 62, 33, -30], "")


@pytest.mark.parametrize(("backend", "extra"), [("lava", -3), ("lava", 1), ("primitives", 1)])
@pytest.mark.slow
def test_a_loop_at_another_interval(backend, extra):
    adder, loop = halving_loop(extra)
    said = outcome(adder, 2 * loop, backend)[1]
    assert "Adder.s_in2" in said
    assert f"interval={loop}." in said


@both_backends
@pytest.mark.slow
def test_a_value_outside_its_declared_range(backend):
    def script(values):
        process = lb.synthesize(lambda x, y: x * y, lb.Int(2), lb.Range(1, 5, 2), name="f")
        feed(process.s_in1, [1, 1])
        feed(process.s_in2, values)
        return outcome(process, process.latency + 2, backend)

    assert script([[1, 5], [2, 3]]) == ([[1, 5], [2, 3]], "")
    said = script([[1, 5], [2, 6]])[1]
    assert "f.s_in2" in said
    assert "1 to 5" in said
    assert backend != "lava" or "the value 6 at tick 1" in said


def test_two_outputs_of_one_function_meet_again():
    def script(between):
        split, adder = lb.synthesize(lambda x: (x, ~x), lb.Int(4)), Adder(4)
        feed(split.s_in, [3, -8])
        split.s_out1.connect(adder.s_in1)
        between(split.s_out2).connect(adder.s_in2)
        return adder

    def delayed(port):
        port.connect((box := Box(WordDelay(2, 4))).s_in)
        return box.s_out

    assert outcome(script(lambda port: port)) == ([-1, -1], "")
    refused(script(delayed), r"WordDelay\(2, bits=4, size=1\) before s_in1")


@pytest.mark.slow
def test_a_machine_takes_any_gap_but_no_haste():
    def script(gap):
        machine = lb.StateMachine(lambda s, x: (lb.ops.wrap(s + x, 4), s), lb.Int(4), lb.Int(2))
        stock(machine.s_in, {0: [1, 0, 1], machine.interval + gap: [1, 0, 1]})
        return outcome(machine, machine.interval + machine.latency + 6)

    assert script(5) == ([0, 1], "")
    assert "StateMachine.s_in got a strobe at tick" in script(-1)[1]


@pytest.mark.slow
def test_a_counter_takes_spikes_on_any_tick_but_one_at_a_time():
    counter = lb.SpikeCounter(4)
    stock(counter.s_in, {0: 1, 1: 1, 3: 1})
    assert outcome(counter, counter.latency + 1) == ([3], "")
    counter = lb.SpikeCounter(4)
    stock(counter.s_in, {0: 1, 1: 2})
    assert "SpikeCounter.s_in got the value 2 on line 0 at tick 1" in outcome(counter)[1]


def test_an_encoder_takes_only_counts_that_fit_its_window():
    encoder, counter = lb.RateEncoder(5), lb.SpikeCounter(5)
    feed(encoder.s_in, [5, 7], 5)
    encoder.s_out.connect(counter.s_in)
    assert "RateEncoder.s_in got the value 7 at tick 5" in outcome(counter)[1]


def test_a_counters_pace_is_known_through_a_virtual_port():
    counter = lb.SpikeCounter(2)
    counter.s_out.flatten().connect(Multiplier(77, 3).s_in)
    refused(counter, "SpikeCounter.s_out sends at an interval of 2")


@pytest.mark.slow
def test_on_a_chip_the_host_cannot_keep_step_with_a_walk(monkeypatch):
    chip_doubles.install(monkeypatch)
    walk, adder = lb.RandomWalk(1), Adder(8)
    feed((delay := WordDelay(walk.latency)).s_in, [1, 2], walk.interval)
    delay.s_out.connect(adder.s_in1)
    walk.s_out.connect(adder.s_in2)
    with pytest.warns(WiringWarning, match="Only one of Adder.s_in1 and Adder.s_in2 is fed from"):
        adder.compile(lb.run_config("loihi"))


def test_each_fault_is_reported_once_by_the_call_that_ends_its_run():
    negate = Negate(2)
    stock(negate.s_in, {3: [1, 0, 0], 6: [2, 0, 1], 8: [1, 0, 0]})
    with negate:
        negate.run(RunSteps(3), config())
        with pytest.raises(WiringWarning, match="without a strobe at tick 3"):
            negate.run(RunSteps(1))
        negate.run(RunSteps(3, blocking=False))
        with pytest.raises(WiringWarning, match="value 2"):
            negate.wait()
        negate.run(RunSteps(5))


@pytest.mark.parametrize("end", ["pause", "stop"])
def test_a_continuous_run_reports_when_it_ends(end):
    negate, sink = Negate(2), WordSink(3, capacity=10**6)
    stock(negate.s_in, {0: [2, 0, 1]})
    negate.s_out.connect(sink.s_in)
    with negate:
        negate.run(RunContinuous(), config())
        while not len(sink.values):
            time.sleep(0.01)
        with pytest.warns(WiringWarning, match="value 2"):
            getattr(negate, end)()
    assert_equal(sink.values[0], -1)
