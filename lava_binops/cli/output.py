"""Where a command's results and costs go."""

import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from lava_binops.backends.run import run
from lava_binops.errors import BadValueError
from lava_binops.result import Result


def run_and_report(args: Namespace, process: Any, *inputs: Any, steps: int | None = None) -> Result:
    """Run on the chosen backend, and print the costs to standard error."""
    result = run(process, *inputs, steps=steps, backend=args.backend)
    spikes = "spikes not observed" if result.spikes is None else f"{result.spikes} spikes"
    seed = "" if getattr(process, "seed", None) is None else f", seed {process.seed}"
    print(f"{result.ticks} ticks, {process.cost.neurons} neurons, {spikes}{seed}", file=sys.stderr)
    return result


def require_writable(flag: str, path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Refuse a destination now, and not after a long run."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise BadValueError(
            f"{flag} {path} is an unknown kind of file. End the name in {' or '.join(suffixes)}."
        )
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise BadValueError(f"{flag} {path} cannot be written. Name a file in a folder of yours.")


def require_output(path: Path | None, bits: int = 0) -> None:
    require_writable("--output", path, (".csv", ".npy"))
    if _is_binary(path) and bits > 64:
        raise BadValueError(
            f"--output {path}: a .npy holds integers of up to 64 bits, but the results have "
            f"{bits}. Write a .csv."
        )


def write(values: np.ndarray, path: Path | None = None) -> None:
    """Write an array as a .npy, or as CSV with a row for each index of its first axis."""
    if path is None:
        _write_csv(values, sys.stdout)
    elif _is_binary(path):
        with path.open("wb") as binary:
            np.save(binary, values)
    else:
        with path.open("w") as text:
            _write_csv(values, text)


def _is_binary(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".npy"


def _write_csv(values: np.ndarray, file: TextIO) -> None:
    for row in values.reshape(len(values), -1):
        print(",".join(map(str, row if row.dtype.kind == "f" else row.tolist())), file=file)
