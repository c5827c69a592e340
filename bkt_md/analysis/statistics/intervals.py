"""Confidence intervals for the populations and free energies of basins.

Both come from the logarithm of a ratio of weights: a basin against the rest, or against another
basin. The error of that logarithm is nearly symmetric. Mapped back, it gives a rare basin a
lopsided interval that stays between 0 and 1.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bkt_md.analysis.statistics.long_run_variance import LEVEL, Errors, long_run_variance
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.numerics.arrays import Array, Mask

_PRIOR_TRIPS = 10  # the weight of exponential stays as a prior; calibration.py measures its effect


@dataclass(frozen=True, eq=False)
class LogRatios(Errors):
    """One logarithm of a ratio for each basin, with its error.

    All fields are NaN where the frames never pass between the two sides of the ratio.
    """

    value: Array

    @property
    def interval(self) -> Array:
        """The ends of the 95% intervals, of shape (basins, 2)."""
        return self.value[:, None] + self.margin[:, None] * [-1, 1]


def log_odds(tally: Tally) -> LogRatios:
    """Estimate ln(p / (1 - p)) for the population p of each basin, with its error."""
    inside = np.eye(tally.weights.shape[1], dtype=bool)
    return _log_ratios(tally, inside, ~inside, tally.round_trips)


def mass_intervals(tally: Tally, odds: LogRatios, dominated_size: float | None) -> Array:
    """Compute the 95% interval of each basin's population.

    Parameters
    ----------
    tally, odds
        The counts, with their `log_odds`.
    dominated_size
        The Kish size, if a few frames hold nearly all the weight. The intervals are then no
        narrower than for so many independent frames.

    Returns
    -------
    ndarray
        Shape (basins, 2). An interval is 0 to 1 where the frames set no bound.
    """
    groups = tally.by_group()
    ends = special.expit(odds.interval) if len(groups) == 1 else _any_mixture(groups)
    if dominated_size:
        ends = _hull(ends, _clopper_pearson(tally.masses, dominated_size))
    return np.where(np.isnan(ends), [0, 1], _hull(ends, tally.masses[:, None]))


def energy_intervals(tally: Tally, reference: int) -> Array:
    """Compute the 95% interval of each basin's free energy above the `reference` basin, in kT.

    The result has shape (basins, 2). It is NaN unless one group of runs alone holds both basins.
    """
    groups, each = tally.by_group(), np.eye(len(tally.masses), dtype=bool)
    holds = np.array([(group.masses > 0) | (group.masses[reference] > 0) for group in groups])
    home = groups[holds[:, reference].argmax()]
    trips = np.minimum(home.round_trips, home.round_trips[reference])
    ends = _log_ratios(home, each[:, [reference] * len(each)], each, trips).interval
    return np.where(holds.sum(axis=0)[:, None] == 1, ends, np.nan)


def _log_ratios(tally: Tally, above: Mask, below: Mask, trips: Array) -> LogRatios:
    """Estimate logarithms of ratios between the weights of two sets of basins, with their errors.

    `above` and `below` have shape (basins, ratios), and mark the basins of the numerator and the
    denominator. `trips` is the number of round trips between the two sets.
    """
    totals = tally.weights.sum(axis=0)
    top, bottom = totals @ above, totals @ below
    found = np.full((5, len(trips)), np.nan)
    known = (trips > 0) & (np.minimum(top, bottom) > np.finfo(float).tiny)
    if known.any() and len(tally.batches) > 1:
        top, bottom = top[known], bottom[known]
        gradient = above[:, known] / top - below[:, known] / bottom
        errors = _errors(tally, gradient, trips[known])
        found[:, known] = *vars(errors).values(), np.log(top) - np.log(bottom)
    return LogRatios(*found)


def _errors(tally: Tally, gradient: Array, trips: Array) -> Errors:
    """Estimate the errors of functions of the basins' weights (the delta method).

    `gradient` has shape (basins, functions).
    """
    series = tally.influence.series if tally.influence else tally.weights
    found = long_run_variance(series @ gradient, tally.batches, tally.slow)
    variance, freedom = found.seen, found.seen_freedom
    independent = (tally.squares.sum(axis=0)[:, None] * gradient * gradient).sum(axis=0)
    if tally.influence:
        # Replicas side by side give many stays but a short series. The prior below then steadies
        # the variance, by as much as Satterthwaite's rule says.
        freedom = freedom * np.square(1 + _PRIOR_TRIPS / trips)
        # Hot replicas add trips but no weight, and n effective frames give n - 1 degrees at most.
        with np.errstate(divide="ignore"):  # A basin against itself has no variance.
            freedom = np.minimum(freedom, np.maximum(1 / independent - 1, 2))
        independent += tally.influence.variance_from_offsets(gradient)
    # A few stays cannot show how much stays vary. Exponential ones would give 2 / trips.
    prior = (trips * variance + _PRIOR_TRIPS * 2 / trips) / (trips + _PRIOR_TRIPS)
    variance = np.maximum(variance, np.maximum(independent, prior))
    # The variance is known no better than the stays that it rests on: about 2 / variance of them.
    return replace(found, seen=variance, seen_freedom=np.minimum(freedom, 2 / variance + 2))


def _hull(*intervals: Array) -> Array:
    """Find, row by row, the smallest interval that holds all the columns of `intervals`."""
    ends = np.hstack(intervals)
    return np.column_stack([ends.min(axis=1), ends.max(axis=1)])


def _any_mixture(groups: list[Tally]) -> Array:
    """Bound the populations when groups of runs never meet, and so could mix in any ratio."""
    ends = [(special.expit(log_odds(group).interval), group.masses[:, None]) for group in groups]
    return _hull(*(np.where(np.isnan(known), masses, known) for known, masses in ends))


def _clopper_pearson(masses: Array, size: float) -> Array:
    """Compute exact binomial (Clopper-Pearson) intervals for `size` independent frames."""
    inside, outside = masses * size, (1 - masses) * size
    low = special.betaincinv(inside, outside + 1, (1 - LEVEL) / 2)
    high = special.betaincinv(inside + 1, outside, (1 + LEVEL) / 2)
    return np.column_stack([np.where(inside > 0, low, 0), np.where(outside > 0, high, 1)])
