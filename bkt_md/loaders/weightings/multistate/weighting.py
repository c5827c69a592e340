"""Weighting listed runs by MBAR, after checking their stated restraints and temperatures."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.frames import Dynamics
from bkt_md.loaders.files import is_molecular, kind_of
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.alignment import Aligned
from bkt_md.loaders.runs.joining import Runs
from bkt_md.loaders.runs.part import Part
from bkt_md.loaders.weightings.interface import Request, Weighting, Weights
from bkt_md.loaders.weightings.multistate import checks, energies, list_files, overlap_warnings
from bkt_md.loaders.weightings.multistate.pairing import with_trajectories
from bkt_md.loaders.weightings.multistate.replicas import regrouped, window_of_frames
from bkt_md.loaders.weightings.multistate.restraints import described_runs
from bkt_md.loaders.weightings.multistate.run_files import DEGREE, TO_RADIANS, Restrained, RunFiles
from bkt_md.loaders.weightings.multistate.run_list import RunList
from bkt_md.loaders.weightings.multistate.settling import settled, start_warnings
from bkt_md.loaders.weightings.multistate.wham_lists import read_wham_lists
from bkt_md.notices import Notice
from bkt_md.notices.multistate import STATES_IGNORED
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.numerics.energy import KILOJOULES, thermal_energy
from bkt_md.reweighting.mbar.multistate import Multistate, check_in_range
from bkt_md.reweighting.mbar.potentials import ReducedPotentials
from bkt_md.running.parallel import serial_blas
from bkt_md.space import TURN, Space

_ALIKE_IN_LENGTH = 0.9  # Replicas that swap run equally long, but for the last writes.


class Mbar(Weighting):
    """The weighting of umbrella windows, and of runs at several temperatures, by MBAR.

    Each file is one thermodynamic state. A list of runs describes the states, or else the files do
    so themselves. Any other inputs are trajectories, one for each run. Files that hold each
    frame's centre may follow replicas, and their frames are then sorted by window.
    """

    keeps_files_apart = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.files = RunFiles(_listed(request), request.top, self.options, request.executor)
        self.listed = self.files.listed

    def tables_beside(self) -> list[Runs]:
        return self.files.beside

    def read_input(self) -> list[Part]:
        return self.files.parts

    def weigh(self, aligned: Aligned) -> Weights:
        listed, parts = self.listed, aligned.runs.parts
        counts = np.bincount(aligned.runs.part_numbers, minlength=len(parts))
        if counts.min() < 2:
            raise InputError(
                f"{parts[int(counts.argmin())].where} is left with {counts.min()} frames. Give a "
                "smaller --skip or --stride, or leave that run out."
            )
        places = range(len(listed.runs[0].centres))
        restrained = [self.files.restrained(aligned, counts, place) for place in places]
        if self.request.word == "none":
            return Weights(warnings=[STATES_IGNORED(where=listed.where)], dynamics="biased")
        if listed.windows:
            listed = self.listed = replace(listed, runs=listed.windows)
        kelvin, target = _temperatures(listed, self.options)
        if not restrained and not listed.has_temperatures:
            return Weights(temperature=target)
        unit = self.options.energy_unit or listed.energy_unit or listed.usual_unit
        if listed.energy_unit not in ("", unit):
            raise InputError(
                f"{listed.where} has springs in {listed.energy_unit}. Drop --energy-unit."
            )
        potentials = _restraints(listed, restrained, len(aligned.frames), kelvin, unit or "kJ/mol")
        window = _printed_windows(listed, aligned, restrained, potentials)
        if window is not None:
            order, counts = np.lexsort([_progress(aligned), window]), np.bincount(window)
            columns = {name: line[order] for name, line in aligned.columns.items()}
            aligned = Aligned(regrouped(aligned.frames, order, counts), aligned.runs, columns)
            potentials = replace(potentials, coordinates=potentials.coordinates[order])
        lines = potentials.coordinates if restrained else aligned.columns["energy"]
        _refuse_copies(listed, lines, counts)
        with serial_blas():
            weights = self._solved(aligned, potentials, counts, unit, window is not None)
        return weights if window is None else replace(weights, sorted_frames=aligned.frames)

    def _solved(
        self,
        aligned: Aligned,
        potentials: ReducedPotentials,
        counts: Indices,
        unit: str,
        was_sorted: bool,
    ) -> Weights:
        """Check the states against their frames, solve MBAR, and judge the states' overlap.

        `potentials` are those of the restraints alone, and `unit` is the unit of energy of their
        springs, or empty if nothing states it.
        """
        listed, inferred, names = self.listed, {}, potentials.space.names
        kelvin, target = _temperatures(listed, self.options)
        said = f"MBAR over {len(counts)} runs"
        if names:
            said = f"MBAR over {len(counts)} windows in {', '.join(names)}, with springs in {unit}"
        if was_sorted:
            inferred["windows"] = "the files follow replicas, so frames are sorted by their centres"
        if table := self.files.energy_table:
            line = aligned.columns["energy"]
            said += f" from {kelvin.min():g} to {kelvin.max():g} K"
            said += f", by energies in {self.files.energy_unit}"
            if names:
                usual = energies.counts_restraints(table, self.files.program)
                line, held = energies.without_restraints(line, potentials, counts, kelvin, usual)
                said += " less the restraints" if held else " that are taken to hold no restraint"
            factors = 1 / (thermal_energy(1) * kelvin[:, None]) - 1 / thermal_energy(target)
            potentials = replace(potentials, energies=line[:, None] - line.mean(), factors=factors)
        warnings = self._checked(potentials, counts, kelvin, unit)
        if names and not was_sorted:
            warnings += start_warnings(listed, potentials, counts, aligned.runs)
        several = listed.has_temperatures
        states, logarithms = Multistate.solve(potentials, counts, kelvin if several else None)
        if several and "replica" in aligned.columns:
            replicas = aligned.columns["replica"]
            inferred["round trips"], doubts = overlap_warnings.exchange_record(states, replicas)
            warnings += doubts
        warnings += overlap_warnings.gap_warnings(listed, states)
        warnings += overlap_warnings.trap_warnings(listed, states, aligned.frames)
        is_exchanged = (several or was_sorted) and counts.min() >= _ALIKE_IN_LENGTH * counts.max()
        dynamics: Dynamics = "exchanged" if is_exchanged else "biased"
        formula = f"{said}; at {target:g} K"
        return Weights(logarithms, formula, warnings, inferred, dynamics, target, states)

    def _checked(
        self, potentials: ReducedPotentials, counts: Indices, kelvin: Array, unit: str
    ) -> list[Notice]:
        """Hold the stated springs and temperatures against the frames that have settled."""
        listed, rest, warnings = self.listed, settled(potentials, counts), []
        if potentials.space.dimension:
            if not unit:
                raise checks.missing_unit(listed, checks.window_fits(*rest))
            # After swaps the widths say nothing of the springs.
            warnings += checks.check_for_swaps(listed, potentials, counts) or checks.check_windows(
                listed, *rest, kelvin.min(), unit
            )
        if table := self.files.energy_table:
            unit, is_stated = self.files.energy_unit, bool(energies.stated_unit(table))
            warnings += checks.check_temperatures(listed, *rest, kelvin, unit, is_stated)
        return warnings


def _printed_windows(
    listed: RunList, aligned: Aligned, restrained: Sequence[Restrained], windows: ReducedPotentials
) -> Indices | None:
    """Give each frame's window by its printed centre, or None if each file is its own window."""
    centres = [each.centres for each in restrained if each.centres is not None]
    if not centres:
        return None
    files, names = aligned.runs.part_numbers, [part.where for part in aligned.runs.parts]
    found = window_of_frames(windows, files, np.column_stack(centres), names)
    counts = np.bincount(found, minlength=len(listed.runs))
    if counts.min() < 2:
        raise InputError(
            f"{listed.where}: by the centres in the files, {listed.runs[int(counts.argmin())]} has "
            f"{counts.min()} frames. If a restraint was still moving, drop that part with --skip."
        )
    return None if np.array_equal(found, files) else found


def _progress(aligned: Aligned) -> Array | Indices:
    """Give each frame's time, or else its number within its run."""
    times = aligned.runs.times
    return np.concatenate(list(map(np.arange, aligned.runs.lengths))) if times is None else times


def _listed(request: Request) -> RunList:
    """Find the runs and their states: in the lists among the inputs, or in the runs' own tables."""
    sources, options, executor = request.sources, request.options, request.executor
    lists = list_files.run_lists_among([*sources, request.file])
    if request.hills:
        raise InputError("Hills cannot be combined with windows or replicas. Drop --hills.")
    has_other_weights = request.has_array or request.word not in ("", "mbar", "none")
    if has_other_weights and request.file not in lists:
        raise InputError(f"{lists[0]} gives the weights itself. Leave out --weights.")
    if not all(isinstance(source, Path) for source in sources):
        raise InputError(
            "Windows and runs at several temperatures are read from files. For arrays, use "
            "bkt_md.reweighting.Multistate.solve."
        )
    others = [source for source in sources if source not in lists]
    if lists and options.bias:
        raise InputError(f"{lists[0]} gives the runs' restraints itself. Leave out --bias.")
    if any(map(list_files.is_for_gmx_wham, lists)):
        listed = read_wham_lists(lists)
    elif lists:
        listed = list_files.read_run_lists(lists)
    else:
        tables = [path for path in others if not is_molecular(kind_of(path))]
        others = [path for path in others if path not in tables]
        listed = described_runs(tables, options, executor) if tables else RunList("", ())
        if not any(run.centres for run in listed.runs):
            raise InputError(
                "`--weights mbar` found no restraint's energy or force in the input. List the runs "
                "in a table with the columns file, centre and spring, or file and temperature, and "
                "give that as the input."
            )
    if {path.resolve() for path in others} == {run.file.resolve() for run in listed.runs}:
        return listed
    return with_trajectories(listed, others) if others else listed


def _temperatures(listed: RunList, options: Options) -> tuple[Array, float]:
    """Give each run's temperature, and the one to weight to, which by default is the lowest."""
    kelvin = np.array([run.temperature or options.temperature or 0.0 for run in listed.runs])
    if not kelvin.all():
        raise InputError(f"{listed.where}: the windows need their `--temperature KELVIN`.")
    target = options.temperature or float(kelvin.min())
    check_in_range(kelvin, target)
    return kelvin, target


def _restraints(
    listed: RunList, restrained: Sequence[Restrained], frames: int, kelvin: Array, unit: str
) -> ReducedPotentials:
    """Convert the windows' centres and springs, given in `unit`, to reduced harmonic potentials."""
    shape, kt = (len(kelvin), len(restrained)), thermal_energy(1) * kelvin[:, None]
    centres = np.reshape([run.centres for run in listed.runs], shape)
    springs = np.reshape([run.springs for run in listed.runs], shape) * KILOJOULES[unit] / kt
    if (springs < 0).any():
        raise InputError(f"{listed.where} has a negative spring. Mend it.")
    coordinates = np.empty((frames, shape[1]))
    for place, each in enumerate(restrained):
        of_centres, of_springs = (
            own[place] if own else "" for own in (listed.centre_units, listed.spring_units)
        )
        factor = TO_RADIANS.get(of_centres, each.factor)
        if each.axis.is_angle and not of_centres:
            _check_centres(listed, centres[:, place], each.values, factor)
        centres[:, place] *= factor
        springs[:, place] /= TO_RADIANS.get(of_springs, factor) ** 2
        line = each.values[:, None]
        coordinates[:, [place]] = Space((each.axis,)).wrap(line) if each.axis.periodic else line
    space = Space(tuple(each.axis for each in restrained))
    return ReducedPotentials.harmonic(space, coordinates, centres, springs)


def _check_centres(listed: RunList, centres: Array, angles: Array, factor: float) -> None:
    """Refuse centres that seem to be in degrees while the files are in radians, or the reverse."""
    reach, spread = abs(centres).max(), 1 - abs(np.exp(1j * angles).mean())
    too_large = factor == 1 and reach > 2 * TURN
    if too_large or (factor == DEGREE and reach <= TURN and spread > 1 - np.cos(2 * TURN * DEGREE)):
        theirs, ours = ("degrees", "radians") if too_large else ("radians", "degrees")
        raise InputError(
            f"{listed.where}: the centres seem to be in {theirs}, and the windows' files are in "
            f"{ours}. Convert centres and springs, or list the windows in a table whose headings "
            f"give the units, as in 'centre ({theirs[:3]})' and 'spring (kJ/mol/rad^2)'."
        )


def _refuse_copies(listed: RunList, values: Array, counts: Indices) -> None:
    """Refuse two runs that have the very same `values` in all their frames."""
    seen: dict[bytes, str] = {}
    for run, own in zip(listed.runs, np.split(values, counts.cumsum()), strict=False):
        if (first := seen.setdefault(own.tobytes(), str(run))) != str(run):
            raise InputError(f"{run} is a copy of {first}. Give each run its own file, once.")
