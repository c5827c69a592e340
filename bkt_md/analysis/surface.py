"""The free-energy surface of a block, on the one or two axes that can be drawn."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bkt_md.analysis.regions import surface_columns
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Mask
from bkt_md.space import Space
from bkt_md.spectrum.density.histogram import cells_for
from bkt_md.spectrum.density.target import Target
from bkt_md.spectrum.dictionary import grid_points
from bkt_md.spectrum.surrogate import BlockFit

_DRAWING_BANDWIDTH = 0.1  # where the fit has none that could be drawn
_SAMPLED_REACH = 2.2  # bandwidths from a lone frame


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """Minus the logarithm of the smoothed frames' density, on a grid.

    Attributes
    ----------
    columns
        The block's axes that it spans: phi and psi, or else the first two.
    target
        The smoothed distribution of the frames on those axes.
    exact
        Whether it has the fit's own bandwidth, so that samples can be tested against it.
    lines
        The grid, one line an axis. Both ends are there, so a circle's seam is drawn twice.
    sampled, energies
        Which grid points have frames nearby, and the free energies of those.
    """

    columns: tuple[int, ...]
    target: Target
    exact: bool
    lines: list[Array]
    sampled: Mask
    energies: Array

    @classmethod
    def of(cls, frames: Frames, fit: BlockFit, cells: int) -> Self:
        """Compute the surface of one block's `frames`, on `cells` or more cells along each axis."""
        columns = tuple(surface_columns(frames.space))
        exact = Target.exists(frames.space.select(columns), fit.bandwidth)
        seen = frames if fit.target and columns[0] == 0 else _projected(frames, columns)
        bandwidth = fit.bandwidth if exact else _DRAWING_BANDWIDTH
        target = fit.target if fit.target and seen is frames else Target.of(seen, bandwidth)
        # No frame may fall between the lines and vanish.
        cells = max(cells, *(cells_for(axis, bandwidth) // 2 for axis in seen.space.axes))
        lines: list[Array] = [
            np.linspace(axis.low, axis.high, cells + 1) for axis in seen.space.axes
        ]
        density = target.density(lines)
        # Weights play no part in whether a place was sampled.
        plain = density
        if seen.log_weights is not None:
            plain = Target.of(replace(seen, log_weights=None), bandwidth).density(lines)
        lone_peak = 1 / (len(seen) * np.prod(np.sqrt(2 * np.pi) * bandwidth * seen.space.scales))
        sampled = (plain > lone_peak * np.exp(-(_SAMPLED_REACH**2) / 2)) & (density > 0)
        energies = np.log(density.max()) - np.log(density[sampled])
        return cls(columns, target, exact, lines, sampled, energies)

    @property
    def free_energy(self) -> Array:
        """The free energy on the whole grid, in kT above its minimum; NaN far from any frame."""
        return self.on_grid(self.energies)

    @property
    def sampled_points(self) -> Array:
        """The coordinates of the grid points that have frames nearby, a row for each."""
        along = [line[rows] for line, rows in zip(self.lines, self.sampled.nonzero(), strict=True)]
        return np.column_stack(along)[:, np.argsort(self.columns)]

    def on_grid(self, values: Array) -> Array:
        """Spread `values` at the `sampled_points` over the whole grid, with NaN elsewhere."""
        grid = np.full(self.sampled.shape, np.nan)
        grid[self.sampled] = values
        return grid

    @property
    def space(self) -> Space:
        """The one or two axes that the surface spans."""
        return self.target.space

    def points(self, lines: list[Array]) -> Array:
        """List the points of the grid that `lines` span, with axes in the block's own order."""
        return grid_points(lines)[:, np.argsort(self.columns)]


def _projected(frames: Frames, columns: tuple[int, ...]) -> Frames:
    """Keep only these `columns` of the frames, and give walls to any axis that has none."""
    values = frames.values[:, columns]
    axes = [
        axis if np.isfinite(axis.width) else axis.fitted_to(line)
        for axis, line in zip(frames.space.select(columns).axes, values.T, strict=True)
    ]
    return Frames(values, Space(tuple(axes)), log_weights=frames.log_weights)
