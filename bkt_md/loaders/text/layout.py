"""Where a table's rows start, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.bias import is_about_weights
from bkt_md.loaders.table import Column, check_width, guess_headings, is_clock
from bkt_md.loaders.text.decoding import COMMENT
from bkt_md.loaders.text.dialect import Dialect
from bkt_md.loaders.variables import KINDS, plain, split_kind, unit_named, variable_named

_BLANKS = {"", "na", "n/a", "none", "null", "-", "--", "#n/a"}
_JUDGED_ROWS = 40


@dataclass(frozen=True, eq=False)
class Layout:
    """All that the reader of rows needs.

    Attributes
    ----------
    start
        The number of lines above the first row.
    sample
        The cells of the first rows.
    header
        The headings as written, to know them when they come again.
    program, assumed
        As in `Table`.
    """

    path: Path
    dialect: Dialect
    start: int
    columns: tuple[Column, ...]
    sample: Sequence[Sequence[str]] = ()
    header: tuple[str, ...] = ()
    program: str = ""
    assumed: str = ""

    def guessed(self) -> "Layout":
        """The layout with headings guessed from the numbers."""
        numeric = [i for i, column in enumerate(self.columns) if not column.is_text]
        numbers = [[self.dialect.number(row[i]) for i in numeric] for row in self.sample]
        labels, assumed = guess_headings(np.array(numbers, dtype=float), numeric)
        columns = (
            replace(column, label=labels.get(i, f"column{i + 1}"))
            for i, column in enumerate(self.columns)
        )
        return replace(self, columns=tuple(columns), assumed=assumed)


def body_layout(path: Path, lines: Sequence[str], dialect: Dialect | None = None) -> Layout:
    """Find the rows. The columns have no labels yet."""
    body = {n: line for n, line in enumerate(lines) if line.strip() and not COMMENT.match(line)}
    with_digits = [line for line in body.values() if re.search(r"\d", line)]
    dialect = dialect or (Dialect.of(with_digits) if with_digits else Dialect())
    rows = {
        n: cells for n, line in body.items() if any(cells := dialect.split(_bare(line, dialect)))
    }
    counted = [
        row for row in list(rows.values())[-_JUDGED_ROWS:] if any(map(dialect.is_numeric, row))
    ]
    if not counted:
        raise no_rows(path)
    widths = Counter(map(len, counted))
    width = max(widths, key=lambda width: (widths[width], width))
    check_width(width, str(path))
    full = [row for row in counted if len(row) == width]
    filled = [
        [cell for cell in cells if cell.lower() not in _BLANKS] for cells in zip(*full, strict=True)
    ]
    is_text = [2 * sum(map(dialect.is_numeric, cells)) < len(cells) for cells in filled]
    numeric = [i for i, cells in enumerate(filled) if cells and not is_text[i]]

    def numbers_in(row: list[str]) -> int:
        return sum(dialect.is_numeric(row[i]) for i in numeric if i < len(row))

    fitting = [
        n for n, row in rows.items() if len(row) == width and 2 * numbers_in(row) > len(numeric)
    ]
    if not fitting:
        raise no_rows(path)
    start = fitting[0]
    for number in reversed([n for n in rows if n < start]):  # A damaged first row is still a row.
        if not _is_damaged_row(rows[number], numbers_in(rows[number]), dialect):
            break
        start = number
    if _numbers_its_columns(rows[start], full[-1]):
        start += 1
    sample = [
        row for n, row in rows.items() if n >= start and len(row) == width and numbers_in(row)
    ]
    return Layout(path, dialect, start, tuple(Column("", is_text=text) for text in is_text), sample)


def table_layout(path: Path, lines: Sequence[str]) -> Layout:
    """Any table: from a spreadsheet, a script or cpptraj, with or without a header."""
    layout = body_layout(path, lines)
    above = [(n, line) for n, line in enumerate(lines[: layout.start]) if line.strip()][-50:]
    rows = [(n, line, _headings(line, layout)) for n, line in above]
    fitting = [i for i, (_, _, cells) in enumerate(rows) if cells and not _are_units(cells)]
    telling = [i for i in fitting if any(map(_is_known, rows[i][2]))]
    if not telling:
        _refuse_misfit([(n, line) for n, line, cells in rows if not cells], layout)
    if not fitting or (not telling and fitting[-1] < len(rows) - 2):
        return layout.guessed()
    chosen = (telling or fitting)[-1]
    header = labels = rows[chosen][2]
    if len({label.lower() for label in labels if label}) < sum(map(bool, labels)) and chosen:
        labels = _under_groups(labels, rows[chosen - 1][2])
    units = next((cells for _, _, cells in rows[chosen + 1 :] if _are_units(cells)), None)
    columns = []
    for number, (label, column) in enumerate(zip(labels, layout.columns, strict=True)):
        label = label or ("index" if number == 0 and _counts(layout) else f"column{number + 1}")
        headed = Column.headed(label, is_text=column.is_text)
        columns.append(
            replace(headed, unit=headed.unit or unit_named(units[number] if units else ""))
        )
    return replace(layout, columns=tuple(columns), header=tuple(header))


def heading_cells(line: str, dialect: Dialect) -> list[str]:
    """The cells of a line that may be a header, with or without a comment mark."""
    line = re.sub(r'^\s*("?)(?:#! FIELDS|[#%]+(?!\s*[,;]))\ *', r"\1", line)
    if dialect.separator is None and not dialect.vectors:  # A unit in brackets is no column.
        line = re.sub(r"(?<=\S) (?=[(\[][^\s()\[\]]+[)\]])", "", line)
    return [plain(cell) for cell in dialect.split(line)]


def no_rows(path: Path) -> InputError:
    return InputError(
        f"{path} has no rows of numbers. Give a trajectory, an array, or a table with one row "
        "for each frame; if a job is writing this file, wait for it."
    )


def _bare(line: str, dialect: Dialect) -> str:
    return line.partition("#")[0] if dialect.separator is None else line


def _is_damaged_row(row: list[str], numbers: int, dialect: Dialect) -> bool:
    return bool(numbers) and (dialect.is_numeric(row[0]) or numbers > 1 or len(row[0]) <= 4)


def _numbers_its_columns(row: list[str], later: list[str]) -> bool:
    """The header `0,1` or `,0,1` of a data frame without names."""
    cells = row[1:] if not row[0] else row
    counts = cells == [str(number) for number in range(len(cells))] and len(cells) > 1
    return counts and not any(cell.lstrip("-").isdecimal() for cell in later[-len(cells) :])


def _headings(line: str, layout: Layout) -> list[str]:
    """One heading for each column, or none if the line does not have as many."""
    width = len(layout.columns)
    if line.lstrip().startswith(("@", "```")) or line.lower().startswith("sep="):
        return []
    ends_blank = not any(row[-1] for row in layout.sample)
    for dialect in (layout.dialect, Dialect(","), Dialect("\t"), Dialect()):
        cells = heading_cells(line, dialect)
        cells = cells[:width] if not any(cells[width:]) else cells
        if len(cells) == width - 1 and ends_blank:
            cells = [*cells, ""]
        elif len(cells) == width - 1 and _counts(layout) and not any(map(is_clock, cells)):
            cells = ["", *cells] if any(map(_is_known, cells)) else cells  # Row names, as R writes.
        words = [cell for cell in cells if cell]
        if len(cells) == width and words and not all(map(dialect.is_numeric, words)):
            is_title = len(words) == 1 < width - ends_blank and not _is_known(words[0])
            return [] if is_title and cells[0] else cells
    return []


def _counts(layout: Layout) -> bool:
    firsts = [row[0] for row in layout.sample[:3]]
    return firsts in (["0", "1", "2"][: len(firsts)], ["1", "2", "3"][: len(firsts)])


def _is_known(label: str) -> bool:
    return variable_named(label, 0).kind in KINDS or is_clock(label) or is_about_weights(label)


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-()[] ")]
    named = sum(bool(unit_named(cell)) or cell[0] in "([" for cell in filled)
    return bool(filled) and 2 * named >= len(filled) and not any(split_kind(c)[0] for c in filled)


def _under_groups(labels: list[str], groups: list[str]) -> list[str]:
    """`ALA2 phi` from a row of residues above a row of angles. A merged cell fills only its first."""
    if not groups:
        return labels
    joined, group = [], ""
    for label, own in zip(labels, groups, strict=True):
        group = own or group
        joined.append(f"{group} {label}".strip() if labels.count(label) > 1 else label)
    return joined


def _refuse_misfit(lines: Sequence[tuple[int, str]], layout: Layout) -> None:
    """A header that does not fit its rows must not pass for a title: it may name a bias."""
    for number, line in lines[-2:]:
        cells = [
            cell for cell in re.split(r"[\s,;|]+", heading_cells(line, Dialect("\0"))[0]) if cell
        ]
        if len(cells) > 1 and 2 * sum(map(_is_known, cells)) > len(cells):
            hint = " Decimal commas need semicolons or tabs between cells." * (
                layout.dialect.separator == ","
            )
            raise InputError(
                f"{layout.path}, line {number + 1}: the header names {len(cells)} columns, but the "
                f"rows have {len(layout.columns)}. Give each column one heading.{hint}"
            )
