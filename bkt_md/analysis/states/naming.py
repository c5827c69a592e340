"""What tells each state from the others: its name, its residues and its most typical frame."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from bkt_md.analysis.regions import is_ramachandran, named_regions
from bkt_md.analysis.statistics.circular import mean_position
from bkt_md.analysis.statistics.subsampling import weighted_rows
from bkt_md.frames import Block, Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.space import Axis, Space

_ROWS = 2000  # of each state, which gives shares to 1%
_COMPARED_ROWS = 500  # of each state, for its densest spot
_BINS = 18  # 20 degrees each
_APART = 0.5  # the total variation distance from which two states differ in a residue
_NOTABLE = 0.3  # and from which a residue is listed; chance gives under 0.2 from 100 frames on
_MOST_NAMED, _MOST_LISTED = 4, 8
_COVERED = 0.85  # of a state's frames lie in the basins that name it


@dataclass(frozen=True)
class Description:
    """A state's name, the residues that set it apart, and the row of its most typical frame."""

    name: str
    apart: dict[str, float]
    typical_frame: int


def describe(frames: Frames, labels: Indices) -> list[Description]:
    """Name each state, given every frame's state in `labels`, and find what sets it apart.

    States are compared by the total variation distance between their histograms of each variable.
    No two get the same name.
    """
    rows = [state_rows(frames, labels, state, _ROWS) for state in range(labels.max() + 1)]
    samples = [frames.values[each] for each in rows]
    typical = [_densest(frames, each) for each in rows]
    if len(rows) == 1:
        return [Description("all frames", {}, typical[0])]
    shares = _histograms(frames, samples)
    distances = np.abs(shares[:, None] - shares).sum(axis=-1) / 2  # (state, state, axis)
    by_block = np.stack([distances[..., list(b.columns)].max(axis=-1) for b in frames.blocks], -1)
    names = []
    for state, sample in enumerate(samples):
        if telling := _telling_blocks(np.delete(by_block[state], state, axis=0)):
            names.append(_phrase(frames, [frames.blocks[block] for block in telling], sample))
        else:  # Only a combination differs, so one frame has to stand for the state.
            peaks = [
                shares[state, list(block.columns)].max(axis=1).min() for block in frames.blocks
            ]
            widest = np.sort(np.argsort(peaks, kind="stable")[:_MOST_NAMED])
            blocks = [frames.blocks[block] for block in widest]
            names.append(f"like {_phrase(frames, blocks, frames.values[[typical[state]]])}")
    names = _distinct(names, frames, samples, distances)
    populations = np.bincount(labels, frames.weights) + 1e-300
    return [
        Description(name, _apart(frames, shares, populations, state), typical[state])
        for state, name in enumerate(names)
    ]


def state_rows(frames: Frames, labels: Indices, state: int, most: int) -> Indices:
    """Sample up to `most` rows of the frames in one state, in proportion to their weights.

    Parameters
    ----------
    frames, labels
        The frames, and the state of each: shape (frames,), counted from 0.
    state
        The state to sample, counted from 0.
    most
        The largest number of rows to return. A heavy frame may repeat.
    """
    rows = np.flatnonzero(labels == state)
    own = None if frames.log_weights is None else frames.log_weights[rows]
    if own is not None and not np.isfinite(own.max()):
        own = None
    stand_in = Frames(np.zeros((len(rows), 1)), frames.space.select([0]), log_weights=own)
    return np.asarray(rows[weighted_rows(stand_in, most)])


def _densest(frames: Frames, rows: Indices) -> int:
    """Find the frame among `rows` that has the most neighbours, and return its row.

    Neighbours are counted with a Gaussian kernel, which is as wide as the nearest tenth of pairs.
    """
    rows = rows[:: int(np.ceil(len(rows) / _COMPARED_ROWS))]
    points = frames.space.embed(frames.values[rows])
    squares = cdist(points, points, "sqeuclidean")
    return int(rows[np.exp(-squares / (np.quantile(squares, 0.1) or 1)).sum(axis=1).argmax()])


def _histograms(frames: Frames, samples: list[Array]) -> Array:
    """Bin each variable in each state's sample. The shares have shape (states, axes, bins)."""
    space, pooled = frames.space, np.concatenate(samples)
    low = np.where(space.periodic, space.lows, pooled.min(axis=0))
    width = np.where(space.periodic, space.highs, pooled.max(axis=0)) - low
    offsets, size = _BINS * np.arange(space.dimension), _BINS * space.dimension
    bins = [np.minimum((each - low) / width.clip(1e-300) * _BINS, _BINS - 1) for each in samples]
    counts = [np.bincount((b.astype(int) + offsets).ravel(), minlength=size) / len(b) for b in bins]
    return np.reshape(counts, (len(samples), -1, _BINS))


def _telling_blocks(distances: Array) -> list[int]:
    """Choose up to four residues, or groups of variables, that tell a state from each other one.

    `distances` has shape (other states, residues). Residues that differ from all the other states
    come first. More are then added, until each state that can be told apart is.
    """
    differs = distances >= np.maximum(0.8 * distances.max(axis=1, keepdims=True), _APART)
    ranked = np.argsort(-distances.min(axis=0), kind="stable")
    chosen = [int(block) for block in ranked if differs[:, block].all()]
    while (left := ~differs[:, chosen].any(axis=1) & differs.any(axis=1)).any():
        chosen.append(int((differs * distances)[left].sum(axis=0).argmax()))
    return sorted(chosen[:_MOST_NAMED])


def _phrase(frames: Frames, blocks: list[Block], sample: Array) -> str:
    """Say where these residues lie in a sample of frames: 'ALA2, ALA3 alphaR; GLY4 not alphaL'.

    A molecule's only residue is not named. Variables other than phi and psi give their means.
    """
    groups: dict[str, list[str]] = {}
    for block in blocks:
        space = frames.space.select(block.columns)
        if is_ramachandran(space):
            regions = named_regions(space)
            place = _basins(regions.names, regions.label(block.of(sample)))
            groups.setdefault(place, []).extend([block.name] if len(frames.blocks) > 1 else [])
        else:
            groups[", ".join(map(_mean, space.axes, block.of(sample).T))] = []
    return "; ".join(f"{', '.join(names)} {place}".strip() for place, names in groups.items())


def _basins(names: tuple[str, ...], labels: Indices) -> str:
    """Name the fewest basins that hold 85% of the `labels`: 'beta/PPII', or 'not alphaL'."""
    shares = np.bincount(labels, minlength=len(names)) / len(labels)
    order = np.argsort(-shares, kind="stable")
    needed = np.sort(order[: np.searchsorted(shares[order].cumsum(), _COVERED) + 1])
    if len(needed) == len(names) - 1 > 1:
        return f"not {names[order[-1]]}"
    return "/".join(names[each] for each in needed)


def _mean(axis: Axis, values: Array) -> str:
    """Give a variable's name with its circular mean, or with its median if it is not periodic."""
    mean = mean_position(Space((axis,)), values[:, None])[0]
    middle = mean if axis.periodic else np.median(values)
    if axis.in_radians:
        return f"{axis.name} {int(round(np.degrees(middle), -1))}°"
    return f"{axis.name} {middle:.3g} {axis.unit}".rstrip()


def _distinct(
    names: list[str], frames: Frames, samples: list[Array], distances: Array
) -> list[str]:
    """Make the states' names unique, by adding the variable in which two namesakes differ most.

    If that does not help, the state's number is added.
    """
    axes: list[set[int]] = [set() for _ in names]
    for one, two in combinations(range(len(names)), 2):
        if names[one] == names[two]:
            for state in (one, two):
                axes[state].add(int(distances[one, two].argmax()))
    notes = [
        ", ".join(_mean(frames.space.axes[axis], sample[:, axis]) for axis in sorted(own))
        for own, sample in zip(axes, samples, strict=True)
    ]
    names = [f"{name} ({note})" if note else name for name, note in zip(names, notes, strict=True)]
    return [f"{name} #{i + 1}" if names.count(name) > 1 else name for i, name in enumerate(names)]


def _apart(frames: Frames, shares: Array, populations: Array, state: int) -> dict[str, float]:
    """Rank the residues by how far their histograms in one state lie from those in the rest."""
    rest = np.average(np.delete(shares, state, axis=0), 0, np.delete(populations, state))
    by_axis = np.abs(shares[state] - rest).sum(axis=1) / 2
    found = [(block.name, float(by_axis[list(block.columns)].max())) for block in frames.blocks]
    ranked = sorted(found, key=lambda each: -each[1])[:_MOST_LISTED]
    return {name: distance for name, distance in ranked if distance >= _NOTABLE}
