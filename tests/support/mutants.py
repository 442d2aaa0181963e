"""Circuits with one thing changed, and a judge of them that shares nothing with the prover."""

import copy
from dataclasses import replace
from itertools import product

import numpy as np
from catalogue import drive, spike_trains, to_ports

from lava_binops.netlist.circuit import HEAVY, Synapses


def altered(process, **changes):
    """A Process that still claims its function, around a changed circuit."""
    twin = copy.copy(process)
    twin.circuit, twin._source = replace(process.circuit, **changes), process._source
    return twin


def hurried(process, interval):
    return altered(process, timing=process.circuit.timing._replace(interval=interval))


def mutant(process, rng):
    """Change a threshold, a weight or a delay, or else drop, repeat or move a synapse."""
    circuit, step = process.circuit, rng.choice([-1, 1])
    source, _, weight, delay = synapses = Synapses(*map(np.array, circuit.synapses))
    n, numbers = rng.randrange(synapses.size), np.arange(synapses.size)
    match rng.choice(["threshold", "weight", "delay", "drop", "repeat", "move"]):
        case "threshold":
            threshold = np.array(circuit.threshold)
            threshold[rng.choice(np.flatnonzero(~circuit.halves))] += step
            return altered(process, threshold=threshold)
        case "weight":
            unit = HEAVY if synapses.heavy[n] else 1
            weight[n] += unit * (step if abs(weight[n]) < 127 * unit else -np.sign(weight[n]))
        case "delay":
            delay[n] += step if 1 < delay[n] < 63 else 1 if delay[n] == 1 else -1
        case "drop":
            synapses = synapses.select(numbers != n)
        case "repeat":
            synapses = synapses.select(np.append(numbers, n))
        case "move":
            source[n] = source[rng.randrange(synapses.size)]
    return altered(process, synapses=synapses)


def every_input(process):
    ranges = [x.range for x in process.circuit.inputs.values() for _ in range(x.size)]
    return [*product(*(range(low, high + 1) for low, high in ranges))]


def outputs(process, rows, gap):
    """The output spikes for some items that are `gap` ticks apart."""
    ticks = gap * len(rows) + 3 * sum(process.circuit.timing) + 200
    trains = spike_trains(process, to_ports(process, rows), gap * np.arange(len(rows)), ticks)
    return drive(process, trains, ticks)


def differs(changed, original, rows, gap):
    """Whether it gives other spikes than the original does for each item, given time."""
    rest = original.interval + original.latency
    alone = outputs(original, rows, rest)[original.latency :: rest][: len(rows)]
    expected = np.zeros_like(actual := outputs(changed, rows, gap))
    expected[original.latency :: gap][: len(rows)] = alone
    return not np.array_equal(actual, expected)


def fault(changed, original):
    """Say whether some input goes wrong "alone", or only some pair of them "together"."""
    rows, interval = every_input(original), changed.interval
    if differs(changed, original, rows, 2 * sum(original.circuit.timing) + 130):
        return "alone"
    pairs = [row for pair in product(rows, repeat=2) for row in pair]
    if any(differs(changed, original, pairs, interval + more) for more in range(4)):
        return "together"
    return None
