"""Lengths and dihedrals that mend a molecule split across the box, and ignore a dummy box."""

from typing import Any

import mdtraj
import numpy as np

from bkt_md.arrays import Array, Indices

LONGEST_BOND = 0.25  # nm. The gap that one missing residue leaves is over 0.3.
_SMALLEST_CELL = 0.5  # nm. Structures without a box often carry a cell of 0.1.


def _first_frame(frames: Any) -> Any:
    """Like `frames[0]`, without the copy of the topology that makes that slow."""
    cell = [None if x is None else x[:1] for x in (frames.unitcell_lengths, frames.unitcell_angles)]
    return mdtraj.Trajectory(frames.xyz[:1], None, None, *cell)


def lengths(frames: Any, pairs: Indices) -> Array:
    """The distances between pairs of atoms in the first frame, in nm."""
    frame = _first_frame(frames)
    return np.asarray(mdtraj.compute_distances(frame, pairs, periodic=_has_box(frame))[0])


def dihedrals(frames: Any, quartets: Indices) -> Array:
    """The angles of an `mdtraj.Trajectory`, one row a frame, in radians.

    A frame without coordinates, which a .trr file fills with zeros, has NaN.
    """
    angles = np.asarray(mdtraj.compute_dihedrals(frames, quartets, periodic=_has_box(frames)))
    flat = np.flatnonzero(angles[:, 0] == 0)
    angles[flat[~frames.xyz[flat].any(axis=(1, 2))]] = np.nan
    return angles


def _has_box(frames: Any) -> bool:
    cell = frames.unitcell_lengths
    return cell is not None and bool(
        cell.min() > _SMALLEST_CELL and frames.unitcell_angles.min() > 0
    )
