"""Run a job's circuit on NEST, the second peer for the engine's speed."""

import time

from lava_binops.backends.pynn.dialects import Nest
from lava_binops.backends.pynn.model import START, PyNNCircuit
from lava_binops.backends.pynn.nest import fresh_simulator
from lava_binops.engine.job import Job


def run_in_nest(job: Job, repeats: int = 1) -> tuple[float, int]:
    """Return the least CPU seconds that NEST simulates for, on one thread, and its spikes.

    Building is left out, and so is NEST's sorting of its synapses, which a first step triggers.
    """
    seconds = []
    for _ in range(repeats):
        with fresh_simulator() as sim:
            model = PyNNCircuit(job, Nest(sim))
            model.neurons.record("spikes")
            sim.run(START - 1)
            start = time.process_time()
            sim.run_until(model.duration)
            seconds.append(time.process_time() - start)
            ticks, _ = model.spikes(model.neurons, job.ticks)
    return min(seconds), len(ticks)
