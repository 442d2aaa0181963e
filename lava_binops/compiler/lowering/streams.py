"""Let one set of neurons serve many elements, each at a time of its own.

A *slot* is a node and a time. Without folding, every time is 0. With it, the positions of an
image are the same nodes at different times, and a node's *rhythm* is the pattern of its times.
A node is silent outside its rhythm. So whatever reads only some of its times does so through a
*gate*: a neuron that passes it on at those times alone.
"""

from typing import NamedTuple

import numpy as np

from lava_binops.compiler.lowering.rhythms import ONCE, Rhythms
from lava_binops.compiler.lowering.templates import Template
from lava_binops.compiler.table import distinct_rows, equal_rows
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.wiring import Wiring

TIME_SHIFT = 32
NODE_MASK = (1 << TIME_SHIFT) - 1
FIRST_TIME = 5  #: of any stream, which leaves room for the neurons that keep its rhythm
CARRY_TICKS = 2  #: a gate, and the neuron that joins gates

_MOST_PACKED = 64
_LONG_WAIT = 2 * MAX_DELAY


class Spikes(NamedTuple):
    """Arrays of bits, each ``offset + sign * spike`` for a spike of `node` at `tick`."""

    node: np.ndarray
    tick: np.ndarray
    sign: np.ndarray
    offset: np.ndarray

    def select(self, which: object) -> "Spikes":
        return Spikes(*(array[which] for array in self))  # type: ignore[call-overload]


class Streams:
    """Places templates in a wiring. `beat` is the least gap between the times of one node."""

    def __init__(self, wiring: Wiring, strobe: int, beat: int) -> None:
        self.wiring, self.strobe, self.beat = wiring, strobe, beat
        self.beat_needed = beat  #: for every template to be done with one time before the next
        self.rhythms = Rhythms(wiring, strobe)
        self._longest_interval, self.settle = 1, 0  # among the templates

    @property
    def folded(self) -> bool:
        return len(self.rhythms) > 1

    @property
    def interval(self) -> int:
        return max(self._longest_interval, self.rhythms.interval)

    def place(self, template: Template, slots: np.ndarray, label: str) -> dict[int, np.ndarray]:
        """Wire a template for each row of slots, and return the slots of each result.

        Rows that differ only by their time share one set of neurons.
        """
        time, instance, nodes, lags = _instances(slots)
        size = len(template.draft.traits)
        if self.folded and len(nodes) > len((families := distinct_rows(nodes))[0]):
            slots = self._in_step(template, slots, families[1], instance, label)
            time, instance, nodes, lags = _instances(slots)
        start, rhythm = self.rhythms.timetable(instance, time)

        crowded = self._gated(nodes, lags, self.rhythms.lengths(rhythm)[:, None]) & (size > 0)
        if crowded.any():
            time, start, lags = time + 1, start + 1, lags + 1
            row, line = np.nonzero(crowded)
            at = start[row] + template.ticks[line]
            nodes[crowded] = self.gate(nodes[crowded], 1, lags[crowded], at, rhythm[row], label)
            lags[crowded] = 0

        keeper, delay = self.rhythms.keepers(start, rhythm)
        nodes, lags = np.column_stack([keeper, nodes]), np.column_stack([delay, lags])
        neurons = self.wiring.stamp(template.draft, nodes, lags, f"{label}.{{}}".format)
        self._make_room(template, rhythm, int(time.max()))

        nodes, lags = np.hstack([neurons, nodes]), np.hstack([0 * neurons, lags])
        results = {}
        for column, (form, own) in template.results.items():
            fresh = own < size
            ticks = start[:, None] + np.array(form.ticks, np.int64)[fresh]
            self.rhythms.note(nodes[:, own[fresh]], rhythm[:, None], ticks)
            late = time[:, None] - lags[:, own][instance]
            results[column] = late << TIME_SHIFT | nodes[:, own][instance]
        return results

    def needs_gates(self, slots: np.ndarray) -> bool:
        """Whether `place` would read any of these slots at only some of its times."""
        _, instance, nodes, _ = _instances(slots)
        return bool((self.rhythms.times_of(nodes) > np.bincount(instance)[:, None]).any())

    def carry(self, bits: Spikes, times: np.ndarray, label: str) -> np.ndarray:
        """Add a neuron for each column of `bits`, which fires row p of it at ``times[p]``."""
        row, column = np.nonzero(bits.sign)
        spikes = bits.select((row, column))
        lags = times[row] - spikes.tick
        firsts, source = distinct_rows(np.column_stack([column, spikes.node, lags, spikes.sign]))
        start, rhythm = self.rhythms.timetable(source, times[row])
        nodes, signs, lags, column = (
            spikes.node[firsts],
            spikes.sign[firsts],
            lags[firsts],
            column[firsts],
        )
        gated = (signs < 0) | self._gated(nodes, lags, np.bincount(source, minlength=len(firsts)))

        always = (bits.offset == 1) & (bits.sign == 0)
        sources = np.bincount(column, minlength=always.shape[1])
        sole = gated & ((sources == 1) & ~always.any(axis=0))[column]  # its gate is all it needs
        early = (gated & ~sole).astype(np.int64)
        lags = lags - early
        nodes[gated] = self.gate(
            nodes[gated], signs[gated], lags[gated], (start - early)[gated], rhythm[gated], label
        )
        lags[gated] = 1

        neurons = np.full(len(sources), -1, np.int64)
        neurons[column[sole]] = nodes[sole]
        neurons[neurons < 0] = self.wiring.neurons(f"{label}.stream", int((neurons < 0).sum()))
        self._funnel(nodes[~sole], neurons[column[~sole]], lags[~sole], label)
        row, column = np.nonzero(always)
        targets, which = np.unique(column, return_inverse=True)
        self.rhythms.drive(neurons[targets], *self.rhythms.timetable(which, times[row]))
        self.rhythms.note(neurons, self.rhythms.number(times - times.min()), times.min())
        return neurons

    def gate(
        self,
        nodes: np.ndarray,
        signs: np.ndarray | int,
        lags: np.ndarray,
        start: np.ndarray,
        rhythm: np.ndarray,
        label: str,
    ) -> np.ndarray:
        """Add neurons that repeat nodes `lags` ticks later, in a rhythm from tick `start` on.

        Where the sign is -1, they fire if the node did not.
        """
        gates, signs = np.empty(len(nodes), np.int64), np.broadcast_to(signs, len(nodes))
        for sign, threshold in ((1, 2), (-1, 1)):
            count = int(np.count_nonzero(signs == sign))
            gates[signs == sign] = self.wiring.neurons(f"{label}.gate", count, threshold)
        nodes, lags = self._packed(nodes, lags, label)
        self.wiring.connect(nodes, gates, signs, lags)
        self.rhythms.drive(gates, start, rhythm)
        self.rhythms.note(gates, rhythm, start)
        return gates

    def _gated(self, nodes: np.ndarray, lags: np.ndarray, read: np.ndarray) -> np.ndarray:
        """Which nodes have more times than are `read`, or wait so long that they are packed."""
        counts = self.rhythms.times_of(nodes)
        return (counts > read) | ((counts > 1) & (lags > _LONG_WAIT) & (self.beat > 1))

    def _in_step(
        self,
        template: Template,
        slots: np.ndarray,
        family: np.ndarray,
        instance: np.ndarray,
        label: str,
    ) -> np.ndarray:
        """Repeat operands in the rhythm of a stream that they meet, such as a gain for an image.

        A family of instances, which read the same nodes after different waits, then becomes one.
        """
        slots, members = slots.copy(), np.bincount(family)
        for rows in equal_rows(family[instance][:, None]):
            count, times = members[family[instance[rows[0]]]], slots[rows] >> TIME_SHIFT
            lead = max(times.T, key=lambda column: len(np.unique(column)))[:, None]
            astray = np.ptp(times - lead, axis=0) > 0
            saved = (count - 1) * len(template.draft.traits) - count * np.count_nonzero(astray)
            if saved <= 0 or len(np.unique(lead)) < len(rows):
                continue
            time = lead + (times - lead)[:, astray].max() + CARRY_TICKS
            for tick in np.unique(template.ticks[astray]):
                cells = np.ix_(rows, astray & (template.ticks == tick))
                own = slots[cells]
                bits = Spikes(own & NODE_MASK, (own >> TIME_SHIFT) + tick, 0 * own + 1, 0 * own)
                slots[cells] = time << TIME_SHIFT | self.carry(bits, time[:, 0] + tick, label)
        return slots

    def _make_room(self, template: Template, rhythms: np.ndarray, last: int) -> None:
        """Allow for a template that needs several ticks for each of its times."""
        self._longest_interval = max(self._longest_interval, template.interval)
        self.settle = max(self.settle, last + template.settle)
        for rhythm in set(rhythms.tolist()) - {ONCE}:
            needed = -(-self.beat * template.interval // self.rhythms.gap(rhythm))
            self.beat_needed = max(self.beat_needed, needed)

    def _packed(
        self, nodes: np.ndarray, lags: np.ndarray, label: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """Send nodes that must wait long through one line, in the idle ticks between their times.

        They then share its relays. The gates that read them pick out their own spikes anyway.
        """
        far = np.flatnonzero((lags > _LONG_WAIT) & (self.rhythms.times_of(nodes) > 1))
        waiting, which = np.unique(nodes[far], return_inverse=True)
        lines, shifts = waiting.copy(), np.zeros(len(waiting), np.int64)
        for alike in equal_rows(self.rhythms.of_node[waiting][:, None]):
            room = min(self.rhythms.gap(self.rhythms.of_node[waiting[alike[0]]]), _MOST_PACKED)
            for group in np.split(alike, range(room, len(alike), room)) if room > 1 else ():
                first = self.rhythms.first_of_node[waiting[group]]
                lines[group] = self.wiring.neurons(f"{label}.line")
                shifts[group] = first.max() + 1 + np.arange(len(group)) - first
                self.wiring.connect(waiting[group], lines[group], delay=shifts[group])
        in_time = shifts[which] < lags[far]
        nodes, lags = nodes.copy(), lags.copy()
        nodes[far[in_time]] = lines[which[in_time]]
        lags[far[in_time]] -= shifts[which[in_time]]
        return nodes, lags

    def _funnel(self, nodes: np.ndarray, targets: np.ndarray, lags: np.ndarray, label: str) -> None:
        """Connect many nodes to each target. Long delays share a chain of relays into it."""
        hops = (lags - 1) // MAX_DELAY
        ends, chain = np.unique(targets, return_inverse=True)
        lengths = np.zeros(len(ends), np.int64)
        np.maximum.at(lengths, chain, hops)
        relays = self.wiring.neurons(f"{label}.line", int(lengths.sum()))
        nearest = lengths.cumsum() - lengths
        following = relays - 1
        following[nearest[lengths > 0]] = ends[lengths > 0]
        self.wiring.connect(relays, following, delay=MAX_DELAY)
        targets = targets.copy()
        targets[hops > 0] = relays[(nearest[chain] + hops - 1)[hops > 0]]
        self.wiring.connect(nodes, targets, delay=lags - hops * MAX_DELAY)


def _instances(slots: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each row's time and instance, and the nodes of each instance with how long they must wait."""
    times = slots >> TIME_SHIFT
    time = times.max(axis=1, initial=0)
    firsts, instance = distinct_rows(slots - (time[:, None] << TIME_SHIFT))
    return time, instance, slots[firsts] & NODE_MASK, time[firsts, None] - times[firsts]
