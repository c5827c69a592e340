"""Test two ensembles of a protein for differences in RMSD, radius, RMSF and secondary structure."""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.averages import Average
from bkt_md.analysis.difference.contrasts import benjamini_hochberg, pooled_variances
from bkt_md.analysis.protein.summary import STRUCTURES, Protein
from bkt_md.analysis.statistics.long_run_variance import welch
from bkt_md.analysis.statistics.means import is_dominated


@dataclass(frozen=True)
class Change:
    """One quantity on both `sides`, and the first minus the second with its 95% interval.

    `residue` has its name on the first side, and is empty for a quantity of the whole protein.
    `differs` allows for the number of quantities that were tested.
    """

    quantity: str
    residue: str
    sides: tuple[float, float]
    value: float
    low: float
    high: float
    p_value: float
    differs: bool


def compare_proteins(a: Protein, b: Protein, false_discovery_rate: float) -> list[Change]:
    """Apply Welch's test to each quantity of the whole protein, and then to those of each residue.

    Parameters
    ----------
    a, b
        The two ensembles. Each difference is `a` minus `b`. Both must have one reference, through
        whose atoms their residues are paired.
    false_discovery_rate
        A share such as 0.05. It applies to the whole protein and to the residues separately.
    """
    names = {atom: name for name, atom in b.series.measures.residues.items() if atom >= 0}
    partners = {name: names.get(atom, "") for name, atom in a.series.measures.residues.items()}
    pairs: dict[tuple[str, str], tuple[Average, Average]] = {
        (quantity, ""): (own, b.overall[quantity])
        for quantity, own in a.overall.items()
        if quantity in b.overall
    }
    saved = {(side.series.measures.has_side_chains, "helix" in side.overall) for side in (a, b)}
    if len(saved) > 1:
        del pairs["radius_nm", ""]  # Atoms that only one side saved would pass for a change.
    for quantity in ("rmsf_nm", *STRUCTURES):
        for name, own in a.residues.get(quantity, {}).items():
            if other := b.residues.get(quantity, {}).get(partners[name]):
                pairs[quantity, name] = own, other
    values, errors, freedoms = np.transpose(
        [[(side.value, side.error, side.freedom) for side in pair] for pair in pairs.values()]
    )
    gaps = values[0] - values[1]
    sides = a.landscape, b.landscape
    variances = pooled_variances(sides, np.square(errors), [len(side) for side in sides])
    margins, p_values = welch(gaps, variances, freedoms)
    # The few quantities of the whole protein are not made to pay for the many residues.
    is_overall, differs = np.array([not name for _, name in pairs]), np.zeros(len(pairs), bool)
    for family in (is_overall, ~is_overall):
        differs[family] = benjamini_hochberg(p_values[family]) < false_discovery_rate
    if any(map(is_dominated, sides)):
        differs[:] = False
    numbers = np.column_stack([gaps, gaps - margins, gaps + margins, p_values]).tolist()
    return [
        Change(*key, (one.value, two.value), value, low, high, p_value, bool(verdict))
        for (key, (one, two)), (value, low, high, p_value), verdict in zip(
            pairs.items(), numbers, differs, strict=True
        )
    ]
