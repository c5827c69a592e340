"""The mean of each of a block's variables, with its interval and spread."""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.statistics.circular import unit_vectors
from bkt_md.analysis.statistics.means import weighted_means
from bkt_md.frames import Frames


@dataclass(frozen=True)
class AxisSummary:
    """One variable over all the frames: an angle in degrees, or anything else in its own unit.

    Attributes
    ----------
    mean, low, high
        The mean and its 95% interval. On a circle it is the direction of the mean unit vector; the
        ends may pass the seam, and span the whole circle if the direction is not known.
    spread
        The standard deviation: on a circle sqrt(-2 ln R), where R is the mean vector's length.
    order
        The dihedral order parameter S² = R²: 1 if rigid, 0 if free. None off a circle.
    """

    name: str
    mean: float
    low: float
    high: float
    spread: float
    order: float | None


def axis_summaries(frames: Frames) -> tuple[AxisSummary, ...]:
    """A summary of each axis of `frames`."""
    space, weights = frames.space, frames.weights
    periodic, scales = space.periodic, space.scales
    phases = frames.values.T / scales[:, None]
    cosines, sines = unit_vectors(phases)
    x, y = cosines @ weights, sines @ weights
    lengths = np.clip(np.hypot(x, y), np.finfo(float).eps, 1)
    centres, variances = np.arctan2(y, x), np.abs(2 * np.log(lengths))
    # To first order, the direction's error is that of the component across it, over the length.
    deviations = sines * (np.cos(centres) / lengths)[:, None]
    deviations -= cosines * (np.sin(centres) / lengths)[:, None]
    for line in np.flatnonzero(~periodic):
        centres[line] = phases[line] @ weights
        deviations[line] = phases[line] - centres[line]
        variances[line] = np.square(deviations[line]) @ weights
    ends = np.array(weighted_means(frames, deviations.T).interval)
    turns = np.where(np.abs(ends).max(axis=0) < 1, np.arcsin(ends.clip(-1, 1)), [[-np.pi], [np.pi]])
    means, offsets = space.wrap(centres * scales), np.where(periodic, turns, ends) * scales
    table = space.to_display([means, *(means + offsets), np.sqrt(variances) * scales]).T.tolist()
    return tuple(
        AxisSummary(axis.name, mean, low, high, spread, float(length**2) if axis.periodic else None)
        for axis, (mean, low, high, spread), length in zip(space.axes, table, lengths, strict=True)
    )
