"""A dihedral given by its four atoms."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.trajectory.measures.glycan_torsions import OMEGA
from bkt_md.loaders.trajectory.measures.protein_torsions import protein_torsions
from bkt_md.loaders.trajectory.measures.torsions import Torsions, bonded_torsions
from bkt_md.loaders.trajectory.system import HOW_TO_NAME_ATOMS, System
from bkt_md.loaders.variables.variable import ANGLE, Variable
from bkt_md.meaning import Molecule
from bkt_md.numerics.arrays import Mask

_FOUR_NUMBERS = r"(\d+)[,\s]+(\d+)[,\s]+(\d+)[,\s]+(\d+)"


def join_atom_lists(cvs: Sequence[str], residue_numbers: Collection[str]) -> list[str]:
    """Respell `phi=5,7,9,15` with hyphens, and `5,7,9,15` too unless those are four residues."""

    def joined(found: re.Match[str]) -> str:
        if not found[1] and all(number in residue_numbers for number in found.groups()[1:]):
            return found[0]
        return ("=" if found[1] else "") + "-".join(found.groups()[1:])

    pattern = rf"(?:([=:])|^){_FOUR_NUMBERS}(?=$|[,;\s]+[^\d,;\s]|;)"
    entries = cvs if any(re.search(_FOUR_NUMBERS, entry) for entry in cvs) else [",".join(cvs)]
    return [re.sub(pattern, joined, piece.strip()) for e in entries for piece in e.split(";")]


def dihedral(system: System, arguments: str) -> list[Variable]:
    """Define the torsion of `dihedral(5,7,9,15)`, which is another spelling of `5-7-9-15`."""
    if found := four_atoms(system, re.split(r"[-,\s]+", arguments)):
        return found
    raise system.refusal(f"dihedral({arguments}) needs four atoms", HOW_TO_NAME_ATOMS)


def four_atoms(system: System, words: Sequence[str]) -> list[Variable]:
    """Define the torsion of the four atoms that `words` name. Any other list defines nothing.

    Bare names of atoms stand for a torsion in each residue that has them.
    """
    if len(words) != 4 or not all(words):
        return []
    term, each = "-".join(words), _in_each_residue(system, words)
    if len(each) > 1:
        return _of_residues(system, term, each)
    atoms = next(iter(each.values())) if each else [system.atom(word) for word in words]
    if all(word.isdecimal() for word in words) and not _is_chain(system, atoms):
        shifted = [str(int(word) + 1) for word in words]
        if _is_chain(system, [system.atom(word) for word in shifted]):
            raise InputError(
                f"{system.where}: --cvs counts atoms from 1, and {term} are bonded only if counted "
                f"from 0. Give {'-'.join(shifted)}; or, if you do mean these atoms, give them by "
                "name, as in 1:C-2:N-2:CA-2:C."
            )
    if len(set(atoms)) < 4 or min(atoms) < 0:
        saved = system.topology.source_atoms
        first, last = (0, len(system.topology) - 1) if saved is None else (min(saved), max(saved))
        raise InputError(
            f"{system.where}: `--cvs {term}` must be four different atoms that were saved, "
            f"from {first + 1} to {last + 1}."
        )
    bonded = None if system.sample is None else _bonded(system, atoms)[None]
    measure = Torsions.of(np.array(atoms), bonded, [term])
    torsion = Variable(term, "", measure=measure, period=ANGLE, name=term, atoms=tuple(atoms))
    return [replace(torsion, molecule=_molecule_of(system, atoms))]


def _in_each_residue(system: System, words: Sequence[str]) -> dict[int, list[int]]:
    """Find four atoms with these names in each residue, by its place among the molecules.

    The second atom is the residue's own, and the others may be its neighbours' if that makes four
    bonded atoms, as in C-N-CA-C. If no residue has them bonded, all four must be its own.
    """
    molecules, names = system.molecules, [word.replace("*", "'") for word in words]
    bonded, own = {}, {}
    for place, atoms in enumerate(molecules.atoms):
        if names[1] not in atoms:
            continue
        reach = molecules.atoms_around(place)
        choices = [
            [reach[x] for x in (name, f"-{name}", f"+{name}") if x in reach] for name in names
        ]
        choices[1] = [atoms[names[1]]]
        for four in product(*choices):
            if len(set(four)) == 4 and _is_chain(system, four):
                bonded[place] = list(four)
                break
        if len(atoms.keys() & set(names)) == 4:
            own[place] = [atoms[name] for name in names]
    return bonded or own


def _of_residues(system: System, term: str, quadruples: dict[int, list[int]]) -> list[Variable]:
    """Define the torsion `term` in several residues, given its atoms by each residue's place."""
    molecules, chains = system.molecules, system.chains
    amino_acids = {chains.residues[place]: label for place, label in chains.labels.items()}
    labelled = {
        (amino_acids.get(molecules.residues[place], molecules.labels[place]), term): atoms
        for place, atoms in quadruples.items()
    }
    variables = bonded_torsions(system, labelled, "", is_checked=False)
    return [replace(each, molecule=_molecule_of(system, each.atoms)) for each in variables]


def _molecule_of(system: System, atoms: Sequence[int]) -> Molecule:
    """Tell whose conventions apply to a torsion, should the user name it phi or omega.

    A torsion outside a protein still passes for a peptide's if it runs along N-C-C-N-C-C, as in a
    peptide that is one residue. A sugar's names of wells hold for one definition of omega only.
    """
    molecules = system.molecules
    place = int(molecules.owners(np.array(atoms))[1])
    kind: Molecule = molecules.kinds[place] if place >= 0 else ""
    names = [system.topology.names[atom] for atom in atoms]
    if kind == "glycan":
        return "glycan" if OMEGA in (names, names[::-1]) else "ligand"
    elements = "".join(molecules.elements[atom] for atom in atoms)
    return "" if kind == "ligand" and elements in "NCCNCC" else kind


def _bonded(system: System, atoms: Sequence[int]) -> Mask:
    """Find which successive atoms are heavy and bonded, and so must be bonded in every frame."""
    names = [system.topology.names[atom] for atom in atoms]
    if any(known.atoms == tuple(atoms) for known in protein_torsions(system)):
        return np.ones(3, bool)  # These are bonded even if the first frame is torn.
    is_heavy = np.array([not name.lstrip("123").startswith("H") for name in names])
    is_close = system.bonds.covalent(np.array(list(pairwise(atoms))))
    return np.asarray(is_close & is_heavy[:-1] & is_heavy[1:])


def _is_chain(system: System, atoms: Sequence[int]) -> bool:
    """Whether all the atoms exist, and each is bonded to the next."""
    return min(atoms) >= 0 and bool(system.bonds.adjacent(np.array(list(pairwise(atoms)))).all())
