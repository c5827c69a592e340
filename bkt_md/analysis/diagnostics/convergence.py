"""Do the halves of the runs agree, and do the runs?"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bkt_md.analysis.statistics.batches import Tally
from bkt_md.analysis.statistics.intervals import log_odds
from bkt_md.arrays import Mask

_FALSE_ALARMS = 0.02  # the chance of any, over all the comparisons in a report
_MOST_RUNS = 8  # more are pooled, in order, into this many lots
_GROSS_GAP = 0.5  # in mass: too wide to pass for converged, however few the visits


@dataclass(frozen=True)
class Disagreement:
    """The mass of `basin` is `mass` in `part` of the frames, and `other_mass` in `other`."""

    basin: str
    part: str
    mass: float
    other: str
    other_mass: float

    @property
    def gap(self) -> float:
        return abs(self.mass - self.other_mass)


def disagreements(tally: Tally, names: tuple[str, ...], blocks: int) -> tuple[Disagreement, ...]:
    """The splits of the frames that differ by more than chance, the widest gap first.

    `blocks` is the number of blocks in the report, which share the allowance of false alarms.
    """
    splits = _splits(tally)
    chance = _FALSE_ALARMS / (blocks * len(splits) * len(names))
    found = []
    for part, other, chosen in splits:
        one, two = tally.take(chosen), tally.take(~chosen)
        if one.weights.any() and two.weights.any():
            found += [
                Disagreement(name, part, float(one.masses[basin]), other, float(two.masses[basin]))
                for basin, name in enumerate(names)
                if _differ(one, two, basin, chance)
            ]
    return tuple(sorted(found, key=lambda each: -each.gap))


def _splits(tally: Tally) -> list[tuple[str, str, Mask]]:
    runs = int(tally.run[-1]) + 1
    if runs == 1:
        return [("the first half", "the second", ~tally.late)]
    splits = [("the first halves of the runs", "the second halves", ~tally.late)]
    if runs == 2:
        return [*splits, ("run 1", "run 2", tally.run == 0)]
    for lot in np.array_split(np.arange(runs), min(runs, _MOST_RUNS)):
        name = f"run {lot[0] + 1}" if len(lot) == 1 else f"runs {lot[0] + 1} to {lot[-1] + 1}"
        splits.append((name, "the other runs", np.isin(tally.run, lot)))
    return splits


def _differ(one: Tally, two: Tally, basin: int, chance: float) -> bool:
    first, second = log_odds(one, basin), log_odds(two, basin)
    trips = [float(each.round_trips[basin]) for each in (one, two)]
    lengths = [float(each.frames.sum()) for each in (one, two)]
    comparable = min(lengths) * 2 * _MOST_RUNS >= max(lengths)
    if comparable and abs(one.masses[basin] - two.masses[basin]) > _GROSS_GAP:
        return True
    if first is None or second is None:
        # How likely is it that every trip would fall in the one part?
        busy = int(np.argmax(trips))
        return bool((lengths[busy] / sum(lengths)) ** trips[busy] < chance / 2)
    variance = first.variance + second.variance
    freedom = variance**2 / sum(each.variance**2 / each.freedom for each in (first, second))
    score = abs(first.value - second.value) / np.sqrt(variance)
    return bool(2 * special.stdtr(freedom, -score) < chance)
