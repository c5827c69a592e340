"""Matching frames to the rows of a table by time, and refusing clocks that may be offset."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.runs.clocks import (
    ROUNDING,
    Span,
    describe_times,
    rows_at,
    tolerance,
    usual_step,
)
from bkt_md.loaders.runs.joining import Runs
from bkt_md.loaders.runs.timeline import Run
from bkt_md.loaders.tables.table import Table
from bkt_md.notices import Notice
from bkt_md.notices.runs import DOUBTFUL_TIMES, TRAJECTORY_MAY_START_LATER
from bkt_md.numerics.arrays import Array, Indices

_UNKNOWN_UNIT = (1.0, 1e3, 1e-3)  # A time without a unit is in ps, ns or fs.
_BUFFERED_FRAMES = 3  # A killed job's trajectory may end so much earlier than its table.


@dataclass(frozen=True, eq=False)
class Match:
    """The table's row for each frame (-1 if none), with how they were matched and any warnings."""

    rows: Indices
    remark: str = ""
    doubts: Sequence[Notice] = ()


def match_by_time(
    frames: Frames,
    runs: Runs,
    table: Runs,
    files: Sequence[Table],
    in_order: Indices | None,
    dt: float | None,
) -> Match:
    """Match by time, or in order if there are no times, and refuse where that is ambiguous.

    `files` are the table's own, and `in_order` is the result of `rows_in_order`. With a `dt`, the
    user has said that the frames' times are wrong, so the order comes first.
    """
    where = table.parts[0].where
    if in_order is not None and (dt or _has_same_times(runs, table, in_order)):
        return Match(in_order)
    if in_order is not None and _counts_from_the_start(runs, table):
        raise _ambiguous(runs, table, can_trim=False, has_equal_counts=True)
    own = _comparable_times(runs, table, dt)
    if table.times is None or not own:
        if in_order is not None:
            return Match(in_order)
        total = sum(map(len, runs.parts))
        before = f" ({total:,} before --skip and --stride)" if len(frames) < total else ""
        raise InputError(
            f"{where} has {sum(map(len, table.parts)):,} rows, for {len(frames):,} frames{before}, "
            "and they have no times to match by. Give a row for each frame, in the input's order."
        )
    tries = {x: _by_time(frames, runs, own[x], table, table.times * x) for x in own}
    factor = max(tries, key=lambda x: np.count_nonzero(tries[x] >= 0))
    rows, theirs = tries[factor], table.times * factor
    if dt:
        return Match(rows)
    doubts = [DOUBTFUL_TIMES(where=where)] if _may_be_frame_numbers(runs, theirs) else []
    spans = _paired_spans(runs, table, factor)
    is_of_openmm = bool(files) and files[0].program == "OpenMM"
    offsets = [_reporter_offset(*pair) if is_of_openmm else 0.0 for pair in spans]
    for (ours, beside), offset in zip(spans, offsets, strict=True):
        # Times are trusted if every kept frame has a row, unless the clock may be OpenMM's.
        is_trusted = rows.min() >= 0 and not ours.starts_after_one_step
        if beside.is_shifted_from(ours) and not offset and not is_trusted:
            raise _ambiguous(runs, table, can_trim=True, has_equal_counts=in_order is not None)
    if any(offsets):
        by_row = np.repeat(offsets, table.lengths if len(offsets) > 1 else len(theirs))
        remark = f"OpenMM's reporters were added after {max(offsets):g} ps, by {Path(where).name}"
        return Match(_by_time(frames, runs, own[factor], table, theirs - by_row), remark)
    if is_of_openmm and any(_may_start_later(*pair) for pair in spans):
        doubts.append(TRAJECTORY_MAY_START_LATER(where=where))
    return Match(rows, doubts=doubts)


def both_times(runs: Runs, table: Runs) -> str:
    """Describe the table's times and those of the frames, for a message."""
    if runs.times is None or table.times is None:
        return f"it has {len(table.rows):,} rows, for {sum(runs.lengths):,} frames"
    theirs, own = describe_times(table.times), describe_times(runs.times)
    return f"its times run from {theirs}, and those of the frames from {own}"


def _ambiguous(runs: Runs, table: Runs, can_trim: bool, has_equal_counts: bool) -> InputError:
    """Make the error for clocks that may be offset, with the ways to settle it that apply."""
    cures = ["If it holds a variable that the input has too, add that to --cvs, which settles it."]
    if has_equal_counts:
        # The values of --balance meet frames that were read already, on which --dt has no effect.
        way = "remove its column of times" if runs.parts[0].stored_runs else "add `--dt PS`"
        cures.append(
            f"If its first row is of the first frame, as from plumed driver, {way} to match them "
            "in order. It is not if the run itself wrote that row at step 0."
        )
    if can_trim:
        cures.append("If both clocks are right, remove its rows outside the frames' times.")
    return InputError(
        f"The clock of {table.parts[0].where} may be offset from that of the frames: "
        f"{both_times(runs, table)}. {' '.join(cures)}"
    )


def _has_same_times(runs: Runs, table: Runs, rows: Indices) -> bool:
    """Tell whether each frame has the time of its row, even where times repeat or step back."""
    if runs.times is None or table.times is None:
        return False
    theirs = np.concatenate([part.clock for part in table.parts])
    last_digit = max(runs.parts[0].last_digit, table.parts[0].last_digit)
    slack = tolerance(runs.times, usual_step(theirs, last_digit) or 0.0, last_digit)
    return bool((abs(runs.times - theirs[rows]) <= slack).all())


def _comparable_times(runs: Runs, table: Runs, dt: float | None) -> dict[float, Array]:
    """Map each plausible factor on the table's times to the frames' times that it may match."""
    if runs.times is None or table.times is None or not np.ptp(table.times):
        return {}
    own, own_unit, their_unit = runs.times, runs.parts[0].clock_unit, table.parts[0].clock_unit
    if their_unit != "step" and (in_ps := runs.picoseconds(dt)) is not None:
        own, own_unit = in_ps, "ps"
    if {own_unit, their_unit} == {"ps", "time"}:
        return dict.fromkeys(_UNKNOWN_UNIT, own)
    return {1.0: own} if own_unit == their_unit != "frame" else {}


def _by_time(frames: Frames, runs: Runs, times: Array, table: Runs, their_times: Array) -> Indices:
    """Find each frame's row by its time: run by run, or at once if no two runs overlap in time."""
    own, theirs, rows = runs.by_run(times), table.by_run(their_times), table.by_run(table.rows)
    origin, where = frames.origin, table.parts[0].where
    are_paired = len(own) == len(runs.whole) == len(theirs)
    if origin and len(own) < len(origin.files) == len(table.parts) == len(theirs):
        # Some inputs have no frames left, so each run takes the table of its own file.
        files = [file[0] for file in runs.by_run(origin.file) if not np.ptp(file)]
        are_paired = len(set(files)) == len(own)
        if are_paired:
            theirs, rows = [theirs[file] for file in files], [rows[file] for file in files]
    if not are_paired:
        if _overlap(own) or _overlap(theirs):
            raise InputError(
                f"The input has {len(own)} runs and {where} has {len(theirs)}, so their times "
                "cannot be matched. Give one file with the rows of each run in turn or, for "
                "--balance and for energies, each input's own file."
            )
        order = np.argsort(their_times, kind="stable")
        own, theirs, rows = [times], [their_times[order]], [table.rows[order]]
    last_digit = max(runs.parts[0].last_digit, table.parts[0].last_digit)
    matched = []
    for wanted, known, numbers in zip(own, theirs, rows, strict=True):
        if not (np.diff(wanted).all() and np.diff(known).all()):
            raise InputError(
                f"The input and {where} cannot be matched: the times of one are so rounded that "
                "they repeat. If they have a row each for the same frames, add `--dt PS` to match "
                "them in order."
            )
        places = rows_at(wanted, known, last_digit)
        matched.append(np.where(places >= 0, numbers[places], -1))
    return np.concatenate(matched)


def _overlap(runs: list[Array]) -> bool:
    """Tell whether any two of these runs of times cover a common stretch."""
    spans = np.array(sorted((times[0], times[-1]) for times in runs))
    return bool((spans[1:, 0] <= spans[:-1, 1]).any())


def _may_be_frame_numbers(runs: Runs, their_times: Array) -> bool:
    """Tell whether the frames' times are 0, 1, 2, ... and cover only the start of the table.

    Converted trajectories often have frame numbers for times, and those may match by chance.
    """
    part = runs.parts[0]
    numbers = part.origin.index if part.origin else np.arange(len(part))
    if len(runs.parts) > 1 or part.clock is None or not np.array_equal(part.clock, numbers):
        return False
    return bool(their_times.max() >= 2 * (numbers.max() + 1) and len(their_times) >= 2 * len(part))


def _span(run: Run, factor: float = 1.0) -> Span:
    """Measure a run as it was before skip and stride, with its times multiplied by `factor`."""
    part, times = run[0].part, run[0].times
    start, step = float(times[0]), usual_step(times, part.last_digit) or 0.0
    if part.stored_runs and part.origin:  # Saved frames have lost those that were skipped.
        numbers = part.origin.index[run[0].index][:2]
        step = float(np.diff(times[:2]).sum() / max(1, np.diff(numbers).sum()))
        start -= numbers[0] * step
    return Span(start * factor, float(run[-1].times[-1]) * factor, step * factor)


def _paired_spans(runs: Runs, table: Runs, factor: float) -> list[tuple[Span, Span]]:
    """Pair each run of the frames with the table's, whose times are multiplied by `factor`.

    If they differ in their numbers of runs, all runs of each count as one.
    """
    own, theirs = runs.whole, table.whole
    if len(own) != len(theirs):
        own, theirs = ([sorted(chain(*x), key=lambda s: s.times[0])] for x in (own, theirs))
    return [(_span(a), _span(b, factor)) for a, b in zip(own, theirs, strict=True)]


def _reporter_offset(frames: Span, table: Span) -> float:
    """Give the time at which OpenMM's reporters were added, or zero if the spans do not show it.

    Its trajectories count time from that moment, and its StateDataReporter from the run's start.
    """
    is_as_fine = table.step < (1 + ROUNDING) * frames.step
    if not (frames.starts_after_one_step and is_as_fine and table.is_shifted_from(frames)):
        return 0.0
    return float(np.floor((table.start - table.step) / frames.step + ROUNDING) * frames.step)


def _may_start_later(frames: Span, table: Span) -> bool:
    """Tell whether an OpenMM trajectory may have been added later than the StateDataReporter."""
    return frames.starts_after_one_step and table.end > frames.end + _BUFFERED_FRAMES * frames.step


def _counts_from_the_start(runs: Runs, table: Runs) -> bool:
    """Tell whether a table's steps begin at zero, while the frames begin after some time.

    Its first row may then be the starting structure, which the trajectory does not hold.
    """
    part, beside = runs.parts[0], table.parts[0]
    if part.clock is None or beside.clock is None or part.clock_unit == "frame":
        return False
    own, theirs = _span(runs.whole[0]), _span(table.whole[0])
    return beside.clock_unit != "ps" and theirs.start == 0 < own.start and theirs.step > 1
