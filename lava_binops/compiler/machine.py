"""Compile a step function, with its state and its noise, into a circuit."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from lava_binops.arguments import show
from lava_binops.compiler import check as checking
from lava_binops.compiler import passes
from lava_binops.compiler.function import (
    Compiled,
    boolean_probe,
    planned_work,
    port_formats,
    require_likely_size,
)
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.lowering.loops import Loop
from lava_binops.compiler.lowering.placer import Placer
from lava_binops.compiler.report import Report, make_report, step_labels
from lava_binops.compiler.state import DeclaredState
from lava_binops.compiler.trace import (
    CLOCK,
    Registers,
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
from lava_binops.compiler.tracing.traced import traced
from lava_binops.compiler.types import Bool, Noise, Range
from lava_binops.errors import BadTypeError
from lava_binops.memory import require_memory
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.repeaters import Absorbed, absorb_repeaters
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format

NAME = "StateMachine"
_REGISTER_BYTES = 24  # for a copy of a shift register: its seed, and its switches


def compile_machine(
    step: Callable[..., Any],
    declared: Any,
    types: Sequence[Range],
    *,
    start: Any,
    copies: int | None,
    seed: int,
    design: str,
    overflow: str,
    check: bool,
) -> Compiled:
    started, state = time.process_time(), DeclaredState(declared)
    require_types(NAME, [*state.types, *types])
    if any(isinstance(type_, Noise) for type_ in state.types):
        raise BadTypeError(
            f"{NAME} got a Noise as its state. Pass it after the state, as an input."
        )
    require_callable(NAME, step, 1 + len(types))
    _require_state_size(state.types, types, copies or 1)
    starts = state.starts(start, NAME, copies)

    trace, ports, flags = _trace(step, state, types, new_graph(NAME, design, False, overflow))
    circuit, report, registers = _lower(trace, ports, starts, copies, seed)

    def traced_again(own: Callable[..., Any]) -> Trace:
        return _trace(own, state, types, new_graph("prove", design, False, overflow))[0]

    source = Source(step, traced_again, copies, registers)
    if not check:
        return Compiled(circuit, report, source)
    checking.check(trace, NAME, time.process_time() - started, flags)
    fed = [
        n for n, own in enumerate(trace.types) if n >= len(starts) and not isinstance(own, Noise)
    ]
    return Compiled(
        circuit, report, source, boolean_probe(trace, dict(zip(fed, circuit.inputs, strict=True)))
    )


def _trace(
    step: Callable[..., Any], state: DeclaredState, inputs: Sequence[Range], graph: Graph
) -> tuple[Trace, list[str], list[int]]:
    """The results are the parts of the next state, and then the outputs.

    Also return the output ports, and the parts that come in as integers and leave as booleans.
    """
    types, count = [*state.types, *inputs], len(state.types)

    def stepped(*arguments: Any) -> tuple[list[Any], Any]:
        returned = step(state.packed(arguments[:count]), *arguments[count:])
        if not isinstance(returned, tuple) or len(returned) != 2:
            raise BadTypeError(
                f"the step gave {show(returned)}. Return a pair: (next_state, output)."
            )
        return state.unpacked(returned[0]), returned[1]

    def flat(*arguments: Any) -> list[Any]:
        parts, output = stepped(*arguments)
        return [*parts, *by_port(output).values()]

    elements = [graph.input(type_) for type_ in types]
    parts, output = call_naming_lines(stepped, *map(partial(stand_in, graph), types, elements))
    updates = call_naming_lines(state.updates, graph, parts)
    ports = call_naming_lines(output_ports, graph, output)
    flags = [
        number
        for number, (part, type_) in enumerate(zip(parts, state.types, strict=True))
        if traced(graph, part).boolean
        and (type_.low, type_.high) == (0, 1)
        and not isinstance(type_, Bool)
    ]
    return Trace(flat, types, graph, elements, [*updates, *ports.values()]), [*ports], flags


def _lower(
    trace: Trace, names: list[str], starts: list[np.ndarray], copies: int | None, seed: int
) -> tuple[Circuit, Report, Registers]:
    graph, count = trace.graph, len(starts)
    trace.results[:] = results = passes.fuse_biases(graph, trace.results)
    states, inputs = trace.inputs[:count], trace.inputs[count:]
    state_types, types = trace.types[:count], trace.types[count:]
    updates, ports = results[:count], dict(zip(names, results[count:], strict=True))
    work = planned_work(graph, results)
    require_likely_size(NAME, graph, work)
    room = passes.room_for_sums(graph, work, results)
    looping = passes.needed(graph, updates, work)
    shared = passes.keep_loops_short(graph, looping, room, states, updates)

    fed = [x for x, type_ in zip(inputs, types, strict=True) if not isinstance(type_, Noise)]
    fed_ports = dict(zip(input_ports(len(fed)), fed, strict=True))
    formats = port_formats(graph, fed_ports, None) or {"clock": Format.spikes(1)}
    body = Body(graph, Placer(Wiring(NAME), formats), room)
    body.receive(fed)
    loop = Loop(body, driven=bool(fed))
    registers = [loop.add_state(*parts) for parts in zip(states, state_types, starts, strict=True)]
    for elements, type_ in zip(inputs, types, strict=True):
        if isinstance(type_, Noise):
            loop.add_noise(elements, type_)

    _wire_loop_first(body, work, looping, shared)
    for register, elements in zip(registers, updates, strict=True):
        loop.update(register, elements)
    in_formats, out_formats = (port_formats(graph, own, copies) for own in (fed_ports, ports))
    wired = loop.finish(ports, in_formats, out_formats, copies or 1, seed)
    absorbed = absorb_repeaters(wired)
    report = make_report(graph, work, body.ticks, absorbed.circuit, body.lanes)
    return absorbed.circuit, report, _registers(loop, wired, absorbed, starts)


def _registers(
    loop: Loop, wired: Circuit, absorbed: Absorbed, starts: list[np.ndarray]
) -> Registers:
    """Find the state's neurons, which keep their order, or the outputs that have replaced them."""
    names = np.array(wired.population_names)[wired.population]
    bits, ticks = np.zeros((2, wired.neurons), np.int64)
    bits[names == "state"], ticks[names == "state"] = loop.read_bits, loop.read_ticks
    bits[names == "timing"], ticks[names == "timing"] = CLOCK, 1
    neurons = np.flatnonzero(ticks[absorbed.origins])
    origins, rows = absorbed.origins[neurons], max(map(len, starts), default=1)
    parts = [np.broadcast_to(x.reshape(len(x), -1), (rows, x[0].size)) for x in starts]
    words = np.hstack(parts or [np.zeros((1, 0), int)])
    return Registers(
        len(starts), neurons, bits[origins], ticks[origins] + absorbed.lags[neurons], words
    )


def _wire_loop_first(
    body: Body[Placer], work: passes.Work, loop: passes.Work, shared: np.ndarray
) -> None:
    """Wire the loop, close the sums that it has `shared` with the output, and wire the rest."""
    labels = step_labels(body.graph, work)
    body.wire(loop, labels)
    for node, rows in loop:
        results = node.results[rows]
        body.close(results[shared[results]], node, labels[node.step])
    body.wire(passes.without(work, loop), labels)


def _require_state_size(state: Sequence[Range], inputs: Sequence[Range], copies: int) -> None:
    """Refuse a state or a noise that is too large, before anything of its size exists."""
    bits = sum(type_.size * type_.bits for type_ in state)
    noise = sum(type_.size * (type_.bits - 1) for type_ in inputs if isinstance(type_, Noise))
    require_size(NAME, bits + noise, bits + noise)
    what = f"The start values and the seeds of {copies:,} copies"
    require_memory(copies * (bits // 8 + noise * _REGISTER_BYTES), what, "Use fewer copies.")
