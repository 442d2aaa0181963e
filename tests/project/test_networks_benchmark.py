"""The benchmark of networks compares with the real runtime, and goes on past a refusal."""

import numpy as np
from networks import HEADER, plot, rows
from onnx_models import make


def test_a_folder_of_models(tmp_path):
    graph, path = make("dense", tmp_path)
    np.savez(path.with_suffix(".npz"), inputs=np.ones((3, *graph.shape), np.uint8))
    (tmp_path / "other.onnx").write_bytes(path.read_bytes())

    refused, stored, random = rows(tmp_path, ["membrane"])
    assert "is a float model" in refused[2]
    exact = HEADER.split(" | ").index("Exact")
    assert (stored[exact], random[exact]) == ("3 of 3", "16 of 16")
    plot([stored, random], tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size
