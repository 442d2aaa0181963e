"""Compile a step function, with its state and its noise, into a circuit."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lava_binops.arguments import choice, integers, require_memory, show
from lava_binops.compiler import passes
from lava_binops.compiler.function import (
    DESIGNS,
    input_ports,
    output_ports,
    port_formats,
    require_callable,
    require_likely_size,
    require_types,
)
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.lowering.body import Body
from lava_binops.compiler.lowering.loops import Loop
from lava_binops.compiler.lowering.placer import Placer
from lava_binops.compiler.report import Report, make_report, step_labels
from lava_binops.compiler.tracing.calls import call_naming_lines
from lava_binops.compiler.tracing.traced import Traced, traced
from lava_binops.compiler.types import Noise, Range
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.repeaters import absorb_repeaters
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format, require_within

NAME = "StateMachine"
_REGISTER_BYTES = 24  # for a copy of a shift register: its seed, and its switches


def compile_machine(
    step: Callable[..., Any],
    state: Range | Sequence[Range],
    types: Sequence[Range],
    *,
    start: Any,
    copies: int | None,
    seed: int,
    design: str,
) -> tuple[Circuit, Report]:
    several = isinstance(state, (tuple, list))
    state_types: list[Any] = [*state] if isinstance(state, (tuple, list)) else [state]
    require_types(NAME, [*state_types, *types])
    if any(isinstance(type_, Noise) for type_ in state_types):
        raise BadTypeError(
            f"{NAME} got a Noise as its state. Pass it after the state, as an input."
        )
    require_callable(NAME, step, 1 + len(types))
    _require_state_size(state_types, types, copies or 1)
    starts = _starts(start, state_types, several, copies)

    graph = Graph(choice(design, f"{NAME}: design", DESIGNS), fold=False)
    states, inputs = ([graph.input(type_) for type_ in own] for own in (state_types, types))
    now, given = ([Traced(graph, x.copy()) for x in own] for own in (states, inputs))
    returned = call_naming_lines(step, tuple(now) if several else now[0], *given)
    updates, ports = call_naming_lines(_split, graph, returned, state_types, several)

    results = passes.fuse_biases(graph, [*updates, *ports.values()])
    updates, ports = results[: len(updates)], dict(zip(ports, results[len(updates) :], strict=True))
    work = passes.needed(graph, results)
    require_likely_size(NAME, graph, work)
    room = passes.room_for_sums(graph, work, results)
    looping = passes.needed(graph, updates)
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
    circuit = absorb_repeaters(loop.finish(ports, in_formats, out_formats, copies or 1, seed))
    return circuit, make_report(graph, work, body.ticks, circuit)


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


def _starts(start: Any, types: list[Range], several: bool, copies: int | None) -> list[np.ndarray]:
    """Each part of the first state, with a row for each copy, or one row that all share."""
    parts = [*start] if several and isinstance(start, (tuple, list)) else [start] * len(types)
    if len(parts) != len(types):
        raise BadValueError(
            f"{NAME}: start has {len(parts)} parts, but the state has {len(types)}. Pass one value "
            "for all of them, or a tuple with one for each."
        )
    starts = []
    for number, (part, type_) in enumerate(zip(parts, types, strict=True)):
        name = f"{NAME}: start[{number}]" if several else f"{NAME}: start"
        values = integers(part, name)
        require_within(values, (type_.low, type_.high), name)
        rows = copies if copies and values.ndim > len(type_.shape) else 1
        try:
            starts.append(np.broadcast_to(values, (rows, *type_.shape)))
        except ValueError:
            each = f", or {(copies, *type_.shape)} for each copy" if copies else ""
            raise BadValueError(
                f"{name} has shape {values.shape}. Pass one integer, or shape {type_.shape}{each}."
            ) from None
    return starts


def _split(
    graph: Graph, returned: Any, types: list[Range], several: bool
) -> tuple[list[np.ndarray], dict[str, np.ndarray]]:
    """Check what a step returned. Give the elements of the next state, and of each port."""
    if not isinstance(returned, tuple) or len(returned) != 2:
        raise BadTypeError(f"the step gave {show(returned)}. Return a pair: (next_state, output).")
    parts = returned[0] if several else [returned[0]]
    if not isinstance(parts, (tuple, list)) or len(parts) != len(types):
        raise BadTypeError(
            f"the state has {len(types)} parts. Return the next one as a tuple of as many."
        )
    updates = [traced(graph, part).elements for part in parts]
    for number, (elements, type_) in enumerate(zip(updates, types, strict=True)):
        what = f"part {number} of the next state" if several else "the next state"
        if elements.shape != type_.shape:
            raise BadValueError(
                f"{what} has shape {elements.shape}, but was declared as {type_.shape}."
            )
        low, high = graph.span(elements).ends
        if low < type_.low or high > type_.high:
            raise BadValueError(
                f"{what} may be anything from {show(low)} to {show(high)}, but its declared range "
                f"is {show(type_.low)} to {show(type_.high)}. Hold it in that range with np.clip, "
                "or let it wrap around with ops.wrap."
            )
    return updates, output_ports(graph, returned[1])
