"""The host's end of a network: it sends and collects frames."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lava_binops.bridge.base import HostModel, Process, model_for
from lava_binops.bridge.ports import Input, Output
from lava_binops.bridge.shared import shared_zeros
from lava_binops.bridge.watch import InputWatch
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

    def __init__(self, format_: Format, capacity: int, period: int | None = None) -> None:
        """With a `period`, a chip passes on only one frame in so many ticks."""
        self.format, self.capacity, self.period = format_, capacity, period
        self._allocate(0)

    def open(self) -> None:
        """Start empty, in memory that no other run, copy or forked program has a share in."""
        self._allocate(self.capacity)

    def _allocate(self, capacity: int) -> None:
        self.frames = shared_zeros((capacity, self.format.limbs), np.uint16)
        self.ticks = shared_zeros((capacity,), np.int64)
        self.received = shared_zeros((), np.int64)
        self.elapsed = shared_zeros((), np.int64)
        self.overrun = shared_zeros((), bool)  # a frame came while another was leaving the chip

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
        outboxes: Mapping[str, Any],
        inboxes: Mapping[str, Any],
        *,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(type(self).__name__, name, log_config)
        self._outboxes, self._inboxes = outboxes, inboxes
        for port, outbox in outboxes.items():
            setattr(self, port, Output(outbox.format, 0, outbox.interval, len(outbox.frames)))
        for port, inbox in inboxes.items():
            setattr(self, port, Input(inbox.format))

    def _cpu_models(self) -> list[type]:
        return [model_for(self, PyHostModel)]


class PyHostModel(HostModel):
    @classmethod
    def prepare(cls, process: Host) -> dict[str, Any]:
        for inbox in process._inboxes.values():
            inbox.open()
        watches = [InputWatch([getattr(process, port)]) for port in process._inboxes]
        return super().prepare(process) | {"watches": watches}

    def run_spk(self) -> None:
        tick = self.time_step - 1
        for port, outbox in self._process._outboxes.items():
            getattr(self, port).send(outbox.spikes(tick))
        for (port, inbox), watch in zip(self._process._inboxes.items(), self._watches, strict=True):
            spikes = getattr(self, port).recv()
            watch.see(tick, [spikes])
            inbox.receive(tick, spikes)
