"""CSV tables in which text stays text."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def spreadsheet_text(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> None:
    """Write rows, the header first. Floats keep six digits, and None or NaN is an empty cell."""
    # A file name that is not UTF-8 is written as the bytes that it has on disk.
    with path.open("w", encoding="utf-8", errors="surrogateescape", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.6g}" if value == value else None
    return spreadsheet_text(value) if isinstance(value, str) else value
