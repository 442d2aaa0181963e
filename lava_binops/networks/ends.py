"""Where a model's floats meet a circuit's integers."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks.quantization import Quantization

ARITHMETIC: dict[str, np.ufunc] = {
    ufunc.__name__: ufunc for ufunc in (np.add, np.subtract, np.multiply, np.divide)
}

#: The name of one of `ARITHMETIC`, and its constant operand.
FloatStep = tuple[str, np.ndarray]


class End(NamedTuple):
    """An input or an output of a model, with any float work that the circuit leaves to the host."""

    quantization: Quantization
    steps: tuple[FloatStep, ...] = ()  #: of an input, before it is quantised
    #: Of an output that is not only dequantised: its float for each integer, along a first axis.
    table: np.ndarray | None = None

    @property
    def is_plain(self) -> bool:
        return not self.steps and self.table is None

    def quantize(self, reals: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            reals = np.asarray(reals, np.float32)
            for name, constant in self.steps:
                reals = ARITHMETIC[name](_broadcasting(reals, constant.shape), constant)
        if np.isnan(reals).any():
            raise BadValueError("quantize: the model's first steps turn one of these into NaN.")
        return self.quantization.quantize(reals)

    def dequantize(self, values: Any) -> np.ndarray:
        if self.table is None:
            return self.quantization.dequantize(values)
        levels = _broadcasting(np.asarray(values, np.int64), self.table.shape[1:])
        places = np.indices(self.table.shape[1:], sparse=True)
        return self.table[(levels - self.quantization.low, *places)]


class Port(NamedTuple):
    key: Hashable  #: of its tensor in the file
    shape: tuple[int, ...]  #: without the batch axis
    end: End


def _broadcasting(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if values.shape[max(values.ndim - len(shape), 0) :] != shape:
        raise BadValueError(
            f"The model needs the shape {shape}, or a batch of those, but got {values.shape}."
        )
    return values
