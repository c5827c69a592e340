"""Where a target has mass, and which of those places are connected."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bkt_md.arrays import Array, Indices, Mask
from bkt_md.space import Space
from bkt_md.spectrum.dictionary import chunks

_EMPTY = -1


@dataclass(frozen=True, eq=False)
class Support:
    """A grid of cells over `space`: each is empty, or has the number of its connected part."""

    space: Space
    labels: Indices

    @classmethod
    def of(cls, space: Space, occupied: Mask) -> Self:
        cells = np.arange(occupied.size).reshape(occupied.shape)
        starts, ends = [], []
        for index, axis in enumerate(space.axes):
            linked = occupied & np.roll(occupied, 1, index)
            if not axis.periodic:
                np.moveaxis(linked, index, 0)[0] = False
            starts.append(cells[linked])
            ends.append(np.roll(cells, 1, index)[linked])
        links = np.concatenate(starts), np.concatenate(ends)
        graph = sparse.coo_array((np.ones(len(links[0])), links), shape=(cells.size, cells.size))
        pieces = connected_components(graph, directed=False)[1].reshape(cells.shape)
        labels = np.full(cells.shape, _EMPTY)
        labels[occupied] = np.unique(pieces[occupied], return_inverse=True)[1]
        return cls(space, labels)

    @property
    def count(self) -> int:
        """The number of parts."""
        return int(self.labels.max()) + 1

    def parts(self, points: Array) -> Indices:
        """The part that each point lies in, or nearest to."""
        parts = self._lookup(points)
        outside = parts == _EMPTY
        if outside.any():
            parts[outside] = self._lookup(self._nearest_centres(points[outside]))
        return parts

    def pull_in(self, points: Array) -> Mask:
        """Move the points that lie in empty cells into the nearest occupied one; say which."""
        outside: Mask = self._lookup(points) == _EMPTY
        if outside.any():
            centres = self._nearest_centres(points[outside])
            way = self.space.displacement(centres, points[outside]) / self._cell
            # Distinct points stay distinct, or the flow could never part them.
            points[outside] = centres + 0.49 * self._cell * way / (1 + np.abs(way))
        return outside

    @property
    def _cell(self) -> Array:
        return (self.space.highs - self.space.lows) / self.labels.shape

    def _lookup(self, points: Array) -> Indices:
        found = np.empty(len(points), np.int16)
        last = np.array(self.labels.shape) - 1
        for rows in chunks(points, 1 << 16):
            cells = ((self.space.wrap(points[rows]) - self.space.lows) / self._cell).astype(int)
            found[rows] = self.labels[tuple(np.minimum(cells, last).T)]
        return found

    def _nearest_centres(self, points: Array) -> Array:
        space = self.space
        centres = (np.argwhere(self.labels != _EMPTY) + 0.5) * self._cell
        # A period of three widths stands for none.
        periods = (space.highs - space.lows) * np.where(space.periodic, 1, 3) / space.scales
        tree = KDTree(centres / space.scales, boxsize=periods)
        nearest = tree.query((space.wrap(points) - space.lows) / space.scales)[1]
        return np.asarray(space.lows + centres[nearest])
