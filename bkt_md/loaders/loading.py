"""The one entry point: any input in, `Frames` out."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from numbers import Number
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.files import TEXT, expand, holds_atoms, is_molecular, kind_of, unpacked
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.runs.weight_files import Weighing
from bkt_md.loaders.saved_frames import frames_part
from bkt_md.loaders.tables.columns import table_part
from bkt_md.loaders.tables.numpy_arrays import archive_tables, array_table, read_npy
from bkt_md.loaders.tables.opening import open_table
from bkt_md.loaders.tables.per_angle_files import Files, joined, side_by_side
from bkt_md.parallel import ordered_map
from bkt_md.storage import check_format, read_arrays


def load(
    source: Any,
    *,
    top: Any = None,
    cvs: str | Sequence[Any] | None = None,
    units: str | Sequence[str] | None = None,
    stride: int = 1,
    skip: int = 0,
    dt: float | None = None,
    temperature: float | None = None,
    bias: str | Sequence[str] | None = None,
    energy_unit: str | None = None,
    weights: str | os.PathLike[str] | ArrayLike | None = None,
    executor: Executor | None = None,
    hills: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
    lone_angles: bool = False,
) -> Frames:
    """Read collective variables from trajectories, tables or arrays.

    Parameters
    ----------
    source
        A path, a glob pattern, an `mdtraj.Trajectory`, an array with a row for each frame,
        `Frames`, or a list of these. Each is a run, unless its time continues the one before.
    top
        The topology of trajectories that lack their own: a file or an `mdtraj.Topology`.
    cvs
        Which variables: columns by name or number, residues (`"ALA2"`, `"2-5"`), kinds
        (`"phi,psi,chi1"`), or four atoms (`"phi=5-7-9-15"`). Numbers count from 1.
        Default: phi and psi of every residue.
    units
        `"deg"`, `"rad"`, or `"none"` for what is not an angle; one for all angles, or one for
        each column. Default: what the file says, or else what the range of the values shows.
    stride, skip
        Drop the first `skip` frames of each run, then keep every `stride`th.
    dt
        Picoseconds between the frames of the input, if it does not say or is wrong.
    temperature
        Kelvin. With it a recognised bias (`rbias`, `bias - rct`, `opes.bias`) gives the weights.
    bias
        The column, or the sum of columns, whose energy V gives the weights exp(V / kT).
    energy_unit
        Of the bias: `"kJ/mol"`, the default, or `"kcal/mol"`.
    weights
        A column, a file or an array with a weight for each frame (`"log:NAME"` for logarithms);
        `"none"` to ignore a bias; or `"koopman"` for many short runs out of equilibrium.
    executor
        Reads several files at once. On a cluster, the workers must see the same paths.
    hills
        The HILLS files of a metadynamics run. With `temperature` they give the weights.
    lone_angles
        Also keep a phi or psi without its partner, as at a chain's end, as a block of its own.

    Returns
    -------
    Frames
        With what was decided in `inferred`, and what is doubtful in `warnings`.

    Raises
    ------
    InputError
        If the input is damaged or ambiguous, or is biased and no option says how to weight it.

    Examples
    --------
    >>> frames = load([[-60.0, -45.0], [-75.0, 150.0], [55.0, 40.0]])
    >>> frames.names, frames.inferred["units"]
    (('phi', 'psi'), 'phi, psi: degrees, judged by the range of the values')
    """
    weighing = Weighing.spelled(weights)
    options = Options.spelled(
        cvs=cvs,
        units=units,
        stride=stride,
        skip=skip,
        dt=dt,
        temperature=temperature,
        bias=bias,
        energy_unit=energy_unit,
        weights=weighing.for_readers,
        lone_angles=lone_angles,
    )
    if hills:
        raise InputError("--hills cannot be read yet.")
    sources = side_by_side(_sources(source))
    weighing = weighing.read(options)
    groups = [item for item in sources if isinstance(item, Files)]
    from_files = iter(_read_all(groups, top, options, executor))
    parts: list[Part] = []
    for number, item in enumerate(sources, start=1):
        if isinstance(item, Files):
            parts += next(from_files)
        else:
            parts.append(_from_memory(item, f" {number}" if sources[1:] else "", top, options))
    return weighing.weighted(parts, options)


def _sources(source: Any) -> list[Any]:
    """Paths and objects, one for each input."""
    if isinstance(source, list | tuple) or hasattr(source, "__next__"):
        items = list(source)
        if not items:
            raise InputError("There is no input. Give at least one file or array.")
        row = items[0][0] if isinstance(items[0], list | tuple) and items[0] else items[0]
        items = [items] if isinstance(row, Number) else items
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


def _read_all(
    groups: Sequence[Files], top: Any, options: Options, executor: Executor | None
) -> list[list[Part]]:
    """The parts of each group of files."""
    found: dict[Path, list[Part]] = {}
    if paths := [path for path, *more in groups if not more and is_molecular(kind_of(path))]:
        from bkt_md.loaders.trajectory.streaming import read_trajectories

        parts = read_trajectories(paths, top, options, executor)
        found = {path: [part] for path, part in zip(paths, parts, strict=True)}
    tables = [group for group in groups if group[0] not in found]
    if executor is not None and not isinstance(executor, ThreadPoolExecutor):
        tables = [Files(path.absolute() for path in group) for group in tables]
    read = partial(_read_files, options=options)
    rest = iter(list(ordered_map(read, tables, executor if tables[1:] else None, "Reading")))
    return [found.get(group[0]) or next(rest) for group in groups]


def _read_files(paths: Files, options: Options) -> list[Part]:
    if paths[1:]:
        return [table_part(joined([open_table(path) for path in paths]), options)]
    path = paths[0]
    kind = kind_of(path)
    if kind == TEXT:
        return [table_part(open_table(path), options, path)]
    if kind == ".npy":
        return [table_part(array_table(read_npy(path), str(path)), options, path)]
    return _read_archive(path, options)


def _read_archive(path: Path, options: Options) -> list[Part]:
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
    return [table_part(table, options) for table in archive_tables(arrays, str(path))]


def _from_memory(item: Any, number: str, top: Any, options: Options) -> Part:
    if isinstance(item, Frames):
        return frames_part(item, f"The frames{number}", options)
    if holds_atoms(item):
        from bkt_md.loaders.trajectory.streaming import measure_trajectory

        return measure_trajectory(item, f"The trajectory{number}", top, options)
    return table_part(array_table(item, f"The array{number}"), options)
