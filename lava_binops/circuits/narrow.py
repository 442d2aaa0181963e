"""Pass a wide port through a narrow one, a slice of its lines on each tick.

Spikes enter and leave a chip through adapters, which take only so many lines. The last line of
the narrow port is the strobe, and it spikes with the first slice of each frame.
"""

from typing import NamedTuple

import numpy as np

from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.registers import MAX_DELAY
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

#: The widest adapter in public code. Lava has 900 spike counters for each embedded core.
MAX_ADAPTER_LINES = 660


class PortSlicing(NamedTuple):
    """How a port crosses its adapter."""

    lines: int  #: of the adapter
    ticks: int  #: that one frame takes to cross, which is 1 if the port is not sliced

    def split(self, frame: np.ndarray) -> np.ndarray:
        """Cut one frame's spikes into the adapter's, of shape (ticks, lines)."""
        slices = np.zeros((self.ticks, self.lines), bool)
        slices[:, :-1].flat[: len(frame) - 1] = frame[:-1]
        slices[0, -1] = frame[-1]
        return slices

    def join(self, slices: np.ndarray, lines: int) -> np.ndarray:
        """Undo `split`, for a port of so many `lines`."""
        return np.append(slices[:, :-1].ravel()[: lines - 1], slices[0, -1])


def slicing(format_: Format) -> PortSlicing:
    """The fewest slices that fit an adapter, all of one width. Plain spikes cannot be sliced."""
    if not format_.strobed:
        return PortSlicing(format_.lines, 1)
    data = format_.lines - 1
    ticks = -(-data // (MAX_ADAPTER_LINES - 1))
    return PortSlicing(-(-data // ticks) + 1, ticks)


def repeat(lines: int) -> Circuit:
    """Repeat each line one tick later."""
    wiring = Wiring("Repeat")
    neurons = wiring.neurons(OUTPUT, lines)
    wiring.connect(wiring.spike_input("s_in", lines), neurons)
    return wiring.finish_spikes(neurons)


def widen(format_: Format) -> Circuit:
    """Gather slices into a frame, which leaves one tick after its last slice has come."""
    lines, ticks = slicing(format_)
    wiring = Wiring("Widen")
    source = wiring.spike_input("s_in", lines)
    slice_of, column = np.divmod(np.arange(format_.lines - 1), lines - 1)
    frame = np.append(wiring.neurons(OUTPUT, len(column), threshold=2), wiring.neurons(OUTPUT))
    # Each neuron hears every slice, but only its own arrives together with the strobe.
    wiring.connect(source[column], frame[:-1], delay=ticks - slice_of)
    wiring.connect(source[-1], frame, delay=ticks)
    return wiring.finish_spikes(frame)


def narrow(format_: Format, period: int | None = None) -> Circuit:
    """Send each frame on in slices. Frames must come no quicker than they can cross.

    With a `period`, they may: after taking a frame, it ignores the input for that many ticks.
    """
    lines = slicing(format_).lines
    wiring = Wiring("Narrow")
    frame = wiring.spike_input("s_in", format_.lines)
    if period:
        frame = _sample(wiring, frame, period)
    output = wiring.neurons(OUTPUT, lines)
    wiring.connect(frame[-1], output[-1])

    # Slices that wait longer than a synapse can delay share rows of relays, each feeding the next.
    slice_of, column = np.divmod(np.arange(format_.lines - 1), lines - 1)
    row, wait = np.divmod(slice_of, MAX_DELAY)
    relays = wiring.neurons("queue", int(row[-1]) * (lines - 1))
    rows = np.append(output[:-1], relays).reshape(-1, lines - 1)
    wiring.connect(rows[1:], rows[:-1], delay=MAX_DELAY)
    wiring.connect(frame[:-1], rows[row, column], delay=1 + wait)
    return wiring.finish_spikes(output)


def _sample(wiring: Wiring, frame: np.ndarray, period: int) -> np.ndarray:
    """Add neurons that repeat a frame two ticks later, unless they took one within `period`."""
    take, busy = wiring.neurons("sampler", 2)
    wiring.connect(frame[-1], take)
    wiring.connect([take, busy], take, -1)
    wiring.connect([take, busy], busy)
    wiring.connect(take, busy, -1, delay=period - 1)

    gates = wiring.neurons("gate", len(frame), threshold=2)
    wiring.connect(frame, gates, delay=2)
    wiring.connect(take, gates)
    return gates


def latency(format_: Format) -> int:
    """The most ticks that slicing adds to a frame's way in or out."""
    ticks = slicing(format_).ticks
    return ticks + 2 if ticks > 1 else 0
