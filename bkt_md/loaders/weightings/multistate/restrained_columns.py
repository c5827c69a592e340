"""Finding the columns that umbrella windows restrain, and whether those are angles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.options import Options
from bkt_md.loaders.tables.table import Column, Table
from bkt_md.loaders.variables.periods import FULL_TURNS
from bkt_md.loaders.variables.units import is_angle
from bkt_md.loaders.weightings.multistate.pooled_table import PooledTable
from bkt_md.loaders.weightings.multistate.run_list import Run, RunList
from bkt_md.numerics.arrays import Array
from bkt_md.space import TURN

_LIKELY_KELVIN = (100, 2000)
_MOST_RESTRAINT_ENERGY = 50  # in kJ/mol or kcal/mol. A window's usual frame has about one kT.
_JUMP = 0.75  # of the range of all windows. A longer step went round the seam of a period,
_USUAL_STEPS = 10  # if it is also so many times the usual step.
_ROUNDING = 1.02


def with_meaning_settled(listed: RunList, pool: PooledTable) -> RunList:
    """Decide from the data what a WHAM line with four numbers means.

    They are two centres and two springs, or else a centre, a spring, a correlation time and a
    temperature. The second reading is taken if the first gives absurd restraint energies.
    """
    if not listed.is_ambiguous:
        return listed
    free = _free_columns(pool.table, 1)
    second, fourth = np.array([(run.centres[1], run.springs[1]) for run in listed.runs]).T
    if len(free) > 1:
        if not _LIKELY_KELVIN[0] <= fourth.min() <= fourth.max() <= _LIKELY_KELVIN[1]:
            return listed
        gaps = pool.columns(free[:2])[:, 1] - np.repeat(second, pool.counts)
        gaps -= TURN * np.rint(gaps / TURN) * (abs(gaps).max() < 2 * TURN)
        if np.median(np.repeat(fourth, pool.counts) * gaps**2 / 2) < _MOST_RESTRAINT_ENERGY:
            return listed
    runs = (Run(r.file, ("",), r.centres[:1], r.centres[1:], r.springs[1]) for r in listed.runs)
    return replace(listed, runs=tuple(runs))


def restrained_columns(listed: RunList, pool: PooledTable) -> list[int]:
    """Find the restrained columns: those that the list names, or else the first after the time.

    If those do not follow the centres and one other column plainly does, it is that one.
    """
    table, names = pool.table, listed.runs[0].variables
    if any(run.variables != names for run in listed.runs):
        raise InputError(
            f"{listed.where}: the windows restrain different variables. Give each variable a "
            "centre and a spring in every row, with a spring of zero where it is free."
        )
    if all(names):
        return [table.column_named(name, "the restrained variable") for name in names]
    free = _free_columns(table, len(names))
    if len(free) < len(names):
        raise InputError(
            f"{listed.where} gives {len(names)} centres for each window, but {table.where} has "
            f"{len(free)} variables. {table.contents()} Write the time, then each variable."
        )
    chosen = free[: len(names)]
    for place, centres in enumerate(np.transpose([run.centres for run in listed.runs])):
        if len(free) > len(names) and not _follows(pool.columns(chosen)[:, place], centres, pool):
            lines = zip(free, pool.columns(free).T, strict=True)
            fitting = [column for column, line in lines if _follows(line, centres, pool)]
            chosen[place] = fitting[0] if len(fitting) == 1 else chosen[place]
    return chosen


def restrained_units(
    listed: RunList, pool: PooledTable, table: Table, columns: Sequence[int], options: Options
) -> list[str]:
    """Give each restrained column's unit: "degrees", "radians", "none" or, if unknown, "".

    `table` is that of the `pool`, with any periods from `--period`.

    Raises
    ------
    InputError
        If a column wraps around, and its period is not known.
    """
    units, given = [], () if options.cvs else options.units
    for place, (column, values) in enumerate(zip(columns, pool.columns(columns).T, strict=True)):
        centres = np.array([run.centres[place] for run in listed.runs])
        lines = np.split(values, np.cumsum(pool.counts)[:-1])
        by_range = "degrees" if abs(values).max() > _ROUNDING * TURN else "radians"
        is_stated = any(own[place] for own in (listed.centre_units, listed.spring_units) if own)
        if len(given) == len(columns) or tuple(given) == ("none",):
            unit = given[place % len(given)]
        elif listed.column_units:
            unit = listed.column_units[place]
        else:
            unit = _evident_unit(table, column, lines, centres)
            unit = unit or (by_range if is_stated or by_range in given else "")
        has_period = unit in FULL_TURNS or table.columns[column].period or options.period
        if not has_period and _crosses_a_seam(lines):
            period = ["none"] * len(columns)
            period[place] = f"{np.ptp(values):.3g}"
            raise InputError(
                f"{listed.where}: the windows seem to wrap around, as in a periodic box: frames "
                f"jump between {values.min():.4g} and {values.max():.4g}. Give the period in the "
                f"files' unit, which is about `--period {','.join(period)}`. If they do "
                "not wrap, give `--period none`."
            )
        units.append(unit)
    return units


def _evident_unit(table: Table, column: int, lines: Sequence[Array], centres: Array) -> str:
    """Infer a restrained column's unit from its heading, or from a period of one full turn.

    The range alone cannot show an angle: -3 to 3 nm looks just like one. `lines` holds the values
    of each window.
    """
    about, values = table.columns[column], np.concatenate(lines)
    if about.unit in FULL_TURNS or about.period:
        return "none" if about.period else about.unit
    fits_radians = np.ptp(values) <= _ROUNDING * TURN or abs(values).max() <= _ROUNDING * TURN
    named = None if table.is_guessed else is_angle(about, table.variables[column])
    if named is False or (table.program == "PLUMED" and about.unit == "other"):
        return "none"
    if named:
        return "radians" if fits_radians else "degrees"
    if _crosses_a_seam(lines):
        # The period is the range, but for about the spacing of the values next to the seam.
        ordered = np.sort(values)
        period, slack = np.ptp(ordered), np.ptp(ordered[:10]) + np.ptp(ordered[-10:])
        turns = FULL_TURNS.items()
        return next((unit for unit, x in turns if -x / 500 < x - period < slack + x / 500), "")
    # A centre may also lie a whole turn from its window, or a ring have few frames at its seam.
    farthest = max(abs(np.median(line) - x) for line, x in zip(lines, centres, strict=True))
    if fits_radians and abs(farthest / TURN - 1) < 0.1:
        return "radians"
    spacing = np.diff(np.sort(centres)).max(initial=0)
    rings = -180 <= centres.min() <= centres.max() <= 360 and (
        360 - 1.5 * min(spacing, 60) <= np.ptp(centres) <= 360
    )
    return "degrees" if rings or (abs(farthest / 360 - 1) < 0.1 and abs(values).max() < 720) else ""


def _crosses_a_seam(lines: Sequence[Array]) -> bool:
    """Tell whether a window jumps from one end of all the windows' range to the other.

    The first tenth of each is left out, since windows may all begin from one structure.
    """
    rests = [line[len(line) // 10 + 1 :] for line in lines]
    steps = abs(np.concatenate([np.diff(line) for line in rests]))
    if not len(steps):
        return False
    span = np.ptp(np.concatenate(rests))
    return bool(steps.max() > max(_JUMP * span, _USUAL_STEPS * np.median(steps)))


def with_units(table: Table, columns: Sequence[int], units: Sequence[str], told: bool) -> Table:
    """Return the table with these `units` noted for its restrained `columns`.

    A column of unknown unit counts as a length, unless the user has `told` units with `--units`.
    """
    headings = list(table.columns)
    for place, (column, unit) in enumerate(zip(columns, units, strict=True)):
        own = headings[column]
        if unit in ("degrees", "radians"):
            headings[column] = replace(own, unit=unit)
        else:
            label = ("x", "y")[place % 2] + "'" * (place // 2) if table.is_guessed else own.label
            length = own.unit if own.unit in ("nm", "Å") else "length"
            headings[column] = Column(label, "other" if told and not unit else length, own.period)
    if table.is_guessed and 0 not in columns and table.clock is None:
        headings[0] = Column("ignored", is_text=True)
    return replace(table, columns=tuple(headings), assumed="" if columns else table.assumed)


def _free_columns(table: Table, dimension: int) -> list[int]:
    """List the columns that could be restrained. A first one without a heading is the time."""
    first = 1 if table.is_guessed and len(table.columns) > dimension else 0
    return [n for n in table.free_columns if n >= first and table.labels[n] != "average"]


def _follows(values: Array, centres: Array, pool: PooledTable) -> bool:
    """Tell whether a column follows the windows' centres, as a restrained variable must.

    Most frames must lie much nearer to their own centre than the centres do to each other.
    """
    gaps = abs(values - np.repeat(centres, pool.counts))
    return bool(np.median(gaps) < centres.std() / 2)
