"""Gaussian hills as PLUMED defines them, and their exact sum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.compiled import kernel

CUTOFF = 6.25  # PLUMED ends a hill where half the squared distance, in widths, reaches this.
_BY_HILL = ("times", "clock", "centres", "covariances", "heights")


@dataclass(frozen=True, eq=False)
class Hills:
    """Hills in the order in which they were deposited. Energies are in any one unit.

    Attributes
    ----------
    where, names
        The file that they were read from, and the biased variables.
    times
        Shape (hills,): when each was deposited.
    clock
        Shape (hills,): the wall time in seconds, which PLUMED writes for walkers that share files.
        It is NaN for other runs.
    centres
        Shape (hills, variables).
    covariances
        Shape (hills, variables, variables).
    heights
        Shape (hills,), as deposited.
    periods
        Shape (variables,): zero for a variable that is not periodic.
    bias_factor
        Of well-tempered metadynamics, and infinite for plain.
    is_stretched
        Whether hills are shifted and scaled to reach zero at the cutoff.
    interval
        Beyond these bounds of a single variable the bias is constant.
    """

    where: str
    names: tuple[str, ...]
    times: Array
    clock: Array
    centres: Array
    covariances: Array
    heights: Array
    periods: Array
    bias_factor: float = math.inf
    is_stretched: bool = False
    interval: tuple[float, float] = (-math.inf, math.inf)

    def __len__(self) -> int:
        return len(self.heights)

    def __getitem__(self, rows: slice | Indices) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_HILL})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Concatenate sets of hills, under the first file name and with the last settings."""
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_HILL
        }
        return replace(parts[-1], where=parts[0].where, **joined)

    @cached_property
    def precisions(self) -> Array:
        """Shape (hills, variables, variables): the inverses of the covariances."""
        return np.linalg.inv(self.covariances)

    @cached_property
    def reaches(self) -> Array:
        """Shape (hills, variables): how far along each axis a hill extends."""
        return np.asarray(np.sqrt(2 * CUTOFF * np.diagonal(self.covariances, axis1=1, axis2=2)))

    @cached_property
    def arrays(self) -> tuple[Array, ...]:
        """The hills as the plain arrays that the compiled kernels take.

        These are the centres, precisions, reaches, heights, periods, and the value at the cutoff.
        """
        floor = [math.exp(-CUTOFF) if self.is_stretched else 0.0]
        own = self.centres, self.precisions, self.reaches, self.heights, self.periods, floor
        return tuple(np.array(array, dtype=float, order="C") for array in own)

    def clipped(self, points: Array) -> Array:
        """Move points that lie beyond the `interval` onto its bounds."""
        return np.ascontiguousarray(np.clip(points, *self.interval), dtype=float)

    def bias_at(self, points: Array, starts: Indices, stops: Indices) -> Array:
        """Sum `hills[start:stop]` at each of the `points`, of shape (points, variables).

        Each point has its own start and stop. The sum is exact, and costs points times hills.
        """
        return _sums(self.clipped(points), np.array(starts), np.array(stops), self.arrays)


@kernel
def profile(half_square: float, floor: float) -> float:
    """Evaluate a Gaussian of unit height, given half the squared distance in widths.

    It is zero beyond PLUMED's cutoff. `floor` is subtracted to make it continuous there.
    """
    return (math.exp(-half_square) - floor) / (1 - floor) if half_square < CUTOFF else 0.0


@kernel
def height_at(points: Array, row: int, hill: int, arrays: tuple[Array, ...], gaps: Array) -> float:
    """Evaluate the energy of one hill at `points[row]`. `gaps` is scratch space."""
    centres, precisions, reaches, heights, periods, floor = arrays
    for i in range(len(periods)):
        gap = points[row, i] - centres[hill, i]
        if periods[i]:
            gap -= periods[i] * np.rint(gap / periods[i])
        if abs(gap) > reaches[hill, i]:
            return 0.0
        gaps[i] = gap
    square = 0.0
    for i in range(len(periods)):
        for j in range(len(periods)):
            square += gaps[i] * precisions[hill, i, j] * gaps[j]
    return float(heights[hill] * profile(square / 2, floor[0]))


@kernel
def _sums(points: Array, starts: Indices, stops: Indices, arrays: tuple[Array, ...]) -> Array:
    """Add up the hills from `starts[row]` to `stops[row]` at each row of `points`."""
    sums, gaps = np.zeros(len(points)), np.empty(points.shape[1])
    for row in range(len(points)):
        for hill in range(starts[row], stops[row]):
            sums[row] += height_at(points, row, hill, arrays, gaps)
    return sums
