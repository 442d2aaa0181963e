"""A chain of operators as one circuit."""

from collections.abc import Sequence
from dataclasses import replace

from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.compose import compose
from lava_binops.netlist.wiring import OUTPUT


def chain(stages: Sequence[Circuit], shape: tuple[int, ...]) -> Circuit:
    """Feed each stage's output to the next. Their formats must agree. `shape` is the result's."""
    labels = [f"{index}_{stage.name}" for index, stage in enumerate(stages[:-1])] + [OUTPUT]
    wires = {(labels[0], port): port for port in stages[0].inputs}
    for previous, label, stage in zip(labels, labels[1:], stages[1:], strict=False):
        wires |= {(label, port): previous for port in stage.inputs}

    latency, interval, settle = 0, 1, 0
    for stage in stages:
        assert stage.timing
        settle = max(settle, latency + stage.timing.settle)
        latency += stage.timing.latency
        interval = max(interval, stage.timing.interval)

    parts = dict(zip(labels, stages, strict=True))
    circuit = compose("Sequential", parts, wires, Timing(latency, interval, settle))
    if len(circuit.outputs) > 1:
        return circuit
    return replace(
        circuit, outputs={port: replace(circuit.output, shape=shape) for port in circuit.outputs}
    )
