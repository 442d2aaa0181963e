"""Random walkers against their recurrence and against theory. Every seed is fixed."""

from dataclasses import replace

import numpy as np
import pytest
from catalogue import assert_equal, assert_same_run, leaves, read_train, step_all, wrap
from scipy import stats

from lava_binops import RandomWalk, run, run_config
from lava_binops.circuits import random_bits
from lava_binops.cli.selftest import shift_register
from lava_binops.proc import RandomNeuron
from lava_binops.words import signed_range

both_designs = pytest.mark.parametrize("design", ["parallel", "paper"])
SIGMAS = 4.5


def walk(steps, *args, seed=1, **options):
    return run(RandomWalk(*args, seed=seed, **options), steps=steps).values


def test_the_random_neuron_follows_its_recurrence():
    spikes = run(RandomNeuron(size=3, seed=5), steps=2000).values
    for stream, state in zip(spikes.T, random_bits.draw_states(5, 3), strict=True):
        assert_equal(stream[1:], shift_register(int(state), np.arange(1, 2000)))


def test_the_register_has_the_full_period():
    degree = sum(random_bits.SEGMENTS)
    modulus = 1 + sum(1 << int(tap) for tap in np.cumsum(random_bits.SEGMENTS))
    power = 0b10
    for _ in range(degree):  # x**(2**61) == x means irreducible, since 61 is prime
        power = int("0".join(f"{power:b}"), 2)
        while power >> degree:
            power ^= modulus << power.bit_length() - 1 - degree
    assert power == 0b10


@pytest.mark.parametrize("bits", [2, 3, 8, 16, 64])
def test_pace_and_size(bits):
    assert RandomWalk(1, bits, design="paper").interval == bits + 1
    process = RandomWalk(1, bits)
    assert process.interval == 2
    assert process.cost.neurons <= 3 * bits + 16


@both_designs
@pytest.mark.parametrize("bits", [2, 3, 7, 16, 17, 33, 63, 64, 100])
def test_wraps_at_both_ends(design, bits):
    low, high = signed_range(bits)
    start = [low, high, -1, 0] * 8
    paths = walk(30, 32, bits, start=start, design=design).astype(object)
    assert_equal(paths[0], start)
    assert set(wrap(np.diff(paths, axis=0), bits).ravel()) == {-1, 1}
    assert high in paths[1, 0::4]
    assert low in paths[1, 1::4]


@both_designs
def test_the_papers_experiment(design):
    paths = walk(130, 500, 5, design=design)
    assert not paths[0].any()
    for step in (50, 130):
        ends = wrap(np.arange(-step, step + 1, 2), 5)
        chances = stats.binom.pmf(np.arange(step + 1), step, 0.5)
        theory = 500 * np.bincount((ends + 16) // 2, chances)
        assert not (paths[step] % 2).any()
        assert (
            stats.chisquare(np.bincount((paths[step] + 16) // 2, minlength=16), theory).pvalue
            > 0.01
        )


def test_the_papers_largest_run():
    paths = walk(1000, 2000, 16, design="paper")
    assert (np.abs(np.diff(paths, axis=0)) == 1).all()


@pytest.mark.parametrize(
    ("design", "bits"), [("parallel", 16), ("paper", 7), ("paper", 15), ("paper", 16)]
)
@pytest.mark.slow
def test_moments_and_correlations(design, bits):
    walkers, count = 20_000, 1000
    steps = wrap(np.diff(walk(count, walkers, bits, design=design), axis=0), bits).astype(np.int8)
    ends = steps.sum(axis=0) / np.sqrt(count)
    moments = [ends.mean(), ends.var() - 1, stats.skew(ends), stats.kurtosis(ends) + 2 / count]
    assert (np.abs(moments) < SIGMAS * np.sqrt(np.array([1, 2, 6, 24]) / walkers)).all()

    pairs = [steps[lag:] * steps[:-lag] for lag in (1, 2, 3, 6, 9, 18, 35, 47, 61)]
    pairs += [steps[:, gap:] * steps[:, :-gap] for gap in (1, 2, 256)]
    for products in pairs:
        assert abs(products.mean()) < SIGMAS / np.sqrt(products.size)
    between = np.corrcoef(steps[:, :1000].T)[np.triu_indices(1000, 1)]
    assert np.abs(between).max() < 6 / np.sqrt(count)


@both_designs
def test_seeds(design):
    steps = [np.diff(walk(500, 200, 16, seed=seed, design=design), axis=0) for seed in (7, 8)]
    assert np.abs(steps[0].T @ steps[1]).max() < 6 * np.sqrt(500)  # nor a shift of the walkers
    drawn = RandomWalk(5, design=design)
    assert drawn.seed != RandomWalk(5, design=design).seed
    assert_equal(run(drawn, steps=50).values, walk(50, 9, seed=drawn.seed, design=design)[:, :5])


@pytest.mark.parametrize("chance", [0, 1, 64, 96, 129, 200, 255, 256])
def test_drift(chance):
    p = chance / 256
    steps = np.diff(walk(300, 4000, 16, p=p), axis=0)
    spread = 2 * np.sqrt(p * (1 - p))
    assert abs(steps.mean() - (2 * p - 1)) <= SIGMAS * spread / np.sqrt(steps.size)
    assert abs(steps[0].mean() - (2 * p - 1)) <= SIGMAS * spread / np.sqrt(4000)
    assert steps.sum(axis=0).var() == pytest.approx(300 * spread**2, rel=0.12)


@pytest.mark.parametrize("p", [0.5, 0.5625])
def test_gamblers_ruin(p):
    paths = walk(600, 10_000, 6, start=-1, p=p, boundary="absorbing", bounds=(-4, 6))
    on_wall = np.isin(paths, (-4, 6))
    assert on_wall[-1].all()
    assert_equal(np.diff(paths, axis=0) == 0, on_wall[:-1])
    odds = (1 - p) / p
    win = 3 / 10 if p == 0.5 else (1 - odds**3) / (1 - odds**10)
    assert abs((paths[-1] == 6).mean() - win) < SIGMAS * np.sqrt(win * (1 - win) / 10_000)


@pytest.mark.parametrize(
    ("bits", "bounds"), [(8, (-3, 4)), (3, (-4, 3)), (2, (0, 1)), (70, (-1, 2))]
)
@pytest.mark.parametrize("p", [0, 0.5, 0.75])
def test_reflecting_walls_keep_every_walker_inside(bits, bounds, p):
    paths = walk(100, 50, bits, start=bounds[1], p=p, boundary="reflecting", bounds=bounds)
    assert (paths.min(), paths.max()) == bounds
    assert (np.abs(np.diff(paths, axis=0)) == 1).all()


def test_axes_are_independent_and_start_where_they_are_told():
    start = np.arange(6000).reshape(2000, 3)
    paths = walk(200, 2000, 16, dims=3, start=start)
    assert_equal(paths[0], start)
    steps = np.diff(paths, axis=0).reshape(-1, 3)
    assert np.abs(np.corrcoef(steps.T) - np.eye(3)).max() < SIGMAS / np.sqrt(len(steps))


def test_one_wall_absorbs_the_whole_walker():
    paths = walk(60, 300, dims=2, start=(0, 1), boundary="absorbing", bounds=(-3, 3))
    absorbed = (np.abs(paths) == 3).any(axis=2)
    assert absorbed[-1].all()
    assert_equal(
        np.abs(np.diff(paths, axis=0)), np.repeat(~absorbed[:-1, :, None], 2, axis=2).astype(int)
    )


SMALL = [
    {"design": "paper", "start": [3, -4, 0]},
    {"start": [3, -4, 0]},
    {"dims": 2, "p": 0.375, "boundary": "absorbing", "bounds": (-3, 3)},
    {"boundary": "reflecting", "bounds": (-1, 2)},
]


@pytest.mark.parametrize("options", SMALL)
@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_same_spikes_on_every_backend(options, backend):
    process = RandomWalk(3, 3, seed=2, **options)
    expected = run(process, steps=12, record=True)
    assert_same_run(run(process, steps=12, record=True, backend=backend), expected)
    assert_same_run(replace(run(process, steps=12), raster=expected.raster), expected)


@pytest.mark.parametrize("options", SMALL)
def test_exact_and_silent_between_strobes_under_the_other_dv(options):
    process = RandomWalk(3, 3, seed=2, **options)
    result = run(process, steps=60)
    spikes = step_all(process, {}, result.ticks, dv=4095)
    strobes, words = read_train(spikes[:, process.circuit.flat().output_neurons], 3)
    assert_equal(strobes, process.latency + process.interval * np.arange(61))
    assert_equal(words.ravel(), result.values.ravel())


@both_designs
def test_walkers_share_processes(design):
    one, many = (RandomWalk(count, 16, seed=1, design=design) for count in (1, 2000))
    config = run_config("primitives")
    assert len(leaves(one, config)) == len(leaves(many, config))


@pytest.mark.slow
def test_a_million_walkers():
    paths = walk(10, 1_000_000, 16)
    assert paths[-1].var() == pytest.approx(10, rel=0.01)
