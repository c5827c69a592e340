"""The gradient of a cubic spline at the particles, which LAWGD and the KDE flow share."""

import numpy as np

from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.compiled import kernel
from bkt_md.space import Space
from bkt_md.spectrum.basis.cubic_pieces import KnotAxis, knot_cell, spline_slope, spline_value


def require_plane(space: Space, method: str) -> None:
    """Refuse to run `method` on anything but one or two bounded axes."""
    if space.dimension > 2 or not space.is_compact:
        raise InputError(
            f"{method} needs one or two bounded axes, and ({', '.join(space.names)}) are not. "
            "Group the variables in pairs, or leave that sampler out."
        )


@kernel
def gradient(points: Array, x_axis: KnotAxis, y_axis: KnotAxis, coefficients: Array) -> Array:
    """Evaluate a spline's gradient at `points`, from `coefficients` laid out by `kernel_grid`."""
    slopes = np.empty(points.shape)
    for row in range(len(points)):
        i, x = knot_cell(x_axis, points[row, 0])
        j, y = knot_cell(y_axis, points[row, -1])
        along_x = along_y = 0.0
        for a in range(4):
            level = tilt = 0.0
            for b in range(4):
                coefficient = coefficients[int(i) + a, int(j) + b]
                level += coefficient * spline_value(b, y)
                tilt += coefficient * spline_slope(b, y)
            along_x += level * spline_slope(a, x)
            along_y += tilt * spline_value(a, x)
        # With one axis, the second of these replaces the first.
        slopes[row, -1] = along_y * _cells_per_length(y_axis, points[row, -1])
        slopes[row, 0] = along_x * _cells_per_length(x_axis, points[row, 0])
    return slopes


@kernel
def _cells_per_length(axis: KnotAxis, position: float) -> float:
    """Return the density of the knots, or zero beyond a wall, so that nothing pushes through it."""
    place = (position - axis.low) * axis.cells_per_length
    return axis.cells_per_length if axis.turns_per_cell > 0 or 0 <= place <= axis.cells else 0.0
