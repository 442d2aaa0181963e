"""TFLite's operators that only move elements, and those that compute the shapes for them."""

from operator import itemgetter
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import elementwise, layers
from lava_binops.networks.graph import ModelNode, Reader, constant
from lava_binops.networks.reals import enlarged, rearrange, reshaped, tiled
from lava_binops.networks.tensor import Tensor, mismatch
from lava_binops.networks.tflite.arithmetic import activation, result_grid


def _listed(value: Any, what: str) -> Any:
    return constant(value, what).tolist()


def _reshape(node: ModelNode, x: Any, argument: Any = None) -> Any:
    declared, like = node.options["result"], np.broadcast_to(0, x.shape)
    if declared.fixes_shape:
        return reshaped(x, declared.shape)
    if node.kind == "RESHAPE":
        return reshaped(x, _listed(argument, "shape"))
    if node.kind == "EXPAND_DIMS":
        return reshaped(x, np.expand_dims(like, constant(argument, "axis").item()).shape)
    return reshaped(x, like.squeeze(tuple(node.options["SqueezeDimsAsNumpy"])).shape)


def _gather(node: ModelNode, x: Any, indices: Any) -> Any:
    before = (slice(None),) * (node.options.get("Axis", 0) % len(x.shape))
    return rearrange(itemgetter((*before, _listed(indices, "indices"))), x)


def _transpose(node: ModelNode, x: Any, order: Any) -> Any:
    axes = _listed(order, "order")
    return rearrange(lambda x: np.transpose(x, axes), x)


def _join(node: ModelNode, *parts: Any) -> Any:
    join: Any = np.stack if node.kind == "PACK" else np.concatenate
    joined = rearrange(lambda *parts: join(parts, axis=node.options.get("Axis", 0)), *parts)
    if not isinstance(joined, Tensor):
        return joined
    grid = result_grid(node)
    if any(part.quantization != grid.quantization for part in parts):
        raise BadValueError("its inputs and its result must share one scale and zero point")
    return elementwise.clip(joined, grid.low, grid.high)


def _pad(node: ModelNode, x: Any, pads: Any, value: Any = None) -> Tensor:
    activation(x)
    fill = result_grid(node).zero_point if value is None else value.values.item()
    return layers.pad(x, _listed(pads, "paddings"), fill)


def _mirror(node: ModelNode, x: Any, pads: Any) -> Any:
    mode = "symmetric" if node.options.get("Mode") else "reflect"
    return rearrange(layers.mirror(x.shape, _listed(pads, "paddings"), mode), x)


def _slice(node: ModelNode, x: Any, starts: Any, sizes: Any) -> Any:
    pairs = zip(_listed(starts, "starts"), _listed(sizes, "sizes"), strict=True)
    index = tuple(slice(start, None if size < 0 else start + size) for start, size in pairs)
    return rearrange(lambda x: x[index], x)


def _strided_slice(node: ModelNode, x: Any, *bounds: Any) -> Any:
    if any(node.options.get(name) for name in ("EllipsisMask", "NewAxisMask", "Offset")):
        raise BadValueError("it has an ellipsis, a new axis or an offset")
    index = []
    lists = [_listed(bound, "bounds") for bound in bounds]
    for axis, (start, stop, step) in enumerate(zip(*lists, strict=True)):
        from_first, to_last, single = (
            node.options.get(f"{name}Mask", 0) >> axis & 1
            for name in ("Begin", "End", "ShrinkAxis")
        )
        part = slice(None if from_first else start, None if to_last else stop, step)
        index.append((part.start or 0) if single else part)
    return rearrange(lambda x: x[tuple(index)], x)


def _split_by(x: Any, sizes: list[int], axis: int) -> list[Any]:
    rest = x.shape[axis] - sum(size for size in sizes if size > 0)
    ends = np.cumsum([0, *(rest if size < 0 else size for size in sizes)]).tolist()
    before = (slice(None),) * (axis % len(x.shape))
    indices = [(*before, part) for part in map(slice, ends, ends[1:])]
    return [rearrange(itemgetter(index), x) for index in indices]


def _split(node: ModelNode, axis: Any, x: Any) -> list[Any]:
    axis, parts = constant(axis, "axis").item(), len(node.outputs)
    return _split_by(x, [x.shape[axis] // parts] * parts, axis)


def _space_to_batch(node: ModelNode, x: Any, block: Any, pads: Any) -> Tensor:
    """Converters write a dilated convolution as this, a convolution, and the inverse."""
    if -1 in node.options["result"].shape:
        mismatch(
            "with an open batch axis, tflite-micro computes a dilated convolution wrongly. Convert "
            "the model again, with batch_size=1."
        )
    padded = _pad(node, x, np.pad(constant(pads, "paddings"), [(1, 1), (0, 0)]))
    rows, columns = (*_listed(block, "block"), 1)[:2]
    batch, height, *_, channels = padded.shape
    shape = (-1, height // rows, *(width // columns for width in padded.shape[2:-1]), channels)

    def deal(x: Any) -> Any:
        blocks = x.reshape(batch, height // rows, rows, -1, columns, channels)
        return np.transpose(blocks, (2, 4, 0, 1, 3, 5)).reshape(shape)

    return rearrange(deal, padded)


def _batch_to_space(node: ModelNode, x: Any, block: Any, crops: Any) -> Tensor:
    rows, columns = (*_listed(block, "block"), 1)[:2]
    kept = [slice(before, -after or None) for before, after in _listed(crops, "crops")]
    batch, height, channels = x.shape[0] // (rows * columns), x.shape[1], x.shape[-1]
    widths = [width * columns for width in x.shape[2:-1]]

    def gather(x: Any) -> Any:
        blocks = np.transpose(
            x.reshape(rows, columns, batch, height, -1, channels), (2, 3, 0, 4, 1, 5)
        )
        images = blocks.reshape(batch, height * rows, *widths, channels)
        return images[(slice(None), *kept)]

    return rearrange(gather, x)


def _split_unevenly(node: ModelNode, x: Any, sizes: Any, axis: Any) -> list[Any]:
    return _split_by(x, _listed(sizes, "sizes"), constant(axis, "axis").item())


def _resize(node: ModelNode, x: Any, size: Any) -> Any:
    if node.options.get("AlignCorners"):
        raise BadValueError("it may only repeat each pixel, so it must not align the corners")
    return enlarged(x, (x.shape[0], *_listed(size, "size"), x.shape[-1]))


def _shape(node: ModelNode, x: Any) -> np.ndarray:
    return np.array(x.shape)


def _tile(node: ModelNode, x: Any, times: Any) -> Any:
    return tiled(x, _listed(times, "multiples"))


READERS: dict[str, Reader] = {
    "BATCH_TO_SPACE_ND": _batch_to_space,
    "CONCATENATION": _join,
    "EXPAND_DIMS": _reshape,
    "GATHER": _gather,
    "MIRROR_PAD": _mirror,
    "PACK": _join,
    "PAD": _pad,
    "PADV2": _pad,
    "RESHAPE": _reshape,
    "RESIZE_NEAREST_NEIGHBOR": _resize,
    "SHAPE": _shape,
    "SLICE": _slice,
    "SPACE_TO_BATCH_ND": _space_to_batch,
    "SPLIT": _split,
    "SPLIT_V": _split_unevenly,
    "SQUEEZE": _reshape,
    "STRIDED_SLICE": _strided_slice,
    "TILE": _tile,
    "TRANSPOSE": _transpose,
}
