"""The sections of the page on profiles, windows and temperatures."""

from functools import partial

from bkt_md.analysis.profiles.overview import Overview
from bkt_md.report.html import PageFigure, PageSection, PageTable
from bkt_md.report.profiles import figures, state_figures, tables
from bkt_md.reweighting.mbar.multistate import Multistate


def sections(overview: Overview) -> list[PageSection]:
    """Build the sections on the free-energy profiles, and on any windows or temperatures."""
    found = [_profiles(overview)] if overview.profiles else []
    states = overview.frames.multistate
    if states and states.has_restraints:
        found.append(_windows(states))
    if states and states.temperatures is not None:
        found.append(_temperatures(overview, states))
    return found


def _profiles(overview: Overview) -> PageSection:
    """Build the section on the profiles, their wells and barriers, and their convergence."""
    caption = (
        "Minus the logarithm of the weighted histogram, not smoothed. The band is each bin's 95% "
        "interval against the lowest bin. Grey stretches are undersampled, and a dotted line has "
        "no interval."
    )
    values = tables.profile_points(overview)
    parts: list[PageTable | PageFigure] = [
        PageFigure("profiles", partial(figures.profiles, overview), "", caption, values)
    ]
    if len(wells := tables.well_rows(overview)) > 1:
        caption = "Each well as a whole, above the most populated one, with its 95% interval."
        parts.append(PageTable(wells, "Wells", caption))
    if len(barriers := tables.barrier_rows(overview)) > 1:
        caption = "From the bottom of a well to the top, with the 95% interval. A barrier that "
        caption += "lies along another variable does not show."
        parts.append(PageTable(barriers, "Barriers", caption))
    caption = "The same analysis of the first part of every run. A converged difference levels off "
    caption += "well inside its 95% band."
    draw = partial(figures.against_time, overview)
    parts.append(PageFigure("profiles-time", draw, "Against time", caption))
    return PageSection("Free-energy profiles", parts=parts)


def _windows(states: Multistate) -> PageSection:
    """Build the section on the umbrella windows' histograms and overlap."""
    caption = "Left: each window's histogram, with a tick at its centre. "
    if states.potentials.space.dimension > 1:
        caption = "Left: where each window's frames lie, joined to its centre. "
    caption += "Right: the chance that a frame of one window would be taken for one of another. "
    caption += f"Orange marks a gap. {tables.least_overlap(states, 'windows')}"
    draw = partial(state_figures.windows, states)
    return PageSection("Windows", parts=[PageFigure("windows", draw, caption=caption)])


def _temperatures(overview: Overview, states: Multistate) -> PageSection:
    """Build the section on populations against temperature, and the runs' overlap in energy."""
    parts: list[PageTable | PageFigure] = []
    if overview.scans:
        caption = "All runs count at every temperature. Bands are 95% intervals, and the dashed "
        caption += "line is this report's temperature."
        draw = partial(figures.against_temperature, overview)
        parts.append(PageFigure("temperatures", draw, "Populations", caption, overview.scan_rows()))
        parts += tables.temperature_tables(overview)
    caption = "Left: the potential energies at each temperature, from cold (blue) to hot (orange). "
    caption += "Right: the chance that a frame of one run would be taken for one of another. "
    caption += tables.least_overlap(states, "runs")
    draw = partial(state_figures.energies, states)
    parts.append(PageFigure("energies", draw, "Overlap", caption))
    return PageSection("Temperatures", parts=parts)
