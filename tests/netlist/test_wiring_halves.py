"""Neurons whose voltage halves on each tick, and the heavy synapses that lead into them."""

from dataclasses import replace

import numpy as np
import pytest

from lava_binops import Operator, run
from lava_binops.errors import IllegalCircuitError
from lava_binops.netlist.circuit import Leak, Timing
from lava_binops.netlist.compose import compose
from lava_binops.netlist.registers import check_legal
from lava_binops.netlist.wiring import OUTPUT, Draft, Wiring
from lava_binops.words import Format


def one_neuron(weights, leak=Leak.HALF, threshold=1):
    wiring = Wiring("One")
    neuron = wiring.neurons(OUTPUT, threshold=threshold, leak=leak)
    wiring.connect(wiring.spike_input("s_in", len(weights)), neuron, weights)
    return wiring.finish_spikes(neuron)


def exceeds(limit, copies=1):
    """Whether the low 11 bits of a word are more than `limit`. They arrive low bit first."""
    wiring = Wiring("Exceeds", copies)
    *bits, _, strobe = wiring.input("s_in", Format(12, (copies,)))
    comparator = wiring.neurons("comparator", leak=Leak.HALF)
    # Each tick brings a bit, less the limit's bit and less 1, so that the voltage stays below 0.
    places = np.arange(11)
    wiring.connect(bits, comparator, 1, 61 + places)
    wiring.connect(strobe, comparator, -(limit >> places & 1) - 1, 61 + places)
    wiring.connect(strobe, comparator, [-2, 1, 1, 300], [60, 71, 72, 73])
    answer, sign, done = wiring.neurons(OUTPUT, 3, threshold=2)
    wiring.connect(comparator, answer)
    wiring.connect(strobe, [answer, done], [1, 2], 73)
    return wiring.finish(np.array([answer, sign, done]), Format(2, (copies,)), Timing(73, 14, 74))


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("limit", [0, 1, 1234, 2046])
def test_the_voltage_weighs_more_bits_than_it_has_places(limit, copies):
    x = np.array([[limit, limit + 1], [limit + 1, 0], [2047, limit]])[:, :copies]
    assert np.array_equal(run(Operator(exceeds(limit, copies)), x).values, x > limit)


@pytest.mark.parametrize(
    ("weight", "leak", "parts"),
    [
        (127, Leak.HALF, [127]),
        (128, Leak.HALF, [128]),
        (-300, Leak.HALF, [-256, -44]),
        (16383, Leak.HALF, [16256, 127]),
        (-300, Leak.ALL, [-127, -127, -46]),
        (256, Leak.NONE, [127, 127, 2]),
    ],
)
def test_only_a_halving_neuron_gets_heavy_synapses(weight, leak, parts):
    synapses = one_neuron([weight], leak).synapses
    assert synapses.weight.tolist() == parts
    assert synapses.weight.itemsize == 1 + synapses.heavy.any()


def test_drafts_and_compositions_keep_both():
    circuit = exceeds(5)
    wiring = Wiring("Stamped")
    [neurons] = wiring.stamp(Draft.of(circuit), wiring.input("s_in", Format(12, (1,)))[None])
    stamped = wiring.finish(neurons[circuit.output_neurons], circuit.output, circuit.timing)
    composed = compose("Whole", {"part": circuit}, {("part", "s_in"): "s_in"}, circuit.timing)
    for other in (stamped, composed):
        assert other.cost == circuit.cost
        assert (other.halves.sum(), other.synapses.heavy.sum()) == (1, 1)
        assert run(Operator(other), [[5], [6]]).values.tolist() == [[0], [1]]


@pytest.mark.parametrize("sign", [1, -1])
def test_one_tick_may_bring_all_that_the_register_holds_and_no_more(sign):
    one_neuron([16000 * sign, 383 * sign, -16383 * sign])
    with pytest.raises(IllegalCircuitError, match=f"summed input of {16384 * sign}"):
        one_neuron([16000 * sign, 384 * sign])


def test_a_halving_neuron_has_no_bias():
    with pytest.raises(IllegalCircuitError, match="threshold of 2"):
        one_neuron([1], threshold=2)


@pytest.mark.parametrize("weight", [129, -255, 128 * 128])
def test_a_weight_is_light_or_a_small_multiple_of_128(weight):
    circuit = one_neuron([128])
    synapses = circuit.synapses._replace(weight=np.array([weight], np.int16))
    with pytest.raises(IllegalCircuitError, match=f"weight of {weight}"):
        check_legal(replace(circuit, synapses=synapses))
