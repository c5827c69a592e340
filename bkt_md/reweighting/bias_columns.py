"""Weights from a table's columns, and the refusal to take a biased run for an unbiased one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bkt_md.arrays import Array
from bkt_md.errors import InputError, Notice
from bkt_md.loaders.options import ELSEWHERE, KILOJOULES, Options
from bkt_md.loaders.tables.table import Cells, Column, Table
from bkt_md.loaders.variables.names import listing
from bkt_md.loaders.variables.selection import named
from bkt_md.reweighting.headings import (
    biasing_actions,
    holds_logarithms,
    is_bias,
    is_weight,
    recognised_terms,
)

GAS_CONSTANT = 0.008314462618  # kJ/mol/K

_METADYNAMICS = re.compile(r"meta|mtd|pb")


@dataclass(frozen=True, eq=False)
class Weights:
    logarithms: Array | None = None
    formula: str = ""
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Weighting:
    """How to weight a table: by a signed sum of `energies`, by a column of `weights`, or not."""

    table: Table
    options: Options
    energies: Mapping[int, int] = field(default_factory=dict)
    weights: int | None = None
    warnings: tuple[Notice, ...] = ()

    @property
    def columns(self) -> list[int]:
        return list(self.energies) if self.weights is None else [self.weights]

    def apply(self, cells: Cells) -> Weights:
        table = self.table
        late = [label for label in cells.later_labels if is_bias(Column(label), table.program)]
        if late and self.options.weights not in ("none", ELSEWHERE):
            raise InputError(
                f"{table.where}: a later header adds '{late[0]}', so the bias changes part-way. "
                "Split the file there, or give --weights none to count the frames as they are."
            )
        if self.weights is not None:
            return self._from_weights(cells, self.weights)
        if not self.energies:
            return Weights(warnings=self.warnings)
        units = {column: self._energy_unit(column) for column in self.energies}
        thermal = GAS_CONSTANT * (self.options.temperature or np.nan)
        logarithms = np.zeros(len(cells))
        for column, sign in self.energies.items():
            logarithms += table.numbers(cells, column) * (
                sign * KILOJOULES[units[column]] / thermal
            )
        terms = [
            f"{'+' if s > 0 else '-'} {table.columns[c].label}" for c, s in self.energies.items()
        ]
        energy = " ".join(terms).removeprefix("+ ")
        unit = " and ".join(sorted(set(units.values())))
        formula = (
            f"exp({energy if len(terms) == 1 else f'({energy})'} / kT) at "
            f"{self.options.temperature:g} K, the bias in {unit}"
        )
        return Weights(logarithms, formula, (*self.warnings, *self._growth(logarithms, energy)))

    def _from_weights(self, cells: Cells, column: int) -> Weights:
        label, values = self.table.columns[column].label, cells.columns[column]
        as_logarithms = holds_logarithms(self.options.weights, label)
        usable = values < np.inf if as_logarithms else np.isfinite(values)
        if not usable.all():
            raise self.table.bad_cell(cells, column, int(np.argmin(usable)))
        if is_bias(self.table.columns[column], self.table.program) and not as_logarithms:
            raise InputError(
                f"{self.table.where}: '{label}' is an energy, not a weight. "
                f"Give --bias {label} --temperature KELVIN."
            )
        if as_logarithms:
            return Weights(values, f"exp({label})")
        return Weights(logarithms_of(values, f"{self.table.where}, column '{label}'"), label)

    def _energy_unit(self, number: int) -> str:
        column, given = self.table.columns[number], self.options.energy_unit
        if column.unit in KILOJOULES and given not in ("", column.unit):
            raise InputError(
                f"{self.table.where}: '{column.label}' is not in {given}. Leave out --energy-unit."
            )
        if self.table.program == "Colvars" and not given:
            raise InputError(
                f"{self.table.where}: Colvars writes '{column.label}' in the engine's unit. Add "
                "--energy-unit kcal/mol (NAMD, LAMMPS real) or --energy-unit kJ/mol (GROMACS)."
            )
        return column.unit if column.unit in KILOJOULES else given or "kJ/mol"

    def _growth(self, logarithms: Array, energy: str) -> list[Notice]:
        """Warn of a named bias that builds up, by its name or by a rise of over 2 kT."""
        settled = {column for terms in recognised_terms(self.table) for column in terms}
        if self.energies.keys() <= settled and not _lacks_offset(self.table, self.energies):
            return []
        if min(self.energies.values()) < 0:
            return []
        names = [self.table.columns[c].name for c in self.energies if c not in settled]
        quarter = max(1, len(logarithms) // 4)
        rise = logarithms[-quarter:].mean() - logarithms[:quarter].mean()
        if rise < 2 and not any(_METADYNAMICS.search(name) for name in names):
            return []
        message = (
            f"{self.table.where}: {energy} changes by {rise:+.1f} kT from the first quarter of the "
            "run to the last. A growing bias alone is not a valid weight: it favours late frames. "
            "Print rbias (CALC_RCT), or --skip the frames before the bias settles."
        )
        return [Notice("growing-bias", message)]


def plan_weights(table: Table, options: Options) -> Weighting:
    """Decide from the headings, before the rows are read."""
    biases = [i for i, column in enumerate(table.columns) if is_bias(column, table.program)]
    ready = [i for i, column in enumerate(table.columns) if is_weight(column.label)]
    if options.weights == ELSEWHERE:
        return Weighting(table, options)
    if options.weights == "none":
        return Weighting(table, options, warnings=_ignored(table, biases + ready))
    if options.weights:
        word = options.weights.removeprefix("log:")
        return Weighting(table, options, weights=table.column_named(word, "--weights"))
    if options.bias:
        energies = _named_terms(table, options.bias)
    elif not biases and not ready:
        return Weighting(table, options, warnings=_signs_of_bias(table))
    elif options.temperature and (recognised := recognised_terms(table)):
        energies = {column: sign for terms in recognised for column, sign in terms.items()}
    else:
        raise _refusal(table, biases, ready)
    return Weighting(table, options, energies, warnings=_left_in(table, biases, energies))


def logarithms_of(weights: Array, where: str) -> Array:
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise InputError(
            f"{where}: weight {row + 1} is {weights[row]:g}, and weights cannot be negative. "
            "If these are logarithms, put log: before the name, as in --weights log:NAME."
        )
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(weights))


def _lacks_offset(table: Table, energies: Mapping[int, int]) -> bool:
    pairs = [terms for terms in recognised_terms(table) if len(terms) == 2]
    return any(len(terms.keys() & energies.keys()) == 1 for terms in pairs)


def _named_terms(table: Table, bias: str) -> dict[int, int]:
    """The columns of `a`, `a,b`, `a+b` or `a-b`. A hyphen may also be part of a name."""
    terms = {}
    for piece in [bias] if named(table.variables, bias) else re.split(r"[,+]", bias):
        cuts = [
            (piece[:i].strip(), piece[i + 1 :].strip()) for i, x in enumerate(piece) if x == "-"
        ]
        cut = next((c for c in cuts if all(named(table.variables, word) for word in c)), None)
        for word, sign in zip(cut or [piece.strip()], (1, -1), strict=False):
            terms[table.column_named(word, "--bias")] = sign
    return terms


def _refusal(table: Table, biases: list[int], ready: list[int]) -> InputError:
    labels = [table.columns[number].label for number in biases or ready]
    growing = [label for label in labels if _METADYNAMICS.search(label.lower())]
    if recognised_terms(table):
        cure = "Add --temperature KELVIN to reweight it"
    elif ready:
        cure = f"Give --weights {table.columns[ready[0]].label} to use its weights"
    elif growing:
        cure = (
            f"A growing {growing[0]} alone is not a valid weight: that needs rbias or rct "
            f"(CALC_RCT in PLUMED). Give --weights FILE; or --bias {growing[0]} --temperature "
            "KELVIN, with --skip past the frames where it still grows"
        )
    else:
        cure = (
            f"If the bias is fixed in time, give --bias {','.join(labels[:6])} --temperature "
            "KELVIN (a growing bias alone is not a valid weight)"
        )
    return InputError(
        f"{table.where} comes from a biased run: it has {listing(labels, 6)}. {cure}; "
        "or --weights none to count the frames as they are."
    )


def _ignored(table: Table, columns: list[int]) -> tuple[Notice, ...]:
    if not columns:
        return ()
    message = (
        f"{table.where} has {listing([table.columns[c].label for c in columns], 6)}, but with "
        "--weights none all frames count alike: the populations are those of the biased run."
    )
    return (Notice("bias-ignored", message),)


def _left_in(table: Table, biases: list[int], energies: Mapping[int, int]) -> tuple[Notice, ...]:
    used = [
        own.values()
        for own in biasing_actions(table).values()
        if energies.keys() & set(own.values())
    ]
    covered = {*energies, *(column for columns in used for column in columns)}
    others = [table.columns[column].label for column in biases if column not in covered]
    if not others:
        return ()
    terms = "".join(f"{',' if s > 0 else '-'}{table.columns[c].label}" for c, s in energies.items())
    message = (
        f"{table.where}: the weights leave out {listing(others, 6)}, so the populations still feel "
        f"that bias. If it is fixed in time, as a wall is, give --bias {terms[1:]},{others[0]}."
    )
    return (Notice("bias-ignored", message),)


def _signs_of_bias(table: Table) -> tuple[Notice, ...]:
    """Forces and restraint centres show a bias whose energy was not printed."""
    pattern = (
        r"(?:fa|x0|W)_.+" if table.program == "Colvars" else r".+\.(?:force2|work|acc|zed|neff)"
    )
    signs = [column.label for column in table.columns if re.fullmatch(pattern, column.label)]
    if not signs:
        return ()
    message = (
        f"{table.where} has {listing(signs, 6)}, so a bias may have acted, but no bias energy: all "
        "frames count alike. Give --weights FILE to reweight, or --weights none to confirm."
    )
    return (Notice("bias-ignored", message),)
