"""The runs within one file, told from its times: restarts, fresh starts, repeats and walkers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.runs.clocks import may_be_rounded
from bkt_md.loaders.runs.part import Part, Segment
from bkt_md.notices import Notice
from bkt_md.notices.runs import REPEATED_TIMES, RESTART, ROWS_SORTED
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.space import Space

Run = list[Segment]

SAME_FRAME = 0.1  # Rows this much closer than successive frames are one frame, written twice.
PROBED_ROWS = 200  # Values are compared in so many rows only, as a trajectory must be decoded.
_SAME_TIME = 1e-3  # of a step, within one file
_FEW = 3  # So many steps back, or repeats, are restarts and show no pattern.


@dataclass
class Timeline:
    """The runs found in one file, with remarks and warnings on how they were told apart."""

    runs: list[Run] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def split_runs(part: Part) -> Timeline:
    """Split one file into its runs, leaving out the rows that a restart has replaced."""
    whole = Segment(part, range(len(part)))
    if part.stored_runs:
        ends = pairwise(accumulate(part.stored_runs, initial=0))
        return Timeline([[whole[start:stop]] for start, stop in ends])
    found, labelled = Timeline(), [whole]
    if part.run_labels is not None and np.ptp(part.run_labels):
        labelled = [whole[rows] for rows in _grouped(part.run_labels)]
        found.remarks.append("told by the column of runs")
    for segment in labelled:
        _follow(segment, found)
    return found


def rewind(run: Run, time: float) -> int:
    """Remove the rows from `time` on from the run, in place, and return how many there were."""
    dropped = 0
    while run:
        last = run.pop()
        kept = int(np.searchsorted(last.times, time))
        dropped += len(last) - kept
        if kept:
            run.append(last[:kept])
            break
    return dropped


def relative_distance(pair: Sequence[Segment], usual: Sequence[Segment]) -> float:
    """Measure how far apart two segments' values lie, relative to a `usual` pair of segments.

    The ratio is averaged over the variables that move at all, and is infinite if none does.
    """
    space = Space(pair[0].part.axes)
    own, scale = (
        abs(space.displacement(a.values, b.values)).mean(axis=0) for a, b in (pair, usual)
    )
    return float(np.mean(own[scale > 0] / scale[scale > 0])) if scale.any() else np.inf


def spread_over(rows: Indices, most: int = PROBED_ROWS) -> Indices:
    """Pick at most `most` of the `rows`, evenly spaced."""
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows)), dtype=int)]


def _grouped(keys: Array | Indices) -> list[Indices]:
    """Group the row numbers by their key, in ascending order of the keys."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _follow(segment: Segment, found: Timeline) -> None:
    """Split a segment into runs wherever its times repeat or step back, and add them to `found`."""
    if segment.part.clock is None or not np.ptp(segment.times):
        found.runs.append([segment])
        return
    steps = np.diff(segment.times)
    slack = _SAME_TIME * float(np.median(abs(spread_over(steps[steps != 0]))))
    repeats = abs(steps) <= slack
    for walker in _without_repeats(segment, repeats, found) if repeats.any() else [segment]:
        _split_at_steps_back(walker, slack, found)


def _without_repeats(segment: Segment, repeats: Mask, found: Timeline) -> list[Segment]:
    """Resolve rows that share a time, and return one segment for each walker.

    They may be walkers that take turns, frames whose times were rounded, or one frame written
    twice. How much their values differ tells which.
    """
    part, times = segment.part, segment.times
    starts = np.flatnonzero(np.r_[True, ~repeats])
    sizes = np.diff(starts, append=len(times))
    rows = spread_over(np.flatnonzero(repeats)) + 1
    size = sizes[np.searchsorted(starts, rows, side="right") - 1]
    later = np.where(rows + size < len(times), rows + size, np.maximum(rows - size, 0))
    # Above 1, a row is more like the row in its place at the next time than like its neighbour.
    ratio = relative_distance((segment[rows], segment[rows - 1]), (segment[rows], segment[later]))
    ends = starts[sizes > 1] + sizes[sizes > 1]
    rises = times[ends[ends < len(times)]] - times[ends[ends < len(times)] - 1]
    step = float(np.median(abs(rises))) if len(rises) else np.inf
    rounded = may_be_rounded(part, times, step)
    # Frames with one rounded time can be very close, so there only equal rows are one frame.
    written_twice = ratio < (1e-4 if rounded else SAME_FRAME)
    walkers = int(max(sizes[0], np.median(sizes)))
    in_turns = walkers > 1 and np.count_nonzero(repeats) >= max(2, len(times) / 5)
    # Walkers all write the first time and seldom grow in number, unlike frames of one rounded time.
    is_regular = sizes[0] >= np.median(sizes) and np.count_nonzero(np.diff(sizes) > 0) <= _FEW
    shown = is_regular and 1 + 2 / np.sqrt(len(rows)) < ratio < np.inf  # by two standard errors
    if in_turns and not written_twice and (shown or not rounded):
        turns = (np.arange(len(times)) - np.repeat(starts, sizes)) % walkers
        found.remarks.append("walkers that take turns, since each time repeats")
        found.warnings.append(REPEATED_TIMES(where=part.where, walkers=walkers))
        return [segment[own] for own in _grouped(turns)]
    if rounded and not written_twice and np.count_nonzero(repeats) > _FEW:
        found.remarks.append("times repeat only because they are rounded")
        return [segment]
    first = float(times[np.argmax(repeats)])
    if not written_twice or repeats[1:].any():  # AMBER writes step 0 twice in every run.
        dropped = len(times) - len(starts)
        found.warnings.append(RESTART(where=part.where, dropped=dropped, time=first))
    return [segment[starts + sizes - 1]]


def _split_at_steps_back(segment: Segment, slack: float, found: Timeline) -> None:
    """Handle each step back in time, and add the resulting runs to `found`.

    A step back to the run's start begins a new run. One into the run is a restart, whose rows
    replace the earlier ones. Rows that are merely shuffled are sorted.
    """
    times, where = segment.times, segment.part.where
    breaks = np.flatnonzero(np.diff(times) < -slack) + 1
    has_repeats = len(breaks) > 0 and len(np.unique(times)) < len(times)
    is_shuffled = len(breaks) > max(_FEW, len(times) / 4) and not (times[breaks] == times[0]).all()
    # A restart would repeat some frame numbers. If none repeats, they are merely out of order.
    if is_shuffled or (len(breaks) and segment.part.clock_unit == "frame" and not has_repeats):
        if has_repeats:
            raise InputError(
                f"{where}: time steps back {len(breaks)} times in {len(times)} rows, so the runs "
                "cannot be told apart. Put each run in its own file, or add a column called 'run'."
            )
        found.warnings.append(ROWS_SORTED(where=where))
        found.runs.append([segment[np.argsort(times)]])
        return
    runs: list[Run] = []
    restarts = []
    for start, stop in pairwise([0, *breaks.tolist(), len(times)]):
        if not runs or times[start] <= runs[-1][0][:1].times[0] + slack:
            runs.append([])
        else:
            restarts.append((rewind(runs[-1], times[start] - slack), float(times[start])))
        runs[-1].append(segment[start:stop])
    found.runs += runs
    if len(runs) > 1:
        found.remarks.append("a new run wherever time starts over")
    if restarts:
        dropped = sum(count for count, _ in restarts)
        found.warnings.append(RESTART(where=where, dropped=dropped, time=restarts[0][1]))
