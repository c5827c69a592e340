"""Joining the frames to the rows of other tables: weights, energies, or values to balance.

A variable that both sides hold proves the match. Without one, rows are matched by their frame
numbers, by time, or else by their order.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.by_order import numbered_rows, rows_in_order, rows_in_own_files
from bkt_md.loaders.runs.by_time import Match, both_times, match_by_time
from bkt_md.loaders.runs.evidence import possible_variables, proven_rows, refuse_other_run
from bkt_md.loaders.runs.joining import Runs
from bkt_md.loaders.tables.opening import open_file
from bkt_md.meaning import KINDS
from bkt_md.notices.runs import FRAMES_WITHOUT_ROWS
from bkt_md.numerics.arrays import Array, Indices, Mask

_LOST_SHARE = 0.1  # A killed job leaves its files at slightly different ends, but no more.


@dataclass(frozen=True, eq=False)
class Aligned:
    """Frames without weights, and further columns that have one value for each of them.

    Attributes
    ----------
    frames
        They carry the warnings and the record (`inferred`) of every table that was joined.
    runs
        The file and the row that each frame came from.
    columns
        Shape (frames,) each, by name: the `extras` of the input and of the tables beside it.
    """

    frames: Frames
    runs: Runs
    columns: Mapping[str, Array]


def align(
    frames: Frames, runs: Runs, tables: Sequence[Runs], options: Options, exact: bool = False
) -> Aligned:
    """Find each frame's row in each of the `tables`, and collect the columns of those rows.

    Parameters
    ----------
    frames, runs
        The input's frames, and the runs that they were assembled from.
    tables
        Each is one file, or one file for each input, joined without skip or stride.
    options
        The `skip`, `stride` and `dt` with which the input was read.
    exact
        Whether to refuse any doubt. By default a few frames at the ends of a file may lack a row,
        and are dropped with a warning.

    Raises
    ------
    InputError
        If the rows of a table cannot be matched with the frames.
    """
    columns, kept = dict(runs.extras), np.ones(len(frames), bool)
    for table in tables:
        match = _matching_rows(frames, runs, table, options, exact)
        rows, doubts = match.rows, list(match.doubts)
        found, first = rows >= 0, table.parts[0]
        if exact and (doubts or not found.all()):
            raise InputError(
                f"{first.where} cannot be matched with the frames: {both_times(runs, table)}. "
                "Give each input's own file. If only the times are wrong, mend the frames' with "
                "--dt, or give the values without their times."
            )
        if not found.all():
            _check_losses(frames, runs, table, found, options)
            doubts.append(FRAMES_WITHOUT_ROWS(count=np.count_nonzero(~found), where=first.where))
        _check_same_files(runs, table, rows)
        columns |= table.extras_at(rows)
        kept &= found
        warnings = tuple(dict.fromkeys([*frames.warnings, *doubts, *first.warnings]))
        said = {**first.inferred, "alignment": match.remark} if match.remark else first.inferred
        frames = replace(frames, warnings=warnings, inferred={**frames.inferred, **said})
    if kept.all():
        return Aligned(frames, runs, columns)
    columns = {name: values[kept] for name, values in columns.items()}
    return Aligned(frames.take(np.flatnonzero(kept)), runs.take(kept), columns)


def _matching_rows(frames: Frames, runs: Runs, table: Runs, options: Options, exact: bool) -> Match:
    """Find each frame's row by a shared variable, or else by frame numbers, time or order."""
    if (rows := rows_in_own_files(frames.origin, table)) is not None:
        return Match(rows)
    # Opened again, to reach the columns that were not read for the weights.
    files = [open_file(Path(part.where)) for part in table.parts if part.has_columns]
    where, columns = table.parts[0].where, possible_variables(files, table.part_sizes)
    in_order = rows_in_order(frames, runs, table, options)
    guesses = [] if in_order is None else [in_order]
    try:
        if (rows := numbered_rows(frames, runs, files)) is not None:
            match = Match(rows, f"by the frame numbers in {Path(where).name}")
        else:
            match = match_by_time(frames, runs, table, files, in_order, options.dt)
    except InputError:
        if not (proof := proven_rows(frames, runs, table, columns, guesses)):
            raise
    else:
        if not (proof := proven_rows(frames, runs, table, columns, [match.rows, *guesses])):
            # Once --cvs has picked a residue, the frames' phi need not be the table's phi.
            if not exact and set(re.findall(r"\w+", ",".join(options.cvs).lower())) <= set(KINDS):
                refuse_other_run(frames, where, columns, match.rows)
            return match
    return Match(proof[0], f"each frame has the same {proof[1]} as its row of {Path(where).name}")


def _check_losses(frames: Frames, runs: Runs, table: Runs, found: Mask, options: Options) -> None:
    """Refuse frames without a row, unless they are few and lie at the ends of their files."""
    pieces = np.split(found, np.cumsum([len(each) for run in runs.segments for each in run]))
    edges = [np.count_nonzero(np.diff(np.r_[0, own, 0])) for own in pieces]
    if max(edges) <= 2 and 1 - found.mean() <= _LOST_SHARE:
        return
    places = np.flatnonzero(runs.by_run(found)[0])
    gaps = np.unique(np.diff(places))
    cure = "Give the file that was written by the same run."
    if rows_in_order(frames, runs, table, options) is not None and not options.dt:
        cure += (
            " If its rows are these very frames and only the times are wrong, as from plumed "
            "driver without a time step, add `--dt PS` to match them in order."
        )
    elif len(gaps) == 1 and gaps[0] > 1:
        skip, stride = options.skip + places[0] * options.stride, gaps[0] * options.stride
        cure = f"Keep the frames that have one with `--skip {skip} --stride {stride}`."
    raise InputError(
        f"{np.count_nonzero(~found)} of {len(found)} frames have no row in {table.parts[0].where}: "
        f"{both_times(runs, table)}. {cure}"
    )


def _check_same_files(runs: Runs, table: Runs, rows: Indices) -> None:
    """Where each input has a table of its own, refuse a frame matched to another input's table."""
    if len(table.parts) != len(runs.parts):
        return
    own, theirs = runs.part_numbers, np.searchsorted(table.part_sizes.cumsum(), rows, side="right")
    if len(wrong := own[(rows >= 0) & (own != theirs)]):
        part, beside = runs.parts[wrong[0]], table.parts[wrong[0]]
        raise InputError(
            f"{part.where} has {len(part)} frames, and {beside.where} has {len(beside)} rows. "
            "Give files of the same run."
        )
