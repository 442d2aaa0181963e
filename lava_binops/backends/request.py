"""Check the arguments of `run`, and turn them into a job."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lava_binops.arguments import choice, count, integer, integers, locator, show
from lava_binops.engine.job import Job
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.memory import require_memory
from lava_binops.netlist.circuit import Circuit
from lava_binops.words import Format, require_fit, require_within


def make_job(
    circuit: Circuit, inputs: Sequence[Any], steps: Any, record: Any, every: Any = 1
) -> tuple[Job, tuple[int, ...]]:
    """Return the job, and the shape that its values have in front of their words."""
    name = circuit.name
    require_all_inputs(circuit, inputs)
    steps = None if steps is None else integer(steps, "run: steps", 0)
    if steps is None and not inputs:
        raise BadTypeError(f"{name} has no input, and runs by itself. Pass steps=.")
    every = integer(every, "run: every", 1)
    if every > 1 and (circuit.timing is None or (circuit.inputs and not circuit.stateful)):
        raise BadValueError(
            f"run: every={every} thins out the steps of a walk, a LinearSystem or a StateMachine, "
            f"but {name} takes no steps. Leave it out, and slice the inputs or the result."
        )
    arrays = {
        port: integers(values, f"{name}.{port}")
        for port, values in zip(circuit.inputs, inputs, strict=True)
    }

    if circuit.timing is None:  # all its ports count as plain spikes, with a frame on every tick
        lines = {port: Format.spikes(format_.lines) for port, format_ in circuit.inputs.items()}
        circuit = replace(circuit, inputs=lines)
        frames = max(map(len, map(np.atleast_1d, arrays.values()))) if steps is None else steps
        batch: tuple[int, ...] = (frames,)
    elif not inputs:
        frames = steps + 1
        batch = (frames,)
    elif steps is not None:
        raise BadTypeError(
            f"{name} runs until it has answered its inputs. Leave out steps={steps}."
        )
    else:
        batch = _batch(circuit, arrays)
        frames = math.prod(batch)

    kept = -(-frames // every)
    frame_bytes = sum(
        format_.size * (8 if format_.bits <= 64 else 40 + format_.bits // 7)
        for format_ in circuit.outputs.values()
    )
    require_memory(
        kept * frame_bytes,
        f"The {count(kept)} results of {name}",
        "Run fewer items or steps at a time.",
    )
    items = {}
    for port, format_ in circuit.inputs.items():
        label = f"{name}.{port}"
        if circuit.timing is None:
            items[port] = _spike_train(arrays[port], format_, frames, label)
        else:
            if format_.bounds:
                require_within(arrays[port], format_.bounds, label)
            require_fit(arrays[port], format_.bits, label)
            items[port] = np.ascontiguousarray(arrays[port]).reshape(frames, format_.size)
    job = Job(circuit, items, frames, _populations(circuit, record), every)
    _require_memory_to_record(job)
    return job, batch and (kept, *batch[1:])


def require_all_inputs(circuit: Circuit, inputs: Sequence[Any]) -> None:
    if len(inputs) != len(circuit.inputs):
        wanted = f"one for each of {', '.join(circuit.inputs)}" if circuit.inputs else "steps= only"
        raise BadTypeError(f"run got {len(inputs)} input arrays for {circuit.name}. Pass {wanted}.")


def _batch(circuit: Circuit, arrays: dict[str, np.ndarray]) -> tuple[int, ...]:
    """The shape that the inputs have in front of their words: (), or (items,)."""
    batches = {}
    for port, format_ in circuit.inputs.items():
        shape, words = arrays[port].shape, format_.shape
        batch = shape[: len(shape) - len(words)]
        if shape == (0,):
            batch = shape
        elif shape != batch + words or (len(batch) > 1 and (words or batch[1:] != (1,))):
            many = f"(items, {', '.join(map(str, words))})" if words else "(items,)"
            raise BadValueError(
                f"{circuit.name}.{port} takes {format_}, but got an array of shape {shape}. "
                f"Pass shape {many}, or {words} for one item."
            )
        batches[port] = batch
    if len(set(batches.values())) > 1:
        shapes = " and ".join(f"{array.shape} for {port}" for port, array in arrays.items())
        raise BadValueError(f"{circuit.name} got shapes {shapes}. Pass as many items to each port.")
    return batches[port]


def _spike_train(spikes: np.ndarray, format_: Format, ticks: int, name: str) -> np.ndarray:
    if spikes.ndim != 2 or spikes.shape[1] != format_.lines or len(spikes) > ticks:
        raise BadValueError(
            f"{name} takes plain spikes, but got an array of shape {spikes.shape}. Pass shape "
            f"(ticks, {format_.lines}), with no more than the {ticks} ticks that will run."
        )
    if (wrong := (spikes != 0) & (spikes != 1)).any():
        index = int(wrong.argmax())
        raise BadValueError(
            f"{locator(name, spikes.shape)(index)} is {show(spikes.flat[index])}. Pass 0 or 1."
        )
    return np.pad(spikes, ((0, ticks - len(spikes)), (0, 0)))


def _populations(circuit: Circuit, record: Any) -> tuple[str, ...]:
    if record is None or isinstance(record, (bool, np.bool_)):
        return circuit.population_names if record else ()
    names = record if isinstance(record, Iterable) and not isinstance(record, str) else [record]
    label = f"run: a population of {circuit.name} to record"
    return tuple(dict.fromkeys(choice(name, label, circuit.population_names) for name in names))


def _require_memory_to_record(job: Job) -> None:
    circuit = job.circuit
    neurons = sum(int(circuit.instances[circuit.neurons_of(name)].sum()) for name in job.record)
    require_memory(
        job.ticks * neurons,
        f"A recording of {neurons:,} neurons for {count(job.ticks)} ticks",
        f"Run less, or give record= only some of {list(circuit.population_names)}.",
    )
