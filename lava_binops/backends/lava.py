"""Run a job in Lava's runtime: on our Python models, on stock processes, or on the chip."""

from typing import Any

import numpy as np

from lava_binops.arguments import choice
from lava_binops.backends.chip import reads_a_sample
from lava_binops.backends.runtime import run_ticks
from lava_binops.bridge.base import require_extension
from lava_binops.bridge.gateway import Gateway
from lava_binops.bridge.host import Inbox, Outbox
from lava_binops.bridge.probe import Probe
from lava_binops.bridge.process import CircuitProcess
from lava_binops.bridge.shared import shared_zeros
from lava_binops.engine.job import Job, Outcome
from lava_binops.errors import BackendError, warn
from lava_binops.progress import Progress

from lava.magma.core import run_configs

BACKENDS = ("lava", "primitives", "loihi")

#: Seconds without a tick that mean a hang. A board may be busy with others' jobs for long.
PATIENCE = {"lava": 30.0, "primitives": 120.0, "loihi": 3600.0}
# Roughly what stock Processes take on each tick, from docs/speed.md.
_STOCK_TICK_SECONDS, _STOCK_SYNAPSE_SECONDS, _LONG_MINUTES = 2e-3, 4e-7, 3


class _FixedPointFirst(run_configs.Loihi2SimCfg):
    """Takes a Process's fixed-point model, or else any model: an Injector's have no tag."""

    def select(self, process: Any, proc_models: list[type]) -> Any:
        try:
            return super().select(process, proc_models)
        except AssertionError:  # Lava's way of saying that no model has the tag
            untagged = run_configs.Loihi2SimCfg(select_sub_proc_model=self.select_sub_proc_model)
            return untagged.select(process, proc_models)


def run_config(backend: str) -> Any:
    """Return the Lava run configuration that selects the right models for a backend.

    Parameters
    ----------
    backend : {"lava", "primitives", "loihi"}
        With "lava", each of our Processes runs as one Python model, which also watches for wiring
        mistakes. With "primitives", it is expanded into Lava's stock LIF neurons and connections,
        which run in fixed point. With "loihi", those stock Processes run on a chip.

    Returns
    -------
    RunConfig
        Pass it to ``process.run(condition, run_cfg)`` in your own script. On the CPU, any other
        Process gets its fixed-point model if it has one.

    Examples
    --------
    >>> from lava_binops import run_config
    >>> config = run_config("primitives")
    >>> config.select_tag, config.select_sub_proc_model
    ('fixed_pt', True)
    """
    if choice(backend, "run_config: backend", BACKENDS) == "loihi":
        require_extension()
        # No tag: under one, a chip model that lacks it would lose to the CPU's.
        return run_configs.Loihi2HwCfg(select_sub_proc_model=True)
    expand = backend == "primitives"
    return _FixedPointFirst(select_tag="fixed_pt", select_sub_proc_model=expand)


def _warn_if_slow(job: Job, ticks: int) -> None:
    minutes = (
        ticks * (_STOCK_TICK_SECONDS + _STOCK_SYNAPSE_SECONDS * job.circuit.cost.synapses) / 60
    )
    if minutes > _LONG_MINUTES:
        time = f"{minutes / 60:,.0f} hours" if minutes > 120 else f"{minutes:.0f} minutes"
        warn(
            f"On backend='primitives', {job.circuit.name} may take {time} or more: Lava's stock "
            f"connections visit all its {job.circuit.cost.synapses:,} synapses on each of "
            f"{ticks:,} ticks. The default backend gives the same spikes far sooner.",
            RuntimeWarning,
        )


def execute(job: Job, backend: str, run_cfg: Any, ticks: int, progress: Progress) -> Outcome:
    if backend == "primitives":
        _warn_if_slow(job, ticks)
    circuit, flat = job.circuit, job.circuit.flat()
    raster = {name: shared_zeros((ticks, len(flat.neurons_of(name))), bool) for name in job.record}
    fired = shared_zeros((flat.nodes,), np.int64) if backend == "lava" else None
    # A Process compiles only once, so the user's own stays out of it.
    process = CircuitProcess._around(circuit, Probe(raster, fired))
    inboxes = {
        port: Inbox(format_, job.kept, period=job.every * job.interval)
        if backend == "loihi" and reads_a_sample(job, port)
        else Inbox(format_, job.frames)
        for port, format_ in circuit.outputs.items()
    }
    frames = {port: format_.pack(job.inputs[port]) for port, format_ in circuit.inputs.items()}
    outboxes = {
        f"to_{port}": Outbox(circuit.inputs[port], frames[port], job.interval) for port in frames
    }
    host = Gateway(outboxes, inboxes)  # one for all ports: each process of Lava's slows every tick
    for port in circuit.inputs:
        getattr(host, f"to_{port}").connect(getattr(process, port))
    for port in circuit.outputs:
        getattr(process, port).connect(getattr(host, port))

    first = next(iter(inboxes.values()))
    run_ticks(process, run_cfg, ticks, lambda: int(first.elapsed), progress, PATIENCE[backend])

    for inbox in inboxes.values():
        if inbox.received < inbox.capacity or (circuit.inputs and inbox.received > inbox.capacity):
            raise BackendError(
                f"{circuit.name} strobed {inbox.received} results on backend {backend!r}, where "
                f"{inbox.capacity} were due. To see whether the backend works, run "
                f"`lava-binops selftest --backend {backend}`."
            )
    if fired is None and len(raster) == len(flat.population_names):
        fired = np.zeros(flat.nodes, np.int64)
        for name, spikes in raster.items():
            fired[flat.neurons_of(name)] = spikes.sum(axis=0)
        for port, nodes in flat.input_nodes.items():
            fired[nodes] = flat.inputs[port].to_spikes(frames[port]).sum(axis=0)
    activity = None if fired is None else flat.activity(fired)
    outputs = {
        port: inbox.format.unpack(inbox.frames if inbox.period else inbox.frames[:: job.every])
        for port, inbox in inboxes.items()
    }
    return Outcome(outputs, activity, raster)
