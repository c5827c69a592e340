"""Tables of measured scalar couplings: a row for each value, or a column for each coupling."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median

from bkt_md.errors import InputError
from bkt_md.loaders.nmr_star import loop_rows
from bkt_md.loaders.tables.text.decoding import COMMENT, readable, text_blocks
from bkt_md.loaders.tables.text.dialect import Dialect
from bkt_md.loaders.variables.names import plain
from bkt_md.meaning import ResidueId
from bkt_md.schema.amino_acids import RESIDUE_NAMES

_MOST_LINES = 100_000  # A longer file is a trajectory's table, given by mistake.
_PLAUSIBLE_HZ = (-2, 15)  # Three-bond couplings lie well inside; placeholders like 999 do not.
_LARGEST_USUAL_ERROR = 0.9  # Hz. HN-C', the smallest of our couplings, is about 1.
_LEAST_USUAL_HN_HA = 3.0  # Hz. A helix has about 4, and HN-C' and HN-CB are mostly under 2.5.
_KINDS = {
    "HN-HA": r"(?:hn|nh|h)h(?:a|alpha)|h(?:a|alpha)(?:hn|nh)",
    "HN-C'": r"(?:hn|nh)c[o']?|c[o']hn",
    "HN-CB": r"(?:hn|nh)c(?:b|beta)|cbhn",
}
_ROLES = {
    "residue": r"res(?:idue)?(?:id|i|no|nr|num|number)?|resseq|seq(?:id)?|number|position",
    "name": r"res(?:idue)?(?:name|n|type)|aa|aminoacid|compid|name",
    "chain": r"chain(?:id)?",
    "kind": r"observable|kind|type|coupling(?:type|name)",
    "error": r".*(?:err(?:or)?|uncertainty|sigma|sd|std|stdev)|(?:err|sigma|sd|std).*|d3?j",
    "value": r"(?:3?j)?(?:exp(?:eriment(?:al)?|t)?|obs(?:erved)?|measured|value|coupling)|3?j",
}
_SYMBOLS = str.maketrans(
    {"α": "a", "β": "b", "\N{PRIME}": "'", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
)
_ATOMS = re.compile(r"(?:\d?j)?(?:[hcn](?:alpha|beta|[abgo'])?\d?)+")
_RESIDUE = re.compile(r"(?:(\w{1,4}):)?(?:([A-Za-z]+)[-_ ]?)?(-?\d+)(?:[.,]0+|([A-Za-z]))?")
_CURE = (
    "Give two columns, the residue's number and 3J(HN-HA) in Hz, or a header such as "
    "`observable resid resname value error` or `residue HN-HA error HN-CB error`."
)
_STAR_CURE = "An NMR-STAR file must be of version 3, with a loop of `_Coupling_constant`."


@dataclass(frozen=True)
class Unused:
    """A `line` of the file, counted from 1, with its `text` and the `reason` why it is left out."""

    line: int
    text: str
    reason: str


@dataclass(frozen=True)
class Measurement:
    """One `coupling` of one `residue`, in Hz. `error` is None if the file gives none."""

    line: int
    text: str
    residue: ResidueId
    coupling: str
    value: float
    error: float | None


def read_couplings(path: str | Path, coupling: str | None = None) -> list[Measurement | Unused]:
    """Read a table of measured J couplings: each value in Hz, and each row that is unusable.

    Without a header, a row is a residue, its value, and perhaps an error. Values that the file
    does not name are of this `coupling`, or else of HN-HA. A BMRB entry in NMR-STAR is read too.
    """
    lines = _lines(Path(path))
    if any(re.match(r"\s*(?:loop_|save_)", text) for text in lines.values()):
        try:
            entries = _from_star(lines)
        except InputError as error:
            raise error.within(path) from None
        return _usable(entries, path, _STAR_CURE)
    rows = {number: text for number, text in lines.items() if not COMMENT.match(text)}
    if not rows:
        raise InputError(f"{path} has no couplings. {_CURE}")
    dialect = Dialect.of([re.sub(r"±\d*(?:\.\d+)?", "", text) for text in rows.values()])
    start, header = _header(lines, dialect)
    first_row = next((n for n, text in rows.items() if _bare(dialect.split(text), dialect)), 0)
    titles = [text for number, text in lines.items() if number < (start or first_row)]
    titled = _kinds_in_titles(titles)
    if coupling and titled and coupling not in titled:
        raise InputError(
            f"{path} says that it holds {' or '.join(titled)}, and not {coupling}. Leave out "
            "`--set report.observed_coupling`, or correct the file."
        )
    default = coupling or " or ".join(titled) or "HN-HA"
    found: list[Measurement | Unused] = []
    for number, text in rows.items():
        cells = dialect.split(text)
        if number > start and any(cells):
            found += _row(number, text, header or _bare(cells, dialect), cells, dialect, default)
    errors = [each.error for each in found if isinstance(each, Measurement) and each.error]
    if not header and errors and median(errors) > _LARGEST_USUAL_ERROR:
        raise InputError(f"{path}: the last column is too large to hold errors. {_CURE}")
    _usable(found, path, _CURE)
    hn_ha = [x.value for x in found if isinstance(x, Measurement) and x.coupling == "HN-HA"]
    is_named = any(map(_kind, _words(lines.values()))) or "kind" in map(_role, header)
    if hn_ha and not (is_named or coupling) and median(hn_ha) < _LEAST_USUAL_HN_HA:
        raise InputError(
            f"{path} does not name its coupling, and values about {median(hn_ha):.1f} Hz are too "
            "small for HN-HA. Name it in a header, such as `residue HN-CB` or `residue HN-C'`, "
            "or with `--set report.observed_coupling=HN-CB`."
        )
    return found


def _usable(
    found: list[Measurement | Unused], path: str | Path, cure: str
) -> list[Measurement | Unused]:
    """Return what was `found`, or refuse if none of it is a coupling that can be used."""
    if not any(isinstance(each, Measurement) for each in found):
        first = next((each for each in found if isinstance(each, Unused)), None)
        why = f" Line {first.line}: {first.reason}." if first else ""
        raise InputError(f"{path} has no coupling that can be used.{why} {cure}")
    return found


def _from_star(lines: dict[int, str]) -> list[Measurement | Unused]:
    """Read the couplings of a BMRB entry. The authors' numbers of residues are preferred."""
    found: list[Measurement | Unused] = []
    for line, row in loop_rows(lines, "Coupling_constant"):
        numbers = [row.get(f"auth_seq_id_{n}") or row.get(f"seq_id_{n}", "") for n in (1, 2)]
        atoms = ["HN" if (x := row.get(f"atom_id_{n}", "")) == "H" else x for n in (1, 2)]
        cells = {"residue": numbers[0], "name": row.get("comp_id_1", ""), "kind": "-".join(atoms)}
        cells |= {"value": row.get("val", ""), "error": row.get("val_err", "")}
        text = " ".join(cells.values())
        if numbers[0] == numbers[1]:
            found += _row(line, text, list(cells), list(cells.values()), Dialect(","), "")
        else:
            found.append(Unused(line, plain(text), "its atoms lie in different residues"))
    return found


def _lines(path: Path) -> dict[int, str]:
    """Read the lines that are not blank, by their number, without units or trailing comments."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path given to --observed.")
    lines: list[str] = []
    for block in text_blocks(path):
        lines += block.removesuffix("\n").split("\n")
        if len(lines) > _MOST_LINES:
            raise InputError(f"{path} has over {_MOST_LINES:,} lines. {_CURE}")
    lines = [re.sub(r" *[(\[]hz[)\]]|(?<=\S)\s+#.*", "", readable(x), flags=re.I) for x in lines]
    lines = [re.sub(r"(?<=\d) *(?:±|\+/?-) *(?=[\d.])", "±", line).rstrip(" ,") for line in lines]
    return {number: line for number, line in enumerate(lines, 1) if line.strip()}


def _word(text: str) -> str:
    """Reduce a heading or a cell to lower-case letters, digits and primes, for comparison."""
    return re.sub(r"[^a-z\d']|hz$", "", plain(text).translate(_SYMBOLS).lower())


def _kind(text: str) -> str:
    """Recognise the coupling that `text` names, such as HN-HA; "" if it names none."""
    word = re.sub("^3?j", "", _word(text))
    return next((kind for kind, words in _KINDS.items() if re.fullmatch(words, word)), "")


def _role(heading: str) -> str:
    """Judge from its heading what a column holds: a key of `_ROLES`, "coupling" or ""."""
    word = _word(heading)
    role = next((role for role, words in _ROLES.items() if re.fullmatch(words, word)), "")
    return role or ("coupling" if _kind(heading) or re.match(r"\d?j.", word) else "")


def _atom_columns(header: list[str], cells: list[str]) -> list[int]:
    """Find the cells of a row that name the coupled atoms, whatever their headings."""
    found = [
        column
        for column, (heading, cell) in enumerate(zip(header, cells, strict=False))
        if _role(heading) not in ("residue", "chain") and _ATOMS.fullmatch(_word(cell))
        # One letter under a residue's name is an amino acid.
        if _role(heading) != "name" or len(_word(cell)) > 1
    ]
    return found if sum(len(_word(cells[column])) for column in found) > 1 else []


def _header(lines: dict[int, str], dialect: Dialect) -> tuple[int, list[str]]:
    """Find the header, which names a column of residues: its line number and its cells."""
    found: tuple[int, list[str]] = 0, []
    for number, text in lines.items():
        cells = dialect.split(text.lstrip("#%@/ "))
        roles = set(map(_role, cells))
        if "residue" in roles and (roles & {"value", "coupling"} or not COMMENT.match(text)):
            is_prose = COMMENT.match(text) and not all(map(_role, cells))
            found = found if is_prose else (number, cells)
        elif not COMMENT.match(text) and (found[1] or _bare(cells, dialect)):
            break
    return found


def _bare(cells: list[str], dialect: Dialect) -> list[str]:
    """Infer the headings of a row such as `12 ALA 6.5 0.2`; an empty list for any other line."""
    cells = cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]
    names = [i for i, cell in enumerate(cells[:2]) if cell.isalpha() and len(cell) <= 4]
    rest = [cell for i, cell in enumerate(cells) if i not in names[:1]]
    if len(rest) not in (2, 3) or not dialect.is_numeric(rest[1].partition("±")[0]):
        return []
    header = ["residue", "value", "error"][: len(rest)]
    for place in names[:1]:
        header.insert(place, "name")
    return header if _RESIDUE.fullmatch(rest[0]) else []


def _kinds_in_titles(titles: list[str]) -> list[str]:
    """List the couplings that the title lines name."""
    return sorted(set(map(_kind, _words(titles))) - {""})


def _words(lines: Iterable[str]) -> list[str]:
    return [word for line in lines for word in re.split(r"[\s;]+|,(?![^(]*\))", line)]


def _row(
    line: int, text: str, header: list[str], cells: list[str], dialect: Dialect, default: str
) -> Iterator[Measurement | Unused]:
    """Yield each coupling in one row, or the reason why it cannot be used."""
    text, atoms = plain(text), _atom_columns(header, cells)
    roles = ["" if column in atoms else _role(heading) for column, heading in enumerate(header)]
    columns = [i for i, role in enumerate(roles) if role in ("value", "coupling")]
    # With blanks for separators, a missing cell would shift the others under the wrong headings.
    is_ragged = dialect.separator is None and len(cells) < len(header) and len(columns) > 1
    if not columns or is_ragged or any(cells[len(header) :]):
        yield Unused(line, text, "its cells do not match the columns")
        return
    cells = cells + [""] * (len(header) - len(cells))
    named = {role: cells[roles.index(role)] for role in roles}
    residue = _residue(named)
    kind = "-".join(cells[column] for column in atoms) or named.get("kind", default)
    errors = [i for i, role in enumerate(roles) if role == "error"]
    # An error stands after its value, unless the table starts with one.
    limits = [-1, *columns] if errors and errors[0] < columns[0] else [*columns, len(header)]
    for column, (start, end) in zip(columns, pairwise(limits), strict=True):
        label = header[column] if roles[column] == "coupling" else kind
        written, _, spread = cells[column].partition("±")
        spread = spread or next((cells[i] for i in errors if start < i < end), "")
        value, error = dialect.number(written), dialect.number(spread)
        if not residue:
            yield Unused(line, text, f"'{named['residue']}' is not a residue")
        elif not _kind(label):
            yield Unused(line, text, f"'{label}' is none of {', '.join(_KINDS)}")
        elif value is None or not _PLAUSIBLE_HZ[0] < value < _PLAUSIBLE_HZ[1]:
            yield Unused(line, text, f"'{written}' is no value of {_kind(label)} in Hz")
        else:
            known = error if error is not None and 0 <= error < _PLAUSIBLE_HZ[1] else None
            if spread and known is None:
                yield Unused(line, text, f"'{spread}' is no error in Hz, so the value has none")
            yield Measurement(line, text, residue, _kind(label), value, known)


def _residue(cells: dict[str, str]) -> ResidueId | None:
    """Read a row's residue from its cells, which are given by their role."""
    found = _RESIDUE.fullmatch(cells["residue"])
    if not found:
        return None
    name = re.sub(r"\W", "", plain(cells.get("name") or found[2] or "")).upper()
    name = "" if name == "RES" else RESIDUE_NAMES.get(name, name)
    return ResidueId(cells.get("chain") or found[1] or "", name, int(found[3]), found[4] or "")
