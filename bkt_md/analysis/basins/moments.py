"""Where each basin lies, how wide it is, and how much the smoothing widens it."""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.statistics.circular import mean_position
from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Indices

_FRAMES_A_BASIN = 20_000  # which give its width to half a percent


@dataclass(frozen=True, eq=False)
class Moments:
    """The centre and the width of a basin's frames. Each has shape (axes,), in the axes' units.

    `width` is the standard deviation, and `smoothed_width` the same after smoothing.
    """

    centre: Array
    width: Array
    smoothed_width: Array

    @property
    def widening(self) -> float | None:
        """The most that smoothing widens the basin along an axis, as a fraction.

        None for a basin without width, such as a single frame.
        """
        if (self.width <= 1e-6 * self.smoothed_width).any():
            return None
        return float((self.smoothed_width / self.width).max() - 1)


def basin_moments(
    frames: Frames, labels: Indices, count: int, bandwidth: float
) -> tuple[Moments | None, ...]:
    """Measure the centre and the width of each of `count` basins; None for an empty one.

    Parameters
    ----------
    frames
        One residue's variables, with their weights.
    labels, count
        Each frame's basin, shape (frames,), and the number of basins.
    bandwidth
        The width of the smoothing, in radians.
    """
    weights = frames.weights
    counted, shapes = np.where(weights > 0, labels, -1), []
    for basin in range(count):
        rows = np.flatnonzero(counted == basin)
        if frames.log_weights is None and len(rows) > _FRAMES_A_BASIN:
            rows = rows[even_rows(len(rows), _FRAMES_A_BASIN)]
        shapes.append(_moments(frames, rows, weights[rows], bandwidth) if len(rows) else None)
    return tuple(shapes)


def _moments(frames: Frames, rows: Indices, weights: Array, bandwidth: float) -> Moments:
    """Take the weighted mean and spread of these `rows`. The mean of an angle is circular."""
    space, points, weights = frames.space, frames.values.take(rows, 0), weights / weights.sum()
    centre = mean_position(space, points, weights)
    width = np.sqrt(weights @ space.displacement(centre, points) ** 2)
    return Moments(centre, width, np.hypot(width, bandwidth * space.scales))
