"""Every operation of the compiler: its circuit and its range rule."""

from itertools import product

import numpy as np
import pytest
from catalogue import assert_equal
from operation_cases import CASES, built, every_operation, operand_counts, seeded_cases

from lava_binops import run
from lava_binops.compiler.operations.base import listed


def check(operation, process, ends, constants, rows):
    expected = np.array([listed(operation.meaning(*row, *constants)) for row in rows], object)
    assert_equal(run(process, *np.array(rows, object).T).values, expected)
    assert ((ends[0] <= expected) & (expected <= ends[1])).all()


def check_many(operation, count, widths, rows_for):
    for rng, ranges, constants, process, ends in seeded_cases(operation, count, widths):
        check(operation, process, ends, constants, rows_for(rng, ranges))


def everything(_, ranges):
    return list(product(*(range(low, high + 1) for low, high in ranges)))


@every_operation
def test_exhaustively_on_small_ranges(operation):
    check_many(
        operation, 25, [1, 2, 3, 4] if operand_counts(operation)[0] < 3 else [1, 2], everything
    )


@every_operation
@pytest.mark.slow
def test_ends_and_random_values_of_wide_ranges(operation):
    def some(rng, ranges):
        def value(low, high):
            near = min(max(rng.choice([-1, 0, 1, low + 1, high - 1, ranges[0][1]]), low), high)
            return rng.choice([low, high, near, *(rng.randint(low, high) for _ in range(3))])

        return [[value(*ends) for ends in ranges] for _ in range(64)]

    check_many(operation, 10, [1, 4, 8, 9, 17, 33, 66], some)


@pytest.mark.parametrize(
    "operation",
    [op for op in CASES if op.ufunc and operand_counts(op) in [(1, 0), (2, 0)]],
    ids=lambda op: type(op).__name__,
)
def test_lopsided_ranges(operation):
    """Seeded ranges seldom lie wholly, or almost wholly, on one side of zero."""
    lopsided, checked = [(-17, 1), (-9, -2), (-1, 9), (0, 4)], 0
    for ranges in product(lopsided, repeat=operand_counts(operation)[0]):
        if case := built(operation, ranges, []):
            check(operation, *case, [], everything(None, ranges))
            checked += 1
    assert checked
