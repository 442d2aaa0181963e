"""Hold the energy and time that `fit` estimates against SANA-FE's, on the same placement."""

import sys
from collections.abc import Iterator

import numpy as np
import sanafe_peer
from programs import ornstein_uhlenbeck, rescaled_layer
from tables import print_table

from lava_binops import (
    Adder,
    Int,
    MatVec,
    Multiplier,
    Noise,
    Operator,
    RandomWalk,
    StateMachine,
    loihi,
    run,
    synthesize,
)
from lava_binops.loihi.chips import LOIHI1
from lava_binops.loihi.contents import contents_of
from lava_binops.loihi.placement import place
from lava_binops.loihi.replay import Sample, replay
from lava_binops.loihi.report import with_prefix

ENERGY_TOLERANCE, TIME_TOLERANCE = 0.25, 0.5
HEADER = "Circuit | Chip cores | Energy: `fit` | SANA-FE | Ratio | Time: `fit` | SANA-FE | Ratio"

rng = np.random.default_rng(0)


def int8(*shape: int) -> np.ndarray:
    return rng.integers(-128, 128, shape)


def cases() -> Iterator[tuple[str, Operator, int]]:
    """Each circuit, and the operations to run it for."""
    yield "`Adder(8)`", Adder(8), 200
    yield "16 x 16 `MatVec`, parallel", MatVec(int8(16, 16), design="parallel"), 100
    yield "16 x 16 `MatVec`, serial", MatVec(int8(16, 16)), 100
    yield "64 x 64 `MatVec`, serial", MatVec(int8(64, 64)), 20
    yield "`Multiplier(-77)`, paper", Multiplier(-77, design="paper"), 20
    yield "256 walkers of 16 bits", RandomWalk(256, 16, seed=0), 100
    yield "256 walkers of 8 bits, paper", RandomWalk(256, 8, seed=0, design="paper"), 30
    yield "16 x 16 `MatVec`, compact", MatVec(int8(16, 16), design="compact"), 20
    yield "`np.sort` of 8 bytes", synthesize(np.sort, Int(8, 8)), 100
    paths = StateMachine(ornstein_uhlenbeck, Int(16), Noise(1), copies=128, seed=0)
    yield "128 Ornstein-Uhlenbeck paths", paths, 50
    yield "64 x 64 layer, rescaled, membrane", rescaled_layer("membrane"), 20


def compare(process: Operator, operations: int) -> tuple[int, np.ndarray, np.ndarray]:
    """The chip cores, and the joules and seconds of one operation by `fit` and by SANA-FE."""
    circuit = process.circuit
    items = {port: int8(operations, format_.size) for port, format_ in circuit.inputs.items()}
    inputs = [items[port].reshape(-1, *format_.shape) for port, format_ in circuit.inputs.items()]
    result = run(process, *inputs, steps=None if inputs else operations, progress=False)
    estimate = loihi.fit(process, "loihi1", result)

    # `fit` looks at a sample of the run. SANA-FE gets all of it.
    contents = contents_of(circuit)
    fed = {port: (circuit.inputs[port], words) for port, words in items.items()}
    spikes = list(replay(contents.circuit, Sample(fed, process.interval, result.ticks)))
    assert np.count_nonzero(np.concatenate(spikes) < process.cost.neurons) == result.spikes
    peer = sanafe_peer.price(contents, place(contents, LOIHI1).core_of, spikes)
    ours = np.array([estimate.joules, estimate.seconds])
    return estimate.cores, ours, np.array(peer) / operations


def rows(missed: list[str]) -> Iterator[list[object]]:
    for name, process, operations in cases():
        cores, ours, peers = compare(process, operations)
        if (abs(ours / peers - 1) > (ENERGY_TOLERANCE, TIME_TOLERANCE)).any():
            missed.append(name)
        row: list[object] = [name, cores]
        for own, peer, unit in zip(ours, peers, "Js", strict=True):
            row += [with_prefix(own, unit), with_prefix(peer, unit), f"{own / peer:.2f}"]
        yield row


if __name__ == "__main__":
    missed: list[str] = []
    print_table("One operation on Loihi 1", HEADER, rows(missed))
    if missed:
        sys.exit(f"The estimate is too far from SANA-FE's for: {'; '.join(missed)}")
