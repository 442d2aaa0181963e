"""Run one process on any backend, with integers in and out."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from lava_binops.arguments import choice, to_numpy
from lava_binops.backends import chip, lava
from lava_binops.backends.prepared import prepare_run
from lava_binops.backends.pynn import nest
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.engine.executors import simulate_on
from lava_binops.engine.simulate import simulate
from lava_binops.errors import BadValueError, MismatchWarning, warn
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
    executor: Any = None,
) -> Result:
    """Give a process some integers as spikes, simulate it, and decode the spikes that come out.

    The process is left as it was, so it can be run again, on any backend.

    Parameters
    ----------
    process : Operator, or one of the paper's cores
        What to run.
    *inputs : array_like of int
        One array for each input port. Its first axis holds a batch of items, and can be left out
        for a single item. One of the paper's cores takes and gives plain spikes, as 0 and 1 in an
        array of shape (ticks, lines).
    steps : int, optional
        How many steps to take, for a process that has no input, such as a walk. For one of the
        paper's cores, how many ticks to run.
    backend : {"engine", "lava", "primitives", "loihi", "nest"}
        Where to run. "engine" is this library's fast simulator. "lava" is Lava's runtime with one
        Python model for the whole circuit, and "primitives" is Lava's runtime with stock neurons
        and connections. "loihi" puts those on a chip. "nest" is the simulator NEST.
    record : bool, str or iterable of str
        Keep the spikes of all `process.populations`, or of those that you name.
    progress : bool, optional
        Whether to show a progress bar. By default, a long run in a terminal or notebook has one.
    profile : bool
        On a chip, measure time and power with Intel's probes.
    every : int
        For a process that takes steps, keep only the results 0, `every`, 2 * `every`, and so on.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Share the engine's work among these workers. They each take some items of the batch, or
        some copies of a walk or a machine. The result is the same as without them.

    Returns
    -------
    Result
        The decoded `values`, and the counts of ticks and spikes.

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
    if executor is not None and backend != "engine":
        raise BadValueError(
            f"run: executor= shares out the engine's work, but backend is {backend!r}. "
            "Leave out one of the two."
        )
    job, operations, values = prepare_run(circuit, inputs, steps, record, every)
    _warn_of_booleans(process, inputs)
    config = lava.run_config(backend) if backend in lava.BACKENDS else None
    ticks, sample = job.ticks, sample_of(job)
    if backend == "loihi":
        job = chip.paced(job)
        ticks = chip.ticks_for(job)
    elif profile:
        raise BadValueError(
            f"run: profile=True measures a chip, but backend is {backend!r}. Use backend='loihi', "
            "or estimate with lava_binops.loihi.fit."
        )
    profilers = Profilers(config, ticks) if profile and job.frames else None

    with progress_bar(circuit.name, progress) as report:
        if executor is not None:
            outputs, activity, raster = simulate_on(executor, job, report)
        elif backend == "engine" or not job.frames:
            outputs, activity, raster = simulate(job, report)
        elif backend == "nest":
            outputs, activity, raster = nest.execute(job, report)
        else:
            outputs, activity, raster = lava.execute(job, backend, config, ticks, report)
    spikes, synaptic_ops = activity or (None, None)
    return Result(
        values(outputs),
        ticks,
        spikes,
        synaptic_ops,
        operations,
        raster=raster if job.record else None,
        profile=profilers.read() if profilers else None,
        _cost=circuit.cost,
        _sample=sample,
        _every=job.every,
        _walk=getattr(process, "_rule", None),
    )


def _warn_of_booleans(process: CircuitProcess, inputs: tuple[ArrayLike, ...]) -> None:
    if minds := process._minds_booleans:
        given = zip(process.circuit.inputs, inputs, strict=True)
        if minds(ports := [port for port, x in given if to_numpy(x, port).dtype == bool]):
            warn(
                f"{process.name} got booleans for {' and '.join(ports)}, and its circuit takes "
                "them as the integers 0 and 1. The function itself would give something else for "
                "booleans. Declare that argument as a Bool, or pass integers.",
                MismatchWarning,
            )
