"""A molecule's bond graph: turning its dihedrals, and finding what a change has broken."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from bkt_md.loaders.trajectory.frame_index import Coordinates
from bkt_md.loaders.trajectory.topology import Topology
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.numerics.geometry import nearest_image, torsions
from bkt_md.numerics.rotatable_bonds import atoms_beyond, neighbour_lists

# Nanometres, by the number of hydrogens in a pair. All are shorter than any hydrogen bond.
CLASH_DISTANCES = np.array([0.22, 0.15, 0.12])
# Covalent radii in nm. Atoms with no listed bond are bonded within their sum and the slack.
_RADII = {"H": 0.031, "D": 0.031, "C": 0.076, "N": 0.071, "O": 0.066, "F": 0.057}
_OTHER_RADIUS, _BOND_SLACK = 0.11, 0.035  # The first serves sulphur, phosphorus and the halogens.
_CHAIN_GAP = 0.3  # nm. A listed bond that is longer spans missing residues.
_MOST_STRETCH = 0.03  # nm, about ten times the thermal spread of a bond length


@dataclass(frozen=True, eq=False)
class BondGraph:
    """The bonds of a molecule, and the groups of atoms that they define.

    Attributes
    ----------
    topology, hydrogens
        The atoms, and whether each is a hydrogen: shape (atoms,).
    bonds, neighbours
        The bonds as pairs of atoms, shape (bonds, 2), and the atoms bonded to each atom.
    dihedrals, sides
        The atoms of the dihedrals to be set, and for each the atoms beyond its central bond:
        None if no rigid turn can set it, as in a ring.
    centres, amides
        Quadruples of atoms: the neighbours of stereocentres, and the O-C-N-C of amide bonds.
    """

    topology: Topology
    hydrogens: Mask
    bonds: Indices
    neighbours: list[set[int]]
    dihedrals: Indices
    sides: tuple[Mask | None, ...]
    centres: Indices
    amides: Indices

    @classmethod
    def of(cls, topology: Topology, frame: Coordinates, dihedrals: Indices) -> Self:
        """Find bonds, stereocentres and amides from the topology and one frame.

        `dihedrals` holds the atoms of the dihedrals to be set, in shape (dihedrals, 4).
        """
        symbols = np.array([topology.element(a, r) for r in topology.residues for a in r.atoms])
        hydrogens = np.isin(symbols, ["H", "D"])
        positions, box = frame.xyz[0].astype(float), None if frame.box is None else frame.box[0]
        bonds = _find_bonds(topology, symbols, positions, box)
        neighbours = neighbour_lists(len(topology), bonds)
        turned = set(map(frozenset, dihedrals[:, 1:3].tolist()))
        heavy = [sorted(other for other in own if not hydrogens[other]) for own in neighbours]
        centres = [
            [atom, *others[:3]]
            for atom, others in enumerate(heavy)
            if symbols[atom] == "C" and len(others) >= 3
            if _is_tetrahedral(positions[others[:3]] - positions[atom], box)
        ]
        amides = [
            [oxygen, carbon, nitrogen, beyond]
            for carbon, nitrogen in np.vstack([bonds, bonds[:, ::-1]])
            if (symbols[carbon], symbols[nitrogen]) == ("C", "N")
            if {carbon, nitrogen} not in turned
            for oxygen in heavy[carbon]
            if symbols[oxygen] == "O" and len(neighbours[oxygen]) == 1
            for beyond in heavy[nitrogen]
            if symbols[beyond] == "C" and beyond != carbon
        ]
        return cls(
            topology=topology,
            hydrogens=hydrogens,
            bonds=bonds,
            neighbours=neighbours,
            dihedrals=dihedrals,
            sides=tuple(_side(neighbours, atoms) for atoms in dihedrals.tolist()),
            centres=np.array(centres, int).reshape(-1, 4),
            amides=np.array(amides, int).reshape(-1, 4),
        )

    def whole(self, frames: Coordinates) -> Array:
        """Make each molecule whole across the periodic box: positions (frames, atoms, 3) in nm."""
        positions: Array = frames.xyz.astype(float)
        placed: set[int] = set()
        # Each atom with the placed one that it is bonded to. A molecule's first stays where it is.
        waiting = [(atom, atom) for atom in reversed(range(len(self.neighbours)))]
        while waiting and frames.box is not None:
            atom, anchor = waiting.pop()
            if atom not in placed:
                bond = nearest_image(positions[:, [atom]] - positions[:, [anchor]], frames.box)
                positions[:, [atom]] = positions[:, [anchor]] + bond
                placed.add(atom)
                waiting += [(other, atom) for other in self.neighbours[atom]]
        return positions

    def turn(self, positions: Array, angles: Array) -> Array:
        """Set the dihedrals to `angles` in radians by rigid rotations. Those in rings stay."""
        turned = positions.copy()
        for atoms, side, angle in zip(self.dihedrals, self.sides, angles, strict=True):
            if side is not None:
                change = angle - torsions(turned, atoms[None])[0]
                if 2 * side.sum() > len(side):  # The larger part stays where it is.
                    side, change = ~side, -change
                pivot, axis = turned[atoms[1]].copy(), turned[atoms[2]] - turned[atoms[1]]
                rotation = Rotation.from_rotvec(change * axis / np.linalg.norm(axis))
                turned[side] = pivot + rotation.apply(turned[side] - pivot)
        return turned

    def damage(self, parent: Array, positions: Array) -> str | None:
        """Describe a clash, torn bond, inverted centre or flipped amide that `parent` lacked.

        Both have shape (atoms, 3), in nm. A sound structure gives None.
        """
        if not np.isfinite(positions).all():
            return "the relaxation blew up"
        if clashes := self._clashes(positions) - self._clashes(parent):
            first, second = min(clashes)
            distance = 10 * np.linalg.norm(positions[first] - positions[second])
            return f"{self._label(first)} and {self._label(second)} clash, at {distance:.1f} Å"
        before, after = (
            np.linalg.norm(np.diff(points[self.bonds], axis=1)[:, 0], axis=1)
            for points in (parent, positions)
        )
        torn = self.bonds[after - before > _MOST_STRETCH]
        if len(torn) > 0:
            first, second = torn[0]
            return f"the bond from {self._label(first)} to {self._label(second)} is torn"
        before, after = (np.sin(torsions(points, self.centres)) for points in (parent, positions))
        inverted = self.centres[before * after < 0, 0]
        if len(inverted) > 0:
            return f"the stereocentre {self._label(inverted[0])} is inverted"
        before, after = (np.cos(torsions(points, self.amides)) for points in (parent, positions))
        flipped = self.amides[before * after < 0, 2]
        if len(flipped) > 0:
            return f"the peptide bond at {self._label(flipped[0])} flips between trans and cis"
        return None

    def _label(self, atom: int) -> str:
        residue = next(residue for residue in self.topology.residues if atom < residue.atoms.stop)
        return f"{residue}-{self.topology.names[atom]}"

    def _clashes(self, positions: Array) -> set[tuple[int, int]]:
        """Find the pairs of atoms that are too close, and more than two bonds apart."""
        pairs = KDTree(positions).query_pairs(CLASH_DISTANCES.max(), output_type="ndarray")
        distances = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
        close = pairs[distances < CLASH_DISTANCES[self.hydrogens[pairs].sum(axis=1)]]
        near = self.neighbours
        return {(a, b) for a, b in close.tolist() if b not in near[a] and not near[a] & near[b]}


def _find_bonds(topology: Topology, symbols: Any, positions: Array, box: Array | None) -> Indices:
    """List the topology's bonds except across gaps, and find by distance those that it lacks."""
    spans = nearest_image(np.diff(positions[topology.bonds], axis=1)[:, 0], box)
    found = [topology.bonds[np.linalg.norm(spans, axis=1) < _CHAIN_GAP]]
    radii = np.array([_RADII.get(symbol, _OTHER_RADIUS) for symbol in symbols])
    radii[[r.atoms[0] for r in topology.residues if len(r.atoms) == 1]] = -np.inf  # ions
    for atom in np.setdiff1d(np.arange(len(positions)), found[0]):
        distances = np.linalg.norm(nearest_image(positions - positions[atom], box), axis=1)
        near = np.flatnonzero(distances < radii + radii[atom] + _BOND_SLACK)
        found.append(np.array([[atom, other] for other in near if other != atom], int))
    return np.unique(np.sort(np.vstack([pairs.reshape(-1, 2) for pairs in found])), axis=0)


def _is_tetrahedral(bonds: Array, box: Array | None) -> bool:
    """Whether three bonds are far from one plane. The ideal volume of their directions is 0.77."""
    arms = nearest_image(bonds, box)
    return bool(abs(np.linalg.det(arms / np.linalg.norm(arms, axis=1)[:, None])) > 0.55)


def _side(neighbours: list[set[int]], atoms: list[int]) -> Mask | None:
    """Find the atoms that move when a dihedral is turned; None if it lies in a ring."""
    side = np.zeros(len(neighbours), bool)
    side[list(atoms_beyond(neighbours, atoms[1], atoms[2]))] = True
    return side if side[atoms].tolist() == [False, False, True, True] else None
