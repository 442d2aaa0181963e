"""The two ways in which a proof stops early."""

import time

from lava_binops.progress import Progress


class UndecidedError(Exception):
    """A part of the proof stays open. The message says why."""


class Clock:
    """Keeps the timeout, and shows how much of it has been used."""

    def __init__(self, seconds: float, progress: Progress) -> None:
        self._seconds, self._progress = seconds, progress
        self._started = self._shown = time.monotonic()

    def check(self) -> None:
        now = time.monotonic()
        if now - self._started > self._seconds:
            raise UndecidedError(f"the timeout of {self._seconds:g} s has passed")
        if now - self._shown > 0.2:
            self._progress((now - self._shown) / self._seconds)
            self._shown = now
