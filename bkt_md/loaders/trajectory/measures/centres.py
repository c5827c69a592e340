"""Distances and angles between atoms, or between the centres of mass of selections."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bkt_md.loaders.trajectory.atom_selection import main_molecule, select_atoms
from bkt_md.loaders.trajectory.frame_index import Coordinates
from bkt_md.loaders.trajectory.measures.gyration import mass_shares
from bkt_md.loaders.trajectory.measures.measure import Combined, Measure
from bkt_md.loaders.trajectory.measures.positions import Positions
from bkt_md.loaders.trajectory.measures.terms import read_arguments, variable_of
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.variables.variable import Variable
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.geometry import nearest_image
from bkt_md.space import RADIANS

_ENDS = ("CA", "BB", "C4'")  # The atom that stands for the residue at the end of a chain.


@dataclass(frozen=True, eq=False)
class _BetweenCentres(Measure):
    """The distance in nm between two centres of mass, or the angle in radians that three make.

    Each group of atoms is made whole, and each centre is taken to the image nearest the last.
    `centres` gives the x, y and z of each centre in turn.
    """

    centres: Measure

    def __call__(self, chunk: Coordinates) -> Array:
        points = self.centres(chunk).reshape(len(chunk.xyz), -1, 3)
        legs = nearest_image(np.diff(points, axis=1), chunk.box)
        if points.shape[1] == 2:
            return np.asarray(np.linalg.norm(legs, axis=2))
        back, on = -legs[:, 0], legs[:, 1]
        sines = np.linalg.norm(np.cross(back, on), axis=1, keepdims=True)
        return np.asarray(np.arctan2(sines, (back * on).sum(axis=1, keepdims=True)))


def distance(system: System, arguments: str) -> list[Variable]:
    """Define `distance(A,B)`: in nm, to the nearest periodic image."""
    selections, _ = read_arguments(system, arguments, "distance(171:CG,225:C7)", [2])
    return [_between(system, "distance", selections, "nm")]


def angle(system: System, arguments: str) -> list[Variable]:
    """Define `angle(A,B,C)`: the angle at B, from 0 to pi."""
    selections, _ = read_arguments(system, arguments, "angle(10-20,30:CA,40-50)", [3])
    return [_between(system, "angle", selections, RADIANS)]


def _between(system: System, kind: str, selections: Sequence[str], unit: str) -> Variable:
    """Define the distance or the angle between the centres of these selections."""
    groups = [select_atoms(system, selection) for selection in selections]
    arguments = ",".join(selections)
    if len({tuple(atoms) for atoms in groups}) < len(groups):
        raise system.refusal(f"{kind}({arguments}) names the same atoms twice")
    points = [
        f"the centre of mass of {selection} ({len(atoms)} atoms)" if len(atoms) > 1 else selection
        for selection, atoms in zip(selections, groups, strict=True)
    ]
    note = f"the {kind} from {' to '.join(points)}, to the nearest periodic image"
    centres = Combined.of(
        Positions.of(system, atoms).then(partial(np.matmul, mass_shares(system, atoms)))
        for atoms in groups
    )
    measure, term = _BetweenCentres(centres.atoms, centres), f"{kind}({arguments})"
    pair = tuple(int(atoms[0]) for atoms in groups) if list(map(len, groups)) == [1, 1] else ()
    return variable_of(kind, arguments, measure, unit=unit, note=note, term=term, atoms=pair)


def end_to_end(system: System, arguments: str) -> list[Variable]:
    """Define `end_to_end(SELECTION)`: the distance in nm between the ends of a whole chain.

    It is taken between the first and the last CA, or C4' in a nucleic acid.
    """
    plain, _ = read_arguments(system, arguments, "end_to_end or end_to_end(A:10-50)", (0, 1))
    atoms = select_atoms(system, plain[0] if plain else main_molecule(system))
    ends = atoms[np.isin(np.take(system.topology.names, atoms), _ENDS)]
    if len(ends) < 2:
        raise system.refusal(
            "end_to_end needs a chain of two or more residues", "Name atoms with distance(A,B)."
        )
    chains = system.chains
    letters = {x for place, x in chains.letters.items() if chains.atoms[place].get("CA") in ends}
    positions = Positions.of(system, ends[[0, -1]])
    if len(letters) > 1 or (not letters and len(positions.starts) > 1):
        raise system.refusal(
            "end_to_end is for one chain", "Select one, as in end_to_end(A) or end_to_end(1-12)."
        )
    note = f"the distance between the ends of {len(ends)} residues, in the whole chain"
    return [variable_of("end_to_end", arguments, positions.then(_span), unit="nm", note=note)]


def _span(xyz: Array) -> Array:
    """Compute the distance between the two atoms in each frame."""
    return np.asarray(np.linalg.norm(xyz[:, 1] - xyz[:, 0], axis=1))
