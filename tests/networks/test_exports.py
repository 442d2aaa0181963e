"""Models as people export them: float work at the ends, several ports, and runtimes' quirks."""

import numpy as np
import onnx
import onnxruntime
import pytest

from lava_binops import BinopsError, MismatchWarning, from_onnx, load, run, save
from lava_binops.networks.runtimes import ModelRuntime

CONSTANTS = """float s = {0.05}, uint8 z = {120}, float t = {0.023}, float ws = {0.01},
    int8 wz = {0}, int8[2,2] w = {50,-20,30,60}, float[2] b = {0.3121,-0.7323},
    float[2] g = {1.1,-0.7}, float[2] v = {0.9,1.3}, float one = {1.0}, int32[2] steps = {900,-700},
    float[4] k = {1,1,2,3}, float[2] k2 = {2,3}"""


def snap(name, source, scale="s"):
    return (
        f"{name}q = QuantizeLinear({source}, {scale}, z) "
        f"{name} = DequantizeLinear({name}q, {scale}, z) "
    )


def dense(source="x"):
    return snap("d", source) + "wf = DequantizeLinear(w, ws, wz) p = MatMul(d, wf) "


def write(folder, body, inputs="float[1,2] x", outputs="float y", opset=19):
    model = onnx.parser.parse_model(
        f'<ir_version: 9, opset_import: ["": {opset}, "ai.onnx.ml": 1]> '
        f"m ({inputs}) => ({outputs}) <{CONSTANTS}> {{ {body} }}"
    )
    for output in model.graph.output:
        output.type.tensor_type.ClearField("shape")
    onnx.save(model, folder / "m.onnx")
    return folder / "m.onnx"


def assert_matches(path, *shapes, outputs=None):
    """Through a saved file, so that all that `quantize` and `dequantize` need must be in it."""
    save(path.with_suffix(".npz"), from_onnx(path))
    network, options = load(path.with_suffix(".npz")), onnxruntime.SessionOptions()
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(path, options)
    floats = [
        np.random.default_rng(n).normal(0, 2, (200, *shape)).astype("f4")
        for n, shape in enumerate(shapes)
    ]
    names = [x.name for x in session.get_inputs()]
    theirs = [
        session.run(outputs, dict(zip(names, item, strict=True)))
        for item in zip(*(x[:, None] for x in floats), strict=True)
    ]
    integers = network.quantize(*floats)
    values = run(network, *(integers if len(shapes) > 1 else [integers])).values
    ours = network.dequantize(values)
    for own, expected in zip(
        ours if isinstance(ours, tuple) else [ours], zip(*theirs, strict=True), strict=True
    ):
        np.testing.assert_allclose(own, np.concatenate(expected), atol=1e-6)
    assert ModelRuntime(path).compare(floats, values).equal == 200


@pytest.mark.parametrize(
    "body",
    [
        "n = ai.onnx.ml.Scaler<offset=[1.0, 2.0], scale=[0.5, 0.25]>(x) "
        + dense("n")
        + snap("y", "p"),
        "a = Sub(one, x) n = Div(a, v) " + dense("n") + snap("y", "p"),
        "n = BatchNormalization(x, g, b, b, v) " + dense("n") + snap("y", "p"),
        dense() + snap("e", "p") + "h = Tanh(e) y = Mul(h, g)",
        dense() + snap("e", "p") + "h = Sigmoid(e) n = Sub(one, h) y = Concat<axis=1>(n, h)",
    ],
)
def test_float_work_at_the_ends(body, tmp_path):
    assert_matches(write(tmp_path, body), (2,))


def test_two_equal_quantisers_in_a_row_give_no_warning(tmp_path):
    body = dense() + snap("a", "p") + snap("c", "a") + "r = Gemm(c, wf) " + snap("y", "r")
    assert_matches(write(tmp_path, body), (2,))


def test_a_clip_of_the_integers(tmp_path):
    body = dense() + "q = QuantizeLinear(p, s, z) c = Clip(q, z) y = DequantizeLinear(c, s, z)"
    assert_matches(write(tmp_path, body), (2,))


def test_a_scale_for_each_channel_after_a_transpose(tmp_path):
    body = "a = Transpose<perm=[0,2,1]>(x) n = Mul(a, g) " + dense("n") + snap("y", "p")
    assert_matches(write(tmp_path, body, "float[1,2,3] x"), (2, 3))


def test_several_inputs_and_outputs(tmp_path):
    body = dense() + snap("y", "p") + snap("e", "u", "t") + "a = Add(d, e) " + snap("r", "a")
    path = write(tmp_path, body, "float[1,2] x, float[1,2] u", "float y, float r")
    assert_matches(path, (2,), (2,))
    with pytest.raises(BinopsError, match=r"got 1 arrays\. Pass 2"):
        from_onnx(path).quantize([1.0, 2.0])


def test_the_circuit_stops_before_a_label(tmp_path):
    body = dense() + snap("y", "p") + "i = Identity(y) label = ArgMax<axis=1, keepdims=0>(i)"
    assert_matches(write(tmp_path, body, outputs="int64 label, float y"), (2,), outputs=["y"])
    alone = from_onnx(write(tmp_path, body, outputs="int64 label"))
    assert alone.circuit.output.shape == (2,)


def test_a_float_bias_after_a_product_with_three_axes(tmp_path):
    body = dense() + "r = Add(p, b) " + snap("y", "r", "t")
    assert_matches(write(tmp_path, body, "float[1,3,2] x"), (3, 2))


@pytest.mark.parametrize(
    ("opset", "call"),
    [
        (10, "Resize(d, k)"),
        (19, 'Resize<coordinate_transformation_mode="asymmetric">(d, , k)'),
        (19, 'Resize<coordinate_transformation_mode="align_corners">(d, , k)'),
        (19, 'Resize<nearest_mode="floor">(d, , k)'),
        (19, "Resize<axes=[2,3]>(d, , k2)"),
    ],
)
def test_nearest_neighbours(opset, call, tmp_path):
    body = snap("d", "x") + f"r = {call} " + snap("y", "r")
    assert_matches(write(tmp_path, body, "float[1,1,3,4] x", opset=opset), (1, 3, 4))


def test_a_normalisation_before_the_quantiser(tmp_path):
    path = write(tmp_path, dense() + "n = BatchNormalization(p, g, b, b, v) " + snap("y", "n"))
    with pytest.warns(MismatchWarning, match="BatchNormalization at node .* floating point"):
        assert_matches(path, (2,))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            dense() + snap("a", "p", "t") + snap("c", "a") + "r = Gemm(c, wf) " + snap("y", "r"),
            "QuantizeLinear at node 6: .* merges",
        ),
        (
            dense() + "c = DequantizeLinear(steps, ws) r = Gemm(d, wf, c) " + snap("y", "r"),
            "Gemm at node 5: its bias",
        ),
    ],
)
def test_where_the_runtime_contradicts_the_model(body, message, tmp_path, command):
    path = write(tmp_path, body)
    np.save("x.npy", np.random.default_rng(0).normal(0, 2, (100, 2)))
    with pytest.warns(MismatchWarning, match=message):
        status, _, errors = command(f"infer {path} x.npy --check")
    assert status == 1
    assert "They first differ on input" in errors


def test_infer_checks_both_formats(tmp_path, command, pytestconfig):
    pytest.importorskip("tflite_micro")
    np.save("x.npy", np.random.default_rng(0).integers(0, 128, (20, 2)))
    softmax = write(tmp_path, dense() + snap("e", "p") + "y = Softmax(e)")
    for path in (softmax, pytestconfig.rootpath / "tests" / "mean.tflite"):
        status, _, errors = command(f"infer {path} x.npy --check --design membrane --interval 30")
        assert (status, errors.endswith("on 20 of 20 inputs.\n")) == (0, True)
