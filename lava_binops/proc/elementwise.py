"""Operators on words that all come as spikes. Each takes a new input on every tick."""

from collections.abc import Callable
from typing import ClassVar

from lava_binops.arguments import MAX_BITS, integer, width
from lava_binops.circuits import elementwise
from lava_binops.circuits.argmax import argmax
from lava_binops.netlist.signals import Word
from lava_binops.proc.operator import Operator

from lava.magma.core.process.process import LogConfig

MAX_RESCALE_BITS = 2**16  # it is the way back from products that are wider than any other input


def _format(name: str, bits: int, size: int, widest: int = MAX_BITS) -> tuple[int, int]:
    bits = integer(bits, f"{name}: bits", 1, widest)
    return bits, integer(size, f"{name}: size", 1, elementwise.MAX_SIZE)


class _Elementwise(Operator):
    _name: ClassVar[str]
    _function: ClassVar[Callable[..., Word]]
    _ports: ClassVar[tuple[str, ...]]

    def __init_subclass__(
        cls,
        function: Callable[..., Word] | None = None,
        ports: tuple[str, ...] = elementwise.BINARY,
    ) -> None:
        super().__init_subclass__()
        if function:
            cls._name, cls._function, cls._ports = cls.__name__, function, ports

    def __init__(
        self,
        bits: int = 8,
        *,
        size: int = 1,
        out_bits: int | None = None,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        cls = type(self)
        bits, size = _format(cls._name, bits, size)
        out_bits = (
            None
            if out_bits is None
            else integer(out_bits, f"{cls._name}: out_bits", 1, 2 * MAX_BITS)
        )
        super().__init__(
            elementwise.build(cls._name, cls._function, cls._ports, bits, size, out_bits),
            name=name,
            log_config=log_config,
        )


class Adder(_Elementwise, function=elementwise.add):
    """Adds the words of `s_in1` and `s_in2`.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        ``bits + 1`` by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Adder, run
    >>> run(Adder(8), [127, -5], [127, 2]).values
    array([254,  -3])
    """


class Subtractor(_Elementwise, function=elementwise.subtract):
    """Subtracts the words of `s_in2` from those of `s_in1`.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        ``bits + 1`` by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Subtractor, run
    >>> run(Subtractor(8), [127, -5], [-128, 2]).values
    array([255,  -7])
    """


class Product(_Elementwise, function=elementwise.multiply):
    """Multiplies the words of `s_in1` and `s_in2`.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        ``2 * bits`` by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Product, run
    >>> run(Product(8), [-128, -5], [-128, 2]).values
    array([16384,   -10])
    """


class Compare(_Elementwise, function=elementwise.compare):
    """Gives -1, 0 or 1 where the word of `s_in1` is below, equal to or above that of `s_in2`.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        2 by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Compare, run
    >>> run(Compare(8), [-5, 2, 3], [2, 2, 2]).values
    array([-1,  0,  1])
    """


class Maximum(_Elementwise, function=elementwise.maximum):
    """Gives the larger of the words of `s_in1` and `s_in2`.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        `bits` by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Maximum, run
    >>> run(Maximum(8), [-5, 7], [2, -128]).values
    array([2, 7])
    """


class Minimum(_Elementwise, function=elementwise.minimum):
    """Gives the smaller of the words of `s_in1` and `s_in2`.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        `bits` by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Minimum, run
    >>> run(Minimum(8), [-5, 7], [2, -128]).values
    array([  -5, -128])
    """


class Negate(_Elementwise, function=elementwise.negate, ports=elementwise.UNARY):
    """Gives ``-x``.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        ``bits + 1`` by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Negate, run
    >>> run(Negate(8), [5, -128]).values
    array([ -5, 128])
    """


class ReLU(_Elementwise, function=elementwise.relu, ports=elementwise.UNARY):
    """Gives ``max(x, 0)``.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    out_bits : int, optional
        `bits` by default; less wraps.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import ReLU, run
    >>> run(ReLU(8), [5, -128]).values
    array([5, 0])
    """


class Rescale(Operator):
    """Gives ``(x + half) >> shift``, saturated to `out_bits`: a division that rounds half up.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words on a port.
    shift : int
        The binary places to drop.
    out_bits : int
        The width of an output word.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import Rescale, run
    >>> run(Rescale(12, shift=2, out_bits=8), [6, -6, 2000]).values
    array([  2,  -1, 127])
    """

    def __init__(
        self,
        bits: int,
        *,
        shift: int = 0,
        out_bits: int,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        shift, out_bits = integer(shift, "Rescale: shift", 0), width(out_bits, "Rescale: out_bits")
        bits, size = _format("Rescale", bits, size, MAX_RESCALE_BITS)
        super().__init__(
            elementwise.rescale(bits, size, shift, out_bits), name=name, log_config=log_config
        )
        self._set_constants(shift=shift)


class WordDelay(Operator):
    """Repeats its input later, to align the branches that meet at a two-operand operator.

    Parameters
    ----------
    ticks : int
        The latency, 1 or more.
    bits, size : int
        The width of a word, and the words on a port.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import WordDelay, run
    >>> delay = WordDelay(100)
    >>> delay.latency, run(delay, [5, -3]).values
    (100, array([ 5, -3]))
    """

    def __init__(
        self,
        ticks: int,
        bits: int = 8,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        ticks = integer(ticks, "WordDelay: ticks", 1)
        super().__init__(
            elementwise.delay(ticks, *_format("WordDelay", bits, size)),
            name=name,
            log_config=log_config,
        )


class ArgMax(Operator):
    """Gives one word: the index of the first largest of its input words.

    Parameters
    ----------
    bits, size : int
        The width of an input word, and the words to choose among.
    name, log_config : optional
        As for any Lava Process.

    Examples
    --------
    >>> from lava_binops import ArgMax, run
    >>> run(ArgMax(8, size=3), [[-4, 9, 9], [0, -1, -2]]).values
    array([1, 0])
    """

    def __init__(
        self,
        bits: int = 8,
        *,
        size: int = 1,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(argmax(*_format("ArgMax", bits, size)), name=name, log_config=log_config)
