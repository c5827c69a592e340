"""Plots over a block's own axes. Each draws on `ax`, or on a new figure, and returns the axes."""

from typing import cast

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy import ndimage

from bkt_md.analysis.blocks import BlockResult
from bkt_md.errors import InputError
from bkt_md.numerics.arrays import Array, Mask
from bkt_md.report import layout, style
from bkt_md.report.chart_data import Dots, dots_of, signed_mode
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.ramachandran import draw_contours, draw_dots

_MOST_FULL_NAMES = 8  # more found basins go by their numbers


def plot_surface(block: BlockResult, ax: Axes | None = None, *, dots: Dots = None) -> Axes:
    """Draw the free energy in kT with the basins' borders, blank where there are no frames.

    `dots` lays some of the "frames" or of the "samples" over it. For a colour bar, pass
    `ax.collections[0]` to `colorbar`.
    """
    surface = block.surface
    ax = layout.ready(ax, boxed=surface.space.dimension == 2)
    points = None if dots is None else dots_of(block, dots)
    colour = style.SAMPLES if dots == "samples" else style.FRAMES
    layout.span(ax, *surface.space.axes)
    if surface.space.dimension == 1:
        _draw_profile(block, ax, points, colour)
        return ax
    draw_contours(ax, surface.space, surface.free_energy)
    ax.add_collection(LineCollection(borders(block), colors=style.MUTED, linewidths=0.6), False)
    if points is not None:
        draw_dots(ax, surface.space.to_display(points), colour)
    for name, (x, y) in _name_places(block):
        box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
        ax.text(x, y, style.plain(name), ha="center", va="center", bbox=box)
    return ax


def plot_eigenfunction(block: BlockResult, ax: Axes | None = None, *, mode: int = 0) -> Axes:
    """Draw a slow eigenfunction of the surrogate, counted from 0. It changes sign at a barrier."""
    if not 0 <= mode < block.modes.shape[1]:
        raise InputError(f"There is no mode {mode}. Give 0 to {block.modes.shape[1] - 1}.")
    surface = block.surface
    ax = layout.ready(ax, boxed=surface.space.dimension == 2)
    layout.span(ax, *surface.space.axes)
    rate = f"{block.rates[mode]:.3g}".replace("-", "−")
    ax.set_title(f"Mode {mode + 1}, rate {rate}", size="medium")
    lines = display_lines(block)
    if len(lines) == 1:
        ax.plot(lines[0], surface.on_grid(block.modes[:, mode]), color=style.INK)
        return ax
    ax.set_box_aspect(1)
    values = signed_mode(block, mode)
    if block.is_flat:
        ax.contourf(*lines, values.T, np.linspace(-1.1, 1.1, 12), cmap=layout.SIGNED)
    else:
        x, y = surface.space.to_display(dots_of(block, "frames")).T
        ax.scatter(x, y, 4, values, cmap=layout.SIGNED, vmin=-1, vmax=1, linewidths=0)
    return ax


def plot_marginal(block: BlockResult, ax: Axes | None = None, *, column: int = 0) -> Axes:
    """Draw histograms of some frames and samples along the variable in `column`."""
    ax, axis = layout.ready(ax), block.space.axes[column]
    frames = style.shown(axis, block.dots[:, column])
    samples = style.shown(axis, block.samples.dots[:, column]) if block.samples else frames
    edges = np.histogram_bin_edges([*frames, *samples], 36, (-180, 180) if axis.is_angle else None)
    heights = [np.histogram(line, edges, density=True)[0] for line in (frames, samples)]
    ax.stairs(heights[0], edges, fill=True, color=style.FAINT, label="frames")
    if block.samples:
        ax.stairs(heights[1], edges, color=style.SAMPLES, label="samples")
    if axis.is_angle:
        layout.span(ax, axis)
    ax.set(xlabel=style.plain(axis.heading()), yticks=[])
    return ax


def display_lines(block: BlockResult) -> list[Array]:
    """Give the surface's grid along each variable, with angles in degrees."""
    surface = block.surface
    return [style.shown(*each) for each in zip(surface.space.axes, surface.lines, strict=True)]


def borders(block: BlockResult) -> list[Array]:
    """Trace the borders between basins, in degrees. Found basins have them only where sampled."""
    if not block.is_flat:
        return []
    surface = block.surface
    # Between the cells' centres, a border at a round angle is drawn exactly where it is.
    centres: list[Array] = [(line[1:] + line[:-1]) / 2 for line in surface.lines]
    labels = np.pad(block.labels_on(centres), 1, "edge").T
    hidden = np.zeros(labels.shape, bool)
    if not block.basins.is_drawn:
        hidden = np.pad(np.isnan(surface.free_energy), (0, 1), "edge").T
    x, y = (
        style.shown(axis, [axis.low, *line, axis.high])
        for axis, line in zip(surface.space.axes, centres, strict=True)
    )
    lines: list[Array] = []
    for basin in np.unique(labels)[:-1]:
        contours = contour_generator(x, y, np.where(hidden, np.nan, labels == basin))
        lines += cast(list[Array], contours.lines(0.5))
    return lines


def _name_places(block: BlockResult) -> list[tuple[str, Array]]:
    """Choose where on the map to write the name of each visited basin."""
    surface, places = block.surface, []
    low, high = surface.space.to_display([surface.space.lows, surface.space.highs])
    labels = block.labels_on(surface.lines) if block.is_flat else None
    for basin, (name, shape) in enumerate(zip(block.basins.names, block.shapes, strict=True)):
        if shape is None:
            continue
        place = surface.space.to_display(shape.centre[list(surface.columns)])
        if labels is not None and np.isfinite(surface.free_energy[labels == basin]).any():
            place = low + (high - low) * _quiet_spot(labels == basin, surface.free_energy)
        margin = (high - low) * [0.08, 0.04]
        crowded = len(block.shapes) > _MOST_FULL_NAMES and not block.basins.is_drawn
        places.append(
            (str(basin + 1) if crowded else name, np.clip(place, low + margin, high - margin))
        )
    return places


def _quiet_spot(inside: Mask, energy: Array) -> Array:
    """Find a place for a basin's label, in the unit square: near its minimum but off its dots."""
    energy = np.where(inside & np.isfinite(energy), energy, np.inf)
    cells = np.indices(energy.shape).reshape(2, -1).T
    wanted = len(energy) / 20
    room = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1].ravel()
    clear = ndimage.distance_transform_edt(energy > energy.min() + 2).ravel()
    distance = np.linalg.norm(cells - cells[energy.argmin()], axis=1)
    score = 5 * np.minimum(room, wanted) + 4 * np.minimum(clear, 0.7 * wanted) - distance
    return np.asarray(cells[score.argmax()] / (len(energy) - 1))


def _draw_profile(block: BlockResult, ax: Axes, points: Array | None, colour: str) -> None:
    """Draw the free energy along one variable, with that of the histogram of `points` as dots."""
    surface, (line,) = block.surface, display_lines(block)
    axis, labels, kt = surface.space.axes[0], block.labels_on(surface.lines), shown_unit().kt
    curve, top = surface.free_energy * kt, (style.energy_levels(surface.free_energy)[-1] + 1) * kt
    for basin, tint in enumerate(style.basin_colours(block.basins.names)):
        own = labels == basin
        own[1:] |= own[:-1]
        if block.shapes[basin]:
            name = style.plain(block.basins.names[basin])
            ax.fill_between(line, curve, top, own.tolist(), color=tint, alpha=0.2, lw=0)
            lowest = np.where(labels == basin, np.nan_to_num(curve, nan=np.inf), np.inf)
            place = line[np.clip(lowest.argmin(), len(line) // 30, len(line) - 1 - len(line) // 30)]
            ax.text(place, 0.97 * top, name, ha="center", va="top", rotation=90)
    ax.plot(line, curve, color=style.INK)
    if points is not None:
        counts, edges = np.histogram(points, 48, (axis.low, axis.high), density=True)
        centres = (edges[1:] + edges[:-1]) / 2
        peak = surface.target.density(surface.lines).max()
        energy = kt * np.log(peak / counts[counts > 0])
        ax.plot(style.shown(axis, centres[counts > 0]), energy, "o", color=colour, markersize=3)
    ax.set(ylim=(-0.6 * kt, top), ylabel=shown_unit().label)
