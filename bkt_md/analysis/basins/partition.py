"""A partition of one block's space into basins."""

from abc import ABC, abstractmethod

import numpy as np

from bkt_md.arrays import Array, Indices, Mask
from bkt_md.space import Space, grid_cells

CHUNK = 1 << 16  # points at a time, so that memory stays flat and the work stays in cache
_CORE_MARGINS = np.radians([20.0, 10.0, 5.0])


class Basins(ABC):
    """Named basins that cover `space` without overlap. `method` says how they were chosen."""

    space: Space
    names: tuple[str, ...]
    method: str

    @property
    def is_drawn(self) -> bool:
        """Whether the borders were given, rather than found from the data."""
        return self.method in ("named", "regions")

    @abstractmethod
    def _label(self, points: Array) -> Indices:
        """The basins of a chunk of points, which may lie a little outside the space."""

    def label(self, points: Array) -> Indices:
        """The number of the basin that each point lies in."""
        labels = np.empty(len(points), np.int16)
        for start in range(0, len(points), CHUNK):
            labels[start : start + CHUNK] = self._label(points[start : start + CHUNK])
        return labels

    def label_with_cores(self, points: Array) -> tuple[Indices, Mask]:
        """The labels, and which points lie well inside their basin.

        A core keeps 20 degrees from the border, or less where that would leave out more than half
        of the basin's points.
        """
        labels = self.label(points)
        cores = np.ones(len(points), bool)
        rows = np.arange(len(points))
        for margin in _CORE_MARGINS:
            own = labels[rows]
            deep = self._lies_deep(points.take(rows, axis=0), own, margin)
            votes = np.bincount(own, np.where(deep, 1.0, -1.0), len(self.names))
            settled = (votes >= 0)[own]
            cores[rows[settled & ~deep]] = False
            rows = rows[~settled]
        return labels, cores

    def _lies_deep(self, points: Array, labels: Indices, margin: float) -> Mask:
        deep = np.ones(len(points), bool)
        for column, axis in enumerate(self.space.axes):
            moved = np.array(points, order="F")
            for step in (-margin * axis.scale, margin * axis.scale):
                moved[:, column] = points[:, column] + step
                deep &= self.label(moved) == labels
        return deep


class TabulatedBasins(Basins):
    """Basins on one or two bounded axes, looked up in a fine table since they are slow to find."""

    _CELLS = 240

    def __init__(self, basins: Basins) -> None:
        self.space, self.names, self.method = basins.space, basins.names, basins.method
        cell = (self.space.highs - self.space.lows) / self._CELLS
        cells = np.indices((self._CELLS,) * self.space.dimension).reshape(self.space.dimension, -1)
        self._table = basins.label(self.space.lows + (cells.T + 0.5) * cell)

    def _label(self, points: Array) -> Indices:
        shape = (self._CELLS,) * self.space.dimension
        return np.asarray(self._table[grid_cells(self.space, shape, points)])
