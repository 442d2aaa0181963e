"""The time and memory that two large products take to build.

Each build runs in a Python process of its own, so that its peak memory is its own too.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import sparse

from lava_binops import MatVec

CASES = {"parallel": "Dense 260 x 784, parallel", "serial": "Tridiagonal 10,000 x 10,000, serial"}


def build(design):
    if design == "parallel":
        weights = np.random.default_rng(0).integers(-128, 128, (260, 784))
    else:
        weights = sparse.diags([1, -2, 1], [-1, 0, 1], (10_000, 10_000), "csr", dtype=int)
    start = time.process_time()
    MatVec(weights, design=design)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gibibytes = peak / (2**30 if sys.platform == "darwin" else 2**20)
    return f"{seconds:.2f} s", f"{gibibytes:.2f} GiB"


def rows():
    for design, title in CASES.items():
        with ProcessPoolExecutor(1, get_context("forkserver")) as fresh:
            yield title, *fresh.submit(build, design).result()
