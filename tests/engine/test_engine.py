"""The kernels against the stepper, and what a run may not depend on."""

import threading
from functools import partial

import numpy as np
import pytest
from catalogue import OPERATORS, assert_equal, random_inputs
from engine_checks import assert_kernels_agree, peak_bytes
from random_circuits import tangle, tangled_job

from lava_binops import Adder, LinearSystem, MatVec, Multiplier, RandomWalk, run
from lava_binops.engine.job import Job
from lava_binops.engine.kernel import NARROW, WIDE
from lava_binops.engine.lanes import LaneKernel
from lava_binops.engine.pieces import stream_kernel
from lava_binops.engine.simulate import simulate
from lava_binops.engine.stepper import Stepper
from lava_binops.netlist.circuit import Leak, Timing
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format


@pytest.mark.parametrize("name", OPERATORS)
def test_kernels_and_threads_agree(name):
    paper = "paper" in name
    process, count = OPERATORS[name].build(4 if paper else 9), 20 if paper else 300
    ports = zip(process.circuit.inputs, random_inputs(process, count), strict=True)
    job = Job(process.circuit, {port: x.reshape(count, -1) for port, x in ports}, count)
    assert_kernels_agree(job, ["events"] if paper else ["events", "lanes"])


@pytest.mark.parametrize(
    "process",
    [
        RandomWalk(300, 5, seed=1, p=0.25),
        RandomWalk(9, 18, seed=1, design="paper"),
        LinearSystem([[3, -2], [2, 3]], [90, 0], 8, shift=2),
    ],
    ids=["walk", "paper walk", "system"],
)
def test_kernels_agree_without_input(process):
    assert_kernels_agree(Job(process.circuit, {}, 40), ["events", "lanes"])


@pytest.mark.parametrize("seed", range(6))
def test_the_event_kernel_on_random_recurrent_circuits(seed):
    rng, wiring = np.random.default_rng(seed), Wiring("Random")
    lines = wiring.input("s_in", Format.spikes(5))
    runs = [wiring.neurons(OUTPUT, 10, threshold) for threshold in (-2, 0, 1, 7, 90)]
    neurons = np.concatenate([*runs, wiring.neurons(OUTPUT, 20, leak=Leak.NONE)])
    count = 700
    source, target = rng.choice([*neurons, *lines], count), rng.choice(neurons, count)
    wiring.connect(
        source, target, rng.integers(-200, 200, count), rng.choice([1, 1, 1, 2, 63, 150], count)
    )
    job = Job(
        wiring.finish(neurons, Format.spikes(70)), {"s_in": rng.integers(2, size=(900, 5))}, 900
    )
    assert 0.05 < simulate(job).values.mean() < 0.95
    assert_kernels_agree(job, ["events"])


@pytest.mark.parametrize(
    "process",
    [Multiplier(-77), Multiplier(-(3**50), 90), MatVec([[85, -3]], out_bits=5), Adder(8, size=7)],
    ids=["serial", "with relays", "wrapped", "copies"],
)
def test_counts_add_up_over_a_split_batch(process):
    inputs = random_inputs(process, 700)
    whole = run(process, *inputs)
    parts = [run(process, *(x[part] for x in inputs)) for part in np.split(np.arange(700), [1, 30])]
    assert whole.spikes == sum(part.spikes for part in parts)
    assert whole.synaptic_ops == sum(part.synaptic_ops for part in parts)
    assert whole.spikes == sum(r.sum() for r in run(process, *inputs, record=True).raster.values())


def test_synaptic_operations_are_counted_from_the_raster():
    process = RandomWalk(20, 4, seed=3)
    result, flat = run(process, steps=9, record=True), process.circuit.flat()
    fan_out = np.bincount(flat.synapses.source, minlength=flat.neurons)
    counted = sum(
        r.sum(axis=0) @ fan_out[flat.neurons_of(name)] for name, r in result.raster.items()
    )
    assert counted == result.synaptic_ops
    assert process.cost == (flat.neurons, flat.synapses.size)


def test_a_recording_can_be_limited():
    process = Multiplier(-7)
    everything, some = run(process, [5], record=True), run(process, [5], record=["carry"])
    assert list(some.raster) == ["carry"]
    assert_equal(some.raster["carry"], everything.raster["carry"])
    assert run(process, [5]).raster is None


def test_memory_does_not_grow_with_ticks():
    process = Multiplier(-77, design="paper")
    run(process, [1] * 50)
    results = []
    peak = peak_bytes(lambda: results.append(run(process, [-1] * 2000)))
    assert peak < 2 * results[0].ticks  # bytes, where a recording would take hundreds a tick


def test_threads_and_lavas_forks_follow_each_other():
    process, x = Multiplier(5), np.arange(-128, 128).repeat(8)
    for _ in range(2):
        before = set(threading.enumerate())
        assert_equal(run(process, x).values, 5 * x)
        assert set(threading.enumerate()) <= before
        assert run(process, 3, backend="lava").values == 15


def test_progress_bar(capsys):
    run(RandomWalk(600, seed=1), steps=100, progress=True)
    assert "RandomWalk: 100%" in capsys.readouterr().err
    run(RandomWalk(600, seed=1), steps=100)
    assert capsys.readouterr().err == ""


def test_an_interrupt_cancels_the_other_pieces():
    reports = []

    def interrupt(done):
        reports.append(done)
        if len(reports) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(
            Job(RandomWalk(2000, 16, seed=1, design="paper").circuit, {}, 5000),
            interrupt,
            threads=1,
        )
    assert sum(reports) < 0.25


@pytest.mark.parametrize("seed", range(12))
def test_kernels_agree_on_tangled_families(seed):
    job = tangled_job(seed, copies=1 + seed % 3, frames=80 + seed)
    assert 0.05 < (simulate(job, kernel="plain").values != 0).mean() < 0.95
    assert_kernels_agree(job, ["events", "lanes"])


def test_copies_past_one_pass_of_the_lanes():
    job = tangled_job(0, copies=WIDE + 9, frames=70, every=4)
    lanes, events = (simulate(job, kernel=kernel) for kernel in ("lanes", "events"))
    assert_equal(lanes.values, events.values)
    assert lanes.activity == events.activity


def test_the_lane_kernel_renumbers_its_log(monkeypatch):
    monkeypatch.setattr("lava_binops.engine.lanes._LAST_SERIAL", 30_000)
    assert_kernels_agree(tangled_job(1, frames=1500), ["lanes"])


def test_half_ticks_give_the_steppers_spikes():
    circuit, rng = tangle(2), np.random.default_rng(0)
    stepper, kernel = Stepper(circuit), stream_kernel(circuit)
    for lines in rng.integers(2, size=(200, 7)):
        fired = kernel.fire()
        assert_equal(np.sort(fired), np.flatnonzero(stepper.step(lines)))
        kernel.deliver(np.append(fired, circuit.input_nodes["s_in"][lines > 0]))


def test_memory_does_not_grow_with_dropped_steps():
    circuit = RandomWalk(500, 16, seed=1).circuit
    few, many = (
        peak_bytes(partial(simulate, Job(circuit, {}, steps, every=steps // 2), threads=1))
        for steps in (10_000, 100_000)
    )
    assert many < 1.2 * few + 2**20


@pytest.mark.slow
def test_long_silent_delays_take_little_memory():
    wiring = Wiring("Late")
    lines, output = wiring.input("s_in", Format(8, (125,))), wiring.neurons(OUTPUT, 1001)
    wiring.connect(lines, output, delay=300 * 63)
    circuit = wiring.finish(output, Format(8, (125,)), Timing(300 * 63, 5000, 300 * 63))
    x = np.random.default_rng(0).integers(-128, 128, (40, 125))
    work = partial(simulate, Job(circuit, {"s_in": x}, 40))
    outcome, peak = work(), peak_bytes(work)
    assert circuit.neurons == 300_300
    assert peak < 1000 * circuit.neurons
    assert_equal(outcome.values, x)
    assert outcome.activity[0] == 300 * (np.unpackbits(x.astype(np.uint8)).sum() + 40)


@pytest.mark.slow
def test_crowded_lanes_give_way_to_fewer(monkeypatch):
    job, widths = tangled_job(0, copies=70), []
    start = LaneKernel.__init__

    def noting(self, circuit, feed, ticks, lanes, width, switches):
        widths.append(width)
        start(self, circuit, feed, ticks, lanes, width, switches)

    monkeypatch.setattr(LaneKernel, "__init__", noting)
    roomy = simulate(job, kernel="lanes")
    assert widths == [WIDE]
    monkeypatch.setattr("lava_binops.engine.lanes.MEMORY", 1000)
    crowded = simulate(job, kernel="lanes")
    assert widths == [WIDE, WIDE, NARROW, NARROW]
    assert_equal(crowded.values, roomy.values)
    assert crowded.activity == roomy.activity


def test_wide_ports_do_not_cut_a_run_into_single_ticks():
    wiring, format_ = Wiring("Wide"), Format(1, (3000,))
    output = wiring.neurons(OUTPUT, format_.lines)
    wiring.connect(wiring.input("s_in", format_), output)
    circuit = wiring.finish(output, format_, Timing(1, 1000, 1))
    x, chunks = -np.random.default_rng(0).integers(2, size=(600, 3000)), []
    assert_equal(simulate(Job(circuit, {"s_in": x}, 600), chunks.append, threads=1).values, x)
    assert len(chunks) < 100  # for 1,002 ticks


@pytest.mark.parametrize("copies", [1, 70])
@pytest.mark.parametrize("seed", range(4))
def test_random_circuits_with_voltages_that_halve(seed, copies):
    assert_kernels_agree(tangled_job(seed, copies, 60, halving=True), ["events", "lanes"])


def test_a_kept_voltage_saturates_as_in_lava():
    """Without a floor, the neuron would still be in debt when the last spike comes."""
    wiring = Wiring("Debt")
    down, up = wiring.spike_input("s_in", 2)
    neuron = wiring.neurons(OUTPUT, leak=Leak.NONE)
    wiring.connect([down, up], neuron, [-16_000, 16_000])
    spikes = np.repeat([[1, 0], [0, 1], [0, 0]], [8, 5, 1], axis=0)
    job = Job(wiring.finish_spikes(neuron), {"s_in": spikes}, len(spikes))
    for kernel in ("plain", "events"):
        assert np.flatnonzero(simulate(job, kernel=kernel).values).tolist() == [13]
