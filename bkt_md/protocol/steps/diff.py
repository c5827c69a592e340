"""The `diff` step: load the second ensemble, and compare it with the first."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from bkt_md.analysis.difference import Difference, diff
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.protocol.inputs import Input
from bkt_md.protocol.report_options import basin_choice
from bkt_md.protocol.steps import Context, Contribution
from bkt_md.report import methods, wording
from bkt_md.report.difference import tables
from bkt_md.report.difference.sections import difference_sections
from bkt_md.schema import Protocol
from bkt_md.schema.data import DataSection
from bkt_md.storage import write_csv


def run(protocol: Protocol, frames: Frames, context: Context) -> Contribution:
    """Test each residue for a difference between `frames` and the ensemble `diff.against`."""
    section = protocol.diff
    assert section is not None
    try:
        other = Input(section.against, protocol, context.executor).frames()
    except InputError as error:
        raise _of_second_side(error) from None
    difference = diff(
        frames,
        other,
        labels=section.labels or _labels(protocol.data, section.against),
        basins=basin_choice(protocol.report),
        margin=section.margin,
        angle_margin=section.angle_margin,
        false_discovery_rate=section.false_discovery_rate,
        seed=protocol.sampling.seed,
        executor=context.executor,
    )
    return Contribution(
        difference,
        {"difference": difference.to_json()},
        difference.warnings,
        title=" against ".join(difference.labels),
        subtitle=" · ".join(map(wording.extent, difference.sides)),
        sections=difference_sections(difference),
        summary=tables.for_terminal(difference),
        write=partial(_write, difference),
        methods=methods.difference(difference),
    )


def _of_second_side(error: InputError) -> InputError:
    """Reword an error for the second ensemble, with the `--against-` form of each flag in it."""
    words = dict.fromkeys(word.strip("`(),.;:") for word in error.with_flags.split())
    twins = [f"--against-{word[2:]}" for word in words if word.startswith("--")]
    advice = f" For this side, write {' or '.join(twins)}." if twins else ""
    return InputError(f"The second ensemble: {error.with_flags}{advice}")


def _labels(*sides: DataSection | None) -> tuple[str, str]:
    """Name the two sides after their first files, or else after the folders that differ."""
    names = [(side.files[0] if side.files else side.dataset) if side else None for side in sides]
    paths = [Path(name or "simulation") for name in names]
    for one, two in [(paths[0].stem, paths[1].stem), *zip(*(p.parts for p in paths), strict=False)]:
        if one != two:
            return one, two
    return "A", "B"


def _write(difference: Difference, folder: Path) -> None:
    """Write the table of differences, and a structure with the distances as B-factors."""
    write_csv(folder / "difference.csv", tables.csv_rows(difference))
    distances = {block.name: block.distance for block in difference}
    frames = difference.sides[0]
    if frames.atoms and frames.origin:
        from bkt_md.structures import write_b_factors

        with suppress(InputError):  # Stored frames outlive their trajectory.
            write_b_factors(folder / "difference.pdb", frames, distances)
