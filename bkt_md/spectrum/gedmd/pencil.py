"""The matrix pencil of gEDMD, `D v = lambda G v`, in a form that can be factorised."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg, sparse

from bkt_md.errors import InputError, require_memory
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.spectrum.dictionary import Dictionary, Matrix
from bkt_md.spectrum.splines import Splines

SINGULAR = (
    "The frames do not determine this dictionary: its matrices are singular. "
    "Raise the bandwidth, use fewer functions, or set `spectrum.cutoff` to 1e-8."
)
_FEWEST_FOR_SEARCH = 1500  # functions. Fewer are one lump, which is narrowest row by row.


@dataclass(frozen=True)
class Cholesky:
    """The Cholesky factor L of `D + shift G = L L'`, given as its two triangular solves."""

    forward: Callable[[Array], Array]  # the inverse of L
    backward: Callable[[Array], Array]  # the inverse of L'

    def solve(self, columns: Array) -> Array:
        return self.backward(self.forward(columns))


class Pencil(ABC):
    """The Gram and Dirichlet matrices, in coordinates that suit their factorisation.

    `basis` maps those coordinates to the dictionary's coefficients, and `constant` is the constant
    function in them.
    """

    gram: Matrix
    dirichlet: Matrix
    basis: Matrix
    constant: Array

    @property
    def size(self) -> int:
        return len(self.constant)

    def factorise(self, shift: float) -> Cholesky:
        """Compute the Cholesky factor of `D + shift G`, and refuse a singular matrix."""
        try:
            return self._factorise(shift)
        except linalg.LinAlgError:
            raise InputError(SINGULAR) from None

    @abstractmethod
    def _factorise(self, shift: float) -> Cholesky: ...


def make_pencil(
    dictionary: Dictionary, sums: Array, bandwidth: float, cutoff: float | None, least_mass: float
) -> Pencil:
    """Build the Gram and Dirichlet matrices from a dictionary's sums over the frames.

    Sparse matrices become banded, and lose the functions whose mean square is under `least_mass`.
    For `cutoff`, see `ReversibleGEDMD`.
    """
    gram, dirichlet = dictionary.matrices(sums, bandwidth)
    if sparse.issparse(gram):
        return BandedPencil(dictionary, gram, dirichlet, least_mass)
    operator = dictionary.gram_operator(sums, bandwidth)
    return DensePencil(dictionary, gram, dirichlet, cutoff, operator or gram)


class DensePencil(Pencil):
    """Dense matrices, regularised by a ridge, or by dropping Gram eigenvalues under `cutoff`."""

    def __init__(
        self,
        dictionary: Dictionary,
        gram: Array,
        dirichlet: Array,
        cutoff: float | None,
        gram_operator: Matrix,
    ) -> None:
        if cutoff is None:
            self.gram, self._gram_entries, self.dirichlet = gram_operator, gram, dirichlet
            self.basis = sparse.eye_array(len(gram), format="csr")
            self.constant = dictionary.constant
            self._ridge = dictionary.ridge(np.diag(gram) + np.diag(dirichlet))
            return
        masses, directions = linalg.eigh(gram)
        kept = masses > cutoff * masses[-1]
        self.basis = directions[:, kept] / np.sqrt(masses[kept])
        self.gram = self._gram_entries = np.eye(kept.sum())
        self.dirichlet = self.basis.T @ dirichlet @ self.basis
        self.constant = self.basis.T @ (gram @ dictionary.constant)
        self._ridge = np.zeros(kept.sum())

    def _factorise(self, shift: float) -> Cholesky:
        matrix = shift * self._gram_entries
        matrix += self.dirichlet
        matrix[np.diag_indices(self.size)] += max(shift, 1) * self._ridge
        lower = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

        solve = partial(linalg.solve_triangular, lower, lower=True, check_finite=False)
        return Cholesky(solve, partial(solve, trans="T"))


class BandedPencil(Pencil):
    """Sparse matrices in banded form: normalised, reordered, and without the unused functions."""

    def __init__(
        self, dictionary: Dictionary, gram: Matrix, dirichlet: Matrix, least_mass: float
    ) -> None:
        gram, dirichlet = gram.tocsr(), dirichlet.tocsr()
        mass = gram.diagonal()
        order = _narrowest_order(dictionary, gram, mass > least_mass)
        norms = np.sqrt(mass[order])
        self.basis = sparse.csc_array(
            (1 / norms, order, np.arange(len(order) + 1)), (len(mass), len(order))
        )
        self.gram, self.dirichlet = (_scaled(m, order, norms) for m in (gram, dirichlet))
        self.constant = dictionary.constant[order] * norms
        self._ridge = dictionary.ridge(1 + self.dirichlet.diagonal())
        lower = [_lower_triangle(matrix) for matrix in (self.gram, self.dirichlet)]
        self._width = max(int(depths.max()) for depths, _, _ in lower)
        self._in_band = [(d + column * (self._width + 1), entries) for d, column, entries in lower]
        require_memory(16 * len(order) * self._width, "The spline fit", "Raise the bandwidth.")

    def _factorise(self, shift: float) -> Cholesky:
        band = np.zeros((self._width + 1, self.size), order="F")
        (gram_places, gram), (dirichlet_places, dirichlet) = self._in_band
        np.add.at(band.ravel("F"), gram_places, shift * gram)
        np.add.at(band.ravel("F"), dirichlet_places, dirichlet)
        band[0] += self._ridge
        factor = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

        def solve(columns: Array, trans: str) -> Array:
            return np.asarray(linalg.lapack.dtbtrs(factor, columns, uplo="L", trans=trans)[0])

        return Cholesky(partial(solve, trans="N"), partial(solve, trans="T"))


def _narrowest_order(dictionary: Dictionary, matrix: Matrix, kept: Mask) -> Indices:
    """Order the `kept` functions so that `matrix` has the narrowest band.

    The candidates are the dictionary's own orders, and the reverse Cuthill-McKee order.
    """
    orders = (
        dictionary.banded_orders(kept)
        if isinstance(dictionary, Splines)
        else dictionary.banded_orders()
    )
    if kept.sum() > _FEWEST_FOR_SEARCH or not orders:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        functions = np.flatnonzero(kept)
        part = _scaled(matrix, functions, np.ones(len(functions)))
        orders = [*orders, functions[reverse_cuthill_mckee(part, symmetric_mode=True)]]
    return min((order[kept[order]] for order in orders), key=partial(_bandwidth, matrix))


def _bandwidth(matrix: Matrix, order: Indices) -> int:
    """Count the diagonals below the main one that `matrix` fills when put in `order`."""
    place = np.full(matrix.shape[0], len(order), np.int32)
    place[order] = np.arange(len(order))
    rows = np.flatnonzero(np.diff(matrix.indptr))
    depths = place[rows] - np.minimum.reduceat(place.take(matrix.indices), matrix.indptr[rows])
    return int(depths[place[rows] < len(order)].max())


def _scaled(matrix: Matrix, order: Indices, norms: Array) -> Matrix:
    """Take the rows and columns of a sparse matrix in `order`, and divide each by its norm."""
    place, inverse = np.zeros(matrix.shape[0], np.int32), np.zeros(matrix.shape[0])
    place[order], inverse[order] = np.arange(len(order)), 1 / norms
    rows = matrix[order]
    entries = rows.data * inverse.take(rows.indices) * np.repeat(1 / norms, np.diff(rows.indptr))
    part = sparse.csr_array((entries, place.take(rows.indices), rows.indptr), (len(order),) * 2)
    part.eliminate_zeros()
    return part


def _lower_triangle(matrix: Matrix) -> tuple[Indices, Indices, Array]:
    """List a sparse matrix's lower entries: their distance from the diagonal, column and value."""
    depths = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)) - matrix.indices
    lower = np.flatnonzero(depths >= 0)
    return depths[lower], matrix.indices[lower].astype(np.intp), matrix.data[lower]
