"""The way onto Loihi, on the CPU with test doubles. Nothing here runs on a chip."""

import chip_doubles
import numpy as np
import pytest
from catalogue import OPERATORS, assert_equal, leaves, random_inputs
from chip_doubles import NxToPyAdapter, PyToNxAdapter
from engine_checks import echo
from scipy.sparse import csr_matrix

import lava_binops as lb
from lava_binops import BinopsError, Multiplier, WordSink, WordSource, run, run_config
from lava_binops.bridge.host import Host
from lava_binops.circuits import narrow
from lava_binops.circuits.extremes import extremes
from lava_binops.cli import main, selftest
from lava_binops.netlist import registers

from lava.magma.core import run_configs
from lava.magma.core.process.ports.ports import AbstractVirtualPort
from lava.magma.core.run_conditions import RunSteps
from lava.proc.dense.process import DelayDense, Dense
from lava.proc.io.source import RingBuffer
from lava.proc.lif.process import LIF
from lava.proc.sparse.process import DelaySparse, Sparse
from lava.utils import loihi

CONNECTIONS = {Sparse, DelaySparse, Dense, DelayDense}
without_extension = pytest.mark.skipif(loihi.is_installed(), reason="the extension is installed")


@pytest.mark.parametrize(
    ("name", "latency"),
    [
        *(("Adder", latency) for latency in (0, 1, 3)),
        ("Multiplier-paper", 1),
        ("MatVec-serial", 3),
        ("Sequential", 0),
    ],
)
@pytest.mark.slow
def test_results_are_found_by_the_strobe(monkeypatch, name, latency):
    chip_doubles.install(monkeypatch, latency)
    process = OPERATORS[name].build(3)
    inputs = random_inputs(process, 3)
    result = run(process, *inputs, backend="loihi")
    assert_equal(result.values, OPERATORS[name].model(3, *inputs))
    assert (result.spikes, result.synaptic_ops, result.profile) == (None, None, None)


@pytest.mark.parametrize("backend", ["lava", "primitives", "loihi"])
@pytest.mark.slow
def test_several_output_ports(monkeypatch, backend):
    chip_doubles.install(monkeypatch, latency=1)
    now, before = run(lb.Operator(echo(1)), [[1], [-3], [2]], backend=backend).values
    assert_equal([now, before], [[[1], [-3], [2]], [[0], [1], [1]]])


@pytest.mark.slow
def test_a_walk_needs_no_way_in_and_reports_the_probes(monkeypatch):
    chip_doubles.install(monkeypatch)
    walk = lb.RandomWalk(3, seed=1)
    result = run(walk, steps=9, backend="loihi", profile=True)
    assert_equal(result.values, run(walk, steps=9).values)
    assert result.profile == (50e-6, 2.0)
    power, _ = chip_doubles.Loihi2HwCfg.latest.callback_fxs
    assert power.num_steps == result.ticks


@pytest.mark.slow
def test_lost_results_are_an_error(monkeypatch):
    chip_doubles.install(monkeypatch, latency=40)
    with pytest.raises(BinopsError, match="strobed 0 results on backend 'loihi', where 1 were due"):
        run(lb.ReLU(2), [1], backend="loihi")


def in_script(process):
    for port, format_ in process.circuit.inputs.items():
        words = WordSource(np.ones((2, format_.size)), format_.bits, interval=process.interval)
        words.s_out.connect(getattr(process, port))
    sink = WordSink(process.out_bits, size=process.circuit.output.size)
    process.s_out.connect(sink.s_in)
    return sink


@pytest.mark.slow
def test_a_users_script_changes_one_line(monkeypatch):
    chip_doubles.install(monkeypatch, latency=3)
    sink = in_script(Multiplier(-3, 3))
    with sink:
        sink.run(RunSteps(40), run_config("loihi"))
    assert_equal(sink.values, [-3, -3])


def wide_words(items, size):
    return np.random.default_rng(size).integers(-128, 128, (items, size))


def test_the_doubles_refuse_a_wide_adapter():
    with pytest.raises(ValueError, match="wider than any"):
        NxToPyAdapter(shape=(661,))


@pytest.mark.parametrize("latency", [0, 2])
@pytest.mark.slow
def test_wide_ports_cross_in_both_directions(monkeypatch, latency):
    chip_doubles.install(monkeypatch, latency)
    x = wide_words(4, 170)
    assert_equal(run(lb.WordDelay(1, size=170), x, backend="loihi").values, x)


def widths_differ(x, k):
    return x[::-1], x[0] + k


@pytest.mark.slow
def test_ports_of_different_widths_stay_in_step(monkeypatch):
    chip_doubles.install(monkeypatch)
    x, k = wide_words(3, 170), np.array([1, -2, 3])
    process = lb.synthesize(widths_differ, lb.Int(8, 170), lb.Int(3))
    backwards, total = run(process, x, k, backend="loihi").values
    assert_equal(backwards, x[:, ::-1])
    assert_equal(total, x[:, 0] + k)

    wide, narrow = WordSink(8, size=170), WordSink(9)
    WordSource(x, 8, interval=3).s_out.connect(process.s_in1)
    WordSource(k, 3, interval=3).s_out.connect(process.s_in2)
    process.s_out1.connect(wide.s_in)
    process.s_out2.connect(narrow.s_in)
    with process:
        process.run(RunSteps(process.latency + 16), run_config("loihi"))
    assert_equal(wide.values, x[:, ::-1])
    assert_equal(narrow.values, x[:, 0] + k)


@pytest.mark.slow
def test_a_wide_machine_with_inputs_takes_every_step(monkeypatch):
    chip_doubles.install(monkeypatch)
    x = wide_words(5, 83)
    machine = lb.StateMachine(lambda last, x: (x, last), lb.Int(8), lb.Int(8), copies=83)
    assert_equal(run(machine, x, backend="loihi", every=2).values, [0 * x[0], x[1], x[3]])


@pytest.mark.slow
def test_a_walk_is_read_as_often_as_its_width_allows(monkeypatch):
    chip_doubles.install(monkeypatch)
    monkeypatch.setattr(narrow, "MAX_ADAPTER_LINES", 4)
    walk = lb.RandomWalk(4, 5, seed=1)
    with pytest.raises(BinopsError, match=r"s_out has 21 lines.*7 ticks.*every=4 or more"):
        run(walk, steps=9, every=3, backend="loihi")
    expected = run(walk, steps=9).values[::4]
    assert_equal(run(walk, steps=9, every=4, backend="loihi").values, expected)


@pytest.mark.slow
def test_the_papers_2000_walkers_can_be_read(monkeypatch):
    chip_doubles.install(monkeypatch)
    walk = lb.RandomWalk(2000, 3, seed=1, design="paper")
    with pytest.raises(BinopsError, match="every=3 or more"):
        run(walk, steps=3, backend="loihi")
    expected = run(walk, steps=3, every=3).values
    assert_equal(run(walk, steps=3, every=3, backend="loihi").values, expected)


def test_a_script_that_is_too_quick_for_its_adapters(monkeypatch):
    chip_doubles.install(monkeypatch)
    source = WordSource(wide_words(2, 170), 8, interval=2)
    source.s_out.connect(WordSink(8, size=170).s_in)
    with pytest.raises(BinopsError, match=r"has 1,361 lines.*interval=3"):
        source.compile(run_config("loihi"))
    walk = lb.RandomWalk(170)
    walk.s_out.connect(WordSink(8, size=170).s_in)
    with pytest.raises(BinopsError, match=r"WordSink.s_in has 1,361 lines.*every=2"):
        walk.compile(run_config("loihi"))


@pytest.mark.slow
def test_a_sink_notices_items_that_overlap_on_their_way_out(monkeypatch):
    chip_doubles.install(monkeypatch)
    sink = WordSink(8, size=170)
    RingBuffer(data=np.ones((1361, 1))).s_out.connect(sink.s_in)
    with sink:
        sink.run(RunSteps(5), run_config("loihi"))
    with pytest.raises(BinopsError, match="takes 3 ticks to leave the chip"):
        _ = sink.values


BUILDERS = {name: entry.build for name, entry in OPERATORS.items()} | {
    "walk": lambda bits: lb.RandomWalk(3, bits, p=0.25, boundary="reflecting", bounds=(-1, 1)),
    "paper walk": lambda bits: lb.RandomWalk(3, bits, design="paper"),
    "system": lambda bits: lb.LinearSystem([[3, 1], [1, 3]], [5, 0], bits, shift=2),
    "wide": lambda bits: lb.Multiplier(3, 12 * bits),
}


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.slow
def test_only_legal_stock_processes_lie_between_the_adapters(monkeypatch, name):
    chip_doubles.install(monkeypatch)
    sink = in_script(BUILDERS[name](8 if "paper" in name else 64))
    graph = leaves(sink, run_configs.Loihi2HwCfg())  # even without select_sub_proc_model
    follows = {
        Host: {PyToNxAdapter},
        PyToNxAdapter: CONNECTIONS,
        **{connection: {LIF} for connection in CONNECTIONS},
        LIF: {*CONNECTIONS, NxToPyAdapter},
        NxToPyAdapter: {Host},
    }
    for leaf in graph:
        for port in leaf.out_ports.members:
            assert {type(end.process) for end in port.get_dst_ports()} <= follows[type(leaf)]
            assert not any(isinstance(end, AbstractVirtualPort) for end in port.out_connections)
        if type(leaf) is LIF:
            assert_legal(leaf)


def assert_legal(lif):
    assert (lif.vth.init, lif.du.init) == (1, 4095)
    assert lif.dv.init in (0, 4095)
    assert np.abs(lif.bias_mant.init).max() < 4096
    assert 0 <= lif.bias_exp.init <= 7
    connections = [port.process for port in lif.a_in.get_src_ports()]
    assert len({connection.proc_params.get("max_delay") for connection in connections}) <= 1
    reach = 0
    for connection in connections:
        weights = csr_matrix(connection.weights.init)
        assert np.abs(weights.data).max() <= 254
        assert not (weights.data % 2).any()
        reach += np.asarray(abs(weights).sum(axis=1))
        if type(connection) in (DelaySparse, DelayDense):
            assert connection.delays.init.min() >= 0
            assert connection.delays.init.max() <= connection.proc_params["max_delay"] <= 62
    assert np.max(reach) < 2**15


def test_a_circuit_meant_for_the_chip_never_runs_on_the_host(monkeypatch):
    real = run_configs.Loihi2HwCfg
    chip_doubles.install(monkeypatch)
    monkeypatch.setattr(run_configs, "Loihi2HwCfg", real)
    monkeypatch.setattr(run_configs, "CLoihiProcessModel", type("Double", (), {}), raising=False)
    with pytest.raises(BinopsError, match="on the host and not on the chip"):
        Multiplier(3).run(RunSteps(1), real(select_tag="fixed_pt"))


def test_what_cannot_be_read_from_a_chip_is_refused(monkeypatch):
    chip_doubles.install(monkeypatch)
    with pytest.raises(BinopsError, match=r"only strobed words.*'primitives'"):
        run(Multiplier(3), [1], backend="loihi", record=True)


@without_extension
@pytest.mark.parametrize(
    "attempt",
    [
        lambda: run(Multiplier(3), [1], backend="loihi"),
        lambda: run_config("loihi"),
        lambda: Multiplier(3).run(RunSteps(1), run_configs.Loihi2HwCfg()),
    ],
)
def test_without_the_extension(attempt):
    with pytest.raises(
        BinopsError, match=r"lava-loihi extension.*'engine', 'lava' and 'primitives'"
    ):
        attempt()


def test_the_selftest_reaches_the_limits_of_the_registers():
    circuit = extremes()
    least, greatest = registers.input_range(circuit)
    assert (circuit.synapses.weight.min(), circuit.synapses.weight.max()) == (-127, 127)
    assert (circuit.longest_delay, greatest.max()) == (63, 16_383)
    assert (circuit.threshold.min(), circuit.threshold.max()) == (-4094, 2048)
    assert (circuit.threshold - 1 - least).max() == 2047


@pytest.mark.parametrize("group", [selftest._compiled, selftest._limits])
@pytest.mark.slow
def test_the_selftests_harder_cases_pass_on_the_doubles(monkeypatch, group):
    chip_doubles.install(monkeypatch, latency=1)
    assert {selftest._fault(case, "loihi") for case in group()} == {""}


@without_extension
def test_the_selftest_without_the_extension(capsys):
    assert main(["selftest", "--backend", "loihi"]) == 1
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
