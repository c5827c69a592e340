"""The reporter that one line adds to any OpenMM `Simulation`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openmm
from openmm import app, unit

from bkt_md import loaders
from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.populations import BlockPopulations, populations
from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Frames
from bkt_md.geometry import torsions
from bkt_md.loaders.trajectory.dihedrals import Dihedrals
from bkt_md.plugin.flattening_bias import FORCE_NAME, groups_of
from bkt_md.plugin.molecule import dihedrals_of
from bkt_md.plugin.quantities import positive

BIAS_COLUMN = "static.bias"


class DihedralReporter:
    """Write dihedrals to a PLUMED COLVAR file, and say what they show so far.

    Times are in picoseconds, angles in radians, and the bias in kJ/mol. Each row is in the file
    as soon as it is reported, and there is nothing to close.

    Parameters
    ----------
    file
        The path to write.
    reportInterval
        The number of steps between rows, or a time as a quantity.
    append
        Go on in an existing file, after a restart.
    cvs
        The dihedrals, as for `bkt_md.load`. Default: phi and psi of each residue.
    static_bias
        Forces of your own that bias the run, do not change with time, and share their force groups
        with no others. A `FlatteningBias` is found without this.
    temperature
        Kelvin, or a quantity, for reweighting a biased run. Default: the thermostat's.
    force
        Replace an existing file.
    """

    def __init__(
        self,
        file: str | Path,
        reportInterval: Any,
        append: bool = False,
        *,
        cvs: str | Sequence[str] | None = None,
        static_bias: Sequence[openmm.Force] = (),
        temperature: Any = None,
        force: bool = False,
    ) -> None:
        self._path = Path(file).absolute()
        self._interval = reportInterval
        self._append = append
        self._cvs = cvs
        self._own_groups = [bias.getForceGroup() for bias in static_bias]
        self._temperature = (
            None if temperature is None else positive(temperature, unit.kelvin, "temperature")
        )
        self._dihedrals: Dihedrals | None = None
        if not (append or force) and self._path.is_file() and self._path.stat().st_size:
            raise InputError(
                f"{file} exists. Pass append=True to go on in it, or force=True to replace it."
            )

    def describeNextReport(self, simulation: app.Simulation) -> dict[str, Any]:
        """Tell OpenMM when the next row is due."""
        if not self._dihedrals:
            self._start(simulation)
        steps = self._steps - simulation.currentStep % self._steps
        return {"steps": steps, "include": ["positions"], "periodic": False}

    def report(self, simulation: app.Simulation, state: openmm.State) -> None:
        """Write one row."""
        # A State is always in nm and ps, and converting would add a tenth to a report's time.
        positions = state.getPositions(asNumpy=True)._value
        box = state.getPeriodicBoxVectors(asNumpy=True)._value if self._periodic else None
        row = [state.getTime()._value]
        row += torsions(positions, self._quadruples, box).tolist()
        if self._groups:
            bias = simulation.context.getState(energy=True, groups=self._groups)
            row.append(bias.getPotentialEnergy().value_in_unit(unit.kilojoule_per_mole))
        with self._path.open("ab") as file:
            file.write(b" %.6f" * len(row) % tuple(row) + b"\n")

    def frames(self) -> Frames:
        """All that the file holds, from before a restart too, weighted if the run is biased."""
        if not self._dihedrals:
            raise InputError("The reporter has seen no simulation yet. Take some steps first.")
        if self._groups and self._temperature is None:
            raise InputError("Reweighting needs a temperature. Pass one to the DihedralReporter.")
        return read_colvars([self._path], self._dihedrals, self._temperature)

    def populations(self, *, basins: BasinChoice | None = None) -> tuple[BlockPopulations, ...]:
        """The present populations of each block, with their 95% intervals."""
        return populations(self.frames(), basins=basins, rng=np.random.default_rng(0))

    def converged(
        self, width: float, *, ignore: Sequence[str] = (), basins: BasinChoice | None = None
    ) -> bool:
        """Whether each basin has ten visits or more, and an interval no wider than `width`.

        A basin that was never visited is not converged, since the run sets no bound on it. List
        in `ignore` the names of basins that you will not wait for.
        """
        if not 0 < width < 1:
            raise InputError(f"width is {width}. Give a share between 0 and 1, such as 0.05.")
        if not (self._dihedrals and self._has_rows()):
            return False
        found = [basin for block in self.populations(basins=basins) for basin in block.basins]
        names = dict.fromkeys(basin.name for basin in found)
        for name in set(ignore) - set(names):
            raise InputError(f"There is no basin '{name}' to ignore. {did_you_mean(name, names)}")
        return all(
            basin.status == "ok" and basin.high - basin.low <= width
            for basin in found
            if basin.name not in ignore
        )

    def _start(self, simulation: app.Simulation) -> None:
        dihedrals = dihedrals_of(simulation.topology, self._cvs)
        names, self._quadruples = dihedrals.names, dihedrals.atoms
        self._steps = _in_steps(self._interval, simulation.integrator)
        self._periodic = simulation.system.usesPeriodicBoundaryConditions()
        self._groups = _bias_groups(simulation.system, self._own_groups)
        self._temperature = self._temperature or _thermostat_temperature(simulation)
        fields = " ".join(["#! FIELDS time", *names, *([BIAS_COLUMN] if self._groups else [])])
        periods = "".join(f"#! SET min_{name} -pi\n#! SET max_{name} pi\n" for name in names)
        try:
            if self._append and self._path.exists() and self._path.stat().st_size:
                _prepare_to_append(self._path, fields)
            else:
                self._path.write_text(f"{fields}\n{periods}", encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"Cannot write {self._path}: {error.strerror}. Check the path."
            ) from None
        self._dihedrals = dihedrals

    def _has_rows(self) -> bool:
        with self._path.open("rb") as file:
            return any(not line.startswith(b"#") for line in file)


def read_colvars(paths: Sequence[Path], dihedrals: Dihedrals, temperature: float | None) -> Frames:
    """The frames in files that a `DihedralReporter` wrote of these dihedrals."""
    frames = loaders.load(list(paths), cvs=list(dihedrals.names), temperature=temperature)
    columns = [frames.names.index(name) for name in dihedrals.names]
    # The file does not say which residue or atoms a column stands for.
    return replace(
        frames,
        values=frames.values[:, columns],
        space=frames.space.select(columns),
        blocks=dihedrals.blocks,
        atoms=dihedrals.atoms_by_name,
    )


def _in_steps(interval: Any, integrator: openmm.Integrator) -> int:
    steps = interval
    if unit.is_quantity(interval):
        step = integrator.getStepSize().value_in_unit(unit.picosecond)
        steps = positive(interval, unit.picosecond, "reportInterval") / step if step else 0
    whole = (
        round(float(steps)) if isinstance(steps, int | float | np.number) and steps < np.inf else 0
    )
    if whole < 1 or abs(steps - whole) > 1e-6:
        raise InputError(
            f"reportInterval is {interval!r}. Give a whole number of steps, or the time they take."
        )
    return whole


def _bias_groups(system: openmm.System, own_groups: list[int]) -> set[int]:
    """The force groups whose energy is the bias, and nothing else."""
    forces = system.getForces()
    wanted = own_groups + [each.getForceGroup() for each in forces if each.getName() == FORCE_NAME]
    for group in set(wanted):
        members = [force.getName() for force in forces if group in groups_of(force)]
        if len(members) != wanted.count(group):
            raise InputError(
                f"The bias must be alone in its force group, and group {group} holds: "
                f"{', '.join(members) or 'nothing'}. Call setForceGroup on the bias and add it to "
                "the system, before you make the Simulation."
            )
    return set(wanted)


def _thermostat_temperature(simulation: app.Simulation) -> float | None:
    if hasattr(simulation.integrator, "getTemperature"):
        return float(simulation.integrator.getTemperature().value_in_unit(unit.kelvin))
    return dict(simulation.context.getParameters()).get(openmm.AndersenThermostat.Temperature())


def _prepare_to_append(path: Path, fields: str) -> None:
    """Check that the columns are the same, and drop a last row that a kill has cut short."""
    with path.open("rb") as file:
        found = file.readline().decode(errors="replace").strip()
        if found.split() != fields.split():
            raise InputError(
                f"{path} begins '{found[:200]}', and this run would write '{fields}'. "
                "Use the same cvs and bias as before, or another file."
            )
        whole = file.tell() + sum(len(line) for line in file if line.endswith(b"\n"))
    os.truncate(path, whole)
