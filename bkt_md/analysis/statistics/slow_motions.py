"""What all the variables of a molecule together show of motions as slow as its runs.

One series says little about the slow end of its own spectrum. The hundreds of dihedrals of a
protein say much more, and what they show serves as the prior for each (empirical Bayes).
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from bkt_md.analysis.statistics.batches import Batches, batches_of
from bkt_md.analysis.statistics.circular import unit_vectors
from bkt_md.analysis.statistics.power_spectra import Projections, shape_prior, shapes_at
from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.running.parallel import serial_blas

_MOST_VARIABLES = 256  # More would cost time, and hardly change the weights.
_CHUNK_VALUES = 1 << 20  # held in memory at once
_PRIOR_SERIES = 3  # The prior over shapes counts as this many series.
_MOST_ITERATIONS = 30
_RISE_FREQUENCIES = (1, 8)
_NO_RISE, _FULL_RISE = 0.1, 0.4
_PLAIN_RISE = 0.6  # which even one or two variables seldom show by chance
_HALF_MOLECULE = 20  # With this many variables the rise counts half: a small molecule hides less.

_known: "WeakKeyDictionary[Frames, SlowMotions]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class SlowMotions:
    """How slowly a molecule's variables decorrelate, pooled over all of them for the error bars.

    Attributes
    ----------
    weights
        Shape (offsets, shapes): the share of the variables that have each kind of power spectrum.
    rise
        The mean logarithm of a variable's power at one half-wave per run, over that at eight. It
        is near zero if the variables forget their past well within a run.
    count
        The number of variables that gave evidence.
    """

    weights: Array
    rise: float
    count: int

    @property
    def strength(self) -> float:
        """From 0 to 1: how much the molecule is like a folded protein, with many slow variables."""
        rise = self.rise * self.count / (self.count + _HALF_MOLECULE)
        return float(np.interp(rise, [_NO_RISE, _FULL_RISE], [0, 1]))

    @property
    def is_evident(self) -> bool:
        """Whether the molecule shows motions as slow as its runs."""
        return self.strength > 0 or self.rise > _PLAIN_RISE

    @staticmethod
    def of(frames: Frames) -> "SlowMotions":
        """Estimate the slow motions from all variables of `frames`, before selecting a residue."""
        if frames not in _known:
            with serial_blas():
                _known[frames] = _learn(*_series(frames))
        return _known[frames]


def _series(frames: Frames) -> tuple[Array, Batches]:
    """Sum the variables' weighted deviations over batches, to shape (batches, variables)."""
    states = frames.multistate
    batches = batches_of(frames.runs, states)[0]
    columns = even_rows(frames.space.dimension, _MOST_VARIABLES)
    width, parts = max(_CHUNK_VALUES // len(frames), 1), []
    for start in range(0, len(columns), width):
        deviations = _deviations(frames, columns[start : start + width].tolist())
        if states:  # The plain sum over replicas is free of swaps, whose noise hides slow motions.
            parts.append(states.batch_sums(deviations))
        else:
            parts.append(batches.sums(frames.weights[:, None] * deviations))
    return np.hstack(parts), batches


def _learn(series: Array, batches: Batches) -> SlowMotions:
    """Fit a mixture of power spectra to the columns of `series`, by expectation maximisation."""
    prior = shape_prior()
    if len(batches) < 2 or series.size == 0:
        return SlowMotions(prior, 0.0, 0)
    count = series.shape[1]
    likelihood = Projections.of(batches).fit(series)[0]
    weights = prior
    # Further iterations would let a few series settle on whichever shape fits their noise best.
    for _ in range(min((count + 1) // 2, _MOST_ITERATIONS)):
        evidence = np.einsum("os,osc->c", weights, likelihood)
        memberships = weights * (likelihood @ (1 / evidence))
        weights = (memberships + _PRIOR_SERIES * prior) / (count + _PRIOR_SERIES)
    slow, fast = np.log(shapes_at(_RISE_FREQUENCIES)).T
    return SlowMotions(weights, float(weights.sum(axis=0) @ (slow - fast)), count)


def _deviations(frames: Frames, columns: list[int]) -> Array:
    """Return the deviations from the mean of those `columns` that vary. An angle gives its sine."""
    values, weights, space = frames.values[:, columns], frames.weights, frames.space
    cosines, sines = unit_vectors(values / space.scales[columns])
    across = sines * (weights @ cosines) - cosines * (weights @ sines)
    deviations = np.where(space.periodic[columns], across, values - weights @ values)
    return np.asarray(deviations[:, np.ptp(values, axis=0) > 0])
