"""Batches of successive frames. Sums over them are all that an error estimate needs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from bkt_md.numerics.arrays import Array, Indices, Mask

if TYPE_CHECKING:
    from bkt_md.reweighting.mbar.multistate import Multistate

_BATCHES = 1024  # many more than the cosines of the variance estimate, and still cheap


@dataclass(frozen=True, eq=False)
class Batches:
    """The frames, cut in order into about a thousand batches. None spans two halves of a run.

    Attributes
    ----------
    lengths, run, late
        Shape (batches,): the number of frames, the run, and whether it is in the run's second half.
    """

    lengths: Indices
    run: Indices
    late: Mask

    def __len__(self) -> int:
        return len(self.lengths)

    def sums(self, terms: Array) -> Array:
        """Add up `terms` of shape (frames, columns), to shape (batches, columns)."""
        return np.add.reduceat(terms, self.lengths.cumsum() - self.lengths, axis=0)

    def take(self, chosen: Mask) -> "Batches":
        """Keep the batches where `chosen` is true."""
        return Batches(self.lengths[chosen], self.run[chosen], self.late[chosen])


def batches_of(runs: tuple[int, ...], states: "Multistate | None") -> tuple[Batches, Indices]:
    """Cut the frames of `runs` into batches, and return them with the number of each frame's batch.

    With the `states` of MBAR, a batch holds one stretch of time from all windows or replicas.
    """
    if not states:
        batches = _within_runs(runs)
        return batches, np.repeat(np.arange(len(batches)), batches.lengths)
    batch = states.batches()
    lengths = np.bincount(batch)
    late = np.arange(len(lengths)) >= len(lengths) / 2
    return Batches(lengths, np.zeros(len(lengths), int), late), batch


@lru_cache(maxsize=4)  # All blocks have the same runs.
def _within_runs(runs: tuple[int, ...]) -> Batches:
    """Cut runs with these numbers of frames into batches of nearly equal length."""
    whole = np.array(runs)
    halves = np.column_stack([whole - whole // 2, whole // 2]).ravel()
    longest = np.ceil(whole.sum() / _BATCHES)
    counts = np.ceil(halves / longest).astype(int)
    half = np.repeat(np.arange(len(halves)), counts)
    place = np.arange(len(half)) - (counts.cumsum() - counts)[half]
    return Batches((halves[half] + place) // counts[half], half // 2, half % 2 == 1)


def spread_by_label(weights: Array, labels: Indices, count: int) -> Any:
    """Build a sparse (frames, count) matrix with each frame's weight in the column of its label."""
    from scipy.sparse import csr_array

    return csr_array((weights, labels, np.arange(len(labels) + 1)), shape=(len(labels), count))
