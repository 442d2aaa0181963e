"""How the compiler's time and memory grow, when a function is built at ten times the size."""

import time
import tracemalloc
from functools import partial

import numpy as np
from scipy import sparse
from tables import print_table

from lava_binops import Int, UInt, ops, synthesize

SOBEL = np.outer([1, 2, 1], [-1, 0, 1])


def elementwise(n):
    return synthesize(lambda a, b: np.maximum(a * b - 7, 0) >> 3, Int(8, n), Int(8, n))


def neighbours(n):
    return synthesize(lambda x: abs(np.diff(x)), Int(8, n))


def total(n):
    return synthesize(np.sum, Int(8, n))


def dense(n):
    weights = np.random.default_rng(0).integers(-128, 128, (n // 100, 100))
    return synthesize(lambda x: np.maximum(weights @ x, 0), Int(8, 100), design="serial")


def stencil(n):
    matrix = sparse.diags([1, -2, 1], [-1, 0, 1], (n, n), dtype=int)
    return synthesize(lambda x: matrix @ x, Int(8, n))


def folded(n):
    return synthesize(lambda x: ops.conv2d(x, SOBEL), UInt(8, (n // 100, 100)), fold=True)


def chain(n):
    def steps(x, y):
        for _ in range(n):
            x, y = y, ops.wrap(x + y, 8)
        return y

    return synthesize(steps, Int(8), Int(8))


def constants(n):
    return synthesize(lambda x: x + np.arange(n), Int(16, n))


CASES = [
    ("An element-wise function of n words", elementwise, 100_000),
    ("`abs(np.diff(x))` of n words", neighbours, 3_000),
    ("`np.sum` of n words", total, 10_000),
    ("A dense layer of n weights, serial", dense, 10_000),
    ("A sparse stencil on n words", stencil, 3_000),
    ("A folded filter on n pixels", folded, 5_000),
    ("A Python loop of n additions", chain, 200),
    ("`x + c`, with n different constants", constants, 1_000),
]


def seconds(build):
    start = time.process_time()
    build()
    return time.process_time() - start


def peak_bytes(build):
    """Measured apart from the time, because tracing memory slows Python down."""
    tracemalloc.start()
    build()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(title, case, n):
    small, large = partial(case, n), partial(case, 10 * n)
    before, after = min(seconds(small) for _ in range(3)), seconds(large)
    memory = peak_bytes(large) / peak_bytes(small)
    return title, n, f"{before:.2f} s", f"{after / before:.1f}x", f"{memory:.1f}x"


if __name__ == "__main__":
    header = "Function | n | Time to build | Time at 10 n | Memory at 10 n"
    print_table("Growth", header, (row(*case) for case in CASES))
