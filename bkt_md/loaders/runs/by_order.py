"""Matching frames to the rows of a table by counting: by their order, or by frame numbers."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path, PureWindowsPath

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames, Origin
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.joining import Runs
from bkt_md.loaders.tables.table import Table
from bkt_md.numerics.arrays import Array, Indices

_FRAME = re.compile(r"(?:frame|snapshot)(?:[ _.]?(?:no\.?|nr|num|number|index|idx|id|#))?")
_FILE = re.compile(r"file(?:[ _]?name)?|path|traj(?:ectory)?")


def rows_in_own_files(origin: Origin | None, table: Runs) -> Indices | None:
    """Give the rows that the frames were read from, if the table's files are the input itself."""
    files = [Path(part.origin.files[0]).resolve() for part in table.parts if part.origin]
    own = [Path(file).resolve() for file in origin.files] if origin and files else []
    if not origin or not own or set(own) != set(files):
        return None
    places = {file: place for place, file in enumerate(files)}
    part, sizes = np.array([places[file] for file in own])[origin.file], table.part_sizes
    if (origin.index >= sizes[part]).any():
        raise InputError(
            f"{table.parts[0].where} has lost rows since its frames were read. Read it again."
        )
    return np.asarray((np.cumsum(sizes) - sizes)[part] + origin.index)


def rows_in_order(frames: Frames, runs: Runs, table: Runs, options: Options) -> Indices | None:
    """Match rows to frames in order, if their numbers allow it.

    The table may have a row for each frame that is kept, for each frame before skip and stride,
    or for each row of the input's files, also those that a restart has replaced.
    """
    ends = list(accumulate((sum(map(len, run)) for run in runs.whole), initial=0))
    kept = [np.arange(start + options.skip, end, options.stride) for start, end in pairwise(ends)]
    choices: dict[int, slice | Indices] = {
        len(frames): slice(None),
        ends[-1]: np.concatenate(kept),
        sum(map(len, runs.parts)): runs.rows,
    }
    orders = [np.arange(table.part_sizes.sum()), table.rows]
    if table.parts[0].clock_unit == "frame" and (np.diff(runs.rows) > 0).all():
        orders.reverse()  # Its frame numbers give the order, also where its rows are shuffled.
    for rows in orders:
        if len(rows) in choices:
            return np.asarray(rows[choices[len(rows)]])
    if frames.origin and runs.parts[0].stored_runs:
        places = _by_origin(frames.origin, table.part_sizes)
        return None if places is None else max(orders, key=len)[places]
    return None


def _by_origin(origin: Origin, sizes: Indices) -> Indices | None:
    """Match saved frames to tables that have a row for every frame of their original files."""
    total, ends = sizes.sum(), np.zeros(len(origin.files), int)
    np.maximum.at(ends, origin.file, origin.index + 1)
    steps = np.diff(origin.index)
    stride = steps[steps > 0].min(initial=total) if len(steps) else 1
    sizes = sizes if len(sizes) == len(ends) else ends
    # A file ends less than a stride after the last frame that was kept.
    if sizes.sum() == total and ((ends <= sizes) & (sizes < ends + stride)).all():
        return np.asarray((np.cumsum(sizes) - sizes)[origin.file] + origin.index)
    return None


def numbered_rows(frames: Frames, runs: Runs, files: Sequence[Table]) -> Indices | None:
    """Find each frame's row by a column of frame numbers, and by one of file names if there is one.

    Numbers count from 0, unless the lowest is 1. The result is None without such a column, and
    where the numbers only count the rows or cannot be those of frames, as steps cannot.
    """
    origin = frames.origin
    if not origin or not files or any(f.is_guessed or f.find(_FRAME) is None for f in files):
        return None
    names, has_names = [Path(file).name for file in origin.files], False
    keys: list[tuple[int, float]] = []  # each row's input, or -1 for another file, and its number
    for place, file in enumerate(files):
        counter, named = file.find(_FRAME) or 0, file.find(_FILE)
        if file.columns[counter].is_text:
            return None
        cells = file.read(sorted({counter, named or 0}))
        owners = np.full(len(cells), place)
        if named is not None and file.columns[named].is_text and len(set(names)) == len(names):
            words = [PureWindowsPath(word).name for word in cells.words]  # It takes both slashes.
            places = np.array([names.index(word) if word in names else -1 for word in words])
            owners, has_names = places[np.nan_to_num(cells.columns[named]).astype(int)], True
        elif len(files) != len(names) or file.clock != counter:
            return None
        keys += zip(owners.tolist(), file.numbers(cells, counter).tolist(), strict=True)
    rows = {key: row for row, key in enumerate(keys) if key[0] >= 0}
    numbers = [number for _, number in rows]
    if not rows or len(rows) < sum(owner >= 0 for owner, _ in keys):
        return None
    only_count = min(numbers) in (0, 1) and np.diff(np.unique(numbers)).max(initial=1) == 1
    if only_count and not has_names:
        return None
    choices: list[Array | Indices] = [origin.index + (min(numbers) == 1)]
    if runs.times is not None and runs.parts[0].clock_unit == "frame":
        choices.insert(0, runs.times)  # The input numbers its frames itself.
    for own in choices:
        wanted = zip(origin.file.tolist(), own.tolist(), strict=True)
        if (found := np.array([rows.get(key, -1) for key in wanted])).min() >= 0:
            return found
    if max(numbers) > 2 * (origin.index.max() + 1) and not has_names:
        return None
    lost = found.argmin()
    raise InputError(
        f"{files[0].where} has no row for frame {own[lost]:g} of {names[origin.file[lost]]}, "
        f"counted from {int(min(numbers) == 1)}. Give a row for each frame, or leave out the "
        "frames that have none with --skip and --stride."
    )
