"""The figures of two ensembles compared: distances along the sequence, and pairs of surfaces."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bkt_md.analysis.difference import Difference
from bkt_md.analysis.difference.ensembles import on_shared_axes
from bkt_md.analysis.difference.jensen_shannon import surface_columns
from bkt_md.numerics.arrays import Array
from bkt_md.report import charts, layout, ramachandran, style, wording
from bkt_md.report.density import free_energy, smoothed_density
from bkt_md.report.energy_unit import shown_unit
from bkt_md.space import Space

_COLOURS = {"differs": "#c2500f", "cannot tell": "#c3cbd4", "same": "#2166ac"}
_TOP_ENERGY = 7  # kT, the same on both sides; higher contours show only noise
_BINS = 60


def distances_along_sequence(difference: Difference) -> Figure:
    """Draw each residue's Jensen-Shannon distance as a bar, coloured by its verdict."""
    blocks = difference.blocks
    longest = max(len(wording.shortened(block.name)) for block in blocks)
    is_upright = len(blocks) * (longest + 2) > 80
    bottom = 0.3 + 0.085 * longest if is_upright else 0.45
    figure, (ax,) = layout.row(2.9 + bottom, bottom=bottom, top=0.5)
    places, noise = np.arange(len(blocks)), [block.noise for block in blocks]
    colours = [_COLOURS[block.verdict] for block in blocks]
    width = min(0.72 * ax.get_position().width * 72 * layout.WIDTH / len(blocks), 44)  # points
    heights = [block.distance for block in blocks]
    ax.vlines(places, 0, heights, colours, linewidth=width)
    ax.plot(places, noise, "_", color=style.INK, markersize=width, markeredgewidth=1.4)
    charts.name_blocks(ax, [block.name for block in blocks])
    ax.set(ylim=(0, None), ylabel="Jensen–Shannon distance")
    keys = [Patch(color=colour, label=verdict) for verdict, colour in _COLOURS.items()]
    line = Line2D([], [], color=style.INK, linewidth=1.4, label="sampling alone")
    layout.ready(ax).legend(
        handles=[*keys, line], loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False
    )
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
        figure, (ax,) = layout.row(2.8)
        edges: Array = np.linspace(space.lows[0], space.highs[0], _BINS + 1)
        for shares, label, colour in zip((one, two), labels, style.SIDES[::-1], strict=True):
            ax.stairs(100 * shares, style.shown(space.axes[0], edges), color=colour, label=label)
        layout.span(layout.ready(ax), *space.axes)
        ax.set_ylabel("% of the weight")
        ax.legend(frameon=False)
        return figure
    figure, axes = layout.row(3.3, [(0.7, 2.25), (3.45, 2.25), (6.8, 2.25)], top=0.4)
    unit = shown_unit().at(difference.temperature)  # kT, unless the sides share a temperature
    for ax, density, label in zip(axes, (one, two), labels, strict=False):
        with unit.applied():
            contours = ramachandran.draw_contours(ax, space, free_energy(density), _TOP_ENERGY)
        ax.set_title(label)
    change = np.where(one + two > 0, 100 * (one - two) / max(one.max(), two.max()), np.nan)
    layout.colour_bar(axes[1], contours, unit.label)
    signed = ramachandran.draw_difference(axes[2], space, change, "density, % of the peak")
    layout.colour_bar(axes[2], signed, signed.meaning)
    axes[2].set_title("first minus second")
    for ax in axes[1:]:
        ax.set(ylabel="", yticklabels=[])
    return figure
