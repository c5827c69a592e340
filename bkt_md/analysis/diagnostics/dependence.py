"""How well the dependence between blocks survives in the samples, pair by pair."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bkt_md.analysis.statistics.subsampling import even_rows
from bkt_md.arrays import Array, Indices
from bkt_md.frames import Frames
from bkt_md.space import Space

_MOST_SAMPLES = 500_000  # their correlations are then known to 0.0015
_CHUNK = 1 << 20  # numbers


@dataclass(frozen=True, eq=False)
class Dependence:
    """Correlations between the cosines and sines of two blocks' angles, for each pair of blocks.

    Other axes count as they are. Each array has shape (blocks, blocks) and a diagonal of zeros.

    Attributes
    ----------
    in_frames
        The pair's strongest correlation in the weighted frames, without its sign.
    in_samples
        That same correlation in the samples. Negative if it changed sign.
    gaps
        The largest change in any of the pair's correlations.
    """

    in_frames: Array
    in_samples: Array | None
    gaps: Array | None

    @classmethod
    def of(cls, frames: Frames, samples: Array | None) -> Self:
        before = _by_pair(frames, _correlations(frames.space, frames.values, frames.weights))
        strongest = np.abs(before).argmax(axis=-1, keepdims=True)
        signed = np.take_along_axis(before, strongest, -1)[..., 0]
        if samples is None:
            return cls(np.abs(signed), None, None)
        if len(samples) > _MOST_SAMPLES:
            samples = samples[even_rows(len(samples), _MOST_SAMPLES)]
        equal = np.full(len(samples), 1 / len(samples))
        after = _by_pair(frames, _correlations(frames.space, samples, equal))
        kept = np.take_along_axis(after, strongest, -1)[..., 0] * np.sign(signed)
        return cls(np.abs(signed), kept, np.abs(after - before).max(axis=-1))

    def ranked_pairs(self) -> Indices:
        """Pairs of block numbers, one a row: the largest gap first, or else the strongest."""
        pairs = np.triu_indices(len(self.in_frames), 1)
        ranking = self.in_frames if self.gaps is None else self.gaps
        return np.column_stack(pairs)[np.argsort(-ranking[pairs], kind="stable")]


def _correlations(space: Space, points: Array, weights: Array) -> Array:
    origin = space.embed(points[0])  # A rigid column then has no variance at all.
    mean, products = np.zeros(len(origin)), np.zeros((len(origin), len(origin)))
    step = max(_CHUNK // len(origin), 1)
    for start in range(0, len(points), step):
        features, own = space.embed(points[start : start + step]) - origin, weights[start:][:step]
        mean += own @ features
        products += (features.T * own) @ features
    covariance = products - np.outer(mean, mean)
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0))
    deviations[deviations < 1e-7] = np.inf
    return np.asarray(covariance / np.outer(deviations, deviations))


def _by_pair(frames: Frames, correlations: Array) -> Array:
    """Shape (blocks, blocks, correlations of the pair), padded with zeros."""
    periodic = frames.space.periodic
    columns = np.concatenate([np.flatnonzero(periodic)] * 2 + [np.flatnonzero(~periodic)])
    features = [np.flatnonzero(np.isin(columns, block.columns)) for block in frames.blocks]
    table = np.full((len(features), max(map(len, features))), -1)
    for row, own in zip(table, features, strict=True):
        row[: len(own)] = own
    padded = np.pad(correlations, (0, 1))
    pairs = padded[table[:, None, :, None], table[None, :, None, :]]
    pairs[np.diag_indices(len(table))] = 0
    return np.asarray(pairs.reshape(len(table), len(table), -1))
