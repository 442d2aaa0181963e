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
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def empty_simulator():
    sim.setup()
    yield
    sim.setup()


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


def answer(simulator, *inputs):
    network = to_pynn(lb.Adder(8), simulator, *inputs)
    simulator.run(network.duration)
    return network


def test_an_earlier_network_keeps_its_own_values():
    first, second = answer(sim, [1], [2]), answer(sim, [50], [60])
    assert (second.start, sim.get_current_time()) == (3, second.duration)
    assert run(lb.Negate(), 4, backend="nest").values == -4
    third, unread = answer(sim, [7], [7]), to_pynn(lb.Negate(), sim, 1)
    assert [network.values().tolist() for network in (first, second, third)] == [[3], [110], [14]]
    sim.setup(**SETTINGS)
    answer(sim, [0], [0])
    output = first.populations["output"]
    for read in (unread.values, output.get_data, output.get_spike_counts):
        with pytest.raises(BinopsError, match="recordings are gone"):
            read()


def test_a_network_that_has_not_finished_goes_on():
    first = to_pynn(lb.Negate(), sim, [1, 2, 3])
    sim.run(4)
    second = answer(sim, [5], [6])
    sim.run(first.duration)
    assert (first.values().tolist(), second.values().tolist()) == ([-1, -2, -3], [11])


def test_a_users_network_that_has_run_is_kept():
    def spikes_of_own_neuron(meanwhile):
        sim.setup(**SETTINGS)
        mine = sim.Population(1, sim.IF_curr_exp(i_offset=2.0))
        mine.record("spikes")
        sim.run(30)
        meanwhile()
        sim.run_until(200)
        return mine.get_data().segments[0].spiketrains[0].magnitude.tolist()

    def use_the_library():
        assert [answer(sim, x, 1).values() for x in (-1, 9)] == [0, 10]
        assert_same_spikes(lb.Negate(3), [1, -4])

    assert spikes_of_own_neuron(use_the_library) == spikes_of_own_neuron(lambda: None) != []


@pytest.mark.parametrize(
    "build",
    [
        lambda _: sim.simulator.nest.Create("iaf_psc_alpha"),
        lambda output: sim.DCSource(amplitude=0.0).inject_into(output),
        lambda output: sim.Projection(
            output, output, sim.OneToOneConnector(), sim.StaticSynapse(weight=0, delay=1)
        ),
    ],
    ids=["native node", "current", "projection"],
)
def test_whatever_a_user_added_is_kept(build):
    first = answer(sim, 1, 2)
    build(first.populations["output"])
    second = answer(sim, 3, 4)
    assert second.start > first.duration
    assert (first.values(), second.values()) == (3, 7)


def test_a_users_seed_and_threads_are_kept():
    nest = sim.simulator.nest
    sim.setup(timestep=0.5, min_delay=1.5, max_delay=4, rng_seed=7, threads=2)
    assert run(lb.Negate(), 4, backend="nest").values == -4
    assert (nest.resolution, nest.min_delay, nest.max_delay) == (0.5, 1.5, 4)
    for x in (1, 2):
        assert answer(sim, x, 1).values() == x + 1
        assert (nest.rng_seed, nest.local_num_threads) == (7, 2)


def test_a_circuit_stays_silent_after_its_last_item():
    process = lb.synthesize(lambda x: (x < 3, 5 - x), lb.Int(4))
    network = to_pynn(process, sim, [1, 7])
    sim.run(network.duration)
    counts = network.populations["output"].get_spike_counts()
    sim.run(50)
    assert network.populations["output"].get_spike_counts() == counts


def spikes_from(population, start, ticks):
    spikes = np.zeros((ticks, population.size), int)
    for line, train in enumerate(population.get_data().segments[0].spiketrains):
        tick = np.rint(train.magnitude - start).astype(int)
        np.add.at(spikes[:, line], tick[(tick >= 0) & (tick < ticks)], 1)
    return spikes


def source(times):
    return sim.Population(len(times), sim.SpikeSourceArray(spike_times=times))


def sender(format_, items, times):
    spikes = format_.to_spikes(format_.pack(np.reshape(items, (len(times), -1))))
    return source([np.array(times, float)[line].tolist() for line in spikes.T])


@pytest.mark.parametrize("before", [0, 17])
def test_a_users_neurons_drive_a_spike_counter(before):
    sim.setup(**SETTINGS)
    # The last fires in every step, so also before the circuit starts.
    mine = sim.Population(4, sim.IF_curr_delta(i_offset=[0, 1.5, 6, 99], tau_refrac=0))
    mine.record("spikes")
    sim.run(before)
    network = to_pynn(lb.SpikeCounter(15, size=4), sim, mine, steps=3)
    assert network.values().shape == (0, 4)
    for windows, ms in [(3, network.duration), (5, 30)]:
        sim.run(ms)
        counts = spikes_from(mine, network.start, 15 * windows).reshape(windows, 15, 4).sum(axis=1)
        assert_equal(network.values(), counts)
    assert counts[0, 0] == 0 < counts[0, 1] < counts[0, 2] < counts[0, 3] == 15


def test_words_come_from_populations_arrays_and_other_circuits():
    sim.setup(**SETTINGS)
    add = lb.Adder(4)
    mine = sender(add.s_in1.format, [7, -8, 2], 3 + add.interval * np.arange(3))
    sums = to_pynn(add, sim, mine[:2] + mine[2:], [7, -8, 1])
    function = lb.synthesize(lambda x: (x * x, x < 0), lb.Int(5))
    squares = to_pynn(function, sim, sums.populations["output"])
    sim.run(sums.duration + squares.duration)
    assert sums.values().tolist() == [14, -16, 3]
    assert [each.tolist() for each in squares.values()] == [[196, 256, 9], [0, 1, 0]]


def test_a_machine_takes_words_at_any_gaps():
    sim.setup(**SETTINGS)
    total = lb.StateMachine(lambda s, x: (lb.ops.wrap(s + x, 8),) * 2, lb.Int(8), lb.Int(4))
    network = to_pynn(total, sim, sender(total.s_in.format, [5, -1, 7], [9, 40, 133]))
    sim.run(200)
    assert network.values().tolist() == [5, 4, 11]


def test_populations_drive_circuits_that_give_plain_spikes():
    sim.setup(**SETTINGS)
    encoder, core = lb.RateEncoder(5), extremes()
    spikes = np.random.default_rng(0).integers(2, size=(80, 2))
    rates = to_pynn(encoder, sim, sender(encoder.s_in.format, [2, 5], [3, 8]), steps=2)
    lines = source([(3.0 + np.flatnonzero(line)).tolist() for line in spikes.T])
    plain = to_pynn(core, sim, lines, steps=80)
    sim.run(rates.duration)
    assert_equal(rates.values(), run(encoder, [2, 5]).values)
    sim.run_until(plain.duration)
    assert_equal(plain.values(), run(core, spikes).values)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([[5.0], [], [], [6.0]], "got no strobe at 5 ms"),
        ([[], [], [], [5.0, 6.0]], "got items at 5 and 6 ms, but it needs 3 ms"),
        ([[], [], [5.0], [5.0]], "is -4, which is outside its declared range of 0 to 3"),
    ],
)
def test_words_that_the_circuit_cannot_take_are_an_error(times, message):
    sim.setup(**SETTINGS)
    network = to_pynn(lb.RateEncoder(3), sim, source(times))
    sim.run(30)
    with pytest.raises(BinopsError, match=message):
        network.values()


def test_two_spikes_in_one_step_are_warned_of():
    sim.setup(**SETTINGS)
    network = to_pynn(lb.SpikeCounter(4), sim, source([[4.0, 5.0, 5.0]]))
    sim.run(network.duration)
    with pytest.warns(lb.WiringWarning, match="several spikes on line 0 at 5 ms"):
        assert network.values().tolist() == [2]


def test_a_population_that_does_not_suit_is_refused():
    sim.setup(**SETTINGS)
    mine = sim.Population(4, sim.IF_curr_exp())
    with pytest.raises(BinopsError, match=r"has 4 neurons. Pass one of 5, .* the strobe"):
        to_pynn(lb.Negate(4), sim, mine)
    with pytest.raises(BinopsError, match="one for each of s_in1, s_in2"):
        to_pynn(lb.Adder(3), sim, mine)
    sim.setup(**SETTINGS)
    with pytest.raises(BinopsError, match=r"from before the last sim\.setup"):
        to_pynn(lb.Negate(3), sim, mine)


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


@pytest.mark.parametrize("design", ["serial", "paper", "membrane"])
def test_brian2(brian, design):
    network = to_pynn(lb.Multiplier(-3, 3, design=design), brian, [3, -4])
    brian.run(network.duration)
    assert_equal(network.values(), [-9, 12])


def test_a_users_network_in_brian2_is_kept_and_drives_a_counter(brian):
    brian.setup(**dialects.Brian2.settings)
    mine = brian.Population(1, brian.IF_curr_exp(i_offset=5.0))
    mine.record("spikes")
    brian.run(10)
    counter = to_pynn(lb.SpikeCounter(20), brian, mine)
    negation = to_pynn(lb.Negate(3), brian, -4)
    brian.run(counter.duration)
    assert counter.values().tolist() == [spikes_from(mine, counter.start, 20).sum()] != [0]
    assert negation.values() == 4
    brian.setup()


def test_a_simulator_that_steps_otherwise_gives_an_error(brian, monkeypatch):
    monkeypatch.setattr(dialects.Brian2, "project", dialects.Dialect.project)
    network = to_pynn(lb.Negate(2), brian, 1)
    brian.run(network.duration)
    with pytest.raises(BinopsError, match="does not step the circuit exactly"):
        network.values()
