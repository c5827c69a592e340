"""A partition of one block's space into basins."""

from abc import ABC, abstractmethod
from collections.abc import Hashable

import numpy as np

from bkt_md.analysis.basins.landscape import Grid
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.space import Space

CHUNK = 1 << 15  # points at a time, so that memory stays flat and the work stays in cache
_CORE_MARGINS = np.radians([20.0, 10.0, 5.0])  # from about a well's width down


class Basins(ABC):
    """Named basins that cover `space` without overlap. `method` says how they were chosen.

    `borders` is None for basins found from the data. For given borders it is a key, which is equal
    for all blocks that are divided alike.
    """

    space: Space
    names: tuple[str, ...]
    method: str
    borders: Hashable = None

    @property
    def is_drawn(self) -> bool:
        """Whether the borders were given, rather than found from the data."""
        return self.borders is not None

    @abstractmethod
    def _label(self, points: Array) -> Indices:
        """Return the basin of each point in a chunk. Points may lie a little outside the space."""

    def label(self, points: Array) -> Indices:
        """Return the basin that each of `points`, of shape (points, axes), lies in."""
        labels = np.empty(len(points), np.int16)
        for start in range(0, len(points), CHUNK):
            labels[start : start + CHUNK] = self._label(points[start : start + CHUNK])
        return labels

    def label_with_cores(self, points: Array) -> tuple[Indices, Mask]:
        """Return the basin of each point, and whether the point lies in that basin's core.

        A core keeps 20 degrees from the border, or less where that would leave out more than half
        of the basin's points.
        """
        labels = self.label(points)
        cores = np.ones(len(points), bool)
        rows = np.arange(len(points))
        for margin in _CORE_MARGINS:
            own = labels[rows]
            deep = self._lies_deep(points.take(rows, axis=0), own, margin)
            # A basin keeps this margin if half of its points or more lie that deep.
            votes = np.bincount(own, np.where(deep, 1.0, -1.0), len(self.names))
            settled = (votes >= 0)[own]
            cores[rows[settled & ~deep]] = False
            rows = rows[~settled]
            if len(rows) == 0:
                break
        return labels, cores

    def _lies_deep(self, points: Array, labels: Indices, margin: float) -> Mask:
        """Whether each point keeps its label when moved by `margin` either way along any axis."""
        steps = margin * np.hstack([np.diag(self.space.scales), -np.diag(self.space.scales)])
        deep, size = np.empty(len(points), bool), CHUNK // steps.shape[1]
        for start in range(0, len(points), size):
            rows = slice(start, start + size)
            # Shape (axes, steps, points), so that each axis's values lie together in memory.
            moved = np.ascontiguousarray(points[rows].T)[:, None] + steps[..., None]
            moved_labels = self._label(moved.reshape(len(steps), -1).T).reshape(moved.shape[1:])
            deep[rows] = (moved_labels == labels[rows]).all(axis=0)
        return deep


class TabulatedBasins(Basins):
    """A fine lookup table that stands in for `basins` that are slow to evaluate.

    They must lie on one or two bounded axes.
    """

    _CELLS = 240  # 1.5 degrees, a quarter of the default bandwidth

    def __init__(self, basins: Basins) -> None:
        self.space, self.names, self.method = basins.space, basins.names, basins.method
        self._grid = Grid(self.space, (self._CELLS,) * self.space.dimension)
        self._table = basins.label(self._grid.middles(np.arange(self._grid.size)))

    def _label(self, points: Array) -> Indices:
        return np.asarray(self._table[self._grid.cells(points)])
