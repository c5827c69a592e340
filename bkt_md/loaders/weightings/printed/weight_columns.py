"""Finding a table's column of weights or its bias energies, and turning them into log-weights."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.needs import Needs
from bkt_md.loaders.options import Options
from bkt_md.loaders.runs.part import LOG_WEIGHT, TEMPERATURE, Part
from bkt_md.loaders.tables.bias_headings import (
    bias_component,
    holds_logarithms,
    is_weight,
    signs_of_bias,
)
from bkt_md.loaders.tables.columns import timed_part
from bkt_md.loaders.tables.table import Cells, Table
from bkt_md.loaders.variables.selection import named
from bkt_md.loaders.weightings.frame_temperatures import are_set_points
from bkt_md.loaders.weightings.interface import Weights
from bkt_md.loaders.weightings.plumed_input import PlumedInput, inputs_beside
from bkt_md.loaders.weightings.printed.bias_columns import BiasColumns
from bkt_md.loaders.weightings.printed.boost import boost_weights
from bkt_md.loaders.weightings.run_settings import RunSettings
from bkt_md.meaning import split_kind
from bkt_md.notices.weights import MAY_BE_LOGARITHMS
from bkt_md.numerics.arrays import Array
from bkt_md.numerics.energy import KILOJOULES

_POTENTIAL = re.compile(r"ene|energy|u|potential")
_TEMPERATURE = re.compile(r"temp0|temp(?:erature)?(?: ?[(\[]k[)\]])?")


@dataclass(frozen=True, eq=False)
class BiasNeeds(Needs):
    """The bias energies of a table, which give the weights exp(V / kT) unless it `is_ignored`.

    A biased table is refused if neither its headings nor the `options` say how to weight it.
    `inputs` are the PLUMED inputs that may have written it. A column of the thermostat's
    temperatures is kept too.
    """

    options: Options = field(default_factory=Options)
    is_ignored: bool = False
    inputs: tuple[PlumedInput, ...] = ()

    def columns(self, table: Table) -> list[int]:
        others = _potential_column(table, self._settings(table)), table.find(_TEMPERATURE)
        return [*self._bias_columns(table), *(number for number in others if number is not None)]

    def added_to(self, part: Part, table: Table, cells: Cells) -> Part:
        numbers, labels, options = self._bias_columns(table), table.labels, self.options
        settings, thermostat = self._settings(table), table.find(_TEMPERATURE)
        potential = _potential_column(table, settings)
        if thermostat is not None and not table.columns[thermostat].is_text:
            kelvin = cells.columns[thermostat]
            part = replace(part, extras={TEMPERATURE: kelvin} if are_set_points(kelvin) else {})
        if part.clock is not None and (unit := settings.time_unit) != 1:
            part = replace(part, clock=part.clock * unit, last_digit=part.last_digit * unit)
        if settings.biases:
            part = replace(part, dynamics="biased")
        if "temperature changed" in cells.bias_sign:  # Our reporter's note, which draws a warning.
            settings = replace(settings, temperatures=())
        late = [label for label in cells.later_labels if bias_component(label, table.program)]
        energies = BiasColumns(
            where=table.where,
            program=table.program,
            labels=labels,
            values={labels[number]: cells.columns[number] for number in numbers},
            temperature=options.temperature,
            energy_unit=options.energy_unit,
            units={labels[n]: u for n in numbers if (u := table.columns[n].unit) in KILOJOULES},
            other_sign=table.bias_sign or cells.bias_sign or ", ".join(late),
            settings=settings,
            potential=None if potential is None else cells.columns[potential],
        )
        if self.is_ignored:
            return with_weights(part, energies.weights({}))
        _refuse_late_bias(table, cells)
        named_by_user = {labels[n]: sign for n, sign in _named_terms(table, options.bias).items()}
        terms = named_by_user or energies.inferred_terms()
        for label in terms:
            table.numbers(cells, labels.index(label))  # Refuses a cell that is not a number.
        return with_weights(part, energies.weights(terms))

    def _bias_columns(self, table: Table) -> list[int]:
        """List the columns of bias energies and of signs of a bias, and those in `--bias`."""
        signs = set(signs_of_bias(table.labels, table.program))
        about_bias = [
            number
            for number, label in enumerate(table.labels)
            if not table.columns[number].is_text
            and (label in signs or bias_component(label, table.program))
        ]
        return [*about_bias, *_named_terms(table, self.options.bias)]

    def _settings(self, table: Table) -> RunSettings:
        """Read what the run says of itself, unless nothing suggests that it was biased."""
        if not self.inputs and not self._bias_columns(table):
            return RunSettings()
        return RunSettings.of(table, self.inputs, self.options.temperature)


@dataclass(frozen=True, eq=False)
class WeightColumn(Needs):
    """The column of weights that `word` names. With "log:" in front, it holds their logarithms.

    `number` gives the column's place instead, if that is known already.
    """

    word: str = ""
    number: int | None = None

    def columns(self, table: Table) -> list[int]:
        if self.number is not None:
            return [self.number]
        return [table.column_named(self.word.removeprefix("log:"), "--weights")]

    def added_to(self, part: Part, table: Table, cells: Cells) -> Part:
        _refuse_late_bias(table, cells)
        (column,) = self.columns(table)
        label = "weight" if table.is_guessed and self.number is not None else table.labels[column]
        values = cells.columns[column]
        if self.word.startswith("log:") or holds_logarithms(label):
            if not (values < np.inf).all():  # Minus infinity is a weight of zero.
                raise table.bad_cell(cells, column, int(np.argmin(values < np.inf)))
            return with_weights(part, Weights(values, f"exp({label})"))
        may_be_logarithms = table.program == "PLUMED" and "." not in label
        if bias_component(label, table.program):
            cure = "no --weights, to see what it needs"
            if may_be_logarithms:
                cure = f"`--weights log:{label}`"
            raise InputError(f"{table.where}: '{label}' is an energy, not a weight. Give {cure}.")
        logarithms = logarithms_of(table.numbers(cells, column), f"{table.where}, column '{label}'")
        warnings = [MAY_BE_LOGARITHMS(where=table.where, label=label)] if may_be_logarithms else []
        return with_weights(part, Weights(logarithms, label, warnings))


def weight_file_part(table: Table, word: str, options: Options) -> Part:
    """Read the log-weights in the table that `--weights` names. `word` is the text of that flag."""
    if not options.bias and (boost := boost_weights(table, options.temperature)):
        return with_weights(replace(timed_part(table, [0]), temperature=boost.temperature), boost)
    needs = _needs_of_weight_file(table, word, options)
    return timed_part(table, needs.columns(table), needs)


def _needs_of_weight_file(table: Table, word: str, options: Options) -> Needs:
    """Decide which columns of the `table` hold the weights, or the bias that gives them."""
    labels = {
        number: label
        for number, label in enumerate(table.labels)
        if number not in (table.clock, table.walker) and not table.columns[number].is_text
    }
    energies = [n for n, label in labels.items() if bias_component(label, table.program)]
    ready = [number for number, label in labels.items() if is_weight(label)]
    if options.bias or (energies and not ready and not word.startswith("log:")):
        return BiasNeeds(options=options, inputs=inputs_beside([Path(table.where)]))
    found = ready or [n for n in energies if "." not in labels[n]] or list(labels)
    if len(found) != 1 or (not table.is_guessed and split_kind(labels[found[0]])[0]):
        raise InputError(
            f"{table.where}: which column holds the weights? {table.contents()} Head it 'weight' "
            "if it holds the weights themselves, or 'logweight' if it holds their logarithms, such "
            "as V / kT. If it holds an energy, name it with --bias."
        )
    if holds_logarithms(Path(table.where).name):
        word = f"log:{word}"
    return WeightColumn(word=word, number=found[0])


def with_weights(part: Part, weights: Weights) -> Part:
    """Return the `part` with a log-weight for each row, and with the formula and the warnings."""
    part = replace(part, warnings=(*part.warnings, *weights.warnings))
    if weights.logarithms is None:
        return part
    inferred = {**part.inferred, "weights": weights.formula}
    return replace(part, extras={**part.extras, LOG_WEIGHT: weights.logarithms}, inferred=inferred)


def logarithms_of(weights: Array, where: str) -> Array:
    """Take the logarithm of each weight. Zero gives minus infinity, and a negative is refused."""
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise InputError(
            f"{where}: weight {row + 1} is {weights[row]:g}, and weights cannot be negative. "
            "If these are logarithms, put log: before the name, as in `--weights log:NAME`."
        )
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(weights))


def _potential_column(table: Table, settings: RunSettings) -> int | None:
    """Find the potential energy beside a bias of PLUMED: by the run's input, or by its heading."""
    if settings.energy_label:
        return table.labels.index(settings.energy_label)
    return table.find(_POTENTIAL) if table.program == "PLUMED" else None


def _refuse_late_bias(table: Table, cells: Cells) -> None:
    """Refuse a file in which a header further down adds a bias that the first one lacks."""
    for label in cells.later_labels:
        if bias_component(label, table.program):
            raise InputError(
                f"{table.where}: a later header adds '{label}', so the bias changes part-way. "
                "Split the file there, or give `--weights none` to count the frames as they are."
            )


def _named_terms(table: Table, bias: str) -> dict[int, int]:
    """Parse `--bias` (`a`, `a,b`, `a+b` or `a-b`) into column numbers, each with its sign.

    A hyphen may be part of a name, so it is a minus only if both of its sides name columns.
    """
    if not bias:
        return {}
    terms = {}
    for piece in [bias] if named(table.variables, bias) else re.split(r"[,+]", bias):
        cuts = [
            (piece[:i].strip(), piece[i + 1 :].strip()) for i, x in enumerate(piece) if x == "-"
        ]
        cut = next((c for c in cuts if all(named(table.variables, word) for word in c)), None)
        for word, sign in zip(cut or [piece.strip()], (1, -1), strict=False):
            terms[table.column_named(word, "--bias")] = sign
    return terms
