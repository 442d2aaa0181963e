"""The host's end of a network: it sends and collects frames, through adapters on a chip."""

import importlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lava_binops.bridge.base import HostModel, Process, model_for
from lava_binops.bridge.models import SubModel
from lava_binops.bridge.ports import Input, Output
from lava_binops.bridge.probe import shared_zeros
from lava_binops.bridge.stock import expand
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

from lava.magma.core.process.process import LogConfig


class Outbox(NamedTuple):
    """Packed frames to send, one every `interval` ticks from tick 0."""

    format: Format
    frames: np.ndarray
    interval: int

    def spikes(self, tick: int) -> np.ndarray:
        item, late = divmod(tick, self.interval)
        if late or item >= len(self.frames):
            return np.zeros(self.format.lines, bool)
        return self.format.to_spikes(self.frames[item])


class Inbox:
    """The frames that have come, in memory that the runtime's processes share with this one."""

    def __init__(self, format_: Format, capacity: int) -> None:
        self.format, self.capacity = format_, capacity
        self._allocate(0)

    def open(self) -> None:
        """Start empty, in memory that no other run, copy or forked program has a share in."""
        self._allocate(self.capacity)

    def _allocate(self, capacity: int) -> None:
        self.frames = shared_zeros((capacity, self.format.limbs), np.uint16)
        self.ticks = shared_zeros((capacity,), np.int64)
        self.received = shared_zeros((), np.int64)
        self.elapsed = shared_zeros((), np.int64)

    def __getstate__(self) -> dict[str, Any]:
        count = int(self.received)
        return vars(self) | {"frames": self.frames[:count], "ticks": self.ticks[:count]}

    def receive(self, tick: int, spikes: np.ndarray) -> None:
        if spikes[-1] or not self.format.strobed:
            if self.received < len(self.frames):
                self.frames[self.received] = self.format.from_spikes(spikes != 0)
                self.ticks[self.received] = tick
            self.received += 1
        self.elapsed[()] = tick + 1


class Host(Process):
    """Has an output port for each outbox, and an input port for each inbox."""

    def __init__(
        self,
        outboxes: Mapping[str, Outbox],
        inboxes: Mapping[str, Inbox],
        *,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(type(self).__name__, name, log_config)
        self._outboxes, self._inboxes = outboxes, inboxes
        for port, outbox in outboxes.items():
            setattr(self, port, Output(outbox.format, 0, outbox.interval))
        for port, inbox in inboxes.items():
            setattr(self, port, Input(inbox.format))

    def _cpu_models(self) -> list[type]:
        return [model_for(self, PyHostModel)]


class Gateway(Host):
    """A host whose ports, under a chip's run configuration, are on the chip."""

    def _chip_model(self) -> type:
        return model_for(self, ChipGatewayModel)


class PyHostModel(HostModel):
    @classmethod
    def prepare(cls, process: Host) -> dict[str, Any]:
        for inbox in process._inboxes.values():
            inbox.open()
        return super().prepare(process)

    def run_spk(self) -> None:
        for port, outbox in self._process._outboxes.items():
            getattr(self, port).send(outbox.spikes(self.time_step - 1))
        for port, inbox in self._process._inboxes.items():
            inbox.receive(self.time_step - 1, getattr(self, port).recv())


class ChipGatewayModel(SubModel):
    """A host and an adapter for each port, as in code that ran on a chip."""

    def build(self, proc: Gateway) -> list[Any]:
        adapters = importlib.import_module("lava.proc.embedded_io.spike")  # from Intel's extension
        members = []
        for port, outbox in proc._outboxes.items():
            host = Host({"s_out": outbox}, {})
            adapter = adapters.PyToNxAdapter(shape=host.s_out.shape)
            host.s_out.connect(adapter.inp)
            members += [host, adapter, *_relay(adapter.out, getattr(proc, port))]
        for port, inbox in proc._inboxes.items():
            host = Host({}, {"s_in": inbox})
            adapter = adapters.NxToPyAdapter(shape=host.s_in.shape)
            getattr(proc, port).connect(adapter.inp)
            adapter.out.connect(host.s_in)
            members += [adapter, host]
        return members


def _relay(source: Any, target: Output) -> list[Any]:
    """Repeat spikes through a LIF: no public code gives an adapter more than one connection."""
    wiring = Wiring("Relay")
    neurons = wiring.neurons(OUTPUT, target.format.lines)
    wiring.connect(wiring.input("s_in", target.format), neurons)
    circuit = wiring.finish(neurons, target.format)
    [(lif, _)], connections = expand(circuit, {"s_in": source}, on_chip=True)
    lif.s_out.connect(target)
    return [*connections, lif]
