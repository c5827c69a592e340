"""Torsion angles, with a check in every frame that their bonds are not torn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from bkt_md.loaders.trajectory.bonds import BOND_RANGE, within
from bkt_md.loaders.trajectory.frame_index import Coordinates
from bkt_md.loaders.trajectory.measures.measure import NO_COORDINATES, BadFrameError, Measure
from bkt_md.loaders.trajectory.system import System
from bkt_md.loaders.variables.variable import ANGLE, Variable
from bkt_md.meaning import Molecule
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.numerics.geometry import torsions_and_bonds

_ANY_RANGE = (0.01, 1e6)  # nm, for atoms that need not be bonded but cannot coincide


@dataclass(frozen=True, eq=False)
class Torsions(Measure):
    """Torsion angles in radians. The molecule may be split across the periodic cell.

    Attributes
    ----------
    places
        Shape (torsions, 4): the places of each torsion's atoms among `atoms`.
    bonded
        Shape (torsions, 3): which successive atoms must stay at a bond's length. With None,
        nothing is checked.
    labels
        What to call each torsion if its check fails.
    """

    places: Indices
    bonded: Mask | None
    labels: Sequence[str]

    @classmethod
    def of(
        cls, quadruples: Indices, bonded: Mask | None = None, labels: Sequence[str] = ()
    ) -> Self:
        """Measure the torsions whose atom indices are the rows of `quadruples`."""
        atoms, places = np.unique(quadruples, return_inverse=True)
        return cls(atoms, places.reshape(-1, 4), bonded, labels)

    def only(self, columns: Sequence[int]) -> Self:
        rows = list(columns)
        bonded = None if self.bonded is None else self.bonded[rows]
        labels = [self.labels[row] for row in rows] if self.labels else ()
        return self.of(self.atoms[self.places[rows]], bonded, labels)

    def __call__(self, chunk: Coordinates) -> Array:
        angles, lengths = torsions_and_bonds(chunk.xyz, self.places, chunk.box)
        if self.bonded is not None:
            limits = np.where(self.bonded[..., None], BOND_RANGE, _ANY_RANGE).astype(lengths.dtype)
            sound = within(lengths, (limits[..., 0].copy(), limits[..., 1].copy()))
            if not sound.all():
                row, column, bond = np.argwhere(~sound)[0]
                pair = self.atoms[self.places[column, bond : bond + 2]]
                length = lengths[row, column, bond]
                raise BadFrameError(row, _broken_bond(self.labels[column], pair, length))
        return angles


def bonded_torsions(
    system: System,
    quadruples: Mapping[tuple[str, str], Sequence[int]],
    molecule: Molecule,
    is_checked: bool = True,
) -> list[Variable]:
    """Define torsions that share one measure, from their four atoms by residue and kind.

    With `is_checked`, every frame of a file must have those atoms at the length of a heavy bond.
    """
    bonded = None if system.sample is None else np.full((len(quadruples), 3), is_checked)
    labels = [f"{residue}.{kind}" for residue, kind in quadruples]
    measure = Torsions.of(np.array(list(quadruples.values()), dtype=int), bonded, labels)
    torsion = partial(Variable, measure=measure, period=ANGLE, molecule=molecule)
    return [
        torsion(labels[column], kind, residue, column, atoms=tuple(map(int, atoms)))
        for column, ((residue, kind), atoms) in enumerate(quadruples.items())
    ]


def _broken_bond(torsion: str, pair: Indices, length: float) -> str:
    """Say what is wrong with a frame in which the `pair` of atoms lie `length` nm apart."""
    if not _ANY_RANGE[0] < length < _ANY_RANGE[1]:
        return NO_COORDINATES
    return (
        f"in frame {{frame}} the bond between atoms {pair[0] + 1} and {pair[1] + 1} "
        f"(in {torsion}) is {length:.3g} nm long, even across the periodic cell. A molecule tears "
        "if it is fitted while split across the cell: make it whole first, as with "
        "`gmx trjconv -pbc mol` or cpptraj's autoimage. Or else the run blew up, or the "
        "topology does not have the same atoms in the same order."
    )
