"""A circuit as PyNN populations and projections, and its answers from their spikes."""

from typing import Any

import numpy as np

from lava_binops.arguments import require_memory
from lava_binops.backends.pynn.dialects import Dialect
from lava_binops.engine.job import Job
from lava_binops.errors import BackendError
from lava_binops.netlist.circuit import Circuit, Synapses

#: The time of tick 0, in ms. NEST's sources can fire from 2 ms on, and a bias takes a tick more.
START = 3

# Membrane time constants, in ms. The first leaves a ten-millionth of a sum for the next tick,
# which is far inside the margin of half a weight. The second leaves all of it.
_FORGET, _KEEP = 1 / 16, 1e30

# Rough sizes in PyNN and NEST together. NEST takes a whole block for each neuron that it records.
_NEURON_BYTES, _RECORDED_BYTES, _SYNAPSE_BYTES = 7000, 32_000, 200


def require_simulator_memory(circuit: Circuit, recorded: int) -> None:
    neurons, synapses = circuit.cost
    require_memory(
        neurons * _NEURON_BYTES + recorded * _RECORDED_BYTES + synapses * _SYNAPSE_BYTES,
        f"In PyNN, the {neurons:,} neurons and {synapses:,} synapses of {circuit.name}",
        "Build a smaller circuit, or run it on backend='engine'.",
    )


class PyNNCircuit:
    """A job, built in a PyNN simulator that has been set up."""

    def __init__(self, job: Job, dialect: Dialect) -> None:
        self._job, self._dialect = job, dialect
        self._circuit = circuit = job.circuit.flat()
        self.neurons = dialect.population(circuit, _cell(dialect.sim, circuit))
        self.neurons.initialize(v=0.0)
        self.neurons[np.unique(circuit.output_neurons)].record("spikes")

        self.duration = float(START + job.ticks)
        self.sources = {}
        self._connect(self.neurons, np.arange(circuit.neurons))
        for port, lines in input_spikes(job).items():
            times = [START + job.interval * np.flatnonzero(line) for line in lines.T]
            self.sources[port] = self._source(port, times)
            self._connect(self.sources[port], circuit.input_nodes[port])
        self._add_bias()

    def _source(self, label: str, times: list[np.ndarray]) -> Any:
        sim = self._dialect.sim
        cell = sim.SpikeSourceArray(spike_times=[line.astype(float).tolist() for line in times])
        return sim.Population(len(times), cell, label=label)

    def _connect(self, sender: Any, nodes: np.ndarray) -> None:
        """Make the synapses that leave `nodes`, which are consecutive."""
        source = self._circuit.synapses.source
        leaving = self._circuit.synapses.select((source >= nodes[0]) & (source <= nodes[-1]))
        self._project(sender, leaving._replace(source=leaving.source - nodes[0]))

    def _add_bias(self) -> None:
        """A neuron whose threshold is 0 or less gets the rest up to 1 from a steady source.

        A negative threshold would make it fire before tick 0, when no input can be there yet.
        """
        target = np.flatnonzero(self._circuit.threshold < 1)
        if len(target):
            steady = self._source("bias", [START - 1 + np.arange(self._job.ticks)])
            weight = 1 - self._circuit.threshold[target]
            self._project(steady, Synapses(0 * target, target, weight, np.ones_like(target)))

    def _project(self, sender: Any, synapses: Synapses) -> None:
        # sPyNNaker silently loses synapses unless they are sorted by source, and then by target.
        rows = np.column_stack(synapses)[np.lexsort((synapses.target, synapses.source))]
        for receptor, chosen in (("excitatory", rows[:, 2] > 0), ("inhibitory", rows[:, 2] < 0)):
            if chosen.any():
                self._dialect.project(sender, self.neurons, rows[chosen].astype(float), receptor)

    def spikes(self, neurons: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """The tick of each spike of some recorded neurons, and its place in sorted `neurons`."""
        trains = self.neurons[neurons].get_data("spikes").segments[-1].spiketrains
        channel, times = trains.multiplexed
        tick = np.rint(np.asarray(times)).astype(int) - START
        column = np.searchsorted(trains.all_channel_ids, channel)
        during = (tick >= 0) & (tick < self._job.ticks)
        return tick[during], column[during]

    def outputs(self) -> dict[str, np.ndarray]:
        """For each port, the words that its spikes spell."""
        job, circuit = self._job, self._circuit
        latency = circuit.timing.latency if circuit.timing else 0
        due = latency + job.interval * np.arange(job.frames)
        outputs = {}
        for port, format_ in circuit.outputs.items():
            neurons, line = np.unique(circuit.output_nodes[port], return_inverse=True)
            tick, column = self.spikes(neurons)
            strobes = np.sort(tick[column == line[-1]]) if format_.strobed else due
            if not (np.array_equal(strobes, due) and np.isin(tick, due).all()):
                raise BackendError(
                    f"{circuit.name}.{port} did not answer on the ticks that were due, so this "
                    "simulator does not step the circuit exactly. NEST does."
                )
            frames = np.zeros((job.frames, len(neurons)), bool)
            frames[np.searchsorted(due, tick), column] = True
            outputs[port] = format_.unpack(format_.from_spikes(frames[:: job.every, line]))
        return outputs


def input_spikes(job: Job) -> dict[str, np.ndarray]:
    """For each port, booleans of shape (items, lines)."""
    return {
        port: format_.to_spikes(format_.pack(job.inputs[port]))
        for port, format_ in job.circuit.inputs.items()
    }


def _cell(sim: Any, circuit: Circuit) -> Any:
    keeps = circuit.integrates
    tau = np.where(keeps, _KEEP, _FORGET) if keeps.any() else _FORGET
    return sim.IF_curr_delta(
        v_rest=0.0,
        v_reset=0.0,
        v_thresh=np.maximum(circuit.threshold, 1) - 0.5,
        tau_m=tau,
        cm=_FORGET,  # a resistance of 1, for SpiNNaker passes each input through it
        tau_refrac=0.0,
    )
