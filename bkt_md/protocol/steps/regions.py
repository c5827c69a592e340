"""The `regions` step: the population of each region that is written as cutoffs."""

from functools import partial

from bkt_md.analysis.conditions import Condition
from bkt_md.frames import Frames
from bkt_md.protocol.inputs import Input
from bkt_md.protocol.steps import Context, Contribution
from bkt_md.report.html import PageSection
from bkt_md.report.protein.sections import population_table
from bkt_md.report.terminal import rich_table
from bkt_md.schema import Protocol


def run(protocol: Protocol, frames: Frames, context: Context) -> Contribution:
    """Estimate the share of the frames in each region. The regions may overlap."""
    protein = context.earlier.get("protein", Contribution()).result
    variable = partial(Input(protocol.data, protocol, context.executor).variable, frames)
    found = [
        condition.population(frames, condition.holds(variable), protein and protein.slow)
        for condition in map(Condition.parse, protocol.report.conditions)
    ]
    table = population_table(found, "Region")
    section = PageSection("Your regions", parts=[table], anchor="regions")
    said = f"Populations were also estimated for: {'; '.join(protocol.report.conditions)}."
    return Contribution(
        found, {"regions": found}, sections=[section], summary=rich_table(table), methods=said
    )
