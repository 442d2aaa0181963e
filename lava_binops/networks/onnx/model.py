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

_ENDING = graph.Ending(
    softmaxes=("Softmax", "LogSoftmax", "QLinearSoftmax"),
    labels=("ArgMax", "ZipMap"),
    trailing=(
        *("QuantizeLinear", "DequantizeLinear", "Identity", "Cast", "Reshape", "Flatten"),
        *("Squeeze", "ArrayFeatureExtractor"),
    ),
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
    for name, declared in file.inputs.items():
        _require_quantized(file, name, declared.dtype, path)
    outputs = _ENDING.scores(file.nodes, file.outputs)
    nodes = graph.needed(_with_lifts(file.nodes), outputs)

    inputs: dict[Hashable, Tensor | FloatInput] = {
        name: FloatInput(shape)
        if dtype == "float32"
        else Tensor.input(shape, Quantization(1.0, 0, dtype))
        for name, (shape, dtype, _) in file.inputs.items()
    }
    values = file.constants | {key: getattr(x, "real", x) for key, x in inputs.items()}
    graph.walk(nodes, values, READERS, path)
    for key, x in inputs.items():
        if isinstance(x, Tensor):
            inputs[key] = replace(x, quantization=_as_first_read(x, key, nodes, values))
    return graph.finish(inputs, {key: values.get(key) for key in outputs}, path)


def _require_quantized(file: OnnxFile, name: str, dtype: str, path: Any) -> None:
    kinds, source = {node.kind for node in file.nodes}, "float.onnx"
    if any(kind.startswith("DynamicQuantize") for kind in kinds):
        fault = "is quantised dynamically, but a circuit needs scales that are fixed"
    elif dtype not in ("float32", "int8", "uint8"):
        fault = f"takes {dtype}, but a circuit needs a model of 8-bit integers"
    elif dtype == "float32" and "QuantizeLinear" not in kinds:
        fault, source = "is a float model, but a circuit needs 8-bit integers", str(path)
    else:
        return
    raise BadValueError(_HOW_TO_QUANTIZE.format(path=path, fault=fault, input=name, source=source))


def _with_lifts(nodes: list[ModelNode]) -> list[ModelNode]:
    """Mark the activations that onnxruntime on x86 turns into uint8: those that one node reads.

    Also mark each quantiser that only undoes such a pair, which onnxruntime merges with it.
    """
    readers: dict[Hashable, list[ModelNode]] = defaultdict(list)
    for node in nodes:
        for key in node.inputs:
            readers[key].append(node)
    lifted, merged = set(), set()
    for node in nodes:
        following = [reader for key in node.outputs for reader in readers[key]]
        pair = [step.kind for step in (node, *following)] == ["QuantizeLinear", "DequantizeLinear"]
        if pair and sum(len(readers[key]) for key in following[0].outputs) <= 1:
            lifted |= {node.outputs, following[0].outputs}
            merged |= {x.outputs for key in following[0].outputs for x in readers[key]}
    return [
        node._replace(
            options=node.options
            | {"lift": 128 * (node.outputs in lifted), "merged": node.outputs in merged}
        )
        for node in nodes
    ]


def _as_first_read(
    x: Tensor, key: Hashable, nodes: list[ModelNode], values: dict[Hashable, Any]
) -> Quantization:
    """An integer input has no scale of its own. Take the first that the model gives it."""
    assert x.quantization
    derived = {key}
    for node in nodes:
        for at, own in enumerate(node.inputs):
            if own in derived and (node.kind == "DequantizeLinear" or node.kind in qlinear.READERS):
                scale, zero_point = map(values.get, (*node.inputs, None)[at + 1 : at + 3])
                return arithmetic.grid_of(scale, zero_point, x.quantization.dtype).quantization
        if derived.intersection(node.inputs):
            derived.update(own for own in node.outputs if isinstance(values.get(own), Tensor))
    return x.quantization
