"""The default dictionary: products of cubic B-splines."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from bkt_md.arrays import Array, Indices
from bkt_md.compiled import kernel
from bkt_md.errors import InputError
from bkt_md.space import Space
from bkt_md.spectrum.basis.cubic_pieces import (
    NEIGHBOURS,
    SplineLine,
    interpolation,
    smoothed_products,
)
from bkt_md.spectrum.density import histogram
from bkt_md.spectrum.dictionary import Dictionary, Matrix, chunks, filter_grid

_TABLE_CELLS = {1: 1024, 2: 224}  # by dimension, for functions that are not splines themselves
_UNSMOOTHED_BINS_PER_CELL = 8


class Splines(Dictionary):
    """Cubic B-splines on `cells` equal cells along each of one or two bounded axes.

    They are local, so a slow mode can jump across an empty barrier without the ringing of a
    Fourier series, and their matrices are banded. Keep the cells no wider than the bandwidth.

    >>> Splines(Space.torus(["phi", "psi"]), 64).size
    4096
    """

    def __init__(self, space: Space, cells: int | Sequence[int]) -> None:
        if space.dimension > 2 or not space.is_compact:
            raise InputError(
                f"Splines need one or two bounded axes, and ({', '.join(space.names)}) are not. "
                "Group the variables in pairs with --cvs, or choose another dictionary."
            )
        self.space = space
        self.cells = tuple(np.broadcast_to(cells, space.dimension).tolist())
        if min(self.cells) < 8:
            raise InputError(f"Splines need 8 cells or more along each axis, not {cells}.")
        # Without their names, the axes of all residues share cached matrices.
        self.lines = [
            SplineLine(replace(axis, name=""), count)
            for axis, count in zip(space.axes, self.cells, strict=True)
        ]
        self.shape = tuple(line.size for line in self.lines)
        self.size = int(np.prod(self.shape))

    @classmethod
    def resolving(cls, space: Space, bandwidth: float) -> Self:
        """Splines whose cells are just narrower than `bandwidth`."""
        finite = space.is_compact
        return cls(space, [histogram.cells_for(a, bandwidth) if finite else 0 for a in space.axes])

    @classmethod
    def for_tables(cls, space: Space) -> Self:
        """Splines fine enough to stand in for smooth functions of another kind."""
        return cls(space, _TABLE_CELLS.get(space.dimension, 0))

    @classmethod
    def representing(cls, dictionary: Dictionary, vectors: Array) -> tuple["Splines", Array]:
        """Combinations of any dictionary as splines: exactly, if it is splines."""
        if isinstance(dictionary, Splines):
            return dictionary, vectors
        splines = cls.for_tables(dictionary.space)
        points, filters = map(list, zip(*map(interpolation, splines.lines), strict=True))
        return splines, dictionary.map_grid(points, vectors, filters).reshape(splines.size, -1)

    def interpolate(self, function: Callable[[Array], Array]) -> Array:
        """The coefficients, shape (size, columns), that match `function` at the knots."""
        points, filters = map(list, zip(*map(interpolation, self.lines), strict=True))
        return filter_grid(function, points, filters).reshape(self.size, -1)

    @property
    def constant(self) -> Array:
        return np.ones(self.size)

    def _evaluate(self, x: Array) -> Array:
        return np.asarray(self._design(x).toarray())

    def gradients(self, points: Array) -> Array:
        return np.stack([self._design(points, axis).toarray() for axis in self._axes], axis=-1)

    def combine(self, points: Array, vectors: Array) -> Array:
        return np.asarray(self._design(points) @ vectors)

    def combine_gradients(self, points: Array, vectors: Array) -> Array:
        return np.stack([self._design(points, axis) @ vectors for axis in self._axes], axis=-1)

    def mean(self, points: Array) -> Array:
        padded = np.zeros((self.cells[0] + 3, self.cells[1] + 3 if len(self.cells) == 2 else 4))
        spacing = np.array([line.spacing for line in self.lines])
        for rows in chunks(points, 1 << 16):
            _deposit(self.space.wrap(points[rows]), self.space.lows, spacing, padded)
        sums = padded if len(self.cells) == 2 else padded.sum(axis=1)
        return np.bincount(self.padding().ravel(), sums.ravel(), self.size) / len(points)

    def padding(self) -> Indices:
        """The splines' numbers on a grid that repeats three across each seam."""
        numbers = np.arange(self.size).reshape(self.shape)
        return np.pad(numbers, [(0, line.cells + 3 - line.size) for line in self.lines], "wrap")

    def sums(self, points: Array, weights: Array, bandwidth: float) -> Array:
        return histogram.histogram(self.space, self._bins(bandwidth), points, weights)

    def matrices(self, sums: Array, bandwidth: float) -> tuple[Matrix, Matrix]:
        factors = [
            smoothed_products(line, bins, bandwidth)
            for line, bins in zip(self.lines, self._bins(bandwidth), strict=True)
        ]
        values, slopes = (factor.T @ sums for factor in factors[0])
        if len(factors) == 1:
            return self._assemble(values), self._assemble(slopes)
        other_values, other_slopes = factors[1]
        return (
            self._assemble(values @ other_values),
            self._assemble(slopes @ other_values + values @ other_slopes),
        )

    def banded_orders(self) -> list[Indices]:
        numbers = np.arange(self.size).reshape(self.shape)
        folded = numbers[np.ix_(*(line.folded() for line in self.lines))]
        return [folded.ravel(), folded.T.ravel()]

    @property
    def _axes(self) -> range:
        return range(self.space.dimension)

    def _bins(self, bandwidth: float) -> tuple[int, ...]:
        if bandwidth == 0:
            return tuple(_UNSMOOTHED_BINS_PER_CELL * count for count in self.cells)
        return histogram.bins_for(self.space, bandwidth)

    def _design(self, points: Array, slope_axis: int | None = None) -> Matrix:
        """The sparse matrix of values at `points`, or of slopes along one axis."""
        count = len(points)
        numbers, entries = np.zeros((count, 1), int), np.ones((count, 1))
        for axis, line in enumerate(self.lines):
            near, values, slopes = line.local(points[:, axis])
            factor, width = slopes if axis == slope_axis else values, 4 ** (axis + 1)
            numbers = (numbers[:, :, None] * line.size + near[:, None]).reshape(count, width)
            entries = (entries[:, :, None] * factor[:, None]).reshape(count, width)
        return _rows(entries, numbers, self.size)

    def _assemble(self, overlaps: Array) -> Matrix:
        """The sparse matrix of overlaps given by (spline, neighbour) along each axis."""
        numbers = self.lines[0].neighbours()
        if len(self.lines) == 2:
            first, second = self.shape
            overlaps = overlaps.reshape(first, NEIGHBOURS, second, NEIGHBOURS).swapaxes(1, 2)
            numbers = numbers[:, None, :, None] * second + self.lines[1].neighbours()[:, None]
        matrix = _rows(overlaps.reshape(self.size, -1), numbers.reshape(self.size, -1), self.size)
        matrix.eliminate_zeros()
        return matrix


def _rows(entries: Array, columns: Indices, width: int) -> Matrix:
    starts = np.arange(len(entries) + 1) * entries.shape[1]
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), (len(entries), width))


@kernel
def _deposit(points: Array, lows: Array, spacing: Array, sums: Array) -> None:
    for row in range(len(points)):
        x = (points[row, 0] - lows[0]) / spacing[0]
        y = (points[row, 1] - lows[1]) / spacing[1] if points.shape[1] == 2 else 0.0
        i, j = min(int(x), sums.shape[0] - 4), min(int(y), sums.shape[1] - 4)
        across, along = _four_splines(x - i), _four_splines(y - j)
        for a in range(4):
            for b in range(4):
                sums[i + a, j + b] += across[a] * along[b]


@kernel
def _four_splines(ahead: float) -> tuple[float, float, float, float]:
    behind = 1 - ahead
    first, last = behind**3 / 6, ahead**3 / 6
    return first, 2 / 3 - ahead**2 + 3 * last, 2 / 3 - behind**2 + 3 * first, last
