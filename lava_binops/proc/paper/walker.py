"""The neurons and cores of the paper's random walker, each a Process that works alone.

With `size` walkers, the walkers' lines lie one after another on each port.
"""

from lava_binops.bridge.process import Core
from lava_binops.circuits.paper import walker
from lava_binops.proc.paper.multiplier import counts
from lava_binops.proc.walk import resolve_seed

from lava.magma.core.process.process import LogConfig


class ConstantNeuron(Core):
    """The CONSTANT neuron: it fires at tick 1, and then every `period` ticks.

    Parameters
    ----------
    period, size : int
        Ticks between spikes, and the number of neurons.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import ConstantNeuron
    >>> run(ConstantNeuron(3), steps=8).values.T
    array([[0, 1, 0, 0, 1, 0, 0, 1]])
    """

    def __init__(
        self,
        period: int,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(
            walker.constant(*counts("ConstantNeuron", period=period, size=size)),
            name=name,
            log_config=log_config,
        )


class RandomNeuron(Core):
    """The RANDOM neuron: from tick 1 on it fires with a chance of one half, by a shift register.

    Parameters
    ----------
    size : int
        The number of neurons, each with its own stream.
    seed : int, optional
        By default one is drawn, and kept as `seed`.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import RandomNeuron
    >>> float(run(RandomNeuron(size=100, seed=1), steps=1000).values.mean().round(2))
    0.5
    """

    def __init__(
        self,
        *,
        size: int = 1,
        seed: int | None = None,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        self.seed = resolve_seed(seed, "RandomNeuron")
        super().__init__(
            walker.random(self.seed, *counts("RandomNeuron", size=size)),
            name=name,
            log_config=log_config,
        )


class PerturbationCore(Core):
    """GATING neurons that answer `s_constant` with -1 if `s_random` spikes too, and else +1.

    Parameters
    ----------
    bits, size : int
        The width of a position, and the number of walkers.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import PerturbationCore
    >>> run(PerturbationCore(3), [[1], [1], [0]], [[0], [1], [1]], steps=4).values[1:]
    array([[1, 0, 0],
           [1, 1, 1],
           [0, 0, 0]])
    """

    def __init__(
        self,
        bits: int,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(
            walker.perturbation(*counts("PerturbationCore", bits=bits, size=size)),
            name=name,
            log_config=log_config,
        )


class LocationCore(Core):
    """TRANSFER neurons that hold the position. Inputs: `s_start`, `s_perturbation`, `s_carry`.

    Neuron k gets ``start[k] + perturbation[k] + location[k] - carry[k] + carry[k - 1]``. With
    a `CarryCore` in the loop, it shows the new position `bits` ticks after a step arrives.

    Parameters
    ----------
    bits, size : int
        The width of a position, and the number of walkers.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import LocationCore
    >>> run(LocationCore(2), [[0, 1]], [[0, 0]], [[0, 0]], steps=3).values
    array([[0, 0],
           [0, 1],
           [0, 1]])
    """

    def __init__(
        self,
        bits: int,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(
            walker.location(*counts("LocationCore", bits=bits, size=size)),
            name=name,
            log_config=log_config,
        )


class CarryCore(Core):
    """GATING neurons with the same sum as a `LocationCore`, which hold its carries.

    Inputs: `s_start`, `s_perturbation`, `s_location`.

    Parameters
    ----------
    bits, size : int
        The width of a position, and the number of walkers.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import CarryCore
    >>> run(CarryCore(2), [[0, 0]], [[1, 1]], [[1, 0]], steps=2).values
    array([[0, 0],
           [1, 0]])
    """

    def __init__(
        self,
        bits: int,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(
            walker.carry(*counts("CarryCore", bits=bits, size=size)),
            name=name,
            log_config=log_config,
        )
