"""XTC and DCD files, written by mdtraj and then read back, since it may pass over a full disk."""

import errno
import os
import struct
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bkt_md.loaders.trajectory.formats import dcd, xtc
from bkt_md.loaders.trajectory.frame_index import ANGSTROM, Coordinates
from bkt_md.numerics.arrays import Array
from bkt_md.structures.pdb_text import cell_parameters


def write_binary_trajectory(path: Path, chunks: Iterable[Coordinates], has_cell: bool) -> None:
    """Write frames as XTC or DCD, by the suffix, and raise an `OSError` unless all arrived.

    A DCD has a cell in every frame or in none, as `has_cell` says.
    """
    from mdtraj.formats import DCDTrajectoryFile, XTCTrajectoryFile

    is_xtc, count = path.suffix.lower() == ".xtc", 0
    with (XTCTrajectoryFile if is_xtc else DCDTrajectoryFile)(str(path), "w") as file:
        for chunk in chunks:
            box = np.zeros((len(chunk.xyz), 3, 3)) if chunk.box is None else chunk.box
            try:
                if is_xtc:
                    _write_xtc(file, chunk.xyz, box, first_number=count)
                else:
                    _write_dcd(file, chunk.xyz, box if has_cell else None)
            except (OSError, RuntimeError, TypeError) as error:  # mdtraj's kinds for a failed write
                raise _why_not_written(path) from error
            count += len(chunk.xyz)
    check_written(path, count)


def check_written(path: Path, count: int) -> None:
    """Read an XTC or DCD file back, and raise an `OSError` unless it has `count` whole frames."""
    reader, found = xtc if path.suffix.lower() == ".xtc" else dcd, 0
    with suppress(ValueError, struct.error):
        found = len(reader.scan(path, 0))
    if found != count:
        raise _why_not_written(path)


def _write_xtc(file: Any, xyz: Array, box: Array, first_number: int) -> None:
    """Append frames, numbered afresh: times that repeat or fall would pass for a restart."""
    steps = np.arange(first_number, first_number + len(xyz), dtype=np.int32)
    file.write(np.float32(xyz), np.float32(steps), steps, np.float32(box))


def _write_dcd(file: Any, xyz: Array, box: Array | None) -> None:
    """Append frames, in angstroms, with the sides and angles of their cells if there are any."""
    cell = () if box is None else map(np.float32, cell_parameters(box))
    file.write(np.float32(xyz / np.float64(ANGSTROM)), *cell)


def _why_not_written(path: Path) -> OSError:
    """Find why a file was cut short, by trying to add to it. mdtraj does not give the cause."""
    try:
        with path.open("ab") as file:
            file.write(bytes(1 << 20))
    except OSError as error:
        return error
    return OSError(errno.EIO, os.strerror(errno.EIO), str(path))
