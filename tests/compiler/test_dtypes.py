"""With overflow="wrap", a function gives what NumPy 2 gives."""

import numpy as np
import pytest
from catalogue import assert_equal
from typed_programs import STEPS, TypedProgram, numpy_2_rules

from lava_binops import BinopsError, Bool, Int, Range, StateMachine, UInt, run, synthesize


@pytest.mark.parametrize("variant", [0, 1])
@pytest.mark.parametrize("number", range(len(STEPS)))
def test_random_programs(number, variant):
    program = TypedProgram(number, variant)
    inputs = program.inputs(8)
    with numpy_2_rules():
        expected = [program(a, b) for a, b in zip(*inputs, strict=True)]
    dtypes = program.dtypes
    process = synthesize(program, *program.types, overflow="wrap", check=False)
    assert program.dtypes == dtypes
    for values, own in zip(run(process, *inputs).values, zip(*expected, strict=True), strict=True):
        assert_equal(values, np.array(own).astype(object) + 0)


def test_a_generator_on_uint32():
    def xorshift(s):
        s ^= s << 13
        s ^= s >> 17
        s ^= s << 5
        return s, s

    machine = StateMachine(xorshift, UInt(32), start=2463534242, overflow="wrap")
    assert run(machine, steps=2).values.tolist() == [723471715, 2497366906, 2064144800]  # Marsaglia


@pytest.mark.parametrize(
    ("function", "types", "message"),
    [
        (lambda x: x + 256, [UInt(8)], "256 does not fit uint8"),
        (lambda x: x & -1, [UInt(8)], "-1 does not fit uint8"),
        (np.add, [UInt(64), Int(8)], "is a float in NumPy"),
        (lambda x, y: np.add(x, y, out=x), [UInt(8, 2), Int(8, 2)], "not store int16 in .* uint8"),
        (abs, [Int(65)], "would be an int64"),
    ],
)
def test_what_numpy_refuses_is_refused(function, types, message):
    with pytest.raises(BinopsError, match=message):
        synthesize(function, *types, overflow="wrap")


def test_only_the_four_widths_have_a_narrow_dtype():
    def added(type_):
        return run(synthesize(lambda x: x + 1, type_, overflow="wrap"), type_.high).values

    assert [*map(added, [UInt(8), Range(0, 255), UInt(9), Int(64)])] == [0, 256, 512, -(2**63)]


def test_a_dtype_sets_no_limit_by_default():
    process = synthesize(lambda x: (x << 70).astype(x.dtype), Int(4))
    assert run(process, 5).values == 5 << 70


def test_a_bool_travels_as_one_unsigned_bit_and_is_a_mask():
    process = synthesize(lambda x, mask: x[~mask].sum(), Int(4, 3), Bool(3))
    assert process.s_in2.format == synthesize(abs, UInt(1, 3)).s_in.format
    assert run(process, [1, 2, 4], [False, True, False]).values == 5
