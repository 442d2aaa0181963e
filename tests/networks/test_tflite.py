"""Imported TFLite models give the integers of the real tflite-micro."""

from pathlib import Path

import numpy as np
import pytest
from tflite_models import MODELS, VALID, Graph, make, reference

from lava_binops import BinopsError, Int, MismatchWarning, run
from lava_binops.compiler.function import trace_function
from lava_binops.compiler.trace import new_graph
from lava_binops.errors import TooLargeError
from lava_binops.networks.requantize import Staircase
from lava_binops.networks.tflite.model import read
from lava_binops.proc.network import from_tflite

pytest.importorskip("tflite_micro")

PAIRS = (np.indices((256, 256)).reshape(2, -1).T - 128).astype(np.int8)


both_designs = pytest.mark.parametrize("design", ["serial", "membrane"])


@both_designs
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_models(name, design, tmp_path):
    graph, path = make(name, tmp_path)
    inputs, network = graph.samples(100), from_tflite(path, design=design)
    expected = reference(path, inputs)
    assert len(np.unique(expected)) > 8
    if inputs.dtype == np.float32:
        values = network.dequantize(run(network, network.quantize(inputs)).values)
    else:
        values = run(network, inputs).values
    np.testing.assert_array_equal(values, expected)


@pytest.mark.parametrize(
    "kind", ["ABS", "ELU", "HARD_SWISH", "LEAKY_RELU", "LOGISTIC", "QUANTIZE", "RELU", "TANH"]
)
def test_whole_tables_at_many_scales(kind, tmp_path):
    """In NumPy, since `test_models` shows that a table's circuit gives that table."""
    every = np.arange(-128, 128)
    for seed, scale in enumerate([*np.geomspace(0.003, 1, 10), *np.arange(1, 11) / 100]):
        graph = Graph(256, seed=seed, scale=scale)
        path = graph.save(tmp_path / "m.tflite", MODELS[kind][1](graph))
        assert (read(path).function(every) == reference(path, every[None].astype(np.int8))).all()


@pytest.mark.parametrize("multiplier", [0.5, 0.1, 1 / 256, 0.0043, 1.5])
@both_designs
@pytest.mark.slow
def test_every_sum_of_a_product_ties_included(multiplier, design, tmp_path):
    graph = Graph(2, scale=0.3)
    weights = graph.constant([[1, 127]], "int8", scale=multiplier, zero_point=0)
    output = graph.add("FULLY_CONNECTED", [graph.x, weights, None], (1, 1), scale=0.3)
    path = graph.save(tmp_path / "m.tflite", output)
    assert (run(from_tflite(path, design=design), PAIRS).values == reference(path, PAIRS)).all()


def test_a_dilated_convolution_with_an_open_batch_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr("tflite_models._Writer.open_batch", True)
    with pytest.warns(MismatchWarning, match=r"SPACE_TO_BATCH_ND at node 0: .* batch_size=1"):
        read(make("dilated by batches", tmp_path)[1])


def test_a_zero_point_on_weights_is_warned_of(tmp_path):
    graph = Graph(1, 1, 1)
    weights = graph.constant([[[[50]]]], "int8", scale=0.01, zero_point=9)
    output = graph.add("CONV_2D", [graph.x, weights, None], (1, 1, 1, 1), StrideH=1, StrideW=1)
    with pytest.warns(MismatchWarning, match="CONV_2D at node 0: its weights have a zero point"):
        from_tflite(graph.save(tmp_path / "m.tflite", output))


@pytest.mark.parametrize("power", [-7, -1, 0, 1])
def test_a_multiplier_just_under_a_power_of_two(power, tmp_path):
    """Its fraction rounds up to 1, which carries into the exponent."""
    graph = Graph(1, scale=1 + 2.0**-23, zero_point=0)
    weights = graph.constant([[3]], "int8", scale=(1 - 2.0**-23) * 2.0**power, zero_point=0)
    output = graph.add("FULLY_CONNECTED", [graph.x, weights, None], (1, 1), scale=1.0)
    path, every = graph.save(tmp_path / "m.tflite", output), PAIRS[:256, 1:]
    assert (run(from_tflite(path), every).values == reference(path, every)).all()


@pytest.mark.parametrize(
    "scales", [(0.0213, 0.0371, 0.0442), (0.25, 0.25, 0.5), (0.02, 0.03, 0.04)]
)
@both_designs
@pytest.mark.slow
def test_every_pair_in_a_sum_ties_included(scales, design, tmp_path):
    graph = Graph(2, scale=scales[0])
    a, b = graph.add("SPLIT", [1, graph.x], (1, 1), like=graph.x, outputs=2, NumSplits=2)
    b = graph.add("RESHAPE", [b, [1, 1]], scale=scales[1])
    path = graph.save(tmp_path / "m.tflite", graph.add("ADD", [a, b], scale=scales[2]))
    assert (run(from_tflite(path, design=design), PAIRS).values == reference(path, PAIRS)).all()


def test_space_to_batch_pads_with_the_zero_point(tmp_path):
    """tflite-micro leaves that padding unset, so compare with its own PAD."""
    paths = []
    for kind in ("SPACE_TO_BATCH_ND", "PAD"):
        graph = Graph(2, 1, 1, zero_point=17)
        rest = [[1, 1], [[2, 1], [0, 0]]] if kind != "PAD" else [[[0, 0], [2, 1], [0, 0], [0, 0]]]
        output = graph.add(kind, [graph.x, *rest], (1, 5, 1, 1), like=graph.x)
        paths.append(graph.save(tmp_path / kind, output))
    inputs = graph.samples(3)
    assert (run(from_tflite(paths[0]), inputs).values == reference(paths[1], inputs)).all()


def test_the_example_file_is_the_model_that_its_docstring_describes(tmp_path):
    tenths = {"scale": 0.1, "zero_point": 0}
    graph = Graph(2, **tenths)
    weights = graph.constant([[1, 1]], "int8", scale=0.5, zero_point=0)
    output = graph.add("FULLY_CONNECTED", [graph.x, weights, None], (1, 1), **tenths)
    made, kept = (
        graph.save(tmp_path / "mean.tflite", output),
        Path(__file__).parents[1] / "mean.tflite",
    )
    assert (reference(made, PAIRS[::99]) == reference(kept, PAIRS[::99])).all()


def test_it_stops_before_a_final_softmax(tmp_path):
    graph = Graph(3)
    scores = graph.dense(graph.x, 4)
    before = graph.save(tmp_path / "scores.tflite", scores)
    x = graph.add("SOFTMAX", [scores], scale=1 / 256, zero_point=-128, Beta=1.0)
    path = graph.save(tmp_path / "m.tflite", graph.add("DEQUANTIZE", [x], dtype="float32"))
    inputs = graph.samples(20)
    assert (run(from_tflite(path), inputs).values == reference(before, inputs)).all()


def test_quantize_rounds_halves_as_the_runtime_does(tmp_path):
    graph = Graph(6, dtype="float32")
    path = graph.save(tmp_path / "m.tflite", graph.add("QUANTIZE", [graph.x], scale=0.5))
    floats = np.array([[0.25, 0.75, -0.25, -0.75, 900, -900]], np.float32)
    assert (from_tflite(path).quantize(floats) == reference(path, floats)).all()


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_other_types_are_refused_with_lines_that_quantise(dtype, tmp_path):
    graph = Graph(3, dtype=dtype)
    path = graph.save(tmp_path / "m.tflite", graph.add("RELU", [graph.x], dtype=dtype))
    with pytest.raises(BinopsError, match=f"(?s)computes in {dtype}.*TFLITE_BUILTINS_INT8"):
        from_tflite(path)


def test_all_faults_are_named_at_once(tmp_path):
    graph = Graph(2, 2, 1)
    x = graph.add("L2_NORMALIZATION", [graph.conv(graph.x, 1, (1, 1), FusedActivationFunction=4)])
    y = graph.add("CONCATENATION", [graph.x, graph.conv(graph.x, 1, (1, 1))], (2, 2, 2, 1))
    z = graph.conv(graph.x, 1, (3, 3), padding=VALID)
    path = graph.save(tmp_path / "m.tflite", graph.add("ADD_N", [graph.add("CUMSUM", [x]), y, z]))
    with pytest.raises(BinopsError) as refusal:
        from_tflite(path)
    assert [line.split(":")[0] for line in str(refusal.value).splitlines()[1:-1]] == [
        "  CONV_2D at node 0",
        "  L2_NORMALIZATION at node 1",
        "  CONCATENATION at node 3",
        "  CONV_2D at node 4",
        "  CUMSUM at node 5",
        "  ADD_N at node 6",
    ]


def test_too_large_a_model_is_refused_from_its_shapes(tmp_path, monkeypatch):
    graph = Graph(224, 224, 3)
    x = graph.depthwise(graph.conv(graph.conv(graph.x, 16, (3, 3)), 96, (1, 1)), 1, (3, 3))
    path = graph.save(tmp_path / "m.tflite", graph.conv(x, 24, (1, 1)))
    monkeypatch.delattr(Staircase, "fit")
    with pytest.raises(TooLargeError, match="CONV_2D at node 1, which gives 4,816,896") as refusal:
        from_tflite(path)
    assert "copies" not in str(refusal.value)


@pytest.mark.parametrize("name", ["dense", "mobile", "dilated", "residual"])
def test_the_shapes_promise_no_more_values_than_the_compiler_handles(name, tmp_path):
    model = read(make(name, tmp_path)[1])
    graph = new_graph("test", "serial", True, "widen")
    trace_function(model.function, [Int(8, model.inputs[0].shape)], graph)
    assert 0 < sum(size.values for size in model.sizes.values()) < graph.size


def test_a_cut_or_foreign_file_gives_one_line(tmp_path):
    whole = make("dense", tmp_path)[1].read_bytes()
    for data in [b"1,2\n3,4\n", *(whole[:n] for n in range(0, len(whole) - 8, 23))]:
        (tmp_path / "bad.tflite").write_bytes(data)
        with pytest.raises(BinopsError, match=r"\A.*is not a TFLite model, or is incomplete.*\Z"):
            from_tflite(tmp_path / "bad.tflite")
