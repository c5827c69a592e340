"""Standard errors for the smoothed free-energy surface of a residue."""

import numpy as np
from scipy import ndimage

from bkt_md.analysis.statistics.batches import batches_of, spread_by_label
from bkt_md.analysis.statistics.long_run_variance import long_run_variance
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.analysis.surface import Surface
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import grid_cells
from bkt_md.spectrum.dictionary import grid_points

_CELLS = 72  # along each axis. The error varies slowly, so a grid point takes its cell's.


def surface_errors(frames: Frames, surface: Surface) -> Array:
    """Estimate the standard error of each point of a free-energy surface above its minimum.

    Parameters
    ----------
    frames
        The variables of the surface's residue, with their runs and weights.
    surface
        The smoothed surface.

    Returns
    -------
    ndarray
        In kT, shaped like the surface's grid. It is NaN where nothing was sampled.
    """
    space, states, weights = surface.space, frames.multistate, frames.weights
    shape, count = (_CELLS,) * space.dimension, _CELLS**space.dimension
    cells = grid_cells(space, shape, frames.values[:, surface.columns])
    widths = surface.target.bandwidth * space.scales * _CELLS / (space.highs - space.lows)

    def smoothed(rows: Array | Indices, power: int = 1) -> Array:
        """Smooth each row of cells with the Gaussian kernel of peak one, raised to `power`."""
        grids = np.asarray(rows, float).reshape(-1, *shape)
        for number, (axis, width) in enumerate(zip(space.axes, widths, strict=True), start=1):
            steps = np.arange(-int(4 * width), int(4 * width) + 1)
            kernel = np.exp(-power * (steps / width) ** 2 / 2)
            mode = "wrap" if axis.periodic else "reflect"
            grids = ndimage.correlate1d(grids, kernel, number, mode=mode)
        return grids.reshape(rows.shape)

    density = smoothed(np.bincount(cells, weights, count))
    density[density < np.sqrt(np.finfo(float).tiny)] = np.nan
    lowest = np.nanargmax(density)

    def relative(rows: Array) -> Array:
        """Turn changes in the weights of cells into changes of free energy above the minimum."""
        ratios = smoothed(rows) / density
        return np.asarray(ratios - ratios[:, [lowest]])

    independent = smoothed(np.bincount(cells, weights**2, count), 2) / density**2
    terms = spread_by_label(weights, cells, count)
    batches, batch = batches_of(frames.runs, states)
    if states:
        influence = states.influence(terms)
        series = influence.series
        independent += np.square(relative(influence.offsets)).sum(axis=0)
    else:
        series = (spread_by_label(np.ones(len(frames)), batch, len(batches)).T @ terms).toarray()
    variance = long_run_variance(relative(series), batches, SlowMotions.of(frames)).variance
    errors = np.sqrt(np.maximum(variance, independent))
    at_points = errors[grid_cells(space, shape, grid_points(surface.lines))]
    return np.where(surface.sampled, at_points.reshape(surface.sampled.shape), np.nan)
