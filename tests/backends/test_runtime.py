"""`run` leaves no process of Lava's behind, whatever happens."""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import psutil
import pytest

from lava_binops import BinopsError, Multiplier, WordSink, WordSource, run, run_config
from lava_binops.backends import lava
from lava_binops.bridge.models import PyCircuitModel

from lava.magma.core.run_conditions import RunSteps


def fail(_):
    raise ZeroDivisionError("a model's fault")


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (fail, "failed at tick 0.*a model's fault"),
        (lambda _: os._exit(3), "failed at tick 0.*exit code 3"),
        (lambda _: time.sleep(1000), "hung: it stood at tick 0"),
    ],
    ids=["exception", "death", "hang"],
)
@pytest.mark.slow
def test_a_broken_run_becomes_an_error(monkeypatch, step, message):
    with monkeypatch.context() as patch:
        patch.setattr(PyCircuitModel, "run_spk", step)
        patch.setitem(lava.PATIENCE, "lava", 2)
        with pytest.raises(BinopsError, match=message):
            run(Multiplier(3), [1], backend="lava")
    assert multiprocessing.active_children() == []
    assert run(Multiplier(3), 2, backend="lava").values == 6
    assert multiprocessing.active_children() == []


@pytest.mark.slow
def test_a_broken_script_becomes_an_error(monkeypatch):
    monkeypatch.setattr(PyCircuitModel, "run_spk", fail)
    with pytest.raises(BinopsError, match=r"failed.*a model's fault"):
        in_a_script(2)
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize("end", ["wait", "pause", "stop"])
@pytest.mark.slow
def test_a_failure_in_the_background_is_raised_by_the_next_call(monkeypatch, end):
    monkeypatch.setattr(PyCircuitModel, "run_spk", fail)
    process = Multiplier(3, 2)
    process.s_out.connect(WordSink(process.out_bits).s_in)
    process.run(RunSteps(5, blocking=False), run_config("lava"))
    while process.runtime._all_alive():
        time.sleep(0.01)
    with pytest.raises(BinopsError, match="a model's fault"):
        getattr(process, end)()
    assert multiprocessing.active_children() == []


@pytest.mark.slow
def test_ctrl_c_ends_a_users_own_script():
    script = """
import os, signal, threading
from lava_binops import *
from lava.magma.core.run_conditions import RunSteps
signal.signal(signal.SIGINT, signal.default_int_handler)
walk = RandomWalk(1)
walk.s_out.connect(WordSink(8).s_in)
walk.run(RunSteps(1), run_config("lava"))
threading.Timer(0.5, os.killpg, (0, signal.SIGINT)).start()
walk.run(RunSteps(10**8))
"""
    command = [sys.executable, "-c", script]
    ended = subprocess.run(command, capture_output=True, start_new_session=True, timeout=60)
    assert b"KeyboardInterrupt" in ended.stderr


@pytest.mark.parametrize("backend", ["engine", "lava", "primitives"])
@pytest.mark.slow
def test_ctrl_c_stops_everything(backend):
    script = (
        "import signal; from lava_binops import *;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"run(WordDelay(10**5, 1), [0] * 10**7, backend={backend!r}, progress=True)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, start_new_session=True
    ) as child:
        try:
            shown = b""
            while shown.count(b"WordDelay") < 2:  # the bar has moved, so the run is under way
                shown += child.stderr.read1()
                assert child.poll() is None, shown
            family = psutil.Process(child.pid).children(recursive=True)
            os.killpg(child.pid, signal.SIGINT)
            assert child.communicate(timeout=30)[1].count(b"KeyboardInterrupt") == 1
            alive = psutil.wait_procs(family, timeout=10)[1]
            assert [p for p in alive if p.status() != psutil.STATUS_ZOMBIE] == []
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)


@pytest.mark.slow
def test_imports_after_a_start_method_was_chosen():
    script = """
import multiprocessing
multiprocessing.set_start_method("spawn")
from lava_binops import *
print(run(Multiplier(3), 2).values)
try:
    run(Multiplier(3), 2, backend="lava")
except BinopsError as error:
    print(error)
source = WordSource([1], 4, interval=1)
source.s_out.connect(WordSink(4).s_in)
try:
    source.create_runtime(run_config("lava"))
except BinopsError as error:
    print(error)
multiprocessing.set_start_method("fork", force=True)
print(run(Multiplier(3), 3, backend="lava").values)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    first, *errors, last = output.splitlines()
    assert (first, last) == ("6", "9")
    assert ["start method is 'spawn'" in error for error in errors] == [True, True]


def with_run(factor):
    return int(run(Multiplier(factor, 4, design="parallel"), 3, backend="lava").values)


def in_a_script(factor):
    process = Multiplier(factor, 4, design="parallel")
    sink = WordSink(process.out_bits)
    WordSource([3], 4, interval=1).s_out.connect(process.s_in)
    process.s_out.connect(sink.s_in)
    with sink:
        sink.run(RunSteps(process.latency + 1), run_config("lava"))
    return int(sink.values[0])


@pytest.mark.parametrize("executor", [ThreadPoolExecutor, ProcessPoolExecutor])
@pytest.mark.slow
def test_runs_and_scripts_side_by_side(executor):
    with executor(4) as pool:
        futures = [pool.submit((with_run, in_a_script)[k % 2], k) for k in range(1, 9)]
        assert [future.result(100) for future in futures] == [3 * k for k in range(1, 9)]
    assert multiprocessing.active_children() == []


@pytest.mark.parametrize("work", [with_run, in_a_script])
def test_a_daemon_is_told_why_it_cannot_run(work):
    with multiprocessing.Pool(1) as pool, pytest.raises(BinopsError, match="this is a daemon"):
        pool.apply(work, [2])


def test_a_network_can_be_stopped_before_its_first_run():
    source = WordSource([1], 4, interval=1)
    source.s_out.connect(WordSink(4).s_in)
    source.create_runtime(run_config("lava"))
    source.stop()
    assert multiprocessing.active_children() == []


@pytest.mark.slow
def test_a_script_that_forgets_to_stop_still_ends():
    script = """
from lava_binops import *
from lava.magma.core.run_conditions import RunContinuous, RunSteps
for condition in (RunSteps(1), RunContinuous()):
    source = WordSource([1], 4, interval=1)
    source.s_out.connect(WordSink(4).s_in)
    source.run(condition, run_config("lava"))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_a_stopped_network_refuses_to_run():
    source = WordSource([1], 4, interval=1)
    source.s_out.connect(WordSink(4).s_in)
    with source:
        source.run(RunSteps(1), run_config("lava"))
    with pytest.raises(BinopsError, match="has been stopped"):
        source.run(RunSteps(1))


@pytest.mark.parametrize("backend", ["lava", "primitives"])
@pytest.mark.slow
def test_lava_keeps_nothing_of_a_run(backend):
    process = Multiplier(3, 2, design="parallel")
    run(process, 1, backend=backend)
    circuit = weakref.ref(process.circuit)
    del process
    gc.collect()
    assert circuit() is None
