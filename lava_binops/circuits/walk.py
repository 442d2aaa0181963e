"""Random walkers that take a step in two ticks, at any width."""

import math
from dataclasses import dataclass

import numpy as np

from lava_binops.circuits.clocks import start_pulse
from lava_binops.circuits.random_bits import FIRST_TICK, draw_states, random_neuron, seed_loaders
from lava_binops.errors import TooLargeError
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, Timing, require_size
from lava_binops.netlist.registers import MAX_INPUT
from lava_binops.netlist.signals import Signal, Word, total
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

BOUNDARIES = ("periodic", "reflecting", "absorbing")
CHANCE_BITS = 8
_MOST_ABSORBED_AXES = MAX_INPUT // 2  # each has two walls


@dataclass(frozen=True, eq=False)
class Walk:
    """What to build. `start` has the shape of the positions: (walkers,) or (walkers, dims)."""

    start: np.ndarray
    bits: int
    seed: int
    chance_up: int = 128  #: in 256ths
    boundary: str = "periodic"
    bounds: tuple[int, int] | None = None

    @property
    def format(self) -> Format:
        return Format(self.bits, self.start.shape)


def load_start(
    wiring: Wiring, pulse: np.ndarray, word: np.ndarray, start: np.ndarray, tick: int
) -> None:
    """Make the neurons of `word` fire each copy's start value at `tick`."""
    for neuron in word:
        wiring.switch(pulse, neuron, 2, tick, start & 1)  # enough for either threshold
        start = start >> 1


def walkers(walk: Walk) -> Circuit:
    # Only absorption ties a walker's axes together. Otherwise each axis is a copy of its own.
    copies = len(walk.start) if walk.boundary == "absorbing" else walk.start.size
    axes, bits = walk.start.size // copies, walk.bits
    if axes > _MOST_ABSORBED_AXES:
        raise TooLargeError(
            f"RandomWalk is too large to build: dims is {axes:,}, but with absorbing walls one "
            f"neuron watches every axis, and it can watch only {_MOST_ABSORBED_AXES:,}."
        )
    # Only many axes can be too large, and for those this is a close lower bound.
    require_size("RandomWalk", axes * (2 * bits + 9), axes * (bits * (bits + 1) // 2 + 10 * bits))
    gates = Gates("RandomWalk", copies)
    with gates.progress_bar(neurons=axes * (bits + 3)):
        return _wire(gates, walk)


def _wire(gates: Gates, walk: Walk) -> Circuit:
    wiring = gates.wiring
    starts = walk.start.reshape(wiring.copies, -1).T
    states = draw_states(walk.seed, walk.start.size).reshape(wiring.copies, -1).T
    pulse = start_pulse(wiring)
    loaders = seed_loaders(wiring, pulse)
    latency = FIRST_TICK + CHANCE_BITS + 1  # the first step has all the random bits it may need

    # Ticks count from a strobe, at which the positions are present.
    neurons = wiring.neurons(OUTPUT, len(starts) * walk.bits, 2).reshape(len(starts), -1)
    positions = [[Signal.spike(neuron, 0) for neuron in word] for word in neurons]
    [strobe] = wiring.neurons(OUTPUT)
    gates.strobe = Signal.spike(strobe, 0)

    downs = [
        _coin(gates, random_neuron(wiring, "random", loaders, axis), walk.chance_up)
        for axis in states
    ]
    moving, downs = _steer(gates, walk, positions, downs)
    updated = [_step(gates, x, moving, down) for x, down in zip(positions, downs, strict=True)]
    bits = [bit for word in updated for bit in word]
    interval = max(_coin_bits(walk.chance_up), 1 + max(bit.tick for bit in bits))

    for neuron, bit in zip(neurons.ravel(), bits, strict=True):
        gates.drive(neuron, bit + gates.strobe, interval)  # the strobe keeps them to the beat
    for word, start in zip(neurons, starts, strict=True):
        load_start(wiring, pulse, word, start, latency)
    wiring.connect(pulse, strobe, delay=latency)
    wiring.connect(strobe, strobe, delay=interval)
    gates.flush()
    return wiring.finish(
        np.append(neurons, strobe), walk.format, Timing(latency, interval, latency)
    )


def _coin_bits(chance: int) -> int:
    """How many random bits decide an event with a chance of `chance` in 256."""
    return CHANCE_BITS + 1 - math.gcd(chance, 1 << CHANCE_BITS).bit_length()


def _coin(gates: Gates, random: int, chance_up: int) -> Signal:
    """Whether the next step is down. It may fire between strobes too."""
    count = _coin_bits(chance_up)
    if count == 0:
        return gates.strobe * (chance_up == 0)
    if count == 1:
        return Signal.spike(random, 0)
    number = total(
        gates.neuron(Signal.spike(random, -2 - place), 1, "coin", tick=-1) * (1 << place)
        for place in range(count)
    )
    return gates.neuron(number, chance_up >> CHANCE_BITS - count, "coin")


def _steer(
    gates: Gates, walk: Walk, positions: list[Word], downs: list[Signal]
) -> tuple[Signal, list[Signal]]:
    """Apply the walls. Return whether the walker moves, and which axes go down."""
    if walk.bounds is None:
        return gates.strobe, downs
    walls = [[_equals(gates, x, wall) for wall in walk.bounds] for x in positions]
    if walk.boundary == "reflecting":
        return gates.strobe, [
            gates.neuron(down + at_high - at_low, 1, "steer")
            for down, (at_low, at_high) in zip(downs, walls, strict=True)
        ]
    absorbed = gates.neuron(total(wall for pair in walls for wall in pair), 1, "steer")
    moving = gates.strobe - absorbed
    return moving, [gates.neuron(down + moving, 2, "steer") for down in downs]


def _equals(gates: Gates, x: Word, value: int) -> Signal:
    matches = total(bit if value >> place & 1 else 1 - bit for place, bit in enumerate(x))
    return gates.neuron(matches, len(x), "wall")


def _step(gates: Gates, x: Word, moving: Signal, down: Signal) -> Word:
    """Add 1, or -1, which is all ones. Return signals that are 1 or more for the new set bits.

    Going up, a carry leaves bit k if bits 0 to k are all set; going down, if any is. One
    neuron decides both, so no carry waits for another.
    """
    bits, lower, carry = [], Signal.of(0), Signal.of(0)
    for place, bit in enumerate(x):
        lower += bit
        carry_out = gates.neuron(lower + moving + place * down, place + 2, "carry")
        bits.append(bit + (down if place else moving) + carry - 2 * carry_out)
        carry = carry_out
    return bits
