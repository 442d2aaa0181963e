"""Call a user's function on stand-ins for its arguments, and keep what it did."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lava_binops.arguments import choice, show
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.tracing import dtypes
from lava_binops.compiler.tracing.traced import Traced, traced
from lava_binops.compiler.types import Bool, Range
from lava_binops.errors import BadTypeError, BadValueError

DESIGNS = ("parallel", "serial", "compact", "membrane")


class Trace(NamedTuple):
    """A function of arrays that returns a list of arrays, and the graph that it left."""

    function: Callable[..., list[Any]]
    types: Sequence[Range]
    graph: Graph
    inputs: list[np.ndarray]  #: the elements of each argument
    results: list[np.ndarray]


CLOCK = -1  #: stands for a bit of the state in a register that fires on every step


class Registers(NamedTuple):
    """The neurons that fire with a machine's state, each with its bit and its tick in a step."""

    parts: int  #: how many of a trace's arguments and results are the state
    neurons: np.ndarray
    bits: np.ndarray  #: counted through all the words of the state, or `CLOCK`
    ticks: np.ndarray
    starts: np.ndarray  #: the words of the first state: a row for each copy, or one for all


class Source(NamedTuple):
    """What a circuit was compiled from, so that it can be proved."""

    function: Callable[..., Any]
    trace: Callable[[Callable[..., Any]], Trace]  #: traces a function on the same types, unfolded
    copies: int | None
    registers: Registers | None = None


def new_graph(caller: str, design: str, fold: bool, overflow: str) -> Graph:
    wraps = choice(overflow, f"{caller}: overflow", ("widen", "wrap")) == "wrap"
    return Graph(choice(design, f"{caller}: design", DESIGNS), bool(fold), wraps)


def stand_in(graph: Graph, type_: Range, elements: np.ndarray) -> Traced:
    """The traced array for an argument."""
    dtype = argument_dtype(graph, type_)
    if dtype == dtypes.OBJECT and graph.wraps:
        raise BadValueError(
            f"with overflow='wrap', {type_} would be an int64, which cannot hold it. Use a "
            "narrower type, or leave overflow out."
        )
    return Traced(graph, elements.copy()).typed(dtype)


def argument_dtype(graph: Graph, type_: Range) -> np.dtype:
    if isinstance(type_, Bool) or (graph.wraps and type_.dtype != dtypes.INT64):
        return type_.dtype
    return dtypes.INT64 if type_.bits <= 64 else dtypes.OBJECT


def require_types(caller: str, types: Sequence[Any]) -> None:
    for type_ in types:
        if not isinstance(type_, Range):
            raise BadTypeError(
                f"{caller} got {show(type_)} where it needs a type. Declare each argument with "
                "Int(bits, shape), UInt(bits, shape), Bool(shape) or Range(low, high, shape)."
            )


def require_callable(caller: str, function: Any, arguments: int) -> None:
    if not callable(function):
        raise BadTypeError(f"{caller} got {show(function)}. Pass a function first, then its types.")
    try:
        if isinstance(function, np.ufunc) and function.nin != arguments:
            raise TypeError(f"it takes {function.nin}")
        inspect.signature(function).bind(*[None] * arguments)
    except ValueError:  # some built-in functions have no signature
        pass
    except TypeError as error:
        raise BadTypeError(
            f"{caller} cannot call the function with {arguments} argument{'s' * (arguments != 1)}: "
            f"{error}. Pass one type for each of its arguments."
        ) from None


def input_ports(count: int) -> list[str]:
    return ["s_in"] if count == 1 else [f"s_in{number + 1}" for number in range(count)]


def by_port(returned: Any) -> dict[str, Any]:
    if isinstance(returned, tuple):
        return {f"s_out{number + 1}": x for number, x in enumerate(returned)}
    return {"s_out": returned}


def output_ports(graph: Graph, returned: Any) -> dict[str, np.ndarray]:
    values = by_port(returned)
    if not values or any(x is None or isinstance(x, (tuple, dict)) for x in values.values()):
        raise BadTypeError(
            f"the function gave {show(returned)}. Return an array, or a tuple of arrays."
        )
    ports = {port: traced(graph, value).elements for port, value in values.items()}
    graph.require_elements(max(elements.size for elements in ports.values()))
    if not all(elements.size for elements in ports.values()):
        raise BadValueError("the function gave an empty array. Return at least one value.")
    return {port: elements.copy() for port, elements in ports.items()}  # the function may keep them
