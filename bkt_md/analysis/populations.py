"""Basin populations and free energies, with intervals that respect time correlation."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bkt_md.analysis.basins.estimates import (
    ENOUGH_VISITS,
    BlockPopulations,
    FreeEnergy,
    Population,
    Populations,
)
from bkt_md.analysis.basins.evidence import independent_visits, limited_by_wells, with_motion
from bkt_md.analysis.basins.partition import Basins
from bkt_md.analysis.basins.wells import MOST_AXES, Wells, find_wells
from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.diagnostics.convergence import disagreements
from bkt_md.analysis.statistics.halving import halving
from bkt_md.analysis.statistics.intervals import energy_intervals, log_odds, mass_intervals
from bkt_md.analysis.statistics.means import effective_size, has_replicas, is_dominated, listed
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Indices, Mask

_MOST_LABELS = 1000  # More are probably the values of a variable.


def populations(
    frames: Frames,
    *,
    basins: BasinChoice | str | None = None,
    rng: np.random.Generator | None = None,
    seed: int | None = None,
    labels: ArrayLike | None = None,
) -> Populations:
    """Estimate the population of each basin of each residue, with its 95% interval.

    Parameters
    ----------
    frames
        With their runs and weights.
    basins
        A `BasinChoice`, or the name of its method: "auto", "wells", "rotamers", "metastable" or
        "kmeans". Default: the named regions for phi and psi, rotamers for side chains, and the
        wells of the free energy for other variables.
    rng, seed
        Either one starts the k-means search.
    labels
        Your own state for each frame, as numbers, names or booleans. They replace the basins, and
        the result has one block. Every change of label counts as a visit.

    Returns
    -------
    Populations
        A tuple with one `BlockPopulations` for each block, the same as in `analyse`.

    Examples
    --------
    >>> from bkt_md.space import Space
    >>> angles = np.radians([[-70, 150]] * 30 + [[-70, -40]] * 10)
    >>> (block,) = populations(Frames(np.tile(angles, (20, 1)), Space.torus(["phi", "psi"])))
    >>> round(block["alphaR"].mass, 2), block["alphaR"].visits, block["alphaL"].status
    (0.25, 20, 'not visited')
    """
    if labels is not None:
        if basins is not None or np.shape(labels) != (len(frames),):
            raise InputError(
                f"Give one label for each of the {len(frames):,} frames, and no basins."
            )
        names, places = np.unique(labels, return_inverse=True)
        if len(names) > _MOST_LABELS:
            raise InputError(f"There are {len(names):,} labels. Group them into fewer states.")
        return Populations(
            [label_populations(frames, places, tuple(map(str, names)), name="labels")]
        )
    choice, streams = prepare(frames, basins, rng, seed)
    slow, found = SlowMotions.of(frames), []
    for own, stream in zip(map(frames.select, frames.blocks), streams, strict=True):
        partition = choice.basins(own, None, stream)
        found.append(census_in(own, partition, len(streams), slow).populations)
    return Populations(found)


def prepare(
    frames: Frames,
    basins: BasinChoice | str | None,
    rng: np.random.Generator | None,
    seed: int | None,
) -> tuple[BasinChoice, list[np.random.Generator]]:
    """Check the choice of basins against `frames`, and make a random stream for each residue."""
    choice = basins if isinstance(basins, BasinChoice) else BasinChoice(basins or "auto")  # type: ignore[arg-type]
    choice.check(frames)
    return choice, np.random.default_rng(seed if rng is None else rng).spawn(len(frames.blocks))


@dataclass(frozen=True, eq=False)
class Census:
    """One residue's frames sorted into basins: their labels, counts and populations."""

    basins: Basins
    labels: Indices
    tally: Tally
    populations: BlockPopulations


def census_in(frames: Frames, basins: Basins, blocks: int, slow: SlowMotions) -> Census:
    """Estimate one residue's populations in given `basins`, and judge them by its wells.

    Parameters
    ----------
    frames, basins
        Only that residue's variables, and the basins that divide their space.
    blocks
        The number of residues in the report, which share the allowance of false warnings.
    slow
        The evidence of the whole molecule.
    """
    labels, cores = basins.label_with_cores(frames.values)
    name, count = frames.blocks[0].name, len(basins.names)
    if isinstance(basins, Wells) or frames.space.dimension > MOST_AXES:
        tally = Tally.of(frames, labels, cores, count, slow=slow)
        found = _from_tally(frames, tally, name, basins.names, blocks)
        return Census(basins, labels, tally, with_motion(found, found, tally))
    wells = find_wells(frames)
    well_labels, well_cores = wells.label_with_cores(frames.values)
    tally = Tally.of(frames, labels, cores, count, wells=(well_labels, well_cores), slow=slow)
    found = _from_tally(frames, tally, name, basins.names, blocks)
    names = tuple(f"the well at ({place})" for place in wells.places)
    well_tally = Tally.of(frames, well_labels, well_cores, len(names), slow=slow)
    in_wells = _from_tally(frames, well_tally, name, names, blocks=None)
    # Windows never travel between wells, and a few heavy frames do not show where the wells are.
    if not ((frames.multistate and frames.multistate.has_restraints) or is_dominated(frames)):
        found = limited_by_wells(found, in_wells, (labels, well_labels), frames.weights)
    return Census(basins, labels, tally, with_motion(found, in_wells, well_tally))


def label_populations(
    frames: Frames,
    labels: Indices,
    names: tuple[str, ...],
    cores: Mask | None = None,
    name: str = "states",
    slow: SlowMotions | None = None,
) -> BlockPopulations:
    """Estimate the populations of any sets that the frames have been sorted into.

    Parameters
    ----------
    frames
        With their runs and weights.
    labels
        Shape (frames,): each frame's index into `names`.
    names
        The sets.
    cores
        Shape (frames,): which frames lie well inside their set. A visit begins at such a frame.
        Default: all.
    name
        The name of the result.
    slow
        The evidence of the whole molecule. Default: that of the variables of `frames`.
    """
    cores = np.ones(len(frames), bool) if cores is None else cores
    tally = Tally.of(frames, labels, cores, len(names), slow=slow)
    found = _from_tally(frames, tally, name, names, blocks=1)
    return with_motion(found, found, tally)


def _from_tally(
    frames: Frames, tally: Tally, name: str, names: tuple[str, ...], blocks: int | None
) -> BlockPopulations:
    """Estimate the population of each counted basin, with its interval, free energy and status.

    Halves and runs are tested for disagreement as in a report of so many `blocks`, unless that is
    None. Nor are they tested if some runs share no well, since that is the graver finding.
    """
    groups, masses = tally.by_group(), tally.masses
    kish_size, dominated = frames.kish_size, is_dominated(frames)
    by_run = tally.masses_by_run if has_replicas(frames) else np.empty((0, len(names)))
    is_ever_left = np.count_nonzero(masses) > 1
    if is_ever_left:  # Most residues of a folded protein stay in one basin, and need no intervals.
        odds, energies = log_odds(tally), free_energies(tally, is_bounded=not dominated)
        ends = mass_intervals(tally, odds, kish_size if dominated else None)

    def population(basin: int) -> Population:
        mass, visits = float(masses[basin]), int(tally.visits[basin])
        record = partial(Population, names[basin], by_run=listed(by_run[:, basin]))
        if mass == 0:
            return record(0.0, 0.0, 1.0, 0, None, None, "not visited")
        if not is_ever_left:
            return record(1.0, 0.0, 1.0, visits, None, FreeEnergy(0.0, 0.0, 0.0), "never left", 1)
        (low, high), energy = ends[basin].tolist(), energies[basin]
        independent = independent_visits(visits, tally.round_trips[basin], odds.seen[basin])
        # In a molecule with slow motions, whole runs are rich or poor in visits: two count as one.
        independent = max(int(independent / (1 + tally.slow.strength)), 1)
        if len(groups) > 1 or np.isnan(odds.seen[basin]):
            return record(mass, low, high, visits, None, energy, "ratio unknown", independent)
        size = float(effective_size(mass * np.delete(masses, basin).sum(), high - low, kish_size))
        if dominated:  # A few frames hold the weight, however many visits were made.
            independent = min(independent, round(kish_size), ENOUGH_VISITS - 1)
        if independent < ENOUGH_VISITS:
            return record(mass, low, high, visits, size, energy, "few visits", independent)
        advice = halving(odds.freedom[basin], odds.slow_share[basin])
        return record(mass, low, high, visits, size, energy, "ok", independent, halving=advice)

    runs = [tuple(np.unique(each.run).tolist()) for each in groups]
    if len(groups) == 1:  # Under MBAR all runs count as one, so the tally does not list them.
        runs = [tuple(range(len(frames.runs)))]
    members = tuple(zip(runs, (float(each.weights.sum()) for each in groups), strict=True))
    differing = disagreements(tally, names, blocks) if blocks and len(groups) == 1 else ()
    return BlockPopulations(name, tuple(map(population, range(len(names)))), differing, members)


def free_energies(
    tally: Tally, reference: int | None = None, is_bounded: bool = True
) -> list[FreeEnergy]:
    """Estimate each basin's free energy above a reference basin in kT, with its interval.

    The default `reference` is the most populated. A basin without weight has the value NaN.
    Unless `is_bounded`, the other basins' intervals have no ends.
    """
    reference = int(tally.masses.argmax()) if reference is None else reference
    ends = np.where(is_bounded, energy_intervals(tally, reference), np.nan)
    ends[reference] = 0
    logarithms = np.log(np.where(tally.masses > 0, tally.masses, np.nan))
    return [
        FreeEnergy(float(value), *([None, None] if np.isnan(own).any() else own.tolist()))
        for value, own in zip(logarithms[reference] - logarithms, ends, strict=True)
    ]
