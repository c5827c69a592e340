"""Lengths and dihedrals that mend a molecule split across the box, and ignore a dummy box.

mdtraj's own `periodic=True` checks each frame's cell in Python, which for a small molecule takes
twenty times as long as reading the frame.
"""

from typing import Any

import mdtraj
import numpy as np
from mdtraj.geometry.distance import compute_distances_core

from bkt_md.arrays import Array, Indices

LONGEST_BOND = 0.25  # nm. The gap that one missing residue leaves is over 0.3.
_SMALLEST_CELL = 0.5  # nm. Structures without a box often carry a cell of 0.1.


def lengths(frames: Any, pairs: Indices) -> Array:
    """The distances between pairs of atoms in the first frame of an `mdtraj.Trajectory`, in nm."""
    vectors = frames.xyz[:1, pairs[:, 1]] - frames.xyz[:1, pairs[:, 0]]
    if _has_box(frames):
        vectors = _shortest(vectors, frames.unitcell_lengths[:1], frames.unitcell_angles[:1])
    return np.asarray(np.linalg.norm(vectors[0], axis=1))


def dihedrals(frames: Any, quartets: Indices) -> Array:
    """The angles of an `mdtraj.Trajectory`, one row a frame, in radians.

    A frame without coordinates, which a .trr file fills with zeros, has NaN.
    """
    angles = np.asarray(mdtraj.compute_dihedrals(frames, quartets, periodic=False))
    if _has_box(frames):
        bonds = np.unique(np.concatenate([quartets[:, i : i + 2] for i in range(3)]), axis=0)
        spans = compute_distances_core(frames.xyz, bonds, periodic=False)
        limit = max(LONGEST_BOND, frames.unitcell_lengths.min() / 4)
        if not spans.max() <= limit:
            split = np.flatnonzero(spans.max(axis=1) > limit)
            angles[split] = _across_the_box(frames, split, quartets)
    flat = np.flatnonzero(angles[:, 0] == 0)
    angles[flat[~frames.xyz[flat].any(axis=(1, 2))]] = np.nan
    return angles


def _across_the_box(frames: Any, rows: Indices, quartets: Indices) -> Array:
    steps = np.diff(frames.xyz[rows[:, None, None], quartets], axis=2)
    cell = frames.unitcell_lengths[rows], frames.unitcell_angles[rows]
    steps = _shortest(steps.reshape(len(rows), 3 * len(quartets), 3), *cell).reshape(steps.shape)
    before, axis, after = np.moveaxis(steps, 2, 0)
    normal = np.cross(axis, after)
    sine = np.linalg.norm(axis, axis=-1) * np.vecdot(before, normal)
    return np.asarray(np.arctan2(sine, np.vecdot(np.cross(before, axis), normal)))


def _shortest(vectors: Array, sides: Array, angles: Array) -> Array:
    """Vectors of shape (frames, any, 3), less whole box vectors. The box is lower triangular."""
    alpha, beta, gamma = np.cos(np.radians(angles.astype(float))).T
    sine = np.sqrt(1 - gamma**2)
    tilt = (alpha - beta * gamma) / sine
    zero = np.zeros_like(sine)
    directions = [
        [zero + 1, zero, zero],
        [gamma, sine, zero],
        [beta, tilt, np.sqrt(1 - beta**2 - tilt**2)],
    ]
    for i in (2, 1, 0):
        edge = (sides[:, i] * np.array(directions[i])).T[:, None, :]
        vectors = vectors - np.round(vectors[..., i] / edge[..., i])[..., None] * edge
    return vectors


def _has_box(frames: Any) -> bool:
    sides, angles = frames.unitcell_lengths, frames.unitcell_angles
    return sides is not None and bool(sides.min() > _SMALLEST_CELL and angles.min() > 0)
