"""The check that bonded atoms lie at a bond's length, once the periodic cell is allowed for.

It catches coordinates in another unit, frames that were never written, molecules that were fitted
while split across the cell, and a topology of other atoms.
"""

from collections.abc import Sequence

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.trajectory.frame_index import Coordinates
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.numerics.geometry import nearest_image

# In nm. A peptide's heavy atoms are 0.12 to 0.18 apart, and a missing residue leaves over 0.3.
BOND_RANGE = (0.10, 0.22)
_COVALENT_RANGE = (0.115, 0.19)  # Heavy atoms this far apart are bonded, whatever they are called.


class BondFinder:
    """Which atoms are bonded: those that the topology lists, or that a few frames show to be."""

    def __init__(self, listed: Indices, sample: Coordinates | None) -> None:
        self._listed, self.sample = np.unique(_keys(listed)), sample

    def lengths(self, pairs: Indices) -> Array:
        """Measure the distance of each pair in the sample: shape (frames, pairs), in nm."""
        if self.sample is None:
            return np.empty((0, len(pairs)))
        xyz, box, _ = self.sample
        vectors = nearest_image(xyz[:, pairs[:, 1]] - xyz[:, pairs[:, 0]], box)
        return np.asarray(np.linalg.norm(vectors, axis=2))

    def listed(self, pairs: Indices) -> Mask:
        """Find which pairs the topology lists as bonds."""
        keys = _keys(pairs)
        return np.searchsorted(self._listed, keys) < np.searchsorted(self._listed, keys, "right")

    def bonded(self, pairs: Indices, expected: Mask) -> Mask:
        """Find which pairs are listed as bonds, or lie a bond's length apart in most frames.

        Where a bond is `expected`, one frame is enough, since the others may be torn.
        """
        fits = within(self.lengths(pairs), BOND_RANGE)
        seen = fits.sum(axis=0) > np.where(expected, 0, len(fits) / 2)
        return np.asarray(seen | self.listed(pairs))

    def mostly_within(self, pairs: Indices, longest: Array) -> Mask:
        """Find which pairs are listed as bonds, or lie under `longest` nm apart in most frames."""
        is_close = self.lengths(pairs) < longest
        return np.asarray(self.listed(pairs) | (is_close.sum(axis=0) > len(is_close) / 2))

    def adjacent(self, pairs: Indices) -> Mask:
        """Find which pairs are listed as bonds, or lie under 0.19 nm apart in the first frame.

        This serves hydrogens too, whose second neighbours may be within `BOND_RANGE`.
        """
        near = (self.lengths(pairs)[:1] < _COVALENT_RANGE[1]).any(axis=0)
        return np.asarray(near | self.listed(pairs))

    def partners(self, atom: int, candidates: Indices) -> list[int]:
        """Find the other atoms among the `candidates` that are `adjacent` to `atom`."""
        others = candidates[candidates != atom]
        return list(others[self.adjacent(np.column_stack(np.broadcast_arrays(atom, others)))])

    def covalent(self, pairs: Indices) -> Mask:
        """Find which pairs of heavy atoms lie a covalent bond's length apart in the first frame.

        The beads of a coarse-grained model are farther apart, and so count as not bonded.
        """
        return np.asarray(within(self.lengths(pairs)[:1], _COVALENT_RANGE).any(axis=0))

    def check_match(self, backbone: Indices, where: str) -> None:
        """Refuse the sample if over a quarter of the `backbone` bonds are wrong in every frame."""
        lengths = self.lengths(backbone)
        if lengths.size and within(lengths, BOND_RANGE).mean(axis=1).max() < 0.75:
            raise InputError(
                f"{where}: atoms that the topology has bonded lie {lengths.min():.3g} to "
                f"{lengths.max():.3g} nm apart, where a bond is about 0.15 nm. Give --top a "
                "topology with the same atoms in the same order, and check that the coordinates "
                "are in their format's unit and the molecule is whole."
            )


def within(lengths: Array, limits: Sequence[float | Array]) -> Mask:
    """Find which lengths lie between the two limits. NaN does not."""
    return (lengths >= limits[0]) & (lengths <= limits[1])


def _keys(pairs: Indices) -> Indices:
    """Encode each pair of atoms as one integer, whichever way round it is given."""
    return np.asarray(pairs.min(axis=1).astype(np.int64) << 32 | pairs.max(axis=1))
