"""Parse a TFLite file into nodes and NumPy arrays."""

import struct
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.extras import require
from lava_binops.networks.graph import MALFORMED, ModelNode, read_bytes
from lava_binops.networks.quantization import Quantization, QuantizedArray
from lava_binops.networks.reals import Grid
from lava_binops.networks.tensor import Shape

_OPTIONS = (
    *("Padding", "StrideH", "StrideW", "DilationHFactor", "DilationWFactor"),
    *("FilterHeight", "FilterWidth", "FusedActivationFunction", "WeightsFormat"),
    *("Alpha", "Axis", "KeepDims", "Mode", "Approximate", "SqueezeDimsAsNumpy", "AlignCorners"),
    *("BeginMask", "EndMask", "EllipsisMask", "NewAxisMask", "ShrinkAxisMask", "Offset"),
)
_NUMBERS = ("float32", "int8", "uint8", "int16", "int32", "int64")
_RESHAPES = ("RESHAPE", "SQUEEZE", "EXPAND_DIMS")


class Declared(NamedTuple):
    """What the file says of a tensor."""

    shape: Shape  #: -1 marks a length that depends on the batch
    dtype: str
    scale: np.ndarray
    zero_point: np.ndarray

    @property
    def fixes_shape(self) -> bool:
        """Whether the number of elements is enough to tell the whole shape."""
        return self.shape.count(-1) <= 1

    @property
    def grid(self) -> Grid:
        if self.dtype == "float32":
            raise BadValueError("it is not quantised")
        if self.dtype in ("int8", "uint8") and len(self.scale) != 1:
            raise BadValueError("an activation must have one scale for all of its channels")
        scale, zero_point = float(self.scale.sum()), int(self.zero_point.sum())
        return Grid.of(Quantization(scale, zero_point, self.dtype, "away"))


class TfliteFile(NamedTuple):
    nodes: list[ModelNode]  #: the option "result" is what the file declares of the first output
    tensors: list[Declared]
    constants: dict[Hashable, np.ndarray | QuantizedArray]
    inputs: list[int]
    outputs: list[int]


def parse(path: Any) -> TfliteFile:
    schema = require("tflite", "tflite", "Reading a TFLite model")
    data = read_bytes(path)
    try:
        if data[4:8] != b"TFL3":
            raise ValueError("no identifier")
        return _TfliteParser(schema, data).file()
    except (*MALFORMED, struct.error) as error:
        raise BadValueError(
            f"{path} is not a TFLite model, or is incomplete. Convert or download it again."
        ) from error


class _TfliteParser:
    def __init__(self, schema: Any, data: bytes) -> None:
        self._schema, self._data = schema, data
        self._model = schema.Model.GetRootAs(data, 0)

    def file(self) -> TfliteFile:
        graph = self._model.Subgraphs(0)
        tensors = self._each(graph, "Tensors")
        declared = [self._declared(tensor) for tensor in tensors]
        buffers = [self._bytes(buffer) for buffer in self._each(self._model, "Buffers")]
        constants: dict[Hashable, np.ndarray | QuantizedArray] = {
            index: self._constant(tensor, declared[index], buffers[tensor.Buffer()])
            for index, tensor in enumerate(tensors)
            if buffers[tensor.Buffer()] and not tensor.Sparsity()
        }
        kinds = [self._kind(code) for code in self._each(self._model, "OperatorCodes")]
        nodes = [
            self._node(index, operator, kinds[operator.OpcodeIndex()], declared)
            for index, operator in enumerate(self._each(graph, "Operators"))
        ]
        inputs, outputs = (self._vector(graph, name).tolist() for name in ("Inputs", "Outputs"))
        if not all(0 <= index < len(tensors) for index in inputs + outputs):
            raise IndexError("no such tensor")
        return TfliteFile(nodes, declared, constants, inputs, outputs)

    def _each(self, table: Any, name: str) -> list[Any]:
        count = getattr(table, f"{name}Length")()
        if 4 * count > len(self._data):
            raise IndexError("a list is longer than the file")
        return [getattr(table, name)(index) for index in range(count)]

    def _vector(self, table: Any, name: str) -> np.ndarray:
        if table is None or not getattr(table, f"{name}Length")():
            return np.zeros(0, np.int64)
        return np.asarray(getattr(table, f"{name}AsNumpy")())

    def _name(self, enumeration: str, code: int) -> str:
        names = {
            value: name
            for name, value in vars(getattr(self._schema, enumeration)).items()
            if isinstance(value, int) and not name.startswith("_")
        }
        return names.get(code, f"number {code}")

    def _declared(self, tensor: Any) -> Declared:
        shapes = (self._vector(tensor, name).tolist() for name in ("ShapeSignature", "Shape"))
        return Declared(
            tuple(next(filter(None, shapes), [])),
            self._name("TensorType", tensor.Type()).lower(),
            self._vector(tensor.Quantization(), "Scale"),
            self._vector(tensor.Quantization(), "ZeroPoint"),
        )

    def _bytes(self, buffer: Any) -> memoryview:
        if buffer.Offset() > 1:  # the data follows the flatbuffer
            return memoryview(self._data)[buffer.Offset() : buffer.Offset() + buffer.Size()]
        return self._vector(buffer, "Data").data

    def _constant(self, tensor: Any, declared: Declared, data: memoryview) -> Any:
        if declared.dtype not in _NUMBERS:
            return None
        values = np.frombuffer(data, declared.dtype).reshape(declared.shape)
        if not len(declared.scale) or declared.dtype == "float32":
            return values
        # Converters give the bias of a depthwise layer the axis of its weights.
        axis = min(tensor.Quantization().QuantizedDimension(), values.ndim - 1)
        zero_point = declared.zero_point if len(declared.zero_point) else 0
        return QuantizedArray.along(axis, values, declared.scale, zero_point)

    def _kind(self, code: Any) -> str:
        # A file may fill either of two fields, and the schema's own reader trusts only the older.
        newer = code._tab.Offset(10)
        number = struct.unpack_from("<i", self._data, code._tab.Pos + newer)[0] if newer else 0
        kind = self._name("BuiltinOperator", max(number, code.DeprecatedBuiltinCode()))
        return (code.CustomCode() or b"").decode() if kind == "CUSTOM" else kind

    def _node(self, index: int, operator: Any, kind: str, declared: list[Declared]) -> ModelNode:
        inputs, outputs = (self._vector(operator, name).tolist() for name in ("Inputs", "Outputs"))
        options = {"result": declared[outputs[0]]} if outputs else {}
        reader = getattr(
            self._schema, self._name("BuiltinOptions", operator.BuiltinOptionsType()), None
        )
        if reader and (table := operator.BuiltinOptions()):
            fields = reader()
            fields.Init(table.Bytes, table.Pos)
            options |= {name: getattr(fields, name)() for name in _OPTIONS if hasattr(fields, name)}
        # Whatever computes a new shape is not needed if the file declares that shape.
        kept = inputs[:1] if kind in _RESHAPES and options["result"].fixes_shape else inputs
        return ModelNode(
            kind,
            str(index),
            tuple(None if key < 0 else key for key in kept),
            tuple(outputs),
            options,
        )
