"""How near the kernels come to doing nothing but their arithmetic, from the first-level cache."""

from functools import partial

import numpy as np
from numba import njit
from workloads import seconds

from lava_binops import Operator, run
from lava_binops.engine import event_tables
from lava_binops.engine.blocks import BLOCK, add_block, take_block
from lava_binops.engine.families import find_families
from lava_binops.engine.kernel import WIDE, aligned
from lava_binops.engine.masks import GROUP, add_group, load, mask_type, not_negative, store, zeros

_ROUNDS = 10**7
_BITS = 10  # of the sums of a serial product


@njit
def _group_additions(masks: np.ndarray) -> None:
    sums = zeros(load(masks, 0), _BITS)
    for index in range(_ROUNDS):
        at = index & 63
        four = load(masks, at), load(masks, at + 1), load(masks, at + 2), load(masks, at + 3)
        more = load(masks, at + 4), load(masks, at + 5), load(masks, at + 6), load(masks, at + 7)
        sums = add_group(sums, four + more)
    store(masks, 0, sums[-1])


@njit
def _comparisons(masks: np.ndarray) -> None:
    sums = zeros(load(masks, 0), _BITS)
    for at in range(64):
        sums = add_group(sums, (load(masks, at), load(masks, at + 1)))
    for index in range(_ROUNDS):
        store(masks, index & 63, not_negative(sums, index, load(masks, 64)))


@njit
def _single_additions(sums: np.ndarray, offsets: np.ndarray) -> None:
    for index in range(_ROUNDS):
        sums[offsets[index & 1023]] += index


@njit
def _block_additions(sums: np.ndarray, weights: np.ndarray) -> None:
    for index in range(_ROUNDS):
        add_block(sums, BLOCK * (index & 63), weights, BLOCK * (index & 63))


@njit
def _block_comparisons(sums: np.ndarray, thresholds: np.ndarray) -> int:
    reached = 0
    for index in range(_ROUNDS):
        reached ^= np.int64(
            take_block(sums, BLOCK * (index & 63), thresholds, BLOCK * (index & 63))
        )
    return reached


def _seconds_each(loop, *arrays: np.ndarray) -> float:
    return seconds(partial(loop, *arrays)) / _ROUNDS


def floors(process: Operator, x: np.ndarray) -> tuple[float, float]:
    """Seconds an item, for the lane and the event kernel, if arithmetic were all that they did."""
    circuit, x = process.circuit, x[:WIDE]
    spikes = np.zeros((WIDE + 2, process.interval, circuit.nodes), bool)
    for name, raster in run(process, x, record=True).raster.items():
        spikes.reshape(-1, circuit.nodes)[: len(raster), circuit.neurons_of(name)] = raster
    format_ = circuit.inputs["s_in"]
    spikes[:WIDE, 0, circuit.neurons :] = format_.to_spikes(format_.pack(x))
    an_item, busy = spikes.sum(axis=(0, 1)) / WIDE, spikes.any(axis=0).sum(axis=0)
    return _lane_floor(process, busy), _event_floor(process, an_item)


def _event_floor(process: Operator, spikes: np.ndarray) -> float:
    """`spikes` are each node's, for one item."""
    tables, slot, _, _ = event_tables.event_layout(process.circuit)
    inline = np.count_nonzero(tables.inline_weight.reshape(-1, event_tables.INLINE), axis=1)
    singles = spikes @ (inline + np.diff(tables.singles.start))[slot]
    blocks = spikes @ np.diff(tables.blocks.start)[slot]
    blocks += process.interval * np.count_nonzero(tables.neurons.onward)
    comparisons = process.interval * len(tables.neurons.onward)

    sums, offsets = aligned(64 * BLOCK, np.int16), np.arange(1024, dtype=np.uint32)
    return (
        singles * _seconds_each(_single_additions, sums, offsets)
        + blocks * _seconds_each(_block_additions, sums, np.ones(64 * BLOCK, np.int8))
        + comparisons * _seconds_each(_block_comparisons, sums, aligned(64 * BLOCK, np.int16))
    )


def _lane_floor(process: Operator, busy: np.ndarray) -> float:
    """`busy` is the ticks of an interval on which each node fires in some lane."""
    additions = busy[find_families(process.circuit, runs_ahead=True).synapses.source].sum()
    comparisons = busy[: process.circuit.neurons].sum()
    masks = aligned(64 + GROUP, mask_type(WIDE))
    adding = additions / GROUP * _seconds_each(_group_additions, masks)
    return (adding + comparisons * _seconds_each(_comparisons, masks)) / WIDE
