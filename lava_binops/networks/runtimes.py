"""Run a model in its own runtime, up to where its circuit stops, and compare the two."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lava_binops.errors import BackendError, BadValueError, BinopsError, MismatchWarning
from lava_binops.extras import require
from lava_binops.networks.ends import Port
from lava_binops.networks.graph import read_bytes
from lava_binops.networks.onnx import file as onnx_file
from lava_binops.networks.onnx import model as onnx_model
from lava_binops.networks.tensor import IntegerModel
from lava_binops.networks.tflite import file as tflite_file
from lava_binops.networks.tflite import model as tflite_model

_ARENA_BYTES = 2**27


class Comparison(NamedTuple):
    runtime: str
    inputs: int
    equal: int  #: the inputs for which every output is the same
    first: str  #: where the two first differ, or nothing

    def __str__(self) -> str:
        verdict = f"The circuit equals {self.runtime} on {self.equal} of {self.inputs} inputs."
        return f"{verdict} {self.first}".strip()


class ModelRuntime:
    """onnxruntime or tflite-micro, as installed, with its default options."""

    def __init__(self, path: Path) -> None:
        self._path, self._data = path, read_bytes(path)
        self._is_tflite = self._data[4:8] == b"TFL3"
        self.name = "tflite-micro" if self._is_tflite else "onnxruntime"
        module = "tflite_micro.python.tflite_micro.runtime" if self._is_tflite else "onnxruntime"
        self._module = require(module, self.name, "Checking a model against its runtime")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MismatchWarning)  # the circuit's own import gives those
            self._model: IntegerModel = (tflite_model if self._is_tflite else onnx_model).read(path)

    def compare(self, inputs: Sequence[np.ndarray], values: Any) -> Comparison:
        """`inputs` has a batch of integers or reals for each port, and `values` is from `run`."""
        try:
            theirs = (self._tflite if self._is_tflite else self._onnx)(inputs)
        except BinopsError:
            raise
        except Exception as error:  # each runtime has errors of its own
            raise BackendError(f"{self.name} could not run {self._path}: {error}") from error
        ours, ports = values if isinstance(values, tuple) else (values,), self._model.outputs
        wrong, first = np.zeros(len(inputs[0]), bool), []
        for number, (port, own, results) in enumerate(
            zip(ports, ours, zip(*theirs, strict=True), strict=False)
        ):
            expected = np.reshape(results, own.shape)
            differs = _differs(port, own, expected)
            wrong |= differs.reshape(len(differs), -1).any(axis=1)
            for item, *index in np.argwhere(differs)[:1].tolist():
                got = port.end.dequantize(own) if expected.dtype.kind == "f" else own
                place = f"output {number + 1}, " * (len(ports) > 1) + f"index {index}"
                pair = f"{got[(item, *index)]!s}, and {self.name} {expected[(item, *index)]!s}"
                first.append(
                    (
                        item,
                        f"They first differ on input {item}, at {place}: the circuit gives {pair}.",
                    )
                )
        return Comparison(
            self.name, len(wrong), int((~wrong).sum()), min(first, default=(0, ""))[1]
        )

    def _onnx(self, inputs: Sequence[np.ndarray]) -> list[list[np.ndarray]]:
        onnx, declared = (
            require("onnx", "onnx", "Reading an ONNX model"),
            onnx_file.parse(self._path),
        )
        model, names = onnx.load(self._path), [port.key for port in self._model.outputs]
        if not set(names) <= set(declared.outputs):
            del model.graph.output[:]
            model.graph.output.extend(onnx.ValueInfoProto(name=name) for name in names)
        options = self._module.SessionOptions()
        options.log_severity_level = 4
        session = self._module.InferenceSession(model.SerializeToString(), options)
        feeds = self._feeds(inputs, [(x.shape, x.dtype) for x in declared.inputs.values()])
        return [session.run(names, dict(zip(declared.inputs, item, strict=True))) for item in feeds]

    def _tflite(self, inputs: Sequence[np.ndarray]) -> list[list[np.ndarray]]:
        data, keys = bytearray(self._data), [port.key for port in self._model.outputs]
        schema, file = (
            require("tflite", "tflite", "Reading a TFLite model"),
            tflite_file.parse(self._path),
        )
        outputs = schema.Model.GetRootAs(data, 0).Subgraphs(0).OutputsAsNumpy()
        outputs[:] = np.resize(np.array(keys), len(outputs))  # this writes into `data`
        interpreter = self._module.Interpreter.from_bytes(bytes(data), arena_size=_ARENA_BYTES)
        tensors, results = [file.tensors[key] for key in file.inputs], []
        for item in self._feeds(inputs, [(np.abs(x.shape), x.dtype) for x in tensors]):
            for number, x in enumerate(item):
                interpreter.set_input(x, number)
            interpreter.invoke()
            results.append([interpreter.get_output(n).copy() for n in range(len(keys))])
        return results

    def _feeds(self, inputs: Sequence[np.ndarray], declared: list[tuple[Any, str]]) -> Any:
        """Each item, as the model takes it."""
        batches = []
        for port, given, (shape, dtype) in zip(self._model.inputs, inputs, declared, strict=True):
            if dtype == "float32" and given.dtype.kind != "f":
                if port.end.steps:
                    raise BadValueError(
                        f"{self._path} does float work before it quantises, so its runtime needs "
                        "real inputs. Pass those, with --quantize."
                    )
                given = port.end.dequantize(given)
            elif dtype != "float32" and given.dtype.kind == "f":
                given = port.end.quantize(given)
            batches.append(given.astype(dtype).reshape(-1, *shape))
        return zip(*batches, strict=True)


def _differs(port: Port, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    if theirs.dtype.kind != "f":
        return ours != theirs
    # A runtime only approximates a function such as tanh, which the circuit leaves to the host.
    slack = 1e-5 * (port.end.table is not None)
    return ~np.isclose(
        port.end.dequantize(ours), theirs, rtol=slack, atol=slack / 10, equal_nan=True
    )
