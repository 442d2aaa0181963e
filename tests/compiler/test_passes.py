"""A pass changes no result, whoever else reads the values that it rewrites."""

import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import Int, run, synthesize

W = np.array([[3, -5], [7, 2]])


@pytest.mark.parametrize("design", ["parallel", "serial"])
@pytest.mark.parametrize("product", [lambda x: 3 * x, lambda x: W @ x], ids=["scale", "matrix"])
@pytest.mark.parametrize(
    "readers",
    [
        pytest.param(lambda y: (y, y + 5), id="the product is a result too"),
        pytest.param(lambda y: (y + 5, y - 9), id="two biases for one product"),
        pytest.param(lambda y: (y + 5, abs(y)), id="another operation reads the product"),
        pytest.param(lambda y: (y + 5, (y + 5) + 2), id="the sum is a result too"),
        pytest.param(lambda y: (y[0], y + W[0]), id="one element has two readers"),
        pytest.param(lambda y: (5 + y + 2 - 40, 1), id="a chain of biases"),
    ],
)
def test_a_bias_is_fused_only_into_a_product_that_nothing_else_reads(readers, product, design):
    inputs = np.mgrid[-4:4, -4:4].reshape(2, -1).T
    process = synthesize(lambda x: readers(product(x)), Int(3, 2), design=design)
    expected = zip(*(readers(product(x)) for x in inputs), strict=True)
    for values, wanted in zip(run(process, inputs).values, expected, strict=True):
        assert_equal(values, np.array(wanted))
