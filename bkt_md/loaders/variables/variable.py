"""A collective variable that `--cvs` can pick: a column of a table, or a measure of a molecule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bkt_md.errors import InputError
from bkt_md.meaning import KINDS, Molecule, parse_residue
from bkt_md.space import Axis

if TYPE_CHECKING:
    from bkt_md.loaders.trajectory.measures.measure import Measure

ANGLE = (-np.pi, np.pi)  # The period of an angle in radians.


@dataclass(frozen=True)
class Variable:
    """One column of values, with what it means and where its values come from.

    Attributes
    ----------
    label
        What the input calls it, such as the heading of a column.
    kind
        What is measured, such as `phi`. For any other column of a table, its name without the unit.
    residue
        As in `ALA2`, `B:ALA2` or `res2`; empty if it belongs to none.
    column
        Which column of its table, or of the result of its `measure`, counted from zero.
    measure
        Computes it from coordinates. Variables that share a measure are computed in one call.
    atoms
        The indices of a torsion's four atoms, or of the two of a distance between single atoms.
    unit, molecule, term, against
        As in `Axis`.
    period
        The two ends of a periodic variable, such as `ANGLE`.
    name
        What to call its axis, if not by its kind. It must hold no white space.
    note
        What was measured, in words, if its name does not say it all. The report shows this.
    """

    label: str
    kind: str
    residue: str = ""
    column: int = 0
    measure: "Measure | None" = None
    unit: str = ""
    period: tuple[float, float] | None = None
    molecule: Molecule = ""
    name: str = ""
    note: str = ""
    term: str = ""
    against: str = ""
    atoms: tuple[int, ...] = ()

    @property
    def short_name(self) -> str:
        """The name of its axis, without the residue."""
        return self.name or self.kind

    def renamed(self, like: "Variable") -> Self:
        """Take the name and residue of `like`. Only its name says which torsion a variable is."""
        kind = "" if self.kind in KINDS else self.kind
        if like.kind in KINDS:
            kind = like.kind
        return replace(self, name=like.kind, kind=kind, residue=like.residue)

    def axis(self, name: str) -> Axis:
        """Make the axis of a measured variable. One without a period has no walls yet."""
        axis = Axis.circle(name, *self.period) if self.period else Axis.interval(name)
        residue = parse_residue(self.residue)
        axis = replace(axis, kind=self.kind, residue=residue, molecule=self.molecule)
        return replace(axis, unit=self.unit, term=self.term, against=self.against)


@dataclass(frozen=True)
class CustomVariable:
    """A variable for `cvs` that a function of your own computes. A bare function serves too.

    Attributes
    ----------
    function
        Takes an `mdtraj.Trajectory` of some frames, in which all molecules but water are whole.
        Returns an array of shape (frames,) or (frames, columns).
    name
        Default: the function's. Several columns are numbered from 1.
    unit
        For the labels of axes and tables, such as `nm`.
    period
        The two ends of a periodic variable: `(-np.pi, np.pi)` for an angle.
    """

    function: Callable[[Any], ArrayLike]
    name: str = ""
    unit: str = ""
    period: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        name = self.name or getattr(self.function, "__name__", "")
        if not name.isidentifier():
            raise InputError(
                f"A function in cvs needs a name of letters, digits and _, and has '{name}'. "
                "Give one as bkt_md.CustomVariable(function, name)."
            )
        object.__setattr__(self, "name", name)
