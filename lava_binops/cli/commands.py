"""What each command does."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from lava_binops.cli.demo import demo
from lava_binops.cli.fit import print_fit
from lava_binops.cli.flags import with_flags
from lava_binops.cli.models import infer, read_model
from lava_binops.cli.output import require_output, require_writable, run_and_report, write
from lava_binops.cli.parser import parse
from lava_binops.cli.selftest import selftest
from lava_binops.errors import BinopsError
from lava_binops.files.integers import read_integers
from lava_binops.files.items import read_items
from lava_binops.proc import MatVec, Multiplier, RandomWalk
from lava_binops.proofs.proof import prove
from lava_binops.words import require_fit

_EXIT_STATUS = {"proved": 0, "refuted": 3, "unknown": 4}  # 1 is an error, and 2 a wrong argument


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
    args = parse(argv)
    try:
        if args.command == "demo":
            return 0 if demo() else 1
        if args.command == "selftest":
            return 0 if selftest(args.backend) else 1
        if args.command == "prove":
            print(proof := prove(_build(args), timeout=args.timeout), flush=True)
            return _EXIT_STATUS[proof.status]
        _COMMANDS[args.command](args)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `lava-binops walk | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (BinopsError, OSError) as error:
        print(f"lava-binops: error: {with_flags(str(error))}", file=sys.stderr)
        return 1
    except MemoryError:
        print("lava-binops: error: the memory ran out. Ask for less at a time.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("lava-binops: interrupted", file=sys.stderr)
        return 130
    return 0


def _build(args: Namespace) -> Any:
    if args.circuit == "model":
        return read_model(args)
    if args.circuit == "multiply":
        return Multiplier(args.multiplicand, args.bits, design=args.design)
    if args.circuit == "matvec":
        return MatVec(read_integers(args.weights), args.bits, design=args.design)
    options = ("start", "dims", "p", "boundary", "bounds", "seed", "design")
    return RandomWalk(args.walkers, args.bits, **{name: getattr(args, name) for name in options})


def _multiply(args: Namespace) -> None:
    print(run_and_report(args, _build(args), args.value).values)


def _matvec(args: Namespace) -> None:
    require_output(args.output)
    process = _build(args)
    require_output(args.output, process.out_bits)
    vectors = read_items(args.vectors, (process.s_in.format.size,))
    require_fit(vectors, args.bits, str(args.vectors))
    write(run_and_report(args, process, vectors).values, args.output)


def _walk(args: Namespace) -> None:
    require_output(args.output, args.bits)
    require_writable("--plot", args.plot, (".png", ".svg", ".pdf"))
    positions = run_and_report(args, _build(args), steps=args.steps).values
    write(positions, args.output)
    if args.plot:
        from matplotlib.figure import Figure  # slow to import, and seldom needed

        from lava_binops import plots

        figure = Figure(layout="constrained")
        plots.walk_paths(positions, ax=figure.subplots())
        figure.savefig(args.plot)


def _fit(args: Namespace) -> None:
    print_fit(_build(args), args.chip)


_COMMANDS = {"multiply": _multiply, "matvec": _matvec, "walk": _walk, "infer": infer, "fit": _fit}
