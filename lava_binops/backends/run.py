"""Run one process on any backend, with integers in and out."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from lava_binops.arguments import choice
from lava_binops.backends import lava
from lava_binops.backends.pynn import nest
from lava_binops.backends.request import make_job, shape_values
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.engine.simulate import simulate
from lava_binops.errors import BadValueError
from lava_binops.loihi.profiling import Profilers
from lava_binops.loihi.replay import sample_of
from lava_binops.progress import progress_bar
from lava_binops.result import Result

BACKENDS = ("engine", *lava.BACKENDS, "nest")


def run(
    process: CircuitProcess,
    *inputs: ArrayLike,
    steps: int | None = None,
    backend: str = "engine",
    record: bool | str | Iterable[str] = False,
    progress: bool | None = None,
    profile: bool = False,
    every: int = 1,
) -> Result:
    """Simulate a process, or run it on a chip, and decode its output spikes.

    The process is left as it was, so it can be run again, on any backend.

    Parameters
    ----------
    process : Operator, or one of the paper's cores
        What to run.
    *inputs : array_like of int
        One array an input port, with the batch on the first axis; one item alone works too.
        A core takes and gives spikes, as 0 and 1 in shape (ticks, lines).
    steps : int, optional
        The steps of a process that has no input, or the ticks of a core.
    backend : {"engine", "lava", "primitives", "loihi", "nest"}
        The compiled simulator; Lava's runtime with one Python model; Lava's runtime with stock
        processes; those on the chip; or the simulator NEST, through PyNN.
    record : bool, or population names
        Keep the spikes of all `process.populations`, or of the named ones.
    progress : bool, optional
        Show a progress bar. By default, long runs do in a terminal or a notebook.
    profile : bool
        On the chip, attach Intel's time and power probes.
    every : int
        Keep only the results 0, `every`, 2 * `every`, ... of a process that takes steps.

    Returns
    -------
    Result

    Examples
    --------
    >>> from lava_binops import Multiplier, run
    >>> times_minus_seven = Multiplier(-7, bits=8)
    >>> run(times_minus_seven, [13, -128]).values
    array([-91, 896])
    >>> int(run(times_minus_seven, 13, backend="lava").values)
    -91
    """
    circuit = circuit_of(process, "run")
    backend = choice(backend, "run: backend", BACKENDS)
    job, batch = make_job(circuit, inputs, steps, record, every)
    config = lava.run_config(backend) if backend in lava.BACKENDS else None
    ticks = job.ticks
    if backend == "loihi":
        if job.record or circuit.timing is None:
            raise BadValueError(
                f"run: only strobed words can be read from the chip, and not the plain spikes of "
                f"{circuit.name}. Use backend='primitives' for a recording or a lone core."
            )
        ticks += lava.ADAPTER_TICKS
    elif profile:
        raise BadValueError(
            f"run: profile=True measures a chip, but backend is {backend!r}. Use backend='loihi', "
            "or estimate with lava_binops.loihi.fit."
        )
    profilers = Profilers(config, ticks) if profile and job.frames else None

    with progress_bar(circuit.name, progress) as report:
        if backend == "engine" or not job.frames:
            outputs, activity, raster = simulate(job, report)
        elif backend == "nest":
            outputs, activity, raster = nest.execute(job, report)
        else:
            outputs, activity, raster = lava.execute(job, backend, config, ticks, report)
    spikes, synaptic_ops = activity or (None, None)
    return Result(
        shape_values(circuit, outputs, batch),
        ticks,
        spikes,
        synaptic_ops,
        operations=job.frames - bool(circuit.timing and not circuit.inputs),
        raster=raster if job.record else None,
        profile=profilers.read() if profilers else None,
        _cost=circuit.cost,
        _sample=sample_of(job),
    )
