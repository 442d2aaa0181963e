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
from numba.extending import models, register_model

from lava_binops.engine.kernel import LANES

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
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_one(_: Any, word: Any) -> Any:
    """The place of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate


class _Lanes(types.Type):
    """An integer in each of `LANES` lanes, held in registers."""

    def __init__(self, bits: int) -> None:
        self.llvm = vector(bits, LANES)
        super().__init__(name=f"lanes{bits}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.llvm)


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Lanes that all hold `value`, an int8 or an int16."""
    lanes = _Lanes(value.bitwidth)
    return lanes(value), lambda _, builder, __, args: splat(builder, args[0], lanes.llvm)


def _mask_registers(builder: Any, mask: Any, kind: ir.VectorType) -> Any:
    """Load a mask in the pieces that AVX-512 can take straight from memory."""
    count = 512 // kind.element.width
    words = builder.bitcast(mask, ir.IntType(count).as_pointer())
    loads = (builder.load(builder.gep(words, [ir.IntType(32)(n)])) for n in range(LANES // count))
    pieces = [builder.bitcast(word, vector(1, count)) for word in loads]
    while len(pieces) > 1:
        count *= 2
        both = vector(32, count)(list(range(count)))
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [builder.shufflevector(*pair, both) for pair in pairs]
    return pieces[0]


def _mask_by_comparing(builder: Any, mask: Any, kind: ir.VectorType) -> Any:
    """Give each lane its word of the mask, and test its bit. LLVM would go lane by lane."""
    bits = kind.element.width
    words = builder.load(builder.bitcast(mask, vector(bits, LANES // bits).as_pointer()), align=8)
    spread = builder.shufflevector(
        words, words, vector(32, LANES)([n // bits for n in range(LANES)])
    )
    own = kind([1 << n % bits for n in range(LANES)])
    return builder.icmp_unsigned("==", builder.and_(spread, own), own)


@intrinsic
def add_where(_: Any, lanes: Any, weight: Any, masks: Any, at: Any) -> Any:
    """Add `weight` in the lanes whose bit is set in the mask at ``masks[at]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        masks = pointer(context, builder, signature, args, 2, ir.IntType(8))
        weights = splat(builder, args[1], lanes.llvm)
        if "+avx512bw" in context.codegen().magic_tuple()[2]:
            chosen = _mask_registers(builder, masks, lanes.llvm)
            return builder.select(chosen, builder.add(args[0], weights), args[0])
        chosen = _mask_by_comparing(builder, masks, lanes.llvm)
        return builder.add(args[0], builder.select(chosen, weights, lanes.llvm(None)))

    return lanes(lanes, weight, masks, at), generate


@intrinsic
def mark_not_negative(_: Any, lanes: Any, masks: Any, at: Any) -> Any:
    """Write a mask of the lanes that are zero or more to ``masks[at]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        reached = builder.icmp_signed(">=", args[0], lanes.llvm(None))
        target = pointer(context, builder, signature, args, 1, ir.IntType(LANES))
        builder.store(builder.bitcast(reached, ir.IntType(LANES)), target, align=8)

    return types.void(lanes, masks, at), generate


@intrinsic
def mark_bit(_: Any, limbs: Any, first: Any, bit: Any, masks: Any, at: Any) -> Any:
    """Write a mask of the 16-bit limbs from ``limbs[first]`` on that share a bit with `bit`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = vector(16, LANES)
        values = builder.load(pointer(context, builder, signature, args, 0, kind), align=2)
        common = builder.and_(values, splat(builder, args[2], kind))
        marked = builder.icmp_unsigned("!=", common, kind(None))
        target = pointer(context, builder, signature, args, 3, ir.IntType(LANES))
        builder.store(builder.bitcast(marked, ir.IntType(LANES)), target, align=8)

    return types.void(limbs, first, bit, masks, at), generate


@intrinsic
def store(_: Any, lanes: Any, limbs: Any, first: Any) -> Any:
    """Write the lanes to ``limbs[first : first + LANES]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[0], pointer(context, builder, signature, args, 1, lanes.llvm), align=2)

    return types.void(lanes, limbs, first), generate
