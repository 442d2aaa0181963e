"""The lane kernel: many independent copies of a circuit without integrators, in step.

A node's spikes on one tick are a mask with a bit a lane, and sums are added with logic gates on
whole masks. Silence costs neither time nor memory. A calendar says which families a spike
reaches on each coming tick, and only those are worked out. A log keeps only the masks in which
some lane fired, under serial numbers, and the history has each node's serial on each recent tick.
"""

from typing import Any, NamedTuple

import numpy as np

from lava_binops.engine.compiling import compiled, inlined, lowest_one, unsigned
from lava_binops.engine.kernel import MEMORY, WIDE, Feed, TooManySpikes, aligned, output_bundle
from lava_binops.engine.lane_tables import HALVING, WORD, LaneTables, Ports, TermGroups, lane_layout
from lava_binops.engine.masks import (
    GROUP,
    VOLTAGE_PLANES,
    add_group,
    add_where,
    count_lanes,
    doubled,
    flipped,
    halve_voltage,
    load,
    mask_type,
    not_negative,
    store,
    transpose,
    zeros,
)
from lava_binops.netlist.circuit import Circuit
from lava_binops.words import LIMB_BITS

_LAST_SERIAL = 2**31  # they are renumbered from here, well before they would overflow
_FIRST_LOG = 2000  # masks, beside those of one tick. It grows as needed.
_ONE: Any = np.uint64(1)


class LaneState(NamedTuple):
    """The rings have lengths that are powers of two."""

    tick: np.ndarray  #: one number
    serials: np.ndarray  #: the first serial of each tick whose spikes are needed, as a ring
    log: np.ndarray  #: a ring of masks
    history: np.ndarray  #: a ring of serials, tick after tick. An old one means silence.
    calendar: np.ndarray  #: a ring of bits, tick after tick
    lanes: np.ndarray  #: the mask of the lanes in use, then of those that have each switch
    fired: np.ndarray
    voltages: np.ndarray  #: the planes of each neuron that halves


class _Now(NamedTuple):
    row: int  #: where this tick begins in the history
    page: int  #: and in the calendar
    silence: int  #: the newest serial that is no longer needed. Its mask is made empty.
    left: int  #: ticks to the end of the run


class LaneKernel:
    """Runs a circuit for `ticks` ticks in `lanes` of `width` lanes.

    The feed has a row for each lane of the first frame, then of the second, and so on.
    `switches` has a row of bytes for each switch, with a bit a lane.
    """

    def __init__(
        self, circuit: Circuit, feed: Feed, ticks: int, lanes: int, width: int, switches: np.ndarray
    ) -> None:
        self._layout, self._feed, self._output = lane_layout(circuit), feed, output_bundle(circuit)
        self._ticks, self._lanes, self._width = ticks, lanes, width
        tables, _, switch_order, depth = self._layout
        self._mask = mask_type(width)
        self._frames: np.ndarray = np.empty((0, self._output.limbs, width), np.uint16)
        bits: np.ndarray = np.zeros((1 + len(switches), width), np.uint8)
        bits[0, :lanes] = 1
        bits[1:, :lanes] = np.unpackbits(switches[switch_order], 1, lanes, "little")
        bits = bits.reshape(len(bits), LIMB_BITS, -1).swapaxes(1, 2)  # as `transpose` deals them
        self.state = LaneState(
            np.zeros(1, np.int64),
            np.ones(depth, np.uint64),
            aligned(_ring(tables.stride + _FIRST_LOG), self._mask),
            aligned(_ring(depth * tables.stride), np.uint32),
            np.zeros(_ring(depth * len(tables.restless)), np.uint64),
            np.packbits(bits.ravel(), bitorder="little").view(self._mask),
            np.zeros(circuit.nodes, np.int64),
            aligned(VOLTAGE_PLANES * int(circuit.halves.sum()), self._mask),
        )

    @property
    def fired(self) -> np.ndarray:
        return self.state.fired[self._layout.number]

    def advance(self, ticks: int) -> np.ndarray:
        interval, tick = self._feed.interval, int(self.state.tick[0])
        first, stop, count = -(-tick // interval), tick + ticks, 0
        feed = Feed(self._as_masks(self._by_lane(first, -(-stop // interval))), interval)
        frames = self._blank_frames(ticks // interval + 1)
        while True:
            count += _advance(
                self._layout.tables, self.state, feed, first, stop, self._ticks,
                self._as_masks(frames[count:]), self._output.strobed, _LAST_SERIAL,
            )  # fmt: skip
            if self.state.tick[0] == stop:
                return frames[:count, :, : self._lanes].swapaxes(1, 2)
            self._make_room()

    def _blank_frames(self, count: int) -> np.ndarray:
        """The same memory each time. On a Dask worker, fresh pages cost as much as the kernel."""
        if len(self._frames) < count:
            self._frames = np.empty((count, *self._frames.shape[1:]), np.uint16)
        self._frames[:count] = 0
        return self._frames[:count]

    def _by_lane(self, first: int, stop: int) -> np.ndarray:
        """Some input frames, in the shape (frames, limbs, width)."""
        rows = self._feed.frames[first * self._lanes : stop * self._lanes]
        (whole, rest), limbs = divmod(len(rows), self._lanes), rows.shape[1]
        frames = np.zeros((whole + (rest > 0), limbs, self._width), np.uint16)
        lanes = frames.swapaxes(1, 2)[:, : self._lanes]
        lanes[:whole] = rows[: len(rows) - rest].reshape(whole, self._lanes, limbs)
        lanes[whole:, :rest] = rows[len(rows) - rest :]
        return frames

    def _as_masks(self, frames: np.ndarray) -> np.ndarray:
        return frames.reshape(len(frames), frames.shape[1] * self._width).view(self._mask)

    def _make_room(self) -> None:
        """Lower the serials if they have run out, and else double the log."""
        _, serials, log, history = self.state[:4]
        spent = (int(serials.min()) - 1) // len(log) * len(log)
        if serials.max() > _LAST_SERIAL and spent:
            serials -= np.uint64(spent)
            np.maximum(history, spent, out=history)
            history -= np.uint32(spent)
        elif self._width == WIDE and 2 * log.nbytes > MEMORY:
            raise TooManySpikes
        else:
            longer = aligned(2 * len(log), self._mask)
            longer["bytes"].reshape(2, len(log), -1)[:] = log["bytes"]  # wherever a serial falls
            self.state = self.state._replace(log=longer)


def _ring(length: int) -> int:
    return 1 << (length - 1).bit_length()


@compiled
def _advance(
    tables: LaneTables,
    state: LaneState,
    feed: Feed,
    first_frame: int,
    stop: int,
    end: int,
    frames: np.ndarray,
    strobed: bool,
    last_serial: int,
) -> int:
    """Run until tick `stop`, or until the log needs room. Return the frames put out."""
    serials, calendar, words = state.serials, state.calendar, len(tables.restless)
    used, captured = load(state.lanes, 0), 0
    for tick in range(state.tick[0], stop):
        serial, silence = serials[tick % len(serials)], serials[(tick + 1) % len(serials)] - _ONE
        if serial - silence + tables.stride > len(state.log) or serial > last_serial:
            break
        now = _Now(unsigned(tick * tables.stride), unsigned(tick * words), silence, end - tick)
        store(state.log, _wrap(silence, state.log), zeros(used, 1)[0])

        switching = calendar[_wrap(now.page, calendar)] != 0
        calendar[_wrap(now.page, calendar)] = 0
        for word in range(_ONE, unsigned(words)):
            at = _wrap(now.page + word, calendar)
            due, calendar[at] = calendar[at] | tables.restless[word], 0
            while due:
                family = (word - _ONE) * unsigned(WORD) + lowest_one(due)
                due &= due - _ONE
                bits = tables.members.bits[family]
                work = family, switching, serial, now
                if bits <= 3:
                    serial = _work_out(zeros(used, 3), False, work, tables, state)
                elif bits <= 6:
                    serial = _work_out(zeros(used, 6), False, work, tables, state)
                elif bits <= 10:
                    serial = _work_out(zeros(used, 10), False, work, tables, state)
                elif bits < HALVING:
                    serial = _work_out(zeros(used, 16), False, work, tables, state)
                else:
                    serial = _work_out(zeros(used, 16), True, work, tables, state)

        frame = tick // feed.interval - first_frame
        if tick % feed.interval == 0 and frame < len(feed.frames):
            serial = _feed(feed.frames[frame], serial, now, tables, state)
        strobe = _serial(tables.ports.output_offset[-1], now, state)
        if (strobe > silence or not strobed) and captured < len(frames):
            _capture(frames[captured], tables.ports, now, state)
            captured += 1
        serials[(tick + 1) % len(serials)] = serial
        state.tick[0] = tick + 1
    return captured


@inlined
def _work_out(
    sums: Any,
    halves: bool,
    work: tuple[int, bool, int, _Now],
    tables: LaneTables,
    state: LaneState,
) -> int:
    """Add up a family's sum, and fire its members one after another. Return the next serial."""
    members, groups, singles, switches = tables[:4]
    family, switching, serial, now = work
    for group in range(unsigned(groups.start[family]), unsigned(groups.start[family + _ONE])):
        sums = add_group(sums, _terms(group * unsigned(GROUP), groups, now, state))
        for _ in range(groups.doublings[group]):
            sums = doubled(sums)
    head = unsigned(members.start[family])
    if switching:
        for switch in range(unsigned(switches.start[head]), unsigned(switches.start[head + _ONE])):
            if _serial(switches.offset[switch], now, state) > now.silence:  # so in every lane
                sums = add_where(sums, switches.weight[switch], load(state.lanes, switch + _ONE))
    for neuron in range(head, unsigned(members.start[family + _ONE])):
        for synapse in range(
            unsigned(singles.start[neuron]), unsigned(singles.start[neuron + _ONE])
        ):
            source = _serial(singles.offset[synapse], now, state)
            if source > now.silence:
                sums = add_where(sums, singles.weight[synapse], _mask(source, state))
        constant, used = members.constant[neuron], load(state.lanes, 0)
        if halves:
            mask, charged = halve_voltage(
                state.voltages, members.voltage[neuron], sums, constant, used
            )
            if count_lanes(charged):  # it must go on halving, whether or not a spike comes
                word = now.page + unsigned(len(tables.restless) + 1) + family // unsigned(WORD)
                state.calendar[_wrap(word, state.calendar)] |= _ONE << family % unsigned(WORD)
        else:
            mask = not_negative(sums, constant, used)
        serial = _send(neuron, mask, serial, now, tables, state)
    return serial


@inlined
def _send(
    node: int, mask: Any, serial: int, now: _Now, tables: LaneTables, state: LaneState
) -> int:
    """Log and count a node's spikes, if it has any, and wake their targets in good time."""
    spikes, wakeups = count_lanes(mask), tables.wakeups
    if spikes == 0:
        return serial
    store(state.log, _wrap(serial, state.log), mask)
    state.history[_wrap(now.row + node, state.history)] = serial
    if tables.members.lead[node] < now.left:  # it may have run ahead of the end
        state.fired[node] += spikes
    for wakeup in range(unsigned(wakeups.start[node]), unsigned(wakeups.start[node + _ONE])):
        state.calendar[_wrap(now.page + wakeups.offset[wakeup], state.calendar)] |= wakeups.bits[
            wakeup
        ]
    return serial + _ONE


@inlined
def _feed(frame: np.ndarray, serial: int, now: _Now, tables: LaneTables, state: LaneState) -> int:
    for first in range(0, len(frame), LIMB_BITS):
        transpose(frame, first)
    neurons = len(tables.members.constant)
    for line, position in enumerate(tables.ports.input_position):
        serial = _send(unsigned(neurons + line), load(frame, position), serial, now, tables, state)
    return serial


@inlined
def _capture(frame: np.ndarray, ports: Ports, now: _Now, state: LaneState) -> None:
    for line, position in enumerate(ports.output_position):
        store(frame, position, _mask(_serial(ports.output_offset[line], now, state), state))
    for first in range(0, len(frame), LIMB_BITS):
        transpose(frame, first)


@inlined
def _terms(first: int, groups: TermGroups, now: _Now, state: LaneState) -> Any:
    def term(index: int) -> Any:
        at = first + unsigned(index)
        return flipped(_mask(_serial(groups.offset[at], now, state), state), groups.flip[at])

    return term(0), term(1), term(2), term(3), term(4), term(5), term(6), term(7)


@inlined
def _serial(offset: int, now: _Now, state: LaneState) -> int:
    return max(unsigned(state.history[_wrap(now.row + offset, state.history)]), now.silence)


@inlined
def _mask(serial: int, state: LaneState) -> Any:
    return load(state.log, _wrap(serial, state.log))


@inlined
def _wrap(index: int, ring: np.ndarray) -> int:
    return index & unsigned(len(ring) - 1)
