"""Drive a layer of the membrane design with streams, and put its sums where they matter."""

import numpy as np

from lava_binops.circuits.membrane.comparators import stream_bits, zero_of
from lava_binops.engine.job import Job
from lava_binops.engine.simulate import simulate
from lava_binops.netlist.wiring import Wiring


def as_circuit(layer, columns):
    wiring = Wiring("Layer")
    [neurons] = wiring.stamp(layer.draft, wiring.spike_input("s_in", columns + 1)[None])
    return wiring.finish_spikes(neurons[layer.outputs])


def stream(layer, inputs, gaps=(0,)):
    """The results for rows of inputs, with these spare ticks between them, in turn."""
    codes, bits = np.array(inputs, object) - zero_of(*layer.inputs), stream_bits(*layer.results)
    strobes = np.cumsum(layer.interval + np.resize(gaps, len(codes))) - layer.interval
    lines = np.zeros((strobes[-1] + layer.latency + layer.interval + 2, codes.shape[1] + 1), int)
    lines[strobes, -1] = 1
    for place in range(int(codes.max()).bit_length()):
        lines[strobes + 1 + place, :-1] = codes >> place & 1

    spikes = simulate(Job(as_circuit(layer, codes.shape[1]), {"s_in": lines}, len(lines))).values
    read = strobes[:, None] + layer.latency + np.arange(bits)
    assert not np.delete(spikes, read.ravel(), axis=0).any(), "spikes between the results"
    codes = (1 << np.arange(bits).astype(object)) @ spikes[read].astype(int).astype(object)
    return codes + zero_of(*layer.results)


def reaching(weights, sums, low, high):
    """For each sum, inputs from `low` to `high` that give it. The row needs some small weights."""
    weights, inputs = [int(weight) for weight in weights], []
    for wanted in sums:
        x = [low if weight > 0 else high for weight in weights]
        short = int(wanted) - sum(weight * value for weight, value in zip(weights, x, strict=True))
        for column in sorted(np.flatnonzero(weights), key=lambda column: -abs(weights[column])):
            step = min(short // abs(weights[column]), high - low)
            x[column] += step if weights[column] > 0 else -step
            short -= step * abs(weights[column])
        assert short == 0, f"no inputs give {wanted}"
        inputs.append(x)
    return np.array(inputs, object)


def extremes(weights, low, high):
    """The inputs that give each row its least and its greatest sum."""
    rising = np.asarray(weights) > 0
    return np.array([low, high], object)[np.vstack([rising, ~rising]).astype(int)]
