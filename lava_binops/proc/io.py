"""Integers into and out of a Lava script, across the adapters if it runs on a chip."""

import importlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lava_binops.arguments import integer, integers, require_memory, width
from lava_binops.errors import BackendError, BadValueError
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.proc.base import SPIKES_IN, SPIKES_OUT, HostModel, Process
from lava_binops.proc.models import SubModel
from lava_binops.proc.ports import Input, Output
from lava_binops.proc.probe import shared_zeros
from lava_binops.proc.stock import expand
from lava_binops.words import Format, require_fit

from lava.magma.core.decorator import implements
from lava.magma.core.model.py.ports import PyInPort, PyOutPort


class HostSource(Process):
    """Sends packed frames, one every `interval` ticks from tick 0, and then nothing."""

    def __init__(self, format_: Format, frames: np.ndarray, interval: int) -> None:
        super().__init__(type(self).__name__)
        self._frames = frames
        self.s_out = Output(format_, 0, interval)

    def _cpu_models(self) -> list[type]:
        return [PySourceModel]


class Source(HostSource):
    def _chip_model(self) -> type:
        return ChipSourceModel


class Inbox:
    """The frames that a sink has received."""

    def __init__(self, format_: Format, capacity: int) -> None:
        self.format = format_
        self.frames = shared_zeros((capacity, format_.limbs), np.uint16)
        self.ticks = shared_zeros((capacity,), np.int64)
        self.received = shared_zeros((), np.int64)
        self.elapsed = shared_zeros((), np.int64)

    def receive(self, spikes: np.ndarray) -> None:
        if spikes[-1] or not self.format.strobed:
            if self.received < len(self.frames):
                self.frames[self.received] = self.format.from_spikes(spikes)
                self.ticks[self.received] = self.elapsed
            self.received += 1
        self.elapsed += 1


class HostSink(Process):
    def __init__(self, inbox: Inbox) -> None:
        super().__init__(type(self).__name__)
        self._inbox = inbox
        self.s_in = Input(inbox.format)

    def _cpu_models(self) -> list[type]:
        return [PySinkModel]


class Sink(HostSink):
    def _chip_model(self) -> type:
        return ChipSinkModel


class WordSource(Source):
    """Sends integers from `s_out`: one item every `interval` ticks from tick 0, then silence.

    Parameters
    ----------
    values : array_like of int
        Shape (items,) for one word an item, or (items, words).
    bits : int
        The width of a word.
    interval : int
        Ticks between items. Use the largest `interval` of the operators that follow.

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

    def __init__(self, values: ArrayLike, bits: int, *, interval: int) -> None:
        bits, interval = (
            width(bits, "WordSource: bits"),
            integer(interval, "WordSource: interval", 1),
        )
        items = integers(values, "WordSource: values")
        if items.ndim > 2 or 0 in items.shape[1:]:
            raise BadValueError(
                f"WordSource: values has shape {items.shape}. Pass (items,) or (items, words)."
            )
        require_fit(items, bits, "WordSource: values")
        format_ = Format(bits, items.shape[1:])
        super().__init__(format_, format_.pack(items.reshape(-1, format_.size)), interval)


class WordSink(Sink):
    """Collects the words that reach `s_in`. Read them at any time, also after ``stop()``.

    Parameters
    ----------
    bits : int
        The width of a word.
    size : int
        Words an item.
    capacity : int
        The most items to keep. Reading after more have come is an error.

    Attributes
    ----------
    values : numpy.ndarray
        Shape (items,) where `size` is 1, and else (items, size).
    ticks : numpy.ndarray
        The tick of each item's strobe, counted from 0.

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

    def __init__(self, bits: int, *, size: int = 1, capacity: int = 10_000) -> None:
        format_ = Format.words(
            integer(bits, "WordSink: bits", 1), integer(size, "WordSink: size", 1)
        )
        capacity = integer(capacity, "WordSink: capacity", 1)
        require_memory(capacity * (2 * format_.limbs + 8), "WordSink", "Lower its capacity.")
        super().__init__(Inbox(format_, capacity))

    @property
    def values(self) -> np.ndarray:
        format_, count = self._inbox.format, self._count()
        return format_.unpack(self._inbox.frames[:count]).reshape(count, *format_.shape)

    @property
    def ticks(self) -> np.ndarray:
        return self._inbox.ticks[: self._count()].copy()

    def _count(self) -> int:
        count = int(self._inbox.received)
        if count > len(self._inbox.frames):
            raise BackendError(
                f"WordSink received {count} items, but has room for {len(self._inbox.frames)}. "
                f"Run again with capacity={count} or more."
            )
        return count


@implements(proc=HostSource)
class PySourceModel(HostModel):
    s_out: PyOutPort = SPIKES_OUT

    def run_spk(self) -> None:
        port, frames = self.process.s_out, self.process._frames
        item, late = divmod(self.time_step - 1, port.interval)
        due = not late and item < len(frames)
        self.s_out.send(port.format.to_spikes(frames[item]) if due else np.zeros(port.shape, bool))


@implements(proc=HostSink)
class PySinkModel(HostModel):
    s_in: PyInPort = SPIKES_IN

    def run_spk(self) -> None:
        self.process._inbox.receive(self.s_in.recv() != 0)


def _adapters() -> Any:
    return importlib.import_module("lava.proc.embedded_io.spike")  # from Intel's extension


@implements(proc=Source)
class ChipSourceModel(SubModel):
    """Host, adapter, and a relay: code that ran on a chip gives an adapter one connection only."""

    def build(self, proc: Source) -> list[Any]:
        format_ = proc.s_out.format
        host = HostSource(format_, proc._frames, proc.s_out.interval)
        adapter = _adapters().PyToNxAdapter(shape=proc.s_out.shape)
        host.s_out.connect(adapter.inp)

        wiring = Wiring(proc.name)
        relays = wiring.neurons(OUTPUT, format_.lines)
        wiring.connect(wiring.input("s_in", format_), relays)
        [(lif, _)], connections = expand(
            wiring.finish(relays, format_), {"s_in": adapter.out}, True
        )
        lif.s_out.connect(proc.s_out)
        return [host, adapter, *connections, lif]


@implements(proc=Sink)
class ChipSinkModel(SubModel):
    def build(self, proc: Sink) -> list[Any]:
        adapter, host = _adapters().NxToPyAdapter(shape=proc.s_in.shape), HostSink(proc._inbox)
        proc.s_in.connect(adapter.inp)
        adapter.out.connect(host.s_in)
        return [adapter, host]
