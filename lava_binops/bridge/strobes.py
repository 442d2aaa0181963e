"""Follow a port's strobes back through a network, to learn when they will come."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lava_binops.words import Format

from lava.magma.core.process.ports.ports import AbstractPort, AbstractVirtualPort, InPort, OutPort


class Sender(OutPort):
    """Strobes `latency` ticks after its process's inputs, or, with none, every `interval`."""

    def __init__(
        self, format_: Format, latency: int = 0, interval: int = 0, items: int | None = None
    ) -> None:
        """`items` is how many it sends, on a port of the host."""
        super().__init__((format_.lines,))
        self.format, self.latency, self.interval, self.items = format_, latency, interval, items


class Receiver(InPort):
    """Takes a strobe every `interval` ticks at most."""

    def __init__(self, format_: Format, interval: int = 1) -> None:
        super().__init__((format_.lines,))
        self.format, self.interval = format_, interval


class StrobeTrain(NamedTuple):
    """Strobes that come `tick` ticks after those of `origin`, or after the start if it is None."""

    origin: AbstractPort | None
    tick: int = 0
    interval: int = 0  #: 0 where it is unknown, or where there is only one strobe
    items: int | None = None  #: None unless they come from the host

    def ticks(self, most: int) -> np.ndarray:
        return self.tick + self.interval * np.arange(min(self.items or most, most))


def label(port: AbstractPort) -> str:
    return f"{port.process.name}.{port.name}" if port.process else "a port"


def word_inputs(process: Any) -> list[Receiver]:
    ports = process.in_ports.members
    return [port for port in ports if isinstance(port, Receiver) and port.format.strobed]


def routes(port: AbstractPort) -> list[list[AbstractPort]]:
    """The ports from each sender to `port`, through hierarchical and virtual ones."""
    if isinstance(port, Sender) or not port.in_connections:
        silent = isinstance(port, InPort) and not port.external_pipe_flag
        return [] if silent else [[port]]
    return [[*route, port] for before in port.in_connections for route in routes(before)]


def senders(port: AbstractPort) -> list[AbstractPort]:
    return [route[0] for route in routes(port)]


def line_order(route: list[AbstractPort]) -> np.ndarray:
    """For each line at the end of a route, the sender's line that it carries."""
    lines = np.arange(route[0].size).reshape(route[0].shape)
    for port in route:
        if isinstance(port, AbstractVirtualPort):
            lines = port.get_transform_func_fwd()(lines)
    return lines


def follow_strobes(
    source: AbstractPort, target: Any, senders_of: Callable[[Any], list] = senders
) -> StrobeTrain:
    """Follow the strobes that `source` sends to the process `target`, for as long as we can."""
    tick, seen = 0, {target}
    while isinstance(source, Sender) and source.items != 0:
        if source.items:
            return StrobeTrain(None, tick, source.interval if source.items > 1 else 0, source.items)
        if source.process in seen:  # a loop sets its own pace
            break
        seen.add(source.process)
        tick += source.latency
        if not (inputs := word_inputs(source.process)):
            return StrobeTrain(None if source.interval else source, tick, source.interval)
        before = senders_of(inputs[0])  # an operator takes its strobe from its first port
        if len(before) != 1:
            return StrobeTrain(inputs[0], tick)
        [source] = before
    return StrobeTrain(source, tick)


def loop_ticks(port: Receiver) -> int | None:
    """The ticks that a word takes to come around to `port`, in a loop of our Processes alone."""
    for source in senders(port):
        origin, tick, _, _ = follow_strobes(source, port.process)
        if isinstance(origin, Sender) and origin.process is port.process:
            return tick + origin.latency
    return None


def upstream(port: AbstractPort) -> set[Any]:
    """Every process whose spikes may reach `port`."""
    found: set[Any] = set()
    ports = [port]
    while ports:
        new = {source.process for source in senders(ports.pop())} - found
        found |= new
        ports += [before for process in new for before in process.in_ports.members]
    return found


def is_fed_back(port: Receiver) -> bool:
    """Whether `port` takes a later operand that is made from its own process's results."""
    return port in word_inputs(port.process)[1:] and port.process in upstream(port)
