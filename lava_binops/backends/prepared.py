"""From a user's arguments to the job that a backend runs, and back to the user's values."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lava_binops.backends.rates import RateRun, has_rates
from lava_binops.backends.request import make_job
from lava_binops.engine.job import Job
from lava_binops.netlist.circuit import Circuit


class PreparedRun(NamedTuple):
    job: Job
    operations: int  #: the items, steps or windows, or the ticks of one of the paper's cores
    values: Callable[[dict[str, np.ndarray]], Any]  #: takes a backend's rows of words


def prepare_run(
    circuit: Circuit, inputs: Sequence[Any], steps: Any, record: Any = False, every: Any = 1
) -> PreparedRun:
    if has_rates(circuit):
        rates = RateRun(circuit, inputs, steps)
        job, _ = make_job(rates.circuit, rates.inputs, rates.ticks, record, every)
        return PreparedRun(job, rates.windows, rates.decode)
    job, batch = make_job(circuit, inputs, steps, record, every)
    has_start = bool(circuit.timing and not circuit.inputs)  # a first result, which is no step
    return PreparedRun(job, job.frames - has_start, partial(_shaped, circuit, batch))


def _shaped(circuit: Circuit, batch: tuple[int, ...], outputs: dict[str, np.ndarray]) -> Any:
    values = tuple(
        outputs[port].reshape(batch + format_.shape)[()]
        for port, format_ in circuit.outputs.items()
    )
    return values[0] if "s_out" in outputs else values
