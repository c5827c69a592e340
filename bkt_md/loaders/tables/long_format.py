"""Long tables, with a row for each residue in each frame, as `gmx rama` writes them."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.tables.table import Cells, Column, Table, check_width
from bkt_md.loaders.variables.names import chain_letters, plain, variable_named
from bkt_md.meaning import KINDS, residue_named
from bkt_md.notices import Notice
from bkt_md.notices.variables import CUT_OFF_LINE
from bkt_md.numerics.arrays import Array, Indices

_ROLES = {
    "chain": re.compile(r"(?:chain|seg|segment|subunit|molecule)(?:[ _.]?(?:id|name|index))?"),
    "number": re.compile(
        r"(?:res|residue)[ _.]?(?:i|id|idx|index|n[or]\.?|num|number|seq|#)|position"
    ),
    "name": re.compile(r"(?:res|residue)(?:[ _.]?(?:n|name|type|label))?|aa|amino[ _]?acid"),
}
_AMINO_ACID = re.compile(
    r"(?:\w:)?[NC]?(?:ALA|ARG|AS[NPH]|CY[SXM]|GL[NUYH]|H[IS][SDEP]|ILE|LEU|LY[SN]|MET|PHE|PRO|SER|"
    r"THR|TRP|TYR|VAL)\w?[-_ :]?\d+|[A-Z]\w{1,4}-\d+",
    re.I,
)
_MOST_COPIES = 64


def widened(table: Table, sample: Sequence[Sequence[str]]) -> Table:
    """Reshape a table with a row for each residue into one with a row for each frame.

    Any other table is returned as it is.
    """
    roles = _roles(table, sample)
    measured = [i for i, c in enumerate(table.columns) if not c.is_text and i not in roles.values()]
    values = [i for i in measured if i not in (table.clock, table.walker)]
    angles = [i for i in values if table.variables[i].kind in KINDS]
    if "kind" in roles:
        angles = [i for i in values if table.columns[i].name in ("value", "angle")] or values
        if len(angles) != 1:
            raise InputError(
                f"{table.where}: call the column of angles 'value'. {table.contents()}"
            )
    if not roles or not angles or any(table.variables[i].residue for i in angles):
        return table
    marks = [column for column in (table.clock, table.walker) if column is not None]
    cells = table.read(sorted({*measured, *marks, *roles.values()}))
    words = {role: _words(table, cells, column) for role, column in roles.items()}
    keys = np.zeros(len(cells), dtype=np.int64)
    for role, (codes, known) in words.items():
        if role != "name" or "number" not in words:
            keys = keys * len(known) + codes
    clock = None if table.clock is None else table.numbers(cells, table.clock)
    rows, warnings = _rows_by_frame(table, cells, keys, clock)
    if clock is None:
        rows = _chains_apart(rows, cells.columns[angles[0]], cells.columns[angles[-1]])
    check_width(rows.shape[1] * len(angles), table.where)
    said = [{role: known[codes[row]] for role, (codes, known) in words.items()} for row in rows[0]]
    columns = [table.columns[column] for column in sorted({*measured, *marks} - {*angles})]
    sources = [(column, 0) for column in sorted({*measured, *marks} - {*angles})]
    for place, residue in enumerate(_residues(said)):
        for column in angles:
            own = variable_named(said[place].get("kind", table.columns[column].label), column)
            meaning = own.kind, own.residue or residue
            label = f"{meaning[1]}.{own.kind}".lstrip(".")
            columns.append(Column(label, table.columns[column].unit, meaning=meaning))
            sources.append((column, place))

    def read(wanted: Sequence[int]) -> Cells:
        found = {
            i: table.whole_or_blank(cells, sources[i][0], rows[:, sources[i][1]]) for i in wanted
        }
        lines = None if cells.lines is None else cells.lines[rows[:, 0]]
        return replace(cells, columns=found, lines=lines, warnings=(*cells.warnings, *warnings))

    shape = f"{rows.shape[1]} {'row' if rows.shape[1] == 1 else 'rows'} for each frame"
    assumed = "; ".join(filter(None, [table.assumed, shape]))
    return replace(table, columns=tuple(columns), read=read, by_residue=True, assumed=assumed)


def _roles(table: Table, sample: Sequence[Sequence[str]]) -> dict[str, int]:
    """Find the columns that give a row's chain, residue and kind of angle."""
    named = {role: table.find(pattern) for role, pattern in _ROLES.items()}
    roles = {
        role: c for role, c in named.items() if c is not None and any(row[c] for row in sample)
    }
    for number, column in enumerate(table.columns):
        if column.is_text and number != table.walker and number not in roles.values() and sample:
            words = {plain(row[number]) for row in sample}
            if all(variable_named(word, 0).kind in KINDS for word in words):
                roles.setdefault("kind", number)
            elif 2 * sum(bool(_AMINO_ACID.fullmatch(word)) for word in words) >= len(words):
                roles.setdefault("name", number)
    return roles


def _words(table: Table, cells: Cells, column: int) -> tuple[Indices, list[str]]:
    """Encode a column of labels: each row's index into the distinct labels, and those labels."""
    if not table.columns[column].is_text:
        found, codes = np.unique(table.numbers(cells, column), return_inverse=True)
        return codes, [f"{number:.0f}" for number in found]
    found, codes = np.unique(cells.columns[column], return_inverse=True)
    spelled = [plain(cells.words[int(code)]).upper().strip(".") for code in found]
    known, merged = np.unique(spelled, return_inverse=True)
    return merged[codes], known.tolist()


def _rows_by_frame(
    table: Table, cells: Cells, keys: Indices, clock: Array | None
) -> tuple[Indices, list[Notice]]:
    """Arrange the row numbers in shape (frames, residues). `keys` identify each row's residue."""
    if period := _period(keys, clock):
        frames = (len(keys) - int(keys[-1] != keys[(len(keys) - 1) % period])) // period
        left = len(keys) - frames * period
        rows = np.arange(frames * period).reshape(frames, period)
        if clock is None or (clock[rows] == clock[rows[:, :1]]).all():
            return rows, [CUT_OFF_LINE(place=f"{table.where}: the last frame")] if left else []
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    if counts.min() < counts.max():
        raise InputError(
            f"{table.where}: the residue of {cells.place(firsts[counts.argmin()])} has "
            f"{counts.min()} rows, and that of {cells.place(firsts[counts.argmax()])} has "
            f"{counts.max()}. Give each residue one row in every frame."
        )
    rows = np.argsort(keys, kind="stable").reshape(len(firsts), -1)[np.argsort(firsts)].T
    if clock is not None and (clock[rows] != clock[rows[:, :1]]).any():
        rows = np.take_along_axis(rows, np.argsort(clock[rows], axis=0, kind="stable"), axis=0)
        if (odd := clock[rows] != clock[rows[:, :1]]).any():
            raise InputError(
                f"{table.where}, {cells.place(rows[odd][0])}: this residue has a frame that the "
                "first residue lacks. Give each residue one row in every frame."
            )
    return rows, []


def _period(keys: Indices, clock: Array | None) -> int | None:
    """Find how many rows make a frame, if the residues always come in the same order."""
    if (keys == keys[0]).all():
        return 1
    candidates = np.flatnonzero(keys == keys[0])[1 : _MOST_COPIES * 4].tolist()
    if clock is not None:
        candidates.insert(0, int(np.argmax(clock != clock[0])))
    for period in candidates:
        if period > 1 and keys[period] == keys[0] != keys[1]:
            is_sure = 2 * period <= len(keys) or len(np.unique(keys[:period])) == period
            # The last row is not compared, since it may be cut off.
            if is_sure and np.array_equal(keys[period:-1], keys[: -period - 1]):
                return int(period)
    return None


def _chains_apart(rows: Indices, *angles: Array) -> Indices:
    """Regroup `rows` if what look like successive frames are identical chains of one frame.

    Such chains look like successive frames, but each is more like its own next frame.
    """
    if rows.shape[1] < 2:
        return rows
    degrees = np.concatenate([own[rows[:2000]] for own in angles], axis=1)

    def change(lag: int) -> float:
        return float(np.nanmean(abs((degrees[lag:] - degrees[:-lag] + 180) % 360 - 180)))

    lags = [k for k in range(2, _MOST_COPIES) if len(rows) % k == 0 and degrees[k:].size >= 200]
    lags = [k for k in lags if 3 * k <= len(rows)]
    copies = next((k for k in lags if 0 < change(k) < 0.75 * change(1)), 1)
    return rows.reshape(-1, copies * rows.shape[1])


def _residues(said: Sequence[dict[str, str]]) -> list[str]:
    """Label the residue of each row of a frame. Chains get letters if labels repeat."""
    labels = []
    several = len({own.get("chain") for own in said}) > 1
    for own in said:
        name, number = own.get("name", ""), own.get("number", "")
        text = name if name.endswith(number) and name[-1:].isdigit() else name + number
        label = residue_named(text) or residue_named(number) or text
        labels.append(f"{own['chain']}:{label}".rstrip(":") if several else label)
    places = [(label, own.get("kind")) for label, own in zip(labels, said, strict=True)]
    if len(set(places)) == len(places):
        return labels
    chained: list[str] = []
    seen: set[tuple[str, str | None]] = set()
    chains = last = 0
    for place in places:
        position = int(found[0]) if (found := re.search(r"\d{1,9}$", place[0])) else last
        if place in seen or position < last:
            chains, seen = chains + 1, set()
        seen.add(place)
        last = position
        chained.append(f"{chain_letters(chains)}:{place[0]}")
    return chained
