"""The description of umbrella windows or of runs at several temperatures, from whatever source."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bkt_md.loaders.tables.opening import open_file
from bkt_md.loaders.tables.table import Table
from bkt_md.notices import Notice


@dataclass(frozen=True)
class Run:
    """One row of the list. Centres and springs are in the units of the files, for E = k x² / 2.

    `variables` names the restrained columns; an empty name means the next one after the time.
    `label` names a run that is not all of its file, and `open` opens the file as the run's table.
    """

    file: Path
    variables: tuple[str, ...] = ()
    centres: tuple[float, ...] = ()
    springs: tuple[float, ...] = ()
    temperature: float | None = None
    trajectory: Path | None = None
    energy_file: Path | None = None
    label: str = ""
    open: Callable[[Path], Table] = open_file

    def __str__(self) -> str:
        return self.label or str(self.file)


@dataclass(frozen=True)
class RunList:
    """The runs, with the units that the list itself states.

    Attributes
    ----------
    where
        What to call the list in messages.
    energy_unit
        Of the springs: "kJ/mol", "kcal/mol", or empty.
    usual_unit
        The program's own, which `--energy-unit` overrides.
    column_units, centre_units, spring_units
        For each restrained variable "degrees", "radians", "none", or empty if it is not stated.
    is_ambiguous
        Whether WHAM's rows have four numbers: two centres and two springs, as read here, or else a
        centre, a spring, a correlation time and a temperature.
    has_own_springs
        Whether the springs come from the simulation's files, so that nobody can have mistyped them.
    windows
        The restraints that the runs swapped among them, if those are not the runs' own.
    """

    where: str
    runs: tuple[Run, ...]
    energy_unit: str = ""
    column_units: tuple[str, ...] = ()
    centre_units: tuple[str, ...] = ()
    spring_units: tuple[str, ...] = ()
    is_ambiguous: bool = False
    usual_unit: str = ""
    has_own_springs: bool = False
    windows: tuple[Run, ...] = ()
    warnings: tuple[Notice, ...] = ()

    @property
    def has_temperatures(self) -> bool:
        """Whether the runs' temperatures differ."""
        return len({run.temperature for run in self.runs}) > 1
