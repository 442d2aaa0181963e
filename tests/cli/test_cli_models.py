"""The commands `infer` and `fit model`, on networks and on saved circuits."""

from pathlib import Path

import numpy as np
import onnx
import pytest
import tflite_models
from catalogue import assert_equal

import lava_binops as lb
from lava_binops import proc

# Each output is half the sum of a row, in steps of 0.1.
MEAN = """<ir_version: 8, opset_import: ["": 17]>
mean (int8[N, 3, 2] x) => (int8[N, 3, 1] y)
<int8[2, 1] w = {1, 1}, float tenth = {0.1}, float half = {0.5}, int8 zero = {0}>
{y = QLinearMatMul(x, tenth, zero, w, half, zero, tenth, zero)}"""
X = np.array([[[10, 30], [-20, 0], [120, 100]], [[0, 0], [10, -50], [40, 40]]])
PRINTED = "20,-10,110\n0,-20,40\n"


@pytest.fixture(autouse=True)
def files(tmp_path):
    onnx.save(onnx.parser.parse_model(MEAN), tmp_path / "mean.onnx")
    np.save(tmp_path / "x.npy", X.astype(np.int8))
    np.save(tmp_path / "whole.npy", X / 10)
    np.save(tmp_path / "turned.npy", X.swapaxes(1, 2))
    np.save(tmp_path / "nan.npy", np.full((3, 2), np.nan))
    np.save(tmp_path / "big.npy", 2 * X)
    (tmp_path / "a.csv").write_text("5\n-8\n")
    (tmp_path / "reals.csv").write_text("1.01;3;-2;0;12;10\n0;0;1;-5;4;4\n")
    lb.save(tmp_path / "adder.npz", lb.Adder(4))


@pytest.mark.parametrize("layout", [X, X.reshape(2, 6), X[:, None], X / 10 + 0.001])
def test_infer_reads_any_unambiguous_npy(command, layout):
    np.save("x.npy", layout)
    status, out, err = command("infer mean.onnx x.npy")
    assert (status, out) == (0, PRINTED)
    assert ("were quantised" in err) == (layout.dtype == float)


@pytest.mark.slow
def test_infer_options(command):
    np.savetxt("x.txt", X.reshape(2, 6))
    np.save("one.npy", X[0])
    assert command("infer mean.onnx --design parallel --no-fold x.txt")[1] == PRINTED
    assert command("infer mean.onnx one.npy")[1] == "20,-10,110\n"
    assert command("infer mean.onnx reals.csv --quantize")[1] == PRINTED
    assert command("infer mean.onnx whole.npy --no-quantize")[1] == "2,-1,11\n0,-2,4\n"
    assert command("infer mean.onnx x.npy --dequantize")[1] == "2.0,-1.0,11.0\n0.0,-2.0,4.0\n"
    assert command("infer mean.onnx x.npy -o y.npy")[:2] == (0, "")
    assert_equal(np.load("y.npy"), X.sum(axis=2, keepdims=True) // 2)


def test_infer_equals_tflite_micro_whatever_the_file_is_called(command):
    pytest.importorskip("tflite_micro")
    graph = tflite_models.Graph(1, 5)
    graph.save(Path("model.bin"), graph.dense(graph.x, 3))
    np.save("x.npy", inputs := graph.samples(4))
    assert command("infer model.bin x.npy -o y.npy")[0] == 0
    assert_equal(np.load("y.npy"), tflite_models.reference(Path("model.bin"), inputs))


def test_a_saved_network_keeps_its_scales(command):
    lb.save("mean.npz", lb.from_onnx("mean.onnx"))
    assert command("infer mean.npz whole.npy --quantize")[1] == PRINTED


def test_infer_on_other_saved_circuits(command):
    assert command("infer adder.npz a.csv a.csv")[1] == "10\n-16\n"
    lb.save("two.npz", lb.synthesize(lambda x: (x + 1, -x), lb.Range(-8, 5)))
    assert command("infer two.npz a.csv")[1] == "6,-5\n-7,8\n"
    lb.save("walk.npz", lb.RandomWalk(2, p=1))
    assert command("infer walk.npz --steps 2")[1] == "0,0\n1,1\n2,2\n"
    lb.save("clock.npz", proc.ClockCore(2))
    Path("on.csv").write_text("1,0\n")
    assert command("infer clock.npz on.csv --steps 3")[1] == "0,0\n1,0\n0,1\n"


@pytest.mark.parametrize(
    "build",
    [
        lambda: lb.from_onnx("mean.onnx"),
        lambda: lb.synthesize(lambda x, y: (x * y, x), lb.Range(3, 9), lb.UInt(70, 2)),
        lambda: lb.RandomWalk(3),
        lambda: lb.SpikeCounter(4),
        lambda: proc.ClockCore(2),
    ],
)
def test_fit_a_saved_circuit(command, build):
    lb.save("saved.npz", build())
    status, out, _ = command("fit model saved.npz --chip loihi1")
    assert (status, "on Loihi 1:" in out, "energy" in out) == (0, True, True)


def test_fit_a_network_as_if_it_were_saved(command):
    lb.save("mean.npz", lb.from_onnx("mean.onnx", design="parallel"))
    assert command("fit model mean.onnx --design parallel") == command("fit model mean.npz")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("infer missing.onnx x.npy", "missing.onnx: No such file"),
        ("infer mean.onnx missing.npy", "missing.npy: No such file"),
        ("infer x.npy mean.onnx", "x.npy"),
        ("fit model a.csv", "a.csv"),
        ("infer mean.onnx", "one file of INPUTS for each input port: s_in. You gave 0"),
        ("infer mean.onnx turned.npy", "shape (2, 2, 3), but each input must have shape (3, 2)"),
        ("infer mean.onnx a.csv", "each row must have length 6"),
        ("infer mean.onnx whole.npy", "Pass --quantize for real values, or --no-quantize"),
        ("infer mean.onnx reals.csv", "'1.01' is not a whole number. Pass --quantize"),
        ("infer mean.onnx nan.npy", "input 0 holds NaN"),
        ("infer mean.onnx big.npy", "big.npy[0, 2, 0] is 240"),
        ("infer mean.onnx x.npy --steps 3", "--steps 3"),
        ("infer adder.npz a.csv a.csv --dequantize", "Leave out --quantize and --dequantize"),
        ("fit model adder.npz --design serial", "already built"),
        ("fit model mean.onnx --interval 50", "Pass --design membrane without --no-fold"),
        ("fit model mean.onnx --design membrane --interval 0", "error: --interval is 0"),
    ],
)
def test_an_error_is_one_line(command, line, message):
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
