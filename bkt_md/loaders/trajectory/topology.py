"""Atoms and residues, under the names that their file gives them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from bkt_md.meaning import ResidueId
from bkt_md.notices import Notice
from bkt_md.numerics.arrays import Indices

CAPS = frozenset({"ACE", "FOR", "NME", "NMA", "NAC", "NH2", "NHE", "CT3"})
RIGHT_ANGLES = (90.0, 90.0, 90.0)
_WATERS = frozenset(
    {"HOH", "H2O", "SOL", "WAT", "TIP", "TIP3", "TIP4", "TIP5", "T3P", "T4P", "SPC", "SPCE", "OPC"}
)


class Residue(NamedTuple):
    """One residue. `code` is its insertion code, and `segment` changes where its file ends a chain.

    `chain` is empty if the file names none.
    """

    name: str
    number: int
    code: str = ""
    chain: str = ""
    segment: int | str = 0
    atoms: range = range(0)

    @property
    def is_water(self) -> bool:
        return self.name in _WATERS

    def __str__(self) -> str:
        return str(ResidueId("", self.name, self.number, self.code))


@dataclass(frozen=True, eq=False)
class Topology:
    """A molecular system without its coordinates.

    Attributes
    ----------
    names
        The name of each atom.
    residues
        In order; together they hold each atom once.
    bonds
        Shape (bonds, 2): those that the file lists, which may be few or none.
    elements
        The symbol of each atom, or "" where the file gives none. May be empty as a whole.
    source_atoms
        For a subset of a topology, each atom's index in the whole.
    saved
        Which subset that is, in words, such as "25 of 35: the protein".
    warnings
        What the reader had to decide.
    cell_angles
        Alpha, beta and gamma of the cell in degrees, for a trajectory that has only its sides.
    """

    names: Sequence[str]
    residues: Sequence[Residue]
    bonds: Indices = field(default_factory=lambda: np.empty((0, 2), dtype=int))
    elements: Sequence[str] = ()
    source_atoms: Indices | None = None
    saved: str = ""
    warnings: tuple[Notice, ...] = ()
    cell_angles: tuple[float, ...] = RIGHT_ANGLES

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    def from_atoms(
        cls,
        names: Sequence[str],
        residues: Iterable[tuple[Any, ...]],
        bonds: Any = (),
        elements: Sequence[str] = (),
    ) -> Self:
        """Build a topology from each atom's name and the first fields of its `Residue`."""
        found, start = [], 0
        for key, members in groupby(residues):
            stop = start + len(list(members))
            found += [Residue(*key, atoms=part) for part in _backbones(names, range(start, stop))]  # type: ignore[misc]
            start = stop
        return cls(names, found, np.array(bonds, dtype=int).reshape(-1, 2), elements)

    def atoms_of(self, residue: Residue) -> dict[str, int]:
        """Map the names of a residue's atoms to their indices."""
        return {self.names[atom]: atom for atom in residue.atoms}

    def is_amino_acid(self, residue: Residue) -> bool:
        """Whether a residue has an atom CA and is neither a calcium ion nor a cap."""
        names = self.names[residue.atoms.start : residue.atoms.stop]
        return "CA" in names and len(names) > 1 and residue.name not in CAPS

    def select(self, name: str) -> Indices:
        """Find the indices of the amino acids' atoms that have this name."""
        atoms = (a for r in self.residues if self.is_amino_acid(r) for a in r.atoms)
        return np.array([atom for atom in atoms if self.names[atom] == name], dtype=int)

    def subset(self, atoms: Indices) -> Self:
        """Return the topology of only these atoms, in this order."""
        owners = [residue[:-1] for residue in self.residues for _ in residue.atoms]
        places = np.full(len(self), -1)
        places[atoms] = np.arange(len(atoms))
        bonds = places[self.bonds]
        part = self.from_atoms(
            [self.names[atom] for atom in atoms],
            [owners[atom] for atom in atoms],
            bonds[(bonds >= 0).all(axis=1)],
            [self.elements[atom] for atom in atoms] if self.elements else (),
        )
        source = atoms if self.source_atoms is None else self.source_atoms[atoms]
        return replace(
            part, source_atoms=source, warnings=self.warnings, cell_angles=self.cell_angles
        )

    def element(self, atom: int, residue: Residue) -> str:
        """Return an atom's element: the file's symbol, or else a guess from the atom's name."""
        if self.elements and self.elements[atom]:
            return self.elements[atom].capitalize()
        letters = "".join(filter(str.isalpha, self.names[atom])).capitalize()
        if len(residue.atoms) > 1:
            is_halogen = re.fullmatch(r"CL\d+|Cl\d*|B[Rr]\d*", self.names[atom])
            return letters if is_halogen else letters[:1]
        return {"Sod": "Na", "Pot": "K"}.get(letters, letters[:2])

    def to_mdtraj(self) -> Any:
        """Convert to an `mdtraj.Topology`, which has no place for insertion codes."""
        import mdtraj

        topology = mdtraj.Topology()
        for (letter, _), residues in groupby(self.residues, lambda r: (r.chain, r.segment)):
            chain = topology.add_chain(letter or None)
            for residue in residues:
                added = topology.add_residue(residue.name, chain, residue.number)
                for atom in residue.atoms:
                    element = mdtraj_element(self.element(atom, residue))
                    topology.add_atom(self.names[atom], element, added)
        for first, second in self.bonds.tolist():
            topology.add_bond(topology.atom(first), topology.atom(second))
        return topology


def mdtraj_element(symbol: str) -> Any:
    """Look up mdtraj's element of this symbol. An unknown one is a virtual site, without mass."""
    from mdtraj.core.element import Element, virtual

    try:
        return Element.getBySymbol(symbol)
    except KeyError:
        return virtual


def _backbones(names: Sequence[str], atoms: range) -> list[range]:
    """Split atoms that share a residue's name and number, if they hold several backbones.

    That happens to neighbours whose insertion codes were lost.
    """
    own = names[atoms.start : atoms.stop]
    count = own.count("CA")
    if count < 2 or not own.count("N") == own.count("C") == own.count(own[0]) == count:
        return [atoms]
    starts = [atom for atom in atoms if names[atom] == own[0]]
    return [range(*ends) for ends in pairwise([*starts, atoms.stop])]


def chain_of_segment(segment: str) -> str:
    """Find the chain that a segment's name stands for, such as B for PROB; else ""."""
    letter = segment.removeprefix("PRO") if segment != "PROT" else ""
    return letter if len(letter) == 1 and letter.isalpha() else ""
