"""Bad input gets an error that names the value, its place and the remedy."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import lava_binops as lb
from lava_binops import Adder, MatVec, Multiplier, RandomWalk, ReLU, Sequential, WordSource, run

WALLS = {"boundary": "absorbing", "bounds": (-2, 2)}

BAD_VALUES = [
    (lambda: run(Multiplier(3), [0, 128]), r"s_in\[1\] is 128.*-128 to 127.*bits=9"),
    (lambda: run(MatVec([[1, 2]]), [[0, 0], [0, -129]]), r"s_in\[1, 1\] is -129"),
    (lambda: run(Multiplier(3), np.array([2**64 - 1], np.uint64)), "18446744073709551615.*bits=65"),
    (lambda: run(Multiplier(3, 64), [2**63]), "9223372036854775808.*bits=65"),
    (lambda: run(Multiplier(3), 10**5000), "is a 16610-bit integer"),
    (lambda: run(Multiplier(3), [1, 2.5]), r"s_in\[1\] is 2.5.*whole number.*Round"),
    (lambda: run(Multiplier(3), np.array([np.nan])), r"s_in\[0\] is nan.*Replace"),
    (lambda: run(Multiplier(3), np.ma.array([1, 2], mask=[0, 1])), "masked"),
    (lambda: run(MatVec([[1, 2]]), [[1, 2, 3]]), r"shape \(1, 3\).*\(items, 2\)"),
    (lambda: run(MatVec([[1, 2]]), 5), r"shape \(\).*\(items, 2\)"),
    (lambda: run(Multiplier(3), [[1, 2]]), r"shape \(1, 2\).*\(items,\)"),
    (lambda: run(Adder(), [1, 2], [1]), r"\(2,\) for s_in1 and \(1,\) for s_in2"),
    (lambda: run(Multiplier(3), [1], backend="gpu"), "'gpu'.*'engine', 'lava'"),
    (lambda: run(Multiplier(3), [1], record="nerves"), "'nerves'.*'carry'"),
    (lambda: run(Multiplier(3), [1], profile=True), "backend='loihi'"),
    (lambda: run(RandomWalk(1), steps=-1), "steps is -1"),
    (lambda: run(lb.proc.ClockCore(2), [[0, 2]]), r"s_in\[0, 1\] is 2.*0 or 1"),
    (lambda: run(lb.proc.ClockCore(2), [0, 1]), r"\(ticks, 2\)"),
    (lambda: Multiplier(0.5), "multiplicand is 0.5"),
    (lambda: Multiplier(3, 0), "bits is 0.*1 or more"),
    (lambda: Multiplier(3, out_bits=0), "out_bits is 0"),
    (lambda: Multiplier(3, design="fast"), "'fast'.*'paper', 'serial', 'parallel'"),
    (lambda: MatVec([]), r"shape \(0,\).*at least one row"),
    (lambda: MatVec(np.zeros((2, 0))), r"shape \(2, 0\)"),
    (lambda: MatVec([[1, 2], [3]]), "different lengths"),
    (lambda: MatVec(np.array([[0, 1], [0, np.inf]])), r"weights\[1, 1\] is inf"),
    (lambda: MatVec(sparse.csr_matrix([[0, 0.5]])), r"weights\[0, 1\] is 0.5"),
    (lambda: MatVec([[1]], bias=[1, 2]), r"bias has shape \(2,\)"),
    (lambda: lb.Rescale(8, shift=-1, out_bits=4), "shift is -1"),
    (lambda: lb.WordDelay(0), "ticks is 0"),
    (lambda: lb.LinearSystem([[1, 2]], [1], 8, shift=0), "square"),
    (lambda: lb.LinearSystem([[1]], [200], 8, shift=0), r"start\[0\] is 200"),
    (lambda: WordSource([9], 4, interval=1), r"values\[0\] is 9"),
    (lambda: Sequential(), "no operators"),
    (lambda: Sequential(lb.Negate(), ReLU()), r"Negate \(stage 0\) .* ReLU \(stage 1\).*bits=9"),
    (lambda: Sequential(ReLU(size=2), ReLU(size=3)), "2 words.*3 words"),
    (lambda: Sequential(ReLU(), Adder()), "Adder .* has 2 inputs"),
    (lambda: Sequential(RandomWalk(1), Multiplier(3)), "RandomWalk.*interval of 2.*Multiplier"),
    (lambda: RandomWalk(0), "walkers is 0"),
    (lambda: RandomWalk(2, 4, start=[0, 8]), r"start\[1\] is 8"),
    (lambda: RandomWalk(2, start=[0, 1, 2]), r"shape \(3,\).*\(2,\)"),
    (lambda: RandomWalk(2, start=3, **WALLS), r"start is 3.*outside the walls.*\(-2, 2\)"),
    (lambda: RandomWalk(2, boundary="reflecting", bounds=(2, -2)), "low below high"),
    (lambda: RandomWalk(2, boundary="reflecting"), r"bounds=\(low, high\)"),
    (lambda: RandomWalk(2, boundary="reflecting", bounds=(0, 200)), r"bounds\[1\] is 200"),
    (lambda: RandomWalk(2, bounds=(-2, 2)), "periodic walk has no walls"),
    (lambda: RandomWalk(2, p=0.3), "76/256 = 0.296875 or 77/256 = 0.30078125"),
    (lambda: RandomWalk(2, p=float("nan")), "p is nan"),
    (lambda: RandomWalk(2, seed=-1), "seed is -1"),
    (lambda: RandomWalk(2, design="paper", **WALLS), 'design="parallel"'),
    (lambda: lb.quantize([1.0, np.nan]), r"values\[1\] is nan"),
    (lambda: lb.quantize([1.0], shift=7), "is 128.*bits=9"),
    (lambda: RandomWalk(2, p=10**400), "no chance"),
    (lambda: lb.loihi.fit(Adder(), result=run(ReLU(), 1)), "another circuit"),
    (lambda: lb.loihi.fit(ReLU(), "loihi3"), "'loihi3'"),
]

BAD_TYPES = [
    (lambda: run(Multiplier(3), ["7"]), r"s_in\[0\] is '7'"),
    (lambda: run(Multiplier(3), [1, None]), r"s_in\[1\] is None"),
    (lambda: run(Multiplier(3), [1j]), "not a real number"),
    (lambda: run(Multiplier(3), np.array([1], "timedelta64[s]")), "holds times"),
    (lambda: run(MatVec([[1]]), sparse.eye(1)), "toarray"),
    (lambda: run(Multiplier, [1]), "no circuit"),
    (lambda: run(Adder(), [1]), "s_in1, s_in2"),
    (lambda: run(RandomWalk(1)), "steps="),
    (lambda: run(Multiplier(3), [1], steps=5), "Leave out steps"),
    (lambda: Multiplier([1, 2]), r"multiplicand is \[1, 2\]"),
    (lambda: Sequential([ReLU()]), r"Sequential\(\*layers\)"),
    (lambda: lb.Operator("adder"), "Builder.build"),
]

#: Each is over twice a limit. Nearer to it, a build may go on until it gets there.
TOO_LARGE = [
    lambda: MatVec(np.full((64, 784), -1, np.int8), design="paper"),
    lambda: MatVec(np.full((1000, 1000), 85, np.int8), design="parallel"),
    lambda: MatVec(np.broadcast_to(np.int8(85), (10**4, 10**4))),
    lambda: MatVec(np.broadcast_to(np.int8(1), (10**6, 10**6))),
    lambda: MatVec(sparse.coo_matrix((10**9, 10**9))),
    lambda: Multiplier(3, out_bits=10**9),
    lambda: Multiplier(3, out_bits=10**9, design="membrane"),
    lambda: Multiplier(3, 10**6),
    lambda: MatVec(np.random.default_rng(0).integers(-128, 128, (740, 784)), design="parallel"),
    lambda: MatVec(sparse.eye(1200, dtype=int), 1024),
    lambda: lb.WordDelay(10**5000),
    lambda: RandomWalk(10**5000),
    lambda: lb.ArgMax(size=10**7),
    lambda: lb.WordDelay(10**12),
    lambda: lb.proc.MultiplexerCore(10**5),
    lambda: lb.proc.CarryAddCore(10**5),
    lambda: RandomWalk(10**12),
    lambda: run(RandomWalk(1000), steps=10**12),
    lambda: run(RandomWalk(10**4, design="paper"), steps=10**5, record=True),
    lambda: run(RandomWalk(200_000, 16), steps=1, backend="lava"),
]


@pytest.mark.parametrize(
    ("kind", "attempt", "message"),
    [(ValueError, *case) for case in BAD_VALUES] + [(TypeError, *case) for case in BAD_TYPES],
)
def test_bad_input(kind, attempt, message):
    with pytest.raises(kind, match=message) as caught:
        attempt()
    assert isinstance(caught.value, lb.BinopsError)


@pytest.mark.parametrize("attempt", TOO_LARGE)
def test_too_large_is_refused_before_memory_is_taken(attempt):
    tracemalloc.start()
    try:
        with pytest.raises(lb.BinopsError, match=r"too large|over the limit"):
            attempt()
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
