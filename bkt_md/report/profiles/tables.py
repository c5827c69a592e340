"""Wells and barriers as rows of text, and the profiles as CSV files."""

from pathlib import Path

import numpy as np
from rich import box
from rich.table import Table
from rich.text import Text

from bkt_md.analysis.profiles.overview import Overview
from bkt_md.report import wording
from bkt_md.report.file_names import file_stems
from bkt_md.space import Axis, Space
from bkt_md.storage import write_csv

_MOST_TERMINAL_ROWS = 12


def energy_unit(temperature: float | None) -> str:
    return "kJ/mol" if temperature else "kT"


def place(axis: Axis, position: float) -> str:
    return wording.signed(wording.point(Space((axis,)), np.array([position]), decimals=0))


def well_rows(overview: Overview) -> list[list[str]]:
    """The header, then each well of each profile that has several."""
    kelvin = overview.frames.temperature
    return [["variable", "well at", f"free energy ({energy_unit(kelvin)})"]] + [
        [
            each.axis.name,
            place(each.axis, well.position),
            wording.free_energy(well.free_energy, kelvin),
        ]
        for each in overview.profiles
        for well in each.wells
        if each.wells[1:]
    ]


def barrier_rows(overview: Overview) -> list[list[str]]:
    """The header, then each way over each barrier."""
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


def summary(overview: Overview) -> Table | None:
    """The barriers, if there are any, for `rich.print`."""
    header, *rows = barrier_rows(overview)
    more = f" of {len(rows)}: the first {_MOST_TERMINAL_ROWS}" * bool(rows[_MOST_TERMINAL_ROWS:])
    table = Table(
        title=Text(f"Barriers, with 95% intervals{more}", "bold"),
        box=box.SIMPLE_HEAD,
        title_justify="left",
        collapse_padding=True,
        pad_edge=False,
    )
    for index, name in enumerate(header):
        table.add_column(name, justify="right" if index else "left", overflow="fold")
    for row in rows[:_MOST_TERMINAL_ROWS]:
        table.add_row(*(Text(wording.printable(cell)) for cell in row))
    return table if rows else None


def write_tables(overview: Overview, folder: Path) -> None:
    """Write `profiles/NAME.csv` for each variable, and `temperatures.csv` if there are several."""
    stems = file_stems(profile.axis.name for profile in overview.profiles)
    for profile, stem in zip(overview.profiles, stems, strict=True):
        (folder / "profiles").mkdir(exist_ok=True)
        columns = profile.columns()
        rows = zip(*(line.tolist() for line in columns.values()), strict=True)
        write_csv(folder / "profiles" / f"{stem}.csv", [list(columns), *rows])
    if scans := overview.scan_rows():
        write_csv(folder / "temperatures.csv", [list(scans[0]), *(row.values() for row in scans)])
