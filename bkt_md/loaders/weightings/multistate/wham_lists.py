"""The lists that `gmx wham` takes: one of `.tpr` files, and one of their pullf or pullx files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.tables.opening import open_table
from bkt_md.loaders.tables.table import Cells, Column, Table
from bkt_md.loaders.weightings.multistate import gromacs_pull
from bkt_md.loaders.weightings.multistate.list_files import named_files
from bkt_md.loaders.weightings.multistate.pairing import in_order_of
from bkt_md.loaders.weightings.multistate.run_list import Run, RunList
from bkt_md.loaders.weightings.multistate.tpr import PullCoordinate, pull_coordinates

_WITHOUT_TPR = "Give the pullx files, with the pullf files beside them, and `--weights mbar`."


def read_wham_lists(paths: Sequence[Path]) -> RunList:
    """Make a window of each umbrella coordinate of each listed run, as `gmx wham` does.

    The lists are paired line by line. Centres and springs come from the `.tpr` files.
    """
    inputs, outputs = _paired(paths)
    runs = [_coordinates(*files) for files in zip(inputs, outputs, strict=True)]
    where = " and ".join(map(str, paths))
    used = _window_coordinates(runs, where)
    windows = []
    for file, coordinates in zip(outputs, runs, strict=True):
        for place in used:
            own = coordinates[place]
            label = f"coordinate {place + 1} of {file}" if len(used) > 1 else ""
            opener = partial(_positions, own, place)
            windows.append(Run(file, ("",), (own.centre,), (own.spring,), label=label, open=opener))
    others = [str(n + 1) for n, own in enumerate(runs[0]) if n not in used and own.spring]
    return gromacs_pull.gromacs_windows(where, windows, [runs[0][used[0]].is_angle], others)


def _paired(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Read the list of `.tpr` files and that of the pull code's output, given in either order."""
    lists = sorted(map(named_files, paths), key=lambda files: files[0].suffix != ".tpr")
    if [files[0].suffix == ".tpr" for files in lists] != [True, False]:
        raise InputError(
            f"{paths[0]} is a list for gmx wham. Give two such lists: that of the .tpr files, and "
            "that of either the pullf or the pullx files."
        )
    inputs, outputs = lists
    if not len(inputs) == len(outputs) == len({file.resolve() for file in outputs}):
        raise InputError(
            f"{paths[0]} and {paths[1]} list {len(inputs)} .tpr files and {len(set(outputs))} "
            "different pull files. Give each window one line in both, in the same order."
        )
    # A force fits any centre, so nothing in the frames would show that the lines are mixed up.
    for tpr, listed, named in zip(inputs, outputs, in_order_of(inputs, outputs), strict=True):
        if listed != named:
            raise InputError(
                f"{tpr} is on the line of {listed}, but by their names it goes with {named}. Put "
                "both lists in the same order."
            )
    return inputs, outputs


def _coordinates(tpr: Path, output: Path) -> list[PullCoordinate]:
    """Read a run's pull coordinates, and refuse them unless its `output` has a column for each."""
    if not gromacs_pull.pull_kind(output):
        raise InputError(
            f"{output} has no title that says whether it holds forces or positions. List the "
            "pullf or pullx files as gmx mdrun wrote them."
        )
    coordinates = pull_coordinates(tpr)
    columns = gromacs_pull.coordinate_columns(open_table(output))
    if len(coordinates) != len(columns):
        raise InputError(
            f"{output} has {len(columns)} pull coordinates, and {len(coordinates)} were found in "
            f"{tpr}. If both are of one run, it may be from before GROMACS 2016, or have "
            f"transformed coordinates. {_WITHOUT_TPR}"
        )
    if any(own.rate for own in coordinates):
        raise InputError(f"{tpr} pulls at a rate, so it is no umbrella window. Leave it out.")
    return coordinates


def _window_coordinates(runs: Sequence[Sequence[PullCoordinate]], where: str) -> list[int]:
    """Choose the umbrella coordinates whose centres differ between the runs.

    Several must be copies of one variable, such as the depths of several solutes in a membrane.
    """
    if len({len(run) for run in runs}) > 1:
        raise InputError(f"{where}: the runs differ in their pull coordinates. {_WITHOUT_TPR}")
    by_place = list(zip(*runs, strict=True))
    umbrellas = [
        place
        for place, own in enumerate(by_place)
        if all(each.is_umbrella and each.spring > 0 for each in own)
    ]
    centres = {place: [each.centre for each in by_place[place]] for place in umbrellas}
    used = [place for place in umbrellas if len(set(centres[place])) > 1] or umbrellas
    if not used:
        raise InputError(f"{where}: no pull coordinate is an umbrella in all runs. Mend the lists.")
    places = set(zip(*(centres[place] for place in used), strict=True))
    is_grid = len(set(centres[used[0]])) <= len(places) / 2
    shapes = {each.shape for place in used for each in by_place[place]}
    if is_grid or len(shapes) > 1 or len({runs[0][place].groups for place in used}) < len(used):
        raise InputError(f"{where}: the umbrellas are not all on one variable. {_WITHOUT_TPR}")
    return used


def _positions(coordinate: PullCoordinate, place: int, file: Path) -> Table:
    """Open a pull file as a table of the time and the position of coordinate number `place`.

    A force gives the position too, as it is the spring times the distance to the centre.
    """
    table, is_force = open_table(file), gromacs_pull.pull_kind(file) == "force"
    column = gromacs_pull.coordinate_columns(table)[place]

    def read(numbers: Sequence[int]) -> Cells:
        cells = table.read([0, column])
        line = table.numbers(cells, column)
        if is_force:
            gaps = -line / coordinate.spring
            line = coordinate.centre + (np.degrees(gaps) if coordinate.is_angle else gaps)
        return replace(cells, columns={0: cells.columns[0], 1: line})

    position = Column.headed("position (deg)" if coordinate.is_angle else "position (nm)")
    return replace(table, columns=(table.columns[0], position), read=read, assumed="")
