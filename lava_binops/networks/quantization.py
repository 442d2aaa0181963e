"""How a model's 8-bit integers stand for real numbers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lava_binops.errors import BadValueError


class Quantization(NamedTuple):
    """The integer q stands for ``scale * (q - zero_point)``."""

    scale: float
    zero_point: int
    dtype: str  #: "int8" or "uint8"
    ties: str = "even"  #: halves round to "even" in ONNX, and "away" from zero in TFLite

    @property
    def low(self) -> int:
        return int(np.iinfo(self.dtype).min)

    @property
    def high(self) -> int:
        return int(np.iinfo(self.dtype).max)

    def checked(self) -> "Quantization":
        """Return these parameters, if a layer can work with them."""
        if self.dtype not in ("int8", "uint8"):
            raise BadValueError(f"its activations are {self.dtype}, but must be int8 or uint8")
        if not 0 < self.scale < math.inf or not self.low <= self.zero_point <= self.high:
            raise BadValueError(
                f"its scale {self.scale:g} or its zero point {self.zero_point} is out of range"
            )
        return self

    def rounded(self, reals: ArrayLike) -> np.ndarray:
        """The nearest whole numbers, found in single precision as the runtimes do."""
        with np.errstate(over="ignore"):
            steps = np.asarray(reals, np.float32) / np.float32(self.scale)
        return (np.rint(steps) if self.ties == "even" else round_away(steps)) + self.zero_point

    def quantize(self, reals: ArrayLike) -> np.ndarray:
        return np.clip(self.rounded(reals), self.low, self.high).astype(np.int64)

    def dequantize(self, values: ArrayLike) -> np.ndarray:
        steps = np.asarray(values, np.int64) - self.zero_point
        return steps.astype(np.float32) * np.float32(self.scale)


class QuantizedArray(NamedTuple):
    """Quantised weights or biases. The three arrays have the same shape."""

    values: np.ndarray
    scale: np.ndarray
    zero_point: np.ndarray

    @classmethod
    def along(
        cls, axis: int, values: np.ndarray, scale: ArrayLike, zero_point: ArrayLike
    ) -> "QuantizedArray":
        """Spread one scale and zero point, or one for each index of `axis`, over `values`."""

        def spread(parameter: np.ndarray) -> np.ndarray:
            shape = [1] * values.ndim
            if parameter.size > 1:
                shape[axis] = -1
            return np.broadcast_to(parameter.reshape(shape), values.shape)

        return cls(
            values, spread(np.asarray(scale, np.float32)), spread(np.asarray(zero_point, np.int64))
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def steps(self) -> np.ndarray:
        """The values, counted from the zero point."""
        return np.asarray(self.values.astype(np.int64) - self.zero_point)

    @property
    def reals(self) -> np.ndarray:
        return np.asarray(self.steps.astype(np.float32) * self.scale)

    def row_scales(self) -> np.ndarray:
        """One scale for each index of the first axis: the output channels of a layer."""
        scales = self.scale.reshape(len(self.scale), -1)
        if (scales != scales[:, :1]).any() or not (np.isfinite(scales) & (scales >= 0)).all():
            raise BadValueError("its weights need one positive scale, or one for each channel")
        return scales[:, 0]


def round_away(reals: ArrayLike) -> np.ndarray:
    """Round to whole numbers, with halves away from zero."""
    exact = np.asarray(reals, np.float64)
    return np.trunc(exact + np.copysign(0.5, exact))
