"""From a table to its part of the frames: which columns, in which units, in which runs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from bkt_md.arrays import Array
from bkt_md.errors import InputError, Notice
from bkt_md.frames import Origin
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.runs.timeline import split_runs, usual_step
from bkt_md.loaders.tables.table import Cells, Table
from bkt_md.loaders.variables.names import KINDS, Variable, listing, name_axes, split_kind
from bkt_md.loaders.variables.selection import Groups, backbone_pairs, in_blocks, select
from bkt_md.loaders.variables.units import find_units, is_angle
from bkt_md.reweighting.bias_columns import plan_weights
from bkt_md.reweighting.headings import bookkeeping

_PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6}
_STATISTIC = re.compile(r"(?<![a-z])(?:sd|std|stdev|stddev|mean|avg|average|sem)(?![a-z])")


def table_part(table: Table, options: Options, path: Path | None = None) -> Part:
    """Read the chosen columns, and nothing else."""
    _refuse_summary(table)
    groups = _chosen(table, options) if options.cvs else _default(table, options)
    weighting = plan_weights(table, options)
    marks = [column for column in (table.clock, table.walker) if column is not None]
    wanted = [variable.source[0] for group in groups for variable in group]
    cells = table.read(sorted({*wanted, *marks, *weighting.columns}))
    groups, left_out = _without_blank_residues(table, groups, cells)
    chosen = [variable for group in groups for variable in group]
    names, blocks = name_axes(groups)
    lines = [table.numbers(cells, variable.source[0]) for variable in chosen]
    units = find_units(table, chosen, names, lines, options.units)
    values = np.empty((len(cells), len(lines)))
    for column, (line, factor) in enumerate(zip(lines, units.factors, strict=True)):
        np.multiply(line, factor, out=values[:, column])
    clock, walker = (
        None if c is None else table.numbers(cells, c) for c in (table.clock, table.walker)
    )
    runs = split_runs(clock, walker, len(cells), table.where)
    weights = weighting.apply(cells)
    inferred = {
        "columns": "; ".join(filter(None, [listing([v.label for v in chosen]), table.assumed])),
        "units": units.remark,
        "runs": runs.remark,
        "weights": weights.formula,
        "residues left out": left_out,
    }
    return Part(
        where=table.where,
        values=values,
        axes=units.axes,
        blocks=blocks,
        runs=runs.rows,
        count=len(cells),
        has_columns=True,
        clock=clock,
        time_step=None if clock is None else _time_step(table, clock[runs.rows[0]]),
        log_weights=weights.logarithms,
        origin=_origin(path, len(cells)) if path else None,
        inferred={topic: text for topic, text in inferred.items() if text},
        warnings=(
            *cells.warnings,
            *units.warnings,
            *runs.warnings,
            *weights.warnings,
            *_pooled(table, runs.remark),
        ),
    )


def _origin(path: Path, count: int) -> Origin:
    return Origin((str(path.absolute()),), np.zeros(count, dtype=np.int32), np.arange(count))


def _time_step(table: Table, clock: Array) -> float | None:
    factor = _PICOSECONDS.get(table.columns[table.clock or 0].unit)
    step = usual_step(clock)
    return factor * step if factor and step else None


def _refuse_summary(table: Table) -> None:
    statistics = [
        c.label for c in table.columns if _STATISTIC.search(c.name) and split_kind(c.name)[0]
    ]
    if statistics and table.clock is None:
        raise InputError(
            f"{table.where} is not a time series: its columns ({listing(statistics, 4)}) sum up "
            "each residue. Give the angles of every frame, as cpptraj's multidihedral writes them."
        )


def _candidates(table: Table) -> list[Variable]:
    """The columns that may be collective variables."""
    aside = {table.clock, table.walker, *bookkeeping(table)}
    return [
        variable
        for number, (variable, column) in enumerate(
            zip(table.variables, table.columns, strict=True)
        )
        if number not in aside and not column.is_text and column.name != "average"
    ]


def _default(table: Table, options: Options) -> Groups:
    candidates = _candidates(table)
    pairs = backbone_pairs(candidates) or backbone_pairs(map(_loosely, candidates))
    if any(len(pair) > 2 for pair in pairs):
        twins = listing([v.label for v in max(pairs, key=len)])
        raise InputError(
            f"{table.where}: several columns have one meaning ({twins}). Pick them by number, "
            "counted from 1, and name them, as in --cvs phi1=2,psi1=3,phi2=4,psi2=5."
        )
    if pairs and options.lone_angles:
        paired = {pair[0].residue for pair in pairs}
        pairs += [[v] for v in candidates if v.kind in ("phi", "psi") and v.residue not in paired]
    if pairs:
        return pairs if table.by_residue else sorted(pairs, key=lambda p: _place(p[0].residue))
    verdicts = [is_angle(table.columns[variable.source[0]], variable) for variable in candidates]
    angles = [variable for variable, angle in zip(candidates, verdicts, strict=True) if angle]
    if 0 < len(candidates) <= 2 and (None not in verdicts or options.units):
        return in_blocks(candidates)
    if len(angles) == 2 or (
        angles and all(variable.kind in KINDS for variable in angles) and None not in verdicts
    ):
        return in_blocks(angles)
    example = ",".join(variable.label for variable in (angles or candidates)[:2]) or "NAME"
    raise InputError(
        f"{table.where}: which columns are the variables? {table.contents()} Name them with --cvs, "
        f"as in --cvs {example}, and add --units deg or --units rad if they are angles."
    )


def _place(residue: str) -> tuple[str, int]:
    """Chain and number, so that the order of the columns does not matter."""
    number = re.search(r"\d{1,9}(?=\D?$)", residue)
    return residue.rpartition(":")[0], int(number[0]) if number else -1


def _loosely(variable: Variable) -> Variable:
    """Read `phi_left` as the phi of `left`, for a table that has no plainer names."""
    kind, rest = split_kind(variable.kind)
    derived = re.search(r"(?<![a-z])(?:cos|sin|tan)", rest.lower()) or _STATISTIC.search(
        rest.lower()
    )
    return replace(variable, kind=kind, residue=rest) if kind and rest and not derived else variable


def _chosen(table: Table, options: Options) -> Groups:
    words = re.split(r"[,;+\s]+", ",".join(options.cvs).lower())
    tagged = any(variable.residue for variable in table.variables)
    kinds_too = tagged and any(word in KINDS for word in words)

    def special(term: str) -> list[Variable]:
        if term.lower() == "all":
            return _candidates(table)
        span = re.fullmatch(r"([0-9]{1,9})(?:(?:-|\.\.)([0-9]{1,9}))?", term)
        if not span or table.by_residue or kinds_too:
            return []
        first, last = int(span[1]), int(span[2] or span[1])
        if not 1 <= first <= last <= len(table.columns) or table.clock in range(first - 1, last):
            raise InputError(
                f"{table.where}: --cvs {term} is the time, or no column at all: columns count "
                f"from 1, the time included. {table.contents()}"
            )
        return table.variables[first - 1 : last]

    variables = table.variables
    if not any(variable.kind in KINDS for variable in variables):
        variables = [_loosely(variable) for variable in variables]
    groups = select(
        variables, options.cvs, where=table.where, special=special, advice=table.contents()
    )
    for variable in (variable for group in groups for variable in group):
        if table.columns[variable.source[0]].is_text:
            raise InputError(
                f"{table.where}: '{variable.label}' holds text, not numbers. Give --cvs another."
            )
    return groups


def _without_blank_residues(table: Table, groups: Groups, cells: Cells) -> tuple[Groups, str]:
    """Drop residues with an angle that no frame has, as exports leave at the ends of a chain."""
    reasons = {}
    for variable in (variable for group in groups for variable in group if variable.residue):
        line = cells.columns[variable.source[0]]
        if np.isnan(line).all() or (len(line) > 1 and (line == 360).all()):  # DSSP writes 360.
            reasons[variable.residue] = f"no value of {variable.kind}"
    kept = [group for group in groups if not any(v.residue in reasons for v in group)]
    if not kept:
        return groups, ""
    used = {variable.residue for group in groups for variable in group}
    paired = {pair[0].residue for pair in backbone_pairs(table.variables)}
    if paired and paired <= used:
        for variable in table.variables:
            if (
                variable.kind in ("phi", "psi")
                and variable.residue
                and variable.residue not in used
            ):
                reasons[variable.residue] = f"only {variable.kind}"
    return kept, ", ".join(f"{residue} ({why})" for residue, why in reasons.items())


def _pooled(table: Table, remark: str) -> list[Notice]:
    if "take turns" not in remark or table.program:
        return []
    message = (
        f"{table.where}: each time stands in several rows, which were read as separate runs of "
        "one system. If they are residues, call the column that names them 'residue'."
    )
    return [Notice("repeated-times", message)]
