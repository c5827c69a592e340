"""Frames as a fine histogram, and the Gaussian kernel that smooths it.

Smoothing is a product of positive matrices, one an axis. A Fourier transform would be no faster,
and its round-off goes negative where there is no mass.
"""

import math

import numpy as np
from scipy.special import ndtr

from bkt_md.arrays import Array
from bkt_md.compiled import kernel
from bkt_md.space import Axis, Space

_BINS_PER_BANDWIDTH = 4
_REACH = 12  # standard deviations; beyond it the kernel is zero, not a slow subnormal number


def cells_for(axis: Axis, bandwidth: float) -> int:
    """The number of cells, a multiple of eight, that makes each no wider than `bandwidth`."""
    return 8 * math.ceil(axis.width / (axis.scale * bandwidth) / 8 - 1e-9)


def bins_for(space: Space, bandwidth: float) -> tuple[int, ...]:
    return tuple(_BINS_PER_BANDWIDTH * cells_for(axis, bandwidth) for axis in space.axes)


def nodes(axis: Axis, bins: int) -> Array:
    """Where a histogram of `bins` intervals keeps its mass. On a circle the ends are one node."""
    line = np.linspace(axis.low, axis.high, bins + 1)
    return line[:-1] if axis.periodic else line


def histogram(space: Space, bins: tuple[int, ...], points: Array, weights: Array) -> Array:
    """Share each point's weight among the three nearest nodes along each axis.

    That keeps its mean, and adds the same variance wherever it lies between them.
    """
    counts = np.zeros((bins[0] + 3, bins[1] + 3 if len(bins) == 2 else 3))
    spacing = (space.highs - space.lows) / bins
    _share(space.wrap(points), np.ascontiguousarray(weights, float), space.lows, spacing, counts)
    if len(bins) == 1:
        counts = counts.sum(axis=1)
    for index, axis in enumerate(space.axes):
        lines = np.moveaxis(counts, index, 0)  # one node beyond each end
        if axis.periodic:
            lines[1:3] += lines[-2:]
        else:
            lines[-3] += lines[-1]
        lines[-3 if axis.periodic else 2] += lines[0]
        counts = np.moveaxis(lines[1 : -2 if axis.periodic else -1], 0, index)
    return np.ascontiguousarray(counts)


@kernel
def _share(points: Array, weights: Array, lows: Array, spacing: Array, counts: Array) -> None:
    for row in range(len(points)):
        x = (points[row, 0] - lows[0]) / spacing[0]
        y = (points[row, 1] - lows[1]) / spacing[1] if points.shape[1] == 2 else 0.0
        i, j = int(x + 0.5), int(y + 0.5)
        across, along = _three_shares(x - i), _three_shares(y - j)
        for a in range(3):
            for b in range(3):
                counts[i + a, j + b] += weights[row] * across[a] * along[b]


@kernel
def _three_shares(offset: float) -> tuple[float, float, float]:
    return (0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2


def kernel_width(axis: Axis, bins: int, bandwidth: float) -> float:
    """The standard deviation still to add: sharing between nodes has added some already."""
    return math.sqrt((bandwidth * axis.scale) ** 2 - (axis.width / bins) ** 2 / 4)


def kernel_density(axis: Axis, bins: int, bandwidth: float, line: Array) -> Array:
    """The density at `line` of each node's kernel, shape (points, nodes)."""
    width = kernel_width(axis, bins, bandwidth)
    density = np.zeros((len(line), len(nodes(axis, bins))))
    for centres in _images(axis, bins, width):
        deviation = (line[:, None] - centres) / width
        near = np.abs(deviation) < _REACH
        density[near] += np.exp(-0.5 * deviation[near] ** 2)
    return density / (width * math.sqrt(2 * math.pi))


def kernel_masses(axis: Axis, bins: int, bandwidth: float, edges: Array) -> Array:
    """The mass of each node's kernel between successive `edges`, shape (intervals, nodes)."""
    width = kernel_width(axis, bins, bandwidth)
    masses = np.zeros((len(edges) - 1, len(nodes(axis, bins))))
    for centres in _images(axis, bins, width):
        masses += np.diff(
            ndtr(np.clip((edges[:, None] - centres) / width, -_REACH, _REACH)), axis=0
        )
    return masses


def _images(axis: Axis, bins: int, width: float) -> list[Array]:
    """The nodes with their copies around the circle, or their mirror images in the walls."""
    line = nodes(axis, bins)
    turns = math.ceil(_REACH * width / axis.width)
    if axis.periodic:
        return [line + turn * axis.width for turn in range(-turns, turns + 1)]
    mirrored = axis.low + axis.high - line
    return [
        (mirrored if turn % 2 else line) + turn * axis.width for turn in range(-turns, turns + 1)
    ]
