"""Shared sums: families must be exact, and must be found where the designs have them."""

import numpy as np
import pytest
from catalogue import assert_equal
from engine_checks import peak_bytes
from random_circuits import tangle

from lava_binops import MatVec
from lava_binops.engine.families import find_families
from lava_binops.netlist.wiring import OUTPUT, Wiring


def assert_families_add_up(circuit):
    """Each neuron's synapses are the differences of its family so far, each after its lag."""
    head, rank, lead, (source, target, weight, delay) = families = find_families(
        circuit, runs_ahead=True
    )
    for neuron in range(circuit.neurons):
        whole, built = np.zeros((2, circuit.nodes, 128), int)
        own = circuit.synapses.select(circuit.synapses.target == neuron)
        np.add.at(whole, (own.source, own.delay), own.weight)
        kin = (head[target] == head[neuron]) & (rank[target] <= rank[neuron])
        np.add.at(built, (source[kin], delay[kin] + lead[neuron] - lead[target[kin]]), weight[kin])
        assert_equal(built, whole)
    return families


@pytest.mark.parametrize("seed", range(3))
def test_differences_add_up_to_each_neurons_synapses(seed):
    families = assert_families_add_up(tangle(seed))
    assert families.lead.any()


def test_neurons_that_would_follow_each_other_in_a_circle():
    wiring = Wiring("Circle")
    line, pair = wiring.spike_input("s_in", 1), wiring.neurons(OUTPUT, 2)
    wiring.connect(line, pair[:, None], 1, np.arange(2, 30) + np.array([[0], [1]]))
    wiring.connect(pair, pair[::-1], -1)
    assert_families_add_up(wiring.finish_spikes(pair))


@pytest.mark.parametrize("design", ["serial", "parallel"])
def test_a_product_needs_a_third_of_its_additions(design):
    circuit = MatVec(np.random.default_rng(0).integers(-128, 128, (3, 64)), design=design).circuit
    assert find_families(circuit, runs_ahead=True).synapses.size < circuit.synapses.size / 3


def test_synapses_are_studied_a_part_at_a_time(monkeypatch):
    weights = np.random.default_rng(0).integers(-128, 128, (8, 200))
    circuit = MatVec(weights, design="parallel").circuit
    at_once = find_families(circuit, runs_ahead=True)
    monkeypatch.setattr("lava_binops.engine.families._PART", 5000)
    in_parts = find_families(circuit, runs_ahead=True)
    for found, expected in zip(in_parts[:3], at_once[:3], strict=True):
        assert_equal(found, expected)
    assert_equal(np.array(in_parts.synapses), np.array(at_once.synapses))
    assert peak_bytes(lambda: find_families(circuit, runs_ahead=True)) < 20 * circuit.synapses.size
