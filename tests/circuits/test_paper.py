"""The paper's neurons and cores, alone and assembled."""

import numpy as np
import pytest
from catalogue import assert_equal, assert_same_run, leaves

from lava_binops import MatVec, Multiplier, RandomWalk, proc, run, run_config
from lava_binops.circuits.paper import neurons
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format

from lava.magma.core.run_conditions import RunSteps
from lava.proc.io import sink, source

CORES = {
    "OnOffCore": lambda: proc.OnOffCore(5),
    "ClockCore": lambda: proc.ClockCore(4),
    "MultiplyCore": lambda: proc.MultiplyCore([[3, -1]], 2, bias=1),
    "MultiplexerCore": lambda: proc.MultiplexerCore(3, groups=2, period=5, rows=2),
    "CarryAddCore": lambda: proc.CarryAddCore(4),
    "ResumCore": lambda: proc.ResumCore(4, period=5),
    "ConstantNeuron": lambda: proc.ConstantNeuron(4, size=2),
    "RandomNeuron": lambda: proc.RandomNeuron(size=3, seed=0),
    "PerturbationCore": lambda: proc.PerturbationCore(3, size=2),
    "LocationCore": lambda: proc.LocationCore(3, size=2),
    "CarryCore": lambda: proc.CarryCore(3),
}


@pytest.mark.parametrize("name", CORES)
@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_a_core_gives_the_same_spikes_on_every_backend(name, backend):
    core, rng = CORES[name](), np.random.default_rng(1)
    inputs = [
        rng.random((16, port.size)) < 0.4
        for port in map(core.__getattribute__, core.circuit.inputs)
    ]
    expected = run(core, *inputs, steps=30, record=True)
    assert expected.values.any()
    assert_same_run(run(core, *inputs, steps=30, record=True, backend=backend), expected)


def test_a_short_spike_train_is_followed_by_silence():
    assert_equal(
        run(proc.PerturbationCore(2), [[1], [1], [0]], [[1]]).values, [[0, 0], [1, 1], [1, 0]]
    )


@pytest.mark.parametrize("kernel", ["plain", "events"])
def test_a_counter_is_an_exact_queue_whenever_its_inputs_come(kernel):
    wiring = Wiring("Counter")
    counters = neurons.counter(wiring, 1)
    counters.feed(
        wiring, wiring.input("s_in", Format.spikes(10)), np.array([0]), 2 ** np.arange(10)
    )
    circuit = wiring.finish(counters.output, Format.spikes(1))

    arrivals = np.random.default_rng(0).choice([0, 1, 2, 3], 6000, p=[0.7, 0.2, 0.05, 0.05])
    arrivals[[100, 2500]] = 257, 1000
    spikes = arrivals[:, None] >> np.arange(10) & 1
    output = simulate(Job(circuit, {"s_in": spikes}, 6002), kernel=kernel).values[2:, 0]
    owed = 0
    for arrived, fired in zip(arrivals, output, strict=True):
        assert fired == (owed + arrived > 0)
        owed += arrived - fired


def test_ten_thousand_products_in_a_row_through_one_multiplier():
    x = np.random.default_rng(0).integers(-128, 128, (10_000, 1))
    job = Job(Multiplier(-77, design="paper").circuit, {"s_in": x}, len(x))
    assert_equal(simulate(job, threads=1).values, -77 * x)


def test_counters_count_past_200():
    weights = np.full((2, 24), -1)
    process = MatVec(weights, design="paper")
    x = np.array([[-1] * 24, [-128] * 24, [-1] * 24])
    assert run(process, x[0], record="multiply").raster["multiply"].sum(axis=0).max() > 200
    assert_equal(run(process, x).values, x @ weights.T)


def test_minus_one_squared_starts_from_the_papers_triangle():
    result = run(Multiplier(-1, 4, out_bits=8, design="paper"), -1, record=True)
    assert result.values == 1
    assert_equal(result.raster["multiply"].sum(axis=0), range(1, 9))
    assert result.raster["clock"].shape[1] == 8
    assert result.raster["multiplexer"].shape[1] == 64


def test_the_second_stage_is_used_only_where_it_saves_ticks():
    one_stage, two_stages = Multiplier(-77, design="paper"), MatVec([[-77]], design="paper")
    assert "clock2" not in one_stage.populations
    assert two_stages.latency < one_stage.latency
    clocks = run(two_stages, [5], record=["clock", "clock2"]).raster
    assert clocks["clock2"].shape[1] < clocks["clock"].shape[1]
    assert "clock2" not in MatVec([[1, 1]], design="paper").populations


@pytest.mark.parametrize(
    ("build", "cores"),
    [
        (lambda: Multiplier(-3, 3, design="paper"), list(CORES)[:6]),
        (lambda: MatVec([[-3, 3, -1]], 4, design="paper"), list(CORES)[:6]),
        (lambda: RandomWalk(2, 4, design="paper"), list(CORES)[6:]),
    ],
)
def test_the_hierarchy_is_public_cores_over_stock_processes(build, cores):
    process = build()
    stock = leaves(process, run_config("primitives"))
    modules = {type(leaf).__module__ for leaf in stock}
    assert modules - {"lava.proc.sparse.process"} == {
        "lava.proc.lif.process",
        "lava.proc.dense.process",
    }
    assert {type(part) for part in process.procs.members} >= {getattr(proc, name) for name in cores}


@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_the_walkers_cores_driven_by_hand(backend):
    bits, steps = 4, 3
    constant, step = proc.ConstantNeuron(bits + 1), proc.PerturbationCore(bits)
    location, carry = proc.LocationCore(bits), proc.CarryCore(bits)
    assert sum(core.cost.neurons for core in (step, location, carry)) == 3 * bits

    ticks = 3 + steps * (bits + 1)
    start = np.zeros((bits, ticks), int)
    start[0, 0] = 1
    probe = sink.RingBuffer(shape=(bits,), buffer=ticks)
    source.RingBuffer(data=np.ones((1, 1), int)).s_out.connect(step.s_random)
    source.RingBuffer(data=start).s_out.connect([location.s_start, carry.s_start])
    constant.s_out.connect(step.s_constant)
    step.s_out.connect([location.s_perturbation, carry.s_perturbation])
    location.s_out.connect([carry.s_location, probe.a_in])
    carry.s_out.connect(location.s_carry)
    with location:
        location.run(RunSteps(ticks), run_config(backend))
        held = probe.data.get()[:, 2 :: bits + 1]
    assert_equal([1, 2, 4, -8] @ held, [1, 0, -1, -2])
