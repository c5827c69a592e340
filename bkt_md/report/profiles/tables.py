"""Wells and barriers as rows of text, and the profiles as CSV files."""

from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table
from scipy.sparse.csgraph import minimum_spanning_tree

from bkt_md.analysis.profiles.overview import Overview
from bkt_md.analysis.profiles.profile import Profile
from bkt_md.report import wording
from bkt_md.report.cells import Cell, Quantity
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.file_names import file_stems
from bkt_md.report.html import PageTable
from bkt_md.report.html.sections import TableRow
from bkt_md.report.terminal import first_rows
from bkt_md.report.wording import energy_unit
from bkt_md.reweighting.mbar.multistate import Multistate
from bkt_md.space import Axis, Space
from bkt_md.storage import write_csv


def place(axis: Axis, position: float) -> str:
    """Write a position along one variable. An angle is given in radians, and shown in degrees."""
    text = wording.signed(wording.point(Space((axis,)), np.array([position]), decimals=0))
    return Quantity(text, np.degrees(position) if axis.in_radians else position)


def well_rows(overview: Overview) -> list[list[str]]:
    """Tabulate the free energy of each well, for the profiles that have several wells."""
    kelvin = overview.frames.temperature
    return [["variable", "well at", f"free energy ({energy_unit(kelvin)})"]] + [
        [
            each.axis.name,
            place(each.axis, well.position),
            wording.free_energy(well.free_energy, kelvin),
        ]
        for each in overview.profiles
        for well in each.wells
        if len(each.wells) > 1
    ]


def barrier_rows(overview: Overview) -> list[list[str]]:
    """Tabulate the height of each barrier, from each of its two sides."""
    kelvin = overview.frames.temperature
    return [["variable", "from", "over", "to", f"height ({energy_unit(kelvin)})"]] + [
        [
            each.axis.name,
            *(place(each.axis, x) for x in (barrier.start, barrier.top, barrier.end)),
            wording.free_energy(barrier.height, kelvin),
        ]
        for each in overview.profiles
        for barrier in each.barriers
    ]


def profile_points(overview: Overview) -> list[dict[str, Any]]:
    """List every bin of every profile, with the columns of `profiles/NAME.csv`."""
    points = []
    for profile in overview.profiles:
        columns = _columns(profile)
        keys = ["variable", "position", *list(columns)[1:]]
        for row in zip(*(line.tolist() for line in columns.values()), strict=True):
            points.append(dict(zip(keys, [profile.axis.name, *row], strict=True)))
    return points


def _columns(profile: Profile) -> dict[str, Any]:
    """Give a profile's columns, with its energies in the shown unit too."""
    columns, unit = profile.columns(), shown_unit().at(profile.temperature)
    in_kt = {key[:-2]: line for key, line in columns.items() if key.endswith("_kt")}
    return columns | {stem + unit.key: line * unit.kt for stem, line in in_kt.items()}


def temperature_tables(overview: Overview) -> list[PageTable]:
    """Tabulate each residue's populations with their 95% intervals, a row for each temperature."""
    found = []
    for name, scan in overview.scans.items():
        rows: list[TableRow] = []
        for kelvin, populations in scan.items():
            rows.append({f"{name}: temperature (K)": wording.number(kelvin, ".1f")})
            for basin in populations.basins:
                share = Quantity(wording.mass(basin), basin.mass, basin.low, basin.high)
                rows[-1][basin.name] = Cell(share, note=f"({wording.interval(basin)})")
        found.append(PageTable.of(rows))
    return found


def least_overlap(states: Multistate, noun: str) -> str:
    """Name the weakest link of the best chain of overlaps that joins all windows or runs."""
    mutual = np.minimum(states.overlap, states.overlap.T)
    links = minimum_spanning_tree(np.triu(2 - mutual, 1)).nonzero()  # Zero would mean no link.
    one, two = min(zip(*links, strict=True), key=lambda link: mutual[link])
    return (
        f"The least overlap on which the chain of {noun} depends is {mutual[one, two]:.2g}, "
        f"between {noun} {one + 1} and {two + 1} of the input."
    )


def summary(overview: Overview) -> Table | None:
    """List the barriers for the terminal, if there are any."""
    rows = barrier_rows(overview)
    return first_rows(PageTable(rows, "Barriers, with 95% intervals")) if len(rows) > 1 else None


def write_tables(overview: Overview, folder: Path) -> None:
    """Write `profiles/NAME.csv` for each variable, and `temperatures.csv` if there are several."""
    stems = file_stems(profile.axis.name for profile in overview.profiles)
    for profile, stem in zip(overview.profiles, stems, strict=True):
        (folder / "profiles").mkdir(exist_ok=True)
        columns = _columns(profile)
        rows = zip(*(line.tolist() for line in columns.values()), strict=True)
        write_csv(folder / "profiles" / f"{stem}.csv", [list(columns), *rows])
    if scans := overview.scan_rows():
        write_csv(folder / "temperatures.csv", [list(scans[0]), *(row.values() for row in scans)])
