"""The `report` section of a protocol, as the arguments of the analysis."""

from concurrent.futures import Executor
from functools import partial

from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.conditions import Condition
from bkt_md.analysis.couplings.agreement import Observations, match_observed
from bkt_md.analysis.couplings.karplus import phi_of
from bkt_md.analysis.regions import Box, Polygon
from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Frames
from bkt_md.loaders.measured_couplings import read_couplings
from bkt_md.protocol.inputs import Input
from bkt_md.schema import Protocol
from bkt_md.schema.report import ReportSection


def basin_choice(section: ReportSection) -> BasinChoice:
    """Translate the section's basins and regions into the `basins` keyword of `analyse`."""
    regions = [
        Polygon(each.name, each.polygon, each.axes or Polygon.axes)
        if each.polygon
        else Box(each.name, each.box or {})
        for each in section.regions
    ]
    return BasinChoice(section.basins, section.count, tuple(regions))


def observations(protocol: Protocol, frames: Frames, executor: Executor) -> Observations | None:
    """Match any measured couplings to the residues of `frames`, and to the ends of its chains."""
    report, data = protocol.report, protocol.data

    def read_ends() -> list[Frames]:
        """Read the input again for the residues that have a phi but no psi, and so are no block."""
        if data is None or data.model or data.lone_angles is not None or frames.origin is None:
            return []
        longer = Input(data.model_copy(update={"lone_angles": True}), protocol, executor).frames()
        lone = [longer.select(block) for block in longer.blocks if len(block.columns) == 1]
        return [end for end in lone if phi_of(end.space) and end.names[0] not in frames.names]

    if not report.observed:
        return None
    return match_observed(frames, report.observed, report.observed_coupling, read_ends)


def check_report(section: ReportSection, frames: Frames) -> None:
    """Refuse, before any long work, regions and names that `frames` lack, and unreadable files."""
    basin_choice(section).check(frames)
    for text in section.conditions:
        Condition.parse(text)
    if section.observed:
        read_couplings(section.observed, section.observed_coupling)
    names = [block.name for block in frames.blocks]
    for name in section.details or ():
        if name not in names:
            hint = did_you_mean(name, names)
            raise InputError(f"report.details: there is no block '{name}'. {hint}")


def check_recorded(protocol: Protocol, executor: Executor, frames: Frames) -> None:
    """Refuse a report that needs other variables than those which a simulation will record."""
    check_report(protocol.report, frames)
    for text in protocol.report.conditions:
        Condition.parse(text).holds(partial(Input(None, protocol, executor).variable, frames))
