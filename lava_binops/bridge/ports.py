"""Ports that know their format and timing, and refuse a connection that cannot work."""

from typing import Any

from lava_binops.bridge.checks import check_connection, require_same_format
from lava_binops.bridge.strobes import Receiver, Sender, label
from lava_binops.errors import BadValueError
from lava_binops.words import Format

from lava.magma.core.process.ports.ports import AbstractPort, OutPort


class _Checked(AbstractPort):
    format: Format

    @property
    def bits(self) -> int:
        """The width of each word on this port."""
        return self.format.bits

    def _validate_ports(
        self, ports: list[Any], port_type: type, assert_same_shape: bool = True, *_: Any, **__: Any
    ) -> None:
        for port in ports:
            source, target = (port, self) if isinstance(port, OutPort) else (self, port)
            if not (assert_same_shape and isinstance(port, AbstractPort)):
                continue
            if isinstance(port, _Checked):
                require_same_format(label(source), source.format, label(target), target.format)
            elif port.shape != self.shape:
                raise BadValueError(
                    f"{label(self)} carries {self.format} and has shape {self.shape}, but "
                    f"{label(port)} has shape {port.shape}. Give that port shape={self.shape}."
                )
        super()._validate_ports(ports, port_type, assert_same_shape)


class Output(_Checked, Sender):
    """An output port of one of our Processes."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"in_connections": []}  # those come from inside its Process


class Input(_Checked, Receiver):
    """An input port of one of our Processes."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"out_connections": []}  # those lead inside its Process

    def _add_inputs(self, inputs: list[AbstractPort]) -> None:
        super()._add_inputs(inputs)
        try:
            check_connection(self)
        except BadValueError:
            for port in inputs:  # leave both ends as they were, for another try
                self.in_connections.remove(port)
                port.out_connections = [end for end in port.out_connections if end is not self]
            raise
