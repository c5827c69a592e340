"""Koopman reweighting, which takes many short runs started out of equilibrium to equilibrium."""

import re

import numpy as np
from deeptime.markov.tools.analysis import stationary_distribution
from deeptime.markov.tools.estimation import connected_sets, count_matrix

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.runs.alignment import Aligned
from bkt_md.loaders.runs.part import LOG_WEIGHT
from bkt_md.loaders.weightings.interface import Request, Weighting, Weights
from bkt_md.loaders.weightings.printed.weight_columns import BiasNeeds
from bkt_md.notices.weights import KOOPMAN_UNCONNECTED
from bkt_md.numerics.arrays import Indices
from bkt_md.numerics.kmeans import lloyd, nearest_centres

_MOST_CELLS, _PAIRS_PER_CELL = 60, 100  # Each cell's transitions are then known to about 10%.
_CLUSTERED_FRAMES = 20_000  # More would hardly move the cells.
_LEAST_CONNECTED = 0.95  # Giving up more frames than this would change the answer.


class Koopman(Weighting):
    """The weighting of `--weights koopman`, or of `--weights koopman:LAG` with a lag in frames."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        lag = request.word.partition(":")[2]
        if lag and not (re.fullmatch(r"[0-9]{1,9}", lag) and int(lag)):
            raise InputError(
                f"`--weights koopman:{lag}`: the lag must be a whole number of frames."
            )
        self.lag = int(lag or 0)
        self.needs = BiasNeeds(options=self.options)  # A bias must be seen, to be refused.

    def weigh(self, aligned: Aligned) -> Weights:
        if any(LOG_WEIGHT in part.extras for part in aligned.runs.parts):
            raise InputError(
                "`--weights koopman` needs unbiased runs, and these frames have weights."
            )
        return _koopman_weights(aligned.frames, self.lag)


def _koopman_weights(frames: Frames, lag: int) -> Weights:
    """Weight each frame by the stationary probability of its k-means cell, over the cell's count.

    This is Koopman reweighting (Wu et al. 2017) on the cells' indicator functions. With those it
    comes down to the stationary distribution of the counted transitions, so no weight is negative.
    The runs must together pass both ways between all regions.
    A `lag` of zero means a quarter of the median run, and at most 100 frames.
    """
    lag = lag or int(np.clip(np.median(frames.runs) // 4, 1, 100))
    pairs = sum(max(length - lag, 0) for length in frames.runs)
    if pairs < 2 * _PAIRS_PER_CELL:
        raise InputError(
            f"`--weights koopman` has {pairs} pairs of frames at a lag of {lag}, and needs "
            f"{2 * _PAIRS_PER_CELL}. Give more runs, or a shorter lag, as in `--weights koopman:1`."
        )
    cells = _cells(frames, min(_MOST_CELLS, pairs // _PAIRS_PER_CELL))
    counts = count_matrix([cells[run] for run in frames.run_slices], lag, sparse_return=False)
    kept = max(connected_sets(counts), key=lambda own: counts[own].sum())
    connected = np.isin(cells, kept)
    if connected.mean() < _LEAST_CONNECTED:
        raise InputError(
            f"`--weights koopman` needs runs that pass both ways between all regions, and only "
            f"{connected.mean():.0%} of the frames are so connected. Add runs that cross, or give "
            "`--weights none`."
        )
    within, populations = counts[np.ix_(kept, kept)], np.zeros(len(counts))
    transitions = within / within.sum(axis=1, keepdims=True)
    populations[kept] = within.sum() * stationary_distribution(transitions)
    with np.errstate(divide="ignore"):
        logarithms = np.log(populations[cells] / np.bincount(cells)[cells])
    warnings = [] if connected.all() else [KOOPMAN_UNCONNECTED(count=np.count_nonzero(~connected))]
    formula = f"Koopman, on {len(counts)} k-means cells at a lag of {lag} frames"
    return Weights(logarithms, formula, warnings, dynamics=frames.dynamics or "unbiased")


def _cells(frames: Frames, count: int) -> Indices:
    """Cluster the frames into at most `count` k-means cells, and give each frame's cell.

    The first centres are evenly spaced frames, so that nothing is random.
    """
    points = frames.space.embed(frames.values)
    some = points[np.linspace(0, len(points) - 1, min(len(points), _CLUSTERED_FRAMES), dtype=int)]
    centres = np.unique(some[np.linspace(0, len(some) - 1, count, dtype=int)], axis=0)
    cells = nearest_centres(points, lloyd(some, centres, tolerance=1e-3)[0])
    return np.unique(cells, return_inverse=True)[1]
