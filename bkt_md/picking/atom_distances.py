"""The molecule's shape, as distances between its alpha carbons."""

from typing import Any

import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.compiled import kernel
from bkt_md.errors import InputError, Notice
from bkt_md.frames import Frames

_MOST_PAIRS = 512  # A random choice of so many has the large motions of all the pairs.
_FEWEST_ALPHA_CARBONS = 5  # With fewer, the heavy atoms tell more of the shape.


def atom_distances(
    frames: Frames, rows: Indices, top: Any, trajectory: Any, rng: np.random.Generator
) -> tuple[Array | None, list[Notice]]:
    """Distances in nm, shape (pairs, rows), if the frames have atoms; or else why not."""
    if not frames.atoms or not frames.origin:
        return None, []
    from bkt_md.loaders.trajectory.streaming import read_frames

    try:
        read = read_frames(frames.origin, rows, top or frames.origin.topology)
    except InputError as error:
        return None, [Notice("shape-not-balanced", str(error))]
    atoms = read.topology.select("name CA")
    if len(atoms) < _FEWEST_ALPHA_CARBONS:
        return None, []
    pairs = np.column_stack(np.triu_indices(len(atoms), 2))
    pairs = pairs[np.sort(rng.permutation(len(pairs))[:_MOST_PAIRS])]
    return _distances(np.ascontiguousarray(read.xyz[:, atoms].T), pairs), []


@kernel
def _distances(positions: Array, pairs: Indices) -> Array:
    """From positions of shape (3, atoms, frames)."""
    lengths = np.empty((len(pairs), positions.shape[2]), np.float32)
    x, y, z = positions[0], positions[1], positions[2]
    for row in range(len(pairs)):
        i, j = pairs[row]
        for k in range(positions.shape[2]):
            square = (x[i, k] - x[j, k]) ** 2 + (y[i, k] - y[j, k]) ** 2 + (z[i, k] - z[j, k]) ** 2
            lengths[row, k] = np.sqrt(square)
    return lengths
