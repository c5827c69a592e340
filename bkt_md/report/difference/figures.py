"""The figures of two ensembles compared: distances along the sequence, and pairs of surfaces."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bkt_md.analysis.difference import Difference
from bkt_md.analysis.difference.ensembles import on_shared_axes
from bkt_md.analysis.difference.jensen_shannon import surface_columns
from bkt_md.numerics.arrays import Array
from bkt_md.report import charts, layout, ramachandran, style
from bkt_md.report.density import free_energy, smoothed_density
from bkt_md.report.energy_unit import shown_unit
from bkt_md.space import Space

_COLOURS = {"differs": "#c2500f", "cannot tell": "#c3cbd4", "same": "#2166ac"}
_TOP_ENERGY = 7  # kT, the same on both sides; higher contours show only noise
_BINS = 60


def distances_along_sequence(difference: Difference) -> Figure:
    """Draw each residue's Jensen-Shannon distance as a bar, coloured by its verdict."""
    blocks = difference.blocks
    names = [block.name for block in blocks]
    figure, ax = layout.single(42, bottom=layout.name_room(names))
    places, noise = np.arange(len(blocks)), [block.noise for block in blocks]
    colours = [_COLOURS[block.verdict] for block in blocks]
    width = min(0.72 * ax.bbox.width * 72 / figure.dpi / len(blocks), 30)  # points
    heights = [block.distance for block in blocks]
    ax.vlines(places, 0, heights, colours, linewidth=width)
    ax.plot(places, noise, "_", color=style.INK, markersize=width, markeredgewidth=1)
    charts.name_blocks(ax, names)
    top = 1.2 * ax.get_ylim()[1]  # with room for the legend
    ax.set(ylim=(0, top), ylabel="Jensen–Shannon distance")
    keys = [Patch(color=colour, label=verdict) for verdict, colour in _COLOURS.items()]
    line = Line2D([], [], color=style.INK, linewidth=1, label="sampling alone")
    layout.ready(ax).legend(handles=[*keys, line], loc="upper left", ncols=4, frameon=False)
    return figure


def densities(difference: Difference, index: int) -> tuple[Space, list[Array]]:
    """Compute one residue's density on both sides, on one grid, and give the grid's axes too.

    Two variables are smoothed, and a single one is a histogram.
    """
    blocks = difference.matching.pairs[index]
    a, b = (side.select(block) for side, block in zip(difference.sides, blocks, strict=True))
    sides, columns = on_shared_axes((a, b)), surface_columns(a.space)
    space = sides[0].space.select(columns)
    clouds = [(side.values[:, columns], side.weights) for side in sides]
    if space.dimension > 1:
        return space, [smoothed_density(*cloud, space) for cloud in clouds]
    ends = space.lows[0], space.highs[0]
    return space, [np.histogram(x[:, 0], _BINS, ends, weights=weights)[0] for x, weights in clouds]


def surfaces(difference: Difference, index: int) -> Figure:
    """Draw one residue's free-energy surface on both sides, and the difference in density.

    A single variable gets two histograms instead.
    """
    space, (one, two) = densities(difference, index)
    labels = style.legend_names(difference.labels)
    if space.dimension == 1:
        figure, ax = layout.single(45, layout.COLUMN)
        edges: Array = np.linspace(space.lows[0], space.highs[0], _BINS + 1)
        for shares, label, colour in zip((one, two), labels, style.SIDES[::-1], strict=True):
            ax.stairs(100 * shares, style.shown(space.axes[0], edges), color=colour, label=label)
        layout.span(layout.ready(ax), *space.axes)
        ax.set_ylabel("% of the weight")
        ax.legend(frameon=False)
        return figure
    figure, axes = layout.row(39, [(13, 39), (61, 39), (119, 39)])
    unit = shown_unit().at(difference.temperature)  # kT, unless the sides share a temperature
    for ax, density, label in zip(axes, (one, two), labels, strict=False):
        with unit.applied():
            contours = ramachandran.draw_contours(ax, space, free_energy(density), _TOP_ENERGY)
        ax.set_title(label, size="medium")
    change = np.where(one + two > 0, 100 * (one - two) / max(one.max(), two.max()), np.nan)
    layout.colour_bar(axes[1], contours, unit.label)
    signed = ramachandran.draw_difference(axes[2], space, change, "density, % of the peak")
    layout.colour_bar(axes[2], signed, signed.meaning)
    axes[2].set_title("first minus second", size="medium")
    for ax in axes[1:]:
        ax.set(ylabel="", yticklabels=[])
    return figure
