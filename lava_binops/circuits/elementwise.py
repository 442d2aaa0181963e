"""Operators that treat each word by itself: one small circuit, and a count of copies."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from lava_binops.circuits.heap import Term, compress, word_terms
from lava_binops.circuits.lookahead import Lookahead
from lava_binops.netlist.builder import Gates
from lava_binops.netlist.circuit import Circuit, require_size
from lava_binops.netlist.registers import MAX_DELAY, MAX_WEIGHT
from lava_binops.netlist.signals import Signal, Word, resized, total
from lava_binops.words import Format

UNARY, BINARY = ("s_in",), ("s_in1", "s_in2")
MAX_SIZE = 10**8


def build(
    name: str,
    function: Callable[..., Word],
    ports: tuple[str, ...],
    bits: int,
    size: int,
    out_bits: int | None = None,
    latency: int = 1,
) -> Circuit:
    """Make `size` copies of ``function(gates, *operands)``."""
    gates = Gates(name, copies=size)
    word = function(gates, *(gates.input(port, Format.words(bits, size))[0] for port in ports))
    word = resized(word, out_bits or len(word))
    format_ = Format.words(len(word), size)
    if word[-1].high <= 0:
        format_ = replace(format_, bounds=(0, format_.range[1]))
    return gates.finish([word], format_, latency=latency)


def add(gates: Gates, a: Word, b: Word) -> Word:
    return compress(gates, word_terms(a) + word_terms(b), len(a) + 1)


def subtract(gates: Gates, a: Word, b: Word) -> Word:
    return compress(gates, word_terms(a) + word_terms(b, -1), len(a) + 1)


def negate(gates: Gates, x: Word) -> Word:
    return compress(gates, word_terms(x, -1), len(x) + 1)


def partial_products(gates: Gates, a: Word, b: Word) -> Iterator[Term]:
    """Yield signed bits, and their places, that sum to ``a * b``. A square needs half of them."""
    for i, a_bit in enumerate(a):
        for j, b_bit in enumerate(b[: i + 1] if a is b else b):
            both = gates.at_least(a_bit + b_bit, 2, "partial")
            negative = (i == len(a) - 1) != (j == len(b) - 1)
            yield -both if negative else both, i + j + (a is b and i != j)


def multiply(gates: Gates, a: Word, b: Word) -> Word:
    with gates.progress_bar(neurons=len(a) * len(b) * 6 // 5):
        return compress(gates, partial_products(gates, a, b), 2 * len(a))


def exceeds(gates: Gates, a: Word, b: Word) -> Callable[[bool], Signal]:
    """Return a function that gives ``a > b``, or, if told to include ties, ``a >= b``."""
    columns = [a_bit + 1 - b_bit for a_bit, b_bit in zip(a, b, strict=True)]
    columns[-1] = 2 - columns[-1]  # the sign bit counts the other way
    return partial(Lookahead(gates, columns).carry, 0, len(a))


def compare(gates: Gates, a: Word, b: Word) -> Word:
    greater = exceeds(gates, a, b)
    less = 1 - greater(True)
    return [greater(False) + less, less]


def select(gates: Gates, first: Signal, a: Word, b: Word) -> Word:
    """Output signals, 1 or more for a set bit, of `a` where `first` and else of `b`."""
    chosen = [gates.at_least(bit + first, 2, "select") for bit in a]
    return [2 * a_bit + b_bit - first for a_bit, b_bit in zip(chosen, b, strict=True)]


def maximum(gates: Gates, a: Word, b: Word) -> Word:
    return select(gates, exceeds(gates, a, b)(False), a, b)


def minimum(gates: Gates, a: Word, b: Word) -> Word:
    return select(gates, exceeds(gates, a, b)(False), b, a)


def relu(_: Gates, x: Word) -> Word:
    return [*(bit - x[-1] for bit in x[:-1]), Signal.of(0)]


def rescale(bits: int, size: int, shift: int, out_bits: int) -> Circuit:
    shift = min(shift, bits)  # any longer shift gives zero too

    def round_and_saturate(gates: Gates, x: Word) -> Word:
        if shift:
            x = compress(gates, word_terms(x), bits + 1, 1 << shift - 1)[shift:]
        if len(x) <= out_bits:
            return x
        *rest, sign = (gates.at_least(bit, 1, "round") if shift else bit for bit in x)
        overflow = Signal.of(0)  # positive if too high, negative if too low
        for first in range(out_bits - 1, len(rest), MAX_WEIGHT):
            lost = rest[first : first + MAX_WEIGHT]
            excess = total(lost) - len(lost) * sign  # zero if all these only repeat the sign
            overflow += gates.at_least(excess, 1, "saturate") - gates.at_least(
                -excess, 1, "saturate"
            )
        return [*(bit + overflow for bit in rest[: out_bits - 1]), sign]

    return build("Rescale", round_and_saturate, UNARY, bits, size, out_bits)


def delay(ticks: int, bits: int, size: int) -> Circuit:
    neurons = (bits + 1) * (ticks // MAX_DELAY + 1)
    require_size("WordDelay", neurons, neurons)
    return build("WordDelay", lambda _, x: x, UNARY, bits, size, latency=ticks)
