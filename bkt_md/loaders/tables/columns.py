"""Choose a table's columns, settle their units, and read them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Block, Dynamics, Origin
from bkt_md.loaders.needs import Needs
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.tables.bias_headings import bias_component, signs_of_bias
from bkt_md.loaders.tables.table import PICOSECONDS, Cells, Table
from bkt_md.loaders.variables.names import listing, name_axes
from bkt_md.loaders.variables.periods import with_periods
from bkt_md.loaders.variables.selection import Groups, backbone_pairs, in_blocks, select
from bkt_md.loaders.variables.units import find_units, is_angle
from bkt_md.loaders.variables.variable import Variable
from bkt_md.meaning import KINDS, STATISTIC, split_kind, torsion_named
from bkt_md.numerics.arrays import Array
from bkt_md.space import Axis

_GYRATION_AXES = re.compile(r"rg[\\/]s[xyz][\\/]n")  # gmx gyrate writes these after the radius.
_COLUMNS = re.compile(r"(column)?([0-9]{1,9})(?:(?:-|\.\.)([0-9]{1,9}))?")


def table_part(
    table: Table, options: Options, path: Path | None = None, first_row: int = 0
) -> Part:
    """Read the variables that `options` choose from a table, with angles in radians.

    With a `path`, each frame remembers that file and its row there, counted from `first_row`.
    """
    _refuse_summary(table)
    is_no_angle = "none" in options.units or any(options.period)
    if is_no_angle and not re.search("p[hs]i", " ".join(options.cvs), re.I):
        table = table.without_guessed_angles()
    groups = _chosen(table, options) if options.cvs else _default(table, options)
    wanted = [variable.column for group in groups for variable in group]
    cells = _read(table, wanted, options.needs)
    groups, left_out = _without_blank_residues(table, groups, cells)
    chosen = [variable for group in groups for variable in group]
    names, blocks = name_axes(groups)
    lines = [table.numbers(cells, variable.column) for variable in chosen]
    table = with_periods(table, [variable.column for variable in chosen], lines, options.period)
    units = find_units(table, chosen, names, lines, options.units)
    values = np.empty((len(cells), len(lines)))
    for column, (line, factor) in enumerate(zip(lines, units.factors, strict=True)):
        np.multiply(line, factor, out=values[:, column])
    inferred = {
        "columns": "; ".join(filter(None, [listing([v.label for v in chosen]), table.assumed])),
        "units": units.remark,
        "residues left out": left_out,
    }
    part = _part(table, cells, values, units.axes, blocks)
    rows = np.arange(first_row, first_row + len(cells))
    origin = Origin((str(path.absolute()),), np.zeros(len(rows), np.int32), rows) if path else None
    part = replace(
        part,
        origin=origin,
        inferred={topic: text for topic, text in inferred.items() if text},
        warnings=(*part.warnings, *units.warnings),
    )
    return options.needs.added_to(part, table, cells)


def timed_part(table: Table, wanted: Sequence[int], needs: Needs | None = None) -> Part:
    """Read a table that lies beside the input: its times, and the columns in `needs`.

    Parameters
    ----------
    table
        The opened table.
    wanted
        The columns, counted from 0, by whose values restarts and walkers are recognised. They keep
        the file's units.
    needs
        The further columns to put in the part's `extras`. Default: none.
    """
    needs = needs or Needs()
    cells = _read(table, wanted, needs)
    values = np.column_stack([cells.columns[column] for column in wanted])
    np.nan_to_num(values, copy=False, posinf=0.0, neginf=0.0)
    axes = tuple(Axis.interval(table.labels[column]) for column in wanted)
    return needs.added_to(_part(table, cells, values, axes, ()), table, cells)


def _read(table: Table, wanted: Sequence[int], needs: Needs) -> Cells:
    """Read the `wanted` columns, those of the time and the run, and those in `needs`."""
    marks = [column for column in (table.clock, table.walker) if column is not None]
    return table.read(sorted({*wanted, *marks, *needs.columns(table)}))


def _dynamics(table: Table, cells: Cells) -> Dynamics:
    """Tell whether any heading or comment of the table shows that the run was biased, or jumped."""
    labels, program = [*table.labels, *cells.later_labels], table.program
    energies = [label for label in labels if bias_component(label, program)]
    if energies or signs_of_bias(labels, program) or table.bias_sign or cells.bias_sign:
        return "biased"
    return "jumps" if cells.has_jumps else ""


def _part(
    table: Table, cells: Cells, values: Array, axes: tuple[Axis, ...], blocks: tuple[Block, ...]
) -> Part:
    """Make the `Part` of these values, with the table's times, runs and signs of a bias."""
    part = Part(
        where=table.where,
        values=values,
        axes=axes,
        blocks=blocks,
        run_labels=None if table.walker is None else table.numbers(cells, table.walker),
        has_columns=True,
        dynamics=_dynamics(table, cells),
        warnings=table.warnings + cells.warnings,
    )
    if table.clock is None:
        return part
    column, clock = table.columns[table.clock], table.numbers(cells, table.clock)
    factor = PICOSECONDS.get(column.unit, 1.0)
    return replace(
        part,
        clock=clock if factor == 1 else clock * factor,
        clock_unit="ps" if column.unit in PICOSECONDS else table.clock_kind,
        last_digit=factor * (column.last_digit or _last_digit(clock)),
    )


def _last_digit(clock: Array) -> float:
    """Estimate how finely times were rounded: the largest power of ten that divides them."""
    first = clock[:1000]
    places = (10.0**power for power in range(0, -7, -1))
    return next((p for p in places if np.allclose(first / p, np.round(first / p), 0, 1e-3)), 0.0)


def _refuse_summary(table: Table) -> None:
    """Refuse a table of each residue's mean angles, which is no time series."""
    statistics = [
        c.label for c in table.columns if STATISTIC.search(c.name) and split_kind(c.name)[0]
    ]
    if statistics and table.clock is None:
        raise InputError(
            f"{table.where} is not a time series: its columns ({listing(statistics, 4)}) sum up "
            "each residue. Give the angles of every frame, as cpptraj's multidihedral writes them."
        )


def _candidates(table: Table) -> list[Variable]:
    """List the columns that may be variables, without the average that gmx angle writes."""
    return [table.variables[n] for n in table.free_columns if table.columns[n].name != "average"]


def _default(table: Table, options: Options) -> Groups:
    """Choose the columns without `--cvs`: phi and psi of each residue, or else the obvious ones."""
    candidates = [v for v in _candidates(table) if not _GYRATION_AXES.fullmatch(v.label.lower())]
    plainly = candidates if backbone_pairs(candidates) else list(map(_loosely, candidates))
    pairs = backbone_pairs(plainly, options.lone_angles) if backbone_pairs(plainly) else []
    if any(len(pair) > 2 for pair in pairs):
        twins = listing([v.label for v in max(pairs, key=len)])
        raise InputError(
            f"{table.where}: several columns have one meaning ({twins}). Pick them by number, "
            "counted from 1, and name them, as in `--cvs phi1=2,psi1=3,phi2=4,psi2=5`."
        )
    if pairs:
        return pairs if table.by_residue else sorted(pairs, key=lambda p: _place(p[0].residue))
    if table.files > 1 and len(candidates) == table.files:  # Each file gives its one variable.
        return in_blocks(candidates)
    verdicts = [is_angle(table.columns[variable.column], variable) for variable in candidates]
    angles = [variable for variable, angle in zip(candidates, verdicts, strict=True) if angle]
    if 0 < len(candidates) <= 2 and (None not in verdicts or options.units or options.period):
        return in_blocks(candidates)
    if biased := [v for v in candidates if table.labels[v.column] in options.needs.biased]:
        return in_blocks(biased)
    if len(angles) == 2 or (
        angles and all(variable.kind in KINDS for variable in angles) and None not in verdicts
    ):
        return in_blocks(angles)
    example = ",".join(variable.label for variable in (angles or candidates)[:2]) or "NAME"
    raise InputError(
        f"{table.where}: which columns are the variables? {table.contents()} Name them with --cvs, "
        f"as in `--cvs {example}`, and add `--units deg` or `--units rad` if they are angles."
    )


def _place(residue: str) -> tuple[str, int]:
    """Read the chain and the number from a residue's label, to sort residues by."""
    number = re.search(r"\d{1,9}(?=\D?$)", residue)
    return residue.rpartition(":")[0], int(number[0]) if number else -1


def _loosely(variable: Variable) -> Variable:
    """Read `phi_left` as the phi of `left`, for a table that has no plainer names."""
    kind, rest = torsion_named(variable.kind)
    return replace(variable, kind=kind, residue=rest) if kind and rest else variable


def _chosen(table: Table, options: Options) -> Groups:
    """Pick the columns that `--cvs` names, by name or by number."""
    words = re.split(r"[,;+\s]+", ",".join(options.cvs).lower())
    tagged = any(variable.residue for variable in table.variables)
    kinds_too = tagged and any(word in KINDS for word in words)

    def special(term: str) -> list[Variable]:
        if term.lower() == "all":
            return _candidates(table)
        span = _COLUMNS.fullmatch(term)
        if not span or (not span[1] and (table.by_residue or kinds_too)):
            return []
        first, last = int(span[2]), int(span[3] or span[2])
        if not 1 <= first <= last <= len(table.columns) or table.clock in range(first - 1, last):
            raise InputError(
                f"{table.where}: `--cvs {term}` is the time, or no column at all: columns count "
                f"from 1, the time included. {table.contents()}"
            )
        return table.variables[first - 1 : last]

    variables = table.variables
    if not any(variable.kind in KINDS for variable in variables):
        variables = [_loosely(variable) for variable in variables]
    groups = select(
        variables,
        _unambiguous(table, options.cvs),
        where=table.where,
        special=special,
        advice=table.contents(),
    )
    for variable in (variable for group in groups for variable in group):
        if table.columns[variable.column].is_text:
            raise InputError(
                f"{table.where}: '{variable.label}' holds text, not numbers. Give --cvs another."
            )
    return groups


def _unambiguous(table: Table, cvs: Sequence[str]) -> Sequence[str]:
    """Respell or refuse the numbers in `--cvs` that may be a column's name or its place.

    GROMACS' pull code names its columns 1, 2, ...
    """
    number = re.compile(r"(?<![^,;+=\s])[0-9]{1,9}(?![^,;+\s])")
    words = [word for term in cvs for word in number.findall(term)]
    names = {
        label for i, label in enumerate(table.labels) if label.isdecimal() and int(label) != i + 1
    }
    if not names & set(words):
        return cvs
    if not names >= set(words):
        return [number.sub(r"column\g<0>", term) for term in cvs]
    if all(1 <= int(word) <= len(table.columns) and int(word) - 1 != table.clock for word in words):
        by_name = ",".join(f"column{table.labels.index(word) + 1}" for word in words)
        raise InputError(
            f"{table.where}: in --cvs, {words[0]} may be a column's name or its number. "
            f"{table.contents()} Give the place, counted from 1: these names are `--cvs {by_name}`."
        )
    return cvs


def _without_blank_residues(table: Table, groups: Groups, cells: Cells) -> tuple[Groups, str]:
    """Drop residues with an angle that no frame has, as exports leave at the ends of a chain."""
    reasons = {}
    for variable in (variable for group in groups for variable in group if variable.residue):
        line = cells.columns[variable.column]
        if np.isnan(line).all() or (len(line) > 1 and (line == 360).all()):  # DSSP writes 360.
            reasons[variable.residue] = f"no value of {variable.kind}"
    kept = [group for group in groups if not any(v.residue in reasons for v in group)]
    if not kept:
        return groups, ""
    used = {variable.residue for group in groups for variable in group}
    paired = {pair[0].residue for pair in backbone_pairs(table.variables)}
    if paired and paired <= used:
        unused = (v for v in table.variables if v.residue and v.residue not in used)
        reasons |= {v.residue: f"only {v.kind}" for v in unused if v.kind in ("phi", "psi")}
    return kept, ", ".join(f"{residue} ({why})" for residue, why in reasons.items())
