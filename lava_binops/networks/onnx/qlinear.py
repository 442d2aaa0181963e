"""The QOperator form: each node dequantises its inputs, does a float operator, and quantises."""

from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks.graph import ModelNode, Reader
from lava_binops.networks.onnx import arithmetic, products, shapes
from lava_binops.networks.onnx.arithmetic import grid_of
from lava_binops.networks.reals import rearrange
from lava_binops.networks.tensor import Tensor

_FLOAT = arithmetic.READERS | products.READERS | shapes.READERS


def _dequantized(node: ModelNode, inputs: tuple[Any, ...], axis: int = 0) -> list[Any]:
    """Read triples of a value, its scale and its zero point."""
    node = node._replace(options={"axis": axis})
    return [arithmetic.dequantize(node, *inputs[at : at + 3]) for at in range(0, len(inputs), 3)]


def _quantized(
    node: ModelNode, kind: str, inputs: list[Any], scale: Any, zero_point: Any = None
) -> Any:
    if scale is None:
        raise BadValueError("its output is not quantised")
    dtype = next(value.grid.quantization.dtype for value in inputs if hasattr(value, "grid"))
    return _FLOAT[kind](node, *inputs).quantized(grid_of(scale, zero_point, dtype))


def _with_bias(node: ModelNode, inputs: list[Any], bias: Any) -> list[Any]:
    """An int32 bias has the scale of the products."""
    if bias is None:
        return inputs
    x, weights = inputs
    if node.kind == "QGemm" and not node.options.get("transB"):
        weights = rearrange(np.transpose, weights)
    scale = np.float32(node.options.get("alpha", 1)) * x.grid.scale * weights.row_scales()
    bias, scale = np.broadcast_arrays(bias, scale)
    return inputs + _dequantized(node, (bias, scale.reshape(-1, scale.shape[-1])[0]), -1)


def _convolution(node: ModelNode, *inputs: Any) -> Tensor:
    operands = _with_bias(node, _dequantized(node, inputs[:6]), (*inputs, None)[8])
    return _quantized(node, "Conv", operands, *inputs[6:8])


def _gemm(node: ModelNode, *inputs: Any) -> Tensor:
    bias, scale, zero_point = (*inputs, None, None, None)[6:9]
    operands = _dequantized(node, inputs[:6], 0 if node.options.get("transB") else 1)
    return _quantized(node, "Gemm", _with_bias(node, operands, bias), scale, zero_point)


def _of_two(kind: str) -> Reader:
    return lambda node, *inputs: _quantized(
        node, kind, _dequantized(node, inputs[:6], -1), *inputs[6:]
    )


def _of_one(kind: str) -> Reader:
    def read(node: ModelNode, x: Tensor, *inputs: Any) -> Tensor:
        last = node.options.get("channels_last")
        inward = (0, len(x.shape) - 1, *range(1, len(x.shape) - 1))
        if last:
            x = rearrange(lambda x: np.transpose(x, inward), x)
        y = _quantized(node, kind, _dequantized(node, (x, *inputs[:2])), *inputs[2:])
        return rearrange(lambda y: np.transpose(y, np.argsort(inward).tolist()), y) if last else y

    return read


READERS: dict[str, Reader] = {
    "QLinearConv": _convolution,
    "QGemm": _gemm,
    "QLinearConcat": lambda node, scale, zero_point, *inputs: _quantized(
        node, "Concat", _dequantized(node, inputs), scale, zero_point
    ),
    **{f"QLinear{kind}": _of_two(kind) for kind in ("MatMul", "Add", "Mul")},
    **{
        f"QLinear{kind}": _of_one(kind)
        for kind in ("AveragePool", "GlobalAveragePool", "LeakyRelu", "Sigmoid")
    },
}
