"""The weight, entries and exits of each basin, counted in batches of frames."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from bkt_md.analysis.statistics.batches import Batches, batches_of, spread_by_label
from bkt_md.analysis.statistics.connectivity import run_groups
from bkt_md.analysis.statistics.exchange import occupancy
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Indices, Mask

if TYPE_CHECKING:
    from bkt_md.reweighting.mbar.multistate import Influence


@dataclass(frozen=True, eq=False)
class Tally:
    """The weight of each basin and the transitions between basins, summed over batches of frames.

    Each table has shape (batches, basins). Frames without weight count in none.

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
    slow
        What the whole molecule shows of slow motions, for the errors of these counts.
    influence
        For weights from MBAR, the errors of `weights`. A batch is then one stretch of time in all
        the windows or replicas, and they count as one run.
    """

    batches: Batches
    weights: Array
    squares: Array
    entries: Array
    exits: Array
    starts: Array
    group: Indices
    slow: SlowMotions
    influence: "Influence | None" = None

    @classmethod
    def of(
        cls,
        frames: Frames,
        labels: Indices,
        cores: Mask,
        count: int,
        wells: tuple[Indices, Mask] | None = None,
        slow: SlowMotions | None = None,
    ) -> Self:
        """Count `frames`, whose `labels` say which of `count` basins they are in.

        `cores` says which frames lie well inside their basin. Runs meet if they reach one core.
        If the basins are not wells, `wells` gives the labels and cores that decide this instead.
        Give `slow` if `frames` hold only some of the molecule's variables.
        """
        states, weights = frames.multistate, frames.weights
        run = np.repeat(np.arange(len(frames.runs)), frames.runs)
        rows = _core_rows(frames, cores)
        places, met = (labels, rows) if wells is None else (wells[0], _core_rows(frames, wells[1]))
        group = run_groups(run[met], places[met])
        # If runs never meet, their ratio is unknown whatever MBAR makes of it.
        if states and group.any():
            from bkt_md.reweighting.mbar.diagnostics import linked_groups

            # A gap that MBAR knows of already has no variance across it.
            states = None if group.max() > linked_groups(states).max() else states
        batches, batch = batches_of(frames.runs, states)

        def table(rows: Indices | slice, basins: Indices, weights: Array | None = None) -> Array:
            """Sum the `weights` of the frames at `rows` by batch and basin, or else count them."""
            sums = np.bincount(batch[rows] * count + basins, weights, len(batches) * count)
            return sums.reshape(-1, count).astype(float)

        rows = rows[weights[rows] > 0]
        seen, seen_run = labels[rows], run[rows]
        first = np.diff(seen_run, prepend=-1) != 0
        moves = np.flatnonzero((np.diff(seen, prepend=-1) != 0) & ~first)
        tally = cls(
            batches=batches,
            weights=table(slice(None), labels, weights),
            squares=table(slice(None), labels, weights**2),
            entries=table(rows[moves], seen[moves]),
            exits=table(rows[moves], seen[moves - 1]),
            starts=table(rows[first], seen[first]),
            group=group[batches.run],
            slow=slow or SlowMotions.of(frames),
            influence=states.influence(spread_by_label(weights, labels, count)) if states else None,
        )
        if states and frames.dynamics == "exchanged":
            at_once = np.arange(states.counts.min())[:, None] + [s.start for s in states.slices]
            if states.has_restraints:
                cores = np.ones(len(frames), bool)
            return tally._without_swaps(labels[at_once], cores[at_once], batch[at_once[:, 0]])
        return tally

    def _without_swaps(self, labels: Indices, cores: Mask, batch: Indices) -> Self:
        """Recount the transitions of replica exchange, so that swaps of replicas do not count.

        `labels` and `cores` have shape (times, replicas), and `batch` gives the batch of each time.
        """
        held = occupancy(labels, cores, self.weights.shape[1])
        entries, exits, starts = np.zeros((3, *self.weights.shape))
        np.add.at(entries, batch[1:], np.maximum(held[1:] - held[:-1], 0))
        np.add.at(exits, batch[1:], np.maximum(held[:-1] - held[1:], 0))
        starts[0] = held[0]
        return replace(self, entries=entries, exits=exits, starts=starts)

    def take(self, chosen: Mask) -> Self:
        """Keep only the `chosen` batches, such as one run or the first halves of all runs."""
        tables = ("weights", "squares", "entries", "exits", "starts", "group")
        taken = {name: getattr(self, name)[chosen] for name in tables}
        if self.influence:  # These batches alone would give other offsets, and so other weights.
            share = self.frames[chosen].sum() / self.frames.sum()
            series, expected = self.influence.series[chosen], share * self.weights.sum(axis=0)
            tiny = np.finfo(float).tiny
            solved = expected * np.exp(series.sum(axis=0) / np.maximum(expected, tiny))
            taken["weights"] *= solved / np.maximum(taken["weights"].sum(axis=0), tiny)
            offsets = self.influence.offsets * np.sqrt(share)
            taken["influence"] = replace(self.influence, series=series, offsets=offsets)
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
        """The population of each basin."""
        sums = self.weights.sum(axis=0)
        return np.asarray(sums / sums.sum())

    @property
    def masses_by_run(self) -> Array:
        """Each run's own populations, of shape (runs, basins). A run without weight gives NaN."""
        sums = np.add.reduceat(self.weights, np.flatnonzero(np.diff(self.run, prepend=-1)))
        totals = sums.sum(axis=1, keepdims=True)
        return np.asarray(sums / np.where(totals > 0, totals, np.nan))

    @cached_property
    def visits(self) -> Array:
        """The number of separate stays in each basin."""
        return np.asarray((self.entries + self.starts).sum(axis=0))

    @cached_property
    def round_trips(self) -> Array:
        """Half the number of entries and exits of each basin. The start of a run is neither."""
        return np.asarray((self.entries + self.exits).sum(axis=0) / 2)

    def by_group(self) -> list[Self]:
        """Split the counts by groups of runs that never meet. Leave out any without weight."""
        if not self.group.any():
            return [self]
        groups = [self.take(self.group == group) for group in np.unique(self.group)]
        return [group for group in groups if group.weights.any()]


def _core_rows(frames: Frames, cores: Mask) -> Indices:
    """Return the rows of the frames that lie in a basin's core, for counting transitions.

    All frames are kept of umbrella windows, and of any run that never reaches a core.
    """
    if frames.multistate and frames.multistate.has_restraints:
        return np.arange(len(frames))  # A window cannot reach two cores, only their border.
    # A run that reaches no core still has to be somewhere.
    coreless = ~np.logical_or.reduceat(cores, [each.start for each in frames.run_slices])
    return np.flatnonzero(cores | np.repeat(coreless, frames.runs))
