"""Where particles stand among cubic splines: what the interacting flows share."""

from typing import NamedTuple, Self

import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.compiled import kernel
from bkt_md.errors import InputError
from bkt_md.space import Space
from bkt_md.spectrum.splines import Splines


class Lattice(NamedTuple):
    """Splines as kernels see them. A line is a plane whose second axis has one cell.

    `numbers` holds each spline's number, with three repeated across each seam.
    """

    numbers: Indices
    lows: Array
    spacings: Array
    periodic: Array

    @classmethod
    def of(cls, splines: Splines) -> Self:
        numbers, space = splines.padding(), splines.space
        if space.dimension == 1:
            numbers = np.repeat(numbers[:, None], 4, axis=1)
        spacings = (space.highs - space.lows) / splines.cells
        return cls(numbers, space.lows, spacings, space.periodic.astype(float))


def require_plane(space: Space, method: str) -> None:
    if space.dimension > 2 or not space.is_compact:
        raise InputError(
            f"{method} needs one or two bounded axes, and ({', '.join(space.names)}) are not. "
            "Group the variables in pairs, or leave that sampler out."
        )


@kernel
def locate(lattice: Lattice, points: Array) -> tuple[Indices, Array]:
    """Each point's cell, and the four splines there: (points, axis, value or slope, spline)."""
    cells, weights = np.zeros((len(points), 2), np.uint32), np.zeros((len(points), 2, 2, 4))
    weights[:, 1, 0, 0] = 1
    for axis in range(points.shape[1]):
        count, spacing = lattice.numbers.shape[axis] - 3, lattice.spacings[axis]
        low, turns = lattice.lows[axis], lattice.periodic[axis] / count
        for row in range(len(points)):
            place = (points[row, axis] - low) / spacing
            place -= count * np.floor(place * turns)
            inside = 0 <= place <= count
            place = min(place, count) if place > 0 else 0.0  # Even NaN lands inside.
            cell = min(int(place), count - 1)
            ahead = place - cell
            behind, per_length = 1 - ahead, inside / spacing  # Nothing pushes through a wall.
            cells[row, axis] = cell
            weights[row, axis, 0, 0], weights[row, axis, 0, 3] = behind**3 / 6, ahead**3 / 6
            weights[row, axis, 0, 1] = 2 / 3 + ahead**2 * (ahead / 2 - 1)
            weights[row, axis, 0, 2] = 2 / 3 + behind**2 * (behind / 2 - 1)
            weights[row, axis, 1, 0] = -(behind**2) / 2 * per_length
            weights[row, axis, 1, 1] = ahead * (1.5 * ahead - 2) * per_length
            weights[row, axis, 1, 2] = behind * (2 - 1.5 * behind) * per_length
            weights[row, axis, 1, 3] = ahead**2 / 2 * per_length
    return cells, weights


@kernel
def gradient(lattice: Lattice, coefficients: Array, cells: Indices, weights: Array) -> Array:
    """The gradient of a combination of the splines, at located points."""
    slopes, numbers = np.empty((len(cells), len(lattice.lows))), lattice.numbers
    for row in range(len(cells)):
        i, j, across, along = cells[row, 0], cells[row, 1], 0.0, 0.0
        for a in range(4):
            level, tilt = 0.0, 0.0
            for b in range(4):
                coefficient = coefficients[numbers[i + a, j + b]]
                level += coefficient * weights[row, 1, 0, b]
                tilt += coefficient * weights[row, 1, 1, b]
            across += level * weights[row, 0, 1, a]
            along += tilt * weights[row, 0, 0, a]
        slopes[row, -1] = along
        slopes[row, 0] = across
    return slopes
