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

_ENDING = graph.Ending(
    softmaxes=("SOFTMAX", "LOG_SOFTMAX"),
    labels=("ARG_MAX",),
    trailing=("QUANTIZE", "DEQUANTIZE", "RESHAPE", "SQUEEZE"),
)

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
    outputs = _ENDING.scores(file.nodes, file.outputs)
    inputs: dict[Hashable, Any] = {key: _input(file, key, path) for key in file.inputs}
    values = file.constants | {key: getattr(x, "real", x) for key, x in inputs.items()}
    graph.walk(graph.needed(file.nodes, outputs), values, READERS, path)
    return graph.finish(inputs, {key: values.get(key) for key in outputs}, path)


def _input(file: TfliteFile, key: int, path: Any) -> Tensor | FloatInput:
    declared = file.tensors[key]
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
