"""The prover's gates mean what Python's integers do."""

from random import Random

import numpy as np
import pytest
from operation_cases import CASES, seeded_cases

from lava_binops import Adder
from lava_binops.compiler.operations import staircases
from lava_binops.compiler.operations.base import listed
from lava_binops.proofs.claims import Claims
from lava_binops.proofs.clock import Clock
from lava_binops.proofs.integers import Integer
from lava_binops.proofs.logic import Affine
from lava_binops.proofs.meanings import meaning


def fresh():
    return Claims(Adder(1).circuit, None, Clock(100, lambda _: None))


@pytest.mark.parametrize(
    "operation",
    [op for op in CASES if not isinstance(op, staircases.ComparatorProduct)],
    ids=lambda op: type(op).__name__,
)
def test_each_operation(operation):
    for _, ranges, constants, *_ in seeded_cases(operation, 6, [1, 2, 3, 5, 9]):
        claims = fresh()
        operands = [claims.unknown(*ends) for ends in ranges] + [*map(Integer.constant, constants)]
        results = listed(meaning(claims.do, operation, operands))
        total = claims.prover.samples.total
        rows = zip(*(total(x.form) for x in operands), strict=True)
        expected = np.array([listed(operation.meaning(*row)) for row in rows], object).T
        for x, own in zip(results, expected, strict=True):
            assert total(x.form).tolist() == own.tolist()
            assert total(Integer.of(claims.do.word(x)).form).tolist() == own.tolist()
            assert x.low <= min(own) and max(own) <= x.high


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_the_solver_and_the_bounds_against_truth_tables(seed):
    rng, claims = Random(seed), fresh()
    logic, samples = claims.logic, claims.prover.samples
    gates = [logic.free_bit() for _ in range(8)]
    samples.free |= {gate: np.arange(256) >> n & 1 for n, gate in enumerate(gates)}
    for _ in range(15):
        most = rng.choice([1, 3, 10**6])
        form = Affine.of((g, rng.randint(-most, most)) for g in rng.sample(gates, 7))
        sums, (low, high) = samples.total(form), logic.range(form)
        assert low <= min(sums) and max(sums) <= high
        for level in (min(sums), rng.choice(sums), rng.choice(sums), max(sums) + 1):
            gates.append(literal := logic.at_least(form, level))
            assert samples.of(literal).tolist() == (sums >= level).tolist()
            possible = claims.prover._may_be_true([literal], np.inf)
            assert bool(possible) == (level <= max(sums))
