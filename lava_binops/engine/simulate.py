"""Split a job into independent pieces, choose their kernel, and run them on all cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event, Lock

import numpy as np

from lava_binops.engine.job import Job, Outcome
from lava_binops.engine.kernel import (
    LANES,
    Feed,
    Kernel,
    PlainKernel,
    Watch,
    history_length,
    output_bundle,
)
from lava_binops.errors import BackendError
from lava_binops.netlist.circuit import Circuit
from lava_binops.progress import Progress, unwatched

_PLAIN_WORK = 10**6  # synapse-ticks that the stepper does in less time than Numba takes to load
_TICK_WORK = 3000  # the stepper's fixed cost a tick, in synapses
_LANE_UNITS = 48  # the fewest items for which lanes beat one stream
_LANE_HISTORY = 2**25  # masks, a GiB
_PIECE_LIMBS = 2**22  # of the frames that a piece holds at once
_CHUNK_WORK = 2 * 10**7  # synapse-ticks between checks for Ctrl-C


def simulate(
    job: Job, progress: Progress = unwatched, kernel: str | None = None, threads: int | None = None
) -> Outcome:
    """Run a job. Only the time depends on `kernel` ("plain", "events", "lanes") or `threads`."""
    return _Simulation(job, progress, kernel, threads or _cores()).run()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _choose_kernel(job: Job, units: int) -> str:
    circuit = job.circuit
    if max(job.ticks, units) * (circuit.cost.synapses + _TICK_WORK) <= _PLAIN_WORK:
        return "plain"
    enough = units >= _LANE_UNITS if circuit.inputs and not circuit.stateful else units > 1
    fits = history_length(circuit) <= _LANE_HISTORY
    return "lanes" if enough and fits and not circuit.integrates.any() else "events"


class _Simulation:
    """One run. Its *units* are independent: a copy's share of an item, or a copy with state."""

    def __init__(self, job: Job, progress: Progress, kernel: str | None, threads: int) -> None:
        self.job, self.progress, self.threads = job, progress, threads
        circuit = job.circuit
        remembers = circuit.stateful or not circuit.inputs
        self.batched = bool(circuit.timing) and not remembers and not job.record
        self.units = job.frames * circuit.copies if self.batched else 1
        if remembers and not job.record:
            self.units = circuit.copies
        self.kernel = kernel or _choose_kernel(job, self.units)
        self.circuit: Circuit = (
            circuit if self.batched or self.kernel == "lanes" else circuit.flat()
        )

        self.output = output_bundle(self.circuit)
        self.outputs: dict[str, np.ndarray] = {
            port: np.empty((job.kept, format_.size), format_.dtype)
            for port, format_ in circuit.outputs.items()
        }
        # The same memory, as (frames, copies, words).
        self.values = [
            values.reshape(job.kept, self.circuit.copies, share.size)
            for values, share in zip(self.outputs.values(), self.output.formats, strict=True)
        ]
        self.fired = np.zeros(self.circuit.nodes, np.int64)
        self.watch, self.raster = _watch(self.circuit, job)
        self.lock, self.cancelled = Lock(), Event()

    def run(self) -> Outcome:
        work: Callable[[slice], None]
        if self.batched:
            work, size = self._run_items, self._piece_size()
        elif self.kernel == "lanes":
            work, size = self._run_copies, LANES
        else:
            work, size = self._run_items, max(self.job.frames, 1)
            self.units = self.job.frames
        pieces = [slice(at, min(at + size, self.units)) for at in range(0, self.units, size)]
        # The threads end with the run, so that Lava can fork afterwards.
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                list(pool.map(work, pieces))
            finally:
                self.cancelled.set()
        self.fired[self.circuit.shared_nodes] //= self.circuit.copies  # every copy simulated them
        return Outcome(self.outputs, self.circuit.activity(self.fired), self.raster)

    def _piece_size(self) -> int:
        formats = (*self.circuit.outputs.values(), *self.circuit.inputs.values())
        limbs = sum(format_.share(self.circuit.copies).limbs for format_ in formats)
        grain = LANES if self.kernel == "lanes" else 1
        threads = 1 if self.kernel == "plain" else self.threads
        return grain * max(
            1, min(-(-self.units // (threads * grain)), _PIECE_LIMBS // (limbs * grain))
        )

    def _run_items(self, piece: slice) -> None:
        """Stream some items through one circuit, or through one in each lane."""
        ports = [values.reshape(-1, values.shape[2])[piece] for values in self.values]
        frames = self._pack(piece)
        if self.kernel != "lanes":
            kernel = self._stream_kernel(Feed(frames, self.job.interval))
            for rows, output in self._outputs(kernel, piece.stop - piece.start, piece):
                for values, words in zip(ports, self.output.unpack(output), strict=True):
                    values[rows] = words
            return

        from lava_binops.engine.lanes import LaneKernel

        frames = np.pad(frames, ((0, -len(frames) % LANES), (0, 0)))
        frames = frames.reshape(-1, LANES, frames.shape[1]).swapaxes(1, 2).copy()
        kernel = LaneKernel(self.circuit, Feed(frames, self.job.interval))
        for rows, output in self._outputs(kernel, len(frames), piece):
            for values, words in zip(ports, self.output.unpack(output.swapaxes(1, 2)), strict=True):
                block = values[rows.start * LANES : rows.stop * LANES]
                block[:] = words.reshape(-1, words.shape[2])[: len(block)]

    def _run_copies(self, piece: slice) -> None:
        """Run some copies of a circuit that has state, one a lane."""
        from lava_binops.engine.lanes import LaneKernel

        lanes, frames = piece.stop - piece.start, np.zeros((0, 0, LANES), np.uint16)
        if self.circuit.inputs:
            firsts = np.arange(self.job.frames)[:, None] * self.circuit.copies
            packed = self._pack((firsts + np.arange(piece.start, piece.stop)).ravel())
            frames = np.zeros((self.job.frames, packed.shape[1], LANES), np.uint16)
            frames[..., :lanes] = packed.reshape(-1, lanes, packed.shape[1]).swapaxes(1, 2)
        kernel = LaneKernel(self.circuit, Feed(frames, self.job.interval), lanes, piece.start)
        for rows, output in self._outputs(kernel, self.job.frames, piece):
            ports = self.output.unpack(output.swapaxes(1, 2)[:, :lanes])
            for values, words in zip(self.values, ports, strict=True):
                values[rows, piece] = words

    def _pack(self, units: slice | np.ndarray) -> np.ndarray:
        ports = []
        for port, format_ in self.circuit.inputs.items():
            share = format_.share(self.circuit.copies)
            ports.append(share.pack(self.job.inputs[port].reshape(-1, share.size)[units]))
        return np.hstack(ports) if ports else np.zeros((0, 0), np.uint16)

    def _stream_kernel(self, feed: Feed) -> Kernel:
        if self.kernel == "plain":
            return PlainKernel(self.circuit, feed, self.watch)
        from lava_binops.engine.events import EventKernel  # Numba takes most of a second to import

        return EventKernel(self.circuit, feed, self.watch)

    def _outputs(
        self, kernel: Kernel, frames: int, piece: slice
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """Advance a kernel in short chunks, and yield each chunk's output frames and their rows."""
        ticks, done = self.job.ticks_for(frames), 0
        chunk = 1 + _CHUNK_WORK // (self.circuit.synapses.size + _TICK_WORK)
        for first in range(0, ticks, chunk):
            if self.cancelled.is_set():
                raise CancelledError
            count = min(chunk, ticks - first)
            output = kernel.advance(count)
            kept, row = output[-done % self.job.every :: self.job.every], -(-done // self.job.every)
            done += len(output)
            if len(kept) > 0 and done <= frames:
                yield slice(row, row + len(kept)), kept
            with self.lock:
                self.progress((piece.stop - piece.start) / self.units * count / ticks)
        if done != frames:
            raise BackendError(
                f"{self.circuit.name} strobed {done} results where {frames} were due. This is a "
                "fault in lava-binops: please report it."
            )
        with self.lock:
            self.fired += kernel.fired


def _watch(circuit: Circuit, job: Job) -> tuple[Watch, dict[str, np.ndarray]]:
    """Make room for the recording, and name its populations' columns."""
    groups = {name: circuit.neurons_of(name) for name in job.record}
    watch = Watch.nothing(circuit)._replace(
        raster=np.zeros((job.ticks, sum(map(len, groups.values()))), bool)
    )
    raster, first = {}, 0
    for name, neurons in groups.items():
        watch.column[neurons] = first + np.arange(len(neurons))
        raster[name] = watch.raster[:, first : first + len(neurons)]
        first += len(neurons)
    return watch, raster
