"""The bias that each frame felt, from the hills of one set of variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.runs.clocks import describe_times
from bkt_md.loaders.weightings.metadynamics.accumulation import accumulate
from bkt_md.loaders.weightings.metadynamics.clock import TimedRun
from bkt_md.loaders.weightings.metadynamics.walkers import Walker
from bkt_md.numerics.arrays import Array

_SAME_PLACE = 0.25  # of a hill's width. XTC's rounding moves an angle by under a tenth of one.
_FEWEST_SHARED = 5  # times, to tell an unnamed column by its values


@dataclass(frozen=True, eq=False)
class RebuiltBias:
    """The metadynamics bias of one set of variables, at each frame and under each hill.

    Energies are in the unit of the hills, and are NaN where the biased variables are not known.

    Attributes
    ----------
    felt, offset, last
        Shape (frames,): the bias at the frame's time, c(t), and the bias of all hills, if asked.
    heights, under
        For each hill of each walker, its height and the bias that it was laid on.
    """

    walkers: Sequence[Walker]
    felt: Array
    offset: Array
    last: Array
    heights: Array
    under: Array

    @classmethod
    def of(
        cls, walkers: Sequence[Walker], runs: Sequence[TimedRun], thermal: float, with_last: bool
    ) -> Self:
        """Sum the `walkers`' hills at the frames of the `runs`.

        `thermal` is kT in the unit of the hills. `with_last` asks for the final bias too.
        """
        owners = [_owner(walkers, runs, number) for number in range(len(runs))]
        pairs = [(walkers[owner], run) for owner, run in zip(owners, runs, strict=True)]
        places = np.concatenate([_places(walker, run) for walker, run in pairs])
        counts = np.concatenate([walker.counts_at(run.times) for walker, run in pairs])
        total, whose = len(counts), np.repeat(owners, [len(run.times) for run in runs])
        ends = np.array([len(walker.bias) if with_last else 0 for walker in walkers])[whose]
        # One pass over a bias serves the frames, the frames at the end, and its own hills.
        places = np.concatenate([places, places, *(w.own.centres for w in walkers)])
        counts = np.concatenate([counts, ends, *(w.felt[:-1] for w in walkers)])
        whose = np.r_[whose, whose, np.repeat(range(len(walkers)), [len(w.own) for w in walkers])]
        energies, offsets = np.where(counts, np.nan, 0.0), np.zeros(len(counts))
        for hills in {walker.bias for walker in walkers}:
            feels = np.array([walker.bias is hills for walker in walkers])[whose]
            rows = feels & (counts > 0) & ~np.isnan(places).any(axis=1)
            energies[rows], growth = accumulate(hills, thermal, places[rows], counts[rows])
            offsets[feels] = growth[counts[feels]]
        felt, last, under = np.split(energies, [total, 2 * total])
        heights = np.concatenate([walker.own.heights for walker in walkers])
        return cls(walkers, felt, offsets[:total], last, heights, under)

    @property
    def bias_factor(self) -> float:
        return self.walkers[0].bias.bias_factor


def _owner(walkers: Sequence[Walker], runs: Sequence[TimedRun], number: int) -> int:
    """Find which of the `walkers` made run `number`: the one whose hills lie on that run's path.

    If the run lacks the biased variables, runs and walkers are paired in order.
    """
    run, own = runs[number], walkers[0].own
    if run.times.max() < min(walker.own.times[0] for walker in walkers) or (
        run.times.min() > max(walker.own.times[-1] for walker in walkers)
    ):
        raise InputError(
            f"The times of {run.where} run from {describe_times(run.times)}, and those of "
            f"{own.where} from {describe_times(own.times)}. Give files of the same run, or the "
            "frames' true spacing with `--dt PS`."
        )
    misses = np.array(
        [[min(each.values(), default=np.nan) for each in _misses(w, run)] for w in walkers]
    )
    is_named = [name in run.columns for name in own.names]
    on_path = (misses < _SAME_PLACE).any(axis=1) & ~(misses[:, is_named] > _SAME_PLACE).any(axis=1)
    if on_path.any():
        return int(np.argmin(np.where(on_path, np.nanmin(misses, axis=1, initial=1), 1)))
    if (misses[:, is_named] > _SAME_PLACE).any():
        raise InputError(
            f"{run.where} and {own.where} are of different runs: the hills do not lie where the "
            "frames of the same time do. Give --hills the file of this run, and those of all its "
            "walkers. If the frames' times are not PLUMED's, add `--weights COLVAR` with the run's "
            "table, or give their true spacing with `--dt PS`."
        )
    if len(walkers) not in (1, len(runs)):
        raise InputError(
            f"The input has {len(runs)} runs, and the hills are of {len(walkers)}. Give a run for "
            "each, in the same order, or a COLVAR with the biased variables."
        )
    return number % len(walkers)


def _misses(walker: Walker, run: TimedRun) -> list[dict[str, float]]:
    """Measure how far a run's columns lie from the hills of the same times, in hill widths.

    For each biased variable it gives the column of that name, or else all columns, by heading.
    """
    hills, centres = walker.own, walker.centres_at(run.times)
    rows = np.flatnonzero(~np.isnan(centres[:, 0]))
    rows = rows[:: len(rows) // 200 + 1]
    found = []
    for axis, name in enumerate(walker.own.names):
        width, period = np.sqrt(np.median(hills.covariances[:, axis, axis])), hills.periods[axis]
        is_named = name in run.columns
        misses = {}
        if len(rows) >= (1 if is_named else _FEWEST_SHARED):
            # By its values alone, a column must also follow the hills' own small steps.
            width = width if is_named else min(width, centres[rows, axis].std())
            for label in [name] if is_named else run.columns:
                gaps = run.columns[label][rows] - centres[rows, axis]
                gaps -= period * np.rint(gaps / period) if period else 0
                misses[label] = float(np.quantile(abs(gaps), 0.75) / width) if width else np.inf
        found.append(misses)
    return found


def _places(walker: Walker, run: TimedRun) -> Array:
    """Give the biased variables in each frame, of shape (frames, variables).

    They come from the run's columns, or else from the hill deposited at that time, or are NaN.
    """
    places = walker.centres_at(run.times)
    for axis, (name, misses) in enumerate(zip(walker.own.names, _misses(walker, run), strict=True)):
        label = min(misses, key=misses.__getitem__, default=name)
        if label in run.columns and misses.get(label, 0) < _SAME_PLACE:
            places[:, axis] = run.columns[label]
    return places
