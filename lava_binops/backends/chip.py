"""Fit a job to the chip's adapters, which pass a wide port over several ticks."""

from dataclasses import replace

from lava_binops.circuits import narrow
from lava_binops.engine.job import Job
from lava_binops.errors import BadValueError

#: Spare ticks for the adapters, whose latency we do not know. Results are found by their strobe.
ADAPTER_TICKS = 16


def paced(job: Job) -> Job:
    """Return the job with its inputs as far apart as the adapters need, or refuse it."""
    circuit = job.circuit
    if job.record or circuit.timing is None:
        raise BadValueError(
            f"run: only strobed words can be read from the chip, and not the plain spikes of "
            f"{circuit.name}. Use backend='primitives' to record neurons, or to run a Process "
            "that takes or gives plain spikes."
        )
    ports = {**circuit.inputs, **circuit.outputs}
    widest = max(ports, key=lambda port: ports[port].lines)
    crossing = narrow.slicing(ports[widest]).ticks
    if crossing <= job.interval:
        return job
    if circuit.inputs:
        timing = circuit.timing._replace(interval=crossing)
        return replace(job, circuit=replace(circuit, timing=timing))
    if job.every * job.interval >= crossing:
        return job
    raise BadValueError(
        f"run: {circuit.name}.{widest} has {ports[widest].lines:,} lines, but an adapter to the "
        f"chip takes only {narrow.MAX_ADAPTER_LINES}. So a result takes {crossing:,} ticks to "
        f"leave the chip, and {circuit.name} takes a step every {job.interval}. Pass "
        f"every={-(-crossing // job.interval)} or more, to read only some of the steps."
    )


def ticks_for(job: Job) -> int:
    """The length of a paced job's run, with the time that its words take to come and go."""
    sides = job.circuit.inputs, job.circuit.outputs
    crossings = sum(max(map(narrow.latency, ports.values()), default=0) for ports in sides)
    return job.ticks + crossings + ADAPTER_TICKS


def reads_a_sample(job: Job, port: str) -> bool:
    """Whether the chip itself drops the steps of `port` that `every` leaves out."""
    return narrow.slicing(job.circuit.outputs[port]).ticks > job.interval
