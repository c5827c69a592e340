"""Uniform cubic B-splines along one axis."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.space import Axis
from bkt_md.spectrum.density import histogram

# Row p holds the coefficients of f^p in the four splines that reach the fraction f of a cell.
POWERS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
SLOPE_POWERS = POWERS[1:] * np.array([[1], [2], [3]])
NEIGHBOURS = 7  # a spline overlaps itself and three on each side


@dataclass(frozen=True)
class SplineLine:
    """The splines over `cells` equal cells. Cell i meets splines i to i + 3, around a circle."""

    axis: Axis
    cells: int

    @property
    def size(self) -> int:
        return self.cells if self.axis.periodic else self.cells + 3

    @property
    def spacing(self) -> float:
        return self.axis.width / self.cells

    def local(self, line: Array) -> tuple[Indices, Array, Array]:
        """The four splines that reach each point: their numbers, values and slopes."""
        place = (line - self.axis.low) / self.spacing
        if self.axis.periodic:
            cell = np.floor(place)
        else:
            place = np.clip(place, 0, self.cells)
            cell = np.minimum(np.floor(place), self.cells - 1)
        powers = np.vander(place - cell, 4, increasing=True)
        numbers = (cell.astype(int)[:, None] + np.arange(4)) % self.size
        return numbers, powers @ POWERS, powers[:, :3] @ SLOPE_POWERS / self.spacing

    def neighbours(self) -> Indices:
        """The splines that overlap each one. Past a wall the numbers wrap, with zero overlap."""
        return (np.arange(self.size)[:, None] + np.arange(-3, 4)) % self.size

    def folded(self) -> Indices:
        """An order of the splines that keeps neighbours close: on a circle 0, last, 1, ..."""
        numbers = np.arange(self.size)
        if not self.axis.periodic:
            return numbers
        return np.column_stack([numbers, numbers[::-1]]).ravel()[: self.size]

    def products(self, line: Array) -> Array:
        """Products of overlapping splines at `line`, then of their slopes in scaled units.

        The shape is (2, points, size * NEIGHBOURS).
        """
        numbers, values, slopes = self.local(line)
        products = np.zeros((2, len(line), self.size, NEIGHBOURS))
        rows, first, second = np.ogrid[: len(line), :4, :4]
        for product, factor in zip(products, (values, slopes * self.axis.scale), strict=True):
            product[rows, numbers[:, :, None], second - first + 3] = (
                factor[:, :, None] * factor[:, None, :]
            )
        return products.reshape(2, len(line), -1)


@lru_cache(maxsize=8)
def smoothed_products(line: SplineLine, bins: int, bandwidth: float) -> Array:
    """The expectation of `products` under the kernel of each node of a histogram."""
    if bandwidth == 0:
        return line.products(histogram.nodes(line.axis, bins))
    roots, weights = np.polynomial.legendre.leggauss(5)
    # Several rules a cell, where the cells are wider than the kernel.
    pieces = line.cells * int(np.ceil(histogram.cells_for(line.axis, bandwidth) / line.cells))
    step = line.axis.width / pieces
    points = line.axis.low + step * (np.arange(pieces)[:, None] + (roots + 1) / 2).ravel()
    density = histogram.kernel_density(line.axis, bins, bandwidth, points)
    return np.asarray((density.T * np.tile(weights * step / 2, pieces)) @ line.products(points))


@lru_cache(maxsize=16)
def interpolation(line: SplineLine) -> tuple[Array, Array]:
    """Points, and the matrix that turns values there into the coefficients of a spline."""
    points = histogram.nodes(line.axis, line.cells)
    if not line.axis.periodic:
        half = line.spacing / 2
        points = np.sort(np.append(points, [line.axis.low + half, line.axis.high - half]))
    numbers, values, _ = line.local(points)
    collocation = np.zeros((line.size, line.size))
    np.put_along_axis(collocation, numbers, values, axis=1)
    inverse = np.linalg.inv(collocation)
    inverse[np.abs(inverse) < 1e-30] = 0  # Its far entries would be slow subnormal numbers.
    return points, inverse
