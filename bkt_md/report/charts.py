"""Charts of the results. Each draws on `ax`, or on a new figure, and returns the axes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array
from bkt_md.report import chart_data, layout, style, wording

_MOST_RUN_MARKS, _MOST_NAMES = 30, 12
_CHI2_DECADES = 14  # below which rounding is all that is left
_MOST_PIXELS = 500  # along a side of the matrix of correlations


def plot_populations(block: BlockResult, ax: Axes | None = None) -> Axes:
    """Draw each basin's population with its 95% interval, and that of the samples as a diamond."""
    ax, basins = layout.ready(ax), block.populations.basins
    rows, masses = np.arange(len(basins)), [basin.mass for basin in basins]
    ax.barh(rows, masses, 0.6, color=style.basin_colours(block.basins.names), alpha=0.55)
    for row, basin in enumerate(basins):
        if wording.is_bounded(basin):
            ax.plot([basin.low, basin.high], [row, row], "|-", color=style.INK, linewidth=1.2)
        else:
            side = "right" if basin.mass > max(masses) / 2 else "left"
            ax.text(basin.mass, row, f" {basin.status} ", ha=side, va="center")
    label = "population with its 95% interval"
    if block.samples:
        ax.plot(block.samples.masses, rows, "D", color=style.SAMPLES, markersize=3)
        label += "\ndiamonds: the samples"
    ax.set_yticks(rows, style.legend_names(block.basins.names))
    _percent_ticks(ax.xaxis, 5)
    ax.set(xlabel=label, xlim=(0, None), ylim=(len(basins) - 0.5, -0.5))
    return ax


def plot_running_masses(
    block: BlockResult, ax: Axes | None = None, *, step: float = 1.0, unit: str = "frames"
) -> Axes:
    """Draw the populations against time, run after run, over bands of their final intervals.

    Frames are `step` of `unit` apart.
    """
    ax, (counts, masses) = layout.ready(ax), chart_data.running_masses(block)
    colours = style.basin_colours(block.basins.names)
    lines, names = [], []
    for basin, line, colour in zip(block.populations.basins, masses.T, colours, strict=True):
        if basin.mass > 0:
            lines += ax.plot(counts * step, line, color=colour, linewidth=1.1)
            names.append(basin.name)
        if basin.status in ("ok", "few visits", "one well"):
            ax.axhspan(basin.low, basin.high, color=colour, alpha=0.13, linewidth=0)
    ends = counts[np.flatnonzero(np.diff(block.tally.run))]
    for end in ends if len(ends) <= _MOST_RUN_MARKS else ():
        ax.axvline(end * step, color=style.MUTED, linewidth=0.6, linestyle=":")
    settled = masses[len(masses) // 25 :]
    ax.set(xlim=(0, counts[-1] * step), ylim=(0, min(np.nanmax(settled) * 1.15, 1.02)))
    ax.set(xlabel=unit if unit == "frames" else f"time ({unit})", ylabel="population so far")
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    _percent_ticks(ax.yaxis, 4)
    layout.legend(ax, lines, names)
    return ax


def plot_spectrum(blocks: Sequence[BlockResult], ax: Axes | None = None) -> Axes:
    """Draw the surrogate's slowest rates: by mode for one residue, and by residue for several.

    They tell of barriers in the free energy, and are not the molecule's kinetics.
    """
    return draw_rates([block.name for block in blocks], chart_data.rates(blocks), ax)


def draw_rates(names: list[str], points: chart_data.Points, ax: Axes | None) -> Axes:
    """Draw the `points` of `chart_data.rates` for the residues with these `names`."""
    ax = layout.ready(ax)
    if len(names) == 1:
        places, marker, size = [point["mode"] for point in points], "o", 3.5
        ax.set(xlabel="mode", xticks=places[::2])
    else:
        places, marker = [point["place"] for point in points], "_"
        size = min(220 / len(names) + 1.5, 18)
        name_blocks(ax, names)
    ax.plot(places, [point["rate"] for point in points], marker, color=style.INK, markersize=size)
    ax.set(yscale="log", ylabel="rate of the surrogate")
    plain_decades(ax.yaxis)
    low, high = np.log10(ax.get_ylim())
    if high - low < 2:  # so that two decades are marked
        ax.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
    return ax


def plot_flow(blocks: Sequence[BlockResult], ax: Axes | None = None) -> Axes:
    """Draw the particles' chi-squared divergence from the target against time, for each residue."""
    ax = layout.ready(ax)
    flows = [block.samples.flow for block in blocks if block.samples]
    if not flows:
        raise InputError("There was no transport, so there is no flow. Analyse samples too.")
    lines = [np.column_stack([flow.times, flow.chi2])[flow.times > 0] for flow in flows]
    alpha = max(len(lines) ** -0.5, 0.15)
    ax.set(yscale="log", ylabel="χ² from the target")
    plain_decades(ax.yaxis)
    curves = LineCollection(lines, colors=style.SAMPLES, linewidths=1.5, alpha=alpha)
    ax.add_collection(curves, autolim=False)  # Matplotlib 3.8 would take the limits' logarithms.
    ax.update_datalim(np.vstack(lines))
    ax.set(xscale="log", xlabel="s, the time in units of 1 / slowest rate")
    plain_decades(ax.xaxis)
    ax.autoscale_view()
    top = 3 * max(flow.chi2.max() for flow in flows)
    if top > 0:
        ax.set_ylim(max(ax.dataLim.y0 / 3, top / 10**_CHI2_DECADES), top)
    return ax


def plot_sequence(blocks: Sequence[BlockResult], ax: Axes | None = None) -> Axes:
    """Draw the populations of each residue as stacked bars, with 95% intervals at their tops.

    A dot marks a residue in doubt.
    """
    return draw_stacks(chart_data.Stacks.of(blocks), ax)


def draw_stacks(stacks: chart_data.Stacks, ax: Axes | None) -> Axes:
    """Draw the stacked bars of a chain, with their intervals and legend."""
    ax, bars, doubtful = layout.ready(ax), stacks.bars, stacks.doubtful
    outline = [(-0.42, "bottom"), (0.42, "bottom"), (0.42, "top"), (-0.42, "top")]
    corners = [[(bar["place"] + side, bar[end]) for side, end in outline] for bar in bars]
    colours = [bar["colour"] for bar in bars]
    ax.add_collection(PolyCollection(corners, facecolors=colours, linewidths=0, alpha=0.8))
    intervals = chart_data.stacked_intervals(bars)
    ax.vlines(*intervals.T, color=style.INK, linewidth=min(20 / len(stacks.names), 0.8))
    ax.plot(doubtful, [1.06] * len(doubtful), "o", color=style.MUTED, markersize=2.5)
    name_blocks(ax, stacks.names)
    ax.set(ylim=(0, 1.11), ylabel="population")
    ax.set_yticks([0, 0.5, 1], ["0%", "50%", "100%"])
    ax.spines["left"].set_bounds(0, 1)
    layout.colour_legend(ax, stacks.legend)
    return ax


def plot_dependence(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the correlations between residues: of frames above the diagonal, of samples below it.

    For a colour bar, pass `ax.images[0]` to `colorbar`.
    """
    return draw_correlations(list(results), chart_data.correlation_matrix(results), ax)


def draw_correlations(names: list[str], matrix: Array, ax: Axes | None) -> Axes:
    """Draw the `matrix` of correlations between the residues with these `names`."""
    ax = layout.ready(ax, boxed=True)
    top = max(np.ceil(10 * matrix.max()) / 10, 0.2)
    matrix = np.where(np.eye(len(matrix)), np.nan, matrix)
    end = len(matrix) - 0.5
    if len(matrix) > _MOST_PIXELS:  # A pixel shows its strongest pair, so that none is lost.
        starts = np.arange(_MOST_PIXELS) * len(matrix) // _MOST_PIXELS
        matrix = np.fmax.reduceat(np.fmax.reduceat(matrix, starts, 0), starts, 1)
    extent = (-0.5, end, end, -0.5)
    ax.imshow(matrix, layout.STRENGTH, vmin=0, vmax=top, interpolation="none", extent=extent)
    ax.axline((0, 0), slope=1, color=style.FAINT, linewidth=0.6)
    name_blocks(ax, names)
    ax.set_yticks(ax.get_xticks(), [label.get_text() for label in ax.get_xticklabels()])
    return ax


def _percent_ticks(axis: Axis, most: int) -> None:
    """Label an axis of populations in percent, with no more than `most` intervals."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:g}%"))


def name_blocks(ax: Axes, names: list[str], may_turn: bool = True) -> None:
    """Label the x axis with some residues' names: as many as fit, or else turned upright."""
    labels = [style.plain(wording.shortened(name)) for name in names]
    letter = 0.65 * rcParams["font.size"] / 72 * ax.figure.dpi  # pixels
    fitting = max(int(ax.bbox.width / letter / (max(map(len, labels)) + 2)), 1)
    is_turned = may_turn and fitting < min(len(names), _MOST_NAMES)
    step = math.ceil(len(names) / (_MOST_NAMES if is_turned else min(fitting, _MOST_NAMES)))
    ax.set_xticks(range(0, len(names), step), labels[::step], rotation=90 if is_turned else 0)
    ax.set_xlim(-0.5, len(names) - 0.5)


def plain_decades(axis: Axis) -> None:
    """Mark a logarithmic axis in plain digits. Powers of ten would take twice as long to draw."""
    axis.set(minor_locator=NullLocator(), major_locator=LogLocator(numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
