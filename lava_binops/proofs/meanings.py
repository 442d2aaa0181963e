"""What each operation of a traced function means, in gates. The tests hold these to Python."""

from collections.abc import Callable, Sequence

from lava_binops.compiler.operations import (
    Operation,
    arithmetic,
    binary,
    choices,
    products,
    staircases,
)
from lava_binops.proofs.clock import UndecidedError
from lava_binops.proofs.integers import Arithmetic, Bitstring, Integer
from lava_binops.proofs.logic import FALSE, Literal
from lava_binops.proofs.ports import input_spikes, output_words
from lava_binops.proofs.unrolling import Unrolled
from lava_binops.words import signed_range


def meaning(do: Arithmetic, operation: Operation, x: Sequence[Integer]) -> Integer | list[Integer]:
    """The results of an operation on the operands `x`."""
    logic, a, b = do.logic, x[0], x[-1]
    match operation:
        case arithmetic.Add():
            return Integer.sum((own, 1) for own in x)
        case arithmetic.Subtract():
            return a - b
        case arithmetic.Multiply():
            return do.multiply(a, b)
        case arithmetic.Square():
            return do.multiply(a, a).within(0, a.low**2, a.high**2)
        case arithmetic.Divide():
            return do.divide(a, b)
        case arithmetic.SquareRoot():
            return do.square_root(a)
        case arithmetic.Absolute():
            return do.absolute(a)
        case arithmetic.Sign():
            return Integer.truth(do.reaches(a, 1)) - Integer.truth(-do.reaches(a, 0))
        case products.Scale():
            return Integer.sum([(do.multiply(a, x[1]), 1), (b, 1)])
        case products.MatrixProduct(matrix=matrix):
            terms = [[(bias, 1)] for bias in x[matrix.shape[1] :]]
            entries = matrix.row_of, matrix.column_of, matrix.weights
            for row, column, weight in zip(*(own.tolist() for own in entries), strict=True):
                terms[row].append((x[column], weight))
            return [*map(Integer.sum, terms)]
        case products.Embed(circuit=circuit):  # it means whatever its spikes say
            unrolled = Unrolled(logic, circuit.flat(), input_spikes(do, circuit.flat(), x))
            return [Integer.of(word) for word in output_words(unrolled.circuit, unrolled.spikes)]

        case binary.Invert():
            return Integer.of([-bit for bit in do.word(a)]).within(~a.low, ~a.high)
        case binary.And():
            return Integer.of([logic.all_of(*bits) for bits in do.columns(*x)])
        case binary.Or():
            return Integer.of([logic.any_of(*bits) for bits in do.columns(*x)])
        case binary.Xor():
            return Integer.of([logic.add_bits(*bits)[0] for bits in do.columns(*x)])
        case binary.ShiftLeft():
            return _shifted(do, a, b, do.shift_left)
        case binary.ShiftRight():
            return _shifted(do, a, b, do.shift_right)
        case binary.Wrap(bits=bits, signed=signed):
            low, high = signed_range(bits) if signed else (0, (1 << bits) - 1)
            if low <= a.low and a.high <= high:
                return a
            word = do.word(a, bits) if a.word else logic.binary(a.form, bits)
            return Integer.of(word + [FALSE] * (not signed))
        case binary.Popcount():
            return _count(do.word(a)[:-1])

        case choices.AtLeast(margin=margin):
            return Integer.truth(do.reaches(a - b, margin))
        case choices.Equal():
            return Integer.truth(logic.all_of(do.reaches(a - b, 0), do.reaches(b - a, 0)))
        case choices.AnyOf():
            return Integer.truth(logic.any_of(*map(do.nonzero, x)))
        case choices.AllOf():
            return Integer.truth(logic.all_of(*map(do.nonzero, x)))
        case choices.Where():
            return do.where(do.nonzero(a), x[1], b)
        case choices.Larger():
            return _larger(do, a, b)
        case choices.Smaller():
            return _smaller(do, a, b)
        case choices.Clip():
            return _smaller(do, _larger(do, a, x[1]), b)
        case choices.FirstLargest():
            wins = [_wins(do, x, n) for n in range(len(x))]
            return do.one_of(wins, [Integer.constant(n) for n in range(len(x))])
        case choices.Sort():
            ranks = do.ranks(x)
            return [do.one_of([do.equals(rank, n) for rank in ranks], x) for n in range(len(x))]
        case choices.Choose():
            return _chosen(do, a, [x[1:]])
        case choices.Lookup(table=table):
            return _chosen(do, a, [[*map(Integer.constant, own)] for own in table.T.tolist()])
        case choices.LevelsReached(levels=levels):
            return _levels(do, a, levels)
        case staircases.Thresholds(table=table) if b.low == b.high:
            return _levels(do, a, table[b.low].tolist())
    raise UndecidedError(f"the prover does not know the operation {type(operation).__name__}")


def rises(operation: Operation, others: Sequence[int], first: bool) -> bool:
    """Whether the first result never falls as one operand rises, while the `others` stay."""
    match operation:
        case arithmetic.Add() | choices.Larger() | choices.Smaller() | choices.Clip():
            return True
        case products.Scale() | arithmetic.Divide():
            return first and others[0] > 0
        case arithmetic.Subtract() | binary.ShiftLeft() | binary.ShiftRight() | choices.AtLeast():
            return first
    return first and isinstance(operation, staircases.Thresholds | choices.LevelsReached)


def _count(bits: Bitstring) -> Integer:
    return Integer.sum((Integer.truth(bit), 1) for bit in bits)


def _levels(do: Arithmetic, x: Integer, levels: Sequence[int]) -> Integer:
    return _count([do.reaches(x, level) for level in levels])


def _larger(do: Arithmetic, a: Integer, b: Integer) -> Integer:
    return do.where(do.reaches(a - b, 0), a, b).within(max(a.low, b.low), max(a.high, b.high))


def _smaller(do: Arithmetic, a: Integer, b: Integer) -> Integer:
    return do.where(do.reaches(b - a, 0), a, b).within(min(a.low, b.low), min(a.high, b.high))


def _wins(do: Arithmetic, x: Sequence[Integer], n: int) -> Literal:
    """Whether a value exceeds all that come before it, and reaches all that come after."""
    before = [-do.at_least(other, x[n]) for other in x[:n]]
    return do.logic.all_of(*before, *(do.at_least(x[n], other) for other in x[n + 1 :]))


def _shifted(
    do: Arithmetic, x: Integer, places: Integer, shift: Callable[[Integer, int], Integer]
) -> Integer:
    for place, bit in enumerate(do.word(places)[:-1]):
        x = x if bit == FALSE else do.where(bit, shift(x, 1 << place), x)
    return x


def _chosen(do: Arithmetic, index: Integer, columns: Sequence[Sequence[Integer]]) -> list[Integer]:
    """``column[index]`` for each column. The tracer has refused an index that may be outside."""
    values = range(max(index.low, -len(columns[0])), min(index.high + 1, len(columns[0])))
    conditions = [do.equals(index, value) for value in values]
    return [do.one_of(conditions, [column[value] for value in values]) for column in columns]
