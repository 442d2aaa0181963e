"""Fill cores with a circuit's neurons, in order, as far as each core's limits allow."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from lava_binops.errors import TooLargeError
from lava_binops.loihi.chips import Chip
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.compose import population_name
from lava_binops.netlist.layout import plan

LIMITS = ("neurons", "synapse memory", "axons", "axons", "delays")
_SAMPLE_NEURONS = 400_000


class Placement(NamedTuple):
    cores: int
    limit: str  #: the one that is fullest in the most cores


def place(circuit: Circuit, chip: Chip) -> Placement:
    """Give each stock LIF cores of its own. Of very many copies, place a sample and scale it."""
    sample = circuit.first_copies(8 * max(1, _SAMPLE_NEURONS // (8 * circuit.neurons)))
    flat = sample.flat()
    groups = _lif_groups(circuit, sample)
    packer = _Packer(flat, chip, np.concatenate(groups))
    # A neuron needs an output axon for each core that it reaches, which a first pass finds.
    core_of, _ = packer.pack(groups, np.zeros(flat.neurons))
    links = np.unique(flat.synapses.source.astype(np.int64) << 32 | core_of[flat.synapses.target])
    core_of, limits = packer.pack(groups, np.bincount(links >> 32, minlength=flat.nodes))

    scale = circuit.copies / sample.copies
    counts = [len(np.unique(core_of[group])) for group in groups]
    cores = sum(
        math.ceil(count * scale) if len(group) >= sample.copies else count
        for count, group in zip(counts, groups, strict=True)
    )
    return Placement(cores, Counter(limits).most_common(1)[0][0])


def _lif_groups(circuit: Circuit, sample: Circuit) -> list[np.ndarray]:
    """The flat sample's neurons, by the stock process that they expand to."""
    flat = sample.flat()
    if not circuit.parts:
        return [group.neurons for group in plan(flat).groups]
    groups = []
    for label, part in circuit.parts.items():
        part = part.first_copies(sample.copies).flat()
        number = np.empty(part.neurons, np.int64)
        for name in part.population_names:
            number[part.neurons_of(name)] = flat.neurons_of(population_name(label, name))
        groups += [number[group.neurons] for group in plan(part).groups]
    return groups


class _Packer:
    def __init__(self, circuit: Circuit, chip: Chip, order: np.ndarray) -> None:
        self.circuit, self.chip, self.order = circuit, chip, order
        rank = np.argsort(order)
        target = rank[circuit.synapses.target]
        by_target = np.argsort(target, kind="stable")
        self.sources = circuit.synapses.source[by_target]
        self.first_synapse = np.searchsorted(target[by_target], np.arange(len(order) + 1))
        longest = np.ones(len(order), np.int8)
        np.maximum.at(longest, target, circuit.synapses.delay)
        self.accumulators = 2 ** np.ceil(np.log2(np.maximum(longest + 1.0, 8)))

    def pack(self, groups: list[np.ndarray], axons_out: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Return each neuron's core, and each core's fullest limit."""
        core_of, start = np.empty(len(self.order), np.int64), 0
        limits: list[str] = []
        for stop in np.cumsum([len(group) for group in groups]):
            while start < stop:
                load = self._loads(start, stop, axons_out)
                count = np.count_nonzero(load.max(axis=0) <= 1)
                limit = LIMITS[int(load[:, min(count, load.shape[1] - 1)].argmax())]
                if count == 0:
                    raise TooLargeError(
                        f"{self.circuit.name} has a neuron that overflows the {limit} of a "
                        f"{self.chip.title} core by itself. Split the work, or use another design."
                    )
                core_of[self.order[start : start + count]] = len(limits)
                limits.append(limit)
                start += count
        return core_of, limits

    def _loads(self, start: int, stop: int, axons_out: np.ndarray) -> np.ndarray:
        """How full each limit is, a row each, in a core of 1, 2, ... neurons from `start` on."""
        chip, first = self.chip, self.first_synapse[start]
        synapses = self.first_synapse[start + 1 : min(stop, start + chip.neurons + 1) + 1] - first
        memory = synapses * chip.bits_a_synapse / chip.synapse_bits
        count = min(len(memory), np.count_nonzero(memory <= 1) + 1)
        synapses, neurons = synapses[:count], np.arange(1, count + 1)
        first_uses = np.unique(self.sources[first : first + synapses[-1]], return_index=True)[1]
        return np.array(
            [
                neurons / chip.neurons,
                memory[:count],
                np.searchsorted(np.sort(first_uses), synapses) / chip.axons_in,
                axons_out[self.order[start : start + count]].cumsum() / chip.axons_out,
                neurons
                * np.maximum.accumulate(self.accumulators[start : start + count])
                / chip.accumulators,
            ]
        )
