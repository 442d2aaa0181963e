"""Record the spikes of a circuit that runs in Lava's runtime."""

from typing import NamedTuple

import numpy as np

from lava_binops.bridge.base import HostModel, Process, model_for
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.compose import population_name

from lava.magma.core.process.ports.ports import InPort


class Probe(NamedTuple):
    """Where a running circuit reports: a raster for some populations, and each node's spikes."""

    raster: dict[str, np.ndarray]
    fired: np.ndarray | None = None

    def of_part(self, label: str, part: Circuit) -> "Probe":
        names = {population_name(label, inner): inner for inner in part.population_names}
        return Probe({names[name]: rows for name, rows in self.raster.items() if name in names})


class Recorder:
    """Writes the spikes of some of a flat circuit's neurons into a probe's raster."""

    def __init__(self, probe: Probe, circuit: Circuit, neurons: np.ndarray) -> None:
        self.targets = []
        for name, raster in probe.raster.items():
            _, columns, lines = np.intersect1d(
                circuit.neurons_of(name), neurons, return_indices=True
            )
            if len(lines):
                self.targets.append((raster, columns, lines))

    def write(self, tick: int, spikes: np.ndarray) -> None:
        for raster, columns, lines in self.targets:
            if tick < len(raster):
                raster[tick, columns] = spikes[lines]


class Tap(Process):
    """Records one stock LIF."""

    def __init__(self, recorder: Recorder, lines: int) -> None:
        super().__init__("Tap")
        self.recorder = recorder
        self.s_in = InPort((lines,))

    def _cpu_models(self) -> list[type]:
        return [model_for(self, PyTapModel)]


class PyTapModel(HostModel):
    def run_spk(self) -> None:
        self._process.recorder.write(self.time_step - 1, self.s_in.recv())
