"""The figures of the report on populations. Each lays out its panels, and charts fill them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.frames import Frames
from bkt_md.meaning import standard_residue
from bkt_md.numerics.arrays import Array
from bkt_md.report import (
    chart_data,
    charts,
    layout,
    maps,
    ramachandran,
    residue_charts,
    style,
    wording,
)
from bkt_md.report.density import backbone_columns
from bkt_md.report.energy_unit import shown_unit

_MOST_NAMED = 3  # couplings in a panel, so that their names do not collide
_POOLED_TOP = 8  # kT, shared by the panels of all residues


def pooled_ramachandran(frames: Frames) -> Figure:
    """Draw one Ramachandran plot of all residues, with glycine and proline in separate panels."""
    groups: dict[str, list[tuple[int, int]]] = {"": [], "Glycine": [], "Proline": []}
    for columns in backbone_columns(frames).values():
        residue = frames.space.axes[columns[0]].residue
        name = standard_residue(residue.name) if residue else ""
        groups[{"GLY": "Glycine", "PRO": "Proline"}.get(name, "")].append(columns)
    groups = {kind: columns for kind, columns in groups.items() if columns}
    side = min(8.0 / len(groups), 4.0)
    spans = [(0.75 + (side + 0.2) * index, side - 0.05) for index in range(len(groups))]
    figure, axes = layout.row(side + 0.85, spans, top=0.35, width=spans[-1][0] + side + 0.8)
    for ax, (kind, pairs) in zip(axes, groups.items(), strict=True):
        share = len(pairs) / sum(map(len, groups.values()))
        contours = ramachandran.draw_residues(ax, frames, pairs, _POOLED_TOP, share)
        title = kind or ("All others" if len(groups) > 1 else "All")
        ax.set_title(f"{title}: {wording.counted(len(pairs), 'residue')}", size="medium")
        ax.set_xticks([-90, 0, 90])
    for ax in axes[1:]:
        ax.set(ylabel="", yticks=[])
    layout.colour_bar(axes[-1], contours, shown_unit().label)
    return figure


def sequence(stacks: chart_data.Stacks) -> Figure:
    """Draw the populations along the sequence as stacked bars."""
    longest = max(len(name) for name, _ in stacks.legend)
    figure, (ax,) = layout.row(3.4, [(0.85, 8.5 - layout.LETTER * longest)], bottom=1.2)
    charts.draw_stacks(stacks, ax)
    return figure


def timeline(classes: chart_data.Timeline) -> Figure:
    """Draw each residue's basin, or its secondary structure, against time."""
    height = min(1.2 + 0.3 * len(classes.names), 5.0)
    longest = max(len(name) for name, _ in classes.legend)
    figure, (ax,) = layout.row(height, [(1.3, 8.05 - layout.LETTER * longest)])
    residue_charts.draw_timeline(classes, ax)
    return figure


def couplings(results: Results) -> Figure:
    """Draw a panel for each kind of coupling that was measured."""
    kinds = chart_data.coupling_kinds(results)
    figure, axes = layout.grid(len(kinds), 1, aspect=0.25, right=1.3)
    for ax, kind in zip(axes, kinds, strict=True):
        residue_charts.plot_couplings(results, ax, coupling=kind)
    return figure


def computed_against_measured(results: Results) -> Figure:
    """Draw each computed coupling against its measured value, in a panel for each kind."""
    pairs = results.observed.pairs if results.observed else ()
    kinds = list(dict.fromkeys(pair.coupling for pair in pairs))
    spans = [(0.7 + 3.25 * place, 2.55) for place in range(len(kinds))]
    figure, axes = layout.row(3.5, spans, top=0.35, width=0.2 + 3.25 * len(kinds))
    for ax, kind in zip(axes, kinds, strict=True):
        own = [pair for pair in pairs if pair.coupling == kind]
        rows = [(p.observed, 1.96 * (p.observed_error or 0), p.value, p.low, p.high) for p in own]
        x, reach, y, low, high = np.array(rows).T
        ends = np.r_[x - reach, low].min() - 0.5, np.r_[x + reach, high].max() + 0.5
        layout.ready(ax).plot(ends, ends, color=style.FAINT, linewidth=1)
        ax.errorbar(x, y, (y - low, high - y), reach, "o", color=style.FRAMES, ms=3.5, lw=0.8)
        for pair in sorted(own, key=lambda pair: -abs(pair.z))[:_MOST_NAMED]:
            if abs(pair.z) > 2:
                place, name = (pair.observed, pair.value), style.plain(pair.block)
                ax.annotate(name, place, (4, 3), textcoords="offset points", size="small")
        ax.set(xlim=ends, ylim=ends, xlabel="measured (Hz)", ylabel="computed (Hz)")
        ax.set_title(f"³J({kind}): RMSD {np.sqrt(np.mean((x - y) ** 2)):.2f} Hz", size="medium")
    return figure


def flow(blocks: Sequence[BlockResult]) -> Figure:
    """Draw the particles' distance from the target along the flow."""
    figure, (ax,) = layout.row(3.6, [(0.95, 3.9)], width=5.0)
    charts.plot_flow(blocks, ax)
    return figure


def rates(names: list[str], points: chart_data.Points) -> Figure:
    """Draw the slowest rates of every residue's surrogate."""
    figure, (ax,) = layout.row(3.3, bottom=1.1)
    charts.draw_rates(names, points, ax)
    return figure


def dependence(names: list[str], matrix: Array) -> Figure:
    """Draw the matrix of correlations between residues."""
    figure, (ax,) = layout.row(5.2, [(1.2, 3.9)], width=6.1, bottom=1.1, top=0.2)
    charts.draw_correlations(names, matrix, ax)
    layout.colour_bar(ax, ax.images[0], "strongest correlation")
    return figure


def running_masses(block: BlockResult, step: float, unit: str) -> Figure:
    """Draw one residue's populations against time. Frames are `step` of `unit` apart."""
    longest = min(max(map(len, block.basins.names)), style.LEGEND_LETTERS)
    figure, (ax,) = layout.row(3.0, [(0.85, 8.5 - layout.LETTER * longest)])
    charts.plot_running_masses(block, ax, step=step, unit=unit)
    return figure


def populations(block: BlockResult) -> Figure:
    """Draw one residue's populations as bars."""
    left = 0.35 + layout.LETTER * min(max(map(len, block.basins.names)), 30)
    figure, (ax,) = layout.row(0.8 + 0.4 * len(block.basins.names), [(left, 4.2)], width=left + 5.1)
    charts.plot_populations(block, ax)
    return figure


def surface(block: BlockResult) -> Figure:
    """Draw one residue's free-energy surface twice: with frames, and with samples or bare."""
    is_map = block.surface.space.dimension == 2
    spans = [(0.75, 4.0), (5.2, 4.0)] if is_map else [(0.8, 4.3), (5.5, 4.3)]
    figure, axes = layout.row(4.9 if is_map else 3.6, spans, top=0.35)
    shown: tuple[chart_data.Dots, ...] = (
        ("frames", "samples") if block.samples else (None, "frames")
    )
    for ax, dots in zip(axes, shown, strict=False):
        maps.plot_surface(block, ax, dots=dots).set_title((dots or "free energy").capitalize())
    axes[1].set(ylabel="", yticks=[])
    if is_map:
        layout.colour_bar(axes[1], axes[0].collections[0], shown_unit().label)
    return figure


def marginals(block: BlockResult) -> Figure:
    """Draw the histogram of each variable of a group."""
    figure, axes = layout.grid(block.space.dimension, 4, aspect=0.7)
    for column, ax in enumerate(axes):
        maps.plot_marginal(block, ax, column=column)
    return figure


def spectrum(block: BlockResult) -> Figure:
    """Draw the slowest rates and eigenfunctions of one residue's surrogate."""
    modes = range(block.modes.shape[1])
    spans = [(0.85, 1.6), *((3.3 + 2.25 * mode, 2.0) for mode in modes)]
    figure, (ax, *panels) = layout.row(2.9, spans, top=0.35)
    charts.plot_spectrum([block], ax)
    for mode, panel in enumerate(panels):
        maps.plot_eigenfunction(block, panel, mode=mode)
        first = 1 if block.space.axes[0].is_angle else 0  # Angles are marked at ±90°.
        panel.set_xticks(panel.get_xticks()[first::2])
        if mode or block.space.dimension == 1:
            panel.set(ylabel="", yticks=[])
    return figure
