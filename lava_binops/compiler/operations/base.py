"""What every operation of the compiler defines."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from lava_binops.compiler.spans import Span

#: Every operation. The tracer finds their ufuncs here, and the tests check each one.
OPERATIONS: list[type["Operation"]] = []


class Operation:
    """A function of a few integers, which the compiler applies to many rows of operands.

    A subclass is a frozen dataclass of any constants that it needs, with three methods. Each
    returns one result, or a list of them.
    """

    #: Takes Python integers, and says what the operation computes.
    meaning: Callable[..., Any]
    #: Takes the `Span` of each operand, and proves that of each result, or refuses the operands.
    bounds: Callable[..., Any]
    #: Takes a `Sketch` and the `Bits` of each operand, and wires a `Number` for each result.
    lower: Callable[..., Any]

    ufunc: ClassVar[np.ufunc | None] = None  #: the NumPy function that this is, if any
    takes_sums: ClassVar[bool] = False  #: whether `lower` also accepts an open `Sum`
    biased: ClassVar[bool] = False  #: whether the last operands are constants added to the results

    def __init_subclass__(cls) -> None:
        OPERATIONS.append(cls)

    def size(self, *spans: Any, **_: Any) -> tuple[int, int]:
        """A low estimate of one row's neurons and synapses, to refuse a huge circuit early."""
        return 0, 0


def for_each_bit(*spans: Span) -> tuple[int, int]:
    """The `size` of an operation with a neuron for each bit that all these operands vary in."""
    bits = min((span.high - span.low).bit_length() for span in spans)
    return bits, 2 * bits


def listed(results: Any) -> list[Any]:
    """What a method of an operation returned, as a list."""
    return results if isinstance(results, list) else [results]
