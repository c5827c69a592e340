"""Charts of a chain's residues: their basins in time, and their couplings."""

import math

from matplotlib.axes import Axes

from bkt_md.analysis.results import Results
from bkt_md.errors import InputError, did_you_mean
from bkt_md.report import chart_data, charts, layout, style, wording


def plot_timeline(results: Results, ax: Axes | None = None) -> Axes:
    """Draw each residue's basin against time, one run after another.

    Parameters
    ----------
    results
        From `analyse`. Each of up to 400 stretches of time shows its commonest basin, unweighted.
    ax
        Default: a new pyplot figure.

    Returns
    -------
    Axes
    """
    return draw_timeline(chart_data.Timeline.of_basins(results), ax)


def draw_timeline(timeline: chart_data.Timeline, ax: Axes | None) -> Axes:
    """Draw a row of colours for each residue, with lines between the runs."""
    ax, names, unit = layout.ready(ax, boxed=True), timeline.names, timeline.unit
    extent = (0, timeline.duration, len(names) - 0.5, -0.5)
    ax.imshow(timeline.colours, aspect="auto", interpolation="none", extent=extent)
    for end in timeline.run_ends:
        ax.axvline(end, color=style.INK, linewidth=0.6)
    rows = range(0, len(names), math.ceil(len(names) / 12))
    ax.set_yticks(rows, [style.plain(wording.shortened(names[row])) for row in rows])
    ax.set_xlabel(unit if unit == "frames" else f"time ({unit})")
    layout.colour_legend(ax, timeline.legend)
    return ax


def plot_couplings(results: Results, ax: Axes | None = None, *, coupling: str = "HN-HA") -> Axes:
    """Draw a three-bond coupling along the sequence, beside any observed values.

    Parameters
    ----------
    results
        From `analyse`.
    ax
        Default: a new pyplot figure.
    coupling
        "HN-HA", "HN-C'" or "HN-CB".

    Returns
    -------
    Axes
        In Hz. Bars are the 95% intervals of sampling, and of the experiment where it gave errors.
    """
    known = dict.fromkeys(kind for block in results.blocks for kind in block.couplings)
    if coupling not in known:
        cure = did_you_mean(coupling, known) if known else "Couplings need a residue's phi."
        raise InputError(f"There is no coupling '{coupling}'. {cure}")
    ax, series, lines = layout.ready(ax), chart_data.coupling_series(results, coupling), []
    for name, points in series.items():
        places, values, lows, highs = points.T
        colour, size = style.SOURCES[name], 2.5 if len(points) > 60 else 3.5
        ax.vlines(places, lows, highs, colour, linewidth=0.8)
        lines += ax.plot(places, values, "o", color=colour, markersize=size)
    charts.name_blocks(ax, list(results), may_turn=False)
    ax.set_ylabel(f"³J({coupling}) in Hz")
    layout.legend(ax, lines, list(series))
    return ax
