"""A machine's noise is good enough for science: unrelated bits, and results that match theory."""

import numpy as np
import pytest
from programs import clipped, ornstein_uhlenbeck
from scipy import stats

from lava_binops import Int, Noise, StateMachine, UInt, ops, run


@pytest.mark.parametrize("slow", [False, True], ids=["a register a bit", "several bits a register"])
def test_bits_are_unrelated_across_a_word_steps_and_copies(slow):
    def step(state, noise, other):
        return (ops.wrap(state + 3, 12) if slow else state), (np.append(noise, other), state)

    machine = StateMachine(step, Int(12), Noise(6, 2), Noise(6), copies=64, seed=3)
    assert (machine.interval > 1) == slow
    words, _ = run(machine, steps=2000).values
    signs = 2 * (words[..., None] >> np.arange(6) & 1).reshape(len(words), 64, -1) - 1
    now = signs[70:, 1:]
    limit = 5 / np.sqrt(now[..., 0].size)
    assert np.abs(now.mean(axis=(0, 1))).max() < limit
    others = [signs[70 - lag : -lag, 1:] for lag in (1, 2, 3, 18, 61)] + [signs[70:, :-1]]
    for other, own in ((now, np.eye(18)), *((other, 0) for other in others)):
        pairs = now.reshape(-1, 18).T.astype(float) @ other.reshape(-1, 18) / now[..., 0].size
        assert np.abs(pairs - own).max() < limit
    assert stats.chisquare(np.bincount(words.ravel())).pvalue > 1e-3


def test_a_wide_word_of_a_slow_machine_has_no_bit_that_follows_from_the_others():
    def step(state, noise):
        return ops.wrap((state + 77) // (state >> 20 | 1), 32), (noise, state)

    machine = StateMachine(step, Int(32), Noise(1, 70), seed=1)
    assert machine.interval > 70
    bits, _ = run(machine, steps=100).values
    parities = sum(bits[:, lag : lag + 9] for lag in (0, 14, 26, 43, 61)) % 2  # the taps
    assert parities.any(axis=0).all()


def test_a_seed_is_kept_and_fixes_the_paths():
    def paths(seed):
        machine = StateMachine(lambda s, noise: (s, noise), UInt(1), Noise(16), seed=seed)
        return machine.seed, run(machine, steps=9).values.tolist()

    seed, drawn = paths(None)
    assert paths(seed)[1] == drawn != paths(seed + 1)[1]


def test_ornstein_uhlenbeck_variance_and_autocorrelation():
    machine = StateMachine(ornstein_uhlenbeck, Int(16), Noise(1), copies=10_000, seed=1)
    x, decay = run(machine, steps=400, every=8).values[20:], 15 / 16
    assert x.var() == pytest.approx(64**2 / (1 - decay**2), rel=0.02)
    for lag in (1, 2, 4):
        measured = np.corrcoef(x[lag:].ravel(), x[:-lag].ravel())[0, 1]
        assert measured == pytest.approx(decay ** (8 * lag), abs=0.01)


def test_the_stationary_density_of_a_double_well():
    one, dt = 1024, 1 / 32

    def step(x, noise):  # dx = (x - x**3) dt + sigma dW, rounded to the nearest
        drift = (x - (x**3 >> 20) + 16) >> 5
        return clipped(x + drift + 64 * (ops.popcount(noise) - 8), 13), x

    machine = StateMachine(step, Int(13), Noise(16), copies=2048, seed=1)
    x = run(machine, steps=1000, every=50).values[5:].ravel() / one
    variance = (64 / one) ** 2 * 4 / dt
    grid = np.linspace(-2.5, 2.5, 2001)
    theory = np.exp(-2 * (grid**4 / 4 - grid**2 / 2) / variance).cumsum()
    measured = np.searchsorted(np.sort(x), grid, "right") / len(x)
    assert np.abs(measured - theory / theory[-1]).max() < 0.015


def test_the_heat_equation_by_monte_carlo_with_an_error_of_one_over_root_n():
    def step(x, noise):  # the rod starts hot between -12 and 12
        return clipped(x + ops.popcount(noise) - 4, 9), abs(x) <= 12

    machine = StateMachine(step, Int(9), Noise(8), start=10, copies=2**17, seed=1)
    hot = run(machine, steps=50, every=50).values[-1]
    exact = np.diff(stats.norm(10, np.sqrt(2 * 50)).cdf([-12.5, 12.5]))[0]
    assert hot.mean() == pytest.approx(exact, abs=0.005)
    for paths in (16, 128, 1024):
        error = np.sqrt(np.mean((hot.reshape(-1, paths).mean(axis=1) - exact) ** 2))
        assert error * np.sqrt(paths) == pytest.approx(np.sqrt(exact * (1 - exact)), rel=0.2)
