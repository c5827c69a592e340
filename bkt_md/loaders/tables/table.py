"""Columns of numbers, whichever program wrote them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.tables.bias_headings import bias_component, bookkeeping, is_weight
from bkt_md.loaders.variables.names import listing, split_unit, variable_named
from bkt_md.loaders.variables.selection import named
from bkt_md.loaders.variables.variable import Variable
from bkt_md.notices import Notice
from bkt_md.numerics.arrays import Array, Indices

MAX_COLUMNS = 100_000
PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6}
_TIME = re.compile(r"(?:sim(?:ulation)?[ _]?)?time(?: ?[(\[].*)?|zeit|temps|tiempo")
_COUNTER = re.compile(
    r"(?:frames?|(?:time[ _]?)?steps?|snapshot|model)"
    r"(?:[ _.]?(?:no\.?|nr|num|number|index|idx|id|#))?"
)
_ROW_NUMBER = re.compile(r"index|idx|unnamed: 0|row")
_RUN = re.compile(r"(?:run|walker|rep|replica|replicate|traj|trajectory)(?:[ _]?(?:id|no|index))?")


@dataclass(frozen=True)
class Column:
    """A column's heading, and what the file says about it.

    `unit` is "degrees", "radians", a unit of length, time or energy, "length" for a length in
    an unknown unit, "other" for what is known not to be an angle, or empty.
    `period` is set for a periodic variable that is not an angle.
    `last_digit` is the place value of the last digit printed, and is noted for the clock only.
    """

    label: str
    unit: str = ""
    period: tuple[float, float] | None = None
    is_text: bool = False
    meaning: tuple[str, str] | None = None  # Kind and residue, where the label was made of them.
    last_digit: float = 0.0

    @classmethod
    def headed(cls, label: str, *, is_text: bool = False) -> "Column":
        """Make a column from its heading, with the unit that the heading names."""
        return cls(label, split_unit(label)[1], is_text=is_text)

    @cached_property
    def name(self) -> str:
        """The label in lower case, without its unit."""
        return split_unit(self.label)[0].lower()


@dataclass(frozen=True, eq=False)
class Cells:
    """The values of some columns, by the column's number. A cell that is not a number is NaN.

    Columns of text hold positions in `words`. `lines` has each row's line in the file, and
    `later_labels` and `bias_sign` what only a later header tells. `has_jumps` says that a comment
    marks the run as one with Monte Carlo jumps.
    """

    columns: Mapping[int, Array]
    lines: Indices | None = None
    words: Sequence[str] = ()
    faults: Mapping[int, tuple[int, str]] = field(default_factory=dict)
    later_labels: tuple[str, ...] = ()
    bias_sign: str = ""
    has_jumps: bool = False
    warnings: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def place(self, row: int) -> str:
        """Say where a row is, for a message: by its line in the file, if that is known."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


@dataclass(frozen=True, eq=False)
class Table:
    """The headings of a file or an array, and a way to read the columns that are wanted.

    Attributes
    ----------
    program
        Who wrote it, if that changes its meaning: "PLUMED", "Colvars" or "GROMACS".
    assumed
        What was assumed about columns without a heading.
    is_guessed
        Whether the file has no headings at all.
    bias_sign
        What shows a biased run, apart from the headings.
    by_residue
        Whether the columns stand for rows of the file, so that a number means a residue.
    files
        How many files stand side by side in it.
    """

    where: str
    columns: tuple[Column, ...]
    read: Callable[[Sequence[int]], Cells]
    program: str = ""
    assumed: str = ""
    is_guessed: bool = False
    bias_sign: str = ""
    by_residue: bool = False
    files: int = 1
    warnings: tuple[Notice, ...] = ()

    @cached_property
    def labels(self) -> list[str]:
        """The headings without their units."""
        return [split_unit(column.label)[0] for column in self.columns]

    @cached_property
    def variables(self) -> list[Variable]:
        """A variable for each column."""
        return [
            Variable(c.label, *c.meaning, i) if c.meaning else variable_named(c.label, i)
            for i, c in enumerate(self.columns)
        ]

    @cached_property
    def clock(self) -> int | None:
        """The column of times, or else of steps or frame numbers."""
        if self.columns[0].name == "t":  # Further right, T is a temperature.
            return 0
        for pattern in (_TIME, _COUNTER, _ROW_NUMBER):
            found = self.find(pattern)
            if found is not None and not self.columns[found].is_text:
                return found
        return None

    @property
    def clock_kind(self) -> Literal["time", "step", "frame"]:
        """Whether the `clock` column holds times, steps or frame numbers."""
        name = self.columns[self.clock or 0].name
        if "step" in name:
            return "step"
        return "time" if name == "t" or _TIME.fullmatch(name) else "frame"

    @cached_property
    def walker(self) -> int | None:
        """The column that says which run a row belongs to."""
        return self.find(_RUN)

    @cached_property
    def free_columns(self) -> list[int]:
        """The columns that may be variables: not the time, the run, text, a bias or a weight."""
        aside = bookkeeping(self.labels, self.program)
        return [
            number
            for number, label in enumerate(self.labels)
            if number not in (self.clock, self.walker) and label not in aside
            if not self.columns[number].is_text
        ]

    def without_guessed_angles(self) -> "Table":
        """Return the table with numbers for names, where phi and psi were only guessed."""
        columns = tuple(
            replace(column, label=f"column{number}") if column.label in ("phi", "psi") else column
            for number, column in enumerate(self.columns, start=1)
        )
        assumed = re.sub(r",(?: so)? column \d+ is assumed to be p[hs]i", "", self.assumed)
        return replace(self, columns=columns, assumed=assumed) if self.is_guessed else self

    def find(self, pattern: re.Pattern[str]) -> int | None:
        """Find the first column whose name matches the pattern."""
        return next((i for i, c in enumerate(self.columns) if pattern.fullmatch(c.name)), None)

    def column_named(self, word: str, flag: str) -> int:
        """Find the column with this name or number, or refuse the `flag` that asked for it."""
        if found := named(self.variables, word):
            return self._of_numbers(found[0].column)
        if word.isdecimal() and 1 <= int(word) <= len(self.columns):
            return self._of_numbers(int(word) - 1)
        nor = ", nor a file of that name" if flag == "--weights" else ""
        raise InputError(
            f"{self.where}: {flag}: there is no column '{word}'{nor}. {self.contents()}"
        )

    def contents(self) -> str:
        """List the headings in a sentence, for a message."""
        return f"Its columns are: {listing([column.label for column in self.columns], 60)}."

    def numbers(self, cells: Cells, column: int) -> Array:
        """Return a column's values, and refuse the table unless all are finite numbers."""
        values = cells.columns[self._of_numbers(column)]
        if not np.isfinite(values).all():
            raise self.bad_cell(cells, column, int(np.argmin(np.isfinite(values))))
        return values

    def whole_or_blank(self, cells: Cells, column: int, rows: Indices) -> Array:
        """Return some rows of a column, and refuse unless all are finite or all are blank."""
        values = cells.columns[self._of_numbers(column)][rows]
        if not np.isfinite(values).all() and not np.isnan(values).all():
            raise self.bad_cell(cells, column, int(rows[np.argmin(np.isfinite(values))]))
        return values

    def _of_numbers(self, column: int) -> int:
        """Return `column`, or refuse one of text, whose codes would pass for its values.

        Only for the column of runs do the codes serve as well as numbers.
        """
        if self.columns[column].is_text and column != self.walker:
            raise InputError(
                f"{self.where}: '{self.columns[column].label}' is text, or empty. Give numbers."
            )
        return column

    def bad_cell(self, cells: Cells, column: int, row: int) -> InputError:
        """Make the error for a cell that is not a finite number, with its line and its text."""
        line, text = cells.faults.get(column, (0, ""))
        if cells.lines is None or line != cells.lines[row]:
            text = str(cells.columns[column][row]).replace("nan", "NaN")
        return InputError(
            f"{self.where}, {cells.place(row)}: '{self.columns[column].label}' is "
            f"{repr(text[:40]) if text else 'empty'}, not a finite number. Mend or remove that row."
        )


def is_clock(label: str) -> bool:
    """Whether a heading names the time, the step or the number of the frame."""
    name = Column(label).name
    return bool(name == "t" or _TIME.fullmatch(name) or _COUNTER.fullmatch(name))


def is_about_weights(label: str) -> bool:
    """Whether a heading names a weight or a part of a bias."""
    name = Column(label).name
    return bool(bias_component(name)) or is_weight(name)


def check_width(count: int, where: str) -> None:
    """Refuse a table with more columns than the limit."""
    if count > MAX_COLUMNS:
        raise InputError(
            f"{where} has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Give one row for each frame, with the columns that you need."
        )


def guess_headings(sample: Array, numbers: Sequence[int]) -> tuple[dict[int, str], str]:
    """Guess headings for a table without a header, from its first rows.

    `sample` has a column for each of the column `numbers`. The result is the guessed labels, by
    number, and a sentence that says what was assumed.
    """
    rest = list(numbers)
    labels, said = {}, []
    if len(rest) > 1 and _counts_up(sample[:, 0], len(rest)):
        said.append(f"column {rest[0] + 1} counts the frames")
        labels[rest.pop(0)] = "frame"
        if len(rest) > 1 and _is_average(sample[:, 1], sample[:, 2:]):
            said.append(f"column {rest[0] + 1} is the average that gmx angle writes")
            labels[rest.pop(0)] = "average"
    names = {1: ["angle"], 2: ["phi", "psi"]}.get(len(rest), [])
    for column, label in zip(rest, names, strict=False):
        labels[column] = label
        said.append(f"column {column + 1} is assumed to be {label.replace('angle', 'an angle')}")
    return labels, "no header, so " + ", ".join(said) if said else "no header"


def _counts_up(first: Array, width: int) -> bool:
    """Whether the first of `width` columns rises steadily, as a time or a frame number does."""
    first = first[np.isfinite(first)]
    steps = np.diff(first)
    rises = steps[steps > 0]
    if not len(rises) or first.min() < 0:
        return False
    even = np.count_nonzero(abs(rises - np.median(rises)) <= 0.02 * np.median(rises))
    if len(rises) == 1:
        return width > 2 and bool((first == first.round()).all())
    steady = even >= 0.8 * len(rises) and np.count_nonzero(steps < 0) <= len(rises) / 2
    return bool(steady or (width > 2 and len(rises) == len(steps) >= 10))


def _is_average(average: Array, angles: Array) -> bool:
    """Whether a column is the mean of the `angles` in degrees, as `gmx angle` writes it.

    That is the plain or the circular mean, depending on the version of GROMACS.
    """
    with np.errstate(invalid="ignore"):
        plain = (angles.shape[1] * average - angles.sum(axis=1)) / angles.shape[1]
        circular = average - np.angle(np.exp(1j * np.radians(angles)).sum(axis=1), deg=True)
        turn = 360 / angles.shape[1]
        misses = (abs((miss + turn / 2) % turn - turn / 2) for miss in (plain, circular))
        return any(bool((miss < 0.002).all()) for miss in misses) and abs(angles).max() > 7
