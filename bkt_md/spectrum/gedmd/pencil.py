"""The matrices of `D v = lambda G v`, in a form that can be factorised."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from bkt_md.arrays import Array, Indices
from bkt_md.errors import InputError, require_memory
from bkt_md.spectrum.dictionary import Dictionary, Matrix
from bkt_md.spectrum.gedmd import banded_cholesky

_NO_MASS = 1e-22  # a Gram diagonal under which a function sees no frame


@dataclass(frozen=True)
class Cholesky:
    """The factor L of `D + shift G = L L'`, by what it does to columns."""

    forward: Callable[[Array], Array]  # the inverse of L
    backward: Callable[[Array], Array]  # the inverse of L'

    def solve(self, columns: Array) -> Array:
        return self.backward(self.forward(columns))


class Pencil(ABC):
    """Gram and Dirichlet matrices in working coordinates; `basis` maps those to functions."""

    gram: Matrix
    dirichlet: Matrix
    basis: Matrix
    constant: Array

    @property
    def size(self) -> int:
        return len(self.constant)

    def factorise(self, shift: float) -> Cholesky:
        try:
            return self._factorise(shift)
        except linalg.LinAlgError:
            raise InputError(
                "The frames do not determine this dictionary: its matrices are singular. "
                "Raise the bandwidth, or use fewer functions."
            ) from None

    @abstractmethod
    def _factorise(self, shift: float) -> Cholesky: ...


def make_pencil(
    dictionary: Dictionary, sums: Array, bandwidth: float, cutoff: float | None
) -> Pencil:
    gram, dirichlet = dictionary.matrices(sums, bandwidth)
    if sparse.issparse(gram):
        return BandedPencil(dictionary, gram, dirichlet)
    operator = dictionary.gram_operator(sums, bandwidth)
    return DensePencil(dictionary, gram, dirichlet, cutoff, operator or gram)


class DensePencil(Pencil):
    """Steadied by the dictionary's ridge, or by dropping Gram directions under a `cutoff`."""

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
    """The functions that have mass, scaled to unit norm, in the order of the narrowest band."""

    def __init__(self, dictionary: Dictionary, gram: Matrix, dirichlet: Matrix) -> None:
        mass = gram.diagonal()
        orders = [*dictionary.banded_orders(), reverse_cuthill_mckee(gram, symmetric_mode=True)]
        orders = [order[mass[order] > _NO_MASS] for order in orders]
        widths = [_bandwidth(gram, order) for order in orders]
        order, self._width = orders[int(np.argmin(widths))], min(widths)
        require_memory(16 * len(order) * self._width, "The spline fit", "Raise the bandwidth.")
        norms = np.sqrt(mass[order])
        places = (order, np.arange(len(order)))
        self.basis = sparse.csr_array((1 / norms, places), (len(mass), len(order)))
        self.gram, self.dirichlet = (_scaled(m, order, norms) for m in (gram, dirichlet))
        self.constant = dictionary.constant[order] * norms
        self._ridge = dictionary.ridge(1 + self.dirichlet.diagonal())
        self._lower = [self._in_band(matrix) for matrix in (self.gram, self.dirichlet)]

    def _factorise(self, shift: float) -> Cholesky:
        band = np.zeros((self._width + 1, self.size), order="F")
        for weight, (places, entries) in zip((shift, 1.0), self._lower, strict=True):
            band.ravel("F")[places] += weight * entries
        band[0] += self._ridge
        banded_cholesky.factorise_in_place(band)
        solve = partial(banded_cholesky.solve_triangular, band)
        return Cholesky(partial(solve, transpose=False), partial(solve, transpose=True))

    def _in_band(self, matrix: Matrix) -> tuple[Indices, Array]:
        """The entries of the lower triangle, and their places in a flat band."""
        lower = sparse.tril(matrix, format="coo")
        return lower.row + lower.col.astype(np.intp) * self._width, lower.data


def _bandwidth(matrix: Matrix, order: Indices) -> int:
    place = np.full(matrix.shape[0], -1)
    place[order] = np.arange(len(order))
    rows, columns = np.repeat(place, np.diff(matrix.indptr)), place[matrix.indices]
    return int(np.max(rows - columns, where=columns >= 0, initial=0))


def _scaled(matrix: Matrix, order: Indices, norms: Array) -> Matrix:
    part = matrix[order][:, order]
    part.data /= np.repeat(norms, np.diff(part.indptr)) * norms[part.indices]
    return part
