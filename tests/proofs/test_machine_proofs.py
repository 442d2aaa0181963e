"""A machine is proved by induction over its steps."""

from collections import Counter
from random import Random

import numpy as np
import pytest
from catalogue import drive, spike_trains
from mutants import mutant

import lava_binops as lb
from lava_binops import Int, Noise, Range, StateMachine, UInt, ops, prove, run


def smooth(mean, x):
    return mean + ((x - mean) >> 2), mean


def fibonacci(pair, bits=40):
    return (pair[1], ops.wrap(pair[0] + pair[1], bits)), pair[0]


def fir(taps, x):
    return np.append(x, taps[:-1]), np.array([3, -5, 7]) @ taps + x


MATRIX = np.random.default_rng(0).integers(-128, 128, (4, 4))
WIDE = {
    "driven": lambda: StateMachine(smooth, Int(32), Int(32), start=-7),
    "by itself": lambda: StateMachine(fibonacci, (Int(40), Int(40)), start=(0, 1)),
    "no state": lambda: StateMachine(lambda _, x: ((), 3 * x), (), Int(30)),
    "no loop": lambda: StateMachine(fir, Int(16, 3), Int(16)),
    "guarded": lambda: StateMachine(lambda n: (np.where(n < 10**9, n + 1, 0), n), Range(0, 10**9)),
    "copies": lambda: StateMachine(smooth, Int(20), Int(20), start=[4, -9, 70], copies=3),
}
for design in ("serial", "parallel", "membrane"):
    WIDE[design] = lambda design=design: lb.LinearSystem(
        MATRIX, [5, -100, 0, 77], 8, shift=8, design=design
    )


@pytest.mark.parametrize("name", WIDE)
def test_machines_are_proved(name):
    assert (proof := prove(WIDE[name]())), proof


def test_another_step_is_refuted_by_a_run():
    machine = WIDE["driven"]()
    proof = prove(machine, other := lambda mean, x: (mean + ((x - mean + 1) >> 2), mean))
    assert proof.status == "refuted"
    theirs = StateMachine(
        lambda m, x: (np.clip(other(m, x)[0], -(2**31), 2**31 - 1), m), Int(32), Int(32), start=-7
    )
    [steps] = proof.counterexample
    assert run(machine, steps).values.tolist() != run(theirs, steps).values.tolist()


def test_a_step_that_differs_in_a_state_that_no_run_reaches():
    def other(n):
        return np.where(n == 123_456_789, 0, np.where(n < 10**9, n + 1, 0)), n

    assert prove(WIDE["guarded"](), other).status == "unknown"


def test_noise_is_refused():
    with pytest.raises(lb.BinopsError, match="draws random bits"):
        prove(StateMachine(lambda x, noise: (x ^ noise, x), UInt(4), Noise(4)))


SMALL = {
    "driven": lambda: StateMachine(lambda s, x: (ops.wrap(s + x, 3), s), Int(3), Int(2), start=2),
    "by itself": lambda: StateMachine(lambda p: fibonacci(p, 3), (Int(3), Int(3)), start=(0, 1)),
}


def spikes(machine, seed):
    """The output of a long run, with inputs back to back and after gaps."""
    rng = np.random.default_rng(seed)
    strobes = np.cumsum(machine.interval + rng.choice([0, 0, 0, 1, 2, 3, 70], 400))
    strobes += seed - strobes[0]
    ticks = strobes[-1] + 200
    inputs = [rng.integers(-2, 2, 400) for _ in machine.circuit.inputs]
    return drive(machine, spike_trains(machine, inputs, strobes, ticks), ticks)


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_no_mutant_that_runs_differently_is_proved(name):
    original, rng, verdicts = SMALL[name](), Random(name), Counter()
    expected = [spikes(original, seed) for seed in range(3)]
    for _ in range(120):
        changed = mutant(original, rng)
        wrong = any(not np.array_equal(spikes(changed, n), own) for n, own in enumerate(expected))
        verdicts[wrong, prove(changed, timeout=10).status] += 1
    assert verdicts[True, "refuted"] > 40
    assert not verdicts[True, "proved"] and not verdicts[False, "refuted"]
