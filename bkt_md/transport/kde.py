"""The KDE flow: the same gradient flow as BKT, with the particles' density estimated by kernels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, sparse

from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.spectrum.basis.cubic_pieces import kernel_grid
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.dictionary import Dictionary, along_axes, chunks
from bkt_md.spectrum.splines import Splines
from bkt_md.transport.interacting.particle_mesh import kernel_score
from bkt_md.transport.interacting.runge_kutta_chebyshev import Cloud, Field, follow
from bkt_md.transport.interacting.spline_gradient import gradient, require_plane

_LEAST_DENSITY = 1e-30  # keeps the logarithm finite where no frame's kernel reaches
_TOLERANCE = 1e-4  # Looser steps shake particles over barriers that the flow does not cross.
_REST = 0.2  # bandwidths
_CUTOFF = 1e-8  # of the regression's singular values


@dataclass(frozen=True, eq=False)
class Drift:
    r"""An estimate of the drift :math:`\nabla \log \pi`, as the gradient of a spline."""

    splines: Splines
    coefficients: Array

    @classmethod
    def of_target(cls, target: Target) -> Self:
        """Take the drift from the logarithm of the frames' kernel density estimate."""
        splines = Splines(target.space, target.bins)
        lines, filters = splines.interpolation()
        return cls(splines, along_axes(filters, np.log(target.density(lines) + _LEAST_DENSITY)))

    @classmethod
    def from_increments(cls, dictionary: Dictionary, frames: Frames) -> Self:
        """Fit the drift to the steps between successive frames, by least squares in `dictionary`.

        The frames must follow the unit-mobility diffusion itself, as those of a model system do.
        """
        space = frames.space
        require_plane(space, "The KDE flow")
        if frames.time_step is None:
            raise InputError("A drift from increments needs the time between frames. Give --dt.")
        rows = np.setdiff1d(np.arange(len(frames)), np.cumsum(frames.runs) - 1)
        starts = frames.values[rows]
        speeds = space.displacement(starts, frames.values[rows + 1]) / frames.time_step
        right = sum(
            np.einsum("njd,nd->j", dictionary.gradients(starts[chunk]), speeds[chunk])
            for chunk in chunks(starts)
        )
        normal = dictionary.matrices(dictionary.sums(starts, np.ones(len(starts)), 0.0), 0.0)[1]
        dense = normal.toarray() if sparse.issparse(normal) else normal
        inverse = linalg.pinvh(dense, rtol=_CUTOFF)
        return cls(*Splines.representing(dictionary, (inverse @ right)[:, None]))


def kde_flow(
    drift: Drift,
    source: Array,
    times: Sequence[float] | Array,
    *,
    bandwidth: float | None,
) -> Cloud:
    r"""Move all particles along :math:`\nabla \log \pi - \nabla \log \hat\mu`.

    :math:`\hat\mu` is the Gaussian kernel estimate of the particles. With a fixed bandwidth the
    flow ends early, once the cloud moves by less than a fifth of it while the time doubles.

    Parameters
    ----------
    drift
        The estimate of :math:`\nabla \log \pi`.
    source
        The starting points, shape (particles, axes).
    times
        When to record the particles, as ascending values of t. They are not values of s, since this
        flow has no spectrum to set its clock.
    bandwidth
        The kernel's width in scaled units, or None for Silverman's along each axis.
    """
    field, rest = kde_field(drift, bandwidth), _REST * (bandwidth or 0.0)
    return follow(field, drift.splines.space, source, times, tolerance=_TOLERANCE, rest=rest)


def kde_field(drift: Drift, bandwidth: float | None) -> Field:
    """Return the function that gives all particles' velocities in the KDE flow, per unit of t."""
    space, scales = drift.splines.space, drift.splines.space.scales
    x_axis, y_axis, numbers = kernel_grid(drift.splines.lines)
    coefficients = drift.coefficients.ravel()[numbers]
    narrowest = (space.highs - space.lows) / 1000  # bounds the mesh of a collapsed cloud

    def velocity(points: Array) -> Array:
        widths = scales * bandwidth if bandwidth else np.maximum(_silverman(points), narrowest)
        pull = gradient(points, x_axis, y_axis, coefficients)
        return np.asarray((pull - kernel_score(space, points, widths)) * scales**2)

    return velocity


def _silverman(points: Array) -> Array:
    """Choose a kernel width for each axis by Silverman's rule of thumb."""
    count, dimension = points.shape
    spreads = np.array([line.std() for line in points.T])
    return np.asarray(spreads * (4 / ((dimension + 2) * count)) ** (1 / (dimension + 4)))
