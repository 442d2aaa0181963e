"""Turn the text of a cell into a number. An integer never passes through a float."""

import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from lava_binops.errors import BadValueError

# Conversion is quadratic in the digits, so a cap keeps the time linear in the file's size.
MAX_DIGITS = 4000
FLOAT_BITS = 53
FRACTION = "is not a whole number. Round it."

NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
INTEGER = re.compile(r"[+-]?\d+")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,'\u2019\s]\d{3})+")
GROUPED_WITH_DECIMALS = re.compile(GROUPED.pattern + r"[.,]\d+")
HUGE_EXPONENT = re.compile(r"[eE][+-]?0*[1-9]\d{4}")

#: Reads a cell, given the marks that are known to be decimal marks in its table.
Parser = Callable[[str, set[str]], int | float]


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def proven_decimal_marks(cells: Iterable[str]) -> set[str]:
    """Find the marks that some cell, such as 0.000 or 3,0, uses where no thousands mark can be."""
    return {
        mark
        for cell in cells
        for mark in ".,"
        if mark in cell and is_number(cell) and not GROUPED.fullmatch(cell)
    }


def parse_integer(cell: str, decimal_marks: set[str]) -> int:
    """Read a whole number, or raise an error that completes a sentence about the cell."""
    if len(cell) > MAX_DIGITS:
        raise BadValueError(f"is longer than {MAX_DIGITS} digits. Check the delimiters.")
    if INTEGER.fullmatch(cell):
        return int(cell)
    _require_number(cell, decimal_marks)
    if HUGE_EXPONENT.search(cell):
        raise BadValueError("has an exponent that is out of range. Write the integer in full.")
    return _exact_integer(Decimal(cell.replace(",", ".")))


def parse_real(cell: str, decimal_marks: set[str]) -> float:
    """Read any finite number."""
    _require_number(cell, decimal_marks)
    if not math.isfinite(value := float(cell.replace(",", "."))):
        raise BadValueError("is too large for a float. Correct it.")
    return value


def _require_number(cell: str, decimal_marks: set[str]) -> None:
    if not cell:
        raise BadValueError("is a missing value. Fill the cell in.")
    if _may_be_grouped(cell, decimal_marks):
        raise BadValueError("may have a thousands separator. Write the number without one.")
    if not is_number(cell):
        raise BadValueError("is not a number. Correct it, or start a line of text with #.")


def _may_be_grouped(cell: str, decimal_marks: set[str]) -> bool:
    if GROUPED.fullmatch(cell):
        return not (is_number(cell) and cell[-4] in decimal_marks)
    return GROUPED_WITH_DECIMALS.fullmatch(cell) is not None


def _exact_integer(number: Decimal) -> int:
    if number != number.to_integral_value():
        raise BadValueError(FRACTION)
    # MATLAB's csvwrite keeps five digits, and %g six: below that, an exponent hides none.
    if abs(number) >= 100_000 and int(number.as_tuple().exponent) > 0:
        raise BadValueError("has too few digits to be exact. Write the integer in full (fmt='%d').")
    value = int(number)
    if _may_be_rounded(value):
        raise BadValueError("may have been rounded by a float. Write it as an integer (fmt='%d').")
    return value


def _may_be_rounded(value: int) -> bool:
    """Tell whether a float64 holds this value and also stands in for its neighbours."""
    lost_bits = value.bit_length() - FLOAT_BITS
    return lost_bits > 0 and value % (1 << lost_bits) == 0
