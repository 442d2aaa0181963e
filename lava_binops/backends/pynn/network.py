"""`to_pynn`: a process in a simulator that the user runs."""

from typing import Any

from numpy.typing import ArrayLike

from lava_binops.backends.prepared import PreparedRun, prepare_run
from lava_binops.backends.pynn.dialects import Dialect, dialect_of
from lava_binops.backends.pynn.model import START, PyNNCircuit, require_simulator_memory
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.errors import BackendError


def to_pynn(
    process: CircuitProcess, sim: Any, *inputs: ArrayLike, steps: int | None = None
) -> "PyNNNetwork":
    """Build a process and its input spikes in a PyNN simulator, ready for you to run.

    A tick becomes a time step of 1 ms. If the simulator is not set up for that, or has already
    run, this calls ``sim.setup``, which clears it.

    Parameters
    ----------
    process : Operator, or one of the paper's cores
        What to build.
    sim : module
        A PyNN simulator, such as ``pyNN.nest``.
    *inputs : array_like of int
        One array for each input port, as for `run`.
    steps : int, optional
        How many steps to take, for a process that has no input, as for `run`.

    Returns
    -------
    PyNNNetwork
        Its `populations` are PyNN's views of the groups in ``process.populations``, and its
        `sources` feed the input ports. Run the simulator for its `duration`, in ms, and then
        ``values()`` decodes the output spikes, as ``run(...).values`` would.

    Examples
    --------
    >>> import pyNN.nest as sim
    >>> from lava_binops import Adder, to_pynn
    >>> network = to_pynn(Adder(8), sim, [100, -3], [100, 1])
    >>> _ = sim.run(network.duration)
    >>> network.values()
    array([200,  -2])
    """
    circuit = circuit_of(process, "to_pynn")
    prepared = prepare_run(circuit, inputs, steps)
    dialect = dialect_of(sim)
    require_simulator_memory(
        circuit, recorded=sum(format_.lines for format_ in circuit.outputs.values())
    )
    dialect.prepare()
    return PyNNNetwork(prepared, dialect)


class PyNNNetwork:
    """What `to_pynn` returns. Tick 0 is at `start` ms."""

    start = float(START)

    def __init__(self, prepared: PreparedRun, dialect: Dialect) -> None:
        self._prepared, self._sim = prepared, dialect.sim
        self._model = model = PyNNCircuit(prepared.job, dialect)
        self.duration, self.sources = model.duration, model.sources
        flat = prepared.job.circuit.flat()
        self.populations = {
            name: dialect.sim.PopulationView(model.neurons, neurons, label=name)
            for name in flat.population_names
            if len(neurons := flat.neurons_of(name))
        }

    def values(self) -> Any:
        """Decode the output spikes, once the simulator has run for `duration`."""
        if (now := self._sim.get_current_time()) < self.duration:
            raise BackendError(
                f"The circuit needs {self.duration:g} ms to answer, but the simulator has "
                f"run for {now:g} ms. Call sim.run(network.duration) first."
            )
        return self._prepared.values(self._model.outputs())
