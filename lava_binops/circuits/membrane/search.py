"""The binary search by which a row's comparators find its result, from the top bit down."""

from typing import NamedTuple

import numpy as np

from lava_binops.errors import IllegalCircuitError


class Mend(NamedTuple):
    """A gate that moves one comparator's limit, where no sum of the higher bits would do."""

    row: int
    place: int  #: of the comparator
    weights: np.ndarray  #: of each bit of the code. None is negative
    threshold: int
    amount: int  #: what it adds to the limit when it fires


class Search(NamedTuple):
    """Bit k of a row's code is set if its sum exceeds a limit that the higher bits choose:

    ``sum * 2**fraction > limits[k] + feedback[k] @ bits + the amounts of the mends that fire``

    Each array has a first axis for the rows. `limits` and `feedback` hold Python integers.
    """

    widths: np.ndarray  #: how many bits each row's code has
    fractions: np.ndarray  #: how many binary places each row's numbers have
    limits: np.ndarray
    feedback: np.ndarray
    mends: list[Mend]


def bit_lengths(values: np.ndarray) -> np.ndarray:
    return np.array([int(value).bit_length() for value in values], np.int64)


def require_exact(exact: np.ndarray) -> None:
    """The last check of a search against its thresholds, given a verdict for each row."""
    if not exact.all():
        raise IllegalCircuitError(
            f"A comparator of row {int(np.argmin(exact))} does not meet its thresholds. This is a "
            "fault of the library: please report it, and use design='serial' meanwhile."
        )
