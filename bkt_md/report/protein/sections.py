"""The sections of the page on a protein, alone or compared with another ensemble of it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bkt_md.analysis.averages import Average
from bkt_md.analysis.basins.estimates import BlockPopulations, Population
from bkt_md.analysis.basins.wells import Wells
from bkt_md.analysis.protein.comparison import Change
from bkt_md.analysis.protein.summary import Protein
from bkt_md.loaders.trajectory.measures.secondary_structure import CLASSES
from bkt_md.numerics.arrays import Indices
from bkt_md.report import chart_data, style, wording
from bkt_md.report.cells import Cell, Quantity
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.html import PageFigure, PageSection, PageTable
from bkt_md.report.html.sections import PagePart, TableRow, Verdict
from bkt_md.report.populations.figures import timeline as draw_timeline
from bkt_md.report.protein import figures

_TITLES = {
    "rmsd_nm": "RMSD (nm)",
    "radius_nm": "Radius of gyration (nm)",
    "rmsf_nm": "RMSF (nm)",
    "helix": "Helix",
    "strand": "Strand",
}
_TIME_PIXELS = 1200


def overall_table(protein: Protein) -> PageTable:
    """List the averages of the whole protein, and mark those whose interval is in doubt."""
    rows = []
    for quantity, mean in protein.overall.items():
        row: TableRow = {
            "Whole protein": _TITLES[quantity],
            "Mean": _amount(quantity, mean.value),
            "95% interval": Cell(_span(quantity, mean.low, mean.high), tag=_doubt(mean)),
        }
        if len(mean.by_run):
            ends = np.nanmin(mean.by_run), np.nanmax(mean.by_run)
            row["Range of the runs"] = _span(quantity, *ends)
        rows.append(row)
    doubtful = [index for index, mean in enumerate(protein.overall.values()) if _doubt(mean)]
    return PageTable.of(rows, marked=doubtful)


def protein_sections(
    protein: Protein, wells: Wells, populations: BlockPopulations
) -> list[PageSection]:
    """Build the sections on the protein's shape, and on its residues.

    Parameters
    ----------
    protein
        The measurements of the protein, with their means and intervals.
    wells, populations
        The wells of the free energy over RMSD and radius of gyration, and their populations.
    """
    landscape, series = protein.landscape, protein.series
    unweighted = "" if landscape.log_weights is None else " The weights play no part here."
    caption = "Each run has a colour. Faint lines are frames, and bold ones their moving averages."
    in_time = partial(figures.against_time, landscape)
    surface = partial(figures.free_energy, landscape, wells)
    shape: list[PagePart] = [
        f"Measured are {'; and '.join(series.measures.notes)}.",
        overall_table(protein),
        PageFigure("rmsd-radius-time", in_time, "Against time", caption + unweighted),
        PageFigure(
            "rmsd-radius", surface, "Landscape", f"Contours are {shown_unit().contours} apart."
        ),
    ]
    if len(populations.basins) > 1:
        shape.append(population_table(populations.basins, "Well"))
    title = "Fluctuation"
    caption = "The RMSF is that of each CA about its mean position over all runs, after the fit of "
    caption += "the RMSD. Bands and bars are 95% intervals. The numbers are in protein.csv."
    draw = partial(figures.along_sequence, list(series.measures.residues), protein.residues)
    residues: list[PagePart] = [
        PageFigure("rmsf-secondary-structure", draw, caption=caption, data_file="protein.csv")
    ]
    if names := series.measures.assigned:
        title += " and secondary structure"
        seen = "all" if len(series.classes) == len(landscape) else f"{len(series.classes):,} of the"
        caption = f"By DSSP, on {seen} {len(landscape):,} frames, one run after another. Helix is "
        caption += "its H, G and I, and strand its E and B."
        times = np.linspace(0, len(landscape), min(len(landscape), _TIME_PIXELS), endpoint=False)
        classes = series.classes[series.stretch[times.astype(int)]]
        colours = chart_data.palette([style.STRUCTURES[kind] for kind in CLASSES])[classes.T]
        timeline = chart_data.Timeline.of(landscape, names, colours, [*style.STRUCTURES.items()])
        draw, values = partial(draw_timeline, timeline), _letters(names, classes)
        residues.append(PageFigure("secondary-structure-time", draw, "In time", caption, values))
    return [
        PageSection("RMSD and radius of gyration", parts=shape, anchor="shape"),
        PageSection(title, parts=residues, anchor="fluctuation"),
    ]


def _letters(names: Sequence[str], classes: Indices) -> list[dict[str, str]]:
    """Spell each residue's secondary structure in time, by the initials of the classes."""
    initials = np.array([name[0].upper() for name in CLASSES], "S1")[classes.T]
    return [
        {"residue": name, ", ".join(CLASSES): row.tobytes().decode()}
        for name, row in zip(names, initials, strict=True)
    ]


def population_table(populations: Sequence[Population], heading: str) -> PageTable:
    """List some populations with their intervals and independent visits."""
    return PageTable.of(
        {
            heading: each.name,
            "Population": wording.mass(each),
            "95% interval": Cell(wording.interval(each), tag=_doubt(each)),
            "Independent visits": wording.number(each.independent_visits, ","),
        }
        for each in populations
    )


def change_table(changes: Sequence[Change], labels: tuple[str, str]) -> PageTable:
    """List the differences of the whole protein, and those of residues that are established."""
    shown = [each for each in changes if each.differs or not each.residue]
    rows = [["Protein", *labels, "Difference", "95% interval", "p", "Verdict"]]
    for each in shown:
        amounts = [_amount(each.quantity, value) for value in (*each.sides, each.value)]
        name = f"{each.residue} {_TITLES[each.quantity]}".strip()
        interval = _span(each.quantity, each.low, each.high)
        verdict = "differs" if each.differs else "not established"
        rows.append([name, *amounts, interval, wording.number(each.p_value, ".2g"), verdict])
    return PageTable(rows, marked=[index for index, each in enumerate(shown) if each.differs])


def change_section(
    changes: Sequence[Change], first: Protein, labels: tuple[str, str]
) -> PageSection:
    """Build the section that compares two ensembles of a protein.

    Parameters
    ----------
    changes
        The differences, from `compare_proteins`.
    first
        The first ensemble, whose residues are shown.
    labels
        The names of the two ensembles.
    """
    text = f"Every difference is {labels[0]} minus {labels[1]}. Both sides have one reference: "
    text += f"measured are {'; and '.join(first.series.measures.notes)}."
    caption = "Bands are 95% intervals, and a dot marks a residue that differs. Helix and strand "
    caption += "are shares of the time, by DSSP. The numbers are in protein-difference.csv."
    draw = partial(figures.changes_along_sequence, changes, first)
    parts: list[PagePart] = [text, change_table(changes, labels)]
    if any(each.residue for each in changes):
        parts.append(
            PageFigure(
                "protein-difference", draw, caption=caption, data_file="protein-difference.csv"
            )
        )
    title = "RMSD, radius, fluctuation and secondary structure"
    return PageSection(title, verdict=_change_verdict(changes), parts=parts)


def _change_verdict(changes: Sequence[Change]) -> Verdict | None:
    """Write a headline if any quantity of the protein differs."""
    count = sum(each.differs for each in changes)
    headline = f"The protein differs in {count} of these {len(changes)} measures."
    return Verdict("neutral", headline) if count else None


def _doubt(estimate: Average | Population) -> str:
    return "" if estimate.status == "ok" else str(estimate.status)


def _amount(quantity: str, value: float) -> str:
    """Write a length in nm, or a share in percent."""
    return wording.number(value, ".4f" if quantity.endswith("_nm") else ".1%")


def _span(quantity: str, low: float, high: float) -> str:
    return Quantity(f"{_amount(quantity, low)} to {_amount(quantity, high)}", low, high)
