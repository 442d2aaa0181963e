"""Retiming (Leiserson and Saxe, 1991): move neurons in time, so that a loop runs at its best.

If a neuron fires `shift` ticks later, with its synapses in that much longer and those out that
much shorter, the circuit computes the same. A synapse that `laps` carries a spike into the next
step, so its delay also grows with the interval. Only a cycle of synapses then bounds the interval.
"""

import numpy as np

from lava_binops.netlist.circuit import Synapses

_PATIENCE = 8  # rounds between looks for a cycle


def shortest_interval(synapses: Synapses, laps: np.ndarray, nodes: int, least: int) -> int:
    """The shortest interval, from `least` on, at which some shifts leave every delay 1 or more."""
    most = max(least, 1 - int(synapses.delay[laps].min(initial=0)))  # this needs no shift at all
    while least < most:
        middle = (least + most) // 2
        if earliest_shifts(synapses, laps * middle, np.zeros(nodes, np.int64)) is None:
            least = middle + 1
        else:
            most = middle
    return most


def earliest_shifts(synapses: Synapses, extra: np.ndarray, floor: np.ndarray) -> np.ndarray | None:
    """The least shifts from `floor` on, given `extra` delay. None if a cycle is too short."""
    order = np.argsort(synapses.target, kind="stable")
    source, target = synapses.source[order], synapses.target[order]
    need = 1 - (synapses.delay + extra)[order]
    targets, firsts = np.unique(target, return_index=True)
    shifts = floor.copy()
    cause = np.full(len(floor) + 1, len(floor))  # the source that last moved each node
    rounds = 0
    while len(late := np.flatnonzero((asked := shifts[source] + need) > shifts[target])):
        shifts[targets] = np.maximum(shifts[targets], np.maximum.reduceat(asked, firsts))
        late = late[asked[late] == shifts[target[late]]]
        cause[target[late]] = source[late]
        rounds += 1
        if rounds % _PATIENCE == 0 and _has_cycle(cause):
            return None
    return shifts


def _has_cycle(cause: np.ndarray) -> bool:
    """Whether any chain of causes fails to reach the last entry, which stands for none."""
    for _ in range(len(cause).bit_length()):
        cause = cause[cause]
    return bool((cause != len(cause) - 1).any())
