"""In the membrane design, let each product take in the operations that follow it.

That goes on for as long as each result has one reader, which never falls as the sum rises.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane import fitting
from lava_binops.circuits.membrane import product as membrane
from lava_binops.circuits.membrane.staircases import Linear, Listed, Stairs
from lava_binops.compiler.graph import Graph, Node
from lava_binops.compiler.operations import Operation
from lava_binops.compiler.operations.arithmetic import Add, Divide
from lava_binops.compiler.operations.binary import ShiftLeft, ShiftRight
from lava_binops.compiler.operations.choices import Clip, Larger, Smaller
from lava_binops.compiler.operations.products import MatrixProduct, Scale
from lava_binops.compiler.operations.staircases import ComparatorProduct, Thresholds
from lava_binops.compiler.passes import Work, readers
from lava_binops.compiler.table import equal_rows

_EITHER_WAY = Add, Larger, Smaller  # the sum may be either operand of these
_FOLLOWERS = *_EITHER_WAY, Scale, ShiftLeft, ShiftRight, Divide, Clip, Thresholds


class Link(NamedTuple):
    """An operation that follows a product. The arrays have the shape of the product's results."""

    operation: Operation
    constants: np.ndarray  #: the elements that are its other operands, along one more axis
    number: int  #: of its node in the work
    rows: np.ndarray
    results: np.ndarray


def fuse(graph: Graph, work: Work, results: Sequence[np.ndarray]) -> Work:
    """Replace the products, and the rows that they take in, by `ComparatorProduct`s."""
    uses, reader, reader_row = readers(graph, work, results)
    taken = [np.zeros(len(node.results), bool) for node, _ in work]

    def following(elements: np.ndarray, live: np.ndarray) -> Link | None:
        number = int(reader[elements[live][0]])
        if (
            number < 0
            or (uses[elements[live]] != 1).any()
            or (reader[elements[live]] != number).any()
        ):
            return None
        return _link(
            graph,
            work[number][0],
            number,
            _filled(reader_row[elements], live),
            elements,
            live,
            uses,
        )

    fused: Work = []
    for number, (node, rows) in enumerate(work):
        rows = rows[~taken[number][rows]]
        if not len(rows) or not _is_product(graph, node, rows):
            fused += [(node, rows)] * bool(len(rows))
            continue
        sums = node.results[rows]
        live, links = uses[sums] > 0, list[Link]()
        while link := following(links[-1].results if links else sums, live):
            links.append(link)
        constants = [
            node.operands[rows][:, _inputs(node) :],
            *(x.constants.reshape(len(rows), -1) for x in links),
        ]
        for alike in equal_rows(np.hstack(constants)):
            product, count = _fused(
                graph, node, rows[alike], live[alike], [_select(x, alike) for x in links]
            )
            fused.append((product, np.arange(len(alike))) if product else (node, rows[alike]))
            if product:  # so that the report gives the range of those that are needed
                kinds = graph.spans.kind_of
                kinds[product.results] = _filled(kinds[product.results], live[alike])
            for link in links[:count]:
                taken[link.number][link.rows[alike][live[alike]]] = True
    return fused


def _is_product(graph: Graph, node: Node, rows: np.ndarray) -> bool:
    operation = node.operation
    if isinstance(operation, Scale):  # by a power of two, it is only wiring
        factors = np.unique(graph.ends(np.unique(node.operands[rows, 1]))[0])
        return operation.design == "membrane" and any(abs(n).bit_count() > 1 for n in factors)
    if isinstance(operation, Add):  # a sum of streams would need a neuron for each of their bits
        return graph.folded and bool(
            (~graph.is_constant(node.operands[rows])).sum(axis=1).max() > 1
        )
    return isinstance(operation, (MatrixProduct, Thresholds))


def _inputs(node: Node) -> int:
    """How many of a product's operands come before its constants."""
    if isinstance(node.operation, MatrixProduct):
        return node.operation.matrix.shape[1]
    return node.operands.shape[1] if isinstance(node.operation, Add) else 1


def _filled(values: np.ndarray, live: np.ndarray) -> np.ndarray:
    """Where a result is not needed, let another of its column stand in, or else any."""
    typical = np.where(
        live.any(axis=0), values[live.argmax(axis=0), range(live.shape[1])], values[live][0]
    )
    return np.where(live, values, typical)


def _link(
    graph: Graph,
    node: Node,
    number: int,
    rows: np.ndarray,
    sums: np.ndarray,
    live: np.ndarray,
    uses: np.ndarray,
) -> Link | None:
    operation = node.operation
    if not isinstance(operation, _FOLLOWERS) or uses[node.results[rows][..., 1:]].any():
        return None
    operands = node.operands[rows]
    if isinstance(operation, _EITHER_WAY) and operands.shape[-1] != 2:
        return None
    if isinstance(operation, _EITHER_WAY) and (operands[..., 1] == sums)[live].all():
        operands = operands[..., ::-1]
    if (operands[..., 0] != sums)[live].any() or not graph.is_constant(operands[..., 1:]).all():
        return None
    return Link(
        operation, operands[..., 1:], number, rows, np.where(live, node.results[rows, 0], sums)
    )


def _select(link: Link, rows: np.ndarray) -> Link:
    return link._replace(
        constants=link.constants[rows], rows=link.rows[rows], results=link.results[rows]
    )


def _fused(
    graph: Graph, node: Node, rows: np.ndarray, live: np.ndarray, links: list[Link]
) -> tuple[Node | None, int]:
    """The node for some rows with the same constants, and how many links it has taken in."""
    operands, sums = node.operands[rows, : _inputs(node)], node.results[rows]
    constants = graph.ends(node.operands[rows[0], _inputs(node) :])[0]
    stairs: Stairs = Linear.of(sums.shape[1])
    if isinstance(node.operation, MatrixProduct):
        matrix = node.operation.matrix
        matrix = replace(matrix.select(live.any(axis=0)[matrix.row_of]), bias=constants)
    elif isinstance(node.operation, Scale):
        matrix = Matrix.parse([constants[:1]], constants[1], "synthesize")
    else:
        matrix = Matrix.parse(np.ones((1, operands.shape[1]), int), None, "synthesize")
    if isinstance(node.operation, Thresholds):
        stairs = Listed(node.operation.table[None, constants[0]], 0)

    best, sum_bits = None, graph.span(sums[live]).bits
    options = _longer_stairs(
        graph, stairs, sums, links, listable=sum_bits <= fitting.MAX_SPAN.bit_length()
    )
    for count, (stairs, results) in enumerate(options):
        if membrane.suits(sum_bits, bits := graph.span(results[live]).bits):
            size = membrane.size(matrix, max(bits - 2, 1))
            best = (
                Node(ComparatorProduct(matrix, stairs), operands, results, node.step, size),
                count,
            )
    return best or (None, 0)


def _longer_stairs(
    graph: Graph, stairs: Any, sums: np.ndarray, links: list[Link], listable: bool
) -> Iterator[tuple[Stairs, np.ndarray]]:
    """Yield the stairs and their results, with no link and then with one more each time."""
    yield stairs, sums
    for link in links:
        first, *others = graph.ends(link.constants[0])[0].T
        if isinstance(link.operation, Thresholds):
            table = link.operation.table[first.astype(int)]
            stairs = stairs.counting(table) if listable and isinstance(stairs, Linear) else None
        elif isinstance(link.operation, Add):
            stairs = stairs.plus(first)
        elif isinstance(stairs, Linear):
            stairs = _followed_by(stairs, link.operation, first, *others)
        else:
            stairs = None
        if stairs is None:
            return
        yield stairs, link.results


def _followed_by(
    line: Linear, operation: Operation, first: np.ndarray, second: Any = 0
) -> Linear | None:
    if isinstance(operation, Clip):
        return line.at_least(first).at_most(second)
    if isinstance(operation, (Larger, Smaller)):
        return line.at_least(first) if isinstance(operation, Larger) else line.at_most(first)
    if isinstance(operation, (ShiftLeft, ShiftRight)):
        if first.max() >= 2 * membrane.MAX_SUM_BITS:
            return None
        first = 1 << first
    if first.min() < 1:
        return None
    if isinstance(operation, (ShiftRight, Divide)):
        return line.floor_divided(first)
    return line.times(first).plus(second) if (line.divisor == 1).all() else None
