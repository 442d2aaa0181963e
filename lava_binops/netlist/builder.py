"""Build a pipelined circuit from signals, with every delay worked out."""

from collections.abc import Sequence

import numpy as np

from lava_binops.arguments import integer, width
from lava_binops.errors import BadValueError
from lava_binops.netlist.circuit import Circuit, Timing
from lava_binops.netlist.signals import Signal, Word, common_owner
from lava_binops.netlist.wiring import OUTPUT, Wiring
from lava_binops.words import Format

_BATCH = 1 << 18  # terms to gather before they are merged into synapses


class Builder:
    """Builds an operator of your own from threshold neurons.

    Each neuron fires one tick after the last of its inputs, and the builder delays the others
    to match. The circuit keeps no state, so it takes a new input on every tick.

    Parameters
    ----------
    name : str
        What errors and ``repr`` call the operator.

    Examples
    --------
    >>> from lava_binops import Builder, Operator, run
    >>> builder = Builder("IsNonzero")
    >>> [x] = builder.input(bits=8)
    >>> circuit = builder.build([[builder.at_least(sum(x), 1), 0]])
    >>> run(Operator(circuit), [0, 5, -128]).values
    array([0, 1, 1])
    """

    def __init__(self, name: str) -> None:
        self._gates = Gates(name)

    def input(self, bits: int, size: int = 1, port: str = "s_in") -> list[Word]:
        """Add an input port, and return its `size` words.

        A word is a list of `bits` signals, each 0 or 1, least significant first. All ports
        are strobed on the same tick, and their names begin with ``s_in``.
        """
        if not (isinstance(port, str) and port.isidentifier() and port.startswith("s_in")):
            raise BadValueError(f"port is {port!r}. Use a name such as 's_in' or 's_in2'.")
        return self._gates.input(port, Format.words(width(bits, "bits"), integer(size, "size", 1)))

    def at_least(self, signal: Signal | int, threshold: int) -> Signal:
        """Return the signal of a neuron: 1 where ``signal >= threshold``, else 0."""
        return self._gates.at_least(Signal.of(signal), integer(threshold, "threshold"), "gate")

    def build(self, words: Sequence[Sequence[Signal | int]]) -> Circuit:
        """Finish the circuit for `Operator`. An output bit is set where its signal is 1 or more."""
        words = words if isinstance(words, Sequence) else []
        widths = {len(word) if isinstance(word, Sequence) else 0 for word in words}
        if len(widths) != 1 or 0 in widths:
            raise BadValueError(
                f"{self._gates.wiring.name} cannot have output words of widths {sorted(widths)}. "
                "Pass a list of words, each a list of the same number of bits."
            )
        signals = [[Signal.of(bit) for bit in word] for word in words]
        return self._gates.finish(signals, Format.words(widths.pop(), len(words)))


class Gates:
    """What `Builder` works with, and the library's own generators use directly."""

    def __init__(self, name: str, copies: int = 1) -> None:
        self.wiring = Wiring(name, copies)
        self._strobe: Signal | None = None
        self._pending: list[tuple[np.ndarray, int, int]] = []
        self._pending_terms = 0

    @property
    def strobe(self) -> Signal:
        if self._strobe is None:
            raise BadValueError(f"{self.wiring.name} has no input. Call Builder.input first.")
        return self._strobe

    @strobe.setter
    def strobe(self, signal: Signal) -> None:
        self._strobe = signal

    def input(self, port: str, format_: Format) -> list[Word]:
        return [self.word(nodes) for nodes in self.input_nodes(port, format_)]

    def input_nodes(self, port: str, format_: Format) -> np.ndarray:
        """Add an input port, and return the nodes of its bits, a row a word."""
        nodes = self.wiring.input(port, format_)
        if self._strobe is None:
            self._strobe = Signal.spike(nodes[-1], 0, self)
        return nodes[:-1].reshape(-1, format_.bits)

    def word(self, nodes: np.ndarray) -> Word:
        """The signals of nodes that fire with the strobe."""
        return [Signal.spike(node, 0, self) for node in nodes]

    def at_least(
        self, signal: Signal, threshold: int, population: str, unit: Signal | None = None
    ) -> Signal:
        """Like `neuron`, but a constant where the signal's bounds settle the answer."""
        if signal.low < threshold <= signal.high:
            return self.neuron(signal, threshold, population, unit=unit)
        return Signal.of(int(signal.low >= threshold))

    def neuron(
        self,
        signal: Signal,
        threshold: int,
        population: str,
        *,
        tick: int | None = None,
        unit: Signal | None = None,
    ) -> Signal:
        """Add a neuron that fires at `tick`, or as soon as it can, if ``signal >= threshold``.

        One that would fire on silence leans on `unit`, by default the strobe, to stay quiet
        between inputs.
        """
        threshold -= signal.offset
        if threshold < 1:
            signal += (self.strobe if unit is None else unit) * (1 - threshold)
            threshold = 1
        tick = signal.tick + 1 if tick is None else tick
        [node] = self.wiring.neurons(population, 1, threshold, rank=tick)
        self.drive(node, signal, tick)
        return Signal.spike(node, tick, self)

    def drive(self, node: int, signal: Signal, tick: int) -> None:
        """Make the spikes of `signal` arrive at a neuron together, at `tick`."""
        common_owner(signal, self)
        self._pending.append((signal.terms, node, tick))
        self._pending_terms += len(signal.terms)
        if self._pending_terms > _BATCH:
            self.flush()

    def flush(self) -> None:
        """Turn the gathered terms into synapses, merging those that are the same one."""
        if not self._pending_terms:
            return
        terms, nodes, ticks = zip(*self._pending, strict=True)
        self._pending, self._pending_terms = [], 0
        counts = [len(rows) for rows in terms]
        source, tick, weight = np.concatenate(terms).T
        keys = np.array([np.repeat(ticks, counts) - tick, source, np.repeat(nodes, counts)])
        order = np.lexsort(keys)
        keys = keys[:, order]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
        delay, source, target = keys[:, firsts]
        self.wiring.connect(source, target, np.add.reduceat(weight[order], firsts), delay)

    def finish(
        self,
        words: Sequence[Word],
        format_: Format,
        *,
        latency: int = 1,
        interval: int = 1,
        settle: int = 0,
    ) -> Circuit:
        """Add the output neurons, at `latency` or as soon after it as all can fire."""
        bits = [bit for word in words for bit in word] + [self.strobe]
        latency = max(latency, 1 + max(bit.tick for bit in bits))
        output = [self.neuron(bit, 1, OUTPUT, tick=latency).node for bit in bits]
        self.flush()
        timing = Timing(latency, interval, max(latency, settle))
        return self.wiring.finish(np.array(output), format_, timing)
