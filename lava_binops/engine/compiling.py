"""Numba compilation, and the vector instructions that its loops would not find by themselves.

LLVM lowers these vectors to whatever the processor has: AVX-512, AVX2 or NEON. An index counts
array elements, and nothing checks it.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.extending import models, register_model

from lava_binops.engine.kernel import LANES

intrinsic: Any = extending.intrinsic  # it drops the first argument, which its type hints do not say

BLOCK = 32  #: neighbouring neurons that the event kernel handles at once


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the result on disk if any cache folder is writable."""
    # The kernels allocate nothing, and counting references to arrays slows their inner loops.
    options: dict[str, Any] = {"nogil": True, "_nrt": False}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


def _vector(bits: int, count: int) -> ir.VectorType:
    return ir.VectorType(ir.IntType(bits), count)


def _pointer(context: Any, builder: Any, signature: Any, args: Any, at: int, kind: Any) -> Any:
    """Point at ``args[at][args[at + 1]]``, as a value of type `kind`."""
    data = context.make_array(signature.args[at])(context, builder, args[at]).data
    return builder.bitcast(builder.gep(data, [args[at + 1]]), kind.as_pointer())


def _splat(builder: Any, value: Any, kind: ir.VectorType) -> Any:
    fit = builder.trunc if value.type.width > kind.element.width else builder.sext
    first = builder.insert_element(kind(ir.Undefined), fit(value, kind.element), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _vector(32, kind.count)(None))


@intrinsic
def add_block(_: Any, sums: Any, at: Any, weights: Any, first: Any) -> Any:
    """``sums[at : at + BLOCK] += weights[first : first + BLOCK]``, int8 into int16."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = _pointer(context, builder, signature, args, 0, _vector(16, BLOCK))
        source = _pointer(context, builder, signature, args, 2, _vector(8, BLOCK))
        addend = builder.sext(builder.load(source, align=1), _vector(16, BLOCK))
        builder.store(builder.add(builder.load(target, align=2), addend), target, align=2)

    return types.void(sums, at, weights, first), generate


@intrinsic
def take_block(_: Any, sums: Any, at: Any, thresholds: Any, first: Any) -> Any:
    """Clear a block of int16 sums, and return a bit for each that had reached its threshold."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _vector(16, BLOCK)
        block = _pointer(context, builder, signature, args, 0, kind)
        limits = builder.load(_pointer(context, builder, signature, args, 2, kind), align=2)
        reached = builder.icmp_signed(">=", builder.load(block, align=2), limits)
        builder.store(kind(None), block, align=2)
        return builder.zext(builder.bitcast(reached, ir.IntType(BLOCK)), ir.IntType(64))

    return types.int64(sums, at, thresholds, first), generate


class _Lanes(types.Type):
    """An integer in each of `LANES` lanes, held in registers."""

    def __init__(self, bits: int) -> None:
        self.llvm = _vector(bits, LANES)
        super().__init__(name=f"lanes{bits}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.llvm)


@intrinsic
def filled(_: Any, value: Any) -> Any:
    """Lanes that all hold `value`, an int8 or an int16."""
    lanes = _Lanes(value.bitwidth)
    return lanes(value), lambda _, builder, __, args: _splat(builder, args[0], lanes.llvm)


def _mask_registers(builder: Any, mask: Any, kind: ir.VectorType) -> Any:
    """Load a mask in the pieces that AVX-512 can take straight from memory."""
    count = 512 // kind.element.width
    words = builder.bitcast(mask, ir.IntType(count).as_pointer())
    loads = (builder.load(builder.gep(words, [ir.IntType(32)(n)])) for n in range(LANES // count))
    pieces = [builder.bitcast(word, _vector(1, count)) for word in loads]
    while len(pieces) > 1:
        count *= 2
        both = _vector(32, count)(list(range(count)))
        pairs = zip(pieces[::2], pieces[1::2], strict=True)
        pieces = [builder.shuffle_vector(*pair, both) for pair in pairs]
    return pieces[0]


def _mask_by_comparing(builder: Any, mask: Any, kind: ir.VectorType) -> Any:
    """Give each lane its word of the mask, and test its bit. LLVM would go lane by lane."""
    bits = kind.element.width
    words = builder.load(builder.bitcast(mask, _vector(bits, LANES // bits).as_pointer()), align=8)
    spread = builder.shuffle_vector(
        words, words, _vector(32, LANES)([n // bits for n in range(LANES)])
    )
    own = kind([1 << n % bits for n in range(LANES)])
    return builder.icmp_unsigned("==", builder.and_(spread, own), own)


@intrinsic
def add_where(_: Any, lanes: Any, weight: Any, masks: Any, at: Any) -> Any:
    """Add `weight` in the lanes whose bit is set in the mask at ``masks[at]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        masks = _pointer(context, builder, signature, args, 2, ir.IntType(8))
        weights = _splat(builder, args[1], lanes.llvm)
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
        target = _pointer(context, builder, signature, args, 1, ir.IntType(LANES))
        builder.store(builder.bitcast(reached, ir.IntType(LANES)), target, align=8)

    return types.void(lanes, masks, at), generate


@intrinsic
def mark_bit(_: Any, limbs: Any, first: Any, bit: Any, masks: Any, at: Any) -> Any:
    """Write a mask of the 16-bit limbs from ``limbs[first]`` on that share a bit with `bit`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = _vector(16, LANES)
        values = builder.load(_pointer(context, builder, signature, args, 0, kind), align=2)
        common = builder.and_(values, _splat(builder, args[2], kind))
        marked = builder.icmp_unsigned("!=", common, kind(None))
        target = _pointer(context, builder, signature, args, 3, ir.IntType(LANES))
        builder.store(builder.bitcast(marked, ir.IntType(LANES)), target, align=8)

    return types.void(limbs, first, bit, masks, at), generate


@intrinsic
def store(_: Any, lanes: Any, limbs: Any, first: Any) -> Any:
    """Write the lanes to ``limbs[first : first + LANES]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[0], _pointer(context, builder, signature, args, 1, lanes.llvm), align=2)

    return types.void(lanes, limbs, first), generate


@intrinsic
def count_ones(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_one(_: Any, word: Any) -> Any:
    """The place of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate
