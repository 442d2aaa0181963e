"""A quantised ONNX or TFLite model as a Process."""

import os
from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

from lava_binops.arguments import choice, integers, locator
from lava_binops.compiler import compile_function
from lava_binops.compiler.trace import DESIGNS
from lava_binops.compiler.types import Range
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.fixed_point import finite_floats
from lava_binops.networks.ends import End
from lava_binops.networks.limits import refusing_too_large
from lava_binops.networks.onnx.model import read as read_onnx
from lava_binops.networks.tensor import IntegerModel
from lava_binops.networks.tflite.model import read as read_tflite
from lava_binops.proc.function import Function
from lava_binops.words import first_outside

from lava.magma.core.process.process import LogConfig


class Network(Function):
    """The operator that `from_onnx` and `from_tflite` return.

    Its words are the model's own 8-bit integers, in the model's layout, without the batch axis.

    Attributes
    ----------
    weights : int
        The number of weights in the model's convolutions and dense layers.
    """

    def __init__(
        self,
        model: IntegerModel,
        design: str,
        fold: bool,
        *,
        interval: int | None = None,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        types = [
            Range(x.end.quantization.low, x.end.quantization.high, x.shape) for x in model.inputs
        ]
        choice(design, "Network: design", DESIGNS)
        with refusing_too_large(model.sizes, fold):
            built = compile_function(
                model.function, types, design=design, fold=fold, interval=interval, name="Network"
            )
        super().__init__(*built, name=name, log_config=log_config)
        self.weights = sum(size.weights for size in model.sizes.values())
        self._inputs, self._outputs = (
            [x.end for x in own] for own in (model.inputs, model.outputs)
        )

    def quantize(self, floats: ArrayLike, *more: ArrayLike) -> Any:
        """Turn real inputs into the model's integers, as its runtime does.

        That rounds, and it clips a value that lies outside the range of the integers. Any scaling
        that the model does before its quantiser is done here too. For a model with several inputs,
        pass one array for each, and get a tuple.
        """
        results = []
        for end, given in _paired("quantize", self._inputs, (floats, *more)):
            reals = finite_floats(given, "quantize: floats")
            results.append(end.quantize(reals).astype(end.quantization.checked().dtype))
        return tuple(results) if len(results) > 1 else results[0]

    def dequantize(self, values: Any, *more: ArrayLike) -> Any:
        """Turn the model's integer outputs into the float32 numbers that they stand for.

        Any function that the model applies to them after its last quantiser is applied here too.
        For a model with several outputs, pass the tuple that `run` gave, and get a tuple.
        """
        several, results = len(self._outputs) > 1 and isinstance(values, tuple), []
        for end, given in _paired(
            "dequantize", self._outputs, values if several else (values, *more)
        ):
            quantization, exact = end.quantization.checked(), integers(given, "dequantize: values")
            if (index := first_outside(exact, quantization.low, quantization.high)) is not None:
                raise BadValueError(
                    f"{locator('dequantize: values', exact.shape)(index)} is {exact.flat[index]}, "
                    f"but this model's outputs run from {quantization.low} to {quantization.high}. "
                    "Pass the values that run gave."
                )
            results.append(end.dequantize(exact))
        return tuple(results) if len(results) > 1 else results[0]


def _paired(caller: str, ends: list[End], arrays: tuple[Any, ...]) -> Iterator[tuple[End, Any]]:
    if len(arrays) != len(ends):
        raise BadTypeError(
            f"{caller} got {len(arrays)} arrays. Pass {len(ends)}, one for each port."
        )
    return zip(ends, arrays, strict=True)


def from_onnx(
    model: str | os.PathLike[str],
    *,
    design: str = "serial",
    fold: bool = True,
    interval: int | None = None,
    name: str | None = None,
    log_config: LogConfig | None = None,
) -> Network:
    """Turn a quantised ONNX model into a spiking circuit that gives onnxruntime's integers.

    The model may be in the QDQ or the QOperator form. The circuit stops before a final Softmax.

    Parameters
    ----------
    model : str or path
        The ``.onnx`` file.
    design : {"serial", "parallel", "compact", "membrane"}
        How the products with weights are built: with few neurons, in the fewest ticks, with
        the fewest synapses, or for the least energy.
    fold : bool
        Let one set of neurons serve every position of a convolution or a pool, one after another.
    interval : int, optional
        In the membrane design, fold no further than lets an input come every so many ticks. A
        shorter interval takes more chip cores. By default the compiler chooses.
    name : str, optional
        As for any Lava Process.
    log_config : LogConfig, optional
        As for any Lava Process.

    Returns
    -------
    Operator
        It takes and gives the model's own integers, without the batch axis. Its
        ``quantize(floats)`` and ``dequantize(values)`` convert at the two ends.

    Examples
    --------
    This model has one dense layer, which halves the sum of two inputs.

    >>> import tempfile, onnx
    >>> from lava_binops import run
    >>> from lava_binops.proc.network import from_onnx
    >>> model = onnx.parser.parse_model('''
    ...     <ir_version: 8, opset_import: ["": 17]>
    ...     mean (int8[N, 2] x) => (int8[N, 1] y)
    ...     <int8[2, 1] w = {1, 1}, float tenth = {0.1}, float half = {0.5}, int8 zero = {0}>
    ...     {y = QLinearMatMul(x, tenth, zero, w, half, zero, tenth, zero)}''')
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     onnx.save(model, f"{folder}/mean.onnx")
    ...     network = from_onnx(f"{folder}/mean.onnx")
    >>> values = run(network, network.quantize([1.2, 3.8])).values
    >>> values, network.dequantize(values)
    (array([25]), array([2.5], dtype=float32))
    """
    return Network(
        read_onnx(model), design, fold, interval=interval, name=name, log_config=log_config
    )


def from_tflite(
    model: str | os.PathLike[str],
    *,
    design: str = "serial",
    fold: bool = True,
    interval: int | None = None,
    name: str | None = None,
    log_config: LogConfig | None = None,
) -> Network:
    """Turn a quantised TFLite model into a spiking circuit that gives tflite-micro's integers.

    The circuit stops before a final Softmax.

    Parameters
    ----------
    model : str or path
        The ``.tflite`` file.
    design : {"serial", "parallel", "compact", "membrane"}
        How the products with weights are built, as for `from_onnx`.
    fold : bool
        Let one set of neurons serve every position of a convolution or a pool.
    interval : int, optional
        In the membrane design, fold no further than lets an input come every so many ticks. A
        shorter interval takes more chip cores. By default the compiler chooses.
    name : str, optional
        As for any Lava Process.
    log_config : LogConfig, optional
        As for any Lava Process.

    Returns
    -------
    Operator
        It takes and gives the model's own integers, without the batch axis. Its
        ``quantize(floats)`` and ``dequantize(values)`` convert at the two ends.

    Examples
    --------
    This model, from a clone of lava-binops, has one dense layer that halves the sum of two inputs.

    >>> from lava_binops import run
    >>> from lava_binops.proc.network import from_tflite
    >>> network = from_tflite("tests/mean.tflite")
    >>> values = run(network, network.quantize([1.2, 3.8])).values
    >>> values, network.dequantize(values)
    (array([25]), array([2.5], dtype=float32))
    """
    return Network(
        read_tflite(model), design, fold, interval=interval, name=name, log_config=log_config
    )
