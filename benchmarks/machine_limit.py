"""How near the kernels come to doing nothing but their vector additions."""

import time

import numpy as np
from numba import njit

from lava_binops import Operator, run
from lava_binops.engine import events
from lava_binops.engine.compiling import BLOCK, add_block, add_where, filled, store
from lava_binops.engine.kernel import LANES

_ADDS = 10**8


@njit
def _masked_adds(masks: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    sums = filled(np.int16(0))
    for index in range(_ADDS):
        sums = add_where(sums, weights[index & 63], masks, 4 * (index & 63))
    store(sums, out, 0)


@njit
def _block_adds(sums: np.ndarray, weights: np.ndarray) -> None:
    for index in range(_ADDS):
        add_block(sums, BLOCK * (index & 63), weights, BLOCK * (index & 63))


def _seconds_an_add(loop, *arrays: np.ndarray) -> float:
    loop(*arrays)
    start = time.perf_counter()
    loop(*arrays)
    return (time.perf_counter() - start) / _ADDS


def floors(process: Operator, x: np.ndarray) -> tuple[float, float]:
    """Seconds an item, for the event and lane kernels, if additions from L1 cache were all."""
    circuit, x = process.circuit, x[:LANES]
    spikes = np.zeros((LANES + 2, process.interval, circuit.nodes), bool)
    for name, raster in run(process, x, record=True).raster.items():
        spikes.reshape(-1, circuit.nodes)[: len(raster), circuit.neurons_of(name)] = raster
    format_ = circuit.inputs["s_in"]
    spikes[:LANES, 0, circuit.neurons :] = format_.to_spikes(format_.pack(x))

    tables, rng = events.tables(circuit), np.random.default_rng(0)
    adds_a_spike = np.diff(tables.single_start) + np.diff(tables.block_start)
    event_adds = spikes.sum(axis=(0, 1)) @ adds_a_spike
    fan_out = np.bincount(circuit.synapses.source, minlength=circuit.nodes)
    lane_adds = spikes.any(axis=0).sum(axis=0) @ fan_out

    weights = rng.integers(-9, 9, 64 * BLOCK, np.int8)
    masks = rng.integers(2**63, size=256, dtype=np.uint64)
    block = _seconds_an_add(_block_adds, np.zeros(64 * BLOCK, np.int16), weights)
    masked = _seconds_an_add(_masked_adds, masks, weights, np.zeros(LANES, np.int16))
    return event_adds * block / LANES, lane_adds * masked / LANES
