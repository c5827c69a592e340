"""The torsions about a ligand's rotatable bonds, with symmetric ends folded."""

from dataclasses import replace
from functools import partial

import numpy as np

from bkt_md.loaders.trajectory.measures.torsions import bonded_torsions
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.variables.variable import Variable
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.rotatable_bonds import rotatable_bonds
from bkt_md.space import RADIANS, TURN

# Covalent radii in nm, near enough. An atom of any other element is taken for a virtual site.
_RADII = {"H": 0.03, "D": 0.03, "F": 0.06, "Br": 0.12, "Se": 0.12, "I": 0.14}
_RADII |= dict.fromkeys(["B", "C", "N", "O"], 0.075) | dict.fromkeys(["Si", "P", "S", "Cl"], 0.105)
_STRETCH = 0.04  # nm. Atoms that share a neighbour lie farther apart than their radii and this.


def ligand_torsions(system: System, places: list[int]) -> list[Variable]:
    """List a torsion for each rotatable bond of the residues at these `places` among the molecules.

    If the ends of a bond are symmetric, as a phenyl group is, then turning it by a part of a turn
    gives the same molecule. That part is the variable's period, so equivalent wells count as one.
    """
    molecules, names = system.molecules, system.topology.names
    torsions, symmetries = {}, []
    for place in places:
        atoms = np.array(molecules.residues[place].atoms)
        elements = [x if (x := molecules.elements[atom]) in _RADII else "" for atom in atoms]
        own = [names[atom] for atom in atoms]
        if len(set(own)) < len(own):  # Some programs name each atom by its element alone.
            own = [f"{name}{number}" for number, name in enumerate(own, start=1)]
        for bond in rotatable_bonds(elements, _bonds(system, atoms, elements)):
            kind = "-".join(own[atom] for atom in bond.atoms)
            torsions[molecules.labels[place], kind] = atoms[list(bond.atoms)].tolist()
            symmetries.append(bond.symmetry)
    variables = bonded_torsions(system, torsions, "ligand", is_checked=False)
    if not variables or (whole := variables[0].measure) is None:
        return []
    folded = whole.then(partial(_folded, TURN / np.array(symmetries)))
    for column, fold in enumerate(symmetries):
        if fold > 1:
            note = f"folded into 0° to {360 // fold}°, since its ends have {fold}-fold symmetry"
            variables[column] = replace(
                variables[column], measure=folded, period=(0, TURN / fold), unit=RADIANS, note=note
            )
    return variables


def _folded(periods: Array, angles: Array) -> Array:
    """Bring torsions into the range from zero to their `periods`, in radians."""
    return np.asarray(angles % periods)


def _bonds(system: System, atoms: Indices, elements: list[str]) -> Indices:
    """Find the bonds among `atoms`, as places in it: those listed, and those that frames show."""
    pairs = np.column_stack(np.triu_indices(len(atoms), 1))
    radii = np.array([_RADII.get(element, -1.0) for element in elements])
    longest = radii[pairs].sum(axis=1) + _STRETCH
    return np.asarray(pairs[system.bonds.mostly_within(atoms[pairs], longest)])
