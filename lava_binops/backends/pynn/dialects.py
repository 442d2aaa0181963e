"""What each of PyNN's simulators needs, beyond the standard interface, to step as we do."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from lava_binops.engine.job import Job
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.loihi.replay import Sample, replay
from lava_binops.netlist.circuit import Circuit
from lava_binops.netlist.registers import MAX_DELAY, input_range

MAX_PLACES = 34  #: the binary places of a voltage that double precision holds beside its 16 bits


class Dialect:
    """The standard interface. A tick is a time step of 1 ms."""

    settings: Mapping[str, Any] = {"timestep": 1.0, "min_delay": 1.0, "max_delay": MAX_DELAY}
    halves_exactly = False

    def __init__(self, sim: Any) -> None:
        self.sim = sim

    def prepare(self) -> None:
        """Set the simulator up, unless its settings suit already."""
        if self._suits():
            return
        if not self.is_empty():
            arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
            raise BadValueError(
                "to_pynn: the simulator already holds populations, under settings in which the "
                f"circuit would not be exact. Begin your script with sim.setup({arguments})."
            )
        self.clear()

    def clear(self) -> None:
        """Empty the simulator, and give it our settings."""
        self.sim.setup(**self.settings)

    def is_empty(self) -> bool:
        return not self.sim.simulator.state.recorders  # each population has one

    def holds(self, population: Any) -> bool:
        """Whether a population, view or assembly was built here, since the last setup."""
        members = getattr(population, "populations", [population])
        return all(member.recorder in self.sim.simulator.state.recorders for member in members)

    def census(self) -> object:
        """A value that changes whenever anything is built in the simulator."""
        state = self.sim.simulator.state
        currents = len(getattr(state, "current_sources", ()))
        return set(state.recorders), currents, self.sim.Projection._nProj

    def _suits(self) -> bool:
        sim = self.sim
        longest = getattr(sim.simulator.state, "max_delay", 0)
        return (
            longest != "auto"
            and longest >= MAX_DELAY
            and sim.get_time_step() == sim.get_min_delay() == 1
        )

    def require_exact(self, circuit: Circuit) -> None:
        """Refuse neurons that this simulator cannot follow, before anything is built."""
        if not circuit.halves.any():
            return
        if not self.halves_exactly:
            raise BadValueError(
                f"to_pynn: {circuit.name} is in the membrane design, whose neurons must halve "
                f"their voltage exactly, and we know of no way to get that from {self.sim.__name__}"
                ". Use another design, or NEST."
            )
        if (places := _binary_places(circuit.flat())) > MAX_PLACES:
            raise BadValueError(
                f"{circuit.name} is in the membrane design, and its voltages need {places} binary "
                f"places. The floats of {self.sim.__name__} hold {MAX_PLACES}. Use another design, "
                "or fewer bits."
            )

    def population(self, circuit: Circuit, cell: Any) -> Any:
        return self.sim.Population(circuit.neurons, cell, label=circuit.name)

    def project(self, sender: Any, receiver: Any, rows: np.ndarray, receptor: str) -> None:
        """Make the synapses in `rows`, each a source, a target, a weight and a delay."""
        sim = self.sim
        connector = sim.FromListConnector(rows, column_names=("weight", "delay"))
        sim.Projection(sender, receiver, connector, sim.StaticSynapse(), receptor_type=receptor)


class Nest(Dialect):
    # Off the grid, a neuron could fire between the excitation and the inhibition of one tick.
    settings: Mapping[str, Any] = {**Dialect.settings, "spike_precision": "on_grid"}

    halves_exactly = True
    UNSEEDED = 143202461  # NEST's seed before any setup, which PyNN would replace with its own

    def clear(self) -> None:
        self.sim.setup(**self.settings, **self.users_settings())

    def users_settings(self) -> dict[str, Any]:
        """The arguments of `sim.setup` that make no difference to a circuit."""
        nest = self.sim.simulator.nest
        seed = {} if nest.rng_seed == self.UNSEEDED else {"rng_seed": nest.rng_seed}
        return {"threads": nest.local_num_threads, "rng_type": nest.rng_type, **seed}

    def time_settings(self) -> dict[str, Any]:
        """The other arguments of `sim.setup`, as they are now."""
        state = self.sim.simulator.state
        delays = {"min_delay": state.min_delay, "max_delay": state.max_delay}
        chosen = delays if state.max_delay > state.dt else {}  # NEST starts with both at one step
        return {"timestep": state.dt, "spike_precision": state.spike_precision, **chosen}

    def is_empty(self) -> bool:
        return self.sim.simulator.nest.network_size == 0  # this counts NEST's own nodes too

    def census(self) -> object:
        return super().census(), self.sim.simulator.nest.network_size

    def _suits(self) -> bool:
        return super()._suits() and self.sim.simulator.state.spike_precision == "on_grid"

    def population(self, circuit: Circuit, cell: Any) -> Any:
        cell.variable_map = {"v": "V_m"}  # PyNN 0.13 lacks this, and so cannot set the voltage
        return super().population(circuit, cell)


class Brian2(Dialect):
    halves_exactly = True

    def prepare(self) -> None:
        super().prepare()
        brian2 = self.sim.simulator.brian2
        brian2.defaultclock.dt = brian2.ms  # PyNN leaves the spike sources on this clock

    def project(self, sender: Any, receiver: Any, rows: np.ndarray, receptor: str) -> None:
        """Brian2 delivers spikes after the thresholds. Before them, they take a step longer."""
        network = self.sim.simulator.state.network
        others = set(network.objects)
        super().project(sender, receiver, rows - [0, 0, 0, 1], receptor)
        for synapses in set(network.objects) - others:
            synapses.pre.when = "before_thresholds"


class SpiNNaker(Dialect):
    NEURONS_A_CORE = 128  # with more, a SpiNNaker core has no room for our longest delay

    def prepare(self) -> None:
        """The setup chooses a machine, so it is left to the user."""
        if not self.sim.SpynnakerDataView.is_setup() or self.sim.get_time_step() != 1:
            raise BadValueError("to_pynn: on SpiNNaker, call sim.setup(timestep=1.0) first.")

    def is_empty(self) -> bool:
        return False  # so that it is never cleared

    def holds(self, population: Any) -> bool:
        return True

    def census(self) -> object:
        return None

    def population(self, circuit: Circuit, cell: Any) -> Any:
        if circuit.integrates.any():
            raise BadValueError(
                f"to_pynn: {circuit.name} has the paper's COUNTER neurons, which need a voltage "
                "that never leaks, and SpiNNaker's always does. Use another design, or NEST."
            )
        least, greatest = input_range(circuit)
        greatest = greatest + np.maximum(1 - circuit.threshold, 0)  # the bias comes as spikes
        # sPyNNaker would guess these sums from typical rates, and clip any that is greater.
        sums = {"max_expected_summed_weight": [int(greatest.max()), int(-least.min())]}
        neurons = self.sim.Population(
            circuit.neurons, cell, label=circuit.name, additional_parameters=sums
        )
        neurons.set_max_atoms_per_core(self.NEURONS_A_CORE)
        return neurons


def _binary_places(circuit: Circuit) -> int:
    """The most ticks from a comparator's first input to its first spike, in a run of the engine."""
    formats = circuit.inputs.items()
    inputs: dict[str, Any] = {
        port: (own, np.full((1, own.size), own.range[1], own.dtype)) for port, own in formats
    }
    job = Job(circuit, {}, 2)
    first = np.full(circuit.nodes, job.ticks)
    for tick, fired in enumerate(replay(circuit, Sample(inputs, job.interval, job.ticks))):
        first[fired] = np.minimum(first[fired], tick)
    source, target, _, delay = circuit.synapses.select(circuit.halves[circuit.synapses.target])
    return int(
        (first[target] - first[source] - delay).max(where=first[target] < job.ticks, initial=0)
    )


_DIALECTS = {
    "pyNN.nest": Nest,
    "pyNN.brian2": Brian2,
    "pyNN.spiNNaker": SpiNNaker,
    "spynnaker.pyNN": SpiNNaker,
}


def dialect_of(sim: Any) -> Dialect:
    if not (isinstance(sim, ModuleType) and hasattr(sim, "IF_curr_delta")):
        raise BadTypeError(
            f"to_pynn: sim is {getattr(sim, '__name__', sim)!r}. Pass the module of a PyNN "
            "simulator that has IF_curr_delta neurons, as from `import pyNN.nest as sim`."
        )
    return _DIALECTS.get(sim.__name__, Dialect)(sim)
