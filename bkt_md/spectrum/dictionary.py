"""The base class of dictionaries: the sets of basis functions in which gEDMD expands the modes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import Space
from bkt_md.spectrum.deeptime_classes import register_subclass

Matrix: TypeAlias = Any  # a NumPy array, or a SciPy sparse array or linear operator

NO_MASS = 1e-22  # A function whose mean square is less lies over nine bandwidths from every frame.
_CHUNK = 2048  # points at a time, so that no (frames x functions) matrix is ever held


class Dictionary(ABC):
    """A set of `size` basis functions on `space`, with their gradients. It spans the constants.

    A subclass gives `_evaluate`, `gradients` and `constant`. It overrides the other methods
    where its structure allows something faster or exact. It is a deeptime `Observable`.
    """

    space: Space
    size: int

    def __call__(self, x: Array) -> Array:
        return self._evaluate(x)

    def transform(self, data: Array, **kwargs: Any) -> Array:
        """Evaluate the functions at the points `data`, giving shape (points, size)."""
        return self._evaluate(data)

    @abstractmethod
    def _evaluate(self, x: Array) -> Array:
        """Evaluate the functions at the points `x`, giving shape (points, size)."""

    @abstractmethod
    def gradients(self, points: Array) -> Array:
        """Evaluate the functions' gradients at `points`, giving shape (points, size, axes)."""

    @property
    @abstractmethod
    def constant(self) -> Array:
        """The coefficients with which the functions add up to one everywhere."""

    def mean(self, points: Array) -> Array:
        """Average each function over `points`, giving shape (size,)."""
        return chunked_mean(self._evaluate, points)

    def combine(self, points: Array, vectors: Array) -> Array:
        """Evaluate linear combinations of the functions, one for each column of `vectors`.

        The result has the shape (points, columns).
        """
        return np.concatenate([self._evaluate(points[rows]) @ vectors for rows in chunks(points)])

    def combine_gradients(self, points: Array, vectors: Array) -> Array:
        """Evaluate the gradients of the combinations in `vectors`, as (points, columns, axes)."""
        return np.concatenate([vectors.T @ self.gradients(points[rows]) for rows in chunks(points)])

    def expansion(self, points: Array, vector: Array) -> tuple[Array, Array]:
        """Evaluate the linear combination with the coefficients `vector`, and its gradient."""
        column = vector[:, None]
        return self.combine(points, column)[:, 0], self.combine_gradients(points, column)[:, 0]

    def map_grid(self, lines: list[Array], vectors: Array, filters: list[Array]) -> Array:
        """Evaluate combinations of the functions on a grid, and apply a matrix along each axis.

        `lines` holds the grid's coordinates and `filters` the matrices, one of each for each axis.
        The result has a dimension for each filter's rows, and a last one for the columns of
        `vectors`.
        """
        return filter_grid(lambda points: self.combine(points, vectors), lines, filters)

    def sums(self, points: Array, weights: Array, bandwidth: float) -> Array:
        """Accumulate the weighted sums over `points` from which `matrices` builds its matrices.

        The sums of separate batches add up.

        Smoothing by `bandwidth` is here a cubature rule, exact for cubic polynomials.
        """
        if bandwidth == 0:
            return self._unsmoothed_sums(self.space.reflect(points), weights)
        steps = np.diag(self.space.scales) * (bandwidth * np.sqrt(self.space.dimension))
        shifted = (self.space.reflect(points + step) for step in (*steps, *-steps))
        return np.asarray(
            sum(self._unsmoothed_sums(x, weights) for x in shifted) / (2 * len(steps))
        )

    def _unsmoothed_sums(self, points: Array, weights: Array) -> Array:
        """Sum the weighted products of the functions, and those of their gradients."""
        sums = np.zeros((2, self.size, self.size))
        for rows in chunks(points):
            roots = np.sqrt(weights[rows])[:, None]
            values, gradients = self._evaluate(points[rows]) * roots, self.gradients(points[rows])
            sums[0] += values.T @ values
            for axis, scale in enumerate(self.space.scales):
                slopes = gradients[:, :, axis] * (roots * scale)
                sums[1] += slopes.T @ slopes
        return sums

    def matrices(self, sums: Array, bandwidth: float) -> tuple[Matrix, Matrix]:
        """Build the Gram and Dirichlet matrices from `sums` whose weights add up to one."""
        return sums[0], sums[1]

    def gram_operator(self, sums: Array, bandwidth: float) -> Matrix | None:
        """Return a faster way to multiply by the Gram matrix, or None if there is none."""
        return None

    def ridge(self, diagonal: Array) -> Array:
        """Return a small addition to the `diagonal` that keeps the matrices positive definite."""
        return 1e-13 * diagonal

    def banded_orders(self) -> list[Indices]:
        """Suggest orders of the functions in which the sparse matrices have a narrow band."""
        return []


register_subclass("deeptime.basis", "Observable", Dictionary)


def chunks(points: Array, size: int = _CHUNK) -> Iterator[slice]:
    """Yield slices that cut `points` into pieces of `size` rows."""
    return (slice(start, start + size) for start in range(0, len(points), size))


def chunked_mean(function: Callable[[Array], Array], points: Array) -> Array:
    """Average `function` over `points`, evaluating it on a chunk of them at a time."""
    total = sum(function(points[rows]).sum(axis=0) for rows in chunks(points))
    return np.asarray(total / len(points))


def grid_points(lines: list[Array]) -> Array:
    """List every point of the grid with the coordinates `lines`, the last axis running fastest."""
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


def along_axes(matrices: Sequence[Array], tensor: Array) -> Array:
    """Apply the i-th matrix along the i-th axis of `tensor`."""
    for axis, matrix in enumerate(matrices):
        before, after = tensor.shape[:axis], tensor.shape[axis + 1 :]
        if after:
            tensor = matrix @ tensor.reshape(*before, matrix.shape[1], -1)
        else:
            tensor = tensor @ matrix.T
        tensor = tensor.reshape(*before, len(matrix), *after)
    return tensor


def filter_grid(
    function: Callable[[Array], Array], lines: list[Array], filters: list[Array]
) -> Array:
    """Evaluate `function` on a grid, and apply one matrix of `filters` along each axis."""
    points = grid_points(lines)
    values = np.concatenate([function(points[rows]) for rows in chunks(points)])
    return along_axes(filters, values.reshape(*map(len, lines), -1))
