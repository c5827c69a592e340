"""The section of the page on MolProbity's verdicts."""

from bkt_md.analysis.averages import Average
from bkt_md.analysis.protein.summary import Protein
from bkt_md.report import wording
from bkt_md.report.cells import Quantity
from bkt_md.report.html import PageSection, PageTable

_OFTEN = 0.05  # of the time. A sound residue is an outlier in about one frame of a hundred.


def molprobity_section(protein: Protein) -> PageSection:
    """Give the favoured, allowed and outlier shares, and the residues that are often outliers."""
    title = "MolProbity's Ramachandran regions"
    if not protein.molprobity:
        text = "For these percentages, install the extra: `pip install 'bkt_md[molprobity]'`."
        return PageSection(title, text)
    text = (
        f"By the Top8000 contours, on {len(protein.series.verdicts):,} frames. A crystal structure "
        "is an average, and should be over 98% favoured. Single frames move with the heat, so a "
        "sound simulation has less."
    )
    tables = [_table("Residues", protein.molprobity)]
    outliers = protein.residues["outlier"]
    often = sorted(outliers, key=lambda name: -outliers[name].value)
    if rows := {name: outliers[name] for name in often if outliers[name].value >= _OFTEN}:
        tables.append(_table("Often an outlier", rows))
    return PageSection(title, text, parts=tables, anchor="molprobity")


def _table(heading: str, shares: dict[str, Average]) -> PageTable:
    return PageTable.of(
        {
            heading: name,
            "Share": wording.percent(share.value),
            "95% interval": Quantity(f"{share.low:.1%} to {share.high:.1%}", share.low, share.high),
        }
        for name, share in shares.items()
    )
