"""The wiring mistakes that only a run can show. Our Python models look at every tick's input."""

from collections.abc import Sequence

import numpy as np

from lava_binops.arguments import show
from lava_binops.bridge.shared import SharedMessages
from lava_binops.bridge.strobes import (
    Receiver,
    is_fed_back,
    label,
    loop_ticks,
    senders,
    upstream,
    word_inputs,
)


class InputWatch:
    """Watches ports that are strobed together, and notes the first fault of each kind on each."""

    def __init__(self, ports: Sequence[Receiver]) -> None:
        self.messages = SharedMessages()
        self._ports = ports
        self._words = [port for port in ports if port.format.strobed]
        self._fed_back = set(filter(is_fed_back, self._words))
        self._behind_loop = set(filter(_is_behind_loop, self._words))
        self._last_strobe: int | None = None
        self._noted: set[tuple[Receiver, str]] = set()
        self._waiting: dict[tuple[Receiver, str], str] = {}

    def see(self, tick: int, received: Sequence[np.ndarray]) -> None:
        """Look at what came on each port."""
        active = {
            port: values for port, values in zip(self._ports, received, strict=True) if values.any()
        }
        for port, values in active.items():
            if (graded := (values != 0) & (values != 1)).any():
                self._note(port, "graded", _graded(port, tick, values, int(graded.argmax())))
        strobed = [port for port in self._words if port in active and active[port][-1]]
        if strobed and strobed[0] is self._words[0]:
            self._see_item(tick, active, strobed)
            return
        for port in self._words:
            if port in strobed:
                self._see_stray(port, tick, "apart", _apart(port, self._words[0], tick))
            elif port in active:
                self._see_stray(port, tick, "unstrobed", _unstrobed(port, tick))

    def _see_item(
        self, tick: int, active: dict[Receiver, np.ndarray], strobed: list[Receiver]
    ) -> None:
        while self._waiting:
            (port, kind), message = self._waiting.popitem()
            self._note(port, kind, message)
        first, last = self._words[0], self._last_strobe
        if last is not None and tick - last < first.interval:
            self._note(first, "pace", _too_soon(first, tick, tick - last))
        for port in self._words:
            starts_loop = last is None and port in self._fed_back  # nothing has come around yet
            if port not in strobed and not starts_loop:
                self._note(port, "apart", _apart(first, port, tick))
            if port.format.bounds:
                self._see_range(port, tick, active.get(port, np.zeros(port.shape)))
        self._last_strobe = tick

    def _see_range(self, port: Receiver, tick: int, values: np.ndarray) -> None:
        words = port.format.unpack(port.format.from_spikes(values != 0))
        low, high = port.format.range
        for word in words[(words < low) | (words > high)][:1]:
            self._note(
                port,
                "range",
                f"{label(port)} got the value {show(word)} at tick {tick}, which is outside its "
                f"declared range of {show(low)} to {show(high)}, so results may be wrong. Clip the "
                "values before this port, or build its Process for a wider range.",
            )

    def _see_stray(self, port: Receiver, tick: int, kind: str, message: str) -> None:
        last = self._last_strobe
        # A loop's last result goes on circling. That does no harm unless another item follows.
        if port in self._behind_loop and last is not None and tick - last >= port.interval:
            self._waiting.setdefault((port, kind), message)
        else:
            self._note(port, kind, message)

    def _note(self, port: Receiver, kind: str, message: str) -> None:
        if (port, kind) not in self._noted:
            self._noted.add((port, kind))
            self.messages.write(message)


def _is_behind_loop(port: Receiver) -> bool:
    return any(is_fed_back(other) for process in upstream(port) for other in word_inputs(process))


def _graded(port: Receiver, tick: int, values: np.ndarray, line: int) -> str:
    remedy = (
        "Lava adds up what a port's senders send, so let them send on different ticks."
        if len(senders(port)) > 1
        else "Send only 0 and 1. To send a larger number, use a word, as a WordSource does."
    )
    return (
        f"{label(port)} got the value {values[line]:g} on line {line} at tick {tick}, and took it "
        f"for a single spike, so results may be wrong. {remedy}"
    )


def _too_soon(port: Receiver, tick: int, gap: int) -> str:
    return (
        f"{label(port)} got a strobe at tick {tick}, only {gap} after the one before. It needs "
        f"{port.interval} ticks between inputs, so results may be wrong. Send the items at an "
        f"interval of {port.interval} or more."
    )


def _unstrobed(port: Receiver, tick: int) -> str:
    return (
        f"{label(port)} got bits without a strobe at tick {tick}, so results may be wrong or "
        f"missing. The strobe is the last line, number {port.size - 1}. Make it spike on the same "
        "tick as the bits, and keep all lines silent between items."
    )


def _apart(strobed: Receiver, silent: Receiver, tick: int) -> str:
    if not senders(silent):
        remedy = f"Connect a sender to {silent.name}."
    elif loop := loop_ticks(silent) or loop_ticks(strobed):
        remedy = f"A result takes {loop} ticks to come around, so feed the loop at interval={loop}."
    else:
        remedy = "Send as many items to each port, and put a WordDelay in a branch that is early."
    return (
        f"{label(strobed)} got a strobe at tick {tick}, but {label(silent)} got none. Operands "
        f"must arrive on the same tick, so results may be wrong. {remedy}"
    )
