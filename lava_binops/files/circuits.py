"""A circuit as plain data, and back.

The kernels trust a circuit's indices and registers, so all of them are checked on the way back.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from lava_binops.netlist.circuit import (
    MAX_NEURONS,
    MAX_SYNAPSES,
    Circuit,
    Leak,
    Synapses,
    Timing,
    require_size,
)
from lava_binops.netlist.compose import compose
from lava_binops.netlist.registers import check_legal
from lava_binops.netlist.synapse_store import narrowed
from lava_binops.words import Format, signed_range

_MAX_COUNT = 2**31 - 1  # of copies or lines, which are numbered in 32 bits
_MAX_TICKS = 2**62
_MAX_AXES = 30


def version_for(circuit: Circuit) -> int:
    """The oldest format that can hold a circuit, so that as many releases as possible open it."""
    return 2 if circuit.halves.any() else 1


def to_plain(circuit: Circuit) -> dict[str, Any]:
    return {
        "name": circuit.name,
        "inputs": {port: _plain_format(format_) for port, format_ in circuit.inputs.items()},
        "outputs": {port: _plain_format(format_) for port, format_ in circuit.outputs.items()},
        "timing": circuit.timing and _plain_timing(circuit.timing),
        "threshold": circuit.threshold,
        **(
            {"leak": circuit.leak}
            if version_for(circuit) > 1
            else {"integrates": circuit.integrates}
        ),
        "population": circuit.population,
        "population_names": list(circuit.population_names),
        "synapses": _plain_synapses(circuit.synapses),
        "output_neurons": circuit.output_neurons,
        "copies": int(circuit.copies),
        "shared": circuit.shared,
        "switches": _plain_synapses(circuit.switches),
        "switch_bits": circuit.switch_bits,
        "stateful": bool(circuit.stateful),
        "crossbars": bool(circuit.crossbars),
        "parts": {label: to_plain(part) for label, part in circuit.parts.items()},
        "wires": [[*end, source] for end, source in circuit.wires.items()],
    }


def _plain_timing(timing: Timing) -> dict[str, int]:
    latency, interval, settle = map(int, timing)
    return {"latency": latency, "interval": interval, "settle": settle}


def _plain_synapses(synapses: Synapses) -> dict[str, np.ndarray]:
    source, target, weight, delay = synapses
    return {"source": source, "target": target, "weight": weight, "delay": delay}


def _plain_format(format_: Format) -> dict[str, Any]:
    return {
        "bits": int(format_.bits),
        "shape": [int(length) for length in format_.shape],
        "strobed": bool(format_.strobed),
        "bounds": format_.bounds and [int(bound) for bound in format_.bounds],
    }


def from_plain(data: dict[str, Any]) -> Circuit:
    """Undo `to_plain`. A ValueError says what is wrong with data that it did not give."""
    copies = _integer(data["copies"], "the number of copies", 1, _MAX_COUNT)
    inputs, outputs = (
        {port: _format(plain, port, copies) for port, plain in data[side].items()}
        for side in ("inputs", "outputs")
    )
    neurons = _integer(len(data["threshold"]), "the number of neurons", 1, MAX_NEURONS)
    lines_in, lines_out = (
        sum(format_.share(copies).lines for format_ in ports.values())
        for ports in (inputs, outputs)
    )
    nodes = neurons + _integer(lines_in, "the number of input lines", 0, MAX_SYNAPSES)
    names = tuple(data["population_names"])
    switches = _synapses(data["switches"], nodes, neurons)

    def array(key: str, kind: type, shape: tuple[int, ...], high: int, low: int = 0) -> np.ndarray:
        return _array(data[key], key, kind, shape, low, high)

    circuit = Circuit(
        name=data["name"],
        inputs=inputs,
        outputs=outputs,
        timing=None if data["timing"] is None else _timing(data["timing"]),
        threshold=array("threshold", np.int64, (neurons,), _MAX_COUNT, -_MAX_COUNT),
        leak=array("leak", np.int8, (neurons,), max(Leak))
        if "leak" in data
        else array("integrates", np.int8, (neurons,), 1),
        population=array("population", np.int32, (neurons,), len(names) - 1),
        population_names=names,
        synapses=_synapses(data["synapses"], nodes, neurons, heavy="leak" in data),
        output_neurons=array("output_neurons", np.int32, (lines_out,), neurons - 1),
        copies=copies,
        shared=array("shared", bool, (neurons,), 1),
        switches=switches,
        switch_bits=array("switch_bits", np.uint8, (switches.size, -(-copies // 8)), 255),
        stateful=_flag(data, "stateful"),
        crossbars=_flag(data, "crossbars"),
    )
    _check_names(circuit)
    _check_outputs(circuit)
    _check_copies(circuit)
    require_size(circuit.name, neurons, circuit.synapses.size + switches.size)
    check_legal(circuit)
    parts = {label: from_plain(part) for label, part in data["parts"].items()}
    wires = {(label, port): source for label, port, source in data["wires"]}
    if parts or wires:
        circuit = replace(circuit, parts=parts, wires=wires)
        _check_parts(circuit)
    return circuit


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def _flag(data: dict[str, Any], key: str) -> bool:
    _require(type(data[key]) is bool, f"{key} is neither true nor false")
    return bool(data[key])


def _integer(value: Any, name: str, low: int, high: int) -> int:
    _require(type(value) is int and low <= value <= high, f"{name} is out of range")
    return int(value)


def _array(
    value: Any, name: str, kind: type, shape: tuple[int, ...], low: int, high: int
) -> np.ndarray:
    _require(
        isinstance(value, np.ndarray) and value.dtype.kind in "biu" and value.shape == shape,
        f"{name} is not an array of integers of shape {shape}",
    )
    _require(
        not value.size or low <= int(value.min()) <= int(value.max()) <= high,
        f"{name} has a value outside {low} to {high}",
    )
    return np.ascontiguousarray(value, kind)


def _synapses(data: dict[str, Any], nodes: int, neurons: int, heavy: bool = False) -> Synapses:
    shape, most = (len(data["source"]),), 2**15 if heavy else 2**7
    synapses = Synapses(
        _array(data["source"], "a synapse's source", np.int32, shape, 0, nodes - 1),
        _array(data["target"], "a synapse's target", np.int32, shape, 0, neurons - 1),
        _array(data["weight"], "a synapse's weight", np.int16, shape, -most, most - 1),
        _array(data["delay"], "a synapse's delay", np.int8, shape, -128, 127),
    )
    return narrowed(synapses)


def _timing(data: dict[str, Any]) -> Timing:
    return Timing(
        _integer(data["latency"], "the latency", 0, _MAX_TICKS),
        _integer(data["interval"], "the interval", 1, _MAX_TICKS),
        _integer(data["settle"], "the settling time", 0, _MAX_TICKS),
    )


def _format(data: dict[str, Any], port: str, copies: int) -> Format:
    _integer(len(data["shape"]), f"the number of axes of {port}", 0, _MAX_AXES)
    format_ = Format(
        _integer(data["bits"], f"the width of {port}", 1, MAX_SYNAPSES),
        tuple(_integer(size, f"the shape of {port}", 1, _MAX_COUNT) for size in data["shape"]),
        _flag(data, "strobed"),
    )
    _require(format_.size % copies == 0, f"{port} cannot be divided among the copies")
    if data["bounds"] is None:
        return format_
    (low, high), (least, most) = data["bounds"], signed_range(format_.bits)
    low = _integer(low, f"the least value of {port}", least, most)
    return replace(format_, bounds=(low, _integer(high, f"the largest value of {port}", low, most)))


def _check_names(circuit: Circuit) -> None:
    names = circuit.population_names
    _require(all(isinstance(name, str) for name in (circuit.name, *names)), "a name is not text")
    _require(len(set(names)) == len(names), "two populations have the same name")
    ports = [*circuit.inputs, *circuit.outputs]
    _require(len(set(ports)) == len(ports), "two ports have the same name")
    for port in ports:
        _require(port.isidentifier() and port.startswith("s_"), f"{port!r} cannot name a port")


def _check_outputs(circuit: Circuit) -> None:
    neurons = circuit.output_neurons
    _require(circuit.outputs, "there is no output port")
    _require(len(np.unique(neurons)) == len(neurons), "two output lines have the same neuron")
    for port, format_ in circuit.outputs.items():
        _require(format_.strobed == circuit.output.strobed, f"{port} is unlike the other outputs")
        _require(
            len(np.unique(circuit.leak[circuit.output_nodes[port]])) == 1,
            f"{port} has neurons of two kinds",
        )


def _check_copies(circuit: Circuit) -> None:
    """What all the copies share must not depend on any one of them."""
    shared, (source, target, _, _) = circuit.shared_nodes, circuit.synapses
    data = [nodes[: len(nodes) - circuit.output.strobed] for nodes in circuit.output_nodes.values()]
    private = np.concatenate([target[~shared[source]], circuit.switches.target, *data])
    _require(not shared[private].any(), "a shared neuron depends on a single copy")
    spare = circuit.switch_bits[:, -1].astype(int) >> (circuit.copies - 1) % 8 + 1
    _require(not spare.any(), "a synapse belongs to a copy that does not exist")
    _require(circuit.copies > 1 or not circuit.switches.size, "a single copy has switches")


def _check_parts(circuit: Circuit) -> None:
    """The engine runs the whole and Lava may run the parts, so the two must be one circuit."""
    parts, fault = circuit.parts, "its parts do not add up to the whole circuit"
    sent = {**circuit.inputs, **{label: part.output for label, part in parts.items()}}
    taken = {(label, p): f.lines for label, part in parts.items() for p, f in part.inputs.items()}
    _require(taken == {end: sent[source].lines for end, source in circuit.wires.items()}, fault)
    if circuit.timing is None:
        raise ValueError(fault)
    joined = compose(circuit.name, parts, circuit.wires, circuit.timing)

    def described(whole: Circuit) -> list[Any]:
        neurons = whole.threshold, whole.leak, whole.population, whole.shared
        ports = [[f.lines for f in side.values()] for side in (whole.inputs, whole.outputs)]
        rest = whole.output_neurons, whole.switch_bits, whole.population_names, whole.copies
        return [*neurons, *whole.synapses, *whole.switches, *ports, *rest]

    _require(all(map(np.array_equal, described(joined), described(circuit))), fault)
    _require(not any(part.parts for part in parts.values()), "a part has parts of its own")
