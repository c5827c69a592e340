"""Divide a topology into molecules, and tell proteins, nucleic acids, glycans and ligands apart."""

import re
from collections import Counter
from functools import cached_property
from itertools import pairwise

import numpy as np

from bkt_md.loaders.trajectory.bonds import BOND_RANGE, BondFinder
from bkt_md.loaders.trajectory.topology import CAPS, Residue, Topology, mdtraj_element
from bkt_md.loaders.variables.names import chain_letters
from bkt_md.meaning import Molecule, ResidueId, standard_residue
from bkt_md.numerics.arrays import Array, Indices

_AMINO_ACIDS = "ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO SER THR TRP TYR VAL"
# The atoms that join a residue to the next, and their greatest distance in nm. The first pair that
# both have decides. The later pairs serve traces of the backbone, and Martini's beads.
_LINKS = {
    ("C", "N"): BOND_RANGE[1],
    ("O3'", "P"): BOND_RANGE[1],
    ("CA", "CA"): 0.45,
    ("BB", "BB"): 0.5,
    ("P", "P"): 0.8,
}
# A sugar's ring, from its oxygen by way of its anomeric carbon: in a pyranose, a sialic acid, a
# furanose and fructofuranose.
_SUGAR_RINGS = ("O5 C1 C2 C3 C4 C5", "O6 C2 C3 C4 C5 C6", "O4 C1 C2 C3 C4", "O5 C2 C3 C4 C5")
_BEAD = re.compile(r"BB|SC\d")
_BEAD_MASS = 72.0  # Martini's usual bead, in daltons


class Molecules:
    """The residues of a topology other than water, and the molecules that they form.

    Attributes
    ----------
    residues
        In the order of the file. A residue goes by its place in this list.
    atoms
        Each residue's atom indices, by name. The old `*` in a sugar's names is read as a prime.
    follows
        Whether each residue is linked to the one before it, in a protein or a nucleic acid.
    kinds
        Each residue's kind of molecule; empty for an ion.
    """

    def __init__(self, topology: Topology, finder: BondFinder) -> None:
        self._topology, self._finder = topology, finder
        self.residues = [residue for residue in topology.residues if not residue.is_water]
        self.atoms = [
            {name.replace("*", "'"): atom for name, atom in topology.atoms_of(residue).items()}
            for residue in self.residues
        ]
        self.follows = self._links()
        self.kinds = [self._kind(place) for place in range(len(self.residues))]

    def of_kind(self, kind: Molecule) -> list[int]:
        """List the places of the residues of one kind of molecule."""
        return [place for place, own in enumerate(self.kinds) if own == kind]

    def owners(self, atoms: Indices) -> Indices:
        """Find the place of each atom's residue. Water counts as the residue before it."""
        firsts = [residue.atoms.start for residue in self.residues]
        return np.asarray(np.searchsorted(firsts, atoms, side="right") - 1)

    def atoms_around(self, place: int) -> dict[str, int]:
        """Map names to a residue's atoms, and with - and + in front to its linked neighbours'."""
        reach = dict(self.atoms[place])
        if self.follows[place]:
            reach |= {f"-{name}": atom for name, atom in self.atoms[place - 1].items()}
        if place + 1 < len(self.follows) and self.follows[place + 1]:
            reach |= {f"+{name}": atom for name, atom in self.atoms[place + 1].items()}
        return reach

    def sugar_ring(self, place: int) -> list[int]:
        """Find a sugar's ring: its oxygen, its anomeric carbon and the rest. Empty for no sugar."""
        own = self.atoms[place]
        for names in map(str.split, _SUGAR_RINGS):
            if own.keys() >= set(names):
                ring = [own[name] for name in names]
                if self._finder.adjacent(np.column_stack([ring, np.roll(ring, 1)])).all():
                    return ring
        return []

    @cached_property
    def labels(self) -> dict[int, str]:
        """A unique label such as `BEN225` or `B:DG12` for each residue, by its place.

        The chain is shown if residues of that kind lie in several. `Chains` labels amino acids.
        """
        labels = {}
        for kind in set(self.kinds):
            places = self.of_kind(kind)
            keys = [self.residues[place][1:4] for place in places]  # number, code and chain
            has_chains = len({chain for *_, chain in keys}) > 1
            are_unique = len(set(keys)) == len(keys)
            seen: Counter[tuple[int, str]] = Counter()
            for place in places:
                name, number, code, chain, *_ = self.residues[place]
                if not are_unique:  # The nth residue of each number is taken for the nth chain's.
                    chain = chain_letters(seen[number, code])
                    seen[number, code] += 1
                shown = chain if has_chains or not are_unique else ""
                labels[place] = str(ResidueId(shown, name.upper(), number, code))
        return labels

    @cached_property
    def elements(self) -> list[str]:
        """The element of each atom of the topology."""
        topology = self._topology
        return [topology.element(atom, r) for r in topology.residues for atom in r.atoms]

    def masses(self, atoms: Indices) -> Array:
        """Look up the standard masses of atoms, in daltons. A virtual site has none."""
        is_bead = [bool(_BEAD.fullmatch(self._topology.names[atom])) for atom in atoms]
        return np.where(is_bead, _BEAD_MASS, [mdtraj_element(self.elements[a]).mass for a in atoms])

    def path_through(self, atoms: Indices) -> tuple[Indices, Indices]:
        """Find the atoms to read in order to make these whole, as `geometry.unwrapped` needs.

        Returns
        -------
        path
            In ascending order: `atoms`, and enough others of their molecules to keep each step
            short. That is the first atom of each residue in a chain, and all of a lone residue.
        starts
            The place in `path` where each molecule begins.
        """
        if len(atoms) == 1:
            return atoms, np.zeros(1, int)
        residues = self._topology.residues
        linked = {r.atoms.start for r, on in zip(self.residues, self.follows, strict=True) if on}
        firsts = np.array([residue.atoms.start for residue in residues])
        heads = np.flatnonzero([first not in linked for first in firsts.tolist()])
        ends = np.append(heads[1:], len(residues))
        touched = np.unique(np.searchsorted(firsts[heads], atoms, side="right") - 1)
        if len(touched) > 1:  # Any other chain may be what holds them together.
            touched = np.union1d(touched, np.flatnonzero(ends - heads > 1))
        guides = [
            firsts[head:end] if end - head > 1 else residues[head].atoms
            for head, end in zip(heads[touched], ends[touched], strict=True)
        ]
        path = np.unique(np.concatenate([atoms, *guides]))
        return path, np.searchsorted(path, firsts[heads[touched]])

    def _links(self) -> list[bool]:
        """Find which residues are linked to the one before, in the topology or in most frames."""
        places, pairs, limits = [], [], []
        for place, (before, own) in enumerate(pairwise(self.atoms), start=1):
            for (tail, head), limit in _LINKS.items():
                if tail in before and head in own:
                    places.append(place)
                    pairs.append((before[tail], own[head]))
                    limits.append(limit)
                    break
        ends = np.array(pairs, dtype=int).reshape(-1, 2)
        is_linked = self._finder.mostly_within(ends, np.array(limits))
        linked = set(np.array(places, dtype=int)[is_linked].tolist())
        return [place in linked for place in range(len(self.residues))]

    def _kind(self, place: int) -> Molecule:
        """Tell a residue's kind. An unusual one belongs to a chain only if it is linked into it."""
        residue, own = self.residues[place], self.atoms[place]
        is_in_chain = any(self.follows[place : place + 2])
        is_standard = standard_residue(residue.name) in _AMINO_ACIDS.split()
        has_backbone = "CA" in own or "BB" in own or residue.name in CAPS
        if is_standard or (has_backbone and is_in_chain):
            return "protein"
        if is_in_chain and ("C4'" in own or "P" in own):
            return "nucleic acid"
        if self.sugar_ring(place):
            return "glycan"
        return "ligand" if len(residue.atoms) > 1 else ""


def is_heavy(element: str) -> bool:
    """Whether an element is neither hydrogen nor that of a virtual site, such as GROMACS's MN1."""
    return element not in ("H", "D", "", "M", "Vs")


def sequence_name(residue: Residue, kind: Molecule) -> str:
    """Name a residue in the same way for all force fields: HIS for HIE, and G for RG5 or GUA."""
    base = re.search("[ACGTU]", residue.name) if kind == "nucleic acid" else None
    return base[0] if base else standard_residue(residue.name)
