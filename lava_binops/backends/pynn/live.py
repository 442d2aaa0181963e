"""A circuit whose inputs are the user's own PyNN populations, and so are not known beforehand."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lava_binops.arguments import integer
from lava_binops.backends.pynn.dialects import Dialect
from lava_binops.backends.pynn.model import PyNNCircuit, input_spikes
from lava_binops.backends.request import make_job, require_all_inputs
from lava_binops.engine.job import Job
from lava_binops.errors import BadValueError, warn
from lava_binops.netlist.circuit import Circuit, Synapses
from lava_binops.words import require_within

_SHUT = 100  # how far a gate is from its threshold before tick 0, in spikes


def is_population(value: Any) -> bool:
    return hasattr(value, "record")


def prepare_live(
    circuit: Circuit, dialect: Dialect, inputs: Sequence[Any], steps: Any
) -> tuple[Job, dict[str, Any]]:
    """Return a job with the inputs that are arrays, and the populations for the other ports."""
    require_all_inputs(circuit, inputs)
    given = dict(zip(circuit.inputs, inputs, strict=True))
    populations = {port: value for port, value in given.items() if is_population(value)}
    for port, population in populations.items():
        format_ = circuit.inputs[port]
        if not dialect.holds(population):
            raise BadValueError(
                f"to_pynn: the population for {circuit.name}.{port} is from another simulator, or "
                "from before the last sim.setup. Build it again in this one."
            )
        if population.size != format_.lines:
            raise BadValueError(
                f"to_pynn: {circuit.name}.{port} takes {format_}, but its population has "
                f"{population.size} neurons. Pass one of {format_.lines}, with a neuron for each "
                f"line{', of which the last is the strobe' if format_.strobed else ''}."
            )
    job = Job(circuit, {}, 1)
    if arrays := {port: value for port, value in given.items() if port not in populations}:
        fixed = replace(circuit, inputs={port: circuit.inputs[port] for port in arrays})
        job, _ = make_job(fixed, list(arrays.values()), steps=None, record=False)
    frames = job.frames if steps is None else integer(steps, "to_pynn: steps", 1)
    return replace(job, circuit=circuit, frames=frames), populations


class LiveCircuit(PyNNCircuit):
    """Each line of a population passes through a gate, which opens at tick 0 and is recorded."""

    lag = 1

    def __init__(self, job: Job, dialect: Dialect, populations: Mapping[str, Any]) -> None:
        super().__init__(job, dialect)
        self.sources |= populations
        self._gates = {port: self._gate(port, sender) for port, sender in populations.items()}

    def _gate(self, port: str, sender: Any) -> Any:
        """A neuron for each line that passes a spike on, and then one that notices a second."""
        lines = sender.size
        gates = self._relays(f"gates of {port}", _SHUT + np.repeat([1, 2], lines))
        gates.record("spikes")
        self._add_bias(gates, np.full(2 * lines, _SHUT))
        target, ones = np.arange(2 * lines), np.ones(2 * lines, int)
        self._project(sender, gates, Synapses(target % lines, target, ones, ones))
        self._connect(gates, self._circuit.input_nodes[port])
        return gates

    def values(self) -> Any:
        """Every result that has come out so far."""
        circuit, ticks = self._circuit, max(self.elapsed, 0)
        received = {port: self._received(port, ticks) for port in circuit.inputs}
        words = {port: lines for port, lines in received.items() if circuit.inputs[port].strobed}
        taken = self._items(words) if words and circuit.timing else None
        values = []
        for port, format_ in circuit.outputs.items():
            if format_.strobed and taken is not None:
                due = taken[taken + self._latency < ticks] + self._latency
            else:
                due = np.arange(self._latency, ticks, self._job.interval if format_.strobed else 1)
            values.append(self._read(port, due, ticks).reshape(len(due), *format_.shape))
        return values[0] if "s_out" in circuit.outputs else tuple(values)

    def _received(self, port: str, ticks: int) -> np.ndarray:
        """The spikes that have reached a port, of shape (ticks, lines)."""
        lines = self._circuit.inputs[port].lines
        spikes = np.zeros((ticks, 2 * lines), bool)
        if port in self._gates:
            spikes[self.spikes(self._gates[port], ticks)] = True
        else:
            slots, items = spikes[:: self._job.interval, :lines], input_spikes(self._job)[port]
            slots[: len(items)] = items[: len(slots)]
        for tick, line in np.argwhere(spikes[:, lines:])[:1]:
            warn(
                f"{self._circuit.name}.{port} got several spikes on line {line} at "
                f"{self.start + tick:g} ms, and took them for one. A Poisson source can send "
                "those. Put neurons between it and the port, or lower its rate."
            )
        return spikes[:, :lines]

    def _items(self, received: Mapping[str, np.ndarray]) -> np.ndarray:
        """The tick of each item on the ports that take words, if the circuit could use them all."""
        name, interval = self._circuit.name, self._job.interval
        strobe = np.any([spikes[:, -1] for spikes in received.values()], axis=0)
        for port, spikes in received.items():
            for tick in np.flatnonzero((strobe | spikes.any(axis=1)) & ~spikes[:, -1])[:1]:
                raise BadValueError(
                    f"{name}.{port} got no strobe at {self.start + tick:g} ms, though other input "
                    "lines spiked then. The strobe is the last line of each port. Make them all "
                    "spike together with the bits, and keep all lines silent between items."
                )
            format_ = self._circuit.inputs[port]
            items = format_.unpack(format_.from_spikes(spikes[strobe]))
            require_within(items.reshape(-1, *format_.shape), format_.range, f"{name}.{port}")
        ticks = np.flatnonzero(strobe)
        for early in np.flatnonzero(np.diff(ticks) < interval)[:1]:
            first, second = self.start + ticks[early : early + 2]
            raise BadValueError(
                f"{name} got items at {first:g} and {second:g} ms, but it needs {interval} ms "
                'between them. Send them further apart, or build it with design="parallel".'
            )
        return ticks
