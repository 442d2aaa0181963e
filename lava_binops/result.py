"""What a run returns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class Profile(NamedTuple):
    """What the probes measured, averaged over a run."""

    seconds_per_tick: float
    watts: float  #: of the whole board


@dataclass(frozen=True, eq=False)
class Result:
    """What `run` returns. A count that the backend could not observe is None.

    Attributes
    ----------
    values : numpy.ndarray, or a tuple of them
        Decoded from the output spikes: int64, or Python integers past 64 bits. A function that
        returns a tuple gives a tuple.
    ticks : int
        How long the simulation ran. The items went in one `interval` apart.
    spikes : int or None
        How many spikes the circuit's neurons fired. Those that came in by a port are not counted.
    synaptic_ops : int or None
        How often a spike crossed a synapse. This includes the spikes that came in by a port.
    operations : int
        The number of items or steps. For one of the paper's cores, it is the number of ticks.
    raster : dict or None
        For each recorded population, booleans of shape (ticks, neurons).
    profile : tuple or None
        With ``profile=True``, the `seconds_per_tick` and `watts` that Intel's probes measured.

    Examples
    --------
    >>> from lava_binops import ReLU, run
    >>> run(ReLU(4), [3, -1])
    Result(values=array([3, 0]), ticks=3, spikes=4, synaptic_ops=10, operations=2)
    """

    values: Any
    ticks: int
    spikes: int | None
    synaptic_ops: int | None
    operations: int
    raster: dict[str, np.ndarray] | None = field(default=None, repr=False)
    profile: Profile | None = field(default=None, repr=False)
    _cost: tuple[int, int] | None = field(default=None, repr=False)  # tells whose run this was
    _sample: object = field(default=None, repr=False)  # a few of the inputs, for `fit` to replay
    _every: int = field(default=1, repr=False)  # the steps from one row of values to the next
    _walk: Any = field(default=None, repr=False)  # the rule of a RandomWalk, for the plots
