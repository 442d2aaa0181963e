"""The way between the host and a chip: through Intel's adapters, in slices if a port is wide."""

import importlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from lava_binops.bridge.base import model_for
from lava_binops.bridge.host import Host, Inbox, Outbox
from lava_binops.bridge.models import SubModel
from lava_binops.bridge.stock import expand
from lava_binops.bridge.strobes import follow_strobes, label, senders
from lava_binops.circuits import narrow
from lava_binops.errors import BadValueError
from lava_binops.netlist.circuit import Circuit
from lava_binops.words import Format


class Gateway(Host):
    """A host whose ports, under a chip's run configuration, are on the chip."""

    def _chip_model(self) -> type:
        return model_for(self, ChipGatewayModel)


class _SlicedOutbox:
    """Sends an outbox's frames a slice on each tick, from tick `start`."""

    def __init__(self, whole: Outbox) -> None:
        self.slicing, self.start = narrow.slicing(whole.format), 0
        self.format = Format.spikes(self.slicing.lines)
        self.frames, self.interval = whole.frames, max(whole.interval, self.slicing.ticks)
        self._whole = whole._replace(interval=self.interval)

    def spikes(self, tick: int) -> np.ndarray:
        index = (tick - self.start) % self.interval
        if tick < self.start or index >= self.slicing.ticks:
            return np.zeros(self.format.lines, bool)
        return self.slicing.split(self._whole.spikes(tick - self.start - index))[index]


class _SlicedInbox:
    """Gathers the slices of each frame, and gives an inbox the whole."""

    def __init__(self, whole: Inbox) -> None:
        self._whole, self._slicing = whole, narrow.slicing(whole.format)
        self.format = Format.spikes(self._slicing.lines)
        self._slices: list[np.ndarray] = []

    def open(self) -> None:
        self._whole.open()

    def receive(self, tick: int, spikes: np.ndarray) -> None:
        if self._slices and spikes[-1]:
            self._whole.overrun[()] = True
        if self._slices or spikes[-1]:
            self._slices.append(spikes != 0)
        if len(self._slices) == self._slicing.ticks:
            frame = self._slicing.join(np.array(self._slices), self._whole.format.lines)
            self._whole.receive(tick + 1 - len(self._slices), frame)
            self._slices = []
        self._whole.elapsed[()] = tick + 1


class ChipGatewayModel(SubModel):
    """A host and an adapter for each port, as in code that ran on a chip."""

    def build(self, proc: Gateway) -> list[Any]:
        adapters = importlib.import_module("lava.proc.embedded_io.spike")  # from Intel's extension
        members = []
        for port, outbox in proc._outboxes.items():
            host = Host({"s_out": _SlicedOutbox(outbox)}, {})
            adapter = adapters.PyToNxAdapter(shape=host.s_out.shape)
            host.s_out.connect(adapter.inp)
            # A narrow port is relayed too: no public code gives an adapter several connections.
            format_ = outbox.format
            relay = narrow.widen(format_) if _is_wide(format_) else narrow.repeat(format_.lines)
            members += [host, adapter, *_between(adapter.out, relay, getattr(proc, port))]
        for port, inbox in proc._inboxes.items():
            host = Host({}, {"s_in": _SlicedInbox(inbox)})
            adapter = adapters.NxToPyAdapter(shape=host.s_in.shape)
            if _is_wide(inbox.format):
                slicer = narrow.narrow(inbox.format, inbox.period)
                members += _between(getattr(proc, port), slicer, adapter.inp)
            else:
                getattr(proc, port).connect(adapter.inp)
            adapter.out.connect(host.s_in)
            members += [adapter, host]
        return members


def _is_wide(format_: Format) -> bool:
    return narrow.slicing(format_).ticks > 1


def _between(source: Any, circuit: Circuit, target: Any) -> list[Any]:
    """Join two ports through a circuit of stock processes, and return those."""
    groups, connections = expand(circuit, {"s_in": source}, on_chip=True)
    groups[0][0].s_out.connect(target)
    return [*connections, *(lif for lif, _ in groups)]


def synchronize_gateways(gateways: Iterable[Gateway]) -> None:
    """Refuse items that come quicker than they can cross, and keep a network's sources in step."""
    sliced = []
    for gateway in gateways:
        for name, outbox in gateway._outboxes.items():
            if len(outbox.frames) > 1:
                _require_time_to_cross(getattr(gateway, name), outbox.interval)
        for name, inbox in gateway._inboxes.items():
            for source in senders(port := getattr(gateway, name)):
                if interval := inbox.period or follow_strobes(source, gateway).interval:
                    _require_time_to_cross(port, interval)
        hosts = [sub for sub in gateway.procs.members if isinstance(sub, Host)]
        sliced += [outbox for host in hosts for outbox in host._outboxes.values()]
    for outbox in sliced:  # a narrower port waits, so that all frames are whole on the same tick
        outbox.start = max(other.slicing.ticks for other in sliced) - outbox.slicing.ticks


def _require_time_to_cross(port: Any, interval: int) -> None:
    ticks = narrow.slicing(port.format).ticks
    if interval < ticks:
        raise BadValueError(
            f"{label(port)} has {port.size:,} lines, but an adapter to the chip takes only "
            f"{narrow.MAX_ADAPTER_LINES}. So each item takes {ticks} ticks to cross, and these "
            f"come at an interval of {interval}. Give the WordSource interval={ticks} or more. For "
            f"a Process that runs by itself, use run with every={-(-ticks // interval)}."
        )
