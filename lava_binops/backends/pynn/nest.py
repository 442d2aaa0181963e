"""Run a job on NEST."""

import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lava_binops.backends.pynn.dialects import Nest
from lava_binops.backends.pynn.model import PyNNCircuit, input_spikes, require_simulator_memory
from lava_binops.backends.pynn.network import clear_finished
from lava_binops.engine.job import Job, Outcome
from lava_binops.errors import BackendError
from lava_binops.extras import require
from lava_binops.progress import Progress

_CHUNK_WORK = 10**7  # neuron-ticks between checks for Ctrl-C


def execute(job: Job, progress: Progress) -> Outcome:
    require_simulator_memory(job.circuit, recorded=job.circuit.cost.neurons)
    with _quiet_simulator() as sim:
        Nest(sim).require_exact(job.circuit)
        if not clear_finished(Nest(sim)):
            return _run_elsewhere(job)
    with fresh_simulator() as sim:
        return _run(job, sim, progress)


@contextmanager
def _quiet_simulator() -> Iterator[Any]:
    os.environ.setdefault("PYNEST_QUIET", "1")  # its banner would land among a command's results
    with warnings.catch_warnings():
        # PyNN warns that it cannot compile models that we do not use, and NEST of PyNN's calls.
        warnings.filterwarnings("ignore", module="pyNN|nest")
        yield require("pyNN.nest", "nest", "backend='nest'")


@contextmanager
def fresh_simulator() -> Iterator[Any]:
    """Yield ``pyNN.nest``, set up and empty. Afterwards it is empty, with its earlier settings."""
    with _quiet_simulator() as sim:
        before = Nest(sim).users_settings() | Nest(sim).time_settings()
        sim.setup(**Nest.settings)
        try:
            yield sim
        finally:
            sim.setup(**before)
            sim.end()


def _run_elsewhere(job: Job) -> Outcome:
    """NEST has one network for each program, so spare the user's by starting another program."""
    script = f"from {__name__} import _answer; _answer()"
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "job")
        file.write_bytes(pickle.dumps(job))
        ended = subprocess.run(
            [sys.executable, "-c", script, file],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            capture_output=True,
            text=True,
        )
        if ended.returncode:
            raise BackendError(f"NEST failed with exit code {ended.returncode}.\n\n{ended.stderr}")
        return pickle.loads(file.read_bytes())


def _answer() -> None:
    """In the other program, replace the file of a job with its outcome."""
    file = Path(sys.argv[1])
    file.write_bytes(pickle.dumps(execute(pickle.loads(file.read_bytes()), lambda _: None)))


def _run(job: Job, sim: Any, progress: Progress) -> Outcome:
    model, circuit = PyNNCircuit(job, Nest(sim)), job.circuit.flat()
    model.neurons.record("spikes")
    chunk = 1 + _CHUNK_WORK // circuit.neurons
    while (left := model.duration - sim.get_current_time()) > 0:
        sim.run(min(chunk, left))
        progress(min(chunk, left) / model.duration)

    tick, neuron = model.spikes(model.neurons, job.ticks)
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
