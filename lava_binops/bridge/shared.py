"""Memory that the processes which Lava forks share with the user's program.

Lava's own way to read from them, a Var, takes one message an element and is lost on ``stop()``.
"""

import math
import mmap
from typing import Any

import numpy as np


def shared_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """An array that survives a fork as one, and takes memory only where it is written."""
    count = math.prod(shape)
    memory = mmap.mmap(-1, max(1, count * np.dtype(dtype).itemsize))
    return np.frombuffer(memory, dtype, count).reshape(shape)


class SharedMessages:
    """Lines of text that one forked process writes, and that the user's program reads once."""

    def __init__(self, size: int = 1 << 16) -> None:
        self._bytes, self._written = shared_zeros((size,), np.uint8), shared_zeros((), np.int64)
        self._read = 0

    def write(self, message: str) -> None:
        free = self._bytes[int(self._written) :]
        data = np.frombuffer(message.encode() + b"\0", np.uint8)[: len(free)]
        free[: len(data)] = data
        self._written += len(data)

    def read(self) -> list[str]:
        start, self._read = self._read, int(self._written)
        return self._bytes[start : self._read].tobytes().decode(errors="ignore").split("\0")[:-1]
