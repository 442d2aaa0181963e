"""Run a job on NEST."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lava_binops.backends.pynn.dialects import Nest
from lava_binops.backends.pynn.model import PyNNCircuit, input_spikes, require_simulator_memory
from lava_binops.engine.job import Job, Outcome
from lava_binops.extras import require
from lava_binops.progress import Progress

_CHUNK_WORK = 10**7  # neuron-ticks between checks for Ctrl-C


def execute(job: Job, progress: Progress) -> Outcome:
    require_simulator_memory(job.circuit, recorded=job.circuit.cost.neurons)
    with fresh_simulator() as sim:
        return _run(job, sim, progress)


@contextmanager
def fresh_simulator() -> Iterator[Any]:
    """Yield ``pyNN.nest``, set up and empty, and free what was built in it afterwards."""
    os.environ.setdefault("PYNEST_QUIET", "1")  # its banner would land among a command's results
    with warnings.catch_warnings():
        # PyNN warns that it cannot compile models that we do not use, and NEST of PyNN's calls.
        warnings.filterwarnings("ignore", module="pyNN|nest")
        sim = require("pyNN.nest", "nest", "backend='nest'")
        sim.setup(**Nest.settings)
        try:
            yield sim
        finally:
            sim.setup(**Nest.settings)
            sim.end()


def _run(job: Job, sim: Any, progress: Progress) -> Outcome:
    model, circuit = PyNNCircuit(job, Nest(sim)), job.circuit.flat()
    model.neurons.record("spikes")
    chunk = 1 + _CHUNK_WORK // circuit.neurons
    while (left := model.duration - sim.get_current_time()) > 0:
        sim.run(min(chunk, left))
        progress(min(chunk, left) / model.duration)

    tick, neuron = model.spikes(slice(None))
    fired = np.bincount(neuron, minlength=circuit.nodes)
    for port, lines in input_spikes(job).items():
        fired[circuit.input_nodes[port]] = lines.sum(axis=0)
    raster = {}
    for name in job.record:
        members = circuit.neurons_of(name)
        among = np.isin(neuron, members)
        raster[name] = np.zeros((job.ticks, len(members)), bool)
        raster[name][tick[among], np.searchsorted(members, neuron[among])] = True
    return Outcome(model.outputs(), circuit.activity(fired), raster)
