"""A short run of every operator against integer results: the first thing to try on a chip."""

import os
import platform
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from itertools import accumulate, product
from typing import Any, NamedTuple

import numpy as np

from lava_binops import proc
from lava_binops.backends.lava import run_config
from lava_binops.backends.run import run
from lava_binops.circuits import extremes, linear, random_bits
from lava_binops.compiler.types import Int, UInt
from lava_binops.proc.function import synthesize

BITS = 4
WIDE = 170  # bytes on a port, which then crosses an adapter in three slices
_PACKAGES = ("lava-binops", "lava-nc", "lava-loihi", "numpy", "scipy", "numba")
_SETTINGS = ("SLURM", "PARTITION", "BOARD", "LOIHI_GEN")


class Case(NamedTuple):
    label: str
    process: proc.Operator
    inputs: tuple[np.ndarray, ...]
    expected: Any
    every: int = 1

    @property
    def steps(self) -> int | None:
        return None if self.inputs else (len(self.expected) - 1) * self.every


def cases() -> Iterator[Case]:
    for group in (_operators, _walks, _compiled, _limits):
        yield from group()


def _operators() -> Iterator[Case]:
    a, b = np.array([-8, 7, -1, 0]), np.array([-8, 5, -1, 3])
    weights, bias, x = np.array([[1, -2], [3, 0]]), np.array([1, -4]), np.stack([a, b], axis=1)
    for design in linear.DESIGNS:
        yield Case(f"Multiplier, {design}", proc.Multiplier(-3, BITS, design=design), (a,), -3 * a)
        layer = proc.MatVec(weights, BITS, bias=bias, design=design)
        yield Case(f"MatVec, {design}", layer, (x,), x @ weights.T + bias)

    for process, inputs, expected in (
        (proc.Adder(BITS), (a, b), a + b),
        (proc.Subtractor(BITS), (a, b), a - b),
        (proc.Product(BITS), (a, b), a * b),
        (proc.Compare(BITS), (a, b), np.sign(a - b)),
        (proc.Maximum(BITS), (a, b), np.maximum(a, b)),
        (proc.Minimum(BITS), (a, b), np.minimum(a, b)),
        (proc.Negate(BITS), (a,), -a),
        (proc.ReLU(BITS, size=2), (x,), np.maximum(x, 0)),
        (proc.ArgMax(BITS, size=2), (x,), x.argmax(axis=1)),
        (proc.Rescale(BITS, shift=1, out_bits=3), (a,), np.clip((a + 1) >> 1, -4, 3)),
        (proc.WordDelay(70, BITS), (a,), a),
        (proc.Sequential(proc.Negate(BITS), proc.ReLU(BITS + 1)), (a,), np.maximum(-a, 0)),
    ):
        yield Case(process.name, process, inputs, expected)

    states = accumulate(range(3), lambda s, _: np.clip((weights @ s + 1) >> 1, -8, 7), initial=x[1])
    yield Case("LinearSystem", proc.LinearSystem(weights, x[1], BITS, shift=1), (), list(states))


def _walks() -> Iterator[Case]:
    for design in ("parallel", "paper"):
        walk = proc.RandomWalk(3, BITS, start=6, seed=1, design=design)
        first = walk.latency if design == "parallel" else random_bits.FIRST_TICK
        ticks = first + walk.interval * np.arange(12)
        downs = [shift_register(int(state), ticks) for state in random_bits.draw_states(1, 3)]
        paths = np.cumsum(np.vstack([[6] * 3, 1 - 2 * np.transpose(downs)]), axis=0)
        yield Case(f"RandomWalk, {design}", walk, (), (paths + 8) % 16 - 8)


def _compiled() -> Iterator[Case]:
    def divide(a: Any, b: Any) -> Any:
        return a // (b + 1), np.where(a < 0, -a, a * b)

    def smooth(mean: Any, x: Any) -> Any:
        return (mean + ((x - mean) >> 1),) * 2

    a, b = np.array([-8, 7, -1, 5]), np.array([2, 3, 0, 1])
    yield Case("synthesize", synthesize(divide, Int(BITS), UInt(2)), (a, b), divide(a, b))
    means = list(accumulate(a, lambda mean, x: smooth(mean, x)[0], initial=0))
    yield Case("StateMachine", proc.StateMachine(smooth, Int(BITS), Int(BITS)), (a,), means[1:])


def _limits() -> Iterator[Case]:
    # Every pair of inputs follows every other, since a voltage may linger for one tick.
    pairs = [bits for two in product(product((0, 1), repeat=2), repeat=2) for bits in two]
    fired = [
        [*(of_a * a + of_b * b >= threshold for of_a, of_b, threshold in extremes.NEURONS), a]
        for a, b in pairs
    ]
    label = "extreme weights, thresholds and delays"  # a one-bit word that spikes is -1
    yield Case(label, proc.Operator(extremes.extremes()), (-np.array(pairs),), -np.array(fired))

    def heavy(x: Any) -> Any:
        return np.clip(np.array([[3840, 1], [-7680, -1]]) @ x >> 12, -8, 7)

    # Sums on a threshold and one below it, and then those that take the voltage furthest down.
    x = np.array([[0, 0], [0, -1], [0, 1], [1, 256], [1, 255], [-8, -256], [7, 256]])
    layer = synthesize(lambda a, b: heavy(np.stack([a, b])), Int(BITS), Int(10), design="membrane")
    yield Case("membrane, ties and the deepest voltage", layer, tuple(x.T), heavy(x.T).T)

    x = np.random.default_rng(1).integers(-128, 128, (3, WIDE))
    yield Case("a wide port, in and out", proc.WordDelay(1, 8, size=WIDE), (x,), x)
    flip = proc.StateMachine(lambda s: (~s, s), Int(8), start=x[0], copies=WIDE)
    yield Case("a wide port, read every third step", flip, (), [x[0], ~x[0], x[0]], every=3)


def shift_register(state: int, ticks: np.ndarray) -> list[int]:
    """The bits that a RANDOM neuron owes at some ticks, from its recurrence."""
    taps, stream = list(accumulate(random_bits.SEGMENTS)), {}
    loaded = max(random_bits.SEGMENTS)
    for tap, length in zip(taps, random_bits.SEGMENTS, strict=True):
        for tick in range(loaded - tap + 1, loaded - tap + length + 1):
            state, stream[tick] = divmod(state, 2)
    for tick in range(loaded + 1, max(ticks) + 1):
        stream[tick] = sum(stream[tick - tap] for tap in taps) % 2
    return [stream[tick] for tick in ticks]


def selftest(backend: str) -> bool:
    """Print a report, and return whether every case was exact."""
    if backend != "engine":
        run_config(backend)  # without the extension: one error, and not one a case
    print(f"lava-binops selftest --backend {backend}")
    print(f"Python {platform.python_version()} on {platform.platform()}")
    print(", ".join(f"{name} {_version(name)}" for name in _PACKAGES))
    if backend == "loihi":
        print(", ".join(f"{name}={os.environ.get(name, '')}" for name in _SETTINGS))
    faults = []
    for case in cases():
        faults.append(fault := _fault(case, backend))
        print(f"{'FAIL' if fault else 'ok':<4} {case.label}{fault}", flush=True)
    print(f"{faults.count('')} of {len(faults)} exact")
    return not any(faults)


def _fault(case: Case, backend: str) -> str:
    try:
        values = run(
            case.process, *case.inputs, steps=case.steps, every=case.every, backend=backend
        ).values
    except Exception as error:  # a chip's stack may raise anything, and the report must go on
        return f"\n     {case.process}\n     {type(error).__name__}: {error}"
    if np.array_equal(values, case.expected):
        return ""
    return (
        f"\n     {case.process}\n     inputs   {[array.tolist() for array in case.inputs]}"
        f"\n     expected {np.asarray(case.expected).tolist()}"
        f"\n     got      {np.asarray(values).tolist()}"
    )


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"
