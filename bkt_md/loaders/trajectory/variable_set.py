"""From the words of `--cvs` to the columns that are measured on a molecule."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Block
from bkt_md.loaders.options import as_words, functions_among
from bkt_md.loaders.trajectory.measures.catalogue import VARIABLES
from bkt_md.loaders.trajectory.measures.custom import custom_variables
from bkt_md.loaders.trajectory.measures.four_atoms import four_atoms, join_atom_lists
from bkt_md.loaders.trajectory.measures.measure import Combined, Measure
from bkt_md.loaders.trajectory.measures.nucleic_torsions import nucleic_torsions
from bkt_md.loaders.trajectory.measures.other_molecules import molecules_left_out, torsions_named
from bkt_md.loaders.trajectory.measures.protein_torsions import protein_torsions, why_incomplete
from bkt_md.loaders.trajectory.system import HOW_TO_NAME_ATOMS, System
from bkt_md.loaders.variables.names import listing, name_axes
from bkt_md.loaders.variables.selection import (
    KIND_WORDS,
    Groups,
    backbone_pairs,
    grouped,
    in_blocks,
    select,
)
from bkt_md.loaders.variables.variable import ANGLE, CustomVariable, Variable
from bkt_md.numerics.arrays import Indices
from bkt_md.space import Axis


@dataclass(frozen=True, eq=False)
class VariableSet:
    """The chosen variables of a molecule, ready to be measured.

    Attributes
    ----------
    axes, blocks
        As in `Frames`. An axis without a period has no walls yet.
    measure
        Gives a column for each axis.
    atoms_by_name
        The four atoms of each axis that is a torsion over a full turn.
    all_atoms
        Those, and the atoms of torsions that are folded by their symmetry and of distances
        between two single atoms.
    inferred
        As in `Frames`: what was measured, and which residues and molecules were left out.
    """

    axes: tuple[Axis, ...]
    blocks: tuple[Block, ...]
    measure: Measure
    atoms_by_name: Mapping[str, tuple[int, ...]]
    all_atoms: Mapping[str, tuple[int, ...]]
    inferred: Mapping[str, str]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def torsion_atoms(self) -> Indices:
        """The atoms of the torsions, shape (torsions, 4)."""
        return np.array(list(self.atoms_by_name.values()), dtype=int).reshape(-1, 4)


def find_variables(
    system: System,
    cvs: Any = None,
    lone_angles: bool = False,
    functions: Sequence[CustomVariable] = (),
) -> VariableSet:
    """Find the variables that `cvs` names: by default, phi and psi of each residue with both.

    Without a protein, the default is the torsions of the nucleic acids.

    Parameters
    ----------
    system
        The atoms on which the variables are defined.
    cvs, lone_angles
        As for `bkt_md.load`.
    functions
        The user's own variables, if `cvs` holds only their names.
    """
    offered = protein_torsions(system)
    left_out = why_incomplete(system, offered)
    pairs, nucleotides = backbone_pairs(offered, lone_angles), nucleic_torsions(system)
    advice = f"Other variables are: {', '.join(VARIABLES)}. {HOW_TO_NAME_ATOMS}"
    if offered:
        residues = listing(list(dict.fromkeys(variable.residue for variable in offered)), 6)
        kinds = "kinds (phi, psi, omega, chi1..chi4)"
        advice = f"Name residues ({residues}), {kinds} or both. {advice}"
    words = as_words(cvs)
    if words:
        offered += nucleotides
        groups = _chosen(
            system, offered, words, advice, lone_angles, functions or functions_among(cvs)
        )
    elif not (groups := pairs or in_blocks(nucleotides)):
        reasons = listing([f"{residue}: {why}" for residue, why in left_out.items()], 4)
        others = molecules_left_out(system, [])
        raise InputError(
            f"{system.where} has no residue with both phi and psi ({reasons or 'no amino acid'}). "
            f"{f'It holds {others}. ' if others else ''}{advice}"
        )
    chosen = list(chain(*groups))
    used = {variable.residue for variable in chosen if variable.kind in ("phi", "psi")}
    if not used or any(pair[0].residue not in used for pair in backbone_pairs(offered)):
        left_out = {}  # The user left out more, on purpose.
    names, blocks = name_axes(groups)
    by_name = dict(zip(names, chosen, strict=True))
    omitted = (f"{residue} ({why})" for residue, why in left_out.items() if residue not in used)
    inferred = {
        "columns": f"{listing(names)}, measured on the atoms",
        **{name: variable.note for name, variable in by_name.items() if variable.note},
        "molecules left out": "" if words else molecules_left_out(system, chosen),
        "saved atoms": system.topology.saved,
        "residues left out": ", ".join(omitted),
    }
    atoms = {name: variable.atoms for name, variable in by_name.items() if variable.atoms}
    return VariableSet(
        axes=tuple(variable.axis(name) for name, variable in by_name.items()),
        blocks=blocks,
        measure=_measure_of(chosen),
        atoms_by_name={name: own for name, own in atoms.items() if by_name[name].period == ANGLE},
        all_atoms=atoms,
        inferred={topic: text for topic, text in inferred.items() if text},
    )


def _chosen(
    system: System,
    offered: list[Variable],
    words: Sequence[str],
    advice: str,
    lone_angles: bool,
    functions: Sequence[CustomVariable],
) -> Groups:
    """Select among the `offered` torsions, the words of the catalogue and any four atoms."""
    own = {definition.name: definition for definition in functions}
    if len(own) < len(functions) or any(name.lower() in KIND_WORDS for name in own):
        raise system.refusal(
            "a function has the name of a torsion or of another function",
            "Rename it with bkt_md.CustomVariable(function, name).",
        )
    arguments: list[str] = []
    words = [_set_arguments_aside(word, arguments) for word in words]

    def special(term: str) -> list[Variable]:
        if term in own:
            return custom_variables(system, own[term])
        word, _, place = term.lower().removesuffix(")").partition("(")
        if word in VARIABLES:
            return VARIABLES[word](system, arguments[int(place)] if place else "")
        return torsions_named(system, term) or four_atoms(system, term.split("-"))

    numbers = {str(system.chains.residues[place].number) for place in system.chains.labels}
    return select(
        offered,
        join_atom_lists(words, numbers),
        where=system.where,
        special=special,
        advice=advice,
        lone_angles=lone_angles,
    )


def _set_arguments_aside(text: str, arguments: list[str]) -> str:
    """Append the text in each `word(...)` to `arguments`, and leave its index in the brackets.

    Commas, spaces and brackets among a variable's arguments then cannot cut its term in two.
    """
    call = re.search(rf"\b(?:{'|'.join(map(re.escape, VARIABLES))})(?=\s*\()", text, re.I)
    if not call:
        return text
    rest = text[call.end() :].lstrip()
    depths = np.cumsum([(letter == "(") - (letter == ")") for letter in rest])
    if depths.all():
        raise InputError(f"--cvs: the bracket after '{call[0]}' is never closed. Add the `)`.")
    end = int(np.flatnonzero(depths == 0)[0])
    arguments.append(rest[1:end].strip())
    before = f"{text[: call.end()]}({len(arguments) - 1})"
    return before + _set_arguments_aside(rest[end + 1 :], arguments)


def _measure_of(variables: Sequence[Variable]) -> Measure:
    """Make one measure with a column for each variable, which runs each computation only once."""
    sharing = grouped(range(len(variables)), lambda place: variables[place].measure)
    measures: list[Measure] = [
        measure.only([variables[place].column for place in places])
        for measure, places in sharing.items()
    ]
    if len(measures) == 1:
        return measures[0]
    return Combined.of(measures, np.argsort(list(chain(*sharing.values()))))
