"""The pull coordinates in a run input file (`.tpr`) of GROMACS 2016 or later.

The format changes with every release, but the record of a pull coordinate has hardly done so. It is
found by its shape, among the run's parameters at the end of the file. The order of its fields is
that of `do_pull_coord` in GROMACS's `tpxio.cpp`.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from bkt_md.errors import InputError
from bkt_md.running.opened_files import note_opened

_TAIL = 2**20  # bytes. The run's parameters come last, after the topology and the coordinates.
_HEADER = re.compile(rb"\0\0\0.\0\0\0(.)VERSION", re.S)
# Versions of the format. From 2020 a truth value takes one byte and not four. After 2021 a record
# also has an expression, which is empty for all the geometries that are read here.
_OF_2020, _OF_2021 = 119, 122
_UMBRELLA = 0  # Other types are a constraint, a constant force and flat-bottomed walls.
_ANGLES = (5, 6, 7)  # the geometries angle, dihedral and angle-axis
_GROUPS = (2, 2, 2, 2, 4, 4, 6, 2)  # how many each geometry has


@dataclass(frozen=True)
class PullCoordinate:
    """One pull coordinate, in nm and kJ/mol. An angle is in degrees, and its spring per rad².

    `shape` is the geometry with the directions that count, and `groups` numbers the pulled groups.
    """

    is_umbrella: bool
    shape: tuple[int, ...]
    groups: tuple[int, ...]
    centre: float
    rate: float
    spring: float

    @property
    def is_angle(self) -> bool:
        return self.shape[0] in _ANGLES


def pull_coordinates(path: Path) -> list[PullCoordinate]:
    """Read the pull coordinates of a `.tpr` file, in their order. A run without any gives none."""
    note_opened(path)
    with path.open("rb") as file:
        head = file.read(512)
        file.seek(max(path.stat().st_size - _TAIL, 0))
        tail = file.read()
    if not (header := _HEADER.match(head)) or len(head) < 512:
        raise InputError(f"{path} is not a .tpr file. List the files that gmx grompp wrote.")
    precision, version = struct.unpack_from(">2i", head, 8 + -(-header[1][0] // 4) * 4)
    record = _record(8 if precision == 8 else 4, version)
    rows: list[list[PullCoordinate]] = []
    start, end = 0, -1
    while found := record.search(tail, start):
        coordinate = _parsed(found, "d" if precision == 8 else "f")
        start = found.end() if coordinate else found.start() + 1
        if coordinate:
            if found.start() != end:
                rows.append([])
            rows[-1].append(coordinate)
            end = start
    rows = [row for row in rows if any(each.spring for each in row)]
    return rows[0] if len(rows) == 1 else []  # The records follow each other, in one place.


def _record(size: int, version: int) -> re.Pattern[bytes]:
    """Make the pattern of one coordinate's record, whose real numbers have `size` bytes."""
    shapes = b"|".join(
        rb"\0\0\0\x%02x\0\0\0\x%02x(?:\0\0..){%d}" % (geometry, count, count)
        for geometry, count in enumerate(_GROUPS)
    )
    expression = rb"\0{8}" if version > _OF_2021 else b""
    truth = rb"[\0\1]" if version >= _OF_2020 else rb"\0\0\0[\0\1]"
    return re.compile(
        rb"\0\0\0(?P<type>[\0-\4])(?P<groups>%b)(?P<directions>(?:\0\0\0[\0\1]){3})"
        rb"%b.{%d}%b(?P<numbers>.{%d})" % (shapes, expression, 6 * size, truth, 4 * size),
        re.S,
    )


def _parsed(found: re.Match[bytes], real: str) -> PullCoordinate | None:
    """Unpack a record, or give None if its numbers cannot be those of a pull coordinate."""
    geometry, _, *groups = struct.unpack(f">{len(found['groups']) // 4}i", found["groups"])
    directions = struct.unpack(">3i", found["directions"])
    centre, rate, spring, _ = numbers = struct.unpack(f">4{real}", found["numbers"])
    is_plausible = all(x == 0 or 1e-12 < abs(x) < 1e9 for x in numbers)
    if not (is_plausible and any(directions) and groups[0] != groups[1]):
        return None
    is_umbrella = found["type"][0] == _UMBRELLA
    return PullCoordinate(is_umbrella, (geometry, *directions), tuple(groups), centre, rate, spring)
