"""What other libraries' tensors, and the result of `quantize`, do as arguments."""

import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import BinopsError, Int, MatVec, Multiplier, Negate, quantize, run, synthesize

ml_dtypes = pytest.importorskip("ml_dtypes")  # JAX's number types, which come with onnx


class Parameter:
    """A test double that refuses NumPy as a PyTorch parameter does. PyTorch takes gigabytes."""

    dtype = "float32"

    def __array__(self, *args, **options):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad. Use tensor.detach()")


def as_a_constant(value):
    return synthesize(lambda x: x * value, Int(8))


@pytest.mark.parametrize("use", [MatVec, quantize, lambda x: run(Negate(), x), as_a_constant])
@pytest.mark.parametrize("value", [Parameter(), [Parameter()]], ids=["alone", "listed"])
def test_a_tensor_that_numpy_cannot_read(use, value):
    with pytest.raises(BinopsError, match=r"cannot read \(.*requires grad\).*\.detach\(\)"):
        use(value)


@pytest.mark.parametrize("kind", ["bfloat16", "int4", "float8_e4m3fn"])
def test_narrow_number_types_are_read_exactly(kind):
    weights = np.array([[1, -2]]).astype(getattr(ml_dtypes, kind))
    assert_equal(run(MatVec(weights), [5, 6]).values, [-7])
    assert run(Multiplier(weights[0, 1]), 5).values == -10


def test_a_fraction_in_a_narrow_type_is_refused():
    with pytest.raises(BinopsError, match=r"weights\[0, 1\] is 0.5, which is not a whole number"):
        MatVec(np.array([[1, 0.5]], ml_dtypes.bfloat16))


@pytest.mark.parametrize("use", [MatVec, Multiplier, lambda x: run(Negate(), x), as_a_constant])
def test_the_result_of_quantize_points_to_its_values(use):
    with pytest.raises(BinopsError, match=r"Pass its \.values"):
        use(quantize([[0.5]]))
