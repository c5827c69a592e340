"""The measures of a comparison: distances from a sampler's points to a reference cloud."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bkt_md.analysis import metrics
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import Space

_MOST_FOR_PAIRS = 2000  # points of each cloud, in measures whose cost is not linear
_NO_WIDTH = 1e-6  # in scaled units. Less is the round-off of points that coincide.


@dataclass(frozen=True, eq=False)
class ReferenceCloud:
    """Reference points, with a method for each measure of how far other points are from them.

    Attributes
    ----------
    space
        The axes.
    cloud
        The reference points. Whatever a measure needs of them is computed once.
    peer
        Independent draws from the same distribution, as many as the points to be measured.
    direct
        As many other such draws. Their scores are those of direct sampling.
    directions
        The directions of the sliced Wasserstein distance.
    basins
        Maps points to the numbers of their basins.
    """

    space: Space
    cloud: Array
    peer: Array
    direct: Array
    directions: Array
    basins: Callable[[Array], Indices]

    def sliced_w2(self, points: Array) -> float:
        """Compute the sliced 2-Wasserstein distance from `points` to the reference."""
        return self._projections.sliced_w2(self.space.embed(points))

    def marginal_error(self, points: Array) -> float:
        """Find the largest 2-Wasserstein distance along a single coordinate."""
        return float(self._marginals.distances(self.space.embed(points)).max())

    def basin_tv(self, points: Array) -> float:
        """Compute half the summed differences of the basins' populations."""
        return metrics.basin_total_variation(self.basins(points), self._labels)

    def local_width(self, points: Array) -> float:
        """Divide the local spread of `points` by that of independent draws from the reference.

        It is NaN if those have no spread, as with too many axes or with repeated points.
        """
        if self.space.dimension >= metrics.NEIGHBOURS or self._width < _NO_WIDTH:
            return np.nan
        return metrics.local_width(self.space, points[:_MOST_FOR_PAIRS]) / self._width

    def energy_distance(self, points: Array) -> float:
        """Compute the energy distance between the first 2,000 points of both clouds."""
        clouds = (self.space.embed(each[:_MOST_FOR_PAIRS]) for each in (points, self.cloud))
        return metrics.energy_distance(*clouds)

    @cached_property
    def _projections(self) -> metrics.Projections:
        return metrics.Projections(self.space.embed(self.cloud), self.directions)

    @cached_property
    def _marginals(self) -> metrics.Projections:
        return metrics.Projections(self.space.embed(self.cloud), np.eye(len(self.directions)))

    @cached_property
    def _labels(self) -> Indices:
        return self.basins(self.cloud)

    @cached_property
    def _width(self) -> float:
        return metrics.local_width(self.space, self.peer[:_MOST_FOR_PAIRS])
