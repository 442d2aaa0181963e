"""Build a product row by row, in any design. A row that repeats is wired once, and stamped."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from lava_binops.circuits.matrix import Matrix, MatrixRow
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.signals import Signal, Word, resized
from lava_binops.netlist.wiring import OUTPUT, Draft, Wiring
from lava_binops.progress import Progress, progress_bar, unwatched
from lava_binops.words import Format

T = TypeVar("T")
_FEWEST_REPEATS = 6  # for which a draft saves time
_FEWEST_ROWS_TO_COUNT = 4
_WORDS_SHARE, _OUTPUTS_SHARE = 0.7, 0.1  # of the progress bar; finishing takes the rest


class Design(ABC):
    """A product under construction: the neurons that its rows share, and how it wires a row."""

    inputs: np.ndarray  #: for each input word, the nodes through which a row reads it

    def __init__(self, name: str, matrix: Matrix, source: Format, result: Format) -> None:
        self.gates = Gates(name)
        self.matrix, self.source, self.result = matrix, source, result
        self.lines = self.gates.input_nodes("s_in", source)
        self.latency = 1

    @abstractmethod
    def dot(self, row: MatrixRow, bits: int) -> Word:
        """Wire a row that has weights, and return the low `bits` bits of its result."""

    def timing(self) -> Timing:
        """The timing of the rows that have been wired."""
        return Timing(self.latency, 1, self.latency)

    def word(self, index: int) -> Word:
        """Wire a row, and return the signals for its output neurons."""
        row = self.matrix.row(index)
        bits = min(self.result.bits, row.out_bits(self.source.bits))
        if len(row.weights):
            word = self.dot(row, bits)
        else:
            word = [Signal.of(row.bias >> place & 1) for place in range(bits)]
        self.latency = max(self.latency, 1 + max(bit.tick for bit in word))
        return word

    def output(self, word: Word) -> list[int]:
        """Add a word's output neurons. They fire together, so every row must be wired first."""
        return [self._output(bit) for bit in resized(word, self.result.bits)]

    def _output(self, bit: Signal) -> int:
        return self.gates.neuron(bit, 1, OUTPUT, tick=self.latency).node

    def build(self, neurons: int) -> Circuit:
        """Wire every row. With too few rows to count, the progress bar expects `neurons`."""
        if self.matrix.shape[0] < _FEWEST_ROWS_TO_COUNT:
            with self.gates.progress_bar(neurons):
                return self._build(unwatched)
        with progress_bar(f"Building {self.gates.wiring.name}") as progress:
            return self._build(progress)

    def _build(self, progress: Progress) -> Circuit:
        runs, outputs, rows = [], [], self.matrix.shape[0]
        for run in self._runs():
            runs.append(run)
            progress(_WORDS_SHARE * run.rows / rows)
        for run in runs:
            outputs.append(self._outputs(run))
            progress(_OUTPUTS_SHARE * run.rows / rows)
        output = np.concatenate([*outputs, [self._output(self.gates.strobe)]])
        self.gates.flush()
        return self.gates.wiring.finish(output, self.result, self.timing())

    def _runs(self) -> Iterator["_Run"]:
        """Wire every row, in order, and yield them in runs of equal ones."""
        patterns = self.matrix.patterns
        repeats, seen = Counter(patterns.tolist()), set()
        models: dict[int, _Original] = {}
        stops = np.flatnonzero(np.diff(patterns, append=-1)) + 1
        index = 0
        for pattern, stop in zip(patterns[stops - 1].tolist(), stops.tolist(), strict=True):
            while index < stop:
                if pattern in models:
                    model, inputs = models[pattern], self._inputs(index, stop)
                    nodes = np.hstack([inputs, model.body.stamp(self.gates.wiring, inputs)])
                    run = _Run(stop - index, model.word, model, nodes)
                elif pattern in seen and repeats[pattern] >= _FEWEST_REPEATS:
                    # The first such row may have added neurons that all share, so copy the second.
                    models[pattern] = model = self._model(index)
                    run = _Run(1, model.word, model)
                else:
                    seen.add(pattern)
                    run = _Run(1, self.word(index))
                index += run.rows
                yield run

    def _inputs(self, start: int, stop: int) -> np.ndarray:
        """The nodes that each of some equal rows reads."""
        first, last = self.matrix.starts[[start, stop]]
        return self.inputs[self.matrix.column_of[first:last]].reshape(stop - start, -1)

    def _model(self, index: int) -> "_Original":
        [inputs] = self._inputs(index, index + 1)
        word, body = _Recording.record(self.gates, inputs, partial(self.word, index))
        return _Original(word, body, np.concatenate([inputs, body.neurons]))

    def _outputs(self, run: "_Run") -> np.ndarray | list[int]:
        if run.model is None:
            return self.output(run.word)
        if run.nodes is None:  # the model itself, which comes before its copies
            wire = partial(self.output, run.word)
            neurons, run.model.outputs = _Recording.record(self.gates, run.model.nodes, wire)
            return neurons
        return run.model.outputs.stamp(self.gates.wiring, run.nodes).ravel()


class _Recording(NamedTuple):
    """Neurons that were wired on some inputs, and can be stamped on others."""

    draft: Draft
    neurons: np.ndarray
    lines: np.ndarray  #: the nodes that drive the draft
    own: np.ndarray  #: which lines are inputs. The others, such as the strobe, drive every stamp
    places: np.ndarray  #: where those lie among the inputs

    @classmethod
    def record(
        cls, gates: Gates, inputs: np.ndarray, wire: Callable[[], T]
    ) -> tuple[T, "_Recording"]:
        gates.flush()
        mark = gates.wiring.mark()
        value = wire()
        gates.flush()
        draft, lines = gates.wiring.draft_since(mark)
        _, own, places = np.intersect1d(lines, inputs, return_indices=True)
        return value, cls(draft, mark.nodes + np.arange(len(draft.traits)), lines, own, places)

    def stamp(self, wiring: Wiring, inputs: np.ndarray) -> np.ndarray:
        lines = np.tile(self.lines, (len(inputs), 1))
        lines[:, self.own] = inputs[:, self.places]
        return wiring.stamp(self.draft, lines)


@dataclass
class _Original:
    """A row that later ones copy."""

    word: Word
    body: _Recording
    nodes: np.ndarray  #: its inputs, and then its neurons
    outputs: _Recording = field(init=False)


class _Run(NamedTuple):
    """A row that was wired, or consecutive copies of a model."""

    rows: int
    word: Word
    model: _Original | None = None
    nodes: np.ndarray | None = None  #: of each copy, laid out as the model's are
