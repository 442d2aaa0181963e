"""Read an ONNX model into one integer function."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from lava_binops.errors import BadValueError
from lava_binops.networks import graph
from lava_binops.networks.graph import ModelNode
from lava_binops.networks.onnx import arithmetic, products, qlinear, shapes
from lava_binops.networks.onnx.file import OnnxFile, parse
from lava_binops.networks.quantization import Quantization
from lava_binops.networks.reals import FloatInput
from lava_binops.networks.tensor import IntegerModel, Tensor

READERS = arithmetic.READERS | products.READERS | shapes.READERS | qlinear.READERS

_SOFTMAXES = ("Softmax", "LogSoftmax", "QLinearSoftmax")
_AFTER_SOFTMAX = (
    *("QuantizeLinear", "DequantizeLinear", "Identity", "Cast", "Reshape", "Flatten", "Squeeze"),
    *("ArgMax", "ArrayFeatureExtractor", "ZipMap"),
)

_HOW_TO_QUANTIZE = """\
{path} {fault}. Quantise the float model first, given an array of typical `samples`:

    from onnxruntime.quantization import CalibrationDataReader, QuantType, quantize_static

    class Samples(CalibrationDataReader):
        feeds = iter([{{{input!r}: x[None].astype("float32")}} for x in samples])
        def get_next(self):
            return next(self.feeds, None)

    quantize_static({source!r}, "int8.onnx", Samples(), activation_type=QuantType.QUInt8)"""


def read(path: Any) -> IntegerModel:
    file = parse(path)
    _require_quantized(file, path)
    ends = {
        graph.before_softmax(file.nodes, key, _SOFTMAXES, _AFTER_SOFTMAX) for key in file.outputs
    }
    output = graph.only(ends, "output", path)
    nodes = graph.needed(_with_lifts(file.nodes), output)

    first: Tensor | FloatInput
    if file.dtype == "float32":
        first = FloatInput(file.shape)
    else:
        first = Tensor.input(file.shape, Quantization(1.0, 0, file.dtype))
    values = {**file.constants, file.input: first.real if isinstance(first, FloatInput) else first}
    graph.walk(nodes, values, READERS, path)
    if isinstance(first, Tensor):
        first = replace(first, quantization=_as_first_read(file, nodes, values))
    return graph.finish(first, values.get(output), path)


def _require_quantized(file: OnnxFile, path: Any) -> None:
    kinds, source = {node.kind for node in file.nodes}, "float.onnx"
    if any(kind.startswith("DynamicQuantize") for kind in kinds):
        fault = "is quantised dynamically, but a circuit needs scales that are fixed"
    elif file.dtype not in ("float32", "int8", "uint8"):
        fault = f"takes {file.dtype}, but a circuit needs a model of 8-bit integers"
    elif file.dtype == "float32" and "QuantizeLinear" not in kinds:
        fault, source = "is a float model, but a circuit needs 8-bit integers", str(path)
    else:
        return
    raise BadValueError(
        _HOW_TO_QUANTIZE.format(path=path, fault=fault, input=file.input, source=source)
    )


def _with_lifts(nodes: list[ModelNode]) -> list[ModelNode]:
    """Mark the activations that onnxruntime on x86 turns into uint8: those that one node reads."""
    readers: dict[Hashable, list[ModelNode]] = defaultdict(list)
    for node in nodes:
        for key in node.inputs:
            readers[key].append(node)
    lifted = set()
    for node in nodes:
        following = [reader for key in node.outputs for reader in readers[key]]
        pair = [step.kind for step in (node, *following)] == ["QuantizeLinear", "DequantizeLinear"]
        if pair and sum(len(readers[key]) for key in following[0].outputs) <= 1:
            lifted |= {node.outputs, following[0].outputs}
    return [
        node._replace(options=node.options | {"lift": 128}) if node.outputs in lifted else node
        for node in nodes
    ]


def _as_first_read(
    file: OnnxFile, nodes: list[ModelNode], values: dict[Hashable, Any]
) -> Quantization:
    """An integer input has no scale of its own. Take the first that the model gives it."""
    for node in nodes:
        if node.kind == "DequantizeLinear" or node.kind in qlinear.READERS:
            for at, key in enumerate(node.inputs):
                if isinstance(values.get(key), Tensor):
                    scale, zero_point = map(values.get, (*node.inputs, None)[at + 1 : at + 3])
                    return arithmetic.grid_of(scale, zero_point, file.dtype).quantization
    return Quantization(1.0, 0, file.dtype)
