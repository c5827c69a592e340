"""Weights that do not come from the input's own columns, and the last word on all weights."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path
from typing import Any, Self

import numpy as np

from bkt_md.arrays import Array
from bkt_md.errors import InputError, Notice
from bkt_md.frames import Frames
from bkt_md.loaders.files import TEXT, kind_of
from bkt_md.loaders.options import ELSEWHERE, Options
from bkt_md.loaders.runs.assembly import assemble
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.runs.timeline import split_runs
from bkt_md.loaders.tables.numpy_arrays import array_table, read_npy
from bkt_md.loaders.tables.opening import open_table
from bkt_md.loaders.tables.table import Table
from bkt_md.loaders.variables.names import split_kind
from bkt_md.reweighting.bias_columns import Weighting, Weights, logarithms_of, plan_weights
from bkt_md.reweighting.headings import holds_logarithms, is_about_weights, is_weight

FEW_FRAMES, SMALL_SHARE = 100, 0.01


@dataclass(frozen=True, eq=False)
class Weighing:
    """What `--weights` asks for. `after_restarts` is a file's weights without the replaced rows."""

    word: str = ""
    file: Path | None = None
    given: Weights | None = None
    after_restarts: Array | None = None
    koopman_lag: int | None = None  # Zero leaves the choice to us.

    @classmethod
    def spelled(cls, weights: Any) -> Self:
        if weights is None:
            return cls()
        if not isinstance(weights, str | os.PathLike):
            return cls(given=_from_array(weights))
        word = str(weights).strip()
        if word.lower().partition(":")[0] == "koopman":
            lag = word.partition(":")[2]
            if lag and not (re.fullmatch(r"[0-9]{1,9}", lag) and int(lag)):
                raise InputError(f"--weights {word}: the lag must be a whole number of frames.")
            return cls(koopman_lag=int(lag or 0))
        if word.lower() == "none":
            return cls("none")
        name = os.path.expanduser(word.removeprefix("log:"))  # noqa: PTH111
        return cls(word, Path(name) if os.path.isfile(name) else None)  # noqa: PTH113

    @property
    def for_readers(self) -> str:
        """The value of `Options.weights`. Koopman weights leave it empty: a bias is refused."""
        return ELSEWHERE if self.file or self.given else self.word

    def read(self, options: Options) -> Self:
        """With the file's weights in hand, so that a bad file shows before the long work."""
        if self.file is None:
            return self
        table = _open(self.file)
        weighting = _weighting(table, self.word, self.file, options)
        clock = [] if table.clock is None else [table.clock]
        cells = table.read(sorted({*weighting.columns, *clock}))
        weights = weighting.apply(cells)
        assert weights.logarithms is not None
        time = table.numbers(cells, clock[0]) if clock else None
        runs = split_runs(time, None, len(cells), table.where)
        return replace(
            self,
            given=replace(
                weights,
                formula=f"{weights.formula}, from {self.file.name}",
                warnings=weights.warnings + cells.warnings,
            ),
            after_restarts=np.concatenate([weights.logarithms[rows] for rows in runs.rows]),
        )

    def weighted(self, parts: Sequence[Part], options: Options) -> Frames:
        """The frames of these parts, with their weights."""
        if self.given:
            return _judged(self._with_given(self.given, parts, options), options)
        _check_found(parts, options)
        frames = assemble(parts, options)
        if self.koopman_lag is not None:
            from bkt_md.reweighting.koopman import koopman_weights

            frames = _with(frames, koopman_weights(frames, self.koopman_lag))
        return _judged(frames, options)

    def _with_given(self, given: Weights, parts: Sequence[Part], options: Options) -> Frames:
        ends = list(accumulate(part.count for part in parts))
        for logarithms in (given.logarithms, self.after_restarts):
            if logarithms is not None and len(logarithms) == ends[-1]:
                kept = slice(options.skip, None, options.stride)
                shared = [
                    replace(part, log_weights=own[kept] if part.thinned else own)
                    for part, own in zip(parts, np.split(logarithms, ends[:-1]), strict=True)
                ]
                frames = assemble(shared, options)
                return _with(frames, replace(given, logarithms=frames.log_weights))
        frames, count = assemble(parts, options), np.size(given.logarithms)  # type: ignore[arg-type]
        if count != len(frames):
            used = f", of which {len(frames)} are kept" if len(frames) < ends[-1] else ""
            raise InputError(
                f"{self.file or 'The array of weights'} has {count} weights, but the input has "
                f"{ends[-1]} frames{used}. Give --weights one for each frame, in the input's order."
            )
        return _with(frames, given)


def _from_array(weights: Any) -> Weights:
    try:
        several = isinstance(weights, list | tuple) and np.ndim(weights[0])
        values = np.asarray(np.concatenate(weights) if several else weights, dtype=float)
    except (TypeError, ValueError, IndexError):
        values = np.array([np.nan])
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(
            "weights must be one finite number for each frame, the name of a column or a file, "
            "'none' or 'koopman'."
        )
    return Weights(logarithms_of(values, "The array of weights"), "the given array")


def _open(path: Path) -> Table:
    kind = kind_of(path)
    if kind not in (TEXT, ".npy"):
        raise InputError(f"--weights {path}: give the weights as text, or as a .npy file.")
    return open_table(path) if kind == TEXT else array_table(read_npy(path), str(path))


def _weighting(table: Table, word: str, path: Path, options: Options) -> Weighting:
    """Find the weights, or the bias, among the columns of a file."""
    columns = {i: c for i, c in enumerate(table.columns) if i != table.clock and not c.is_text}
    ready = [i for i, column in columns.items() if is_weight(column.label)]
    if options.bias or (not ready and any(is_about_weights(c.label) for c in columns.values())):
        return plan_weights(table, replace(options, weights=""))
    found = ready or list(columns)
    if len(found) != 1 or (not table.assumed and split_kind(columns[found[0]].name)[0]):
        raise InputError(
            f"--weights {path}: which column holds the weights? {table.contents()} Give a file "
            "with that column alone, call it 'weight' or 'logweight', or name it with --bias."
        )
    if not ready:
        labels = (
            replace(c, label="weight") if i in found else c for i, c in enumerate(table.columns)
        )
        table = replace(table, columns=tuple(labels))
    prefix = "log:" if holds_logarithms(word, path.name) else ""
    return Weighting(table, replace(options, weights=prefix), weights=found[0])


def _check_found(parts: Sequence[Part], options: Options) -> None:
    """Trajectories and stored frames have no columns in which to look for what was named."""
    named = options.bias or options.weights not in ("", "none")
    lacking = next((part for part in parts if named and not part.has_columns), None)
    if lacking and options.bias:
        raise InputError(
            f"{lacking.where} has no column '{options.bias}' for --bias. "
            "Add --weights FILE with the table that has it, one row for each frame."
        )
    if lacking:
        raise InputError(
            f"--weights {options.weights}: there is no such file, and {lacking.where} has no "
            "columns. Give a file with a weight for each frame, none, or koopman."
        )


def _with(frames: Frames, weights: Weights) -> Frames:
    return replace(
        frames,
        log_weights=weights.logarithms,
        inferred={**frames.inferred, "weights": weights.formula},
        warnings=frames.warnings + weights.warnings,
    )


def _judged(frames: Frames, options: Options) -> Frames:
    """The frames with their Kish size on record, and with the doubts that the weights raise."""
    if frames.log_weights is None:
        return frames
    size = frames.kish_size
    warnings = list(frames.warnings)
    if size < max(FEW_FRAMES, SMALL_SHARE * len(frames)):
        message = (
            f"The weights leave {size:.0f} effective frames of {len(frames)} (Kish), so a few "
            "frames decide the result. Check the temperature and the unit of the bias, drop the "
            "start with --skip, or run longer."
        )
        warnings.append(Notice("few-effective-frames", message))
    if options.bias and len(frames.runs) > 1:
        message = (
            f"The {len(frames.runs)} runs were weighted as if they shared one bias. If each had "
            "its own, as umbrella windows do, give --weights FILE with weights from WHAM or MBAR."
        )
        warnings.append(Notice("shared-bias-assumed", message))
    inferred = {**frames.inferred, "effective frames": f"{size:.0f} of {len(frames)} (Kish)"}
    return replace(frames, inferred=inferred, warnings=tuple(dict.fromkeys(warnings)))
