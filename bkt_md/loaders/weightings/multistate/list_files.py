"""Reading a file that lists runs: WHAM's metadata, or a table with a header."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.loaders.files import TEXT, kind_of
from bkt_md.loaders.tables.text.decoding import COMMENT, readable, text_blocks
from bkt_md.loaders.tables.text.dialect import Dialect
from bkt_md.loaders.weightings.multistate.run_list import Run, RunList

_HEADINGS = {
    "file": r"file(?:[ _]?name)?|path",
    "trajectory": r"traj(?:ectory)?(?:[ _]?file)?",
    "energy": r"energy[ _]?file|energy|energies",
    "temperature": r"temperature|temp|t",
    "variable": r"(?:variable|cv)(?:[ _.:]?(.+))?",
    "centre": r"cent(?:re|er)(?:[ _.:]?(.+))?",
    "spring": r"(?:spring(?:[ _]?constant)?|force[ _]?constant|kappa|k(?![a-z]))(?:[ _.:]?(.+))?",
}
_UNIT = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_ANGLES = {"radians": "rad", "degrees": "deg|°"}
_ENERGIES = {"kcal/mol": "kcal", "kJ/mol": "kj"}
_DATA_FILE = re.compile(r".*(?:\.(?:dat|xvg|txt|traj|csv|out|gz)|colvar.*)", re.I)
_RUN_KINDS = (TEXT, ".xtc", ".trr", ".dcd", ".nc")  # Not .pdb: a table may give angles of each one.
_GROMACS_FILE = re.compile(r"[^#@,\t]+\.(?:tpr|xvg(?:\.gz)?)")
_LINES_TO_TELL = 60  # A header lies within a title and its comments.
_MOST_BYTES = 2**24  # a hundred thousand runs
_WHAM_NUMBERS = range(2, 7)  # centres and springs, then perhaps a correlation time and kelvin


def run_lists_among(sources: Sequence[object]) -> list[Path]:
    """Pick out the inputs that are lists of runs.

    Unless the first or the last is one, no other is opened, so thousands of tables cost nothing.
    """
    paths = [source for source in sources if isinstance(source, Path)]
    if not any(map(is_run_list, {*paths[:1], *paths[-1:]})):
        return []
    return list(filter(is_run_list, paths))


def is_run_list(path: Path) -> bool:
    """Tell from its first lines whether a file lists runs, in any of the formats."""
    with suppress(InputError, OSError):  # The usual reader says what is wrong with such a file.
        if path.stat().st_size < _MOST_BYTES and kind_of(path) in (TEXT, ".xlsx"):
            lines = next(text_blocks(path), "").split("\n", _LINES_TO_TELL)[:_LINES_TO_TELL]
            return bool(_header(lines) or _is_of_gromacs(path, lines) or _wham_dialect(path, lines))
    return False


def is_for_gmx_wham(path: Path) -> bool:
    """Tell whether a list of runs is one that `gmx wham` takes, with only a file on each line."""
    return _is_of_gromacs(path, next(text_blocks(path), "").split("\n"))


def named_files(path: Path) -> list[Path]:
    """Read a list that has only the name of a file on each line."""
    lines = enumerate("".join(text_blocks(path)).split("\n"), 1)
    return [_existing(path, x.strip(), f"{path}, line {n}") for n, x in lines if x.strip()]


def _is_of_gromacs(path: Path, lines: Sequence[str]) -> bool:
    """Tell whether the first line that is not blank names a `.tpr` or an `.xvg` file."""
    first = next(filter(None, map(str.strip, lines)), "")
    if not _GROMACS_FILE.fullmatch(first):
        return False
    return " " not in first or _located(path, first).is_file()  # A title may end in such a name.


def read_run_lists(paths: Sequence[Path]) -> RunList:
    """Read one or more lists of runs as a single list.

    The paths in each are relative to its own folder.
    """
    first, *others = lists = [_read_run_list(path) for path in paths]
    for other in others:
        if replace(other, where=first.where, runs=first.runs) != first:
            raise InputError(f"{first.where} and {other.where} differ in their columns. Join them.")
    runs, seen = tuple(run for own in lists for run in own.runs), set()
    for run in runs:
        if run.file.resolve() in seen:
            raise InputError(f"{first.where} lists {run.file} twice. Give each run one row.")
        if run.temperature is not None and run.temperature <= 0:
            raise InputError(f"{first.where}: {run.file} needs a positive temperature, in kelvin.")
        seen.add(run.file.resolve())
    return replace(first, runs=runs)


def _read_run_list(path: Path) -> RunList:
    """Read one list of runs, in whichever of the two formats it is."""
    lines = [readable(line) for line in "".join(text_blocks(path)).split("\n")]
    header = _header(lines[:_LINES_TO_TELL])
    return _read_table(path, lines, *header) if header else _read_wham(path, lines)


def _rows(
    lines: Sequence[str], dialect: Dialect, start: int = 0
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each line that is neither blank nor a comment."""
    for number, line in enumerate(lines[start:], start + 1):
        if line.strip(" \t,;|:-") and not COMMENT.match(line):
            yield number, dialect.split(re.sub(r"\s#.*", "", line))


def _wham_dialect(path: Path, lines: Sequence[str]) -> Dialect | None:
    """Find the separator of WHAM's metadata, whose rows are a data file and some numbers.

    A bad cell in the first row must not hide the list, so the second row may show the numbers.
    """
    for dialect in map(Dialect, (None, ";", ",")):  # A spreadsheet saves it with the last two.
        for _, row in islice(_rows(lines, dialect), 2):
            name, *cells = row or [""]
            if dialect.is_numeric(name) or not _names_a_run(path, name):
                break
            if len(cells) in _WHAM_NUMBERS and all(map(dialect.is_numeric, cells)):
                return dialect
    return None


def _names_a_run(path: Path, name: str) -> bool:
    """Tell whether a word in the list at `path` is a run's file, or is spelled like one."""
    with suppress(OSError):  # a name that is too long
        if (file := _located(path, name)).is_file():
            return kind_of(file) in _RUN_KINDS
    return bool(_DATA_FILE.fullmatch(name))


def _read_wham(path: Path, lines: Sequence[str]) -> RunList:
    """Read WHAM's metadata, with a file, its centres and its springs on each line.

    A line's correlation time is ignored, as correlation is measured from the frames.
    """
    dialect = _wham_dialect(path, lines) or Dialect()
    rows = list(_rows(lines, dialect))
    runs, count = [], len(rows[0][1]) - 1
    dimension = 1 if count < 4 else 2
    for line, (name, *cells) in rows:
        where = f"{path}, line {line}"
        if len(cells) != count:
            raise InputError(
                f"{where} has {len(cells)} numbers after the file's name, and the first line has "
                f"{count}. Give every window its centre and its spring."
            )
        file = _existing(path, name, where)
        numbers = tuple(_number(cell, where, dialect.separator == ";") for cell in cells)
        centres, springs = numbers[:dimension], numbers[dimension : 2 * dimension]
        kelvin = numbers[-1] if count == 2 * dimension + 2 else None
        runs.append(Run(file, ("",) * dimension, centres, springs, kelvin))
    return RunList(str(path), tuple(runs), is_ambiguous=count == 4)


@dataclass(frozen=True)
class _Heading:
    """A parsed heading of a table of runs, such as "centre phi (deg)".

    Its `kind` is "centre", its `suffix` is "phi", and its `unit` is "deg".
    """

    kind: str
    suffix: str
    unit: str

    @classmethod
    def of(cls, cell: str) -> "_Heading":
        """Parse a heading. One that is not known gets an empty kind."""
        unit, name = _UNIT.search(cell), _UNIT.sub("", cell).strip()
        for kind, pattern in _HEADINGS.items():
            if found := re.fullmatch(pattern, name, re.I):
                return cls(kind, "".join(found.groups("")), unit[1].lower() if unit else "")
        return cls("", name, "")

    def unit_among(self, units: dict[str, str]) -> str:
        """Name the first of the `units` whose pattern is in the heading's unit, if any is."""
        return next((name for name, pattern in units.items() if re.search(pattern, self.unit)), "")


def _header(lines: Sequence[str]) -> tuple[int, str | None, list[_Heading]] | None:
    """Find the header of a table of runs, as its line's index, its separator and its headings.

    It must name a file, and a centre or a temperature. Otherwise the result is None.
    """
    for number, line in enumerate(lines):
        if not re.search("file|path", line, re.I):
            continue
        separator = next((mark for mark in "\t;,|" if mark in line), None)
        bare = line.lstrip("#% ") if separator else re.sub(r" +(?=[(\[])", "", line.lstrip("#% "))
        headings = [_Heading.of(cell) for cell in Dialect(separator).split(bare)]
        kinds = {heading.kind for heading in headings}
        is_of_frames = any(h.suffix.lower().startswith(("phi", "psi")) for h in headings)
        if "file" in kinds and ("centre" in kinds or ("temperature" in kinds and not is_of_frames)):
            first = next(_rows(lines, Dialect(separator), number + 1), (0, headings))[1]
            # In a comment it may be prose, or a reminder of WHAM's columns that are optional.
            if not COMMENT.match(line) or (len(first) == len(headings) and "" not in kinds):
                return number, separator, headings
    return None


def _read_table(
    path: Path, lines: Sequence[str], above: int, separator: str | None, headings: list[_Heading]
) -> RunList:
    """Read the runs of a table whose header is at the line with index `above`."""
    centres, springs = _restraint_headings(path, headings)
    runs, last_known = [], max(place for place, heading in enumerate(headings) if heading.kind)
    for line, cells in _rows(lines, Dialect(separator), above + 1):
        where = f"{path}, line {line}"
        if len(cells) <= last_known or any(cells[len(headings) :]):
            raise InputError(
                f"{where} has {len(cells)} cells, and the header has {len(headings)}. Give one "
                "for each heading, and quote a name that holds a space or a comma."
            )
        if [_Heading.of(cell) for cell in cells] != headings:
            row = dict(zip(headings, cells, strict=False))
            runs.append(_table_run(path, where, row, centres, springs, separator))
    if not runs:
        raise InputError(f"{path} has a header but lists no runs. Give each run a row.")
    units = {heading.unit_among(_ENERGIES) for heading in springs}
    if len(units) > 1:
        raise InputError(f"{path}: the springs' headings give different units of energy. Use one.")
    return RunList(
        str(path),
        tuple(runs),
        "".join(units),
        centre_units=tuple(heading.unit_among(_ANGLES) for heading in centres),
        spring_units=tuple(heading.unit_among(_ANGLES) for heading in springs),
    )


def _restraint_headings(path: Path, headings: list[_Heading]) -> tuple[list[_Heading], ...]:
    """List the headings of the centres, and of their springs. An unclear header is refused."""
    centres, springs, temperatures = (
        [h for h in headings if h.kind == kind] for kind in ("centre", "spring", "temperature")
    )
    if len(springs) not in (len(centres), min(len(centres), 1)) or len(set(centres)) < len(centres):
        raise InputError(
            f"{path} has {len(centres)} columns of centres and {len(springs)} of springs. Head "
            "them centre and spring, or centre1, centre2, spring1 and spring2."
        )
    if len(temperatures) > 1 or any(h.unit not in ("", "k", "kelvin") for h in temperatures):
        raise InputError(f"{path}: give one column of temperatures, in kelvin.")
    if {h.suffix for h in centres} == {h.suffix for h in springs}:
        springs.sort(key=lambda spring: [h.suffix for h in centres].index(spring.suffix))
    # One column of springs serves all the variables.
    return centres, springs * len(centres) if len(springs) == 1 else springs


def _table_run(
    path: Path,
    where: str,
    row: dict[_Heading, str],
    centres: list[_Heading],
    springs: list[_Heading],
    separator: str | None,
) -> Run:
    """Make a run from one `row` of a table of runs, which maps each heading to its cell."""

    def number(cell: str) -> float:
        return _number(cell, where, separator != ",")

    def file(kind: str) -> Path | None:
        return _existing(path, cells[kind], where) if cells.get(kind) else None

    cells = {heading.kind: cell for heading, cell in row.items()}
    named = [cell for heading, cell in row.items() if heading.kind == "variable"]
    if len(named) not in (0, len(centres)):
        raise InputError(f"{where} names {len(named)} variables for {len(centres)} centres.")
    return Run(
        file=_existing(path, cells["file"], where),
        variables=tuple(named or ("" if h.suffix.isdecimal() else h.suffix for h in centres)),
        centres=tuple(number(row[heading]) for heading in centres),
        springs=tuple(number(row[heading]) for heading in springs),
        temperature=number(cells["temperature"]) if "temperature" in cells else None,
        trajectory=file("trajectory"),
        energy_file=file("energy"),
    )


def _located(path: Path, name: str) -> Path:
    """Resolve a listed file name: beside the list, or else in the working folder, as WHAM does."""
    beside = path.parent / name
    return Path(name) if not beside.is_file() and Path(name).is_file() else beside


def _existing(path: Path, name: str, where: str) -> Path:
    """Resolve a listed file name, and refuse it if there is no such file."""
    with suppress(OSError, ValueError):  # a name that is too long, or holds a null
        if (file := _located(path, name)).is_file():
            return file
    raise InputError(
        f"{where}: there is no file '{name[:200]}'. Paths count from the folder of {path.name}."
    )


def _number(cell: str, where: str, allows_decimal_comma: bool) -> float:
    """Parse a cell as a finite number, or refuse it."""
    value = Dialect(decimal_comma=allows_decimal_comma and "," in cell).number(cell)
    if value is None or not math.isfinite(value):
        raise InputError(f"{where}: '{cell[:40]}' is not a finite number. Mend that line.")
    return value
