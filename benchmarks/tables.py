"""Markdown tables, ready for docs/."""

import re
from collections.abc import Iterable, Iterator, Sequence


def print_table(title: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print(f"\n### {title}\n")
    for line in table_lines(header, rows):
        print(line, flush=True)


def table_lines(header: str, rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """`header` separates its names with ``|``. A short row is filled up with empty cells."""
    columns = header.count("|") + 1
    yield f"| {header} |"
    yield f"|{'---|' * columns}"
    for row in rows:
        cells = [*map(_cell, row), *[""] * (columns - len(row))]
        yield f"| {' | '.join(cells)} |"


def split_at_table(page: str, title: str) -> tuple[str, str, str]:
    """The text before the first table under a heading, that table, and the text after it."""
    found = re.search(rf"^#+ {re.escape(title)}\n(?:.*\n)*?(\|.*(?:\n\|.*)*)", page, re.MULTILINE)
    if not found:
        raise ValueError(f"The page has no table under the heading {title!r}.")
    return page[: found.start(1)], found[1], page[found.end(1) :]


def _cell(value: object) -> str:
    if isinstance(value, (int, float)):
        return f"{value:,.0f}" if value < 1e10 else f"{value:.1e}"
    return "" if value is None else str(value)
