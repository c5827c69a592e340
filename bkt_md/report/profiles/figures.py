"""Free energies along a variable and against time, and populations against temperature."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bkt_md.analysis.profiles.overview import Overview
from bkt_md.analysis.profiles.profile import Profile
from bkt_md.analysis.profiles.scans import SHARES
from bkt_md.report import layout, style, wording
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.profiles.tables import place
from bkt_md.report.wording import energy_unit

_LINE = style.SIDES[0]


def plot_profile(profile: Profile, ax: Axes | None = None) -> Axes:
    """Draw a free-energy profile with its 95% band.

    Parameters
    ----------
    profile
        From `free_energy_profile`. It is drawn in kJ/mol if its temperature is known, or in kT.
    ax
        Default: the axes of a new pyplot figure.

    Returns
    -------
    Axes
    """
    ax, unit = layout.ready(ax), shown_unit().at(profile.temperature).kt
    x, curve = style.shown(profile.axis, profile.positions), profile.free_energy * unit
    ax.fill_between(x, profile.low * unit, profile.high * unit, color=_LINE, alpha=0.22, lw=0)
    ax.plot(x, curve, ":", color=_LINE, lw=1)
    ax.plot(x, np.where(np.isnan(profile.low), np.nan, curve), ".-", color=_LINE, lw=1.1, ms=2.5)
    half = (x[1] - x[0]) / 2
    for start, end in np.flatnonzero(np.diff(np.r_[0, np.isnan(curve), 0])).reshape(-1, 2):
        ax.axvspan(x[start] - half, x[end - 1] + half, color=style.FAINT, alpha=0.35, lw=0)
    layout.span(ax, profile.axis)
    ax.set_ylabel(f"free energy ({energy_unit(profile.temperature)})")
    return ax


def profiles(overview: Overview) -> Figure:
    """Draw each free-energy profile in a panel of its own."""
    figure, axes = panels(len(overview.profiles), 45)
    for profile, ax in zip(overview.profiles, axes, strict=True):
        plot_profile(profile, ax)
    return figure


def against_time(overview: Overview) -> Figure:
    """Draw a free-energy difference of each profile as more of every run is used."""
    frames = overview.frames
    step, unit = wording.clock(frames)
    times = SHARES * max(frames.runs) * step
    figure, axes = panels(len(overview.profiles), 35)
    for profile, course, ax in zip(overview.profiles, overview.courses, axes, strict=True):
        rows = [(e.value, e.low, e.high) if e else (None,) * 3 for e in course.energies]
        value, low, high = np.array(rows, dtype=float).T * shown_unit().at(frames.temperature).kt
        layout.ready(ax).fill_between(times, low, high, color=_LINE, alpha=0.22, lw=0)
        ax.plot(times, value, "o-", color=_LINE, lw=1.1, ms=3.5)
        axis = profile.axis
        other = "the top fifth" if course.other is None else place(axis, course.other)
        ax.set(
            title=style.plain(f"{axis.name}: {other} above {place(axis, course.reference)}"),
            xlabel=f"time in each run ({unit})" if len(frames.runs) > 1 else f"time ({unit})",
            ylabel=f"difference ({energy_unit(frames.temperature)})",
            xlim=(0, 1.02 * times[-1]),
        )
    return figure


def against_temperature(overview: Overview) -> Figure:
    """Draw the basins' populations against temperature, in a panel for each residue."""
    basins_of = [next(iter(scan.values())) for scan in overview.scans.values()]
    right = layout.legend_room(name for names in basins_of for name in names)
    width = layout.COLUMN if right < 25 else layout.WIDTH
    figure, axes = layout.grid(len(overview.scans), 1, 45, width, right=right)
    for (block, scan), ax in zip(overview.scans.items(), axes, strict=True):
        kelvin, names, lines = list(scan), tuple(next(iter(scan.values()))), []
        for name, colour in zip(names, style.basin_colours(names), strict=True):
            basins = [found[name] for found in scan.values()]
            ends = [(b.low, b.high) if wording.is_bounded(b) else (np.nan,) * 2 for b in basins]
            ax.fill_between(kelvin, *(100 * np.array(ends).T), color=colour, alpha=0.22, lw=0)
            lines += ax.plot(kelvin, [100 * basin.mass for basin in basins], color=colour, lw=1.2)
        layout.ready(ax).axvline(overview.frames.temperature or 0, color=style.MUTED, ls="--", lw=1)
        ax.set(title=style.plain(block), xlabel="temperature (K)", ylabel="population (%)")
        ax.set_ylim(bottom=0)
        layout.legend(ax, lines, list(names))
    return figure


def panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    """Make a figure with `count` panels of this `height`, each a journal's column wide."""
    return layout.grid(count, min(count, 2), height, layout.WIDTH if count > 1 else layout.COLUMN)
