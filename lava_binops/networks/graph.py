"""What both formats share: a list of nodes, walked from the input to the output."""

import os
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lava_binops.arguments import show
from lava_binops.errors import BadTypeError, BadValueError, BinopsError
from lava_binops.memory import require_memory
from lava_binops.networks import layers
from lava_binops.networks.ends import End, Port
from lava_binops.networks.reals import QUANTIZE_ALL, FloatInput, Real
from lava_binops.networks.tensor import IntegerModel, Layer, Shape, Tensor, require_shape, within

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


class Ending(NamedTuple):
    """The kinds of node at the end of a model that a circuit stops before."""

    softmaxes: Collection[str]
    labels: Collection[str]  #: that turn scores into a class, or into a dict
    trailing: Collection[str]  #: that may come between or after those

    def scores(self, nodes: Sequence[ModelNode], outputs: Sequence[Hashable]) -> list[Hashable]:
        """The tensors that the circuit gives. A label is left out if another has its scores."""
        ends = [self._before(nodes, key) for key in outputs]
        kept = {root for _, root, is_label in ends if not is_label}
        keys = [key for key, root, is_label in ends if not (is_label and root in kept)]
        return list(dict.fromkeys(keys))

    def _before(
        self, nodes: Sequence[ModelNode], output: Hashable
    ) -> tuple[Hashable, Hashable, bool]:
        """Where to stop, the tensor before all trailing nodes, and whether it gives a class."""
        end, key, is_label = output, output, False
        for node in reversed(nodes):
            if key in node.outputs and node.inputs:
                if node.kind in self.softmaxes:
                    return node.inputs[0], node.inputs[0], is_label
                if node.kind not in (*self.labels, *self.trailing):
                    break
                key = node.inputs[node.kind == "ArrayFeatureExtractor" and len(node.inputs) > 1]
                if node.kind in self.labels:
                    end, is_label = key, is_label or node.kind != "ZipMap"
        return end, key, is_label


def needed(nodes: Sequence[ModelNode], outputs: Collection[Hashable]) -> list[ModelNode]:
    wanted, kept = set(outputs), []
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


def finish(
    inputs: Mapping[Hashable, Tensor | FloatInput], outputs: Mapping[Hashable, Any], path: Any
) -> IntegerModel:
    """The model between its quantised ends."""
    if not inputs or not outputs:
        raise BadValueError(f"{path} lacks an input or an output. Export the whole model.")
    shapes = [(x.real if isinstance(x, FloatInput) else x).shape for x in inputs.values()]
    batched = all(len(shape) > 1 and shape[0] == 1 for shape in shapes)

    def unbatched(shape: Shape) -> Shape:
        return shape[1:] if batched and shape[:1] == (1,) else shape

    lasts, out_ports = [], []
    for key, last in outputs.items():
        tensor, table = _last_integers(last, path)
        assert tensor.quantization
        shape = unbatched(tensor.shape)
        if table is not None:
            table = table.reshape(len(table), *shape * (table.size > len(table)))
        lasts.append(tensor)
        out_ports.append(Port(key, shape, End(tensor.quantization, table=table)))

    firsts, in_ports = [], []
    for key, first in inputs.items():
        start, steps = (first.tensor, first.steps) if isinstance(first, FloatInput) else (first, ())
        if start is None or start.quantization is None:
            raise BadValueError(
                f"The input {key!r} of {path} reaches no output. Export the model without it."
            )
        shape = unbatched(start.shape)
        steps = tuple((name, x.reshape(shape) if x.ndim else x) for name, x in steps)
        firsts.append(start)
        in_ports.append(Port(key, shape, End(start.quantization, steps)))
    return IntegerModel.between(firsts, in_ports, lasts, out_ports)


def _last_integers(last: Any, path: Any) -> tuple[Tensor, np.ndarray | None]:
    """An output's integers, and if it is a function of them, its float for each that may come."""
    if isinstance(last, Tensor):
        return last, None
    if not isinstance(last, Real) or last.source is None or last.table is None:
        raise BadValueError(
            f"The output of {path} is not quantised, and a circuit gives only integers. Quantise "
            f"the last layer too ({QUANTIZE_ALL}), or cut the model before it."
        )
    if last.grid is not None:
        return last.source, None
    source, table, shape = last.source, last.table, last.shape
    assert source.quantization
    if table.size > len(table):
        require_shape((len(table), *shape))
        table = np.broadcast_to(table, (len(table), *shape))
    missing = source.low - source.quantization.low, source.quantization.high - source.high
    with within(source.step.layer):
        source = layers.rearrange(lambda x: np.broadcast_to(x, shape), source)
    return source, np.pad(table, [missing] + [(0, 0)] * len(shape), "edge")
