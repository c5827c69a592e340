"""A molecule's bond graph: turning its dihedrals, and finding what a change has broken."""

from dataclasses import dataclass
from typing import Self

import mdtraj
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from bkt_md.arrays import Array, Indices, Mask
from bkt_md.geometry import nearest_image, torsions

# Nanometres, by the number of hydrogens in a pair. All are shorter than any hydrogen bond.
CLASH_DISTANCES = np.array([0.22, 0.15, 0.12])
_BOND_DISTANCES = np.array([0.195, 0.125, 0.0])  # The same, for atoms with no bond listed.
_CHAIN_GAP = 0.3  # nm. A listed bond that is longer spans missing residues.
_MOST_STRETCH = 0.03  # nm, about ten times the thermal spread of a bond length


@dataclass(frozen=True, eq=False)
class BondGraph:
    """The bonds of a molecule, and the groups of atoms that they define.

    Attributes
    ----------
    labels, hydrogens
        Each atom's name for messages, and whether it is a hydrogen: shape (atoms,).
    bonds, graph
        The bonds as pairs of atoms, shape (bonds, 2), and as an adjacency matrix.
    dihedrals, sides
        The atoms of the dihedrals to be set, and for each the atoms beyond its central bond:
        None if no rigid turn can set it, as in a ring.
    centres, amides
        Quadruples of atoms: the neighbours of stereocentres, and the O-C-N-C of amide bonds.
    """

    labels: tuple[str, ...]
    hydrogens: Mask
    bonds: Indices
    graph: sparse.csr_array
    dihedrals: Indices
    sides: tuple[Mask | None, ...]
    centres: Indices
    amides: Indices

    @classmethod
    def of(cls, frame: mdtraj.Trajectory, dihedrals: Indices) -> Self:
        """From the topology and the first frame. `dihedrals` has shape (dihedrals, 4)."""
        atoms = list(frame.topology.atoms)
        symbols = np.array([atom.element.symbol if atom.element else "" for atom in atoms])
        hydrogens = np.isin(symbols, ["H", "D"])
        bonds = _find_bonds(frame, hydrogens)
        graph = _graph(bonds, len(atoms))
        around = np.split(graph.indices, graph.indptr[1:-1])
        centres = [
            [atom, *others[~hydrogens[others]][:3]]
            for atom, others in enumerate(around)
            if symbols[atom] == "C" and (~hydrogens[others]).sum() >= 3
            if _is_tetrahedral(frame, atom, others[~hydrogens[others]][:3])
        ]
        amides = [
            [oxygen, carbon, nitrogen, beyond]
            for carbon, nitrogen in np.vstack([bonds, bonds[:, ::-1]])
            if (symbols[carbon], symbols[nitrogen]) == ("C", "N")
            if not any({carbon, nitrogen} == set(row) for row in dihedrals[:, 1:3].tolist())
            for oxygen in around[carbon]
            if symbols[oxygen] == "O" and len(around[oxygen]) == 1
            for beyond in around[nitrogen]
            if symbols[beyond] == "C" and beyond != carbon
        ]
        return cls(
            labels=tuple(map(str, atoms)),
            hydrogens=hydrogens,
            bonds=bonds,
            graph=graph,
            dihedrals=dihedrals,
            sides=tuple(_side(bonds, len(atoms), row) for row in dihedrals),
            centres=np.array(centres, int).reshape(-1, 4),
            amides=np.array(amides, int).reshape(-1, 4),
        )

    def whole(self, frames: mdtraj.Trajectory) -> Array:
        """Positions in nm, shape (frames, atoms, 3), with no bond across the periodic box."""
        positions, boxes = frames.xyz.astype(float), _boxes(frames)
        if boxes is None:
            return np.asarray(positions)
        _, pieces = csgraph.connected_components(self.graph)
        for root in np.unique(pieces, return_index=True)[1]:
            order, parents = csgraph.breadth_first_order(self.graph, root)
            for atom in order[1:]:
                anchors = positions[:, [parents[atom]]]
                positions[:, [atom]] = anchors + nearest_image(
                    positions[:, [atom]] - anchors, boxes
                )
        return np.asarray(positions)

    def turn(self, positions: Array, angles: Array) -> Array:
        """Rotate about bonds to reach `angles` (radians), but in rings. Nothing else changes."""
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
        """What is wrong with `positions` that was right in `parent`, in words."""
        if not np.isfinite(positions).all():
            return "the relaxation blew up"
        if clashes := self._clashes(positions) - self._clashes(parent):
            first, second = min(clashes)
            distance = 10 * np.linalg.norm(positions[first] - positions[second])
            return f"{self.labels[first]} and {self.labels[second]} clash, at {distance:.1f} Å"
        before, after = (
            np.linalg.norm(np.diff(points[self.bonds], axis=1)[:, 0], axis=1)
            for points in (parent, positions)
        )
        for first, second in self.bonds[after - before > _MOST_STRETCH]:
            return f"the bond from {self.labels[first]} to {self.labels[second]} is torn"
        before, after = (np.sin(torsions(points, self.centres)) for points in (parent, positions))
        for centre in self.centres[before * after < 0, 0]:
            return f"the stereocentre {self.labels[centre]} is inverted"
        before, after = (np.cos(torsions(points, self.amides)) for points in (parent, positions))
        for nitrogen in self.amides[before * after < 0, 2]:
            return f"the peptide bond at {self.labels[nitrogen]} flips between trans and cis"
        return None

    def _clashes(self, positions: Array) -> set[tuple[int, int]]:
        """Pairs that are too close, and more than two bonds apart."""
        pairs = _close_pairs(positions, self.hydrogens, CLASH_DISTANCES)
        if len(pairs) == 0:
            return set()
        reach = self.graph + sparse.eye_array(len(positions), format="csr")
        related = reach[pairs[:, 0]].multiply(reach[pairs[:, 1]]).sum(axis=1) > 0
        return set(map(tuple, pairs[~related].tolist()))


def _boxes(frames: mdtraj.Trajectory) -> Array | None:
    """The cell vectors of each frame, unless there are none or they are a placeholder."""
    is_real = frames.unitcell_lengths is not None and frames.unitcell_lengths.min() > 2 * _CHAIN_GAP
    return np.asarray(frames.unitcell_vectors, float) if is_real else None


def _first_box(frames: mdtraj.Trajectory) -> Array | None:
    boxes = _boxes(frames)
    return None if boxes is None else boxes[0]


def _find_bonds(frame: mdtraj.Trajectory, hydrogens: Mask) -> Indices:
    """The topology's bonds, less those across gaps, and by distance for atoms that have none."""
    positions, box = frame.xyz[0].astype(float), _first_box(frame)
    bonds = np.array([[a.index, b.index] for a, b in frame.topology.bonds], int).reshape(-1, 2)
    spans = nearest_image(positions[bonds[:, 1]] - positions[bonds[:, 0]], box)
    bonds = bonds[np.linalg.norm(spans, axis=1) < _CHAIN_GAP]
    guessed = [bonds]
    for atom in np.setdiff1d(np.arange(len(positions)), bonds):
        distances = np.linalg.norm(nearest_image(positions - positions[atom], box), axis=1)
        near = np.flatnonzero(distances < _BOND_DISTANCES[hydrogens + int(hydrogens[atom])])
        guessed.append(np.array([[atom, other] for other in near if other != atom], int))
    return np.unique(np.sort(np.vstack([pairs.reshape(-1, 2) for pairs in guessed])), axis=0)


def _close_pairs(positions: Array, hydrogens: Mask, limits: Array) -> Indices:
    pairs = KDTree(positions).query_pairs(limits.max(), output_type="ndarray")
    distances = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    return np.asarray(pairs[distances < limits[hydrogens[pairs].sum(axis=1)]])


def _graph(bonds: Indices, count: int) -> sparse.csr_array:
    both = np.vstack([bonds, bonds[:, ::-1]]).astype(np.int32)
    return sparse.csr_array((np.ones(len(both)), tuple(both.T)), shape=(count, count))


def _is_tetrahedral(frame: mdtraj.Trajectory, atom: int, others: Indices) -> bool:
    """Whether three bonds are far from one plane. The ideal volume of their directions is 0.77."""
    arms = nearest_image(frame.xyz[0, others] - frame.xyz[0, atom], _first_box(frame))
    return bool(abs(np.linalg.det(arms / np.linalg.norm(arms, axis=1)[:, None])) > 0.55)


def _side(bonds: Indices, count: int, atoms: Indices) -> Mask | None:
    axis = (bonds == np.sort(atoms[1:3])).all(axis=1)
    _, pieces = csgraph.connected_components(_graph(bonds[~axis], count))
    side = pieces == pieces[atoms[2]]
    return np.asarray(side) if side[atoms].tolist() == [False, False, True, True] else None
