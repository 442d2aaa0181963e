"""The models of every circuit's Process. They read its description, and name no operator."""

from typing import Any

import numpy as np

from lava_binops.bridge.base import HostModel
from lava_binops.bridge.probe import Recorder, Tap
from lava_binops.bridge.stock import expand
from lava_binops.bridge.watch import InputWatch
from lava_binops.engine.pieces import stream_kernel
from lava_binops.errors import BackendError

from lava.magma.core.decorator import tag
from lava.magma.core.model.sub.model import AbstractSubProcessModel


class PyCircuitModel(HostModel):
    """The whole circuit in one process: the engine, a tick at a time."""

    @classmethod
    def prepare(cls, process: Any) -> dict[str, Any]:
        # Numba compiles here, once. In a child it might wait for a lock that another thread held.
        circuit = process.circuit.flat()
        trial = stream_kernel(circuit)
        trial.deliver(trial.fire())
        watch = InputWatch([getattr(process, port) for port in circuit.inputs])
        return super().prepare(process) | {"kernel": stream_kernel(circuit), "watches": [watch]}

    def __init__(self, proc_params: Any) -> None:
        super().__init__(proc_params)
        self._circuit = self._process.circuit.flat()
        self._kernel = proc_params["kernel"]
        self._recorder = Recorder(
            self._process._probe, self._circuit, np.arange(self._circuit.neurons)
        )

    def run_spk(self) -> None:
        fired = [self._kernel.fire()]
        spikes = np.zeros(self._circuit.neurons, np.int32)
        spikes[fired[0]] = 1
        # No output depends on this tick's input. Sending first lets the process sit in a loop.
        for port, neurons in self._circuit.output_nodes.items():
            getattr(self, port).send(spikes[neurons])
        received = [getattr(self, port).recv() for port in self._circuit.inputs]
        self._watches[0].see(self.time_step - 1, received)
        for nodes, values in zip(self._circuit.input_nodes.values(), received, strict=True):
            fired.append(nodes[values != 0])
        nodes = np.concatenate(fired)
        self._kernel.deliver(nodes)

        self._recorder.write(self.time_step - 1, spikes)
        if self._process._probe.fired is not None:
            self._process._probe.fired[nodes] += 1


@tag("fixed_pt", "bit_accurate_loihi")
class SubModel(AbstractSubProcessModel):
    """The base of our hierarchical models."""

    def __init__(self, proc: Any) -> None:
        for port in proc.var_ports.members:
            raise BackendError(
                f"A RefPort or Monitor reads {proc.name}.{port.var.name}, but {proc.name} would "
                "run as stock processes, which do not have that Var. Use run_config('lava')."
            )
        self.members: list[Any] = self.build(proc)

    def build(self, proc: Any) -> list[Any]:
        """Create and wire the sub-processes."""
        raise NotImplementedError

    def find_sub_procs(self) -> dict[str, Any]:
        return {f"{type(sub).__name__}_{n}": sub for n, sub in enumerate(self.members)}


class SubCircuitModel(SubModel):
    """The circuit as its cores if it has any, and else as stock processes."""

    on_chip = False

    def build(self, proc: Any) -> list[Any]:
        inputs = {port: getattr(proc, port) for port in proc.circuit.inputs}
        if proc.circuit.parts:
            parts = proc._parts()
            for (label, port), source in proc.circuit.wires.items():
                driver = parts[source].s_out if source in parts else inputs[source]
                driver.connect(getattr(parts[label], port))
            list(parts.values())[-1].s_out.connect(proc.s_out)
            return list(parts.values())

        circuit = proc.circuit.flat()
        groups, members = expand(circuit, inputs, self.on_chip)
        for port, (lif, _) in zip(circuit.outputs, groups, strict=False):
            lif.s_out.connect(getattr(proc, port))
        for lif, neurons in groups:
            members.append(lif)
            recorder = Recorder(proc._probe, circuit, neurons)
            if recorder.targets:
                members.append(Tap(recorder, len(neurons)))
                lif.s_out.connect(members[-1].s_in)
        return members


class ChipCircuitModel(SubCircuitModel):
    on_chip = True
