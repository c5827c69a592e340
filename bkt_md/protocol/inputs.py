"""The files that a protocol reads, and the frames of a `data` section."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Frames
from bkt_md.loaders import load, load_dataset
from bkt_md.loaders.files import expand, is_molecular, kind_of
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.schema import Protocol
from bkt_md.schema.data import DataSection
from bkt_md.space import Axis
from bkt_md.storage import RESULT_MARK

_MOST_LISTED_FILES = 10_000  # A saved protocol must stay within the reader's limits.


@dataclass(frozen=True, eq=False)
class Input:
    """One ensemble of a `protocol`, which the `executor` reads.

    `data` is the protocol's own section or that of `diff.against`. It is None for a simulation.
    """

    data: DataSection | None
    protocol: Protocol
    executor: Executor

    def all_frames(self) -> Frames:
        """Read the section's `files` or its `dataset`, whatever the state of each frame.

        If the protocol compares two ensembles, both get one reference and the same components.
        """
        data, diff = self.data, self.protocol.diff
        assert data is not None
        options = data.reading_options()
        if data.dataset:
            return load_dataset(data.dataset, **options, executor=self.executor)
        sides = [side for side in (self.protocol.data, diff.against) if side] if diff else []
        if runs := [(side.files, side.topology) for side in sides if _has_atoms(side)]:
            from bkt_md.loaders.trajectory.reference import Reference

            skip = max(0 if side.skip == "auto" else side.skip for side in sides)
            options["reference"] = Reference(data.reference, runs, skip)
        return load(data.files or [], **options, executor=self.executor)

    def frames(self) -> Frames:
        """Read the frames in `data.state` and `data.within`, or all if neither is given."""
        data, frames = self.data, self.all_frames()
        inside = self.kept(frames)
        if data is None or inside is None:
            return frames
        from bkt_md.analysis.conditions import Condition
        from bkt_md.analysis.states.assignments import only

        kept = only(frames, inside, str(data.state))
        if data.within is None:
            return kept
        condition = Condition.parse(data.within)
        share = condition.population(frames, inside)
        note = f"{len(kept):,} of {len(frames):,} frames, those within '{condition.name}'"
        note += "" if data.state is None else f" and in state {data.state}"
        note += f". Their population is {share.mass:.1%}"
        note += f" (95% interval {share.low:.1%} to {share.high:.1%})"
        return replace(kept, inferred={**frames.inferred, "state": note})

    def kept(self, frames: Frames) -> Mask | None:
        """Say which of `all_frames` lie in `data.state` and `data.within`; None without either."""
        data, inside = self.data, None
        if data and data.state is not None and data.states is not None:
            from bkt_md.analysis.states import read_state

            inside = read_state(data.states, frames, data.state)
        if data and data.within is not None:
            from bkt_md.analysis.conditions import Condition

            within = Condition.parse(data.within).holds(partial(self.variable, frames))
            inside = within if inside is None else inside & within
            if not frames.weights[inside].any():
                raise InputError(
                    f"--within: no frame has '{data.within}'. Lengths are in nm, and angles in "
                    "degrees."
                )
        return inside

    def variable(self, frames: Frames, term: str) -> tuple[Axis, Array]:
        """Give the axis of a variable and its values at `frames`. If they lack it, it is read."""
        data = self.data
        for axis, values in zip(frames.space.axes, frames.values.T, strict=True):
            if term == axis.name or term.replace(", ", ",") == axis.term:
                return axis, values
        if data is None:
            raise InputError(
                f"A region needs '{term}', which the simulation does not record. Add it to --cvs, "
                f"or name a recorded variable. {did_you_mean(term, frames.names)}"
            )
        if data.model or frames.origin is None:
            raise InputError(f"There is no variable '{term}'. {did_you_mean(term, frames.names)}")
        changes: dict[str, Any] = {"cvs": [term], "units": None}
        if frames.multistate is None:  # The weights need not be found again.
            changes |= {"weights": "none", "bias": None, "hills": None, "biases": None}
        if data.skip == "auto":  # It depends on the variables, so take every frame.
            changes |= {"skip": 0, "stride": 1}
        other = replace(self, data=data.model_copy(update=changes)).all_frames()
        if other.space.dimension > 1:
            raise InputError(f"'{term}' is several variables. Name one, such as {other.names[0]}.")
        return other.space.axes[0], other.values[_rows_among(frames, other), 0]


def _has_atoms(data: DataSection) -> bool:
    """Whether the input of a section is trajectories."""
    with suppress(InputError):  # Its reader will say what is wrong.
        return bool(data.files and is_molecular(kind_of(expand(data.files[0])[0])))
    return False


def _rows_among(frames: Frames, others: Frames) -> Indices:
    """Find the row of each of `frames` among `others`, which were read from the same files."""
    assert frames.origin is not None
    assert others.origin is not None
    own, theirs = frames.origin, others.origin
    files = np.array([theirs.files.index(name) for name in own.files])
    size = max(own.index.max(), theirs.index.max()) + 1
    wanted, known = (
        files[own.file] * size + own.index,
        theirs.file.astype(int) * size + theirs.index,
    )
    order = known.argsort()
    rows = order[np.searchsorted(known, wanted, sorter=order).clip(max=len(known) - 1)]
    if (known[rows] != wanted).any():
        raise InputError("A region's variable is missing from some frames. Add it to --cvs.")
    return np.asarray(rows)


def spelled_out(data: DataSection) -> DataSection:
    """Replace globs by the files they match, so that a saved protocol never reads newer files."""
    files = [str(path) for pattern in data.files or () for path in expand(pattern)]
    is_listed = 0 < len(files) <= _MOST_LISTED_FILES
    return data.model_copy(update={"files": files}) if is_listed else data


def input_files(protocol: Protocol) -> Iterator[Path]:
    """List every file that a protocol names. They are known by their absolute paths."""
    for text in _strings(protocol.model_dump()):
        if Path(name := text.removeprefix("log:")).is_absolute():
            with suppress(InputError):  # Its reader will say that it is missing.
                yield from expand(name)
    for data in (protocol.data, protocol.diff and protocol.diff.against):
        if data and data.states:
            yield from (Path(data.states, name) for name in ("states.csv", RESULT_MARK))


def _strings(value: Any) -> Iterator[str]:
    """Find every string in nested lists and dictionaries."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)
