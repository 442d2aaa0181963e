"""Spare the output neurons that only repeat another neuron, and the tick that they take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lava_binops.netlist.circuit import Circuit, Leak, Synapses
from lava_binops.netlist.registers import MAX_DELAY


class Absorbed(NamedTuple):
    """Each neuron of `circuit` fires `lags` ticks after its origin did in the circuit before."""

    circuit: Circuit
    origins: np.ndarray
    lags: np.ndarray


def absorb_repeaters(circuit: Circuit) -> Absorbed:
    """Give such an output neuron the threshold and the synapses of the neuron that it repeats."""
    assert circuit.timing
    source, target, weight, delay = synapses = circuit.synapses
    fan_in = np.bincount(target, minlength=circuit.nodes)
    fan_out = np.bincount(source, minlength=circuit.nodes)
    is_output, plain = np.zeros((2, circuit.nodes), bool)
    is_output[circuit.output_neurons] = True
    plain[: circuit.neurons] = (circuit.leak == Leak.ALL) & (circuit.threshold > 0)
    plain[circuit.switches.target] = False
    longest = np.zeros(circuit.nodes, delay.dtype)
    np.maximum.at(longest, target, delay)

    last = np.flatnonzero(is_output[target])
    origin, lag = source[last], delay[last].astype(np.int64)
    repeats = (fan_in[target[last]] == 1) & (weight[last] == 1) & plain[origin]
    gain = int(repeats[lag == 1].all() and circuit.timing.latency > 1)
    lag -= gain
    chosen = repeats & ((lag == 0) | (fan_out[origin] == 1)) & (longest[origin] + lag <= MAX_DELAY)
    heirs, origins = target[last[chosen]], origin[chosen]

    copied = inherited(synapses, heirs, origins, lag[chosen])
    threshold, delay = circuit.threshold.copy(), delay.copy()
    threshold[heirs], delay[last] = threshold[origins], lag

    readers = fan_out - np.bincount(origins, minlength=circuit.nodes)
    kept = (readers > 0) | (fan_out == 0) | is_output
    kept[copied.source] = kept[circuit.switches.source] = True
    stays = kept[target]
    stays[last[chosen]] = False
    synapses = Synapses.join([synapses._replace(delay=delay).select(stays), copied])
    latency, _, settle = circuit.timing
    settle -= gain * (settle == latency)
    timing = circuit.timing._replace(latency=latency - gain, settle=settle)
    before, lags = np.arange(circuit.neurons), np.zeros(circuit.neurons, np.int64)
    before[heirs], lags[heirs], stay = origins, lag[chosen], kept[: circuit.neurons]
    circuit = replace(circuit, threshold=threshold, synapses=synapses, timing=timing)
    return Absorbed(_without(circuit, kept), before[stay], lags[stay])


def inherited(
    synapses: Synapses, heirs: np.ndarray, origins: np.ndarray, lags: np.ndarray
) -> Synapses:
    """For each heir, a copy of the synapses into its origin, `lags` ticks longer."""
    own = np.flatnonzero(np.isin(synapses.target, origins, kind="table"))
    own = own[np.argsort(synapses.target[own], kind="stable")]
    stops = np.searchsorted(synapses.target[own], origins, "right")
    counts = stops - np.searchsorted(synapses.target[own], origins)
    copied = synapses.select(
        own[(stops - counts.cumsum()).repeat(counts) + np.arange(counts.sum())]
    )
    delay = (copied.delay + lags.repeat(counts)).astype(synapses.delay.dtype)
    return copied._replace(target=heirs.repeat(counts), delay=delay)


def _without(circuit: Circuit, kept: np.ndarray) -> Circuit:
    """Drop the neurons that are not `kept`, which no synapse may touch."""
    number, neurons = (kept.cumsum() - 1).astype(np.int32), kept[: circuit.neurons]
    present, population = np.unique(circuit.population[neurons], return_inverse=True)
    return replace(
        circuit,
        threshold=circuit.threshold[neurons],
        leak=circuit.leak[neurons],
        population=population.astype(np.int32),
        population_names=tuple(circuit.population_names[index] for index in present),
        synapses=circuit.synapses.renumber(number),
        output_neurons=number[circuit.output_neurons],
        shared=circuit.shared[neurons],
        switches=circuit.switches.renumber(number),
    )
