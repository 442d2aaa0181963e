"""Circuits give the engine's spikes on the real NEST, and on Brian2, through PyNN."""

import numpy as np
import pytest
from catalogue import OPERATORS, assert_equal, assert_same_run, random_inputs
from engine_checks import echo

import lava_binops as lb
from lava_binops import BinopsError, proc, run, to_pynn
from lava_binops.backends.pynn import dialects
from lava_binops.bridge.process import CircuitProcess
from lava_binops.netlist.wiring import OUTPUT, Wiring

sim = pytest.importorskip("pyNN.nest")
SETTINGS = {"timestep": 1.0, "min_delay": 1.0, "max_delay": 63, "spike_precision": "on_grid"}


def assert_same_spikes(process, *inputs, **options):
    on_nest = run(process, *inputs, backend="nest", record=True, **options)
    on_engine = run(process, *inputs, record=True, **options)
    assert on_engine.spikes > 0
    assert_same_run(on_nest, on_engine)


@pytest.mark.parametrize("name", OPERATORS)
def test_every_operator(name):
    process = OPERATORS[name].build(3)
    assert_same_spikes(process, *random_inputs(process, 8))


def test_words_wider_than_a_float():
    assert_same_spikes(lb.Adder(70), [2**69 - 1, -(2**69)], [2**69 - 1, 1])


@pytest.mark.parametrize(
    "options",
    [{}, {"design": "paper"}, {"dims": 2, "p": 0.75, "boundary": "reflecting", "bounds": (-2, 3)}],
    ids=str,
)
def test_walkers(options):
    assert_same_spikes(lb.RandomWalk(3, 4, seed=1, **options), steps=30, every=3)


def test_a_linear_system():
    assert_same_spikes(lb.LinearSystem([[3, 1], [-1, 3]], [20, 0], 6, shift=2), steps=6)


@pytest.mark.parametrize("design", ["parallel", "serial", "compact"])
def test_a_machine_with_inputs_and_noise(design):
    def step(state, x, noise):
        return np.clip(np.array([[3, -2], [1, 5]]) @ state // 4 + x + noise, -32, 31), state

    types = lb.Int(6, 2), lb.Int(4, 2), lb.Noise(2)
    machine = lb.StateMachine(step, *types, copies=2, seed=1, design=design)
    assert_same_spikes(machine, np.random.default_rng(0).integers(-8, 8, (5, 2, 2)))


@pytest.mark.parametrize("fold", [False, True])
def test_a_function_with_several_results(fold):
    def function(image, y):
        return lb.ops.conv2d(image, [[3, -5], [0, 7]]) + y, y // 3, y > 2

    process = lb.synthesize(function, lb.Int(3, (3, 3)), lb.UInt(3), design="serial", fold=fold)
    assert_same_spikes(process, np.random.default_rng(0).integers(-4, 4, (3, 3, 3)), [0, 3, 7])


def test_copies_of_a_machine_that_has_only_noise():
    def step(x, noise):
        return np.clip(x - (x >> 2) + 8 * noise - 4, -32, 31), (x, noise)

    machine = lb.StateMachine(step, lb.Int(6), lb.Noise(1), copies=3, seed=1)
    assert_same_spikes(machine, steps=12, every=3)


def test_a_machine_that_runs_by_itself():
    machine = lb.StateMachine(lambda x: (lb.ops.wrap(5 * x + 1, 6), x), lb.Int(6), start=3)
    assert_same_spikes(machine, steps=10)


def test_rates():
    assert_same_spikes(lb.RateEncoder(5), [0, 3, 5])
    assert_same_spikes(lb.SpikeCounter(5, size=2), np.random.default_rng(0).integers(0, 2, (17, 2)))
    network = to_pynn(lb.SpikeCounter(3), sim, [[1], [0], [1], [0], [1], [0]])
    sim.run(network.duration)
    assert_equal(network.values(), [2, 1])


def test_several_ports_copies_and_state():
    process, x = lb.Operator(echo(3)), np.random.default_rng(0).integers(-4, 3, (9, 3))
    for actual, expected in zip(
        *(run(process, x, backend=b).values for b in ("nest", "engine")), strict=True
    ):
        assert_equal(actual, expected)


def test_a_counter_loses_nothing_over_a_long_burst():
    assert_same_spikes(proc.ResumCore(1, pairs=5), np.ones((400, 5), int), steps=2100)


def extremes():
    """Neurons with no threshold to speak of, a high one, and the longest delay."""
    wiring = Wiring("Extremes")
    lines = wiring.spike_input("s_in", 2)
    neurons = np.hstack([wiring.neurons(OUTPUT, threshold=level) for level in (0, -3, 2000, 1)])
    wiring.connect(lines[0], neurons, [-1, -3, 1999, -2000])
    wiring.connect(lines[1], neurons, [1, -1, 1, 1], delay=63)
    return CircuitProcess(wiring.finish_spikes(neurons))


def test_extreme_thresholds_weights_and_delays():
    assert_same_spikes(extremes(), np.random.default_rng(0).integers(2, size=(150, 2)))


def test_two_circuits_join_a_network_of_ones_own():
    sim.setup(**SETTINGS)
    listener = sim.Population(1, sim.IF_curr_delta(tau_refrac=0))
    listener.record("spikes")
    process = lb.Negate(4)
    first, second = to_pynn(process, sim, [3, -8]), to_pynn(lb.ReLU(4), sim, 5)
    assert tuple(first.populations) == process.populations
    strobe, synapse = first.populations["output"][-1:], sim.StaticSynapse(weight=50, delay=1)
    sim.Projection(strobe, listener, sim.AllToAllConnector(), synapse)
    with pytest.raises(BinopsError, match=r"Call sim.run\(network.duration\) first"):
        first.values()
    sim.run(first.duration + 10)
    assert (first.values().tolist(), second.values()) == ([-3, 8], 5)
    [heard] = listener.get_data().segments[0].spiketrains
    assert_equal(heard.magnitude - first.start - 1, process.latency + np.arange(2))


def test_unsuitable_settings_are_replaced_only_while_nothing_is_lost():
    sim.setup(timestep=0.1)
    sim.Population(1, sim.IF_curr_exp())
    with pytest.raises(BinopsError, match=r"already holds populations.*spike_precision='on_grid'"):
        to_pynn(lb.Negate(), sim, 1)
    sim.setup(timestep=0.1)
    for value in (1, 2):  # the second time, the simulator has already run
        network = to_pynn(lb.Negate(), sim, value)
        sim.run(network.duration)
        assert network.values() == -value


def test_a_circuit_too_large_for_memory_is_refused():
    with pytest.raises(BinopsError, match=r"In PyNN, the .* neurons .* would take"):
        run(lb.RandomWalk(2_000_000, 32), steps=1, backend="nest")


def test_what_is_no_simulator_is_refused():
    with pytest.raises(BinopsError, match="sim is 'nest'"):
        to_pynn(lb.Negate(), "nest", 1)


@pytest.fixture
def brian(monkeypatch):
    monkeypatch.setitem(pytest.importorskip("brian2").prefs, "codegen.target", "numpy")
    return pytest.importorskip("pyNN.brian2")


@pytest.mark.parametrize("design", ["serial", "paper"])
def test_brian2(brian, design):
    network = to_pynn(lb.Multiplier(-3, 3, design=design), brian, [3, -4])
    brian.run(network.duration)
    assert_equal(network.values(), [-9, 12])


def test_a_simulator_that_steps_otherwise_gives_an_error(brian, monkeypatch):
    monkeypatch.setattr(dialects.Brian2, "project", dialects.Dialect.project)
    network = to_pynn(lb.Negate(2), brian, 1)
    brian.run(network.duration)
    with pytest.raises(BinopsError, match="does not step the circuit exactly"):
        network.values()
