"""A figure with a small free-energy surface for each of many residues.

All are drawn on one axes, measured in millimetres, since an axes for each would take seconds.
"""

from collections.abc import Mapping

import numpy as np
from contourpy import contour_generator
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from bkt_md.analysis.surface import Surface
from bkt_md.numerics.arrays import Array
from bkt_md.report import layout, style, wording
from bkt_md.report.energy_unit import shown_unit

_COLUMNS, _SIDE, _GAP, _TITLE = 6, 26, 2.7, 6  # mm, but for the count
_FONT_SIZE = 7 / 72 * layout.INCH


def surface_sheet(surfaces: Mapping[str, Surface]) -> Figure:
    """Draw the residues' free-energy surfaces in rows of six, each over its whole range."""
    rows, columns = np.divmod(np.arange(len(surfaces)), _COLUMNS)
    height = (_SIDE + _TITLE) * (rows[-1] + 1) + 7
    corners = np.column_stack(
        [_GAP + (_SIDE + _GAP) * columns, height - (_SIDE + _TITLE) * (rows + 1)]
    )
    figure = layout.blank(layout.WIDTH, height)
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, layout.WIDTH), ylim=(0, height))
    ax.set_axis_off()
    shapes, colours, curves = [], [], []
    for surface, corner in zip(surfaces.values(), corners, strict=True):
        energy = surface.free_energy
        x, y = (
            start + np.linspace(0, _SIDE, n)
            for start, n in zip(corner, energy.shape * 2, strict=False)
        )
        levels = style.energy_levels(energy)
        if energy.ndim == 1:
            shares = np.where(energy <= levels[-1] + 1, energy / (levels[-1] + 1), np.nan)
            curves.append(np.column_stack([x, corner[1] + _SIDE * (0.05 + 0.9 * shares)]))
            continue
        contours = contour_generator(x, y, energy.T, fill_type="ChunkCombinedCode")
        # From the highest level down, each over the last, so that no seams show between them.
        for level, colour in zip(
            [np.inf, *levels[:0:-1]], style.energy_colours(levels)[::-1], strict=True
        ):
            (points,), (codes,) = contours.filled(-np.inf, level)  # type: ignore[misc]
            if points is not None:
                shapes.append(Path(points, codes))
                colours.append(colour)
    ax.add_collection(PathCollection(shapes, facecolors=colours, linewidths=0, snap=False), False)
    square = _SIDE * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    layout.draw_lines(ax, list(corners[:, None] + square), style.FAINT, 0.7)
    layout.draw_lines(ax, curves, style.INK, 1.0)
    titles = map(_title, surfaces, np.add(corners, [_SIDE / 2, _SIDE + 1.2]))
    ax.add_artist(PathPatch(Path.make_compound_path(*titles), color=style.INK, lw=0, snap=False))
    note = "Whole ranges, with phi (or the first axis) across. "
    ax.text(_GAP, 2.5, f"{note}Contours are {shown_unit().contours} apart.", color=style.MUTED)
    return figure


def _title(name: str, place: Array) -> Path:
    """Trace a name, centred above `place`. One shape is drawn faster than many texts."""
    outline = TextPath((0, 0), style.plain(wording.shortened(name, 18)), _FONT_SIZE)
    points = np.asarray(outline.vertices)
    return Path(points + place - [points[:, 0].max(initial=0) / 2, 0], outline.codes)
