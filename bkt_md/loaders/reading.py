"""Sending each input to the reader of its kind: table, trajectory, array or saved frames."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.files import expand, is_molecular, kind_of, library_of, unpacked
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.saved_frames import frames_part
from bkt_md.loaders.tables.columns import table_part
from bkt_md.loaders.tables.numpy_arrays import archive_tables, array_table
from bkt_md.loaders.tables.opening import open_file, open_table
from bkt_md.loaders.tables.side_by_side import Files, joined, side_by_side
from bkt_md.loaders.tables.text.layout import NoRowsError
from bkt_md.notices.runs import ARRAYS_AS_RUNS, EMPTY_FILE
from bkt_md.running.parallel import ordered_map
from bkt_md.storage import check_format, read_arrays


def list_sources(source: Any) -> list[Any]:
    """List the inputs one by one, as paths with patterns expanded or as objects in memory.

    Nested lists of numbers are one array, and a tuple of two columns is one table.
    """
    if isinstance(source, list | tuple) or hasattr(source, "__next__"):
        items = list(source)
        if not items:
            raise InputError("There is no input. Give at least one file or array.")
        row = items[0][0] if isinstance(items[0], list | tuple) and items[0] else items[0]
        if isinstance(row, Number):
            items = [items]
        elif isinstance(source, tuple) and _are_two_lines(items):
            names = [getattr(item, "name", None) for item in items]  # of pandas' Series
            is_named = all(isinstance(name, str) for name in names) and names[0] != names[1]
            items = [dict(zip(names, items, strict=True)) if is_named else np.column_stack(items)]
    else:
        items = [source]
    sources = [
        found
        for item in items
        for found in (expand(item) if isinstance(item, str | os.PathLike) else [item])
    ]
    seen = set()
    for path in (item for item in sources if isinstance(item, Path)):
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice, so its frames would count double. Drop one.")
        seen.add(path.resolve())
    return sources


def read_parts(source: Any, top: Any, options: Options, executor: Executor | None) -> list[Part]:
    """Read the collective variables of every input, in the order given.

    Parameters
    ----------
    source, top, executor
        As for `load`.
    options
        Which variables to read, in which units, and which further columns the weights need.

    Returns
    -------
    list of Part
        One for each file or array. An empty file among others is passed over with a warning.
    """
    sources = list_sources(source)
    empty = [s for s in sources if isinstance(s, Path) and s.is_file() and not s.stat().st_size]
    failures = [InputError(f"{path} is empty.") for path in empty]
    filled = [s for s in sources if not any(s is path for path in empty)]
    items = [
        item[0] if isinstance(item, Files) and is_molecular(kind_of(item[0])) else item
        for item in side_by_side(filled or sources, options.cvs)
    ]  # Only tables are now `Files`, and only trajectories are paths.
    tables = [item for item in items if isinstance(item, Files)]
    if executor is not None and not isinstance(executor, ThreadPoolExecutor):
        tables = [Files(path.absolute() for path in group) for group in tables]
    read = partial(_read_tables, options=options)
    workers = executor if len(tables) > 1 else None
    from_tables = iter(list(ordered_map(read, tables, workers, "Reading")))
    if trajectories := list(filter(_is_trajectory, items)):
        from bkt_md.loaders.trajectory.streaming import read_trajectories

        from_atoms = iter(read_trajectories(trajectories, top, options, executor))
    parts: list[Part] = []
    for place, item in enumerate(items):
        number = f" {place + 1}" if len(items) > 1 else ""
        if _is_trajectory(item):
            parts.append(next(from_atoms))
        elif isinstance(item, Frames):
            parts.append(frames_part(item, f"The frames{number}", options))
        elif not isinstance(item, Files):
            parts.append(table_part(array_table(item, f"The array{number}"), options))
        elif isinstance(found := next(from_tables), InputError):
            failures.append(found)
        else:
            parts += found
    if not parts:
        raise failures[-1]
    warnings = [EMPTY_FILE(reason=error.with_flags) for error in failures]
    if _are_two_lines(items) and not options.cvs:
        warnings.append(ARRAYS_AS_RUNS())
    return [replace(parts[0], warnings=(*parts[0].warnings, *warnings)), *parts[1:]]


def _is_trajectory(item: Any) -> bool:
    """Tell whether an input is a trajectory's path, or an object of mdtraj or MDAnalysis."""
    return isinstance(item, Path) or bool(library_of(item))


def _are_two_lines(items: Sequence[Any]) -> bool:
    """Tell whether the inputs are two single columns of equal length, as phi and psi would be."""
    shapes = [getattr(item, "shape", ()) for item in items]
    return len(items) == 2 and shapes[0] == shapes[1] != () and shapes[0][1:] in ((), (1,))


def _read_tables(paths: Files, options: Options) -> list[Part] | NoRowsError:
    """Read one table, or a group of files side by side, into parts.

    A file without rows gives its error as the result, so that the caller can pass it over.
    """
    try:
        if len(paths) > 1:
            return [table_part(joined([open_table(path) for path in paths]), options, paths[0])]
        if kind_of(paths[0]) == ".npz":
            return _read_archive(paths[0], options)
        return [table_part(open_file(paths[0]), options, paths[0])]
    except NoRowsError as error:
        return error


def _read_archive(path: Path, options: Options) -> list[Part]:
    """Read an `.npz` file: either frames that were saved, or one run for each array in it."""
    with unpacked(path) as plain:
        arrays = read_arrays(plain)
        if "format" in arrays:
            check_format(arrays["format"].tolist(), path)
        kind = str(arrays.get("kind", ""))
        if kind == "frames":
            del arrays
            return [frames_part(Frames.load(plain), str(path), options)]
    if kind == "model":
        raise InputError(f"{path} is a fitted model, not frames. Give it to `bkt-md sample`.")
    parts: list[Part] = []
    for table in archive_tables(arrays, str(path)):  # Frames count on through the arrays.
        parts.append(table_part(table, options, path, first_row=sum(map(len, parts))))
    return parts
