"""The lane kernel's instructions: arithmetic on many lanes at once, with plain logic gates.

A *mask* has one bit for each lane. A sum is a tuple of masks, its *planes*: plane k holds bit k
of every lane's sum. Sums wrap around, so their top plane is their sign.
"""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from lava_binops.engine.compiling import intrinsic, pointer, splat, vector
from lava_binops.engine.stepper import VOLTS_A_WEIGHT
from lava_binops.words import LIMB_BITS

GROUP = 8  #: masks that `add_group` takes at once

_FRACTION = VOLTS_A_WEIGHT.bit_length() - 1
VOLTAGE_PLANES = 16 + _FRACTION  #: a sum's 16, and those below the weight 1

_I32, _I64 = ir.IntType(32), ir.IntType(64)
#: Each bit of each byte, as 0 or -1. Spreading one of these over a mask costs only a load.
_BITS = -(np.arange(256, dtype=np.int32)[:, None] >> np.arange(8, dtype=np.int32) & 1)


def mask_type(width: int) -> np.dtype:
    """The element of an array of masks. It tells Numba how many lanes to compile for."""
    return np.dtype([("bytes", np.uint8, (width // 8,))])


class _Mask(types.Type):
    def __init__(self, width: int) -> None:
        self.width, self.llvm = width, vector(32, width // 32)
        super().__init__(name=f"mask{width}")


@register_model(_Mask)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Mask) -> None:
        super().__init__(manager, kind, kind.llvm)


@intrinsic
def load(_: Any, masks: Any, at: Any) -> Any:
    mask = _Mask(8 * masks.dtype.size)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(pointer(context, builder, signature, args, 0, mask.llvm), align=1)

    return mask(masks, at), generate


@intrinsic
def store(_: Any, masks: Any, at: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], pointer(context, builder, signature, args, 0, mask.llvm), align=1)

    return types.void(masks, at, mask), generate


@intrinsic
def flipped(_: Any, mask: Any, flip: Any) -> Any:
    """The mask itself if `flip` is 0, and its opposite if `flip` is -1."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.xor(args[0], splat(builder, args[1], mask.llvm))

    return mask(mask, flip), generate


@intrinsic
def count_lanes(_: Any, mask: Any) -> Any:
    """How many lanes are set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = vector(64, mask.width // 64)
        counts = _call(builder, "ctpop", kind, builder.bitcast(args[0], kind))
        return _call(builder, "vector.reduce.add", _I64, counts)

    return types.int64(mask), generate


@intrinsic(prefer_literal=True)
def zeros(_: Any, like: Any, bits: Any) -> Any:
    """A sum of `bits` planes that is 0 in every lane. `bits` is a constant."""
    planes = types.UniTuple(like, bits.literal_value)
    return planes(like, bits), lambda context, *_: context.get_value_type(planes)(None)


@intrinsic
def doubled(_: Any, sums: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        planes = cgutils.unpack_tuple(builder, args[0])
        return cgutils.pack_array(builder, [sums.dtype.llvm(None), *planes[:-1]])

    return sums(sums), generate


@intrinsic
def add_where(_: Any, sums: Any, weight: Any, mask: Any) -> Any:
    """Add `weight` in the lanes of `mask`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        planes, carry = cgutils.unpack_tuple(builder, args[0]), mask.llvm(None)
        for place, bit in enumerate(_planes_of(context, builder, args[1], sums)):
            planes[place], carry = _add(builder, planes[place], builder.and_(args[2], bit), carry)
        return cgutils.pack_array(builder, planes)

    return sums(sums, types.int64, mask), generate


@intrinsic
def add_group(_: Any, sums: Any, masks: Any) -> Any:
    """Add 1 for each of `GROUP` masks, in a tree of carry-save adders (Harley and Seal's)."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        planes, column = (cgutils.unpack_tuple(builder, arg) for arg in args)
        for place in range(len(planes)):
            carries = []
            while column:
                pair = column.pop(), column.pop() if column else masks.dtype.llvm(None)
                planes[place], carry = _add(builder, *pair, planes[place])
                carries.append(carry)
            column = carries
        return cgutils.pack_array(builder, planes)

    return sums(sums, masks), generate


@intrinsic
def not_negative(_: Any, sums: Any, constant: Any, among: Any) -> Any:
    """The lanes of `among` in which the sum plus `constant` is 0 or more."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        planes, carry = cgutils.unpack_tuple(builder, args[0]), among.llvm(None)
        for plane, bit in zip(planes, _planes_of(context, builder, args[1], sums), strict=True):
            sign, carry = _add(builder, plane, bit, carry)
        return builder.and_(builder.not_(sign), args[2])

    return among(sums, types.int64, among), generate


@intrinsic
def halve_voltage(_: Any, voltages: Any, at: Any, sums: Any, constant: Any, among: Any) -> Any:
    """Halve the voltage whose planes begin at ``voltages[at]``, and add a sum and a constant.

    Return the lanes of `among` that fire, and those that are left with a voltage.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start, zero = pointer(context, builder, signature, args, 0, among.llvm), among.llvm(None)
        places = [builder.gep(start, [_I64(plane)]) for plane in range(VOLTAGE_PLANES)]
        old = [builder.load(place, align=1) for place in places]
        arrived, carry = [zero] * _FRACTION, zero
        constants = _planes_of(context, builder, args[3], sums)
        for plane, bit in zip(cgutils.unpack_tuple(builder, args[2]), constants, strict=True):
            bit, carry = _add(builder, plane, bit, carry)
            arrived.append(bit)
        arrived += arrived[-1:] * (VOLTAGE_PLANES - len(arrived))
        new, carry = [], builder.and_(old[0], old[-1])  # which rounds a negative half up
        for plane, bit in zip([*old[1:], old[-1]], arrived, strict=True):
            bit, carry = _add(builder, plane, bit, carry)
            new.append(bit)
        half, below = new[_FRACTION - 1], reduce(builder.or_, new[: _FRACTION - 1])
        whole = reduce(builder.or_, new[_FRACTION:])
        above = builder.or_(whole, builder.and_(half, below))
        fires = builder.and_(builder.and_(above, builder.not_(new[-1])), args[4])
        kept = builder.and_(builder.not_(fires), args[4])
        for plane, place in zip(new, places, strict=True):
            builder.store(builder.and_(plane, kept), place, align=1)
        charged = builder.and_(reduce(builder.or_, [whole, half, below]), kept)
        return cgutils.pack_array(builder, [fires, charged])

    return types.UniTuple(among, 2)(voltages, at, sums, types.int64, among), generate


@intrinsic
def transpose(_: Any, masks: Any, first: Any) -> Any:
    """Turn the 16 masks from ``masks[first]`` on from 16-bit limbs into one for each bit, or back.

    Limb j of mask r belongs to lane ``16 * j + r``.
    """
    kind = _Mask(8 * masks.dtype.size).llvm

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start = pointer(context, builder, signature, args, 0, kind)
        places = [builder.gep(start, [_I64(row)]) for row in range(LIMB_BITS)]
        rows = [builder.load(place, align=1) for place in places]
        for step in (8, 4, 2, 1):  # swap the corners of ever smaller squares
            shift, low = kind(step), kind(sum(1 << bit for bit in range(32) if not bit & step))
            for row in (row for row in range(LIMB_BITS) if not row & step):
                swap = builder.xor(builder.lshr(rows[row], shift), rows[row + step])
                swap = builder.and_(swap, low)
                rows[row] = builder.xor(rows[row], builder.shl(swap, shift))
                rows[row + step] = builder.xor(rows[row + step], swap)
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, align=1)

    return types.void(masks, first), generate


def _add(builder: Any, first: Any, second: Any, third: Any) -> tuple[Any, Any]:
    """A full adder in every lane. Return the sum and the carry."""
    odd = builder.xor(first, second)
    carry = builder.or_(builder.and_(first, second), builder.and_(odd, third))
    return builder.xor(odd, third), carry


def _planes_of(context: Any, builder: Any, number: Any, sums: Any) -> list[Any]:
    """The planes of a number that is the same in every lane."""
    table = context.insert_unique_const(
        builder.module, "bits_of_bytes", ir.ArrayType(_I32, _BITS.size)(_BITS.ravel().tolist())
    )
    planes = []
    for place in range(sums.count):
        byte = builder.and_(builder.lshr(number, _I64(place // 8 * 8)), _I64(255))
        entry = builder.add(builder.mul(byte, _I64(8)), _I64(place % 8))
        bit = builder.load(builder.gep(table, [_I64(0), entry]))
        planes.append(splat(builder, bit, sums.dtype.llvm))
    return planes


def _call(builder: Any, name: str, result: Any, words: Any) -> Any:
    """Call one of LLVM's own functions on a vector of 64-bit words."""
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, [words.type]), f"llvm.{name}.v{words.type.count}i64"
    )
    return builder.call(function, [words])
