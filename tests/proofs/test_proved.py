"""Every operator and operation is proved, at widths that no test can try exhaustively."""

import numpy as np
import pytest
from catalogue import OPERATORS
from operation_cases import CASES, seeded_cases

import lava_binops as lb
from lava_binops import Bool, Int, Range, UInt, ops, prove, synthesize
from lava_binops.compiler.operations import arithmetic, binary, staircases

#: The paper's design keeps a sum, so the prover runs it on every input.
NARROWER = {"Multiplier-paper": 8, "MatVec-paper": 3, "Sequential": 12}
WEIGHTS = np.random.default_rng(0).integers(-128, 128, (5, 12))


def assert_proved(process, function=None):
    proof = prove(process, function)
    assert (proof.status, proof.counterexample) == ("proved", None), proof


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATORS)
def test_the_catalogue(name):
    assert_proved(OPERATORS[name].build(NARROWER.get(name, 24)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "operation",
    # No trace has a ComparatorProduct: the membrane design makes it, as in the next test.
    [op for op in CASES if not isinstance(op, staircases.ComparatorProduct)],
    ids=lambda op: type(op).__name__,
)
def test_every_operation(operation):
    widths = {arithmetic.Divide: [14], binary.ShiftLeft: [6, 33]}.get(type(operation), [17, 24, 33])
    for _, _, _, process, _ in seeded_cases(operation, 2, widths):
        assert_proved(process)


@pytest.mark.parametrize(
    "after",
    [
        lambda sums: ops.rescale(sums + 77, 9, 8),
        lambda sums: np.clip(3 * np.maximum(sums, 0) // 700, 0, 100),
        lambda sums: ops.rescale(WEIGHTS[:2, :5] @ ops.rescale(sums, 9, 8), 8, 8),
    ],
)
def test_what_comparators_take_in(after):
    assert_proved(synthesize(lambda x: after(WEIGHTS @ x), Int(8, 12), design="membrane"))


def test_an_imported_network(tmp_path):
    models = pytest.importorskip("onnx_models")
    graph = models.Graph(12)
    path = models.quantized(graph, graph.dense(graph.Relu(graph.dense("x", 5, 12)), 3, 5), tmp_path)
    assert_proved(lb.from_onnx(path, design="membrane"))


def test_the_sign_of_two_words_and_a_constant():
    """The constant makes some columns three high. Random inputs seldom come near the tie."""
    assert_proved(synthesize(lambda a, b: np.sign(a - b + 1365), Int(24), Int(24)))


def test_a_folded_function():
    def layer(image):
        return ops.conv2d(image, WEIGHTS[:2, :2])

    assert_proved(synthesize(layer, Int(8, (3, 4)), fold=True))


def test_a_convolution_and_a_pool():
    def layer(image):
        return ops.max_pool(ops.conv2d(image, WEIGHTS[:2, :4].reshape(2, 1, 2, 2)), 2)

    assert_proved(synthesize(layer, Int(6, (1, 3, 3))))


def test_several_ports_booleans_and_copies():
    def function(x, flag, y):
        return np.where(flag, x, y) + 1, x < y

    assert_proved(synthesize(function, Int(40, 500), Bool(500), Range(-3, 10**12, 500)))


@pytest.mark.parametrize(
    "other",
    [
        lambda x: x + (np.arange(6) < 5),
        lambda x: x[[0, 1, 2, 3, 4, 4]] + 1,
        lambda x: x[0] + 1 + 0 * x,
    ],
)
def test_a_function_that_differs_in_a_later_copy(other):
    process = synthesize(lambda x: x + 1, Int(20, 6))
    assert process.circuit.copies == 6
    assert prove(process, other).status == "refuted"


def test_an_operator_inside_a_function():
    inner = lb.Maximum(30)
    assert_proved(synthesize(lambda a, b: inner(a, b) - a, Int(30), Int(30)))


def test_a_function_that_is_written_another_way():
    assert_proved(lb.Maximum(32), lambda a, b: np.where(a < b, b, a))
    assert_proved(synthesize(lambda x: x * 10, UInt(40)), lambda x: (x << 3) + (x << 1))


def test_a_result_that_was_asked_to_wrap():
    assert_proved(lb.Adder(32, out_bits=32))
    assert prove(lb.Adder(32, out_bits=32), np.add).status == "refuted"


def test_a_saved_circuit(tmp_path):
    lb.save(tmp_path / "saved.npz", synthesize(lambda x, y: x * y - 1, Int(20), Int(20)))
    loaded = lb.load(tmp_path / "saved.npz")
    assert_proved(loaded, lambda x, y: x * y - 1)
    assert prove(loaded, np.multiply).status == "refuted"
    with pytest.raises(lb.BinopsError, match="Pass a NumPy function"):
        prove(loaded)
