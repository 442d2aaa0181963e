"""Work that is dealt out to threads, processes and a real Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from catalogue import assert_equal
from random_circuits import tangled_job

from lava_binops import (
    BinopsError,
    Int,
    MatVec,
    Multiplier,
    Noise,
    RandomWalk,
    StateMachine,
    ops,
    run,
)
from lava_binops.engine import worker
from lava_binops.engine.executors import simulate_on
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate

rng = np.random.default_rng(0)


def batch(process, items):
    x = rng.integers(-128, 128, (items, process.circuit.inputs["s_in"].size))
    return Job(process.circuit, {"s_in": x}, items)


def walk(walkers, steps, every=1):
    return Job(RandomWalk(walkers, 12, seed=1).circuit, {}, steps, every=every)


JOBS = {
    "batch": lambda: batch(MatVec(rng.integers(-128, 128, (3, 20))), 3001),
    "tiny batch": lambda: batch(Multiplier(3), 3),
    "empty batch": lambda: batch(Multiplier(3), 0),
    "counters": lambda: batch(Multiplier(-5, design="paper"), 37),
    "walk": lambda: walk(2100, 90, every=7),
    "copies with state": lambda: tangled_job(0, copies=520, frames=70, every=2),
    "one stream with state": lambda: tangled_job(1, frames=3000),
}


def assert_as_local(executor, job, watch=lambda done: None):
    shares = []
    outcome = simulate_on(executor, job, lambda share: (shares.append(share), watch(sum(shares))))
    local = simulate(job)
    assert_equal(outcome.values, local.values)
    assert outcome.activity == local.activity
    assert sum(shares) == pytest.approx(1 if job.frames else 0)


class Counting(ProcessPoolExecutor):
    """A real process pool, which notes how many bytes each task takes."""

    def __init__(self, workers):
        super().__init__(workers, multiprocessing.get_context("fork"))
        self.sizes = []

    def submit(self, *task):
        self.sizes.append(len(pickle.dumps(task)))
        return super().submit(*task)


@pytest.mark.parametrize("name", JOBS)
def test_pieces_that_are_paused_after_every_chunk(name, monkeypatch):
    monkeypatch.setattr(worker, "TASK_SECONDS", 1e-6)
    monkeypatch.setattr(worker, "_BYTES_A_SECOND", 1e18)
    monkeypatch.setattr("lava_binops.engine.pieces._FIRST_CHUNK", 2 * 10**5)
    with ThreadPoolExecutor(3) as pool:
        assert_as_local(pool, JOBS[name]())


@pytest.mark.slow
def test_the_circuit_is_not_sent_with_every_piece():
    job = batch(MatVec(rng.integers(-128, 128, (64, 8)), design="parallel"), 16 * 512)
    simulate(job)  # compiled once, for the forked workers
    with Counting(2) as pool:
        assert_as_local(pool, job)
    circuit = len(pickle.dumps(job.circuit.synapses))
    assert 1 <= sum(size > circuit for size in pool.sizes) <= 4  # two, but for a lost race
    assert len(pool.sizes) > 6


def test_a_piece_carries_only_its_own_copies():
    job = walk(100_000, 3)
    with Counting(2) as pool:
        assert_as_local(pool, job)
    assert sum(pool.sizes) < 1.5 * job.circuit.switch_bits.nbytes


def test_an_interrupt_frees_the_workers():
    def interrupt(_):
        raise KeyboardInterrupt

    # Leaving the pool waits for its tasks, and this walk would take days.
    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt):
        simulate_on(pool, walk(2000, 10**11, every=10**10), interrupt)


def test_a_broken_pool_is_explained():
    with Counting(1) as pool, pytest.raises(BinopsError, match="a worker was killed"):
        pid = pool.submit(os.getpid).result()
        simulate_on(pool, walk(2000, 10**11, 10**10), lambda _: os.kill(pid, signal.SIGKILL))


def test_refusals():
    with pytest.raises(BinopsError, match=r"executor is 4\. Pass a Dask Client"):
        simulate_on(4, walk(3, 3))
    recorded = Job(RandomWalk(3, seed=1).circuit, {}, 3, record=("output",))
    with ThreadPoolExecutor() as pool, pytest.raises(BinopsError, match="Leave out record="):
        simulate_on(pool, recorded)


def drift(x, noise):
    return np.clip(x - (x >> 3) + 8 * (2 * noise - 1), -128, 127), x


def total(kept, x):
    return ops.wrap(kept + x, 8), kept


@pytest.mark.parametrize(
    ("machine", "inputs", "options"),
    [
        (partial(StateMachine, drift, Int(8), Noise(1), copies=1100, seed=1), [], {"steps": 50}),
        (partial(StateMachine, total, Int(8), Int(8), copies=1100), [(51, 1100)], {}),
        (partial(StateMachine, total, Int(8), Int(8)), [(3000,)], {}),
    ],
    ids=["noise", "inputs", "one copy"],
)
def test_run_deals_out_a_machines_copies_and_never_its_steps(machine, inputs, options, capsys):
    process, inputs = machine(), [rng.integers(-128, 128, shape) for shape in inputs]
    whole = run(process, *inputs, **options)
    with ThreadPoolExecutor(2) as pool:
        dealt = run(process, *inputs, **options, every=7, executor=pool, progress=True)
    assert_equal(dealt.values, whole.values[::7])
    assert (dealt.spikes, dealt.synaptic_ops) == (whole.spikes, whole.synaptic_ops)
    assert "100%" in capsys.readouterr().err
    if inputs:
        assert_equal(whole.values[1:], inputs[0].cumsum(axis=0)[:-1].astype(np.int8))


def test_crowded_lanes_on_a_worker_give_way_to_fewer(monkeypatch):
    monkeypatch.setattr("lava_binops.engine.lanes.MEMORY", 1000)
    with ThreadPoolExecutor(2) as pool:
        assert_as_local(pool, JOBS["copies with state"]())


def test_a_worker_lets_go_of_idle_circuits(monkeypatch):
    monkeypatch.setattr(worker, "_circuits", {})
    pickled = pickle.dumps(Multiplier(3).circuit)
    for key in "ab":
        worker.remember(key, pickled)
    assert worker.knows("a")
    monkeypatch.setattr(worker, "_IDLE_SECONDS", -1)
    worker.remember("c", pickled)
    assert [worker.knows(key) for key in "abc"] == [False, False, True]


@pytest.mark.slow
def test_a_dask_cluster(monkeypatch):
    """One test, since a cluster takes seconds to start."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        for job in JOBS.values():
            assert_as_local(client, job())

        sent, call = [], client.run

        def noting(function, *arguments, workers=None, **options):
            sent.extend(workers if function is worker.remember else [])
            return call(function, *arguments, workers=workers, **options)

        monkeypatch.setattr(client, "run", noting)
        job, pids = walk(20_000, 3000, every=1000), call(os.getpid)
        for _ in range(2):
            assert_as_local(client, job)
        assert sorted(sent) == sorted(pids)

        def kill_one(done):
            if done > 0.1 and len(pids) == 2:
                os.kill(pids.popitem()[1], signal.SIGKILL)

        assert_as_local(client, job, kill_one)
        assert len(pids) == 1

        def until_the_new_worker_has_the_circuit(_):
            if len(sent) == 3:
                raise KeyboardInterrupt

        endless = Job(job.circuit, {}, 10**11, every=10**10)
        with pytest.raises(KeyboardInterrupt):
            simulate_on(client, endless, until_the_new_worker_has_the_circuit)
        assert len(set(sent)) == 3
        assert_as_local(client, JOBS["walk"]())  # so the workers are free again


@pytest.mark.slow
def test_a_closed_executor_or_client_gives_our_error():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        client, pool = distributed.Client(cluster), ThreadPoolExecutor()
        threading.Timer(1, client.close).start()
        pool.shutdown()
        for executor in (client, client, pool):  # the first closes during the run
            with pytest.raises(BinopsError, match="has been closed"):
                run(RandomWalk(600, seed=1), steps=10, executor=executor)
