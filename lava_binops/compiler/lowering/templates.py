"""One row of an operation, wired once for all the rows whose operands have the same forms."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from lava_binops.circuits.numbers import Bits, Number, Sum, closed
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.base import listed
from lava_binops.compiler.passes import CLOSED, UNUSED
from lava_binops.compiler.sketch import Sketch
from lava_binops.compiler.table import by_first_use
from lava_binops.netlist.signals import NODE, TICK, WEIGHT, Signal
from lava_binops.netlist.wiring import Draft

_MOST_SPIKES = 4096  # of an open sum: a larger one would gain little, and be slow to pass on


class Form(NamedTuple):
    """A number whose spikes come from numbered slots, and so one that many elements can have."""

    terms: bytes  #: a slot and a weight for each spike of each signal
    signals: tuple[
        tuple[int, int, int, int], ...
    ]  #: each one's number of spikes, offset and bounds
    ticks: tuple[int, ...]  #: of each slot
    low: int
    high: int
    sum: tuple[tuple[int, ...], int, int] | None  #: an open sum's places, constant and shift

    @classmethod
    def of(cls, x: Number) -> tuple["Form", np.ndarray]:
        """The form of a number, and the node in each of its slots."""
        signals = x.word if isinstance(x, Bits) else [signal for signal, _ in x.terms]
        terms = np.concatenate([Signal.of(0).terms, *(signal.terms for signal in signals)])
        firsts, slots = by_first_use(terms[:, NODE])  # so that like numbers get equal forms
        nodes, ticks = terms[firsts, NODE], tuple(terms[firsts, TICK].tolist())
        packed = np.array([slots, terms[:, WEIGHT]], np.int64).tobytes()
        parts = tuple([(len(s.terms), s.offset, s.low, s.high) for s in signals])
        sum_ = None if isinstance(x, Bits) else (tuple(p for _, p in x.terms), x.constant, x.shift)
        return cls(packed, parts, ticks, x.low, x.high, sum_), nodes

    def later(self, ticks: int) -> "Form":
        return self._replace(ticks=tuple([tick + ticks for tick in self.ticks]))

    def on(self, nodes: np.ndarray) -> Number:
        """The number that has these nodes in its slots."""
        slots, weights = np.frombuffer(self.terms, np.int64).reshape(2, -1)
        terms = np.array([nodes[slots], np.array(self.ticks, np.int64)[slots], weights]).T
        ticks = terms[:, TICK].tolist()
        edges = pairwise(accumulate((signal[0] for signal in self.signals), initial=0))
        signals = [
            Signal(terms[a:b], offset, low, high, max(ticks[a:b])) if a < b else Signal.of(offset)
            for (a, b), (_, offset, low, high) in zip(edges, self.signals, strict=True)
        ]
        if self.sum is None:
            return Bits(signals, self.low, self.high)
        places, constant, shift = self.sum
        return Sum(list(zip(signals, places, strict=True)), constant, shift, self.low, self.high)


class ResultSpec(NamedTuple):
    """What is asked of one result."""

    ends: tuple[int, int]
    room: int


class Template(NamedTuple):
    """A draft, whose lines are a strobe and then the slots of the operands."""

    draft: Draft
    ticks: np.ndarray  #: of each slot
    #: The form of each result that is wanted, and the draft's node in each of its slots.
    results: dict[int, tuple[Form, np.ndarray]]
    interval: int
    settle: int

    @classmethod
    def build(
        cls,
        name: str,
        operation: Operation,
        operands: Sequence[tuple[Form, list[int]]],
        wanted: Sequence[ResultSpec],
    ) -> "Template":
        """Each operand is a form, and the line of each of its slots."""
        ticks = np.zeros(1 + max(max(lines, default=-1) for _, lines in operands), np.int64)
        gates, numbers = Sketch(name, len(ticks)), []
        for form, lines in operands:
            ticks[lines] = form.ticks
            numbers.append(form.on(1 + np.array(lines, np.int64)))
        results = {
            column: Form.of(_finished(gates, x.within(*ends), room))
            for column, (x, (ends, room)) in enumerate(
                zip(listed(operation.lower(gates, *numbers)), wanted, strict=True)
            )
            if room != UNUSED
        }
        gates.flush()
        draft, number = gates.wiring.draft(np.concatenate([nodes for _, nodes in results.values()]))
        results = {column: (form, number(nodes)) for column, (form, nodes) in results.items()}
        return cls(draft, ticks, results, gates.interval, gates.settle)

    def later(self, ticks: int) -> "Template":
        """The template for operands that all come so many ticks later, from the same strobe."""
        synapses = self.draft.synapses
        delay = synapses.delay + ticks * (synapses.source == len(self.draft.traits))
        return Template(
            self.draft._replace(synapses=synapses._replace(delay=delay)),
            self.ticks + ticks,
            {column: (form.later(ticks), own) for column, (form, own) in self.results.items()},
            self.interval,
            self.settle and self.settle + ticks,
        )


class Templates:
    """The templates of one circuit. Operands that differ only by when they all come share one."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._built: dict[tuple[object, ...], Template] = {}

    def get(
        self,
        operation: Operation,
        operands: Sequence[tuple[Form, list[int]]],
        wanted: Sequence[ResultSpec],
    ) -> Template:
        first = min((min(form.ticks) for form, _ in operands if form.ticks), default=0)
        operands = [(form.later(-first), lines) for form, lines in operands] if first else operands
        key = operation, *((form, *lines) for form, lines in operands), *wanted
        if (template := self._built.get(key)) is None:
            template = self._built[key] = Template.build(self._name, operation, operands, wanted)
        return template.later(first) if first else template


def _finished(gates: Sketch, x: Number, room: int) -> Number:
    if isinstance(x, Sum) and room != CLOSED and x.height <= room:
        spikes = sum(len(signal.terms) for signal, _ in x.terms)
        if spikes <= _MOST_SPIKES:
            return x
    return closed(gates, x)
