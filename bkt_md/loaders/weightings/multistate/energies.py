"""Finding and reading the potential energy of each frame, in a column or in a file beside it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.tables.opening import open_file
from bkt_md.loaders.tables.table import Table
from bkt_md.loaders.weightings.multistate.pairing import numbers_in
from bkt_md.loaders.weightings.multistate.pooled_table import PooledTable
from bkt_md.loaders.weightings.multistate.run_list import RunList
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.energy import KILOJOULES, thermal_energy
from bkt_md.reweighting.mbar.potentials import ReducedPotentials

# The surest first. A unit may follow.
_NAMES = (
    r"potential(?:[ _]?energy)?|e_?pot|eptot|pot(?:[ _]?ene?(?:rgy|g)?)?|pe",
    r".+[_:\[]eptot\]?",  # cpptraj puts the name of its data set in front.
    r"energy|ene|[ue]",
)
_UNIT = r"(?:[\s_(\[/]+(?:kj|kcal|ev\b).*)?"
_SUFFIXES = (".xvg", ".csv", ".tsv", ".log", ".txt", ".dat", ".out")
_CELLS_PER_WIDTH = 4  # of a window, so that the surface is nearly flat within a cell
_CLEAR_ERRORS = 5  # standard errors, which take the frames as independent
_HOW = (
    "Give each run a column called 'potential', or name a file of `gmx energy` or of OpenMM's "
    "StateDataReporter in a column called 'energy' of the list. For AMBER, write such a file with "
    "cpptraj: `readdata md.out name E`, then `writedata energy.dat E[EPtot]`."
)


def energy_columns(table: Table) -> list[int]:
    """Find a table's column of potential energies, and GROMACS's pV, which adds to it."""
    for name in _NAMES:
        for number, column in enumerate(table.columns):
            if re.fullmatch(f"(?:{name}){_UNIT}", column.label, re.I) and not column.is_text:
                return [number, *(n for n, label in enumerate(table.labels) if label == "pV")]
    return []


def energy_files(listed: RunList) -> list[Path]:
    """Find each run's file of energies: the listed one, or else the only fitting one beside it."""
    own, found = {run.file.resolve() for run in listed.runs}, []
    folders = [run.file.parent for run in listed.runs]
    for run in listed.runs:
        is_alone = folders.count(run.file.parent) == 1
        if run.energy_file:
            found.append(run.energy_file)
            continue
        fitting = [
            path
            for path in sorted(run.file.parent.iterdir())
            if path.suffix.lower() in _SUFFIXES
            and (is_alone or path.stem == run.file.stem or _share_numbers(path, run.file))
            and path.resolve() not in own
            and _has_energies(path)
        ]
        if len(fitting) != 1:
            state = f"{fitting[0]} and {fitting[1]} both have them" if fitting else "none are found"
            raise InputError(
                f"{listed.where}: runs at several temperatures are weighted by their potential "
                f"energies, and for {run.file} {state}. {_HOW}"
            )
        found.append(fitting[0])
    return found


def read_energies(pool: PooledTable, columns: Sequence[int], given: str) -> tuple[Array, str]:
    """Read the sum of the energy `columns` in kJ/mol, and give the unit that the files are in.

    `given` is the user's `--energy-unit`, which serves if the files do not tell.
    """
    table = pool.table
    if not columns:
        raise InputError(f"{table.where} has no potential energy. {table.contents()} {_HOW}")
    unit = stated_unit(table) or given or ("kJ/mol" if table.program == "PLUMED" else "")
    if not unit:
        raise InputError(
            f"{table.where} does not give the unit of '{table.columns[columns[0]].label}'. Add "
            "--energy-unit, as kJ/mol, kcal/mol or eV."
        )
    return pool.columns(columns).sum(axis=1) * KILOJOULES[unit], unit


def stated_unit(table: Table) -> str:
    """Give the unit of a table's potential energies, if their heading or their program tells."""
    for column in energy_columns(table)[:1]:
        about = table.columns[column]
        heading = f"{about.label} {about.unit}".lower()
        if about.unit in KILOJOULES:
            return about.unit
        if "kcal" in heading or "kj" in heading:
            return "kcal/mol" if "kcal" in heading else "kJ/mol"
    return "kJ/mol" if table.program == "GROMACS" else ""


def counts_restraints(energies: Table, restrained_by: str) -> bool:
    """Tell whether the program that wrote these `energies` counts restraints as potential energy.

    GROMACS, OpenMM and AMBER do. GROMACS does not count those of PLUMED, nor does PLUMED itself.
    `restrained_by` is the program that wrote the windows' own files.
    """
    if energies.program == "GROMACS":
        return restrained_by != "PLUMED"
    return energies.program == "OpenMM" or any("eptot" in x.lower() for x in energies.labels)


def without_restraints(
    energies: Array, windows: ReducedPotentials, counts: Indices, kelvin: Array, is_usual: bool
) -> tuple[Array, bool]:
    """Take each frame's own restraint out of its potential energy, if it is in there, and say so.

    At one place and one temperature, the system's own energy is the same in all windows. So its
    slope against the restraint's energy is zero there, or else one. Where the frames cannot tell,
    as in a large system, `is_usual` decides. The `energies` are in kJ/mol, of shape (frames,).
    """
    state = np.repeat(np.arange(len(counts)), counts)
    gaps = windows.space.displacement(windows.centres[state], windows.coordinates)
    restraints = (windows.springs[state] * gaps**2).sum(axis=1) / 2
    restraints *= thermal_energy(1) * kelvin[state]
    cells = np.floor(windows.coordinates * np.sqrt(windows.springs.max(axis=0)) * _CELLS_PER_WIDTH)
    cell = np.unique(np.c_[cells, kelvin[state]], axis=0, return_inverse=True)[1].ravel()

    def within_cells(values: Array) -> Array:
        return np.asarray(values - (np.bincount(cell, values) / np.bincount(cell))[cell])

    x, y = within_cells(restraints), within_cells(energies)
    is_inside = is_usual
    if x @ x > 0:
        slope, error = x @ y / (x @ x), y.std() / np.sqrt(x @ x)
        if abs(slope - is_usual) > max(0.5, _CLEAR_ERRORS * error):
            is_inside = bool(slope > 0.5)
    return (energies - restraints if is_inside else energies), is_inside


def _share_numbers(one: Path, other: Path) -> bool:
    """Tell whether two file names hold the same numbers, as run3.xtc and energy3.xvg do."""
    return numbers_in(one.stem) == numbers_in(other.stem) != ()


def _has_energies(path: Path) -> bool:
    """Tell whether a file is a table with a column of potential energies."""
    with suppress(InputError):
        return bool(energy_columns(open_file(path)))
    return False
