"""The benchmark of networks compares with the stored outputs, and goes on past a refusal."""

import numpy as np
from networks import HEADER, rows
from onnx_models import make

from lava_binops.networks.onnx.model import read


def test_a_folder_of_models(tmp_path):
    graph, path = make("dense", tmp_path)
    model = read(path)
    inputs = model.input.quantize(graph.samples(3))
    outputs = np.array([model.function(x) for x in inputs])
    outputs[0, 0] += 1
    np.savez(path.with_suffix(".npz"), inputs=inputs, outputs=outputs)
    (tmp_path / "other.onnx").write_bytes(path.read_bytes())

    refused, compared, alone = rows(tmp_path, ["serial"])
    assert "is a float model" in refused[2]
    cells = dict(zip(HEADER.split(" | "), compared, strict=True))
    assert (cells["Weights"], cells["Exact"], alone[-1]) == (32, "2 of 3", "not compared")
