"""NumPy's other sums of products, each as a matrix product."""

import math
from string import ascii_letters
from typing import Any

import numpy as np

from lava_binops.compiler.graph import Graph
from lava_binops.compiler.tracing.linear import matmul, operand
from lava_binops.compiler.tracing.traced import Traced, numpy_2, traced, traces
from lava_binops.errors import BadTypeError


@traces(np.tensordot)
def tensordot(graph: Graph, a: Any, b: Any, axes: Any = 2) -> Traced:
    a, b = operand(graph, a), operand(graph, b)
    left, right = map(np.ravel, axes) if np.iterable(axes) else (range(-axes, 0), range(axes))
    a, b = np.moveaxis(a, left, range(-len(left), 0)), np.moveaxis(b, right, range(len(right)))
    outer, inner = a.shape[: a.ndim - len(left)], b.shape[: len(right)]
    if a.shape[len(outer) :] != inner:
        raise ValueError(f"np.tensordot cannot sum over {a.shape[len(outer) :]} and {inner}.")
    flat = matmul(graph, a.reshape(-1, math.prod(inner)), b.reshape(math.prod(inner), -1))
    return flat.reshape(outer + b.shape[len(right) :])


@traces(np.inner)
def inner(graph: Graph, a: Any, b: Any) -> Traced:
    return tensordot(graph, a, b, (-1, -1) if np.ndim(a) and np.ndim(b) else 0)


@traces(np.vdot)
def vdot(graph: Graph, a: Any, b: Any) -> Traced:
    return matmul(graph, operand(graph, a).ravel(), operand(graph, b).ravel())


@traces(*numpy_2("vecdot"))
def vecdot(graph: Graph, x1: Any, x2: Any, *, axis: int = -1) -> Traced:
    return einsum(graph, "...i,...i", *(np.moveaxis(operand(graph, x), axis, -1) for x in (x1, x2)))


@traces(np.trace)
def trace(_: Graph, a: Traced, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Traced:
    return a.diagonal(offset, axis1, axis2).sum(axis=-1)


@traces(np.einsum)
def einsum(graph: Graph, subscripts: Any, *operands: Any, optimize: Any = False) -> Traced:
    if not isinstance(subscripts, str):
        raise BadTypeError("np.einsum can be synthesized with a string of subscripts only.")
    arrays = [operand(graph, x) for x in operands]
    np.einsum(subscripts, *(np.empty((0,) * x.ndim) for x in arrays))  # NumPy checks the string
    inputs, output = _spelled_out(subscripts.replace(" ", ""), [x.ndim for x in arrays])
    terms = []
    for number, (letters, x) in enumerate(zip(inputs, arrays, strict=True)):
        wanted = output + "".join(inputs[:number] + inputs[number + 1 :])
        terms.append(_reduced(letters, x, wanted))
    letters, result = terms[0]
    for number, (others, x) in enumerate(terms[1:], 2):
        wanted = output + "".join(inputs[number:])
        letters, result = _contracted(graph, letters, result, others, x, wanted)
    return traced(graph, _ordered(result, letters, output))


def _spelled_out(subscripts: str, ranks: list[int]) -> tuple[list[str], str]:
    """The letters of each operand and of the result, with letters of their own for the dots."""
    left, arrow, output = subscripts.partition("->")
    spare = "".join(letter for letter in ascii_letters if letter not in subscripts)
    dots = [
        rank - len(own.replace("...", "")) for own, rank in zip(left.split(","), ranks, strict=True)
    ]
    spare = spare[: max(dots)]
    inputs = [
        own.replace("...", spare[len(spare) - n :])
        for own, n in zip(left.split(","), dots, strict=True)
    ]
    once = sorted(letter for letter in left if letter.isalpha() and left.count(letter) == 1)
    return inputs, (output if arrow else "..." + "".join(once)).replace("...", spare)


def _reduced(letters: str, x: Any, wanted: str) -> tuple[str, Any]:
    """Take the diagonal of repeated letters, and sum over those that nothing else has."""
    distinct = "".join(dict.fromkeys(letters))
    if isinstance(x, Traced):
        x = x.holding(np.einsum(f"{letters}->{distinct}", x.elements))
    else:
        x = np.einsum(f"{letters}->{distinct}", x.astype(object) if x.dtype != bool else x)
    if axes := tuple(n for n, letter in enumerate(distinct) if letter not in wanted):
        x = x.any(axis=axes) if x.dtype == bool else x.sum(axis=axes)
    return "".join(letter for letter in distinct if letter in wanted), x


def _contracted(
    graph: Graph, left: str, a: Any, right: str, b: Any, wanted: str
) -> tuple[str, Any]:
    lengths = dict(zip(left, np.shape(a), strict=True))
    for letter, length in zip(right, np.shape(b), strict=True):
        [lengths[letter]] = np.broadcast_shapes(length, lengths.get(letter, 1))
    batch = "".join(n for n in left if n in right and n in wanted)
    summed = "".join(n for n in left if n in right and n not in wanted)
    rows, columns = ("".join(n for n in own if n not in batch + summed) for own in (left, right))

    def matrices(x: Any, letters: str, *groups: str) -> Any:
        x = np.broadcast_to(x, [lengths[letter] for letter in letters])
        shape = [math.prod(lengths[letter] for letter in group) for group in groups]
        return _ordered(x, letters, "".join(groups)).reshape(shape[not batch :])

    a, b = matrices(a, left, batch, rows, summed), matrices(b, right, batch, summed, columns)
    letters = batch + rows + columns
    product = matmul(graph, a, b) if isinstance(a, Traced) or isinstance(b, Traced) else a @ b
    return letters, product.reshape([lengths[letter] for letter in letters])


def _ordered(x: Any, letters: str, order: str) -> Any:
    return np.transpose(x, [letters.index(letter) for letter in order])
