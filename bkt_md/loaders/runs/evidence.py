"""Matching frames to the rows of a table by a variable that its other columns hold too."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.runs.clocks import usual_step
from bkt_md.loaders.runs.joining import Runs
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.runs.shared_variables import Stretch, are_unrelated, find_shared_variable
from bkt_md.loaders.tables.table import Table
from bkt_md.loaders.variables.units import is_angle
from bkt_md.numerics.arrays import Array, Indices

_MOST_COLUMNS, _MOST_CELLS = 64, 20_000_000  # that are read in the hope of a shared variable
_TRIED_STRETCHES = 3


def possible_variables(files: Sequence[Table], sizes: Indices) -> dict[str, Array]:
    """Read the columns that may be variables, angles first, from all `files` in turn.

    `sizes` are their numbers of rows. A column that some file lacks, or has gaps in, is left out.
    """
    most, found = int(np.clip(_MOST_CELLS // sizes.sum(), 2, _MOST_COLUMNS)), []
    for file in files:
        numbers = sorted(
            file.free_columns, key=lambda n: not is_angle(file.columns[n], file.variables[n])
        )
        own: dict[str, Array] = {}
        with suppress(InputError):  # A later header may lack some of them.
            cells = file.read(sorted(numbers[:most])).columns if numbers else {}
            names = {n: f"column {n + 1}" if file.is_guessed else file.labels[n] for n in cells}
            own = {names[n]: line for n, line in cells.items() if np.isfinite(line).all()}
        found.append(own)
    shared = [label for own in found[:1] for label in own if all(label in each for each in found)]
    columns = {label: np.concatenate([own[label] for own in found]) for label in shared}
    return {label: line for label, line in columns.items() if len(line) == sizes.sum()}


def proven_rows(
    frames: Frames, runs: Runs, table: Runs, columns: Mapping[str, Array], guesses: list[Indices]
) -> tuple[Indices, str] | None:
    """Match frames to a table's rows by a variable that both hold. A frame without one gets -1.

    `guesses` are the rows that the times or the order suggest. The result is the rows and the
    variable's name, or None if no variable is shared.

    Raises
    ------
    InputError
        If the variable agrees in some frames, and no rows make it agree in the others.
    """
    stretches = dict(_stretches(frames, runs, table, guesses)) if columns else {}
    for longest in sorted(stretches, key=lambda each: -len(each.values))[:_TRIED_STRETCHES]:
        if shared := find_shared_variable(frames.space, longest, columns):
            break
    else:
        return None
    name, step, found = frames.names[shared.axis], shared.usual_step(longest), []
    for stretch, (part, beside) in stretches.items():
        found.append(shared.best_rows(stretch))
        if shared.contradicts(stretch, found[-1], step):
            raise InputError(
                f"{part.where} and {beside.where} are not of the same run throughout: '"
                f"{shared.label}' is the frames' {name}, but in some of these frames it differs, "
                "whatever the offset between the clocks. Give each run its own table, and each "
                "job of a continued run its own trajectory."
            )
    return np.concatenate(found), name


def refuse_other_run(
    frames: Frames, where: str, columns: Mapping[str, Array], rows: Indices
) -> None:
    """Refuse a table that names one of the frames' angles, if its `rows` hold unrelated values."""
    for axis, line in zip(frames.space.axes, frames.values.T, strict=True):
        column = columns.get(axis.name) if axis.is_angle else None
        if column is not None and are_unrelated(line[rows >= 0], column[rows[rows >= 0]]):
            raise InputError(
                f"{where} is of another run than the frames: its '{axis.name}' does not follow "
                "theirs, whatever the offset between the clocks. Give the file that was written "
                "by the same run. If that column is another angle, rename it."
            )


def _stretches(
    frames: Frames, runs: Runs, table: Runs, guesses: list[Indices]
) -> Iterator[tuple[Stretch, tuple[Part, Part]]]:
    """Cut the frames where their file changes, and yield each stretch with its two files."""
    table_runs, start = table.by_run(table.rows), 0
    are_paired = len(table_runs) == len(runs.segments)
    by_counts = len(table.rows) / sum(len(segment) for run in runs.whole for segment in run)
    likely = {1.0, round(by_counts) if by_counts > 1 else 1 / round(1 / by_counts)}
    for number, run in enumerate(runs.segments):
        beside = table.segments[number if are_paired else 0][0].part
        for segment in run:
            own, start = slice(start, start + len(segment)), start + len(segment)
            stretch = Stretch(
                values=frames.values[own],
                numbers=np.asarray(segment.rows),
                guesses=[rows[own] for rows in guesses],
                table_runs=[table_runs[number]] if are_paired else table_runs,
                spacings=sorted(likely | _spacing_by_clocks(segment.part, beside)),
            )
            yield stretch, (segment.part, beside)


def _spacing_by_clocks(part: Part, beside: Part) -> set[float]:
    """Give the number of rows of the table `beside` between two frames, if both clocks tell it."""
    if part.clock is None or beside.clock is None or part.clock_unit != beside.clock_unit:
        return set()
    own, theirs = usual_step(part.clock), usual_step(beside.clock)
    return {own / theirs} if own and theirs else set()
