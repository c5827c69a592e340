"""Basin populations and free energies, with intervals that respect time correlation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import constants, special

from bkt_md.analysis.basins.partition import Basins
from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.diagnostics.convergence import Disagreement, disagreements
from bkt_md.analysis.statistics.batches import Tally
from bkt_md.analysis.statistics.intervals import log_odds, log_ratio
from bkt_md.frames import Frames

ENOUGH_VISITS = 10
_NEGLIGIBLE_MASS = 0.01
Status = Literal["ok", "few visits", "ratio unknown", "never left", "not visited"]


@dataclass(frozen=True)
class FreeEnergy:
    """A difference in free energy with its 95% interval, whose ends are None if unbounded."""

    value: float
    low: float | None
    high: float | None

    def in_kilojoules(self, temperature: float) -> "FreeEnergy":
        """From kT to kJ/mol."""
        unit = thermal_energy(temperature)
        low, high = (None if end is None else end * unit for end in (self.low, self.high))
        return FreeEnergy(self.value * unit, low, high)


@dataclass(frozen=True)
class Population:
    """What the frames say of one basin.

    Attributes
    ----------
    mass, low, high
        The weighted share of the frames, and its 95% interval. That is 0 to 1 for a basin that
        was never entered or left, since the frames then set no bound.
    visits
        Separate stays: a new one begins when a run comes from well inside another basin.
    effective_size
        How many independent frames would give the same error.
    free_energy
        In kT, above the block's most populated basin. None for a basin not visited.
    status
        How far the interval can be trusted.
    """

    name: str
    mass: float
    low: float
    high: float
    visits: int
    effective_size: float | None
    free_energy: FreeEnergy | None
    status: Status


@dataclass(frozen=True, eq=False)
class BlockPopulations:
    """The `basins` of the block `name`; index it by a basin's name.

    `groups` holds the runs (counted from 0) of each group that never meets another, with its
    share of the weight. There is one group if all is well.
    """

    name: str
    basins: tuple[Population, ...]
    disagreements: tuple[Disagreement, ...]
    groups: tuple[tuple[tuple[int, ...], float], ...]

    def __getitem__(self, name: str) -> Population:
        return {basin.name: basin for basin in self.basins}[name]

    @property
    def main(self) -> Population:
        """The most populated basin."""
        return max(self.basins, key=lambda basin: basin.mass)

    @property
    def is_doubtful(self) -> bool:
        """Whether it changes basin, but too seldom or too unevenly to be settled."""
        return not self.is_settled and self.main.status != "never left"

    @property
    def is_settled(self) -> bool:
        """Whether every basin of 1% or more was visited often enough, and halves and runs agree."""
        large = [basin for basin in self.basins if basin.mass >= _NEGLIGIBLE_MASS]
        return all(basin.status == "ok" for basin in large) and not self.disagreements


def populations(
    frames: Frames, *, basins: BasinChoice | None = None, rng: np.random.Generator | None = None
) -> tuple[BlockPopulations, ...]:
    """The populations of each block of `frames`. Named and drawn basins need no fit.

    Parameters
    ----------
    basins
        Default: the named regions for phi and psi, and metastable sets for other blocks.
    rng
        Starts the k-means search.

    Examples
    --------
    >>> from bkt_md.space import Space
    >>> angles = np.radians([[-70, 150]] * 30 + [[-70, -40]] * 10)
    >>> (block,) = populations(Frames(np.tile(angles, (20, 1)), Space.torus(["phi", "psi"])))
    >>> round(block["alphaR"].mass, 2), block["alphaR"].visits, block["alphaL"].status
    (0.25, 20, 'not visited')
    """
    choice = basins or BasinChoice()
    choice.check(frames)
    found = []
    for block in frames.blocks:
        own = frames.select(block)
        partition = choice.basins(own, None, np.random.default_rng(rng))
        tally = Tally.of(own, *partition.label_with_cores(own.values), len(partition.names))
        found.append(block_populations(own, partition, tally, len(frames.blocks)))
    return tuple(found)


def block_populations(
    frames: Frames, basins: Basins, tally: Tally, blocks: int
) -> BlockPopulations:
    """The populations of one block's `frames`, in a report of so many `blocks`."""
    groups = tally.by_group()
    return BlockPopulations(
        name=frames.blocks[0].name,
        basins=tuple(_population(tally, groups, *each) for each in enumerate(basins.names)),
        disagreements=disagreements(tally, basins.names, blocks) if len(groups) == 1 else (),
        groups=tuple(
            (tuple(np.unique(group.run).tolist()), float(group.weights.sum())) for group in groups
        ),
    )


def thermal_energy(temperature: float) -> float:
    """kT in kJ/mol, at `temperature` in kelvin."""
    return float(constants.R * temperature / 1000)


def _population(tally: Tally, groups: list[Tally], basin: int, name: str) -> Population:
    masses, visits = tally.masses, int(tally.visits[basin])
    mass = float(masses[basin])
    if mass == 0:
        return Population(name, 0.0, 0.0, 1.0, 0, None, None, "not visited")
    energy = _free_energy(tally, groups, basin)
    if np.count_nonzero(masses) == 1:
        return Population(name, 1.0, 0.0, 1.0, visits, None, energy, "never left")
    odds = log_odds(tally, basin)
    if len(groups) > 1 or odds is None:
        # Any mixture of the groups could be the true one.
        ends = [end for group in groups for end in _mass_interval(group, basin)]
        low, high = (min(*ends, mass), max(*ends, mass)) if len(groups) > 1 else (0.0, 1.0)
        return Population(name, mass, low, high, visits, None, energy, "ratio unknown")
    low, high = special.expit(odds.interval).tolist()
    spread = mass * float(np.delete(masses, basin).sum()) * odds.variance
    size = 1 / spread if spread > 1e-300 else None
    # Many visits count as few if they come in bunches, or if a few of them hold the weight.
    trips, worth = tally.round_trips[basin], 2 / odds.variance
    enough = min(visits, trips + 1) >= ENOUGH_VISITS and worth >= min(ENOUGH_VISITS, trips / 2)
    return Population(name, mass, low, high, visits, size, energy, "ok" if enough else "few visits")


def _mass_interval(tally: Tally, basin: int) -> list[float]:
    odds = log_odds(tally, basin)
    return list(special.expit(odds.interval).tolist()) if odds else [float(tally.masses[basin])]


def _free_energy(tally: Tally, groups: list[Tally], basin: int) -> FreeEnergy:
    masses = tally.masses
    reference = int(masses.argmax())
    if basin == reference:
        return FreeEnergy(0.0, 0.0, 0.0)
    value = float(np.log(masses[reference]) - np.log(masses[basin]))
    holders = [group for group in groups if group.masses[[basin, reference]].any()]
    ratio = log_ratio(holders[0], reference, basin) if len(holders) == 1 else None
    return FreeEnergy(value, *(ratio.interval if ratio else (None, None)))
