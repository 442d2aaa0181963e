"""Measure every quantised model in a folder: python benchmarks/networks.py FOLDER [DESIGN ...].

A file `name.npz` beside a model may hold quantised `inputs`, and the `outputs` that the model's
own runtime gives before any Softmax. Without one, the inputs are random and nothing is compared.
Times are CPU times. Spikes and energy are for one input.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tables import print_table

from lava_binops import BinopsError, from_onnx, from_tflite, loihi, run
from lava_binops.loihi.report import with_prefix

READERS = {".onnx": from_onnx, ".tflite": from_tflite}
HEADER = (
    "Model | Design | Weights | Neurons | Synapses | Latency | Interval | Spikes | Loihi 2 cores | "
    "Estimated energy | Build | Inputs a second | Exact"
)


def measure(path: Path, design: str) -> list[object]:
    start = time.process_time()
    network = READERS[path.suffix](path, design=design)
    built = time.process_time() - start

    port, stored = network.circuit.inputs["s_in"], path.with_suffix(".npz")
    low, high = port.range
    random = {"inputs": np.random.default_rng(0).integers(low, high + 1, (16, *port.shape))}
    data = dict(np.load(stored)) if stored.exists() else random
    start = time.process_time()
    result = run(network, data["inputs"], progress=False)
    rate = result.operations / (time.process_time() - start)

    exact = "not compared"
    if "outputs" in data:
        same = sum(map(np.array_equal, result.values, data["outputs"]))
        exact = f"{same} of {result.operations}"
    estimate = loihi.fit(network, "loihi2", result)
    energy = "" if estimate.joules is None else with_prefix(estimate.joules, "J")
    return [
        *(network.weights, *network.cost, network.latency, network.interval),
        *(result.spikes / result.operations, estimate.cores, energy),
        *(f"{built:.1f} s", f"{rate:,.1f}", exact),
    ]


def rows(folder: Path, designs: list[str]) -> Iterator[list[object]]:
    for path in sorted(path for path in folder.iterdir() if path.suffix in READERS):
        for design in designs:
            try:
                yield [path.name, design, *measure(path, design)]
            except BinopsError as error:
                yield [path.name, design, "refused: " + " ".join(str(error).split()[:30])]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds .onnx and .tflite files")
    parser.add_argument("designs", nargs="*", default=["serial", "parallel", "compact"])
    arguments = parser.parse_args()
    if not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder.")
    print_table("Quantised networks", HEADER, rows(arguments.folder, arguments.designs))
