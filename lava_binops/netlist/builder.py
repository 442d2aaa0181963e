"""Build a pipelined circuit from signals, with every delay worked out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from lava_binops.arguments import integer, show, width
from lava_binops.errors import BadValueError, IllegalCircuitError
from lava_binops.netlist.circuit import Circuit, Synapses, Timing
from lava_binops.netlist.signals import Signal, Word, common_owner
from lava_binops.netlist.wiring import OUTPUT, START, Draft, Mark, Wiring
from lava_binops.progress import Progress, progress_bar, unwatched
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


class Ladder(NamedTuple):
    """Neurons that all read one sum, and each other, for `Gates.ladder` to add in one step."""

    lags: tuple[int, ...]  #: how many ticks after the sum each fires
    thresholds: tuple[int, ...]
    feedback: np.ndarray  #: a row (source, target, weight, delay) for each synapse among them


#: Terms, the neuron and the tick that they are to arrive at, and a factor for their weights.
_Read = tuple[np.ndarray, int, int, int]


class Gates:
    """What `Builder` works with, and the library's own generators use directly."""

    def __init__(self, name: str, copies: int = 1) -> None:
        self.wiring = Wiring(name, copies)
        self._strobe: Signal | None = None
        # What waits for `flush`: reads by the lags of their readers, and ladders by first node.
        self._reads: dict[tuple[int, ...], list[_Read]] = defaultdict(list)
        self._feedback: dict[int, np.ndarray] = {}
        self._pending_terms = 0
        self._report: Progress = unwatched  # takes a number of new neurons

    @contextmanager
    def progress_bar(self, neurons: int) -> Iterator[None]:
        """Show a bar if it takes long to add about so many neurons."""
        with progress_bar(f"Building {self.wiring.name}") as progress:
            self._report = lambda added: progress(added / neurons)
            yield
            self._report = unwatched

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
        if abs(threshold) > 2**31:
            raise IllegalCircuitError(
                f"{self.wiring.name} has a signal with the constant {show(signal.offset)}, which "
                "is more than a neuron can sum. Add large constants with BitHeap."
            )
        unit = (self.strobe if unit is None else unit) if threshold < 1 else None
        if tick is None:
            tick = 1 + (signal.tick if unit is None else max(signal.tick, unit.tick))
        node = self.wiring.neurons_with(population, [(tick, max(threshold, 1))])
        if unit is not None:
            self._read(unit, node, tick, 1 - threshold)
        self.drive(node, signal, tick)
        self._report(1)
        return Signal.spike(node, tick, self)

    def ladder(
        self, ladder: Ladder, signal: Signal, population: str, unit: Signal | None = None
    ) -> tuple[int, int]:
        """Add a ladder on `signal`. Return its first node, and the tick that its lags count from.

        It makes the same neurons as a call of `neuron` for each, and is many times quicker.
        """
        tick, offset = signal.tick, signal.offset
        if min(ladder.thresholds) <= offset:
            unit = self.strobe if unit is None else unit
            common_owner(unit, self)
            tick = max(tick, unit.tick)
        traits: list[tuple[int, int]] = []
        leaning = []
        for lag, threshold in zip(ladder.lags, ladder.thresholds, strict=True):
            if threshold <= offset:
                leaning.append((len(traits), tick + lag, 1 + offset - threshold))
                threshold = 1 + offset
            traits.append((tick + lag, threshold - offset))
        first = self.wiring.neurons_with(population, traits)
        if leaning and unit is not None:
            self._reads[0,] += [(unit.terms, first + n, at, factor) for n, at, factor in leaning]
        self._feedback[first] = ladder.feedback
        self._read(signal, first, tick, 1, ladder.lags)
        self._flush_if_full()
        self._report(len(traits))
        return first, tick

    def drive(self, node: int, signal: Signal, tick: int) -> None:
        """Make the spikes of `signal` arrive at a neuron together, at `tick`."""
        self._read(signal, node, tick, 1)
        self._flush_if_full()

    def _read(
        self, signal: Signal, node: int, tick: int, factor: int, lags: tuple[int, ...] = (0,)
    ) -> None:
        if signal.owner is not self:
            common_owner(signal, self)
        self._reads[lags].append((signal.terms, node, tick, factor))
        self._pending_terms += len(signal.terms)

    def _flush_if_full(self) -> None:
        if self._pending_terms > _BATCH:
            self.flush()

    def flush(self) -> None:
        """Turn the gathered terms into synapses, merging those that are the same one."""
        reads, feedback = self._reads, self._feedback
        self._reads, self._feedback, self._pending_terms = defaultdict(list), {}, 0
        for lags, group in reads.items():
            source, target, weight, delay = _merged(group)
            self.wiring.connect(
                source, target, weight, delay + lags[0], [n - lags[0] for n in lags]
            )
        if feedback:
            first = np.repeat(list(feedback), [len(rows) for rows in feedback.values()])
            source, target, weight, delay = np.concatenate(list(feedback.values())).T
            self.wiring.connect(first + source, first + target, weight, delay)

    def mark(self) -> Mark:
        self.flush()
        return self.wiring.mark()

    def draft(
        self, keep: np.ndarray, since: Mark = START, lines: np.ndarray | None = None
    ) -> tuple[Draft, np.ndarray]:
        """Like `Wiring.draft`, with the numbers of the nodes `keep`."""
        self.flush()
        draft, number = self.wiring.draft(keep, since, lines)
        return draft, number(keep)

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


def _merged(reads: list[_Read]) -> Synapses:
    """The synapses of some reads, with one for all the terms that name the same spike."""
    terms, nodes, ticks, factors = zip(*reads, strict=True)
    counts = np.fromiter(map(len, terms), np.intp, len(terms))
    source, tick, weight = np.concatenate(terms).T
    pair, delay = np.repeat(nodes, counts).astype(np.int64) << 32 | source, np.repeat(ticks, counts)
    delay, weight = delay - tick, weight * np.repeat(factors, counts)
    order = np.lexsort((delay, pair))
    pair, delay = pair[order], delay[order]
    distinct = np.ones(len(order), bool)
    distinct[1:] = (pair[1:] != pair[:-1]) | (delay[1:] != delay[:-1])
    firsts = np.flatnonzero(distinct)
    pair, weight = pair[firsts], np.add.reduceat(weight[order], firsts)
    return Synapses(pair & 0xFFFFFFFF, pair >> 32, weight, delay[firsts])
