"""Run a small sample of a job again, to see which nodes fire on each tick."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lava_binops.engine.job import Job
from lava_binops.engine.pieces import stream_kernel
from lava_binops.netlist.circuit import Circuit
from lava_binops.words import Format

_TICKS = 2_000  # of a small circuit, for a steady mean
_NEURON_TICKS = 10**8  # of a large one, though a sample always has a whole operation
_WORDS = 2**18  # of inputs


class Sample(NamedTuple):
    """A few frames of a job. It is small, and has no circuit, so that a Result can keep it."""

    inputs: dict[str, tuple[Format, np.ndarray]]
    interval: int
    ticks: int


def sample_of(job: Job) -> Sample:
    circuit = job.circuit
    ticks = min(_TICKS, _NEURON_TICKS // circuit.cost.neurons)
    words = sum(items.shape[1] for items in job.inputs.values())
    frames = min(ticks // job.interval, _WORDS // max(words, 1)) + 1
    rows = np.arange(min(job.frames, frames if words else frames + 1))  # the start is no step
    if words and len(rows) < job.frames:  # The first inputs may be the smallest, or silent.
        if circuit.timing:
            rows = (2 * rows + 1) * job.frames // (2 * len(rows))
        else:
            rows += _typical_start(job, len(rows))
    inputs = {port: (circuit.inputs[port], items[rows]) for port, items in job.inputs.items()}
    return Sample(inputs, job.interval, job.ticks_for(len(rows)))


def _typical_start(job: Job, length: int) -> int:
    """Where a stretch of plain spikes begins with a spike, and has nearest to the mean rate."""
    spikes = np.sum([np.count_nonzero(train, axis=1) for train in job.inputs.values()], axis=0)
    before = np.append(0, spikes.cumsum())
    starts = np.flatnonzero(spikes[:-length])
    if not starts.size:
        return job.frames - length
    miss = before[starts + length] - before[starts] - spikes.mean() * length
    return int(starts[abs(miss).argmin()])


def replay(circuit: Circuit, sample: Sample) -> Iterator[np.ndarray]:
    """Yield the nodes that fire on each tick. `circuit` is flat, and may lack the later copies."""
    trains = {}
    for port, (format_, items) in sample.inputs.items():
        spikes, lines = format_.to_spikes(format_.pack(items)), circuit.inputs[port].lines
        trains[port] = spikes[:, :lines]
        if format_.strobed:
            trains[port][:, -1] = spikes[:, -1]

    kernel = stream_kernel(circuit)
    for tick in range(sample.ticks):
        frame, late = divmod(tick, sample.interval)
        fired = [kernel.fire().astype(np.int32)]
        for port, train in trains.items():
            if not late and frame < len(train):
                fired.append(circuit.input_nodes[port][train[frame]])
        nodes = np.concatenate(fired)
        kernel.deliver(nodes)
        yield nodes
