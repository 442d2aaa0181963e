"""The window that slides over an image, for a convolution or a pool."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lava_binops.compiler.operations.base import Operation
from lava_binops.compiler.spans import Span


@dataclass(frozen=True)
class Window(Operation):
    """The operands are a whole image. The results are what the window sees at each position.

    It has no `lower`, since a window is only timing, which `folding` works out.
    """

    image: tuple[int, int, int]  #: channels, height and width
    extent: tuple[int, int]
    stride: tuple[int, int]

    @property
    def positions(self) -> tuple[int, ...]:
        axes = zip(self.image[1:], self.extent, self.stride, strict=True)
        return tuple((length - extent) // stride + 1 for length, extent, stride in axes)

    def taps(self, image: np.ndarray) -> np.ndarray:
        """Arrange an image as (rows, columns, channels, window's height, window's width)."""
        views = sliding_window_view(image.reshape(self.image), (1, *self.extent))[:, :, :, 0]
        return np.moveaxis(views[:, :: self.stride[0], :: self.stride[1]], 0, 2)

    def meaning(self, *values: int) -> list[int]:
        return self.taps(np.array(values, object)).ravel().tolist()

    def bounds(self, *spans: Span) -> list[Span]:
        """One range for a whole channel, so that the same neurons suit every position."""
        area = len(spans) // self.image[0]
        hulls = [Span.around(spans[first : first + area]) for first in range(0, len(spans), area)]
        return [hulls[channel] for channel in self.taps(np.arange(len(spans)) // area).flat]
