"""The integer tensors of a network, and the function that computes the last from the first."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from itertools import count, groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from lava_binops.compiler.tracing import traced
from lava_binops.errors import MismatchWarning, TooLargeError, warn
from lava_binops.networks.ends import Port
from lava_binops.networks.quantization import Quantization

MAX_ELEMENTS = 2**24

Shape = tuple[int, ...]


class Layer(NamedTuple):
    """The node of a model that some steps are put down to, in a report and in neurons' names."""

    position: int
    kind: str
    source: str

    def __str__(self) -> str:
        return f"{self.kind} at {self.source}"


_INPUT = Layer(-1, "input", "")
current_layer = ContextVar("layer", default=_INPUT)


@contextmanager
def within(layer: Layer) -> Iterator[None]:
    outer = current_layer.set(layer)
    try:
        yield
    finally:
        current_layer.reset(outer)


class Size(NamedTuple):
    """How large a product with weights is, for one input of the model."""

    weights: int = 0
    taps: int = 0  #: the values that it reads, counted at every position
    sums: int = 0

    @property
    def values(self) -> int:
        """The fewest that the compiler handles: a sum is shifted, clipped and scaled, at least."""
        return self.taps + 4 * self.sums


@dataclass(frozen=True, eq=False)
class Computation:
    """A NumPy function of earlier steps. It runs on plain arrays and on the compiler's."""

    compute: Callable[..., Any]
    inputs: tuple["Computation", ...] = ()
    size: Size = field(default_factory=Size)
    rising: bool = False  #: it treats all pixels alike, and never falls as its input rises from 0
    #: What gives the same result more cheaply in the membrane design.
    in_membrane: "Computation | None" = None
    layer: Layer = field(default_factory=current_layer.get)
    number: int = field(default_factory=count().__next__)  #: greater than those of its inputs

    def given(self, known: Mapping["Computation", Any]) -> Any:
        """Its result, from the results of some earlier steps."""
        return (
            known[self] if self in known else self.compute(*(x.given(known) for x in self.inputs))
        )


@dataclass(frozen=True, eq=False)
class Tensor:
    """Integers from `low` to `high`, which the circuit carries less a constant `offset`.

    Zero points and biases gather in the offset, so that no adder is spent on putting one in and
    taking it out again. For an activation the three are numbers. For the sums of a layer they are
    arrays that broadcast to `shape`, with an entry for each channel.
    """

    step: Computation
    shape: Shape
    low: Any
    high: Any
    offset: Any = 0
    quantization: Quantization | None = None

    def __post_init__(self) -> None:
        require_shape(self.shape)

    @classmethod
    def input(cls, shape: Shape, quantization: Quantization) -> "Tensor":
        step = Computation(lambda x: x.reshape(shape))
        return cls(step, shape, quantization.low, quantization.high, 0, quantization)

    def then(self, compute: Callable[[Any], Any], **changes: Any) -> "Tensor":
        """The tensor that `compute` makes from what this one carries."""
        return replace(self, step=Computation(compute, (self.step,)), **changes)

    def plus(self, constant: Any) -> "Tensor":
        """Add a constant, which costs no neuron."""
        low, high, offset = (part + constant for part in (self.low, self.high, self.offset))
        return replace(self, low=low, high=high, offset=offset)

    def counted_from(self, offset: Any) -> "Tensor":
        """The same integers, carried less another offset."""
        change = self.offset - offset
        return self.then(lambda x: x + change, offset=offset) if np.any(change) else self

    def labelled(self, quantization: Quantization) -> "Tensor":
        return replace(self, quantization=quantization)

    def levels(self) -> np.ndarray:
        """Every value of an activation, along a new first axis."""
        return np.arange(self.low, self.high + 1).reshape(-1, *[1] * len(self.shape))


class IntegerModel(NamedTuple):
    """A network as one integer function, without the batch axis. Several results are a tuple."""

    function: Callable[..., Any]
    inputs: list[Port]
    outputs: list[Port]
    sizes: dict[Layer, Size]  #: of the convolutions and dense layers

    @classmethod
    def between(
        cls, firsts: list[Tensor], inputs: list[Port], lasts: list[Tensor], outputs: list[Port]
    ) -> "IntegerModel":
        ends = []
        for last in lasts:
            with within(last.step.layer):
                ends.append(last.counted_from(0).step)

        def network(*arguments: Any) -> Any:
            graph = traced.graph_of(*arguments)
            membrane = graph is not None and graph.design == "membrane"
            values = {x.step: x.step.compute(own) for x, own in zip(firsts, arguments, strict=True)}
            steps = [step for step in _in_order(ends, membrane) if step not in values]
            for (_, kind, source), layer in groupby(steps, attrgetter("layer")):
                with traced.step(graph, kind, (source, 0)) if graph else nullcontext():
                    for step in layer:
                        way = (membrane and step.in_membrane) or step
                        values[step] = way.compute(*(values[own] for own in way.inputs))
            results = [
                values[end].reshape(port.shape) for end, port in zip(ends, outputs, strict=True)
            ]
            return tuple(results) if len(results) > 1 else results[0]

        sizes = {step.layer: step.size for step in _in_order(ends, False) if step.size.weights}
        return cls(network, inputs, outputs, sizes)


def mismatch(why: str) -> None:
    """Warn that the runtime may compute the present layer differently."""
    warn(
        f"The circuit may differ from the model's runtime in the {current_layer.get()}: {why}",
        MismatchWarning,
    )


def _in_order(ends: list[Computation], membrane: bool) -> list[Computation]:
    found, waiting = set(), [*ends]
    while waiting:
        if (step := waiting.pop()) not in found:
            found.add(step)
            waiting += ((membrane and step.in_membrane) or step).inputs
    return sorted(found, key=attrgetter("layer", "number"))


def require_shape(shape: Shape) -> None:
    if min(shape, default=1) < 1 or math.prod(shape) > MAX_ELEMENTS:
        raise TooLargeError(
            f"it has a tensor of shape {shape}, but a tensor must hold 1 to {MAX_ELEMENTS:,} values"
        )
