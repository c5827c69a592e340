"""Reweighting accelerated MD (aMD and GaMD) by the cumulant expansion to second order.

The mean of exp(dV / kT) over a set of frames rests on its few largest boosts dV. If the boost is
Gaussian there, as GaMD is built to make it, that mean is exp(mean + variance / 2) of dV / kT, which
is far less noisy. This is the "cumulant expansion to the 2nd order" of the PyReweighting scripts.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, softmax

from bkt_md.analysis.averages import average
from bkt_md.analysis.basins.partition import Basins
from bkt_md.analysis.populations import label_populations
from bkt_md.analysis.profiles.profile import Profile
from bkt_md.analysis.statistics.circular import mean_position
from bkt_md.frames import Block, Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import Space

_FEWEST_FRAMES = 10  # that give a variance
_MOST_CUTS = 8


@dataclass(frozen=True)
class CumulantPopulation:
    """A basin's population by the expansion, with its 95% interval: 0 to 1 if there is no bound."""

    name: str
    mass: float
    low: float
    high: float


def cumulant_populations(frames: Frames, block: Block, basins: Basins) -> list[CumulantPopulation]:
    """Estimate the population of each of a block's basins, expanding the boost cell by cell.

    The log-weights of the `frames` must be the boost in kT. An interval allows for the noise of
    both cumulants, but not for the error of a boost that is not Gaussian.
    """
    assert frames.log_weights is not None
    boost, values = frames.log_weights, block.of(frames.values)
    labels, cores = basins.label_with_cores(values)
    # The error of half a variance is the variance over sqrt(2 n). This keeps it near 0.2 kT.
    fewest = _FEWEST_FRAMES * max(1.0, float(boost.var()) ** 2)
    cells = _cells(frames.space.select(block.columns), values, labels, fewest)
    _, means, variances = _cumulants(boost, cells, cells.max() + 1)
    weights = softmax((means + variances / 2)[cells])
    masses = np.bincount(labels, weights, len(basins.names))
    counts = np.bincount(labels, minlength=len(masses))
    # To first order, each frame adds so much to the weight of its cell.
    deviations = boost - means[cells]
    shares = len(frames) * weights * (1 + deviations + (deviations**2 - variances[cells]) / 2)
    boosted = replace(frames, log_weights=None)
    errors = average(boosted, shares[:, None] * (np.eye(len(masses))[labels] - masses))
    found = []
    for number, basin in enumerate(label_populations(boosted, labels, basins.names, cores).basins):
        mass, low, high = float(masses[number]), 0.0, 1.0
        if counts[number] >= _FEWEST_FRAMES and 0 < basin.low < basin.high < 1 and 0 < mass < 1:
            margin = (errors.high[number] - errors.low[number]) / (2 * mass * (1 - mass))
            # A basin with few visits is known no better than its share of the boosted run is.
            margin = max(margin, (logit(basin.high) - logit(basin.low)) / 2)
            low, high = expit(logit(mass) + np.array([-margin, margin])).tolist()
        found.append(CumulantPopulation(basin.name, mass, low, high))
    return found


def cumulant_profile(frames: Frames, profile: Profile) -> Array:
    """Compute the free energy in each bin of a `profile`, by expanding the boost within the bin.

    The result has shape (bins,), in kT above the lowest. It is NaN for a bin of under ten frames.
    """
    assert frames.log_weights is not None
    bins = profile.bins_of(frames[profile.axis.name])
    counts, means, variances = _cumulants(frames.log_weights, bins, len(profile.counts))
    is_sampled = counts >= min(_FEWEST_FRAMES, counts.max())
    energies = -np.log(np.where(is_sampled, counts, np.nan)) - means - variances / 2
    return np.asarray(energies - np.nanmin(energies))


def _cells(space: Space, values: Array, labels: Indices, fewest: float) -> Indices:
    """Cut each basin into cells of at least `fewest` frames, and give each frame's cell.

    The boost follows the free energy, so over a whole basin it is far from Gaussian. Cells are
    halved at the median of each variable in turn.
    """
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    places = np.empty(values.shape)
    for rows in groups:  # Measured from its middle, a basin is whole even if it lies on the seam.
        places[rows] = space.displacement(mean_position(space, values[rows]), values[rows])
    for cut in range(_MOST_CUTS):
        line, halves = places[:, cut % space.dimension], []
        for rows in groups:
            if len(rows) < 2 * fewest:
                halves.append(rows)
            else:
                halves += np.array_split(rows[np.argpartition(line[rows], len(rows) // 2)], 2)
        groups = halves
    cells = np.empty(len(labels), np.intp)
    cells[np.concatenate(groups)] = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    return cells


def _cumulants(boost: Array, labels: Indices, count: int) -> tuple[Indices, Array, Array]:
    """Count the frames with each label, and compute the mean and the variance of their `boost`."""
    counts = np.bincount(labels, minlength=count)
    means = np.bincount(labels, boost, count) / np.maximum(counts, 1)
    squares = np.bincount(labels, (boost - means[labels]) ** 2, count)
    return counts, means, squares / np.maximum(counts - 1, 1)
