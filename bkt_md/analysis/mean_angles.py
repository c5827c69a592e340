"""The mean of each variable of a residue, with its interval and spread."""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.statistics.circular import unit_vectors
from bkt_md.analysis.statistics.halving import CANNOT_TELL, Halving
from bkt_md.analysis.statistics.means import MeanStatus, listed, run_means, weighted_means
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.frames import Frames


@dataclass(frozen=True)
class AxisSummary:
    """The mean and spread of one variable: an angle in degrees, or another in its own unit.

    Attributes
    ----------
    mean, low, high
        The mean and its 95% interval. On a circle it is the direction of the mean unit vector; the
        ends may pass the seam, and span the whole circle if the direction is not known.
    spread
        The standard deviation: on a circle sqrt(-2 ln R), where R is the mean vector's length.
    order
        The dihedral order parameter S² = R²: 1 if rigid, 0 if free. None off a circle.
    status
        How far the interval can be trusted. A mean shares any doubt about its residue.
    by_run
        Each replica's own mean, within half a turn of `mean`. It is empty without replicas.
    halving
        How much more sampling would halve the interval.
    unit
        `degrees` for an angle, or such as `nm`; empty if there is none or it is not known.
    """

    name: str
    mean: float
    low: float
    high: float
    spread: float
    order: float | None
    status: MeanStatus = "ok"
    by_run: tuple[float | None, ...] = ()
    halving: Halving = CANNOT_TELL
    unit: str = ""


def axis_summaries(
    frames: Frames, slow: SlowMotions | None = None, inherited: MeanStatus = "ok"
) -> tuple[AxisSummary, ...]:
    """Compute the mean, interval and spread of each variable of one residue.

    Parameters
    ----------
    frames
        The residue's variables.
    slow
        The evidence of the whole molecule. Default: that of `frames`.
    inherited
        The doubt about the residue, which all its means share.
    """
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
    found = weighted_means(frames, deviations.T, slow, inherited, collective=~periodic)
    ends = np.transpose([(each.low, each.high) for each in found])
    turns = np.where(np.abs(ends).max(axis=0) < 1, np.arcsin(ends.clip(-1, 1)), [[-np.pi], [np.pi]])
    run_angles = np.arctan2(run_means(frames, sines.T), run_means(frames, cosines.T))
    means = space.wrap(centres * scales)
    ends = means + np.where(periodic, turns, ends) * scales
    run_values = centres + np.transpose([each.by_run for each in found])
    by_run = np.where(periodic, run_angles, run_values) * scales
    by_run = space.to_display(means + space.displacement(means, by_run))
    table = space.to_display([means, *ends, np.sqrt(variances) * scales]).T.tolist()
    summaries = []
    for column, (axis, (mean, low, high, spread)) in enumerate(zip(space.axes, table, strict=True)):
        order = float(lengths[column] ** 2) if axis.periodic else None
        status, halving = found[column].status, found[column].halving
        own, unit = listed(by_run[:, column]), "degrees" if axis.in_radians else axis.unit
        summaries.append(
            AxisSummary(axis.name, mean, low, high, spread, order, status, own, halving, unit)
        )
    return tuple(summaries)
