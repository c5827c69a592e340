"""A corner plot: every pair of a block's axes, with each axis's histogram on the diagonal."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bkt_md.analysis.blocks import BlockResult
from bkt_md.numerics.arrays import Array
from bkt_md.report import layout, maps, style, wording
from bkt_md.space import Axis

MOST_AXES = 8  # More would leave each panel under 2 cm.
_LEFT, _BOTTOM, _GAP, _LARGEST = 16, 10, 2, 40  # mm


def corner_plot(block: BlockResult) -> Figure:
    """Draw the frames below the diagonal, coloured by basin, and the samples above it."""
    count = min(block.space.dimension, MOST_AXES)
    pitch = min((layout.WIDTH - _LEFT - 2) / count, _LARGEST)
    figure, side = layout.blank(layout.WIDTH, _BOTTOM + count * pitch + 10), pitch - _GAP
    clouds = [block.dots] + ([block.samples.dots] if block.samples else [])
    axes = list(map(_bounded, block.space.axes, np.vstack(clouds).T))
    frames, *samples = map(block.space.to_display, clouds)
    labels, colours = block.basins.label(block.dots), style.basin_colours(block.basins.names)
    order = np.argsort(-block.tally.masses[labels])  # Rare basins are drawn last, and so stay seen.
    frames, tints = frames[order], np.array(colours)[labels[order]]
    size = side / (7 if len(frames) > 500 else 3.5)
    for row, column in np.ndindex(count, count):
        if column > row and not samples:
            continue
        floor = _BOTTOM + pitch * (count - 1 - row)
        ax = layout.add_axes(figure, _LEFT + pitch * column, floor, side, side)
        if row == column:
            maps.plot_marginal(block, ax.twinx(), column=column)
        else:
            points, colour = (frames, tints) if row > column else (samples[0], style.SAMPLES)
            x, y = points[:, column], points[:, row]
            ax.scatter(x, y, size, colour, linewidths=0, alpha=0.7, rasterized=True)
        _label(ax, "y", axes[row], is_outer=column == 0 and (row > 0 or bool(samples)))
        _label(ax, "x", axes[column], is_outer=row == count - 1)
    names = style.legend_names(block.basins.names[: style.LEGEND_ROWS])
    keys = [Patch(color=colour, label=name) for name, colour in zip(names, colours, strict=False)]
    keys += [Patch(color=style.SAMPLES, label="samples")] if samples else []
    figure.legend(handles=keys, loc="upper left", ncols=7, frameon=False, handlelength=0.8)
    return figure


def _bounded(axis: Axis, values: Array) -> Axis:
    """Give an unbounded axis the range of `values`."""
    return axis if np.isfinite(axis.width) else axis.fitted_to(values)


def _label(ax: Axes, side: str, axis: Axis, is_outer: bool) -> None:
    """Set the range of a panel's "x" or "y" `side`. Only an outer panel gets ticks and a name."""
    low, high = style.shown(axis, [axis.low, axis.high])
    ticks = style.ticks(axis)
    ticks = ticks[abs((ticks - low) / (high - low) - 0.5) < 0.42]  # Those at the edges would meet.
    name = axis.heading(wording.shortened(axis.name)).replace("(degrees)", "(°)")
    ax.set(**{f"{side}lim": (low, high), f"{side}ticks": ticks if is_outer else []})
    ax.set(**{f"{side}label": style.plain(name) if is_outer else ""})
