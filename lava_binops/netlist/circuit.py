"""The one description of a circuit that every backend and every estimate reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from lava_binops.arguments import count
from lava_binops.errors import TooLargeError
from lava_binops.words import Format

MAX_NEURONS = 5_000_000
MAX_SYNAPSES = 60_000_000

HEAVY = 128  #: the weight of a heavy synapse is a multiple of this, and any other is smaller


def require_size(name: str, neurons: int, synapses: int) -> None:
    """Refuse a circuit that is too large to hold in memory."""
    if neurons > MAX_NEURONS or synapses > MAX_SYNAPSES:
        raise TooLargeError(
            f"{name} is too large to build: it needs about {count(neurons)} neurons and "
            f"{count(synapses)} synapses, and the limits are {MAX_NEURONS:,} and {MAX_SYNAPSES:,}. "
            "Use fewer bits, or split the work. For a large matrix, design='compact' needs the "
            "fewest synapses."
        )


class Cost(NamedTuple):
    """The size of a circuit, counted from what was built."""

    neurons: int
    synapses: int


class Timing(NamedTuple):
    """When a circuit that carries words answers, in ticks."""

    latency: int  #: from strobe in, or from the start, to strobe out
    interval: int  #: the least gap between inputs
    settle: int  #: from strobe in to the last spike that this input can cause


class Leak(IntEnum):
    """How much of its voltage a neuron loses from one tick to the next."""

    ALL = 0
    NONE = 1
    HALF = 2


class Synapses(NamedTuple):
    """Parallel arrays. A spike of `source` at tick t reaches `target` at tick t + `delay`.

    A circuit's weights take one byte each, or two if any of its synapses is `heavy`.
    """

    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    delay: np.ndarray

    @classmethod
    def join(cls, groups: Iterable["Synapses"]) -> "Synapses":
        empty = cls(*(np.zeros(0, kind) for kind in (np.int32, np.int32, np.int8, np.int8)))
        return cls(*(np.concatenate(arrays) for arrays in zip(empty, *groups, strict=True)))

    @property
    def size(self) -> int:
        return len(self.source)

    @property
    def heavy(self) -> np.ndarray:
        """Which synapses need a weight exponent. They lead only into neurons that halve."""
        return (self.weight >= HEAVY) | (self.weight <= -HEAVY)

    def select(self, which: np.ndarray) -> "Synapses":
        return Synapses(*(array[which] for array in self))

    def renumber(self, number: np.ndarray) -> "Synapses":
        """Give every node ``n`` the new index ``number[n]``."""
        return Synapses(number[self.source], number[self.target], self.weight, self.delay)


@dataclass(frozen=True, eq=False, repr=False)
class Circuit:
    """Threshold neurons, integer synapses with delays, and named ports.

    Nodes are numbered with the neurons first, then the lines of each input port. A neuron
    fires when the weights that arrive on one tick sum to its threshold or more. One that
    `integrates` keeps its sum from tick to tick, until it fires. One that `halves` keeps half
    of it, to seven binary places and rounded towards zero, and fires if the sum exceeds 1/2.

    The arrays describe one of `copies` equal circuits that lie side by side on the ports.
    `shared` neurons and the strobes exist once, for all copies. Copies differ only in their
    `switches`: synapses from shared neurons that each copy has or lacks.
    """

    name: str
    inputs: Mapping[str, Format]
    outputs: Mapping[str, Format]  #: `s_out`, or `s_out1`, `s_out2`, ..., all strobed together
    timing: Timing | None  #: None where the output is plain spikes

    threshold: np.ndarray
    leak: np.ndarray  #: a `Leak` for each neuron
    population: np.ndarray  #: an index into `population_names`
    population_names: tuple[str, ...]
    synapses: Synapses
    output_neurons: np.ndarray  #: one a line, port after port

    copies: int
    shared: np.ndarray
    switches: Synapses
    switch_bits: np.ndarray  #: a row a switch, a bit a copy, packed little-endian

    #: Whether an item's result depends on earlier items, so that a batch cannot be split.
    stateful: bool = False
    #: Whether every block of synapses is stored whole, zeros included, as the paper does.
    crossbars: bool = False

    #: The parts of a hierarchical circuit, such as the paper's, and what drives each (part, port).
    parts: Mapping[str, "Circuit"] = field(default_factory=dict)
    wires: Mapping[tuple[str, str], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self).update({name: _frozen(value) for name, value in vars(self).items()})

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Pickle the fields alone, so that a copy is read-only too and carries no cache."""
        values = (getattr(self, part.name) for part in fields(self))
        return type(self), tuple(dict(v) if isinstance(v, Mapping) else v for v in values)

    def __deepcopy__(self, _: object) -> "Circuit":
        return self

    @property
    def neurons(self) -> int:
        """The neurons of one copy."""
        return len(self.threshold)

    @property
    def integrates(self) -> np.ndarray:
        return self.leak == Leak.NONE

    @property
    def halves(self) -> np.ndarray:
        return self.leak == Leak.HALF

    @cached_property
    def input_nodes(self) -> Mapping[str, np.ndarray]:
        nodes, first = {}, self.neurons
        for port, format_ in self.inputs.items():
            nodes[port] = first + np.arange(format_.share(self.copies).lines, dtype=np.int32)
            first += len(nodes[port])
        return _frozen(nodes)

    @property
    def output(self) -> Format:
        """The format of the first output port, which is the only one of most circuits."""
        return next(iter(self.outputs.values()))

    @cached_property
    def output_nodes(self) -> Mapping[str, np.ndarray]:
        ends = np.cumsum([format_.share(self.copies).lines for format_ in self.outputs.values()])
        ports = zip(self.outputs, np.split(self.output_neurons, ends[:-1]), strict=True)
        return _frozen(dict(ports))

    @property
    def nodes(self) -> int:
        return self.neurons + sum(map(len, self.input_nodes.values()))

    @property
    def longest_delay(self) -> int:
        return int(max(self.synapses.delay.max(initial=1), self.switches.delay.max(initial=1)))

    def neurons_of(self, population: str) -> np.ndarray:
        return np.flatnonzero(self.population == self.population_names.index(population))

    @cached_property
    def cost(self) -> Cost:
        return Cost(int(self.instances.sum()), int(self._fan_out.sum()))

    def activity(self, fired: np.ndarray) -> tuple[int, int]:
        """Count spikes and synaptic operations, given each node's spikes in all its instances."""
        fan_out = np.where(self.shared_nodes, self._fan_out, self._fan_out // self.copies)
        return int(fired[: self.neurons].sum()), int(fired @ fan_out)

    @property
    def instances(self) -> np.ndarray:
        return np.where(self.shared, 1, self.copies)

    @cached_property
    def shared_nodes(self) -> np.ndarray:
        shared = np.concatenate([self.shared, np.zeros(self.nodes - self.neurons, bool)])
        for port, format_ in self.inputs.items():
            shared[self.input_nodes[port][-1]] = format_.strobed and self.copies > 1
        return _frozen(shared)

    @cached_property
    def _fan_out(self) -> np.ndarray:
        """The synapses that leave each node, in all its instances."""
        source, target, _, _ = self.synapses
        fan_out, step = np.zeros(self.nodes, np.int64), max(1 << 18, self.nodes)
        for first in range(0, len(source), step):  # counting all at once takes 8 bytes a synapse
            fan_out += np.bincount(source[first : first + step], minlength=self.nodes)
        if self.copies > 1:
            once = np.bincount(source[self.shared[target]], minlength=self.nodes)
            fan_out = (fan_out - once) * self.copies + once
        np.add.at(fan_out, self.switches.source, self.switches_present)
        return fan_out

    @cached_property
    def switches_present(self) -> np.ndarray:
        """How many copies have each switch."""
        counts = [np.count_nonzero(np.unpackbits(row)) for row in self.switch_bits]
        return _frozen(np.array(counts, np.int64))

    def flat(self) -> "Circuit":
        """The same circuit with every copy written out."""
        return self if self.copies == 1 and not self.switches.size else self._written_out

    @cached_property
    def _written_out(self) -> "Circuit":
        require_size(f"{self.name}, with every copy written out,", *self.cost)
        number = self._flat_numbers()
        original = np.empty(self.cost.neurons, np.int32)
        original[number[:, : self.neurons]] = np.arange(self.neurons)

        once = self.shared[self.synapses.target]
        source, target, weight, delay = self.synapses.select(~once)
        repeated = Synapses(
            number[:, source].ravel(),
            number[:, target].ravel(),
            np.tile(weight, self.copies),
            np.tile(delay, self.copies),
        )
        switch, copy = np.nonzero(np.unpackbits(self.switch_bits, axis=1, bitorder="little"))
        source, target, weight, delay = self.switches.select(switch)
        switched = Synapses(number[copy, source], number[copy, target], weight, delay)

        lines = []
        for nodes in self.output_nodes.values():
            data, strobe = np.split(nodes, [len(nodes) - self.output.strobed])
            lines += [number[:, data].ravel(), number[0, strobe]]
        return replace(
            self,
            threshold=self.threshold[original],
            leak=self.leak[original],
            population=self.population[original],
            synapses=Synapses.join(
                [self.synapses.select(once).renumber(number[0]), repeated, switched]
            ),
            output_neurons=np.concatenate(lines),
            copies=1,
            shared=np.zeros(len(original), bool),
            switches=Synapses.join([]),
            switch_bits=np.zeros((0, 1), np.uint8),
        )

    def _flat_numbers(self) -> np.ndarray:
        """The flat index of each node of each copy: copy after copy, then what they share."""
        number = np.empty((self.copies, self.nodes), np.int32)
        first = 0
        for nodes in (np.arange(self.neurons), *self.input_nodes.values()):
            shared = self.shared_nodes[nodes]
            for group, rows in ((nodes[~shared], self.copies), (nodes[shared], 1)):
                number[:, group] = first + np.arange(rows * len(group)).reshape(rows, len(group))
                first += rows * len(group)
        return number


def _frozen(value: Any) -> Any:
    """The value, with its arrays made read-only and its mappings replaced by read-only copies."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif isinstance(value, Synapses):
        return Synapses(*map(_frozen, value))
    elif isinstance(value, Mapping):
        return MappingProxyType({key: _frozen(item) for key, item in value.items()})
    return value
