"""Files that hold different variables of the same frames, such as rmsd.xvg and gyrate.xvg."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.files import TEXT, kind_of
from bkt_md.loaders.tables.bias_headings import are_hills, bookkeeping
from bkt_md.loaders.tables.opening import find_layout
from bkt_md.loaders.tables.table import PICOSECONDS, Cells, Table, is_clock
from bkt_md.loaders.tables.text.layout import NoRowsError
from bkt_md.loaders.variables.names import variable_named
from bkt_md.meaning import KINDS
from bkt_md.numerics.arrays import Array


class Files(tuple[Path, ...]):
    """One file, or several whose columns stand side by side."""


def side_by_side(sources: Sequence[Any], cvs: Sequence[str]) -> list[Any]:
    """Group the files that hold different variables of the same frames into one `Files` each.

    The nth file of each variable joins the nth run. Other paths stand alone, and other sources
    stay as they are.
    """
    apart = [Files([item]) if isinstance(item, Path) else item for item in sources]
    if len(sources) < 2 or not all(isinstance(item, Path) for item in sources):
        return apart
    # `--cvs d=2` gives one name to columns that differ only in their headings, and so makes runs.
    are_renamed = re.search(r"=\s*(?:(?:column)?\d+\b|[^,;]*\*)", ",".join(cvs))
    contents = partial(_variables, only_torsions=bool(are_renamed))
    first = contents(sources[0])  # Three headers decide, so that a campaign is not read twice.
    if not first or all(first & contents(other) for other in {sources[1], sources[-1]}):
        return apart
    alike: dict[frozenset[tuple[str, str]], list[Path]] = {}
    for path in sources:
        alike.setdefault(contents(path), []).append(path)
    disjoint = all(alike) and sum(map(len, alike)) == len(frozenset().union(*alike))
    partly_named = len({bool(r) for own in alike for r, kind in own if kind in KINDS}) > 1
    if not disjoint or partly_named or len({len(paths) for paths in alike.values()}) > 1:
        return apart
    return [Files(paths) for paths in zip(*alike.values(), strict=True)]


def joined(tables: Sequence[Table]) -> Table:
    """Join tables of the same frames side by side, with the time of the first."""
    sources = [
        (table, column)
        for table in tables
        for column in range(len(table.columns))
        if table is tables[0] or column not in (table.clock, table.walker)
    ]

    def read(wanted: Sequence[int]) -> Cells:
        whole = Cells({})
        times: dict[str, Array] = {}
        for table in tables:
            own = {i: sources[i][1] for i in wanted if sources[i][0] is table}
            if not own:
                continue
            clock = [] if table.clock is None else [table.clock]
            cells = table.read(sorted({*own.values(), *clock}))
            if whole.columns and len(cells) != len(whole):
                raise InputError(
                    f"{table.where} has {len(cells)} rows and {tables[0].where} has {len(whole)}. "
                    "They hold different variables, so they must hold the same frames."
                )
            if clock and table.columns[clock[0]].unit in PICOSECONDS:
                scale = PICOSECONDS[table.columns[clock[0]].unit]
                times[table.where] = scale * cells.columns[clock[0]]
            rows = np.arange(len(cells))
            columns = {i: table.whole_or_blank(cells, column, rows) for i, column in own.items()}
            whole = Cells(
                {**whole.columns, **columns},
                bias_sign=whole.bias_sign or table.bias_sign or cells.bias_sign,
                has_jumps=whole.has_jumps or cells.has_jumps,
                warnings=whole.warnings + cells.warnings,
            )
        _check_times(times)
        return whole

    assumed = max((table.assumed for table in tables), key=len)
    joining = f"{len(tables)} files side by side, since each holds other variables"
    return replace(
        tables[0],
        where=f"{tables[0].where} and {len(tables) - 1} more",
        columns=tuple(table.columns[column] for table, column in sources),
        read=read,
        assumed=f"{joining}; {assumed}" if assumed else joining,
        by_residue=any(v.kind in KINDS for table in tables for v in table.variables),
        files=len(tables),
        warnings=tuple(warning for table in tables for warning in table.warnings),
    )


def _check_times(times: Mapping[str, Array]) -> None:
    """Refuse files whose rows are not at the same times, which are given in ps by file."""
    for (one, first), (other, second) in pairwise(times.items()):
        step = np.ptp(first) / max(len(first) - 1, 1)
        # The second term allows for times that were printed with six digits.
        apart = np.flatnonzero(np.abs(first - second) > step / 2 + 1e-5 * np.abs(first))
        if len(apart):
            raise InputError(
                f"Row {apart[0] + 1} is at {first[apart[0]]:g} ps in {one}, but at "
                f"{second[apart[0]]:g} ps in {other}. They hold different variables, so they must "
                "hold the same frames."
            )


def _variables(path: Path, only_torsions: bool) -> frozenset[tuple[str, str]]:
    """List the (residue, kind) of the torsions in a file, or else of a time series' variables.

    PLUMED's parallel-bias metadynamics writes one file of hills for each variable.
    """
    try:
        if kind_of(path) != TEXT:
            return frozenset()
        layout = find_layout(path)
    except NoRowsError:
        return frozenset()
    labels = [column.label for column in layout.columns]
    if are_hills(labels):
        return frozenset(("", label) for label in {*labels[1:]} - bookkeeping(labels, "PLUMED"))
    variables = (variable_named(label, 0) for label in labels)
    torsions = frozenset((v.residue, v.kind) for v in variables if v.kind in KINDS)
    if (
        torsions
        or only_torsions
        or layout.is_guessed
        or layout.bias_sign
        or not is_clock(labels[0])
    ):
        return torsions
    return frozenset(("", column.name) for column in layout.columns[1:])
