"""Turn a specification into gates. At each step, go on from the circuit's own if it has them."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lava_binops.compiler.graph import Node
from lava_binops.compiler.operations.base import listed
from lava_binops.compiler.trace import Trace
from lava_binops.proofs.comparators import Comparators, Tabulated
from lava_binops.proofs.integers import Arithmetic, Integer
from lava_binops.proofs.matching import Matcher
from lava_binops.proofs.meanings import meaning, rises
from lava_binops.proofs.prover import Prover
from lava_binops.proofs.specification import Specification
from lava_binops.proofs.unrolling import Unrolled


class _Deferred(NamedTuple):
    """A value on the way from a row's sum to its comparators. Its gates may never be needed."""

    table: Tabulated | None
    integer: Callable[[], Integer]


def results(
    specification: Specification, words: Sequence[Integer], prover: Prover, unrolled: Unrolled
) -> list[Integer]:
    matcher, comparators = Matcher(prover, unrolled), Comparators(unrolled)
    do, last = Arithmetic(prover.logic, matcher.shared), specification.traces[-1]
    read = np.zeros(last.graph.size, bool)
    for node in last.graph.nodes:
        read[node.operands] = True

    def settled(table: Tabulated | None, integer: Callable[[], Integer]) -> Integer | _Deferred:
        if table and (spelled := table.spelled()):
            return prover.cut_at(spelled)
        return _Deferred(table, integer)

    def apply(
        trace: Trace, node: Node, row: int, operands: list[Integer | _Deferred]
    ) -> list[Integer | _Deferred]:
        prover.logic.clock.check()
        operation, elements = node.operation, node.results[row].tolist()
        computed = cache(lambda: listed(meaning(do, operation, [*map(_forced, operands)])))

        def result(column: int) -> Integer:
            element, spans = elements[column], trace.graph.spans
            if trace is last and not read[element]:
                return computed()[column]
            return matcher.shared(computed()[column], spans.kinds[spans.kind_of[element]].ends)

        lazily = [cache(lambda column=column: result(column)) for column in range(len(elements))]
        fixed = [x.low for x in operands if isinstance(x, Integer) and x.low == x.high]
        for place, x in enumerate(operands):
            alone = len(fixed) == len(operands) - 1
            if (
                isinstance(x, _Deferred)
                and x.table
                and alone
                and rises(operation, fixed, not place)
            ):
                before, after = fixed[:place], fixed[place:]
                table = x.table.then(lambda v: listed(operation.meaning(*before, v, *after))[0])  # noqa: B023
                return [settled(table, lazily[0]), *(_Deferred(None, own) for own in lazily[1:])]
        tables = map(comparators.tabulate, computed())
        return [settled(t, own) if t else own() for t, own in zip(tables, lazily, strict=True)]

    given: Sequence[Integer | _Deferred] = words
    return [*map(_forced, specification.evaluate(given, Integer.constant, apply))]


def _forced(x: Integer | _Deferred) -> Integer:
    return x.integer() if isinstance(x, _Deferred) else x
