"""Read a TFLite model into one integer function."""

from collections.abc import Hashable
from typing import Any

from lava_binops.errors import BadValueError, BinopsError
from lava_binops.networks import graph
from lava_binops.networks.graph import ModelNode, Reader
from lava_binops.networks.reals import FloatInput
from lava_binops.networks.tensor import IntegerModel, Tensor
from lava_binops.networks.tflite import arithmetic, products, shapes
from lava_binops.networks.tflite.file import TfliteFile, parse

_SOFTMAXES = ("SOFTMAX", "LOG_SOFTMAX")
_AFTER_SOFTMAX = ("QUANTIZE", "DEQUANTIZE", "RESHAPE", "SQUEEZE", "ARG_MAX")

_HOW_TO_QUANTIZE = """\
{path} computes in {dtype}, but a circuit needs 8-bit integers. Convert the Keras `model` again, \
given an array of typical `samples`:

    converter = tf.lite.TFLiteConverter.from_keras_model(model)
    converter.optimizations = [tf.lite.Optimize.DEFAULT]
    converter.representative_dataset = lambda: ([x[None].astype("float32")] for x in samples)
    converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
    open("int8.tflite", "wb").write(converter.convert())"""


def _as_declared(reader: Reader) -> Reader:
    """Each tensor has the shape and the scale that the file declares for it."""

    def read(node: ModelNode, *inputs: Any) -> Any:
        result, declared = reader(node, *inputs), node.options["result"]
        if not isinstance(result, Tensor):
            return result
        lengths = zip(result.shape, declared.shape, strict=True)
        if any(stated not in (length, -1) for length, stated in lengths):
            raise BadValueError(f"it gives shape {result.shape}, but declares {declared.shape}")
        return result.labelled(declared.grid.quantization)

    return read


READERS = {
    kind: _as_declared(reader)
    for kind, reader in (arithmetic.READERS | products.READERS | shapes.READERS).items()
}


def read(path: Any) -> IntegerModel:
    file = parse(path)
    ends = {
        graph.before_softmax(file.nodes, key, _SOFTMAXES, _AFTER_SOFTMAX) for key in file.outputs
    }
    start, output = graph.only(file.inputs, "input", path), graph.only(ends, "output", path)
    first = _input(file, path)
    values: dict[Hashable, Any] = dict(file.constants)
    values[start] = first.real if isinstance(first, FloatInput) else first
    graph.walk(graph.needed(file.nodes, output), values, READERS, path)
    return graph.finish(first, values.get(output), path)


def _input(file: TfliteFile, path: Any) -> Tensor | FloatInput:
    declared = file.tensors[file.inputs[0]]
    quantized = any(node.kind == "QUANTIZE" for node in file.nodes)
    if declared.dtype not in ("int8", "uint8") and not (declared.dtype == "float32" and quantized):
        raise BadValueError(_HOW_TO_QUANTIZE.format(path=path, dtype=declared.dtype))
    shape = tuple(1 if length == -1 else length for length in declared.shape)
    try:
        if -1 in declared.shape[1:]:
            raise BadValueError("every axis but the first, the batch axis, needs a fixed length")
        if declared.dtype == "float32":
            return FloatInput(shape)
        return Tensor.input(shape, declared.grid.quantization)
    except BinopsError as error:
        raise BadValueError(f"The input of {path} cannot be used: {error}.") from None
