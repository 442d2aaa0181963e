"""Put a circuit's neurons on few chip cores, and spread the work evenly over those.

The neurons of each LIF process are lined up in some order, and the line is cut into cores. A few
orders are tried. The most even one is kept, unless another saves many cores or a whole chip.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, diags

from lava_binops.errors import TooLargeError
from lava_binops.loihi.chips import Chip
from lava_binops.loihi.contents import Contents

LIMITS = ("neurons", "synapse memory", "axons", "axons", "delays")
_EVENNESS_IS_WORTH = 4 / 3  # times the fewest cores
_GOLDEN = (math.sqrt(5) - 1) / 2


class Placement(NamedTuple):
    cores: int  #: for all the copies
    limit: str  #: the one that is fullest in the most cores
    core_of: np.ndarray  #: for each neuron that was written out


def place(contents: Contents, chip: Chip) -> Placement:
    """Give each LIF process cores of its own."""
    demand = _demand(contents, chip)
    groups = [group.neurons for group in contents.groups]

    def in_all_copies(counts: Iterable[int]) -> int:
        return sum(
            math.ceil(count * contents.scale) if len(neurons) >= contents.copies else count
            for count, neurons in zip(counts, groups, strict=True)
        )

    def is_near(placement: Placement, fewest: int) -> bool:
        chips = math.ceil(fewest / chip.cores)
        return placement.cores <= min(fewest * _EVENNESS_IS_WORTH, chips * chip.cores)

    bound = in_all_copies(_fewest_cores(demand, chip, neurons) for neurons in groups)
    tried: list[Placement] = []
    for key in _orders(contents, demand):
        lines = [neurons[np.argsort(key[neurons], kind="stable")] for neurons in groups]
        core_of, limits = _Packer(contents.circuit.name, demand, chip, lines).pack()
        cores = in_all_copies(len(np.unique(core_of[neurons])) for neurons in groups)
        tried.append(Placement(cores, Counter(limits).most_common(1)[0][0], core_of))
        if is_near(tried[-1], bound):
            break
    fewest = min(placement.cores for placement in tried)
    return next(placement for placement in tried if is_near(placement, fewest))


def by_core(core_of: np.ndarray, rows: csr_matrix) -> csr_matrix:
    """Add up a matrix with a row for each neuron into one with a row for each core."""
    neurons = np.arange(len(core_of))
    return csr_matrix((np.ones_like(neurons, np.int32), (core_of, neurons))) @ rows


class _Demand(NamedTuple):
    """What each neuron needs from its core."""

    bits: csr_matrix  #: of synapse memory, for each source
    accumulators: np.ndarray


def _demand(contents: Contents, chip: Chip) -> _Demand:
    circuit = contents.circuit
    entry_bits = np.zeros(circuit.neurons, np.int32)
    for group in contents.groups:
        entry_bits[group.neurons] = group.entry_bits
    bits = diags(entry_bits, dtype=np.int32) @ (contents.sparse + contents.dense)
    longest = np.ones(circuit.neurons, np.int8)
    np.maximum.at(longest, circuit.synapses.target, circuit.synapses.delay)
    accumulators = 2 ** np.ceil(np.log2(np.maximum(longest + 1.0, 8)))
    return _Demand(csr_matrix(bits + chip.index_bits * contents.sparse), accumulators)


def _fewest_cores(demand: _Demand, chip: Chip, neurons: np.ndarray) -> int:
    memory = demand.bits[neurons].data.sum(dtype=np.int64) / chip.synapse_bits
    return math.ceil(max(len(neurons) / chip.neurons, memory))


def _orders(contents: Contents, demand: _Demand) -> Iterator[np.ndarray]:
    """Yield keys to line the neurons up by, the most even order first."""
    # Neurons of one population and a like fan-in are of one kind. Lined up by how far through its
    # kind each one is, they give every core an equal run of each kind. That shares out the work
    # of every tick, and puts light neurons into the room that heavy ones leave.
    fan_in = np.frexp(np.diff(demand.bits.indptr))[1]
    label = contents.circuit.population.astype(np.int64) << 6 | fan_in
    _, kind, sizes = np.unique(label, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(kind, kind="stable")) - (sizes.cumsum() - sizes)[kind]
    mixed = (rank + kind * _GOLDEN % 1) / sizes[kind]  # the offset scatters the smallest kinds
    yield mixed
    # On Loihi 1, one long delay takes room from all the neurons of its core.
    yield demand.accumulators + mixed
    # Neurons that were built together share their sources, and so need the fewest axons.
    yield np.arange(len(mixed))


class _Packer:
    """Cuts lines of neurons into cores. A *position* counts along all the lines, end to end."""

    def __init__(self, name: str, demand: _Demand, chip: Chip, lines: list[np.ndarray]) -> None:
        self.name, self.demand, self.chip = name, demand, chip
        self.order = np.concatenate(lines)
        self.ends = np.cumsum([0, *map(len, lines)]).tolist()
        self.accumulators = demand.accumulators[self.order]
        self.axons_out = np.zeros(len(self.order), np.int64)

        # An *entry* is all that one neuron stores for one source. They are kept by position.
        entries = demand.bits[self.order]
        self.first_entry, self.source, self.bits = entries.indptr, entries.indices, entries.data
        self.total_bits = np.append(0, self.bits.cumsum(dtype=np.int64))[self.first_entry]
        numbered = (np.arange(entries.nnz), self.source, self.first_entry)
        by_source = csr_matrix(numbered, entries.shape).tocsc()
        earlier = np.roll(by_source.indices, 1)
        earlier[by_source.indptr[:-1][np.diff(by_source.indptr) > 0]] = -1
        #: The position of the last neuron before it with the same source, or -1.
        self.earlier = np.empty_like(earlier)
        self.earlier[by_source.data] = earlier
        #: A running sum of bits, in which the entries of each source are neighbours.
        self.running = np.empty(entries.nnz, np.int64)
        self.running[by_source.data] = self.bits[by_source.data].cumsum(dtype=np.int64)
        self.base = np.zeros(entries.shape[1], np.int64)

    def pack(self) -> tuple[np.ndarray, list[str]]:
        """Return each neuron's core, and each core's fullest limit."""
        core_of = np.empty(len(self.order), np.int64)
        while True:
            cores = [core for line in pairwise(self.ends) for core in self._share(*line)]
            sizes, limits = zip(*cores, strict=True)
            core_of[self.order] = np.repeat(np.arange(len(sizes)), sizes)
            # A neuron needs an output axon for each core that it reaches, which is known only now.
            reached = by_core(core_of, self.demand.bits).getnnz(axis=0)[: len(core_of)]
            self.axons_out = np.maximum(self.axons_out, reached[self.order])
            if np.bincount(core_of, reached).max() <= self.chip.axons_out:
                return core_of, list(limits)

    def _share(self, start: int, stop: int) -> list[tuple[int, str]]:
        """Cut one line into equal cores, unless filling each in turn needs fewer."""
        full = list(self._cut(start, stop, 1))
        even = list(self._cut(start, stop, len(full)))
        return even if len(even) == len(full) else full

    def _cut(self, start: int, stop: int, cores: int) -> Iterator[tuple[int, str]]:
        """Yield the size and fullest limit of each core. None takes over its share of `cores`."""
        while start < stop:
            load = self._loads(start, start + math.ceil((stop - start) / cores))
            size = int(np.count_nonzero(load.max(axis=0) <= 1))
            limit = LIMITS[int(load[:, min(size, load.shape[1] - 1)].argmax())]
            if size == 0:
                raise TooLargeError(
                    f"{self.name} cannot be placed on {self.chip.title}, because one of its "
                    f"neurons needs more {limit} than a whole chip core has. Split the work among "
                    "smaller operators, or use another design."
                )
            yield size, limit
            start, cores = start + size, max(1, cores - 1)

    def _loads(self, start: int, stop: int) -> np.ndarray:
        """How full each limit is, a row each, in a core of 1, 2, ... neurons from `start` on."""
        chip = self.chip
        overflow = np.searchsorted(self.total_bits, self.total_bits[start] + chip.synapse_bits + 1)
        stop = min(stop, start + chip.neurons + 1, int(overflow))
        entries = slice(self.first_entry[start], self.first_entry[stop])
        ends = self.first_entry[start + 1 : stop + 1] - entries.start

        source, bits, running = self.source[entries], self.bits[entries], self.running[entries]
        new = self.earlier[entries] < start
        self.base[source[new]] = (running - bits)[new]
        after = running - self.base[source] + chip.header_bits
        before = np.where(new, 0, after - bits)
        words = -before // chip.word_bits - -after // chip.word_bits  # both rounded up

        neurons = np.arange(1, stop - start + 1)
        return np.array(
            [
                neurons / chip.neurons,
                np.append(0, words.cumsum())[ends] * chip.word_bits / chip.synapse_bits,
                np.append(0, new.cumsum())[ends] / chip.axons_in,
                self.axons_out[start:stop].cumsum() / chip.axons_out,
                neurons * np.maximum.accumulate(self.accumulators[start:stop]) / chip.accumulators,
            ]
        )
