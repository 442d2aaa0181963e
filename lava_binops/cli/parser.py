"""The command line's arguments."""

import argparse
from fractions import Fraction
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from lava_binops.backends.run import BACKENDS
from lava_binops.circuits import linear
from lava_binops.circuits.walk import BOUNDARIES
from lava_binops.loihi.chips import CHIPS
from lava_binops.proc import walk


class _Parser(argparse.ArgumentParser):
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


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lava-binops",
        description="Exact arithmetic in spiking neurons. Results go to standard output, and "
        "their costs to standard error.",
    )
    parser.add_argument("--version", action="version", version=version("lava-binops"))
    commands = parser.add_subparsers(dest="command", required=True)

    commands.add_parser("demo", help="take a short tour, with every answer checked")
    multiply = _circuit(commands, "multiply")
    multiply.add_argument(
        "value", metavar="VALUE", type=_integer, help="the word that comes as spikes"
    )
    matvec = _circuit(commands, "matvec")
    matvec.add_argument(
        "vectors", metavar="VECTORS", type=Path, help="a file with one vector a row"
    )
    walkers = _circuit(commands, "walk")
    walkers.add_argument("--steps", type=_integer, default=100, help="default: 100")
    walkers.add_argument(
        "-o", "--output", type=Path, help=".csv or .npy; default: CSV on standard output"
    )
    walkers.add_argument("--plot", type=Path, help="save the paths as .png, .svg or .pdf")
    selftest = commands.add_parser("selftest", help="check every operator against integer results")
    for command in (multiply, matvec, walkers, selftest):
        command.add_argument(
            "--backend", choices=BACKENDS, default="engine", help="default: engine"
        )

    fit = commands.add_parser("fit", help="estimate Loihi cores, energy and time")
    circuits = fit.add_subparsers(dest="circuit", required=True)
    for name in _SUMMARIES:
        _circuit(circuits, name).add_argument("--chip", choices=CHIPS, help="default: both")
    return parser


_SUMMARIES = {
    "multiply": "multiply a word by a constant",
    "matvec": "multiply vectors by a matrix",
    "walk": "random walkers",
}


def _circuit(commands: Any, name: str) -> argparse.ArgumentParser:
    """Add a command with the arguments that define its circuit."""
    parser = commands.add_parser(name, help=_SUMMARIES[name], description=_SUMMARIES[name])
    parser.set_defaults(circuit=name)
    parser.add_argument("--bits", type=_integer, default=8, help="the width of a word; default: 8")
    designs, default = (walk.DESIGNS, "parallel") if name == "walk" else (linear.DESIGNS, "serial")
    parser.add_argument("--design", choices=designs, default=default, help=f"default: {default}")
    if name == "multiply":
        parser.add_argument(
            "multiplicand",
            metavar="MULTIPLICAND",
            type=_integer,
            help="the constant in the synapses",
        )
    elif name == "matvec":
        parser.add_argument(
            "weights", metavar="WEIGHTS", type=Path, help="a .npy, sparse .npz or text file"
        )
    else:
        parser.add_argument("--walkers", type=_integer, default=10, help="default: 10")
        parser.add_argument("--start", type=_integer, default=0, help="default: 0")
        parser.add_argument("--dims", type=_integer, default=1, help="default: 1")
        parser.add_argument(
            "--p", type=_chance, default=0.5, help="the chance of +1, as 0.75 or 3/4"
        )
        parser.add_argument("--boundary", choices=BOUNDARIES, default="periodic")
        parser.add_argument("--bounds", type=_integer, nargs=2, metavar=("LOW", "HIGH"))
        parser.add_argument("--seed", type=_integer, help="default: draw one, and print it")
    return parser
