"""The command `infer`, and the model files that it and `fit model` read."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from lava_binops.arguments import locator, show
from lava_binops.cli.output import require_output, run_and_report, write
from lava_binops.errors import BadValueError
from lava_binops.files.integers import ZIP, reading
from lava_binops.files.items import read_items
from lava_binops.files.numerals import FRACTION
from lava_binops.netlist.circuit import Circuit
from lava_binops.networks.ends import End
from lava_binops.networks.runtimes import ModelRuntime
from lava_binops.proc.network import from_onnx, from_tflite
from lava_binops.proc.saved import load
from lava_binops.words import Format, first_outside


def read_model(args: Namespace) -> Any:
    """Load a saved circuit, or build one from a network. Content counts before the name."""
    with reading(args.model) as content:
        is_saved, is_tflite = content.startswith(ZIP), content[4:8] == b"TFL3"
    options = "design", "fold", "interval"
    given = {name: value for name in options if (value := vars(args)[name]) is not None}
    suffix = args.model.suffix.lower()
    if is_tflite or (suffix == ".tflite" and not is_saved):
        return from_tflite(args.model, **given)
    if suffix != ".npz" and not is_saved:
        return from_onnx(args.model, **given)
    if given:
        raise BadValueError(
            f"{args.model} is a circuit that is already built. Leave out --design and --no-fold, "
            "and any --interval."
        )
    return load(args.model)


def infer(args: Namespace) -> None:
    require_output(args.output)
    for path in args.inputs:  # before the build, which can be long
        with reading(path):
            pass
    runtime = _runtime(args.model) if args.check else None
    process = read_model(args)
    _check_arguments(args, process)
    ports = _ports(process.circuit)
    given = [_read(*pair, process, args.quantize) for pair in zip(args.inputs, ports, strict=True)]
    inputs = [
        _quantized(path, x, port, process._inputs[n], bool(args.quantize))
        if x.dtype.kind == "f"
        else x
        for n, (path, x, port) in enumerate(zip(args.inputs, given, ports, strict=True))
    ]
    values = run_and_report(args, process, *inputs, steps=args.steps).values
    shown = process.dequantize(values) if args.dequantize else values
    if isinstance(shown, tuple):
        shown = np.hstack([port.reshape(len(port), -1) for port in shown])
    write(shown, args.output)
    if runtime:
        comparison = runtime.compare(given, values)
        if comparison.first:
            raise BadValueError(str(comparison))
        print(comparison, file=sys.stderr)


def _runtime(path: Path) -> ModelRuntime:
    with reading(path) as content:
        if content.startswith(ZIP):
            raise BadValueError(
                f"{path} is a saved circuit, which has no runtime. Give --check the model's "
                "own file."
            )
    return ModelRuntime(path)


def _check_arguments(args: Namespace, process: Any) -> None:
    circuit = process.circuit
    if len(args.inputs) != len(circuit.inputs):
        wanted = f"one file of INPUTS for each input port: {', '.join(circuit.inputs)}"
        raise BadValueError(
            f"{args.model} takes {wanted if circuit.inputs else '--steps, and no INPUTS'}. "
            f"You gave {len(args.inputs)}."
        )
    if (args.quantize or args.dequantize) and not hasattr(process, "quantize"):
        raise BadValueError(
            f"{args.model} is not an imported network, so it has no scale for real numbers. "
            "Leave out --quantize and --dequantize."
        )
    require_output(args.output, max(port.bits for port in circuit.outputs.values()))


def _ports(circuit: Circuit) -> list[Format]:
    """The paper's cores take plain spikes, a row a tick."""
    ports = circuit.inputs.values()
    return [port if circuit.timing else Format.spikes(port.lines) for port in ports]


def _read(path: Path, port: Format, process: Any, quantize: bool | None) -> np.ndarray:
    is_network = hasattr(process, "quantize")
    try:
        values = read_items(path, port.shape, reals=quantize if is_network else False)
    except BadValueError as error:
        if is_network and str(error).endswith(FRACTION):  # rounding would skip the network's scale
            raise BadValueError(
                str(error).replace(FRACTION, "is not a whole number. Pass --quantize to scale it.")
            ) from None
        raise
    if values.dtype.kind == "f":
        return values
    low, high = port.range if port.strobed else (0, 1)
    if (index := first_outside(values, low, high)) is not None:
        hint = ", or pass --quantize for real values" if is_network else ""
        raise BadValueError(
            f"{locator(str(path), values.shape)(index)} is {show(values.flat[index])}, but the "
            f"model takes integers from {show(low)} to {show(high)}. Correct it{hint}."
        )
    return values


def _quantized(path: Path, reals: np.ndarray, port: Format, end: End, asked: bool) -> Any:
    if not np.isfinite(reals).all():
        item = np.argwhere(~np.isfinite(reals))[0, 0]
        raise BadValueError(f"{path}: input {item} holds NaN or infinity. Replace that value.")
    quantized, (low, high) = end.quantize(reals), port.range
    may_be_quantized = (reals == np.clip(np.rint(reals), low, high)).all()
    if not asked and may_be_quantized and not np.array_equal(quantized, reals):
        raise BadValueError(
            f"{path}: the floats are all whole numbers, so they may be real values or the model's "
            "own integers. Pass --quantize for real values, or --no-quantize for integers."
        )
    if not asked:
        print(f"{path} holds floats, which were quantised as the model says.", file=sys.stderr)
    return quantized
