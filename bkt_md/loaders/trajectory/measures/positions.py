"""The positions of chosen atoms in whole molecules, on which most variables are built."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bkt_md.loaders.trajectory.frame_index import Coordinates
from bkt_md.loaders.trajectory.measures.measure import NO_COORDINATES, BadFrameError, Measure
from bkt_md.loaders.trajectory.system import System
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.geometry import superposed, unwrapped


@dataclass(frozen=True, eq=False)
class Positions(Measure):
    """Turns a chunk of `atoms` into positions of the chosen ones: (frames, chosen, 3), in nm.

    Molecules are made whole and brought together, and then perhaps fitted to the reference. Use
    `then` to compute a variable from them.

    Attributes
    ----------
    starts
        The place among `atoms` where each molecule begins.
    chosen
        The places among `atoms` of those whose positions are given.
    fitted, target
        The places of the atoms that are fitted, and their positions in the reference; or None.
    """

    starts: Indices
    chosen: Indices
    fitted: Indices | None = None
    target: Array | None = None

    @classmethod
    def of(cls, system: System, atoms: Indices, fit: Indices | None = None) -> Self:
        """Make the measure of the positions of `atoms`, fitted to the reference by any `fit`."""
        if fit is None:
            path, starts = system.molecules.path_through(atoms)
            return cls(path, starts, np.searchsorted(path, atoms))
        fit, target = in_reference(system, fit)
        if len(fit) < 3:
            raise system.refusal("a fit needs at least three atoms", "Select more.")
        both = cls.of(system, np.concatenate([atoms, fit]))
        chosen, fitted = np.split(both.chosen, [len(atoms)])
        return replace(both, chosen=chosen, fitted=fitted, target=target)

    def __call__(self, chunk: Coordinates) -> Array:
        sound = np.isfinite(chunk.xyz.sum(axis=(1, 2)))
        if not sound.all():
            raise BadFrameError(int(sound.argmin()), NO_COORDINATES)
        xyz = unwrapped(chunk.xyz, chunk.box, self.starts)
        if self.fitted is not None and self.target is not None:
            xyz = superposed(xyz, self.fitted, self.target)
        return xyz.take(self.chosen, axis=1)

    def in_first_frame(self, system: System) -> Array:
        """Compute the positions in the first frame of a system's sample: shape (chosen, 3)."""
        assert system.sample is not None
        xyz, box, _ = system.sample
        first = Coordinates(xyz[:1, self.atoms], None if box is None else box[:1])
        return np.asarray(self(first)[0])


def in_reference(system: System, atoms: Indices) -> tuple[Indices, Array]:
    """Find those of `atoms` that the reference has too, and their positions there, in nm.

    It refuses if the reference lacks more than half of them.
    """
    if system.reference is None:
        raise system.refusal("this variable needs a reference structure", "Give --reference.")
    reference = system.reference.system
    if "reference" not in system.shared:
        system.shared["reference"] = _reference_positions(system, reference)
    positions = system.shared["reference"][atoms]
    is_there = np.isfinite(positions[:, 0])
    if 2 * is_there.sum() < len(atoms):
        raise system.refusal(
            f"the reference, {reference.where}, has only {is_there.sum()} of the {len(atoms)} "
            "atoms that are compared",
            "Give --reference a structure of this molecule, or select atoms that it has.",
        )
    return atoms[is_there], positions[is_there]


def _reference_positions(system: System, reference: System) -> Array:
    """Find each atom's position in the reference, made whole: NaN for water or if it is absent."""
    assert system.reference is not None
    assert reference.sample is not None
    partners = system.reference.partners(system)
    solute = np.concatenate([residue.atoms for residue in system.molecules.residues])
    atoms = solute[partners[solute] >= 0]
    positions = np.full((len(system.topology), 3), np.nan)
    if len(atoms) == 0:
        return positions
    whole = Positions.of(reference, partners[atoms]).in_first_frame(reference)
    if system.sample is not None:
        # A crystal's cell would pack its chains anew, so keep them as stored if that fits better.
        both = np.array([whole, reference.sample.xyz[0, partners[atoms]]])
        kinds = np.take(system.molecules.kinds, system.molecules.owners(atoms))
        chains = np.flatnonzero(np.isin(kinds, ("protein", "nucleic acid")))
        if len(chains):
            start = Positions.of(system, atoms[chains]).in_first_frame(system)
            misfits = np.square(superposed(both[:, chains], slice(None), start) - start).sum((1, 2))
            whole = both[1] if misfits[1] < misfits[0] / 2 else whole
    positions[atoms] = whole
    return positions
