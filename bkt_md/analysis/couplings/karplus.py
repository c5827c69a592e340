"""A residue's couplings: the Karplus relation, averaged over the frames."""

import math
from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.regions import columns_named
from bkt_md.analysis.statistics.circular import unit_vectors
from bkt_md.analysis.statistics.halving import CANNOT_TELL, Halving
from bkt_md.analysis.statistics.means import MeanStatus, listed, weighted_means
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.meaning import ResidueId, standard_residue
from bkt_md.numerics.arrays import Array
from bkt_md.space import Space


@dataclass(frozen=True)
class Karplus:
    """A Karplus relation, J = a cos²(phi + phase) + b cos(phi + phase) + c.

    The coefficients and the relation's own `error` are in Hz, and `phase` is in degrees.
    """

    a: float
    b: float
    c: float
    phase: float
    error: float

    def __call__(self, cos_phi: Array, sin_phi: Array) -> Array:
        phase = math.radians(self.phase)
        cosine = math.cos(phase) * cos_phi - math.sin(phase) * sin_phi
        return np.asarray((self.a * cosine + self.b) * cosine + self.c)


# mdtraj's default coefficients and their errors, which it calls "Bax2007".
RELATIONS = {
    "HN-HA": Karplus(8.4, -1.36, 0.33, -60, 0.36),
    "HN-C'": Karplus(4.36, -1.08, -0.01, 180, 0.30),
    "HN-CB": Karplus(3.71, -0.59, 0.08, 60, 0.22),
}
# The other relations for HN-HA that mdtraj has, under its names and with its errors.
_OTHER_HN_HA = {
    "Bax1997": Karplus(7.09, -1.42, 1.55, -60, 0.39),
    "Ruterjans1999": Karplus(7.90, -1.05, 0.65, -60, 0.25),
}
DEFAULT_KARPLUS = "Bax2007"
# By their codes in the Protein Data Bank: prolines and N-methyl residues, and D-amino acids.
_NO_AMIDE_PROTON = {"PRO", "HYP", "DPR", "SAR", "MAA", "MVA", "MLE", "MEA", "BMT"}
_MIRRORED = "DAL DAR DSG DAS DCY DGN DGL DHI DIL DLE DLY MED DPN DSN DTH DTR DTY DVA"
_LACKING = {("GLY", "HN-CB"), ("AIB", "HN-HA")}


@dataclass(frozen=True)
class Coupling:
    """A mean coupling in Hz.

    Attributes
    ----------
    value, low, high, error
        The mean, with its 95% interval and its standard error from sampling alone.
    status, by_run, halving
        As for a mean angle: see `AxisSummary`.
    """

    value: float
    low: float
    high: float
    error: float
    status: MeanStatus = "ok"
    by_run: tuple[float | None, ...] = ()
    halving: Halving = CANNOT_TELL


def relations(karplus: str) -> dict[str, Karplus]:
    """Give the relation of each coupling, with the one named `karplus` for HN-HA."""
    known = {DEFAULT_KARPLUS: RELATIONS["HN-HA"], **_OTHER_HN_HA}
    if karplus not in known:
        raise InputError(f"There is no Karplus relation '{karplus}'. Choose {' or '.join(known)}.")
    return RELATIONS | {"HN-HA": known[karplus]}


def phi_of(space: Space) -> tuple[int, ResidueId | None] | None:
    """Find the column of a residue's phi, and the residue if it is known. None without a phi."""
    columns = columns_named(space, ["phi"])
    if not columns or not space.axes[columns[0]].protein_torsion:
        return None
    return columns[0], space.axes[columns[0]].residue


def couplings_of(residue: ResidueId | None) -> list[str]:
    """List the couplings whose atoms the residue has. Proline lacks the amide proton of all."""
    name = standard_residue(residue.name) if residue else ""
    return [] if name in _NO_AMIDE_PROTON else [k for k in RELATIONS if (name, k) not in _LACKING]


def mean_couplings(
    frames: Frames,
    slow: SlowMotions | None = None,
    inherited: MeanStatus = "ok",
    karplus: str = DEFAULT_KARPLUS,
) -> dict[str, Coupling]:
    """Average one residue's couplings over its frames, by name. There are none without a phi.

    `karplus` names the relation for HN-HA. The other parameters are those of `axis_summaries`.
    """
    column, residue = phi_of(frames.space) or (None, None)
    names = couplings_of(residue)
    if column is None or not names:
        return {}
    sign = -1 if residue and residue.name in _MIRRORED.split() else 1
    angles = unit_vectors(sign * frames.values[:, column])
    values = np.array([relations(karplus)[name](*angles) for name in names]).T
    return {
        name: Coupling(m.value, m.low, m.high, m.error, m.status, listed(m.by_run), m.halving)
        for name, m in zip(names, weighted_means(frames, values, slow, inherited), strict=True)
    }
