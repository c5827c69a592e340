"""A figure with a small free-energy surface for each of many residues.

All are drawn on one axes, measured in millimetres, since an axes for each would take seconds.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import chain

import numpy as np
from contourpy import contour_generator
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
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
    letters = Path.make_compound_path(*chain.from_iterable(titles))
    ax.add_artist(PathPatch(letters, color=style.INK, lw=0, snap=False))
    note = "Whole ranges, with phi (or the first axis) across. "
    ax.text(_GAP, 2.5, f"{note}Contours are {shown_unit().contours} apart.", color=style.MUTED)
    return figure


def _title(name: str, place: Array) -> Iterator[Path]:
    """Trace the letters of a name, centred above `place`. As texts they would take much longer."""
    letters = [_letter(each) for each in wording.printable(wording.shortened(name, 18))]
    starts = np.cumsum([0, *(width for _, width in letters)])
    for (outline, _), start in zip(letters, starts - starts[-1] / 2, strict=False):
        yield Path(np.asarray(outline.vertices) + place + [start, 0], outline.codes)


@cache
def _letter(letter: str) -> tuple[Path, float]:
    """Give a letter's outline and its width, in mm."""
    font = get_font(findfont(FontProperties()))
    font.set_size(100, 72)
    width = font.load_char(ord(letter)).linearHoriAdvance / 65536 / 100  # from 16.16 fixed point
    return TextPath((0, 0), style.plain(letter), _FONT_SIZE), width * _FONT_SIZE
