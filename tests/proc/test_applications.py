"""Linear systems and rounding. The digits network is checked by its tutorial."""

import numpy as np
import pytest
from catalogue import DESIGNS, assert_equal, assert_same_run, rescale
from scipy import sparse

from lava_binops import LinearSystem, quantize, run


def recurrence(matrix, start, bits, shift, steps, bias=0):
    states = [np.asarray(start)]
    for _ in range(steps):
        states.append(rescale(matrix @ states[-1] + bias, shift, bits))
    return states


def laplacian(points):
    return sparse.diags([1, -2, 1], [-1, 0, 1], (points, points), dtype=int)


@pytest.mark.parametrize("design", ["serial", "parallel"])
@pytest.mark.parametrize(
    "matrix",
    [
        8 * sparse.eye(64, dtype=int) + 2 * laplacian(64),
        8 * sparse.eye(256, dtype=int) + sparse.kronsum(laplacian(16), laplacian(16)),
        np.array([[7, -4], [4, 7]]),  # a spiral that grows until it saturates
    ],
    ids=["line", "grid", "oscillator"],
)
def test_a_thousand_steps_bit_for_bit(matrix, design):
    start = np.random.default_rng(0).integers(-(2**15), 2**15, matrix.shape[0])
    states = run(LinearSystem(matrix, start, 16, shift=3, design=design), steps=1000).values
    assert_equal(states, recurrence(matrix, start, 16, 3, 1000))


@pytest.mark.parametrize("design", DESIGNS)
def test_bias_and_wide_states(design):
    matrix, bias, start = np.array([[3, 0], [0, 0]], object), np.array([5, -9], object), [2**60, 1]
    system = LinearSystem(matrix, start, 70, shift=1, bias=bias, design=design)
    assert_equal(run(system, steps=20).values, recurrence(matrix, start, 70, 1, 20, bias))


@pytest.mark.parametrize("backend", ["lava", "primitives"])
def test_the_loop_closes_on_every_backend(backend):
    system = LinearSystem([[3, -2], [2, 3]], [7, 0], 4, shift=2)
    assert_same_run(
        run(system, steps=5, record=True, backend=backend), run(system, steps=5, record=True)
    )


@pytest.mark.parametrize("bits", [2, 8, 30, 64])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_quantize_uses_the_whole_word_and_reports_its_error(bits, scale):
    reals = scale * np.random.default_rng(0).normal(size=(4, 5))
    rounded = quantize(reals, bits)
    assert rounded.error == np.abs(rounded.to_float(rounded.values) - reals).max()
    assert rounded.error <= 2.0 ** -(rounded.shift + 1)
    with pytest.raises(ValueError, match="does not fit"):
        quantize(reals, bits, shift=rounded.shift + 1)


def test_quantize_keeps_a_matrix_sparse():
    rounded = quantize(sparse.diags([0.25, -1.0, 1e-9]))
    assert (rounded.values.data.tolist(), rounded.shift, rounded.error) == ([32, -128], 7, 1e-9)
    assert quantize(np.zeros(3)).shift == 0
