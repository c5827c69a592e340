"""Where runs have settled, by the marginal standard error rule (MSER) on all variables together.

The rule drops the start that makes the squared standard error of the remaining batch means least.
Here that error is summed over the cosines and sines of all angles, and over the runs.
"""

from itertools import pairwise

import numpy as np

from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array

# Short batches place the cut to 1% of a run. Long ones average out the quick variables, which
# could hide a transient in a few others.
_BATCHES, _POOLINGS = 128, (1, 4)
_FEWEST_FRAMES = 10
_STRETCHES = 8  # of the remaining batches, whose means show how slowly they fluctuate
# In a stationary run the gain from dropping batches is a random walk with drift -1. It seldom
# reaches this many times its variance per batch: benchmarks/equilibration.py measures how seldom.
_GAIN_NEEDED = 10


def equilibration_frames(frames: Frames) -> int:
    """Count the unequilibrated frames at the start of the runs: one number for all runs.

    Parameters
    ----------
    frames
        Their weights play no part. Each run is compared with itself, so runs may differ.

    Returns
    -------
    int
        Zero if the runs look stationary, and at most half of the median run.
    """
    length = sorted(frames.runs)[len(frames.runs) // 2]
    if length < _FEWEST_FRAMES:
        return 0
    edges = np.linspace(0, length, min(_BATCHES, length) + 1).astype(int)
    starts = np.array([run.start for run in frames.run_slices if run.stop - run.start >= length])
    # A batch at a time, so that no copy of all the frames is made.
    batches = (frames.values[starts[:, None] + np.arange(*ends)] for ends in pairwise(edges))
    means = np.array(
        [
            frames.space.embed(batch, np.float32).mean(axis=1, dtype=float).ravel()
            for batch in batches
        ]
    )
    for size in _POOLINGS if len(means) == _BATCHES else [1]:
        if first := size * _first_settled(means.reshape(-1, size, means.shape[1]).mean(axis=1)):
            # The batch at the cut may still hold the transient's last frames.
            return min(int(edges[first + 1]) - 1, length // 2)
    return 0


def marginal_errors(series: Array) -> Array:
    """Compute the squared standard error of the mean of `series[start:]`, for each start.

    `series` has shape (rows, features). The rows count as independent, and the features add up.
    """
    backwards, kept = series[::-1] - series[-1], np.arange(1, len(series) + 1)
    squares = np.square(backwards).sum(axis=1).cumsum()
    variances = (squares - np.square(backwards.cumsum(axis=0)).sum(axis=1) / kept) / kept
    return np.asarray((variances / kept)[::-1])


def _first_settled(means: Array) -> int:
    """Find the first equilibrated batch, from batch `means` of shape (batches, features).

    It is where the standard error of the rest is least, or zero if that gain could be chance.
    """
    errors = marginal_errors(means)[: len(means) // 2 + 1]
    first = int(errors.argmin())
    rest = means[first:]
    distances = np.square(rest - rest.mean(axis=0)).sum(axis=1)
    if first == 0 or errors[first] <= 0:
        return first
    distances /= distances.mean()
    stretches = [each.mean() for each in np.array_split(distances, min(_STRETCHES, len(rest)))]
    noise = max(distances.var(), np.var(stretches, ddof=1) * len(rest) / len(stretches))
    gain = (errors[0] / errors[first] - 1) * len(rest)
    return first if gain > _GAIN_NEEDED * noise else 0
