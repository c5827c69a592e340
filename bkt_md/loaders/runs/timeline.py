"""Runs, told from the time column: restarts, fresh starts and merged walkers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.errors import InputError, Notice

Rows = slice | Indices
ROUNDING = 0.01  # Times that differ by less than this share of a step are the same.
_SAMPLE = 10_000


@dataclass(frozen=True)
class Runs:
    """The rows of each run, and what to tell the user about them."""

    rows: tuple[Rows, ...]
    remark: str = ""
    warnings: tuple[Notice, ...] = ()


def usual_step(time: Array) -> float | None:
    """The time between frames, without the drift that rounding adds; None if time stands still."""
    steps = np.diff(time[:_SAMPLE].astype(float))
    steps = steps[steps > 0]
    if len(steps) == 0 or 2 * len(steps) < min(len(time), _SAMPLE) - 1:
        return None
    middle = np.sort(steps)[(len(steps) - 1) // 2]
    return float(f"{steps[abs(steps - middle) <= middle / 2].mean():.5g}")


def restarts_from_zero(time: Array) -> tuple[slice, ...]:
    """Runs that begin wherever time falls back to its start. No frame is dropped."""
    starts = np.flatnonzero((time[1:] < time[:-1]) & (time[1:] <= time[0])) + 1
    return tuple(slice(*ends) for ends in pairwise([0, *starts.tolist(), len(time)]))


def split_runs(time: Array | None, walker: Array | None, count: int, where: str) -> Runs:
    """The runs in `count` rows, with the rows that a restart replaced left out."""
    if walker is not None and (walker != walker[0]).any():
        walkers, remark = _grouped(walker), "told by the column of runs"
    elif time is not None and _is_interleaved(time):
        order = np.argsort(time, kind="stable")
        turn = np.empty(count, dtype=int)
        turn[order] = np.arange(count) - np.searchsorted(time[order], time[order])
        walkers, remark = _grouped(turn), "walkers that take turns, since each time repeats"
    else:
        return _follow(time, count, where)
    each = [_follow(None if time is None else time[rows], len(rows), where) for rows in walkers]
    return Runs(
        tuple(rows[run] for rows, runs in zip(walkers, each, strict=True) for run in runs.rows),
        remark,
        tuple(warning for runs in each for warning in runs.warnings),
    )


def restart_notice(where: str, dropped: int, time: float) -> Notice:
    return Notice(
        "restart",
        f"{where}: time steps back to {time:g}, as after a restart, so later rows replace "
        f"{dropped} earlier {'row' if dropped == 1 else 'rows'}. If these are separate runs, "
        "let each start at the same time.",
    )


def _grouped(keys: Array | Indices) -> list[Indices]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _is_interleaved(time: Array) -> bool:
    steps = np.diff(time[:_SAMPLE])
    repeats = np.count_nonzero(steps == 0)
    return bool(repeats >= max(2, len(steps) / 4) and steps[0] == 0 and time[0] != time.max())


def _follow(time: Array | None, count: int, where: str) -> Runs:
    if time is None or time[0] == time[-1] == time.max() == time.min():
        return Runs((slice(0, count),))
    slack = ROUNDING * (usual_step(time) or 0)
    breaks = np.flatnonzero(np.diff(time) <= slack) + 1
    if len(breaks) > max(3, count / 4):
        return _disordered(time, breaks, where)
    runs: list[list[slice]] = []
    dropped, first = 0, 0.0
    for start, stop in pairwise([0, *breaks.tolist(), count]):
        if not runs or _starts_over(time, runs[-1], start, slack):
            runs.append([slice(start, stop)])
            continue
        first = first if dropped else float(time[start])
        dropped += _rewind(time, runs[-1], time[start] - slack)
        runs[-1].append(slice(start, stop))
    return Runs(
        tuple(run[0] if len(run) == 1 else np.r_[tuple(run)] for run in runs),
        "a new run wherever time starts over" if len(runs) > 1 else "",
        (restart_notice(where, dropped, first),) if dropped else (),
    )


def _starts_over(time: Array, run: list[slice], row: int, slack: float) -> bool:
    written_twice = abs(time[row] - time[row - 1]) <= slack
    return bool(time[row] <= time[run[0].start] + slack and not written_twice)


def _rewind(time: Array, run: list[slice], moment: float) -> int:
    """Take the rows from `moment` on out of the run, and count them."""
    dropped = 0
    while run:
        last = run.pop()
        stop = last.start + int(np.searchsorted(time[last], moment))
        dropped += last.stop - stop
        if stop > last.start:
            run.append(slice(last.start, stop))
            break
    return dropped


def _disordered(time: Array, breaks: Indices, where: str) -> Runs:
    if len(np.unique(time)) == len(time):
        message = f"{where}: the rows are not in the order of time, and were sorted."
        return Runs((np.argsort(time),), warnings=(Notice("rows-sorted", message),))
    if (time[breaks] == time[0]).all():
        return Runs(restarts_from_zero(time), "a new run wherever time starts over")
    if (time[breaks] == time[breaks - 1]).all():  # Printed with too few digits.
        return Runs((slice(0, len(time)),))
    raise InputError(
        f"{where}: time steps back or repeats {len(breaks)} times in {len(time)} rows, so the "
        "runs cannot be told apart. Put each run in its own file, or add a column called 'run'."
    )
