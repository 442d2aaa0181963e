"""Give one set of neurons to all the rows of an operation that differ only by their time."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lava_binops.compiler.folding.gates import CARRY_TICKS, Feeds, Router
from lava_binops.compiler.folding.rhythms import ONCE, Rhythms
from lava_binops.compiler.lowering.placer import Placer, Slots, Spikes, named
from lava_binops.compiler.lowering.templates import Template
from lava_binops.compiler.table import distinct_rows, equal_rows
from lava_binops.netlist.wiring import Wiring
from lava_binops.words import Format


class Instances(NamedTuple):
    """The sets of neurons that some rows of slots need."""

    of_row: np.ndarray
    time: np.ndarray  #: of each row, which is that of its last slot
    nodes: np.ndarray  #: that each instance reads
    lags: np.ndarray  #: how long each of those must wait for the last

    @classmethod
    def of(cls, packed: np.ndarray) -> "Instances":
        nodes, times = Slots.unpack(packed)
        time = times.max(axis=1, initial=0)
        lags = time[:, None] - times
        firsts, of_row = distinct_rows(Slots(nodes, -lags).pack())
        return cls(of_row, time, nodes[firsts], lags[firsts])


class FoldingPlacer(Placer):
    """`beat` is the least gap between the times of one node."""

    def __init__(
        self, wiring: Wiring, inputs: Mapping[str, Format], beat: int, levels: int
    ) -> None:
        super().__init__(wiring, inputs)
        self.beat = beat
        self.beat_needed = beat  #: for every template to be done with one time before the next
        self.rhythms = Rhythms(wiring, self.strobe, levels)
        self.router = Router(wiring, self.rhythms, packs=beat > 1)

    def place(self, template: Template, slots: np.ndarray, label: str) -> dict[int, np.ndarray]:
        instance, time, nodes, lags = self._instances(template, slots, label)
        start, rhythm = self.rhythms.timetable(instance, time)
        size = len(template.draft.traits)

        due = start[:, None] + template.ticks
        feeds = Feeds(*np.broadcast_arrays(nodes, lags + 1, due + 1, rhythm[:, None], 1))
        gated = self.router.needs_gate(feeds._replace(lag=lags))
        if size and gated.any():  # the gates take a tick
            nodes = nodes.copy()
            nodes[gated] = self.router.gate(feeds.select(gated), label)
            time, start, lags = time + 1, start + 1, np.where(gated, 0, lags + 1)

        keeper, delay = self.rhythms.keepers(start, rhythm)
        nodes, lags = np.column_stack([keeper, nodes]), np.column_stack([delay, lags])
        neurons = self.wiring.stamp(template.draft, nodes, lags, named(label))
        self.make_room(template.interval, rhythm, int(time.max()) + template.settle)

        nodes, lags = np.hstack([neurons, nodes]), np.hstack([0 * neurons, lags])
        results = {}
        for column, (form, own) in template.results.items():
            fresh = own < size
            ticks = start[:, None] + np.array(form.ticks, np.int64)[fresh]
            self.rhythms.note(nodes[:, own[fresh]], rhythm[:, None], ticks)
            late = time[:, None] - lags[:, own][instance]
            results[column] = Slots(nodes[:, own][instance], late).pack()
        return results

    def isolated(self, bits: Spikes) -> Spikes:
        shared = (self.rhythms.times_of(bits.node) > 1) & (bits.sign != 0)
        nodes, ticks, last = bits.node.copy(), bits.tick.copy(), (bits.tick + shared).max()
        feeds = Feeds(*np.broadcast_arrays(nodes, last - ticks, last, ONCE, 1))
        nodes[shared], ticks[shared] = self.router.gate(feeds.select(shared), "gather"), last
        return bits._replace(node=nodes, tick=ticks)

    def needs_gates(self, slots: np.ndarray) -> bool:
        """Whether `place` would read any of these slots at only some of its times."""
        instance, _, nodes, _ = Instances.of(slots)
        return bool((self.rhythms.times_of(nodes) > np.bincount(instance)[:, None]).any())

    def make_room(self, interval: int, rhythms: np.ndarray, settle: int) -> None:
        """Allow for neurons that need `interval` ticks for each time of their rhythms."""
        self.interval, self.settle = max(self.interval, interval), max(self.settle, settle)
        for rhythm in set(rhythms.tolist()) - {ONCE}:
            needed = -(-self.beat * interval // self.rhythms.gap(rhythm))
            self.beat_needed = max(self.beat_needed, needed)

    def _instances(self, template: Template, slots: np.ndarray, label: str) -> Instances:
        """Repeat an operand in the rhythm of those that it meets, such as a gain for an image.

        A family of instances, which read the same nodes after different waits, then becomes one.
        """
        instances = Instances.of(slots)
        families, family = distinct_rows(instances.nodes)
        if len(families) == len(family):
            return instances
        (nodes, all_times), members = Slots.unpack(slots), np.bincount(family)
        for rows in equal_rows(family[instances.of_row][:, None]):
            count, times = members[family[instances.of_row[rows[0]]]], all_times[rows]
            lead = max(times.T, key=lambda column: len(np.unique(column)))[:, None]
            astray = np.ptp(times - lead, axis=0) > 0
            saved = (count - 1) * len(template.draft.traits) - count * np.count_nonzero(astray)
            if saved <= 0 or len(np.unique(lead)) < len(rows):
                continue
            time = lead + (times - lead)[:, astray].max() + CARRY_TICKS
            for tick in np.unique(template.ticks[astray]):
                cells = np.ix_(rows, astray & (template.ticks == tick))
                bits = Spikes(*np.broadcast_arrays(nodes[cells], all_times[cells] + tick, 1, 0))
                nodes[cells] = self.router.carry(bits, time[:, 0] + tick, label)
                all_times[cells] = time
        return Instances.of(Slots(nodes, all_times).pack())
