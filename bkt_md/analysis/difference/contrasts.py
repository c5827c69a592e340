"""Welch's tests of one residue between two ensembles: its basins' populations, means and widths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from bkt_md.analysis.populations import ENOUGH_VISITS, Census, Population
from bkt_md.analysis.statistics.circular import mean_position
from bkt_md.analysis.statistics.intervals import log_odds
from bkt_md.analysis.statistics.long_run_variance import LEVEL, welch
from bkt_md.analysis.statistics.means import is_dominated, weighted_means
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array, Mask

Sides: TypeAlias = tuple[Frames, Frames]
Kind: TypeAlias = Literal["population", "shift", "width"]

# Of each side's weight, and as a count of frames. With less, a basin's shape is mostly noise.
_LARGE_MASS, _SHAPE_FRAMES = 0.05, 20
# No barrier fits within this radius, in radians, whichever basins' borders run there.
_WELL_RADIUS, _WELL_MASS = 0.9, 0.99
_MOST_INFLATION = 9  # of a variance: the two sides may truly relax at different speeds
_FEW_STAYS_FREEDOM = 2
# Replicas of a folded protein fall into families, so large gaps between them are commoner than the
# variances imply. This limit gives the test heavier tails. See benchmarks/replicas.py.
_SLOW_MOLECULE_FREEDOM = 20
# The weight of each kind of test in a residue's p-value. A width seldom changes alone.
_KIND_WEIGHTS = {"population": 0.35, "shift": 0.5, "width": 0.15}
WHOLE = "the one well"


@dataclass(frozen=True)
class Contrast:
    """The first side's value minus the second's, for one property of one basin.

    Attributes
    ----------
    kind, basin, axis
        "population"; or along an axis the "shift" of the basin's mean, or the change in its
        "width", the mean absolute deviation. Angles are in radians.
    value, low, high
        The difference and its 95% interval. The ends are None where the frames set no bound.
    p_value
        None where there is no test.
    share
        Its weight among the block's tests, up to a factor.
    """

    kind: Kind
    basin: str
    axis: str | None
    value: float
    low: float | None
    high: float | None
    p_value: float | None
    share: float


@dataclass(frozen=True)
class BasinDifference:
    """One basin's population in both ensembles, and the difference.

    `free_energy` holds the difference of -ln(p / (1 - p)) in kT, and the ends of its 95%
    interval. It is None unless both sides enter and leave the basin.
    """

    name: str
    sides: tuple[Population, Population]
    population: Contrast
    free_energy: tuple[float, float, float] | None


def basin_differences(sides: Sides, counted: tuple[Census, Census]) -> list[BasinDifference]:
    """Compare the population of each basin that either side visits, by a test on its log-odds."""
    odds = [log_odds(each.tally) for each in counted]
    gap = odds[0].value - odds[1].value
    variances, freedoms = [], []
    for own, each in zip(odds, counted, strict=True):
        seen = own.seen + _crowding(each.tally)
        # As in `log_odds`, a variance is known no better than the stays that it rests on.
        errors = replace(own, seen=seen, seen_freedom=np.minimum(own.seen_freedom, 2 / seen + 2))
        variances.append(errors.variance)
        freedoms.append(errors.freedom)
    if all(side.is_dynamical for side in sides):
        variances = pooled_variances(sides, variances, [len(side) for side in sides])
    margin, p_values = welch(gap, variances, freedoms, _most_freedom(counted))
    is_testable = not any(map(is_dominated, sides))
    found = []
    for index, name in enumerate(counted[0].basins.names):
        a, b = (each.populations.basins[index] for each in counted)
        if not (a.mass or b.mass):
            continue
        ends, energy, p_value = [(a.low, a.high), (b.low, b.high)], None, None
        trips = [float(each.tally.round_trips[index]) for each in counted]
        if is_testable and np.isfinite(gap[index]):
            p_value = float(p_values[index])
            energy = tuple((-gap[index] + margin[index] * np.array([0, -1, 1])).tolist())
        elif is_testable and any(trips) and not all(trips):
            busy = int(np.argmax(trips))
            # Visits that come in bunches count as fewer.
            visits = min(trips[busy], float(2 / odds[busy].seen[index]))
            if exposure := _exposure(counted[1 - busy].tally.masses, counted[busy].tally.masses):
                p_value, ends[1 - busy] = _without_transitions(
                    sides, (a, b), busy, visits, exposure
                )
        value, low, high = a.mass - b.mass, None, None
        if (0, 1) not in ends:  # Newcombe's interval, from the two sides' own.
            low = value - float(np.hypot(a.mass - ends[0][0], ends[1][1] - b.mass))
            high = value + float(np.hypot(ends[0][1] - a.mass, b.mass - ends[1][0]))
        change = Contrast("population", name, None, value, low, high, p_value, 1.0)
        found.append(BasinDifference(name, (a, b), change, energy))
    return found


def _most_freedom(counted: tuple[Census, Census]) -> float:
    """Limit a test's degrees of freedom if either side has motions as slow as its runs."""
    return _SLOW_MOLECULE_FREEDOM if any(each.tally.slow.is_evident for each in counted) else np.inf


def _crowding(tally: Tally) -> Array:
    """Estimate the variance that seldom visited basins add to the log-odds of the others.

    A stay or two is too little for the time series to show it. Stays are taken as exponential.
    """
    masses, is_rare = tally.masses, tally.round_trips < ENOUGH_VISITS
    variance = 2 * (masses**2 / np.maximum(tally.round_trips, 1))[is_rare].sum()
    shares: Array = np.divide(
        variance, (1 - masses) ** 2, out=np.zeros(len(masses)), where=~is_rare & (masses < 1)
    )
    return shares


def _exposure(quiet: Array, busy: Array) -> float:
    """Estimate, from 0 to 1, one side's opportunity for transitions relative to the other's.

    `quiet` and `busy` are the populations on the side without transitions and on the side with
    them. Transitions start from a basin that both sides visit, so the chance goes with the share of
    time spent there. Any large basin may be that one, so the least ratio counts, and at most 1.
    """
    shared = (quiet > 0) & (busy >= _LARGE_MASS)
    return min(float((quiet[shared] / busy[shared]).min()), 1.0) if shared.any() else 0.0


def _without_transitions(
    sides: Sides, basins: tuple[Population, Population], busy: int, visits: float, exposure: float
) -> tuple[float | None, tuple[float, float]]:
    """Test a basin that only the side `busy` enters and leaves, by how its `visits` are split.

    Under equal dynamics, how likely is it that all visits fall to one side? Under a bias the
    dynamics differ, so the other side may simply be trapped, and there is no test.

    Returns
    -------
    p_value, ends
        The p-value, and an interval for the population on the side without transitions.
    """
    own, other = basins[1 - busy], basins[busy]
    if not all(side.is_dynamical for side in sides):
        return None, (min(own.mass, other.low), max(own.mass, other.high))
    lengths = np.array([len(side) for side in sides], float)
    if sides[0].time_step and sides[1].time_step:
        lengths *= [sides[0].time_step, sides[1].time_step]
    share = min(lengths[busy] / (lengths[busy] + exposure * lengths[1 - busy]), 1 - 1e-12)
    missed = np.log((1 - LEVEL) / 2) / np.log(share)  # The visits that chance could have hidden.
    reach = abs(own.mass - other.mass) * missed / visits + min(own.mass, 1 - own.mass)
    ends = max(own.mass - reach, 0.0), min(own.mass + reach, 1.0)
    return min(2 * float(share**visits), 1.0), ends


def is_one_well(sides: Sides) -> bool:
    """Whether on each side nearly all frames lie close to one place."""
    gaps = (side.space.distance(_centre(side), side.values) for side in sides)
    near = (side.weights @ (gap < _WELL_RADIUS) for side, gap in zip(sides, gaps, strict=True))
    return all(mass >= _WELL_MASS for mass in near)


def shape_contrasts(
    sides: Sides, counted: tuple[Census, Census], name: str, insides: list[Mask]
) -> list[Contrast]:
    """Compare the mean and the width of each variable within the basin `name`.

    `insides` marks the basin's frames on each side. Only those count, so the slow exchange between
    basins does not blur the result. A basin with few frames on either side is not tested.
    """
    masses = [float(side.weights @ inside) for side, inside in zip(sides, insides, strict=True)]
    fewest = min(inside.sum() for inside in insides)
    if min(masses) < _LARGE_MASS or fewest < _SHAPE_FRAMES or any(map(is_dominated, sides)):
        return []
    space = sides[0].space
    if name == WHOLE:  # Two wells may lie half a turn apart, where offsets from one centre wrap.
        centres = [_centre(side) for side in sides]
    else:
        points = np.concatenate([side.values for side in sides])
        weights = np.concatenate([side.weights for side in sides]) * np.concatenate(insides)
        centres = [mean_position(space, points[weights > 0], weights[weights > 0])] * 2
    slow = [each.tally.slow for each in counted]
    values, variances, freedoms = np.stack(list(map(_moments, sides, slow, insides, centres)), 1)
    gap = values[0] - values[1]
    gap[: space.dimension] += space.displacement(centres[1], centres[0])
    sizes = [
        float(mass**2 / (side.weights**2 @ inside))
        for side, inside, mass in zip(sides, insides, masses, strict=True)
    ]
    if name != WHOLE and any(each.populations.motion == "few crossings" for each in counted):
        # A basin may hold two wells. Its width then says which of them a few long stays fell in.
        freedoms = np.minimum(freedoms, np.repeat([np.inf, _FEW_STAYS_FREEDOM], space.dimension))
    pooled = pooled_variances(sides, variances, sizes)
    margin, p_values = welch(gap, pooled, freedoms, _most_freedom(counted))
    kinds: tuple[Kind, ...] = ("shift", "width")
    labels = [(kind, name, axis) for kind in kinds for axis in space.names]
    numbers = np.column_stack([gap, gap - margin, gap + margin, p_values]).tolist()
    return [
        Contrast(*label, value, low, high, p_value, min(masses))
        for label, (value, low, high, p_value) in zip(labels, numbers, strict=True)
    ]


def _moments(frames: Frames, slow: SlowMotions, inside: Mask, centre: Array) -> Array:
    """Compute the mean offset from `centre` and the mean absolute deviation of the frames `inside`.

    The columns are the offsets of all axes, followed by their deviations. The three rows are the
    values, their variances, and the degrees of freedom of those.
    """
    if not frames.multistate and not inside.all():  # MBAR's weights depend on every frame.
        # A few stays in a long series would hide their correlation from the slow cosines.
        rows = np.flatnonzero(inside)
        frames, inside = frames.take(rows), inside[rows]
    shares = inside / (frames.weights @ inside)
    weights, offsets = frames.weights * shares, frames.space.displacement(centre, frames.values)
    moments = np.hstack([offsets, np.abs(offsets - weights @ offsets)])
    values = weights @ moments
    means = weighted_means(frames, (moments - values) * shares[:, None], slow)
    return np.array([values, [mean.error**2 for mean in means], [mean.freedom for mean in means]])


def combined_p_value(contrasts: list[Contrast]) -> float:
    """Combine a residue's tests into one p-value, by the weighted Simes rule."""
    tested = [each for each in contrasts if each.p_value is not None]
    if not tested:
        return 1.0
    p_values, shares = np.array([(each.p_value, each.share) for each in tested]).T
    kinds = np.array([each.kind for each in tested])
    for kind, weight in _KIND_WEIGHTS.items():
        if kind in kinds:
            shares[kinds == kind] *= weight / shares[kinds == kind].sum()
    order = p_values.argsort()
    reached = shares[order].cumsum()
    return float((p_values[order] / (reached / reached[-1])).min())


def pooled_variances(
    sides: Sides, variances: Sequence[Array] | Array, sizes: Sequence[float]
) -> list[Array]:
    """Raise each side's variance towards what the other side implies for a run of its size.

    A short run, or one that missed a slow motion, understates its own error. If the ensembles
    are equal, the other side's evidence counts too. Sizes are in frames, or time if that is less.
    """
    pooled = []
    for own, other in ((0, 1), (1, 0)):
        steps = sides[other].time_step, sides[own].time_step
        step_ratio = steps[0] / steps[1] if steps[0] and steps[1] else 1
        ratio = sizes[other] / sizes[own] * min(step_ratio, 1)
        implied = np.minimum(variances[other] * ratio, _MOST_INFLATION * variances[own])
        pooled.append(np.maximum(variances[own], implied))
    return pooled


def _centre(side: Frames) -> Array:
    return mean_position(side.space, side.values, side.weights)


def benjamini_hochberg(p_values: Array) -> Array:
    """Adjust p-values for the false discovery rate. SciPy's own is slow to import."""
    order = p_values.argsort()[::-1]
    adjusted = np.empty_like(p_values)
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum.accumulate(scaled)
    return adjusted
