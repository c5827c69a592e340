"""Joining the inputs into runs: copies count once, continuations join, then skip and stride."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from os.path import commonprefix
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.clocks import rows_at, tolerance, usual_step
from bkt_md.loaders.runs.part import Part, Segment
from bkt_md.loaders.runs.timeline import (
    SAME_FRAME,
    Run,
    relative_distance,
    rewind,
    split_runs,
    spread_over,
)
from bkt_md.loaders.variables.names import listing
from bkt_md.notices import Notice
from bkt_md.notices.runs import DUPLICATE_RUN, RESTART, RUN_SKIPPED
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.space import Space, require_one_reference

_COMPARISONS = 1000  # of runs with earlier ones, about. It keeps a campaign's cost linear.
_COMPARED_ROWS = 12  # Independent runs differ in every row, so few are enough.
_FEWEST_SHARED = 5  # Runs that start from one structure agree in fewer rows than this.
_TRIED_CONTINUATIONS = 4


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of the input, as the rows of its parts that each run is made of.

    Attributes
    ----------
    segments
        For each run, the stretches of rows that it consists of.
    whole
        The same before skip and stride, also for a run that they leave nothing of.
    remarks
        How the runs were told apart, in words.
    """

    parts: Sequence[Part]
    segments: Sequence[Run]
    whole: Sequence[Run]
    remarks: tuple[str, ...]
    warnings: tuple[Notice, ...]

    @property
    def lengths(self) -> tuple[int, ...]:
        """The number of frames of each run."""
        return tuple(sum(map(len, run)) for run in self.segments)

    @property
    def part_sizes(self) -> Indices:
        """The number of rows of each part."""
        return np.array([len(part) for part in self.parts])

    @property
    def part_numbers(self) -> Indices:
        """The place in `parts` of each frame's part."""
        return np.searchsorted(self.part_sizes.cumsum(), self.rows, side="right")

    @cached_property
    def times(self) -> Array | None:
        """Each frame's time or step, if all parts have them, in one unit."""
        clocks = {part.clock is not None and part.clock_unit for part in self.parts}
        return self.gather(lambda part: part.clock) if len(clocks) == 1 and all(clocks) else None

    @property
    def rows(self) -> Indices:
        """Each frame's row, counted as if all parts were one table."""
        numbers = np.split(np.arange(self.part_sizes.sum()), self.part_sizes.cumsum()[:-1])
        return np.asarray(self.gather(dict(zip(self.parts, numbers, strict=True)).get))

    @cached_property
    def extras(self) -> dict[str, Array]:
        """The `Part.extras` that all parts have, with one value for each frame."""
        return self.extras_at(self.rows) if self.parts[0].extras else {}

    def extras_at(self, rows: Indices) -> dict[str, Array]:
        """Collect the `Part.extras` that all parts have, at `rows` that count through all parts."""
        parts = self.parts
        names = [name for name in parts[0].extras if all(name in part.extras for part in parts)]
        return {name: np.concatenate([part.extras[name] for part in parts])[rows] for name in names}

    def picoseconds(self, dt: float | None) -> Array | None:
        """Give each frame's time in ps, if it is known. `dt` rescales a clock that is wrong."""
        part, times = self.parts[0], self.times
        if times is None or part.clock is None or part.clock_unit == "frame":
            return None
        if dt and (step := usual_step(part.clock, part.last_digit)):
            return times * (dt / step)
        return times if part.clock_unit == "ps" else None

    def take(self, kept: Mask) -> "Runs":
        """Keep only the frames for which `kept`, of shape (frames,), is True."""
        runs = []
        for run, own in zip(self.segments, self.by_run(kept), strict=True):
            masks = np.split(own, np.cumsum([len(segment) for segment in run]))
            runs.append([s[np.flatnonzero(m)] for s, m in zip(run, masks, strict=False) if m.any()])
        return replace(self, segments=[run for run in runs if run])

    def gather(self, column: Callable[[Part], Any]) -> Any:
        """Pick the frames' entries from `column(part)`, which has one for each row of a part."""
        pieces = [column(s.part)[s.index] for run in self.segments for s in run]
        is_whole = len(pieces) == 1 and pieces[0].flags.c_contiguous
        return pieces[0] if is_whole else np.concatenate(pieces)

    def by_run(self, values: Any) -> list[Any]:
        """Split an array that has an entry for each frame into one array for each run."""
        return np.split(values, np.cumsum(self.lengths[:-1], dtype=int))


def join_runs(parts: Sequence[Part], options: Options, apart: bool = False) -> Runs:
    """Split the `parts` into runs by their times, and apply the skip and stride of the `options`.

    A run that repeats another is dropped, and one that continues another is appended to it.

    Parameters
    ----------
    parts
        One for each input, all with the same variables.
    options
        Its `skip` and `stride` count frames within each run.
    apart
        Neither drop nor append runs, as is right for umbrella windows.
    """
    for part in parts[1:]:
        _check_alike(parts[0], part)
    timelines = [split_runs(part) for part in parts]
    warnings = [warning for timeline in timelines for warning in timeline.warnings]
    runs = [run for timeline in timelines for run in timeline.runs]
    if not apart and len(runs) > 1:
        spans = [_Span(number, run) for number, run in enumerate(runs)]
        spans = _continued(_without_copies(spans, warnings), warnings)
        runs = [span.run for span in sorted(spans, key=lambda span: span.place)]
    thinned = [_thinned(run, options) for run in runs]
    if not any(thinned):
        longest = max(runs, key=lambda run: sum(map(len, run)))
        raise InputError(
            f"`--skip {options.skip}` leaves no frames: it counts frames from the start of each "
            f"run, and that of {longest[0].part.where} has {sum(map(len, longest))}. Skip fewer."
        )
    if not all(thinned):
        short = [run[0].part.where for run, left in zip(runs, thinned, strict=True) if not left]
        warnings.append(RUN_SKIPPED(skip=options.skip, files=listing(short, 4)))
    return Runs(
        parts=parts,
        segments=[run for run in thinned if run],
        whole=runs,
        remarks=tuple(remark for timeline in timelines for remark in timeline.remarks),
        warnings=tuple(warnings),
    )


def _check_alike(first: Part, other: Part) -> None:
    """Refuse two inputs whose variables differ in their names or their periods."""
    names, others = ([axis.name for axis in part.axes] for part in (first, other))
    if names != others:
        raise InputError(
            f"{first.where} gives {listing(names, 6)}, but {other.where} gives "
            f"{listing(others, 6)}. Inputs are runs of one system: pick alike with --cvs."
        )
    require_one_reference(first.axes, other.axes, f"{first.where} and {other.where}")
    for mine, theirs in zip(first.axes, other.axes, strict=True):
        if mine.unit and theirs.unit and mine.unit != theirs.unit:
            raise InputError(
                f"'{mine.name}' is in {mine.unit} in {first.where}, but in {theirs.unit} in "
                f"{other.where}. Convert one of them."
            )
        is_alike = mine.periodic == theirs.periodic and mine.width == theirs.width
        if (mine.periodic or theirs.periodic) and not is_alike:
            raise InputError(
                f"'{mine.name}' does not have the same period in {first.where} and {other.where}. "
                "Say what it is with --units: deg, rad or none."
            )


@dataclass(frozen=True, eq=False)
class _Span:
    """A run that is being compared with others. `place` is its position in the input.

    Without a clock, its times are its row numbers.
    """

    place: int
    run: Run
    probed: dict[bytes, Segment] = field(default_factory=dict)

    @property
    def part(self) -> Part:
        return self.run[-1].part

    @cached_property
    def unit(self) -> str:
        """The unit of its clock, or an empty string if it has none."""
        return "" if self.part.clock is None else self.part.clock_unit

    @cached_property
    def times(self) -> Array:
        if not self.unit:
            return np.arange(sum(map(len, self.run)), dtype=float)
        return np.concatenate([segment.times for segment in self.run])

    def at(self, rows: Indices) -> Segment:
        """Read the variables at the ascending `rows`. They are cached, as decoding is slow."""
        if (key := rows.tobytes()) in self.probed:
            return self.probed[key]
        ends = np.cumsum([len(segment) for segment in self.run])
        owners = np.searchsorted(ends, rows, side="right")
        values = [
            self.run[i][rows[owners == i] - ends[i] + len(self.run[i])].values
            for i in np.unique(owners)
        ]
        part = replace(self.part, values=np.concatenate(values))
        return self.probed.setdefault(key, Segment(part, range(len(rows))))

    def agrees(self, rows: Indices, other: "_Span", other_rows: Indices) -> bool:
        """Tell whether these `rows` hold the same frames as the `other_rows` of another run."""
        own, beside = self.at(rows), self.at(np.maximum(rows - 1, 0))
        return relative_distance((own, other.at(other_rows)), (own, beside)) <= SAME_FRAME


def _without_copies(spans: list[_Span], warnings: list[Notice]) -> list[_Span]:
    """Drop each run whose frames another run holds too, and add a warning for it.

    Arrays without times are left alone: repeating those is the caller's own choice.
    """
    known = [span for span in spans if span.unit or span.part.origin]
    if len(known) ** 2 > 2 * _COMPARISONS:  # Then only neighbours meet, so let copies be such.
        known.sort(key=lambda span: span.at(np.arange(min(3, len(span.times)))).values.tobytes())
    reach, copies = max(1, _COMPARISONS // max(1, len(known))), set()
    for number, span in enumerate(known):
        for other in known[max(0, number - reach) : number]:
            copy, whole = sorted((span, other), key=lambda s: (len(s.times), -s.place))
            if copy not in copies and whole not in copies and _is_copy(copy, whole):
                copies.add(copy)
                files = {"copy": copy.part.where, "whole": whole.part.where}
                warnings.append(DUPLICATE_RUN(count=len(copy.times), **files))
    return [span for span in spans if span not in copies]


def _is_copy(copy: _Span, whole: _Span) -> bool:
    """Tell from a sample of its rows whether the run `copy` only repeats frames of `whole`."""
    # A file that stores its runs as such, or as arrays, has the last word on them.
    files = [span.part.origin and span.part.origin.files for span in (copy, whole)]
    is_stored = copy.part is whole.part and copy.part.stored_runs
    if is_stored or (not copy.unit and files[0] == files[1] and not copy.part.stored_runs):
        return False
    if len(copy.times) < _FEWEST_SHARED:
        return False
    rows = same = spread_over(np.arange(len(copy.times)), _COMPARED_ROWS)
    if copy.unit == whole.unit and not np.array_equal(copy.times[rows], whole.times[rows]):
        last_digit = max(copy.part.last_digit, whole.part.last_digit)
        same = rows_at(copy.times, whole.times, last_digit)[rows]
    if same.min() < 0:
        return False
    if not (whole.agrees(same[-1:], copy, rows[-1:]) and whole.agrees(same, copy, rows)):
        return False
    gaps = Space(copy.part.axes).displacement(whole.at(same).values, copy.at(rows).values)
    return not ((gaps > 0).all() or (gaps < 0).all())  # Rounding goes both ways.


def _continued(spans: list[_Span], warnings: list[Notice]) -> list[_Span]:
    """Append each run to the run of another file that it continues, in whatever order they come."""
    timed = sorted((span for span in spans if span.unit), key=lambda span: span.times[0])
    joined: list[_Span] = []
    starts, ends = np.empty((2, len(timed)))
    for span in timed:
        start, count = span.times[0], len(joined)
        reaching = np.flatnonzero((starts[:count] < start) & (start < ends[:count])).tolist()
        likely = sorted(reaching, key=lambda i: -_likeness(joined[i].part.where, span.part.where))
        verdicts = {i: _takes_up(span, joined[i]) for i in likely[:_TRIED_CONTINUATIONS]}
        chosen = max(verdicts, key=verdicts.__getitem__, default=count)
        if verdicts.get(chosen):
            run = list(joined[chosen].run)
            if dropped := rewind(run, _restart_time(span, joined[chosen])):
                warnings.append(RESTART(where=span.part.where, dropped=dropped, time=start))
            joined[chosen] = _Span(min(span.place, joined[chosen].place), run + span.run)
        else:
            chosen, starts[count] = count, start
            joined.append(span)
        # The next file may begin with the last frame, or with the one after it.
        ends[chosen] = span.times[-1] + 1.5 * _step(joined[chosen])
    return joined + [span for span in spans if not span.unit]


def _takes_up(later: _Span, earlier: _Span) -> int:
    """Rate the evidence that the run `later` continues the run `earlier`.

    It is 2 if `later` starts with a frame of `earlier`, 1 if only its times fit, and else 0.
    """
    is_superseded = later.place < earlier.place and later.times[-1] < earlier.times[-1]
    if later.part is earlier.part or later.unit != earlier.unit or is_superseded:
        return 0
    kept = int(np.searchsorted(earlier.times, _restart_time(later, earlier)))
    if 0 < kept < len(earlier.times) and earlier.agrees(np.array([kept]), later, np.array([0])):
        return 2
    return int(2 * kept >= len(earlier.times))  # More is given up only for a shared frame.


def _restart_time(later: _Span, earlier: _Span) -> float:
    """Give the time from which `later` replaces the rows of `earlier`, allowing for rounding."""
    start = later.times[:1]
    return float((start - tolerance(start, _step(earlier), earlier.part.last_digit))[0])


def _step(span: _Span) -> float:
    """Give the time between the frames of a run, or zero if that is not known."""
    return usual_step(span.times, span.part.last_digit) or 0.0


def _likeness(name: str, other: str) -> int:
    """Count the characters that two file names share at their start and at their end.

    The files of one replica share the most.
    """
    return sum(len(commonprefix([name[::way], other[::way]])) for way in (1, -1))  # noqa: RUF071


def _thinned(run: Run, options: Options) -> Run:
    """Apply `--skip` and `--stride` to a run, counting on from one segment to the next."""
    start, kept = options.skip, []
    for segment in run:
        kept.append(segment[start :: options.stride])
        start -= len(segment)
        start = start if start >= 0 else start % options.stride
    return [segment for segment in kept if len(segment)]
