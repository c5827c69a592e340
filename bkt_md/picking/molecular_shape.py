"""What a pick measures on coordinates: distances in the molecule, and its chains' end angles."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.trajectory.measures.distances import InternalDistances
from bkt_md.loaders.trajectory.measures.measure import Combined
from bkt_md.loaders.trajectory.measures.torsions import Torsions
from bkt_md.loaders.trajectory.origin_frames import iter_frames, saved_topology
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.numerics.arrays import Array, Indices

_MOST_PAIRS = 512  # A random choice of so many shows the large motions of all the pairs.
_FEWEST_ALPHA_CARBONS = 5  # With fewer, the heavy atoms tell more of the shape.


@dataclass(frozen=True, eq=False)
class MolecularShape:
    """Distances and end angles of some frames, with a column for each frame.

    Attributes
    ----------
    distances
        In nm, between alpha carbons; in a small molecule, between heavy atoms.
    end_angles
        In radians: the psi before, and the phi after, each stretch of residues that the frames
        hold. No block has them, but they have J couplings too.
    """

    distances: Array
    end_angles: Array

    @classmethod
    def read(
        cls, frames: Frames, rows: Indices, top: Any, trajectory: Any, rng: np.random.Generator
    ) -> Self:
        """Measure the frames at `rows`, on an `mdtraj.Trajectory` or else on their files.

        `rng` chooses the pairs of atoms, if there are too many.
        """
        if trajectory is not None:
            from bkt_md.loaders.trajectory.formats.via_mdtraj import index_from, topology_from

            if not hasattr(trajectory, "xyz") or len(trajectory) != len(frames):
                raise InputError(
                    f"trajectory= must be the mdtraj.Trajectory of just these {len(frames):,} "
                    "frames. Slice it as skip and stride did."
                )
            topology = topology_from(trajectory.topology)
            chunks_of = index_from(trajectory).take(rows).chunks
        elif frames.origin:
            topology = saved_topology(frames.origin, top)
            chunks_of = partial(iter_frames, frames.origin, rows, topology)
        else:
            raise InputError("The frames came from memory. Pass their trajectory=.")
        trace, ends = _outline(topology, frames), _end_angles(topology, frames)
        pairs = np.column_stack(np.triu_indices(len(trace), 2))
        pairs = pairs[np.sort(rng.permutation(len(pairs))[:_MOST_PAIRS])]
        measure = Combined.of([InternalDistances(trace, pairs), Torsions.of(ends)])
        values, done = np.empty((len(pairs) + len(ends), len(rows)), np.float32), 0
        for chunk in chunks_of(measure.atoms):
            values[:, done : done + len(chunk.xyz)] = measure(chunk).T
            done += len(chunk.xyz)
        return cls(values[: len(pairs)], values[len(pairs) :])


def _outline(topology: Topology, frames: Frames) -> Indices:
    """Choose the atoms whose distances stand for the molecule's shape.

    They are the alpha carbons; in a small molecule, the heavy atoms of the residues whose torsions
    were measured, or else those of all but water and ions.
    """
    alpha_carbons = topology.select("CA")
    if len(alpha_carbons) >= _FEWEST_ALPHA_CARBONS:
        return alpha_carbons
    measured = {atom for atoms in frames.atoms.values() for atom in atoms}
    residues = [r for r in topology.residues if not measured.isdisjoint(r.atoms)]
    residues = residues or [r for r in topology.residues if len(r.atoms) > 1 and not r.is_water]
    return np.array([a for r in residues for a in r.atoms if topology.element(a, r) != "H"], int)


def _end_angles(topology: Topology, frames: Frames) -> Indices:
    """Find the atoms of each phi or psi that is missing beside a measured one: (angles, 4)."""
    measured = set(map(tuple, frames.atoms.values()))
    named = (topology.atoms_of(r) for r in topology.residues if topology.is_amino_acid(r))
    backbones = [(own["N"], own["CA"], own["C"]) for own in named if {"N", "C"} <= own.keys()]
    beside = [{(*before, after[0]), (before[2], *after)} for before, after in pairwise(backbones)]
    missing = [angle for both in beside if both & measured for angle in both - measured]
    return np.array(missing, int).reshape(-1, 4)
