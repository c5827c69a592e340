"""Weighted means of per-frame quantities, with errors that allow for correlation and weights."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bkt_md.analysis.statistics.batches import batches_of
from bkt_md.analysis.statistics.halving import CANNOT_TELL, halving
from bkt_md.analysis.statistics.long_run_variance import LEVEL as LEVEL, Errors, long_run_variance
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Mask

MeanStatus = Literal["ok", "few samples", "few crossings", "not converged", "never changes"]

# Weights are dominated by a few frames if the Kish size is under both limits. Frames as heavy may
# then have been missed anywhere, which no error estimated from the weighted frames would show.
_DOMINATED_SIZE, _DOMINATED_SHARE = 30, 0.1
_WINDOWS = 32  # moving sums of this share of the series outlast any correlation we could measure
_FEWEST_SAMPLES = 5  # independent ones. With fewer, a series is one drift or one jump.
_FEWEST_DEGREES = 4  # of freedom. With fewer, the error rests on one or two events.
# See `hidden_share`. Both numbers are calibrated by benchmarks/protein_intervals.py.
_HIDDEN_VARIANCE, _HIDDEN_FADING = 1.5, 1.5
_MOST_REPLICAS = 100  # More runs than this are short pieces, whose own values nobody reads.


@dataclass(frozen=True, eq=False)
class Average:
    """A weighted mean. Each field is one value, or an array shaped like one frame's values.

    Attributes
    ----------
    value, low, high
        The mean and its 95% interval, in the unit of the values.
    error
        The standard error of the mean.
    effective_size
        How many independent frames would give as narrow an interval, and at most the Kish size.
    status
        "ok"; "few samples" if the mean rests on one drift, or on a few events or heavy frames; or
        "never changes" if all frames have the same value, so that they set no bound.
    by_run
        Each replica's own mean, along a first axis. It is empty without replicas.
    halving
        A `Halving`: how much more sampling would halve the interval, and of which kind.
    freedom
        The degrees of freedom to which `error` is known.
    """

    value: Any
    low: Any
    high: Any
    error: Any
    effective_size: Any
    status: Any = "ok"
    by_run: Any = ()
    halving: Any = None
    freedom: Any = None

    def __repr__(self) -> str:
        if np.ndim(self.value):
            return f"Average(shape {np.shape(self.value)})"
        interval = f"95% interval {self.low:.5g} to {self.high:.5g}"
        return f"Average({self.value:.5g}, {interval}, {self.status})"


def weighted_means(
    frames: Frames,
    values: Array,
    slow: SlowMotions | None,
    inherited: MeanStatus = "ok",
    collective: Mask | bool = False,
    bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
) -> list[Average]:
    """Compute the weighted mean of each column of `values`, with its interval.

    Parameters
    ----------
    frames
        Two or more. Their runs and weights are used, and their MBAR states if they have any.
    values
        Shape (frames, columns), finite.
    slow
        The evidence of the whole molecule. If None, it is that of `frames`.
    inherited
        Any doubt about the residue, which becomes the status of all its means.
    collective
        Which columns describe the molecule's shape, as an RMSD does. See `hidden_share`.
    bounds
        The least and the greatest possible value, of all columns or of each.
    """
    weights, slow = frames.weights, slow or SlowMotions.of(frames)
    value = weights @ values
    deviations = values - value
    terms = weights[:, None] * deviations
    spread = np.einsum("ij,ij->j", terms, deviations)
    # The jackknife: a heavy frame pulls the mean towards itself, which hides its own deviation.
    independent = 1 / np.square(np.maximum(1 - weights, np.finfo(float).eps)) @ np.square(terms)
    batches = batches_of(frames.runs, frames.multistate)[0]
    if frames.multistate:
        influence = frames.multistate.influence(terms)
        series, totals = influence.series, np.zeros(len(batches))
        independent += np.square(influence.offsets).sum(axis=0)
    else:
        series, totals = batches.sums(terms), batches.sums(weights) - batches.lengths / len(frames)
    found = long_run_variance(series, batches, slow)
    slopes, freedom = _higher_moments(series, totals)
    size, dominated = frames.kish_size, is_dominated(frames)
    if dominated:
        independent = np.maximum(independent, values[weights > 0].var(axis=0) / size)
        freedom = np.minimum(freedom, size + 1)
    errors = Errors(
        seen=np.maximum(found.seen, independent),
        seen_freedom=np.minimum(found.seen_freedom, freedom),
        unseen=found.unseen + collective * spread * hidden_share(frames, slow),
        settled=found.settled,
    )
    varies = (values != values[0]).any(axis=0)
    is_scarce = (spread < _FEWEST_SAMPLES * errors.seen) | (freedom < _FEWEST_DEGREES) | dominated
    own_status = np.where(varies, np.where(is_scarce, "few samples", "ok"), "never changes")
    statuses = np.where(inherited == "ok", own_status, inherited).tolist()
    below, above = np.multiply(_score_margins(errors, slopes), varies)
    ends = np.clip([value, value - below, value + above], *bounds)
    sizes = effective_size(spread, below + above, size)
    numbers = np.column_stack([*ends, np.sqrt(errors.variance) * varies, sizes]).tolist()
    by_run, degrees = run_means(frames, values).T.tolist(), errors.freedom.tolist()
    means = []
    for column, (status, slow_share) in enumerate(zip(statuses, errors.slow_share, strict=True)):
        advice = halving(degrees[column], slow_share) if status == "ok" else CANNOT_TELL
        fields = *numbers[column], status, by_run[column], advice, degrees[column]
        means.append(Average(*fields))
    return means


def hidden_share(frames: Frames, slow: SlowMotions) -> float:
    """Estimate the variance that slow motions hide from a mean shape, over the frames' variance.

    Replicas of a folded protein each settle on a shape of their own. Their mean RMSDs differ by
    as much as the frames of one run do, however steady each run looks. This allowance fades as
    replicas show the true scatter, and is zero for a molecule without slow motions.
    """
    return float(_HIDDEN_VARIANCE * slow.strength**2 / len(frames.runs) ** _HIDDEN_FADING)


def effective_size(spread: Array | float, width: Array | float, most: float) -> Array:
    """Count the independent frames of variance `spread` whose 95% interval would have `width`."""
    variance = np.square(width / (2 * special.ndtri((1 + LEVEL) / 2)))
    return np.asarray(np.clip(spread / np.maximum(variance, np.finfo(float).tiny), 1, most))


def has_replicas(frames: Frames) -> bool:
    """Whether there are several runs, each of which gives an estimate of its own.

    Umbrella windows and exchanging replicas make sense only together.
    """
    is_joint = frames.multistate is not None or frames.dynamics == "exchanged"
    return 1 < len(frames.runs) <= _MOST_REPLICAS and not is_joint


def run_means(frames: Frames, values: Array) -> Array:
    """Compute each replica's own weighted means, from (frames, columns) to (runs, columns).

    There are no rows unless the runs are replicas. A run without weight gives NaN.
    """
    if not has_replicas(frames):
        return np.empty((0, values.shape[1]))
    weights, starts = frames.weights[:, None], [run.start for run in frames.run_slices]
    totals = np.add.reduceat(weights, starts)
    return np.add.reduceat(weights * values, starts) / np.where(totals > 0, totals, np.nan)


def listed(values: ArrayLike) -> tuple[float | None, ...]:
    """Turn one value for each run into plain numbers, with None for NaN."""
    return tuple(None if math.isnan(value) else value for value in np.asarray(values).tolist())


def is_dominated(frames: Frames) -> bool:
    """Whether a few frames of many hold nearly all the weight."""
    if frames.log_weights is None:
        return False
    counted = np.isfinite(frames.log_weights).sum()
    return bool(frames.kish_size < min(_DOMINATED_SIZE, _DOMINATED_SHARE * counted))


def _score_margins(errors: Errors, slopes: Array) -> tuple[Array, Array]:
    """Return how far the 95% intervals reach below and above the means.

    Student's interval is extended to the score interval (as Wilson's is for a proportion), which
    uses the variance at its own end. That matters for rare events.
    """
    shifts, margin = errors.quantile**2 * slopes / 2, errors.margin
    down, up = np.maximum(-shifts.min(axis=0), 0), np.maximum(shifts.max(axis=0), 0)
    return down + np.hypot(margin, down), up + np.hypot(margin, up)


def _higher_moments(series: Array, weights: Array) -> tuple[Array, Array]:
    """Estimate how fast each mean's variance grows with the true mean, and how well it is known.

    There are two slopes for each column. One is the third cumulant of overlapping batch sums over
    the second. The other adds a term because the mean is a ratio, whose denominator (the sum of
    `weights`) is uncertain too. The degrees of freedom are Satterthwaite's: a variance that rests
    on a few large events is badly known.
    """
    width = math.ceil(len(series) / _WINDOWS)
    both = np.column_stack([series, weights])
    totals = np.concatenate([both[-width:], both]).cumsum(axis=0)
    sums = totals[width:] - totals[:-width]
    sums, total_weights = sums[:, :-1], sums[:, -1]
    scales = np.sqrt(np.square(sums).mean(axis=0))
    scores = sums / np.where(scales > 0, scales, 1)
    squares = np.square(scores)
    skew = (squares * scores).mean(axis=0) * scales
    slopes = np.array([skew, skew - 4 * total_weights @ sums / width])
    return slopes, 2 * _WINDOWS / np.maximum(np.square(squares).mean(axis=0) - 3, 1e-3)
