"""The functions and machines whose costs docs/costs.md lists, and the tests bound."""

import numpy as np

from lava_binops import Int, Noise, StateMachine, UInt, ops, synthesize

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

TAPS = _rng.integers(-128, 128, 16)


def clipped(x, bits):
    return np.clip(x, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def ornstein_uhlenbeck(x, noise):
    return clipped(x - (x >> 4) + 64 * (2 * noise - 1), 16), x


def fir(history, x):
    window = np.concatenate([np.stack([x]), history])
    return window[:-1], TAPS @ window


def biquad(state, x):
    """A Butterworth low-pass at a tenth of the sampling rate, with 14 binary places."""
    x1, x2, y1, y2 = state
    y = clipped((1105 * x + 2210 * x1 + 1105 * x2 + 18727 * y1 - 6763 * y2) >> 14, 16)
    return (x, x1, y, y1), y


def lorenz(state):
    """Euler steps of 1/256, with 12 binary places, as in tutorial 5."""
    x, y, z = state
    dx = 10 * (y - x)
    dy = (x * ((28 << 12) - z) >> 12) - y
    dz = (x * y >> 12) - (683 * z >> 8)
    return clipped(state + (np.stack([dx, dy, dz]) >> 8), 20), state


MACHINES = {
    "Ornstein-Uhlenbeck": lambda: StateMachine(ornstein_uhlenbeck, Int(16), Noise(1), seed=1),
    "16-tap FIR, 8 bits": lambda: StateMachine(fir, Int(8, 15), Int(8)),
    "Biquad, 16 bits, clipped": lambda: StateMachine(biquad, (Int(16),) * 4, Int(16)),
    "Lorenz, 20 bits, clipped": lambda: StateMachine(lorenz, Int(20, 3), start=4096),
}


LAYER = np.random.default_rng(0).integers(-128, 128, (64, 64))


def rescaled_layer(design):
    return synthesize(lambda x: ops.rescale(LAYER @ x, 10, 8), Int(8, 64), design=design)
