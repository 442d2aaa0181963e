"""What `prove` does at its edges: bad arguments, the timeout, Ctrl-C and the command line."""

import _thread
import threading
from itertools import count

import numpy as np
import pytest
from mutants import hurried

import lava_binops as lb
from lava_binops import UInt, prove, synthesize
from lava_binops.cli import commands
from lava_binops.proofs import clock


def hard():
    """That multiplication is associative is beyond the solver."""
    circuit = synthesize(lambda a, b, c: (a * b) * c, UInt(16), UInt(16), UInt(16))
    return circuit, lambda a, b, c: a * (b * c)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ([3], {}, "prove"),
        ([lb.Adder(4), 3], {}, "function is 3"),
        ([lb.Adder(4), lambda a, b: (a, b)], {}, "one array for each port"),
        ([lb.RandomWalk(2)], {}, "not a function from words to words"),
        *(([lb.Adder(4)], {"timeout": x}, "timeout is") for x in (0, -1, np.nan, "3", True)),
    ],
)
def test_bad_arguments(arguments, keywords, message):
    with pytest.raises(lb.BinopsError, match=message):
        prove(*arguments, **keywords)


@pytest.mark.slow
def test_a_timeout_leaves_its_part_open():
    proof = prove(*hard(), timeout=1)
    assert (bool(proof), proof.status, proof.counterexample) == (False, "unknown", None)
    assert "its input: open, as the timeout of 1 s has passed" in str(proof)


def test_a_timeout_at_any_point_is_never_a_proof(monkeypatch):
    """A clock that advances by a second at each look stops the proof at every stage in turn."""
    monkeypatch.setattr(clock, "time", type("Time", (), {"monotonic": count().__next__}))
    wrong = hurried(lb.Multiplier(5, 3, design="serial"), 1)
    statuses = {prove(wrong, timeout=int(1.3**n)).status for n in range(40)}
    assert statuses == {"unknown", "refuted"}


@pytest.mark.slow
def test_ctrl_c():
    arguments, timer = hard(), threading.Timer(1.5, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        prove(*arguments, timeout=100)


def test_the_exit_status_tells_the_answers_apart(command, monkeypatch):
    status, printed, _ = command("prove multiply -7 --bits 40")
    assert (status, printed.splitlines()[0]) == (0, "Multiplier: proved")
    assert command("prove multiply -7 --timeout 1e-9")[0] == 4
    status, _, error = command("prove multiply -7 --timeout 0")
    assert status == 1 and "--timeout is 0" in error

    monkeypatch.setattr(commands, "Multiplier", lambda *a, **k: hurried(lb.Multiplier(*a, **k), 1))
    status, printed, _ = command("prove multiply -7 --design serial")
    assert status == 3 and "Counterexample" in printed
