"""The weight, entries and exits of each basin, counted in batches of frames."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bkt_md.analysis.statistics.batches import Batches, batches_of
from bkt_md.analysis.statistics.connectivity import run_groups
from bkt_md.arrays import Array, Indices, Mask
from bkt_md.frames import Frames


@dataclass(frozen=True, eq=False)
class Tally:
    """Each table has shape (batches, basins). Frames without weight count in none.

    Attributes
    ----------
    weights, squares
        The sums of the frames' weights and of their squares.
    entries, exits
        Transitions from the core of one basin to the core of another.
    starts
        One for the basin whose core a run reaches first.
    group
        Shape (batches,). Runs are in one group if they are linked by places that they share.
    """

    batches: Batches
    weights: Array
    squares: Array
    entries: Array
    exits: Array
    starts: Array
    group: Indices

    @classmethod
    def of(
        cls,
        frames: Frames,
        labels: Indices,
        cores: Mask,
        count: int,
        parts: Indices | None = None,
    ) -> Self:
        """Count `frames`, whose `labels` say which of `count` basins they are in.

        `parts` numbers the frames by the connected part of the space that they lie in.
        """
        batches, weights = batches_of(frames.runs), frames.weights
        batch = np.repeat(np.arange(len(batches)), batches.lengths)

        def table(rows: Indices | slice, basins: Indices, weights: Array | None = None) -> Array:
            sums = np.bincount(batch[rows] * count + basins, weights, len(batches) * count)
            return sums.reshape(-1, count).astype(float)

        # A run that reaches no core still has to be somewhere.
        coreless = ~np.logical_or.reduceat(cores, [each.start for each in frames.run_slices])
        rows = np.flatnonzero(cores | np.repeat(coreless, frames.runs))
        places = labels[rows] if parts is None else labels[rows] + count * parts[rows].astype(int)
        group = run_groups(batches.run[batch[rows]], places)[batches.run]
        rows = rows[weights[rows] > 0]
        seen, seen_run = labels[rows], batches.run[batch[rows]]
        first = np.diff(seen_run, prepend=-1) != 0
        moves = np.flatnonzero((np.diff(seen, prepend=-1) != 0) & ~first)
        return cls(
            batches=batches,
            weights=table(slice(None), labels, weights),
            squares=table(slice(None), labels, weights**2),
            entries=table(rows[moves], seen[moves]),
            exits=table(rows[moves], seen[moves - 1]),
            starts=table(rows[first], seen[first]),
            group=group,
        )

    def take(self, chosen: Mask) -> Self:
        """The tally of the `chosen` batches."""
        tables = ("weights", "squares", "entries", "exits", "starts", "group")
        taken = {name: getattr(self, name)[chosen] for name in tables}
        return replace(self, batches=self.batches.take(chosen), **taken)

    @property
    def frames(self) -> Indices:
        """The number of frames in each batch."""
        return self.batches.lengths

    @property
    def run(self) -> Indices:
        """The run of each batch."""
        return self.batches.run

    @cached_property
    def masses(self) -> Array:
        sums = self.weights.sum(axis=0)
        return np.asarray(sums / sums.sum())

    @cached_property
    def visits(self) -> Array:
        """Separate stays in each basin."""
        return np.asarray((self.entries + self.starts).sum(axis=0))

    @cached_property
    def round_trips(self) -> Array:
        """Half the entries and exits. Unlike a visit, the start of a run is no evidence."""
        return np.asarray((self.entries + self.exits).sum(axis=0) / 2)

    def by_group(self) -> list[Self]:
        """One tally for each group of runs that has any weight."""
        if not self.group.any():
            return [self]
        groups = [self.take(self.group == group) for group in np.unique(self.group)]
        return [group for group in groups if group.weights.any()]
