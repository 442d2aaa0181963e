"""The cores, energy and time that a circuit would take on Loihi. All of it is an estimate."""

import html
import math
import textwrap
from dataclasses import dataclass

import numpy as np

from lava_binops.arguments import choice
from lava_binops.bridge.process import CircuitProcess, circuit_of
from lava_binops.engine.job import Job
from lava_binops.errors import BadTypeError, BadValueError, TooLargeError
from lava_binops.loihi.adapters import Adapter, adapters, obstacles
from lava_binops.loihi.chips import CHIPS, LOIHI1
from lava_binops.loihi.contents import contents_of
from lava_binops.loihi.placement import place
from lava_binops.loihi.replay import Sample, replay, sample_of
from lava_binops.loihi.work import Counts, price
from lava_binops.netlist.circuit import Circuit
from lava_binops.result import Result

_RUNS_OUT_OF = {
    "neurons": "the room for neurons",
    "synapse memory": "the memory for synapses",
    "axons": "the axons that carry spikes between them",
    "delays": "the memory that holds delayed spikes",
}


@dataclass(frozen=True, repr=False)
class Fit:
    """The estimate that `fit` returns. It prints as a table, in a terminal and in a notebook.

    Attributes
    ----------
    name : str
        The name of the process.
    chip : {"loihi2", "loihi1"}
        The chip whose limits were applied.
    neurons : int
        The neurons of the circuit. This is counted, and not estimated.
    synapses : int
        The synapses of the circuit. This is counted too.
    cores : int
        How many of the chip's cores the circuit needs.
    chips : int
        How many chips it takes to have that many cores.
    limit : {"neurons", "synapse memory", "axons", "delays"}
        What most of those cores would run out of first.
    joules : float or None
        The energy of one operation on Loihi 1, if `fit` was given a result.
    seconds : float or None
        The time of one operation on Loihi 1, if `fit` was given a result.
    zeros : int
        The zero weights that Dense connections store, in addition to the synapses.
    adapters : tuple
        An adapter carries one port's spikes between the host and the chip. Each entry has the
        name of the `port`, the `lines` of its adapter, and the `ticks` that an item takes to cross.
    warnings : tuple of str
        What may hinder a run on this chip, or weakens this estimate.
    operation : {"input", "step", "window", "tick"}
        What counts as one operation of this process.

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
    zeros: int = 0
    adapters: tuple[Adapter, ...] = ()
    warnings: tuple[str, ...] = ()
    operation: str = "input"

    def _table(self) -> tuple[str, list[tuple[str, str]]]:
        chip = CHIPS[self.chip]
        sizes = ("neurons", "synapses", "cores", "chips")
        rows = [(name, f"{getattr(self, name):,}") for name in sizes]
        limit = f"the first thing to run out would be {_RUNS_OUT_OF[self.limit]}"
        rows.append(("limit", f"In most of these chip cores, {limit}."))
        if self.zeros:
            rows.append(("zeros", f"Dense connections also store {self.zeros:,} zero weights."))
        if self.adapters:
            purpose = "An adapter joins each port to the host computer."
            rows.append(("adapters", " ".join([purpose, *map(str, self.adapters)])))
        sources = f"The chip's limits come from {chip.source}."
        if self.joules is not None and self.seconds is not None:
            each = f"for each {self.operation}, on Loihi 1"
            rows.append(("energy", f"{with_prefix(self.joules, 'J')} {each}"))
            rows.append(("time", f"{with_prefix(self.seconds, 's')} {each}"))
            sources += (
                " The energy and time of each event come from the simulator SANA-FE, which has "
                "figures for Loihi 1 but not for Loihi 2."
            )
        rows += [("warning", note) for note in self.warnings]
        title = f"{self.name} on {chip.title}: an estimate, not a measurement"
        return title, [*rows, ("sources", sources)]

    def __repr__(self) -> str:
        title, rows = self._table()
        lines = (
            textwrap.fill(text, 88, initial_indent=f"  {name:<9} ", subsequent_indent=" " * 12)
            for name, text in rows
        )
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        title, rows = self._table()
        cells = "".join(
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>'
            for name, text in rows
        )
        return f"<table><caption>{html.escape(title)}</caption>{cells}</table>"


def with_prefix(value: float, unit: str) -> str:
    """Write a quantity to three digits, as in 12.3 nJ."""
    value = float(f"{value:.3g}")
    power = min(4, max(0, -math.floor(math.log10(value) / 3)))
    return f"{value * 1000**power:g} {['', 'm', 'u', 'n', 'p'][power]}{unit}"


def fit(process: CircuitProcess, chip: str = "loihi2", result: Result | None = None) -> Fit:
    """Estimate how much of a Loihi a process needs, and what one operation costs there.

    Parameters
    ----------
    process : Operator, or one of the paper's cores
        The process to place on the chip.
    chip : {"loihi2", "loihi1"}
        The chip whose limits apply.
    result : Result, optional
        What `run` returned for this process on the engine. With it, `fit` also estimates the
        energy and time of one operation. Those are always for Loihi 1, since we know of no
        figures for Loihi 2.

    Returns
    -------
    Fit
        Print it to see the whole estimate as a table, with any warnings.

    Examples
    --------
    >>> from lava_binops import Multiplier, loihi, run
    >>> process = Multiplier(-7)
    >>> estimate = loihi.fit(process, "loihi1", run(process, range(-128, 128)))
    >>> estimate.chips, estimate.joules < 1e-7
    (1, True)
    """
    circuit = circuit_of(process, "fit")
    limits = CHIPS[choice(chip, "fit: chip", CHIPS)]
    counts = None if result is None else _counts(result, circuit)
    contents = contents_of(circuit)
    placement = place(contents, limits)
    warnings = list(obstacles(circuit, limits, placement.cores))
    joules = seconds = None
    if result and counts:
        try:
            priced = placement if limits is LOIHI1 else place(contents, LOIHI1)
        except TooLargeError:
            priced = placement
            warnings.append(
                "One neuron is too large for a Loihi 1 core, so the energy and time apply "
                f"Loihi 1's figures to the cores of {limits.title}."
            )
        total = price(contents, priced, replay(contents.circuit, _sample(result, circuit)), counts)
        joules, seconds = (amount / result.operations for amount in total)
    cores, limit, _ = placement
    chips = math.ceil(cores / limits.cores)
    return Fit(
        process.name, chip, *circuit.cost, cores, chips, limit, joules, seconds, contents.zeros,
        adapters(circuit), tuple(warnings), _operation(circuit),
    )  # fmt: skip


def _operation(circuit: Circuit) -> str:
    if circuit.timing is None:
        return "tick"
    if not all(port.strobed for port in (*circuit.inputs.values(), circuit.output)):
        return "window"
    return "step" if circuit.stateful or not circuit.inputs else "input"


def _counts(result: Result, circuit: Circuit) -> Counts:
    if not isinstance(result, Result):
        raise BadTypeError(f"fit: result is a {type(result).__name__}. Pass what run returned.")
    if result._cost not in (circuit.cost, None):
        raise BadValueError(
            "fit: result comes from a run of another circuit. Pass a run of this process."
        )
    if result.spikes is None or result.synaptic_ops is None or not result.operations:
        raise BadValueError(
            "fit: result has no spike counts. Run at least one operation with backend='engine'."
        )
    return Counts(result.ticks, result.synaptic_ops)


def _sample(result: Result, circuit: Circuit) -> Sample:
    """The sample that `run` kept. For a Result made by hand, random inputs stand in."""
    if isinstance(result._sample, Sample):
        return result._sample
    rng, frames = np.random.default_rng(0), min(result.operations + 1, 20)
    inputs = {
        port: format_.unpack(rng.integers(2**16, size=(frames, format_.limbs), dtype=np.uint16))
        for port, format_ in circuit.inputs.items()
    }
    return sample_of(Job(circuit, inputs, frames))
