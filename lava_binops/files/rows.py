"""Split delimited text into rows of cells: encoding, comments, delimiter and quotes."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from lava_binops.errors import BadValueError
from lava_binops.files.numerals import GROUPED, is_number

# Minus signs and dashes become "-". Invisible marks and DOS's end-of-file byte go.
PLAIN_CHARACTERS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
)
LINE_END = re.compile(r"\r\n|[\r\n\x85\u2028\u2029]")
DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
# A spreadsheet's #N/A, #DIV/0! or ##### stands for a value, and "#," heads an index column.
NOT_A_COMMENT = r'(?!#N/A|#[A-Z/0]+[!?]|#+"?[,;\t])'
COMMENT_LINE = re.compile(rf'\s*"?{NOT_A_COMMENT}(?:#|%|//)')
NUMBERS_THEN_COMMENT = re.compile(rf"([-+\d.,;eE\s]*\s){NOT_A_COMMENT}(?:#|%\s|//).*")
ENDS_IN_NUMBER = re.compile(r'(?:^|[\s,;"])[-+]?\d[\d.eE+-]*$')
DECIMAL_COMMA_ZERO = re.compile(r"[+-]?\d+,0")
UNLIKE_TWO_CELLS = re.compile(r"\d,0\d|^[+-]?\d,\d+[eE]")


class TextRow(NamedTuple):
    line: int
    cells: list[str]  # Without the empty cells at the end.
    padded: bool  # There were empty cells at the end.
    indented: bool


def split_rows(content: bytes, columns: int | None) -> tuple[list[TextRow], str]:
    """Return the rows that hold anything, and their delimiter."""
    lines = LINE_END.split(_decode(content).translate(PLAIN_CHARACTERS))
    declared = DECLARED_DELIMITER.fullmatch(lines[0])
    if declared:
        lines[0] = ""
    lines = [_without_comment(line) for line in lines]
    delimiter = declared[1] if declared else _find_delimiter(lines, columns)
    return [row for row in _split(lines, delimiter) if row.cells], delimiter


def _decode(content: bytes) -> str:
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise BadValueError(
                f"byte {error.start}: the {encoding} text is damaged. Save it again as UTF-8."
            ) from error
        # Code pages agree on digits, so the wrong one garbles nothing but labels.
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise BadValueError("the file is not text, .npy or .npz. Save the matrix as CSV or .npy.")
    return text


def _wide_encoding(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows by the zero byte of nearly every character.
    for encoding, high_bytes in ("utf-16-le", content[1::2]), ("utf-16-be", content[::2]):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def _without_comment(line: str) -> str:
    if COMMENT_LINE.match(line):
        return ""
    commented = NUMBERS_THEN_COMMENT.fullmatch(line)
    return commented[1] if commented else line


def _find_delimiter(lines: list[str], columns: int | None) -> str:
    """Let the lines of numbers vote, because a title may hold any punctuation."""
    trimmed = {number: line.strip().rstrip(",; \t") for number, line in enumerate(lines, 1)}
    voters = {n: line for n, line in trimmed.items() if ENDS_IN_NUMBER.search(line.rstrip('"'))}
    voters = voters or {number: line for number, line in trimmed.items() if line}
    # Ties go to the later line, which is the likelier to be data.
    votes = Counter(_delimiter_of(line) for line in reversed(voters.values()))
    delimiter = max(votes, key=votes.__getitem__, default="")
    if delimiter == "," and _is_one_decimal_column(trimmed, columns):
        return ";"
    # A single column may still end each line with a delimiter.
    return delimiter or next((mark for mark in ";," if any(mark in line for line in lines)), ",")


def _delimiter_of(line: str) -> str:
    line = re.sub(r'"[^"]*"', "0", line)
    if ";" in line:
        return ";"
    if "\t" in line and ",\t" not in line:
        return "\t"
    words = line.split()
    if len(words) > 1 and all(is_number(word) and "," not in (word[0], word[-1]) for word in words):
        return " "
    return next((mark for mark in ", " if mark in line), "")


def _is_one_decimal_column(lines: dict[int, str], columns: int | None) -> bool:
    """Decide whether lines such as 3,0 hold one value each rather than two."""
    lines = {number: line for number, line in lines.items() if "," in line or is_number(line)}
    if not all(is_number(line) or GROUPED.fullmatch(line) for line in lines.values()):
        return False
    is_decimal = columns not in (None, 2) and all(map(DECIMAL_COMMA_ZERO.fullmatch, lines.values()))
    may_be_indexed = is_decimal and list(lines.values())[:2] == ["0,0", "1,0"]
    for number, line in lines.items():
        if may_be_indexed or UNLIKE_TWO_CELLS.search(line):
            raise BadValueError(
                f"line {number}: {line[:40]!r} may be one number or several. Add the first line "
                "'sep=,' if commas separate the values, or 'sep=;' if they do not."
            )
    return is_decimal


def _split(lines: list[str], delimiter: str) -> Iterator[TextRow]:
    tidy = (_without_padding(line, delimiter) + "\n" for line in lines)
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    start = 0
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            # A line of just "" is how pandas writes NaN in a single column.
            while cells and not cells[-1] and lines[start] != '""':
                cells.pop()
            indented = delimiter == " " and lines[start].startswith(" ")
            yield TextRow(start + 1, cells, len(cells) < len(record), indented)
            start = reader.line_num
    except csv.Error as error:
        raise BadValueError(
            f"line {start + 1}: the cells cannot be told apart ({error}). "
            "Check the quotes and delimiters."
        ) from error


def _without_padding(line: str, delimiter: str) -> str:
    if delimiter == " ":
        return line.replace("\t", " ").strip()
    return re.sub(r'" +(?=[,;\t]|$)', '"', line)  # csv allows nothing after a closing quote.
