"""What a Process should compute, as traced functions that follow one another."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lava_binops import ops, proc
from lava_binops.bridge.process import CircuitProcess
from lava_binops.bridge.variables import ConstantVar
from lava_binops.compiler.function import trace_function
from lava_binops.compiler.graph import Graph, Node
from lava_binops.compiler.operations.base import listed
from lava_binops.compiler.passes import needed
from lava_binops.compiler.trace import CLOCK, Registers, Source, Trace
from lava_binops.compiler.types import Noise, Range
from lava_binops.errors import BadValueError
from lava_binops.proofs.clock import Clock
from lava_binops.words import Format

Value = TypeVar("Value")

#: Each built-in operator's function, which takes its inputs and then the constants named here.
_OPERATORS: dict[type, tuple[Callable[..., Any], tuple[str, ...]]] = {
    proc.Adder: (np.add, ()),
    proc.Subtractor: (np.subtract, ()),
    proc.Product: (np.multiply, ()),
    proc.Compare: (lambda a, b: np.sign(a - b), ()),
    proc.Maximum: (np.maximum, ()),
    proc.Minimum: (np.minimum, ()),
    proc.Negate: (np.negative, ()),
    proc.ReLU: (lambda x: np.maximum(x, 0), ()),
    proc.WordDelay: (lambda x: x, ()),
    proc.Rescale: (ops.rescale, ("shift",)),
    proc.Multiplier: (np.multiply, ("multiplicand",)),
    proc.ArgMax: (np.argmax, ()),
    proc.MatVec: (lambda x, weights, bias: weights @ x + bias, ("weights", "bias")),
}


class Specification(NamedTuple):
    """A trace that takes fewer words than it is given applies to each share of them."""

    traces: list[Trace]
    registers: Registers | None = None  #: of a machine, whose one trace takes its state first

    def evaluate(
        self,
        words: Sequence[Value],
        constant: Callable[[int], Value],
        apply: Callable[[Trace, Node, int, list[Value]], Any],
    ) -> list[Value]:
        """The output words, port after port. `apply` gives the results of one row of a node."""
        for trace in self.traces:
            sizes, work = [x.size for x in trace.inputs], needed(trace.graph, trace.results)
            shares, unread = len(words) // sum(sizes), iter(words)
            ports = [[[next(unread) for _ in range(n)] for _ in range(shares)] for n in sizes]
            results: list[list[Value]] = [[] for _ in trace.results]
            for arguments in zip(*ports, strict=True):
                values = {x: constant(value) for value, x in trace.graph.constants.items()}
                for elements, own in zip(trace.inputs, arguments, strict=True):
                    values.update(zip(elements.ravel().tolist(), own, strict=True))
                for node, rows in work:
                    for row in rows.tolist():
                        own = apply(trace, node, row, [values[x] for x in node.operands[row]])
                        values.update(zip(node.results[row].tolist(), listed(own), strict=True))
                for port, elements in zip(results, trace.results, strict=True):
                    port += [values[x] for x in elements.ravel().tolist()]
            words = [word for port in results for word in port]
        return [*words]

    def integers(self, words: Sequence[int]) -> list[int]:
        """The output words in Python's own arithmetic."""
        return self.evaluate(words, int, lambda _, node, row, x: node.operation.meaning(*x))

    def shares(self, words: int) -> int:
        """The greatest number of equal parts into which every trace divides."""
        common = 0
        for trace in self.traces:
            shares = words // sum(x.size for x in trace.inputs)
            common, words = math.gcd(common, shares), shares * sum(x.size for x in trace.results)
        return common

    def of_one_copy(self, copies: int, clock: Clock) -> "Specification | None":
        """The function of one copy's words, if it does the same to those of each other copy."""
        [trace, *later] = self.traces
        arrays = [*trace.inputs, *trace.results]
        if later or copies == 1 or any(x.size % copies for x in arrays):
            return None
        names: dict[object, int] = {}  # equal expressions get equal numbers

        def apply(_: Trace, node: Node, __: int, operands: list[tuple]) -> list[tuple]:
            clock.check()
            owners = {copy for copy, _ in operands} - {None}
            owner = min(owners, default=None) if len(owners) < 2 else copies
            name = names.setdefault((id(node), *(own for _, own in operands)), len(names))
            return [(owner, (name, column)) for column in range(node.results.shape[1])]

        words: list[tuple] = [  # each value is its copy, if any, and its name
            (copy, ("input", port, n))
            for port, x in enumerate(trace.inputs)
            for copy in range(copies)
            for n in range(x.size // copies)
        ]
        unread = iter(self.evaluate(words, lambda value: (None, value), apply))
        for x in trace.results:
            rows = [[next(unread) for _ in range(x.size // copies)] for _ in range(copies)]
            for copy, row in enumerate(rows):
                for (owner, name), (_, first) in zip(row, rows[0], strict=True):
                    if owner not in (copy, None) or name != first:
                        return None
        inputs, results = (
            [x.reshape(copies, -1)[0] for x in own] for own in (trace.inputs, trace.results)
        )
        return Specification([trace._replace(inputs=inputs, results=results)])


def specify(process: CircuitProcess, function: Callable[..., Any] | None) -> Specification:
    circuit, source = process.circuit, process._source
    if isinstance(source, Source):
        trace = source.trace(function or source.function)
        if any(isinstance(type_, Noise) for type_ in trace.types):
            raise BadValueError(
                f"prove: {process.name} draws random bits, so no function says what it gives. "
                "Prove a StateMachine that takes an input in place of each Noise."
            )
        _require_outputs(process, trace, source.copies or 1, source.registers)
        return Specification([trace], source.registers)
    if isinstance(process, proc.LinearSystem) and not function:
        return _linear_system(process)
    formats = [*circuit.inputs.values(), *circuit.outputs.values()]
    if circuit.stateful or not circuit.inputs or not all(own.strobed for own in formats):
        raise BadValueError(
            f"prove: {process.name} is not a function from words to words. Pass such an operator, "
            "or a StateMachine that this program has built."
        )
    if function:
        trace = _traced(function, [*circuit.inputs.values()])
        _require_outputs(process, trace, 1, None)
        return Specification([trace])
    if source:  # the stages of a Sequential
        return Specification([trace for stage in source for trace in specify(stage, None).traces])
    return Specification([_built_in(process)])


def _built_in(process: CircuitProcess) -> Trace:
    kind = next((kind for kind in type(process).__mro__ if kind in _OPERATORS), None)
    function, names = _OPERATORS.get(kind or object, (None, ()))
    if not function or not all(isinstance(vars(process).get(n), ConstantVar) for n in names):
        raise BadValueError(
            f"prove: {process.name} does not know its own function, as it was wired by hand, "
            "loaded or copied. Pass a NumPy function that says what it should give."
        )
    bits, constants = process.circuit.output.bits, [vars(process)[n].init for n in names]

    def wrapped(*words: Any) -> Any:
        if kind is proc.Rescale:  # any greater shift gives 0 too
            return ops.rescale(words[0], min(*constants, process.s_in.format.bits + 1), bits)
        result = function(*words, *constants)
        fits = result.graph.span(result.elements).bits <= bits
        return result if fits else ops.wrap(result, bits)  # as its out_bits asks

    whole = kind in (proc.ArgMax, proc.MatVec)
    formats = process.circuit.inputs.values()
    return _traced(wrapped, [Format(x.bits, (x.size,) * whole, bounds=x.bounds) for x in formats])


def _linear_system(process: proc.LinearSystem) -> Specification:
    """Its output neurons hold its state, and their strobe is its clock."""
    state, neurons = process.circuit.output, process.circuit.output_neurons
    matrix, bias, shift, start = (
        vars(process)[name].init for name in ("matrix", "bias", "shift", "start")
    )

    def step(x: Any) -> Any:
        return ops.rescale(matrix @ x + bias, shift, state.bits), x

    bits = np.append(np.arange(len(neurons) - 1), CLOCK)
    registers = Registers(1, neurons, bits, np.ones_like(bits), np.array([start], object))
    return Specification([_traced(step, [state])], registers)


def _traced(function: Callable[..., Any], formats: Sequence[Format]) -> Trace:
    types = [Range(*own.range, own.shape) for own in formats]
    return trace_function(function, types, Graph("parallel", fold=False))[0]


def _require_outputs(
    process: CircuitProcess, trace: Trace, copies: int, registers: Registers | None
) -> None:
    given = [x.size for x in trace.results[registers.parts if registers else 0 :]]
    if given != (sizes := [own.size // copies for own in process.circuit.outputs.values()]):
        raise BadValueError(
            f"prove: the function's results have {given} values, but the output ports of "
            f"{process.name} have {sizes}. Return one array for each port, in its shape."
        )
