"""Where each basin lies, how wide it is, and how much the smoothing widens it."""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.arrays import Array, Indices
from bkt_md.frames import Frames

_FRAMES_A_BASIN = 20_000


@dataclass(frozen=True, eq=False)
class Moments:
    """A basin's frames along each axis: their mean, and their standard deviation as they are
    (`width`) and with the smoothing's noise added (`smoothed_width`).
    """

    centre: Array
    width: Array
    smoothed_width: Array

    @property
    def widening(self) -> float | None:
        """The largest relative gain in width. None for a basin without width, like one frame."""
        if (self.width <= 1e-6 * self.smoothed_width).any():
            return None
        return float((self.smoothed_width / self.width).max() - 1)


def basin_moments(
    frames: Frames, labels: Indices, count: int, bandwidth: float
) -> tuple[Moments | None, ...]:
    """The shape of each of `count` basins. None for one without weight."""
    weights = frames.weights
    shapes = []
    for basin in range(count):
        rows = np.flatnonzero((labels == basin) & (weights > 0))
        if frames.log_weights is None:
            rows = rows[even_rows(len(rows), _FRAMES_A_BASIN)]
        shapes.append(_shape(frames, rows, weights[rows], bandwidth) if len(rows) else None)
    return tuple(shapes)


def _shape(frames: Frames, rows: Indices, weights: Array, bandwidth: float) -> Moments:
    space, points, weights = frames.space, frames.values[rows], weights / weights.sum()
    phases = points / space.scales
    on_circle = np.arctan2(weights @ np.sin(phases), weights @ np.cos(phases)) * space.scales
    centre = space.wrap(np.where(space.periodic, on_circle, weights @ points))
    width = np.sqrt(weights @ space.displacement(centre, points) ** 2)
    return Moments(centre, width, np.hypot(width, bandwidth * space.scales))
