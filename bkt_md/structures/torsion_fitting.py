"""One all-atom structure at given angles, from the frames that lie nearest."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bkt_md.numerics.arrays import Array
from bkt_md.numerics.geometry import torsions
from bkt_md.space import Space
from bkt_md.structures.bond_graph import BondGraph

# From positions in nm, and the angles to hold in each stage, to positions and an energy in kJ/mol.
Minimiser = Callable[[Array, Array], tuple[Array, float]]

# One degree. Rounding the coordinates in a file can add most of another.
TOLERANCE = np.radians(1.0)
_PULL_STAGE = np.radians(15.0)  # Small enough that atoms move aside, and do not pass each other.


@dataclass(frozen=True, eq=False)
class TorsionFit:
    """The structure for one sample, or else the `problem` that prevented it.

    Attributes
    ----------
    choice
        Which of the sample's nearest frames it started from: its parent.
    positions, angles, energy
        In nm, shape (atoms, 3); radians, shape (dihedrals,); and kJ/mol, if it was minimised.
    is_real
        Whether it is the parent itself. Its positions may then have been left in the file.
    """

    choice: int
    positions: Array | None
    angles: Array | None
    energy: float | None = None
    problem: str = ""
    is_real: bool = False


@dataclass(frozen=True, eq=False)
class TorsionFitter:
    """Sets the dihedrals of `molecule`, which are the axes of `space`, and may `minimise` it."""

    space: Space
    molecule: BondGraph
    minimise: Minimiser | None

    def fit(self, task: tuple[Array, list[Array]]) -> TorsionFit:
        """Build one structure at given angles, from the first nearby frame that gives a sound one.

        `task` holds the angles in radians, and the positions of the frames to try, the nearest
        first. If all fail, the result says what failed with the nearest.
        """
        target, parents = task
        problems = []
        for choice, parent in enumerate(parents):
            positions, energy = self._built(parent, target)
            problem = self.molecule.damage(parent, positions) or self._miss(positions, target)
            if not problem:
                return TorsionFit(choice, positions, self._angles(positions), energy)
            problems.append(problem)
        return TorsionFit(0, None, None, problem=problems[0])

    def _built(self, parent: Array, target: Array) -> tuple[Array, float | None]:
        """Turn `parent` to the `target` angles and minimise it. Return its positions and energy."""
        start, stages = self.molecule.turn(parent, target), target[None]
        if not self.minimise:
            return start, None
        if self.molecule.damage(parent, start):
            # Minimising overlapping atoms can invert a stereocentre, or push a bond through a ring.
            # So start from the parent, and move the restraints to the target in stages.
            angles = self._angles(parent)
            change = self.space.displacement(angles, target)
            count = max(1, math.ceil(np.abs(change).max() / _PULL_STAGE))
            start, stages = parent, angles + np.linspace(0, 1, count + 1)[1:, None] * change
        positions, energy = self.minimise(start, stages)
        if np.isfinite(energy) and self._miss(positions, target):
            return self.minimise(positions, target[None])  # A large molecule may not have settled.
        return positions, energy

    def _angles(self, positions: Array) -> Array:
        return torsions(positions, self.molecule.dihedrals)

    def _miss(self, positions: Array, target: Array) -> str | None:
        """Describe the dihedral that is farthest from its target, if that is over one degree."""
        errors = np.abs(self.space.displacement(self._angles(positions), target))
        worst = int(errors.argmax())
        if errors[worst] <= TOLERANCE:
            return None
        name, degrees = self.space.names[worst], np.degrees(errors[worst])
        is_in_ring = self.molecule.sides[worst] is None
        cause = "it lies in a ring" if is_in_ring else "the other atoms resist"
        return f"{name} stays {degrees:.1f} degrees off, as {cause}"
