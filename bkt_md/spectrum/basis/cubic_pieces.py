"""Uniform cubic B-splines along one axis, both for NumPy and for compiled kernels."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.numerics.compiled import kernel
from bkt_md.space import Axis
from bkt_md.spectrum.density import histogram

# Row p holds the coefficients of f^p in the four splines that reach the fraction f of a cell.
POWERS = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
SLOPE_POWERS = POWERS[1:] * np.array([[1], [2], [3]])
NEIGHBOURS = 7  # a spline overlaps itself and three on each side


class KnotAxis(NamedTuple):
    """An axis with equally spaced knots, as plain floats for the compiled kernels."""

    low: float
    cells: float
    cells_per_length: float
    turns_per_cell: float  # zero between walls
    scale: float

    @classmethod
    def of(cls, axis: Axis, cells: int) -> Self:
        numbers = axis.low, cells, cells / axis.width, axis.periodic / cells, axis.scale
        return cls(*map(float, numbers))


NO_AXIS = KnotAxis(0.0, 1.0, 0.0, 0.0, 1.0)  # Kernels see a line as a plane that is one cell thick.


@kernel
def knot_cell(axis: KnotAxis, position: float) -> tuple[float, float]:
    """Find the cell that holds `position`, and how far into that cell it lies, from 0 to 1.

    A position wraps around a periodic axis, and stops at a wall.
    """
    place = (position - axis.low) * axis.cells_per_length
    place -= axis.cells * np.floor(place * axis.turns_per_cell)
    # Written so that even NaN lands inside.
    place = place if place > 0 else 0.0
    place = place if place < axis.cells else axis.cells
    cell = np.floor(place)
    cell = cell if cell < axis.cells else cell - 1
    return cell, place - cell


@kernel
def spline_value(k: int, x: float) -> Any:
    """Evaluate the k-th of the four splines that cover a cell, at the fraction `x` of the cell."""
    return POWERS[0, k] + x * (POWERS[1, k] + x * (POWERS[2, k] + x * POWERS[3, k]))


@kernel
def spline_slope(k: int, x: float) -> Any:
    """Evaluate the derivative of `spline_value` with respect to `x`."""
    return SLOPE_POWERS[0, k] + x * (SLOPE_POWERS[1, k] + x * SLOPE_POWERS[2, k])


@kernel
def deposit(points: Array, x_axis: KnotAxis, y_axis: KnotAxis, sums: Array) -> None:
    """Add each point's sixteen spline values into `sums`, a grid shaped like `kernel_grid`."""
    for row in range(len(points)):
        i, x = knot_cell(x_axis, points[row, 0])
        j, y = knot_cell(y_axis, points[row, -1])
        for a in range(4):
            for b in range(4):
                sums[int(i) + a, int(j) + b] += spline_value(a, x) * spline_value(b, y)


@dataclass(frozen=True)
class SplineLine:
    """The cubic B-splines on `cells` equal cells of one axis. Splines i to i + 3 cover cell i."""

    axis: Axis
    cells: int

    @property
    def size(self) -> int:
        return self.cells if self.axis.periodic else self.cells + 3

    @property
    def spacing(self) -> float:
        return self.axis.width / self.cells

    def local(self, line: Array) -> tuple[Indices, Array, Array]:
        """Return the indices, values and slopes of the four splines that cover each point."""
        place = (line - self.axis.low) / self.spacing
        if self.axis.periodic:
            cell = np.floor(place)
        else:
            place = np.clip(place, 0, self.cells)
            cell = np.minimum(np.floor(place), self.cells - 1)
        powers = np.vander(place - cell, 4, increasing=True)
        numbers = (cell.astype(int)[:, None] + np.arange(4)) % self.size
        return numbers, powers @ POWERS, powers[:, :3] @ SLOPE_POWERS / self.spacing

    def design(self, line: Array) -> Array:
        """Evaluate every spline at the points `line`, giving shape (points, size)."""
        numbers, values, _ = self.local(line)
        matrix = np.zeros((len(line), self.size))
        np.put_along_axis(matrix, numbers, values, axis=1)
        return matrix

    def neighbours(self) -> Indices:
        """List the seven splines that overlap each one, shape (size, `NEIGHBOURS`).

        Past a wall the indices wrap around, and the overlap is zero.
        """
        return ((np.arange(self.size)[:, None] + np.arange(-3, 4)) % self.size).astype(np.int32)

    def banded_order(self, used: Mask) -> Indices:
        """Order the splines so that each `used` one stays close to its neighbours.

        A circle is cut open where three in a row are unused. If none are, it is folded: 0, last,
        1, and so on, which doubles the band.
        """
        numbers = np.arange(self.size)
        if not self.axis.periodic:
            return numbers
        gaps = np.flatnonzero(~(used | used[numbers - 1] | used[numbers - 2]))
        if len(gaps):
            return np.asarray((numbers + gaps[0]) % self.size)
        return np.column_stack([numbers, numbers[::-1]]).ravel()[: self.size]

    def products(self, line: Array) -> list[Any]:
        """Evaluate the products of overlapping splines at the points `line`, and of their slopes.

        Both are sparse, of shape (points, size * NEIGHBOURS).
        """
        numbers, values, slopes = self.local(line)
        first, second = np.ogrid[:4, :4]
        columns = (numbers[:, :, None] * NEIGHBOURS + second - first + 3).ravel()
        starts, shape = 16 * np.arange(len(line) + 1), (len(line), self.size * NEIGHBOURS)
        return [
            sparse.csr_array(((each[:, :, None] * each[:, None]).ravel(), columns, starts), shape)
            for each in (values, slopes * self.axis.scale)
        ]


def kernel_grid(lines: list[SplineLine]) -> tuple[KnotAxis, KnotAxis, Indices]:
    """Lay out the splines of one or two axes as a plane, which is what the kernels take.

    It returns the plane's two axes, and a grid with the index of each spline. The grid repeats
    three splines across a periodic edge, so that every cell has its own four by four.
    """
    x_axis, y_axis, *_ = [KnotAxis.of(line.axis, line.cells) for line in lines] + [NO_AXIS]
    numbers = np.arange(math.prod(line.size for line in lines)).reshape(lines[0].size, -1)
    rows, columns = np.ogrid[: int(x_axis.cells) + 3, : int(y_axis.cells) + 3]
    return x_axis, y_axis, numbers[rows % numbers.shape[0], columns % numbers.shape[1]]


@lru_cache(maxsize=8)
def smoothed_products(line: SplineLine, bins: int, bandwidth: float) -> Array:
    """Average the products of overlapping splines over a Gaussian around each histogram node.

    The shape is (2, nodes, size, NEIGHBOURS). The integrals are Gauss-Legendre rules.
    """
    if bandwidth == 0:
        means = [each.toarray() for each in line.products(histogram.nodes(line.axis, bins))]
    else:
        roots, weights = np.polynomial.legendre.leggauss(5)
        # Several rules a cell, where the cells are wider than the kernel.
        pieces = line.cells * int(np.ceil(histogram.cells_for(line.axis, bandwidth) / line.cells))
        step = line.axis.width / pieces
        points = line.axis.low + step * (np.arange(pieces)[:, None] + (roots + 1) / 2).ravel()
        density = histogram.kernel_density(line.axis, bins, bandwidth, points)
        masses = density * np.tile(weights * step / 2, pieces)
        means = [masses @ each for each in line.products(points)]
    return np.ascontiguousarray(means).reshape(2, -1, line.size, NEIGHBOURS)


@lru_cache(maxsize=16)
def interpolation(line: SplineLine) -> tuple[Array, Array]:
    """Return interpolation points, and the matrix that turns values there into coefficients."""
    points = histogram.nodes(line.axis, line.cells)
    if not line.axis.periodic:
        half = line.spacing / 2
        points = np.sort(np.append(points, [line.axis.low + half, line.axis.high - half]))
    inverse = np.linalg.inv(line.design(points))
    inverse[np.abs(inverse) < 1e-30] = 0  # Its far entries would be slow subnormal numbers.
    return points, inverse
