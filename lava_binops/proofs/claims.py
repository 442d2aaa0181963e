"""The three parts of the claim: right results, silence otherwise, and items that keep apart."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from random import Random

from lava_binops.netlist.circuit import Circuit
from lava_binops.proofs import samples, stepwise
from lava_binops.proofs.clock import Clock
from lava_binops.proofs.integers import Arithmetic, Integer
from lava_binops.proofs.logic import FALSE, TRUE, Logic
from lava_binops.proofs.ports import input_spikes, output_words, strobes
from lava_binops.proofs.prover import Prover
from lava_binops.proofs.replay import BusyError
from lava_binops.proofs.specification import Specification
from lava_binops.proofs.unrolling import Train, Unrolled
from lava_binops.words import bits_for


class Claims:
    """Each public method returns if its part is proved, and else raises an `UndecidedError`."""

    def __init__(self, circuit: Circuit, specification: Specification, clock: Clock) -> None:
        assert circuit.timing
        self.circuit, self.specification, self.timing = circuit, specification, circuit.timing
        self.logic, self._random = Logic(clock), Random(0)
        self.prover, self.do = Prover(self.logic), Arithmetic(self.logic, lambda x: x)
        self.ranges = [x.range for x in circuit.inputs.values() for _ in range(x.size)]

    @cached_property
    def inputs(self) -> list[Integer]:
        return [self.unknown(*ends) for ends in self.ranges]

    @cached_property
    def unrolled(self) -> Unrolled:
        return Unrolled(self.logic, self.circuit, input_spikes(self.do, self.circuit, self.inputs))

    @property
    def outputs(self) -> Mapping[int, Train]:
        return self.unrolled.spikes

    def unknown(self, low: int, high: int) -> Integer:
        """A word that may be anything from `low` to `high`."""
        self.logic.clock.check()
        values, word = samples.draw(self._random, low, high), []
        sign = bits_for(low, high) - 1
        for place in range(sign + 1):
            if low >> place == high >> place or (place == sign and low >= 0):
                word.append(TRUE if low >> place & 1 else FALSE)
            else:
                word.append(self.logic.free_bit())
                self.prover.samples.free[word[-1]] = [value >> place & 1 for value in values]
        x = Integer.of(word)
        in_range = [
            own for own in (self.do.reaches(x, low), -self.do.reaches(x, high + 1)) if own != TRUE
        ]
        self.logic.assumptions |= {bit: in_range for bit in word if abs(bit) != TRUE}
        return self.prover.cut_at(x.within(low, high))

    def item(self, sample: int, bits: Mapping[int, bool]) -> list[int]:
        """The input words in a sample, with some of their bits changed."""
        free = self.prover.samples.free
        return [
            sum(w * (g == TRUE or int(bits.get(g, free[g][sample]))) for g, w in x.form.items())
            for x in self.inputs
        ]

    def results(self) -> None:
        self.require_results(
            stepwise.results(self.specification, self.inputs, self.prover, self.unrolled)
        )

    def require_results(self, expected: Sequence[Integer]) -> None:
        trains = [self.outputs.get(node, {}) for node in strobes(self.circuit.output_nodes)]
        self.prover.require_never([-train.get(self.timing.latency, FALSE) for train in trains])
        self.prover.require_spelled(expected, output_words(self.circuit, self.outputs))

    def silence(self) -> None:
        trains = (self.outputs.get(node, {}) for node in self.circuit.output_neurons.tolist())
        strays = [x for train in trains for t, x in train.items() if t != self.timing.latency]
        self.prover.require_never([x for x in strays if not self.prover.never(x)])

    def interval(self) -> None:
        self.require_brief(self.unrolled.busy)

    def require_brief(self, neurons: Iterable[int]) -> None:
        """A neuron that is busy for at most an interval never hears two items at once."""
        for neuron in sorted(neurons):
            first, last = self.unrolled.busy[neuron]
            if last - first >= self.timing.interval and not self._tail_is_harmless(neuron):
                raise BusyError(self.circuit, neuron, last - first + 1)

    def _tail_is_harmless(self, neuron: int) -> bool:
        """Whether what it hears after one interval can neither fire it nor sway a later item."""
        if self.circuit.leak[neuron]:
            return False
        logic, interval, first = self.logic, self.timing.interval, self.unrolled.busy[neuron][0]
        for tick, form in self.unrolled.heard(neuron).items():
            for gate in form if tick >= first + interval else ():
                self.prover.never(gate)  # which settles it, if so
        heard, threshold = self.unrolled.heard(neuron), self.circuit.threshold.item(neuron)
        ends = [x for t, form in heard.items() if t >= first + interval for x in logic.range(form)]
        last = max(heard, default=first)
        low, high = ((last - first) // interval * pick([0, *ends]) for pick in (min, max))
        return high < threshold and all(
            self.prover.never(
                logic.all_of(
                    logic.at_least(form, threshold - high), -logic.at_least(form, threshold - low)
                )
            )
            for tick, form in heard.items()
            if tick <= last - interval and tick < first + interval
        )
