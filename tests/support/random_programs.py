"""Seeded random programs over all that the compiler takes, with Python's integers as reference."""

import random

import numpy as np
from scipy import sparse

from lava_binops import Adder, Multiplier, Range, ops

TABLE = [(7 * n**3) % 101 - 30 for n in range(16)]
W = np.array([[3, -77, 0], [1, 20, -128], [-5, 0, 127]])
PAPER, ADDER = Multiplier(-3, 3, design="paper"), Adder(5)


def is_plain(*arrays):
    return all(isinstance(x, np.ndarray) for x in arrays)


def quotient_and_rest(a, b):
    if not is_plain(a, b):
        return np.stack(divmod(a, b))
    return np.stack(np.frompyfunc(lambda x, y: divmod(x, y) if y else (0, 0), 2, 2)(a, b))


def narrowed(x, dtype):
    return (x % 2**16).astype(int).astype(dtype) if is_plain(x) else x.astype(dtype)


def assigned(a, b):
    a = a.copy()
    view = a[:, 1:]
    view += b[:, :2]
    a[0, 0] = b[1, 2]
    a[a < -3] = 7
    return a


def assigned_by_word(a, b):
    a = a.copy()
    a[index(b[0, 0], 2), index(b[1, 1], 3)] += 5
    return a


def index(x, length):
    x = x % length
    return np.asarray(x).astype(int) if isinstance(x, (int, np.ndarray)) else x


def by_rows(a, b):
    rows = np.zeros_like(a)
    for n, (x, y) in enumerate(zip(a, b, strict=True)):
        rows[n] = sum(x) - y
    return rows


def ints(x):
    return x.astype(object)


#: Each takes two integer arrays of shape (2, 3), and gives an array of any shape.
STEPS = [
    lambda a, b: a + b,
    lambda a, b: a - b[0],
    lambda a, b: a * b,
    lambda a, b: a * a - 5,
    lambda a, b: -a * np.array([3, -64, 45]) + 9,
    lambda a, b: a - (a >> 2) + ((b - a) >> 3),
    lambda a, b: -((a + b) >> 1) + ((a * 3) >> 2) - (b << 2),
    lambda a, b: a // np.array([7, -3, 16]) + a % np.array([[10], [-4]]),
    lambda a, b: (a + b) // 4 + a % 8,
    quotient_and_rest,
    lambda a, b: 100 // (abs(a) + 1) + -50 % (abs(b) + 1),
    lambda a, b: ops.wrap(a, 5) ** 3 + ops.wrap(b, 4) ** np.array([0, 1, 2]),
    lambda a, b: abs(a) - np.sign(b) + np.sign(a - b) + np.square(b),
    lambda a, b: (a << (b & 3)) + (a >> (b & 15)) + (1 << (a & 7)),
    lambda a, b: (a & b) ^ (~a | 12),
    lambda a, b: np.stack([a < b, a <= 3, a + b > 0, a <= -2, a == b, a != 1, a * b == a + b]),
    lambda a, b: ((a > 0) + (b > 0)) ^ ~((a < 5) * (b < 5)),
    lambda a, b: np.stack([np.logical_and(a > 0, b != 0), np.logical_or(a > 2, b < 0)]),
    lambda a, b: np.logical_xor(a > 0, np.logical_not(b > 1)),
    lambda a, b: np.concatenate([(a > b).any(axis=0), np.all(a != b, axis=1), [(a > 0).sum()]]),
    lambda a, b: np.where(a > b, a - b, 3) + np.where(b != 0, 1, a),
    lambda a, b: np.select([a < -2, a < b], [b, a * 2], default=-1),
    lambda a, b: np.maximum(a, b) - np.minimum(a, 2) + np.maximum(b, -1) + np.minimum(a, b),
    lambda a, b: np.clip(a + b, -5, 100) + np.clip(a, b, b + 4) + b.clip(None, 1),
    lambda a, b: a.sum(axis=0) + np.sum(b, axis=1, keepdims=True) + ops.wrap(a, 4).prod(axis=0),
    lambda a, b: np.concatenate([np.cumsum(a), b.cumsum(axis=0)[1], np.diff(a, 2).ravel()])[::-2],
    lambda a, b: np.diff(a, axis=0, prepend=4),
    lambda a, b: a.max(axis=0) - np.min(b) + np.argmax(a, axis=1)[:, None] - b.argmin(),
    lambda a, b: np.sort(a) - np.sort(b, axis=0),
    lambda a, b: np.searchsorted([-9, 0, 0, 4, 300], a) + np.searchsorted([1, 2], b, side="right"),
    lambda a, b: a @ W + np.array([1, -200, 0]) - 6,
    lambda a, b: W @ a[0] + np.dot(b[1], W),
    lambda a, b: W[:2, :2] @ np.maximum(~a, 0),
    lambda a, b: a @ b.T,
    lambda a, b: np.outer(a[0], b[:, 0]) + np.dot(a[0], b[1]),
    lambda a, b: np.convolve(a.ravel(), [1, -2, 1], "same") + np.convolve(a[0], b.ravel()[:4]),
    lambda a, b: (W if is_plain(a) else sparse.csr_matrix(W)) @ a.T,
    assigned,
    assigned_by_word,
    by_rows,
    lambda a, b: a[:, index(b[0], 3)] + a[index(b[0, 0], 2)] + a[1, index(b[1, 0], 3) - 3],
    lambda a, b: np.roll(a, 1) + np.flip(b, 1) - a.T.reshape(2, 3) + np.tile(b[:1, :1], 3),
    lambda a, b: (
        np.pad(a, 1, constant_values=-7)[1:, 1:] + np.pad(b, (0, 1), "edge").transpose(0, 1)
    ),
    lambda a, b: ints(narrowed(a * 5, np.int8)) + ints(narrowed(b, np.uint8)),
    lambda a, b: ops.lookup(TABLE, a & 15) + ops.rescale(b, 2, 4),
    lambda a, b: ops.isqrt(abs(a)) - ops.popcount(abs(b)),
    lambda a, b: ops.conv2d(a, W[:2, :2], padding=1) + ops.max_pool(b, (2, 3)),
    lambda a, b: ops.sum_pool(a, 2, stride=1),
    lambda a, b: np.einsum("ij,kj", a, b) + np.einsum("ij,jk->i", a, W) + np.trace(np.inner(a, b)),
    lambda a, b: np.take_along_axis(b, np.argsort(a, kind="stable"), 1) + np.triu(a) - np.tril(b),
    lambda a, b: np.maximum.accumulate(a, 1) + np.correlate(b.ravel(), [2, -1, 0, 5]),
    lambda a, b: ints(ADDER(ops.wrap(a, 5), ops.wrap(b, 5))) + int_of(PAPER(ops.wrap(a[0, 0], 3))),
]


def int_of(x):
    return int(x) if isinstance(x, np.integer) else x


def refitted(x):
    """Any result as integers of shape (2, 3), in which all its items count."""
    flat = ints(x).ravel()
    return (
        np.concatenate([flat, flat[np.arange(-flat.size % 6) % flat.size]])
        .reshape(-1, 2, 3)
        .sum(axis=0)
    )


def drawn(options, *seed):
    """One of a list that may grow at its end. A new option takes over only its share of seeds."""
    return options[max(range(len(options)), key=lambda n: random.Random(str((*seed, n))).random())]


class Program:
    """A few steps, each on earlier results. Seeds 2n and 2n + 1 have step n in them.

    When a program finds a fault, write it out as a test of its own, since a new step may change it.
    """

    def __init__(self, seed, length=4):
        rng = self.rng = random.Random(seed)
        self.types = [self._type(), self._type()]
        steps = [STEPS[seed // 2], *(drawn(STEPS, seed, n) for n in range(length - 1))]
        rng.shuffle(steps)
        self.steps = [(step, n + 1, rng.randrange(n + 2)) for n, step in enumerate(steps)]
        self.widest = rng.choice([7, 12, 20])

    def _type(self):
        size = 2 ** self.rng.choice([1, 3, 7, 8, 13])
        low = self.rng.choice([0, -size, self.rng.randint(-size, size)])
        return Range(low, max(size - 1, low + 2), (2, 3))

    def all_values(self, *values):
        values, raw = list(values), []
        for number, (step, first, second) in enumerate(self.steps):
            raw.append(step(values[first], values[second]))
            result = raw[-1] if raw[-1].shape == (2, 3) else refitted(raw[-1])
            values.append(ops.wrap(ints(result), self.widest) if number % 2 else ints(result))
        return raw + values

    def __call__(self, a, b):
        values = self.all_values(a, b)
        return values[len(self.steps) - 1], values[-1]

    def inputs(self, count):
        """Every word at its least, at its greatest, and then ends mixed with random values."""

        def words(type_):
            low, high = type_.low, type_.high
            rest = [
                self.rng.choice([low, high, *[self.rng.randint(low, high)] * 3])
                for _ in range(6 * count)
            ]
            return np.array(([low] * 6 + [high] * 6 + rest)[: 6 * count], object).reshape(-1, 2, 3)

        return [words(type_) for type_ in self.types]
