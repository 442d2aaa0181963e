"""What the simulators have in common, and the plain stepper in that form."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from threading import Lock
from typing import Any, NamedTuple, Protocol, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from lava_binops.engine.stepper import Stepper
from lava_binops.netlist.circuit import Circuit
from lava_binops.words import LIMB_BITS, Bundle

WIDE, NARROW = 512, 64  #: the lanes that the lane kernel is compiled for
MEMORY = 2**30  #: bytes of spikes that a kernel may hold

_CACHE_LINE = 64  # bytes

Prepared = TypeVar("Prepared")


class TooManySpikes(Exception):
    """So many spikes are under way in the `WIDE` lanes that they would outgrow `MEMORY`."""


class Feed(NamedTuple):
    """Packed frames of all input ports, side by side. Frame f enters at tick ``f * interval``."""

    frames: np.ndarray
    interval: int


class Recording(NamedTuple):
    """Where to record: ``raster[tick, column[neuron]]``, for the columns that are not -1."""

    column: np.ndarray
    raster: np.ndarray

    @classmethod
    def nothing(cls, circuit: Circuit) -> "Recording":
        return cls(np.full(circuit.neurons, -1, np.int32), np.zeros((0, 0), bool))


class Kernel(Protocol):
    state: Any  #: all that changes as it runs. Another kernel for the same work can take it over.

    @property
    def fired(self) -> np.ndarray:
        """The spikes of each node so far."""

    def advance(self, ticks: int) -> np.ndarray:
        """Simulate more ticks, and return the output frames that were strobed during them.

        The next call may overwrite them.
        """


def input_positions(circuit: Circuit) -> np.ndarray:
    """For each input line of one copy, which bit of a `Feed` frame it is."""
    return Bundle(circuit.inputs.values(), circuit.copies).positions()


def output_bundle(circuit: Circuit) -> Bundle:
    """The layout of the frames that one copy puts out."""
    return Bundle(circuit.outputs.values(), circuit.copies)


def aligned(count: int, kind: Any) -> np.ndarray:
    """Zeros that begin a cache line: a vector that straddles two takes twice as long to load."""
    size = count * np.dtype(kind).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)  # in large pages, unlike `np.zeros`
    memory.fill(0)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(kind)


def starts(owner: np.ndarray, owners: int) -> np.ndarray:
    """Where each owner's entries begin, in a table that is sorted by owner."""
    return np.append(0, np.bincount(owner, minlength=owners).cumsum()).astype(np.uint32)


def once_per_circuit(prepare: Callable[[Circuit], Prepared]) -> Callable[[Circuit], Prepared]:
    """Keep a kernel's tables for as long as their circuit lives."""
    known: WeakKeyDictionary[Circuit, Prepared] = WeakKeyDictionary()
    lock = Lock()

    @wraps(prepare)
    def lookup(circuit: Circuit) -> Prepared:
        with lock:
            if circuit not in known:
                known[circuit] = prepare(circuit)
            return known[circuit]

    return lookup


def can_compile() -> bool:
    """Whether Numba's compiler is on. Importing Numba to ask would take most of a second."""
    if "numba" in sys.modules:
        from numba.core import config

        return not vars(config)["DISABLE_JIT"]
    return os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0")


class PlainKernel:
    """The stepper, for jobs that are over before a compiled kernel would have loaded."""

    state: Any = None  # it is never handed on

    def __init__(self, circuit: Circuit, feed: Feed, recording: Recording) -> None:
        self._stepper, self._feed, self._recording = Stepper(circuit), feed, recording
        self._positions = input_positions(circuit)
        self.fired = np.zeros(circuit.nodes, np.int64)

    def advance(self, ticks: int) -> np.ndarray:
        circuit, (column, raster) = self._stepper.circuit, self._recording
        recorded = np.flatnonzero(column >= 0)
        output = np.zeros((ticks, len(circuit.output_neurons)), bool)
        for row, tick in enumerate(range(self._stepper.tick, self._stepper.tick + ticks)):
            lines = self._lines(tick)
            fires = self._stepper.step(lines)
            self.fired += np.append(fires, lines)
            output[row] = fires[circuit.output_neurons]
            if len(recorded):
                raster[tick, column[recorded]] = fires[recorded]
        bundle = output_bundle(circuit)
        return bundle.from_spikes(output[output[:, -1]] if bundle.strobed else output)

    def fire(self) -> np.ndarray:
        return np.flatnonzero(self._stepper.fire())

    def deliver(self, nodes: np.ndarray) -> None:
        spikes = np.bincount(nodes, minlength=len(self.fired))
        self._stepper.deliver(spikes > 0)
        self.fired += spikes

    def _lines(self, tick: int) -> np.ndarray:
        frame, late = divmod(tick, self._feed.interval)
        if late or frame >= len(self._feed.frames):
            return np.zeros(len(self._positions), bool)
        limb, bit = np.divmod(self._positions, LIMB_BITS)
        return self._feed.frames[frame, limb] >> bit & 1 == 1
