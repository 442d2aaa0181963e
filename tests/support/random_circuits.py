"""Random recurrent circuits, in which many neurons read nearly the same sums."""

from dataclasses import replace

import numpy as np

from lava_binops.engine.job import Job
from lava_binops.netlist.circuit import Leak, Timing
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format


def tangle(seed, copies=1, families=30, size=4, halving=False):
    """A circuit whose output on each tick is all of its neurons, with no thought for timing."""
    rng, wiring = np.random.default_rng(seed), Wiring("Tangle", copies)
    lines = wiring.input("s_in", Format(6, (copies,)))
    thresholds = rng.choice([-1, 1, 1, 1, 2, 3, 5, 9, 20], families * size)
    halves = np.repeat(halving * rng.random(families) > 0.4, size) if halving else 0 * thresholds
    kinds = zip(np.where(halves, 1, thresholds), np.where(halves, Leak.HALF, Leak.ALL), strict=True)
    neurons = np.concatenate([wiring.neurons(OUTPUT, 1, level, leak=leak) for level, leak in kinds])
    [strobe] = wiring.neurons(OUTPUT)
    wiring.connect(lines[-1], strobe)
    shapes = rng.choice([0, 0, 1, 1, 3], (2, size)).cumsum(axis=1)
    for number, members in enumerate(neurons.reshape(families, size)):
        count, heaviest = rng.choice([2, 12, 40]), rng.choice([1, 4, 30])
        source = rng.choice([*neurons, *lines.repeat(8)], count)
        weight = rng.integers(-heaviest, heaviest + 1, count)
        delay, leads = rng.choice([1, 1, 2, 5, 50], count), shapes[number % 2]
        wiring.connect(source, members[:, None], weight, delay + leads[:, None])
        if number % 3 == 0:  # as in a count's digits
            for first, (member, lead) in enumerate(zip(members, leads, strict=True)):
                later = first + 1 + np.flatnonzero(leads[first + 1 :] > lead)
                wiring.connect(member, members[later], -heaviest, leads[later] - lead)
        wiring.connect(lines[-1], members, rng.integers(3, size=size))
    # Stray synapses, some too quick for their target to run ahead, and some very heavy.
    strays = rng.choice(neurons, (2, families))
    wiring.connect(*strays, rng.choice([-200, -3, 1, 600], families), rng.choice([1, 9], families))
    if copies > 1:
        for target in rng.choice(neurons, 5):
            wiring.switch(strobe, target, 3, rng.integers(1, 64), rng.integers(2, size=copies))
    output = Format(size, (copies * families,))
    circuit = wiring.finish(np.append(neurons, strobe), output, Timing(1, 1, 1))
    return replace(circuit, stateful=True)


def tangled_job(seed, copies=1, frames=150, every=1, halving=False):
    x = np.random.default_rng(seed).integers(-32, 32, (frames, copies))
    return Job(tangle(seed, copies, halving=halving), {"s_in": x}, frames, every=every)
