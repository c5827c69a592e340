"""Frames weighted by the hills of their run (Tiwary and Parrinello, J. Phys. Chem. B 119, 736)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.needs import Needs
from bkt_md.loaders.options import Options
from bkt_md.loaders.reading import list_sources
from bkt_md.loaders.runs.alignment import Aligned
from bkt_md.loaders.runs.joining import Runs, join_runs
from bkt_md.loaders.runs.part import LOG_WEIGHT
from bkt_md.loaders.tables.bias_headings import bias_component
from bkt_md.loaders.tables.columns import timed_part
from bkt_md.loaders.tables.opening import open_file
from bkt_md.loaders.tables.text.layout import NoRowsError
from bkt_md.loaders.variables.names import listing
from bkt_md.loaders.weightings.interface import Request, Weighting, Weights
from bkt_md.loaders.weightings.metadynamics.clock import TimedRun, on_the_clock_of, timed_runs
from bkt_md.loaders.weightings.metadynamics.hills import Hills
from bkt_md.loaders.weightings.metadynamics.hills_file import read_hills
from bkt_md.loaders.weightings.metadynamics.reconstruction import Reconstruction
from bkt_md.loaders.weightings.metadynamics.walkers import sequences_of
from bkt_md.loaders.weightings.plumed_input import inputs_beside
from bkt_md.loaders.weightings.printed.bias_columns import BiasColumns
from bkt_md.loaders.weightings.printed.signatures import Kind
from bkt_md.loaders.weightings.printed.weight_columns import with_weights
from bkt_md.loaders.weightings.run_settings import RunSettings
from bkt_md.notices import Notice
from bkt_md.notices.runs import EMPTY_FILE
from bkt_md.notices.weights import FRAMES_WITHOUT_HILLS, HILLS_END_EARLY
from bkt_md.numerics.arrays import Array, Mask
from bkt_md.numerics.energy import KILOJOULES, thermal_energy
from bkt_md.running import progress

_ENERGIES = r".+\.(?:r?bias|rct)"
_LATE_SHARE = 0.1  # of the frames. A killed job leaves fewer after its last hill.


class Metadynamics(Weighting):
    """The weights exp((V - c(t)) / kT), with the bias V and its offset c rebuilt from the hills.

    `sequences` holds, for each set of biased variables, the hills of each run or walker.
    """

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if (request.word or request.has_array) and not request.file:
            raise InputError(
                "--hills gives the weights. Leave out --weights, or give it a COLVAR file."
            )
        paths = list_sources(request.hills or request.file or request.sources)
        if self.options.temperature is None:
            raise InputError(
                f"{paths[0]} holds hills, which give weights with the run's temperature. "
                "Add `--temperature KELVIN`."
            )
        groups: dict[tuple[str, ...], list[Hills]] = {}
        self.warnings: list[Notice] = []
        for path in paths:
            try:
                file, warnings = read_hills(path)
            except NoRowsError as error:
                if path is paths[-1] and not groups:
                    raise
                self.warnings.append(EMPTY_FILE(reason=error.with_flags))
            else:
                groups.setdefault(file.names, []).append(file)
                self.warnings += warnings
        self.sequences = [sequences_of(files) for files in groups.values()]
        first = Path(self.sequences[0][0].where)
        settings = RunSettings.of(open_file(first), inputs_beside([first]))
        settings.run_temperature(str(first), self.options.temperature)
        unit = settings.unit(str(first), self.options.energy_unit)
        self.options = replace(self.options, energy_unit=unit)
        biased = tuple(name for names in groups for name in names)
        headings = map(re.escape, [*biased, *_named(self.options)])
        self.needs = Needs((*headings, _ENERGIES), biased)

    def tables_beside(self) -> list[Runs]:
        """Weight the COLVAR that `--weights` names, so that the frames can take its weights."""
        if self.request.file is None:
            return []
        table = open_file(self.request.file)
        part = timed_part(table, range(1, len(table.columns)), self.needs)
        runs, logarithms = join_runs([part], Options()), np.full(len(part), -np.inf)
        weights = self._weights(runs, timed_runs(runs, runs.extras, None))
        logarithms[runs.rows] = weights.logarithms
        return [join_runs([with_weights(part, replace(weights, logarithms=logarithms))], Options())]

    def weigh(self, aligned: Aligned) -> Weights:
        frames = aligned.frames
        if self.request.file:
            return Weights(aligned.columns[LOG_WEIGHT], frames.inferred["weights"])
        variables = dict(zip(frames.names, frames.values.T, strict=True))
        timed = timed_runs(aligned.runs, {**variables, **aligned.columns}, self.options.dt)
        if not aligned.runs.parts[0].has_columns:
            pairs = zip(cycle(self.sequences[0]), timed)
            timed = [on_the_clock_of(hills, run, frames.space) for hills, run in pairs]
        return self._weights(aligned.runs, timed)

    def _weights(self, runs: Runs, timed: Sequence[TimedRun]) -> Weights:
        """Weight the frames of `runs`, whose times, variables and energies are in `timed`.

        A frame whose biased variables are not known gets a weight of zero, and is marked.
        """
        options = self.options
        assert options.temperature
        unit, where = options.energy_unit or "kJ/mol", runs.parts[0].where
        # The spring of an extended Lagrangian leaves the populations as they are.
        coupled = {f"{x.partition('.')[0]}.bias" for x in self.needs.biased if x.endswith("_fict")}
        printed = {x: v for x, v in runs.extras.items() if bias_component(x) and x not in coupled}
        energies = BiasColumns(where, "PLUMED", list(printed), printed, options.temperature, unit)
        thermal = thermal_energy(options.temperature) / KILOJOULES[unit]
        with progress.step("Summing the hills"):
            rebuilt = Reconstruction.best(self.sequences, timed, printed, thermal)
        warnings = self.warnings + rebuilt.check_heights(options.temperature, unit)
        felt, agreement = rebuilt.compared_with(energies)
        if rebuilt.is_parallel:  # Its c(t) has no closed form.
            bias = rebuilt.combined([own.last for own in rebuilt.biases])
            formula = "exp(V / kT) for the last bias V of PBMETAD"
        else:
            bias = np.sum(felt, axis=0) - np.sum([own.offset for own in rebuilt.biases], axis=0)
            formula = "exp((V - c(t)) / kT)"
        others = _other_biases(energies, list(agreement), runs.extras, options)
        known = ~np.isnan(bias)
        logarithms = np.where(known, bias / thermal, -np.inf)
        logarithms += 0 if others.logarithms is None else others.logarithms
        warnings += [*others.warnings, *self._unmatched(timed, known)]
        count = sum(len(own) for group in self.sequences for own in group)
        names = " and on ".join(", ".join(group[0].names) for group in self.sequences)
        said = [
            f"{formula} at {options.temperature:g} K, from {count:,} hills in {unit} on {names}"
        ]
        if len(self.sequences[0]) > 1:
            said.append(f"{len(self.sequences[0])} runs, {rebuilt.sharing.value}")
        said += [f"V agrees with {x} within {gap:.2g} {unit}" for x, gap in agreement.items()]
        if others.formula:
            said.append(f"times {others.formula}")
        return Weights(logarithms, "; ".join(said), warnings, dynamics="biased", known=known)

    def _unmatched(self, runs: Sequence[TimedRun], known: Mask) -> list[Notice]:
        """Warn of frames whose bias is not `known`, or that go on long after the last hill."""
        where, names = self.sequences[0][0].where, listing(self.needs.biased)
        times = np.concatenate([run.times for run in runs])
        if np.count_nonzero(known) <= len(runs) < len(known):
            raise InputError(
                f"No frame has the time of a hill in {where}. To weight them, add "
                f"`--weights COLVAR` with a table that has {names} for every frame."
            )
        if lost := np.count_nonzero(~known):
            return [FRAMES_WITHOUT_HILLS(count=lost, frames=len(known), names=names, where=where)]
        end = max(hills.times[-1] for group in self.sequences for hills in group)
        if np.mean(times > end) > _LATE_SHARE:
            return [HILLS_END_EARLY(where=where, end=end, last=times.max())]
        return []


def _named(options: Options) -> list[str]:
    """List the columns that `--bias` names."""
    return re.findall(r"[^,+\s]+", options.bias)


def _other_biases(
    energies: BiasColumns, rebuilt: list[str], columns: dict[str, Array], options: Options
) -> Weights:
    """Give the weights that undo the walls named by `--bias`, and warn of any other bias."""
    if missing := [name for name in _named(options) if name not in columns]:
        raise InputError(
            f"{energies.where} has no column '{missing[0]}' for --bias. Its energies are: "
            f"{listing(list(energies.values)) or 'none'}."
        )
    own = {
        label
        for bias in energies.biases
        if set(rebuilt) & set(bias.columns) or (not rebuilt and bias.kind is not Kind.FIXED)
        for label in bias.columns
    }
    values = {x: columns[x] for x in [*energies.values, *_named(options)] if x not in own}
    others = replace(energies, labels=list(values), values=values)
    terms = {name: 1 for name in _named(options) if name in values}
    return others.weights(terms) if terms else Weights(warnings=others.left_out({}))
