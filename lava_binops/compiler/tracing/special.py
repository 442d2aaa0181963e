"""Tracing for what NumPy lacks: windows over images, and our own operators as functions."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from lava_binops.compiler.graph import Graph
from lava_binops.compiler.operations.products import Embed
from lava_binops.compiler.operations.windows import Window
from lava_binops.compiler.tracing.traced import Traced, on_rows, step, traced
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.netlist.circuit import Circuit


def taps(window: Window, image: Traced) -> Traced:
    """What a window sees at each position, as `Window.taps` arranges it."""
    graph, seen = image.graph, window.taps(image.elements)
    graph.require_elements(seen.size)
    if not graph.fold or seen.shape[:2] == (1, 1):
        return image.holding(seen)
    graph.folded = True
    return image.holding(on_rows(window, image.ravel()).reshape(seen.shape))


def embed(
    graph: Graph, circuit: Circuit, meaning: Callable[..., list[int]], operands: Sequence[Any]
) -> Any:
    """Call a circuit on traced arrays."""
    batch, ports = rows_of_ports(circuit, [traced(graph, x).elements for x in operands])
    ends = np.cumsum([format_.size for format_ in circuit.outputs.values()])
    with step(graph, circuit.name):
        words = on_rows(
            Embed(circuit, meaning), Traced(graph, np.hstack([*ports.values()])), ends[-1]
        )
    return shaped_results(
        circuit, batch, np.split(words, ends[:-1], axis=1), partial(Traced, graph)
    )


def rows_of_ports(
    circuit: Circuit, arrays: Sequence[np.ndarray]
) -> tuple[tuple[int, ...], dict[str, np.ndarray]]:
    """The axes that a call's arrays have in front of the ports' own, and a row for each call."""
    name, formats = circuit.name, [*circuit.inputs.values(), *circuit.outputs.values()]
    if circuit.stateful or not circuit.inputs or not all(format_.strobed for format_ in formats):
        raise BadTypeError(
            f"{name} has a state of its own, so it cannot be called like a function. Connect it "
            "in a Lava script, or use Sequential or run."
        )
    if len(arrays) != len(circuit.inputs):
        raise BadTypeError(f"{name} got {len(arrays)} arguments. Pass {len(circuit.inputs)}.")
    batches = []
    for (port, format_), x in zip(circuit.inputs.items(), arrays, strict=True):
        batches.append(x.shape[: max(x.ndim - len(format_.shape), 0)])
        if x.shape != batches[-1] + format_.shape:
            raise BadValueError(
                f"{name}.{port} takes the shape {format_.shape}, but got {x.shape}."
            )
    batch = np.broadcast_shapes(*batches)
    return batch, {
        port: np.broadcast_to(x, batch + format_.shape).reshape(-1, format_.size)
        for (port, format_), x in zip(circuit.inputs.items(), arrays, strict=True)
    }


def shaped_results(
    circuit: Circuit,
    batch: tuple[int, ...],
    ports: Sequence[np.ndarray],
    wrap: Callable[[np.ndarray], Any],
) -> Any:
    """What a call returns, given the rows of each output port: an array, or a tuple of them."""
    formats = circuit.outputs.values()
    results = [
        wrap(x.reshape(batch + format_.shape)) for x, format_ in zip(ports, formats, strict=True)
    ]
    return results[0] if "s_out" in circuit.outputs else tuple(results)
