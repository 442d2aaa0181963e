"""A circuit as PyNN populations and projections, and its answers from their spikes."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from lava_binops.backends.pynn.dialects import MAX_PLACES, Dialect
from lava_binops.engine.job import Job
from lava_binops.errors import BackendError
from lava_binops.memory import require_memory
from lava_binops.netlist.circuit import Circuit, Synapses

#: The time of tick 0, in ms. NEST's sources can fire from 2 ms on, and a bias takes a tick more.
START = 3

# Membrane time constants, in ms. The first leaves a ten-millionth of a sum for the next tick,
# which is far inside the margin of half a weight. The second leaves all, and the third half.
_FORGET, _KEEP, _HALVE = 1 / 16, 1e30, 1 / math.log(2)
#: A comparator must not fire at exactly one half. This is above the rounding errors of its voltage.
_ABOVE_A_TIE = 2.0 ** -(MAX_PLACES + 2)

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

    lag = 0  #: the ms by which the neurons run behind the inputs

    def __init__(self, job: Job, dialect: Dialect) -> None:
        self._job, self._dialect = job, dialect
        self._circuit = circuit = job.circuit.flat()
        now = dialect.sim.get_current_time()
        self.start = float(now + START + (now > 0))  # once it has run, NEST is a step ahead
        self._tick_zero = self.start + self.lag
        self.duration = self._tick_zero + job.ticks - now

        self.neurons = dialect.population(circuit, _cell(dialect.sim, circuit))
        self.neurons.initialize(v=0.0)
        self.neurons[np.unique(circuit.output_neurons)].record("spikes")
        self.sources = {}
        self._connect(self.neurons, np.arange(circuit.neurons))
        for port, lines in input_spikes(job).items():
            ticks = [job.interval * np.flatnonzero(line) for line in lines.T]
            self.sources[port] = self._source(port, ticks)
            self._connect(self.sources[port], circuit.input_nodes[port])
        # With a threshold of 0 or less, a neuron would fire before tick 0 and before any input.
        self._add_bias(self.neurons, np.maximum(1 - circuit.threshold, 0))

    @property
    def elapsed(self) -> int:
        """The ticks that the simulator has run so far."""
        return round(self._dialect.sim.get_current_time() - self._tick_zero)

    def views(self) -> dict[str, Any]:
        """A view of each of the circuit's populations."""
        return {
            name: self._dialect.sim.PopulationView(self.neurons, neurons, label=name)
            for name in self._circuit.population_names
            if len(neurons := self._circuit.neurons_of(name))
        }

    def _source(self, label: str, ticks: list[np.ndarray]) -> Any:
        sim, times = self._dialect.sim, [(self._tick_zero + line).tolist() for line in ticks]
        times += [[]] * (len(times) == 1)  # PyNN cannot give Brian2 a single train
        sources = sim.Population(len(times), sim.SpikeSourceArray(spike_times=times), label=label)
        return sources if len(ticks) > 1 else sources[:1]

    def _connect(self, sender: Any, nodes: np.ndarray) -> None:
        """Make the synapses that leave `nodes`, which are consecutive."""
        source = self._circuit.synapses.source
        leaving = self._circuit.synapses.select((source >= nodes[0]) & (source <= nodes[-1]))
        self._project(sender, self.neurons, leaving._replace(source=leaving.source - nodes[0]))

    def _add_bias(self, receiver: Any, bias: np.ndarray) -> None:
        """Give each neuron its `bias` on every tick, from tick 0 on."""
        if len(target := np.flatnonzero(bias)):
            for sender in self._clock:
                synapses = Synapses(0 * target, target, bias[target], np.ones_like(target))
                self._project(sender, receiver, synapses)

    @cached_property
    def _clock(self) -> tuple[Any, Any]:
        """A source that fires just before tick 0, and a neuron that then keeps itself firing."""
        first, steady = self._source("first", [np.array([-1])]), self._relays("bias", np.ones(1))
        for sender in (first, steady):
            self._project(sender, steady, Synapses(*np.array([[0], [0], [1], [1]])))
        return first, steady

    def _relays(self, label: str, threshold: np.ndarray) -> Any:
        """Neurons that are no part of the circuit, and that keep nothing from tick to tick."""
        sim, rest = self._dialect.sim, -65.0  # PyNN's first voltage
        cell = sim.IF_curr_delta(
            v_rest=rest,
            v_reset=rest,
            v_thresh=rest + threshold - 0.5,
            tau_m=_FORGET,
            cm=_FORGET,
            tau_refrac=0.0,
        )
        return sim.Population(len(threshold), cell, label=label)

    def _project(self, sender: Any, receiver: Any, synapses: Synapses) -> None:
        # sPyNNaker silently loses synapses unless they are sorted by source, and then by target.
        rows = np.column_stack(synapses)[np.lexsort((synapses.target, synapses.source))]
        for receptor, chosen in (("excitatory", rows[:, 2] > 0), ("inhibitory", rows[:, 2] < 0)):
            if chosen.any():
                self._dialect.project(sender, receiver, rows[chosen].astype(float), receptor)

    def spikes(self, recorded: Any, ticks: int) -> tuple[np.ndarray, np.ndarray]:
        """The tick of each spike in the first `ticks`, and its neuron's place in `recorded`."""
        if ticks <= 0:
            return np.zeros(0, int), np.zeros(0, int)
        trains = recorded.get_data("spikes").segments[-1].spiketrains
        channel, times = trains.multiplexed
        tick = np.rint(np.asarray(times) - self._tick_zero).astype(int)
        column = np.searchsorted(trains.all_channel_ids, channel)
        during = (tick >= 0) & (tick < ticks)
        return tick[during], column[during]

    def outputs(self) -> dict[str, np.ndarray]:
        """For each port, the words that its spikes spell."""
        job = self._job
        due = self._latency + job.interval * np.arange(job.frames)
        return {
            port: self._read(port, due, job.ticks)[:: job.every] for port in job.circuit.outputs
        }

    @property
    def _latency(self) -> int:
        return self._circuit.timing.latency if self._circuit.timing else 0

    def _read(self, port: str, due: np.ndarray, ticks: int) -> np.ndarray:
        """The words on a port at the ticks that are `due`. At others it must be silent."""
        circuit, format_ = self._circuit, self._circuit.outputs[port]
        neurons, line = np.unique(circuit.output_nodes[port], return_inverse=True)
        tick, column = self.spikes(self.neurons[neurons], ticks)
        strobes = np.sort(tick[column == line[-1]]) if format_.strobed else due
        if not (np.array_equal(strobes, due) and np.isin(tick, due).all()):
            raise BackendError(
                f"{circuit.name}.{port} did not answer on the ticks that were due, so this "
                "simulator does not step the circuit exactly. NEST does."
            )
        frames = np.zeros((len(due), len(neurons)), bool)
        frames[np.searchsorted(due, tick), column] = True
        return format_.unpack(format_.from_spikes(frames[:, line]))


def input_spikes(job: Job) -> dict[str, np.ndarray]:
    """For each port that the job has items for, booleans of shape (items, lines)."""
    formats = job.circuit.inputs
    return {
        port: formats[port].to_spikes(formats[port].pack(items))
        for port, items in job.inputs.items()
    }


def _cell(sim: Any, circuit: Circuit) -> Any:
    tau = np.select([circuit.integrates, circuit.halves], [_KEEP, _HALVE], _FORGET)
    return sim.IF_curr_delta(
        v_rest=0.0,
        v_reset=0.0,
        v_thresh=np.maximum(circuit.threshold, 1) - 0.5 + _ABOVE_A_TIE * circuit.halves,
        tau_m=tau if circuit.leak.any() else _FORGET,
        cm=_FORGET,  # a resistance of 1, for SpiNNaker passes each input through it
        tau_refrac=0.0,
    )
