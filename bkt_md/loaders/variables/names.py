"""What a name such as `phi:2`, `Ψ (°)` or `ALA2.chi1` says about a variable."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bkt_md.frames import Block

CHIS = ("chi1", "chi2", "chi3", "chi4")
# omega is the peptide bond after a residue, and preomega the one before it.
KINDS = ("phi", "psi", "omega", "preomega", *CHIS)

_GREEK = str.maketrans(
    {"φ": "phi", "Φ": "phi", "ψ": "psi", "Ψ": "psi", "ω": "omega", "Ω": "omega", "χ": "chi"}
)
_UNIT_WORDS = {
    "degrees": r"deg(?:rees?|s)?|°|grad|grados|degrés",
    "radians": r"rad(?:ians?|s)?",
    "length": r"nm|å|ang(?:stroms?)?",
    "kJ/mol": r"kj(?:[/_ ]mol(?:-1)?)?",
    "kcal/mol": r"kcal(?:[/_ ]mol(?:-1)?)?",
    **{unit: unit for unit in ("fs", "ps", "ns")},
    "us": r"[uμ]s",
}
_ANY_UNIT = "|".join(_UNIT_WORDS.values())
_UNIT_AT_END = re.compile(
    rf"\s*(?:[(\[]\s*(?:in )?({_ANY_UNIT})\s*[)\]]|(?:[_/,\s]+(?:in[ _])?|(?=°))({_ANY_UNIT}))$",
    re.I,
)
_KIND = re.compile(
    r"(?:(?<![A-Za-z])|(?=[PCO][a-z]))(?i:phi|psi|(?:pre)?omega|chi_?[1-4])(?![a-z])"
)
# How `gmx chi` (omegaTRP2) and cpptraj (omega:2) write a name, and what they mean by it.
_GMX_CHI = re.compile(r"^(?:phi|psi|(?:pre)?omega|chi[1-4])(?=[a-z]{3}\d+$)", re.I)
_CPPTRAJ = re.compile(r"^(?:omega|chip)(?=:\d+$)")
_THEIR_KINDS = {"omega": "preomega", "chip": "chi1"}
_FILLER = re.compile(r"(?<![a-z])(?:angles?|dihedrals?|torsions?|backbone|value)(?![a-z])", re.I)
_RESIDUE = re.compile(
    r"(?:(?P<chain>[A-Z]{1,2})[:._ ])?(?P<name>[A-Z]{1,7})?[-_:. ]?(?P<number>\d+[A-Z]?)", re.I
)
_NOT_RESIDUES = {"COS", "SIN", "TAN", "STD", "AVG", "ERR", "SD", "SIGMA", "BIAS", "FORCE", "X"}
_LABEL = re.compile(r"(?:([^:]+):)?(.*?)_?(-?\d+)([A-Za-z]*)")
# What AMBER, CHARMM and GROMACS call the protonation states and the disulfide form.
_VARIANTS = {
    "HIS": "HID HIE HIP HSD HSE HSP HSH HIH HISD HISE HISH HISA HISB HISP HIS1",
    "CYS": "CYX CYM CYS1 CYS2 CYSH",
    "ASP": "ASH ASPH ASPP",
    "GLU": "GLH GLUH GLUP",
    "LYS": "LYN LYP LSN LYSH LYSN",
    "ARG": "ARGN",
    "NME": "NMA",
}
_STANDARD = {variant: name for name, words in _VARIANTS.items() for variant in words.split()}


class ResidueId(NamedTuple):
    """A residue's chain, name, number and insertion code. What is not known is empty."""

    chain: str
    name: str
    number: int
    code: str = ""

    def __str__(self) -> str:
        name = f"{self.name}_" if self.name[-1:].isdigit() else self.name or "res"
        return f"{self.chain + ':' if self.chain else ''}{name}{self.number}{self.code}"


def parse_residue(label: str) -> ResidueId | None:
    """The residue in a label of ours, or in the name of one of its axes or blocks.

    >>> parse_residue("B:SER82A.chi1")
    ResidueId(chain='B', name='SER', number=82, code='A')
    >>> parse_residue("res2"), parse_residue("phi,psi"), parse_residue("d1")
    (ResidueId(chain='', name='', number=2, code=''), None, None)
    """
    residue, _, kinds = label.partition(".")
    found = _LABEL.fullmatch(residue)
    if not found or "." in kinds or not re.fullmatch(r"res|[A-Z\d]\w*[+-]?", found[2]):
        return None
    name = "" if found[2] == "res" else found[2]
    return ResidueId(found[1] or "", name, int(found[3]), found[4])


def standard_residue(name: str) -> str:
    """The amino acid that a force field's name stands for.

    >>> [standard_residue(name) for name in ("HIE", "CYX", "NGLY", "ALA")]
    ['HIS', 'CYS', 'GLY', 'ALA']
    """
    if name not in _STANDARD and len(name) == 4 and name[0] in "NC" and name.isalpha():
        name = name[1:]  # AMBER's terminal residues.
    return _STANDARD.get(name, name)


@dataclass(frozen=True)
class Variable:
    """A column of a table, or a dihedral of a molecule, that `--cvs` can pick.

    Attributes
    ----------
    label
        Its name as the input has it.
    kind
        One of `KINDS`, or else its name without the unit.
    residue
        As in `ALA2`, `B:ALA2` or `res2`; empty if unknown.
    source
        Its column, counted from zero, or its four atoms.
    """

    label: str
    kind: str
    residue: str
    source: tuple[int, ...]


def plain(name: str) -> str:
    """A name without Greek letters, quotes, padding, or characters that do not print."""
    name = unicodedata.normalize("NFKC", name.replace("º", "°")).translate(_GREEK)
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return " ".join(name.split()).strip("\"' ")


def unit_named(word: str) -> str:
    """The usual spelling of a unit, with or without brackets; empty if it is not one."""
    word = plain(word).strip("()[] ")
    return next(
        (unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word, re.I)), ""
    )


def split_unit(label: str) -> tuple[str, str]:
    """A column's name and its unit.

    >>> split_unit("Φ [deg]"), split_unit("time_ns"), split_unit("d1")
    (('phi', 'degrees'), ('time', 'ns'), ('d1', ''))
    """
    name = plain(label)
    found = _UNIT_AT_END.search(name)
    if not found or found.start() == 0:
        return name, ""
    return name[: found.start()], unit_named(found[1] or found[2])


def split_kind(name: str) -> tuple[str, str]:
    """The kind of dihedral that a name mentions, or "", and the rest of the name.

    >>> split_kind("ALA2.omega"), split_kind("omega:2"), split_kind("chip:2")
    (('omega', 'ALA2'), ('preomega', '2'), ('chi1', '2'))
    """
    name = re.sub(r"^.*\[(\w+)\](?=:\d+$)", r"\1", name)  # cpptraj's SET[phi]:2
    theirs = _GMX_CHI.search(name) or _CPPTRAJ.search(name)
    found = theirs or _KIND.search(name)
    if not found:
        return "", name
    rest = _FILLER.sub("", f"{name[: found.start()]} {name[found.end() :]}")
    kind = found[0].lower().replace("_", "")
    return _THEIR_KINDS.get(kind, kind) if theirs else kind, rest.strip("-_:.()[]{}/ ")


def residue_named(text: str) -> str:
    """The usual spelling of a residue, or "" if the text does not look like one.

    >>> [residue_named(text) for text in ("Ala-2", "2", "residue 2", "b:gly7", "cos")]
    ['ALA2', 'res2', 'res2', 'B:GLY7', '']
    """
    if re.fullmatch(r"\w{1,4}:[A-Z]{3,4}-?\d+[A-Z]*", text):
        return text  # Our own label, whose chain may be a digit or in lower case.
    found = _RESIDUE.fullmatch(text.upper())
    if not found or found["name"] in _NOT_RESIDUES:
        return ""
    name = found["name"] or "RES"
    name = "res" if name in ("RES", "RESI", "RESID", "RESIDUE") else name
    return f"{found['chain'] + ':' if found['chain'] else ''}{name}{found['number']}"


def variable_named(label: str, column: int) -> Variable:
    """The variable in a column with this heading."""
    name, _ = split_unit(label)
    kind, rest = split_kind(name)
    residue = residue_named(rest)
    if kind and (residue or not rest):
        return Variable(label, kind, residue, (column,))
    return Variable(label, name, "", (column,))


def name_axes(groups: Sequence[Sequence[Variable]]) -> tuple[tuple[str, ...], tuple[Block, ...]]:
    """The names of the axes, and the blocks, for variables in these groups."""
    several = len({v.residue for group in groups for v in group if v.kind in KINDS}) > 1
    names: list[str] = []
    blocks = []
    for group in groups:
        own = [f"{v.residue}.{v.kind}" if several and v.residue else v.kind for v in group]
        kinds = [variable.kind for variable in group]
        title = ",".join(own)
        if (residue := group[0].residue) and all(v.residue == residue for v in group):
            title = residue if kinds == ["phi", "psi"] else f"{residue}.{','.join(kinds)}"
        blocks.append(Block(title, tuple(range(len(names), len(names) + len(group)))))
        names += own
    return tuple(names), tuple(blocks)


def chain_letters(number: int) -> str:
    """A, B, ... Z, AA, AB, ... for chains counted from zero."""
    rounds, letter = divmod(number, 26)
    return (chain_letters(rounds - 1) if rounds else "") + chr(ord("A") + letter)


def listing(words: Sequence[str], most: int = 12) -> str:
    """The first few words, for a message."""
    shown = ", ".join(word if len(word) <= 60 else f"{word[:57]}..." for word in words[:most])
    return shown + (f" and {len(words) - most} more" if len(words) > most else "")
