"""Build a product row by row, in any design. A row that repeats is wired once, and stamped."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from lava_binops.circuits.matrix import Matrix, MatrixRow
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.signals import NODE, Signal, Word, resized, total
from lava_binops.netlist.wiring import OUTPUT, Draft
from lava_binops.progress import Progress, progress_bar, unwatched
from lava_binops.words import Format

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

    def neurons_a_digit(self) -> float:
        """Roughly, for each signed digit of the weights."""
        return 1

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

    def build(self) -> Circuit:
        """Wire every row. With too few rows to count, the progress bar counts neurons."""
        if self.matrix.shape[0] < _FEWEST_ROWS_TO_COUNT:
            neurons = self.neurons_a_digit() * self.matrix.row_digits().sum() + self.result.lines
            with self.gates.progress_bar(neurons):
                return self._build(unwatched)
        with progress_bar(f"Building {self.gates.wiring.name}") as progress:
            return self._build(progress)

    def _build(self, progress: Progress) -> Circuit:
        patterns, rows = self.matrix.patterns, self.matrix.shape[0]
        # The first row of a pattern is never copied, as it may add neurons that all share.
        stamped = (np.bincount(patterns)[patterns] >= _FEWEST_REPEATS) & (patterns < range(rows))
        changes = np.diff(np.where(stamped, patterns, -1), prepend=-1) != 0
        originals: dict[int, _Original] = {}
        pending: list[Callable[[], Any]] = []  # what adds the output neurons of each run of rows
        for start, stop in pairwise([*np.flatnonzero(~stamped | changes).tolist(), rows]):
            if stamped[start]:
                if patterns[start] not in originals:
                    originals[patterns[start]] = _Original(self, start)
                pending.append(originals[patterns[start]].stamp(start, stop))
            else:
                pending.append(partial(self.output, self.word(start)))
            progress(_WORDS_SHARE * (stop - start) / rows)
        outputs = []
        for add_outputs in pending:
            outputs.append(add_outputs())
            progress(_OUTPUTS_SHARE * len(outputs[-1]) / self.result.lines)
        output = np.concatenate([*outputs, [self._output(self.gates.strobe)]])
        self.gates.flush()
        return self.gates.wiring.finish(output, self.result, self.timing())

    def inputs_of(self, start: int, stop: int) -> np.ndarray:
        """The nodes that each of some equal rows reads."""
        first, last = self.matrix.starts[[start, stop]]
        return self.inputs[self.matrix.column_of[first:last]].reshape(stop - start, -1)


class _Original:
    """A row that is wired only for others to copy: first its word, and later its output neurons."""

    def __init__(self, design: Design, index: int) -> None:
        self._design, self._wiring = design, design.gates.wiring
        mark = design.gates.mark()
        self._word, [inputs] = design.word(index), design.inputs_of(index, index + 1)
        read = np.unique(total(self._word).terms[:, NODE])
        self._read = read[(read >= mark.nodes) | np.isin(read, inputs)]
        self._body, self._places = design.gates.draft(self._read, mark, inputs)

    def stamp(self, start: int, stop: int) -> Callable[[], np.ndarray]:
        """Wire the words of some equal rows, and return what adds their output neurons."""
        inputs = self._design.inputs_of(start, stop)
        nodes = np.hstack([self._wiring.stamp(self._body, inputs), inputs])
        return partial(self._stamp_outputs, nodes[:, self._places])

    def _stamp_outputs(self, read: np.ndarray) -> np.ndarray:
        draft, places = self._outputs
        return self._wiring.stamp(draft, read)[:, places].ravel()

    @cached_property
    def _outputs(self) -> tuple[Draft, np.ndarray]:
        mark = self._design.gates.mark()
        return self._design.gates.draft(np.array(self._design.output(self._word)), mark, self._read)
