"""Smoothed densities over two variables, such as phi and psi, straight from the frames."""

from functools import reduce

import numpy as np
from scipy import ndimage

from bkt_md.analysis.regions import columns_named
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.space import TURN, Space

BACKBONE = Space.torus(["phi", "psi"])
_CELLS = 120  # along each axis: 3 degrees each, half the bandwidth
_WIDTH = 0.1 * _CELLS / TURN  # the bandwidth in cells: 0.1 radians, under a helical well's width
_SAMPLED_REACH = 2.2  # bandwidths from a lone frame, as on the report's surfaces


def backbone_columns(frames: Frames) -> dict[str, tuple[int, int]]:
    """Find the columns of phi and psi of each residue that has both, by the residue's name."""
    pairs = {}
    for block in frames.blocks:
        if found := columns_named(frames.space.select(block.columns), ("phi", "psi")):
            pairs[block.name] = (block.columns[found[0]], block.columns[found[1]])
    return pairs


def smoothed_density(points: Array, weights: Array | None, space: Space) -> Array:
    """Estimate the density of points on a grid, by binning and a Gaussian filter.

    Parameters
    ----------
    points
        Shape (n, 2), within the bounds of `space`. Angles are in radians.
    weights
        Shape (n,), of any sum. None means equal weights.
    space
        The two axes. The whole range of one that is no angle is smoothed like one turn.

    Returns
    -------
    ndarray
        Shape (121, 121), the first axis first, from end to end of each. It is the share of the
        weight per cell, and exactly zero where no point is near.
    """
    return _smoothed(_binned(points, weights, space), space)


def pooled_density(frames: Frames, columns: list[tuple[int, int]]) -> Array:
    """Estimate one `smoothed_density` of all the residues with these `columns` of phi and psi."""
    weights = None if frames.log_weights is None else frames.weights
    # One residue at a time, since a copy of all of a long protein's angles would be large.
    each = (_binned(frames.values[:, pair], weights, BACKBONE) for pair in columns)
    return _smoothed(reduce(np.add, each), BACKBONE)


def free_energy(density: Array) -> Array:
    """Convert a density to a free energy in kT above its peak, with NaN where it is zero."""
    return np.asarray(np.log(density.max()) - np.log(np.where(density > 0, density, np.nan)))


def _binned(points: Array, weights: Array | None, space: Space) -> Array:
    """Bin points at the nearest grid node. Returns their counts and their weights, stacked."""
    shape = [_CELLS + (not axis.periodic) for axis in space.axes]
    nodes = np.rint((points - space.lows) * (_CELLS / (space.highs - space.lows))).astype(np.intp)
    first, second = np.where(space.periodic, nodes % _CELLS, nodes.clip(0, _CELLS)).T
    cells, size = first * shape[1] + second, shape[0] * shape[1]
    return np.array([np.bincount(cells, each, size) for each in (None, weights)], float).reshape(
        2, *shape
    )


def _smoothed(binned: Array, space: Space) -> Array:
    """Smooth the counts and weights of `_binned` into a density that is zero far from any point."""
    modes = ["wrap" if axis.periodic else "mirror" for axis in space.axes]
    counts, masses = (ndimage.gaussian_filter(each, _WIDTH, mode=modes) for each in binned)
    sampled = counts > np.exp(-(_SAMPLED_REACH**2) / 2) / (TURN * _WIDTH**2)
    density = np.where(sampled, masses / masses.sum(), 0)
    return np.pad(density, [(0, int(axis.periodic)) for axis in space.axes], "wrap")
