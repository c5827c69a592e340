"""The coordinates behind rows of `Frames`, fetched again from the files that they came from."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Origin
from bkt_md.loaders.trajectory.formats.registry import index_frames
from bkt_md.loaders.trajectory.frame_index import Coordinates, FrameIndex
from bkt_md.loaders.trajectory.opening import open_trajectory
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.numerics.arrays import Indices


def saved_topology(origin: Origin, top: Any = None) -> Topology:
    """Read the topology of the atoms in the files. `top` defaults to the one they came with."""
    return open_trajectory(Path(origin.files[0]), origin.topology if top is None else top)[0]


def iter_frames(
    origin: Origin, rows: Indices, top: Any = None, atoms: Indices | None = None
) -> Iterator[Coordinates]:
    """Read the coordinates at `rows` of frames with this `origin`, a few megabytes at a time.

    Parameters
    ----------
    rows
        In any order, with any repeats. The frames come in this order.
    top
        As for `saved_topology`, whose result saves reading the topology again.
    atoms
        Indices into that topology. Default: all. Molecules are not made whole.
    """
    topology = top if isinstance(top, Topology) else saved_topology(origin, top)

    @cache
    def index_of(file: int) -> FrameIndex:
        index = index_frames(Path(origin.files[file]), len(topology), topology.cell_angles)
        if index.atom_count != len(topology):
            raise InputError(
                f"{index.where} has {index.atom_count} atoms, and {len(topology)} are wanted. "
                "Give the trajectory that the variables came from."
            )
        return index

    for file, own in by_file(origin, rows):
        yield from index_of(file).with_numbers(origin.index[own]).chunks(atoms)


def by_file(origin: Origin, rows: Indices) -> list[tuple[int, Indices]]:
    """Cut `rows` wherever their file changes. Give each stretch after its file's number."""
    stretches = np.split(rows, np.flatnonzero(np.diff(origin.file[rows])) + 1)
    return [(int(origin.file[own[0]]), own) for own in stretches if len(own)]
