"""A guard keeps a value in range, and one that is off by one does not."""

import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import BinopsError, Int, Range, StateMachine, UInt, ops, run, synthesize

#: Each stays from 0 to 9 with the slack 0, and does not with the slack 1.
COUNTERS = [
    lambda n, x, slack: np.where(n < 9 + slack, n + 1, 0),
    lambda n, x, slack: np.where(n == 9 - slack, 0, n + 1),
    lambda n, x, slack: np.where(n != slack, n - 1, 9),
    lambda n, x, slack: np.where(n + x >= 10 + slack, n + x - 10, n + x),
    lambda n, x, slack: np.where(n + 1 <= 8 + slack, n + 2, n),
    lambda n, x, slack: np.where((x > 1) & (n < 9 + slack), n + 1, np.where(n > 0, n - 1, n)),
    lambda n, x, slack: np.where(~((n > 8 + slack) | (x == 0)), n + 1, 0),
    lambda n, x, slack: np.where(n >= x, n - x - slack, x - n),
    lambda n, x, slack: np.select([n > 7 + slack, x > 2], [0, n + 2], n + 1),
    lambda n, x, slack: n + (n < 9 + slack),
    lambda n, x, slack: (n + 1) * (n < 9 + slack),
]


@pytest.mark.parametrize("counter", COUNTERS)
def test_a_guarded_state(counter):
    def machine(slack):
        return StateMachine(lambda n, x: (counter(n, x, slack), n), Range(0, 9), UInt(2))

    xs, states = np.random.default_rng(0).integers(0, 4, 60), [np.int64(0)]
    for x in xs[:-1]:
        states.append(counter(states[-1], x, 0))
    assert_equal(run(machine(0), xs).values, states)
    with pytest.raises(BinopsError, match="its declared range is 0 to 9"):
        machine(1)


@pytest.mark.parametrize(
    "function",
    [
        lambda i, x, slack: x[np.where(i < 3 + slack, abs(i) * (i > -3), 0)],
        lambda i, x, slack: ops.lookup([5, 6, 7], np.where((i >= 0) & (i < 3 + slack), i, 1)),
        lambda i, x, slack: ops.isqrt(np.where(i >= -slack, i, 0)),
        lambda i, x, slack: x[0] << np.where(i < -slack, 0, i),
    ],
)
def test_a_guarded_operand(function):
    i, x = np.arange(-8, 8), np.array([3, -2, 1])
    process = synthesize(lambda i, x: function(i, x, 0), Int(4), Int(3, 3))
    assert_equal(run(process, i, [x] * 16).values, [function(n, x, 0) for n in i])
    with pytest.raises(BinopsError, match=r"an index may be|never be negative"):
        synthesize(lambda i, x: function(i, x, 1), Int(4), Int(3, 3))


def test_a_guard_does_not_narrow_a_port():
    assert synthesize(lambda n: np.where(n < 7, n + 1, 0), Range(0, 7)).out_bits == 5
