"""One all-atom structure at given angles, from the frames that lie nearest."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bkt_md.arrays import Array
from bkt_md.geometry import torsions
from bkt_md.space import Space
from bkt_md.structures.bond_graph import Shape

if TYPE_CHECKING:
    from bkt_md.plugin.relaxation import Relaxation

# One degree. Rounding the coordinates in a file can add most of another.
TOLERANCE = np.radians(1.0)
_PULL_STAGE = np.radians(15.0)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of the sample's parent number `choice`: positions (nm), or else a `problem`."""

    choice: int
    positions: Array | None
    angles: Array | None
    energy: float | None = None
    problem: str = ""


def fit_structure(
    space: Space, shape: Shape, relaxation: "Relaxation | None", task: tuple[Array, list[Array]]
) -> Outcome:
    """Try the parents in turn for the angles. If all fail, say what failed with the nearest."""
    target, parents = task
    problems = []
    for choice, parent in enumerate(parents):
        positions, energy = shape.turn(parent, target), None
        if relaxation:
            positions, energy = _relaxed(space, shape, relaxation, parent, positions, target)
            # A large molecule may not have settled yet.
            if np.isfinite(energy) and _miss(space, shape, positions, target):
                positions, energy = relaxation.relax(positions, target[None])
        problem = shape.damage(parent, positions) or _miss(space, shape, positions, target)
        if not problem:
            return Outcome(choice, positions, torsions(positions, shape.dihedrals), energy)
        problems.append(problem)
    return Outcome(0, None, None, problem=problems[0])


def _relaxed(
    space: Space,
    shape: Shape,
    relaxation: "Relaxation",
    parent: Array,
    turned: Array,
    target: Array,
) -> tuple[Array, float]:
    if not shape.damage(parent, turned):
        return relaxation.relax(turned, target[None])
    # Minimising out of an overlap can invert a centre or thread a ring. Pulled from the parent
    # by degrees, atoms give way instead.
    start = torsions(parent, shape.dihedrals)
    change = space.displacement(start, target)
    stages = max(1, math.ceil(np.abs(change).max() / _PULL_STAGE))
    return relaxation.relax(parent, start + np.linspace(0, 1, stages + 1)[1:, None] * change)


def _miss(space: Space, shape: Shape, positions: Array, target: Array) -> str | None:
    errors = np.abs(space.displacement(torsions(positions, shape.dihedrals), target))
    worst = int(errors.argmax())
    if errors[worst] <= TOLERANCE:
        return None
    cause = "it lies in a ring" if shape.sides[worst] is None else "the other atoms resist"
    return f"{space.names[worst]} stays {np.degrees(errors[worst]):.1f} degrees off, as {cause}"
