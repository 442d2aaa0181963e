"""A .npz file of plain data, with a format version and a checksum.

docs/saved-circuits.md describes the format. Files of every released version must keep opening.
"""

import hashlib
import json
import math
import os
import secrets
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from lava_binops.errors import BadValueError, BinopsError, IllegalCircuitError
from lava_binops.files.plain import decode, encode
from lava_binops.memory import require_memory

FORMAT_VERSION = 2  #: the newest

_VERSION, _HEADER, _CHECKSUM = "lava_binops_format", "header", "sha256"
_DEFLATE_RATIO = 1032  # the most that a zip archive can shrink its content


def write(path: Path, content: Any, name: str, version: int = 1) -> None:
    """Write all of the file or nothing. `name` stands for `content` in an error message."""
    arrays: dict[str, np.ndarray] = {}
    header = json.dumps(encode(content, arrays, name)).encode()
    arrays |= {_VERSION: np.array(version), _HEADER: np.frombuffer(header, np.uint8)}
    arrays[_CHECKSUM] = _checksum(arrays)
    try:
        with (
            _replacing(path) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for member, array in arrays.items():
                with archive.open(f"{member}.npy", "w", force_zip64=True) as stream:
                    np.lib.format.write_array(stream, array, (1, 0), allow_pickle=False)
    except OSError as error:
        raise BadValueError(
            f"{path} could not be written ({error.strerror}). Name a file in a folder that exists, "
            "has room, and is yours to write to."
        ) from error


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """Give a new file, which takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise OSError(0, "it is not a writable file")
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    """Give a file's content. Whatever goes wrong in using it is reported as damage to the file."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise BadValueError(
            f"{path} could not be read ({error.strerror}). Name a file that save wrote."
        ) from error
    try:
        with file:
            arrays = _arrays(file, path)
        if not np.array_equal(arrays.pop(_CHECKSUM), _checksum(arrays)):
            raise ValueError("its content does not match its checksum")
        yield decode(json.loads(arrays[_HEADER].tobytes()), arrays)
    except Exception as error:  # Damage surfaces as a dozen types, from zlib.error to KeyError.
        if isinstance(error, BinopsError) and not isinstance(error, IllegalCircuitError):
            raise
        detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise BadValueError(
            f"{path} is cut short or has been altered: {_first_sentence(detail)}. Copy it again, "
            "or build the circuit and save it again."
        ) from error


def _first_sentence(text: str) -> str:
    return " ".join(text.split()).split(". ")[0].rstrip(".")[:200]


def _arrays(file: IO[bytes], path: Path) -> dict[str, np.ndarray]:
    foreign = BadValueError(f"{path} is not a saved circuit. Name a file that save wrote.")
    if file.read(2) != b"PK":
        raise foreign
    if not zipfile.is_zipfile(file):
        raise ValueError("its end is missing")
    with zipfile.ZipFile(file) as archive:
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}
        if _VERSION not in members:
            raise foreign
        size = sum(info.file_size for info in members.values())
        if size > _DEFLATE_RATIO * os.fstat(file.fileno()).st_size:
            raise ValueError("it claims more data than it can hold")
        require_memory(size, f"The content of {path}", "Load it on a larger machine.")

        version = _array(archive, members[_VERSION]).item()
        if version > FORMAT_VERSION:
            raise BadValueError(
                f"{path} has format version {version}, but this release of lava-binops reads only "
                f"up to version {FORMAT_VERSION}. Upgrade lava-binops."
            )
        return {name: _array(archive, info) for name, info in members.items()}


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    """Read one array, once its declared shape is known to match its stored size."""
    with archive.open(member) as stream:
        if np.lib.format.read_magic(stream) != (1, 0):
            raise ValueError(f"{member.filename} is not an array that save wrote")
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.hasobject:
            raise ValueError(f"{member.filename} holds pickled objects, which are never loaded")
        if math.prod(shape) * max(dtype.itemsize, 1) != member.file_size - stream.tell():
            raise ValueError(f"{member.filename} does not have the size that it declares")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def _checksum(arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(json.dumps([name, array.dtype.str, array.shape]).encode())
        digest.update(array.tobytes())
    return np.frombuffer(digest.digest(), np.uint8)
