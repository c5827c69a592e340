"""The `protein` step: a protein's RMSD, radius, RMSF and secondary structure."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from bkt_md.analysis.basins.wells import find_wells
from bkt_md.analysis.populations import census_in
from bkt_md.analysis.protein.series import NoProteinError
from bkt_md.analysis.protein.summary import Protein, analyse_protein
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.loaders.trajectory.reference import Reference
from bkt_md.notices.structures import NO_PROTEIN_REPORT
from bkt_md.protocol.report_options import check_report
from bkt_md.protocol.steps import Context, Contribution
from bkt_md.report import methods
from bkt_md.report.html import PageSection
from bkt_md.report.protein import sections
from bkt_md.report.protein.molprobity import molprobity_section
from bkt_md.report.terminal import rich_table
from bkt_md.schema import Protocol
from bkt_md.storage import write_csv


def run(protocol: Protocol, frames: Frames, context: Context) -> Contribution:
    """Analyse the protein in the frames' trajectories. Without one, the step adds nothing."""
    check_report(protocol.report, frames)  # The later steps' settings, before the long reading.
    return of_proteins(_describe, [frames], protocol, context)


def of_proteins(
    describe: Callable[..., Contribution],
    sides: Sequence[Frames],
    protocol: Protocol,
    context: Context,
) -> Contribution:
    """Analyse the protein of each side against the first side's reference, and `describe` them.

    Nobody asked for this analysis unless a reference was given, so a failure is only a warning.
    """
    origin, given = sides[0].origin, protocol.data and protocol.data.reference
    assert origin is not None
    reference = Reference(given, [(list(origin.files), origin.topology)])
    try:
        found = [analyse_protein(s, reference=reference, executor=context.executor) for s in sides]
    except NoProteinError:
        return Contribution()
    except InputError as error:
        if given:
            raise
        warnings = [NO_PROTEIN_REPORT(reason=error.with_flags)]
        return Contribution(warnings=warnings, appendix=[PageSection("", warnings=warnings)])
    return describe(*found)


def _describe(protein: Protein) -> Contribution:
    """Report on a protein, and on the wells of its landscape of RMSD and radius."""
    wells = find_wells(protein.landscape)
    populations = census_in(protein.landscape, wells, 1, protein.slow).populations
    parts = sections.protein_sections(protein, wells, populations)
    if protein.series.measures.assigned:
        parts.append(molprobity_section(protein))
    return Contribution(
        protein,
        {"protein": protein.to_json() | {"wells": populations.basins}},
        summary=rich_table(sections.overall_table(protein)),
        write=partial(_write, protein),
        appendix=parts,
        methods=methods.protein(protein),
        landscapes={"rmsd-radius": (protein.landscape, wells)},
    )


def _write(protein: Protein, folder: Path) -> None:
    """Write each residue's averages, and each frame's RMSD and radius."""
    ends = {"": "value", "_low": "low", "_high": "high"}
    rows: list[list[object]] = [
        ["residue", *(quantity + end for quantity in protein.residues for end in ends)]
    ]
    for name in protein.residues["rmsf_nm"]:
        means = [each.get(name) for each in protein.residues.values()]
        rows.append([name, *(mean and getattr(mean, e) for mean in means for e in ends.values())])
    write_csv(folder / "protein.csv", rows)
    protein.landscape.save(folder / "rmsd-radius.npz")
