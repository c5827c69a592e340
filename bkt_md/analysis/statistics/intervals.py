"""Errors of masses and free energies, from the time series and not from the count of frames.

Both are logarithms of a ratio of weights: a basin against the rest, or against another basin. The
error of that logarithm is nearly symmetric, which makes a rare basin's interval lopsided and
keeps it inside 0..1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from bkt_md.analysis.statistics.batches import Tally
from bkt_md.arrays import Array, Mask

LEVEL = 0.95
_COSINES = np.array([3, 4, 6, 8, 12, 16, 24, 32, 48, 64])
_BATCHES_PER_COSINE = 3  # independent ones; more cosines would reach past the flat of the spectrum
_SLOW_POWER_CHANCE = 0.01
_PRIOR_TRIPS = 10


@dataclass(frozen=True)
class LogRatio:
    """An estimate with its variance, which is itself known to `freedom` degrees of freedom."""

    value: float
    variance: float
    freedom: float

    @property
    def interval(self) -> tuple[float, float]:
        margin = float(special.stdtrit(self.freedom, (1 + LEVEL) / 2) * np.sqrt(self.variance))
        return self.value - margin, self.value + margin


def log_odds(tally: Tally, basin: int) -> LogRatio | None:
    """A basin against the rest. None if the frames never pass between them."""
    inside = np.arange(tally.weights.shape[1]) == basin
    return _log_ratio(tally, inside, ~inside, float(tally.round_trips[basin]))


def log_ratio(tally: Tally, basin: int, reference: int) -> LogRatio | None:
    """One basin against another. None if either is never entered or left."""
    basins = np.arange(tally.weights.shape[1])
    trips = float(tally.round_trips[[basin, reference]].min())
    return _log_ratio(tally, basins == basin, basins == reference, trips)


def _log_ratio(tally: Tally, above: Mask, below: Mask, trips: float) -> LogRatio | None:
    top, bottom = tally.weights @ above, tally.weights @ below
    if trips == 0 or not (top.any() and bottom.any()):
        return None
    variance, cosines = _variance_of_sum(top / top.sum() - bottom / bottom.sum(), trips)
    squares = tally.squares.sum(axis=0)
    independent = sum(
        squares[side].sum() / total / total
        for side, total in ((above, top.sum()), (below, bottom.sum()))
    )
    # A few stays cannot show how much stays vary. Exponential ones would give 2 / trips.
    prior = (trips * variance + _PRIOR_TRIPS * 2 / trips) / (trips + _PRIOR_TRIPS)
    variance = float(max(variance, independent, prior))
    # The variance is known no better than the stays that it rests on: about 2 / variance of them.
    freedom = min(cosines, 2 / variance + 2)
    return LogRatio(float(np.log(top.sum()) - np.log(bottom.sum())), variance, freedom)


def _variance_of_sum(series: Array, trips: float) -> tuple[float, int]:
    """The variance of a correlated series' sum, and the number of cosines that it rests on.

    The series' projections on slow cosines are nearly independent, and each has the variance that
    we want. We average as many as lie on the flat of the spectrum.
    """
    power = len(series) * fft.dct(series, norm="ortho")[1:] ** 2
    counts = np.unique(np.minimum(_COSINES, len(power)))
    means = power.cumsum()[counts - 1] / counts
    flat = counts * _BATCHES_PER_COSINE * means <= len(series) * np.square(series).sum()
    # A faint slow process, or runs that disagree, show as excess power in the slowest cosines.
    limits = special.chdtri(counts, _SLOW_POWER_CHANCE) / counts
    no_excess = means >= np.maximum.accumulate(means / limits)
    fit = flat & no_excess & (counts <= 2 * trips)
    chosen = np.flatnonzero(fit).max(initial=0)
    return float(means[chosen]), int(counts[chosen])
