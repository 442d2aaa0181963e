"""What every backend is asked to do, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lava_binops.netlist.circuit import Circuit


@dataclass(frozen=True, eq=False)
class Job:
    """Run `circuit` until it has put out `frames` frames."""

    circuit: Circuit
    inputs: Mapping[str, np.ndarray]  #: integers of shape (items, words) for each port
    frames: int
    record: tuple[str, ...] = ()
    every: int = 1  #: keep only the frames 0, every, 2 * every, ...

    @property
    def kept(self) -> int:
        return -(-self.frames // self.every)

    @property
    def interval(self) -> int:
        return self.circuit.timing.interval if self.circuit.timing else 1

    @property
    def ticks(self) -> int:
        return self.ticks_for(self.frames)

    def ticks_for(self, frames: int) -> int:
        """Inputs get time for their last spikes, so that counts add up over a split batch."""
        timing = self.circuit.timing
        if timing is None or frames == 0:
            return frames
        last = timing.settle if self.circuit.inputs else timing.latency
        return (frames - 1) * timing.interval + last + 1


class Outcome(NamedTuple):
    outputs: dict[str, np.ndarray]  #: integers of shape (kept frames, words) for each port
    activity: tuple[int, int] | None  #: spikes and synaptic operations, where observed
    raster: dict[str, np.ndarray]

    @property
    def values(self) -> np.ndarray:
        """Those of the first port."""
        return next(iter(self.outputs.values()))
