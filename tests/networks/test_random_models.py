"""A model from onnxruntime's quantiser is exact, warned of, or refused by name."""

import warnings

import numpy as np
import pytest
from onnx_models import reference
from onnxruntime.capi.onnxruntime_pybind11_state import Fail, InvalidGraph
from random_models import LAYERS, OPTIONS, random_model

from lava_binops import BinopsError, MismatchWarning, from_onnx, run
from lava_binops.networks.onnx.model import read


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(LAYERS) * len(OPTIONS)))
def test_a_random_model(seed, tmp_path):
    graph, path = random_model(seed, tmp_path)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", MismatchWarning)
        try:
            model = read(path)
        except BinopsError as error:
            assert " at node" in str(error)
            return
        network = from_onnx(path, design="membrane") if seed % 3 == 1 else None
    floats, [first], [last] = graph.samples(60), model.inputs, model.outputs
    values = np.array([model.function(x) for x in first.end.quantize(floats)])
    if network:
        assert (run(network, network.quantize(floats[:8])).values == values[:8]).all()
    if warned := [str(warning.message) for warning in said if warning.category is MismatchWarning]:
        assert all(" at node '" in message for message in warned)
        return
    try:
        expected = reference(path, floats)
    except (Fail, InvalidGraph):  # the runtime cannot load every model that its quantiser writes
        assert OPTIONS[seed % len(OPTIONS)].get("form") == "QOperator"
    else:
        np.testing.assert_array_equal(last.end.dequantize(values), expected)
