"""Imported ONNX models give the integers of the real onnxruntime."""

import platform
from functools import partial

import numpy as np
import onnx
import pytest
from catalogue import assert_same_run
from onnx_models import MODELS, Graph, make, quantized, reference

from lava_binops import BinopsError, run
from lava_binops.networks.onnx.model import read
from lava_binops.proc.network import from_onnx

FORMS = [(form, kind) for form in ("QDQ", "QOperator") for kind in ("QUInt8", "QInt8")]

# These models are small enough that none of their results lies on a rounding boundary.
pytestmark = pytest.mark.filterwarnings("ignore:.*adds its terms in floating point")
with_avx2 = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="other processors break ties differently"
)


def in_spikes(path, floats, **options):
    network = from_onnx(path, **options)
    return network.dequantize(run(network, network.quantize(floats)).values)


def in_numpy(path, floats):
    """The function that the circuit is compiled from, which is quick enough for many inputs."""
    model = read(path)
    [(_, _, first)], [(_, _, last)] = model.inputs, model.outputs
    return last.dequantize([model.function(x) for x in first.quantize(floats)])


def snap(graph, x, scale, zero_point):
    return graph.DequantizeLinear(graph.QuantizeLinear(x, scale, zero_point), scale, zero_point)


@with_avx2
@pytest.mark.parametrize("number, name", list(enumerate(MODELS)))
@pytest.mark.slow
def test_quantised_models(number, name, tmp_path):
    """Every form is checked in NumPy, and the models take turns at which is checked in spikes."""
    for turn, (form, activations) in enumerate(FORMS, number):
        options = {"form": form, "activations": activations, "per_channel": turn % 3 > 0}
        graph, path = make(name, tmp_path, **options)
        inputs = graph.samples(12)
        expected = reference(path, inputs)
        assert np.ptp(expected, axis=0).any()
        check = [in_spikes, in_numpy, partial(in_spikes, design="membrane"), in_numpy][turn % 4]
        np.testing.assert_array_equal(check(path, inputs), expected, str(options))


@pytest.mark.parametrize("design, fold", [("parallel", True), ("compact", True), ("serial", False)])
def test_designs(design, fold, tmp_path):
    graph, path = make("mobile", tmp_path)
    inputs = 2 * graph.samples(8)
    assert (in_spikes(path, inputs, design=design, fold=fold) == reference(path, inputs)).all()


@pytest.mark.parametrize("design", ["parallel", "membrane"])
@pytest.mark.slow
def test_the_same_spikes_on_stock_lava(design, tmp_path):
    graph = Graph(1, 2, 3)
    x = graph.MaxPool(graph.Relu(graph.conv("x", 1, 1, 2, 2)), kernel_shape=[1, 2])
    path = quantized(graph, graph.dense(graph.Flatten(x), 2, 1), tmp_path)
    network, inputs = from_onnx(path, design=design), graph.samples(4)
    stock = run(network, network.quantize(inputs), backend="primitives", record=True)
    assert_same_run(stock, run(network, network.quantize(inputs), record=True))
    assert np.ptp(stock.values, axis=0).any()
    assert (network.dequantize(stock.values) == reference(path, inputs)).all()


@pytest.mark.parametrize("design", ["serial", "membrane"])
@pytest.mark.parametrize("multiplier", [0.5, 0.1, 1 / 256, 0.0043])
def test_every_sum_of_a_product_ties_included(multiplier, design, tmp_path):
    graph, zero = Graph(2, dtype="uint8"), np.uint8(128)
    weights = np.array([[1], [200]], np.uint8), multiplier, np.uint8(0)
    path = graph.save(tmp_path / "m.onnx", graph.QLinearMatMul("x", 1.0, zero, *weights, 1.0, zero))
    pairs = np.indices((256, 256), np.uint8).reshape(2, -1).T
    assert (run(from_onnx(path, design=design), pairs).values == reference(path, pairs)).all()


@with_avx2
@pytest.mark.parametrize("kind", ["QLinearAdd", "QLinearMul"])
@pytest.mark.parametrize(
    "scales", [(0.0213, 0.0371, 0.0442), (0.25, 0.25, 0.5), (0.02, 0.03, 0.04)]
)
def test_every_pair_of_activations_ties_included(kind, scales, tmp_path):
    graph = Graph(2, dtype="int8")
    a, b = graph.Split("x", [1, 1], axis=1, outputs=2)
    first, second, result = zip(scales, np.array([-7, 30, 11], np.int8), strict=True)
    path = graph.save(tmp_path / "m.onnx", getattr(graph, kind)(a, *first, b, *second, *result))
    pairs = (np.indices((256, 256)).reshape(2, -1).T - 128).astype(np.int8)
    assert (run(from_onnx(path), pairs).values == reference(path, pairs)).all()


@with_avx2
@pytest.mark.parametrize("zero_point", [np.uint8(0), np.int8(-128), np.int8(3)])
@pytest.mark.parametrize("scale", [0.03, 1 / 255, 0.25])
@pytest.mark.slow
def test_an_average_breaks_ties_as_its_float_sum_does(scale, zero_point, tmp_path):
    graph = Graph(1, 2, 4)
    x = graph.AveragePool(snap(graph, "x", scale, zero_point), kernel_shape=[2, 2], strides=[2, 2])
    path = graph.save(tmp_path / "m.onnx", snap(graph, x, scale, zero_point))
    inputs = graph.samples(500) * np.float32(100 * scale)
    assert (in_spikes(path, inputs) == reference(path, inputs)).all()


@with_avx2
def test_an_average_beside_another_branch(tmp_path):
    """onnxruntime leaves an int8 activation with two readers signed, and then does not fuse."""
    graph, grid = Graph(1, 2, 4), (0.0313, np.int8(-7))
    x = snap(graph, "x", *grid)
    y = snap(graph, graph.AveragePool(x, kernel_shape=[2, 2], strides=[2, 2]), *grid)
    joined = graph.Concat(graph.Flatten(x), graph.Flatten(y), axis=1)
    path, inputs = graph.save(tmp_path / "m.onnx", snap(graph, joined, *grid)), graph.samples(200)
    assert (in_spikes(path, inputs) == reference(path, inputs)).all()


@pytest.mark.parametrize("shape", [(3,), (4, 3)])
def test_a_model_from_quantisation_aware_training(shape, tmp_path):
    """Its weights are floats that it quantises itself, and its bias stays a float."""
    graph = Graph(*shape)
    weights = snap(graph, graph.weights(3, 2) / 2, 0.0131, np.int8(0))
    x = graph.Add(graph.MatMul(snap(graph, "x", 0.031, np.uint8(99)), weights), graph.weights(2))
    path = graph.save(tmp_path / "m.onnx", snap(graph, graph.Relu(x), 0.0173, np.uint8(20)))
    inputs = graph.samples(1000)
    assert (in_spikes(path, inputs) == reference(path, inputs)).all()


@pytest.mark.parametrize("form", ["QDQ", "QOperator"])
def test_it_stops_before_a_final_softmax(form, tmp_path):
    graph = Graph(3)
    path = quantized(graph, graph.Softmax(graph.dense("x", 4, 3)), tmp_path, form)
    inputs = graph.samples(20)
    powers = np.exp(in_spikes(path, inputs))
    assert np.abs(powers / powers.sum(1, keepdims=True) - reference(path, inputs)).max() < 0.01


@pytest.mark.slow
def test_the_report_names_the_models_layers(tmp_path):
    network = from_onnx(make("residual", tmp_path)[1])
    layers = {row.operation: row.file for row in network.report() if row.file}
    assert [name.partition("_")[2] for name in layers] == [
        *("Conv", "Conv", "Add", "Conv", "Conv", "Add", "GlobalAveragePool", "Gemm")
    ]
    assert layers["2_Add"] == "node 'Add_3'"
    assert "2_Add                node 'Add_3'  " in str(network.report())


def test_the_ends_keep_the_models_integers(tmp_path):
    graph = Graph(2, 3, dtype="int8")
    x = graph.DequantizeLinear(graph.Transpose("x", perm=[0, 2, 1]), 0.5, np.int8(3))
    network = from_onnx(
        graph.save(tmp_path / "m.onnx", graph.QuantizeLinear(x, 0.25, np.uint8(9)), "uint8")
    )
    inputs = network.quantize([[0.25, 0.75, -0.25], [1.0, 1e30, -1e3]])
    assert inputs.dtype == np.int8
    assert inputs.tolist() == [[3, 5, 3], [5, 127, -128]]
    values = run(network, inputs).values
    assert values.tolist() == [[9, 13], [13, 255], [9, 0]]
    assert network.dequantize(values)[0].tolist() == [0, 1]
    with pytest.raises(BinopsError, match=r"floats\[1\] is nan"):
        network.quantize([0, np.nan])
    with pytest.raises(BinopsError, match=r"values\[0\] is 256, but .* 0 to 255"):
        network.dequantize([256])


def test_a_float_model_is_refused_with_lines_that_quantise_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = Graph(3)
    with pytest.raises(BinopsError, match="is a float model") as refusal:
        from_onnx(graph.save("float.onnx", graph.dense("x", 2, 3)))
    exec("if True:" + str(refusal.value).split(":", 1)[1], {"samples": graph.samples(9)})
    assert from_onnx("int8.onnx").weights == 6


def test_an_end_that_the_quantiser_skipped_is_refused_with_the_remedy(tmp_path):
    graph = Graph(3)
    output, inputs = graph.dense(graph.Abs("x"), 2, 3), graph.samples(50)
    with pytest.raises(BinopsError, match=r"not quantised.*op_types_to_quantize"):
        from_onnx(quantized(graph, output, tmp_path))
    every = [node.op_type for node in graph.nodes]
    path = quantized(graph, output, tmp_path, op_types_to_quantize=every)
    assert (in_spikes(path, inputs) == reference(path, inputs)).all()


def test_all_faults_are_named_at_once(tmp_path):
    graph = Graph(1, 2, 2, 2)
    x = snap(graph, "x", 0.1, np.uint8(0))
    pooled = graph.MaxPool(x, kernel_shape=[2, 2, 2])
    x = graph.Add(
        graph.Hardmax(graph.Hardmax(graph.Softmax(pooled))), graph.Conv(x, np.ones((1,) * 5))
    )
    with pytest.raises(BinopsError) as refusal:
        from_onnx(graph.save(tmp_path / "m.onnx", x))
    assert str(refusal.value).splitlines()[1:-1] == [
        "  MaxPool at node 'MaxPool_2': its window is 3-D, but must be 1-D or 2-D",
        "  Softmax at node 'Softmax_3': this operator is not supported",
        "  Hardmax at nodes 'Hardmax_4', 'Hardmax_5': this operator is not supported",
        "  Conv at node 'Conv_6': its weights are not quantised",
    ]


@pytest.mark.parametrize(
    "shape, build, message",
    [
        (
            (2,),
            lambda g: g.Add(
                snap(g, "x", 0.1, np.uint8(0)),
                snap(g, g.Tanh(snap(g, "x", 0.1, np.uint8(0))), 0.1, np.uint8(0)),
            ),
            "output of .* is not quantised",
        ),
        ((2,), lambda g: snap(g, g.Tanh("x"), 0.1, np.uint8(0)), "its input is not quantised"),
        ((2,), lambda g: snap(g, "x", [0.1, 0.2], np.zeros(2, "u1")), "one scale for all"),
        ((2,), lambda g: snap(g, "x", 0.1, np.int16(0)), "are int16, but must be int8 or uint8"),
        ((2,), lambda g: snap(g, "x", 0.0, np.int8(0)), "scale 0 .* out of range"),
        ((2,), lambda g: g.Reshape(snap(g, "x", 0.1, np.int8(0)), [3]), "do not fit together"),
        ((2,), lambda g: g.Resize(snap(g, "x", 0.1, np.int8(0)), "", [1, 1.5]), "whole factor"),
        ((2,), lambda g: g.Resize(snap(g, "x", 0.1, np.int8(0)), mode="linear"), "only repeat"),
        ((2,), lambda g: g.DynamicQuantizeLinear("x", outputs=3)[0], "quantised dynamically"),
        (("width",), lambda g: snap(g, "x", 0.1, np.int8(0)), "has no fixed shape"),
        ((10**6, 10**6), lambda g: snap(g, "x", 0.1, np.int8(0)), "must hold 1 to 16,777,216"),
    ],
)
def test_refusals(shape, build, message, tmp_path):
    graph = Graph(*shape)
    with pytest.raises(BinopsError, match=message):
        from_onnx(graph.save(tmp_path / "m.onnx", build(graph)))


def test_an_unknown_design_and_too_large_a_circuit(tmp_path):
    graph = Graph(16, 28, 28)
    path = quantized(graph, graph.conv("x", 32, 16, 7, 7), tmp_path)
    with pytest.raises(BinopsError, match="Network: design is 'paper'"):
        from_onnx(path, design="paper")
    with pytest.raises(BinopsError, match=r"too large.*fold=True"):
        from_onnx(path, fold=False)


def test_a_cut_or_foreign_file_gives_one_line(tmp_path):
    whole = make("dense", tmp_path)[1].read_bytes()
    for data in [
        b"1,2\n3,4\n",
        b"\0\0\0\0TFL3",
        *(whole[:n] for n in range(0, len(whole) - 80, 37)),
    ]:
        (tmp_path / "bad.onnx").write_bytes(data)
        with pytest.raises(
            BinopsError, match=r"\A.*bad.onnx is not an ONNX model, or is incomplete.*\Z"
        ):
            from_onnx(tmp_path / "bad.onnx")
    with pytest.raises(BinopsError, match=r"Cannot read .*: No such file"):
        from_onnx(tmp_path / "missing.onnx")
    with pytest.raises(BinopsError, match="Save it to a file"):
        from_onnx(whole)


def test_external_data_comes_only_from_the_models_folder(tmp_path):
    graph, whole = make("dense", tmp_path)
    (folder := tmp_path / "model").mkdir()
    path, inputs = folder / "m.onnx", graph.samples(5)
    onnx.save(onnx.load(whole), path, save_as_external_data=True, location="data", size_threshold=0)
    assert (in_spikes(path, inputs) == reference(whole, inputs)).all()

    (folder / "cut").write_bytes((folder / "data").read_bytes()[:-1])
    (folder / "data").rename(tmp_path / "data")
    (folder / "link").symlink_to(tmp_path / "data")
    outside = dict.fromkeys(["../data", str(tmp_path / "data"), "link"], "outside its folder")
    for location, message in (outside | {"data": "missing", "cut": "incomplete"}).items():
        model = onnx.load(path, load_external_data=False)
        for tensor in model.graph.initializer:
            for entry in tensor.external_data:
                entry.value = location if entry.key == "location" else entry.value
        path.write_bytes(model.SerializeToString())
        with pytest.raises(BinopsError, match=message):
            from_onnx(path)
