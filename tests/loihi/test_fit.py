"""The estimates of cores, energy and time."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import programs
import pytest
import stored
from catalogue import leaves
from scipy.sparse import csr_matrix

import lava_binops as lb
from lava_binops import BinopsError, Compare, MatVec, Multiplier, RandomWalk, WordDelay, run
from lava_binops.engine.job import Job
from lava_binops.loihi import contents as contents_module
from lava_binops.loihi import fit
from lava_binops.loihi import replay as replay_module
from lava_binops.loihi.chips import LOIHI1, LOIHI2
from lava_binops.loihi.contents import contents_of
from lava_binops.loihi.placement import by_core, place
from lava_binops.loihi.replay import replay, sample_of
from lava_binops.loihi.work import Counts, price
from lava_binops.netlist.circuit import Timing
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

from lava.proc.dense.process import Dense
from lava.proc.sparse.process import Sparse


def int8(*shape):
    return np.random.default_rng(0).integers(-128, 128, shape)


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
    estimate = fit(MatVec(int8(64, 256)))
    assert estimate.limit == "synapse memory"
    assert 1 <= estimate.cores / (estimate.synapses * 27 / 768_000) < 1.2


def test_axons_bind_where_neurons_share_no_inputs():
    assert fit(Compare(32, size=500), "loihi1").limit == "axons"


def test_the_papers_kapoho_bay():
    assert fit(RandomWalk(2000, 16, seed=0, design="paper"), "loihi1").chips == 2
    assert fit(RandomWalk(2500, 16, seed=0, design="paper"), "loihi1").chips == 3


def relays_then_sums(relays, sums, fan_in):
    """A delay line, and neurons that each read `fan_in` places of it."""
    wiring = Wiring("Taps")
    line = np.append(wiring.input("s_in", Format(1))[-1], wiring.neurons("relay", relays))
    wiring.connect(line[:-1], line[1:])
    taps = np.arange(sums * fan_in).reshape(sums, fan_in) % relays
    heavy, output = wiring.neurons("sum", sums, threshold=2), wiring.neurons(OUTPUT, 2)
    wiring.connect(line[1 + taps], heavy[:, None], delay=2)
    wiring.connect(heavy, output[0])
    wiring.connect(line[0], output[1])
    return lb.Operator(wiring.finish(output, Format(1), Timing(1, 1, 1)))


def test_light_neurons_fill_the_room_that_heavy_ones_leave():
    # The relays alone would fill 10 cores, and the sums alone 7. The output port takes one more.
    assert fit(relays_then_sums(78_000, 2_000, 98)).cores == 10 + 1


def test_a_neuron_too_large_for_loihi_1_still_gets_an_estimate_on_loihi_2():
    process = relays_then_sums(5_000, 1, 5_000)
    with pytest.raises(BinopsError, match=r"cannot be placed on Loihi 1.*more axons"):
        fit(process, "loihi1")
    estimate = fit(process, "loihi2", run(process, [0]))
    assert estimate.joules > 0
    assert "too large for a Loihi 1 core" in estimate.warnings[0]


SMALL = LOIHI1._replace(
    neurons=64, synapse_bits=2**15, axons_in=200, axons_out=150, accumulators=999
)


@pytest.mark.parametrize(
    "process",
    [
        MatVec(int8(8, 8)),
        MatVec(int8(6, 6), design="parallel"),
        Multiplier(-21, 6, design="paper"),
        RandomWalk(24, seed=0, design="paper"),
        Compare(16, size=30),
    ],
)
def test_no_core_is_over_a_limit(process):
    contents = contents_of(process.circuit)
    circuit, placement = contents.circuit, place(contents, SMALL)
    core_of = placement.core_of.tolist()
    assert placement.cores == len(set(core_of)) > len(contents.groups)
    assert sum(len({core_of[n] for n in g.neurons}) for g in contents.groups) == placement.cores

    entry_bits = {n: group.entry_bits for group in contents.groups for n in group.neurons}
    axons = Counter()
    for counts, index_bits in ((contents.sparse.tocoo(), 6), (contents.dense.tocoo(), 0)):
        for target, source, count in zip(counts.row, counts.col, counts.data, strict=True):
            axons[source, core_of[target]] += count * (entry_bits[target] + index_bits)
    for core, neurons in Counter(core_of).items():
        inward = [bits for (_, end), bits in axons.items() if end == core]
        outward = [s for s, _ in axons if s < circuit.neurons and core_of[s] == core]
        delays = circuit.synapses.delay[placement.core_of[circuit.synapses.target] == core]
        assert neurons <= SMALL.neurons
        assert sum(math.ceil((bits + 10) / 64) * 64 for bits in inward) <= SMALL.synapse_bits
        assert len(inward) <= SMALL.axons_in
        assert len(outward) <= SMALL.axons_out
        assert neurons * max(8, 2 ** int(delays.max(initial=1)).bit_length()) <= SMALL.accumulators


@pytest.mark.parametrize("chip", [LOIHI1, LOIHI2])
def test_the_synapses_are_spread_evenly(chip):
    contents = contents_of(MatVec(int8(64, 64)).circuit)
    core_of = place(contents, chip).core_of
    hidden = np.unique(core_of[contents.groups[-1].neurons])
    synapses = (by_core(core_of, contents.sparse) @ np.ones(contents.circuit.nodes))[hidden]
    assert len(hidden) > 2
    assert synapses.max() < 1.25 * synapses.mean()


@pytest.mark.parametrize(
    "process",
    [Multiplier(107, design="paper"), lb.Adder(4), RandomWalk(3, seed=0, design="paper")],
)
def test_what_is_counted_is_what_lava_is_given(process):
    stock = leaves(process, lb.run_config("primitives"))
    dense = sum(leaf.weights.init.size for leaf in stock if isinstance(leaf, Dense))
    sparse = sum(csr_matrix(leaf.weights.init).nnz for leaf in stock if isinstance(leaf, Sparse))
    contents, estimate = contents_of(process.circuit), fit(process)
    assert (contents.dense.sum(), contents.sparse.sum()) == (dense, sparse)
    assert estimate.synapses + estimate.zeros == dense + sparse
    assert estimate.cores == sum(type(leaf).__name__ == "LIF" for leaf in stock)


@pytest.mark.slow
def test_a_sample_of_the_walkers_stands_for_all(monkeypatch):
    walk = RandomWalk(8000, 16, seed=0)
    result = run(walk, steps=20)
    whole = fit(walk, "loihi1", result)
    monkeypatch.setattr(contents_module, "_SAMPLE_NEURONS", 60_000)
    part = fit(walk, "loihi1", result)
    assert part.cores == pytest.approx(whole.cores, rel=0.05)
    assert (part.joules, part.seconds) == pytest.approx((whole.joules, whole.seconds), rel=0.1)


def test_a_sample_of_the_items_stands_for_a_sorted_batch():
    process, x = Multiplier(-77, 16), np.arange(2**13)
    in_order, shuffled = (
        fit(process, result=run(process, items))
        for items in (x, np.random.default_rng(0).permutation(x))
    )
    assert in_order.joules == pytest.approx(shuffled.joules, rel=0.01, abs=0)
    assert in_order.seconds == pytest.approx(shuffled.seconds, rel=0.01)


@pytest.mark.slow
def test_one_copy_stands_for_all_if_it_is_large(monkeypatch):
    weights = int8(12, 12)

    def step(x, noise):
        return lb.ops.rescale(weights @ x + noise, 8, 8), x

    machine = lb.StateMachine(step, lb.Int(8, 12), lb.Noise(2, 12), start=9, copies=12, seed=0)
    result = run(machine, steps=30)
    whole = fit(machine, result=result)
    monkeypatch.setattr(contents_module, "_SAMPLE_SYNAPSES", 1)
    assert contents_of(machine.circuit).copies == 1
    assert fit(machine, result=result).joules == pytest.approx(whole.joules, rel=0.1, abs=0)


def starting_late(*shape):
    spikes = np.random.default_rng(0).integers(2, size=shape)
    spikes[: len(spikes) // 3] = 0
    return spikes


@pytest.mark.parametrize(
    ("process", "inputs"),
    [
        (lb.SpikeCounter(20, size=50), starting_late(1500, 50)),
        (lb.proc.MultiplyCore(-1, bits=2), starting_late(1500, 3)),
        (programs.MACHINES["16-tap FIR, 8 bits"](), starting_late(1500) * int8(1500)),
        (lb.RateEncoder(50, size=20), int8(30, 20) % 51),
    ],
)
def test_a_sample_stands_for_a_run_whose_inputs_come_in_order(process, inputs, monkeypatch):
    whole = fit(process, result=run(process, inputs))
    monkeypatch.setattr(replay_module, "_TICKS", 300)
    part = fit(process, result=run(process, inputs))
    assert (part.joules, part.seconds) == pytest.approx((whole.joules, whole.seconds), 0.1, 0)


@pytest.mark.parametrize(
    ("name", "operation"),
    [
        ("function", "input"),
        ("network", "input"),
        ("machine_driven", "step"),
        ("machine_noisy", "step"),
        ("spike_counter", "window"),
        ("rate_encoder", "window"),
        ("core_clock", "tick"),
    ],
)
def test_every_kind_of_process_has_an_estimate(name, operation):
    process = stored.EXAMPLES[name]()
    inputs = stored.draw_inputs(process)
    result = run(process, *inputs, steps=None if inputs else 9)
    estimate = fit(process, result=result)
    idle = process.cost.neurons * 51.2e-12 * result.ticks / result.operations
    assert idle < estimate.joules < 20 * idle
    assert f"for each {operation}, on Loihi 1" in str(estimate)


@pytest.mark.parametrize(
    ("process", "inputs"),
    [
        (lb.Adder(8, size=3), [int8(5, 3), int8(5, 3)[::-1]]),
        (Multiplier(-3, design="paper"), [int8(2, 1)]),
        (RandomWalk(3, seed=0), []),
    ],
)
def test_the_replay_has_the_runs_spikes(process, inputs):
    circuit, frames = process.circuit, len(inputs[0]) if inputs else 9
    result = run(process, *inputs, steps=None if inputs else frames - 1, record=True)
    job, flat = Job(circuit, dict(zip(circuit.inputs, inputs, strict=True)), frames), circuit.flat()
    raster = np.array([np.isin(range(flat.neurons), n) for n in replay(flat, sample_of(job))])
    for name, spikes in result.raster.items():
        np.testing.assert_array_equal(raster[:, flat.neurons_of(name)], spikes)


def test_energy_and_time_by_hand():
    # Two lines drive two neurons through a Dense of four entries, and all four nodes fire once.
    process = WordDelay(1, 1)
    estimate = fit(process, result=run(process, [-1]))
    visits = 2 * 2 * (51.2 + 21.6)
    assert estimate.joules * 1e12 == pytest.approx(visits + 2 * 111 + 4 * 35.5 + 2 * 69.3)
    receiving, sending = 2 * 16 + 4 * 3.8, 2 * (6.0 + 3.7 + 30)  # the longer stage of each tick
    assert estimate.seconds * 1e9 == pytest.approx(receiving + sending + 2 * 600)
    for text in (str(estimate), estimate._repr_html_()):
        assert "794 pJ" in text
        assert "estimate" in text
        assert "SANA-FE" in text
    assert fit(process).joules is None


def test_time_follows_the_busiest_core_of_each_tick():
    contents = contents_of(WordDelay(1, 8, size=16).circuit)
    placement = place(contents, LOIHI1)._replace(core_of=np.arange(129) // 65)
    lines = np.arange(129, 258)

    def nanoseconds(*ticks):
        return price(contents, placement, ticks, Counts(2, 120)).seconds * 1e9 - 2 * 600

    one_core_at_a_time = nanoseconds(lines[:60], lines[65:125])
    both_at_once = nanoseconds(lines[np.r_[:30, 65:95]], lines[np.r_[30:60, 95:125]])
    assert one_core_at_a_time == pytest.approx(2 * 60 * (16 + 4.7))
    assert both_at_once == pytest.approx(2 * 30 * (16 + 4.7))


def test_a_lone_core_and_a_result_made_by_hand():
    core = lb.proc.MultiplyCore(-1, bits=2)
    assert fit(core, result=run(core, [[1, 1, 1]], steps=8)).joules > 0
    process = MatVec(int8(4, 4))
    result = run(process, int8(20, 4))
    by_hand = fit(process, result=replace(result, _cost=None, _sample=None))
    assert by_hand.joules == pytest.approx(fit(process, result=result).joules, rel=0.05, abs=0)


def test_a_result_without_counts_is_refused():
    process = Multiplier(1, 2)
    with pytest.raises(BinopsError, match="no spike counts"):
        fit(process, result=replace(run(process, 1), spikes=None, synaptic_ops=None))


def test_the_adapters_are_reported():
    assert fit(lb.Adder(8)).adapters == (("s_in1", 9, 1), ("s_in2", 9, 1), ("s_out", 10, 1))
    estimate = fit(MatVec(int8(64, 64)))  # its 1,345 output lines cross in three slices
    assert (estimate.adapters, estimate.warnings) == ((("s_in", 513, 1), ("s_out", 449, 3)), ())
    assert "The one for s_out has 449 lines" in " ".join(str(estimate).split())


@pytest.mark.parametrize(
    ("process", "warning"),
    [
        (RandomWalk(200, 16, seed=0), "pass every=3 or more"),
        (WordDelay(1, 8, size=100), "an input only every 2 ticks"),
        (lb.proc.ClockCore(661), "s_out has 661 lines of plain spikes"),
        (WordDelay(40, 8, size=2100), "more than one chip, so a port may span chips"),
        (WordDelay(40, 8, size=2000), "needs a second chip, so a port may span chips"),
    ],
)
def test_what_may_hinder_a_run_is_a_warning(process, warning):
    estimate = fit(process, "loihi1")
    assert warning in estimate.warnings[-1]
    assert warning in " ".join(str(estimate).split())


@pytest.mark.parametrize("last", [499, 500])
def test_outgoing_adapters_share_the_spike_counters(last):
    sizes = 549, 549, 549, 549, last
    process = lb.synthesize(lambda x: tuple(x[:size] for size in sizes), lb.Int(1, 549))
    estimate = fit(process)
    assert sum(adapter.lines for adapter in estimate.adapters[1:]) == 2201 + last
    assert ["2,701 lines in all" in text for text in estimate.warnings] == [True] * (last - 499)
