"""Read a batch of inputs, each an array of a known shape, from a .npy or a table."""

import math
import os

import numpy as np
from scipy import sparse

from lava_binops.errors import BadValueError
from lava_binops.files import integers
from lava_binops.files.tables import read_table
from lava_binops.memory import require_memory


def read_items(
    path: str | os.PathLike, shape: tuple[int, ...], *, reals: bool | None = False
) -> np.ndarray:
    r"""Return an array of shape (items, *shape).

    A table has one flattened item a row. A .npy may also have the items in their own shape.
    The values are exact integers, or floats if `reals` is true. If it is None, they are floats
    only where a .npy says so.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "images.csv")
    ...     _ = path.write_text("0,5;1;2;-3\n")
    ...     read_items(path, (2, 2), reals=True).tolist()
    [[[0.5, 1.0], [2.0, -3.0]]]
    """
    size = math.prod(shape)
    with integers.reading(path) as content:
        if content.startswith(integers.NPY):
            rows = _as_rows(integers.read_binary(integers.load_npy, content), shape)
            if reals is False or rows.dtype.kind != "f":
                rows = integers.exact(rows)
        elif reals and integers.is_text(content):
            rows = np.array(read_table(content, size, reals=True), float)
        else:
            rows = integers.parse(content, size)
        if rows.shape[1] != size and rows.shape != (size, 1):  # one item may be a column
            raise BadValueError(
                f"the table is {rows.shape[0]} x {rows.shape[1]}, but each row must have length "
                f"{size}. Write one whole input on each row."
            )
    if sparse.issparse(rows):
        require_memory(8 * math.prod(rows.shape), f"The inputs in {path}", "Split the file.")
        rows = sparse.csr_matrix(rows).toarray()
    return (rows.astype(float) if reals else rows).reshape(-1, *shape)


def _as_rows(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Axes of length 1 may come and go. Any other difference could be a different layout."""

    def axes(lengths: tuple[int, ...]) -> list[int]:
        return [length for length in lengths if length != 1]

    layouts = axes(shape), axes((math.prod(shape),))
    if array.size == 0 or (
        axes(array.shape) not in layouts and axes(array.shape[1:]) not in layouts
    ):
        raise BadValueError(
            f"the array has shape {array.shape}, but each input must have shape {shape}. "
            "Save one or more inputs along the first axis, in that shape or flattened."
        )
    return array.reshape(-1, math.prod(shape))
