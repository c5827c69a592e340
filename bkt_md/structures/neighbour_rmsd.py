"""Whether a built structure lies as near to the frames as they lie to each other.

A few degrees on each backbone angle add up along a chain, so turning the angles can unfold a
protein without any clash. The measure is the RMSD of the alpha carbons after superposition.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bkt_md.frames import Origin
from bkt_md.loaders.trajectory.origin_frames import iter_frames
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.geometry import unwrapped

_REFERENCE_FRAMES, _PROBED_FRAMES = 1000, 128  # evenly spaced, to bound the time
_QUANTILE = 0.95  # The largest distance would be set by one stray frame.
_LONE_FRAME_LIMIT = 0.1  # nm, about the thermal motion of a folded protein


@dataclass(frozen=True, eq=False)
class NeighbourRmsd:
    """The alpha carbons of some frames, and how far a frame lies from its nearest neighbour.

    Attributes
    ----------
    atoms, reference
        The alpha carbons, and their positions in nm, shape (frames, atoms, 3).
    limit
        In nm. Nineteen frames in twenty have a neighbour this near.
    """

    atoms: Indices
    reference: Array
    limit: float

    @classmethod
    def of(cls, origin: Origin, topology: Topology) -> Self:
        """Read up to about a thousand frames, and find the usual RMSD to a nearest neighbour."""
        atoms, count = topology.select("CA"), len(origin.index)
        spread, probes = (
            np.linspace(0, count - 1, min(count, most)).round().astype(int)
            for most in (_REFERENCE_FRAMES, _PROBED_FRAMES)
        )
        # A frame's nearest neighbour is often the next in time.
        rows = np.unique(np.clip([*spread, *probes, *(probes - 1), *(probes + 1)], 0, count - 1))
        chunks = iter_frames(origin, rows, topology, atoms)
        reference = np.concatenate([unwrapped(xyz, box) for xyz, box, _ in chunks])
        if count == 1:
            return cls(atoms, reference, _LONE_FRAME_LIMIT)
        nearest = [
            np.sort(_rmsd(reference, probe))[1]
            for probe in reference[np.searchsorted(rows, probes)]
        ]
        return cls(atoms, reference, float(np.quantile(nearest, _QUANTILE)))

    def distance(self, positions: Array, parent: Array) -> float:
        """Compute the RMSD in nm from a structure to the nearest frame, its `parent` included.

        Both have shape (all atoms, 3).
        """
        frames = np.concatenate([self.reference, [parent[self.atoms]]])
        return float(_rmsd(frames, positions[self.atoms]).min())


def _rmsd(frames: Array, structure: Array) -> Array:
    """Compute the RMSD in nm of each whole frame from one structure, after superposition."""
    import mdtraj

    # mdtraj centres both in place, so it gets copies.
    copies = (mdtraj.Trajectory(np.array(xyz), None) for xyz in (frames, [structure]))
    return np.asarray(mdtraj.rmsd(*copies, parallel=False))
