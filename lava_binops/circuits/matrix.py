"""An integer matrix and its bias, by rows and without the zeros."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lava_binops.arguments import integers
from lava_binops.errors import BadValueError, TooLargeError
from lava_binops.netlist.circuit import require_size
from lava_binops.words import bits_for, signed_range

MAX_DENSE_ENTRIES = 2**28
MAX_WEIGHTS = 20_000_000  # about what the compact design fits in the limit on synapses


class MatrixRow(NamedTuple):
    columns: np.ndarray
    weights: np.ndarray
    bias: int

    def value_range(self, bits: int) -> tuple[int, int]:
        """The least and greatest ``weights @ x + bias`` over all `bits`-bit inputs."""
        positive = sum(self.weights[self.weights > 0].tolist())
        negative = sum(self.weights[self.weights < 0].tolist())
        return _value_range(positive, negative, self.bias, bits)

    def out_bits(self, bits: int) -> int:
        return bits_for(*self.value_range(bits))


@dataclass(frozen=True, eq=False)
class Matrix:
    """Compressed rows that, unlike SciPy's, hold integers of any width."""

    shape: tuple[int, int]
    row_of: np.ndarray  #: ascending
    column_of: np.ndarray
    weights: np.ndarray
    bias: np.ndarray

    @classmethod
    def parse(cls, weights: Any, bias: Any, owner: str, name: str = "weights") -> "Matrix":
        """Check what a user passed to the process `owner`."""
        name = f"{owner}: {name}"
        if not (sparse.issparse(weights) or isinstance(weights, np.ndarray)):
            weights = integers(weights, name)
        if weights.ndim != 2 or 0 in weights.shape:
            raise BadValueError(
                f"{name} has shape {weights.shape}. "
                "Pass a 2-D matrix with at least one row and one column."
            )
        require_size(owner, weights.shape[0], sum(weights.shape))
        entries = _sparse_entries if sparse.issparse(weights) else _dense_entries
        row_of, column_of, values = entries(weights, owner, name)

        rows = weights.shape[0]
        bias = integers(0 if bias is None else bias, f"{owner}: bias")
        if bias.shape not in ((), (rows,)):
            raise BadValueError(
                f"{owner}: bias has shape {bias.shape}. Pass one integer, or one for each of the "
                f"{rows} rows."
            )
        return cls(weights.shape, row_of, column_of, values, np.broadcast_to(bias, rows))

    @cached_property
    def starts(self) -> np.ndarray:
        """The first entry of each row, and then the number of entries."""
        return np.searchsorted(self.row_of, np.arange(self.shape[0] + 1))

    @cached_property
    def used_columns(self) -> np.ndarray:
        return np.flatnonzero(np.bincount(self.column_of))

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """The values that the weights take, and which of them each weight is."""
        low, high = int(self.weights.min(initial=0)), int(self.weights.max(initial=0))
        if self.weights.dtype == object or high - low > len(self.weights):
            return np.unique(self.weights, return_inverse=True)
        offsets = self.weights - low  # many narrow weights are counted far sooner than sorted
        present = np.bincount(offsets) > 0
        return np.flatnonzero(present) + low, (present.cumsum(dtype=np.int32) - 1)[offsets]

    def row(self, index: int) -> MatrixRow:
        start, stop = self.starts[index : index + 2]
        return MatrixRow(
            self.column_of[start:stop], self.weights[start:stop], int(self.bias[index])
        )

    def __iter__(self) -> Iterator[MatrixRow]:
        return map(self.row, range(self.shape[0]))

    @cached_property
    def patterns(self) -> np.ndarray:
        """For each row, the first one that has the same weights and bias, in whatever columns."""
        key = tuple if self.weights.dtype == object else np.ndarray.tobytes
        ends, firsts = self.starts.tolist(), dict[Any, int]()
        rows = enumerate(zip(ends, ends[1:], self.bias.tolist(), strict=False))
        return np.array(
            [
                firsts.setdefault((key(self.weights[start:stop]), bias), index)
                for index, (start, stop, bias) in rows
            ]
        )

    def out_bits(self, bits: int) -> int:
        """The narrowest output that cannot overflow."""
        weights = self.weights
        if max(-int(weights.min(initial=0)), int(weights.max(initial=0))) * len(weights) >= 2**63:
            weights = weights.astype(object)
        filled = np.diff(self.starts) > 0
        positive, negative = np.zeros((2, self.shape[0]), object)
        positive[filled] = np.add.reduceat(np.maximum(weights, 0), self.starts[:-1][filled])
        negative[filled] = np.add.reduceat(np.minimum(weights, 0), self.starts[:-1][filled])
        least, greatest = _value_range(positive, negative, self.bias.astype(object), bits)
        return bits_for(least.min(), greatest.max())

    def row_sums(self, inputs: np.ndarray) -> np.ndarray:
        """The sum over each row of its weights times `inputs`, which has one for each weight."""
        sums = np.append(0, np.cumsum(self.weights.astype(object) * inputs))
        return np.diff(sums[self.starts])

    def select(self, which: np.ndarray) -> "Matrix":
        """The same matrix with only some of its weights."""
        row_of, column_of = self.row_of[which], self.column_of[which]
        return Matrix(self.shape, row_of, column_of, self.weights[which], self.bias)

    def in_runs(self, digits: int) -> tuple["Matrix", np.ndarray]:
        """Cut the rows into runs of about so many signed digits. Also return each run's row."""
        run = self._entry_digits().cumsum() // digits
        firsts = np.diff([self.row_of, run], prepend=-1).any(axis=0)
        shape, bias = (int(firsts.sum()), self.shape[1]), np.zeros(firsts.sum(), np.int64)
        runs = Matrix(shape, firsts.cumsum() - 1, self.column_of, self.weights, bias)
        return runs, self.row_of[firsts]

    def row_digits(self) -> np.ndarray:
        """How many signed binary digits that are not zero each row's weights have."""
        return np.bincount(self.row_of, self._entry_digits(), self.shape[0])

    def _entry_digits(self) -> np.ndarray:
        values, which = self.distinct
        return np.array([_digits(value) for value in values.tolist()], float)[which]


def _digits(weight: int) -> int:
    """The fewest powers of two that add and subtract to a weight."""
    return (3 * weight ^ weight).bit_count()


def _value_range(positive: Any, negative: Any, bias: Any, bits: int) -> tuple[Any, Any]:
    """The range of a row, or of each, from the sums of its positive and its negative weights."""
    low, high = signed_range(bits)
    return bias + positive * low + negative * high, bias + positive * high + negative * low


def _dense_entries(weights: np.ndarray, owner: str, name: str) -> tuple[np.ndarray, ...]:
    if weights.size > MAX_DENSE_ENTRIES:
        raise TooLargeError(
            f"{name} is too large to build: it has {weights.size:,} entries, and the limit for a "
            f"dense matrix is {MAX_DENSE_ENTRIES:,}. Pass a SciPy sparse matrix, or split it."
        )
    if weights.dtype.kind not in "biuf" or np.ma.is_masked(weights):
        weights = integers(weights, name)
    weights = np.asarray(weights)
    _require_few(owner, int(np.count_nonzero(weights)))
    rows, columns = np.nonzero(weights)
    return rows, columns, _values(weights[rows, columns], rows, columns, name)


def _sparse_entries(weights: Any, owner: str, name: str) -> tuple[np.ndarray, ...]:
    _require_few(owner, weights.nnz)
    entries = weights.tocoo()
    order = np.lexsort((entries.col, entries.row))
    rows, columns = entries.row[order], entries.col[order]
    values = _values(entries.data[order], rows, columns, name)
    firsts = np.flatnonzero(np.diff([rows, columns], prepend=-1).any(axis=0))
    if len(firsts) < len(values):  # SciPy would sum repeated entries in their own narrow type
        values = integers(np.add.reduceat(values.astype(object), firsts), name)
    keep = firsts[values != 0]
    return rows[keep], columns[keep], values[values != 0]


def _require_few(owner: str, nonzero: int) -> None:
    """Refuse too many weights before copying them."""
    if nonzero > MAX_WEIGHTS:
        raise TooLargeError(
            f"{owner} is too large to build: it has {nonzero:,} weights that are not zero, and "
            f"the limit is {MAX_WEIGHTS:,}. Split the matrix among several operators."
        )


def _values(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, name: str) -> np.ndarray:
    return integers(values, name, lambda index: f"{name}[{rows[index]}, {columns[index]}]")
