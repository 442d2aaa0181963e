"""What programs written against a release rely on, read off the installed library.

`released.json` is this file's output, printed with the release on the path:
``python tests/support/released.py > tests/project/released.json``. Only a new release adds to it.
"""

import argparse
import hashlib
import inspect
import json

import numpy as np

import lava_binops as lb
from lava_binops import loihi, plots, proc
from lava_binops.cli.parser import make_parser

MODULES = {module.__name__: module for module in (lb, proc, loihi, plots)}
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


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array, np.int64).tobytes()).hexdigest()[:12]


def facts(call):
    process = eval(call, vars(proc) | {"np": np, "weights": weights})
    circuit = process.circuit.flat()
    synapses = np.array(circuit.synapses, np.int64)
    found = {
        "name": process.name,
        "ports": {port.name: port.shape[0] for port in [*process.in_ports, *process.out_ports]},
        "populations": list(process.populations),
        "cost": list(process.cost),
        "neurons": digest([circuit.threshold, circuit.population]),
        "synapses": digest(synapses[:, np.lexsort(synapses)]),
    }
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
        "signatures": {name: parameters(name) for name in names if name != "lava_binops.loihi"},
        "processes": {call: facts(call) for call in calls()},
        "flags": dict.fromkeys(flags(), True),
    }
    rows = {
        title: ",\n".join(f"{json.dumps(key)}: {json.dumps(row)}" for key, row in table.items())
        for title, table in tables.items()
    }
    print("{" + ",\n".join(f'"{title}": {{\n{body}\n}}' for title, body in rows.items()) + "}")
