"""Call a traced function again on plain arrays, and warn if its graph gives something else."""

import os
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from random import Random
from typing import Any

import numpy as np

from lava_binops.arguments import show
from lava_binops.compiler import passes
from lava_binops.compiler.operations.base import listed
from lava_binops.compiler.trace import Trace, argument_dtype
from lava_binops.compiler.tracing.traced import graph_of
from lava_binops.compiler.types import Range
from lava_binops.errors import MismatchWarning, warn

_SHARE, _LEAST_SECONDS = 1 / 8, 0.12  # of the build's time, and for any build
_MOST_COMPARED = 2048  # elements of each result
_POOL = 1024  # distinct random values of a large argument

Arrays = list[np.ndarray]


def check(trace: Trace, name: str, build_seconds: float, fed_back: Collection[int] = ()) -> None:
    """`fed_back` numbers the arguments that are integers here, but booleans in a plain loop."""
    deadline = time.process_time() + max(_SHARE * build_seconds, _LEAST_SECONDS)
    graph = trace.graph
    # Past 64 bits NumPy's own int64 overflows, which is no fault of the circuit.
    wide = not graph.wraps and any(span.bits > 64 for span in graph.spans.kinds)
    # NumPy 1 cannot be made to give a choice among Python's integers the dtype that NumPy 2 does.
    outdated = graph.wraps and np.__version__.startswith("1.")
    outdated &= any(step.name in ("where", "select") for step in graph.steps)
    dtypes = [argument_dtype(graph, type_) for type_ in trace.types]
    dtypes = [np.dtype(bool) if n in fed_back else own for n, own in enumerate(dtypes)]
    unlimited = [own if own.kind == "b" else np.dtype(object) for own in dtypes]
    places = [_spread(elements.size) for elements in trace.results]
    compared = [x.ravel()[own] for x, own in zip(trace.results, places, strict=True)]
    work = passes.needed(graph, compared)

    for sample in _samples(trace.types):
        for kinds in (unlimited, dtypes) if wide else (dtypes,):
            if (plain := _called(trace, sample, kinds)) is not None:
                break
        else:
            continue
        if graph_of(plain):
            warn(f"The circuit of {name} may be wrong. {_HIDDEN_STATE}", MismatchWarning)
            return
        if (values := _evaluated(trace, work, sample, deadline)) is None:
            return
        ours = [values[elements] for elements in compared]
        if difference := _difference(trace, plain, places, ours):
            repeats = _equal(plain, _called(trace, sample, kinds))
            if repeats and not fed_back and (outdated or (wide and not graph.unwrapped)):
                continue
            given = ", ".join(show(x.tolist()) for x in sample)
            warn(
                f"The circuit of {name} differs from the function itself. For the input {given}, "
                f"{difference}. {_cause(trace, fed_back) if repeats else _HIDDEN_STATE} To skip "
                "this comparison, pass check=False.",
                MismatchWarning,
            )
            return


def minds_booleans(
    function: Callable[..., Any], types: Sequence[Range], which: Collection[int]
) -> bool:
    """Whether a function gives other results if those arguments are booleans, and not 0 and 1."""
    types = [Range(0, 1, own.shape) if n in which else own for n, own in enumerate(types)]
    integers = [np.dtype(np.int64 if own.bits <= 64 else object) for own in types]
    booleans = [np.dtype(bool) if n in which else own for n, own in enumerate(integers)]
    for sample in _samples(types):
        with _plain_numpy(weak=False):
            results = [_tried(function, sample, kinds) for kinds in (integers, booleans)]
        if all(x is not None and not graph_of(x) for x in results) and not _equal(*results):
            return True
    return False


_HIDDEN_STATE = (
    "The function keeps something from one call to the next, such as an attribute or the state of "
    "np.random, and the circuit has only what the first call saw. Use a StateMachine, with a Noise "
    "for random numbers."
)


def _cause(trace: Trace, fed_back: Collection[int]) -> str:
    graph = trace.graph
    if fed_back:
        return "The step returns booleans for a state that is declared as integers. Declare a Bool."
    if graph.unwrapped:
        (name, file, line, _), dtype = graph.unwrapped
        return (
            f"The likely cause is {name}, at {os.path.basename(file)}:{line}, which NumPy wraps to "
            f"{dtype} and the circuit does not. Pass overflow='wrap' to follow NumPy's dtypes."
        )
    if any(step.name == "argsort" for step in graph.steps):
        return "The likely cause is np.argsort, which puts ties in any order. Pass kind='stable'."
    return (
        "The likely cause is that the function looks at a dtype or a type, which a traced array "
        "does not share with a plain one. If it relies on dtypes, pass overflow='wrap'."
    )


def _samples(types: Sequence[Range]) -> Iterator[Arrays]:
    """Random values, the ends of the ranges, a mixture of ends, and values near zero."""
    rng = Random(0)
    draws: list[Callable[[int, int], int]] = [
        rng.randint,
        lambda low, _: low,
        lambda _, high: high,
        lambda low, high: rng.choice([low, high, rng.randint(low, high)]),
        lambda low, high: min(max(rng.randint(-2, 3), low), high),
        lambda low, high: min(max(rng.randint(low, high) >> rng.randrange(8), low), high),
    ]
    for draw in [*draws, rng.randint, *draws[3:], rng.randint]:
        sample = []
        for type_ in types:
            pool = [draw(type_.low, type_.high) for _ in range(min(type_.size, _POOL))]
            values = np.array(pool, np.int64 if type_.bits <= 64 else object)
            sample.append(np.resize(values, type_.shape))
        yield sample


def _spread(size: int) -> np.ndarray:
    return np.linspace(0, size - 1, min(size, _MOST_COMPARED)).astype(np.int64)


def _called(trace: Trace, sample: Arrays, dtypes: list[np.dtype]) -> list[Any] | None:
    with _plain_numpy(weak=trace.graph.wraps):
        return _tried(trace.function, sample, dtypes)


def _tried(function: Callable[..., Any], sample: Arrays, dtypes: list[np.dtype]) -> Any:
    try:
        return function(*(x.astype(dtype)[()] for x, dtype in zip(sample, dtypes, strict=True)))
    except Exception:  # a function need not work on plain arrays
        return None


@contextmanager
def _plain_numpy(weak: bool) -> Iterator[None]:
    """Silence warnings of overflow. If `weak`, make NumPy 1 follow NumPy 2's rules for dtypes."""
    switch = getattr(np, "_set_promotion_state", None) if weak else None
    before = switch and np._get_promotion_state()  # type: ignore[attr-defined]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            if switch:
                switch("weak")
            yield
        finally:
            if switch:
                switch(before)


def _evaluated(trace: Trace, work: passes.Work, sample: Arrays, deadline: float) -> Any:
    """The value of each element, by the operations' meanings. None if time ran out."""
    values = np.zeros(trace.graph.size, object)
    values[[*trace.graph.constants.values()]] = [*trace.graph.constants]
    for elements, given in zip(trace.inputs, sample, strict=True):
        values[elements.ravel()] = given.ravel()
    for node, rows in work:
        for row in rows:
            if time.process_time() > deadline:
                return None
            results = node.operation.meaning(*values[node.operands[row]])
            values[node.results[row]] = np.array(listed(results), object)
    return values


def _difference(trace: Trace, plain: list[Any], places: Arrays, ours: Arrays) -> str | None:
    if len(plain) != len(ours):
        return f"the function gives {len(plain)} results, and the circuit {len(ours)}"
    for number, (result, elements) in enumerate(zip(plain, trace.results, strict=True)):
        what = f" as result {number + 1}" if len(plain) > 1 else ""
        theirs = np.array(result, object)
        if theirs.shape != elements.shape:
            shapes = f"{theirs.shape}{what}, and the circuit {elements.shape}"
            return f"the function gives the shape {shapes}"
        theirs = theirs.ravel()[places[number]]
        if len(wrong := np.flatnonzero(theirs != ours[number])):
            index = np.unravel_index(places[number][wrong[0]], elements.shape)
            what += f" at index {[*map(int, index)]}" if index else ""
            expected, got = (show(x[wrong[0]]) for x in (theirs, ours[number]))
            return f"the function gives {expected}{what}, and the circuit {got}"
    return None


def _equal(a: Any, b: Any) -> bool:
    if b is None or graph_of(b) or len(a) != len(b):
        return False
    return all(
        np.array_equal(np.array(x, object), np.array(y, object)) for x, y in zip(a, b, strict=True)
    )
