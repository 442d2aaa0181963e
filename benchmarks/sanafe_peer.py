"""Price a circuit's spikes with SANA-FE, an independent model of Loihi 1.

SANA-FE refuses delays above 6 ticks, so it cannot compute most of our circuits. It is made to
replay them: all weights are zero, and a neuron gets a bias on just the ticks when it is to fire.
It still routes and schedules every message, and charges for every synapse.
"""

from collections.abc import Sequence
from contextlib import redirect_stdout
from io import StringIO

import numpy as np
import sanafe

from lava_binops.loihi.chips import Price
from lava_binops.loihi.contents import Contents

LINES_A_CORE = 1024


def price(contents: Contents, core_of: np.ndarray, spikes: Sequence[np.ndarray]) -> Price:
    """`spikes` has the nodes that fire on each tick, and `core_of` the core of each neuron."""
    circuit, architecture, network = contents.circuit, sanafe.load_loihi(), sanafe.Network()
    cores = [core for tile in architecture.tiles for core in tile.cores]
    group = network.create_neuron_group("nodes", circuit.nodes)
    nodes = [group[node] for node in range(circuit.nodes)]

    resting_bias = np.where(circuit.threshold == 1, 0.0, -1.0)
    for neuron, bias in enumerate(resting_bias):
        lif = {"threshold": 0.5, "leak_decay": 0.0, "input_decay": 0.0, "bias": bias}
        nodes[neuron].set_attributes(soma_hw_name="loihi_lif", model_attributes=lif)
    trains = np.zeros((circuit.nodes - circuit.neurons, len(spikes)), bool)
    for tick, fired in enumerate(spikes):
        trains[fired[fired >= circuit.neurons] - circuit.neurons, tick] = True
    for line, train in enumerate(trains):
        nodes[circuit.neurons + line].set_attributes(
            soma_hw_name=f"loihi_inputs[{line % LINES_A_CORE}]",
            model_attributes={"spikes": train.tolist()},
        )

    for kind, counts in (("sparse", contents.sparse.tocoo()), ("dense", contents.dense.tocoo())):
        for node in nodes:
            node.set_attributes(default_synapse_hw_name=f"loihi_{kind}_synapse")
        for target, source in np.repeat([counts.row, counts.col], counts.data, axis=1).T:
            nodes[source].connect_to_neuron(nodes[target], {"weight": 0.0})
    # The input lines come from spare cores, which cost nothing but their messages.
    spare = core_of.max() + 1 + np.arange(len(trains)) // LINES_A_CORE
    for node, core in zip(nodes, np.append(core_of, spare), strict=True):
        node.map_to_core(cores[core])

    chip = sanafe.SpikingChip(architecture)
    chip.load(network)
    mapped = chip.mapped_neuron_groups["nodes"]
    joules = seconds = 0.0
    for fired in spikes:
        neurons = fired[fired < circuit.neurons]
        for neuron in neurons:
            mapped[neuron].set_attributes(model_attributes={"bias": 1.0})
        with redirect_stdout(StringIO()):  # it reports its progress
            tick = chip.sim(1, timing_model="detailed", processing_threads=1)
        if tick["neurons_fired"] != len(fired):
            raise AssertionError(f"SANA-FE fired {tick['neurons_fired']} of {len(fired)} spikes")
        joules, seconds = joules + tick["energy"]["total"], seconds + tick["sim_time"]
        for neuron in neurons:
            mapped[neuron].set_attributes(model_attributes={"bias": resting_bias[neuron]})
    return Price(joules, seconds)
