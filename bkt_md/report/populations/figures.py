"""The figures of the report on populations. Each lays out its panels, and charts fill them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.couplings.agreement import CouplingPair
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
    width = layout.COLUMN if len(groups) == 1 else layout.WIDTH
    pitch = (width - 11 - layout.BAR) / len(groups)
    spans = [(13 + pitch * place, pitch - 2) for place in range(len(groups))]
    figure, axes = layout.row(pitch - 2, spans, width)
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
    right = layout.legend_room(name for name, _ in stacks.legend)
    figure, ax = layout.single(45, right=right, bottom=layout.name_room(stacks.names))
    charts.draw_stacks(stacks, ax)
    return figure


def timeline(classes: chart_data.Timeline) -> Figure:
    """Draw each residue's basin, or its secondary structure, against time."""
    height = min(max(5 * len(classes.names), 4 * len(classes.legend)), 70)
    right = layout.legend_room(name for name, _ in classes.legend)
    figure, ax = layout.single(height, left=layout.name_room(classes.names), right=right)
    residue_charts.draw_timeline(classes, ax)
    return figure


def couplings(results: Results) -> Figure:
    """Draw a panel for each kind of coupling that was measured."""
    kinds = chart_data.coupling_kinds(results)
    figure, axes = layout.grid(len(kinds), 1, 34, right=24)
    for ax, kind in zip(axes, kinds, strict=True):
        residue_charts.plot_couplings(results, ax, coupling=kind)
    return figure


def computed_against_measured(results: Results) -> Figure:
    """Draw each computed coupling against its measured value, in a panel for each kind."""
    pairs = results.observed.pairs if results.observed else ()
    kinds = list(dict.fromkeys(pair.coupling for pair in pairs))
    width = layout.COLUMN if len(kinds) == 1 else layout.WIDTH
    side = (width - 5) / len(kinds) - layout.LEFT
    figure, axes = layout.grid(len(kinds), len(kinds), side, width)
    for ax, kind in zip(axes, kinds, strict=True):
        own = [pair for pair in pairs if pair.coupling == kind]
        rows = [(p.observed, 1.96 * (p.observed_error or 0), p.value, p.low, p.high) for p in own]
        x, reach, y, low, high = np.array(rows).T
        ends = np.r_[x - reach, low].min() - 0.5, np.r_[x + reach, high].max() + 0.5
        layout.ready(ax).plot(ends, ends, color=style.FAINT, linewidth=1)
        ax.errorbar(x, y, (y - low, high - y), reach, "o", color=style.FRAMES, ms=2.5, lw=0.6)
        worst = sorted(own, key=lambda pair: -abs(pair.z))[:_MOST_NAMED]
        _name_outliers(ax, [pair for pair in worst if abs(pair.z) > 2])
        ax.set(xlim=ends, ylim=ends, xlabel="measured (Hz)", ylabel="computed (Hz)")
        ax.set_title(f"³J({kind}): RMSD {np.sqrt(np.mean((x - y) ** 2)):.2f} Hz", size="medium")
    return figure


def _name_outliers(ax: Axes, pairs: Sequence[CouplingPair]) -> None:
    """Name couplings in the empty corners: the top left if computed too high, else bottom right."""
    leader = {"arrowstyle": "-", "color": style.AXES, "linewidth": 0.4}
    for line, pair in enumerate(sorted(pairs, key=lambda pair: pair.value)):
        x, y, side = (0.03, 0.77, "left") if pair.value > pair.observed else (0.97, 0.03, "right")
        name, point = style.plain(wording.shortened(pair.block)), (pair.observed, pair.value)
        place = x, y + 0.08 * line
        ax.annotate(name, point, place, textcoords="axes fraction", ha=side, arrowprops=leader)


def flow(blocks: Sequence[BlockResult]) -> Figure:
    """Draw the particles' distance from the target along the flow."""
    figure, ax = layout.single(50, layout.COLUMN)
    charts.plot_flow(blocks, ax)
    return figure


def rates(names: list[str], points: chart_data.Points) -> Figure:
    """Draw the slowest rates of every residue's surrogate."""
    figure, ax = layout.single(38, bottom=layout.name_room(names))
    charts.draw_rates(names, points, ax)
    return figure


def dependence(names: list[str], matrix: Array) -> Figure:
    """Draw the matrix of correlations between residues."""
    room = layout.name_room(names)
    side = layout.COLUMN - room - layout.BAR
    figure, ax = layout.single(side, layout.COLUMN, left=room, right=layout.BAR, bottom=room)
    charts.draw_correlations(names, matrix, ax)
    layout.colour_bar(ax, ax.images[0], "strongest correlation")
    return figure


def running_masses(block: BlockResult, step: float, unit: str) -> Figure:
    """Draw one residue's populations against time. Frames are `step` of `unit` apart."""
    figure, ax = layout.single(42, right=layout.legend_room(block.basins.names))
    charts.plot_running_masses(block, ax, step=step, unit=unit)
    return figure


def populations(block: BlockResult) -> Figure:
    """Draw one residue's populations as bars."""
    names = block.basins.names
    left = 4 + layout.LETTER * min(max(map(len, names)), style.LEGEND_LETTERS)
    width = layout.COLUMN if left < 30 else layout.WIDTH
    figure, ax = layout.single(6 * len(names), width, left=left, right=8, bottom=13)
    charts.plot_populations(block, ax)
    return figure


def surface(block: BlockResult) -> Figure:
    """Draw one residue's free-energy surface twice: with frames, and with samples or bare."""
    is_map = block.surface.space.dimension == 2
    spans = [(13, 67), (91, 67)] if is_map else [(13, 73), (97, 73)]
    figure, axes = layout.row(67 if is_map else 45, spans)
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
    figure, axes = layout.grid(block.space.dimension, 3, 22)
    for column, ax in enumerate(axes):
        maps.plot_marginal(block, ax, column=column)
    return figure


def spectrum(block: BlockResult) -> Figure:
    """Draw the slowest rates and eigenfunctions of one residue's surrogate."""
    modes = range(block.modes.shape[1])
    spans = [(layout.LEFT, 26), *((57 + 39 * mode, 36) for mode in modes)]
    figure, (ax, *panels) = layout.row(36, spans)
    charts.plot_spectrum([block], ax)
    for mode, panel in enumerate(panels):
        maps.plot_eigenfunction(block, panel, mode=mode)
        if len(ticks := panel.get_xticks()) > 3:  # Angles are then marked at ±90°.
            panel.set_xticks(ticks[1::2])
        if mode or block.space.dimension == 1:
            panel.set(ylabel="", yticks=[])
    return figure
