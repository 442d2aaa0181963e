"""Seeded random programs with dtypes, booleans, views and writes, with NumPy as reference."""

import random
from contextlib import contextmanager

import numpy as np
from random_programs import drawn

from lava_binops import Bool, Int, Range, UInt

SHAPE = 2, 3
TYPES = [Bool(SHAPE), Range(-3, 9, SHAPE), Int(8, SHAPE), UInt(8, SHAPE), UInt(8, SHAPE)]
TYPES += [Int(16, SHAPE), UInt(16, SHAPE), UInt(32, SHAPE), UInt(64, SHAPE)]
W = np.array([[3, -77, 0], [1, 20, -128], [-5, 0, 127]], np.int8)


@contextmanager
def numpy_2_rules():
    """The Makefile also runs these tests on the real NumPy 2, where this does nothing."""
    older = np.__version__.startswith("1.")
    if older:
        np._set_promotion_state("weak")
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        if older:
            np._set_promotion_state("legacy")


def through_views(a, b):
    a = a.copy()
    column, cell = a[:, 1], a[0, 2, ...]
    column ^= a[:, 0]
    cell[...] = b[1, 1].astype(a.dtype)
    a.astype(a.dtype, copy=False)[1, 0] = a[0, 0]
    np.diff(a, 0)[1, 2] = a[0, 1]
    return a


def in_fortran_order(a, b):
    copied, viewed = a.T | a.T, b | b
    copied.ravel()[0] = viewed.ravel()[0] = 1
    return np.stack([copied.T != 0, viewed != 0])


def scalars_are_rebound(a, b):
    item, total = a[0, 0], np.zeros_like(a[0, 0])
    alias = total
    item |= a[1, 1]
    total |= item
    np.maximum(total, a[0, 1], out=total)
    return np.stack([item, alias, a[0, 0]])


def masked(a, b):
    a = a.astype(np.int16)
    a[b > 0] += 30_000
    a[a < 5] = (b[a < 5] != 0) * 3
    return a + a[b == 0].sum()


def stored(a, b):
    out = np.zeros_like(a, dtype=np.int8)
    out[:] = b
    out[0] += a[1].astype(np.int32)
    return out


def scattered(a, b):
    counts = np.zeros_like(a, np.uint8, shape=4)
    np.add.at(counts, b.astype(np.uint8).ravel() & 3, a.astype(np.uint8).ravel())
    np.subtract.at(counts, [0, 0, 2], np.uint8(100))
    np.maximum.at(counts, b[0].astype(np.uint8) % 4, np.uint8(90))
    return counts


def picked_row(a, b):
    a, row = a.copy(), np.array(0) + np.zeros_like(b[0, 0], int)
    row = np.where(b[0, 0] != 0, 1, row)
    view = a[row]
    row ^= 1
    view[0] = a[0, 2]
    return a


STEPS = [
    lambda a, b: a + b,
    lambda a, b: a - 3 - b[0],
    lambda a, b: a.astype(np.uint8) * b.astype(np.int8) * 77,
    lambda a, b: ~a ^ b ^ (a > b),
    lambda a, b: -a // 3 + abs(b) % 7,
    lambda a, b: (a << 5) | (a >> 3),
    lambda a, b: a << b.astype(np.uint8) >> np.uint8(2),
    lambda a, b: a.astype(np.int8) ** 3 // b.astype(np.int8),
    lambda a, b: np.stack([a < b, a >= -1, a == 300, (a > 0) + (b > 0)]),
    lambda a, b: np.where(a > b, a, np.int8(100)) + np.clip(b, 1, 99),
    lambda a, b: np.maximum(a, np.int8(-5)) + np.uint8(200),
    lambda a, b: a.sum(axis=0) - np.cumsum(a, axis=1) + a.sum(dtype=np.uint8),
    lambda a, b: np.concatenate([a, np.diff(b, axis=0)]),
    lambda a, b: a.astype(np.uint8) @ W + np.tensordot(b.astype(np.int8), W, 1),
    lambda a, b: np.einsum("...j,kj->k...", a.astype(np.int8), b.astype(bool)),
    lambda a, b: np.einsum("ii->i", np.diag(a[0])) + np.vdot(b != 0, a != 0),
    lambda a, b: np.add(a, b, dtype=np.int64) + np.multiply.accumulate(b.astype(bool), 1),
    lambda a, b: np.bitwise_xor.accumulate(a, axis=1) + np.insert(a[0], 1, a[1, 0])[:3],
    lambda a, b: np.packbits(
        np.unpackbits(a.astype(np.uint8), axis=1)[:, 3:] > 0, bitorder="little"
    ),
    lambda a, b: np.unpackbits(b.astype(np.uint8), count=-3) - 1,
    lambda a, b: (
        np.bincount(a.astype(np.uint8).ravel() % 3, minlength=4) * np.ptp(b.astype(np.int8))
    ),
    lambda a, b: (
        np.median(a.astype(np.int8), axis=1).astype(int) + np.argsort(b, 0, "stable")[:, 0]
    ),
    lambda a, b: np.correlate(a[0, :2], np.ravel(a[::-1] > 1), "same"),
    lambda a, b: (
        np.pad(a, 1, constant_values=1)[1:, 2:] + np.full_like(a, b[0, 0].astype(a.dtype))[0]
    ),
    through_views,
    in_fortran_order,
    scalars_are_rebound,
    masked,
    stored,
    scattered,
    picked_row,
]
if hasattr(np, "vecdot"):
    STEPS += [lambda a, b: np.vecdot(a.mT, b.astype(bool).mT) + np.bitwise_count(b)]
    STEPS += [lambda a, b: np.where(a > b, a, 100) + np.select([b > 1], [a], 7)]


class TypedProgram:
    """Seed (n, k) ends with step n. Steps that NumPy refuses for their dtypes are drawn again."""

    def __init__(self, number, variant):
        self.rng = random.Random(str((number, variant)))
        for attempt in range(100):
            self.types = self.rng.choices(TYPES, k=2)
            self.steps = [drawn(STEPS, number, variant, attempt)] * variant + [STEPS[number]]
            try:
                with numpy_2_rules():
                    results = self(*(x[0] for x in self.inputs(1)))
            except (TypeError, OverflowError):
                continue
            if all(x.dtype.kind in "biu" for x in results):
                return
        raise AssertionError("NumPy takes no dtypes for this step")

    def __call__(self, a, b):
        results = []
        for step in self.steps:
            results.append(step(a, b))
            flat = results[-1].ravel()
            a, b = flat[np.arange(6) % len(flat)].reshape(SHAPE), a
        self.dtypes = [x.dtype for x in results]
        return tuple(results)

    def inputs(self, count):
        def words(type_):
            low, high, draw = type_.low, type_.high, self.rng.randint
            small = max(low, 0)
            values = [
                self.rng.choice([low, high, small, draw(low, high)]) for _ in range(6 * count)
            ]
            return np.array(values, type_.dtype).reshape(-1, *SHAPE)

        return [words(type_) for type_ in self.types]
