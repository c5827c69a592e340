"""The user's own values for a pick to balance: arrays, columns of the input, or other files."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames, Origin
from bkt_md.loaders.files import TEXT, expand, kind_of
from bkt_md.loaders.needs import Needs
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.alignment import align
from bkt_md.loaders.runs.joining import join_runs
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.saved_frames import frames_part
from bkt_md.loaders.tables.columns import timed_part
from bkt_md.loaders.tables.opening import open_file
from bkt_md.loaders.tables.table import Cells, Table
from bkt_md.notices.formats import AMBIGUOUS_NUMBERS
from bkt_md.numerics.arrays import Array

_TABLE_KINDS = (TEXT, ".npy")


def balance_values(frames: Frames, balance: Any) -> dict[str, Array]:
    """Convert the `balance` argument of `pick` to named arrays with one number for each frame."""
    if isinstance(balance, str | os.PathLike):
        balance = [balance]
    if isinstance(balance, list | tuple) and all(isinstance(w, str | os.PathLike) for w in balance):
        named = [pair for word in balance for pair in _named_by(str(word), frames)]
    elif isinstance(balance, Mapping) or hasattr(balance, "columns"):
        named = [(str(name), values) for name, values in balance.items()]
    else:
        named = [] if balance is None else [("balance", balance)]
    columns: dict[str, Array] = {}
    for name, values in named:
        lines = _checked(name, values, len(frames))
        for number, line in enumerate(lines, start=1):
            label = f"{name} {number}" if len(lines) > 1 else name
            while label in columns:
                label += "'"
            columns[label] = line
    return columns


def balance_files(word: str) -> tuple[list[Path], str]:
    """Split `FILE`, `FILE:COLUMNS` or `COLUMNS` into the matching files and the columns' text."""
    name, _, columns = word.rpartition(":")
    for pattern, rest in ((word, ""), (name, columns)):
        pattern = os.path.expanduser(pattern)  # noqa: PTH111  Path's own raises on '~typo'.
        if os.path.isfile(pattern) or (glob.has_magic(pattern) and glob.glob(pattern)):  # noqa: PTH113, PTH207
            return expand(pattern), rest
    return [], word


def _checked(name: str, values: Any, count: int) -> Array:
    """Convert `values` to shape (columns, frames), and refuse a wrong shape or a non-finite one."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"--balance: '{name}' does not hold numbers. Give one a frame.") from None
    lines = np.atleast_2d(array.T if array.shape[:1] == (count,) else array)
    if lines.shape[1:] != (count,):
        raise InputError(
            f"--balance: '{name}' has shape {array.shape}, for {count:,} frames. "
            "Give one number, or one row of numbers, for each frame."
        )
    if not np.isfinite(lines).all():
        row = np.argmin(np.isfinite(lines).all(axis=0))
        raise InputError(f"--balance: '{name}' is not a finite number in row {row}. Mend it.")
    return lines


def _named_by(word: str, frames: Frames) -> list[tuple[str, Array]]:
    """Collect the columns that one word of `--balance` names, with a value for each frame."""
    files, columns = balance_files(word)
    names = [name.strip() for name in columns.split(",") if name.strip()]
    if not files:
        return [pair for name in names for pair in _input_column(name, frames)]
    return _aligned(frames, files, names)


def _aligned(
    frames: Frames, files: Sequence[Path], names: Sequence[str]
) -> list[tuple[str, Array]]:
    """Read columns from the `files`, and find each frame's row. All take the first file's names."""
    parts = [_read(path, names) for path in files]
    first = parts[0]
    for number, part in enumerate(parts):
        if len(part.extras) != len(first.extras):
            raise InputError(f"{first.where} and {part.where} differ in their columns. Name one.")
        extras = dict(zip(first.extras, part.extras.values(), strict=True))
        parts[number] = replace(part, axes=first.axes, extras=extras)
    options = Options()
    runs = join_runs([frames_part(frames, "The input", options)], options, apart=True)
    columns = align(frames, runs, [join_runs(parts, options)], options, exact=True).columns
    return [(name, columns[name]) for name in first.extras]


def _input_column(name: str, frames: Frames) -> list[tuple[str, Array]]:
    if name in frames.names:
        axis = frames.space.axes[frames.names.index(name)]
        line = frames[name]
        if not axis.periodic:
            return [(name, line)]
        return [(f"{f.__name__} {name}", f(line / axis.scale)) for f in (np.cos, np.sin)]
    origin = frames.origin
    paths = [Path(file) for file in origin.files] if origin else []
    if not origin or not all(path.is_file() and kind_of(path) in _TABLE_KINDS for path in paths):
        raise InputError(
            f"`--balance {name}`: there is no such file, and the input has no further columns. "
            "Give a file with a row for each frame, as FILE or FILE:COLUMN."
        )
    return [(name, values) for _, values in _aligned(frames, paths, [name])]


def _read(path: Path, names: Sequence[str]) -> Part:
    """Read the named columns of a file, or else all columns of numbers but the time and the run."""
    if kind_of(path) not in _TABLE_KINDS:
        raise InputError(f"`--balance {path}`: give the values as text, or as a .npy file.")
    table = open_file(path)
    for doubt in table.warnings:
        if doubt.code == AMBIGUOUS_NUMBERS.code:  # Plain arrays are returned, which cannot warn.
            raise InputError(f"--balance: {doubt.message} If not, give them a fourth decimal.")
    has_several = len(table.columns) > 1
    wanted = [table.column_named(name, "--balance") for name in names] or [
        number
        for number, column in enumerate(table.columns)
        if not column.is_text and (number not in (table.clock, table.walker) or not has_several)
    ]
    if not wanted:
        raise InputError(f"{table.where} has no values to balance. {table.contents()}")
    part = timed_part(table, wanted, _Values(numbers=tuple(wanted)))
    # Without a heading, a first column may only count the rows.
    clock = part.clock if has_several and not table.is_guessed else None
    origin = Origin((str(path),), np.zeros(len(part), np.int32), np.arange(len(part)))
    return replace(part, clock=clock, origin=origin)


@dataclass(frozen=True, eq=False)
class _Values(Needs):
    """The columns with these `numbers`, named for their file where it has no headings."""

    numbers: tuple[int, ...] = ()

    def added_to(self, part: Part, table: Table, cells: Cells) -> Part:
        extras = {}
        for number in self.numbers:
            # The headings that are guessed for such a file would call the values angles.
            unnamed = f"{Path(table.where).stem}:{number + 1}"
            label = unnamed if table.assumed else table.columns[number].label
            extras[label] = table.numbers(cells, number)
        return replace(part, extras=extras)
