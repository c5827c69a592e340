"""The figures of a protein: its shape in time and as a landscape, and its residues one by one."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from bkt_md.analysis.averages import Average
from bkt_md.analysis.basins.wells import Wells
from bkt_md.analysis.protein.comparison import Change
from bkt_md.analysis.protein.summary import Protein
from bkt_md.frames import Frames
from bkt_md.report import charts, density, layout, ramachandran, style, wording
from bkt_md.report.energy_unit import shown_unit

_RUN_COLOURS = (
    "#332288", "#88ccee", "#44aa99", "#117733", "#999933",
    "#ddcc77", "#cc6677", "#882255", "#aa4499", "#777777",
)  # fmt: skip
_LABELS = {"rmsf_nm": "RMSF (nm)", "helix": "helix", "strand": "strand"}
_MOST_POINTS, _WINDOWS = 400, 25  # along one run's curve, and for its moving average
_MOST_RUNS = 30  # More curves would only hide each other.


def against_time(landscape: Frames) -> Figure:
    """Draw the RMSD and the radius of each run: its frames faintly, and their moving average."""
    figure, axes = layout.grid(2, 1, 32, right=20)
    longest = landscape.values[: max(landscape.runs)]
    step, unit = wording.clock(Frames(longest, landscape.space, time_step=landscape.time_step))
    every = math.ceil(len(landscape.runs) / _MOST_RUNS)
    runs = list(enumerate(landscape.run_slices))[::every]
    for ax, axis, line in zip(axes, landscape.space.axes, landscape.values.T, strict=True):
        curves = []
        for place, (_, rows) in enumerate(runs):
            values, colour = line[rows], _RUN_COLOURS[place % len(_RUN_COLOURS)]
            times = np.arange(len(values)) * step
            if landscape.times is not None and landscape.time_step:
                times = landscape.times[rows] * step / landscape.time_step
            shown = slice(None, None, math.ceil(len(values) / _MOST_POINTS))
            smooth = uniform_filter1d(values, math.ceil(len(values) / _WINDOWS))
            ax.plot(times[shown], values[shown], color=colour, linewidth=0.4, alpha=0.3, zorder=1)
            curves += ax.plot(times[shown], smooth[shown], color=colour, linewidth=1)
        label = unit if unit == "frames" else f"time ({unit})"
        layout.ready(ax).set(xlabel=label, ylabel=axis.heading(), xmargin=0)
    if 1 < len(runs) <= len(_RUN_COLOURS):
        layout.legend(axes[0], curves, [f"run {run + 1}" for run, _ in runs])
    return figure


def free_energy(landscape: Frames, wells: Wells) -> Figure:
    """Draw the free energy over the RMSD and the radius, with each well's number at its bottom."""
    figure, ax = layout.single(52, layout.COLUMN, right=layout.BAR)
    smoothed = density.smoothed_density(landscape.values, landscape.weights, landscape.space)
    contours = ramachandran.draw_contours(ax, landscape.space, density.free_energy(smoothed))
    ax.set_box_aspect(None)
    for number, (x, y) in enumerate(wells.grid.middles(wells.bottoms), start=1):
        ax.text(x, y, str(number), ha="center", va="center", weight="bold")
    layout.colour_bar(ax, contours, shown_unit().label)
    return figure


def along_sequence(names: list[str], residues: dict[str, dict[str, Average]]) -> Figure:
    """Draw each residue's RMSF, and below it its time in helix and strand, with 95% bands."""
    figure, axes = layout.grid(2 if "helix" in residues else 1, 1, 32, right=20)
    _draw_band(axes[0], names, residues["rmsf_nm"], style.INK)
    axes[0].set(ylabel=_LABELS["rmsf_nm"], ylim=(0, None))
    if "helix" in residues:
        kinds = ["helix", "strand"]
        for kind in kinds:
            _draw_band(axes[1], names, residues[kind], style.STRUCTURES[kind], filled=True)
        axes[1].set_yticks([0, 0.5, 1], ["0%", "50%", "100%"])
        axes[1].set(ylabel="share of the time", ylim=(0, 1.02))
        layout.colour_legend(axes[1], [(kind, style.STRUCTURES[kind]) for kind in kinds])
    return figure


def changes_along_sequence(changes: Sequence[Change], first: Protein) -> Figure:
    """Draw each residue's differences between two ensembles, with dots where they differ."""
    names = list(first.residues["rmsf_nm"])
    quantities = list(dict.fromkeys(each.quantity for each in changes if each.residue))
    figure, axes = layout.grid(len(quantities), 1, 24, right=8)
    for ax, quantity in zip(axes, quantities, strict=True):
        own = {each.residue: each for each in changes if each.quantity == quantity}
        _draw_band(ax, names, own, style.INK)
        places = [place for place, name in enumerate(names) if name in own and own[name].differs]
        heights = [own[names[place]].value for place in places]
        ax.plot(places, heights, "o", color=style.SIDES[1], markersize=3)
        ax.axhline(0, color=style.AXES, linewidth=0.6)
        ax.set_ylabel(f"Δ {_LABELS[quantity]}")
    return figure


def _draw_band(
    ax: Axes,
    names: list[str],
    values: dict[str, Average] | dict[str, Change],
    colour: str,
    filled: bool = False,
) -> None:
    """Draw the `values` of the residues `names` as a line in its band, with gaps where none is."""
    rows = np.full((len(names), 3), np.nan)
    for place, name in enumerate(names):
        if each := values.get(name):
            rows[place] = each.value, each.low, each.high
    places, (value, low, high) = np.arange(len(names)), rows.T
    if filled:
        ax.fill_between(places, 0, value, step="mid", color=colour, alpha=0.8, linewidth=0)
        ax.vlines(places, low, high, style.INK, linewidth=0.4)
    else:
        ax.fill_between(places, low, high, color=colour, alpha=0.22, linewidth=0)
        ax.plot(places, value, color=colour, linewidth=1)
    charts.name_blocks(layout.ready(ax), names, may_turn=False)
