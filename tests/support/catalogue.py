"""Every operator beside its meaning in Python's own integers, and ways to drive a circuit."""

import random
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import lava_binops as lb
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.engine.stepper import Stepper
from lava_binops.words import Format, signed_range

from lava.magma.compiler.compiler_graphs import ProcGroupDiGraphs

DESIGNS = ("paper", "serial", "parallel", "compact", "membrane")


def wrap(value, bits):
    return (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)


def rescale(value, shift, bits):
    return np.clip((value + (1 << shift >> 1)) >> shift, *signed_range(bits))


def first_largest(x):
    return np.array([list(row).index(max(row)) for row in x])


def constant(bits):
    """Alternating bits: the most signed digits that a `bits`-bit constant can have."""
    return wrap(int("10" * bits, 2) + 1, bits)


def matrix(bits):
    low, high = signed_range(bits)
    return np.array([[low, high], [0, 0], [constant(bits), -1]], object)


BIAS = np.array([5, -3, 0], object)


def network(bits):
    first = lb.MatVec(matrix(bits), bits, bias=BIAS)
    return lb.Sequential(
        first,
        lb.Rescale(first.out_bits, shift=bits - 1, out_bits=bits, size=3),
        lb.ReLU(bits, size=3),
        second := lb.MatVec(matrix(bits).T, bits, design="parallel"),
        lb.ArgMax(second.out_bits, size=2),
    )


def network_model(bits, x):
    hidden = np.maximum(rescale(x @ matrix(bits).T + BIAS, bits - 1, bits), 0)
    return first_largest(hidden @ matrix(bits))


class Entry(NamedTuple):
    build: Callable  # takes the width
    model: Callable  # takes the width, then an array of Python integers a port


OPERATORS = {
    "Adder": Entry(lb.Adder, lambda _, a, b: a + b),
    "Subtractor": Entry(lb.Subtractor, lambda _, a, b: a - b),
    "Product": Entry(lb.Product, lambda _, a, b: a * b),
    "Compare": Entry(lb.Compare, lambda _, a, b: (a > b).astype(int) - (a < b)),
    "Maximum": Entry(lb.Maximum, lambda _, a, b: np.maximum(a, b)),
    "Minimum": Entry(lb.Minimum, lambda _, a, b: np.minimum(a, b)),
    "Negate": Entry(lb.Negate, lambda _, x: -x),
    "ReLU": Entry(lambda n: lb.ReLU(n, size=2), lambda _, x: np.maximum(x, 0)),
    "ArgMax": Entry(lambda n: lb.ArgMax(n, size=3), lambda _, x: first_largest(x)),
    "Rescale": Entry(
        lambda n: lb.Rescale(n, shift=n // 3, out_bits=n // 2 + 1),
        lambda n, x: rescale(x, n // 3, n // 2 + 1),
    ),
    "WordDelay": Entry(lambda n: lb.WordDelay(62 + n, n), lambda _, x: x),
    "Sequential": Entry(network, network_model),
}
for design in DESIGNS:
    OPERATORS[f"Multiplier-{design}"] = Entry(
        lambda n, design=design: lb.Multiplier(constant(n), n, design=design),
        lambda n, x: constant(n) * x,
    )
    OPERATORS[f"MatVec-{design}"] = Entry(
        lambda n, design=design: lb.MatVec(matrix(n), n, bias=BIAS, design=design),
        lambda n, x: x @ matrix(n).T + BIAS,
    )


def word_count(process):
    return sum(format_.size for format_ in process.circuit.inputs.values())


def to_ports(process, rows):
    """Split rows of all the input words into one array of Python integers a port."""
    rows, formats = np.array(list(rows), object), process.circuit.inputs.values()
    parts = np.split(rows, np.cumsum([format_.size for format_ in formats])[:-1], axis=1)
    return [part.reshape(-1, *format_.shape) for part, format_ in zip(parts, formats, strict=True)]


def edge_values(bits):
    low, high = signed_range(bits)
    return sorted({wrap(value, bits) for value in (low, low + 1, -1, 0, 1, high, constant(bits))})


def random_inputs(process, count, seed=0):
    """The extremes in every word at once, and then edge values mixed with random ones."""
    rng, words, edges = random.Random(seed), word_count(process), edge_values(process.bits)
    rows = [[value] * words for value in (edges[0], -1, edges[-1])]
    while len(rows) < count:
        options = [rng.randint(edges[0], edges[-1]) for _ in range(2 * len(edges))] + edges
        rows.append(rng.choices(options, k=words))
    return to_ports(process, rows[:count])


def spike_trains(process, inputs, strobes, ticks):
    """For each port, its spikes of shape (ticks, lines), with item i at ``strobes[i]``."""
    trains = {}
    for (port, format_), values in zip(process.circuit.inputs.items(), inputs, strict=True):
        trains[port] = np.zeros((ticks, format_.lines), int)
        words = np.asarray(values).reshape(len(strobes), -1)
        for line in range(format_.lines - 1):
            word, bit = divmod(line, format_.bits)
            trains[port][strobes, line] = [int(value) >> bit & 1 for value in words[:, word]]
        trains[port][strobes, -1] = 1
    return trains


def read_train(spikes, bits):
    """Decode spikes of shape (ticks, lines) by hand. Return the strobe ticks and the words."""
    strobes = np.flatnonzero(spikes[:, -1])
    assert not np.delete(spikes, strobes, axis=0).any(), "spikes between strobes"
    worth = np.array([2**k for k in range(bits - 1)] + [-(2 ** (bits - 1))], object)
    words = spikes[strobes, :-1].astype(int).reshape(len(strobes), -1, bits).astype(object)
    return strobes, words @ worth


def drive(process, trains, ticks):
    """The output spikes, from the event kernel, for any input spikes."""
    circuit = process.circuit.flat()
    raw = replace(
        circuit,
        inputs={port: Format.spikes(format_.lines) for port, format_ in circuit.inputs.items()},
        outputs={"s_out": Format.spikes(len(circuit.output_neurons))},
        timing=None,
    )
    return simulate(Job(raw, trains, ticks), kernel="events").values


def step_all(process, trains, ticks, dv=4096):
    """The spikes of every neuron, of shape (ticks, neurons), from the reference stepper."""
    stepper = Stepper(process.circuit.flat(), dv)
    lines = np.hstack([np.zeros((ticks, 0)), *trains.values()])
    return np.array([stepper.step(row) for row in lines])


def leaves(process, run_cfg):
    """The processes that Lava's compiler would really run."""
    return list(ProcGroupDiGraphs(process, run_cfg).resolved_proc_digraph.nodes)


def assert_equal(actual, expected):
    assert np.asarray(actual).tolist() == np.asarray(expected).tolist()


def assert_same_run(actual, expected):
    np.testing.assert_equal(actual.values, expected.values)
    assert actual.raster.keys() == expected.raster.keys()
    for name, spikes in expected.raster.items():
        np.testing.assert_array_equal(actual.raster[name], spikes, err_msg=name)
    counts = ("ticks", "spikes", "synaptic_ops")
    assert [getattr(actual, n) for n in counts] == [getattr(expected, n) for n in counts]
