"""What programs written against a release rely on, read off the installed library.

Run this script with a new release on the path, and it adds the rows that `PINS` lacks. It never
changes a row.
"""

import argparse
import hashlib
import inspect
import json
from pathlib import Path

import numpy as np

import lava_binops as lb
from lava_binops import loihi, ops, plots, proc
from lava_binops.cli.parser import make_parser

PINS = Path(__file__).parents[1] / "project" / "released.json"
MODELS = PINS.with_name("models")
MODULES = {module.__name__: module for module in (lb, ops, proc, loihi, plots)}
ELEMENTWISE = [
    "Adder",
    "Subtractor",
    "Product",
    "Compare",
    "Maximum",
    "Minimum",
    "Negate",
    "ReLU",
    "ArgMax",
]


def weights(rows, columns):
    """Int8 values that no change of NumPy's generators can alter."""
    return (np.arange(rows * columns).reshape(rows, columns) ** 2 * 7919 + 13) % 251 - 125


def calls():
    for bits in (1, 4, 8, 33, 64):
        yield from (f"{name}({bits}, size=3)" for name in ELEMENTWISE)
        yield f"Rescale({bits}, shift=2, out_bits=5)"
        yield f"WordDelay(130, {bits})"
    yield "ArgMax(6, size=23)"
    yield "Product(8, out_bits=5)"
    for design in ("paper", "serial", "parallel"):
        yield f"Multiplier(-77, design={design!r})"
        yield f"Multiplier(3**15, 20, out_bits=30, design={design!r})"
        yield f"MatVec(weights(3, 4), bias=[5, 0, -900], design={design!r})"
        yield f"LinearSystem(weights(2, 2), [5, -3], 8, shift=7, design={design!r})"
    for design in ("serial", "parallel"):
        yield f"MatVec(weights(4, 200), design={design!r})"
        yield f"MatVec(np.eye(9, k=1) - 2 * np.eye(9) + np.eye(9, k=-1), 12, design={design!r})"
    yield "Sequential(Negate(4), Multiplier(5, 5), ReLU(8))"
    yield "RandomWalk(9, seed=1)"
    yield "RandomWalk(9, 6, seed=2, design='paper')"
    yield "RandomWalk(3, dims=2, p=5 / 16, boundary='reflecting', bounds=(-2, 3), seed=3)"
    yield "RandomWalk(3, dims=2, boundary='absorbing', bounds=(-4, 4), seed=4)"
    yield from (f"{name}(4)" for name in proc.__all__ if name.endswith("Core"))
    yield from ("ConstantNeuron(5, size=2)", "RandomNeuron(size=3, seed=5)")
    yield from ("Multiplier(-77, design='compact')", "MatVec(weights(4, 200), design='compact')")
    yield "LinearSystem(weights(2, 2), [5, -3], 8, shift=7, design='compact')"
    yield from ("SpikeCounter(5, size=2)", "RateEncoder(4)")


def rounds(x):
    for k in (3, 5, 3, 5):
        x = ((x << 1 | x >> 7) & 255 ^ x + k) & 255
    return x


def layers(x):
    x = ops.rescale(ops.conv2d(x, weights(2, 9).reshape(2, 1, 3, 3), padding=1), 8, 6)
    return weights(2, 8) @ ops.max_pool(np.maximum(x, 0), 2).ravel()


def lowpass(state, x):
    y = np.clip((37 * x + 91 * state[0] - 12 * state[1]) >> 7, -128, 127)
    return np.stack([y, state[0]]), y


def drift(x, noise):
    return np.clip(x - (x >> 4) + 8 * (ops.popcount(noise) - 2), -512, 511), x


def compilations():
    """What the compiler builds. Its neurons may change, so fewer facts are kept."""
    for function in (
        "lambda a, b: a * b + 3 * a",
        "lambda a, b: (a // (b + 1), a % 7)",
        "lambda a, b: np.where(b < 9, b + 1, 0)",
        "lambda a, b: (a > b) & (a != 3)",
        "lambda a, b: ops.isqrt(a * a) << (b >> 2)",
        "lambda a, b: ops.lookup(weights(1, 16)[0], b) - np.abs(a)",
        "lambda a, b: (a * b).astype(np.uint8) + 1",
    ):
        yield f"synthesize({function}, Int(8), UInt(4))"
    for function in ("np.sort", "np.cumsum", "np.argmax", "lambda x: x + weights(1, 6)[0]"):
        yield f"synthesize({function}, Range(-3, 90, 6), copies=2)"
    yield "synthesize(rounds, UInt(8))"
    yield "synthesize(lambda x: sum(v * v for v in x), Int(5, 7))"
    yield "synthesize(lambda x: ops.sum_pool(x, 3, stride=2), Int(4, (2, 7, 5)), fold=True)"
    for design in ("parallel", "serial", "compact"):
        chosen = f"design={design!r}"
        yield f"synthesize(lambda x: ops.rescale(weights(3, 5) @ x, 9, 8), Int(8, 5), {chosen})"
        for fold in (False, True):
            yield f"synthesize(layers, Int(4, (1, 4, 4)), fold={fold}, {chosen})"
        yield f"StateMachine(lowpass, Int(8, 2), Int(8), {chosen})"
        yield f"StateMachine(drift, Int(10), Noise(4), start=99, copies=3, seed=5, {chosen})"
        yield f"from_onnx(MODELS / 'mobile.onnx', {chosen})"
    yield "from_tflite(MODELS / 'residual.tflite')"


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array, np.int64).tobytes()).hexdigest()[:12]


def facts(call, *, wiring=True):
    process = eval(call, vars(proc) | vars(lb) | globals())
    circuit = process.circuit.flat()
    found = {
        "name": process.name,
        "ports": {port.name: port.shape[0] for port in [*process.in_ports, *process.out_ports]},
        "populations": list(process.populations),
    }
    if wiring:
        synapses = np.array(circuit.synapses, np.int64)
        found["cost"] = list(process.cost)
        found["neurons"] = digest([circuit.threshold, circuit.population])
        found["synapses"] = digest(synapses[:, np.lexsort(synapses)])
    if isinstance(process, lb.Operator):
        found["timing"] = [process.latency, process.interval, process.bits, process.out_bits]
    if not circuit.inputs:
        found["path"] = digest(lb.run(process, steps=80).values)
    return found


def parameters(name):
    """Each parameter of a public callable as [name, kind, default]."""
    module, _, member = name.rpartition(".")
    value = getattr(MODULES[module], member)
    signature = inspect.signature(value.__init__ if inspect.isclass(value) else value)
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in signature.parameters.values()
    ]


def flags(parser=None, command=""):
    """Every command and flag of the command line."""
    for action in (parser or make_parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from flags(inner, f"{command}{name} ")
        else:
            yield from (command + flag for flag in action.option_strings or [action.dest])


if __name__ == "__main__":
    names = [f"{path}.{name}" for path, module in MODULES.items() for name in module.__all__]
    tables = {
        "signatures": {name: parameters(name) for name in names if name not in MODULES},
        "processes": {call: facts(call) for call in calls()},
        "compiled": {call: facts(call, wiring=False) for call in compilations()},
        "flags": dict.fromkeys(flags(), True),
    }
    kept, parts = json.loads(PINS.read_text()), []
    for title, table in tables.items():
        rows = table | kept.get(title, {})
        body = ",\n".join(f"{json.dumps(key)}: {json.dumps(row)}" for key, row in rows.items())
        parts.append(f'"{title}": {{\n{body}\n}}')
    PINS.write_text("{" + ",\n".join(parts) + "}\n")
