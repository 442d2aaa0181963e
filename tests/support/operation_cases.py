"""Every operation of the compiler, found from its entry, with operands that suit it."""

import random

import numpy as np
import pytest

from lava_binops import BinopsError, Range, synthesize
from lava_binops.circuits.matrix import Matrix
from lava_binops.circuits.membrane.staircases import Linear
from lava_binops.compiler.operations import (
    OPERATIONS,
    binary,
    choices,
    products,
    staircases,
    windows,
)
from lava_binops.compiler.tracing.traced import Traced, on_rows, side_by_side, step

MATRIX = Matrix.parse([[3, -90], [0, 1]], None, "test")
DESIGNS = ("parallel", "serial", "compact", "membrane")
LINE = Linear.of(2, [3, 1], 5, [7, 64], -20, [9, 300])

#: The operations that need constants of their own. Any other is tested as it is.
CONFIGURED = {
    binary.Wrap: [binary.Wrap(3), binary.Wrap(2, signed=False), binary.Wrap(70)],
    choices.AtLeast: [choices.AtLeast(0), choices.AtLeast(1)],
    choices.Lookup: [choices.Lookup(np.arange(80).reshape(40, 2) ** 3 % 41 - 9)],
    choices.LevelsReached: [choices.LevelsReached((-(2**40), -5, 0, 0, 3, 11, 10**9))],
    staircases.ComparatorProduct: [staircases.ComparatorProduct(MATRIX, LINE)],
    products.Scale: [products.Scale(design) for design in DESIGNS],
    products.MatrixProduct: [products.MatrixProduct(MATRIX, design) for design in DESIGNS],
}
#: How many operands come as spikes, and how many constants follow, where `meaning` leaves it open.
OPERANDS = {products.Scale: (1, 2), products.MatrixProduct: (2, 2), choices.Clip: (1, 2)}
OPERANDS[staircases.ComparatorProduct] = 2, 0
CASES = [
    operation
    for kind in OPERATIONS
    # The random programs, and the networks, have these.
    if kind not in (windows.Window, products.Embed, staircases.Thresholds)
    for operation in CONFIGURED.get(kind) or [kind()]
]
every_operation = pytest.mark.parametrize("operation", CASES, ids=lambda op: type(op).__name__)


def operand_counts(operation):
    return OPERANDS.get(type(operation), (operation.meaning.__code__.co_argcount - 1 or 3, 0))


def random_range(rng, bits):
    low = rng.choice([0, -(2**bits), rng.randint(-(2**bits), 2**bits)])
    return low, rng.choice([low, *[max(low, 2**bits - 1), low + rng.randint(1, 2**bits)] * 4])


def built(operation, ranges, constants):
    """Its Process and the ends that the compiler has found, or None if it refuses these ranges."""
    ends = []

    def function(*operands):
        graph = operands[0].graph
        with step(graph, "tested"):
            results = on_rows(operation, side_by_side(graph, *operands, *constants))
        ends[:] = graph.ends(results)
        return Traced(graph, results)

    try:
        return synthesize(function, *(Range(*own) for own in ranges)), ends
    except BinopsError as error:
        if "negative" in str(error) or "an index" in str(error) or "the left" in str(error):
            return None
        raise


def seeded_cases(operation, count, widths):
    """Yield a generator of numbers, ranges, constants, the Process and its ends, `count` times."""
    rng, (spiking, constants) = random.Random(repr(type(operation))), operand_counts(operation)
    spiking += 3 * isinstance(operation, choices.Choose)
    taken = 0
    for _ in range(100 * count):
        ranges = [random_range(rng, rng.choice(widths)) for _ in range(spiking)]
        values = [rng.choice(random_range(rng, rng.choice(widths))) for _ in range(constants)]
        if case := built(operation, ranges, values):
            yield rng, ranges, values, *case
            if (taken := taken + 1) == count:
                return
    pytest.fail(f"only {taken} ranges were taken")
