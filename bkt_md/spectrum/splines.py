"""The default dictionary: products of cubic B-splines."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.space import Space
from bkt_md.spectrum.basis.cubic_pieces import (
    NEIGHBOURS,
    SplineLine,
    deposit,
    interpolation,
    kernel_grid,
    smoothed_products,
)
from bkt_md.spectrum.density import histogram
from bkt_md.spectrum.density.histogram import Histogram
from bkt_md.spectrum.dictionary import NO_MASS, Dictionary, Matrix, along_axes, chunks, filter_grid

_TABLE_CELLS = {1: 1024, 2: 224}  # by dimension, for functions that are not splines themselves
_UNSMOOTHED_BINS_PER_CELL = 8  # Binning then blurs by a sixteenth of a cell.


class Splines(Dictionary):
    """A dictionary of cubic B-splines, on `cells` equal cells along one or two bounded axes.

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
        """Make splines whose cells are just narrower than `bandwidth`, in radians."""
        finite = space.is_compact
        return cls(space, [histogram.cells_for(a, bandwidth) if finite else 0 for a in space.axes])

    @classmethod
    def for_tables(cls, space: Space) -> Self:
        """Make splines that are fine enough to interpolate any smooth dictionary on `space`."""
        return cls(space, _TABLE_CELLS.get(space.dimension, 0))

    @classmethod
    def representing(cls, dictionary: Dictionary, vectors: Array) -> tuple["Splines", Array]:
        """Express combinations of a dictionary's functions as splines.

        Each column of `vectors` is one combination. It returns the splines and their coefficients,
        which are exact if the dictionary is already one of splines.
        """
        if isinstance(dictionary, Splines):
            return dictionary, vectors
        splines = cls.for_tables(dictionary.space)
        points, filters = splines.interpolation()
        return splines, dictionary.map_grid(points, vectors, filters).reshape(splines.size, -1)

    def interpolation(self) -> tuple[list[Array], list[Array]]:
        """Return each axis's interpolation points, and its matrix from values to coefficients."""
        rules = [interpolation(line) for line in self.lines]
        return [points for points, _ in rules], [matrix for _, matrix in rules]

    def interpolate(self, function: Callable[[Array], Array]) -> Array:
        """Find the spline coefficients (size, columns) that match `function` at the knots."""
        points, filters = self.interpolation()
        return filter_grid(function, points, filters).reshape(self.size, -1)

    @property
    def constant(self) -> Array:
        return np.ones(self.size)

    def _evaluate(self, x: Array) -> Array:
        return np.asarray(self._design(x).toarray())

    def gradients(self, points: Array) -> Array:
        slopes = [self._design(points, axis).toarray() for axis in range(self.space.dimension)]
        return np.stack(slopes, axis=-1)

    def combine(self, points: Array, vectors: Array) -> Array:
        return np.asarray(self._design(points) @ vectors)

    def combine_gradients(self, points: Array, vectors: Array) -> Array:
        slopes = [self._design(points, axis) @ vectors for axis in range(self.space.dimension)]
        return np.stack(slopes, axis=-1)

    def mean(self, points: Array) -> Array:
        x_axis, y_axis, numbers = kernel_grid(self.lines)
        sums = np.zeros(numbers.shape)
        for rows in chunks(points, 1 << 16):  # A copy of one type, so that one kernel serves.
            deposit(np.array(points[rows], float, order="C"), x_axis, y_axis, sums)
        return np.bincount(numbers.ravel(), sums.ravel(), self.size) / len(points)

    def padding(self) -> Indices:
        """Return the splines' indices on a grid whose periodic axes repeat their first three."""
        numbers = np.arange(self.size).reshape(self.shape)
        return np.pad(numbers, [(0, line.cells + 3 - line.size) for line in self.lines], "wrap")

    def map_grid(self, lines: list[Array], vectors: Array, filters: list[Array]) -> Array:
        along = zip(filters, self.lines, lines, strict=True)
        matrices = [matrix @ own.design(np.asarray(line, float)) for matrix, own, line in along]
        return along_axes(matrices, vectors.reshape(*self.shape, -1))

    def sums(self, points: Array, weights: Array, bandwidth: float) -> Array:
        return np.asarray(Histogram.of(self.space, self._bins(bandwidth), points, weights))

    def matrices(self, sums: Array | Histogram, bandwidth: float) -> tuple[Matrix, Matrix]:
        nodes, masses = Histogram.sparse(sums).occupied()
        windows, factors = [], []
        for index, (line, bins) in enumerate(zip(self.lines, self._bins(bandwidth), strict=True)):
            products = smoothed_products(line, bins, bandwidth)[:, nodes[index]]
            marginal = masses.swapaxes(0, index).reshape(len(nodes[index]), -1).sum(axis=1)
            # The splines outside this window have no mass, whatever the other axis's is.
            windows.append(np.flatnonzero(marginal @ products[0, :, :, NEIGHBOURS // 2] > NO_MASS))
            factors.append(products.take(windows[-1], axis=2).reshape(2, len(marginal), -1))
        values, slopes = (factor.T @ masses for factor in factors[0])
        if len(factors) == 2:
            other_values, other_slopes = factors[1]
            values, slopes = values @ other_values, slopes @ other_values + values @ other_slopes
        return self._assemble(list(windows), values, slopes)

    def banded_orders(self, kept: Mask | None = None) -> list[Indices]:
        """Return two orders of the splines, by rows and by columns, that give banded matrices.

        Both bands are narrower if the mask `kept` says which splines are in use.
        """
        used = np.ones(self.shape, bool) if kept is None else kept.reshape(self.shape)
        along = [
            np.asarray(used.swapaxes(0, axis).reshape(n, -1).any(axis=1))
            for axis, n in enumerate(self.shape)
        ]
        orders = map(SplineLine.banded_order, self.lines, along)
        numbers = np.arange(self.size).reshape(self.shape)[np.ix_(*orders)]
        return [numbers.ravel(), numbers.T.ravel()]

    def _bins(self, bandwidth: float) -> tuple[int, ...]:
        """Choose the number of histogram bins along each axis."""
        if bandwidth == 0:
            return tuple(_UNSMOOTHED_BINS_PER_CELL * count for count in self.cells)
        return histogram.bins_for(self.space, bandwidth)

    def _design(self, points: Array, slope_axis: int | None = None) -> Matrix:
        """Build the sparse matrix of all splines at `points`, or of their slopes along one axis."""
        count = len(points)
        numbers, entries = np.zeros((count, 1), int), np.ones((count, 1))
        for axis, line in enumerate(self.lines):
            near, values, slopes = line.local(points[:, axis])
            factor, width = slopes if axis == slope_axis else values, 4 ** (axis + 1)
            numbers = (numbers[:, :, None] * line.size + near[:, None]).reshape(count, width)
            entries = (entries[:, :, None] * factor[:, None]).reshape(count, width)
        starts = np.arange(count + 1) * entries.shape[1]
        return sparse.csr_array((entries.ravel(), numbers.ravel(), starts), (count, self.size))

    def _assemble(self, windows: list[Indices], *overlaps: Array) -> tuple[Matrix, Matrix]:
        """Build the sparse Gram and Dirichlet matrices from the overlaps of neighbouring splines.

        `windows` lists the splines in use along each axis. Each of `overlaps` is indexed, for each
        axis, by a spline in its window and by that spline's neighbour.
        """
        rows, columns = windows[0], self.lines[0].neighbours()[windows[0]]
        if len(windows) == 2:
            second, across = self.shape[1], self.lines[1].neighbours()[windows[1]]
            shape = len(rows), NEIGHBOURS, len(across), NEIGHBOURS
            overlaps = tuple(each.reshape(shape).swapaxes(1, 2) for each in overlaps)
            rows = (rows[:, None] * second + windows[1]).ravel()
            columns = columns[:, None, :, None] * second + across[:, None]
        starts = np.zeros(self.size + 1, np.int32)
        starts[rows + 1] = NEIGHBOURS ** len(windows)
        pattern = columns.ravel(), np.cumsum(starts, dtype=np.int32)
        gram, dirichlet = (
            sparse.csr_array((each.ravel(), *pattern), (self.size,) * 2) for each in overlaps
        )
        return gram, dirichlet
