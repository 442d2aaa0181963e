"""`synthesize` as a user meets it: ports, NumPy's meaning, reports, sizes and refusals."""

import math
import tracemalloc

import numpy as np
import pytest
from catalogue import assert_equal
from scipy import sparse

import lava_binops as lb
from lava_binops import BinopsError, Int, Range, UInt, ops, run, synthesize

from lava.magma.core.run_conditions import RunSteps

rng = np.random.default_rng(0)
W = rng.integers(-128, 128, (6, 9))
TABLE = np.arange(16) ** 2


def samples(type_, count=30):
    values = np.random.default_rng(type_.size).integers(
        type_.low, type_.high + 1, (count, *type_.shape)
    )
    values[0], values[1] = type_.low, type_.high
    return values


def check(function, *types, **options):
    """Compare with NumPy itself, on values that are far from overflowing."""
    process = synthesize(function, *types, **options)
    inputs = [np.roll(samples(type_), n * n, axis=0) for n, type_ in enumerate(types)]
    expected = [function(*(np.copy(x)[()] for x in item)) for item in zip(*inputs, strict=True)]
    assert_equal(run(process, *inputs).values, np.array(expected).astype(int))
    return process


def test_a_view_of_one_element_follows_its_array():
    def function(x, i):
        view = x[i, ...]
        x += 5
        return view + 0

    check(function, Int(4, 3), Range(0, 2))


def test_ports_and_shapes():
    process = synthesize(lambda a, b: (a.T, a.sum() > b, 7), UInt(8, (2, 3)), Range(-1, 1))
    ports = {
        port.name: (port.shape[0], port.bits) for port in [*process.in_ports, *process.out_ports]
    }
    assert ports == {
        "s_in1": (55, 9), "s_in2": (3, 2), "s_out1": (55, 9), "s_out2": (3, 2), "s_out3": (5, 4)
    }  # fmt: skip
    a = samples(UInt(8, (2, 3)), 4)
    assert [x.shape for x in run(process, a, [0] * 4).values] == [(4, 3, 2), (4,), (4,)]
    one = run(process, a[0], -1).values
    assert_equal(one[0], a[0].T)
    assert one[1:] == (1, 7)
    with pytest.raises(BinopsError, match=r"s_in2\[1\] is -2.*range of -1 to 1"):
        run(process, a[:2], [0, -2])


def test_a_shape_may_be_numpys_own():
    assert Int(8, np.array(2)).shape == Int(8, np.array([2])).shape == (2,)


def test_copies_gain_an_axis_and_share_one_circuit():
    one, many = (synthesize(np.sort, Int(4, 3), copies=n) for n in (None, 1000))
    x = rng.integers(-8, 8, (5, 1000, 3))
    assert_equal(run(many, x).values, np.sort(x))
    assert many.circuit.neurons == one.cost.neurons
    assert many.cost.neurons == 1000 * (one.cost.neurons - 1) + 1


def shared_memory(x):
    y = x
    y += 1
    row, copy, first = x[0], x[1].copy(), x[0, 0]
    row[1:] *= 2
    copy -= 50
    first += 9
    count = first > 0
    count += 1
    x.T[2] = x.reshape(-1)[:2]
    return x + copy + first + count


def rows_picked_by_a_word(x, i):
    row, before = x[i], x[i].copy()
    x[i][0] = 7
    x[i][i] += 1
    row *= 2
    x[:, i] += 3
    x[2 - i].sort()
    x[0, 1] = -5
    return x + row + before


def written_through_ravel(x):
    results = [W[:3, :3] @ x, np.sort(x, axis=0), x.T.copy(), x.take([2, 0, 1], axis=1)]
    for y in results:
        y.reshape(-1)[::4] = 9
    return np.stack(results)


def histogram(x):
    bins = np.zeros_like(x, shape=4)
    for value in x:
        bins[value] += 1
    return bins


@pytest.mark.parametrize(
    ("function", "types"),
    [
        (shared_memory, [Int(5, (2, 3))]),
        (rows_picked_by_a_word, [Int(4, (3, 3)), Range(0, 2)]),
        (written_through_ravel, [Int(4, (3, 3))]),
        (histogram, [UInt(2, 5)]),
        (lambda x, i: x[..., i], [Int(4, (2, 3, 4)), Int(3, (2, 2))]),
        (lambda x, i: x[i[0], :, i], [Int(4, (2, 3, 4)), UInt(1, 3)]),
        (lambda x, i: x[None, [True, False], np.argmax(i)], [Int(4, (2, 3)), UInt(3, 3)]),
        (lambda x: np.take(x, x[0] % 2, axis=1), [Int(4, (2, 3))]),
        (lambda x: ops.lookup(np.stack([TABLE, -TABLE], axis=1), x), [Int(5, 2)]),
        (lambda x: np.diff(x > 0) + (x[1:] > 2) * 2, [Int(4, 5)]),
        (lambda x: (x > 0) @ (x.T < 2), [Int(4, (2, 3))]),
        (lambda x: np.cumsum(x > 0) + abs(x > 1) + (x > 2) ** 2, [Int(4, 7)]),
        (lambda x: np.sort(x, axis=0), [Int(3, (37, 2))]),
        (lambda x: np.sort(x, axis=None), [Int(6, (4, 4))]),
        (lambda x: x.sum(axis=(0, 2), keepdims=True) + x.all() + x.any(), [Int(3, (9, 2, 17))]),
        (lambda a, b: ops.conv2d(a > 0, b > 0), [Int(2, (3, 3)), Int(2, (2, 2))]),
        (lambda x: ops.max_pool(x > 0, 2) + ops.max_pool(x < 0, 2), [Int(2, (2, 4))]),
        (lambda x: np.take(x, [True, False, True]) + np.take(x, (0, 2, 1)), [Int(4, 3)]),
        (lambda x: np.concatenate(np.atleast_2d(x, [1, 2, 3])), [Int(4, 3)]),
        (lambda x: x.argmax(), [Int(3, 130)]),
        (lambda x: (x >> 3) + (x >> 4) + (x >> 9), [Int(4)]),
        (lambda a, b: np.einsum("bij,bjk->bik", a, b), [Int(3, (2, 1, 3)), Int(3, (2, 3, 2))]),
        (lambda x: (x * x >> 3) + np.square(x) // 5, [Range(-40, 2)]),
        (lambda x: np.searchsorted(np.arange(-3000, 3000, 5), x), [Int(13)]),
        (lambda x: ops.lookup(np.arange(5000) ** 2 % 251, x), [Range(0, 4999)]),
        (lambda x: np.dot(x, W.reshape(2, 9, 3)), [Int(4, (2, 9))]),
        (lambda x: W.reshape(2, 3, 9) @ x, [Int(4, 9)]),
        (lambda x: x @ sparse.csr_array(W) + sparse.coo_matrix(W.T) @ x, [Int(4, 6)]),
        (lambda x: np.convolve([1, -2, 0, 5, 3], x, "valid"), [Int(4, 3)]),
        (lambda x: np.convolve(x, [1, -2, 5, 3], "same"), [Int(4, 40)]),
        (lambda a, b: np.convolve(a, b), [Int(3, 2), Int(3, 5)]),
        (lambda x: np.bitwise_xor.reduce(x) + np.add.outer(x, x), [Int(4, 3)]),
        (lambda x: [x[1], 3, x[:0].sum(), np.prod(x[:0]), x.sum(dtype=np.int8)], [Int(8, 3)]),
        (
            lambda a, b: ops.conv2d(a, b, stride=2, groups=2),
            [Int(3, (2, 4, 3)), Int(2, (2, 1, 2, 2))],
        ),
    ],
)
def test_numpys_meaning(function, types):
    check(function, *types)


@pytest.mark.slow
def test_nothing_overflows():
    a, b = np.array([2**99 - 1, -(2**99), 3], object), np.array([-(2**69), -1, 0], object)
    process = synthesize(lambda a, b: (a * b * b + 3**90, a // b, a % 10**20), Int(100), Int(70))
    product, quotient, rest = run(process, a, b).values
    assert_equal(product, a * b * b + 3**90)
    assert_equal(quotient, [*(a[:2] // b[:2]), 0])
    assert_equal(rest, a % 10**20)


def test_ops_on_plain_arrays_are_exact():
    big = np.array([[2**62, 2**62], [2**62, -1]])
    assert_equal(ops.sum_pool(big, 2), [[3 * 2**62 - 1]])
    assert_equal(ops.conv2d(big, [[4, 0]], padding=(0, 1)), [[0, 2**64, 2**64], [0, 2**64, -4]])
    assert ops.isqrt(10**40) == 10**20
    assert_equal(ops.rescale(np.array([2**63 - 1]), 1, 70), [2**62])
    x = np.arange(-300, 300)
    assert_equal(ops.rescale(x, 2, 6), run(lb.Rescale(10, shift=2, out_bits=6), x).values)
    assert_equal(ops.isqrt(abs(x)), [math.isqrt(abs(n)) for n in x])
    for attempt in (
        lambda: ops.isqrt([-1]),
        lambda: ops.lookup(TABLE, 16),
        lambda: ops.wrap(0.5, 4),
    ):
        with pytest.raises(BinopsError):
            attempt()


def test_operators_are_steps_of_a_function():
    builder = lb.Builder("IsNonzero")
    [x] = builder.input(bits=4)
    nonzero = lb.Operator(builder.build([[builder.at_least(sum(x), 1), 0]]))
    paper, both = lb.Multiplier(-3, 4, design="paper"), synthesize(divmod, Int(6), Range(1, 3))
    process = check(lambda x: sum(both(paper(x), 1 + abs(nonzero(x)))), Int(4, 2))
    assert process.interval == paper.interval
    assert any(name.startswith("0_Multiplier.carry_add") for name in process.populations)


def test_a_function_in_a_chain_and_in_a_script():
    root = synthesize(ops.isqrt, UInt(7))
    assert_equal(run(lb.Sequential(lb.ReLU(8), root), [-5, 127]).values, [0, 11])
    process, sinks = synthesize(divmod, Int(5), Int(3)), (lb.WordSink(6), lb.WordSink(3))
    lb.WordSource([-16, 13, 7], 5, interval=1).s_out.connect(process.s_in1)
    lb.WordSource([-1, -4, 0], 3, interval=1).s_out.connect(process.s_in2)
    with pytest.raises(BinopsError, match="s_out2 sends 1 word of 3 bits"):
        process.s_out2.connect(sinks[0].s_in)
    process.s_out1.connect(sinks[0].s_in)
    process.s_out2.connect(sinks[1].s_in)
    with process:
        process.run(RunSteps(process.latency + 3), lb.run_config("lava"))
    assert_equal([sink.values for sink in sinks], [[16, -4, 0], [0, -3, 0]])


def test_the_report_names_lines_and_populations():
    def function(a, b):
        unused = a // b  # noqa: F841
        product = a * b
        return np.maximum(product, 0) >> 2

    process, first = synthesize(function, Int(4), Int(4)), function.__code__.co_firstlineno
    product, maximum, shift, output = process.report()
    assert product[:5] == ("0_multiply", __file__, first + 2, -56, 64)
    assert (maximum.line, maximum.ticks, shift.neurons, output.operation) == (
        first + 3,
        1,
        0,
        "output",
    )
    assert product.ticks + maximum.ticks == process.latency
    raster = run(process, 3, 3, record=True).raster
    assert (
        sum(x.shape[1] for name, x in raster.items() if name.startswith("0_multiply."))
        == product.neurons
    )
    for text in (repr(process.report()), process.report()._repr_html_()):
        assert f"test_synthesize.py:{first + 2}" in text
        assert "-56 to 64" in text


def test_the_report_of_a_loop_has_a_row_for_each_line():
    def function(x):
        for k in range(1, 31):
            x = (x + (x >> 1) + k) & 15
        return x * x - 7

    process, first = synthesize(function, UInt(4)), function.__code__.co_firstlineno
    loop, last, *others = report = process.report()
    assert loop[:5] == ("0_right_shift and 119 more", __file__, first + 2, 0, 52)
    assert last[:5] == ("120_multiply and 1 more", __file__, first + 3, -7, 225)
    assert not any(row.file for row in others)
    assert sum(row.neurons for row in report) == process.cost.neurons
    assert loop.ticks + last.ticks == process.latency
    assert len(synthesize(lambda a, b: a * a + b * b, Int(4), Int(4)).report()) == 4


def test_an_element_wise_function_is_built_once():
    process = synthesize(lambda a, b: np.clip(a * b + 3, -99, 99), *[Int(8, (1000, 100))] * 2)
    assert process.circuit.neurons < 300
    a, b = rng.integers(-128, 128, (2, 1000, 100))
    assert_equal(run(process, a, b).values, np.clip(a * b + 3, -99, 99))


def test_memory_grows_with_the_size_and_no_faster():
    def peak(words):
        tracemalloc.start()
        synthesize(lambda x: abs(x - np.roll(x, 1)).max(), Int(8, words))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(3000) < 12 * peak(300)


@pytest.mark.parametrize(
    ("function", "type_"),
    [
        (lambda x: x, Int(8, 10**12)),
        (lambda x: x @ x, Int(8, (2000, 2000))),
        (lambda x: np.outer(x, x).sum(axis=0), Int(16, 300)),
        (lambda x: x * np.arange(1, 2 * 10**4).clip(0, 3**5) * 3**200, Int(64, 2 * 10**4 - 1)),
        (np.sort, Int(8, 10**6)),
        (np.argmax, Int(32, 10**5)),
        (lambda x: np.tile(x, (10**6, 10**6)), Int(8)),
        (lambda x: x ** (10**9), Int(8)),
        (lambda x: 1 << x, UInt(64)),
        (lambda x: np.ones((1000, 4000), np.int8) * 85 @ x, Int(8, 4000)),
    ],
)
def test_too_large_is_refused_before_anything_is_wired(function, type_, monkeypatch):
    monkeypatch.setattr("lava_binops.compiler.function.Wiring", None)
    with pytest.raises(BinopsError, match=r"too large|limit"):
        synthesize(function, type_)


def fill_a_plain_array(x):
    np.zeros(3, int)[0] = x[0]


def add_to_a_plain_array(x):
    total = np.zeros(3, int)
    total += x


@pytest.mark.parametrize(
    ("function", "remedy"),
    [
        (lambda x: 1 if x[0] > 0 else 2, "np.where"),
        (lambda x: x[0] and x[1], "&"),
        (lambda x: max(x[0], 3), "np.maximum"),
        (lambda x: 0 < x[0] < 5, "&"),
        (lambda x: int(x[0]), "Keep computing"),
        (lambda x: math.sqrt(x[0]), "Python number"),
        (lambda x: x * 0.5, r"float \(0.5\).*scale"),
        (lambda x: x + 2.0, r"astype\(int\)"),
        (lambda x: np.eye(3) @ x, "float"),
        (lambda x: sparse.eye(3) @ x, "float"),
        (lambda x: x / 2, "Use // or >>"),
        (lambda x: x.mean(), "Use // or >>"),
        (lambda x: x.astype(float), "Use int"),
        (lambda x: np.sqrt(x), "ops.isqrt"),
        (lambda x: np.unique(x), "np.unique cannot"),
        (lambda x: x.tolist(), "no .tolist"),
        (lambda x: np.sum(x, where=x > 0), "'where'.*Leave"),
        (lambda x: np.add(x, 1, where=False), "'where'.*Leave"),
        (lambda x: np.pad(x, 1, "mean"), "mode='mean'"),
        (lambda x: x.ravel("K"), "order='C'"),
        (lambda x: TABLE[x], "ops.lookup"),
        (lambda x: TABLE[x[0]], "ops.lookup"),
        (lambda x: [4, 5, 6][x[0]], "ops.lookup"),
        (lambda x: np.array([x[0], x[1]]), "np.stack"),
        (lambda x: ops.lookup(TABLE, x), r"from -128 to 127.*only 16.*np.clip\(index, 0, 15\)"),
        (lambda x: ops.wrap(x, 0), "bits is 0"),
        (lambda x: np.convolve(x, [1], "half"), "mode"),
        (lambda x: np.delete(x, x[0] & 1), "must be constants"),
        (lambda x: x * sparse.eye(3, dtype=int).todense(), "Use @"),
        (lambda x: x[0] in {1, 2}, "Python number"),
        (lambda x: x[x[0]], "only 3 entries"),
        (lambda x: ops.lookup(x, 1), "must be a constant"),
        (lambda x: x[x > 0], "np.where"),
        (lambda x: np.where(x > 0), r"np.where\(condition, a, b\)"),
        (lambda x: 2**x, "1 << n"),
        (lambda x: x**-1, "Use 0 or more"),
        (lambda x: x << x, "never be negative"),
        (lambda x: ops.isqrt(x), r"abs\(x\)"),
        (lambda x: (x > 0) - (x < 0), "astype"),
        (lambda x: np.searchsorted([3, 1], x), "Sort it"),
        (lambda x: x + x[:2], "broadcast"),
        (lambda x: W @ x, r"\(6, 9\) and \(3,\)"),
        (lambda x: lb.Negate(4)(x), "bits=8"),
        (lambda x: lb.RandomWalk(1)(x), "state of its own"),
        (fill_a_plain_array, "np.zeros_like"),
        (add_to_a_plain_array, r"total = total \+ x"),
    ],
)
def test_a_refusal_has_the_line_and_the_remedy(function, remedy):
    line = max(line for *_, line in function.__code__.co_lines() if line)
    with pytest.raises(BinopsError, match=rf"test_synthesize.py, line {line}: .*{remedy}"):
        synthesize(function, Int(8, 3))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: synthesize(abs), "no types"),
        (lambda: synthesize(abs, 8), "needs a type"),
        (lambda: synthesize(Int(8), Int(8)), "Pass a function first"),
        (lambda: synthesize(lambda a, b: a, Int(8)), "with 1 argument:"),
        (lambda: synthesize(np.add, Int(8)), "with 1 argument:"),
        (lambda: synthesize(lambda x: np.broadcast_to(x, (10**6,) * 2), Int(8)), "too large"),
        (lambda: synthesize(lambda x: x * np.broadcast_to(3, (10**6,) * 2), Int(8)), "too large"),
        (lambda: synthesize(abs, lb.Noise(8)), "StateMachine"),
        (lambda: synthesize(abs, Int(8), design="paper"), "'parallel', 'serial', 'compact'"),
        (lambda: synthesize(abs, Int(8), copies=0), "copies is 0"),
        (lambda: synthesize(lambda x: None, Int(8)), "Return an array"),
        (lambda: synthesize(lambda x: x[:0], Int(8, 2)), "empty"),
        (lambda: lb.Sequential(lb.Negate(4), synthesize(abs, Int(8))), r"Range\(-16, 15\)"),
        (lambda: Range(3, 2), "above high"),
        (lambda: Int(8, (2, 0)), "shape is 0"),
        (lambda: UInt(2000), "too large"),
    ],
)
def test_bad_arguments(attempt, message):
    with pytest.raises(BinopsError, match=message):
        attempt()


def test_the_users_own_error_is_left_as_it_is():
    with pytest.raises(KeyError):
        synthesize(lambda x: {}[3], Int(8))
