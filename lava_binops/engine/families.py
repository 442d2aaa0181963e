"""Shared sums: find the neurons that read nearly the same sum, so that it is added up once.

The rungs of a ladder compare one sum with several thresholds, and the digits of a count each
read it a tick later, less the digit before. Such neurons form a *family*. Each member starts
from the sum of the member before it, and keeps only the synapses by which the two differ.
That is exact for any choice of families: a poor choice only costs time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, vstack

from lava_binops.netlist.circuit import Circuit, Synapses

_DELAYS = 128  # columns for each source: room for a delay and a lag
_NONE = -1
_PART = 2**18  # synapses that are studied at once, since that takes 50 bytes for each


class Families(NamedTuple):
    """Every neuron is in one family, which may have no other member."""

    head: np.ndarray  #: for each neuron, the first member of its family
    rank: np.ndarray  #: how many members come before it
    lead: np.ndarray  #: how many ticks after the head it reads the family's sum
    synapses: Synapses  #: what each member adds to the sum of the one before it


def find_families(circuit: Circuit, runs_ahead: bool) -> Families:
    """Group the neurons so that a whole family can be worked out on its head's tick.

    Comparators seldom allow that, so they are held to it only for a kernel that `runs_ahead`.
    """
    sums, halves = _as_matrix(circuit), circuit.halves
    # One that fires on silence would have to fire before tick 0, to run ahead.
    free = (circuit.threshold > 0) & ~circuit.integrates & (np.diff(sums.indptr) > 2)
    free[circuit.switches.target] = False
    chains = _Chains(sums, free, halves)
    for proposal in _comparators(sums, free & halves):
        chains.link(*proposal)
    free = free & ~halves
    chains.link(*_rungs(sums, free))
    chains.link(*_digits(sums, free, chains))
    neighbours = np.flatnonzero(free[1:])
    chains.link(neighbours + 1, neighbours, np.zeros_like(neighbours))

    while True:
        head, rank, lead = chains.places()
        source, target, _, delay = synapses = chains.differences()
        outside = np.append(head, np.full(circuit.nodes - circuit.neurons, _NONE))[source]
        inside = outside == head[target]
        late = delay <= lead[target]
        kin = np.flatnonzero(late & inside)
        spare = delay[kin] + lead[source[kin]] - lead[target[kin]]
        late[kin] = (spare < 0) | (spare == 0) & (rank[source[kin]] >= rank[target[kin]])
        late &= runs_ahead | ~halves[target]
        if not late.any():
            return Families(head, rank, lead, synapses)
        chains.parent[target[late]] = _NONE  # it needs a spike that is not known so early


def _as_matrix(circuit: Circuit) -> csr_matrix:
    """The weights, with a row for each neuron and a column for each source and delay."""
    source, target, weight, delay = circuit.synapses
    columns = circuit.nodes * _DELAYS
    column: np.ndarray = source.astype(np.int32 if columns < 2**31 else np.int64)
    column *= _DELAYS
    column += delay
    return csr_matrix((weight.astype(np.int16), (target, column)), (circuit.neurons, columns))


def scrambled(numbers: np.ndarray) -> np.ndarray:
    """Hash integers, so that the total of a set of them all but identifies the set."""
    marks = numbers.astype(np.uint64)
    for _ in range(3):
        marks *= np.uint64(0x9E3779B97F4A7C15)
        marks ^= marks >> np.uint64(32)
    return marks


class _Chains:
    """For each neuron, the `parent` whose sum it starts from, `lag` ticks later."""

    def __init__(self, sums: csr_matrix, free: np.ndarray, halves: np.ndarray) -> None:
        self._sums, self._free, self._halves = sums, free, halves
        self.parent = np.full(len(free), _NONE)
        self.lag = np.zeros(len(free), np.int64)

    def link(self, child: np.ndarray, parent: np.ndarray, lag: np.ndarray) -> None:
        """Make those of the proposed links that spare a neuron a third of its synapses."""
        open_ended = self._free.copy()
        open_ended[self.parent[self.parent != _NONE]] = False
        possible = (self.parent[child] == _NONE) & open_ended[parent] & (child != parent)
        possible &= self._halves[child] == self._halves[parent]
        child, parent, lag = child[possible], parent[possible], lag[possible]
        left = np.diff(self._less(child, parent, lag).indptr)
        good = np.flatnonzero(3 * left <= 2 * np.diff(self._sums.indptr)[child])
        good = good[np.unique(parent[good], return_index=True)[1]]
        self.parent[child[good]], self.lag[child[good]] = parent[good], lag[good]

    def places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each neuron's head, rank and lead, found in strides that double."""
        follows = self.parent != _NONE
        head = np.where(follows, self.parent, np.arange(len(follows)))
        rank, lead = follows.astype(np.int64), self.lag * follows
        for _ in range(len(head).bit_length()):
            if not follows[head].any():
                return head, rank, lead
            head, rank, lead = head[head], rank + rank[head], lead + lead[head]
        self.parent[follows[head]] = _NONE  # the links go round in a circle
        return self.places()

    def differences(self) -> Synapses:
        rows = self._less(np.arange(len(self.parent)), self.parent, self.lag).tocoo()
        source, delay = np.divmod(rows.col, _DELAYS)
        return Synapses(source, rows.row, rows.data, delay.astype(np.int16))

    def _less(self, child: np.ndarray, parent: np.ndarray, lag: np.ndarray) -> csr_matrix:
        """The children's synapses, less those of their parents after the lag."""
        parts = [
            self._sums[child[part]] - self._later(parent[part], lag[part])
            for part in _parts(self._sums, child)
        ]
        return vstack(parts, "csr")

    def _later(self, parent: np.ndarray, lag: np.ndarray) -> csr_matrix:
        """The parents' synapses with longer delays, and an empty row where there is no parent."""
        known = self._sums[parent[parent != _NONE]]
        sizes = np.zeros(len(parent), known.indptr.dtype)
        sizes[parent != _NONE] = np.diff(known.indptr)
        columns = known.indices + np.repeat(lag.astype(np.int8), sizes)
        shape = len(parent), self._sums.shape[1]
        return csr_matrix((known.data, columns, np.append(0, sizes.cumsum())), shape)


def _comparators(sums: csr_matrix, free: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Propose that each follows the one before it, by as much as some common source is later."""
    child = np.flatnonzero(free[1:] & free[:-1]) + 1
    if not len(child):
        return
    starts, sizes = sums.indptr, np.diff(sums.indptr)
    for share in (0.0, 1.0, 0.5):
        step = (share * (sizes[child - 1] - 1)).astype(int)
        before = sums.indices[starts[child - 1] + step]
        for extra in (0, sizes[child] - sizes[child - 1])[share == 1 : 1 + (share > 0)]:
            own = sums.indices[starts[child] + np.clip(step + extra, 0, sizes[child] - 1)]
            alike = (own // _DELAYS == before // _DELAYS) & (own >= before)
            yield child[alike], child[alike] - 1, (own - before)[alike]


def _rungs(sums: csr_matrix, free: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Propose links among neurons with equal synapses, but for one from their busiest source.

    That is often a strobe, which stands in for a part of each rung's threshold.
    """
    fan_out = np.zeros(sums.shape[1] // _DELAYS, np.int64)
    for sources in np.array_split(sums.indices, 1 + sums.nnz // max(_PART, len(fan_out))):
        fan_out += np.bincount(sources // _DELAYS, minlength=len(fan_out))
    neurons = np.flatnonzero(free)
    whole, most = np.empty((2, len(neurons)), np.uint64)
    for part in _parts(sums, neurons):
        rows = sums[neurons[part]]
        marks = scrambled(rows.indices.astype(np.int64) << 16 | rows.data.view(np.uint16))
        whole[part] = np.add.reduceat(marks, rows.indptr[:-1])
        most[part] = whole[part] - marks[_greatest(rows, fan_out[rows.indices // _DELAYS])]
    key = np.where(np.isin(whole, most), whole, most)
    order = np.argsort(key, kind="stable")
    same = np.flatnonzero(key[order[1:]] == key[order[:-1]])
    return neurons[order[same + 1]], neurons[order[same]], np.zeros_like(same)


def _digits(
    sums: csr_matrix, free: np.ndarray, chains: _Chains
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Propose that each neuron follows the ladder from which its quickest synapse comes."""
    neurons = np.flatnonzero(free & (chains.parent == _NONE))
    quickest = np.empty_like(neurons)
    for part in _parts(sums, neurons):
        rows = sums[neurons[part]]
        quickest[part] = rows.indices[_greatest(rows, _DELAYS - rows.indices % _DELAYS)]
    source, delay = np.divmod(quickest, _DELAYS)
    head = chains.places()[0]
    last = np.arange(len(head))
    np.maximum.at(last, head, last.copy())
    known = source < len(head)
    return neurons[known], last[head[source[known]]], delay[known]


def _parts(sums: csr_matrix, neurons: np.ndarray) -> list[np.ndarray]:
    """Cut the places in `neurons` into runs that have about `_PART` synapses each."""
    part = np.diff(sums.indptr)[neurons].cumsum() // _PART
    return np.split(np.arange(len(neurons)), np.flatnonzero(np.diff(part)) + 1)


def _greatest(rows: csr_matrix, score: np.ndarray) -> np.ndarray:
    """The index of the synapse with the greatest score in each row. No row is empty."""
    ranked = score.astype(np.int64) << 32 | np.arange(len(score))
    return np.maximum.reduceat(ranked, rows.indptr[:-1]) & 0xFFFFFFFF
