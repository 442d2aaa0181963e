"""Numba compilation, its cache, and what the kernels' vector instructions have in common.

LLVM lowers vectors of any width to whatever the processor has: AVX-512, AVX2 or NEON.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import extending, njit, types

intrinsic: Any = extending.intrinsic  # it drops the first argument, which its type hints do not say
unsigned: Any = types.uint64  # an unsigned index spares Numba its test for a negative one
signed: Any = types.int64

# The kernels allocate nothing, and counting references to arrays slows their inner loops.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False}
_INLINE: dict[str, Any] = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk if any cache folder is writable."""
    try:
        # Numba watches only the function's own file, but names its cache after the function.
        function.__qualname__ += "_" + source_digest(function.__module__)
        return njit(cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError):
        return njit(**_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel into its callers, once for each set of argument types."""
    return njit(**_OPTIONS, **_INLINE)(function)


@cache
def source_digest(module: str) -> str:
    """A hash of a module's source, and of all in this package that it imports, at any remove."""
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in sources and name in sys.modules:
            sources[name] = inspect.getsource(sys.modules[name])
            waiting += re.findall(r"^from (lava_binops\.[\w.]+) import", sources[name], re.M)
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]


def vector(bits: int, count: int) -> ir.VectorType:
    return ir.VectorType(ir.IntType(bits), count)


def pointer(context: Any, builder: Any, signature: Any, args: Any, at: int, kind: Any) -> Any:
    """Point at ``args[at][args[at + 1]]``, as a value of type `kind`. Nothing checks the index."""
    data = context.make_array(signature.args[at])(context, builder, args[at]).data
    return builder.bitcast(builder.gep(data, [args[at + 1]]), kind.as_pointer())


def splat(builder: Any, value: Any, kind: ir.VectorType) -> Any:
    """A vector with `value` in every element."""
    fit = builder.trunc if value.type.width > kind.element.width else builder.sext
    first = builder.insert_element(kind(ir.Undefined), fit(value, kind.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, vector(32, kind.count)(None))


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_one(_: Any, word: Any) -> Any:
    """The place of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate
