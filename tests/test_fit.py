"""The estimates of cores, energy and time."""

import numpy as np
import pytest

from lava_binops import BinopsError, Compare, MatVec, Multiplier, RandomWalk, ReLU, WordDelay, run
from lava_binops.loihi import fit, placement


@pytest.mark.parametrize(
    ("process", "cores", "limit"),
    [
        (WordDelay(1, 8, size=1280), 11, "neurons"),  # 10,241 neurons at 1,024 a core
        (WordDelay(40, 8, size=1280), 81, "delays"),  # and at 128 a core
    ],
)
def test_cases_that_can_be_counted_by_hand(process, cores, limit):
    estimate = fit(process, "loihi1")
    assert (estimate.cores, estimate.chips, estimate.limit) == (cores, 1, limit)
    assert fit(process).cores == 2


def test_synapse_memory_binds_a_dense_matrix():
    estimate = fit(MatVec(np.random.default_rng(0).integers(-128, 128, (64, 256))))
    assert estimate.limit == "synapse memory"
    assert 1 <= estimate.cores / (estimate.synapses * 27 / 2**20) < 1.3


def test_axons_bind_where_neurons_share_no_inputs():
    assert fit(Compare(32, size=500), "loihi1").limit == "axons"


def test_the_papers_kapoho_bay():
    assert fit(RandomWalk(2000, 16, seed=0, design="paper"), "loihi1").chips == 2
    assert fit(RandomWalk(2500, 16, seed=0, design="paper"), "loihi1").chips == 3


def test_a_sample_of_the_walkers_stands_for_all(monkeypatch):
    walk = RandomWalk(8000, 16, seed=0)
    whole = fit(walk, "loihi1").cores
    monkeypatch.setattr(placement, "_SAMPLE_NEURONS", 60_000)
    assert fit(walk, "loihi1").cores == pytest.approx(whole, rel=0.05)


def test_energy_and_time_by_hand():
    process = ReLU(4)
    result = run(process, [3, -1])  # 5 neurons for 3 ticks: 4 spikes, 10 synaptic operations
    estimate = fit(process, result=result)
    assert estimate.joules == pytest.approx((10 * 23.6 + 4 * 81 + 11 * 52) / 2 * 1e-12, abs=0)
    assert estimate.seconds == pytest.approx((10 * 3.5 + 4 * 8.4 + 11 * 5.3 + 3 * 113) / 2 * 1e-9)
    for text in (str(estimate), estimate._repr_html_()):
        assert "566 pJ" in text
        assert "estimate" in text
        assert "Davies" in text
    assert fit(process).joules is None


def test_a_result_without_counts_is_refused():
    process = Multiplier(1, 2)
    with pytest.raises(BinopsError, match="no spike counts"):
        fit(process, result=run(process, 1, backend="primitives"))
