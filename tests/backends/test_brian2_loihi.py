"""An independent emulator of Loihi 1 gives our spikes."""

import brian2
import brian2_loihi as emulator
import numpy as np
import pytest
from catalogue import OPERATORS, random_inputs, spike_trains

from lava_binops import run
from lava_binops.netlist.circuit import Synapses
from lava_binops.netlist.registers import HEAVY_EXP, voltage_decay

brian2.prefs.codegen.target = "numpy"


def emulate(circuit, lines):
    """The spikes of all neurons, of shape (ticks, neurons), for those of the input lines."""
    # The emulator has no bias, so each threshold gets a group. Its weights are doubled as ours.
    kinds, kind_of = np.unique(
        [circuit.threshold, voltage_decay(circuit)], axis=1, return_inverse=True
    )
    members = [np.flatnonzero(kind_of == kind) for kind in range(kinds.shape[1])]
    groups = [
        emulator.LoihiNeuronGroup(
            len(neurons), threshold_v_mant=int(2 * threshold - 1), decay_v=int(decay)
        )
        for neurons, (threshold, decay) in zip(members, kinds.T, strict=True)
    ]
    monitors = [emulator.LoihiSpikeMonitor(group) for group in groups]
    tick, line = np.nonzero(lines)
    # A generator's spike arrives on its own tick, and a neuron's on the next.
    generator = emulator.LoihiSpikeGeneratorGroup(lines.shape[1], line, tick + 1)
    senders = [
        *zip(groups, members, strict=True),
        (generator, np.arange(circuit.neurons, circuit.nodes)),
    ]

    network = emulator.LoihiNetwork(*groups, *monitors, generator)
    for sender, sources in senders:
        for receiver, targets in zip(groups, members, strict=True):
            all_synapses = circuit.synapses
            chosen = all_synapses.select(
                np.isin(all_synapses.source, sources) & np.isin(all_synapses.target, targets)
            )
            kind = 2 * chosen.delay.astype(int) + chosen.heavy
            for alike in np.unique(kind):
                network.add(
                    connect(sender, sources, receiver, targets, chosen.select(kind == alike))
                )
    network.run(len(lines))

    spikes = np.zeros((len(lines), circuit.neurons), bool)
    for monitor, neurons in zip(monitors, members, strict=True):
        spikes[np.rint(monitor.t_[:] * 1000).astype(int), neurons[monitor.i[:]]] = True
    return spikes


def connect(sender, sources, receiver, targets, synapses: Synapses):
    mixed, exponent = emulator.synapse_sign_mode.MIXED, HEAVY_EXP * int(synapses.heavy[0])
    link = emulator.LoihiSynapses(
        sender, receiver, delay=int(synapses.delay[0]) - 1, sign_mode=mixed, w_exp=exponent
    )
    link.connect(i=sources.searchsorted(synapses.source), j=targets.searchsorted(synapses.target))
    link.w = 2 * (synapses.weight.astype(int) >> exponent)
    return link


@pytest.mark.parametrize(
    "name",
    [
        "Multiplier-paper",
        "Multiplier-serial",
        "Multiplier-parallel",
        "MatVec-serial",
        "Adder",
        "MatVec-membrane",
    ],
)
@pytest.mark.slow
def test_the_emulator_gives_our_spikes(name):
    process = OPERATORS[name].build(6 if "membrane" in name else 4)  # for some heavy synapses
    inputs = random_inputs(process, 8)
    result = run(process, *inputs, record=True)
    trains = spike_trains(process, inputs, process.interval * np.arange(8), result.ticks)
    spikes = emulate(process.circuit, np.hstack(list(trains.values())))
    for population, ours in result.raster.items():
        np.testing.assert_array_equal(spikes[:, process.circuit.neurons_of(population)], ours)
