"""Compile a function without state into a circuit."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lava_binops.arguments import integer
from lava_binops.compiler import check as checking
from lava_binops.compiler import passes
from lava_binops.compiler.folding.body import FoldedBody, wire_folded
from lava_binops.compiler.folding.placer import FoldingPlacer
from lava_binops.compiler.folding.streams import feeds_a_layer, wire_streamed
from lava_binops.compiler.fusion import fuse
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.lowering.placer import Placer
from lava_binops.compiler.lowering.templates import Templates
from lava_binops.compiler.report import Report, make_report, step_labels
from lava_binops.compiler.trace import (
    Source,
    Trace,
    by_port,
    input_ports,
    new_graph,
    output_ports,
    require_callable,
    require_types,
    stand_in,
)
from lava_binops.compiler.tracing.calls import call_naming_lines
from lava_binops.compiler.types import Bool, Noise, Range
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.repeaters import absorb_repeaters
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format


class Compiled(NamedTuple):
    circuit: Circuit
    report: Report
    source: Source
    #: Says whether the function would treat booleans on some ports unlike 0 and 1, if checked.
    minds_booleans: Callable[[Collection[str]], bool] | None = None


def compile_function(
    function: Callable[..., Any],
    types: Sequence[Range],
    *,
    design: str = "parallel",
    fold: bool = False,
    copies: int | None = None,
    name: str = "Function",
    overflow: str = "widen",
    check: bool = False,
    interval: int | None = None,
) -> Compiled:
    started = time.process_time()
    graph = new_graph("synthesize", design, fold, overflow)
    if interval is not None:
        interval = integer(interval, f"{name}: interval", 1)
        if not (fold and design == "membrane"):
            raise BadValueError(
                f"{name}: interval= says how far to fold the membrane design. Pass fold=True and "
                "design='membrane' too, or leave it out."
            )
    trace, ports = trace_function(function, types, graph)
    circuit, report = _lower(trace, ports, copies, name, interval)

    def traced_again(own: Callable[..., Any]) -> Trace:
        return trace_function(own, types, new_graph("prove", design, False, overflow))[0]

    source = Source(function, traced_again, copies)
    if not check:
        return Compiled(circuit, report, source)
    checking.check(trace, name, time.process_time() - started)
    return Compiled(circuit, report, source, boolean_probe(trace, dict(enumerate(circuit.inputs))))


def trace_function(
    function: Callable[..., Any], types: Sequence[Range], graph: Graph
) -> tuple[Trace, list[str]]:
    """Also return the names of the output ports."""
    if not types:
        raise BadTypeError("synthesize got no types. Pass one for each argument, such as Int(8).")
    require_types("synthesize", types)
    if any(isinstance(type_, Noise) for type_ in types):
        raise BadTypeError("synthesize got a Noise, which needs a state. Use a StateMachine.")
    require_callable("synthesize", function, len(types))
    inputs = [graph.input(type_) for type_ in types]
    returned = call_naming_lines(function, *map(partial(stand_in, graph), types, inputs))
    ports = call_naming_lines(output_ports, graph, returned)

    def flat(*arguments: Any) -> list[Any]:
        return [*by_port(function(*arguments)).values()]

    return Trace(flat, types, graph, inputs, [*ports.values()]), [*ports]


def _lower(
    trace: Trace, ports: list[str], copies: int | None, name: str, interval: int | None
) -> tuple[Circuit, Report]:
    graph, inputs = trace.graph, trace.inputs
    trace.results[:] = passes.fuse_biases(graph, trace.results)
    results = dict(zip(ports, trace.results, strict=True))
    in_formats = port_formats(
        graph, dict(zip(input_ports(len(inputs)), inputs, strict=True)), copies
    )
    out_formats = port_formats(graph, results, copies)

    parts = passes.equal_parts(graph, inputs, [*results.values()])
    inputs = [elements.reshape(parts, -1)[0] for elements in inputs]
    results = {port: elements.reshape(parts, -1)[0] for port, elements in results.items()}
    work = planned_work(graph, [*results.values()])
    require_likely_size(name, graph, work)
    room = passes.room_for_sums(graph, work, [*results.values()])

    wiring = partial(Wiring, name, parts * (copies or 1))

    def folding_placer(beat: int, levels: int = FoldedBody.LEVELS) -> FoldingPlacer:
        return FoldingPlacer(wiring(), in_formats, beat, levels)

    body: Body[Placer]
    if graph.design == "membrane" and (graph.folded or feeds_a_layer(graph, work)):
        body = wire_streamed(graph, work, room, inputs, folding_placer, interval)
    elif graph.folded:
        templates = Templates(name)
        body = wire_folded(
            lambda beat: FoldedBody(graph, folding_placer(beat), room, templates), work, inputs
        )
    else:
        body = Body(graph, Placer(wiring(), in_formats), room)
        body.receive(inputs)
        body.wire(work, step_labels(graph, work))
    neurons, latency = body.output(results)
    timing = body.timing(latency)
    if interval is not None and timing.interval > interval:
        raise BadValueError(
            f"{name}: interval is {interval}, but even with nothing folded, its inputs must be "
            f"{timing.interval} ticks apart. Pass interval={timing.interval} or more."
        )
    circuit = absorb_repeaters(body.placer.wiring.finish(neurons, out_formats, timing)).circuit
    return circuit, make_report(graph, work, body.ticks, circuit, body.lanes)


def planned_work(graph: Graph, results: list[np.ndarray]) -> passes.Work:
    work = passes.needed(graph, results)
    return fuse(graph, work, results) if graph.design == "membrane" else work


def boolean_probe(trace: Trace, ports: Mapping[int, str]) -> Callable[[Collection[str]], bool]:
    """`ports` names the port of each argument that has one. The probe does not keep the graph."""
    function, types = trace.function, trace.types

    def minds(given: Collection[str]) -> bool:
        which = [n for n, port in ports.items() if port in given and not isinstance(types[n], Bool)]
        return bool(which) and checking.minds_booleans(function, types, which)

    return minds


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
    sizes = [np.multiply(node.size, 1 if graph.folded else len(rows)) for node, rows in work]
    require_size(name, *map(int, sum(sizes, np.zeros(2))))
