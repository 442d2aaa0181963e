"""A NumPy function as a Process."""

from collections.abc import Callable, Collection
from typing import Any

from lava_binops.arguments import integer
from lava_binops.circuits.elementwise import MAX_SIZE
from lava_binops.compiler import compile_function
from lava_binops.compiler.report import Report, ReportRow
from lava_binops.compiler.trace import Source
from lava_binops.compiler.types import Range
from lava_binops.netlist.circuit import Circuit
from lava_binops.proc.operator import Operator

from lava.magma.core.process.process import LogConfig


class Function(Operator):
    """An operator that was compiled from a function, and can say where its neurons went."""

    def __init__(
        self,
        circuit: Circuit,
        report: Report,
        source: Source | None = None,
        minds_booleans: Callable[[Collection[str]], bool] | None = None,
        *,
        name: str | None = None,
        log_config: LogConfig | None = None,
    ) -> None:
        super().__init__(circuit, name=name, log_config=log_config)
        self._report = [(*row, row.lanes) for row in report]
        self._source, self._minds_booleans = source, minds_booleans

    def __getstate__(self) -> dict[str, Any]:
        """A lambda cannot be pickled."""
        return super().__getstate__() | {"_source": None, "_minds_booleans": None}

    def report(self) -> Report:
        """List each operation with its source line, range, ticks, neurons and synapses.

        The result prints as a table. It is also a tuple of rows with those fields. An operation
        with no neurons is only wiring, or shares its carries with the operation that reads it.
        If the function repeats an operation, as a loop does, each line of source has one row.
        A row's attribute `lanes` says how many copies a folded layer has in the membrane design.
        """
        return Report(ReportRow.of(*row) for row in self._report)


def synthesize(
    function: Callable[..., Any],
    *inputs: Range,
    design: str = "parallel",
    fold: bool = False,
    interval: int | None = None,
    copies: int | None = None,
    overflow: str = "widen",
    check: bool = True,
    name: str | None = None,
    log_config: LogConfig | None = None,
) -> Function:
    """Turn an integer NumPy function into one exact spiking circuit.

    By default the circuit gives what NumPy would if its integers were unbounded. Nothing
    overflows, because every width comes from a proven range. The function is traced on stand-ins
    for its arguments, so it cannot branch on their values.

    Parameters
    ----------
    function : callable
        It takes arrays, and returns one or a tuple of them.
    *inputs : Int, UInt, Bool or Range
        The type of each argument.
    design : {"parallel", "serial", "compact", "membrane"}
        How products with constants are built: in the fewest ticks, with few neurons, with the
        fewest synapses, or, where a sum is scaled down to a few bits, for the least energy.
    fold : bool
        Let one set of neurons serve every position of a convolution or a pool, one after another.
    interval : int, optional
        With `fold` and the membrane design, fold no further than lets an input come every so many
        ticks. A shorter interval takes more chip cores. By default the compiler chooses.
    copies : int, optional
        Make this many independent instances. Inputs and results gain an axis of that length.
    overflow : {"widen", "wrap"}
        With "widen", integers have no limit. With "wrap", each result wraps to the dtype that
        NumPy 2 gives it. An `Int` or a `UInt` of 8, 16, 32 or 64 bits then has that dtype, and
        any other range is int64.
    check : bool
        Call the function again on a few plain inputs, and give a `MismatchWarning` if the circuit
        would differ from it.
    name : str, optional
        The name of the Process. By default it is the function's.
    log_config : LogConfig, optional
        As for any Lava Process.

    Returns
    -------
    Operator
        One argument is the port `s_in`, and several are `s_in1`, `s_in2` and so on. One result is
        `s_out`, and a tuple is `s_out1`, `s_out2` and so on. Its ``report()`` lists the cost of
        each operation.

    Examples
    --------
    >>> import numpy as np
    >>> from lava_binops import Int, ops, run, synthesize
    >>> def length(v):
    ...     return ops.isqrt(np.sum(v * v))
    >>> process = synthesize(length, Int(8, shape=2))
    >>> run(process, [[3, 4], [-128, 127]]).values
    array([  5, 180])
    >>> [row.operation for row in process.report()]
    ['0_multiply', '1_sum', '2_isqrt', 'output']
    """
    own = getattr(function, "__name__", "")
    compiled = compile_function(
        function,
        inputs,
        design=design,
        fold=fold,
        interval=interval,
        copies=count_of_copies(copies, "synthesize"),
        name=own if own.isidentifier() else "Function",
        overflow=overflow,
        check=check,
    )
    return Function(*compiled, name=name, log_config=log_config)


def count_of_copies(copies: int | None, owner: str) -> int | None:
    return None if copies is None else integer(copies, f"{owner}: copies", 1, MAX_SIZE)
