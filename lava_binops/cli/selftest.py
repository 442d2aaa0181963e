"""A short run of every operator against integer results: the first thing to try on a chip."""

import os
import platform
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from lava_binops import proc
from lava_binops.backends.lava import run_config
from lava_binops.backends.run import run
from lava_binops.circuits import linear, random_bits

BITS = 4
_PACKAGES = ("lava-binops", "lava-nc", "lava-loihi", "numpy", "scipy", "numba")
_SETTINGS = ("SLURM", "PARTITION", "BOARD", "LOIHI_GEN")


class Case(NamedTuple):
    label: str
    process: proc.Operator
    inputs: tuple[np.ndarray, ...]
    expected: Any

    @property
    def steps(self) -> int | None:
        return None if self.inputs else len(self.expected) - 1


def cases() -> Iterator[Case]:
    a, b = np.array([-8, 7, -1, 0]), np.array([-8, 5, -1, 3])
    weights, bias, x = np.array([[1, -2], [3, 0]]), np.array([1, -4]), np.stack([a, b], axis=1)
    for design in linear.DESIGNS:
        yield Case(f"Multiplier, {design}", proc.Multiplier(-3, BITS, design=design), (a,), -3 * a)
        product = proc.MatVec(weights, BITS, bias=bias, design=design)
        yield Case(f"MatVec, {design}", product, (x,), x @ weights.T + bias)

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

    for design in ("parallel", "paper"):
        walk = proc.RandomWalk(3, BITS, start=6, seed=1, design=design)
        first = walk.latency if design == "parallel" else random_bits.FIRST_TICK
        ticks = first + walk.interval * np.arange(12)
        downs = [shift_register(int(state), ticks) for state in random_bits.draw_states(1, 3)]
        paths = np.cumsum(np.vstack([[6] * 3, 1 - 2 * np.transpose(downs)]), axis=0)
        yield Case(f"RandomWalk, {design}", walk, (), (paths + 8) % 16 - 8)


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
        values = run(case.process, *case.inputs, steps=case.steps, backend=backend).values
    except Exception as error:  # a chip's stack may raise anything, and the report must go on
        return f"\n     {case.process}\n     {type(error).__name__}: {error}"
    if np.array_equal(values, case.expected):
        return ""
    return (
        f"\n     {case.process}\n     inputs   {[array.tolist() for array in case.inputs]}"
        f"\n     expected {np.asarray(case.expected).tolist()}\n     got      {values.tolist()}"
    )


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"
