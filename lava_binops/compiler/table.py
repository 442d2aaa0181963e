"""Facts about millions of array elements, of which only a few are different in kind.

Both a proven range and a piece of circuit are a *kind*, such as "eight spikes at tick 3", and
some *slots*, which say whose. An operation is worked out in Python once for each combination of
kinds, and applied to the slots of all its elements in NumPy.
"""

from collections.abc import Hashable, Iterator
from itertools import accumulate, pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

Kind = TypeVar("Kind", bound=Hashable)


class OperandGroup(NamedTuple):
    """Rows of operands that have the same kinds, and share slots in the same way."""

    rows: np.ndarray
    kinds: list[int]  #: an index into `Table.kinds` for each operand
    slots: np.ndarray  #: the distinct slots of each row
    columns: list[list[int]]  #: for each operand, the columns of `slots` that are its own


class Table(Generic[Kind]):
    """A kind and some slots for each element."""

    def __init__(self) -> None:
        self.kinds: list[Kind] = []
        self.kind_of = np.zeros(0, np.int32)
        self._numbers: dict[Kind, int] = {}
        self._widths: list[int] = []
        self._start_of = np.zeros(0, np.int64)
        self._slots = np.zeros(0, np.int64)
        self._used = 0

    def put(self, elements: np.ndarray, kind: Kind, slots: np.ndarray | None = None) -> None:
        """Give elements one kind, and each a row of `slots`."""
        slots = np.zeros((len(elements), 0), np.int64) if slots is None else slots
        number = self._numbers.setdefault(kind, len(self.kinds))
        if number == len(self.kinds):
            self.kinds.append(kind)
            self._widths.append(slots.shape[1])
        size = int(elements.max(initial=0)) + 1
        self.kind_of, self._start_of = grown(self.kind_of, size), grown(self._start_of, size)
        self.kind_of[elements] = number
        self._start_of[elements] = self._used + slots.shape[1] * np.arange(len(elements))
        self._slots = grown(self._slots, self._used + slots.size)
        self._slots[self._used : self._used + slots.size] = slots.ravel()
        self._used += slots.size

    def by_kind(self, elements: np.ndarray) -> Iterator[tuple[np.ndarray, Kind, np.ndarray]]:
        """Yield the positions in `elements` of each kind, that kind, and their slots."""
        for rows in equal_rows(self.kind_of[elements][:, None]):
            kind = self.kind_of[elements[rows[0]]]
            yield rows, self.kinds[kind], self._gather(elements[rows, None], [self._widths[kind]])

    def groups(
        self, operands: np.ndarray, extra: np.ndarray | None = None
    ) -> Iterator[OperandGroup]:
        """Sort rows of operands into groups. Rows whose `extra` differs are kept apart."""
        kinds = self.kind_of[operands]
        for rows in equal_rows(kinds if extra is None else np.hstack([kinds, extra])):
            own = kinds[rows[0]].tolist()
            widths = [self._widths[kind] for kind in own]
            edges = list(accumulate(widths, initial=0))
            slots = self._gather(operands[rows], widths)
            for alike in equal_rows(_first_equal(slots)) if len(rows) > 1 else [np.zeros(1, int)]:
                firsts, column = by_first_use(slots[alike[0]])
                columns = [column[a:b] for a, b in pairwise(edges)]
                yield OperandGroup(rows[alike], own, slots[alike][:, firsts], columns)

    def _gather(self, operands: np.ndarray, widths: list[int]) -> np.ndarray:
        """The slots of each row of operands, side by side."""
        starts = self._start_of[operands] - list(accumulate(widths[:-1], initial=0))
        return self._slots[starts.repeat(widths, axis=1) + np.arange(sum(widths))]


def grown(array: np.ndarray, size: int) -> np.ndarray:
    """The array, with zeros added if it is shorter than `size`. Doubling keeps that cheap."""
    if size <= len(array):
        return array
    return np.concatenate([array, np.zeros(max(size - len(array), len(array)), array.dtype)])


def by_first_use(values: np.ndarray) -> tuple[list[int], list[int]]:
    """Number the distinct values as they come. Return where each first is, and all the numbers."""
    numbers: dict[int, int] = {}
    firsts: list[int] = []
    which = []
    for place, value in enumerate(values.tolist()):
        which.append(numbers.setdefault(value, len(firsts)))
        if which[-1] == len(firsts):
            firsts.append(place)
    return firsts, which


def distinct_rows(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of one row of each sort, and the sort of each row."""
    array = array[:, (array != array[:1]).any(axis=0)]
    if not array.shape[1]:
        return np.zeros(min(len(array), 1), np.int64), np.zeros(len(array), np.int64)
    if array.shape[1] > 1:
        array = np.ascontiguousarray(array).view(f"V{array.itemsize * array.shape[1]}")
    return np.unique(array[:, 0], return_index=True, return_inverse=True)[1:]


def equal_rows(array: np.ndarray) -> list[np.ndarray]:
    """The indices of the rows of each sort."""
    if len(array) < 2 or (array == array[0]).all():
        return [np.arange(len(array))] if len(array) else []
    _, sort = distinct_rows(array)
    return np.split(np.argsort(sort, kind="stable"), np.bincount(sort).cumsum()[:-1])


def _first_equal(slots: np.ndarray) -> np.ndarray:
    """For each slot, the first column of its row that has the same value."""
    if len(slots) > 1 and (np.diff(slots) == np.diff(slots[0])).all():  # as in a stream or a tiling
        return np.broadcast_to(_first_equal(slots[:1]), slots.shape)
    order = np.argsort(slots, axis=1, kind="stable")
    fresh = np.diff(np.take_along_axis(slots, order, axis=1), axis=1, prepend=-1) != 0
    leader = np.maximum.accumulate(fresh * np.arange(slots.shape[1]), axis=1)
    firsts = np.empty_like(order)
    np.put_along_axis(firsts, order, np.take_along_axis(order, leader, axis=1), axis=1)
    return firsts
