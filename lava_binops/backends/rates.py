"""Run a circuit that has a rate at one end or both: as plain spikes, a frame on every tick."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lava_binops.arguments import integers
from lava_binops.backends.request import make_job
from lava_binops.errors import BadTypeError
from lava_binops.memory import require_memory
from lava_binops.netlist.circuit import Circuit
from lava_binops.words import Format


def has_rates(circuit: Circuit) -> bool:
    formats = (*circuit.inputs.values(), *circuit.outputs.values())
    return circuit.timing is not None and not all(format_.strobed for format_ in formats)


class RateRun:
    """The same run with every port as plain spikes, and the way back to the user's values."""

    def __init__(self, circuit: Circuit, inputs: Sequence[Any], steps: Any) -> None:
        assert circuit.timing
        self._original, (self._latency, self._window, _) = circuit, circuit.timing
        takes_rates = any(not format_.strobed for format_ in circuit.inputs.values())
        self.inputs = self._rates(inputs, steps) if takes_rates else self._words(inputs, steps)
        sends_words = circuit.output.strobed
        self.ticks = self._latency + self.windows * self._window - sends_words * (self._window - 1)
        self.ticks = max([self.ticks, *map(len, self.inputs)])
        flat = circuit.flat()
        outputs = {port: Format.spikes(format_.lines) for port, format_ in flat.outputs.items()}
        self.circuit = replace(flat, outputs=outputs, timing=None, stateful=False)

    def _rates(self, inputs: Sequence[Any], steps: Any) -> list[np.ndarray]:
        name = self._original.name
        if len(inputs) != 1 or steps is not None:
            raise BadTypeError(
                f"{name} takes one array of spikes, of shape (ticks, lines), and no steps=."
            )
        spikes = np.atleast_1d(integers(inputs[0], f"{name}.s_in"))
        self.windows = -(-len(spikes) // self._window)
        return [spikes[:, None] if spikes.ndim == 1 else spikes]

    def _words(self, inputs: Sequence[Any], steps: Any) -> list[np.ndarray]:
        job, _ = make_job(self._original, inputs, steps, record=False)
        self.windows, trains = job.frames, []
        for port, format_ in self._original.inputs.items():
            size = 8 * job.frames * self._window * format_.lines
            require_memory(
                size, f"The spikes for {self._original.name}", "Run fewer items at a time."
            )
            trains.append(np.zeros((job.frames * self._window, format_.lines), bool))
            trains[-1][:: self._window] = format_.to_spikes(format_.pack(job.inputs[port]))
        return trains

    def decode(self, outputs: dict[str, np.ndarray]) -> Any:
        """The words of each window, or all their spikes, from the spikes of every tick."""
        values = []
        for port, format_ in self._original.outputs.items():
            spikes = outputs[port][self._latency :]
            if format_.strobed:
                words = format_.unpack(format_.from_spikes(spikes[spikes[:, -1] == 1] == 1))
                spikes = words.reshape(-1, *format_.shape)
            values.append(spikes)
        return values[0] if "s_out" in outputs else tuple(values)
