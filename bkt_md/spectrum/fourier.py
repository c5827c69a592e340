"""The paper's dictionary: products of real Fourier waves."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from bkt_md.errors import InputError, require_memory
from bkt_md.numerics.arrays import Array
from bkt_md.space import TURN, Space
from bkt_md.spectrum.dictionary import Dictionary, Matrix, along_axes, chunks


class Fourier(Dictionary):
    """A dictionary of Fourier waves up to the wave number `degree`, on one or two periodic axes.

    Along an axis the functions are 1, then cos(kx) and sin(kx) times the root of two for each k.
    Both matrices are linear in the moments up to twice the degree, and smoothing only damps those.

    >>> Fourier(Space.torus(["phi", "psi"]), 28).size
    3249
    """

    def __init__(self, space: Space, degree: int) -> None:
        if space.dimension > 2 or not space.periodic.all():
            raise InputError(
                f"Fourier waves need one or two periodic axes, and ({', '.join(space.names)}) "
                "are not. Use `dictionary: spline`."
            )
        if degree < 1:
            raise InputError(f"The Fourier degree is {degree}. Give 1 or more.")
        self.space, self.degree = space, degree
        self.shape = (2 * degree + 1,) * space.dimension
        self.size = (2 * degree + 1) ** space.dimension
        require_memory(5 * 8 * self.size**2, f"A Fourier fit of degree {degree}", "Lower it.")
        self._frequencies = TURN / (space.highs - space.lows)

    @property
    def constant(self) -> Array:
        return np.eye(1, self.size).ravel()

    def ridge(self, diagonal: Array) -> Array:
        """Return the regularisation of the diagonal, which equals a faint uniform density.

        A smaller one is unstable where the frames leave much of the torus empty.
        """
        squares = _wave_numbers(self.degree) ** 2
        lengths = squares if self.space.dimension == 1 else np.add.outer(squares, squares)
        return np.asarray(1e-13 * (1 + lengths.ravel()))

    def _evaluate(self, x: Array) -> Array:
        return _outer(self._waves(x, self.degree))

    def gradients(self, points: Array) -> Array:
        waves = self._waves(points, self.degree)
        return np.stack([_outer(self._along(waves, axis)) for axis in range(len(waves))], axis=-1)

    def expansion(self, points: Array, vector: Array) -> tuple[Array, Array]:
        if self.space.dimension == 1:
            return super().expansion(points, vector)
        # One axis at a time: the cost a point is the size, and no (points x size) array is made.
        first, second = self._waves(points, self.degree)
        table = vector.reshape(self.shape)
        value, across, along = (
            np.einsum("ij,ij->i", first @ variant, second)
            for variant in (table, self._derivative(0) @ table, table @ self._derivative(1).T)
        )
        return value, np.column_stack([across, along])

    def mean(self, points: Array) -> Array:
        return self._moments(points, np.full(len(points), 1 / len(points)), self.degree).ravel()

    def map_grid(self, lines: list[Array], vectors: Array, filters: list[Array]) -> Array:
        matrices = [
            matrix @ _waves(line * frequency, self.degree)
            for line, frequency, matrix in zip(lines, self._frequencies, filters, strict=True)
        ]
        return along_axes(matrices, vectors.reshape(*self.shape, -1))

    def sums(self, points: Array, weights: Array, bandwidth: float) -> Array:
        return self._moments(points, weights, 2 * self.degree)

    def matrices(self, sums: Array, bandwidth: float) -> tuple[Matrix, Matrix]:
        factors = [self._products(axis, bandwidth) for axis in range(self.space.dimension)]
        values, slopes = (factor @ sums for factor in factors[0])
        if len(factors) == 1:
            return values, slopes
        other_values, other_slopes = factors[1]
        gram = _pair(values, other_values)
        dirichlet = _pair(np.dstack([slopes, values]), np.dstack([other_values, other_slopes]))
        return gram, dirichlet

    def gram_operator(self, sums: Array, bandwidth: float) -> Matrix:
        """Return an operator that multiplies by the Gram matrix without forming it.

        It evaluates the series on a grid, multiplies by the density there, and projects back. That
        takes a fifth of the matrix's arithmetic.
        """
        grids = [self._quadrature(axis, bandwidth) for axis in range(self.space.dimension)]
        waves, projections = zip(*grids, strict=True)
        masses = along_axes(projections, sums)[..., None]

        def multiply(vectors: Array) -> Array:
            values = along_axes(waves, vectors.reshape(*self.shape, -1))
            values *= masses
            return along_axes([each.T for each in waves], values).reshape(vectors.shape)

        return LinearOperator((self.size,) * 2, multiply, matmat=multiply, dtype=float)

    def _quadrature(self, axis: int, bandwidth: float) -> tuple[Array, Array]:
        """Set up a grid along one axis on which products of two waves integrate exactly.

        It returns the waves on that grid, and the matrix that turns the frames' Fourier moments
        into smoothed probabilities at the grid's points.
        """
        count = 4 * self.degree + 1
        angles = np.arange(count) * TURN / count
        width = bandwidth * self.space.scales[axis] * self._frequencies[axis]
        damping = np.exp(-0.5 * (width * _wave_numbers(2 * self.degree)) ** 2)
        return _waves(angles, self.degree), _waves(angles, 2 * self.degree) * damping / count

    def _products(self, axis: int, bandwidth: float) -> tuple[Array, Array]:
        """Expand each product of two waves, and of their derivatives, in the frames' moments."""
        values, projection = self._quadrature(axis, bandwidth)
        count, scale = len(values), self.space.scales[axis]
        slopes = values @ self._derivative(axis) * scale
        products = [(f.T[:, None] * f.T[None]) @ projection for f in (values, slopes)]
        for product in products:  # Two entries a product are true; the rest is round-off.
            product[np.abs(product) < 1e-11 * np.abs(projection).max(axis=0) * count] = 0
        return products[0], products[1]

    def _moments(self, points: Array, weights: Array, degree: int) -> Array:
        """Compute the weighted Fourier moments of `points`, up to the wave number `degree`."""
        moments = np.zeros((2 * degree + 1,) * self.space.dimension)
        for rows in chunks(points, 512):
            first, *others = self._waves(points[rows], degree)
            moments += first.T @ (others[0] * weights[rows, None] if others else weights[rows])
        return moments

    def _waves(self, points: Array, degree: int) -> list[Array]:
        return [_waves(angles, degree) for angles in (points * self._frequencies).T]

    def _along(self, waves: list[Array], axis: int) -> list[Array]:
        """Replace the waves of one axis by their derivatives."""
        return [w @ self._derivative(axis) if i == axis else w for i, w in enumerate(waves)]

    def _derivative(self, axis: int) -> Array:
        """Return the matrix that turns a Fourier series' coefficients into its derivative's."""
        numbers = _wave_numbers(self.degree)[1:].copy()
        numbers[::2] = 0  # It links each cosine with its own sine only.
        upper = np.diag(numbers * self._frequencies[axis], 1)
        return np.asarray(upper - upper.T)


def _wave_numbers(degree: int) -> Array:
    """List the wave number of each function along an axis: 0, 1, 1, 2, 2 and so on."""
    return (np.arange(1, 2 * degree + 2) // 2).astype(float)


def _waves(angles: Array, degree: int) -> Array:
    """Evaluate 1, and the normalised cosines and sines up to `degree`, at each angle.

    Running products need one complex exponential for each point, and not one for each wave.
    """
    powers = np.empty((len(angles), degree + 1), complex)
    powers[:, 0], powers[:, 1:] = np.sqrt(2), np.exp(1j * angles)[:, None]
    waves = np.cumprod(powers, axis=1, out=powers).view(float)[:, 1:]
    waves[:, 0] = 1
    return waves


def _outer(waves: list[Array]) -> Array:
    """Multiply each wave of one axis by each wave of the other, giving shape (points, size)."""
    if len(waves) == 1:
        return waves[0]
    return (waves[0][:, :, None] * waves[1][:, None]).reshape(len(waves[0]), -1)


def _pair(first: Array, second: Array) -> Array:
    """Contract arrays indexed (i, k, m) and (j, l, m) into the matrix indexed ((i, j), (k, l))."""
    count = len(first)
    matrix = np.empty((count,) * 4)
    columns = second.reshape(count * count, -1).T
    for row, slab in zip(matrix, first, strict=True):
        row[:] = (slab @ columns).reshape((count,) * 3).swapaxes(0, 1)
    return matrix.reshape(count * count, -1)
