"""The dihedrals of a molecule: by residue, or by any four atoms."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from mdtraj.geometry.dihedral import CHI1_ATOMS, CHI2_ATOMS, CHI3_ATOMS, CHI4_ATOMS

from bkt_md.arrays import Indices
from bkt_md.errors import InputError
from bkt_md.frames import Block
from bkt_md.loaders.options import as_words
from bkt_md.loaders.trajectory.minimum_image import LONGEST_BOND, lengths
from bkt_md.loaders.variables.four_atoms import HOW_TO_NAME_ATOMS, four_atoms, join_atom_lists
from bkt_md.loaders.variables.names import Variable, chain_letters, listing, name_axes
from bkt_md.loaders.variables.selection import backbone_pairs, select

# The first pattern that fits is taken. CY, NT and CLP ... NR are CHARMM's caps, which share a
# residue with what they cap; GROMACS calls isoleucine's CD1 CD.
_PATTERNS = {
    "phi": [["-C", "N", "CA", "C"], ["CY", "N", "CA", "C"], ["CLP", "NL", "CA", "CRP"]],
    "psi": [["N", "CA", "C", "+N"], ["N", "CA", "C", "NT"], ["NL", "CA", "CRP", "NR"]],
    "omega": [["CA", "C", "+N", "+CA"]],
    "chi1": CHI1_ATOMS,
    "chi2": [*CHI2_ATOMS, ["CA", "CB", "CG1", "CD"]],
    "chi3": CHI3_ATOMS,
    "chi4": CHI4_ATOMS,
}


@dataclass(frozen=True, eq=False)
class Dihedrals:
    """Dihedrals in the order of the columns that they give.

    Attributes
    ----------
    names
        `phi` and `psi` for one residue; `ALA2.phi` and so on for several.
    atoms
        Shape (dihedrals, 4): atom indices, counted from zero.
    blocks
        Which columns are modelled together.
    left_out
        Why a residue lacks phi or psi, by residue, if all residues were wanted.
    bonds
        Pairs of atoms that are bonded if the topology belongs to the coordinates.
    """

    names: tuple[str, ...]
    atoms: Indices
    blocks: tuple[Block, ...]
    left_out: Mapping[str, str]
    bonds: Indices

    @property
    def atoms_by_name(self) -> dict[str, tuple[int, ...]]:
        return dict(zip(self.names, map(tuple, self.atoms.tolist()), strict=True))


def find_dihedrals(
    topology: Any,
    cvs: str | Sequence[Any] | None = None,
    *,
    frame: Any = None,
    where: str = "The topology",
) -> Dihedrals:
    """The dihedrals that `cvs` names; by default phi and psi of each residue that has both.

    Parameters
    ----------
    topology
        An `mdtraj.Topology`.
    cvs
        As for `load`.
    frame
        An `mdtraj.Trajectory` whose first frame shows where chains have gaps. Without one, a
        jump in the residue numbers is a gap.
    where
        What to call the topology in messages.
    """
    molecule = _Molecule(topology, frame, where)
    variables = molecule.variables()
    left_out = molecule.reasons(variables)
    advice = HOW_TO_NAME_ATOMS
    if variables:
        residues = listing(list(dict.fromkeys(variable.residue for variable in variables)), 6)
        advice = (
            f"Name residues ({residues}), kinds (phi, psi, omega, chi1..chi4) or both. {advice}"
        )
    if words := as_words(cvs):
        numbers = {n for v in variables for n in re.findall(r"\d+$", v.residue)}
        groups = select(
            variables,
            join_atom_lists(words, numbers),
            where=where,
            special=lambda term: four_atoms(topology, term, where),
            advice=advice,
        )
    elif not (groups := backbone_pairs(variables)):
        reasons = listing([f"{residue}: {why}" for residue, why in left_out.items()], 4)
        raise InputError(
            f"{where} has no residue with both phi and psi ({reasons or 'no amino acid'}). {advice}"
        )
    chosen = [variable for group in groups for variable in group]
    used = {variable.residue for variable in chosen if variable.kind in ("phi", "psi")}
    if not used or any(pair[0].residue not in used for pair in backbone_pairs(variables)):
        left_out = {}  # The user left out more, on purpose.
    names, blocks = name_axes(groups)
    return Dihedrals(
        names=names,
        atoms=np.array([variable.source for variable in chosen]),
        blocks=blocks,
        left_out={residue: why for residue, why in left_out.items() if residue not in used},
        bonds=molecule.bonds,
    )


def check_bonds(bonds: Indices, frame: Any, where: str) -> None:
    """Refuse coordinates whose atoms are as many as the topology's, but are other atoms."""
    if len(bonds) and np.mean(lengths(frame, bonds) > LONGEST_BOND) > 0.25:
        raise InputError(
            f"{where}: atoms that the topology has bonded lie up to "
            f"{lengths(frame, bonds).max():.2f} nm apart in the first frame, so the two do not "
            "match. Give --top a topology with the same atoms in the same order."
        )


class _Molecule:
    """The residues that may belong to a peptide, and which of them are linked."""

    def __init__(self, topology: Any, frame: Any, where: str) -> None:
        atoms = {r: {a.name: a.index for a in r.atoms} for r in topology.residues if r.n_atoms > 1}
        self.atoms = {r: own for r, own in atoms.items() if own.keys() & {"N", "CA", "C"}}
        self.labels = _labels([residue for residue, own in self.atoms.items() if "CA" in own])
        bonds = [
            (own["CA"], own[name])
            for own in self.atoms.values()
            for name in ("N", "C", "CB")
            if own.keys() >= {"CA", name}
        ]
        self.bonds = np.array(bonds, dtype=int).reshape(-1, 2)
        if frame is not None:
            check_bonds(self.bonds, frame, where)
        chains: dict[int, list[Any]] = {}
        for residue in self.atoms:
            chains.setdefault(residue.chain.index, []).append(residue)
        self.next_in_chain = dict(pair for chain in chains.values() for pair in pairwise(chain))
        self.last_in_chain = {after: before for before, after in self.next_in_chain.items()}
        rings = [(chain[-1], chain[0]) for chain in chains.values() if len(chain) > 2]
        self.after = dict(self._linked([*self.next_in_chain.items(), *rings], frame))
        self.before = {after: before for before, after in self.after.items()}

    def _linked(self, pairs: list[tuple[Any, Any]], frame: Any) -> list[tuple[Any, Any]]:
        pairs = [(a, b) for a, b in pairs if "C" in self.atoms[a] and "N" in self.atoms[b]]
        if frame is None or not pairs:
            return [(a, b) for a, b in pairs if b.index > a.index and b.resSeq - a.resSeq in (0, 1)]
        ends = np.array([(self.atoms[a]["C"], self.atoms[b]["N"]) for a, b in pairs])
        return [pairs[i] for i in np.flatnonzero(lengths(frame, ends) < LONGEST_BOND)]

    def variables(self) -> list[Variable]:
        found = []
        for residue, label in self.labels.items():
            reach = dict(self.atoms[residue])
            for sign, links in (("-", self.before), ("+", self.after)):
                if residue in links:
                    reach |= {sign + name: i for name, i in self.atoms[links[residue]].items()}
            for kind, patterns in _PATTERNS.items():
                if pattern := next((p for p in patterns if reach.keys() >= set(p)), None):
                    quartet = tuple(reach[name] for name in pattern)
                    found.append(Variable(f"{label}.{kind}", kind, label, quartet))
        return found

    def reasons(self, variables: Sequence[Variable]) -> dict[str, str]:
        have = {variable.label for variable in variables}
        reasons = {}
        for residue, own in self.atoms.items():
            label = self.labels.get(residue, str(residue))
            lacks = [kind for kind in ("phi", "psi") if f"{label}.{kind}" not in have]
            missing = [name for name in ("N", "CA", "C") if name not in own]
            if not lacks or not own.keys() & {"CA", "O", "CB"} or len(missing) > 1:
                continue  # Whole, or a cap.
            reasons[label] = f"no atom {missing[0]}" if missing else self._break(residue, lacks[0])
        return reasons

    def _break(self, residue: Any, kind: str) -> str:
        end, side, atom, neighbours = {
            "phi": ("N", "before", "C", self.last_in_chain),
            "psi": ("C", "after", "N", self.next_in_chain),
        }[kind]
        if residue not in neighbours:
            return f"{end}-terminus, no {kind}"
        if atom not in self.atoms[neighbours[residue]]:
            return f"{neighbours[residue]} has no atom {atom}, no {kind}"
        return f"chain gap {side} it, no {kind}"


def _labels(residues: Sequence[Any]) -> dict[Any, str]:
    """`ALA2`; with several chains `B:ALA2`; and a letter behind any name that still repeats."""
    chains = {residue.chain.index: (residue.chain.chain_id or "").strip() for residue in residues}
    if len(set(chains.values())) < len(chains) or not all(map(str.isalpha, chains.values())):
        chains = {index: chain_letters(number) for number, index in enumerate(chains)}
    labels = {}
    seen: Counter[str] = Counter()
    for residue in residues:
        label = f"{chains[residue.chain.index]}:{residue}" if len(chains) > 1 else str(residue)
        labels[residue] = label + (chain_letters(seen[label] - 1) if seen[label] else "")
        seen[label] += 1
    return labels
