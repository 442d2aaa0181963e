"""Multiplier and MatVec for all constants and shapes, in every design."""

import numpy as np
import pytest
from catalogue import DESIGNS, assert_equal, edge_values, leaves, random_inputs, wrap
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from lava_binops import MatVec, Multiplier, run, run_config

every_design = pytest.mark.parametrize("design", DESIGNS)
fast_designs = pytest.mark.parametrize("design", ["serial", "parallel"])
rng = np.random.default_rng


@every_design
@pytest.mark.parametrize("bits", range(1, 7))
@pytest.mark.slow
def test_all_pairs(design, bits):
    values = np.arange(-(2 ** (bits - 1)), 2 ** (bits - 1))
    for constant in values:
        assert_equal(
            run(Multiplier(constant, bits, design=design), values).values, constant * values
        )


@every_design
@pytest.mark.parametrize("bits", [8, 16, 32])
@pytest.mark.slow
def test_edge_and_random_pairs(design, bits):
    values = edge_values(bits) + rng(bits).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), 4).tolist()
    for constant in values:
        result = run(Multiplier(constant, bits, design=design), values)
        assert_equal(result.values, [constant * value for value in values])


@every_design
@given(data=st.data())
@pytest.mark.slow
def test_any_matrix(design, data):
    widest = 9 if design == "paper" else 150
    bits, weight_bits = (
        data.draw(st.integers(1, min(widest, 40))),
        data.draw(st.integers(1, widest)),
    )
    entries = st.one_of(st.just(0), st.integers(-(2**weight_bits), 2**weight_bits))
    rows, columns = data.draw(st.integers(1, 3)), data.draw(st.integers(1, 5))
    table = st.lists(
        st.lists(entries, min_size=columns + 1, max_size=columns + 1), min_size=rows, max_size=rows
    )
    weights, bias = np.split(np.array(data.draw(table), object), [columns], axis=1)
    out_bits = data.draw(st.one_of(st.none(), st.integers(1, 2 * widest)))

    process = MatVec(weights, bits, bias=bias.ravel(), out_bits=out_bits, design=design)
    [x] = random_inputs(process, 20)
    expected = x @ weights.T + bias.ravel()
    assert_equal(run(process, x).values, wrap(expected, out_bits) if out_bits else expected)


@every_design
@pytest.mark.parametrize("entry", [-128, 127, -1, 85, 0])
def test_worst_case_entries(design, entry):
    weights = np.full((1, 12 if design == "paper" else 300), entry)
    x = np.outer([-128, 127, -1, 0, -128], np.ones(weights.size, int))
    assert_equal(run(MatVec(weights, design=design), x).values, x @ weights.T)


@fast_designs
def test_fan_in_of_thousands(design):
    weights, x = rng(0).integers(-128, 128, (1, 5000)), rng(1).integers(-128, 128, (6, 5000))
    x[0], x[1] = np.where(weights < 0, -128, 127), np.where(weights < 0, 127, -128)
    process = MatVec(weights, design=design)
    assert_equal(run(process, x).values, x @ weights.T)
    assert len(leaves(process, run_config("primitives"))) <= 12


@fast_designs
def test_very_wide_constants(design):
    constant = -(3**700)
    assert_equal(
        run(Multiplier(constant, design=design), [-128, 77]).values,
        [-128 * constant, 77 * constant],
    )
    assert_equal(run(MatVec([[1]], bias=constant, design=design), [-5]).values, [constant - 5])


@every_design
def test_default_width_is_the_narrowest_that_cannot_overflow(design):
    assert [Multiplier(c, 8, design=design).out_bits for c in (0, 1, -1, 127, -128)] == [
        1,
        8,
        9,
        15,
        16,
    ]


@fast_designs
def test_zero_weights_cost_nothing(design):
    weights = rng(0).integers(-128, 128, (3, 4))
    padded = np.insert(weights, [1] * 50, 0, axis=1)
    assert MatVec(padded, design=design).cost == MatVec(weights, design=design).cost


@fast_designs
@pytest.mark.slow
def test_a_million_empty_columns(design):
    weights = sparse.csr_matrix(([3], ([0], [5])), shape=(1, 10**6))
    process = MatVec(weights, design=design)
    assert process.cost == Multiplier(3, design=design).cost
    assert_equal(run(process, np.full(10**6, -7)).values, [-21])


@pytest.mark.slow
def test_a_design_is_not_refused_for_the_size_of_another(monkeypatch):
    monkeypatch.setattr("lava_binops.netlist.circuit.MAX_NEURONS", 8000)
    with pytest.raises(ValueError, match="too large"):
        Multiplier(1, 1024)  # its inputs alone need more relays than that
    process = Multiplier(1, 1024, design="parallel")
    assert process.cost.neurons < 8000
    assert_equal(run(process, edge_values(1024)).values, edge_values(1024))


def test_a_constant_with_more_set_bits_than_a_neuron_can_sum():
    assert run(MatVec([[1]], 2, bias=2**16400 - 1), [-2]).values[0] - 2**16400 == -3


def test_a_table_of_mixed_columns_never_passes_through_a_float():
    class Table:  # converts itself as a pandas DataFrame does
        def astype(self, dtype):
            return np.array([[2**53 + 1, 1.0]], dtype)

        def __array__(self, dtype=None):
            return self.astype(float).astype(dtype)

    assert_equal(run(MatVec([[1, 0]], 64), Table()).values, [[2**53 + 1]])


def test_a_sparse_matrix_is_never_made_dense(monkeypatch):
    weights = sparse.diags([1, -2, 1], [-1, 0, 1], (1000, 1000), "csr", dtype=int)
    x = rng(0).integers(-128, 128, (5, 1000))
    for kind in (sparse.csr_matrix, sparse.coo_matrix):
        monkeypatch.setattr(kind, "toarray", lambda *_, **__: pytest.fail("made dense"))
    process = MatVec(weights)
    assert process.cost.synapses < 50 * weights.nnz
    assert_equal(run(process, x).values, (weights @ x.T).T)


def test_repeated_sparse_entries_add_without_overflow():
    data = np.array([100, 100, 5, -5], np.int8)
    weights = sparse.coo_array((data, ([0, 0, 1, 1], [1, 1, 0, 0])), shape=(2, 2))
    assert_equal(run(MatVec(weights), [7, 3]).values, [600, 0])
    assert_equal(run(MatVec(sparse.csr_matrix((2, 2))), [7, 3]).values, [0, 0])


@pytest.mark.slow
def test_a_dense_layer_for_mnist():
    weights, x = (
        rng(0).integers(-128, 128, (256, 784), np.int8),
        rng(1).integers(-128, 128, (3, 784)),
    )
    assert_equal(run(MatVec(weights), x).values, x @ weights.T)


@pytest.mark.parametrize(
    "kind", [np.int8, np.uint8, np.int32, np.uint64, np.float32, float, object]
)
def test_any_type_of_whole_numbers(kind):
    process = MatVec(np.array([[127, 100]], kind), np.array(8, kind), bias=np.array([3], kind))
    assert_equal(run(process, np.array([[127, 2]], kind)).values, [[127 * 127 + 203]])


def test_wide_integers_never_pass_through_a_float():
    values = [2**63 + 1, -1, 3.0]
    assert_equal(
        run(Multiplier(np.uint64(2**64 - 1), 66), values).values,
        [(2**64 - 1) * int(v) for v in values],
    )
    assert_equal(run(Multiplier(1, 65), np.array([2**64 - 1], np.uint64)).values, [2**64 - 1])
    assert_equal(run(MatVec(np.array([[-(2**63)]])), [-128]).values, [2**70])


def test_shapes_of_batches():
    assert run(Multiplier(3), 2).values == 6
    assert run(Multiplier(3), []).values.shape == (0,)
    assert run(MatVec([[1, 2]]), [1, 1]).values.shape == (1,)
    assert run(MatVec([[1], [2]]), [[1], [2], [3]]).values.shape == (3, 2)
    assert run(MatVec([[1, 2]]), np.zeros((0, 2)), backend="lava").values.shape == (0, 1)
