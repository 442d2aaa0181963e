"""Pick some of a node's times, and gather spikes from many nodes onto one.

A node is silent outside its rhythm. So whatever reads only some of its times does so through a
*gate*: a neuron that passes it on at those times alone.
"""

from typing import Any, NamedTuple

import numpy as np

from lava_binops.compiler.folding.rhythms import Rhythms
from lava_binops.compiler.lowering.placer import Slots, Spikes
from lava_binops.compiler.table import distinct_rows, equal_rows
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.wiring import Wiring

CARRY_TICKS = 2  #: a gate, and the neuron that joins gates

_MOST_PACKED = 64
_LONG_WAIT = 2 * MAX_DELAY


class Feeds(NamedTuple):
    """Nodes whose spikes are wanted `lag` ticks later, in a rhythm that begins at tick `start`."""

    node: np.ndarray
    lag: np.ndarray
    start: np.ndarray
    rhythm: np.ndarray
    sign: np.ndarray  #: -1 where a spike is wanted if the node did not fire

    def select(self, which: Any) -> "Feeds":
        return Feeds(*(array[which] for array in self))

    def earlier(self, ticks: np.ndarray) -> "Feeds":
        return self._replace(lag=self.lag - ticks, start=self.start - ticks)


class Router:
    """Adds gates and delay lines. With `packs`, long waits share their lines."""

    def __init__(self, wiring: Wiring, rhythms: Rhythms, packs: bool) -> None:
        self._wiring, self._rhythms, self._packs = wiring, rhythms, packs

    def needs_gate(self, feeds: Feeds) -> np.ndarray:
        """Which feeds are inverted, leave some of their node's times out, or will be packed."""
        partial = self._rhythms.times_of(feeds.node) > self._rhythms.lengths(feeds.rhythm)
        return (feeds.sign < 0) | partial | (self._waits_long(feeds) & self._packs)

    def gate(self, feeds: Feeds, label: str) -> np.ndarray:
        """Add a gate for each feed."""
        gates = np.empty(len(feeds.node), np.int64)
        for sign, threshold in ((1, 2), (-1, 1)):
            count = int(np.count_nonzero(feeds.sign == sign))
            gates[feeds.sign == sign] = self._wiring.neurons(f"{label}.gate", count, threshold)
        nodes, lags = self._packed(feeds, label)
        self._wiring.connect(nodes, gates, feeds.sign, lags)
        self._rhythms.drive(gates, feeds.start, feeds.rhythm)
        self._rhythms.note(gates, feeds.rhythm, feeds.start)
        return gates

    def carry(self, bits: Spikes, times: np.ndarray, label: str) -> np.ndarray:
        """Return a new neuron for each column of `bits`, which fires row p at ``times[p]``."""
        return self._carry(bits, times, label, *self._feeds(bits, times))

    def streams(self, codes: Spikes, times: np.ndarray, label: str) -> Slots:
        """Stream each column of codes, whose bits are the last axis, row p from ``times[p]`` on.

        A node that already does that, only sooner, serves as it is. So each slot has how long its
        node's spikes must wait.
        """
        _, columns, width = codes.node.shape
        bits = Spikes(*(array.swapaxes(1, 2).reshape(-1, columns) for array in codes))
        times = (times[:, None] + np.arange(width)).ravel()
        feeds, column = self._feeds(bits, times)
        has_ones = ((bits.offset == 1) & (bits.sign == 0)).any(axis=0)
        lone = (np.bincount(column, minlength=columns) == 1) & ~has_ones
        lone[column[self.needs_gate(feeds)]] = False
        nodes, lags = np.zeros((2, columns), np.int64)
        nodes[column], lags[column] = feeds.node, feeds.lag * lone[column]
        rest, renumbered = ~lone[column], (~lone).cumsum() - 1
        others = bits.select((slice(None), ~lone))
        nodes[~lone] = self._carry(
            others, times, label, feeds.select(rest), renumbered[column[rest]]
        )
        return Slots(nodes, lags)

    def _carry(
        self, bits: Spikes, times: np.ndarray, label: str, feeds: Feeds, columns: np.ndarray
    ) -> np.ndarray:
        needed = self.needs_gate(feeds)
        gated, gated_columns = feeds.select(needed), columns[needed]
        direct, direct_columns = feeds.select(~needed), columns[~needed]
        one_rows, one_columns = np.nonzero((bits.offset == 1) & (bits.sign == 0))

        # A column that has nothing but one gate is that gate. Any other gets a neuron to join it.
        joined = np.bincount(gated_columns, minlength=bits.node.shape[1]) != 1
        joined[direct_columns] = joined[one_columns] = True
        neurons, behind = np.empty(len(joined), np.int64), joined[gated_columns]
        neurons[gated_columns] = gates = self.gate(gated.earlier(behind), label)
        neurons[joined] = self._wiring.neurons(f"{label}.stream", int(joined.sum()))

        self._wiring.connect(gates[behind], neurons[gated_columns[behind]])
        self._wiring.funnel(direct.node, neurons[direct_columns], direct.lag, f"{label}.line")
        targets, which = np.unique(one_columns, return_inverse=True)
        self._rhythms.drive(neurons[targets], *self._rhythms.timetable(which, times[one_rows]))
        self._rhythms.note(neurons, self._rhythms.number(times - times.min()), times.min())
        return neurons

    def _feeds(self, bits: Spikes, times: np.ndarray) -> tuple[Feeds, np.ndarray]:
        """Merge the rows of a column that come from one node after one wait. Give the columns."""
        rows, columns = np.nonzero(bits.sign)
        node, tick, sign, _ = bits.select((rows, columns))
        lag = times[rows] - tick
        firsts, feed = _distinct(columns, node, lag, sign)
        start, rhythm = self._rhythms.timetable(feed, times[rows])
        return Feeds(node[firsts], lag[firsts], start, rhythm, sign[firsts]), columns[firsts]

    def _waits_long(self, feeds: Feeds) -> np.ndarray:
        return (feeds.lag > _LONG_WAIT) & self._rhythms.has_idle_ticks(feeds.node)

    def _packed(self, feeds: Feeds, label: str) -> tuple[np.ndarray, np.ndarray]:
        """Send nodes that must wait long through one line, in the idle ticks between their times.

        They then share its relays. The gates that read them pick out their own spikes anyway.
        """
        rhythms, far = self._rhythms, np.flatnonzero(self._waits_long(feeds))
        waiting, which = np.unique(feeds.node[far], return_inverse=True)
        lines, shifts = waiting.copy(), np.zeros(len(waiting), np.int64)
        for alike in equal_rows(rhythms.of_node[waiting][:, None]):
            room = min(rhythms.gap(rhythms.of_node[waiting[alike[0]]]), _MOST_PACKED)
            for group in np.split(alike, range(room, len(alike), room)) if room > 1 else ():
                first = rhythms.first_of_node[waiting[group]]
                lines[group] = self._wiring.neurons(f"{label}.line")
                shifts[group] = first.max() + 1 + np.arange(len(group)) - first
                self._wiring.connect(waiting[group], lines[group], delay=shifts[group])
        in_time = shifts[which] < feeds.lag[far]
        nodes, lags = feeds.node.copy(), feeds.lag.copy()
        nodes[far[in_time]] = lines[which[in_time]]
        lags[far[in_time]] -= shifts[which[in_time]]
        return nodes, lags


def _distinct(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Like `distinct_rows` of the keys side by side, and quicker if neighbours are mostly equal."""
    table = np.column_stack(keys)
    order = np.argsort(keys[0], kind="stable")
    fresh = np.diff(table[order], axis=0, prepend=-1).any(axis=1)
    firsts, sort = distinct_rows(table[order[fresh]])
    which = np.empty(len(table), np.int64)
    which[order] = sort[fresh.cumsum() - 1]
    return order[fresh][firsts], which
