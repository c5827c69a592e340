"""Recovering the centres and springs of GROMACS's windows from their pullx and pullf files."""

import re
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.options import Options
from bkt_md.loaders.tables.opening import open_table
from bkt_md.loaders.tables.table import Table
from bkt_md.loaders.tables.text.decoding import head_lines
from bkt_md.loaders.weightings.multistate.run_list import Run, RunList
from bkt_md.notices.multistate import OTHER_PULL_COORDINATES
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.energy import thermal_energy
from bkt_md.running.parallel import ordered_map

# The scatter about a fit, over that of the energy or force. Three decimals leave about 0.01.
MOST_MISFIT = 0.03
FEWEST_ROWS = 10
_PULL_TITLE = re.compile(r'@\s*title\s+"Pull (average )?(com|force)"', re.I)


@dataclass(frozen=True)
class _Coordinate:
    """One pull coordinate of one window. Its spring is zero unless it is a fixed umbrella."""

    label: str
    has_force: bool
    centre: float = 0.0
    spring: float = 0.0
    is_angle: bool = False


def pulled_runs(
    files: Sequence[Path], where: str, options: Options, executor: Executor | None
) -> RunList:
    """List the windows of these pull files, with the coordinates that are umbrellas in them all.

    Any other coordinate, such as a flat-bottomed wall, is taken as a part of the system.
    """
    pairs = _pull_pairs(files)
    fitted = list(ordered_map(partial(_pulled, options), pairs, executor, "Fitting restraints"))
    if len({len(own) for own in fitted}) > 1:
        raise InputError(f"{where} differ in their pull coordinates. Give windows of one kind.")
    coordinates = list(zip(*fitted, strict=True))
    umbrellas = [own for own in coordinates if all(each.spring for each in own)]
    others = [own for own in coordinates if own not in umbrellas]
    for own in others:
        # A wall that a window never leaves looks like an umbrella, but always like the same one.
        centres = [each.centre for each in own if each.spring]
        if not umbrellas or (centres and not np.allclose(centres, centres[0], 1e-3, 1e-3)):
            positions, forces = pairs[[each.spring for each in own].index(0)]
            raise InputError(
                f"The force in {forces} is not that of a fixed umbrella on the position in "
                f"{positions}. Give files of one run, with pull-coord-type umbrella and a rate of "
                "zero. If the position wraps around the box, give its length as --period."
            )
    angles = [2 * sum(each.is_angle for each in own) > len(own) for own in umbrellas]
    factors = np.where(angles, np.degrees(1), 1)  # from per radian and degree to per radian²
    runs = []
    for (file, _), own in zip(pairs, zip(*umbrellas, strict=True), strict=True):
        labels, centres = [each.label for each in own], [each.centre for each in own]
        springs = factors * [each.spring for each in own]
        runs.append(Run(file, tuple(labels), tuple(centres), tuple(springs.tolist())))
    acting = [own[0].label for own in others if any(each.has_force for each in own)]
    return gromacs_windows(where, runs, angles, acting)


def gromacs_windows(
    where: str, runs: Sequence[Run], angles: Sequence[bool], others: Sequence[str]
) -> RunList:
    """List windows in the units of the pull code, whose angles are degrees with springs per rad².

    `angles` says which restrained variables are angles. `others` names the pull coordinates that
    act too, and are not undone.
    """
    return RunList(
        where,
        tuple(runs),
        "kJ/mol",
        column_units=tuple("degrees" if angle else "none" for angle in angles),
        spring_units=tuple("radians" if angle else "" for angle in angles),
        has_own_springs=True,
        warnings=(OTHER_PULL_COORDINATES(numbers=", ".join(others)),) if others else (),
    )


def pull_kind(file: Path) -> str:
    """Tell a GROMACS pull file by its title: "com" for pullx, "force" for pullf, and else ""."""
    found = next(filter(None, map(_PULL_TITLE.match, head_lines(file))), None)
    if found and found[1]:
        raise InputError(
            f"{file} holds averages over time, which are narrower than the window itself. "
            "Run with pull-xout-average and pull-fout-average off."
        )
    return found[2].lower() if found else ""


def _pull_pairs(files: Sequence[Path]) -> list[tuple[Path, Path]]:
    """Pair each pullx file with its pullf file: by name where that tells, or else in order."""
    kinds = {file: pull_kind(file) for file in files}
    if strangers := [file for file in files if not kinds[file]]:
        raise InputError(
            f"{strangers[0]} is not a pullx or pullf file, and other inputs are. "
            "Give the windows' files alone."
        )
    positions, forces = ([f for f in files if kinds[f] == kind] for kind in ("com", "force"))
    positions = positions or [_twin(file, "pullf", "pullx") or file for file in forces]
    twins = [_twin(file, "pullx", "pullf") for file in positions]
    if not all(twins) and (len(forces) != len(positions) or set(forces) & set(positions)):
        raise InputError(
            f"{positions[twins.index(None)]} needs both a pullx and a pullf file to tell its "
            "centre and spring. Put the two side by side, or give both, or list the windows in a "
            "WHAM metadata file."
        )
    return list(zip(positions, filter(None, twins) if all(twins) else forces, strict=True))


def _twin(file: Path, own: str, other: str) -> Path | None:
    """Find the file beside this one whose name has `other` in place of `own`, if there is one."""
    twin = file.with_name(file.name.replace(own, other))
    return twin if twin != file and twin.is_file() else None


def _pulled(options: Options, files: tuple[Path, Path]) -> list[_Coordinate]:
    """Fit each pull coordinate's centre and spring, as a straight line of force on position."""
    (labels, position_times, positions), (_, force_times, forces) = map(_pull_columns, files)
    _, own, theirs = np.intersect1d(position_times, force_times, return_indices=True)
    own, theirs = (rows[min(options.skip, len(rows) // 2) :] for rows in (own, theirs))
    if len(own) < FEWEST_ROWS or len(positions) != len(forces):
        raise InputError(
            f"{files[0]} and {files[1]} differ in their pull coordinates, or share under "
            f"{FEWEST_ROWS} times. Give files of one run."
        )
    has_angles = any(re.match("@.*yaxis.*deg", line) for line in head_lines(files[0]))
    periods = [360.0] if has_angles else list(filter(None, options.period))
    found = []
    for label, x, force in zip(labels, positions[:, own], forces[:, theirs], strict=True):
        for period in periods:
            x = x - period * np.rint((x - x[abs(force).argmin()]) / period)
        slope, intercept = np.polyfit(x, force, 1) if np.ptp(x) * np.ptp(force) else (0, 0)
        if slope >= 0 or (slope * x + intercept - force).std() > MOST_MISFIT * force.std():
            found.append(_Coordinate(label, bool(force.any())))
            continue
        # The file does not say which columns are angles. Their force is per radian, so that
        # spring times variance is near 57 kT, and not near one.
        energy = -slope * x.var() / thermal_energy(options.temperature or 300)
        is_angle = has_angles and (len(labels) == 1 or energy > np.sqrt(np.degrees(1)))
        found.append(_Coordinate(label, True, float(-intercept / slope), float(-slope), is_angle))
    return found


def coordinate_columns(table: Table) -> list[int]:
    """Find a pull file's coordinates, among their references, components and centres of mass."""
    labels = [column.label for column in table.columns]
    return [i for i in range(1, len(labels)) if not re.match(r"\w*\d+[ _]\D", labels[i])]


def _pull_columns(file: Path) -> tuple[tuple[str, ...], Array, Array]:
    """Read the labels, times and values of a pull file's coordinates."""
    table = open_table(file)
    columns = coordinate_columns(table)
    cells = table.read([0, *columns])
    values = np.array([table.numbers(cells, column) for column in columns])
    return tuple(table.columns[column].label for column in columns), table.numbers(cells, 0), values
