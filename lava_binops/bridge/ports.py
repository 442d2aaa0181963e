"""Ports that know their format and timing, and refuse a connection that cannot work."""

from typing import Any, NamedTuple

from lava_binops.errors import BadValueError
from lava_binops.words import Format

from lava.magma.core.process.ports.ports import AbstractPort, InPort, OutPort


def require_same_format(source: str, sent: Format, target: str, taken: Format) -> None:
    if sent.strobed != taken.strobed:
        remedy = "Words come with a strobe and plain spikes do not: join like with like."
    elif sent.size != taken.size:
        remedy = f"Build the second for {sent.size}, or the first for {taken.size}."
    elif sent.bits != taken.bits:
        remedy = (
            f"Build the second with bits={sent.bits}, or put "
            f"Rescale({sent.bits}, out_bits={taken.bits}, size={sent.size}) between them."
        )
    else:
        return
    raise BadValueError(f"{source} sends {sent}, but {target} takes {taken}. {remedy}")


def require_pace(source: str, gap: int, target: str, interval: int) -> None:
    if gap < interval:
        raise BadValueError(
            f"{source} sends at an interval of {gap}, but {target} needs {interval} ticks between "
            f'inputs. Feed it with interval={interval} or more, or take design="parallel".'
        )


def _label(port: AbstractPort) -> str:
    return f"{port.process.name}.{port.name}" if port.process else "a port"


class _Checked(AbstractPort):
    format: Format

    @property
    def bits(self) -> int:
        """The width of each word on this port."""
        return self.format.bits

    def _validate_ports(
        self, ports: list[Any], port_type: type, assert_same_shape: bool = True, *_: Any
    ) -> None:
        for port in ports:
            source, target = (port, self) if isinstance(port, OutPort) else (self, port)
            if isinstance(port, _Checked):
                require_same_format(_label(source), source.format, _label(target), target.format)
            elif assert_same_shape and isinstance(port, AbstractPort) and port.shape != self.shape:
                raise BadValueError(
                    f"{_label(self)} carries {self.format} and has shape {self.shape}, but "
                    f"{_label(port)} has shape {port.shape}. Give that port shape={self.shape}."
                )
        super()._validate_ports(ports, port_type, assert_same_shape)


class Output(_Checked, OutPort):
    """Strobes `latency` ticks after its process's inputs, or, with none, every `interval`."""

    def __init__(self, format_: Format, latency: int = 0, interval: int = 0) -> None:
        super().__init__((format_.lines,))
        self.format, self.latency, self.interval = format_, latency, interval

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"in_connections": []}  # those come from inside its Process


class Input(_Checked, InPort):
    """Takes a strobe every `interval` ticks at most."""

    def __init__(self, format_: Format, interval: int = 1) -> None:
        super().__init__((format_.lines,))
        self.format, self.interval = format_, interval

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"out_connections": []}  # those lead inside its Process

    def _add_inputs(self, inputs: list[AbstractPort]) -> None:
        super()._add_inputs(inputs)
        try:
            for process in _downstream(self.process):
                _check_timing(process)
        except BadValueError:
            for port in inputs:  # leave both ends as they were, for another try
                self.in_connections.remove(port)
                port.out_connections = [end for end in port.out_connections if end is not self]
            raise


class _Arrival(NamedTuple):
    """Strobes that come `tick` ticks after those of `origin`, or of the run if that is None."""

    origin: AbstractPort | None
    tick: int = 0
    interval: int = 0  #: 0 where unknown


def _word_inputs(process: Any) -> list[Input]:
    return [p for p in process.in_ports.members if isinstance(p, Input) and p.format.strobed]


def _downstream(process: Any) -> list[Any]:
    """A process, and all of ours that its words reach."""
    found, seen = [process], {process}
    for current in found:
        for output in current.out_ports.members:
            for port in output.out_connections:
                if isinstance(port, Input) and port.format.strobed and port.process not in seen:
                    found.append(port.process)
                    seen.add(port.process)
    return found


def _arrival(port: Input, checked: Any) -> _Arrival:
    """Trace a port's strobes back for as long as the way is known."""
    tick, seen = 0, {checked}
    while len(port.in_connections) == 1:
        [source] = port.in_connections
        if not isinstance(source, Output):
            return _Arrival(source, tick)
        if source.process in seen:  # a loop sets its own pace
            break
        seen.add(source.process)
        tick += source.latency
        inputs = _word_inputs(source.process)
        if not inputs:
            return _Arrival(None if source.interval else source, tick, source.interval)
        port = inputs[0]  # an operator takes its strobe from its first port
    return _Arrival(port, tick)


def _check_timing(process: Any) -> None:
    ports = [port for port in _word_inputs(process) if port.in_connections]
    if len(ports) == 1 and ports[0].interval == 1:
        return  # any timing suits it, so spare the trace
    arrivals = [_arrival(port, process) for port in ports]
    sources = [_label(port.in_connections[0]) for port in ports]
    for port, arrival, source in zip(ports, arrivals, sources, strict=True):
        if arrival.interval:
            require_pace(source, arrival.interval, _label(port), port.interval)
        first = arrivals[0]
        if arrival.origin is not first.origin or arrival == first:
            continue
        one, other = f"{sources[0]} reaches {_label(ports[0])}", f"{source} reaches {_label(port)}"
        if arrival.interval != first.interval:
            raise BadValueError(
                f"{one} at an interval of {first.interval}, but {other} at one of "
                f"{arrival.interval}. Give both sources the same interval."
            )
        early = ports[0] if first.tick < arrival.tick else port
        raise BadValueError(
            f"{one} at tick {first.tick}, but {other} at tick {arrival.tick}. Put "
            f"WordDelay({abs(arrival.tick - first.tick)}, bits={early.format.bits}, "
            f"size={early.format.size}) before {early.name}."
        )
