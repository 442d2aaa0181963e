"""A chain of operators as one Process."""

from itertools import pairwise

from lava_binops.bridge.ports import require_pace, require_same_format
from lava_binops.circuits.chain import chain
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.proc.elementwise import ArgMax
from lava_binops.proc.linear import MatVec
from lava_binops.proc.operator import Operator

from lava.magma.core.process.process import LogConfig


class Sequential(Operator):
    """Chains operators into one circuit, with their summed latency and their largest interval.

    Parameters
    ----------
    *operators : Operator
        Each takes the words of the one before it. Only the first may have two inputs, or none.
        They are left as they are, and can be used again.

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
            if len(after.circuit.inputs) != 1:
                raise BadValueError(
                    f"Sequential: {source} has one output, but {target} has "
                    f"{len(after.circuit.inputs)} inputs. Put it first, or connect it by hand."
                )
            [taken] = after.circuit.inputs.values()
            require_same_format(f"Sequential: {source}", before.circuit.output, target, taken)
            if not operators[0].circuit.inputs:
                first = f"Sequential: {operators[0].name} (stage 0)"
                require_pace(first, operators[0].interval, target, after.interval)
            # An element-wise stage keeps the shape that it is given, as it would in NumPy.
            if isinstance(after, (MatVec, ArgMax)) or taken.shape != after.circuit.output.shape:
                shape = after.circuit.output.shape
        circuit = chain([operator.circuit for operator in operators], shape)
        super().__init__(circuit, name=name, log_config=log_config)
