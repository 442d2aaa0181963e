"""The event kernel's instructions, on blocks of neighbouring neurons. Nothing checks an index."""

from typing import Any

from llvmlite import ir
from numba import types

from lava_binops.engine.compiling import intrinsic, pointer, splat, vector
from lava_binops.engine.stepper import VOLTS_A_WEIGHT

BLOCK = 32  #: neurons that are handled at once

_SUMS = vector(16, BLOCK)


@intrinsic
def add_block(_: Any, sums: Any, at: Any, addends: Any, first: Any) -> Any:
    """``sums[at : at + BLOCK] += addends[first : first + BLOCK]``, int8 or int16 into int16."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target = pointer(context, builder, signature, args, 0, _SUMS)
        source = pointer(
            context, builder, signature, args, 2, vector(addends.dtype.bitwidth, BLOCK)
        )
        addend = builder.sext(builder.load(source, align=1), _SUMS)
        builder.store(builder.add(builder.load(target, align=2), addend), target, align=2)

    return types.void(sums, at, addends, first), generate


@intrinsic
def take_block(_: Any, sums: Any, at: Any, thresholds: Any, first: Any) -> Any:
    """Clear a block of int16 sums, and return a bit for each that had reached its threshold."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = pointer(context, builder, signature, args, 0, _SUMS)
        limits = builder.load(pointer(context, builder, signature, args, 2, _SUMS), align=2)
        reached = builder.icmp_signed(">=", builder.load(block, align=2), limits)
        builder.store(_SUMS(None), block, align=2)
        return builder.zext(builder.bitcast(reached, ir.IntType(BLOCK)), ir.IntType(64))

    return types.uint64(sums, at, thresholds, first), generate


@intrinsic
def halve_block(_: Any, sums: Any, at: Any, voltage: Any, first: Any) -> Any:
    """Halve a block of voltages and add the sums. Leave 1 as the sum of those that fire, else 0."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = vector(32, BLOCK)
        block = pointer(context, builder, signature, args, 0, _SUMS)
        own = pointer(context, builder, signature, args, 2, kind)
        arrived = builder.mul(
            builder.sext(builder.load(block, align=2), kind), kind(VOLTS_A_WEIGHT)
        )
        volts = builder.add(builder.sdiv(builder.load(own, align=4), kind(2)), arrived)
        fires = builder.icmp_signed(">", volts, kind(VOLTS_A_WEIGHT // 2))
        builder.store(builder.select(fires, kind(0), volts), own, align=4)
        builder.store(builder.zext(fires, _SUMS), block, align=2)

    return types.void(sums, at, voltage, first), generate


@intrinsic
def copy_eight(_: Any, target: Any, at: Any, source: Any, first: Any, plus: Any) -> Any:
    """``target[at : at + 8] = source[first : first + 8] + plus``, uint8 into uint32."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = vector(32, 8)
        eight = builder.load(pointer(context, builder, signature, args, 2, vector(8, 8)), align=1)
        values = builder.add(builder.zext(eight, kind), splat(builder, args[4], kind))
        builder.store(values, pointer(context, builder, signature, args, 0, kind), align=4)

    return types.void(target, at, source, first, plus), generate
