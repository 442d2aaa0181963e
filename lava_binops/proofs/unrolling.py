"""Run a circuit at rest on one item whose bits are unknown, so that each spike is a literal."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from lava_binops.netlist.circuit import Circuit, Leak
from lava_binops.netlist.registers import MAX_DELAY, MAX_INPUT
from lava_binops.proofs.clock import UndecidedError
from lava_binops.proofs.logic import FALSE, TRUE, Affine, Literal, Logic

#: For each node, the literal that says whether it fires on each tick on which it may.
Train = dict[int, Literal]


def horizon(circuit: Circuit) -> int:
    """The ticks after which a circuit that has not come to rest is given up."""
    assert circuit.timing
    return 2 * sum(circuit.timing) + 4 * MAX_DELAY


def called(circuit: Circuit, neuron: int) -> str:
    return f"neuron {neuron}, of {circuit.population_names[circuit.population[neuron]]!r},"


@dataclass
class _Voltage:
    """The voltage of a neuron that halves is ``total / 2**age``, while that is never positive.

    Rounding towards zero is then always upwards, and changes no comparison with 1/2.
    """

    total: Affine = field(default_factory=Affine)
    low: int = 0
    high: int = 0
    age: int = -1
    decided: bool = False  #: it may have been positive, so it is now `total` or else 0


class Unrolled:
    """`given` has the spikes that come from outside. Those of a `cut` neuron lead nowhere."""

    def __init__(
        self, logic: Logic, circuit: Circuit, given: Mapping[int, Train], cut: Collection[int] = ()
    ) -> None:
        self.logic, self.circuit = logic, circuit
        self.spikes: dict[int, Train] = defaultdict(dict)
        #: The first and the last tick on which each neuron has an input or a voltage.
        self.busy: dict[int, tuple[int, int]] = {}
        self.given, self._cut = given, cut
        self._voltages: dict[int, _Voltage] = {}
        self._arriving: dict[int, dict[int, Affine]] = defaultdict(lambda: defaultdict(Affine))
        self.out_of, self.into = (_Index(circuit, end) for end in circuit.synapses[:2])
        for neuron in np.flatnonzero(circuit.threshold < 1).tolist():
            if neuron not in cut:
                raise UndecidedError(f"{called(circuit, neuron)} fires with no input")
        for node, train in given.items():
            for tick, literal in train.items():
                self._send(node, tick, literal)
        for tick in range(horizon(circuit)):
            self._step(tick)
            if not self._arriving and not self._voltages:
                return
        raise UndecidedError(f"the circuit may still be active after {horizon(circuit)} ticks")

    def heard(self, neuron: int) -> dict[int, Affine]:
        """A neuron's summed input on each tick on which it has any."""
        sums: dict[int, Affine] = defaultdict(Affine)
        for source, _, weight, delay in self.into.synapses(neuron):
            own = source < self.circuit.neurons and source not in self._cut
            for tick, literal in (self.spikes if own else self.given).get(source, {}).items():
                sums[tick + delay].add(self.logic.simplified(literal), weight)
        return {tick: form for tick, form in sorted(sums.items()) if form}

    def _send(self, node: int, tick: int, literal: Literal) -> None:
        if literal != FALSE:
            for _, target, weight, delay in self.out_of.synapses(node):
                self._arriving[tick + delay][target].add(literal, weight)

    def _step(self, tick: int) -> None:
        arriving = {n: form for n, form in self._arriving.pop(tick, {}).items() if form}
        for neuron in sorted(arriving.keys() | self._voltages.keys()):
            self.logic.clock.check()
            self.busy[neuron] = self.busy.get(neuron, (tick,))[0], tick
            threshold, leak = self.circuit.threshold.item(neuron), self.circuit.leak.item(neuron)
            if leak == Leak.ALL:
                fires = self.logic.at_least(arriving[neuron], threshold)
            elif leak == Leak.HALF and threshold == 1:
                fires = self._halve(neuron, arriving.get(neuron, Affine()))
            else:
                raise UndecidedError(f"{called(self.circuit, neuron)} keeps a sum")
            if fires != FALSE:
                self.spikes[neuron][tick] = fires
                if neuron not in self._cut:
                    self._send(neuron, tick, fires)

    def _halve(self, neuron: int, arrived: Affine) -> Literal:
        v, (low, high) = self._voltages.pop(neuron, None) or _Voltage(), self.logic.range(arrived)
        v.age += 1
        v.low, v.high, level = v.low + (low << v.age), v.high + (high << v.age), 2**v.age // 2 + 1
        if v.low >= level:
            return TRUE
        if v.decided and low > 0:  # it is cleared, unless its sum is lower than the inputs allow
            self.logic.obligations[self.logic.at_least(v.total, level - (low << v.age))] = (
                self._restless(neuron)
            )
            return TRUE
        if v.decided or low < -MAX_INPUT:
            raise UndecidedError(self._restless(neuron))
        v.total.add_all(arrived.items(), 1 << v.age)
        if v.high > 0:
            v.low, v.decided = min(v.low, 0), True
        if v.decided or v.low << 7 <= -(1 << v.age):  # else it has rounded to 0
            self._voltages[neuron] = v
        return self.logic.at_least(v.total, level) if v.decided else FALSE

    def _restless(self, neuron: int) -> str:
        return f"{called(self.circuit, neuron)} may not return to rest"


class _Index:
    """A circuit's synapses, by their source or by their target."""

    def __init__(self, circuit: Circuit, ends: np.ndarray) -> None:
        order = np.argsort(ends, kind="stable")
        self._rows = np.column_stack(circuit.synapses)[order]
        self._edges = np.searchsorted(ends[order], np.arange(circuit.nodes + 1)).tolist()

    def synapses(self, node: int) -> list[list[int]]:
        return self._rows[self._edges[node] : self._edges[node + 1]].tolist()
