"""Batches of successive frames. Sums over them are all that an error estimate needs."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bkt_md.arrays import Array, Indices, Mask

_BATCHES = 1024  # many more than the cosines of the variance estimate, and still cheap


@dataclass(frozen=True, eq=False)
class Batches:
    """About a thousand batches, in order. None spans two runs, or the middle of one.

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
        return Batches(self.lengths[chosen], self.run[chosen], self.late[chosen])


@lru_cache(maxsize=4)  # All blocks have the same runs.
def batches_of(runs: tuple[int, ...]) -> Batches:
    """The batches of runs with these numbers of frames."""
    whole = np.array(runs)
    halves = np.column_stack([whole - whole // 2, whole // 2]).ravel()
    counts = -(-halves // -(-whole.sum() // _BATCHES))
    half = np.repeat(np.arange(len(halves)), counts)
    place = np.arange(len(half)) - (counts.cumsum() - counts)[half]
    return Batches((halves[half] + place) // counts[half], half // 2, half % 2 == 1)
