"""ONNX's operators that only move elements, and those that compute the shapes for them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lava_binops.errors import BadValueError
from lava_binops.networks import layers, reals
from lava_binops.networks.graph import ModelNode, Reader, constant
from lava_binops.networks.quantization import QuantizedArray
from lava_binops.networks.reals import Real, enlarged, rearrange, reshaped, tiled
from lava_binops.networks.tensor import Tensor, require_shape

#: Where a resized pixel lies in the old image, given its position and the old and new lengths.
_PLACES: dict[str, Callable[..., np.ndarray]] = {
    "asymmetric": lambda x, old, new: x * old / new,
    "align_corners": lambda x, old, new: x * (old - 1) / max(new - 1, 1),
    "tf_half_pixel_for_nn": lambda x, old, new: (x + 0.5) * old / new,
    **dict.fromkeys(
        ("half_pixel", "pytorch_half_pixel", "half_pixel_symmetric"),
        lambda x, old, new: (x + 0.5) * old / new - 0.5,
    ),
}
_ROUNDINGS: dict[str, Callable[..., np.ndarray]] = {
    "floor": np.floor,
    "ceil": np.ceil,
    "round_prefer_floor": lambda x: np.ceil(x - 0.5),
    "round_prefer_ceil": lambda x: np.floor(x + 0.5),
}


def _listed(node: ModelNode, name: str, value: Any, default: Any = None) -> Any:
    """A list that newer versions of an operator take as an input, and older ones as an option."""
    return node.options.get(name, default) if value is None else constant(value, name).tolist()


def _reshape(node: ModelNode, x: Any, shape: Any = None) -> Any:
    lengths = _listed(node, "shape", shape)
    return reshaped(x, tuple(length or x.shape[axis] for axis, length in enumerate(lengths)))


def _flatten(node: ModelNode, x: Any) -> Any:
    return reshaped(x, (math.prod(x.shape[: node.options.get("axis", 1)]), -1))


def _squeeze(node: ModelNode, x: Any, axes: Any = None) -> Any:
    listed = _listed(node, "axes", axes)
    return reshaped(x, np.broadcast_to(0, x.shape).squeeze(tuple(listed) if listed else None).shape)


def _unsqueeze(node: ModelNode, x: Any, axes: Any = None) -> Any:
    listed = np.ravel(_listed(node, "axes", axes)).tolist()
    return reshaped(x, np.expand_dims(np.broadcast_to(0, x.shape), listed).shape)


def _sliced(x: Any, slices: dict[int, Any]) -> Any:
    index = [slice(None)] * len(x.shape)
    for axis, part in slices.items():
        index[axis] = part
    return rearrange(lambda x: x[tuple(index)], x)


def _slice(
    node: ModelNode,
    x: Any,
    starts: Any = None,
    ends: Any = None,
    axes: Any = None,
    steps: Any = None,
) -> Any:
    starts, ends = _listed(node, "starts", starts), _listed(node, "ends", ends)
    slices = map(slice, starts, ends, _listed(node, "steps", steps, [1] * len(starts)))
    return _sliced(
        x, dict(zip(_listed(node, "axes", axes, range(len(starts))), slices, strict=True))
    )


def _gather(node: ModelNode, x: Any, indices: Any) -> Any:
    return _sliced(x, {node.options.get("axis", 0): constant(indices, "indices").tolist()})


def _split(node: ModelNode, x: Any, sizes: Any = None) -> list[Any]:
    axis, parts = node.options.get("axis", 0), len(node.outputs)
    sizes = _listed(node, "split", sizes, [-(-x.shape[axis] // parts)] * parts)
    ends = np.cumsum(sizes).tolist()
    return [_sliced(x, {axis: slice(end - n, end)}) for n, end in zip(sizes, ends, strict=True)]


def _pad(node: ModelNode, x: Any, pads: Any = None, value: Any = None, axes: Any = None) -> Any:
    flat, mode = _listed(node, "pads", pads), node.options.get("mode", "constant")
    pairs = [(0, 0)] * len(x.shape)
    for index, axis in enumerate(_listed(node, "axes", axes, range(len(x.shape)))):
        pairs[axis] = (flat[index], flat[index + len(flat) // 2])
    if min(flat) < 0:
        cuts = [slice(max(-before, 0), min(after, 0) or None) for before, after in pairs]
        x = _sliced(x, dict(enumerate(cuts)))
        pairs = [(max(before, 0), max(after, 0)) for before, after in pairs]
    if mode != "constant":
        return rearrange(layers.mirror(x.shape, pairs, mode), x)
    value = value.reals if isinstance(value, QuantizedArray) else value
    [fill] = np.ravel(_listed(node, "value", value, 0)).tolist()
    if isinstance(x, Real):
        return reals.pad(x, pairs, fill)
    if isinstance(x, Tensor):
        return layers.pad(x, pairs, fill)
    return np.pad(constant(x, "input"), pairs, constant_values=fill)


def _resize(
    node: ModelNode, x: Any, region: Any = None, scales: Any = None, sizes: Any = None
) -> Any:
    options = node.options
    if options["opset"] < 11 or node.kind == "Upsample":  # the scales are then its second input
        scales, options = (
            region,
            options | {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"},
        )
    place = options.get("coordinate_transformation_mode", "half_pixel")
    if options.get("mode", "nearest") != "nearest":
        raise BadValueError("it interpolates, but may only repeat pixels, with mode='nearest'")
    if place not in _PLACES or options.get("keep_aspect_ratio_policy", "stretch") != "stretch":
        raise BadValueError("it crops, or keeps an aspect ratio, which is not supported")
    shape, axes = np.array(x.shape, float), options.get("axes", slice(None))
    shape[axes] = _listed(node, "sizes", sizes) or shape[axes] * _listed(node, "scales", scales)

    def nearest(positions: np.ndarray, old: int, new: int) -> np.ndarray:
        rounded = _ROUNDINGS[options.get("nearest_mode", "round_prefer_floor")](
            _PLACES[place](positions, old, new)
        )
        return positions if old == new else rounded.clip(0, old - 1).astype(int)

    return enlarged(x, shape.tolist(), nearest)


def _cast(node: ModelNode, x: Any) -> Any:
    if isinstance(x, np.ndarray):
        return x.astype(node.options["to"])
    own = x.quantization.dtype if isinstance(x, Tensor) and x.quantization else "float32"
    if node.options["to"] != own:
        raise BadValueError(f"it turns an activation from {own} into {node.options['to']}")
    return x


def _constant(node: ModelNode) -> np.ndarray:
    [(name, value)] = (item for item in node.options.items() if item[0].startswith("value"))
    return np.asarray(value, np.float32 if "float" in name else None)


def _filled(node: ModelNode, shape: Any) -> np.ndarray:
    lengths = constant(shape, "shape").tolist()
    require_shape(tuple(max(length, 1) for length in lengths))
    return np.full(lengths, node.options.get("value", np.zeros(1, np.float32)).flat[0])


def _shape(node: ModelNode, x: Any) -> np.ndarray:
    return np.array(x.shape[node.options.get("start") : node.options.get("end")], np.int64)


READERS: dict[str, Reader] = {
    "Cast": _cast,
    "Concat": lambda node, *parts: rearrange(
        lambda *parts: np.concatenate(parts, axis=node.options["axis"]), *parts
    ),
    "Constant": _constant,
    "ConstantOfShape": _filled,
    "Dropout": lambda node, x, *unused: [x, None][: len(node.outputs)],
    "Flatten": _flatten,
    "Gather": _gather,
    "Identity": lambda node, x: x,
    "Pad": _pad,
    "Reshape": _reshape,
    "Resize": _resize,
    "Shape": _shape,
    "Slice": _slice,
    "Split": _split,
    "Squeeze": _squeeze,
    "Tile": lambda node, x, repeats: tiled(x, _listed(node, "repeats", repeats)),
    "Transpose": lambda node, x: rearrange(lambda x: np.transpose(x, node.options.get("perm")), x),
    "Unsqueeze": _unsqueeze,
    "Upsample": _resize,
}
