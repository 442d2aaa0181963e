"""Choose a job's kernel, cut the job into pieces, and put their results together."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from lava_binops.engine.job import Job, Outcome
from lava_binops.engine.kernel import (
    MEMORY,
    NARROW,
    WIDE,
    Recording,
    TooManySpikes,
    can_compile,
    output_bundle,
)
from lava_binops.engine.pieces import ChunkReport, Piece
from lava_binops.netlist.circuit import Circuit

_PLAIN_WORK = 10**6  # synapse-ticks that the stepper does in less time than Numba takes to load
_TICK_WORK = 3000  # the stepper's fixed cost a tick, in synapses
_WORTH_LANES = 6  # items. One pass of the lanes takes as long as 1 to 30 on the event kernel.
_WORTH_HALVING_LANES = 64  # likewise, where each voltage takes a mask for each of its bits
_PIECE_LIMBS = 2**22  # of the input frames of a piece of a batch


def carry_out(
    job: Job, kernel: str | None, parts: int, work: Callable[["JobPlan"], None]
) -> Outcome:
    """Have `work` run a job's pieces, and start again with fewer lanes if memory runs short.

    Few circuits come near their worst case, in which every neuron fires on every tick.
    """
    with suppress(TooManySpikes):
        work(plan := JobPlan(job, kernel, parts, WIDE))
        return plan.outcome()
    work(plan := JobPlan(job, kernel, parts, NARROW))
    return plan.outcome()


class JobPlan:
    """A job's *units* are independent: a copy's share of an item, or a copy that has state.

    Each piece is a slice of the units. A batch is cut into `parts` pieces or more, if it is
    large enough. A recording, and a circuit with state that lanes do not suit, is one unit.
    """

    def __init__(self, job: Job, kernel: str | None, parts: int, width: int) -> None:
        self._job, circuit = job, job.circuit
        remembers = circuit.stateful or not circuit.inputs or circuit.switches.size > 0
        self._batched = bool(circuit.timing) and not remembers and not job.record
        units = circuit.copies * (job.frames if self._batched else 1)
        self.kernel = kernel or _choose_kernel(job, units, self._batched)
        if not self._batched and self.kernel != "lanes":
            circuit, units = circuit.flat(), 1
        self.circuit, self._units = circuit, units if job.frames else 0
        self._width = width if self.kernel == "lanes" else 1

        size = self._width
        if self._batched:
            limbs = sum(format_.share(circuit.copies).limbs for format_ in circuit.inputs.values())
            size *= max(1, min(-(-units // (parts * size)), _PIECE_LIMBS // (limbs * size)))
        self.slices = [slice(at, min(at + size, units)) for at in range(0, self._units, size)]

        self._output = output_bundle(circuit)
        self._outputs: dict[str, np.ndarray] = {
            port: np.empty((job.kept, format_.size), format_.dtype)
            for port, format_ in circuit.outputs.items()
        }
        self._fired = np.zeros(circuit.nodes, np.int64)
        self.recording, self._raster = _recording(circuit, job)

    @property
    def most_bytes(self) -> int:
        """What the spikes of one piece may take at worst."""
        return min(_history(self.circuit) * max(self._width // 8, 2), MEMORY)

    def piece(self, units: slice) -> Piece:
        job, circuit, count = self._job, self.circuit, units.stop - units.start
        lanes = min(count, self._width)
        ports = []
        for port, format_ in circuit.inputs.items():
            share = format_.share(circuit.copies)
            ports.append(share.pack(self._part(job.inputs[port], units).reshape(-1, share.size)))
        return Piece(
            self.kernel,
            lanes,
            self._width,
            -(-count // lanes) if self._batched else job.frames,
            job.every,
            np.hstack(ports) if ports else np.zeros((0, 0), np.uint16),
            circuit.switch_bits[:, units.start // 8 : -(-units.stop // 8)],
        )

    def store(self, units: slice, report: ChunkReport) -> None:
        """Decode a report's frames. Threads may do this at once, for different pieces."""
        count, lanes, _ = report.frames.shape
        ports = zip(self._outputs.values(), self._output.unpack(report.frames), strict=True)
        for values, words in ports:
            if self._batched:  # the last frame may have lanes to spare
                rows = self._part(values, units)[report.row * lanes :][: count * lanes, 0]
                whole, rest = divmod(len(rows), lanes)
                rows[: whole * lanes].reshape(words[:whole].shape)[:] = words[:whole]
                rows[whole * lanes :] = words[whole:, :rest].reshape(rest, words.shape[2])
            else:
                self._part(values, units)[report.row : report.row + count] = words

    def count(self, units: slice, report: ChunkReport) -> float:
        """Add up a report's spikes, and return its share of the whole job."""
        if report.fired is not None:
            self._fired += report.fired
        return report.share * (units.stop - units.start) / self._units

    def outcome(self) -> Outcome:
        circuit = self.circuit  # every copy has simulated the shared nodes
        fired = np.where(circuit.shared_nodes, self._fired // circuit.copies, self._fired)
        return Outcome(self._outputs, circuit.activity(fired), self._raster)

    def _part(self, values: np.ndarray, units: slice) -> np.ndarray:
        """The words of some units, as (units, 1, words) in a batch, else (frames, units, words)."""
        words = values.shape[1] // self.circuit.copies
        if self._batched:
            return values.reshape(-1, 1, words)[units]
        return values.reshape(len(values), self.circuit.copies, words)[:, units]


def _choose_kernel(job: Job, units: int, batched: bool) -> str:
    circuit = job.circuit
    if max(job.ticks, units) * (circuit.cost.synapses + _TICK_WORK) <= _PLAIN_WORK:
        return "plain"
    if not can_compile():
        warnings.warn(
            "NUMBA_DISABLE_JIT is set, so the engine runs on its plain NumPy stepper. The results "
            "are the same, but large runs take hundreds of times longer. Unset it for full speed.",
            RuntimeWarning,
            stacklevel=6,
        )
        return "plain"
    if job.record or (circuit.inputs and not circuit.timing) or circuit.integrates.any():
        return "events"
    if not batched:
        return "lanes" if units > 1 else "events"
    worth = _WORTH_HALVING_LANES if circuit.halves.any() else _WORTH_LANES
    fits = _history(circuit) * NARROW // 8 <= MEMORY
    return "lanes" if fits and units >= worth else "events"


def _history(circuit: Circuit) -> int:
    return (circuit.longest_delay + 1) * circuit.nodes


def _recording(circuit: Circuit, job: Job) -> tuple[Recording, dict[str, np.ndarray]]:
    """Make room for the recording, and name its populations' columns."""
    groups = {name: circuit.neurons_of(name) for name in job.record}
    columns = sum(map(len, groups.values()))
    recording = Recording.nothing(circuit)._replace(raster=np.zeros((job.ticks, columns), bool))
    raster, first = {}, 0
    for name, neurons in groups.items():
        recording.column[neurons] = first + np.arange(len(neurons))
        raster[name] = recording.raster[:, first : first + len(neurons)]
        first += len(neurons)
    return recording, raster
