"""A chain of operators as one Process."""

from itertools import pairwise
from typing import Any

from lava_binops.bridge.checks import require_pace, require_same_format
from lava_binops.circuits.chain import chain
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.netlist.circuit import Circuit
from lava_binops.proc.elementwise import ArgMax
from lava_binops.proc.function import Function
from lava_binops.proc.linear import MatVec
from lava_binops.proc.operator import Operator

from lava.magma.core.process.process import LogConfig


class Sequential(Operator):
    """Joins a chain of operators into one circuit, in which each feeds the next.

    Its `latency` is the sum of theirs, and its `interval` is the largest of theirs.

    Parameters
    ----------
    *operators : Operator
        The stages, in order. Only the first may have several input ports, or none. The operators
        themselves are not changed, so you can use them again.
    name : str, optional
        The name that messages use for this Process.
    log_config : LogConfig, optional
        Lava's logging settings, as for any Process.

    Examples
    --------
    >>> from lava_binops import MatVec, ReLU, Sequential, run
    >>> layer = MatVec([[1, -2], [3, 4]])
    >>> run(Sequential(layer, ReLU(layer.out_bits, size=2)), [5, 6]).values
    array([ 0, 39])
    """

    def __init__(
        self, *operators: Operator, name: str | None = None, log_config: LogConfig | None = None
    ) -> None:
        if not operators:
            raise BadValueError("Sequential got no operators. Pass one or more.")
        for index, operator in enumerate(operators):
            if not isinstance(operator, Operator):
                raise BadTypeError(
                    f"Sequential: argument {index} is a {type(operator).__name__}. Pass each "
                    "operator as an argument of its own, as in Sequential(*layers)."
                )
        shape = operators[0].circuit.output.shape
        for index, (before, after) in enumerate(pairwise(operators)):
            source, target = f"{before.name} (stage {index})", f"{after.name} (stage {index + 1})"
            _require_chainable(f"Sequential: {source}", before.circuit, target, after.circuit)
            if not any(format_.strobed for format_ in operators[0].circuit.inputs.values()):
                first = f"Sequential: {operators[0].name} (stage 0)"
                require_pace(first, operators[0].interval, target, after.interval)
            # An element-wise stage keeps the shape that it is given, as it would in NumPy.
            [taken], given = after.circuit.inputs.values(), after.circuit.output.shape
            if isinstance(after, (MatVec, ArgMax, Function)) or taken.shape != given:
                shape = given
        circuit = chain([operator.circuit for operator in operators], shape)
        super().__init__(circuit, name=name, log_config=log_config)
        self._source = operators

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_source": None}  # its stages would double its size


def _require_chainable(source: str, before: Circuit, target: str, after: Circuit) -> None:
    """Refuse a stage that cannot take all that the one before it may send."""
    if len(after.inputs) != 1:
        raise BadValueError(
            f"{source} has one output, but {target} has {len(after.inputs)} inputs. Put it first, "
            "or connect it by hand."
        )
    if len(before.outputs) != 1 or not before.output.strobed:
        raise BadValueError(
            f"{source} sends several results, or plain spikes, so no stage can follow it. Put it "
            "last, or connect it in a Lava script."
        )
    [taken] = after.inputs.values()
    require_same_format(source, before.output, target, taken)
    (least, most), (low, high) = before.output.range, taken.range
    if least < low or most > high:
        raise BadValueError(
            f"{source} may send anything from {least} to {most}, but {target} takes only {low} to "
            f"{high}. Declare a wider type for it, such as Int({taken.bits}), or use np.clip first."
        )
