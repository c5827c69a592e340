"""The free-energy profile along one variable (the potential of mean force), with its barriers."""

from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from bkt_md.analysis.basins.estimates import FreeEnergy
from bkt_md.analysis.basins.landscape import kish_sizes
from bkt_md.analysis.basins.wells import find_wells
from bkt_md.analysis.populations import free_energies
from bkt_md.analysis.statistics.intervals import energy_intervals
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Frames
from bkt_md.notebook import data_frame, html_table
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.numerics.energy import thermal_energy
from bkt_md.space import Axis, Space, grid_cells

_MOST_BINS = 1000  # The intervals take a matrix of bins by bins.
_FEWEST_FRAMES = 5  # effective ones, in a bin that counts as sampled
_STANDARD_ERRORS = 3.92  # in the width of a 95% interval


@dataclass(frozen=True)
class Well:
    """A minimum: its `position` on the axis, and the free energy of all its bins together.

    `free_energy` is in kT above the most populated well.
    """

    position: float
    free_energy: FreeEnergy


@dataclass(frozen=True)
class Barrier:
    """A barrier between two wells: from the minimum at `start` over `top` to that at `end`.

    `height` is in kT above `start`.
    """

    start: float
    top: float
    end: float
    height: FreeEnergy


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """The free energy along one variable: minus the logarithm of its weighted histogram.

    It is not smoothed, since that would lower the barriers.

    Attributes
    ----------
    axis
        The variable. Its bounds are those of the bins, and angles are in radians.
    free_energy, low, high
        Shape (bins,), in kT above the lowest bin, with each bin's 95% interval. All are NaN where
        a bin has under five effective frames, and the ends are NaN where no frames link a bin
        with the lowest.
    counts
        The number of frames in each bin.
    well_of_bin
        Each bin's index in `wells`.
    core_bins
        The bins in the lower half of their well. A transition leads from one core to another.
    """

    axis: Axis
    free_energy: Array
    low: Array
    high: Array
    counts: Indices
    wells: tuple[Well, ...]
    barriers: tuple[Barrier, ...]
    well_of_bin: Indices
    temperature: float | None
    core_bins: Mask | None = None

    @property
    def positions(self) -> Array:
        """The middle of each bin."""
        return _middles(self.axis, len(self.counts))

    @property
    def error(self) -> Array:
        """The standard error in kT that a normal interval of the same width would have."""
        return (self.high - self.low) / _STANDARD_ERRORS

    def bins_of(self, values: Array) -> Indices:
        """Return the number of the bin that each value falls in."""
        return grid_cells(Space((self.axis,)), [len(self.counts)], values[:, None])

    def columns(self) -> dict[str, Any]:
        """Give the profile as a table's columns: angles in degrees, and kJ/mol too if known."""
        units = {"kt": 1.0}
        if self.temperature:
            units["kj_mol"] = thermal_energy(self.temperature)
        table = {"position": np.degrees(self.positions) if self.axis.in_radians else self.positions}
        for unit, size in units.items():
            for name in ("free_energy", "error", "low", "high"):
                table[f"{name}_{unit}"] = getattr(self, name) * size
        return {**table, "frames": self.counts}

    def to_dataframe(self) -> Any:
        """Return a `pandas.DataFrame` with a row for each bin, as in the report's CSV file."""
        return data_frame(self.columns())

    def __repr__(self) -> str:
        span = f"up to {np.nanmax(self.free_energy):.3g} kT"
        return (
            f"Profile({self.axis.name}, {len(self.counts)} bins, {len(self.wells)} wells, {span})"
        )

    def _repr_html_(self) -> str:
        columns = self.columns()
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return html_table(rows, repr(self))


def free_energy_profile(
    frames: Frames, axis: str | None = None, *, bins: int | None = None
) -> Profile:
    """Compute the free energy along one variable, with a 95% band, its wells and its barriers.

    Parameters
    ----------
    frames
        With their runs and weights.
    axis
        The name of one of their axes, or of a variable that their windows restrain. Default: the
        first axis.
    bins
        How many, over a periodic axis or over the range of the values. Default: as many as leave
        some 300 effective frames in each, from 36 to 120.

    Returns
    -------
    Profile
        Its intervals allow for correlation in time, and for the error of MBAR's offsets.

    Examples
    --------
    >>> x = np.random.default_rng(0).vonmises(0, 2, (50_000, 1))
    >>> profile = free_energy_profile(Frames(x, Space.torus(["x"])))
    >>> round(float(profile.free_energy.max()))
    4
    """
    line, values = variable(frames, axis or frames.names[0])
    if bins is not None and not (isinstance(bins, Integral) and 2 <= bins <= _MOST_BINS):
        raise InputError(f"bins is {bins}. Give a whole number from 2 to {_MOST_BINS}.")
    along = Frames(values[:, None], Space((line,)), frames.runs, log_weights=frames.log_weights)
    wells = find_wells(replace(along, dynamics=frames.dynamics), bins)
    (line,), count, labels = wells.grid.space.axes, wells.grid.size, wells.grid.cells(along.values)
    tally = Tally.of(frames, labels, np.ones(len(frames), bool), count)
    counts, lowest = np.bincount(labels, minlength=count), int(tally.masses.argmax())
    sizes = kish_sizes(labels, frames.weights, count).round()
    sampled = sizes >= min(_FEWEST_FRAMES, sizes[lowest])
    rough = np.log(tally.masses.max()) - np.log(np.where(tally.masses > 0, tally.masses, np.nan))
    curve = np.where(sampled, rough, np.nan)
    bottoms = _bottoms(curve, rough, wells.of_cell)
    well_of_bin, core_bins = np.argsort(wells.of_cell[bottoms])[wells.of_cell], wells.core_cells
    energies = free_energies(Tally.of(frames, well_of_bin[labels], core_bins[labels], len(bottoms)))
    ends = energy_intervals(tally, lowest)
    if frames.multistate and frames.multistate.has_restraints:  # No window moves between wells.
        ends[lowest] = 0
    else:
        ends = _no_narrower_than_wells(curve, ends, energies, well_of_bin)
    x = _middles(line, count).tolist()
    heights = {bottom: free_energies(tally, bottom) for bottom in bottoms}
    barriers = [
        Barrier(x[start], x[top], x[end], heights[start][top])
        for start, top, end in _ways(rough, bottoms, line.periodic)
        if sampled[top]
    ]
    minima = tuple(Well(x[low], energy) for low, energy in zip(bottoms, energies, strict=True))
    low, high = ends.T
    kelvin = frames.temperature
    return Profile(
        line, curve, low, high, counts, minima, tuple(barriers), well_of_bin, kelvin, core_bins
    )


def variable(frames: Frames, name: str) -> tuple[Axis, Array]:
    """Look up a variable of the frames or of their restraints, and return its axis and values."""
    known = dict(
        zip(frames.names, zip(frames.space.axes, frames.values.T, strict=True), strict=True)
    )
    if frames.multistate:
        restraints = frames.multistate.potentials
        for axis, values in zip(restraints.space.axes, restraints.coordinates.T, strict=True):
            known.setdefault(axis.name, (axis, values))
    if name not in known:
        raise InputError(f"There is no axis '{name}'. {did_you_mean(name, known)}")
    return known[name]


def _middles(axis: Axis, count: int) -> Array:
    """Return the middle of each of `count` equal bins along `axis`."""
    return axis.low + (np.arange(count) + 0.5) * axis.width / count


def _bottoms(curve: Array, rough: Array, well_of_bin: Indices) -> list[int]:
    """Return the lowest bin of each well, in their order along the axis.

    In a well whose bins are all blank in `curve`, their `rough` free energy decides.
    """
    by_height = np.lexsort([rough, curve])  # NaN comes last.
    firsts = np.unique(well_of_bin[by_height], return_index=True)[1]
    return sorted(by_height[firsts].tolist())


def _ways(energies: Array, bottoms: list[int], periodic: bool) -> list[tuple[int, int, int]]:
    """List the bins (start, top, end) of each barrier between adjacent wells, both ways.

    A bin without frames counts as the highest. Around a circle, a lone well leads back to itself.
    """
    count, ways = len(energies), set()
    stops = [*bottoms, bottoms[0] + count] if periodic else bottoms
    for start, end in pairwise(stops):
        between = np.arange(start, end + 1) % count
        top = int(between[energies[between].argmax()])  # The first NaN, if there is one.
        if top not in bottoms:
            ways |= {(start, top, end % count), (end % count, top, start)}
    return sorted(ways)


def _no_narrower_than_wells(
    curve: Array, ends: Array, energies: list[FreeEnergy], well_of_bin: Indices
) -> Array:
    """Widen each bin's interval to at least that of its well's free energy.

    Quick moves between bins say little of the slow ones between wells, which set the error.
    """
    lowest = int(np.nanargmin(curve))
    margins = np.array([np.nan if e.low is None else e.value - e.low for e in energies])
    own = well_of_bin[lowest]
    least = np.where(well_of_bin == own, 0, np.hypot(margins[well_of_bin], margins[own]))
    margin = np.maximum(curve - ends[:, 0], least)
    margin[lowest] = 0
    return np.column_stack([curve - margin, curve + margin])
