"""Decide which columns of a table are angles, and whether in degrees or radians."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bkt_md.errors import InputError
from bkt_md.loaders.tables.table import Column, Table
from bkt_md.loaders.variables.names import listing
from bkt_md.loaders.variables.selection import grouped
from bkt_md.loaders.variables.variable import Variable
from bkt_md.meaning import KINDS, split_kind
from bkt_md.notices import Notice
from bkt_md.notices.variables import (
    DEGREES_LIKE_RADIANS,
    MAY_BE_ANGLES,
    MAY_BE_COMPONENTS,
    MAY_BE_DISTANCES,
    NO_PERIOD_SET,
)
from bkt_md.numerics.arrays import Array
from bkt_md.space import TURN, Axis

_ANGULAR = ("degrees", "radians")
_ANGLE_NAME = re.compile(
    r"(?:angle|dih(?:ed(?:ral)?)?|tor(?:s(?:ion)?)?|theta|θ|chi[p5]?|winkel|"
    r"(?:alpha|beta|gamma|delta|epsilon|zeta|nu\d)(?=:))(?:[\W_]?\d.*)?|.*[\W_](?:angle|dihedral|torsion)"
)
_OTHER_NAME = re.compile(
    r"(?:dis|rg|rgyr|rog|e2e|ene|cn)(?:[\W_\d].*)?|(?:.*[\W_])?(?:cos|sin)(?:[\W_].*|p[hs]i.*)?|"
    r".*(?:dist|rms|radius|gyr|length|energy|coord|contact|sasa|volume|end.?to.?end).*"
)
_DISTANCE_LETTER = re.compile(r"[rd](?:[\W_\d].*)?")  # or just the fourth of a, b, c, d
_SLACK = 0.06  # Pi is printed as 3.142, or even 3.2.
_CLEARLY_DEGREES = 20.0
_ENOUGH_FRAMES = 10
_FRAMES_FOR_A_SHAPE = 200


@dataclass(frozen=True)
class Units:
    """The axis of each chosen column, the factor that takes it to radians, and the reasons."""

    axes: tuple[Axis, ...]
    factors: tuple[float, ...]
    remark: str
    warnings: tuple[Notice, ...]


def is_angle(column: Column, variable: Variable) -> bool | None:
    """Judge from its unit and its name whether a column is an angle; None if they do not say."""
    if column.unit in _ANGULAR or (variable.kind in KINDS and not column.period):
        return True
    if _ANGLE_NAME.fullmatch(column.name) and column.unit in ("", "other") and not column.period:
        return True
    if column.unit or column.period or _OTHER_NAME.fullmatch(column.name):
        return False
    return False if _DISTANCE_LETTER.fullmatch(column.name) else None


def find_units(
    table: Table,
    chosen: Sequence[Variable],
    names: Sequence[str],
    values: Sequence[Array],
    given: Sequence[str],
) -> Units:
    """Settle each column's unit from `--units`, the file, its name, and last its range."""
    if len(given) not in (0, 1, len(chosen)):
        raise InputError(
            f"{table.where}: --units has {len(given)} entries for the {len(chosen)} columns "
            f"{listing(names)}. Give one for all angles, or one for each column."
        )
    lines = [
        _Line(table, table.columns[variable.column], variable, name, line)
        for variable, name, line in zip(chosen, names, values, strict=True)
    ]
    meant = _meant_by(given[0], lines) if len(given) == 1 and len(lines) > 1 else set(lines)
    for number, line in enumerate(lines):
        if given and line in meant:
            line.obey(given[number % len(given)])
        else:
            line.follow_file()
    _judge_by_range([line for line in lines if line.unit == "angle"], table.where)
    alike = grouped(lines, lambda line: line.verdict)
    remarks = (f"{listing([x.name for x in own], 4)}: {verdict}" for verdict, own in alike.items())
    return Units(
        axes=tuple(line.axis for line in lines),
        factors=tuple(np.pi / 180 if line.unit == "degrees" else 1.0 for line in lines),
        remark="; ".join(remarks),
        warnings=tuple(_doubts(lines, table, told=bool(given))),
    )


class _Line:
    """The evidence about one column's unit, and the decision.

    `unit` ends as "degrees", "radians" or "none". It is "angle" while the range has yet to decide.
    """

    def __init__(
        self, table: Table, column: Column, variable: Variable, name: str, values: Array
    ) -> None:
        self.where, self.column, self.name, self.values = table.where, column, name, values
        self.low, self.high = float(values.min()), float(values.max())
        self.reach = max(-self.low, self.high)
        self.angle = is_angle(column, variable)
        self.may_be_angle = column.unit in ("", "other") and not column.period
        # PLUMED gives every periodic variable its period, whatever the variable is called.
        self.lacks_period = table.program == "PLUMED" and column.unit == "other"
        self.unit = self.reason = ""

    def could_be(self, unit: str) -> bool:
        """Whether the values fit an angle in this unit, and better than one in the other."""
        return (self.reach > TURN + _SLACK) == (unit == "degrees") and self.reach <= 360

    def obey(self, unit: str) -> None:
        """Take the unit from `--units`, unless the file and the values contradict it."""
        if unit == "degrees" and self.column.unit == "radians" and self.reach <= TURN + _SLACK:
            raise InputError(
                f"{self.where}: --units says degrees, but the file has '{self.column.label}' in "
                f"radians, and {self.span}. Leave out --units."
            )
        self._settle(unit, "from --units")

    def follow_file(self) -> None:
        """Take the unit that the file states, or else decide whether the column is an angle."""
        if self.column.unit in _ANGULAR:
            self._settle(self.column.unit, "as the file says")
        elif self.lacks_period and not self.fills_circle():
            self.unit = "none"
        elif self.angle or (self.angle is None and self._looks_like_angle()):
            self.unit = "angle"
        else:
            self.unit = "none"

    def _settle(self, unit: str, reason: str) -> None:
        if unit == "radians" and self.reach > TURN + _SLACK and not self.is_unwrapped():
            raise InputError(
                f"{self.where}: '{self.column.label}' should be in radians ({reason}), but "
                f"{self.span}. If these are degrees, give `--units deg`."
            )
        self.unit, self.reason = unit, reason

    def is_unwrapped(self) -> bool:
        """Whether the values may be radians that were made continuous across ±pi."""
        return bool(
            abs(self.values[0]) <= 2 * TURN and abs(np.diff(self.values)).max(initial=0) <= TURN
        )

    def _looks_like_angle(self) -> bool:
        return bool(split_kind(self.column.name)[0]) or self.fills_circle()

    def fills_circle(self) -> bool:
        """Whether the values span one full turn, in radians or in degrees."""
        circles = [(-np.pi, np.pi), (0, TURN), (-180, 180), (0, 360)]
        return any(
            -0.002 < (self.low - low) / (high - low) < 0.02
            and -0.002 < (high - self.high) / (high - low) < 0.02
            for low, high in circles
        )

    @property
    def span(self) -> str:
        return f"its values run from {self.low:.4g} to {self.high:.4g}"

    @property
    def axis(self) -> Axis:
        if self.unit != "none":
            return Axis(self.name)
        period = self.column.period
        axis = Axis.circle(self.name, *period) if period else Axis.interval(self.name)
        is_stated = self.column.unit not in ("other", "length")
        return replace(axis, unit=self.column.unit if is_stated else "")

    @property
    def verdict(self) -> str:
        if self.unit != "none":
            return f"{self.unit}, {self.reason}"
        if self.column.period:
            return "periodic, in its own units"
        return f"{self.axis.unit}, as the file says" if self.axis.unit else "not an angle"


def _meant_by(unit: str, lines: Sequence[_Line]) -> set[_Line]:
    """Find the columns that a single `--units` applies to, leaving out distances among angles."""
    if unit == "none":
        return set(lines)
    has_named_angles = any(line.angle for line in lines)
    meant = set()
    for line in lines:
        if line.angle or not line.may_be_angle or _OTHER_NAME.fullmatch(line.column.name):
            is_meant = bool(line.angle)
        elif line.angle is None:
            is_meant = not has_named_angles or line.could_be(unit)
        else:  # Its name is a letter such as d, which is mostly a distance.
            fits = not has_named_angles and line.could_be(unit)
            is_meant = line.low < 0 or line.fills_circle() or fits
        if is_meant:
            meant.add(line)
    is_all_letters = all(_DISTANCE_LETTER.fullmatch(line.column.name) for line in lines)
    return meant if meant and not is_all_letters else {line for line in lines if line.may_be_angle}


def _judge_by_range(lines: Sequence[_Line], where: str) -> None:
    """Choose degrees or radians for all these angles by the widest of them, or refuse."""
    if not lines:
        return
    widest = max(lines, key=lambda line: line.reach)
    if all(
        line.reach <= TURN + _SLACK and line.high - line.low <= TURN + 2 * _SLACK for line in lines
    ):
        unit, doubtful = "radians", []
    elif not _CLEARLY_DEGREES <= widest.reach <= 720 or (
        widest.is_unwrapped() and widest.reach > 360
    ):
        unit, doubtful = "", [widest]
    else:
        unit = "degrees"
        doubtful = [
            line
            for line in lines
            if line.reach <= TURN and line.low < line.high and len(line.values) >= _ENOUGH_FRAMES
        ]
    if doubtful:
        beside = f", while '{widest.column.label}' reaches {widest.reach:.4g}" if unit else ""
        raise InputError(
            f"{where}: cannot tell whether '{doubtful[0].column.label}' is in degrees or radians: "
            f"{doubtful[0].span}{beside}. Give --units as deg, rad, or none if it is not an angle; "
            "or one for each column, as in `--units none,deg`."
        )
    for line in lines:
        line.unit, line.reason = unit, "judged by the range of the values"


def _doubts(lines: Sequence[_Line], table: Table, told: bool) -> Iterator[Notice]:
    """Warn of units that were guessed and may be wrong. `told` says that `--units` was given."""
    where = table.where
    degrees = [line for line in lines if line.unit == "degrees"]
    if degrees and all(line.reach <= TURN + _SLACK for line in degrees):
        first = degrees[0]
        yield DEGREES_LIKE_RADIANS(
            file=where, axis=first.name, reason=first.reason, span=first.span
        )
    if told:
        return
    undecided = [line for line in lines if line.unit == "none" and line.may_be_angle]
    if names := [line.name for line in undecided if line.angle is not False or line.fills_circle()]:
        yield MAY_BE_ANGLES(file=where, axes=listing(names))
    if names := [line.name for line in lines if line.lacks_period and line.unit != "none"]:
        yield NO_PERIOD_SET(file=where, axes=listing(names))
    if table.is_guessed and all(
        line.unit == "radians" and line.low >= 0 and line.high < 6 for line in lines
    ):
        yield MAY_BE_DISTANCES(file=where)
    elif (
        table.is_guessed and [line.name for line in lines] == ["phi", "psi"] and _are_centred(lines)
    ):
        yield MAY_BE_COMPONENTS(file=where)


def _are_centred(lines: Sequence[_Line]) -> bool:
    """Whether supposed phi and psi in radians look like PCA or TICA coordinates instead.

    Those lie around zero, where an amino acid's atoms would clash, and do not fill a circle.
    """
    if any(line.unit != "radians" or line.fills_circle() for line in lines):
        return False
    is_centred = all(abs(line.values.mean()) < 0.1 * line.values.std() for line in lines)
    is_clashing = np.mean(np.abs(lines[0].values) < np.radians(20)) > 0.1
    return len(lines[0].values) >= _FRAMES_FOR_A_SHAPE and bool(is_centred or is_clashing)
