"""Laplacian-adjusted Wasserstein gradient descent (Chewi and others, 2020)."""

from collections.abc import Sequence

import numpy as np

from bkt_md.numerics.arrays import Array
from bkt_md.numerics.compiled import kernel
from bkt_md.spectrum.basis.cubic_pieces import deposit, kernel_grid
from bkt_md.spectrum.modes import FROZEN_RATE, Spectrum
from bkt_md.transport.bkt.numpy_reference import SPEED_CAP
from bkt_md.transport.interacting.runge_kutta_chebyshev import Cloud, Field, follow
from bkt_md.transport.interacting.spline_gradient import gradient, require_plane

_TOLERANCE = 1e-3


def lawgd(spectrum: Spectrum, source: Array, times: Sequence[float]) -> Cloud:
    r"""Move all particles along :math:`-\sum_k m_k \nabla \varphi_k / \lambda_k`.

    The means :math:`m_k` of the eigenfunctions are taken afresh from the particles at every
    evaluation. `times` are values of s, and the speed is capped as in BKT. Modes between parts that
    never meet are left out: no mass can follow them.
    """
    return follow(lawgd_field(spectrum), spectrum.space, source, times, tolerance=_TOLERANCE)


def lawgd_field(spectrum: Spectrum) -> Field:
    """Return the function that gives all particles' velocities in LAWGD, per unit of s."""
    require_plane(spectrum.space, "LAWGD")
    moving = spectrum.rates > FROZEN_RATE
    # Each mode over the root of its rate: the table times its transpose is LAWGD's kernel.
    splines, modes = spectrum.as_splines(np.diag(spectrum.rates**-0.5)[:, moving])
    x_axis, y_axis, numbers = kernel_grid(splines.lines)
    table = modes.astype(np.float32)[numbers.ravel()]
    scales, cap = spectrum.space.scales, SPEED_CAP / spectrum.slowest_rate
    sums = np.empty(numbers.shape)

    def velocity(points: Array) -> Array:
        sums.fill(0)
        deposit(points, x_axis, y_axis, sums)
        _apply_kernel(table, sums.ravel())
        slopes = gradient(points, x_axis, y_axis, sums)
        return _capped(slopes / len(points), scales, cap)

    return velocity


@kernel
def _apply_kernel(table: Array, sums: Array) -> None:
    """Replace `sums` by `table @ table.T @ sums`, but only where they are not zero.

    Most splines have no particle, so their rows of the table are not needed and stay unread.
    """
    touched, totals = np.flatnonzero(sums), np.zeros(table.shape[1])
    for spline in touched:
        share = sums[spline]
        for mode in range(len(totals)):
            totals[mode] += share * table[spline, mode]
    for spline in touched:
        potential = 0.0
        for mode in range(len(totals)):
            potential += totals[mode] * table[spline, mode]
        sums[spline] = potential


@kernel
def _capped(slopes: Array, scales: Array, cap: float) -> Array:
    """Turn gradients into downhill velocities in place, no faster than `cap` in scaled units."""
    for row in range(len(slopes)):
        square = 0.0
        for axis in range(len(scales)):
            square += (slopes[row, axis] * scales[axis]) ** 2
        factor = -cap / max(np.sqrt(square), cap)
        for axis in range(len(scales)):
            slopes[row, axis] *= factor * scales[axis] ** 2
    return slopes
