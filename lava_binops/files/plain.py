"""Plain data as JSON and a set of arrays, so that it can be stored with nothing pickled.

What JSON lacks is written as an object with one key, which starts with $ and names its kind.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from lava_binops.errors import BadTypeError


def encode(value: Any, arrays: dict[str, np.ndarray], where: str) -> Any:
    """Return `value` as JSON, and add its arrays to `arrays`. `where` is its place in the whole."""

    def each(items: Any) -> list[Any]:
        return [encode(item, arrays, f"{where}.{index}") for index, item in enumerate(items)]

    def stored(array: np.ndarray) -> str:
        name = f"array{len(arrays)}"
        arrays[name] = array
        return name

    kind = type(value)
    if value is None or kind in (bool, str, float):
        return value
    if kind is int:  # Python refuses to read very long decimals
        return value if value.bit_length() < 64 else {"$integer": hex(value)}
    if kind is list:
        return each(value)
    if kind is tuple:
        return {"$tuple": each(value)}
    if kind is dict and all(type(key) is str for key in value):
        members = {key: encode(value[key], arrays, f"{where}.{key}") for key in value}
        return {"$dict": members} if _is_tagged(members) else members
    if kind is np.ndarray and value.dtype == object:
        return {"$objects": [list(value.shape), each(value.flat)]}
    if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        return {"$array" if kind is np.ndarray else "$scalar": stored(np.asarray(value))}
    if sparse.issparse(value):
        matrix = sparse.csr_matrix(value)
        return {"$sparse": each([matrix.shape, matrix.data, matrix.indices, matrix.indptr])}
    raise BadTypeError(
        f"{where} is a {kind.__name__}, which cannot be saved. Keep only numbers, strings and "
        "arrays in it, and tuples, lists and dicts of those."
    )


def decode(value: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """Undo `encode`."""
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if not _is_tagged(value):
        value = {"$dict": value}
    [(kind, content)] = value.items()
    match kind:
        case "$integer":
            return int(content, 16)
        case "$tuple":
            return tuple(decode(content, arrays))
        case "$dict":
            return {key: decode(item, arrays) for key, item in content.items()}
        case "$array":
            return arrays[content]
        case "$scalar":
            return arrays[content][()]
        case "$objects":
            shape, items = decode(content, arrays)
            return np.fromiter(items, object, len(items)).reshape(shape)
        case "$sparse":
            shape, *parts = decode(content, arrays)
            matrix = sparse.csr_matrix(tuple(parts), shape)
            matrix.check_format(full_check=True)  # SciPy's compiled code trusts the indices
            return matrix
    raise ValueError(f"it has data of the unknown kind {kind!r}")


def _is_tagged(members: dict[str, Any]) -> bool:
    return len(members) == 1 and next(iter(members)).startswith("$")
