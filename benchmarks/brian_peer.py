"""Run a job's circuit in Brian2's C++ standalone mode, the peer for the engine's speed.

Brian2 gets the same shortcut as the engine: a neuron without memory is one comparison.
"""

import tempfile

import brian2 as b2
import numpy as np

from lava_binops.engine.job import Job


def run_in_brian(job: Job, repeats: int = 3) -> tuple[float, int]:
    """Return the CPU seconds of Brian2's quickest simulation loop, and its spikes."""
    circuit = job.circuit.flat()
    if circuit.integrates.any():
        raise ValueError("This peer has no integrating neurons.")
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.device.reinit()
    b2.device.activate(build_on_run=False)
    b2.BrianLogger.suppress_name("only_threshold")
    b2.defaultclock.dt = b2.ms

    # Synapses act after the thresholds, so sums are cleared in between: a tick's delay for free.
    if circuit.halves.any():
        model = "total : 1\ntheta : 1 (constant)\nkept : 1 (constant)"
        neurons = b2.NeuronGroup(circuit.neurons, model, threshold="total > theta")
        neurons.theta, neurons.kept = circuit.threshold - 0.5, circuit.halves / 2
        neurons.run_regularly("total *= kept * int(total <= theta)", when="after_thresholds")
    else:
        model = "total : integer\ntheta : integer (constant)"
        neurons = b2.NeuronGroup(circuit.neurons, model, threshold="total >= theta")
        neurons.theta = circuit.threshold
        neurons.run_regularly("total = 0", when="after_thresholds")
    counter = b2.SpikeMonitor(neurons, record=False)
    network = b2.Network(neurons, counter)

    senders = [(neurons, np.arange(circuit.neurons))]
    for port, format_ in circuit.inputs.items():
        item, line = np.nonzero(format_.to_spikes(format_.pack(job.inputs[port])))
        generator = b2.SpikeGeneratorGroup(format_.lines, line, item * job.interval * b2.ms)
        senders.append((generator, circuit.input_nodes[port]))
        network.add(generator)
    for group, nodes in senders:
        chosen = circuit.synapses.select(np.isin(circuit.synapses.source, nodes))
        source, target, weight, delay = chosen.select(np.lexsort((chosen.target, chosen.source)))
        synapses = b2.Synapses(group, neurons, "w : integer (constant)", on_pre="total_post += w")
        synapses.connect(i=source - nodes[0], j=target)
        synapses.w = weight.astype(np.int32)
        synapses.delay = (delay - 1.0) * b2.ms
        network.add(synapses)

    network.run(job.ticks * b2.ms)
    with tempfile.TemporaryDirectory() as folder:
        b2.device.build(directory=folder, run=False)
        seconds = []
        for _ in range(repeats):
            b2.device.run(with_output=False)
            seconds.append(b2.device._last_run_time)
        return min(seconds), int(counter.count[:].sum())
