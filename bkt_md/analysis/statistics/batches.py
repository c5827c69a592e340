"""A trajectory of basins, boiled down to short batches: all that the statistics need."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bkt_md.arrays import Array, Indices, Mask
from bkt_md.frames import Frames

_BATCHES = 1024


@dataclass(frozen=True, eq=False)
class Tally:
    """One row a batch of successive frames. No batch spans two runs, or the middle of one.

    Attributes
    ----------
    weights, squares
        The sums of the frames' weights and of their squares, one column a basin.
    entries, exits
        Passages from the core of one basin to the core of another, one column a basin.
    starts
        One for the basin whose core a run reaches first.
    frames, run, late
        The batch's length, its run, and whether it lies in that run's second half.
    group
        The runs of a group are linked by places that they share. Two groups never meet.
    """

    weights: Array
    squares: Array
    entries: Array
    exits: Array
    starts: Array
    frames: Indices
    run: Indices
    late: Mask
    group: Indices

    @classmethod
    def of(
        cls,
        frames: Frames,
        labels: Indices,
        cores: Mask,
        count: int,
        islands: Indices | None = None,
    ) -> Self:
        """Count `frames`, whose `labels` say which of `count` basins they are in.

        `islands` numbers the frames by the connected part of the surface that they lie on.
        """
        lengths, half = _batches(frames.runs)
        run, batch = half // 2, np.repeat(np.arange(len(lengths)), lengths)

        def table(rows: Indices | slice, basins: Indices, weights: Array | None = None) -> Array:
            sums = np.bincount(batch[rows] * count + basins, weights, len(lengths) * count)
            return sums.reshape(-1, count).astype(float)

        # A run that reaches no core still has to be somewhere.
        coreless = ~np.logical_or.reduceat(cores, [each.start for each in frames.run_slices])
        rows = np.flatnonzero(cores | np.repeat(coreless, frames.runs))
        seen, seen_run = labels[rows], run[batch[rows]]
        first = np.append(True, seen_run[1:] != seen_run[:-1])
        moves = np.flatnonzero(np.append(False, seen[1:] != seen[:-1]) & ~first)
        places = seen if islands is None else seen + count * islands[rows].astype(int)
        weights = frames.weights
        return cls(
            weights=table(slice(None), labels, weights),
            squares=table(slice(None), labels, weights**2),
            entries=table(rows[moves], seen[moves]),
            exits=table(rows[moves], seen[moves - 1]),
            starts=table(rows[first], seen[first]),
            frames=lengths,
            run=run,
            late=half % 2 == 1,
            group=_groups(seen_run, places)[run],
        )

    def take(self, batches: Mask) -> Self:
        """The tally of some of the batches."""
        return type(self)(*(getattr(self, each.name)[batches] for each in fields(self)))

    @property
    def masses(self) -> Array:
        sums = self.weights.sum(axis=0)
        return np.asarray(sums / sums.sum())

    @property
    def visits(self) -> Array:
        """Separate stays in each basin."""
        return np.asarray((self.entries + self.starts).sum(axis=0))

    @property
    def round_trips(self) -> Array:
        """Half the entries and exits. Unlike a visit, the start of a run is no evidence."""
        return np.asarray((self.entries + self.exits).sum(axis=0) / 2)

    def by_group(self) -> list[Self]:
        """One tally for each group of runs that has any weight."""
        groups = [self.take(self.group == group) for group in np.unique(self.group)]
        return [group for group in groups if group.weights.any()]


def _batches(runs: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The length of each batch, and the number of the half run that it is in."""
    whole = np.array(runs)
    halves = np.column_stack([whole - whole // 2, whole // 2]).ravel()
    counts = -(-halves // -(-whole.sum() // _BATCHES))
    half = np.repeat(np.arange(len(halves)), counts)
    place = np.arange(len(half)) - (counts.cumsum() - counts)[half]
    return (halves[half] + place) // counts[half], half


def _groups(runs: Indices, places: Indices) -> Indices:
    """Number the runs so that those linked by shared places, however indirectly, are alike."""
    count = int(runs[-1]) + 1
    if count == 1:
        return np.zeros(1, int)
    news = np.append(True, (runs[1:] != runs[:-1]) | (places[1:] != places[:-1]))
    size = count + int(places.max()) + 1
    links = runs[news], count + places[news].astype(int)
    graph = sparse.coo_array((np.ones(news.sum()), links), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1][:count])
