"""Free energies from growing parts of the runs, and populations at other temperatures."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from bkt_md.analysis.basins.estimates import BlockPopulations, FreeEnergy
from bkt_md.analysis.basins.partition import Basins
from bkt_md.analysis.populations import free_energies, label_populations
from bkt_md.analysis.profiles.profile import Profile, variable
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Indices, Mask
from bkt_md.running.parallel import ordered_map

SHARES = np.arange(1, 9) / 8  # of each run. MBAR is solved again for each.
_MOST_TEMPERATURES = 12
_UPPER_BINS = 0.8  # A lone well is set against the bins above this quantile of the profile.


@dataclass(frozen=True, eq=False)
class TimeCourse:
    """How the free-energy difference between two wells converges as the runs go on.

    Attributes
    ----------
    reference, other
        The positions of the wells. A profile with one well has None for `other`, and the highest
        fifth of its bins stands in for the second well.
    energies
        The difference in kT from each of `SHARES` of the runs. It is None until both were reached.
    """

    reference: float
    other: float | None
    energies: tuple[FreeEnergy | None, ...]


def time_courses(
    frames: Frames, profiles: Sequence[Profile], executor: Executor | None = None
) -> list[TimeCourse]:
    """Follow the free energy between the two most populated wells of each profile in time."""
    sides = [_two_sides(profile) for profile in profiles]
    labelled = []
    for profile, (side, _, other) in zip(profiles, sides, strict=True):
        bins = profile.bins_of(variable(frames, profile.axis.name)[1])
        cores = None if other is None else profile.core_bins
        labelled.append((side[bins], np.ones(len(bins), bool) if cores is None else cores[bins]))
    task = partial(_differences, frames, labelled)
    found = ordered_map(task, SHARES.tolist(), executor, "Checking convergence in time")
    courses = zip(sides, zip(*found, strict=True), strict=True)
    return [TimeCourse(start, other, energies) for (_, start, other), energies in courses]


def temperature_scan(frames: Frames, basins: Basins) -> dict[float, BlockPopulations]:
    """Reweight one residue's populations to temperatures across the simulated range, by kelvin."""
    assert frames.multistate
    assert frames.multistate.temperatures is not None
    drawn = np.unique(frames.multistate.temperatures)
    # Equal ratios of temperature overlap about equally.
    chosen = np.geomspace(drawn[0], drawn[-1], min(2 * len(drawn) - 1, _MOST_TEMPERATURES))
    labels, cores = basins.label_with_cores(frames.values)
    return {
        kelvin: label_populations(frames.at_temperature(kelvin), labels, basins.names, cores)
        for kelvin in chosen.tolist()
    }


def _two_sides(profile: Profile) -> tuple[Indices, float, float | None]:
    """Choose the two wells of a profile whose difference is followed in time.

    Returns a label for each bin (0 for the reference well, 1 for the other, 2 for the rest), and
    the positions of the two wells.
    """
    first, *others = np.argsort([well.free_energy.value for well in profile.wells])
    reference = profile.wells[first].position
    if not others:
        upper = profile.free_energy > np.nanquantile(profile.free_energy, _UPPER_BINS)
        return upper.astype(int), reference, None
    sides = np.select([profile.well_of_bin == first, profile.well_of_bin == others[0]], [0, 1], 2)
    return sides, reference, profile.wells[others[0]].position


def _differences(
    frames: Frames, labelled: list[tuple[Indices, Mask]], share: float
) -> list[FreeEnergy | None]:
    """Estimate each profile's free-energy difference from the first `share` of every run."""
    progress = np.concatenate([np.arange(length) / length for length in frames.runs])
    rows = np.flatnonzero(progress < share)
    try:
        early = frames if share == 1 else frames.take(rows)
    except InputError:  # These frames have no weight, or MBAR finds none.
        return [None] * len(labelled)
    tallies = (Tally.of(early, sides[rows], cores[rows], 3) for sides, cores in labelled)
    found = [free_energies(tally, reference=0)[1] for tally in tallies]
    return [energy if np.isfinite(energy.value) else None for energy in found]
