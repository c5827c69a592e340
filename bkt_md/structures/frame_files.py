"""Frames as files: the coordinates, a table of where each came from, and a topology if needed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bkt_md.errors import InputError
from bkt_md.frames import Frames, Origin
from bkt_md.loaders.trajectory.frame_index import Coordinates
from bkt_md.loaders.trajectory.measures.torsions import Torsions
from bkt_md.loaders.trajectory.origin_frames import iter_frames, saved_topology
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.notices import Notice
from bkt_md.notices.formats import TILTED_DCD_CELL
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.storage import output_files, write_csv
from bkt_md.structures.binary_trajectories import write_binary_trajectory
from bkt_md.structures.pdb_text import cell_parameters, write_pdb

COORDINATE_SUFFIXES = (".pdb", ".dcd", ".xtc")
_FIRST_COLUMNS = ("file", "frame")
_SAME_ANGLE = 1e-3  # radians; single precision is a thousand times finer


def write_frames(
    frames: Frames, rows: ArrayLike, output: str | Path, *, top: Any = None, force: bool = False
) -> tuple[Path, ...]:
    """Write some frames unaltered, with solvent and box, and a table of where they came from.

    Parameters
    ----------
    frames
        Loaded from trajectory files, unless only the table is wanted.
    rows
        Shape (n,): row numbers in `frames`, as from `pick`. They may repeat.
    output
        `X.xtc`, `X.dcd` or `X.pdb`, each with `X.csv`, and the first two with `X.topology.pdb`;
        or `X.csv` alone.
    top
        The topology, if it is no longer where it was when the frames were loaded.
    force
        Replace files that bkt_md wrote and nobody has changed, but never an input.

    Returns
    -------
    tuple of Path
        The files, in the order named above.
    """
    rows = np.asarray(rows)
    is_list = rows.ndim == 1 and len(rows) and rows.dtype.kind in "iu"
    if not (is_list and rows.min() >= 0 and rows.max() < len(frames)):
        raise InputError(f"rows must be a list of row numbers from 0 to {len(frames) - 1}.")
    paths = frame_paths(Path(output))
    inputs = frames.origin.inputs if frames.origin else []
    with output_files(paths, [*inputs, top], force) as drafts:
        fill_drafts(drafts, frames, rows, top, {})
    return paths


def frame_paths(output: Path) -> tuple[Path, ...]:
    """List the files that `write_frames` writes for this `output`."""
    if output.suffix.lower() == ".csv":
        return (output,)
    if output.suffix.lower() not in COORDINATE_SUFFIXES:
        raise InputError(f"Cannot write {output}. End the name in .xtc, .dcd, .pdb or .csv.")
    return paths_beside(output, _FIRST_COLUMNS)


def paths_beside(output: Path, first_columns: Sequence[str]) -> tuple[Path, ...]:
    """List the paths of the coordinates, of their table and of any topology.

    It refuses if the table would replace a file whose header does not start with `first_columns`.
    """
    table = output.with_suffix(".csv")
    if table.is_file():
        with table.open(errors="replace") as file:
            if not file.read(100).startswith(",".join(first_columns)):
                raise InputError(
                    f"The table of {output} would replace {table}, which is another kind of file. "
                    "Give another name with -o."
                )
    topology = [] if output.suffix.lower() == ".pdb" else [output.with_suffix(".topology.pdb")]
    return (output, table, *topology)


def coordinate_origin(frames: Frames) -> Origin:
    """Return the frames' origin, and refuse frames that did not come from trajectory files."""
    if frames.origin is None or not frames.has_coordinates:
        raise InputError(
            "Structures need atoms, and this input holds only angles or other variables. "
            "Give the MD trajectory files, with --top."
        )
    return frames.origin


def file_and_frame(frames: Frames, row: int) -> tuple[str, int]:
    """Give the file and the frame number of a row; for frames from memory, "" and the row."""
    origin = frames.origin
    return (origin.files[origin.file[row]], int(origin.index[row])) if origin else ("", row)


def fill_drafts(
    drafts: Sequence[Path], frames: Frames, rows: Indices, top: Any, more: Mapping[str, Array]
) -> list[Notice]:
    """Write the files of `frame_paths`, and return any warnings about them.

    Parameters
    ----------
    drafts
        The paths to write, in the order of `frame_paths`. A single one is the table alone.
    frames, rows
        The frames, and the row numbers of those to write.
    top
        The topology, or None for the one that the frames were read with.
    more
        Further columns for the table by heading, each of shape (frames,).
    """
    write_csv(drafts[1] if len(drafts) > 1 else drafts[0], _table(frames, rows, more))
    if len(drafts) == 1:
        return []
    topology = saved_topology(coordinate_origin(frames), top)
    return write_coordinates(drafts, topology, checked_frames(frames, rows, topology))


def checked_frames(frames: Frames, rows: Indices, topology: Topology) -> Iterator[Coordinates]:
    """Yield the coordinates at `rows`, and refuse if their torsions have changed since loading."""
    origin, start = coordinate_origin(frames), 0
    columns = [frames.names.index(name) for name in frames.atoms]
    space = frames.space.select(columns)
    torsions = Torsions.of(np.array(list(frames.atoms.values()), dtype=int))
    for chunk in iter_frames(origin, rows, topology):
        own = rows[start : start + len(chunk.xyz)]
        start += len(own)
        agrees = np.zeros(len(own), bool)
        if (torsions.atoms < len(topology)).all():
            angles = torsions(Coordinates(chunk.xyz.take(torsions.atoms, axis=1), chunk.box))
            gaps = space.displacement(angles, frames.values[own][:, columns])
            agrees[:] = (np.abs(gaps) < _SAME_ANGLE).all(axis=1)
        if not agrees.all():
            file, number = file_and_frame(frames, own[~agrees][0])
            raise InputError(
                f"Frame {number} of {file} no longer has the angles that were read from it. "
                "Read the trajectory again."
            )
        yield chunk


def write_coordinates(
    drafts: Sequence[Path], topology: Topology, chunks: Iterable[Coordinates]
) -> list[Notice]:
    """Write the coordinates and any topology of `paths_beside`, and return any warnings."""
    path, suffix = drafts[0], drafts[0].suffix.lower()
    if suffix == ".pdb":
        write_pdb(path, topology, chunks)
        return []
    chunks = iter(chunks)
    first = next(chunks)
    cell = np.zeros((1, 3, 3)) if first.box is None else first.box[:1]
    write_pdb(drafts[2], topology, [Coordinates(first.xyz[:1], cell)])
    write_binary_trajectory(path, chain([first], chunks), has_cell=bool(cell.any()))
    is_tilted = not np.allclose(cell_parameters(cell)[1], 90)
    return [TILTED_DCD_CELL()] if suffix == ".dcd" and is_tilted else []


def _table(frames: Frames, rows: Indices, more: Mapping[str, Array]) -> Iterator[list[Any]]:
    """Yield a header and, for each of `rows`, its file, frame, variables and `more` values."""
    headings = [axis.heading() for axis in frames.space.axes]
    more = {name: values for name, values in more.items() if name not in headings}
    yield [*_FIRST_COLUMNS, *headings, *more]
    for row, values in zip(rows, frames.space.to_display(frames.values[rows]), strict=True):
        # A float would be cut to six digits, too few for a total energy.
        exact = (Decimal(str(line[row])) for line in more.values())
        yield [*file_and_frame(frames, row), *values.tolist(), *exact]
