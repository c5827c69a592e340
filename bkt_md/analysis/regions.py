"""Basins with given borders: the named regions of the Ramachandran plot, and the user's own."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.basins.partition import Basins
from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.space import Axis, Space

REST = "other"


@dataclass(frozen=True)
class Box:
    """A region with a (low, high) range on some axes: degrees for angles, else the axis's unit.

    An axis goes by its full name (`ALA2.phi`), or by its short one (`phi`) to mean every residue.
    A range crosses the seam as (150, -150) or as (150, 210).
    """

    name: str
    ranges: Mapping[str, tuple[float, float]]

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.ranges)

    def check(self, axes: Sequence[Axis]) -> None:
        """Refuse ranges that can hold nothing."""
        if not axes:
            raise InputError(f"Region '{self.name}' has no range. Give one, like phi: [-90, -30].")
        for axis, (low, high) in zip(axes, self.ranges.values(), strict=True):
            if low == high or (low > high and not axis.periodic):
                raise InputError(
                    f"Region '{self.name}' is empty: '{axis.name}' goes from {low:g} to {high:g}. "
                    "Give the lower end first."
                )

    def contains(self, axes: Sequence[Axis], lines: Sequence[Array]) -> Mask:
        """Say which points are inside. `lines` holds their coordinates on each of the `axes`."""
        inside = np.ones(len(lines[0]), bool)
        for axis, line, ends in zip(axes, lines, self.ranges.values(), strict=True):
            low, high = _from_display(axis, ends).tolist()
            if axis.periodic:
                length = high - low if high > low else (high - low) % axis.width or axis.width
                inside &= _past(axis, low, line) < length
            else:
                inside &= (low <= line) & (line < high)
        return inside


@dataclass(frozen=True)
class Polygon:
    """A region on two axes, by its corners in order. Units and names are those of `Box`.

    Edges are straight as written, so a polygon crosses the seam by going on past 180.
    """

    name: str
    corners: Sequence[tuple[float, float]]
    axes: tuple[str, str] = ("phi", "psi")

    def check(self, axes: Sequence[Axis]) -> None:
        """Refuse corners that enclose nothing."""
        corners = np.array(self.corners, dtype=float).reshape(-1, 2)
        if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
            raise InputError(f"Region '{self.name}' is empty. Give three corners not in a line.")
        for axis, line in zip(axes, corners.T, strict=True):
            if axis.periodic and np.ptp(_from_display(axis, line.tolist())) > 2 * axis.width:
                raise InputError(
                    f"Region '{self.name}' spans over two turns of '{axis.name}'. Mend its corners."
                )
        if axes[0] == axes[1]:
            raise InputError(f"Region '{self.name}' names one axis twice. Give two axes.")

    def contains(self, axes: Sequence[Axis], lines: Sequence[Array]) -> Mask:
        """Say which points are inside. `lines` holds their coordinates on each of the `axes`."""
        corners = [
            _from_display(axis, ends)
            for axis, ends in zip(axes, zip(*self.corners, strict=True), strict=True)
        ]
        copies = [_copies(*each) for each in zip(axes, lines, corners, strict=True)]
        inside = np.zeros(len(lines[0]), bool)
        for x, y in itertools.product(*copies):
            inside |= _encloses(np.column_stack(corners), x, y)
        return inside


Region = Box | Polygon

_NAMED = (
    Box("alphaL", {"phi": (0, 125)}),
    Box("alphaR", {"psi": (-120, 60)}),
    Box("beta", {"phi": (125, -110)}),
)


class Regions(Basins):
    """Basins with given borders. A point belongs to the first of `regions` that holds it.

    A point in none of them belongs to the basin named `rest`.
    """

    def __init__(
        self, space: Space, regions: Sequence[Region], rest: str = REST, method: str = "regions"
    ) -> None:
        self.space, self.method, self._regions = space, method, tuple(regions)
        self.names = tuple(dict.fromkeys([*(region.name for region in regions), rest]))
        self._rest = self.names.index(rest)
        self._columns = [columns_named(space, region.axes) for region in regions]
        self._axes = [space.select(columns).axes for columns in self._columns]
        for region, axes in zip(regions, self._axes, strict=True):
            region.check(axes)
        self.borders = method if regions is _NAMED else repr((regions, rest)), str(self._columns)

    def _label(self, points: Array) -> Indices:
        labels = np.full(len(points), self._rest, np.int16)
        regions = list(zip(self._regions, self._columns, self._axes, strict=True))
        for region, columns, axes in reversed(regions):  # An earlier one overwrites a later one.
            inside = region.contains(axes, [points[:, column] for column in columns])
            np.putmask(labels, inside, self.names.index(region.name))
        return labels


def named_regions(space: Space) -> Regions:
    """Divide the Ramachandran plot into alphaL, alphaR, beta and PPII."""
    return Regions(space, _NAMED, rest="PPII", method="named")


def is_ramachandran(space: Space) -> bool:
    """Whether `space` has exactly one phi and one psi, both of an amino acid."""
    columns = columns_named(space, ("phi", "psi"))
    return bool(columns) and all(space.axes[column].protein_torsion for column in columns)


def surface_columns(space: Space) -> list[int]:
    """Choose the axes that a surface spans: phi and psi, or else the first two."""
    return columns_named(space, ("phi", "psi")) or list(range(min(space.dimension, 2)))


def columns_named(space: Space, names: Sequence[str]) -> list[int]:
    """Find the column of each name: an axis's full name, its short name or its kind.

    The list is empty unless each name means exactly one column.
    """
    columns = []
    for name in names:
        matches = [i for i, axis in enumerate(space.axes) if axis.name == name] or [
            i
            for i, axis in enumerate(space.axes)
            if name.lower() in (axis.name.lower(), axis.short_name.lower(), axis.kind)
        ]
        if len(matches) != 1:
            return []
        columns += matches
    return columns


def _from_display(axis: Axis, values: Sequence[float]) -> Array:
    """Convert degrees to radians on an angle's axis, and leave other values as they are."""
    return np.radians(values) if axis.in_radians else np.array(values, dtype=float)


def _past(axis: Axis, start: float, line: Array) -> Array:
    """Measure how far each value lies past `start`, going upwards around a periodic axis."""
    ahead = line - start
    return np.asarray(ahead - axis.width * np.floor(ahead / axis.width))


def _copies(axis: Axis, line: Array, corners: Array) -> list[Array]:
    """Shift the values by whole periods, once for each period that a polygon's corners reach."""
    if not axis.periodic:
        return [line]
    first = corners.min() + _past(axis, corners.min(), line)
    return [first + turn * axis.width for turn in range(int(np.ceil(np.ptp(corners) / axis.width)))]


def _encloses(corners: Array, x: Array, y: Array) -> Mask:
    """Say which points lie in a polygon: a ray from those crosses an odd number of its edges."""
    inside = np.zeros(len(x), bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * ((x1 - x0) / (y1 - y0)))
    return inside
