"""The Jensen-Shannon distance between two sides' densities, and its level under sampling alone."""

import numpy as np
from scipy import linalg, ndimage, special

from bkt_md.analysis.regions import surface_columns as surface_columns
from bkt_md.analysis.statistics.means import has_replicas
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import grid_cells

_CELLS = 48  # 7.5 degrees each; the smoothing is one cell wide
_STRETCHES = 16  # few enough to outlast the correlation in most runs; a Hadamard order


def distance_and_noise(a: Frames, b: Frames) -> tuple[float, float]:
    """Compute the Jensen-Shannon distance (0 to 1), and its typical size from sampling alone.

    The second is a root mean square, from balanced repeated replication. Each side is split into
    two halves, made of whole replicas or else of stretches in time. A mixture of one half of each
    side then differs from the mixture of the other halves by just the two sampling errors,
    whatever the true difference.
    """
    stretches = np.array([_histograms(a), _histograms(b)])
    stretches = stretches[..., stretches.any(axis=(0, 1))]
    distance = _divergence(*stretches.sum(axis=1))
    chosen = linalg.hadamard(_STRETCHES)[1:] > 0
    is_filled = stretches.any(axis=2).T
    splits = ((chosen @ is_filled) & (~chosen @ is_filled)).all(axis=1)
    if splits.any():  # With a few replicas, some rows would leave a half empty.
        chosen = chosen[splits]
    (a1, b1), (a2, b2) = (_normalised(half @ stretches) for half in (chosen, ~chosen))
    noise = _divergence(np.array([a1 + b1, a1 + b2]), np.array([a2 + b2, a2 + b1])).mean()
    return float(np.sqrt(distance)), float(np.sqrt(noise))


def _histograms(frames: Frames) -> Array:
    """Make a smoothed, weighted histogram of each stretch of time, of shape (stretches, cells)."""
    columns = surface_columns(frames.space)
    space, shape = frames.space.select(columns), (_STRETCHES, *[_CELLS] * len(columns))
    cells = grid_cells(space, shape[1:], frames.values[:, columns])
    cells += _stretches(frames) * _CELLS ** len(columns)
    counts = np.bincount(cells, frames.weights, np.prod(shape)).reshape(shape)
    for axis, wraps in enumerate(space.periodic, start=1):
        counts = ndimage.gaussian_filter1d(counts, 1.0, axis, mode="wrap" if wraps else "reflect")
    return np.asarray(counts, float).reshape(_STRETCHES, -1)


def _stretches(frames: Frames) -> Indices:
    """Assign each frame to one of 16 parts that are as independent as the runs allow."""
    if has_replicas(frames) and 2 * min(frames.runs) >= max(frames.runs):
        return np.repeat(np.arange(len(frames.runs)) % _STRETCHES, frames.runs)
    # Windows make sense only together, so each stretch of time takes a part of them all.
    lengths = frames.runs if frames.multistate else [len(frames)]
    return np.concatenate([np.arange(length) * _STRETCHES // length for length in lengths])


def _normalised(masses: Array) -> Array:
    """Scale each histogram along the last axis to a sum of one. An empty one stays zero."""
    return np.asarray(masses / np.maximum(masses.sum(axis=-1, keepdims=True), np.finfo(float).tiny))


def _divergence(one: Array, two: Array) -> Array:
    """Compute the Jensen-Shannon divergence in bits between histograms along the last axis."""
    one, two = _normalised(one), _normalised(two)
    nats = special.entr((one + two) / 2) - (special.entr(one) + special.entr(two)) / 2
    return np.asarray(np.clip(nats.sum(axis=-1) / np.log(2), 0, 1))
