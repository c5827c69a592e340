"""The law that samples should follow: the frames, smoothed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bkt_md.arrays import Array, Indices
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.space import Space
from bkt_md.spectrum.density import histogram
from bkt_md.spectrum.density.support import Support
from bkt_md.spectrum.dictionary import along_axes, chunks

# Over a barrier of this density, per square radian, mass moves at about `FROZEN_RATE`.
_EMPTY_DENSITY = 1e-7


@dataclass(frozen=True, eq=False)
class Target:
    r"""The law :math:`\pi` of the frames plus Gaussian noise of width `bandwidth`.

    The noise wraps around periodic axes and bounces off walls. `counts` is a histogram of the
    frames, four times finer than the bandwidth, that sums to one.
    """

    space: Space
    bandwidth: float
    counts: Array

    @classmethod
    def of(cls, frames: Frames, bandwidth: float) -> Self:
        """The target of one block's frames."""
        if not cls.exists(frames.space, bandwidth):
            raise InputError(
                "A smoothed target needs one or two bounded axes and a positive bandwidth. "
                "Group the variables in pairs with --cvs."
            )
        bins = histogram.bins_for(frames.space, bandwidth)
        counts = histogram.histogram(frames.space, bins, frames.values, frames.weights)
        return cls(frames.space, bandwidth, counts)

    @staticmethod
    def exists(space: Space, bandwidth: float) -> bool:
        return space.dimension <= 2 and space.is_compact and bandwidth > 0

    @property
    def bins(self) -> tuple[int, ...]:
        return histogram.bins_for(self.space, self.bandwidth)

    def density(self, lines: Sequence[Array]) -> Array:
        """The density on the grid that `lines` span, one line an axis."""
        kernels = [
            histogram.kernel_density(axis, bins, self.bandwidth, _inside(self.space, index, line))
            for index, (axis, bins, line) in enumerate(
                zip(self.space.axes, self.bins, lines, strict=True)
            )
        ]
        return along_axes(kernels, self.counts)

    def masses(self, edges: Sequence[Array]) -> Array:
        """The exact masses of the bins between `edges`, one array of edges an axis."""
        kernels = [
            histogram.kernel_masses(axis, bins, self.bandwidth, np.asarray(line))
            for axis, bins, line in zip(self.space.axes, self.bins, edges, strict=True)
        ]
        return along_axes(kernels, self.counts)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Independent draws."""
        chosen = rng.choice(self.counts.size, count, p=self.counts.ravel() / self.counts.sum())
        columns = [
            rng.normal(
                histogram.nodes(axis, bins)[node],
                histogram.kernel_width(axis, bins, self.bandwidth),
            )
            for axis, bins, node in zip(
                self.space.axes, self.bins, np.unravel_index(chosen, self.counts.shape), strict=True
            )
        ]
        return self.space.reflect(np.column_stack(columns))

    def quantiles(self, uniform: Array) -> Array:
        """Map the unit cube onto the law: the first axis by its marginal, the second given it."""
        edges = [
            np.linspace(axis.low, axis.high, bins + 1)
            for axis, bins in zip(self.space.axes, self.bins, strict=True)
        ]
        masses = self.masses(edges).reshape(self.bins[0], -1)
        ladders = [_ladder(masses.sum(axis=1)[None]), _ladder(masses)]
        points = np.empty_like(uniform)
        for rows in chunks(uniform, 1 << 16):
            row: Indices = np.zeros(len(uniform[rows]), int)
            for column, bins in enumerate(self.bins):
                row, within = _climb(ladders[column], bins, row, uniform[rows, column])
                axis = self.space.axes[column]
                points[rows, column] = axis.low + (row + within) * (axis.width / bins)
            points[rows] = self.space.wrap(points[rows])
        return points

    def support(self) -> Support:
        """Where the law has mass, and the parts that this falls into."""
        cells = [histogram.cells_for(axis, self.bandwidth) * 2 for axis in self.space.axes]
        lines = [
            axis.low + (np.arange(count) + 0.5) * axis.width / count
            for axis, count in zip(self.space.axes, cells, strict=True)
        ]
        density = self.density(lines) * self.space.scales.prod()
        return Support.of(self.space, density > _EMPTY_DENSITY)

    def parts(self, points: Array) -> Indices:
        """The connected part of the law that each point lies in, or nearest to."""
        return self.support().parts(points)


def _inside(space: Space, column: int, line: Array) -> Array:
    return space.select([column]).wrap(np.asarray(line)[:, None])[:, 0]


def _ladder(masses: Array) -> Array:
    """The rows' distribution functions end to end, row i climbing from i to i + 1."""
    masses = masses + np.finfo(float).tiny
    steps = np.cumsum(masses, axis=1)
    return np.append(0.0, steps / steps[:, -1:] + np.arange(len(masses))[:, None])


def _climb(ladder: Array, bins: int, row: Indices, uniform: Array) -> tuple[Indices, Array]:
    level = row + np.clip(uniform, 1e-12, 1 - 1e-12)
    rung = np.searchsorted(ladder, level) - 1
    return rung - row * bins, (level - ladder[rung]) / (ladder[rung + 1] - ladder[rung])
