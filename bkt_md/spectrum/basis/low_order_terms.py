"""Dictionaries in any dimension, whose functions each depend on three axes at most."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from bkt_md.errors import require_memory
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.compiled import kernel
from bkt_md.space import Axis, Space
from bkt_md.spectrum.dictionary import Dictionary, chunks

MOST_FACTORS = 3

Term = Sequence[tuple[int, int]]  # its factors, each as (axis, number of the function there)


class TermDictionary(Dictionary):
    """A dictionary whose functions are products of one to three functions of single axes.

    Each axis has `count` functions, which a subclass gives in `_along`. `terms` lists the products,
    and the constant is added to them.
    """

    def __init__(self, space: Space, count: int, terms: Iterable[Term]) -> None:
        self.space, self._count = space, count
        # Row 0 of the tables is the constant; then come the functions, axis by axis.
        rows = [[1 + axis * count + number for axis, number in term] for term in [(), *terms]]
        self._rows = np.array([row + [0] * (MOST_FACTORS - len(row)) for row in rows])
        self.size = len(rows)
        require_memory(48 * self.size**2, f"A fit with {self.size} functions", "Use fewer.")
        self._dependents = [self._depending_on(axis) for axis in range(space.dimension)]

    @abstractmethod
    def _along(self, axis: Axis, line: Array) -> tuple[Array, Array]:
        """Evaluate one axis's functions and slopes at `line`, each of shape (count, points)."""

    @property
    def constant(self) -> Array:
        return np.eye(1, self.size).ravel()

    def _evaluate(self, x: Array) -> Array:
        values = self._tables(x)[0]
        return np.transpose(_products(values, values, self._rows))

    def gradients(self, points: Array) -> Array:
        values, slopes = self._tables(points)
        gradients = np.zeros((self.space.dimension, self.size, len(points)))
        for axis, (functions, rows) in enumerate(self._dependents):
            gradients[axis, functions] = _products(slopes, values, rows)
        return gradients.T

    def expansion(self, points: Array, vector: Array) -> tuple[Array, Array]:
        values, slopes = self._tables(points)
        gradient = [_series(slopes, values, rows, vector[own]) for own, rows in self._dependents]
        return _series(values, values, self._rows, vector), np.transpose(gradient)

    def _unsmoothed_sums(self, points: Array, weights: Array) -> Array:
        sums = np.zeros((2, self.size, self.size))
        for chunk in chunks(points):
            values, slopes = self._tables(points[chunk])
            roots = np.sqrt(weights[chunk])
            design = _products(values * roots, values, self._rows)
            sums[0] += design @ design.T
            slopes *= roots
            for scale, (functions, rows) in zip(self.space.scales, self._dependents, strict=True):
                design = _products(slopes, values, rows)
                sums[1][np.ix_(functions, functions)] += scale**2 * (design @ design.T)
        return sums

    def _depending_on(self, axis: int) -> tuple[Indices, Indices]:
        """List the terms that depend on one axis, and their factors with that axis's first."""
        functions, slots = np.nonzero((self._rows - 1) // self._count == axis)
        turned = (slots[:, None] + np.arange(MOST_FACTORS)) % MOST_FACTORS
        return functions, self._rows[functions[:, None], turned]

    def _tables(self, points: Array) -> tuple[Array, Array]:
        """Tabulate the functions of all single axes at `points`, and their slopes."""
        values, slopes = np.empty((2, 1 + self.space.dimension * self._count, len(points)))
        values[0], slopes[0] = 1, 0
        for column, axis in enumerate(self.space.axes):
            rows = slice(1 + column * self._count, 1 + (column + 1) * self._count)
            values[rows], slopes[rows] = self._along(axis, np.array(points[:, column], float))
        return values, slopes


def single_terms(dimension: int, count: int) -> list[Term]:
    """List the terms with one factor: the first `count` functions of each axis."""
    return [(factor,) for factor in product(range(dimension), range(count))]


def pair_terms(pairs: Iterable[tuple[int, int]], count: int) -> list[Term]:
    """List the terms with two factors: all products of `count` functions for each pair of axes."""
    numbers = list(product(range(count), repeat=2))
    return [((first, i), (second, j)) for first, second in pairs for i, j in numbers]


@kernel
def _products(leading: Array, others: Array, rows: Indices) -> Array:
    """Multiply each term's factors, taking the first from `leading` and the rest from `others`."""
    products = np.empty((len(rows), leading.shape[1]))
    for term in range(len(rows)):
        a, b, c = leading[rows[term, 0]], others[rows[term, 1]], others[rows[term, 2]]
        out = products[term]
        for point in range(len(out)):
            out[point] = a[point] * b[point] * c[point]
    return products


@kernel
def _series(leading: Array, others: Array, rows: Indices, weights: Array) -> Array:
    """Compute `weights @ _products(leading, others, rows)`, without storing the products."""
    total = np.zeros(leading.shape[1])
    for term, weight in enumerate(weights):
        a, b, c = leading[rows[term, 0]], others[rows[term, 1]], others[rows[term, 2]]
        for point in range(len(total)):
            total[point] += weight * a[point] * b[point] * c[point]
    return total
