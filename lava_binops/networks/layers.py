"""Layers that gather many elements: products with weights, windows, and rearrangements.

Images have the axes (batch, channel, width) or (batch, channel, height, width).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lava_binops import ops
from lava_binops.errors import BadValueError
from lava_binops.networks.tensor import Computation, Shape, Size, Tensor, require_shape

Pads = Sequence[tuple[int, int]]


class SlidingWindow(NamedTuple):
    """Where a kernel or a pool reads an image. Each field has an entry for each spatial axis."""

    size: Sequence[int]
    stride: Sequence[int]
    dilation: Sequence[int]
    pads: Pads

    @property
    def reach(self) -> Shape:
        return tuple((n - 1) * gap + 1 for n, gap in zip(self.size, self.dilation, strict=True))

    def padded_to_same(self, shape: Shape) -> "SlidingWindow":
        """Pad so that the result is the image divided by the stride. The end gets any odd pixel."""
        totals = [
            max(0, (length - 1) // stride * stride + reach - length)
            for length, stride, reach in zip(shape[2:], self.stride, self.reach, strict=True)
        ]
        return self._replace(pads=[(total // 2, total - total // 2) for total in totals])

    def positions(self, shape: Shape) -> Shape:
        """The spatial shape of the result."""
        if len(self.size) not in (1, 2):
            raise BadValueError(f"its window is {len(self.size)}-D, but must be 1-D or 2-D")
        if min(*self.size, *self.stride, *self.dilation) < 1:
            raise BadValueError("its window has a size, stride or dilation below 1")
        axes = zip(shape[2:], self.pads, self.reach, self.stride, strict=True)
        return tuple((n + sum(pad) - reach) // stride + 1 for n, pad, reach, stride in axes)

    def pad(self, x: Tensor, value: int) -> Tensor:
        return pad(x, [(0, 0), (0, 0), *self.pads], value)

    def taps(self, padded: Any) -> Any:
        """What each cell of the window sees at every position, with the cells on a first axis."""
        seen = ops.taps(_planes(padded), _plane(self.reach), _plane(self.stride), "A pool")
        down, across = _plane(self.dilation)
        cells = seen[..., ::down, ::across].transpose(3, 4, 2, 0, 1)
        return cells.reshape(-1, *padded.shape[:2], *seen.shape[2 - len(self.size) : 2])

    def counts(self, shape: Shape) -> np.ndarray:
        """How many cells of the window lie inside the image, at each position."""
        require_shape(self.positions(shape))
        counts = self.taps(np.pad(np.ones(shape[2:], np.int64), self.pads)[None, None]).sum(axis=0)
        if not counts.all():
            raise BadValueError("one of its windows covers nothing but padding")
        return counts if np.ptp(counts) else counts.max()


def dense(x: Tensor, weights: np.ndarray) -> Tensor:
    """Multiply the last axis by a matrix with a row for each output."""
    if weights.ndim != 2 or weights.shape[1:] != x.shape[-1:]:
        raise BadValueError(f"its weights {weights.shape} do not fit its input {x.shape}")
    shape = (*x.shape[:-1], len(weights))

    def compute(vectors: Any) -> Any:
        """As a convolution over the vectors, so that folding lets them share one product."""
        image = vectors.reshape(-1, 1, x.shape[-1]).transpose(2, 1, 0)
        return ops.conv2d(image, weights[..., None, None]).transpose(2, 1, 0).reshape(shape)

    size = Size(weights.size, math.prod(x.shape), math.prod(shape))
    return _weighted(x, weights, Computation(compute, (x.step,), size), shape, (-1,))


def convolve(x: Tensor, kernels: np.ndarray, window: SlidingWindow) -> Tensor:
    """Convolve with kernels of shape (outputs, channels in a group, *size), padding with 0."""
    shape = (x.shape[0], len(kernels), *window.positions(x.shape))
    groups, left_over = divmod(x.shape[1], kernels.shape[1])
    if left_over or len(kernels) % groups:
        raise BadValueError(f"its kernels {kernels.shape} do not fit {x.shape[1]} channels")
    require_shape(shape)
    x = window.pad(x, 0)
    spread = np.zeros((*kernels.shape[:2], *window.reach), np.int64)
    spread[tuple(slice(None, None, gap) for gap in (1, 1, *window.dilation))] = kernels
    spread = spread.reshape(*spread.shape[:2], *_plane(window.reach))

    def compute(images: Any) -> Any:
        images = images.reshape(*x.shape[:2], *_plane(x.shape[2:]))
        stride = _plane(window.stride)
        results = [ops.conv2d(image, spread, stride=stride, groups=groups) for image in images]
        return np.stack(results).reshape(shape)

    taps = math.prod((*x.shape[:2], *shape[2:], *window.size))
    step = Computation(compute, (x.step,), Size(kernels.size, taps, math.prod(shape)))
    return _weighted(x, kernels, step, shape, (-1, *[1] * len(window.size)))


def _weighted(
    x: Tensor, weights: np.ndarray, step: Computation, shape: Shape, channels: Shape
) -> Tensor:
    rows = weights.reshape(len(weights), -1)
    ups, downs = (part(rows, 0).sum(axis=1).reshape(channels) for part in (np.maximum, np.minimum))
    low, high = ups * x.low + downs * x.high, ups * x.high + downs * x.low
    return Tensor(step, shape, low, high, (ups + downs) * x.offset)


def max_pool(x: Tensor, window: SlidingWindow) -> Tensor:
    def compute(images: Any) -> Any:
        if max(window.dilation) > 1:
            return window.taps(images).max(axis=0)
        size, stride = _plane(window.size), _plane(window.stride)
        return ops.max_pool(_planes(images), size, stride=stride).reshape(shape)

    shape = (*x.shape[:2], *window.positions(x.shape))
    window.counts(x.shape)
    pooled = window.pad(x, x.low).then(compute, shape=shape)
    if not x.step.rising:
        return pooled
    # Pooling first leaves fewer sums to round, and more time for each.
    sums = window.pad(replace(x, step=x.step.inputs[0]), x.offset).then(compute)
    step = Computation(x.step.compute, (sums.step,), rising=True, in_membrane=pooled.step)
    return replace(x, step=step, shape=shape)


def max_over(x: Tensor, axes: Shape, keep: bool) -> Tensor:
    return rearrange(lambda x: x.max(axis=axes, keepdims=keep), x)


def sum_pool(x: Tensor, window: SlidingWindow) -> Tensor:
    """The sum in each window, padding with 0."""
    if max(window.dilation) > 1:
        raise BadValueError("its window is dilated")
    shape = (*x.shape[:2], *window.positions(x.shape))
    size, stride = _plane(window.size), _plane(window.stride)
    padded = window.pad(x, 0)
    step = Computation(
        lambda x: _window_sums(_planes(x), size, stride).reshape(shape), (padded.step,)
    )
    return _summed(padded, step, shape, math.prod(size))


def sum_over(x: Tensor, axes: Shape, keep: bool) -> Tensor:
    shape = max_over(x, axes, keep).shape
    summed = sorted(axis % len(x.shape) for axis in axes)
    order = [axis for axis in range(len(x.shape)) if axis not in summed] + summed
    count, width = math.prod(x.shape) // math.prod(shape), x.shape[summed[-1]]
    size = count // width, width

    def compute(x: Any) -> Any:
        return _window_sums(x.transpose(order).reshape(-1, *size), size, size).reshape(shape)

    return _summed(x, Computation(compute, (x.step,)), shape, count)


def _window_sums(planes: Any, size: tuple[int, int], stride: tuple[int, int]) -> Any:
    """Along the rows and then down the columns, as products, which take the chosen design."""
    for extent, by in (((1, size[1]), (1, stride[1])), ((size[0], 1), (stride[0], 1))):
        ones = np.ones((len(planes), 1, *extent), np.int64)
        if (extent, by) != ((1, 1), (1, 1)):
            planes = ops.conv2d(planes, ones, stride=by, groups=len(planes))
    return planes


def _summed(x: Tensor, step: Computation, shape: Shape, count: int) -> Tensor:
    return Tensor(step, shape, x.low * count, x.high * count, x.offset * count)


def rearrange(function: Callable[..., Any], *tensors: Tensor) -> Tensor:
    """Apply a function that only moves or picks elements, such as a reshape or a concatenation."""
    shape = np.shape(function(*(np.zeros(x.shape, np.int8) for x in tensors)))
    low, high = min(x.low for x in tensors), max(x.high for x in tensors)
    offset = min(x.offset for x in tensors)
    step = Computation(function, tuple(x.counted_from(offset).step for x in tensors))
    return replace(tensors[0], step=step, shape=shape, low=low, high=high, offset=offset)


def pad(x: Tensor, pads: Pads, value: int) -> Tensor:
    if not np.any(pads):
        return x
    if np.min(pads) < 0:
        raise BadValueError("its padding is negative")
    return x.then(
        lambda carried: np.pad(carried, pads, constant_values=value - x.offset),
        shape=tuple(n + sum(pair) for n, pair in zip(x.shape, pads, strict=True)),
        low=min(x.low, value),
        high=max(x.high, value),
    )


def mirror(shape: Shape, pads: Pads, mode: Any) -> Callable[[Any], Any]:
    """A function that pads with copies of the array's own elements, in a `mode` of ``np.pad``."""
    require_shape(tuple(n + sum(pair) for n, pair in zip(shape, pads, strict=True)))
    sources = np.pad(np.arange(math.prod(shape)).reshape(shape), pads, mode)
    return lambda x: x.reshape(-1)[sources]


def _plane(lengths: Sequence[int]) -> tuple[int, int]:
    """A line is an image that is one pixel high."""
    return (1, *lengths)[-2], lengths[-1]


def _planes(images: Any) -> Any:
    return images.reshape(-1, *_plane(images.shape[2:]))
