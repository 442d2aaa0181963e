"""What is settled about a whole graph before any of it is wired."""

import math
from collections.abc import Sequence

import numpy as np

from lava_binops.compiler.graph import Graph, Node
from lava_binops.compiler.operations.arithmetic import Add

#: How tall a sum's columns may be for it to stay open. A taller one gets its carries at once.
UNUSED, CLOSED, PLAIN, SHORT, ANY = -1, 0, 1, 2, 2**30

_LONGEST_CHAIN = 64  # of operations on one open sum, each of which handles all its terms

#: The nodes that the results depend on, each with the rows of it that they depend on.
Work = list[tuple[Node, np.ndarray]]


def needed(graph: Graph, results: Sequence[np.ndarray], among: Work | None = None) -> Work:
    """What the results depend on, of the whole graph or `among` some work."""
    live, work = np.zeros(graph.size, bool), []
    live[_joined(results)] = True
    for node, rows in reversed(among or [(x, np.arange(len(x.results))) for x in graph.nodes]):
        if len(rows := rows[live[node.results[rows]].any(axis=1)]):
            live[node.operands[rows]] = True
            work.append((node, rows))
    return work[::-1]


def fuse_biases(graph: Graph, results: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Make a constant that is added to a product the bias of that product. Return the results."""
    work = needed(graph, results)
    uses, alias = _uses(graph, work, results), np.arange(graph.size)
    producer = np.full(graph.size, -1, np.int32)
    for number, (node, rows) in enumerate(work):
        node.operands = alias[node.operands]
        if node.operation.biased:
            producer[node.results] = number
        if not isinstance(node.operation, Add) or node.operands.shape[1] != 2:
            continue
        for x, addend in (node.operands[rows].T, node.operands[rows].T[::-1]):
            fits = (producer[x] >= 0) & (uses[x] == 1) & graph.is_constant(addend)
            for owner in np.unique(producer[x[fits]]):
                own = fits & (producer[x] == owner)
                _add_bias(graph, work[owner][0], x[own], addend[own])
            sums = node.results[rows[fits], 0]
            alias[sums], uses[x[fits]] = x[fits], uses[sums]
            graph.spans.kind_of[x[fits]] = graph.spans.kind_of[sums]  # only the ranges matter now
    return [alias[elements] for elements in results]


def _add_bias(graph: Graph, product: Node, results: np.ndarray, addends: np.ndarray) -> None:
    width = product.results.shape[1]
    rows, columns = np.divmod(results - product.results[0, 0], width)
    biases = graph.ends(product.operands[rows, columns - width])[0] + graph.ends(addends)[0]
    product.operands[rows, columns - width] = graph.constant(biases)


def room_for_sums(graph: Graph, work: Work, results: Sequence[np.ndarray]) -> np.ndarray:
    """How tall a sum each element may stay. Several readers would each repeat its carries."""
    uses = _uses(graph, work, results)
    room = np.select([uses == 0, uses == 1], [UNUSED, ANY], PLAIN)
    room[_joined(results)] = CLOSED
    for node, rows in work:
        if not node.operation.takes_sums:
            room[node.operands[rows]] = CLOSED
    depth = np.zeros(graph.size, np.int32)
    for node, rows in work:
        operands, own = node.operands[rows], node.results[rows]
        depth[own] = 1 + (depth[operands] * (room[operands] > CLOSED)).max(axis=1, keepdims=True)
        room[own] = np.where(depth[own] > _LONGEST_CHAIN, np.minimum(room[own], CLOSED), room[own])
    return room


def keep_loops_short(
    graph: Graph,
    loop: Work,
    room: np.ndarray,
    states: Sequence[np.ndarray],
    updates: Sequence[np.ndarray],
) -> np.ndarray:
    """Change a machine's `room` to spare its `loop`, the work that the updates need, some carries.

    A tall sum of inputs is closed before it joins the state. A sum that the output also reads
    stays open for the loop: return a mask of those, which must be closed for the output later.
    """
    stateful = np.zeros(graph.size, bool)
    stateful[_joined(states)] = True
    for node, rows in loop:
        rows = rows[stateful[node.operands[rows]].any(axis=1)]
        stateful[node.results[rows]] = True
        outside = node.operands[rows][~stateful[node.operands[rows]]]
        room[outside] = np.minimum(room[outside], SHORT)
    for_the_loop = room_for_sums(graph, loop, updates)
    shared = stateful & (for_the_loop > room)
    room[shared] = for_the_loop[shared]
    return shared


def without(work: Work, done: Work) -> Work:
    """The rows of `work` that are not among those `done`."""
    rows_done = dict(done)
    rest = [(node, np.setdiff1d(rows, rows_done.get(node, []))) for node, rows in work]
    return [(node, rows) for node, rows in rest if len(rows)]


def equal_parts(graph: Graph, inputs: Sequence[np.ndarray], results: Sequence[np.ndarray]) -> int:
    """Into how many equal, independent parts the function falls along its ports.

    An element-wise function has one for each element, and only the first needs to be built.
    """
    work, ports = needed(graph, results), [*inputs, *results]
    most = math.gcd(*(elements.size for elements in ports))
    for parts in (most, math.gcd(most, *(x.shape[0] for x in ports if x.ndim))):
        if parts > 1 and _falls_into(parts, graph, work, inputs, results):
            return parts
    return 1


def _falls_into(
    parts: int,
    graph: Graph,
    work: Work,
    inputs: Sequence[np.ndarray],
    results: Sequence[np.ndarray],
) -> bool:
    numbers = np.arange(parts)[:, None]
    part, twin = np.full(graph.size, -1), np.arange(graph.size)  # a constant is in every part

    def assign(elements: np.ndarray) -> None:
        elements = elements.reshape(parts, -1)
        part[elements], twin[elements] = numbers, elements[0]

    def alike(elements: np.ndarray) -> bool:
        elements = elements.reshape(parts, -1)
        apart = (part[elements] == numbers) | (part[elements] < 0)
        return bool(apart.all() and (twin[elements] == elements[0]).all())

    for elements in inputs:
        assign(elements)
    for node, rows in work:
        if len(rows) % parts or not alike(node.operands[rows]):
            return False
        assign(node.results[rows])
    return all(map(alike, results))


def readers(graph: Graph, work: Work, results: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    """How often each element is read, and one node's number and row that reads it, or -1."""
    number, row = np.full((2, graph.size), -1, np.int32)
    for own, (node, rows) in enumerate(work):
        number[node.operands[rows]], row[node.operands[rows]] = own, rows[:, None]
    return _uses(graph, work, results), number, row


def _uses(graph: Graph, work: Work, results: Sequence[np.ndarray]) -> np.ndarray:
    read = _joined([*results, *(node.operands[rows] for node, rows in work)])
    return np.bincount(read, minlength=graph.size)


def _joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.int64), *(array.ravel() for array in arrays)])
