"""What each command does."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from scipy import sparse

from lava_binops.arguments import require_memory
from lava_binops.backends.run import run
from lava_binops.cli.demo import demo
from lava_binops.cli.flags import with_flags
from lava_binops.cli.parser import make_parser
from lava_binops.cli.selftest import selftest
from lava_binops.errors import BadValueError, BinopsError
from lava_binops.files.integers import read_integers
from lava_binops.loihi import fit
from lava_binops.loihi.chips import CHIPS
from lava_binops.proc import MatVec, Multiplier, RandomWalk
from lava_binops.result import Result
from lava_binops.words import require_fit

_FIT_OPERATIONS = 100


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status.

    Examples
    --------
    >>> main(["multiply", "-7", "13"])
    -91
    0
    """
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)  # weights and results may have any width
    args = make_parser().parse_args(argv)
    try:
        if args.command == "demo":
            return 0 if demo() else 1
        if args.command == "selftest":
            return 0 if selftest(args.backend) else 1
        {"multiply": _multiply, "matvec": _matvec, "walk": _walk, "fit": _fit}[args.command](args)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `lava-binops walk | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (BinopsError, OSError) as error:
        print(f"lava-binops: error: {with_flags(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("lava-binops: interrupted", file=sys.stderr)
        return 130
    return 0


def _build(args: Namespace) -> Any:
    if args.circuit == "multiply":
        return Multiplier(args.multiplicand, args.bits, design=args.design)
    if args.circuit == "matvec":
        return MatVec(read_integers(args.weights), args.bits, design=args.design)
    options = ("start", "dims", "p", "boundary", "bounds", "seed", "design")
    return RandomWalk(args.walkers, args.bits, **{name: getattr(args, name) for name in options})


def _run(args: Namespace, process: Any, *inputs: Any, steps: int | None = None) -> Result:
    result = run(process, *inputs, steps=steps, backend=args.backend)
    spikes = "spikes not observed" if result.spikes is None else f"{result.spikes} spikes"
    seed = f", seed {process.seed}" if isinstance(process, RandomWalk) else ""
    print(f"{result.ticks} ticks, {process.cost.neurons} neurons, {spikes}{seed}", file=sys.stderr)
    return result


def _multiply(args: Namespace) -> None:
    print(_run(args, _build(args), args.value).values)


def _matvec(args: Namespace) -> None:
    process = _build(args)
    vectors: Any = read_integers(args.vectors, columns=process.s_in.format.size)
    if sparse.issparse(vectors):
        require_memory(
            8 * vectors.shape[0] * vectors.shape[1], str(args.vectors), "Split the file."
        )
        vectors = vectors.toarray()
    require_fit(vectors, args.bits, str(args.vectors))
    _write_csv(_run(args, process, vectors).values, sys.stdout)


def _walk(args: Namespace) -> None:
    _require_writable(args.output, (".csv", ".npy"))
    _require_writable(args.plot, (".png", ".svg", ".pdf"))
    binary = args.output and args.output.suffix.lower() == ".npy"
    if binary and args.bits > 64:
        raise BadValueError(f"{args.output}: .npy holds 64 bits, not {args.bits}. Write a .csv.")
    positions = _run(args, _build(args), steps=args.steps).values
    if not args.output:
        _write_csv(positions, sys.stdout)
    else:
        with args.output.open("wb" if binary else "w") as file:
            np.save(file, positions) if binary else _write_csv(positions, file)
    if args.plot:
        from matplotlib.figure import Figure  # slow to import, and seldom needed

        from lava_binops import plots

        figure = Figure(layout="constrained")
        plots.walk_paths(positions, ax=figure.subplots())
        figure.savefig(args.plot)


def _fit(args: Namespace) -> None:
    process = _build(args)
    if isinstance(process, RandomWalk):
        result = run(process, steps=_FIT_OPERATIONS)
    else:
        format_ = process.s_in.format
        limbs = np.random.default_rng(0).integers(2**16, size=(_FIT_OPERATIONS, format_.limbs))
        result = run(process, format_.unpack(limbs.astype(np.uint16)).reshape(-1, *format_.shape))
    print(
        *(fit(process, chip, result) for chip in ([args.chip] if args.chip else CHIPS)), sep="\n\n"
    )
    print(f"\nEnergy and time use the spikes of {_FIT_OPERATIONS} simulated random operations.")


def _require_writable(path: Path | None, suffixes: tuple[str, ...]) -> None:
    """Refuse a destination now, and not after a long run."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise BadValueError(
            f"{path}: unknown kind of file. End the name in {' or '.join(suffixes)}."
        )
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise BadValueError(f"{path}: cannot be written. Name a file in a folder of yours.")


def _write_csv(values: np.ndarray, file: TextIO) -> None:
    for row in values:
        print(",".join(map(str, row.ravel().tolist())), file=file)
