"""Reading the files of listed runs: their variables, restrained variables and energies."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.files import is_molecular, kind_of
from bkt_md.loaders.options import Options
from bkt_md.loaders.reading import read_parts
from bkt_md.loaders.runs.alignment import Aligned
from bkt_md.loaders.runs.joining import Runs, join_runs
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.tables.bias_headings import bias_component
from bkt_md.loaders.tables.columns import table_part, timed_part
from bkt_md.loaders.tables.table import Table
from bkt_md.loaders.variables.names import listing
from bkt_md.loaders.variables.periods import with_periods
from bkt_md.loaders.variables.selection import backbone_pairs
from bkt_md.loaders.weightings.multistate.energies import (
    energy_columns,
    energy_files,
    read_energies,
)
from bkt_md.loaders.weightings.multistate.pairing import same_angle
from bkt_md.loaders.weightings.multistate.pooled_table import PooledTable
from bkt_md.loaders.weightings.multistate.replicas import centre_columns
from bkt_md.loaders.weightings.multistate.restrained_columns import (
    restrained_columns,
    restrained_units,
    with_meaning_settled,
    with_units,
)
from bkt_md.loaders.weightings.multistate.run_list import Run, RunList
from bkt_md.notices import Notice
from bkt_md.notices.multistate import BIAS_BESIDE_RESTRAINTS
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import TURN, Axis

DEGREE = np.pi / 180
TO_RADIANS = {"degrees": DEGREE, "radians": 1.0}
_JUDGED = "judged by all the windows together"


@dataclass(frozen=True, eq=False)
class Restrained:
    """A restrained variable, with its value in each frame in the unit of its `axis`.

    `factor` converts from the unit of the files to that unit. `centres` holds each frame's
    centre, if the files print it.
    """

    axis: Axis
    values: Array
    factor: float
    centres: Array | None = None


class RunFiles:
    """The files of listed runs, each read once.

    Attributes
    ----------
    listed
        The list, with its ambiguities settled by the data.
    parts
        The collective variables of each run.
    beside
        The tables that go with those: of restrained variables beside trajectories, or of energies.
    program
        Who wrote the runs' own tables, if known.
    energy_unit
        The unit in which the potential energies were written, if they were needed.
    energy_table
        The table that they were read from.

    The `extras` of parts and tables are "energy" (in kJ/mol), "replica", the restrained
    variables, for which see `restrained`, and their centres if each frame's were printed.
    """

    def __init__(
        self, listed: RunList, top: Any, options: Options, executor: Executor | None
    ) -> None:
        self.listed, self.program, self.energy_unit = listed, "", ""
        self.energy_table: Table | None = None
        self._axes: list[tuple[Axis, float]] = []
        self.parts: list[Part] = []
        beside: list[list[Part]] = []
        files = [run.file for run in listed.runs]
        trajectories = [run.trajectory for run in listed.runs if run.trajectory]
        if 0 < len(trajectories) < len(files):
            raise InputError(f"{listed.where} names a trajectory for some runs only. Name all.")
        if is_molecular(kind_of(files[0])):
            if options.period:
                raise InputError("--period applies only to the columns of tables. Leave it out.")
            trajectories = files
        else:
            own = replace(options, cvs=(), units=()) if trajectories else options
            pool = PooledTable(listed.runs, executor)
            self.parts = self._read_tables(pool, own, bool(trajectories))
            self.program = pool.table.program
        if trajectories:
            if self.parts:
                beside.append(self.parts)
            self.parts = read_parts(trajectories, top, options, executor)
            if len(self.parts) != len(files):
                raise InputError(f"{listed.where}: a trajectory is empty, or holds several runs.")
        if self.listed.has_temperatures and not self.energy_unit:
            pool = PooledTable([Run(file) for file in energy_files(self.listed)], executor)
            columns = energy_columns(pool.table)
            energy, self.energy_unit = read_energies(pool, columns, options.energy_unit)
            self.energy_table, part = pool.table, timed_part(pool.table, columns)
            beside.append(pool.split(replace(part, extras={"energy": energy})))
        self.beside = [self._joined(parts) for parts in beside]

    def restrained(self, aligned: Aligned, counts: Indices, place: int) -> Restrained:
        """Give the restrained variable number `place`. `counts` are the frames of each run."""
        frames = aligned.frames
        if not self._axes:
            return _among_dihedrals(frames, counts, self.listed, place)
        axis, factor = self._axes[place]
        printed = aligned.columns[f"restrained {place}"]
        has_atoms = self.listed.runs[0].trajectory
        if has_atoms and not axis.periodic and (proven := _angle_factor(frames, printed)):
            axis, factor = Axis(axis.name), proven
        values = printed * factor
        if has_atoms:
            name = axis.is_angle and same_angle(frames, values, counts, self.listed)
            own = f"restrained {axis.name}" if axis.name in frames.names else axis.name
            axis = replace(axis, name=name or own)
        centres = aligned.columns.get(f"centre {place}")
        axis = axis if axis.periodic else Axis.around(axis.name, values)
        return Restrained(axis, values, factor, None if centres is None else centres * factor)

    def _joined(self, parts: list[Part]) -> Runs:
        """Join the tables that lie beside the runs, one for each, so that they can be aligned."""
        if parts[0].clock_unit == "frame" and list(map(len, parts)) != list(map(len, self.parts)):
            # With other lengths they cannot be matched in order. A bare column may be the time.
            parts = [replace(part, clock_unit="time") for part in parts]
        return join_runs(parts, Options(), apart=True)

    def _read_tables(self, pool: PooledTable, options: Options, beside: bool) -> list[Part]:
        """Read the runs' tables into one part each, and note the restrained variables' axes.

        If they lie `beside` trajectories, only their restrained variables and energies are read.
        """
        listed = self.listed = with_meaning_settled(self.listed, pool)
        table, columns = pool.table, restrained_columns(listed, pool)
        energy = []
        if listed.has_temperatures and not listed.runs[0].energy_file:
            # WHAM's own files have it after the variables.
            is_last = table.is_guessed and columns and max(columns) + 2 == len(table.columns)
            energy = [max(columns) + 1] if is_last else energy_columns(table)
        centres = centre_columns(table, columns)
        values = pool.columns([*columns, *centres, *energy]).T[: len(columns)]
        extras = {f"restrained {place}": line for place, line in enumerate(values)}
        extras |= {f"centre {place}": line for place, line in enumerate(pool.columns(centres).T)}
        if energy:
            extras["energy"], self.energy_unit = read_energies(pool, energy, options.energy_unit)
            self.energy_table = table
        periods = options.period if columns else ()
        table = with_periods(table, columns, list(values), periods)
        units = restrained_units(listed, pool, table, columns, options)
        table = with_units(table, columns, units, bool(options.units))
        options = replace(options, period=()) if periods else options
        if not beside:
            part = table_part(*_with_default_choice(table, columns, energy, options))
        elif columns or energy:
            part = timed_part(table, [*columns, *energy])
        else:
            return []
        for column, unit, line in zip(columns, units, values, strict=True):
            self._axes.append(_axis(table, column, unit, line, None if beside else part))
        if any(table.columns[c].unit != pool.table.columns[c].unit for c in columns):
            said = part.inferred.get("units", "").replace("as the file says", _JUDGED)
            part = replace(part, inferred={**part.inferred, "units": said} if said else {})
        warnings = part.warnings + listed.warnings + _other_biases(table, len(columns))
        return pool.split(replace(part, extras=extras, warnings=warnings))


def _with_default_choice(
    table: Table, restrained: list[int], energy: list[int], options: Options
) -> tuple[Table, Options]:
    """Choose the variables where `--cvs` does not: backbone angles, or else the restrained ones."""
    if options.cvs:
        return table, options
    if restrained and (table.is_guessed or not backbone_pairs(table.variables)):
        names = (
            f"pull{table.labels[c]}=" if table.labels[c].isdecimal() else "" for c in restrained
        )
        cvs = tuple(f"{name}column{c + 1}" for name, c in zip(names, restrained, strict=True))
        return table, replace(options, cvs=cvs)
    columns = [
        replace(c, is_text=True) if n in energy or c.name in ("temperature", "temp") else c
        for n, c in enumerate(table.columns)
    ]
    return replace(table, columns=tuple(columns)), options


def _axis(
    table: Table, column: int, unit: str, values: Array, part: Part | None
) -> tuple[Axis, float]:
    """Give the axis of a restrained column, and the factor from the files' unit to the axis's.

    If the column is also one of the variables in `part`, it gets the same axis.
    """
    for axis, line in zip(part.axes, part.values.T, strict=True) if part else ():
        for factor in (1.0, DEGREE):
            if np.array_equal(line, values * factor):
                return axis, factor
    name, period = table.labels[column], table.columns[column].period
    name = f"pull{name}" if name.isdecimal() else name
    if unit in TO_RADIANS:
        return Axis(name), TO_RADIANS[unit]
    return Axis.circle(name, *period) if period else Axis.interval(name), 1.0


def _angle_factor(frames: Frames, printed: Array) -> float | None:
    """Give the factor from a printed column to radians, if it equals a dihedral frame by frame."""
    angles = frames.values[:, [axis.is_angle for axis in frames.space.axes]]
    for factor in (DEGREE, 1.0):
        if any(np.cos(line - printed * factor).min() > 0.999 for line in angles.T):
            return factor
    return None


def _among_dihedrals(frames: Frames, counts: Indices, listed: RunList, place: int) -> Restrained:
    """Find the restrained dihedral of windows that are given as trajectories alone.

    It is the one that the list names, or else the one that best follows the centres.
    """
    name = listed.runs[0].variables[place]
    centres = np.array([run.centres[place] for run in listed.runs])
    stated = listed.centre_units[place] if listed.centre_units else ""
    factor = DEGREE if stated == "degrees" or (not stated and abs(centres).max() > TURN) else 1.0
    if not name:
        gaps = np.repeat(centres * factor, counts)
        name = max(frames.names, key=lambda own: np.cos(frames[own] - gaps).mean())
    if name not in frames.names:
        raise InputError(
            f"{listed.where}: the restrained '{name}' is not among {listing(frames.names)}. "
            "Add it to --cvs."
        )
    return Restrained(Axis(name), frames[name], factor)


def _other_biases(table: Table, restraints: int) -> tuple[Notice, ...]:
    """Warn if the table has more biases than `restraints`, or one of metadynamics or OPES."""
    found = {own[0]: x for x in table.labels if (own := bias_component(x, table.program))}
    builds_up = any(word in action for action in found for word in ("meta", "opes"))
    if len(found) <= restraints and not builds_up:
        return ()
    return (BIAS_BESIDE_RESTRAINTS(where=table.where, columns=listing(list(found.values()))),)
