"""A function that differs from its circuit gives a warning. Elsewhere, any warning is an error."""

import pickle
from collections import namedtuple

import numpy as np
import pytest
from catalogue import assert_equal

from lava_binops import Bool, Int, MismatchWarning, Range, StateMachine, UInt, ops, run, synthesize
from lava_binops.errors import BadTypeError, BadValueError


class Difference:
    last = 0

    def __call__(self, x):
        change, self.last = x - self.last, x
        return change


def stored_in_bytes(x):
    out = np.zeros_like(x, dtype=np.int8)
    out[:] = 3 * x
    return out


@pytest.mark.parametrize(
    ("function", "type_", "cause"),
    [
        (lambda x: ~x.astype(np.uint8), Int(8, 2), r"invert, at test_check.py:\d+, .* uint8"),
        (stored_in_bytes, Int(8, 2), "wraps to int8 .* overflow='wrap'"),
        (lambda x: x.astype(np.uint32) ** 5, UInt(32, 1), "wraps to uint32"),
        (
            lambda x: x + np.random.default_rng().integers(10**9),
            Int(8),
            "from one call to the next",
        ),
        (Difference(), Int(8), "from one call to the next"),
        (lambda x: x + isinstance(x, np.ndarray), Int(8, 2), "looks at a dtype or a type"),
    ],
)
def test_a_difference_is_reported_with_its_cause(function, type_, cause):
    with pytest.warns(MismatchWarning, match=cause) as said:
        synthesize(function, type_)
    assert [warning.filename for warning in said] == [__file__]


def test_a_difference_at_one_end_gives_the_input_and_both_results():
    def incremented(x):
        return x.astype(np.uint16) + np.uint16(1)

    expected = r"input \[65535\], the function gives 0 at index \[0\], and the circuit 65536"
    with pytest.warns(MismatchWarning, match=expected):
        synthesize(incremented, UInt(16, 1))
    assert run(synthesize(incremented, UInt(16, 1), check=False), [65535]).values == 65536


@pytest.mark.parametrize(
    ("function", "type_"),
    [
        (lambda x: x * x * x >= 0, UInt(24, 2)),
        (lambda x: (x > 0).astype(int) << 70, Int(8, 2)),
        (lambda x: x.astype(np.uint8).astype(np.int64) ** 9, Int(8, 1)),
        (lambda x: x.astype(np.int8), Int(100)),
        (lambda x: 100 // x + (x << 80), Int(2, 2)),
    ],
)
def test_no_alarm_where_only_int64_overflows_or_plain_arrays_fail(function, type_):
    assert synthesize(function, type_).latency > 0


def first_of_run(was_high, x):
    return x > 0, np.where(~was_high, x, 0)


def test_a_flag_in_a_state():
    with pytest.warns(MismatchWarning, match="Declare a Bool"):
        StateMachine(first_of_run, UInt(1), Int(8))
    machine = StateMachine(first_of_run, Bool(), Int(8), start=False)
    assert_equal(run(machine, [5, 6, -1, 4]).values, [5, 0, 0, 4])


def test_run_warns_of_booleans_only_where_they_matter():
    flags, words = np.array([True, False]), np.array([1, 1])
    added = synthesize(lambda a, b: a + b, UInt(1), UInt(1))
    with pytest.warns(MismatchWarning, match="booleans for s_in1 and s_in2"):
        run(added, flags, flags)
    assert_equal(run(added, flags, words).values, [2, 1])
    with pytest.warns(MismatchWarning, match="booleans for s_in,"):
        run(StateMachine(lambda s, x: (s, ~x), Int(2), UInt(1)), flags)
    assert_equal(run(pickle.loads(pickle.dumps(added)), words, words).values, [2, 2])


def test_a_table_may_change_after_it_was_looked_up():
    def twice(x):
        table = np.array([3, 1])
        first = ops.lookup(table, x)
        table += 10
        return first, ops.lookup(table, x)

    assert run(synthesize(twice, UInt(1)), 1).values == (1, 11)


Pair = namedtuple("Pair", "new old")


def test_a_namedtuple_or_a_dict_as_the_state():
    named = StateMachine(lambda s, x: (Pair(x, s.new), s.old), Pair(Int(8), Int(8)), Int(8))
    assert_equal(run(named, [1, 2, 3]).values, [0, 0, 1])

    def step(s, x):
        return {"old": s["new"], "new": x}, s["old"]

    state = {"new": Int(8), "old": Int(8)}
    keyed = StateMachine(step, state, Int(8), start={"old": 7, "new": 9})
    assert_equal(run(keyed, [1, 2, 3]).values, [7, 9, 1])
    with pytest.raises(BadTypeError, match=r"a dict with the keys \['new', 'old'\]"):
        StateMachine(lambda s, x: ({"new": x}, x), state, Int(8))
    with pytest.raises(BadValueError, match="part 'old' of the next state may be"):
        StateMachine(step, state | {"old": Range(0, 5)}, Int(8))


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda x: np.uint8(x), r"x.astype\(np.uint8\)"),
        (lambda x: np.asarray(x), "Leave out np.asarray"),
        (lambda x: np.array([x[0], x[1]]), "np.stack"),
        (lambda x: np.arange(4)[x], "ops.lookup"),
        (lambda x: [1, 2, 3, 4][x[0]], "ops.lookup"),
        (lambda x: int(x[0]), r"Leave out int\(\)"),
        (lambda x: sum(range(x[0])), "fixed length"),
        (lambda x: np.eye(4, dtype=int).dot(x), "W @ x"),
        (lambda x: np.roll(x, x[0]), "np.roll, after the first, must be constants"),
        (lambda x: np.flip(m=x), "by position"),
        (lambda x: x.sum(axis=2), r"axis is 2, .* \(4,\)"),
        (lambda x: x[x > 1] + x, "np.where"),
        (np.median, "may be a fraction"),
        (np.bincount, "minlength=4"),
    ],
)
def test_the_remedy_fits(function, remedy):
    with pytest.raises((BadTypeError, BadValueError), match=remedy):
        synthesize(function, UInt(2, 4))
