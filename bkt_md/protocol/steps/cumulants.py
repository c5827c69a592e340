"""The `cumulants` step, which sets the cumulant expansion beside the results of accelerated MD."""

from functools import partial

from bkt_md.analysis.cumulants import cumulant_populations, cumulant_profile
from bkt_md.frames import Frames
from bkt_md.protocol.steps import Context, Contribution
from bkt_md.report.profiles import cumulants as report
from bkt_md.report.terminal import first_rows
from bkt_md.schema import Protocol


def run(protocol: Protocol, frames: Frames, context: Context) -> Contribution:
    """Estimate the basins' populations and the profiles again, by the second-order expansion."""
    results, overview = (context.earlier[name].result for name in ("populations", "profiles"))
    populations = {
        block.name: cumulant_populations(frames, block, results[block.name].basins)
        for block in frames.blocks
    }
    profiles = [(profile, cumulant_profile(frames, profile)) for profile in overview.profiles]
    record = {
        "blocks": [{"name": name, "basins": basins} for name, basins in populations.items()],
        "profiles": [{"name": own.axis.name, "free_energy_kt": curve} for own, curve in profiles],
    }
    table = report.population_table(results, populations)
    return Contribution(
        populations,
        {"cumulants": record},
        sections=[report.section(frames, table, profiles)],
        summary=first_rows(table),
        write=partial(report.write_profiles, profiles),
        methods="The boost was also reweighted by its cumulant expansion to second order.",
    )
