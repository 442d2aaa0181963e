"""The synapses of a circuit under construction, kept small and read back in batches."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from lava_binops.netlist.circuit import HEAVY, Synapses
from lava_binops.netlist.registers import MAX_DELAY, MAX_WEIGHT

_BATCH = 1 << 15  # small groups are joined up to this size, to save calls of NumPy
_FEW_NODES = 500  # for which SciPy's search takes longer to set up than ours does to run


class _Fan(NamedTuple):
    """Synapses that stand for one for each lag: the k-th to ``target + k``, ``lags[k]`` later."""

    synapses: Synapses
    lags: Sequence[int]

    def groups(self) -> Iterator[Synapses]:
        source, target, weight, delay = self.synapses
        for step, lag in enumerate(self.lags):
            yield Synapses(source, target + step, weight, delay + lag)


class SynapseStore:
    """Synapses that Loihi can hold as they are, apart from those too large or too long for it."""

    def __init__(self, legal: Iterable[_Fan] = (), illegal: Iterable[Synapses] = ()) -> None:
        self._legal, self._illegal = list(legal), list(illegal)

    def add(self, synapses: Synapses, lags: Sequence[int] = (0,)) -> None:
        """Keep the synapses whose weight is not zero. The store takes over their arrays."""
        if not synapses.weight.all():
            synapses = synapses.select(synapses.weight != 0)
        _, _, weight, delay = synapses
        illegal = (np.abs(weight) > MAX_WEIGHT) | (delay < 1) | (delay > MAX_DELAY - max(lags))
        if illegal.any():
            self._illegal += _Fan(synapses.select(illegal), lags).groups()
            synapses = synapses.select(~illegal)
        self._legal.append(_Fan(narrowed(synapses), lags))

    def mark(self) -> tuple[int, int]:
        return len(self._legal), len(self._illegal)

    def since(self, mark: tuple[int, int]) -> "SynapseStore":
        return SynapseStore(self._legal[mark[0] :], self._illegal[mark[1] :])

    def legal(self) -> Iterator[Synapses]:
        waiting, size = [], 0
        for fan in self._legal:
            for group in fan.groups():
                waiting.append(group)
                size += group.size
                if size >= _BATCH:
                    yield Synapses.join(waiting) if len(waiting) > 1 else group
                    waiting, size = [], 0
        yield Synapses.join(waiting)

    @property
    def legal_size(self) -> int:
        return sum(fan.synapses.size * len(fan.lags) for fan in self._legal)

    def illegal(self) -> Synapses:
        """A copy of the synapses that may need `split_weights` or relays."""
        return Synapses.join(self._illegal)


def narrowed(synapses: Synapses) -> Synapses:
    """The synapses in a circuit's types. A delay that is out of range stays so."""
    source, target, weight, delay = synapses
    kind = np.int16 if synapses.heavy.any() else np.int8
    if delay.dtype != np.int8:
        delay = delay.clip(-1, 127).astype(np.int8)
    return Synapses(source, target, weight.astype(kind, copy=False), delay)


def split_weights(synapses: Synapses, takes_heavy: np.ndarray) -> Synapses:
    """Replace each weight that is too large for Loihi by several that add up to it.

    Those that are marked in `takes_heavy` put as much as possible into one heavy synapse.
    """
    groups = []
    if (heavy := synapses.heavy & takes_heavy).any():
        rest = np.where(heavy, np.fmod(synapses.weight, HEAVY), synapses.weight)
        groups.append(synapses._replace(weight=synapses.weight - rest).select(heavy))
        synapses = synapses._replace(weight=rest).select(rest != 0)
    while synapses.size:
        part = synapses.weight.clip(-MAX_WEIGHT, MAX_WEIGHT)
        groups.append(synapses._replace(weight=part.astype(np.int8)))
        rest = synapses.weight - part
        synapses = synapses._replace(weight=rest).select(rest != 0)
    return Synapses.join(groups)


def renumbered(
    batches: Iterable[Synapses], most: int, number: np.ndarray, weight_type: Any
) -> Synapses:
    """Join at `most` so many synapses, with node n as ``number[n]``. A target of -1 is dropped."""
    joined = Synapses(
        *(np.empty(most, kind) for kind in (np.int32, np.int32, weight_type, np.int8))
    )
    size = 0
    for source, target, weight, delay in batches:
        batch = Synapses(number.take(source), number.take(target), weight, delay)
        if batch.target.min(initial=0) < 0:
            batch = batch.select(batch.target >= 0)
        for whole, part in zip(joined, batch, strict=True):
            whole[size : size + batch.size] = part
        size += batch.size
    for array in joined:
        array.resize(size, refcheck=False)
    return joined


def reachable(
    start: np.ndarray, edges: Iterable[tuple[np.ndarray, np.ndarray]], nodes: int
) -> np.ndarray:
    """Mark the nodes that batches of edges, each (tails, heads), lead to from `start`."""
    if nodes <= _FEW_NODES:
        tail, head = map(np.concatenate, zip(*edges, strict=True))
        reached = np.zeros(nodes, bool)
        while len(start):
            reached[start] = True
            start = head[reached[tail] > reached[head]]
        return reached
    root = np.full(len(start), nodes, np.int32), start.astype(np.int32)
    tail, head = map(np.concatenate, zip(root, *edges, strict=True))
    graph = csr_matrix((np.ones(len(tail), bool), (tail, head)), shape=(nodes + 1, nodes + 1))
    del tail, head
    reached = np.zeros(nodes + 1, bool)
    reached[breadth_first_order(graph, nodes, return_predecessors=False)] = True
    return reached[:nodes]
