"""The state of a machine: one array, or a tuple, a namedtuple or a dict of them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lava_binops.arguments import integers, show
from lava_binops.compiler.graph import Graph
from lava_binops.compiler.guards import stays_within
from lava_binops.compiler.tracing.traced import traced
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.words import require_within


class DeclaredState:
    def __init__(self, declared: Any) -> None:
        self._declared = declared
        self.several = isinstance(declared, (tuple, list, Mapping))
        self._keys = (
            [*declared] if isinstance(declared, Mapping) else getattr(declared, "_fields", None)
        )
        self.types = self._parts(declared) if self.several else [declared]

    def packed(self, parts: Sequence[Any]) -> Any:
        """The parts, as the step takes them."""
        if isinstance(self._declared, Mapping):
            return dict(zip(self._declared, parts, strict=True))
        if self._keys:
            return self._declared._make(parts)
        return tuple(parts) if self.several else parts[0]

    def unpacked(self, state: Any) -> list[Any]:
        """The parts of a next state."""
        if not self.several:
            return [state]
        if len(parts := self._parts(state)) != len(self.types):
            kind = (
                f"a dict with the keys {self._keys}"
                if isinstance(self._declared, Mapping)
                else "a tuple of as many"
            )
            raise BadTypeError(
                f"the state has {len(self.types)} parts. Return the next one as {kind}."
            )
        return parts

    def updates(self, graph: Graph, parts: Sequence[Any]) -> list[np.ndarray]:
        """The elements of each part of a next state, which must be of the declared type."""
        updates = [traced(graph, part).elements.copy() for part in parts]
        for number, (elements, type_) in enumerate(zip(updates, self.types, strict=True)):
            what = (
                f"part {self._label(number)} of the next state"
                if self.several
                else "the next state"
            )
            if elements.shape != type_.shape:
                raise BadValueError(
                    f"{what} has shape {elements.shape}, but was declared as {type_.shape}."
                )
            if not stays_within(graph, elements, type_.low, type_.high):
                low, high = graph.span(elements).ends
                dtypes = " If you count on a dtype to wrap, pass overflow='wrap'." * (
                    not graph.wraps
                )
                raise BadValueError(
                    f"{what} may be anything from {show(low)} to {show(high)}, but its declared "
                    f"range is {show(type_.low)} to {show(type_.high)}. Hold it in that range with "
                    f"np.clip, or let it wrap around with ops.wrap.{dtypes}"
                )
        return updates

    def starts(self, start: Any, owner: str, copies: int | None) -> list[np.ndarray]:
        """Each part of the first state, with a row for each copy, or one row that all share."""
        apart = self.several and isinstance(start, (tuple, list, Mapping))
        parts = self._parts(start) if apart else [start] * len(self.types)
        if len(parts) != len(self.types):
            each = (
                f"a dict with the keys {self._keys}" if self._keys else "a tuple with one for each"
            )
            raise BadValueError(
                f"{owner}: start has {len(start)} parts, but the state has {len(self.types)}. Pass "
                f"one value for all of them, or {each}."
            )
        starts = []
        for number, (part, type_) in enumerate(zip(parts, self.types, strict=True)):
            name = f"{owner}: start[{self._label(number)}]" if self.several else f"{owner}: start"
            values = integers(part, name)
            require_within(values, (type_.low, type_.high), name)
            rows = copies if copies and values.ndim > len(type_.shape) else 1
            try:
                starts.append(np.broadcast_to(values, (rows, *type_.shape)))
            except ValueError:
                each = f", or {(copies, *type_.shape)} for each copy" if copies else ""
                raise BadValueError(
                    f"{name} has shape {values.shape}. Pass one integer, or shape "
                    f"{type_.shape}{each}."
                ) from None
        return starts

    def _parts(self, whole: Any) -> list[Any]:
        """Empty if `whole` has other keys than the state."""
        if isinstance(whole, Mapping):
            keys = self._keys or ()
            return [whole[key] for key in keys] if whole.keys() == set(keys) else []
        return [*whole] if isinstance(whole, (tuple, list)) else []

    def _label(self, number: int) -> str:
        return repr(
            self._keys[number] if isinstance(self._declared, Mapping) and self._keys else number
        )
