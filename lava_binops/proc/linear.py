"""Products with constants, and the linear system."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lava_binops.arguments import choice, integer, integers, width
from lava_binops.circuits import linear
from lava_binops.circuits.matrix import Matrix
from lava_binops.errors import BadValueError
from lava_binops.netlist.circuit import Circuit
from lava_binops.proc.operator import Operator
from lava_binops.words import Format, require_fit

from lava.magma.core.process.process import LogConfig


def as_given(matrix: Matrix, given: Any) -> Any:
    """A checked matrix as an array, or as a CSR matrix if it was given sparse and fits one."""
    where = matrix.row_of, matrix.column_of
    if sparse.issparse(given) and matrix.weights.dtype != object:
        return sparse.csr_matrix((matrix.weights, where), matrix.shape)
    dense = np.zeros(matrix.shape, matrix.weights.dtype)
    dense[where] = matrix.weights
    return dense


def _product(
    name: str, matrix: Matrix, shape: tuple[int, ...], bits: int, out_bits: int | None, design: str
) -> Circuit:
    source = Format(width(bits, f"{name}: bits"), shape)
    out_bits = None if out_bits is None else integer(out_bits, f"{name}: out_bits", 1)
    design = choice(design, f"{name}: design", linear.DESIGNS)
    return linear.product(name, matrix, source, out_bits, design)


class Multiplier(Operator):
    """Multiplies a word by a constant that is held in the synapses.

    Parameters
    ----------
    multiplicand : int
        The constant. It may be as large as you like.
    bits : int
        The width of the input word.
    out_bits : int, optional
        The width of the product. The default is the narrowest that cannot overflow. With fewer
        bits, a product that does not fit wraps around.
    design : {"serial", "parallel", "compact", "membrane", "paper"}
        How the circuit is built, as for `MatVec`. All give the same results.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import Multiplier, run
    >>> run(Multiplier(-7, bits=8), [13, -128]).values
    array([-91, 896])
    """

    def __init__(
        self,
        multiplicand: int,
        bits: int = 8,
        *,
        out_bits: int | None = None,
        design: str = "serial",
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        constant = integer(multiplicand, "Multiplier: multiplicand")
        matrix = Matrix.parse([[constant]], None, "Multiplier")
        super().__init__(
            _product("Multiplier", matrix, (), bits, out_bits, design),
            name=name,
            log_config=log_config,
        )
        self._set_constants(multiplicand=constant)


class MatVec(Operator):
    """Computes ``weights @ x + bias``, with the weights held in the synapses.

    Parameters
    ----------
    weights : array_like of int, or SciPy sparse matrix
        The matrix, of shape (outputs, inputs). Its entries may be as large as you like, and its
        zeros need no synapses. Read it back with ``weights.get()``.
    bits : int
        The width of each input word.
    bias : int or array_like of int, optional
        Added to the product. Pass one integer for all outputs, or one for each.
    out_bits : int, optional
        The width of each result. The default is the narrowest that cannot overflow. With fewer
        bits, a result that does not fit wraps around.
    design : {"serial", "parallel", "compact", "membrane", "paper"}
        How the circuit is built. All give the same results. "serial" needs few neurons, and
        "parallel" the fewest ticks. "compact" needs the fewest synapses for a large matrix, but
        many ticks. "membrane" adds up each row in a neuron's voltage, and gains most where the
        result is narrow. "paper" is the circuit of Iaroshenko and Sornborger.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import MatVec, run
    >>> run(MatVec([[1, -2], [30, 4]], bias=[100, 0]), [[5, 6], [-128, 127]]).values
    array([[   93,   174],
           [ -282, -3332]])
    """

    def __init__(
        self,
        weights: Any,
        bits: int = 8,
        *,
        bias: ArrayLike | None = None,
        out_bits: int | None = None,
        design: str = "serial",
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        matrix = Matrix.parse(weights, bias, "MatVec")
        super().__init__(
            _product("MatVec", matrix, matrix.shape[1:], bits, out_bits, design),
            name=name,
            log_config=log_config,
        )
        self._set_constants(weights=as_given(matrix, weights), bias=matrix.bias.copy())


class LinearSystem(Operator):
    """Iterates ``x <- rescale(matrix @ x + bias)`` in spikes, with no host in the loop.

    Use it to step a linear differential equation forward in time. It has no input port. It sends
    `start` at tick `latency`, and then the next state every `interval` ticks. Each step ends as
    `Rescale` does: it divides by ``2**shift``, rounds, and saturates the result to `bits` bits.

    Parameters
    ----------
    matrix : array_like of int, or SciPy sparse matrix
        A square matrix: the real one times ``2**shift``, rounded. `quantize` can make it for you.
    start : array_like of int
        The first state.
    bits : int
        The width of each word of the state.
    shift : int
        The number of bits after the binary point in `matrix` and `bias`.
    bias : int or array_like of int, optional
        Added to the product on every step, before the division.
    design : {"parallel", "serial", "compact", "membrane", "paper"}
        How the matrix product is built, as for `MatVec`.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import LinearSystem, run
    >>> run(LinearSystem([[3, 1], [1, 3]], [64, 0], bits=8, shift=2), steps=2).values
    array([[64,  0],
           [48, 16],
           [40, 24]])
    """

    def __init__(
        self,
        matrix: Any,
        start: ArrayLike,
        bits: int,
        *,
        shift: int,
        bias: ArrayLike | None = None,
        design: str = "parallel",
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        parsed = Matrix.parse(matrix, bias, "LinearSystem", "matrix")
        state = integers(start, "LinearSystem: start")
        if parsed.shape != state.shape * 2:
            raise BadValueError(
                f"LinearSystem: matrix has shape {parsed.shape} and start has shape {state.shape}. "
                "Pass a square matrix, and a start value for each of its rows."
            )
        bits, shift = width(bits, "LinearSystem: bits"), integer(shift, "LinearSystem: shift", 0)
        require_fit(state, bits, "LinearSystem: start")
        design = choice(design, "LinearSystem: design", linear.DESIGNS)
        super().__init__(
            linear.system(parsed, state, bits, shift, design), name=name, log_config=log_config
        )
        self._set_constants(
            matrix=as_given(parsed, matrix),
            start=state.copy(),
            bias=parsed.bias.copy(),
            shift=shift,
        )
