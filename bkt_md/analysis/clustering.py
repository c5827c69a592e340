"""Basins found from the data: metastable sets of the surrogate, and k-means cells."""

import numpy as np
from scipy import linalg

from bkt_md.analysis.basins import CHUNK, Basins, TabulatedBasins
from bkt_md.analysis.thinning import even_rows, weighted_rows
from bkt_md.arrays import Array, Indices, Mask
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.space import Space
from bkt_md.spectrum.modes import DictionarySpectrum
from bkt_md.spectrum.surrogate import BlockFit

# Free diffusion between our walls relaxes at 0.25 or faster, so a slower mode crosses a barrier.
_METASTABLE_RATE = 0.25
_MOST_SETS = 8
_SMALLEST_SET = 0.002  # of the frames; stray frames make slow modes too
_CORE_MEMBERSHIP = 0.8
_FITTED_FRAMES = 20_000
_RESTARTS = 5


class _Memberships(Basins):
    """Each point goes to the set of which it is most a member. `mixing` maps modes to sets."""

    method = "metastable"

    def __init__(self, modes: DictionarySpectrum, mixing: Array) -> None:
        self.space, self._modes, self._mixing = modes.space, modes, mixing
        self.names = tuple(f"set {index + 1}" for index in range(mixing.shape[1]))

    def _memberships(self, points: Array) -> Array:
        if len(self.names) == 1:
            return np.ones((len(points), 1))
        return self._mixing[0] + self._modes.values(points) @ self._mixing[1:]

    def _label(self, points: Array) -> Indices:
        return np.asarray(self._memberships(points).argmax(axis=1))

    def label_with_cores(self, points: Array) -> tuple[Indices, Mask]:
        labels, strengths = np.empty(len(points), np.int16), np.empty(len(points))
        for start in range(0, len(points), CHUNK):
            rows = slice(start, start + CHUNK)
            memberships = self._memberships(points[rows])
            labels[rows], strengths[rows] = memberships.argmax(axis=1), memberships.max(axis=1)
        needed = np.full(len(self.names), _CORE_MEMBERSHIP)
        for basin in np.unique(labels):
            needed[basin] = min(needed[basin], np.median(strengths[labels == basin]))
        return labels, strengths >= needed[labels]


class _Cells(Basins):
    """Each point goes to the nearest of `centres`, in the seamless embedding."""

    method = "kmeans"

    def __init__(self, space: Space, centres: Array) -> None:
        self.space, self._centres = space, centres
        self.names = tuple(f"cell {index + 1}" for index in range(len(centres)))

    def _label(self, points: Array) -> Indices:
        nearness = self.space.embed(points) @ self._centres.T
        return np.asarray((nearness - np.square(self._centres).sum(axis=1) / 2).argmax(axis=1))


def metastable_sets(frames: Frames, fit: BlockFit, count: int | None) -> Basins:
    """Sets that the surrogate leaves only slowly, by the inner-simplex form of PCCA+.

    The slow eigenfunctions are nearly constant on each set, so they map the frames near the
    corners of a simplex. Without `count`, there is a set for every barrier.
    """
    slow = fit.slow
    if count is not None and count - 1 > len(slow.rates):
        slow = fit.generator.spectrum(count - 1)
    barriers = min(int((slow.rates < _METASTABLE_RATE).sum()), _MOST_SETS - 1)
    modes = slow.select(slice(barriers if count is None else count - 1))
    if len(modes.rates) == 0:
        return _Memberships(modes, np.ones((1, 1)))
    rows = even_rows(len(frames), _FITTED_FRAMES)
    mapped = np.column_stack([np.ones(len(rows)), modes.values(frames.values[rows])])
    corners = linalg.qr(mapped.T, mode="r", pivoting=True)[1][: mapped.shape[1]]
    mixing = np.linalg.pinv(mapped[corners])
    labels = (mapped @ mixing).argmax(axis=1)
    masses = np.bincount(labels, frames.weights[rows], mixing.shape[1])
    shares = np.bincount(labels, minlength=mixing.shape[1]) / len(rows)
    kept = [i for i in np.argsort(-masses, kind="stable") if count or shares[i] >= _SMALLEST_SET]
    sets = _Memberships(modes, mixing[:, kept])
    return TabulatedBasins(sets) if fit.target else sets


def kmeans_cells(frames: Frames, count: int, rng: np.random.Generator) -> Basins:
    """The k-means cells of the frames in the cos/sin embedding: the best of a few starts."""
    from deeptime.clustering import KMeans

    points = frames.space.embed(frames.values[weighted_rows(frames, _FITTED_FRAMES)])
    distinct = len(np.unique(points, axis=0))
    if distinct < count:
        raise InputError(
            f"Block '{frames.blocks[0].name}' has {distinct} distinct frames, too few for {count} "
            "k-means cells. Lower report.count."
        )
    models = [
        KMeans(count, fixed_seed=int(seed), n_jobs=1).fit(points).fetch_model()
        for seed in rng.integers(2, 2**31, _RESTARTS)
    ]
    best = min(models, key=lambda model: model.inertia)
    sizes = np.bincount(best.transform(points, n_jobs=1), minlength=count)
    return _Cells(frames.space, best.cluster_centers[np.argsort(-sizes, kind="stable")])
