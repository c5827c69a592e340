"""The axes of collective variables and their geometry: periodic for angles, walled for others."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from bkt_md.errors import InputError
from bkt_md.meaning import KINDS, SUGAR, Molecule, ResidueId, meaning_of
from bkt_md.notices import Notice
from bkt_md.notices.variables import OUTLIERS
from bkt_md.numerics.arrays import Array, Indices, Mask
from bkt_md.numerics.outliers import range_without_outliers

TURN = 2 * np.pi
RADIANS = "rad"  # The unit of an angle that does not go round a full turn.

_STORED_FIELDS = {
    "axes": ("name", "low", "high", "periodic", "scale"),
    "meanings": ("kind", "unit", "residue", "molecule", "term", "against"),
}


@dataclass(frozen=True)
class Axis:
    """One coordinate. The default is an angle in radians, on [-pi, pi).

    Two axes are equal if their names and their geometry are.

    Attributes
    ----------
    name
        The name of its column, such as `ALA2.phi`.
    low, high, periodic
        Its ends, which are joined if it is periodic and are walls if it is not.
    scale
        The length on this axis that counts as one radian. Bandwidths, distances, speeds and the
        surrogate's unit mobility all refer to lengths divided by it.
    kind
        What is measured, such as `phi` or `chi1`; empty if it is not known.
    unit
        The unit of the values, such as `nm`; empty if it is not known. An angle needs none: it is
        kept in radians and shown in degrees.
    residue
        The residue that it belongs to, if any. This and `kind` are read from the name by default.
    molecule
        `protein`, `nucleic acid`, `glycan` or `ligand`; empty if it is not known.
    term
        How `--cvs` asks for it, as in `distance(171:CG,225:C7)`, if its name does not say so.
    against
        A code for the reference structure or the components that it was measured against, if any.
    """

    name: str
    low: float = -np.pi
    high: float = np.pi
    periodic: bool = True
    scale: float = 1.0
    kind: str = field(default="", compare=False, repr=False)
    unit: str = field(default="", compare=False, repr=False)
    residue: ResidueId | None = field(default=None, compare=False, repr=False)
    molecule: Molecule = field(default="", compare=False, repr=False)
    term: str = field(default="", compare=False, repr=False)
    against: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        if not (self.low < self.high and self.scale > 0):
            raise InputError(f"Axis '{self.name}' needs low < high and a positive scale.")
        if not self.kind:
            kind, residue = meaning_of(self.name)
            object.__setattr__(self, "kind", kind)
            object.__setattr__(self, "residue", self.residue or residue)

    @classmethod
    def circle(cls, name: str, low: float, high: float) -> Self:
        """Make a periodic axis that is not an angle. Its period counts as one turn."""
        return cls(name, low, high, periodic=True, scale=(high - low) / TURN)

    @classmethod
    def interval(cls, name: str, low: float = -np.inf, high: float = np.inf) -> Self:
        """Make an axis that is not periodic, with walls at `low` and `high` if they are finite."""
        return cls(name, low, high, periodic=False)

    @classmethod
    def around(cls, name: str, values: Array) -> Self:
        """Make an axis with walls a tenth of the range beyond `values`. Its width is one turn.

        No wall lies below zero for a quantity that is nowhere negative, such as a distance.
        Outliers are left outside, or the other values would shrink to a point: see `outlier_note`.
        """
        least, most = range_without_outliers(values)
        margin = 0.1 * (most - least) or 0.01 * abs(most) or 1.0
        low, high = least - margin, most + margin
        if least >= 0:
            low = max(low, 0.0)
        return cls(name, low, high, periodic=False, scale=(high - low) / TURN)

    def renamed(self, name: str) -> Self:
        """Return the axis under another name, which decides anew which torsion it is, if any."""
        return replace(self, name=name, kind="" if self.kind in KINDS else self.kind)

    def fitted_to(self, values: Array) -> Self:
        """Return an axis of the same name and meaning, with walls `around` these values."""
        walls = self.around(self.name, values)
        return replace(self, low=walls.low, high=walls.high, periodic=False, scale=walls.scale)

    def heading(self, title: str = "") -> str:
        """Head a table's column: `title`, or else the name, with the unit that it is shown in."""
        unit = "degrees" if self.in_radians else self.unit
        return f"{title or self.name} ({unit})" if unit else title or self.name

    @property
    def short_name(self) -> str:
        """The name without its residue: `phi` for `ALA2.phi`."""
        return self.name.rpartition(".")[2]

    @property
    def protein_torsion(self) -> str:
        """Which torsion of an amino acid this is, such as `phi`; empty if it is anything else."""
        is_sugar = not self.molecule and self.residue and SUGAR.fullmatch(self.residue.name)
        may_be_protein = self.molecule in ("", "protein") and not is_sugar
        return self.kind if self.kind in KINDS and self.is_angle and may_be_protein else ""

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def in_radians(self) -> bool:
        """Whether its values are radians, which are shown in degrees. It need not span a turn."""
        return self.is_angle or self.unit == RADIANS

    @property
    def is_angle(self) -> bool:
        """Whether it is an angle in radians: periodic, from -pi to pi."""
        return self.periodic and self.low == -np.pi and self.high == np.pi


@dataclass(frozen=True)
class Space:
    """The axes of a set of variables, in order. Points are arrays of shape (..., axes).

    >>> Space.torus(["phi"]).wrap([[np.pi]]).round(3)
    array([[-3.142]])
    """

    axes: tuple[Axis, ...]

    @classmethod
    def torus(cls, names: Iterable[str]) -> Self:
        """Make a space with an angle in radians for each name."""
        return cls(tuple(Axis(name) for name in names))

    def select(self, columns: Sequence[int]) -> Self:
        """Return the space of just these columns, in this order."""
        return type(self)(tuple(self.axes[column] for column in columns))

    def to_stored(self) -> dict[str, Any]:
        """Return the JSON details that stand for the axes in a file.

        The meanings have a key of their own, since readers of formats 1 and 2 refuse an axis with
        further fields but ignore a further key.
        """
        return {
            key: [{name: getattr(axis, name) for name in names} for axis in self.axes]
            for key, names in _STORED_FIELDS.items()
        }

    @classmethod
    def from_stored(cls, details: Mapping[str, Any]) -> Self:
        """Rebuild the space from `to_stored`. Meanings that a file lacks are read from names."""
        axes = [Axis(**fields) for fields in details["axes"]]
        for column, meaning in enumerate(details.get("meanings", ())):
            residue = meaning["residue"] and ResidueId(*meaning["residue"])
            axes[column] = replace(axes[column], **meaning | {"residue": residue})
        return cls(tuple(axes))

    @property
    def residue(self) -> ResidueId | None:
        """The residue that all the axes belong to, or None if they share none."""
        residues = {axis.residue for axis in self.axes}
        return residues.pop() if len(residues) == 1 else None

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @property
    def periodic(self) -> Mask:
        return np.array([axis.periodic for axis in self.axes])

    @property
    def lows(self) -> Array:
        return np.array([axis.low for axis in self.axes], dtype=float)

    @property
    def highs(self) -> Array:
        return np.array([axis.high for axis in self.axes], dtype=float)

    @property
    def scales(self) -> Array:
        return np.array([axis.scale for axis in self.axes], dtype=float)

    @property
    def is_compact(self) -> bool:
        """Whether every axis is periodic or has a wall at both ends."""
        return all(np.isfinite(axis.width) for axis in self.axes)

    def wrap(self, points: ArrayLike) -> Array:
        """Bring points inside: wrap periodic axes into [low, high), and clip the others."""
        return self._bring_inside(points, reflect=False)

    def reflect(self, points: ArrayLike) -> Array:
        """Bring points inside like `wrap`, but mirror them at the walls instead of clipping."""
        return self._bring_inside(points, reflect=True)

    def displacement(self, start: ArrayLike, end: ArrayLike) -> Array:
        """Compute `end - start`, taking the shorter way around each periodic axis."""
        difference: Array = np.subtract(end, start, dtype=float)
        for column, axis in enumerate(self.axes):
            if axis.periodic:
                line = difference[..., column]
                line -= axis.width * np.round(line / axis.width)
        return difference

    def distance(self, start: ArrayLike, end: ArrayLike) -> Array:
        """Compute the Euclidean length of `displacement`, with each axis divided by its scale."""
        return np.asarray(np.linalg.norm(self.displacement(start, end) / self.scales, axis=-1))

    def embed(self, points: ArrayLike, dtype: DTypeLike = float) -> Array:
        """Map points to Euclidean coordinates, in which a periodic axis is a cosine and a sine.

        The columns are all cosines, all sines, and then the other axes divided by their scales.
        """
        scaled = (np.asarray(points, dtype=float) / self.scales).astype(dtype, copy=False)
        angles = scaled[..., self.periodic]
        return np.concatenate([np.cos(angles), np.sin(angles), scaled[..., ~self.periodic]], -1)

    def to_display(self, points: ArrayLike) -> Array:
        """Convert the angles among the points' coordinates to degrees, and leave the others."""
        factors = [180 / np.pi if axis.in_radians else 1.0 for axis in self.axes]
        return np.asarray(np.multiply(points, factors))

    def _bring_inside(self, points: ArrayLike, reflect: bool) -> Array:
        inside = np.array(points, dtype=float, order="C")
        for column, axis in enumerate(self.axes):
            line = inside[..., column]
            outside = (line < axis.low) | (line >= axis.high)
            strays = line[outside]  # The others keep their last bit.
            if axis.periodic:
                strays = axis.low + (strays - axis.low) % axis.width
                strays[strays >= axis.high] = axis.low  # Rounding can land on the seam.
            else:
                walls = np.clip(strays, axis.low, axis.high)
                strays = np.clip(2 * walls - strays, axis.low, axis.high) if reflect else walls
            line[outside] = strays
        return inside


@dataclass(frozen=True)
class Block:
    """Columns that are modelled together, such as the phi and psi of one residue."""

    name: str
    columns: tuple[int, ...]

    def of(self, values: Array) -> Array:
        """Take this block's columns of `values`, shape (rows, axes): as a view if they adjoin."""
        first, count = self.columns[0], len(self.columns)
        together = self.columns == tuple(range(first, first + count))
        return values[:, first : first + count] if together else values[:, self.columns]


def grid_cells(space: Space, shape: Sequence[int], points: Array) -> Indices:
    """Find the cell that each point lies in, on a grid of equal cells over bounded axes.

    Parameters
    ----------
    shape
        The number of cells along each axis.
    points
        Shape (points, axes). They wrap around periodic axes; beyond a wall they count as at it.

    Returns
    -------
    cells
        Shape (points,): indices into the flattened grid, whose last axis runs fastest.
    """
    cells = np.zeros(len(points), np.intp)
    for axis, count, line in zip(space.axes, shape, points.T, strict=True):
        place = np.floor((line - axis.low) / (axis.width / count)).astype(np.intp)
        if len(place) and not 0 <= place.min() <= place.max() < count:
            place = place % count if axis.periodic else np.clip(place, 0, count - 1)
        cells = cells * count + place
    return cells


def require_one_reference(ones: Sequence[Axis], others: Sequence[Axis], sides: str) -> None:
    """Refuse to pool or compare axes that were measured against different references.

    Parameters
    ----------
    ones, others
        The axes of the two inputs, in matching order.
    sides
        Names both inputs, as the subject of the error's sentence.
    """
    for one, other in zip(ones, others, strict=True):
        if one.against and other.against and one.against != other.against:
            raise InputError(
                f"{sides} measure '{one.name}' against different structures or components, so "
                "their values do not compare. Read their trajectories in one command, or with one "
                "--reference. In Python, give both the same bkt_md.Reference."
            )


def outlier_note(axis: Axis, values: Array) -> Notice | None:
    """Warn of the `values` that lie outside the walls of `axis`, if there are any."""
    rows = np.flatnonzero((values < axis.low) | (values > axis.high))
    if axis.periodic or len(rows) == 0:
        return None
    first = int(rows[0])
    return OUTLIERS(
        axis=axis.name,
        count=len(rows),
        value=values[first],
        frame=first,
        low=axis.low,
        high=axis.high,
    )
