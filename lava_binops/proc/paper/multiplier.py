"""The six cores of the paper's multiplier, each a Process that works alone.

A core here is a part of the paper's circuit, and not a core of the chip. These cores exchange plain
spikes, with no strobe. `run` takes and gives those as arrays of 0 and 1, of shape (ticks, lines).
If a core serves several `rows` of a matrix, each port has the first row's lines, then the second's.
"""

from typing import Any

from numpy.typing import ArrayLike

from lava_binops.arguments import integer, width
from lava_binops.bridge.process import Core
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.paper import cores
from lava_binops.netlist.circuit import MAX_NEURONS
from lava_binops.proc.linear import as_given
from lava_binops.words import Format

from lava.magma.core.process.process import LogConfig


def counts(owner: str, **values: int) -> list[int]:
    """Check arguments that each count something."""
    return [integer(value, f"{owner}: {name}", 1, MAX_NEURONS) for name, value in values.items()]


class OnOffCore(Core):
    """The core of the paper's multiplier that starts and stops its clock.

    It has two TRANSFER neurons, which repeat a spike that they receive. A spike on `s_in` fires
    the ON neuron, on line 0, and later the OFF neuron, on line 1.

    Parameters
    ----------
    duration : int
        The ticks from the ON spike to the OFF spike.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import OnOffCore
    >>> run(OnOffCore(3), [[1]], steps=5).values.T
    array([[0, 1, 0, 0, 0],
           [0, 0, 0, 0, 1]])
    """

    def __init__(
        self, duration: int, *, name: str | None = None, log_config: LogConfig | None = None
    ) -> None:
        [duration] = counts("OnOffCore", duration=duration)
        super().__init__(
            cores.on_off(duration, 0, Format.spikes(1)), name=name, log_config=log_config
        )


class ClockCore(Core):
    """The core of the paper's multiplier that keeps time, by passing a spike around a ring.

    `s_in` takes the two lines of an `OnOffCore`, which start and stop it.

    Parameters
    ----------
    period : int
        The number of neurons in the ring, and so of ticks in one cycle.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import ClockCore
    >>> run(ClockCore(2), [[1, 0], [0, 0], [0, 0], [0, 1]], steps=6).values.T
    array([[0, 1, 0, 1, 0, 0],
           [0, 0, 1, 0, 0, 0]])
    """

    def __init__(
        self, period: int, *, name: str | None = None, log_config: LogConfig | None = None
    ) -> None:
        super().__init__(
            cores.clock(*counts("ClockCore", period=period)), name=name, log_config=log_config
        )


class MultiplyCore(Core):
    """The core of the paper's multiplier that counts the partial products in each binary place.

    It has a COUNTER neuron for each place. A COUNTER turns a summed input of n into a burst of n
    spikes, one on each tick. `s_in` takes words with a strobe. The bursts begin two ticks later.

    Parameters
    ----------
    weights : int, array_like of int, or SciPy sparse matrix
        The multiplicand, or a matrix of them.
    bits : int
        The width of each input word, which the paper calls M.
    out_bits : int, optional
        The number of COUNTERs for each row, which the paper calls N. The default is ``2 * bits``.
    bias : int or array_like of int, optional
        A constant that is added to each product. The strobe delivers it.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import MultiplyCore
    >>> minus_one = [[1, 1, 1]]  # two bits and the strobe
    >>> run(MultiplyCore(-1, bits=2), minus_one, steps=8).values.sum(axis=0)
    array([1, 2, 3, 4])
    """

    def __init__(
        self,
        weights: Any,
        bits: int = 8,
        *,
        out_bits: int | None = None,
        bias: ArrayLike | None = None,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        scalar = not isinstance(weights, (list, tuple)) and not getattr(weights, "ndim", 0)
        matrix = Matrix.parse([[weights]] if scalar else weights, bias, "MultiplyCore")
        bits = width(bits, "MultiplyCore: bits")
        [columns] = counts("MultiplyCore", out_bits=2 * bits if out_bits is None else out_bits)
        super().__init__(
            cores.multiply(matrix, Format.words(bits, matrix.shape[1]), columns),
            name=name,
            log_config=log_config,
        )
        self._set_constants(weights=as_given(matrix, weights), bias=matrix.bias.copy())


class MultiplexerCore(Core):
    """The core of the paper's multiplier that sends each tick of a burst to a group of its own.

    Group j repeats the spikes of `s_in` or `s_resum` when line j of `s_clock` spikes. It is made
    of GATING neurons, which fire only when two spikes arrive together.

    Parameters
    ----------
    bits : int
        The number of lines in each group.
    groups : int, optional
        The number of groups. The default is `bits`.
    period : int, optional
        The number of lines of `s_clock`. It must be at least `groups`, which is the default.
    rows : int
        The number of matrix rows that it serves.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import MultiplexerCore
    >>> s_in, s_resum, s_clock = [[1, 1], [0, 1]], [[0, 0], [0, 0]], [[1, 0], [0, 1]]
    >>> run(MultiplexerCore(2), s_in, s_resum, s_clock, steps=3).values
    array([[0, 0, 0, 0],
           [1, 1, 0, 0],
           [0, 0, 0, 1]])
    """

    def __init__(
        self,
        bits: int,
        *,
        groups: int | None = None,
        period: int | None = None,
        rows: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        groups = bits if groups is None else groups
        bits, groups, rows = counts("MultiplexerCore", bits=bits, groups=groups, rows=rows)
        period = integer(groups if period is None else period, "MultiplexerCore: period", groups)
        super().__init__(
            cores.multiplexer(bits, groups, period, rows), name=name, log_config=log_config
        )


class CarryAddCore(Core):
    """The core of the paper's multiplier that adds the multiplexer's groups in pairs.

    Group a of a pair arrives first, and group b one tick later. COUNTER k of the pair then fires
    ``a[k] - b[k] + b[k - 1]`` times, which moves each carry up by one place. This equals a + b if
    b has no spike that a lacks. That holds for any two ticks of a COUNTER's burst.

    Parameters
    ----------
    bits : int
        The number of lines in each group.
    pairs : int, optional
        The number of pairs. The default is half of `bits`, rounded up.
    rows : int
        The number of matrix rows that it serves.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import CarryAddCore
    >>> three_then_one = [[1, 1, 0, 0], [0, 0, 1, 0]]
    >>> run(CarryAddCore(2), three_then_one, steps=5).values.sum(axis=0)  # 0 ones, 2 twos
    array([0, 2])
    """

    def __init__(
        self,
        bits: int,
        *,
        pairs: int | None = None,
        rows: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(
            cores.carry_add(*_pair_counts("CarryAddCore", bits, pairs, rows)),
            name=name,
            log_config=log_config,
        )


class ResumCore(Core):
    """The core of the paper's multiplier that adds up all pairs of a `CarryAddCore` again.

    COUNTER k totals line k of every pair. Pair p is due ``2 * p`` ticks after pair 0, and the
    synapses' delays make them arrive together. The bursts begin ``period - 3`` ticks after pair 0,
    just in time for the clock's next cycle. A pair that would be too late waits one more cycle.

    Parameters
    ----------
    bits : int
        The number of lines that each pair sends.
    pairs : int, optional
        The number of pairs. The default is half of `bits`, rounded up.
    period : int, optional
        The clock's period. The default is ``2 * pairs + 3``, the shortest at which no pair is late.
    rows : int
        The number of matrix rows that it serves.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import run
    >>> from lava_binops.proc import ResumCore
    >>> run(ResumCore(1, pairs=2), [[1, 0], [0, 0], [0, 1]], steps=7).values.T
    array([[0, 0, 0, 0, 1, 1, 0]])
    """

    def __init__(
        self,
        bits: int,
        *,
        pairs: int | None = None,
        period: int | None = None,
        rows: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        bits, pairs, rows = _pair_counts("ResumCore", bits, pairs, rows)
        period = 2 * pairs + 3 if period is None else period
        period = integer(period, "ResumCore: period", max(2 * pairs, cores.LOOP), MAX_NEURONS)
        super().__init__(cores.resum(bits, pairs, period, rows), name=name, log_config=log_config)


def _pair_counts(owner: str, bits: int, pairs: int | None, rows: int) -> tuple[int, int, int]:
    bits, rows = counts(owner, bits=bits, rows=rows)
    [pairs] = counts(owner, pairs=(bits + 1) // 2 if pairs is None else pairs)
    return bits, pairs, rows
