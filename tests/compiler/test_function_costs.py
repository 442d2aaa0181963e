"""What compiled functions and machines may cost, counted over the whole circuit."""

import numpy as np
import programs
import pytest
from catalogue import assert_equal, leaves, random_inputs

import lava_binops as lb
from lava_binops import Int, ops, run, synthesize

W = np.random.default_rng(0).integers(-128, 128, (12, 40))


@pytest.mark.parametrize(
    ("name", "ticks", "neurons"),
    list(
        zip(
            programs.FUNCTIONS,
            (8, 26, 20, 3, 6, 8, 55),
            (400, 150, 150, 280, 750, 10_200, 2400),
            strict=True,
        )
    ),
)
def test_functions(name, ticks, neurons):
    process = programs.FUNCTIONS[name]()
    assert process.latency <= ticks
    assert process.cost.neurons <= neurons
    assert process.interval == 1 or "serial" in name
    assert len(leaves(process, lb.run_config("primitives"))) <= 12


def test_machines():
    paths, fir, biquad, lorenz = (build() for build in programs.MACHINES.values())
    assert (paths.interval <= 8, paths.cost.neurons <= 160) == (True, True)
    assert (fir.interval, fir.cost.neurons <= 900) == (1, True)
    assert biquad.interval <= 10
    assert lorenz.interval <= 16


def built_ins(bits):
    """Each built-in operator, the function that it computes, and that function's design."""
    yield lb.Adder(bits), np.add, "parallel"
    yield lb.Subtractor(bits, size=3), np.subtract, "parallel"
    yield lb.Product(bits), np.multiply, "parallel"
    yield lb.Compare(bits), lambda a, b: np.sign(a - b), "parallel"
    yield lb.Maximum(bits), np.maximum, "parallel"
    yield lb.Minimum(bits), np.minimum, "parallel"
    yield lb.Negate(bits), np.negative, "parallel"
    yield lb.ReLU(bits, size=2), lambda x: np.maximum(x, 0), "parallel"
    yield lb.ArgMax(bits, size=12), np.argmax, "parallel"
    for shift, kept in ((0, 3), (2, 2), (bits // 2, bits // 4 + 1), (1, bits)):
        rescale = lb.Rescale(bits, shift=shift, out_bits=kept)
        yield rescale, lambda x, shift=shift, kept=kept: ops.rescale(x, shift, kept), "parallel"
    for design in ("parallel", "serial", "compact"):
        for factor in (-77, 3, 85, 64):
            yield lb.Multiplier(factor, bits, design=design), lambda x, c=factor: c * x, design
        if bits <= 16:
            yield lb.MatVec(W, bits, bias=W[:, 0], design=design), lambda x: W @ x + W[:, 0], design


@pytest.mark.parametrize("bits", [4, 8, 16, 32, 64])
@pytest.mark.slow
def test_a_built_in_written_as_a_function_costs_at_most_a_tenth_more(bits):
    for built_in, function, design in built_ins(bits):
        types = [Int(bits, format_.shape) for format_ in built_in.circuit.inputs.values()]
        process = synthesize(function, *types, design=design)
        ours, theirs = (np.array([p.latency, p.interval, *p.cost]) for p in (process, built_in))
        assert (ours <= 1.1 * theirs).all(), (built_in, process)
        inputs = random_inputs(built_in, 8)
        assert_equal(run(process, *inputs).values, run(built_in, *inputs).values)
