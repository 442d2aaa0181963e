"""A Lava Process for any circuit."""

from collections.abc import Callable, Collection
from typing import Any

from lava_binops.bridge.base import Process, model_for
from lava_binops.bridge.models import ChipCircuitModel, PyCircuitModel, SubCircuitModel
from lava_binops.bridge.ports import Input, Output
from lava_binops.bridge.probe import Probe
from lava_binops.errors import BadTypeError
from lava_binops.netlist.circuit import Circuit, Cost, Timing

from lava.magma.core.process.process import LogConfig


class CircuitProcess(Process):
    """A Process with the ports of its circuit."""

    def __init__(
        self, circuit: Circuit, *, name: str | None = None, log_config: LogConfig | None = None
    ) -> None:
        super().__init__(circuit.name, name, log_config)
        self.circuit = circuit
        self._probe = Probe({})
        self._source: Any = None  # for `prove`: a compiled function, or the stages of a chain
        #: Of a checked function: whether it would treat booleans on some ports unlike 0 and 1.
        self._minds_booleans: Callable[[Collection[str]], bool] | None = None
        latency, interval, _ = circuit.timing or Timing(0, 0, 0)
        for port, format_ in circuit.inputs.items():
            setattr(self, port, Input(format_, interval))
        for port, format_ in circuit.outputs.items():
            setattr(self, port, Output(format_, latency, interval))

    @classmethod
    def _around(cls, circuit: Circuit, probe: Probe) -> "CircuitProcess":
        """A fresh Process of this class, with no second build."""
        process = object.__new__(cls)
        CircuitProcess.__init__(process, circuit)
        process._post_init()
        process._probe = probe
        return process

    def _parts(self) -> dict[str, "CircuitProcess"]:
        """A Process for each part, of the class that the part is named after."""
        kinds = {kind.__name__: kind for kind in Core.__subclasses__()}
        return {
            label: kinds.get(part.name, Core)._around(part, self._probe.of_part(label, part))
            for label, part in self.circuit.parts.items()
        }

    def _cpu_models(self) -> list[type]:
        return [model_for(self, PyCircuitModel), model_for(self, SubCircuitModel)]

    def _chip_model(self) -> type:
        return model_for(self, ChipCircuitModel)

    @property
    def cost(self) -> Cost:
        """The `neurons` and `synapses` of the built circuit."""
        return self.circuit.cost

    @property
    def populations(self) -> tuple[str, ...]:
        """The names of the groups of neurons that `run` can record."""
        return self.circuit.population_names

    def __repr__(self) -> str:
        circuit = self.circuit
        inputs = ", ".join(f"{port}: {format_}" for port, format_ in circuit.inputs.items())
        outputs = ", ".join(f"{port}: {format_}" for port, format_ in circuit.outputs.items())
        facts = [f"{inputs or 'no input'} -> {outputs}"]
        if circuit.timing:
            facts.append(f"latency {circuit.timing.latency}, interval {circuit.timing.interval}")
        facts.append(f"{self.cost.neurons:,} neurons, {self.cost.synapses:,} synapses")
        return f"<{self.name} | {' | '.join(facts)}>"


class Core(CircuitProcess):
    """One of the paper's cores: a Process that works alone, or as a part of a larger circuit."""


def circuit_of(process: object, caller: str) -> Circuit:
    """The circuit of an argument that must be one of our Processes."""
    if not isinstance(process, CircuitProcess):
        raise BadTypeError(
            f"{caller} got {process!r}, which has no circuit. Pass an operator or a core of "
            "lava_binops, such as Multiplier(3)."
        )
    return process.circuit
