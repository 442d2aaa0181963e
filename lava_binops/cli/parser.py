"""The command line's arguments."""

import argparse
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from lava_binops.backends.run import BACKENDS
from lava_binops.circuits import linear
from lava_binops.circuits.walk import BOUNDARIES
from lava_binops.loihi.chips import CHIPS
from lava_binops.proc import walk


class _CommandParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lava-binops: error: {message}. See {self.prog} --help.\n")


def _integer(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None


def _chance(text: str) -> float:
    try:
        return float(Fraction(text))
    except (ValueError, ZeroDivisionError, OverflowError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.75 or 3/4") from None


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = make_parser()
    args, rest = parser.parse_known_args(argv)
    # Before Python 3.12, argparse ends a list of files at the first option.
    if args.command == "infer" and not any(word.startswith("-") for word in rest):
        args.inputs = [*args.inputs, *map(Path, rest)]
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def make_parser() -> argparse.ArgumentParser:
    parser = _CommandParser(
        prog="lava-binops",
        description="Exact arithmetic in spiking neurons. Results go to standard output, and "
        "their costs to standard error.",
    )
    parser.add_argument("--version", action="version", version=version("lava-binops"))
    commands = parser.add_subparsers(dest="command", required=True)
    _command(commands, "demo", "take a short tour, with every answer checked")

    multiply = _command(commands, "multiply", "multiply an integer by a constant", _multiplier)
    multiply.add_argument(
        "value", metavar="VALUE", type=_integer, help="the integer sent as spikes"
    )

    matvec = _command(commands, "matvec", "multiply vectors by a matrix", _matrix)
    matvec.add_argument(
        "vectors", metavar="VECTORS", type=Path, help="a file with one vector a row"
    )

    walkers = _command(commands, "walk", "simulate random walkers", _walkers)
    walkers.add_argument("--steps", type=_integer, default=100, help="how many (default: 100)")
    walkers.add_argument("--plot", type=Path, help="draw the paths in a .png, .svg or .pdf file")

    infer = _command(commands, "infer", "run a quantised network or a saved circuit", _model)
    _inference(infer)

    for command in (matvec, walkers, infer):
        command.add_argument(
            "-o", "--output", type=Path, help="write the results to a .csv or .npy file"
        )
    selftest = _command(commands, "selftest", "check every operator against Python's integers")
    for command in (multiply, matvec, walkers, infer, selftest):
        command.add_argument(
            "--backend", choices=BACKENDS, default="engine", help="where to run (default: engine)"
        )

    fit = _command(commands, "fit", "estimate the Loihi cores, energy and time of a circuit")
    for command in _each_circuit(fit):
        command.add_argument("--chip", choices=CHIPS, help="which chip (default: both)")
    prove = _command(commands, "prove", "prove that a circuit is exact for every input")
    prove.epilog = "The exit status is 0 if it is proved, 3 if refuted, and 4 if that is unknown."
    for command in _each_circuit(prove):
        command.add_argument("--timeout", type=float, default=60, help="in seconds (default: 60)")
    return parser


def _each_circuit(parser: argparse.ArgumentParser) -> list[argparse.ArgumentParser]:
    """Add a subcommand for each kind of circuit."""
    circuits = parser.add_subparsers(dest="circuit", required=True)
    return [
        _command(circuits, "multiply", "a product with a constant", _multiplier),
        _command(circuits, "matvec", "a product with a matrix", _matrix),
        _command(circuits, "walk", "random walkers", _walkers),
        _command(circuits, "model", "a quantised network or a saved circuit", _model),
    ]


def _command(
    commands: Any, name: str, summary: str, define: Callable[[Any], None] | None = None
) -> argparse.ArgumentParser:
    """Add a command. `define` adds the arguments that say what circuit it builds."""
    parser = commands.add_parser(name, help=summary, description=summary)
    if define:
        parser.set_defaults(circuit=name)
        define(parser)
    return parser


def _words(parser: argparse.ArgumentParser, designs: Collection[str], default: str) -> None:
    parser.add_argument(
        "--bits", type=_integer, default=8, help="the width of an integer (default: 8)"
    )
    parser.add_argument(
        "--design", choices=designs, default=default, help=f"which circuit (default: {default})"
    )


def _multiplier(parser: argparse.ArgumentParser) -> None:
    _words(parser, linear.DESIGNS, "serial")
    parser.add_argument(
        "multiplicand", metavar="MULTIPLICAND", type=_integer, help="the constant in the synapses"
    )


def _matrix(parser: argparse.ArgumentParser) -> None:
    _words(parser, linear.DESIGNS, "serial")
    parser.add_argument(
        "weights", metavar="WEIGHTS", type=Path, help="the matrix: a .npy, sparse .npz or text file"
    )


def _walkers(parser: argparse.ArgumentParser) -> None:
    _words(parser, walk.DESIGNS, "parallel")
    add = parser.add_argument
    add("--walkers", type=_integer, default=10, help="how many (default: 10)")
    add("--start", type=_integer, default=0, help="their first position (default: 0)")
    add("--dims", type=_integer, default=1, help="the axes that they move along (default: 1)")
    add("--p", type=_chance, default=0.5, help="the chance of +1, as 0.75 or 3/4 (default: 0.5)")
    add("--boundary", choices=BOUNDARIES, default="periodic", help="(default: periodic)")
    add("--bounds", type=_integer, nargs=2, metavar=("LOW", "HIGH"), help="where the walls are")
    add("--seed", type=_integer, help="repeats a walk (default: draw one, and print it)")


def _model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", type=Path, help="a .onnx, a .tflite, or a saved circuit's .npz")
    designs = [design for design in linear.DESIGNS if design != "paper"]
    add("--design", choices=designs, help="how a network's products are built (default: serial)")
    add("--interval", type=_integer, help="with --design membrane, the most ticks between inputs")
    add(
        "--no-fold",
        dest="fold",
        action="store_false",
        default=None,
        help="give each position of a convolution neurons of its own",
    )


def _inference(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        metavar="INPUTS",
        type=Path,
        nargs="*",
        default=[],
        help="a .npy, or a text file with one input a row, for each input port",
    )
    add("--steps", type=_integer, help="how many, for a saved circuit that has no input")
    add(
        "--quantize",
        action=argparse.BooleanOptionalAction,
        help="whether INPUTS holds real values, and not the network's own integers "
        "(default: only if it is a .npy of floats)",
    )
    add("--check", action="store_true", help="run the model's own runtime too, and compare")
    add("--dequantize", action="store_true", help="give a network's outputs as real values")
