"""`to_pynn`: a process in a simulator that the user runs."""

from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from typing import Any, NamedTuple, NoReturn

from lava_binops.backends.prepared import prepare_run
from lava_binops.backends.pynn.dialects import Dialect, dialect_of
from lava_binops.backends.pynn.live import LiveCircuit, is_population, prepare_live
from lava_binops.backends.pynn.model import PyNNCircuit, require_simulator_memory
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.errors import BackendError


def to_pynn(
    process: CircuitProcess, sim: Any, *inputs: Any, steps: int | None = None
) -> "PyNNNetwork":
    """Build a process in a PyNN simulator, ready for you to run.

    A tick becomes a time step of 1 ms. An empty simulator is set up for that. One that holds only
    earlier networks of `to_pynn`, which have finished, is cleared first. Anything that you built
    stays, and the circuit joins it at the present time.

    Parameters
    ----------
    process : Operator, or one of the paper's cores
        What to build.
    sim : module
        A PyNN simulator, such as ``pyNN.nest``.
    *inputs : array_like of int, or a PyNN population
        For each input port, an array as for `run`, or a population of yours with one neuron for
        each line of the port. A view or an assembly will do.
    steps : int, optional
        How many steps to take, for a process that has no input, as for `run`. Where a population
        is an input, how many items or windows the `duration` has time for, by default one.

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

    Count the spikes of a neuron of your own, in windows of 50 ms:

    >>> from lava_binops import SpikeCounter
    >>> _ = sim.setup(timestep=1.0, min_delay=1.0, max_delay=63, spike_precision="on_grid")
    >>> neuron = sim.Population(1, sim.IF_curr_exp(i_offset=2.0))
    >>> network = to_pynn(SpikeCounter(50), sim, neuron, steps=3)
    >>> _ = sim.run(network.duration)
    >>> network.values()
    array([4, 5, 4])
    >>> _ = sim.setup()  # discards the network
    """
    circuit, dialect = circuit_of(process, "to_pynn"), dialect_of(sim)
    require_simulator_memory(circuit, recorded=sum(port.lines for port in circuit.outputs.values()))
    dialect.require_exact(circuit)
    if any(map(is_population, inputs)):
        job, populations = prepare_live(circuit, dialect, inputs, steps)
        dialect.prepare()
        live = LiveCircuit(job, dialect, populations)
        return PyNNNetwork(live, dialect, live.values, needs=0)

    job, _, values = prepare_run(circuit, inputs, steps)
    earlier = _own_networks(dialect)
    if earlier is not None and sim.get_current_time() > 0 and clear_finished(dialect):
        earlier = []
    dialect.prepare()
    model = PyNNCircuit(job, dialect)
    network = PyNNNetwork(model, dialect, lambda: values(model.outputs()), needs=job.ticks)
    if earlier is not None:
        _CONTENTS[sim] = _Contents([*earlier, network], dialect.census())
    return network


class PyNNNetwork:
    """What `to_pynn` returns. Tick 0 is at `start` ms."""

    def __init__(
        self, model: PyNNCircuit, dialect: Dialect, decode: Callable[[], Any], needs: int
    ) -> None:
        """`decode` reads the values from the simulator, once that has run `needs` ticks."""
        self._model, self._dialect, self._decode, self._needs = model, dialect, decode, needs
        self._values: Any = None
        self.start, self.duration, self.sources = model.start, model.duration, model.sources
        self.populations = model.views()

    def values(self) -> Any:
        """Decode the output spikes, once the simulator has run for `duration`."""
        if self._dialect.holds(self._model.neurons):
            if not self._has_finished():
                raise BackendError(
                    f"The circuit needs {self._needs - self._model.elapsed} ms more to answer. "
                    "Call sim.run(network.duration) first."
                )
            self._values = self._decode()
        elif self._values is None:
            _refuse_to_read()
        return deepcopy(self._values)

    def _has_finished(self) -> bool:
        return self._needs == 0 or self._model.elapsed >= self._needs

    def _retire(self) -> None:
        """Keep the values. Once it is cleared, NEST would answer with the next network's spikes."""
        with suppress(BackendError):
            self.values()
        for population in (self._model.neurons, *self.sources.values()):
            population.recorder.get = population.recorder.count = _refuse_to_read


def _refuse_to_read(*_: Any, **__: Any) -> NoReturn:
    raise BackendError(
        "This network's recordings are gone, because the simulator has been cleared since it was "
        "built. Read them before the next sim.setup, to_pynn or run on NEST."
    )


class _Contents(NamedTuple):
    """What a simulator held, when it last held nothing but networks of ours."""

    networks: list[PyNNNetwork]
    census: object


_CONTENTS: dict[Any, _Contents] = {}


def _own_networks(dialect: Dialect) -> list[PyNNNetwork] | None:
    """Our networks in a simulator, or None if it holds anything else."""
    if dialect.is_empty():
        return []
    contents, census = _CONTENTS.get(dialect.sim), dialect.census()
    return contents.networks if contents and contents.census == census else None


def clear_finished(dialect: Dialect) -> bool:
    """Empty a simulator unless the user may need what it holds, and return whether it is empty."""
    networks = _own_networks(dialect)
    if networks is None or not all(network._has_finished() for network in networks):
        return False
    if networks:
        for network in _CONTENTS.pop(dialect.sim).networks:
            network._retire()
        dialect.clear()
    return True
