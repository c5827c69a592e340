"""The variance of the sum of a correlated series. Every interval in the package rests on it.

Each shape of power spectrum gives an estimate. They are averaged by how well the shape fits the
series and how common it is in the molecule, and their disagreement lowers the degrees of freedom.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bkt_md.analysis.statistics.batches import Batches
from bkt_md.analysis.statistics.power_spectra import Projections, shapes_at
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.numerics.arrays import Array

LEVEL = 0.95

# In a molecule with slow motions, even a variable that looks settled within one run differs from
# run to run. Up to this multiple of its fast power is added for that. The allowance fades as
# replicas show the true scatter. Both numbers are calibrated by benchmarks/replicas.py.
_UNSEEN_POWER, _UNSEEN_FADING = 13, 1.75
_UNSEEN_FREEDOM = 30
_FAST_POWER, _SETTLED_POWER = shapes_at([16, 2]).T


@dataclass(frozen=True, eq=False)
class Errors:
    """The sampling errors of several estimates. Each array has one entry for each.

    Attributes
    ----------
    seen, seen_freedom
        The variance that the series itself shows, and the degrees of freedom it is known to.
    unseen
        The variance that is added for motions too slow for the runs to show.
    settled
        The part of `seen` that comes from motions much faster than a run.
    """

    seen: Array
    seen_freedom: Array
    unseen: Array
    settled: Array

    @property
    def variance(self) -> Array:
        return self.seen + self.unseen

    @property
    def freedom(self) -> Array:
        """The degrees of freedom of `variance`, by Satterthwaite's rule."""
        share = self.seen / self.variance
        return 1 / (share**2 / self.seen_freedom + (1 - share) ** 2 / _UNSEEN_FREEDOM)

    @property
    def slow_share(self) -> Array:
        """The share of the variance that comes from motions as slow as a run, or slower."""
        return 1 - self.settled / self.variance

    @property
    def quantile(self) -> Array:
        """How many standard errors a 95% interval reaches to either side."""
        return np.asarray(special.stdtrit(self.freedom, (1 + LEVEL) / 2))

    @property
    def margin(self) -> Array:
        """Half the width of the 95% interval."""
        return self.quantile * np.sqrt(self.variance)


def long_run_variance(series: Array, batches: Batches, slow: SlowMotions) -> Errors:
    """Estimate the variance of the sum of each column of `series`.

    Parameters
    ----------
    series
        Shape (batches, columns): each batch's share in the error of an estimate. Each column
        sums to zero.
    batches
        Two or more. They say which run each row belongs to.
    slow
        The evidence of the whole molecule.
    """
    projections = Projections.of(batches)
    likelihood, log_scale = projections.fit(series)
    prior = slow.weights if len(likelihood) > 1 else slow.weights.sum(axis=0, keepdims=True)
    posterior = prior[..., None] * likelihood
    posterior /= posterior.sum(axis=(0, 1))

    def expected(values: Array) -> Array:
        return np.asarray(np.einsum("osc,osc->c", posterior, values))

    # Student's t is matched to the mixture by the mean and variance of the variance's logarithm.
    logarithms = log_scale + np.log(projections.sum_power)[..., None]
    mean = expected(logarithms)
    spread = expected(np.square(logarithms - mean))
    spread += special.zeta(2, projections.freedom / 2)  # the trigamma function
    freedom = (1 + np.sqrt(1 + 2 * spread)) / spread  # inverts the trigamma function's expansion
    # Only the scatter between two runs is known so badly that it has under two degrees.
    if round(projections.runs) != 2:
        freedom = np.maximum(freedom, 2)
    seen = np.exp(mean + _log_bias(projections.freedom) - _log_bias(freedom))
    fast = np.exp(expected(log_scale + np.log(_FAST_POWER)[:, None]))
    settled = np.exp(expected(log_scale + np.log(_SETTLED_POWER)[:, None]))
    unseen = fast * _UNSEEN_POWER * slow.strength / projections.runs**_UNSEEN_FADING
    return Errors(seen, freedom, unseen, settled)


def welch(
    gap: Array, variances: ArrayLike, freedoms: ArrayLike, most_freedom: float = np.inf
) -> tuple[Array, Array]:
    """Apply Welch's test to each `gap`, for the half-width of its 95% interval and its p-value.

    `variances` and `freedoms` have a row for each of the two sides. The test's own degrees of
    freedom are limited to `most_freedom`.
    """
    floored = np.maximum(variances, 1e-24)  # A constant has only rounding errors.
    error = np.sqrt(floored.sum(axis=0))
    freedom = error**4 / (floored**2 / np.asarray(freedoms)).sum(axis=0)
    freedom = np.minimum(freedom, most_freedom)
    margin = special.stdtrit(freedom, (1 + LEVEL) / 2) * error
    return margin, 2 * special.stdtr(freedom, -np.abs(gap) / error)


def _log_bias(freedom: Array | float) -> Array:
    """Return how far the logarithm of an estimated variance falls short, on average."""
    return np.asarray(np.log(freedom / 2) - special.digamma(freedom / 2))
