"""Prove, case by case, that a guarded value such as ``np.where(n < 9, n + 1, 0)`` stays in a range.

Spans take no notice of guards, and the widths of ports rest on them. So this is asked only where a
value would otherwise be refused.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lava_binops.compiler.graph import Graph
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.arithmetic import Add, Subtract
from lava_binops.compiler.operations.base import listed
from lava_binops.compiler.operations.binary import And, Or
from lava_binops.compiler.operations.choices import AllOf, AnyOf, AtLeast, Equal
from lava_binops.compiler.spans import Span
from lava_binops.errors import BinopsError

_MOST_VALUES, _MOST_OPERANDS, _MOST_CASES = 96, 8, 512

Ends = tuple[int, int]


class Value(NamedTuple):
    """An element, and how it comes from values that are listed before it."""

    ends: Ends
    operation: Operation | None = None
    operands: tuple[int, ...] = ()
    column: int = 0


def stays_within(graph: Graph, elements: np.ndarray, low: int, high: int) -> bool:
    lows, highs = graph.ends(elements := np.unique(elements))
    suspects = elements[(lows < low) | (highs > high)].tolist()
    return all(_holds(_history(graph, element), (low, high)) for element in suspects)


def _history(graph: Graph, element: int) -> tuple[Value, ...]:
    """The values nearest to an element that it depends on, and last the element itself."""
    found, places = [element], {}
    for own in found:
        place = graph.producer(own)
        if place and len(found) < _MOST_VALUES and place[0].operands.shape[1] <= _MOST_OPERANDS:
            node, row, column = place
            places[own] = node.operation, node.operands[row].tolist(), column
            found += [x for x in dict.fromkeys(places[own][1]) if x not in found]
    # Constants are numbered by their first use, so they go first whatever their numbers.
    found = [own for own in found if own not in places] + sorted(places)
    values = []
    for own in found:
        operation, operands, column = places.get(own, (None, [], 0))
        ends = graph.spans.kinds[graph.spans.kind_of[own]].ends
        values.append(Value(ends, operation, tuple(map(found.index, operands)), column))
    return tuple(values)


@lru_cache(maxsize=256)
def _holds(values: tuple[Value, ...], wanted: Ends) -> bool:
    """Split on each condition in turn, the latest first, until every case is within range."""
    cases = [[value.ends for value in values]]
    for _ in range(_MOST_CASES):
        if not cases:
            break
        ends = cases.pop()
        if not _narrow(values, ends) or wanted[0] <= ends[-1][0] <= ends[-1][1] <= wanted[1]:
            continue
        conditions = [n for n, own in enumerate(ends) if own == (0, 1)]
        if not conditions:
            return False
        split = conditions[-1]
        cases += [[*ends[:split], (truth, truth), *ends[split + 1 :]] for truth in (0, 1)]
    return not cases


def _narrow(values: tuple[Value, ...], ends: list[Ends]) -> bool:
    """Pass what is known back to operands, and on to results. False if the case cannot arise."""

    def meet(number: int, span: Span) -> bool:
        ends[number] = max(ends[number][0], span.low), min(ends[number][1], span.high)
        return ends[number][0] <= ends[number][1]

    def spans(value: Value) -> list[Span]:
        return [Span.between(*ends[number]) for number in value.operands]

    derived = [(number, value) for number, value in enumerate(values) if value.operation]
    differences: dict[tuple[int, ...], int] = {}  # the least that a - b can be
    for number, value in reversed(derived):
        result = Span.between(*ends[number])
        if not all(map(meet, value.operands, _implied(value.operation, result, spans(value)))):
            return False
        if isinstance(value.operation, AtLeast) and result.is_constant:
            margin, order = value.operation.margin, 1 if result.low else -1
            differences[value.operands[::order]] = margin if result.low else 1 - margin
    for number, value in derived:
        assert value.operation
        try:
            span = listed(value.operation.bounds(*spans(value)))[value.column]
        except BinopsError:  # plain ranges can be wider than those that the operation accepted
            continue
        if isinstance(value.operation, Subtract):
            least = differences.get(value.operands, span.low)
            most = -differences.get(value.operands[::-1], -span.high)
            span = span._replace(low=max(span.low, least), high=min(span.high, most))
        if not meet(number, span):
            return False
    return True


def _implied(operation: Operation | None, result: Span, operands: list[Span]) -> list[Span]:
    """What the range of a result says of its first operands."""
    if isinstance(operation, Add) and len(operands) == 2:
        return [result.minus(other) for other in reversed(operands)]
    if not result.is_constant:
        return []
    if isinstance(operation, AtLeast):
        (a, b), margin = operands, operation.margin
        if result.low:
            return [a._replace(low=b.low + margin), b._replace(high=a.high - margin)]
        return [a._replace(high=b.high + margin - 1), b._replace(low=a.low - margin + 1)]
    if isinstance(operation, Equal):
        a, b = operands
        return [b, a] if result.low else [_without(a, b), _without(b, a)]
    if isinstance(operation, (AllOf, And)) and result.low:
        return [_without(x, Span.between(0)) for x in operands]
    if isinstance(operation, (AnyOf, Or)) and not result.low:
        return [result] * len(operands)
    return []


def _without(x: Span, other: Span) -> Span:
    """The range of a value that differs from another."""
    low, high = (other.is_constant and end == other.low for end in x.ends)
    return x._replace(low=x.low + low, high=x.high - high)
