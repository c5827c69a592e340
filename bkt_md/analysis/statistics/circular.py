"""Averages of angles, by way of their cosines and sines."""

import numpy as np

from bkt_md.numerics.arrays import Array
from bkt_md.space import Space

_MOST_DOUBLES = 1 << 14  # Below this, the cost of a call hides that of the angles.


def unit_vectors(angles: Array) -> tuple[Array, Array]:
    """Compute the cosines and sines of `angles` in radians, as doubles in C order.

    Many are taken in single precision: several times faster, and far finer than any mean's error.
    """
    angles = np.ascontiguousarray(angles, np.float32 if angles.size > _MOST_DOUBLES else float)
    return np.cos(angles).astype(float, copy=False), np.sin(angles).astype(float, copy=False)


def mean_position(space: Space, points: Array, weights: Array | None = None) -> Array:
    """Average `points` of shape (points, axes). On a periodic axis it is the circular mean."""
    weights = np.ones(len(points)) if weights is None else weights
    cosines, sines = unit_vectors(points / space.scales)
    on_circle = np.arctan2(weights @ sines, weights @ cosines) * space.scales
    return space.wrap(np.where(space.periodic, on_circle, weights @ points / weights.sum()))
