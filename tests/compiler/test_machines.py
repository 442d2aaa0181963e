"""A machine equals its own step function on Python's integers, at any pace and on any backend."""

import random
import tracemalloc

import numpy as np
import programs
import pytest
from catalogue import assert_equal, assert_same_run, drive, read_train, spike_trains, step_all
from programs import clipped
from random_programs import Program

import lava_binops as lb
from lava_binops import BinopsError, Int, Noise, Range, StateMachine, UInt, ops, run

from lava.magma.core.run_conditions import RunSteps


def scan(step, state, *inputs, steps=None):
    """The outputs of a step function on Python's integers."""
    outputs = []
    for given in zip(*inputs, strict=True) if inputs else [()] * steps:
        state, output = step(state, *given)
        outputs.append(output)
    return outputs


def words(bits, *shape, seed=0):
    values = np.random.default_rng(seed).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), shape)
    values[: len(values) // 20] = 2 ** (bits - 1) - 1
    values[len(values) // 20 : len(values) // 10] = -(2 ** (bits - 1))
    return values.astype(object)


def pid(state, target, measured):
    integral, previous = state
    error = target - measured
    integral = clipped(integral + error, 14)
    drive_ = (40 * error + 3 * integral + 21 * (error - previous)) >> 5
    return (integral, error), clipped(drive_, 10)


def fitzhugh_nagumo(state):
    v, w = state[0], state[1]
    dv = v - (v**3 >> 20) // 3 - w + 512
    dw = 82 * (v + 717 - (819 * w >> 10)) >> 10
    return clipped(np.stack([v + (dv >> 3), w + (dw >> 3)]), 13), v


def accumulate(total, x):
    total = ops.wrap(total + x, 6)
    return total, total


@pytest.mark.parametrize("design", ["parallel", "serial", "compact"])
@pytest.mark.parametrize(
    ("step", "state", "start", "inputs"),
    [
        (programs.fir, Int(8, 15), np.arange(15, dtype=object), [8]),
        (programs.biquad, (Int(16),) * 4, (0, 0, 5, -900), [16]),
        (programs.lorenz, Int(20, 3), np.full(3, 4096), []),
        (pid, (Int(14), Int(11)), (-7, 0), [10, 10]),
        (fitzhugh_nagumo, Int(13, 2), np.array([-1024, 1024], object), []),
    ],
    ids=["fir", "biquad", "lorenz", "pid", "fitzhugh_nagumo"],
)
def test_a_thousand_steps_bit_for_bit(step, state, start, inputs, design):
    machine = StateMachine(step, state, *map(Int, inputs), start=start, design=design)
    arrays = [words(bits, 1001, seed=n) for n, bits in enumerate(inputs)]
    values = run(machine, *arrays, steps=None if inputs else 1000).values
    expected = scan(step, start, *arrays, steps=1001)
    assert_equal(np.transpose(values) if isinstance(values, tuple) else values, expected)
    assert len(np.unique(values)) > 100


def test_noise_can_be_replayed():
    def step(x, noise):
        return programs.ornstein_uhlenbeck(x, noise)[0], (x, noise)

    machine = StateMachine(step, Int(16), Noise(1), start=[0, 32767, -32768], copies=3, seed=1)
    x, noise = run(machine, steps=1000).values
    assert_equal(x, scan(programs.ornstein_uhlenbeck, x[0].astype(object), noise.astype(object)))
    assert_equal(x[0], [0, 32767, -32768])


@pytest.mark.parametrize("seed", range(0, 48, 2))
def test_random_machines(seed):
    rng, program = random.Random(seed), Program(seed + seed // 24, length=2)
    state, given = program.types
    given = rng.choice([given, given, Noise(3, (2, 3))])

    def step(now, x):
        seen, following = program(now, x)
        following = np.clip(following, state.low, state.high)
        return following[::-1], (seen, x)

    start = program.inputs(3)[0][2]
    design = rng.choice(["parallel", "parallel", "serial"])
    machine = StateMachine(step, state, given, start=start, seed=seed, design=design)
    inputs = [] if isinstance(given, Noise) else [program.inputs(25)[1]]
    seen, x = run(machine, *inputs, steps=None if inputs else 24).values
    expected = [own for own, _ in scan(step, start, inputs[0] if inputs else x.astype(object))]
    assert_equal(seen, np.array(expected).astype(object) + 0)


@pytest.mark.parametrize("design", ["parallel", "serial"])
@pytest.mark.parametrize("name", ["fir", "biquad"])
def test_the_state_holds_through_any_gap(name, design):
    step, bits = getattr(programs, name), 8 if name == "fir" else 16
    state, start = (
        (Int(8, 15), np.full(15, -3)) if name == "fir" else ((Int(16),) * 4, (1, 2, 3, 4))
    )
    machine, x = StateMachine(step, state, Int(bits), start=start, design=design), words(bits, 60)
    gaps = np.random.default_rng(0).choice([0, 0, 0, 1, 2, 3, 7, 64], 60)
    gaps[[0, 30]] = 500, 20_000
    strobes = np.cumsum(machine.interval + gaps)
    ticks = strobes[-1] + machine.latency + 100
    output = drive(machine, spike_trains(machine, [x], strobes, ticks), ticks)
    seen, values = read_train(output, machine.out_bits)
    assert_equal(seen, strobes + machine.latency)
    assert_equal(values.ravel(), scan(step, start, x))


def test_the_stepper_agrees_under_both_dv():
    machine, x = StateMachine(programs.biquad, (Int(16),) * 4, Int(16), start=-9), words(16, 9)
    result = run(machine, x, record="output")
    trains = spike_trains(machine, [x], machine.interval * np.arange(9), result.ticks)
    for dv in (4096, 4095):
        spikes = step_all(machine, trains, result.ticks, dv)
        assert_equal(spikes[:, machine.circuit.neurons_of("output")], result.raster["output"])


@pytest.mark.parametrize("copies", [3, 700])
def test_copies_have_their_own_inputs_and_starts(copies):
    start, x = words(6, copies, seed=1), words(4, 300, copies)
    machine = StateMachine(accumulate, Int(6), Int(4), start=start, copies=copies)
    assert_equal(run(machine, x).values, scan(accumulate, start, x))
    assert_equal(run(machine, x, every=7).values, scan(accumulate, start, x)[::7])


def test_a_long_batch_stays_in_order():
    x = words(4, 20_000)
    assert_equal(run(StateMachine(accumulate, Int(6), Int(4)), x).values, ops.wrap(x.cumsum(), 6))


@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.parametrize("driven", [False, True])
@pytest.mark.slow
def test_same_spikes_on_every_backend(backend, driven):
    def step(total, noise, x=1):
        return ops.wrap(total + x + noise, 4), (total, noise)

    types, inputs = ([Int(3)], [words(3, 6, 2)]) if driven else ([], [])
    machine = StateMachine(step, Int(4), Noise(2), *types, start=[3, -8], copies=2, seed=1)
    options = {"steps": None if driven else 6, "record": True}
    assert_same_run(
        run(machine, *inputs, backend=backend, **options), run(machine, *inputs, **options)
    )


@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_several_runs_of_a_script_continue_the_state(backend):
    machine, sink = StateMachine(accumulate, Int(6), Int(4), start=20), lb.WordSink(6)
    lb.WordSource([7, 7, -8, 1], 4, interval=machine.interval + 9).s_out.connect(machine.s_in)
    machine.s_out.connect(sink.s_in)
    with machine:
        for ticks in (1, 13, 2, 50):
            machine.run(RunSteps(ticks), lb.run_config(backend))
    assert_equal(sink.values, [27, -30, 26, 27])


def test_only_a_loop_sets_the_interval():
    weights = np.random.default_rng(0).integers(-128, 128, 40)

    def busy(total, x):
        return ops.wrap(total + weights @ x // 77, 6), ops.isqrt(abs(total * x[0]))

    def transposed_fir(sums, x):
        products = [3 * x + sums[0], -5 * x + sums[1], 7 * x]
        return tuple(products[1:]), products[0]

    machine, x = StateMachine(busy, Int(6), Int(8, 40)), words(8, 50, 40)
    assert machine.interval <= StateMachine(accumulate, Int(6), Int(6)).interval + 1
    assert_equal(run(machine, x).values, scan(busy, 0, x))
    machine, x = StateMachine(transposed_fir, (Int(12), Int(11)), Int(8)), words(8, 50)
    assert machine.interval == 1
    assert_equal(run(machine, x).values, scan(transposed_fir, (0, 0), x))


@pytest.mark.parametrize("output", [lambda y: y, abs, lambda y: y + 5])
def test_a_sum_that_the_output_also_reads_does_not_slow_the_loop(output):
    def step(state, x):
        return ops.wrap(3 * state + x, 16), output(3 * state)

    alone = StateMachine(lambda state, x: (step(state, x)[0], state), Int(16), Int(16))
    machine, x = StateMachine(step, Int(16), Int(16)), words(16, 50)
    assert machine.interval == alone.interval
    assert_equal(run(machine, x).values, scan(step, 0, x))


def test_a_machine_may_have_no_state():
    dice = StateMachine(lambda _, noise: ((), noise), (), Noise(2), seed=1)
    assert set(run(dice, steps=50).values) == {0, 1, 2, 3}


def test_a_machine_in_a_chain():
    counter = StateMachine(lambda n: ((n + 1) % 5, n), Range(0, 4), start=3)
    assert_equal(run(lb.Sequential(counter, lb.Negate(4)), steps=4).values, [-3, -4, 0, -1, -2])
    chain, x = lb.Sequential(lb.Negate(3), StateMachine(accumulate, Int(6), Int(4))), words(3, 900)
    assert_equal(run(chain, x).values, scan(accumulate, 0, -x))


@pytest.mark.slow
def test_a_million_paths_and_memory_that_dropped_steps_do_not_grow():
    def peak(machine, steps):
        tracemalloc.start()
        values = run(machine, steps=steps, every=steps).values
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, values

    many, few = (
        StateMachine(programs.ornstein_uhlenbeck, Int(16), Noise(1), copies=copies, seed=1)
        for copies in (1_000_000, 300)
    )
    first = run(many, steps=10, every=5).values
    assert first.shape == (3, 1_000_000)
    assert_equal(first[:, :300], run(few, steps=10, every=5).values)
    assert peak(few, 60_000)[0] < 1.5 * peak(few, 15_000)[0]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((lambda x: (x + 1, x), Int(8)), {}, r"from -127 to 128.*-128 to 127.*np.clip.*ops.wrap"),
        ((lambda x: x, Int(8, 2)), {}, r"Return a pair: \(next_state, output\)"),
        ((lambda x: (x[0], x), Int(8, 2)), {}, r"has shape \(\), but was declared as \(2,\)"),
        ((lambda x: (x[0], 1), (Int(8), Int(8))), {}, "the state has 2 parts"),
        ((lambda x: (x, x), UInt(3)), {"start": 8}, "start is 8.*range of 0 to 7"),
        ((lambda x: (x, x), UInt(3)), {"start": [1, 2], "copies": 3}, r"\(3,\) for each copy"),
        ((lambda x: (x, x), Noise(3)), {}, "Noise as its state"),
        ((lambda x: (x, x), 8), {}, "needs a type"),
        ((lambda x: (x, x), Int(8), Int(8)), {}, "with 2 arguments"),
        ((lambda x: (x, x), Int(8, 10**9)), {}, "too large"),
        ((lambda x: (x if x > 0 else 0, x), Int(8)), {}, r"test_machines.py, line \d+: .*np.where"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(BinopsError, match=message):
        StateMachine(*arguments, **options)
