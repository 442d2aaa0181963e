"""The claims for a machine, by induction: cut its registers open, and treat a step as an item."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import product

import numpy as np

from lava_binops.compiler.trace import CLOCK
from lava_binops.netlist.circuit import Circuit
from lava_binops.proofs import stepwise
from lava_binops.proofs.claims import Claims
from lava_binops.proofs.clock import Clock, UndecidedError
from lava_binops.proofs.integers import Integer
from lava_binops.proofs.logic import FALSE, TRUE, Affine, Literal
from lava_binops.proofs.ports import input_spikes, some_copies
from lava_binops.proofs.specification import Specification
from lava_binops.proofs.unrolling import Train, Unrolled, called
from lava_binops.words import bits_for


class MachineClaims(Claims):
    """A *reader* fires with a bit of the state. If steps may come late, a *holder* keeps the bit.

    `whole` is the circuit with all its copies, which differ in their first state alone.
    """

    def __init__(
        self, circuit: Circuit, specification: Specification, clock: Clock, whole: Circuit
    ) -> None:
        super().__init__(circuit, specification, clock)
        assert specification.registers
        parts, *columns, self._starts = specification.registers
        self._whole, self._readers = whole, [*zip(*(x.tolist() for x in columns), strict=True)]
        types = specification.traces[0].types[:parts]
        self._state_ranges = [(x.low, x.high) for x in types for _ in range(x.size)]
        named = "state.hold" in circuit.population_names
        self._holders = set(circuit.neurons_of("state.hold").tolist() if named else ())
        self._starters = set(np.flatnonzero(circuit.threshold < 1).tolist())
        self._cut = {neuron for neuron, _, _ in self._readers} | self._holders | self._starters

    @cached_property
    def _state(self) -> list[Integer]:
        return [self.unknown(*ends) for ends in self._state_ranges]

    def _bits(self, state: Iterable[Integer]) -> dict[int, Literal]:
        words = (
            self.do.word(x, bits_for(*ends))
            for x, ends in zip(state, self._state_ranges, strict=True)
        )
        return dict(enumerate(bit for word in words for bit in word)) | {CLOCK: TRUE}

    @cached_property
    def unrolled(self) -> Unrolled:
        bits = self._bits(self._state)
        given = {neuron: {tick: bits[bit]} for neuron, bit, tick in self._readers}
        given |= input_spikes(self.do, self.circuit, self.inputs)
        return Unrolled(self.logic, self.circuit, given, self._cut)

    @property
    def outputs(self) -> Mapping[int, Train]:
        return self.unrolled.spikes | {n: self.unrolled.given.get(n, {}) for n in self._cut}

    def results(self) -> None:
        words = [*self._state, *self.inputs]
        expected = stepwise.results(self.specification, words, self.prover, self.unrolled)
        state, found = expected[: len(self._state)], dict[int, Literal]({CLOCK: TRUE})
        self.require_results(expected[len(state) :])
        for neuron, bit, tick in self._readers:
            literal = self._next_bit(neuron, tick)
            self._require(found.setdefault(bit, literal) == literal, neuron)

        first, spelled = 0, []
        for x, (low, high) in zip(state, self._state_ranges, strict=True):
            self.prover.require_never([-self.do.reaches(x, low), self.do.reaches(x, high + 1)])
            bits = bits_for(low, high)  # one that nothing reads has no reader
            spelled.append([found.get(first + n) or self.do.word(x, bits)[n] for n in range(bits)])
            first += bits
        self.prover.require_spelled(state, spelled)
        self._require_start()

    def interval(self) -> None:
        self.require_brief(
            self.unrolled.busy.keys() - (self._cut if self.circuit.inputs else set())
        )
        for neuron, _, tick in self._readers:
            self._next_bit(neuron, tick)

    def _next_bit(self, reader: int, tick: int) -> Literal:
        """What a reader will fire with in the next step, and only then."""
        due = tick + self.timing.interval
        if not self.circuit.inputs:
            train = self.unrolled.spikes[reader]
            alone = not self._holders and self.unrolled.busy.get(reader, (due,))[0] > tick
            self._require(alone and train.keys() <= {due}, reader)
            return train.get(due, FALSE)

        # The bit arrives or is held. A strobe passes it to the reader, and else it is held on.
        holder, lag, weight = self._holder_of(reader)
        own, own_lag, own_weight = self._holder_of(holder)
        self._require((own, own_lag) == (holder, 0) and tick - lag > 0, holder)
        bit = self._fires(reader, tick, True, True, 0)
        for (arrives, held), strobe in product([(False, 0), (False, 1), (True, 0)], (False, True)):
            value = bit if arrives else TRUE if held else FALSE
            read = self._fires(reader, tick, arrives, strobe, held * weight)
            kept = self._fires(holder, tick - lag, arrives, strobe, held * own_weight)
            self._require((read, kept) == ((value, FALSE) if strobe else (FALSE, value)), reader)
        return bit

    def _fires(self, neuron: int, tick: int, arrives: bool, strobe: bool, more: int) -> Literal:
        heard = self.unrolled.heard(neuron)
        now, later = heard.pop(tick, Affine()), heard.pop(tick + self.timing.interval, Affine())
        self._require(not heard and now.keys() <= {TRUE} and not self.circuit.leak[neuron], neuron)
        total = Affine.of([(TRUE, more)]).add_all(now.items(), strobe)
        return self.logic.at_least(
            total.add_all(later.items(), arrives), self.circuit.threshold.item(neuron)
        )

    def _holder_of(self, neuron: int) -> tuple[int, int, int]:
        """The one holder that a neuron hears, by how much later than on the next tick, and how."""
        weights = Counter[tuple[int, int]]()
        for source, _, weight, delay in self.unrolled.into.synapses(neuron):
            if source in self._holders:
                weights[source, delay - 1] += weight
        self._require(len(weights) == 1, neuron)
        [((holder, lag), weight)] = weights.items()
        return holder, lag, weight

    def _require_start(self) -> None:
        """One pulse loads each copy's first state, through neurons that no step uses."""
        circuit, step, pulses = self.circuit, self.unrolled, {}
        outputs = set(circuit.output_neurons.tolist())
        for neuron in self._holders | self._starters:
            self._require(neuron not in outputs and not circuit.leak[neuron], neuron)
        for holder in self._holders:
            self._require({row[1] for row in step.out_of.synapses(holder)} <= self._cut, holder)
        for neuron in self._starters:
            # It fires at tick 0, and then is silenced by one that fires for ever and does no more.
            if rows := step.into.synapses(neuron):
                [source, _, weight, delay], pulses[neuron] = rows[0], {0: TRUE}
                steady = source in self._starters and not step.into.synapses(source)
                silenced = delay == 1 and weight < circuit.threshold[neuron] and len(rows) == 1
                self._require(steady and silenced, neuron)
            else:
                self._require(
                    {row[1] for row in step.out_of.synapses(neuron)} <= self._starters, neuron
                )
        for source, target in zip(*(x.tolist() for x in self._whole.switches[:2]), strict=True):
            idle = source in pulses or not (source in self._cut or source in step.busy)
            self._require(
                idle and source < circuit.neurons and target in self._cut - self._starters, source
            )

        for copy in range(self._whole.copies if self._whole.switches.size else 1):
            own = some_copies(self._whole, 1, copy)
            start = Unrolled(self.logic, own, pulses, self._cut)
            for neuron in start.busy.keys() - self._cut:
                self._require(neuron not in step.busy and neuron not in outputs, neuron)
            bits = self._bits(
                map(Integer.constant, self._starts[copy % len(self._starts)].tolist())
            )
            for neuron, bit, tick in self._readers:
                if circuit.inputs:  # then the holder is loaded, before the first strobe can come
                    holder, lag, _ = self._holder_of(neuron)
                    self._require(neuron not in start.busy and tick - lag > 1, neuron)
                    neuron, tick = holder, 1
                loaded = start.spikes[neuron].get(tick, FALSE) == bits[bit]
                self._require(
                    loaded and start.busy.get(neuron, (tick, tick)) == (tick, tick), neuron
                )

    def _require(self, holds: object, neuron: int) -> None:
        if not holds:
            raise UndecidedError(f"{called(self.circuit, neuron)} does not work as a register does")
