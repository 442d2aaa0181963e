"""The functions and machines whose costs docs/costs.md lists, and tests/test_costs.py bounds."""

import numpy as np

from lava_binops import Int, UInt, ops, synthesize

_rng = np.random.default_rng(0)
TABLE, W = _rng.permutation(256), _rng.integers(-128, 128, (16, 16))


def residual_block(x):
    return x + (np.maximum(W @ x, 0) >> 6)


FUNCTIONS = {
    "`a * b + c * d`, 8 bits": lambda: synthesize(lambda a, b, c, d: a * b + c * d, *[Int(8)] * 4),
    "`a // b`, `UInt(8)`": lambda: synthesize(np.floor_divide, UInt(8), UInt(8)),
    "`ops.isqrt`, `UInt(16)`": lambda: synthesize(ops.isqrt, UInt(16)),
    "A table of 256 bytes": lambda: synthesize(lambda x: ops.lookup(TABLE, x), UInt(8)),
    "`np.sort` of 8 bytes": lambda: synthesize(np.sort, Int(8, 8)),
    "4 x 4 `@` 4 x 4, both spiking, 8 bits": lambda: synthesize(np.matmul, *[Int(8, (4, 4))] * 2),
    "A residual block of 16 bytes, serial": lambda: synthesize(
        residual_block, Int(8, 16), design="serial"
    ),
}
