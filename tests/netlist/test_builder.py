"""Operators of one's own, and the check that keeps them legal."""

from dataclasses import replace

import numpy as np
import pytest
from catalogue import assert_equal, random_inputs, read_train, spike_trains, step_all, wrap
from hypothesis import given
from hypothesis import strategies as st

from lava_binops import BinopsError, BitHeap, Builder, Operator, ReLU, Sequential, run
from lava_binops.netlist.registers import check_legal


@given(
    bits=st.integers(1, 12),
    weights=st.lists(st.integers(-(2**70), 2**70) | st.integers(-9, 9), min_size=2, max_size=40),
    out_bits=st.none() | st.integers(1, 90),
)
def test_any_heap(bits, weights, out_bits):
    builder = Builder("Dot")
    heap = BitHeap(builder)
    heap.add(weights[0])
    for word, weight in zip(builder.input(bits, len(weights)), weights, strict=True):
        heap.add_word(word, weight)
    process = Operator(builder.build([heap.compress(out_bits)]))
    [x] = random_inputs(process, 30)
    expected = x @ np.array(weights, object) + weights[0]
    assert_equal(run(process, x).values, wrap(expected, out_bits) if out_bits else expected)


@pytest.mark.parametrize("backend", ["engine", "lava", "primitives"])
def test_three_ports_one_of_them_ignored(backend):
    builder = Builder("Hamming")
    [a], [b], _ = (builder.input(4, port=f"s_in{n}") for n in (1, 2, 3))
    heap = BitHeap(builder)
    for a_bit, b_bit in zip(a, b, strict=True):
        heap.add(builder.at_least(a_bit + b_bit, 1))
        heap.add(builder.at_least(a_bit + b_bit, 2), -1)
    distance = Operator(builder.build([heap.compress()]))
    process = Sequential(distance, ReLU(distance.out_bits))
    assert_equal(run(process, [5, -1, 0], [6, 0, 0], [1, 1, 1], backend=backend).values, [2, 4, 0])


def test_heaps_can_feed_heaps():
    builder = Builder("Nested")
    [word] = builder.input(16)
    for _ in range(3):
        heap = BitHeap(builder)
        heap.add_word(word, 21845)
        word = heap.compress()
    x = [-32768, 32767, 12345]
    assert_equal(run(Operator(builder.build([word])), x).values, [21845**3 * value for value in x])


def one_gate(size, weight, threshold):
    builder = Builder("Gate")
    bits = [bit for [bit] in builder.input(1, size)]
    return Operator(
        builder.build([[builder.at_least(bits[0] + weight * sum(bits[1:]), threshold)]])
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((200, 100, 1), "summed input of 19901, outside -16383 to 16383"),
        ((2, 20000, 1), "weight of 20000"),
        ((100, 100, 5000), "threshold of 5000"),
        ((17, -128, 1), "shortfall from its threshold of 2048"),
    ],
)
def test_an_illegal_circuit_is_refused(arguments, message):
    with pytest.raises(BinopsError, match=f"Gate is not legal on Loihi.*{message}"):
        one_gate(*arguments)


@pytest.mark.parametrize(("field", "value"), [("weight", -128), ("delay", 64), ("delay", 0)])
def test_weights_and_delays_are_checked(field, value):
    circuit = ReLU(2).circuit
    synapses = circuit.synapses._replace(**{field: np.full(circuit.synapses.size, value)})
    with pytest.raises(BinopsError, match=f"a {field} of {value}"):
        check_legal(replace(circuit, synapses=synapses))


def test_the_shortfall_limit_is_exact_under_the_other_dv():
    process = one_gate(24, -89, 1)  # 23 * 89 = 2047
    x = [[0] + [-1] * 23] * 5 + [[-1] + [0] * 23]
    spikes = step_all(process, spike_trains(process, [x], np.arange(6), 9), 9, dv=4095)
    assert_equal(
        read_train(spikes[:, process.circuit.output_neurons], 1)[1].ravel(), [0] * 5 + [-1]
    )


def test_misuse():
    builder = Builder("Mine")
    other = Builder("Other")
    [x], [y] = builder.input(4), other.input(4)
    for attempt, message in (
        (lambda: x[0] * x[1], "at_least"),
        (lambda: x[0] + 0.5, "0.5"),
        (lambda: x[0] and x[1], "no value until"),
        (lambda: x[0] == x[1], "no value until"),
        (lambda: x[0] >= 1, "no value until"),
        (lambda: BitHeap(None), "Pass the Builder"),
        (lambda: BitHeap(builder).add_word(x[0]), "list of bits"),
        (lambda: builder.build(x[0]), "list of words"),
        (lambda: builder.input(4), "'s_in' already"),
        (lambda: builder.input(4, port="run"), "'s_in2'"),
        (lambda: builder.build(x), "list of words"),
        (lambda: builder.build([x, x[1:]]), r"\[3, 4\]"),
        (lambda: BitHeap(builder).add(x[0] + x[1]), "one by one"),
        (lambda: Builder("Empty").build([[1]]), "no input"),
        (lambda: other.build([x]), "another builder"),
        (lambda: x[0] + y[0], "another builder"),
    ):
        with pytest.raises(BinopsError, match=message):
            attempt()
