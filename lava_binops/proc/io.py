"""Integers into and out of a Lava script, on the CPU or on a chip."""

import numpy as np
from numpy.typing import ArrayLike

from lava_binops.arguments import integer, integers, width
from lava_binops.bridge.gateway import Gateway
from lava_binops.bridge.host import Inbox, Outbox
from lava_binops.circuits.narrow import slicing
from lava_binops.errors import BackendError, BadValueError
from lava_binops.memory import require_memory
from lava_binops.words import Format, require_fit

from lava.magma.core.process.process import LogConfig


class WordSource(Gateway):
    """Sends your integers into a Lava script, as words of spikes from the port `s_out`.

    The first item leaves at tick 0, and the others follow `interval` ticks apart. After the last
    one, the port is silent.

    Parameters
    ----------
    values : array_like of int
        The items to send. The shape is (items,) if each is one word, and else (items, ...).
    bits : int
        The width of each word.
    interval : int
        The ticks from one item to the next. Use the largest `interval` among the operators that
        the items will pass through.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import Multiplier, WordSink, WordSource, run_config
    >>> from lava.magma.core.run_conditions import RunSteps
    >>> triple = Multiplier(3, bits=4)
    >>> source = WordSource([5, -8], bits=4, interval=triple.interval)
    >>> sink = WordSink(triple.out_bits)
    >>> source.s_out.connect(triple.s_in)
    >>> triple.s_out.connect(sink.s_in)
    >>> triple.run(RunSteps(triple.interval + triple.latency + 1), run_config("lava"))
    >>> triple.stop()
    >>> sink.values
    array([ 15, -24])
    """

    def __init__(
        self,
        values: ArrayLike,
        bits: int,
        *,
        interval: int,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        bits, interval = (
            width(bits, "WordSource: bits"),
            integer(interval, "WordSource: interval", 1),
        )
        items = integers(values, "WordSource: values")
        if 0 in items.shape[1:]:
            raise BadValueError(
                f"WordSource: values has shape {items.shape}. Pass an array of shape (items,) or "
                "(items, ...), with at least one word in each item."
            )
        require_fit(items, bits, "WordSource: values")
        bounds = (int(items.min()), int(items.max())) if items.size else None
        format_ = Format(bits, items.shape[1:], bounds=bounds)
        frames = format_.pack(items.reshape(-1, format_.size))
        super().__init__(
            {"s_out": Outbox(format_, frames, interval)}, {}, name=name, log_config=log_config
        )


class WordSink(Gateway):
    """Collects the words that reach the port `s_in`, and turns them back into integers.

    You can read them at any time, also after ``stop()``.

    Parameters
    ----------
    bits : int
        The width of each word.
    size : int
        The number of words in each item.
    capacity : int
        The most items that it can keep. If more arrive, reading them raises an error, which has
        those that were kept as its `values` and `ticks`.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Attributes
    ----------
    values : numpy.ndarray
        The items so far. The shape is (items,) if `size` is 1, and else (items, size).
    ticks : numpy.ndarray
        The tick on which each item arrived, counted from 0.

    Examples
    --------
    >>> from lava_binops import WordSink, WordSource, run_config
    >>> from lava.magma.core.run_conditions import RunSteps
    >>> source, sink = WordSource([[1, 2], [0, -3]], 8, interval=4), WordSink(8, size=2)
    >>> source.s_out.connect(sink.s_in)
    >>> sink.run(RunSteps(9), run_config("lava"))
    >>> sink.stop()
    >>> sink.values.tolist(), sink.ticks.tolist()
    ([[1, 2], [0, -3]], [0, 4])
    """

    def __init__(
        self,
        bits: int,
        *,
        size: int = 1,
        capacity: int = 10_000,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        format_ = Format.words(
            integer(bits, "WordSink: bits", 1), integer(size, "WordSink: size", 1)
        )
        capacity = integer(capacity, "WordSink: capacity", 1)
        require_memory(capacity * (2 * format_.limbs + 8), "WordSink", "Lower its capacity.")
        self._inbox = Inbox(format_, capacity)
        super().__init__({}, {"s_in": self._inbox}, name=name, log_config=log_config)

    @property
    def values(self) -> np.ndarray:
        return self._first(self._count())

    def _first(self, count: int) -> np.ndarray:
        format_ = self._inbox.format
        return format_.unpack(self._inbox.frames[:count]).reshape(count, *format_.shape)

    @property
    def ticks(self) -> np.ndarray:
        return self._inbox.ticks[: self._count()].copy()

    def _count(self) -> int:
        count = int(self._inbox.received)
        if count > self._inbox.capacity:
            error = BackendError(
                f"{self.name} received {count} items, but has room for {self._inbox.capacity}. "
                f"Build it with capacity={count} or more, and run again. The first items are in "
                "this error's .values."
            )
            kept = self._inbox.capacity
            vars(error).update(values=self._first(kept), ticks=self._inbox.ticks[:kept].copy())
            raise error
        if self._inbox.overrun:
            ticks = slicing(self._inbox.format).ticks
            raise BackendError(
                f"{self.name}.s_in is so wide that an item takes {ticks} ticks to leave the chip. "
                "Some came sooner than that, and were mixed up. Send the items at an interval of "
                f"{ticks} or more."
            )
        return count
