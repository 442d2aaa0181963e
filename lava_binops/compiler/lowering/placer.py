"""Say which neurons carry an element, and give each row of an operation neurons of its own."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lava_binops.compiler.lowering.templates import Template
from lava_binops.compiler.table import distinct_rows
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format


class Slots(NamedTuple):
    """Nodes, each with a time that is added to the ticks of the form that names it.

    The times are 0 unless the function is folded. A `Table` holds a slot packed into one integer.
    """

    node: np.ndarray
    time: np.ndarray

    @classmethod
    def unpack(cls, packed: np.ndarray) -> "Slots":
        return cls(packed & 0xFFFFFFFF, packed >> 32)

    def pack(self) -> np.ndarray:
        """A slot at time 0 packs into the number of its node."""
        return self.time << 32 | self.node


class Spikes(NamedTuple):
    """Arrays of bits, each ``offset + sign * spike`` for a spike of `node` at `tick`."""

    node: np.ndarray
    tick: np.ndarray
    sign: np.ndarray
    offset: np.ndarray

    def select(self, which: Any) -> "Spikes":
        return Spikes(*(array[which] for array in self))


class Placer:
    """Stamps templates into a wiring, to which it first adds the input ports."""

    def __init__(self, wiring: Wiring, inputs: Mapping[str, Format]) -> None:
        self.wiring = wiring
        self.ports = [wiring.input(port, format_) for port, format_ in inputs.items()]
        self.strobe = int(self.ports[0][-1])
        self.interval, self.settle = 1, 0  #: the greatest among the templates

    def place(self, template: Template, slots: np.ndarray, label: str) -> dict[int, np.ndarray]:
        """Wire a template for each distinct row of slots, and return the slots of each result."""
        firsts, instance = distinct_rows(slots)
        lines = np.column_stack([np.full(len(firsts), self.strobe), slots[firsts]])
        nodes = np.hstack([self.wiring.stamp(template.draft, lines, None, named(label)), lines])
        self.interval = max(self.interval, template.interval)
        self.settle = max(self.settle, template.settle)
        return {column: nodes[:, own][instance] for column, (_, own) in template.results.items()}

    def isolated(self, bits: Spikes) -> Spikes:
        """The same bits, on nodes that carry nothing else. Here all nodes are such."""
        return bits


def named(label: str) -> Callable[[str], str]:
    """What puts a step's label before the name of a population."""
    return f"{label}.{{}}".format
