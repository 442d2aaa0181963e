"""The patterns of times at which the nodes of a folded circuit may fire, and their timekeepers."""

import numpy as np

from lava_binops.compiler.table import grown
from lava_binops.netlist.wiring import Wiring

ONCE = 0  #: the rhythm of a node that has one time


class Rhythms:
    """Numbers each rhythm, and keeps for each node its rhythm and its first tick.

    Every rhythm has a *keeper*: a neuron that fires it after each strobe, for gates to read.
    """

    def __init__(self, wiring: Wiring, strobe: int, levels: int) -> None:
        """A rhythm may repeat at so many `levels`: the rows, their columns, and a stream's bits."""
        self._levels = levels
        self.first_time = levels + 3  #: of any rhythm, which leaves room for its keepers
        self._wiring, self._strobe = wiring, strobe
        self._offsets = [np.zeros(1, np.int64)]  # the times of each rhythm, from its first
        self._gaps = [0]
        self._numbers = {self._offsets[ONCE].tobytes(): ONCE}
        self._keepers = [(strobe, 0)]  # each with the tick at which it first fires
        self.of_node, self.first_of_node = np.zeros((2, 0), np.int64)
        self.interval = 1  #: between strobes, for every rhythm to be over

    def __len__(self) -> int:
        return len(self._offsets)

    def number(self, offsets: np.ndarray) -> int:
        """The number of the rhythm that has these times."""
        offsets = np.unique(offsets).astype(np.int64)
        if (key := offsets.tobytes()) not in self._numbers:
            self._numbers[key] = len(self._offsets)
            self._offsets.append(offsets)
            self._gaps.append(int(np.diff(offsets).min()))
            self._keepers.append(self._keeper(offsets, self._levels))
            self.interval = max(self.interval, int(offsets[-1]) + self.gap(self._numbers[key]))
        return self._numbers[key]

    def timetable(self, owner: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first time and the rhythm of each owner of some times. Owners count from 0."""
        order = np.lexsort((times, owner))
        times, counts = times[order], np.bincount(owner)
        ends = counts.cumsum()
        start, rhythm = times[ends - counts], np.full(len(counts), ONCE)
        for n in np.flatnonzero(times[ends - 1] > start):
            rhythm[n] = self.number(times[ends[n] - counts[n] : ends[n]] - start[n])
        return start, rhythm

    def note(self, nodes: np.ndarray, rhythm: np.ndarray | int, first: np.ndarray) -> None:
        size = int(nodes.max(initial=0)) + 1
        self.of_node, self.first_of_node = (
            grown(self.of_node, size),
            grown(self.first_of_node, size),
        )
        self.of_node[nodes], self.first_of_node[nodes] = rhythm, first

    def times_of(self, nodes: np.ndarray) -> np.ndarray:
        """How many times each node has."""
        self.of_node = grown(self.of_node, int(nodes.max(initial=0)) + 1)
        return self.lengths(self.of_node[nodes])

    def lengths(self, rhythm: np.ndarray) -> np.ndarray:
        return np.array([len(offsets) for offsets in self._offsets])[rhythm]

    def gap(self, rhythm: int) -> int:
        """The fewest ticks between two times of a rhythm."""
        return self._gaps[rhythm]

    def has_idle_ticks(self, nodes: np.ndarray) -> np.ndarray:
        """Whether each node has several times, and no two of them in a row."""
        return (self.times_of(nodes) > 1) & (np.array(self._gaps)[self.of_node[nodes]] > 1)

    def keepers(self, start: np.ndarray, rhythm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The keeper of each rhythm, and the delay that makes it begin at tick `start`."""
        keeper, lead = np.array(self._keepers)[rhythm].T
        return keeper, start - lead

    def drive(self, neurons: np.ndarray, start: np.ndarray, rhythm: np.ndarray) -> None:
        """Give each neuron a spike at every time of its rhythm, from tick `start` on."""
        keeper, delay = self.keepers(start, rhythm)
        self._wiring.connect(keeper, neurons, delay=delay)

    def _keeper(self, offsets: np.ndarray, levels: int) -> tuple[int, int]:
        """Add a neuron that fires a rhythm. It excites itself through each run of even steps."""
        if len(offsets) == 1:
            return self._strobe, 0
        [neuron], step = self._wiring.neurons("timing"), offsets[1] - offsets[0]
        run = 1 + int(np.argmax(np.append(np.diff(offsets), 0) != step))
        runs = offsets[::run, None] + step * np.arange(run)
        if not (levels and np.array_equal(runs.ravel(), offsets)):
            self._wiring.connect(self._strobe, neuron, delay=1 + offsets)
            return neuron, 1
        starter, lead = self._keeper(offsets[::run], levels - 1)
        self._wiring.connect(
            [starter, neuron, starter], neuron, [1, 1, -1], [1, step, 1 + run * step]
        )
        return neuron, lead + 1
