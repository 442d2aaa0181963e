"""A circuit cannot be changed, so that every cache and every Process may share it."""

import pickle

import pytest

from lava_binops import Multiplier, run


@pytest.fixture(scope="module", params=["built", "unpickled"])
def circuit(request):
    process = Multiplier(-3, 4, design="paper")
    assert run(process, 5).values == -15  # so that its caches are filled
    if request.param == "built":
        return process.circuit
    return pickle.loads(pickle.dumps(process.circuit))


@pytest.mark.parametrize(
    "name", ["inputs", "outputs", "parts", "wires", "input_nodes", "output_nodes"]
)
def test_its_mappings_are_read_only(circuit, name):
    mapping = getattr(circuit, name)
    with pytest.raises(AttributeError):
        mapping.clear()
    with pytest.raises(TypeError):
        mapping[next(iter(mapping))] = None


def test_its_arrays_are_read_only(circuit):
    own = circuit.threshold, circuit.leak, circuit.population, circuit.output_neurons
    derived = circuit.shared_nodes, *circuit.input_nodes.values(), *circuit.output_nodes.values()
    for array in (*own, *circuit.synapses, *derived):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
