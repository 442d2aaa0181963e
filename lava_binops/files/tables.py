"""Find the numbers in delimited text, below any titles and header and beside any index."""

import re
from collections import Counter
from itertools import takewhile
from typing import Any

from lava_binops.errors import BadValueError
from lava_binops.files.numerals import (
    Parser,
    is_number,
    parse_integer,
    parse_real,
    proven_decimal_marks,
)
from lava_binops.files.rows import TextRow, split_rows

WORD = re.compile(r"(?:^|[\s(\[_])[^\W\d_]")
FAILED_NUMBER = re.compile(r"-?(?:nan|na|#?n/a|null|none|inf|infinity|true|false)", re.IGNORECASE)
# O and l typed for 0 and 1, or a number with a word beside it.
MISTYPED_NUMBER = re.compile(r"[-\d.OolI]+|\S+ -?[\d.]+|-?[\d.]+ \S+")
SUMMARY = re.compile(r"(?:grand )?(?:total|sum|mean|average):?", re.IGNORECASE)
UNNAMED = re.compile(r"|Unnamed: \d+(?:\.\d+)?")
INDEX_NAME = re.compile(r"#|index|idx|level_\d+", re.IGNORECASE)
INDEX_OR_DATA_NAME = re.compile(r"id|row|no\.|nr\.?", re.IGNORECASE)
KEEP_AS_DATA = "put a line of column names (x0, x1, ...) above the data or save it as .npy"


def read_table(content: bytes, columns: int | None, *, reals: bool = False) -> list[list[Any]]:
    """Read rows of equal length. Errors give the line, and leave the file's name to the caller."""
    rows, delimiter = split_rows(content, columns)
    if not rows:
        raise BadValueError("the file holds no numbers. Write one row of integers a line.")
    margin = _margin(rows)
    headers, body = _split_headers([row._replace(cells=row.cells[margin:]) for row in rows])
    _check_lengths(body)
    skipped = _index_width(headers, body, columns)
    if not headers:
        _check_first_row_is_data(body, skipped, columns)
    if skipped:
        _check_last_row_is_data(body[-1])
    marks = _decimal_marks([row.cells[skipped:] for row in body], delimiter)
    if reals and delimiter in ", ":  # spreadsheets that group digits by points use others
        marks = marks or {"."}
    parse = parse_real if reals else parse_integer
    return [_numbers(row, skipped, margin, marks, parse) for row in body]


def _margin(rows: list[TextRow]) -> int:
    """Count the empty columns to the left of a table."""
    if len(rows) == 1:
        return 0  # In a lone row, an empty cell is as likely a missing value.
    return min(next((i for i, cell in enumerate(row.cells) if cell), 0) for row in rows)


def _is_name(cell: str) -> bool:
    return cell == "#" or bool(WORD.search(cell) and not FAILED_NUMBER.fullmatch(cell))


def _counts_from(start: int, cells: list[str]) -> bool:
    return bool(cells) and all(cell == str(count) for count, cell in enumerate(cells, start))


def _is_counter(rows: list[TextRow]) -> bool:
    first_column = [row.cells[0] for row in rows]
    return _counts_from(0, first_column) or _counts_from(1, first_column)


def _is_labelled(rows: list[TextRow]) -> bool:
    """Tell whether the first column is text. A label may be any text if some label is a name."""
    labels = [row.cells[0] for row in rows]
    return all(labels) and any(map(_is_name, labels)) and not any(map(is_number, labels))


def _split_headers(rows: list[TextRow]) -> tuple[list[list[str]], list[TextRow]]:
    """Return the headers, which are as wide as the table, and the data. Titles are dropped."""
    last = next((row for row in reversed(rows) if any(map(is_number, row.cells))), rows[-1])
    width = len(last.cells)
    headers = []
    for position, row in enumerate(rows):
        cells = row.cells
        if len(cells) == width - 1:
            cells = [*_corner(row, rows[position + 1 :], last), *cells]
        if len(cells) == width and _is_header(cells, last):
            headers.append(cells)
        elif len(cells) == width and _numbers_the_columns(cells, rows[position + 1 :]):
            return [*headers, ["", *cells[1:]]], rows[position + 1 :]
        elif len(row.cells) == width or not _is_title(row, last):
            return headers, rows[position:]
    raise BadValueError(
        f"line {last.line}: the file ends without a row of numbers. "
        "Separate integers by commas, tabs, semicolons or spaces."
    )


def _corner(row: TextRow, below: list[TextRow], data: TextRow) -> list[str]:
    """Return the cell that a header may lack above an index, as pandas' and R's do."""
    is_header = len(row.cells) > 1 and _is_header(row.cells, data)
    counted = _is_counter(below[:3])
    if row.indented and counted and below[0].cells[0] == "0":
        return [""]  # Between spaces, the empty cell is an indent.
    # The row may also be a title, so these names leave the first column in doubt.
    if is_header and counted:
        return ["row names"]
    return ["row"] if is_header and row.indented and not any(r.indented for r in below) else []


def _is_header(cells: list[str], data: TextRow) -> bool:
    # Above a single column of values, one typo is enough to make data look like a header.
    if sum(map(is_number, data.cells)) == 1 and MISTYPED_NUMBER.fullmatch(cells[-1]):
        return False
    return any(cells) and all(not cell or _is_name(cell) for cell in cells)


def _numbers_the_columns(cells: list[str], below: list[TextRow]) -> bool:
    """Recognise pandas' header 0, 1, 2 by the index beside it, which rules out a row of data."""
    corner = list(takewhile(lambda cell: not cell or _is_name(cell), cells))
    if not (corner and below and _counts_from(0, cells[len(corner) :])):
        return False
    if corner[-1] and (_heads_an_index(corner[-1]) or INDEX_OR_DATA_NAME.fullmatch(corner[-1])):
        return True
    return len(corner) == 1 and (_is_counter(below) or (not corner[0] and _is_labelled(below)))


def _is_title(row: TextRow, data: TextRow) -> bool:
    """Tell a title from a row of data that has the wrong length."""
    names = sum(map(_is_name, row.cells))
    numbers = sum(map(is_number, row.cells))
    if data.padded and len(row.cells) > len(data.cells) and names == len(row.cells):
        raise BadValueError(
            f"line {data.line}: the last cell is empty, but line {row.line} names its column. "
            "Fill the column in, or delete its name."
        )
    labels = _is_name(data.cells[0])
    return _is_name(next(filter(None, row.cells), "")) and names - labels >= numbers


def _check_lengths(body: list[TextRow]) -> None:
    [(width, _)] = Counter(len(row.cells) for row in body).most_common(1)
    usual = next(row for row in body if len(row.cells) == width)
    for row in body:
        if len(row.cells) != width:
            raise BadValueError(
                f"line {row.line}: the row has length {len(row.cells)}, but line {usual.line} has "
                f"length {width}. Fill in missing cells, or start a line of text with #."
            )


def _index_width(headers: list[list[str]], body: list[TextRow], columns: int | None) -> int:
    """Count the leading columns that label the rows."""
    width = len(body[0].cells)
    if width == 1:
        return 0
    marked = max((len(list(takewhile(_heads_an_index, cells))) for cells in headers), default=0)
    if 0 < marked < width:
        return marked
    named = any(INDEX_OR_DATA_NAME.fullmatch(cells[0]) for cells in headers)
    if named and _is_counter(body):
        return 1
    if _is_labelled(body):
        # Text at the start of a lone row may be a mistyped number.
        return int(bool(headers) or len(body) > 1 or columns == width - 1)
    if columns == width or not (named or _may_be_index(headers, body)):
        return 0
    if columns is not None:
        return 1 if columns == width - 1 else 0
    sign = "is headed like an index" if named else "counts the rows"
    raise BadValueError(
        f"line {body[0].line}: the first column {sign}, so it may be an index or data. "
        f"Delete an index or head it 'index'; otherwise {KEEP_AS_DATA}."
    )


def _heads_an_index(cell: str) -> bool:
    return bool(UNNAMED.fullmatch(cell) or INDEX_NAME.fullmatch(cell))


def _may_be_index(headers: list[list[str]], body: list[TextRow]) -> bool:
    if not _is_counter(body):
        return False
    if headers:
        return len(body) > 1 and not _are_in_series(*headers[-1][:2])
    # A short count is commonplace in small matrices.
    return len(body) >= (3 if body[0].cells[0] == "0" else 4)


def _are_in_series(name: str, following: str) -> bool:
    """Tell whether two names are like x0 and x1, or a and b."""
    if len(name) == len(following) == 1:
        return ord(following) == ord(name) + 1
    return re.sub(r"\d+", "", name) == re.sub(r"\d+", "", following)


def _check_first_row_is_data(body: list[TextRow], skipped: int, columns: int | None) -> None:
    if not body[0].cells[0]:
        raise BadValueError(
            f"line {body[0].line}: the first cell is empty, so a value is missing or the column "
            "is an index. Fill in the value, or write 'index' there."
        )
    first = body[0].cells[skipped:]
    is_one_vector = len(first) == 1 and len(body) == columns
    if len(body) > 1 and _counts_from(0, first) and not is_one_vector:
        raise BadValueError(
            f"line {body[0].line}: the row counts from 0, so it may be pandas' header or data. "
            f"Delete a header (header=False); otherwise {KEEP_AS_DATA}."
        )


def _check_last_row_is_data(row: TextRow) -> None:
    if SUMMARY.fullmatch(row.cells[0]):
        raise BadValueError(
            f"line {row.line}: the row {row.cells[0]!r} may be a summary or data. "
            "Delete or rename it."
        )


def _decimal_marks(table: list[list[str]], delimiter: str) -> set[str]:
    cells = [cell for row in table for cell in row]
    # NumPy's and MATLAB's %.3f. Spreadsheets that group digits by points use other delimiters.
    if delimiter in ", " and len(table[0]) > 1 and all(cell.endswith(".000") for cell in cells):
        return {"."}
    return proven_decimal_marks(cells)


def _numbers(
    row: TextRow, skipped: int, margin: int, decimal_marks: set[str], parse: Parser
) -> list[Any]:
    values = []
    for column, cell in enumerate(row.cells[skipped:], margin + skipped + 1):
        try:
            values.append(parse(cell, decimal_marks))
        except BadValueError as error:
            shown = cell if len(cell) <= 40 else cell[:37] + "..."
            raise BadValueError(f"line {row.line}, column {column}: {shown!r} {error}") from None
    return values
