"""The cores, energy and time that a circuit would take on Loihi. All of it is an estimate."""

import html
import math
from dataclasses import dataclass

import numpy as np

from lava_binops.arguments import choice
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.errors import BadTypeError, BadValueError
from lava_binops.loihi import chips
from lava_binops.loihi.placement import place
from lava_binops.netlist.circuit import Cost
from lava_binops.result import Result


@dataclass(frozen=True, repr=False)
class Fit:
    """What `fit` returns. It prints as a table, in a terminal and in a notebook.

    Attributes
    ----------
    name, chip : str
        The process and the chip.
    neurons, synapses : int
        Counted from the built circuit.
    cores, chips : int
        Estimated.
    limit : {"neurons", "synapse memory", "axons", "delays"}
        The limit that binds in the most cores.
    joules, seconds : float or None
        Estimated for one operation on Loihi 1, if `fit` was given a result.

    Examples
    --------
    >>> from lava_binops import Adder, loihi
    >>> print(*str(loihi.fit(Adder(8))).splitlines()[:5], sep="\\n")
    Adder on Loihi 2: an estimate, not a measurement
      neurons   19
      synapses  110
      cores     2
      chips     1
    """

    name: str
    chip: str
    neurons: int
    synapses: int
    cores: int
    chips: int
    limit: str
    joules: float | None = None
    seconds: float | None = None

    def _table(self) -> tuple[str, dict[str, str]]:
        chip = chips.CHIPS[self.chip]
        rows = {
            name: f"{getattr(self, name):,}" for name in ("neurons", "synapses", "cores", "chips")
        }
        rows["limit"] = f"{self.limit}, as the fullest in the most cores"
        sources = f"limits: {chip.source}"
        if self.joules is not None and self.seconds is not None:
            rows["energy"] = f"{with_prefix(self.joules, 'J')} an operation, at Loihi 1's figures"
            rows["time"] = f"{with_prefix(self.seconds, 's')} an operation, at Loihi 1's figures"
            sources += f". Energy and time: {chips.DAVIES}, pre-silicon"
        title = f"{self.name} on {chip.title}: an estimate, not a measurement"
        return title, rows | {"sources": sources}

    def __repr__(self) -> str:
        title, rows = self._table()
        return "\n".join([title, *(f"  {name:<9} {value}" for name, value in rows.items())])

    def _repr_html_(self) -> str:
        title, rows = self._table()
        cells = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(value)}</td></tr>'
            for name, value in rows.items()
        )
        return f"<table><caption>{html.escape(title)}</caption>{cells}</table>"


def with_prefix(value: float, unit: str) -> str:
    """Write a quantity to three digits, as in 12.3 nJ."""
    value = float(f"{value:.3g}")
    power = min(4, max(0, -math.floor(math.log10(value) / 3)))
    return f"{value * 1000**power:g} {['', 'm', 'u', 'n', 'p'][power]}{unit}"


def fit(process: CircuitProcess, chip: str = "loihi2", result: Result | None = None) -> Fit:
    """Estimate the cores and chips that a process needs, and its energy and time.

    Parameters
    ----------
    process : Operator, or one of the paper's cores
        What to place.
    chip : {"loihi2", "loihi1"}
        Whose limits to use.
    result : Result, optional
        A run of this process with spike counts. It gives energy and time for each operation,
        idle neuron updates included. Those always use Loihi 1's figures, the only public ones.

    Returns
    -------
    Fit

    Examples
    --------
    >>> from lava_binops import Multiplier, loihi, run
    >>> process = Multiplier(-7)
    >>> estimate = loihi.fit(process, "loihi1", run(process, range(-128, 128)))
    >>> estimate.chips, estimate.joules < 1e-7
    (1, True)
    """
    circuit = circuit_of(process, "fit")
    limits = chips.CHIPS[choice(chip, "fit: chip", chips.CHIPS)]
    cores, limit = place(circuit, limits)
    costs: tuple[float, ...] = ()
    if result is not None:
        loihi1 = chips.CHIPS["loihi1"]
        costs = _costs(
            result,
            circuit.cost,
            cores if limits is loihi1 else place(circuit, loihi1).cores,
        )
    return Fit(process.name, chip, *circuit.cost, cores, -(-cores // limits.cores), limit, *costs)


def _costs(result: Result, cost: Cost, cores: int) -> tuple[float, float]:
    """Joules and seconds an operation, with the work spread evenly over the cores."""
    if not isinstance(result, Result):
        raise BadTypeError(f"fit: result is a {type(result).__name__}. Pass what run returned.")
    if result._cost not in (cost, None):
        raise BadValueError(
            "fit: result is the run of another circuit. Pass a run of this process."
        )
    if result.spikes is None or result.synaptic_ops is None or not result.operations:
        raise BadValueError(
            "fit: result has no spike counts. Run at least one operation with backend='engine'."
        )
    counts = [result.synaptic_ops, result.spikes, cost.neurons * result.ticks - result.spikes]
    prices = np.array([chips.SYNAPTIC_OP, chips.ACTIVE_UPDATE, chips.IDLE_UPDATE])
    joules, core_seconds = np.array(counts, float) @ prices
    barrier = np.interp(cores, list(chips.BARRIER_SECONDS), list(chips.BARRIER_SECONDS.values()))
    seconds = core_seconds / cores + barrier * result.ticks
    return float(joules / result.operations), float(seconds / result.operations)
