"""Ports that know their format and timing, and refuse a connection that cannot work."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lava_binops.arguments import integers, show
from lava_binops.bridge.checks import check_connection, require_same_format
from lava_binops.bridge.strobes import Receiver, Sender, label
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.words import Format, first_outside, require_fit, require_within

from lava.magma.core.process.ports.ports import AbstractPort, OutPort


class _Checked(AbstractPort):
    format: Format

    @property
    def bits(self) -> int:
        """The width of each word on this port."""
        return self.format.bits

    def encode(self, item: ArrayLike) -> np.ndarray:
        """Return one tick of spikes that carries an item, with its strobe, in this port's shape.

        Examples
        --------
        >>> from lava_binops import Negate
        >>> Negate(4).s_in.encode(-3)
        array([1, 0, 1, 1, 1])
        """
        format_, name = self._words("encode")
        words = integers(item, name)
        if words.size != format_.size or (words.ndim > 1 and words.shape != format_.shape):
            raise BadValueError(f"{name} has shape {words.shape}. Pass shape {format_.shape}.")
        if format_.bounds and isinstance(self, Receiver):
            require_within(words, format_.bounds, name)
        require_fit(words, format_.bits, name)
        return format_.to_spikes(format_.pack(words.reshape(1, -1)))[0].astype(int)

    def decode(self, spikes: ArrayLike) -> Any:
        """Return the item in one tick of spikes, or None if the strobe is silent.

        Examples
        --------
        >>> from lava_binops import Negate
        >>> port = Negate(4).s_in
        >>> int(port.decode([1, 0, 1, 1, 1])), port.decode([0, 0, 0, 0, 0])
        (-3, None)
        """
        format_, name = self._words("decode")
        lines = integers(spikes, name)
        if lines.shape != self.shape or first_outside(lines, 0, 1) is not None:
            raise BadValueError(
                f"{name} is {show(spikes)}. Pass one tick of spikes: 0 or 1 for each line, in the "
                f"shape {self.shape}."
            )
        if not lines[-1]:
            return None
        return format_.unpack(format_.from_spikes(lines == 1)).reshape(format_.shape)[()]

    def _words(self, method: str) -> tuple[Format, str]:
        """The port's format, and what an error calls the method's argument."""
        if not self.format.strobed:
            raise BadTypeError(
                f"{label(self)} carries plain spikes, so there are no words to {method}. Use its "
                "lines as they are."
            )
        return self.format, f"The argument of {label(self)}.{method}"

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
