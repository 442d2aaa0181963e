"""The command line."""

import numpy as np
import pytest
from catalogue import DESIGNS, assert_equal
from scipy import sparse

from lava_binops import RandomWalk, run
from lava_binops.circuits import elementwise
from lava_binops.cli import demo
from lava_binops.proc import Adder


@pytest.fixture(autouse=True)
def tables(tmp_path):
    (tmp_path / "w.csv").write_text("1,-2,3\n40,0,-6\n")
    (tmp_path / "x.txt").write_text("5 6 7\n-128 127 0\n")


@pytest.mark.parametrize("design", DESIGNS)
def test_multiply(command, design):
    status, out, err = command(f"multiply -7 13 --design {design}")
    assert (status, out) == (0, "-91\n")
    assert err.split()[1::2] == ["ticks,", "neurons,", "spikes"]


def test_multiply_wide_and_in_lava(command):
    assert command(f"multiply {2**70} {-(2**70)} --bits 71")[1] == f"{-(2**140)}\n"
    _, out, err = command("multiply 3 -2 --bits 2 --backend primitives")
    assert (out, err.endswith("spikes not observed\n")) == ("-6\n", True)


def test_matvec(command):
    assert command("matvec w.csv x.txt")[:2] == (0, "14,158\n-382,-5120\n")
    sparse.save_npz("eye.npz", sparse.eye(3, dtype=int, format="csr"))
    assert command("matvec w.csv eye.npz --design parallel")[1] == "1,40\n-2,0\n3,-6\n"
    assert command("matvec eye.npz x.txt --backend lava")[1] == "5,6,7\n-128,127,0\n"


def test_walk(command, tmp_path):
    line = (
        "walk --walkers 3 --dims 2 --steps 20 --seed 4 --p 3/4 --boundary reflecting --bounds -2 5"
    )
    process = RandomWalk(3, dims=2, seed=4, p=0.75, boundary="reflecting", bounds=(-2, 5))
    expected = run(process, steps=20).values
    _, out, err = command(line)
    assert_equal(np.loadtxt(out.splitlines(), int, delimiter=",").reshape(21, 3, 2), expected)
    assert "seed 4" in err
    assert command(f"{line} -o paths.npy --plot paths.png")[:2] == (0, "")
    assert_equal(np.load("paths.npy"), expected)
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")
    command(f"{line} --output paths.csv")
    assert (tmp_path / "paths.csv").read_text() == out


@pytest.mark.parametrize("circuit", ["multiply -7", "matvec w.csv --bits 70", "walk --walkers 20"])
def test_fit(command, circuit):
    status, out, _ = command(f"fit {circuit}")
    assert status == 0
    assert all(word in out for word in ("on Loihi 1:", "on Loihi 2:", "cores", "energy", "sources"))
    assert "on Loihi 1:" not in command(f"fit {circuit} --chip loihi2")[1]


@pytest.mark.slow
def test_demo_passes_and_can_fail(command, monkeypatch):
    status, out, _ = command("demo")
    assert (status, out.count("-7 x 13 = -91"), out.count("1,600 of 1,600")) == (0, 3, 3)
    assert "800 of 800 results equal" in out
    monkeypatch.setattr(demo, "run", lambda process, x, **_: run(process, x // 2))
    status, out, _ = command("demo")
    assert (status, "WRONG" in out) == (1, True)


@pytest.mark.slow
def test_selftest_passes_and_can_fail(command, monkeypatch):
    status, out, _ = command("selftest")
    cases = int(out.split()[-2])
    assert cases > 20
    assert (status, out.splitlines()[-1]) == (0, f"{cases} of {cases} exact")
    monkeypatch.setattr(Adder, "_function", elementwise.subtract)
    status, out, _ = command("selftest")
    assert (status, out.splitlines()[-1]) == (1, f"{cases - 1} of {cases} exact")
    assert "FAIL Adder" in out
    assert "expected [-16, 12, -2, 3]" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("multiply 3 300", "VALUE is 300, which does not fit 8 bits (-128 to 127). Use --bits 10"),
        ("multiply 3 1 --bits 0", "error: --bits is 0"),
        ("walk --steps -1", "error: --steps is -1"),
        ("walk --seed -1", "error: --seed is -1"),
        ("walk --walkers 30000000", "--walkers"),
        ("walk --bounds 1 2", "--boundary reflecting or absorbing, or leave --bounds out"),
        ("walk --boundary reflecting", "--bounds is missing"),
        ("walk --boundary reflecting --bounds 1 500", "error: --bounds is 500"),
        ("walk --boundary absorbing --bounds 1 5", "within --bounds 1 5."),
        ("walk --design paper --p 3/4", "--p 0.75 and --boundary periodic. Use --design parallel"),
        ("multiply 3 1.5", "VALUE: '1.5' is not a whole number"),
        ("multiply 3 1 --design fast", "'fast'"),
        ("matvec w.csv missing.csv", "missing.csv"),
        ("matvec w.csv x.txt --bits 4", "x.txt[1, 0] is -128"),
        ("walk --p 0.3", "error: --p is 0.3"),
        ("walk --p 1/0", "'1/0'"),
        ("walk -o paths.xlsx", ".csv or .npy"),
        ("walk --plot nowhere/paths.png", "cannot be written"),
        ("walk --bits 70 -o paths.npy", "Write a .csv"),
        ("walk --fast", "unrecognized arguments: --fast"),
        ("", "required"),
    ],
)
def test_an_error_is_one_line(command, line, message):
    status, out, err = command(line)
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
