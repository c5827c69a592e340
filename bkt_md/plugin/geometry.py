"""Torsion angles of atoms in space: measuring them, and placing an atom by them."""

import numpy as np

from bkt_md.arrays import Array, Indices


def torsions(positions: Array, quadruples: Indices, box: Array | None = None) -> Array:
    """The torsion angles, in radians and with IUPAC's sign, of rows of four atom indices.

    `box` holds OpenMM's three cell vectors as rows. With it each bond is taken to its nearest
    image, so the molecule may be split across the cell.
    """
    points = positions[quadruples]
    bonds = nearest_image(points[:, 1:] - points[:, :-1], box)
    products = bonds @ bonds.transpose(0, 2, 1)
    sine = np.sqrt(products[:, 1, 1]) * np.linalg.det(bonds)
    cosine = products[:, 0, 1] * products[:, 1, 2] - products[:, 0, 2] * products[:, 1, 1]
    return np.asarray(np.arctan2(sine, cosine))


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
