"""One row of an operation, wired once for all the rows whose operands have the same forms."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lava_binops.circuits.numbers import Bits, Number, Sum, closed
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.base import listed
from lava_binops.compiler.passes import CLOSED, UNUSED
from lava_binops.compiler.sketch import Sketch
from lava_binops.netlist.signals import NODE, TICK, Signal
from lava_binops.netlist.wiring import Draft

_MOST_SPIKES = 4096  # of an open sum: a larger one would gain little, and be slow to pass on


class Form(NamedTuple):
    """A number whose spikes come from numbered slots, and so one that many elements can have."""

    signals: tuple[tuple[bytes, int, int, int], ...]  #: the terms, offset and bounds of each
    ticks: tuple[int, ...]  #: of each slot
    low: int
    high: int
    sum: tuple[tuple[int, ...], int, int] | None  #: an open sum's places, constant and shift

    @classmethod
    def of(cls, x: Number) -> tuple["Form", np.ndarray]:
        """The form of a number, and the node in each of its slots."""
        signals = x.word if isinstance(x, Bits) else [signal for signal, _ in x.terms]
        terms = np.concatenate([Signal.of(0).terms, *(signal.terms for signal in signals)])
        nodes, firsts, slots = np.unique(terms[:, NODE], return_index=True, return_inverse=True)
        order = np.argsort(firsts)  # by first use, so that like numbers get equal forms
        terms[:, NODE] = np.argsort(order)[slots]
        ends = np.cumsum([len(signal.terms) for signal in signals]).tolist()
        parts = tuple(
            (terms[end - len(signal.terms) : end].tobytes(), signal.offset, signal.low, signal.high)
            for signal, end in zip(signals, ends, strict=True)
        )
        ticks = tuple(terms[firsts[order], TICK].tolist())
        sum_ = None if isinstance(x, Bits) else (tuple(p for _, p in x.terms), x.constant, x.shift)
        return cls(parts, ticks, x.low, x.high, sum_), nodes[order]

    def on(self, nodes: np.ndarray) -> Number:
        """The number that has these nodes in its slots."""
        signals = []
        for packed, offset, low, high in self.signals:
            terms = np.frombuffer(packed, np.int64).reshape(-1, 3).copy()
            terms[:, NODE] = nodes[terms[:, NODE]]
            tick = max(terms[:, TICK].tolist(), default=0)
            signals.append(Signal(terms, offset, low, high, tick) if packed else Signal.of(offset))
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


def _finished(gates: Sketch, x: Number, room: int) -> Number:
    if isinstance(x, Sum) and room != CLOSED and x.height <= room:
        spikes = sum(len(signal.terms) for signal, _ in x.terms)
        if spikes <= _MOST_SPIKES:
            return x
    return closed(gates, x)
