"""The meaning of `--cvs`, the same for the columns of a table and the dihedrals of a molecule."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from bkt_md.errors import InputError, did_you_mean
from bkt_md.loaders.variables.names import (
    CHIS,
    KINDS,
    Variable,
    listing,
    plain,
    split_kind,
    split_unit,
    variable_named,
)

Groups = list[list[Variable]]

_BACKBONE = ("phi", "psi")
_PAIRS = (_BACKBONE, CHIS[:2], CHIS[2:])
_KIND_WORDS = {"backbone": _BACKBONE, "chi": CHIS, **{kind: (kind,) for kind in KINDS}}
_RESIDUES = re.compile(
    r"(?:(?P<chain>[a-z]{1,2})[:/])?(?P<name>[a-z]*)[-_:]?"
    r"(?:(?P<first>\d{1,9})(?:(?:-|:|\.\.)[a-z]*(?P<last>\d{1,9}))?)?"
)


def select(
    variables: Sequence[Variable],
    cvs: Sequence[str],
    *,
    where: str,
    special: Callable[[str], list[Variable]],
    advice: str,
) -> Groups:
    """The variables that `cvs` names, in blocks.

    Kinds (`phi`) and residues (`ALA2`, `2-5`) combine: those kinds of those residues. Any other
    term stands for itself. `a+b` makes a block, and `name=term` renames. `special` gives the
    variables of a term that only the caller understands, or none. `advice` ends each refusal.
    """
    request = _Request(variables, where, special, advice)
    for term in _terms(cvs, variables):
        request.add(term)
    groups = request.groups()
    picked = [variable for group in groups for variable in group]
    if len({(v.residue, v.kind) for v in picked}) < len(picked):
        raise request.refusal("two of the chosen variables have one name; rename one as NAME=...")
    return groups


def backbone_pairs(variables: Iterable[Variable]) -> Groups:
    """The (phi, psi) of each residue that has both."""
    groups = _by_residue(variable for variable in variables if variable.kind in _BACKBONE)
    pairs = [sorted(group, key=lambda variable: variable.kind) for group in groups]
    return [pair for pair in pairs if pair[0].kind != pair[-1].kind]


def in_blocks(variables: Sequence[Variable], together: Sequence[Sequence[str]] = ()) -> Groups:
    """Two variables make one block. More go by residue, in the usual pairs or those given."""
    if len(variables) == 2:
        return [_phi_first(variables)]
    groups = []
    for left in _by_residue(variables):
        for kinds in (*together, *_PAIRS):
            group = [variable for kind in kinds for variable in left if variable.kind == kind]
            if len(group) == len(kinds):
                groups.append(_phi_first(group))
                left = [variable for variable in left if variable not in group]
        size = 1 if left and left[0].residue and len(left) > 2 else 2
        groups += [left[start : start + size] for start in range(0, len(left), size)]
    return groups


def named(variables: Sequence[Variable], word: str) -> list[Variable]:
    """The variables with this label, or else with it in any letter case and without its unit."""
    exact = [variable for variable in variables if variable.label == word]
    folded = split_unit(word)[0].casefold()
    return exact or [v for v in variables if split_unit(v.label)[0].casefold() == folded]


@dataclass
class _Request:
    variables: Sequence[Variable]
    where: str
    special: Callable[[str], list[Variable]]
    advice: str
    kinds: list[str] = field(default_factory=list)
    residues: dict[str, set[str]] = field(default_factory=dict)
    together: list[list[str]] = field(default_factory=list)
    singles: list[Variable] = field(default_factory=list)
    blocks: Groups = field(default_factory=list)

    def add(self, term: str) -> None:
        pieces = [term] if named(self.variables, term) else term.split("+")
        words = [plain(piece).lower() for piece in pieces]
        if all(word in _KIND_WORDS for word in words) and not named(self.variables, pieces[0]):
            kinds = [kind for word in words for kind in _KIND_WORDS[word]]
            for word in words:
                self._find(word)
            self.kinds += kinds
            if len(pieces) > 1:
                self.together.append(kinds)
        elif len(pieces) > 1:
            self.blocks.append(_phi_first([v for piece in pieces for v in self._find(piece)]))
        elif found := self._match(term):
            self.singles += found
        elif residues := self._residues(words[0]):
            self.residues[term] = residues
        else:
            raise self._unknown(term)

    def groups(self) -> Groups:
        taken = {variable for block in self.blocks for variable in block}
        loose = [v for v in dict.fromkeys(self.singles + self._crossed()) if v not in taken]
        if not loose and not taken:
            raise self.refusal("no residue has both phi and psi")
        return self.blocks + in_blocks(loose, self.together)

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self.where}: --cvs: {cause.rstrip('.')}. {self.advice}".replace("?.", "?")
        )

    def _crossed(self) -> list[Variable]:
        if not self.kinds and not self.residues:
            return []
        kinds = self.kinds or list(_BACKBONE)
        found = [variable for variable in self.variables if variable.kind in kinds]
        if set(_BACKBONE) <= set(kinds):
            paired = {variable for pair in backbone_pairs(found) for variable in pair}
            found = [v for v in found if v in paired or v.kind not in _BACKBONE]
        for term, residues in self.residues.items():
            if not any(variable.residue in residues for variable in found):
                has = listing([v.label for v in self.variables if v.residue in residues])
                raise self.refusal(f"'{term}' lacks {' or '.join(kinds)}; it has only {has}")
        wanted = set().union(*self.residues.values())
        return [variable for variable in found if not wanted or variable.residue in wanted]

    def _find(self, term: str) -> list[Variable]:
        kinds = _KIND_WORDS.get(plain(term).lower(), ())
        found = self._match(term) or [v for v in self.variables if v.kind in kinds]
        if not found:
            raise self._unknown(term)
        return found

    def _match(self, term: str) -> list[Variable]:
        if found := named(self.variables, term):
            return found
        name, equals, rest = term.partition("=")
        if equals and name and rest:
            if len(found := self._find(rest)) > 1:
                raise self.refusal(f"'{term}' gives one name to {len(found)} variables")
            renamed = variable_named(name, 0)
            return [replace(found[0], kind=renamed.kind, residue=renamed.residue)]
        if found := self.special(term):
            return found
        kind, rest = split_kind(plain(term))
        if kind and rest and (residues := self._residues(rest.lower())):
            return [v for v in self.variables if v.kind == kind and v.residue in residues]
        pattern = "*" if term.lower() == "all" else plain(term).lower()
        if "*" in pattern:
            return [v for v in self.variables if fnmatchcase(plain(v.label).lower(), pattern)]
        return []

    def _residues(self, word: str) -> set[str]:
        known = {variable.residue for variable in self.variables if variable.residue}
        exact = {residue for residue in known if residue.lower() == word}
        wish = _RESIDUES.fullmatch(word)
        if exact or not wish or not word:
            return exact
        return {residue for residue in known if _fits(residue, wish)}

    def _unknown(self, term: str) -> InputError:
        hint = did_you_mean(term, [*(variable.label for variable in self.variables), "phi", "psi"])
        near = hint.endswith("?") and f"'{term}'" not in hint and term.lower() not in KINDS
        return self.refusal(f"nothing here is called '{term}'. {hint if near else ''}".strip())


def _fits(residue: str, wish: re.Match[str]) -> bool:
    chain, _, rest = residue.lower().rpartition(":")
    parts = re.fullmatch(r"(.*?)(-?\d+)[a-z]?", rest)
    name, number = (parts[1], int(parts[2])) if parts else (rest, None)
    if wish["chain"] and wish["chain"] != chain:
        return False
    if wish["name"] not in ("", "res", name) and not wish["last"]:
        return False
    if not wish["first"]:
        return bool(wish["name"] or wish["chain"])
    return number is not None and int(wish["first"]) <= number <= int(wish["last"] or wish["first"])


def _terms(cvs: Sequence[str], variables: Sequence[Variable]) -> list[str]:
    """Cut at commas and spaces, except inside the name of a column."""
    terms = []
    for entry in cvs:
        for piece in [entry] if named(variables, entry) else re.split(r"[,;]", entry):
            if named(variables, piece.strip()) and piece.strip():
                terms.append(piece.strip())
                continue
            piece = re.sub(r"\s*([+=])\s*", r"\1", re.sub(r"\s+to\s+", "-", piece))
            piece = re.sub(r"\b(?:resid|resseq|residues?)[\s:=]*(?=\d)", "res", piece, flags=re.I)
            terms += piece.split()
    return terms


def _by_residue(variables: Iterable[Variable]) -> Groups:
    groups: dict[str, list[Variable]] = {}
    for variable in variables:
        groups.setdefault(variable.residue, []).append(variable)
    return list(groups.values())


def _phi_first(group: Sequence[Variable]) -> list[Variable]:
    backwards = [v.kind for v in group] == ["psi", "phi"] and group[0].residue == group[1].residue
    return list(group[::-1] if backwards else group)
