"""Read a matrix of exact integers from a .npy, a sparse .npz or delimited text."""

import io
import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy import sparse

from lava_binops.errors import BadValueError
from lava_binops.files.tables import read_table

Integers: TypeAlias = np.ndarray | sparse.csr_matrix

INT64_MAX = 2**63 - 1
NPY, ZIP = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB 5.0 MAT-file": "a MAT-file",
    b"MATLAB 7.3 MAT-file": "a MAT-file",
    b"%%MatrixMarket": "a Matrix Market file",
    b"\x89HDF": "an HDF5 file",
    b"\x1f\x8b": "compressed with gzip",
    **{bytes([0x80, protocol]): "a pickle, which is never loaded" for protocol in range(2, 6)},
}


def read_integers(path: str | os.PathLike) -> Integers:
    r"""Read a matrix of exact integers. The file's content, not its name, gives the format.

    Parameters
    ----------
    path : str or os.PathLike
        A .npy, a sparse .npz from ``scipy.sparse.save_npz``, or delimited text.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_matrix
        Two-dimensional, and sparse if the file is. The dtype is int64, or object (Python
        integers) if a value does not fit int64.

    Raises
    ------
    BadValueError
        If the file is unreadable or ambiguous, or holds anything but exact integers.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "weights.csv")
    ...     _ = path.write_text("left;right\n3,0;-2\n1.3e+01;5\n")
    ...     read_integers(path).tolist()
    [[3, -2], [13, 5]]
    """
    with reading(path) as content:
        return parse(content, columns=None)


@contextmanager
def reading(path: str | os.PathLike) -> Iterator[bytes]:
    """Yield a file's content, and put its name in front of any error about it."""
    try:
        yield Path(path).read_bytes()
    except OSError as error:
        raise BadValueError(f"{path}: {error.strerror}. Give a readable file.") from error
    except BadValueError as error:
        raise BadValueError(f"{path}: {error}") from error.__cause__


def is_text(content: bytes) -> bool:
    return not content.startswith((NPY, *ZIP, *OTHER_FORMATS))


def parse(content: bytes, columns: int | None) -> Integers:
    if content.startswith(NPY):
        return exact(np.atleast_2d(read_binary(load_npy, content)))
    if content.startswith(ZIP):
        return read_binary(_read_npz, content)
    for signature, name in OTHER_FORMATS.items():
        if content.startswith(signature):
            raise BadValueError(f"the file is {name}. Save the matrix as CSV or .npy.")
    return _narrowed(np.array(read_table(content, columns), dtype=object))


def read_binary(read: Callable[[io.BytesIO], Integers], content: bytes) -> Integers:
    try:
        return read(io.BytesIO(content))
    except BadValueError:
        raise
    except Exception as error:  # Damage surfaces as a dozen types, from zlib.error to MemoryError.
        if "allow_pickle" in str(error):
            raise BadValueError(
                "the array holds pickled objects, which are never loaded. "
                "Save it with an integer dtype, or as text if the values are wider than 64 bits."
            ) from error
        detail = " ".join(str(error).split())[:120]
        raise BadValueError(
            f"the file is damaged or cut short ({detail}). Save it again."
        ) from error


def load_npy(stream: io.BytesIO) -> np.ndarray:
    array = np.load(stream, allow_pickle=False)
    if stream.read(1):
        raise BadValueError("more data follows the first array. Save one array to a file.")
    return array


def exact(array: np.ndarray) -> np.ndarray:
    """Return a matrix as integers, if it certainly holds those that were meant."""
    _check_shape(array.shape)
    _check_exact(array, np.indices(array.shape, sparse=True))
    return _narrowed(array.astype(object)) if array.dtype.kind == "u" else array.astype(np.int64)


def _read_npz(stream: io.BytesIO) -> sparse.csr_matrix:
    entries = _load_entries(stream)
    _check_shape(entries.shape)
    positions = (entries.row, entries.col)
    _check_exact(entries.data, positions)
    _check_fits_int64(entries)
    return sparse.csr_matrix((entries.data.astype(np.int64), positions), shape=entries.shape)


def _check_fits_int64(entries: sparse.coo_matrix) -> None:
    """SciPy adds up the entries that share a position, and would let their sum wrap around."""
    if np.abs(entries.data.astype(float)).sum() < INT64_MAX / 2:
        return
    totals: Counter[tuple[int, int]] = Counter()
    for row, column, value in zip(entries.row, entries.col, entries.data, strict=True):
        totals[row, column] += int(value)
    for (row, column), total in totals.items():
        if not -INT64_MAX - 1 <= total <= INT64_MAX:
            raise BadValueError(
                f"element [{row}, {column}] is {total}, which does not fit a sparse matrix "
                "of int64. Save the matrix as text."
            )


def _load_entries(stream: io.BytesIO) -> sparse.coo_matrix:
    with np.load(stream, allow_pickle=False) as archive:
        members = set(archive.files)
    if members & {"[Content_Types].xml", "mimetype"}:
        raise BadValueError("the file is a workbook (.xlsx or .ods). Save the sheet as CSV.")
    if not members >= {"format", "data", "shape"}:
        raise BadValueError(
            "the archive holds no sparse matrix. "
            "Save a dense array with numpy.save, or a sparse one with scipy.sparse.save_npz."
        )
    stream.seek(0)
    matrix = sparse.load_npz(stream)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's compiled code trusts the indices.
    return (matrix.reshape(1, -1) if matrix.ndim == 1 else matrix).tocoo()


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise BadValueError(
            f"the array has shape {shape}. Save a vector or a matrix with at least one value."
        )


def _check_exact(values: np.ndarray, positions: tuple[np.ndarray, ...]) -> None:
    if values.dtype.kind in "biu":
        return
    if values.dtype.kind != "f":
        raise BadValueError(f"the array has dtype {values.dtype}. Save it with an integer dtype.")
    exact_below = 2.0 ** min(np.finfo(values.dtype).nmant + 1, 63)
    faults = {
        "is not a whole number. Round or replace it": (
            ~np.isfinite(values) | (values != np.trunc(values))
        ),
        f"{values.dtype} may have rounded. Use an integer dtype throughout": (
            np.abs(values) >= exact_below
        ),
    }
    for cause, faulty in faults.items():
        if faulty.any():
            row, column = (np.broadcast_to(axis, values.shape)[faulty][0] for axis in positions)
            raise BadValueError(f"element [{row}, {column}] is {values[faulty][0]}, which {cause}.")


def _narrowed(integers: np.ndarray) -> np.ndarray:
    try:
        return integers.astype(np.int64)
    except OverflowError:
        return integers
