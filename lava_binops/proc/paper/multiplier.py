"""The six cores of the paper's multiplier, each a Process that works alone.

Cores exchange plain spikes, with no strobe. `run` takes and gives those as (ticks, lines)
arrays of 0 and 1. Where a core has `rows`, the rows' lines lie one after another on its ports.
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
    """Two TRANSFER neurons: a spike on `s_in` fires ON, line 0, and later OFF, line 1.

    Parameters
    ----------
    duration : int
        Ticks from ON to OFF.
    name, log_config : optional
        As for any Lava Process.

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
    """A ring of TRANSFER neurons. `s_in` takes an `OnOffCore`'s two lines.

    Parameters
    ----------
    period : int
        Neurons in the ring, and ticks in a cycle.
    name, log_config : optional
        As for any Lava Process.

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
    """COUNTERs that each fire once for every partial product in their column.

    `s_in` takes words with a strobe. The bursts begin two ticks later.

    Parameters
    ----------
    weights : int, array_like of int, or SciPy sparse matrix
        The multiplicand, or a matrix of them.
    bits : int
        The width of an input word: the paper's M.
    out_bits : int, optional
        The COUNTERs of a row: the paper's N, by default ``2 * bits``.
    bias : int or array_like of int, optional
        Added by the strobe.
    name, log_config : optional
        As for any Lava Process.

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
    """Groups of GATING neurons: group j repeats `s_in` or `s_resum` while the clock is at j.

    Parameters
    ----------
    bits : int
        Lines in a group.
    groups : int, optional
        By default `bits`.
    period : int, optional
        The lines of `s_clock`, no fewer than the groups, which is the default.
    rows : int
        Matrix rows.
    name, log_config : optional
        As for any Lava Process.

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
    """Adds a multiplexer's groups in pairs, a then b a tick later, and carries once.

    COUNTER k of a pair fires ``a[k] - b[k] + b[k - 1]`` times. That is the sum where b has no
    spike that a lacks, as is so for any two ticks of a COUNTER's burst.

    Parameters
    ----------
    bits : int
        Lines in a group.
    pairs : int, optional
        By default half of `bits`, rounded up.
    rows : int
        Matrix rows.
    name, log_config : optional
        As for any Lava Process.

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
    """COUNTERs that total bit k of all carry/add pairs, delayed so that they arrive together.

    Pair p is due ``2 * p`` ticks after pair 0. The bursts begin ``period - 3`` ticks after pair
    0, which closes the loop in one cycle. A pair that would be too late joins the next cycle.

    Parameters
    ----------
    bits : int
        Lines in a pair.
    pairs : int, optional
        By default half of `bits`, rounded up.
    period : int, optional
        The clock's. By default ``2 * pairs + 3``, the shortest at which no pair is late.
    rows : int
        Matrix rows.
    name, log_config : optional
        As for any Lava Process.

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
