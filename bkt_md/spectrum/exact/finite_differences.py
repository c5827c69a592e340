"""The spectrum of a known potential, by finite differences."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, sparse
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from bkt_md.errors import InputError, require_memory
from bkt_md.numerics.arrays import Array, Mask
from bkt_md.space import Space
from bkt_md.spectrum.basis.cubic_pieces import interpolation
from bkt_md.spectrum.dictionary import along_axes, grid_points
from bkt_md.spectrum.modes import DictionarySpectrum
from bkt_md.spectrum.splines import Splines

_ENERGY_RANGE = 30.0  # Nodes higher above the minimum are left out, behind reflecting walls.


def finite_difference_spectrum(
    space: Space, energy: Callable[[Array], Array], points: int, rank: int
) -> DictionarySpectrum:
    """Solve for the slowest modes of diffusion in a known potential, by finite differences.

    The Dirichlet form is summed over the links of a grid, and the modes are interpolated by cubic
    splines. The rates converge with the square of the spacing.

    Parameters
    ----------
    space
        One or two axes with walls.
    energy
        Maps points of shape (n, axes) to their potential, in kT.
    points
        The number of grid nodes along each axis.
    rank
        The number of modes.
    """
    if space.dimension > 2 or space.periodic.any() or not space.is_compact:
        raise InputError(
            "Finite differences need one or two axes with walls. Set `block_size` to 1 or 2."
        )
    size = points**space.dimension * (rank + 20)
    require_memory(64 * size, f"A grid of {points} points", "Lower `spectrum.points`.")
    splines = Splines(space, points - 1)
    lines: list[Array] = [np.linspace(axis.low, axis.high, points) for axis in space.axes]
    energies = energy(grid_points(lines)).reshape((points,) * space.dimension)
    energies = energies - energies.min()
    kept = energies < _ENERGY_RANGE
    if rank >= kept.sum() - 1:
        raise InputError(f"A grid of {points} points has no {rank} modes. Raise `spectrum.points`.")
    masses, generator = _discretise(space, energies, kept)
    rates, modes = _slowest(generator, rank + 1)
    on_grid = np.zeros((*kept.shape, rank))
    on_grid[kept] = modes[:, 1:] / np.sqrt(masses / masses.sum())[:, None]
    # Nodes that were left out take the values of the nearest kept node.
    nearest = ndimage.distance_transform_edt(~kept, return_distances=False, return_indices=True)
    filters = []
    for line, spline_line in zip(lines, splines.lines, strict=True):
        sites, to_coefficients = interpolation(spline_line)
        filters.append(to_coefficients @ make_interp_spline(line, np.eye(points), k=1)(sites))
    vectors = along_axes(filters, on_grid[tuple(nearest)]).reshape(splines.size, rank)
    return DictionarySpectrum(splines, rates[1:], vectors)


def _discretise(space: Space, energies: Array, kept: Mask) -> tuple[Array, sparse.csc_array]:
    """Return the Boltzmann weights of the `kept` grid nodes, and the symmetrised generator."""
    points = len(energies)
    shares = np.ones(points)
    shares[[0, -1]] = 0.5  # A node on a wall stands for half a cell.
    volumes = shares if space.dimension == 1 else np.outer(shares, shares)
    masses, numbers = (volumes * np.exp(-energies))[kept], np.cumsum(kept).reshape(kept.shape) - 1
    generator = sparse.csc_array((len(masses), len(masses)))
    for index, axis in enumerate(space.axes):
        number, inside = np.moveaxis(numbers, index, -1), np.moveaxis(kept, index, -1)
        height, volume = np.moveaxis(energies, index, -1), np.moveaxis(volumes, index, -1)
        linked = inside[..., 1:] & inside[..., :-1]
        conductance = (volume / shares)[..., 1:] * np.exp(-(height[..., 1:] + height[..., :-1]) / 2)
        roots = np.sqrt(conductance[linked]) * axis.scale * (points - 1) / axis.width
        ends = np.column_stack([number[..., 1:][linked], number[..., :-1][linked]])
        entries = roots[:, None] * [1, -1] / np.sqrt(masses[ends])
        starts = 2 * np.arange(len(ends) + 1)
        slopes = sparse.csr_array((entries.ravel(), ends.ravel(), starts), (len(ends), len(masses)))
        generator = generator + slopes.T @ slopes
    return masses, generator


def _slowest(generator: sparse.csc_array, count: int) -> tuple[Array, Array]:
    """Find the `count` smallest eigenvalues and their vectors, by shift-and-invert Lanczos."""
    size = generator.shape[0]
    shifted = sparse.csc_array(generator + sparse.eye_array(size))
    factor = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    inverse = LinearOperator((size, size), factor.solve, dtype=float)
    # Any generic start converges to the same modes; a fixed one makes their last digits repeat.
    start = np.random.default_rng(0).standard_normal(size)
    rates, modes = eigsh(generator, count, sigma=-1, OPinv=inverse, v0=start)
    order = np.argsort(rates)
    return rates[order], modes[:, order]
