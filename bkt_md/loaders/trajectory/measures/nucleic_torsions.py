"""The backbone torsions, the glycosidic torsion and the sugar pucker of each nucleotide."""

import numpy as np

from bkt_md.loaders.trajectory.measures.torsions import Torsions, bonded_torsions
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.variables.variable import ANGLE, Variable
from bkt_md.numerics.arrays import Array

# IUPAC's definitions; - and + mark the neighbours' atoms.
_BACKBONE = {
    "alpha": "-O3' P O5' C5'",
    "beta": "P O5' C5' C4'",
    "gamma": "O5' C5' C4' C3'",
    "delta": "C5' C4' C3' O3'",
    "epsilon": "C4' C3' O3' +P",
    "zeta": "C3' O3' +P +O5'",
}
# For a purine, a pyrimidine and pseudouridine. The one whose base atom is bonded to C1' is taken.
_CHI = ("O4' C1' N9 C4", "O4' C1' N1 C2", "O4' C1' C5 C4")
_RING = ("C1'", "C2'", "C3'", "C4'", "O4'")


def nucleic_torsions(system: System) -> list[Variable]:
    """List alpha to zeta, chi and the pucker of each nucleotide that has the atoms for them."""
    molecules = system.molecules
    torsions, rings = {}, {}
    for place in molecules.of_kind("nucleic acid"):
        label, reach = molecules.labels[place], molecules.atoms_around(place)
        for kind, pattern in [*_BACKBONE.items(), *(("chi", pattern) for pattern in _CHI)]:
            atoms = [reach.get(name, -1) for name in pattern.split()]
            if min(atoms) >= 0 and (kind != "chi" or system.bonds.adjacent(np.array([atoms[1:3]]))):
                torsions[label, kind] = atoms
        if reach.keys() >= set(_RING):
            rings[label] = [reach[name] for name in _RING]
    variables = bonded_torsions(system, torsions, "nucleic acid")
    # Each ring's five torsions, one starting at each of its atoms.
    around = (np.arange(5)[:, None] + np.arange(4)) % 5
    quadruples = np.array(list(rings.values()), dtype=int).reshape(-1, 5)[:, around].reshape(-1, 4)
    bonded = None if system.sample is None else np.ones((len(quadruples), 3), bool)
    nu = Torsions.of(quadruples, bonded, [f"{label}.pucker" for label in rings for _ in _RING])
    measure = nu.then(_puckers)
    variables += [
        Variable(f"{r}.pucker", "pucker", r, i, measure, period=ANGLE, molecule="nucleic acid")
        for i, r in enumerate(rings)
    ]
    order = {label: place for place, label in molecules.labels.items()}
    return sorted(variables, key=lambda variable: order[variable.residue])


def _puckers(torsions: Array) -> Array:
    """Compute the phase of pseudorotation of sugar rings, by Rao's Fourier formula, as in Barnaba.

    `torsions` has five columns for each ring: nu2, nu3, nu4, nu0 and nu1.
    """
    rings = torsions.reshape(len(torsions), -1, 5)
    return np.asarray(np.angle(rings @ np.exp(-0.8j * np.pi * np.arange(5))))
