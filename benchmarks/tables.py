"""Markdown tables, ready for docs/."""

from collections.abc import Iterable, Sequence


def print_table(title: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured. `header` separates its names with ``|``."""
    print(f"\n### {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print("|", " | ".join(map(_cell, row)), "|", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, (int, float)):
        return f"{value:,.0f}" if value < 1e10 else f"{value:.1e}"
    return "" if value is None else str(value)
