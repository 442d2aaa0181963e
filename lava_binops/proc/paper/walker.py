"""The neurons and cores of the paper's random walker, each a Process that works alone.

A core here is a part of the paper's circuit, and not a core of the chip. With `size` walkers, each
port has the first walker's lines, then the second's, and so on.
"""

from lava_binops.bridge.process import Core
from lava_binops.circuits.paper import walker
from lava_binops.proc.paper.multiplier import counts
from lava_binops.proc.walk import resolve_seed

from lava.magma.core.process.process import LogConfig


class ConstantNeuron(Core):
    """The paper's CONSTANT neuron, which tells a walker when to step.

    It fires at tick 1, and then every `period` ticks.

    Parameters
    ----------
    period : int
        The ticks from one spike to the next.
    size : int
        The number of neurons.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    """The paper's RANDOM neuron, which picks the direction of a walker's step.

    From tick 1 on, it fires on each tick with a probability of one half. Lava's stock neurons have
    no noise, so a shift register of neurons makes the random bits.

    Parameters
    ----------
    size : int
        The number of neurons. Each has random bits of its own.
    seed : int, optional
        Fixes the random bits. By default a seed is drawn, and kept as the attribute `seed`.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    """The core of the paper's walker that makes each step, as the bits of +1 or -1.

    A spike on `s_constant` gives -1 if `s_random` spikes on the same tick, and else +1. It is made
    of GATING neurons, which fire only when two spikes arrive together.

    Parameters
    ----------
    bits : int
        The width of a position.
    size : int
        The number of walkers.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    """The core of the paper's walker that holds the position, with one neuron for each bit.

    Its input ports are `s_start`, `s_perturbation` and `s_carry`. They drive TRANSFER neurons,
    which fire whenever their summed input is 1 or more. Neuron k gets
    ``start[k] + perturbation[k] + location[k] - carry[k] + carry[k - 1]``. In a loop with a
    `CarryCore`, it shows the new position `bits` ticks after a step arrives.

    Parameters
    ----------
    bits : int
        The width of a position.
    size : int
        The number of walkers.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    """The core of the paper's walker that holds the carries while a step is being added.

    Its input ports are `s_start`, `s_perturbation` and `s_location`. Its neurons get the same sums
    as those of a `LocationCore`, but they are GATING neurons, which fire at 2 or more.

    Parameters
    ----------
    bits : int
        The width of a position.
    size : int
        The number of walkers.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
