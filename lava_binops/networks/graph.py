"""What both formats share: a list of nodes, walked from the input to the output."""

import os
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lava_binops.arguments import require_memory, show
from lava_binops.errors import BadTypeError, BadValueError, BinopsError
from lava_binops.networks.reals import QUANTIZE_ALL, FloatInput, Real
from lava_binops.networks.tensor import IntegerModel, Layer, Tensor, within

#: What reading a malformed node raises, in NumPy or in a call with the wrong arguments.
MALFORMED = (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError)

_MAX_LABELS = 8


class ModelNode(NamedTuple):
    kind: str
    label: str  #: names it in an error
    inputs: tuple[Hashable, ...]  #: None stands for an optional input that is left out
    outputs: tuple[Hashable, ...]
    options: dict[str, Any]


#: Takes a node and the values of its inputs. Returns its value, or a list if it has several.
Reader = Callable[..., Any]


def read_bytes(path: Any) -> bytes:
    if not isinstance(path, (str, os.PathLike)):
        raise BadTypeError(f"The model is {show(path)}. Save it to a file, and pass the path.")
    try:
        require_memory(4 * os.path.getsize(path), f"Reading {path}", "Use a smaller model.")
        return Path(path).read_bytes()
    except OSError as error:
        raise BadValueError(f"Cannot read {path}: {error.strerror}.") from None


def only(keys: Collection[Hashable], what: str, path: Any) -> Hashable:
    if len(keys) != 1:
        raise BadValueError(f"{path} has {len(keys)} {what}s. Export a model that has exactly one.")
    return next(iter(keys))


def before_softmax(
    nodes: Sequence[ModelNode],
    output: Hashable,
    softmaxes: Collection[str],
    trailing: Collection[str],
) -> Hashable:
    """The input of a Softmax that only `trailing` kinds of node follow, or else `output`."""
    key = output
    for node in reversed(nodes):
        if key in node.outputs and node.inputs:
            if node.kind in softmaxes:
                return node.inputs[0]
            if node.kind not in trailing:
                break
            key = node.inputs[node.kind == "ArrayFeatureExtractor" and len(node.inputs) > 1]
    return output


def needed(nodes: Sequence[ModelNode], output: Hashable) -> list[ModelNode]:
    wanted, kept = {output}, []
    for node in reversed(nodes):
        if wanted.intersection(node.outputs):
            wanted.update(node.inputs)
            kept.append(node)
    return kept[::-1]


def walk(
    nodes: Sequence[ModelNode],
    values: dict[Hashable, Any],
    readers: Mapping[str, Reader],
    path: Any,
) -> None:
    """Add each node's results to `values`, or refuse with every fault that can be seen."""
    faults: dict[tuple[str, str], list[str]] = {}
    lost: set[Hashable] = set()
    for position, node in enumerate(nodes):
        try:
            if node.kind not in readers:
                raise BadValueError("this operator is not supported")
            if not lost.intersection(node.inputs):
                with within(Layer(position, node.kind, f"node {node.label}")):
                    values.update(_read(node, values, readers[node.kind]))
                continue
        except BinopsError as error:
            faults.setdefault((node.kind, str(error)), []).append(node.label)
        lost.update(node.outputs)
    if faults:
        lines = [f"  {kind} at {_listed(labels)}: {why}" for (kind, why), labels in faults.items()]
        raise BadValueError(
            "\n".join([f"{path} has nodes that cannot become a circuit:", *lines])
            + "\nReplace them, or cut the model before them. docs/networks.md lists what works."
        )


def _read(node: ModelNode, values: dict[Hashable, Any], reader: Reader) -> dict[Hashable, Any]:
    for key in node.inputs:
        if key is not None and key not in values:
            raise BadValueError(f"no earlier node gives its input {key!r}")
    try:
        with np.errstate(all="ignore"):
            result = reader(node, *(values.get(key) for key in node.inputs))
        results = result if isinstance(result, list) else [result]
        return dict(zip(node.outputs, results, strict=True))
    except BinopsError:
        raise
    except MALFORMED as error:
        raise BadValueError(f"its inputs or options do not fit together ({error})") from error


def _listed(labels: list[str]) -> str:
    more = f" and {len(labels) - _MAX_LABELS} more" if len(labels) > _MAX_LABELS else ""
    return f"node{'s' * (len(labels) > 1)} {', '.join(labels[:_MAX_LABELS])}{more}"


def constant(value: Any, what: str) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise BadValueError(f"its {what} must be constant")
    return value


def finish(first: Tensor | FloatInput, last: Any, path: Any) -> IntegerModel:
    """The model between its quantised ends."""
    start = first.tensor if isinstance(first, FloatInput) else first
    if isinstance(last, Real) and last.grid is not None:
        last = last.source
    if start is None or not isinstance(last, Tensor):
        raise BadValueError(
            f"The output of {path} is not quantised, and a circuit gives only integers. Quantise "
            f"the last layer too ({QUANTIZE_ALL}), or cut the model before it."
        )
    return IntegerModel.between(start, last)
