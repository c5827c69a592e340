"""A dihedral given by its four atoms."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from bkt_md.errors import InputError
from bkt_md.loaders.variables.names import Variable

HOW_TO_NAME_ATOMS = (
    "Any four atoms make a dihedral: by number, counted from 1, as in "
    "--cvs phi=5-7-9-15,psi=7-9-15-17, or by name, as in --cvs C1-C2-C3-O4 or "
    "--cvs 1:C-2:N-2:CA-2:C."
)
_FOUR_NUMBERS = r"(\d+)[,\s]+(\d+)[,\s]+(\d+)[,\s]+(\d+)"


def join_atom_lists(cvs: Sequence[str], residue_numbers: Collection[str]) -> list[str]:
    """Spell `phi=5,7,9,15` with hyphens, and `5,7,9,15` too unless those are four residues."""

    def joined(found: re.Match[str]) -> str:
        if not found[1] and all(number in residue_numbers for number in found.groups()[1:]):
            return found[0]
        return ("=" if found[1] else "") + "-".join(found.groups()[1:])

    pattern = rf"(?:([=:])|^){_FOUR_NUMBERS}(?=$|[,;\s]+[^\d,;\s]|;)"
    entries = cvs if any(re.search(_FOUR_NUMBERS, entry) for entry in cvs) else [",".join(cvs)]
    return [re.sub(pattern, joined, piece.strip()) for e in entries for piece in e.split(";")]


def four_atoms(topology: Any, term: str, where: str) -> list[Variable]:
    """The dihedral of a term such as `5-7-9-15`, or none if the term is something else."""
    words = term.split("-")
    if len(words) != 4 or not all(words):
        return []
    by_number = all(word.isdecimal() for word in words)
    quartet = tuple(int(w) - 1 if w.isdecimal() else _atom(topology, w, where) for w in words)
    if by_number and not _bonded(topology, quartet):
        shifted = [index + 1 for index in quartet]
        if _bonded(topology, shifted):
            raise InputError(
                f"{where}: --cvs counts atoms from 1, and {term} are bonded only if counted from "
                f"0. Give {'-'.join(str(index + 1) for index in shifted)}; or, if you do mean "
                "these atoms, give them by name, as in 1:C-2:N-2:CA-2:C."
            )
    if len(set(quartet)) < 4 or not all(0 <= index < topology.n_atoms for index in quartet):
        raise InputError(
            f"{where}: --cvs {term} must be four different atoms, from 1 to {topology.n_atoms}."
        )
    return [Variable(term, term, "", quartet)]


def _atom(topology: Any, word: str, where: str) -> int:
    residue, _, name = word.upper().lstrip(":").replace("@", ":").rpartition(":")
    found = [
        atom.index
        for atom in topology.atoms
        if atom.name.upper() == name
        and residue in ("", str(atom.residue).upper(), str(atom.residue.resSeq), atom.residue.name)
    ]
    if len(found) != 1:
        raise InputError(
            f"{where}: --cvs: {len(found) or 'no'} atoms are called '{word}'. {HOW_TO_NAME_ATOMS}"
        )
    return int(found[0])


def _bonded(topology: Any, quartet: Sequence[int]) -> bool:
    bonds = {frozenset((first.index, second.index)) for first, second in topology.bonds}
    return all(frozenset(pair) in bonds for pair in pairwise(quartet))
