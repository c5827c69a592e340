"""Putting the frames' times on the clock of the hills, which PLUMED may start anew."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.runs.clocks import Span, describe_times, rows_at, usual_step
from bkt_md.loaders.runs.joining import Runs
from bkt_md.loaders.runs.shared_variables import Stretch, find_shared_variable
from bkt_md.loaders.weightings.metadynamics.hills import Hills
from bkt_md.numerics.arrays import Array
from bkt_md.space import Space


@dataclass(frozen=True, eq=False)
class TimedRun:
    """The times of one run's frames, and every column that may be a biased variable, by name."""

    where: str
    times: Array
    columns: Mapping[str, Array]


def timed_runs(runs: Runs, columns: Mapping[str, Array], dt: float | None) -> list[TimedRun]:
    """Split the frames' times and `columns` by run, and refuse frames that have no times."""
    first = runs.parts[0]
    # A COLVAR's times are those of its HILLS, even where both are wrong.
    is_plumed = first.has_columns and first.clock_unit in ("ps", "time")
    times = runs.times if is_plumed else runs.picoseconds(dt)
    if times is None or (len(times) > 1 and not np.ptp(times)):
        raise InputError(
            f"{first.where} has no times by which to match it to the hills. Add `--weights COLVAR` "
            "with the run's table that has a row for each frame."
        )
    by_run = zip(runs.segments, *map(runs.by_run, [times, *columns.values()]), strict=True)
    return [
        TimedRun(run[0].part.where, own, dict(zip(columns, lines, strict=True)))
        for run, own, *lines in by_run
    ]


def on_the_clock_of(hills: Hills, run: TimedRun, space: Space) -> TimedRun:
    """Shift the times of a trajectory's `run`, whose variables span `space`, to those of `hills`.

    A hill lies where the run was at its time, so a biased variable among the frames' own shows the
    offset. Without one the times stay as they are, unless that is in doubt.
    """
    where, times = run.where, run.times
    step, pace = usual_step(times), usual_step(hills.times)
    if not step or not pace:
        return run
    numbers = np.rint((times - times[0]) / step).astype(int)
    by_time, all_rows = rows_at(times, hills.times), np.arange(len(hills))
    values = np.column_stack([run.columns[name] for name in space.names])
    stretch = Stretch(values, numbers, [by_time], [all_rows], [step / pace])
    centres = dict(zip(hills.names, hills.centres.T, strict=True))
    if shared := find_shared_variable(space, stretch, centres):
        rows = shared.best_rows(stretch)
        if shared.contradicts(stretch, rows, shared.usual_step(stretch)):
            raise InputError(
                f"Only some frames of {where} lie where the hills of {hills.where} do, as when "
                "PLUMED's clock starts anew in each job. Add `--weights COLVAR`, the run's table."
            )
        offset = 0.0 if rows is by_time else np.median((hills.times[rows] - times)[rows >= 0])
        return replace(run, times=times + offset)
    own, theirs = Span(times[0], times[-1], step), Span(hills.times[0], hills.times[-1], pace)
    if theirs.is_shifted_from(own) and abs(theirs.end - own.end) > max(step, pace):
        raise InputError(
            f"The times of {where} run from {describe_times(times)}, and those of {hills.where} "
            f"from {describe_times(hills.times)}, so their clocks may be offset. Add a biased "
            f"variable ({', '.join(hills.names)}) to --cvs, which settles it."
        )
    return run
