"""Parts into `Frames`: continued runs joined, frames thinned, and what was inferred summed up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.errors import InputError, Notice
from bkt_md.frames import Frames, Origin
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.runs.timeline import ROUNDING, Rows, restart_notice, usual_step
from bkt_md.loaders.variables.names import listing
from bkt_md.space import Axis, Space

_NOTICES_OF_A_KIND = 3


@dataclass(frozen=True, eq=False)
class _Stretch:
    """Rows of one part that belong to one run."""

    part: Part
    rows: range | Indices

    def of(self, array: Any) -> Any:
        rows = self.rows
        return array[slice(rows.start, rows.stop, rows.step) if isinstance(rows, range) else rows]

    def cut(self, rows: slice) -> "_Stretch":
        return _Stretch(self.part, self.rows[rows])


def assemble(parts: Sequence[Part], options: Options) -> Frames:
    for part in parts[1:]:
        _check_alike(parts[0], part)
    runs, warnings = min(map(_runs, _orders(parts)), key=lambda found: len(found[0]))
    thinned = [_thin(run, options) for run in runs]
    kept = [run for run in thinned if run]
    if not kept:
        longest = max(parts, key=lambda part: part.count)
        raise InputError(
            f"--skip {options.skip} leaves no frames: it counts frames from the start of each run, "
            f"and {longest.where} has {longest.count} in all. Skip fewer."
        )
    if len(kept) < len(runs):
        short = [run[0].part.where for run, left in zip(runs, thinned, strict=True) if not left]
        message = f"--skip {options.skip} leaves nothing of a run in {listing(short, 4)}."
        warnings.append(Notice("run-skipped", message))
    stretches = [stretch for run in kept for stretch in run]
    values = _joined(stretch.of(stretch.part.values) for stretch in stretches)
    weighted = parts[0].log_weights is not None
    time_step = options.dt or _time_step(parts, warnings)
    inferred = _inferred(parts, len(kept), len(values), options)
    return Frames(
        values=values,
        space=Space(tuple(_axis(parts, c, values) for c in range(values.shape[1]))),
        runs=tuple(sum(len(stretch.rows) for stretch in run) for run in kept),
        blocks=parts[0].blocks,
        log_weights=_joined(s.of(s.part.log_weights) for s in stretches) if weighted else None,
        time_step=time_step and time_step * options.stride,
        temperature=options.temperature or parts[0].temperature,
        origin=_origin(stretches),
        atoms=parts[0].atoms if all(part.atoms == parts[0].atoms for part in parts) else {},
        inferred=inferred,
        warnings=_condensed([*(w for part in parts for w in part.warnings), *warnings]),
    )


def _check_alike(first: Part, other: Part) -> None:
    names, others = ([axis.name for axis in part.axes] for part in (first, other))
    if names != others:
        raise InputError(
            f"{first.where} gives {listing(names, 6)}, but {other.where} gives "
            f"{listing(others, 6)}. Inputs are runs of one system: pick alike with --cvs."
        )
    for mine, theirs in zip(first.axes, other.axes, strict=True):
        if (mine.periodic or theirs.periodic) and mine != theirs:
            raise InputError(
                f"'{mine.name}' does not have the same period in {first.where} and {other.where}. "
                "Say what it is with --units deg, rad or none."
            )
    if (first.log_weights is None) != (other.log_weights is None):
        biased, plain = (other, first) if first.log_weights is None else (first, other)
        raise InputError(
            f"{biased.where} has weights and {plain.where} has none, so their frames cannot be "
            "pooled. Analyse them apart, or give --weights a file with a weight for every frame."
        )


def _orders(parts: Sequence[Part]) -> list[Sequence[Part]]:
    """As given, and by time: a glob may list a restart before the run that it continues."""
    starts = {float(part.clock[0]): part for part in parts if part.clock is not None}
    by_time = [starts[start] for start in sorted(starts)]
    return [parts, by_time] if len(by_time) == len(parts) and by_time != list(parts) else [parts]


def _runs(parts: Sequence[Part]) -> tuple[list[list[_Stretch]], list[Notice]]:
    runs: list[list[_Stretch]] = []
    warnings = []
    for part in parts:
        own = [_Stretch(part, _as_sequence(rows)) for rows in part.runs]
        if runs and (dropped := _overlap(runs[-1][-1], own[0])) is not None:
            if dropped:
                warnings.append(restart_notice(part.where, dropped, own[0].of(part.clock)[0]))
                runs[-1][-1] = runs[-1][-1].cut(slice(-dropped))
            runs[-1].append(own.pop(0))
        runs += [[stretch] for stretch in own]
    return runs, warnings


def _as_sequence(rows: Rows) -> range | Indices:
    return range(rows.start, rows.stop) if isinstance(rows, slice) else rows


def _overlap(earlier: _Stretch, later: _Stretch) -> int | None:
    """How many rows the later file replaces if it continues the earlier; None if it does not."""
    if earlier.part.clock is None or later.part.clock is None:
        return None
    before, start = earlier.of(earlier.part.clock), later.of(later.part.clock)[0]
    step = usual_step(before)
    if not step or not before[0] < start < before[-1] + 1.5 * step:
        return None
    kept = int(np.searchsorted(before, start - ROUNDING * step))
    if 2 * kept < len(before):  # So much is given up only for a run that takes up the same frame.
        shared = earlier.part.values[earlier.rows[kept]], later.part.values[later.rows[0]]
        if not kept or not np.allclose(*shared, atol=1e-3):
            return None
    return len(before) - kept


def _thin(run: list[_Stretch], options: Options) -> list[_Stretch]:
    if not run[0].part.thinned:
        start, whole, run = options.skip, run, []
        for stretch in whole:
            run.append(stretch.cut(slice(start, None, options.stride)))
            start -= len(stretch.rows)
            start = start if start >= 0 else start % options.stride
    return [stretch for stretch in run if len(stretch.rows)]


def _joined(pieces: Iterable[Any]) -> Any:
    arrays = list(pieces)
    whole = len(arrays) == 1 and arrays[0].flags.c_contiguous
    return arrays[0] if whole else np.concatenate(arrays)


def _axis(parts: Sequence[Part], column: int, values: Array) -> Axis:
    """The parts' axis, with walls around the values where a table left it without."""
    axis = parts[0].axes[column]
    settled = all(part.axes[column] == axis and part.has_walls for part in parts)
    return axis if axis.periodic or settled else Axis.around(axis.name, values[:, column])


def _time_step(parts: Sequence[Part], warnings: list[Notice]) -> float | None:
    steps = [part.time_step for part in parts if part.time_step]
    if steps and max(steps) > 1.01 * min(steps):
        message = (
            f"The inputs have from {min(steps):g} to {max(steps):g} ps between frames. Every frame "
            "counts alike, so the runs that were saved more often weigh more."
        )
        warnings.append(Notice("uneven-time-steps", message))
        return None
    return steps[0] if steps else None


def _origin(stretches: Sequence[_Stretch]) -> Origin | None:
    numbers: dict[str, int] = {}
    files, indices = [], []
    renumbered: dict[Part, Indices] = {}
    for stretch in stretches:
        if (origin := stretch.part.origin) is None:
            return None
        if stretch.part not in renumbered:
            own = [numbers.setdefault(name, len(numbers)) for name in origin.files]
            renumbered[stretch.part] = np.array(own, dtype=np.int32)
        files.append(renumbered[stretch.part][stretch.of(origin.file)])
        indices.append(stretch.of(origin.index))
    return Origin(tuple(numbers), _joined(files), _joined(indices))


def _inferred(parts: Sequence[Part], runs: int, count: int, options: Options) -> dict[str, str]:
    said: dict[str, dict[str, None]] = {"columns": {}, "units": {}, "runs": {}}
    said["runs"][f"{runs} {'run' if runs == 1 else 'runs'}, {count} frames"] = None
    for part in parts:
        for topic, text in part.inferred.items():
            said.setdefault(topic, {})[text] = None
    if options.skip or options.stride > 1:
        said["runs"][f"after skip {options.skip} and stride {options.stride}"] = None
    if parts[0].log_weights is None:
        said["weights"] = {"none, all frames count alike": None}
    return {topic: "; ".join(list(texts)[:4]) for topic, texts in said.items() if texts}


def _condensed(warnings: Sequence[Notice]) -> tuple[Notice, ...]:
    """The first few of each kind, so that a thousand files do not give a thousand warnings."""
    kinds: dict[str, list[Notice]] = {}
    for warning in dict.fromkeys(warnings):
        kinds.setdefault(warning.code, []).append(warning)
    shown = []
    for alike in kinds.values():
        shown += alike[:_NOTICES_OF_A_KIND]
        if (more := len(alike) - _NOTICES_OF_A_KIND) > 0:
            shown[-1] = replace(shown[-1], message=f"{shown[-1].message} ({more} more like this.)")
    return tuple(shown)
