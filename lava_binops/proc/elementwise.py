"""Operators whose operands all arrive as spikes. Each takes a new input on every tick."""

from collections.abc import Callable
from typing import ClassVar

from lava_binops.arguments import MAX_BITS, integer, width
from lava_binops.circuits import elementwise
from lava_binops.circuits.argmax import argmax
from lava_binops.errors import warn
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
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default, ``bits + 1``, cannot overflow. With fewer bits, a
        result that does not fit wraps around.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default, ``bits + 1``, cannot overflow. With fewer bits, a
        result that does not fit wraps around.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default, ``2 * bits``, cannot overflow. With fewer bits, a
        result that does not fit wraps around.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default of 2 holds all three answers. With 1, the answer 1
        wraps around to -1.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default, `bits`, cannot overflow. With fewer bits, a result
        that does not fit wraps around.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default, `bits`, cannot overflow. With fewer bits, a result
        that does not fit wraps around.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import Minimum, run
    >>> run(Minimum(8), [-5, 7], [2, -128]).values
    array([  -5, -128])
    """


class Negate(_Elementwise, function=elementwise.negate, ports=elementwise.UNARY):
    """Changes the sign of each word.

    Parameters
    ----------
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default, ``bits + 1``, cannot overflow. With fewer bits, a
        result that does not fit wraps around.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import Negate, run
    >>> run(Negate(8), [5, -128]).values
    array([ -5, 128])
    """


class ReLU(_Elementwise, function=elementwise.relu, ports=elementwise.UNARY):
    """Replaces each negative word with 0, and passes the others on.

    Parameters
    ----------
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    out_bits : int, optional
        The width of each result. The default, `bits`, cannot overflow. With fewer bits, a result
        that does not fit wraps around.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import ReLU, run
    >>> run(ReLU(8), [5, -128]).values
    array([5, 0])
    """


class Rescale(Operator):
    """Divides each word by ``2**shift``, and changes its width to `out_bits`.

    Use it to bring a wide product back to the width that the next operator takes. The quotient is
    rounded to the nearest integer, and halves go up. One that does not fit is *saturated*: it
    becomes the least or the greatest value that `out_bits` bits can hold.

    Parameters
    ----------
    bits : int
        The width of each input word.
    size : int
        The number of words on each port. They are all handled at once.
    shift : int
        The number of low bits to round away. With 0, only the width changes.
    out_bits : int
        The width of each result.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    """Repeats its input some ticks later.

    The operands of an operator must arrive on the same tick. Put this in the branch that is early.

    Parameters
    ----------
    ticks : int
        The length of the delay, 1 or more. This is the operator's `latency`.
    bits : int
        The width of each word.
    size : int
        The number of words on each port.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
    """Gives the index of the largest of its input words. In a tie, the lowest index wins.

    Parameters
    ----------
    bits : int
        The width of each input word.
    size : int
        The number of words to choose among. With 1 there is no choice, so that gives a warning.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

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
        bits, size = _format("ArgMax", bits, size)
        if size == 1:
            warn(
                "ArgMax: size is 1, so it has one word to choose from and always gives 0. Pass the "
                "number of words to compare, as in ArgMax(8, size=3).",
                UserWarning,
            )
        super().__init__(argmax(bits, size), name=name, log_config=log_config)
