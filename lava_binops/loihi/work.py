"""The energy and time of a run, from the work that each chip core does on each tick.

A chip core has two stages, which work at once. One receives messages and reads their synapses.
The other visits the neurons and sends their messages. A tick lasts until the busiest stage of the
busiest core is done, and then for a barrier.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from lava_binops.loihi import chips
from lava_binops.loihi.chips import Price
from lava_binops.loihi.contents import Contents
from lava_binops.loihi.placement import Placement, by_core

_BATCH = 2**20  # spikes, or ticks times cores, that are priced together


class Counts(NamedTuple):
    """What a whole run counted."""

    ticks: int
    synaptic_ops: int


def price(
    contents: Contents, placement: Placement, spikes: Iterable[np.ndarray], run: Counts
) -> Price:
    """Price a sample, given the nodes that fire on each of its ticks, and scale it up to a run."""
    circuit, core_of = contents.circuit, placement.core_of
    sparse, dense = by_core(core_of, contents.sparse), by_core(core_of, contents.dense)
    messages = (sparse + dense).sign()  # a spike sends one to each core that it reaches
    cores, neurons = messages.shape[0], np.arange(circuit.neurons)

    def receiving(unit: int) -> csr_matrix:
        """What a spike of each node costs each core that it reaches."""
        synapses = sparse * chips.SPARSE_SYNAPSE[unit] + dense * chips.DENSE_SYNAPSE[unit]
        return csr_matrix((synapses + messages * chips.MESSAGE_IN[unit]).T)

    send_joules, send_seconds = np.outer(chips.MESSAGE_OUT, messages.getnnz(axis=0)) + np.outer(
        chips.SPIKE, np.arange(circuit.nodes) < circuit.neurons
    )
    spike_joules = send_joules + receiving(0) @ np.ones(cores)
    receive = receiving(1)
    send = csr_matrix((send_seconds[neurons], (neurons, core_of)), receive.shape)
    stored, biased = contents.sparse + contents.dense, circuit.threshold != 1
    fan_out = np.bincount(circuit.synapses.source, minlength=circuit.nodes)

    def visits(updated: np.ndarray) -> tuple[float, np.ndarray]:
        """The joules of one tick's visits to the neurons, and their seconds in each core."""
        each = np.outer(chips.NEURON_UPDATE, updated) + np.array(chips.NEURON_ACCESS)[:, None]
        return each[0].sum(), np.bincount(core_of, each[1])

    rest_joules, rest_seconds = visits(biased)
    at_rest = np.array([rest_joules, rest_seconds.max()])
    above_rest, synaptic_ops = np.zeros(2), 0
    for raster in _batches(spikes, circuit.nodes, cores):
        ticks, fired = raster.shape[0], raster.getnnz(axis=0)
        # A neuron with no bias is updated only when a spike reaches it.
        joules, seconds = visits(np.where(biased, 1, np.minimum(1, stored @ fired / ticks)))
        stages = np.maximum((raster @ receive).toarray(), (raster @ send).toarray() + seconds)
        above_rest += joules * ticks + fired @ spike_joules, stages.max(axis=1).sum()
        above_rest -= at_rest * ticks
        synaptic_ops += int(fired @ fan_out)

    activity = run.synaptic_ops / contents.scale / max(synaptic_ops, 1)
    joules, seconds = at_rest * run.ticks + above_rest * activity
    barriers = chips.barrier_seconds(placement.cores) * run.ticks
    return Price(float(joules * contents.scale), float(seconds + barriers))


def _batches(spikes: Iterable[np.ndarray], nodes: int, cores: int) -> Iterator[csr_matrix]:
    """Gather ticks into rasters, with a row for each tick and a column for each node."""

    def raster() -> csr_matrix:
        fired = np.concatenate(ticks)
        starts = np.cumsum([0, *map(len, ticks)])
        return csr_matrix((np.ones(len(fired)), fired, starts), (len(ticks), nodes))

    ticks: list[np.ndarray] = []
    size = 0
    for fired in spikes:
        if size > _BATCH:
            yield raster()
            ticks, size = [], 0
        ticks.append(fired)
        size += len(fired) + cores
    yield raster()
