"""The functions of a frame whose means a pick is to match: angles, basins, shape and time.

Arrays here have a row for each function and a column for each candidate frame. Each group of
functions is scaled to a set total variance, which is its weight in the balance.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bkt_md.analysis.regions import is_ramachandran, named_regions
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.kernel_thinning import Candidates
from bkt_md.picking.molecular_shape import MolecularShape
from bkt_md.space import Space

# Scales and principal axes are estimated from this many candidates. An error in them costs little.
_FITTED = 2048
_BUMPS, _BUMP_COMPONENTS = 24, 8  # for each block
_BUMP_WIDTH = 0.5  # of the block's own spread, which in a folded protein is some ten degrees
_SHAPE_COMPONENTS = 64
_COSINES = 16
# Time stands in for whatever is slow and not measured, as it does for a stride. It needs little.
_TIME_WEIGHT = 0.1
_MOST_USER_WEIGHT = 3  # Each of the user's values weighs as much as a group, up to this in all.


@dataclass(frozen=True, eq=False)
class Features:
    """Computes the functions to balance, on the frames that may be picked.

    Attributes
    ----------
    shape
        Distances and end angles measured on the candidates, if the frames have coordinates.
    balance
        The user's values for all frames, by name.
    """

    frames: Frames
    candidates: Candidates
    shape: MolecularShape | None
    balance: Mapping[str, Array]

    def matrix(self, rng: np.random.Generator) -> Array:
        """Stack all the scaled functions, in shape (candidates, functions), for thinning."""
        groups = [self._scaled(*group).T for group in self._groups(rng)]
        shape = len(self.candidates.rows), sum(group.shape[1] for group in groups)
        return np.concatenate(groups, axis=1, out=np.empty(shape, np.float32))

    def _groups(self, rng: np.random.Generator) -> Iterator[tuple[Array, float]]:
        """Yield each group of functions with its weight, one at a time to save memory."""
        counts = self.candidates.counts
        yield self.harmonics, 1.0
        yield np.concatenate([self._bumps(space, lines, rng) for space, lines in self._blocks]), 1.0
        # At equal variances rare basins would dominate, so the scaling goes only half way.
        yield self.basins / np.sqrt(self._deviations(self.basins) + 0.05), 1.0
        yield _cosine_series(np.cumsum(counts) / counts.sum(), _COSINES), _TIME_WEIGHT
        if self.shape:
            yield self._components(self._standardised(self.shape.distances), _SHAPE_COMPONENTS), 1.0
        for values in self.own_values.values():
            weight = min(1, _MOST_USER_WEIGHT / len(self.balance))
            yield values, weight
            yield _cosine_series(self._cdf(values[0]), 4), weight / 4

    @cached_property
    def harmonics(self) -> Array:
        """Compute the sine and cosine of each angle and of its double; for other axes, x and x²."""
        terms, lines = [], list(zip(self.frames.space.periodic, self._lines, strict=True))
        lines += [(np.True_, line) for line in (self.shape.end_angles if self.shape else ())]
        for is_periodic, line in lines:
            if is_periodic:
                terms += [np.array([np.cos(k * line), np.sin(k * line)]) for k in (1, 2)]
            else:
                terms += [line[None], np.square(line[None] - line[self._fitted].mean())]
        return np.concatenate([self._scaled(term) for term in terms])

    @cached_property
    def basins(self) -> Array:
        """Mark the candidates in each Ramachandran region that holds some of them, but not all."""
        found = [np.empty((0, len(self.candidates.rows)), bool)]
        for block, (space, _) in zip(self.frames.blocks, self._blocks, strict=True):
            if is_ramachandran(space):
                regions = named_regions(space)
                labels = regions.label(block.of(self._values))
                found.append(labels == np.arange(len(regions.names))[:, None])
        inside = np.concatenate(found)
        return np.asarray(inside[inside.any(axis=1) & ~inside.all(axis=1)], np.float32)

    @cached_property
    def own_values(self) -> dict[str, Array]:
        """Centre each of the user's values and scale it to at most 1: shape (1, candidates)."""
        standard = {}
        for name, values in self.balance.items():
            line, counts = values[self.candidates.rows], self.candidates.counts
            line = line - np.average(line, weights=counts)
            line = line / (np.abs(line).max() or 1)
            standard[name] = line[None].astype(np.float32)
        return standard

    @cached_property
    def _values(self) -> Array:
        return np.asarray(self.frames.values[self.candidates.rows], order="F")

    @cached_property
    def _lines(self) -> Array:
        """The candidates' scaled offsets from the first candidate, shape (axes, candidates)."""
        return np.asarray((self._values - self._values[0]) / self.frames.space.scales, np.float32).T

    @cached_property
    def _blocks(self) -> list[tuple[Space, Array]]:
        """The space and the rows of `_lines` of each residue or other group of variables."""
        columns = [list(block.columns) for block in self.frames.blocks]
        return [(self.frames.space.select(own), self._lines[own]) for own in columns]

    @cached_property
    def _fitted(self) -> Indices:
        """The indices of a subsample of the candidates, evenly spaced in cumulative weight."""
        cdf = np.cumsum(self.candidates.counts)
        return np.asarray(np.searchsorted(cdf, (np.arange(_FITTED) + 0.5) * cdf[-1] / _FITTED))

    def _bumps(self, space: Space, lines: Array, rng: np.random.Generator) -> Array:
        """Compute Gaussian kernels around random frames, reduced to their principal components."""
        angles = lines[space.periodic]
        points = self._scaled(np.vstack([np.cos(angles), np.sin(angles), lines[~space.periodic]]))
        centres = points[:, rng.choice(self._fitted, _BUMPS)].T
        exponents = centres @ points
        exponents -= np.square(points).sum(axis=0) / 2
        exponents -= np.square(centres).sum(axis=1)[:, None] / 2
        exponents /= _BUMP_WIDTH**2
        return self._scaled(self._components(np.exp(exponents, out=exponents), _BUMP_COMPONENTS))

    def _components(self, functions: Array, most: int) -> Array:
        """Project functions on their leading principal components, scaled so small ones count.

        Each component is divided by the square root of its standard deviation.
        """
        sample = functions[:, self._fitted]
        sample -= sample.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(sample @ sample.T)
        above_rounding = variances > 1e-5 * variances.max(initial=0)
        kept = np.flatnonzero(above_rounding)[-most:]
        return np.asarray((axes[:, kept] / variances[kept] ** 0.25).T @ functions)

    def _cdf(self, line: Array) -> Array:
        """Compute the weighted cumulative distribution at each value, counting ties by half."""
        _, places = np.unique(line, return_inverse=True)
        masses = np.bincount(places, self.candidates.counts)
        return np.asarray((np.cumsum(masses) - masses / 2)[places] / masses.sum())

    def _deviations(self, functions: Array) -> Array:
        return np.asarray(functions[:, self._fitted].std(axis=1, keepdims=True))

    def _standardised(self, functions: Array) -> Array:
        """Divide each function by its standard deviation. A constant one becomes zero."""
        deviations = self._deviations(functions)
        return np.asarray(functions / np.where(deviations > 0, deviations, np.inf))

    def _scaled(self, group: Array, weight: float = 1.0) -> Array:
        """Centre a group of functions and scale it to a total variance of `weight`.

        A constant group becomes zero.
        """
        centred = group - group @ self._shares[:, None]
        variance = float((np.square(centred) @ self._shares).sum())
        centred *= (weight / variance) ** 0.5 if variance > 1e-12 else 0.0
        return np.asarray(centred)

    @cached_property
    def _shares(self) -> Array:
        return np.asarray(self.candidates.counts / self.candidates.counts.sum(), np.float32)


def _cosine_series(cdf: Array, terms: int) -> Array:
    """Compute cos(k pi cdf) / sqrt(k) for k up to `terms`. Their means fix a distribution."""
    orders = np.arange(1, terms + 1, dtype=np.float32)[:, None]
    return np.asarray(np.cos(orders * (np.pi * cdf).astype(np.float32)) / np.sqrt(orders))
