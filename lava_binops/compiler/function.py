"""Compile a function without state into a circuit."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from lava_binops.arguments import choice, show
from lava_binops.compiler import passes
from lava_binops.compiler.folding.body import wire_folded
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.lowering.placer import Placer
from lava_binops.compiler.report import Report, make_report, step_labels
from lava_binops.compiler.tracing.calls import call_naming_lines
from lava_binops.compiler.tracing.traced import Traced, traced
from lava_binops.compiler.types import Noise, Range
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.repeaters import absorb_repeaters
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format

DESIGNS = ("parallel", "serial", "compact")


def compile_function(
    function: Callable[..., Any],
    types: Sequence[Range],
    *,
    design: str = "parallel",
    fold: bool = False,
    copies: int | None = None,
    name: str = "Function",
) -> tuple[Circuit, Report]:
    graph, inputs, returned = trace_function(function, types, design, fold)
    results = dict(zip(returned, passes.fuse_biases(graph, [*returned.values()]), strict=True))
    in_formats = port_formats(
        graph, dict(zip(input_ports(len(types)), inputs, strict=True)), copies
    )
    out_formats = port_formats(graph, results, copies)

    parts = passes.equal_parts(graph, inputs, [*results.values()])
    inputs = [elements.reshape(parts, -1)[0] for elements in inputs]
    results = {port: elements.reshape(parts, -1)[0] for port, elements in results.items()}
    work = passes.needed(graph, [*results.values()])
    require_likely_size(name, graph, work)
    room = passes.room_for_sums(graph, work, [*results.values()])

    wiring = partial(Wiring, name, parts * (copies or 1))
    body: Body[Placer]
    if graph.streams:
        body = wire_folded(graph, work, room, inputs, wiring, in_formats)
    else:
        body = Body(graph, Placer(wiring(), in_formats), room)
        body.receive(inputs)
        body.wire(work, step_labels(graph, work))
    neurons, latency = body.output(results)
    circuit = body.placer.wiring.finish(neurons, out_formats, body.timing(latency))
    circuit = absorb_repeaters(circuit)
    return circuit, make_report(graph, work, body.ticks, circuit)


def trace_function(
    function: Callable[..., Any], types: Sequence[Range], design: str, fold: bool
) -> tuple[Graph, list[np.ndarray], dict[str, np.ndarray]]:
    """Return the graph, and the elements of each input and of each output port."""
    if not types:
        raise BadTypeError("synthesize got no types. Pass one for each argument, such as Int(8).")
    require_types("synthesize", types)
    if any(isinstance(type_, Noise) for type_ in types):
        raise BadTypeError("synthesize got a Noise, which needs a state. Use a StateMachine.")
    require_callable("synthesize", function, len(types))
    graph = Graph(choice(design, "synthesize: design", DESIGNS), bool(fold))
    inputs = [graph.input(type_) for type_ in types]
    arguments = [Traced(graph, elements.copy()) for elements in inputs]
    returned = call_naming_lines(function, *arguments)
    return graph, inputs, call_naming_lines(output_ports, graph, returned)


def require_types(caller: str, types: Sequence[Any]) -> None:
    for type_ in types:
        if not isinstance(type_, Range):
            raise BadTypeError(
                f"{caller} got {show(type_)} where it needs a type. Declare each argument with "
                "Int(bits, shape), UInt(bits, shape) or Range(low, high, shape)."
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


def output_ports(graph: Graph, returned: Any) -> dict[str, np.ndarray]:
    several = isinstance(returned, tuple)
    values = (
        {f"s_out{n + 1}": x for n, x in enumerate(returned)} if several else {"s_out": returned}
    )
    if not values or any(x is None or isinstance(x, (tuple, dict)) for x in values.values()):
        raise BadTypeError(
            f"the function gave {show(returned)}. Return an array, or a tuple of arrays."
        )
    ports = {port: traced(graph, value).elements for port, value in values.items()}
    graph.require_elements(max(elements.size for elements in ports.values()))
    if not all(elements.size for elements in ports.values()):
        raise BadValueError("the function gave an empty array. Return at least one value.")
    return ports


def port_formats(
    graph: Graph, ports: Mapping[str, np.ndarray], copies: int | None
) -> dict[str, Format]:
    leading = () if copies is None else (copies,)
    spans = {port: graph.span(elements) for port, elements in ports.items()}
    return {
        port: Format(span.bits, leading + ports[port].shape, bounds=span.ends)
        for port, span in spans.items()
    }


def require_likely_size(name: str, graph: Graph, work: passes.Work) -> None:
    """Refuse a circuit that the operations' own estimates put past the limits."""
    sizes = [np.multiply(node.size, 1 if graph.streams else len(rows)) for node, rows in work]
    require_size(name, *map(int, sum(sizes, np.zeros(2))))
