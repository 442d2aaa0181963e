"""A function as a list of operations on numbered elements, each with a proven range.

An array in a traced function is an array of element numbers. Slicing, reshaping and joining only
rearrange those numbers, so they leave no trace here.
"""

import hashlib
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lava_binops.arguments import count
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.base import listed
from lava_binops.compiler.operations.binary import MAX_WIDTH
from lava_binops.compiler.spans import Span
from lava_binops.compiler.table import Table, distinct_rows
from lava_binops.compiler.types import Range
from lava_binops.errors import TooLargeError

MAX_ELEMENTS = 30_000_000
_MOST_UNKNOWNS = 8  # that one span follows


class Step(NamedTuple):
    """One call in the user's function, which may take several nodes."""

    name: str
    file: str
    line: int
    instruction: int = 0  #: where in its bytecode, which tells apart the calls on one line


@dataclass(eq=False)
class Node:
    """An operation, applied to each row of `operands` to give that row of `results`."""

    operation: Operation
    operands: np.ndarray
    results: np.ndarray
    step: int  #: an index into `Graph.steps`
    size: tuple[float, float]  #: a low estimate of the neurons and synapses for a row


class Graph:
    """What tracing records. `design` and `fold` are those that the circuit will be built with."""

    def __init__(self, design: str, fold: bool, wraps: bool = False) -> None:
        self.design, self.fold = design, fold
        self.wraps = wraps  #: whether each result wraps to its dtype
        #: The first call whose result NumPy might wrap though we do not, and that dtype.
        self.unwrapped: tuple[Step, np.dtype] | None = None
        self.nodes: list[Node] = []
        self.steps: list[Step] = []
        self.within_step = False
        #: Whether a window has been folded, so that later work has time to spare.
        self.folded = False
        self.spans: Table[Span] = Table()
        self.constants: dict[int, int] = {}  #: the one element that has each constant value
        self.size = 0
        self.views: list[Any] = []  #: those that were picked by a traced index, oldest first
        self._firsts: list[int] = []  # the first result of each node
        self._applied: dict[tuple[Operation, tuple[int, ...], bytes], np.ndarray] = {}

    def require_elements(self, elements: int) -> None:
        if self.size + elements > MAX_ELEMENTS:
            raise TooLargeError(
                f"the function is too large to build: it handles {count(self.size + elements)} "
                f"values, and the limit is {MAX_ELEMENTS:,}. Use smaller arrays, or ask for "
                "independent instances with copies=."
            )

    def input(self, type_: Range) -> np.ndarray:
        elements = self._fresh(type_.size)
        self._prove(elements, Span.between(type_.low, type_.high))
        return elements.reshape(type_.shape)

    def constant(self, values: np.ndarray) -> np.ndarray:
        self.require_elements(values.size)
        distinct, which = np.unique(values.ravel(), return_inverse=True)
        elements = np.array([self._constant(int(value)) for value in distinct], np.int64)
        return elements[which].reshape(values.shape)

    def apply(self, operation: Operation, operands: np.ndarray) -> np.ndarray:
        """Apply an operation to each row of operands, and return a row of results for each."""
        operands = np.array(operands, np.int64, order="C")
        key = operation, operands.shape, hashlib.blake2b(operands.data).digest()
        if key not in self._applied:
            self._applied[key] = self._add_node(operation, operands)
        return self._applied[key].copy()

    def span(self, elements: np.ndarray) -> Span:
        """The range of all the elements together."""
        return Span.around(
            self.spans.kinds[kind] for kind in np.unique(self.spans.kind_of[elements])
        )

    def ends(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value of each element, as Python integers."""
        kinds, which = np.unique(self.spans.kind_of[elements.ravel()], return_inverse=True)
        ends = np.array([self.spans.kinds[kind].ends for kind in kinds], object).reshape(-1, 2)
        return ends[which, 0].reshape(elements.shape), ends[which, 1].reshape(elements.shape)

    def column_ends(self, elements: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value in each column."""
        lows, highs = self.ends(elements[distinct_rows(self.spans.kind_of[elements])[0]])
        return lows.min(axis=0), highs.max(axis=0)

    def is_constant(self, elements: np.ndarray) -> np.ndarray:
        kinds, which = np.unique(self.spans.kind_of[elements.ravel()], return_inverse=True)
        constant = np.array([self.spans.kinds[kind].is_constant for kind in kinds], bool)
        return constant[which].reshape(elements.shape)

    def producer(self, element: int) -> tuple[Node, int, int] | None:
        """The node, the row and the column that an element is the result of, if any."""
        if not (after := bisect_right(self._firsts, element)):
            return None
        node = self.nodes[after - 1]
        row, column = divmod(element - self._firsts[after - 1], node.results.shape[1])
        return (node, row, column) if row < len(node.results) else None

    def _add_node(self, operation: Operation, operands: np.ndarray) -> np.ndarray:
        fresh = answers = None
        neurons = synapses = 0
        for group in self.spans.groups(operands):
            kinds = zip(group.kinds, group.columns, strict=True)
            spans = [self.spans.kinds[kind].renumbered(columns) for kind, columns in kinds]
            proven = listed(operation.bounds(*spans))
            if fresh is None or answers is None:
                fresh = self._fresh(len(operands) * len(proven)).reshape(len(operands), -1)
                answers = fresh.copy()
            alike: dict[Span, list[int]] = {}
            for column, span in enumerate(proven):
                alike.setdefault(span, []).append(column)
            for span, columns in alike.items():
                where = group.rows[:, None], np.array(columns)
                self._prove(
                    fresh[where].ravel(),
                    span,
                    group.slots.repeat(len(columns), axis=0) if span.slopes else None,
                )
                if span.is_constant:
                    answers[where] = self._constant(span.low)
            row_neurons, row_synapses = operation.size(*spans)
            neurons += row_neurons * len(group.rows)
            synapses += row_synapses * len(group.rows)
        assert fresh is not None
        assert answers is not None
        size = neurons / len(operands), synapses / len(operands)
        self.nodes.append(Node(operation, operands, fresh, len(self.steps) - 1, size))
        self._firsts.append(int(fresh[0, 0]))
        return answers

    def _prove(self, elements: np.ndarray, span: Span, unknowns: np.ndarray | None = None) -> None:
        """Record a span. An element that follows no unknown, or too many, becomes one itself."""
        if span.bits > MAX_WIDTH:
            raise TooLargeError(
                f"a value here may need {span.bits:,} bits, and the limit is {MAX_WIDTH:,}. Narrow "
                "the values before it, with >>, np.clip or ops.wrap."
            )
        if span.is_constant:
            self.spans.put(elements, Span.between(span.low))
        elif unknowns is None or len(span.slopes) > _MOST_UNKNOWNS:
            self.spans.put(elements, span.as_unknown(), elements[:, None])
        else:
            columns, slopes = zip(*span.slopes, strict=True)
            own = span._replace(slopes=tuple(enumerate(slopes)))
            self.spans.put(elements, own, unknowns[:, columns])

    def _constant(self, value: int) -> int:
        if value not in self.constants:
            element = self._fresh(1)
            self._prove(element, Span.between(value))
            self.constants[value] = int(element[0])
        return self.constants[value]

    def _fresh(self, elements: int) -> np.ndarray:
        self.require_elements(elements)
        self.size += elements
        return np.arange(self.size - elements, self.size)
