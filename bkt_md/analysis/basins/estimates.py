"""A basin's population and free energy as results, and their tables for a notebook."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any, Literal, TypeVar

from bkt_md.analysis.diagnostics.convergence import Disagreement
from bkt_md.analysis.statistics.halving import CANNOT_TELL, Halving
from bkt_md.analysis.statistics.means import MeanStatus
from bkt_md.errors import did_you_mean
from bkt_md.notebook import data_frame, html_table, text_table
from bkt_md.numerics.energy import thermal_energy

ENOUGH_VISITS = 10  # from which the intervals are calibrated
NEGLIGIBLE_POPULATION = 0.01  # A smaller basin or well does not put its residue in doubt.
Status = Literal["ok", "few visits", "one well", "ratio unknown", "never left", "not visited"]
Motion = Literal["one well", "crosses", "few crossings"]
Named = TypeVar("Named", bound=Any)  # anything with a `name`


@dataclass(frozen=True)
class FreeEnergy:
    """A difference in free energy with its 95% interval, whose ends are None if unbounded."""

    value: float
    low: float | None
    high: float | None

    def in_kilojoules(self, temperature: float) -> "FreeEnergy":
        """Convert the value and its interval from kT to kJ/mol, at a `temperature` in kelvin."""
        unit = thermal_energy(temperature)
        low, high = (None if end is None else end * unit for end in (self.low, self.high))
        return FreeEnergy(self.value * unit, low, high)


@dataclass(frozen=True)
class Population:
    """The population of one basin, with its interval and the evidence for it.

    Attributes
    ----------
    mass, low, high
        The weighted share of the frames, and its 95% interval. That is 0 to 1 for a basin that
        was never entered or left, since the frames then set no bound.
    visits
        Separate stays: a new one begins when a run comes from well inside another basin. A basin
        has no more visits than the well that it lies in.
    effective_size
        How many independent frames would give as narrow an interval, and at most the Kish size.
    free_energy
        In kT, above the block's most populated basin. None for a basin not visited.
    status
        How far the interval can be trusted. `one well` means that the basin is part of a well that
        was never left, so its interval holds only while the molecule stays there.
    independent_visits
        The number that `ok` (ten or more) and `few visits` rest on. It is less than `visits` if
        those come in bunches, differ much in weight, or are only the starts of runs.
    by_run
        Each replica's own population. It is empty without replicas.
    halving
        How much more sampling would halve the interval.
    """

    name: str
    mass: float
    low: float
    high: float
    visits: int
    effective_size: float | None
    free_energy: FreeEnergy | None
    status: Status
    independent_visits: int = 0
    by_run: tuple[float | None, ...] = ()
    halving: Halving = CANNOT_TELL

    def __repr__(self) -> str:
        interval = f"95% interval {self.low:.4g} to {self.high:.4g}"
        return f"Population({self.name} {self.mass:.4g}, {interval}, {self.status})"


class PopulationTable:
    """A mixin that shows the basins of some blocks as one table: text, HTML or a DataFrame."""

    def _blocks(self) -> Iterable["BlockPopulations"]:
        raise NotImplementedError

    def _rows(
        self, keys: Sequence[str] = ("mass", "low", "high", "independent_visits", "status")
    ) -> list[dict[str, Any]]:
        return [
            {"block": block.name, "basin": basin.name} | {key: getattr(basin, key) for key in keys}
            for block in self._blocks()
            for basin in block.basins
        ]

    def __repr__(self) -> str:
        return text_table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows(), "Populations, with 95% intervals")

    def to_dataframe(self) -> Any:
        """The populations as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each basin of each block: `block`, `basin`, the fields of `Population`, and
            the free energy in kT as `free_energy`, `free_energy_low` and `free_energy_high`.
            `halving` is the factor, and `halving_by` the kind of sampling.
        """
        rows = self._rows([each.name for each in fields(Population)[1:]])
        for row in rows:
            row.update(halving=row["halving"].factor, halving_by=row["halving"].by)
            ends = astuple(row["free_energy"]) if row["free_energy"] else (None,) * 3
            row.update(
                zip(("free_energy", "free_energy_low", "free_energy_high"), ends, strict=True)
            )
        return data_frame(rows)


@dataclass(frozen=True, eq=False, repr=False)
class BlockPopulations(PopulationTable):
    """The populations of the `basins` of one residue, or of another block of variables.

    Like a dict, it is indexed by the basins' names, and iterates over them.

    Attributes
    ----------
    disagreements
        Halves or runs whose populations differ by more than chance.
    groups
        The runs (counted from 0) of each group that never meets another, with its share of the
        weight. There is one group if all is well.
    motion
        Whether the block stays in "one well" of its free-energy surface, "crosses" between its
        wells often enough to weigh them, or has too "few crossings".
    wells, crossings
        The number of wells with 1% or more of the weight, and of transitions between them.
    rarest_well
        Of those wells, the one with the fewest independent visits, which decides the `motion`.
        It is named by its place. None if there is one well.
    """

    name: str
    basins: tuple[Population, ...]
    disagreements: tuple[Disagreement, ...]
    groups: tuple[tuple[tuple[int, ...], float], ...]
    motion: Motion = "one well"
    wells: int = 1
    crossings: int = 0
    rarest_well: Population | None = None

    def __getitem__(self, name: str) -> Population:
        """Look a basin up by its name, or by its rank: `set 1` is the most populated."""
        if name not in list(self) and name in self._by_rank:
            return self._by_rank[name]
        return by_name(self.basins, name, "basin")

    def __contains__(self, name: object) -> bool:
        return name in list(self) or name in self._by_rank

    @property
    def _by_rank(self) -> dict[str, Population]:
        """The visited basins as `set 1`, `set 2` and so on, from the most populated."""
        ranked = sorted((each for each in self.basins if each.mass), key=lambda each: -each.mass)
        return {f"set {rank}": basin for rank, basin in enumerate(ranked, 1)}

    def __iter__(self) -> Iterator[str]:
        return (basin.name for basin in self.basins)

    def __len__(self) -> int:
        return len(self.basins)

    def _blocks(self) -> Iterable["BlockPopulations"]:
        return [self]

    @property
    def main(self) -> Population:
        """The most populated basin."""
        return max(self.basins, key=lambda basin: basin.mass)

    @property
    def is_doubtful(self) -> bool:
        """Whether the residue crosses its barriers too seldom, or its halves or runs disagree."""
        return self.motion == "few crossings" or bool(self.disagreements or len(self.groups) > 1)

    @property
    def mean_status(self) -> MeanStatus:
        """The status of any mean over this residue: "ok", "few crossings" or "not converged"."""
        if self.motion == "few crossings":
            return "few crossings"
        return "not converged" if self.is_doubtful else "ok"

    @property
    def large_basins(self) -> list[Population]:
        """The basins with a population of 1% or more."""
        return [basin for basin in self.basins if basin.mass >= NEGLIGIBLE_POPULATION]

    @property
    def is_settled(self) -> bool:
        """Whether every basin of 1% or more was visited often enough, and halves and runs agree."""
        return all(basin.status == "ok" for basin in self.large_basins) and not self.disagreements


class Populations(PopulationTable, tuple[BlockPopulations, ...]):
    """A tuple of each block's populations, which a block's name indexes too."""

    def __getitem__(self, key: Any) -> Any:
        return by_name(self, key, "block") if isinstance(key, str) else super().__getitem__(key)

    def __contains__(self, key: object) -> bool:
        return any(key in (block, block.name) for block in self)

    def _blocks(self) -> Iterable[BlockPopulations]:
        return self


def by_name(items: Iterable[Named], name: str, kind: str) -> Named:
    """Find the item with this `name`, or raise a KeyError that suggests a similar one."""
    named = {item.name: item for item in items}
    if name not in named:
        raise KeyError(f"There is no {kind} '{name}'. {did_you_mean(str(name), named)}")
    return named[name]
