"""Parse an ONNX file into nodes and NumPy arrays."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lava_binops.errors import BadValueError, BinopsError
from lava_binops.extras import require
from lava_binops.networks.graph import ModelNode, read_bytes
from lava_binops.networks.tensor import Shape

_DOMAINS = ("", "ai.onnx", "ai.onnx.ml", "com.microsoft")
_TYPE_OPTIONS = ("to", "output_dtype")


class OnnxFile(NamedTuple):
    nodes: list[ModelNode]
    constants: dict[Hashable, np.ndarray]
    inputs: dict[str, "OnnxInput"]
    outputs: list[str]


class OnnxInput(NamedTuple):
    shape: Shape
    dtype: str
    open_batch: bool


def parse(path: Any) -> OnnxFile:
    onnx = require("onnx", "onnx", "Reading an ONNX model")
    data = read_bytes(path)
    try:
        model = onnx.load_model_from_string(data)
        if not model.graph.node or not model.opset_import:
            raise ValueError("no graph")
        return _OnnxParser(onnx, path).file(model)
    except BinopsError:
        raise
    except Exception as error:  # protobuf and onnx raise many kinds
        advice = "Use from_tflite." if data[4:8] == b"TFL3" else "Export or download it again."
        raise BadValueError(f"{path} is not an ONNX model, or is incomplete. {advice}") from error


class _OnnxParser:
    def __init__(self, onnx: Any, path: Any) -> None:
        self._onnx, self._path = onnx, path

    def file(self, model: Any) -> OnnxFile:
        """Every node also gets the options "opset" and "open_batch", which are the model's."""
        graph = model.graph
        constants = {tensor.name: self._array(tensor) for tensor in graph.initializer}
        inputs = {x.name: self._input(x) for x in graph.input if x.name not in constants}
        common = {
            "opset": max(
                (x.version for x in model.opset_import if x.domain in _DOMAINS[:2]), default=1
            ),
            "open_batch": any(x.open_batch for x in inputs.values()),
        }
        nodes = [self._node(index, node, common) for index, node in enumerate(graph.node)]
        return OnnxFile(nodes, constants, inputs, [value.name for value in graph.output])

    def _input(self, value: Any) -> OnnxInput:
        name, declared = value.name, value.type.tensor_type
        lengths = [axis.dim_value for axis in declared.shape.dim]
        if not lengths or min(lengths[1:], default=lengths[0]) < 1:
            raise BadValueError(
                f"The input {name!r} of {self._path} has no fixed shape. Export the model with a "
                "fixed length for every axis but the first, the batch axis."
            )
        return OnnxInput(
            (max(lengths[0], 1), *lengths[1:]), self._dtype(declared.elem_type), lengths[0] < 1
        )

    def _node(self, index: int, node: Any, common: dict[str, Any]) -> ModelNode:
        options = {option.name: self._option(option) for option in node.attribute} | common
        for name in _TYPE_OPTIONS:
            if code := options.pop(name, 0):
                options[name] = self._dtype(code)
        return ModelNode(
            node.op_type if node.domain in _DOMAINS else f"{node.domain}.{node.op_type}",
            repr(node.name) if node.name else str(index),
            tuple(name or None for name in node.input),
            tuple(name for name in node.output if name),
            options,
        )

    def _option(self, option: Any) -> Any:
        value = self._onnx.helper.get_attribute_value(option)
        if isinstance(value, self._onnx.TensorProto):
            return self._array(value)
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    def _dtype(self, code: int) -> str:
        return str(self._onnx.helper.tensor_dtype_to_np_dtype(code).name)

    def _array(self, tensor: Any) -> np.ndarray:
        if tensor.data_location == tensor.EXTERNAL:
            tensor.raw_data = self._external(
                {item.key: item.value for item in tensor.external_data}
            )
            tensor.data_location = tensor.DEFAULT
        return np.asarray(self._onnx.numpy_helper.to_array(tensor))

    def _external(self, place: dict[str, str]) -> bytes:
        """Read weights that are kept in another file, which a model must not choose freely."""
        folder = Path(self._path).absolute().parent.resolve()
        file = (folder / place["location"]).resolve()
        kept = f"{self._path} keeps weights in {place['location']!r}, which is"
        if not file.is_relative_to(folder):
            raise BadValueError(f"{kept} outside its folder. Save the model and its data together.")
        size, start = file.stat().st_size if file.is_file() else -1, int(place.get("offset", 0))
        length = int(place.get("length", 0)) or size - start
        if not 0 <= start <= start + length <= size:
            raise BadValueError(f"{kept} missing or incomplete. Put that file beside the model.")
        with file.open("rb") as stream:
            stream.seek(start)
            return stream.read(length)
