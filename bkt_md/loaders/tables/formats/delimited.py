"""Any other table: from a spreadsheet, a script or cpptraj, with or without a header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.loaders.tables.table import Column, is_about_weights, is_clock
from bkt_md.loaders.tables.text.dialect import Dialect
from bkt_md.loaders.tables.text.layout import Layout, body_layout, heading_cells
from bkt_md.loaders.variables.names import unit_named, variable_named
from bkt_md.loaders.variables.units import is_angle
from bkt_md.meaning import KINDS, split_kind
from bkt_md.notices import Notice
from bkt_md.notices.formats import AMBIGUOUS_NUMBERS

# By the separator of cells: the mark that is seldom a decimal one there, and may group thousands.
_THOUSANDS = {",": ",", "\t": ",", ";": "."}


def table_layout(path: Path, lines: Sequence[str]) -> Layout:
    """Find the rows and the header of a plain table, from its first lines.

    The header is the last line above the rows that has a cell for each column. One with a known
    name, such as phi or time, is preferred.
    """
    layout = _with_header(body_layout(path, lines), lines)
    _refuse_list_of_files(layout)
    return replace(layout, warnings=layout.warnings + _possible_thousands(layout, lines))


def _with_header(layout: Layout, lines: Sequence[str]) -> Layout:
    """Name the columns by the header among the `lines` above the rows, or else by a guess."""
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
        is_measured = variable_named(label, 0).kind in KINDS or is_about_weights(label)
        headed = Column.headed(label, is_text=column.is_text and not is_measured)
        columns.append(
            replace(headed, unit=headed.unit or unit_named(units[number] if units else ""))
        )
    program = "OpenMM" if rows[chosen][1].startswith('#"') else ""  # as its StateDataReporter does
    return replace(layout, columns=tuple(columns), header=tuple(header), program=program)


def _headings(line: str, layout: Layout) -> list[str]:
    """Split a header into one heading for each column; an empty list if `line` is no header.

    Titles, rows of numbers and lines of the wrong width are no headers. A missing heading is left
    blank for a first column of row numbers, or for an empty last column.
    """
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
    """Whether the first column numbers the rows, from 0 or from 1."""
    firsts = [row[0] for row in layout.sample[:3]]
    return firsts in (["0", "1", "2"][: len(firsts)], ["1", "2", "3"][: len(firsts)])


def _is_known(label: str) -> bool:
    """Whether a heading names a torsion, the time, a weight or a bias."""
    return variable_named(label, 0).kind in KINDS or is_clock(label) or is_about_weights(label)


def _are_units(cells: list[str]) -> bool:
    """Whether a line's cells are mostly units, as in the row under a header."""
    filled = [cell for cell in cells if cell.strip("-()[] ")]
    named = sum(bool(unit_named(cell)) or cell[0] in "([" for cell in filled)
    return bool(filled) and 2 * named >= len(filled) and not any(split_kind(c)[0] for c in filled)


def _under_groups(labels: list[str], groups: list[str]) -> list[str]:
    """Put the cell above each repeated heading in front of it, to make `ALA2 phi`.

    A blank cell above belongs to the one on its left, since merged cells leave blanks.
    """
    if not groups:
        return labels
    joined, group, counts = [], "", Counter(labels)
    for label, own in zip(labels, groups, strict=True):
        group = own or group
        joined.append(f"{group} {label}".strip() if counts[label] > 1 else label)
    return joined


def _refuse_misfit(lines: Sequence[tuple[int, str]], layout: Layout) -> None:
    """Refuse a header with the wrong number of cells. Taken for a title, it could hide a bias."""
    for number, line in lines[-2:]:
        cells = [
            cell for cell in re.split(r"[\s,;|]+", heading_cells(line, Dialect("\0"))[0]) if cell
        ]
        if len(cells) > 1 and 2 * sum(map(_is_known, cells)) > len(cells):
            hint = ""
            if layout.dialect.separator == ",":
                hint = " Decimal commas need semicolons or tabs between cells."
            raise InputError(
                f"{layout.path}, line {number + 1}: the header names {len(cells)} columns, but the "
                f"rows have {len(layout.columns)}. Give each column one heading.{hint}"
            )


def _possible_thousands(layout: Layout, lines: Sequence[str]) -> tuple[Notice, ...]:
    """Warn of numbers such as 1,000 if nothing shows whether their mark is a decimal one.

    It is one if any number has other than three digits after it or starts with 0, or if it stands
    in an angle.
    """
    dialect, mark = layout.dialect, _THOUSANDS.get(layout.dialect.separator or "", "")
    if mark != ("," if dialect.decimal_comma else "."):
        return ()
    marked = [
        (column, cell)
        for row in layout.sample
        for column, cell in zip(layout.columns, row, strict=True)
        if mark in cell and not column.is_text
    ]
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
    if marked and all(
        grouped.fullmatch(cell) and not is_angle(column, variable_named(column.label, 0))
        for column, cell in marked
    ):
        cell = marked[0][1]
        line = next(n for n, text in enumerate(lines, 1) if n > layout.start and cell in text)
        place, read = f"{layout.path}, line {line}", dialect.number(cell)
        return (AMBIGUOUS_NUMBERS(place=place, cell=cell, read=read, other=cell.replace(mark, "")),)
    return ()


def _refuse_list_of_files(layout: Layout) -> None:
    """Refuse a list of windows that lacks its springs, which would pass for frames of an angle."""
    first = layout.sample[0][0] if layout.is_guessed and layout.sample else ""
    if re.fullmatch(r".{1,200}\.(?:dat|xvg|txt|traj)", first):
        raise InputError(
            f"{layout.path} lists files, such as {first}, and is no table of frames. "
            "In a list of umbrella windows, give each file its centre and its spring."
        )
