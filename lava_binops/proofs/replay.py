"""Run plain inputs on the engine's reference stepper, and compare with Python's integers."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from lava_binops.arguments import show
from lava_binops.engine.stepper import Stepper
from lava_binops.netlist.circuit import Circuit, Leak
from lava_binops.proofs.clock import Clock, UndecidedError
from lava_binops.proofs.ports import strobes, word_nodes
from lava_binops.proofs.specification import Specification
from lava_binops.proofs.unrolling import called, horizon

Item = Sequence[int]  #: the input words, port after port


class FaultError(Exception):
    """What a run of some items has shown, and the part of the claim that this refutes."""

    def __init__(self, part: str, items: Sequence[Item], text: str) -> None:
        super().__init__(text)
        self.part, self.items = part, items


class Replay(NamedTuple):
    circuit: Circuit
    specification: Specification
    clock: Clock

    def run(self, items: Sequence[Item], gap: int) -> np.ndarray:
        """Raise at the first wrong output. Else return on which ticks each neuron was busy."""
        circuit, stepper, busy = self.circuit, Stepper(self.circuit), []
        assert circuit.timing
        latency, keeps = circuit.timing.latency, circuit.leak != Leak.ALL
        last, expected = (len(items) - 1) * gap + latency, self._expected(items)
        silence = np.zeros(circuit.nodes - circuit.neurons, bool)
        for tick in range(last + (horizon(circuit) if circuit.inputs else 1)):
            self.clock.check()
            number, phase = divmod(tick, gap)
            charged = keeps & (stepper.voltage != 0)
            fires = stepper.step(
                silence if phase or number >= len(items) else self._lines(items[number])
            )
            busy.append(charged | (stepper.current != 0))
            if latency <= tick <= last and not (tick - latency) % gap:
                if text := self._mistake(fires, next(expected)):
                    raise self._fault("results", items[: number + 1], gap, f"at tick {tick} {text}")
            elif fires[circuit.output_neurons].any():
                text = f"an output fires at tick {tick}, when no result is due"
                raise self._fault("silence", items[: number + 1], gap, text)
            if tick >= last and not (stepper.arriving.any() or stepper.voltage[keeps].any()):
                return np.array(busy)
        if not self.specification.registers and circuit.threshold.min() > 0:
            raise UndecidedError("the circuit does not come to rest")
        return np.array(busy)

    def run_all(self, ranges: Sequence[tuple[int, int]]) -> None:
        """Run each input alone. Raise unless all is well, and each neuron is busy only briefly."""
        assert self.circuit.timing
        interval, end = self.circuit.timing.interval, horizon(self.circuit)
        busy = np.zeros((2 * end, self.circuit.neurons), bool)
        for item in product(*(range(low, high + 1) for low, high in ranges)):
            own = self.run([item], interval)
            busy[: len(own)] |= own
        spans = (len(busy) - busy[::-1].argmax(axis=0) - busy.argmax(axis=0)) * busy.any(axis=0)
        if spans.max() > interval:
            raise BusyError(self.circuit, int(spans.argmax()), int(spans.max()))

    def _expected(self, items: Sequence[Item]) -> Iterator[list[int]]:
        registers = self.specification.registers
        state = registers.starts[0].tolist() if registers else []
        for item in items:
            words = self.specification.integers([*state, *item])
            state = words[: len(state)]
            yield words[len(state) :]

    def _lines(self, item: Item) -> np.ndarray:
        spikes = np.ones(self.circuit.nodes, bool)
        for nodes, value in zip(word_nodes(self.circuit, inputs=True), item, strict=True):
            spikes[nodes] = [value >> place & 1 for place in range(len(nodes))]
        return spikes[self.circuit.neurons :]

    def _mistake(self, fires: np.ndarray, words: Item) -> str | None:
        if not fires[strobes(self.circuit.output_nodes)].all():
            return "an output's strobe is missing"
        for number, nodes in enumerate(word_nodes(self.circuit, inputs=False)):
            value = sum(int(bit) << place for place, bit in enumerate(fires[nodes]))
            value -= int(fires[nodes[-1]]) << len(nodes)
            if value != words[number]:
                which = f"output word {number}" if len(words) > 1 else "the output"
                return f"{which} is {show(value)}, and should be {show(words[number])}"
        return None

    def _fault(self, part: str, items: Sequence[Item], gap: int, text: str) -> FaultError:
        """Blame as few of the items that were sent as will do."""
        if self.specification.registers:
            return FaultError(part, items, f"with {gap} ticks a step, {text}")
        if len(items) == 1:
            return FaultError(part, items, text)
        try:
            for item in items:
                self.run([item], gap)
            if len(items) > 2:
                self.run(items[-2:], gap)
        except FaultError as fault:
            return fault
        return FaultError("interval", items, f"with {len(items)} items, {gap} ticks apart, {text}")


class BusyError(UndecidedError):
    def __init__(self, circuit: Circuit, neuron: int, ticks: int) -> None:
        super().__init__(f"{called(circuit, neuron)} may be busy with one item for {ticks} ticks")
