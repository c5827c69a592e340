"""Torsion angles of atoms in space: measuring them, and placing an atom by them."""

import math

import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.compiled import kernel


def torsions(positions: Array, quadruples: Indices, box: Array | None = None) -> Array:
    """The torsion angles, in radians and with IUPAC's sign, of rows of four atom indices.

    `box` holds OpenMM's three cell vectors as rows. With it each bond is taken to its nearest
    image, so the molecule may be split across the cell.
    """
    points = positions[quadruples]
    if box is not None:
        points[:, 1:] = points[:, :1] + nearest_image(np.diff(points, axis=1), box).cumsum(axis=1)
    return _torsions(points)


@kernel
def _torsions(points: Array) -> Array:
    """Compiled, since for a few angles NumPy's overhead would be a third of a report's time."""
    angles = np.empty(len(points))
    for row in range(len(points)):
        a, b, c, d = points[row, 0], points[row, 1], points[row, 2], points[row, 3]
        ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
        vx, vy, vz = c[0] - b[0], c[1] - b[1], c[2] - b[2]
        wx, wy, wz = d[0] - c[0], d[1] - c[1], d[2] - c[2]
        mx, my, mz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        nx, ny, nz = vy * wz - vz * wy, vz * wx - vx * wz, vx * wy - vy * wx
        sine = math.sqrt(vx * vx + vy * vy + vz * vz) * (ux * nx + uy * ny + uz * nz)
        angles[row] = math.atan2(sine, mx * nx + my * ny + mz * nz)
    return angles


def nearest_image(vectors: Array, box: Array | None) -> Array:
    """The shortest periodic images of `vectors`, which are short beside the cell, as bonds are."""
    if box is None:
        return vectors
    return np.asarray(vectors - np.round(vectors @ np.linalg.inv(box)) @ box)


def place(a: Array, b: Array, c: Array, length: float, angle: float, torsion: float) -> Array:
    """The point d at `length` from c, with the `angle` b-c-d and the `torsion` a-b-c-d."""
    along = (c - b) / np.linalg.norm(c - b)
    normal = np.cross(b - a, along)
    normal /= np.linalg.norm(normal)
    across = np.cos(torsion) * np.cross(normal, along) + np.sin(torsion) * normal
    return np.asarray(c + length * (np.sin(angle) * across - np.cos(angle) * along))
