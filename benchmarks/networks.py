"""Measure every quantised model in a folder: python benchmarks/networks.py FOLDER [DESIGN ...].

Each is compared with its own runtime, as `lava-binops infer --check` does it. A file `name.npz`
beside a model may hold quantised `inputs` for that. Without one, they are random. Times are CPU
times. Energy is for one input of a steady stream.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from tables import print_table

from lava_binops import BinopsError, from_onnx, from_tflite, loihi, run
from lava_binops.loihi.report import with_prefix
from lava_binops.networks.runtimes import ModelRuntime

READERS = {".onnx": from_onnx, ".tflite": from_tflite}
HEADER = "Model | Design | Neurons | Latency | Interval | Loihi 2 cores | Energy | Build | Exact"
#: What other people measured, in joules: MLPerf Tiny's reference board, by each model's file.
REFERENCE_BOARD = {
    "kws_ref_model": 7.37e-3,
    "ad01_int8": 0.416e-3,
    "pretrainedResnet_quant": 29.2e-3,
    "vww_96_int8": 24.3e-3,
}


def inputs_for(path: Path, network) -> list[np.ndarray]:
    if (stored := path.with_suffix(".npz")).exists():
        return [np.load(stored)["inputs"]]
    draw = np.random.default_rng(0).integers
    ports = network.circuit.inputs.values()
    return [draw(*port.range, (16, *port.shape), endpoint=True) for port in ports]


def measure(path: Path, design: str, fold: bool) -> list:
    start = time.process_time()
    network = READERS[path.suffix](path, design=design, fold=fold)
    built = time.process_time() - start

    inputs = inputs_for(path, network)
    result = run(network, *inputs, progress=False)
    comparison = ModelRuntime(path).compare(inputs, result.values)
    # In a steady stream, the ticks that fill and drain the pipeline are those of other inputs.
    steady = replace(result, ticks=result.operations * network.interval)
    estimate = loihi.fit(network, "loihi2", steady)
    return [
        *(network.cost.neurons, network.latency, network.interval, estimate.cores),
        *(estimate.joules, f"{built:.0f} s", f"{comparison.equal} of {comparison.inputs}"),
    ]


def rows(folder: Path, designs: list[str], fold: bool = True) -> Iterator[list]:
    for path in sorted(path for path in folder.iterdir() if path.suffix in READERS):
        for design in designs:
            try:
                yield [path.stem, design, *measure(path, design, fold)]
            except BinopsError as error:
                yield [path.stem, design, "refused: " + " ".join(str(error).split()[:30])]


def plot(measured: list[list], file: Path) -> None:
    """Energy against cores, with a colour for each model and a shape for each design."""
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(8, 4.6), layout="constrained")
    shapes = {"serial": "o", "parallel": "s", "compact": "^", "membrane": "*"}
    for number, model in enumerate(dict.fromkeys(row[0] for row in measured)):
        colour = f"C{number}"
        ax.plot([], [], color=colour, linewidth=5, label=model)
        for _, design, _, _, _, cores, joules, *_ in (row for row in measured if row[0] == model):
            size = 13 if design == "membrane" else 6
            ax.plot(cores, 1e3 * joules, shapes[design], color=colour, markersize=size)
        if model in REFERENCE_BOARD:
            ax.axhline(1e3 * REFERENCE_BOARD[model], color=colour, linestyle=":", linewidth=1)
    for design in dict.fromkeys(row[1] for row in measured):
        ax.plot([], [], shapes[design], color="grey", label=design)
    ax.plot([], [], ":", color="grey", label="reference board, measured")
    ax.axvline(120, color="black", linewidth=0.8, label="one Loihi 2")
    ax.set(xscale="log", yscale="log", xlabel="Estimated Loihi 2 cores")
    ax.set_ylabel("Estimated energy for one input (mJ)")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds .onnx and .tflite files")
    parser.add_argument("designs", nargs="*", default=["membrane", "serial"])
    parser.add_argument("--no-fold", dest="fold", action="store_false")
    parser.add_argument("--plot", type=Path, help="draw energy against cores in this file")
    arguments, measured = parser.parse_args(), []
    if not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder.")

    def cells() -> Iterator[list]:
        for row in rows(arguments.folder, arguments.designs, arguments.fold):
            if len(row) > 3 and row[6]:
                measured.append(row)
                row = [*row[:6], with_prefix(row[6], "J"), *row[7:]]
            yield row

    print_table("Quantised networks", HEADER, cells())
    if arguments.plot:
        plot(measured, arguments.plot)


if __name__ == "__main__":
    main()
