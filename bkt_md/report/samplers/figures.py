"""A comparison on the page: its sections and their figures."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from bkt_md.comparison.repeats import Comparison
from bkt_md.comparison.rows import Row
from bkt_md.comparison.scores import TEST_FUNCTIONS
from bkt_md.numerics.arrays import Array
from bkt_md.report import layout, style
from bkt_md.report.html.sections import PageFigure, PageSection
from bkt_md.report.samplers import tables
from bkt_md.report.samplers.tables import of_sweep, references
from bkt_md.space import Space

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#999933")
_MARKERS = "osD^vP<X>"
_MOST_CLOUDS_A_ROW = 4

Looks = Mapping[str, tuple[str, str]]  # each sampler's colour and marker


def comparison_sections(comparison: Comparison) -> list[PageSection]:
    """Build the page's sections on the samplers' final points, their flows and each sweep."""
    rows, main = comparison.rows, of_sweep(comparison.rows, None)
    marks = zip(cycle(_COLOURS), cycle(_MARKERS))
    looks = {row.sampler: next(marks) for row in main} | {main[-1].sampler: (style.MUTED, "o")}

    def figure(name: str, draw: Callable[..., Figure], *arguments: Any) -> list[PageFigure]:
        return [PageFigure(f"comparison{name}", partial(draw, *arguments, looks))]

    text = "\n\n".join([tables.verdict(rows), comparison.description, tables.LEGEND])
    table, parts = tables.final_table(rows, "target"), figure("", _end_points, main)
    sections = [PageSection("Samplers against the target", text, table, parts=parts)]
    if "frames" in references(rows):
        text = "Unsmoothed, they are what a choice of real frames aims at."
        table = tables.final_table(rows, "frames")
        sections.append(PageSection("Samplers against the fitted frames", text, table))
    text = (
        "As many held-out samples as particles, whose own noise is part of each distance. "
        "The pictures are of the first repeat."
    )
    table = tables.final_table(rows, "held_out")
    parts = figure("-samples", _clouds, comparison.space, comparison.clouds)
    sections.append(PageSection("Samplers against held-out samples", text, table, parts=parts))
    if table := tables.flow_table(rows):
        text = "The sliced W2 distance at the time s, in units of the slowest relaxation time."
        parts = figure("-flow", _flows, main)
        sections.append(PageSection("Along the flow", text, table, parts=parts))
    for sweep in dict.fromkeys(row.sweep for row in rows if row.sweep):
        text, table = "The final sliced W2 distance.", tables.sweep_table(rows, sweep)
        parts = figure(f"-{sweep}", _sweep, of_sweep(rows, sweep), sweep)
        sections.append(PageSection(f"Varying the {sweep}", text, table, parts=parts))
    if table := tables.variance_table(rows):
        text = (
            "The standard deviation over repeats of the particles' mean of each function, in "
            "thousandths. In brackets, what the central limit theorem predicts."
        )
        parts = figure("-variances", _variances, main, TEST_FUNCTIONS)
        sections.append(PageSection("The scatter of means", text, table, parts=parts))
    return sections


def _panels(rows: Sequence[Row], height: float = 66) -> tuple[Figure, dict[str, Axes]]:
    """Make a figure with a panel for each reference that the samplers were measured against."""
    figure, labels = layout.blank(layout.WIDTH, height, layout="constrained"), references(rows)
    panels = dict(zip(sorted(labels, reverse=True), figure.subplots(1, len(labels)), strict=True))
    for against, ax in panels.items():
        layout.ready(ax).set_title(f"Against {labels[against]}", loc="left")
    return figure, panels


def _end_points(main: Sequence[Row], looks: Looks) -> Figure:
    """Draw each sampler's final sliced Wasserstein distance, for each repeat and as their mean."""
    figure, panels = _panels(main, 19 + 5 * len(main))
    for against, ax in panels.items():
        name = f"sliced_w2_{against}"
        level, spread = float(main[-1].mean(name)), float(np.nan_to_num(main[-1].sd(name)))
        ax.axvspan(
            max(level - spread, level / 10), level + spread, color=style.FAINT, alpha=0.5, lw=0
        )
        for place, row in enumerate(main):
            colour, marker = looks[row.sampler]
            each = row.scores[name]
            ax.plot(each, np.full(len(each), place), "|", color=colour, alpha=0.5, ms=7)
            ax.plot(row.mean(name), place, marker, color=colour, ms=5)
        labels = [style.plain(row.sampler) if against == "target" else "" for row in main]
        ax.set_yticks(range(len(main)), labels)
        ax.set(ylim=(len(main) - 0.5, -0.5), xlabel="sliced W2: each repeat, and the mean")
        _logarithmic(ax, "x")
    return figure


def _flows(main: Sequence[Row], looks: Looks) -> Figure:
    """Draw each flow's sliced Wasserstein distance against time."""
    figure, panels = _panels(main)
    flows = [row for row in main if len(row.times) > 1]
    times = flows[0].times
    for against, ax in panels.items():
        for row in flows:
            name = f"flow_sliced_w2_{against}"
            _curve(ax, np.array(times), row.mean(name), row.sd(name), row.sampler, looks)
        level = [np.full(2, each(f"sliced_w2_{against}")) for each in (main[-1].mean, main[-1].sd)]
        _band(ax, np.array([times[0], times[-1]]), level[0], level[1], main[-1].sampler)
        ax.set_xscale("symlog", linthresh=min(time for time in times if time), linscale=0.5)
        ax.set_xticks(times, [f"{time:g}" for time in times])
        ax.set(xlabel="time s", ylabel="sliced W2")
        _logarithmic(ax, "y")
    return _with_legend(figure)


def _sweep(rows: Sequence[Row], sweep: str, looks: Looks) -> Figure:
    """Draw the final sliced Wasserstein distance against the setting that was varied."""
    figure, panels = _panels(rows)
    names = list(dict.fromkeys(row.sampler for row in rows))
    for against, ax in panels.items():
        for name in names:
            own = sorted((row for row in rows if row.sampler == name), key=lambda r: r.value or 0)
            values, score = np.array([row.value for row in own]), f"sliced_w2_{against}"
            means, spreads = np.array([(row.mean(score), row.sd(score)) for row in own]).T
            if name == names[-1]:
                _band(ax, values, means, spreads, name)
            else:
                _curve(ax, values, means, spreads, name, looks)
        ax.set_xscale("log" if values[-1] >= 8 * values[0] > 0 else "linear")
        ax.set_xticks(values, [f"{value:,g}" for value in values])
        ax.set_xticks([], minor=True)
        ax.set(xlabel=sweep, ylabel="sliced W2")
        _logarithmic(ax, "y")
    return _with_legend(figure)


def _variances(main: Sequence[Row], functions: Sequence[str], looks: Looks) -> Figure:
    """Draw how much each sampler's mean of each test function scatters over the repeats."""
    figure = layout.blank(layout.WIDTH, 22 + 5 * len(main), layout="constrained")
    for index, ax in enumerate(figure.subplots(1, len(functions), sharey=True)):
        for place, row in enumerate(main):
            colour, marker = looks[row.sampler]
            ax.plot(row.sd("test_means")[index], place, marker, color=colour)
            for predicted in row.scores.get("predicted_sd", ()):
                ax.plot(predicted[index], place, "|", color=style.INK, ms=10)
        layout.ready(ax).set_title(functions[index], loc="left")
        ax.set_yticks(range(len(main)), [style.plain(row.sampler) for row in main])
        ax.set(ylim=(len(main) - 0.5, -0.5), xlabel="deviation;\nthe bar is the theorem's")
        if len(main[0].scores["test_means"]) > 1:
            _logarithmic(ax, "x")
    return figure


def _clouds(space: Space, clouds: Mapping[str, Array], looks: Looks) -> Figure:
    """Draw each sampler's points in the first two variables, or a single one as a histogram."""
    lines = math.ceil(len(clouds) / _MOST_CLOUDS_A_ROW)
    columns = max(math.ceil(len(clouds) / lines), 3)
    figure = layout.blank(layout.WIDTH, 182 / columns * lines, layout="constrained")
    axes, held_out = space.axes[:2], list(clouds)[-1]
    panels = figure.subplots(lines, columns, sharex=True, sharey=True, squeeze=False)
    for ax in panels.flat[len(clouds) :]:
        ax.set_visible(False)
    for ax, (name, cloud) in zip(panels.flat, clouds.items(), strict=False):
        shown = [style.shown(axis, line) for axis, line in zip(axes, cloud.T, strict=False)]
        if len(axes) == 1:
            edges = np.histogram_bin_edges(style.shown(axes[0], np.vstack([*clouds.values()])), 50)
            ax.hist(shown[0], edges.tolist(), density=True, color=looks[name][0])
        else:
            ax.plot(*shown, ".", color=looks[name][0], ms=2, mew=0, rasterized=True)
        if all(axis.periodic for axis in axes):
            layout.span(ax, *axes)
        labels = [style.plain(axis.heading()) for axis in axes] + ["density"]
        ax.set(xlabel=labels[0], ylabel=labels[1] if ax in panels[:, 0] else "")
        ax.tick_params(labelbottom=True)
        ax.set_title(
            "Held out" if name == held_out else style.plain(name), loc="left", size="medium"
        )
    return figure


def _curve(ax: Axes, x: Array, means: Array, spreads: Array, name: str, looks: Looks) -> None:
    """Draw one sampler's means with error bars."""
    colour, marker = looks[name]
    bars = np.nan_to_num([np.minimum(spreads, 0.9 * means), spreads])
    ax.errorbar(x, means, bars, color=colour, marker=marker, ms=3, lw=1, label=style.plain(name))


def _band(ax: Axes, x: Array, means: Array, spreads: Array, name: str) -> None:
    """Draw the mean and standard deviation of direct sampling as a grey band."""
    lows = np.maximum(means - spreads, means / 10)
    ax.fill_between(x, lows, means + spreads, color=style.FAINT, alpha=0.5, lw=0)
    ax.plot(x, means, ":", color=style.MUTED, label=name)


def _logarithmic(ax: Axes, side: str) -> None:
    """Make the "x" or "y" axis logarithmic, with ticks in plain digits."""
    axis = ax.xaxis if side == "x" else ax.yaxis
    ax.set(**{f"{side}scale": "log"})
    low, high = axis.get_view_interval()
    steps = (1.0,) if high > 40 * low else (1, 2, 5) if high > 4 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:.3g}"))
    axis.set_minor_formatter(NullFormatter())


def _with_legend(figure: Figure) -> Figure:
    """Add the first panel's legend below the figure."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure
