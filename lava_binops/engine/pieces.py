"""A piece of a job: work for one kernel, which needs nothing else but the circuit."""

import time
from typing import Any, NamedTuple

import numpy as np

from lava_binops.engine.job import Job
from lava_binops.engine.kernel import (
    Feed,
    Kernel,
    PlainKernel,
    Recording,
    aligned,
    can_compile,
    output_bundle,
)
from lava_binops.errors import BackendError
from lava_binops.netlist.circuit import Circuit

_CHUNK_SECONDS = 0.02  # a chunk that was quicker than this is followed by a longer one
_FIRST_CHUNK, _LONGEST_CHUNK = 10**7, 10**10  # in synapse-ticks
_TICK_WORK = 3000  # a tick's fixed cost, in synapses
_CHUNK_LIMBS = 2**18  # of the frames that go in and come out, so that they stay in the cache


class Piece(NamedTuple):
    """`frames` frames in each of `lanes` lanes, on the kernel "plain", "events" or "lanes"."""

    kernel: str
    lanes: int
    width: int  #: the lanes that the kernel has, used or not
    frames: int
    every: int
    inputs: np.ndarray  #: a packed frame for each lane, frame after frame
    switches: np.ndarray  #: a row a switch, a bit a lane
    paused: Any = None  #: from `Runner.pause`, if the piece has been begun


class ChunkReport(NamedTuple):
    """What a chunk of ticks gave."""

    row: int  #: how many frames were kept before
    frames: np.ndarray  #: the packed frames that are kept, in the shape (frames, lanes, limbs)
    share: float  #: of the piece's ticks
    fired: np.ndarray | None  #: each node's spikes, once the piece is finished


def stream_kernel(
    circuit: Circuit, feed: Feed | None = None, recording: Recording | None = None
) -> Any:
    """The event kernel for a flat circuit, or the stepper if Numba's compiler is switched off."""
    feed, recording = (
        feed or Feed(np.zeros((0, 0), np.uint16), 1),
        recording or Recording.nothing(circuit),
    )
    if not can_compile():
        return PlainKernel(circuit, feed, recording)
    from lava_binops.engine.events import EventKernel  # Numba takes most of a second to import

    return EventKernel(circuit, feed, recording)


class Runner:
    """Runs a piece in short chunks, between which progress is shown and Ctrl-C is noticed."""

    def __init__(self, circuit: Circuit, piece: Piece, recording: Recording | None = None) -> None:
        self._name, self._piece = circuit.name, piece
        job = Job(circuit, {}, piece.frames)
        self._ticks, self._tick, self._frames = job.ticks, 0, 0
        self._kernel = _kernel(job, piece, recording)

        work = circuit.synapses.size + _TICK_WORK
        limbs = (output_bundle(circuit).limbs + piece.inputs.shape[1]) * piece.width
        most_frames = max(1, _CHUNK_LIMBS // limbs)
        self._longest = min(1 + _LONGEST_CHUNK // work, most_frames * job.interval)
        self._chunk = min(1 + _FIRST_CHUNK // work, self._longest)
        if piece.paused:
            self._tick, self._frames, state = piece.paused
            # An executor may hand over arrays that are read-only, or keep them for a retry.
            self._kernel.state = state._make(map(_own, state))

    @property
    def finished(self) -> bool:
        return self._tick == self._ticks

    def step(self) -> ChunkReport:
        start, ticks = time.perf_counter(), min(self._chunk, self._ticks - self._tick)
        frames = self._kernel.advance(ticks)
        quick = time.perf_counter() - start < _CHUNK_SECONDS
        self._chunk = min(2 * ticks, self._longest) if quick else (3 * ticks + 3) // 4

        before, every, due = self._frames, self._piece.every, self._piece.frames
        self._tick, self._frames = self._tick + ticks, before + len(frames)
        if self._frames > due or (self.finished and self._frames < due):
            raise BackendError(
                f"{self._name} put out {self._frames} results instead of {due}. This is a fault "
                "in lava-binops: please report it."
            )
        kept = frames[-before % every :: every]
        kept = kept.reshape(len(kept), self._piece.lanes, frames.shape[-1])
        return ChunkReport(
            -(-before // every),
            kept.copy("K"),
            ticks / self._ticks,
            self._kernel.fired if self.finished else None,
        )

    @property
    def state_bytes(self) -> float:
        """The size of what `pause` returns. The stepper cannot be paused."""
        state = self._kernel.state
        return np.inf if state is None else sum(array.nbytes for array in state)

    def pause(self) -> Any:
        """What another runner, anywhere, needs in order to go on from here."""
        return self._tick, self._frames, self._kernel.state


def _kernel(job: Job, piece: Piece, recording: Recording | None) -> Kernel:
    circuit, feed = job.circuit, Feed(piece.inputs, job.interval)
    if piece.kernel == "plain":
        return PlainKernel(circuit, feed, recording or Recording.nothing(circuit))
    if not can_compile():
        raise BackendError(
            "The engine's kernels need Numba's compiler, which NUMBA_DISABLE_JIT switches off. "
            "Unset it on the workers, or set it in your own program too."
        )
    if piece.kernel == "events":
        return stream_kernel(circuit, feed, recording)
    from lava_binops.engine.lanes import LaneKernel

    return LaneKernel(circuit, feed, job.ticks, piece.lanes, piece.width, piece.switches)


def _own(array: np.ndarray) -> np.ndarray:
    copy = aligned(len(array), array.dtype)
    copy[:] = array
    return copy
