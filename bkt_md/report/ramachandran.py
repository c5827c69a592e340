"""Ramachandran plots straight from angles, with no fit."""

import numpy as np
from matplotlib.axes import Axes

from bkt_md.analysis.statistics.subsampling import weighted_rows
from bkt_md.errors import InputError, did_you_mean
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.report import layout, style
from bkt_md.report.density import BACKBONE, backbone_columns, free_energy, pooled_density
from bkt_md.report.drawn_values import GridContours
from bkt_md.report.energy_unit import shown_unit
from bkt_md.space import Space

_MOST_DOTS = 2000  # more would hide the contours


def plot_ramachandran(
    frames: Frames, ax: Axes | None = None, *, residues: str | list[str] | None = None
) -> Axes:
    """Draw the free energy over phi and psi, with some frames as dots.

    Parameters
    ----------
    frames
        From `bkt_md.load`. Their weights count, and all residues are pooled.
    ax
        Default: a new pyplot figure, with a colour bar.
    residues
        The name of the block to draw, or a list of them. Default: all.

    Returns
    -------
    Axes
        In degrees. Contours are 1 kT apart. For a colour bar, use `ax.collections[0]`.
    """
    pairs = backbone_columns(frames)
    if not pairs:
        raise InputError(
            f"There is no pair of phi and psi among {', '.join(frames.names[:8])}. "
            "Name two angles phi and psi, or use plot_surface for other axes."
        )
    names = [residues] if isinstance(residues, str) else list(residues or pairs)
    for name in names:
        if name not in pairs:
            raise InputError(f"There is no residue '{name}'. {did_you_mean(name, pairs)}")
    panel = layout.ready(ax, boxed=True)
    contours = draw_residues(panel, frames, [pairs[name] for name in names])
    if ax is None:
        panel.figure.colorbar(contours, ax=panel, label=shown_unit().label)
    return panel


def draw_residues(
    ax: Axes,
    frames: Frames,
    columns: list[tuple[int, int]],
    top: float | None = None,
    share: float = 1.0,
) -> GridContours:
    """Draw the pooled free energy of the residues with these `columns` of phi and psi, and dots.

    Panels that stand together each get their `share` of the dots.
    """
    contours = draw_contours(ax, BACKBONE, free_energy(pooled_density(frames, columns)), top)
    rows = weighted_rows(frames, max(int(share * _MOST_DOTS / len(columns)), 1))
    draw_dots(ax, np.degrees(frames.values[rows][:, columns].reshape(-1, 2)), style.FRAMES)
    return contours


def draw_contours(ax: Axes, space: Space, energy: Array, top: float | None = None) -> GridContours:
    """Draw a free energy in the shown unit, given in kT on a grid that spans both axes.

    Contours are 1 kT apart, up to `top` (default: the highest sampled).
    """
    levels = style.energy_levels(energy) if top is None else np.arange(top + 1)
    lines, kt, label = _frame(ax, space, energy), shown_unit().kt, shown_unit().label
    return GridContours(
        ax, lines, energy * kt, label, levels=levels * kt, cmap=layout.ENERGY, extend="max"
    )


def draw_difference(ax: Axes, space: Space, difference: Array, meaning: str) -> GridContours:
    """Draw a signed map, given on a grid that spans both axes: blue below zero, orange above."""
    limit = float(np.nanmax(np.abs(difference))) or 1.0
    levels = np.linspace(-limit, limit, 12)  # An even count puts zero in the middle of a band.
    lines = _frame(ax, space, difference)
    return GridContours(ax, lines, difference, meaning, levels=levels, cmap=layout.DIFFERENCE)


def draw_dots(ax: Axes, points: Array, colour: str) -> None:
    """Lay `points` of shape (n, 2), in the axes' own units, over a map."""
    size = 2.0 if len(points) > 500 else 3.5  # so that few dots are still seen
    ax.plot(*points.T, ".", color=colour, markersize=size, markeredgewidth=0, alpha=0.85)


def _frame(ax: Axes, space: Space, values: Array) -> list[Array]:
    """Label a square panel, and return the coordinates of the grid of `values` on each axis."""
    layout.span(layout.ready(ax, boxed=True), *space.axes)
    ax.set_box_aspect(1)
    return [
        style.shown(axis, np.linspace(axis.low, axis.high, size))
        for axis, size in zip(space.axes, values.shape, strict=True)
    ]
