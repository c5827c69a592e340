"""Tests of whether populations agree between the halves of the runs, and between the runs.

Each is Welch's t-test on the log-odds of a basin's population.
"""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.statistics.intervals import log_odds
from bkt_md.analysis.statistics.long_run_variance import welch
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.numerics.arrays import Mask

_FALSE_ALARMS = 0.02  # the chance of any, over all the comparisons in a report
_MOST_RUNS = 8  # more are pooled, in order, into this many lots
_GROSS_GAP = 0.5  # in a population: too wide to pass for converged, however few the visits


@dataclass(frozen=True)
class Disagreement:
    """The population of `basin` is `mass` in `part` of the runs, and `other_mass` in `other`."""

    basin: str
    part: str
    mass: float
    other: str
    other_mass: float

    @property
    def gap(self) -> float:
        """The absolute difference between the two populations."""
        return abs(self.mass - self.other_mass)


def disagreements(tally: Tally, names: tuple[str, ...], blocks: int) -> tuple[Disagreement, ...]:
    """Find the populations that differ between halves or runs by more than chance, widest first.

    `blocks` is the number of blocks in the report, which share the allowance of false alarms.
    """
    if np.count_nonzero(tally.masses) == 1:
        return ()
    splits = _splits(tally)
    chance = _FALSE_ALARMS / (blocks * len(splits) * len(names))
    found = []
    for part, other, chosen in splits:
        one, two = tally.take(chosen), tally.take(~chosen)
        if one.weights.any() and two.weights.any():
            found += [
                Disagreement(names[i], part, float(one.masses[i]), other, float(two.masses[i]))
                for i in np.flatnonzero(_differ(one, two, chance))
            ]
    return tuple(sorted(found, key=lambda each: -each.gap))


def _splits(tally: Tally) -> list[tuple[str, str, Mask]]:
    """List the comparisons of halves and of runs: two names, and a mask of the first's batches."""
    runs, early = int(tally.run[-1]) + 1, ~tally.batches.late
    if runs == 1:
        return [("the first half", "the second", early)]
    splits = [("the first halves of the runs", "the second halves", early)]
    if runs == 2:
        return [*splits, ("run 1", "run 2", tally.run == 0)]
    for lot in np.array_split(np.arange(runs), min(runs, _MOST_RUNS)):
        name = f"run {lot[0] + 1}" if len(lot) == 1 else f"runs {lot[0] + 1} to {lot[-1] + 1}"
        splits.append((name, "the other runs", (lot[0] <= tally.run) & (tally.run <= lot[-1])))
    return splits


def _differ(one: Tally, two: Tally, chance: float) -> Mask:
    """Mark the populations that differ between two parts of the frames, significantly or grossly.

    The test is Welch's on the log odds, at the level `chance`. Between parts of comparable length,
    a gap above `_GROSS_GAP` counts whatever the test says.
    """
    first, second = log_odds(one), log_odds(two)
    gaps = first.value - second.value
    p_values = welch(gaps, [first.variance, second.variance], [first.freedom, second.freedom])[1]
    lengths = np.array([each.frames @ each.weights.any(axis=1) for each in (one, two)])
    # Where one part has no transition: how likely is it that all would fall in the other?
    trips = np.array([one.round_trips, two.round_trips])
    one_sided = 2 * (lengths / lengths.sum())[trips.argmax(axis=0)] ** trips.max(axis=0)
    comparable = lengths.min() * 2 * _MOST_RUNS >= lengths.max()
    gross = comparable & (np.abs(one.masses - two.masses) > _GROSS_GAP)
    return np.asarray(gross | (np.where(np.isnan(p_values), one_sided, p_values) < chance))
