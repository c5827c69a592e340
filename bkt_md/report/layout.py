"""Empty figures for the report, with their axes, legends and colour bars.

Places are in inches, since a layout engine would draw each figure twice.
"""

import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from bkt_md.numerics.arrays import Array
from bkt_md.report import style
from bkt_md.space import Axis

WIDTH = 10.0  # inches, which the page's column shows at about their true size
LETTER = 0.085  # inches that a letter of a label takes


def row(
    height: float,
    spans: Sequence[tuple[float, float]] = ((0.85, 8.95),),
    *,
    width: float = WIDTH,
    bottom: float = 0.55,
    top: float = 0.15,
) -> tuple[Figure, list[Axes]]:
    """Make a figure with axes side by side.

    Parameters
    ----------
    height, width
        Of the figure, in inches.
    spans
        The left edge and the width of each axes, in inches. Default: one, across the page.
    bottom, top
        The margins for labels and titles, in inches.
    """
    figure = Figure((width, height))
    tall = height - bottom - top
    return figure, [add_axes(figure, left, bottom, wide, tall) for left, wide in spans]


def grid(
    count: int, columns: int, *, aspect: float = 1.0, right: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """Make a figure of the page's width with `count` equal panels, filled row by row.

    Each panel has room for its labels and a title.

    Parameters
    ----------
    aspect
        A panel's height over its width.
    right
        The right margin in inches. A colour bar needs 0.9.
    """
    left, bottom, top = 0.75, 0.55, 0.4
    wide = (WIDTH - right) / columns - left
    pitch, rows = bottom + wide * aspect + top, math.ceil(count / columns)
    figure = Figure((WIDTH, pitch * rows))
    places = [(index % columns, rows - 1 - index // columns) for index in range(count)]
    return figure, [
        add_axes(figure, left + across * (left + wide), bottom + up * pitch, wide, wide * aspect)
        for across, up in places
    ]


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a place in inches from the figure's lower left corner."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> Colorbar:
    """Add a slim colour bar to the right of `ax`, which keeps its size. It needs 0.8 inches."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    place = ax.get_position().transformed(figure.transFigure - figure.dpi_scale_trans)
    slot = add_axes(figure, place.x1 + 0.15, place.y0, 0.13, place.height)
    bar = figure.colorbar(colours, slot, label=label, ticks=MaxNLocator(6, steps=[1, 2, 5, 10]))
    low, high = slot.get_ylim()  # A tick beyond the last contour would be drawn at its end.
    bar.set_ticks([tick for tick in bar.get_ticks() if low <= tick <= high])
    bar.outline.set_visible(False)
    return bar


def draw_lines(ax: Axes, lines: list[Array], colour: str, width: float) -> None:
    """Add `lines`, each of shape (points, 2), as one artist."""
    ax.add_collection(LineCollection(lines, colors=colour, linewidths=width), False)


def ready(ax: Axes | None, boxed: bool = False) -> Axes:
    """Return `ax`, or new pyplot axes, without the top and right edges unless `boxed`."""
    if ax is None:
        from matplotlib import pyplot  # Reports always give axes, and so never start a backend.

        ax = pyplot.figure(layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(boxed)
    return ax


def span(ax: Axes, *axes: Axis) -> None:
    """Set the limits, ticks and labels of x, and of y if a second variable is given."""
    for side, axis in zip("xy", axes, strict=False):
        ax.set(
            **{
                f"{side}ticks": style.ticks(axis),
                f"{side}lim": tuple(style.shown(axis, [axis.low, axis.high])),
                f"{side}label": style.plain(axis.heading()),
            }
        )


def legend(ax: Axes, handles: Sequence[Artist], names: list[str]) -> None:
    """Add a legend to the right of the axes, where it hides nothing."""
    ax.legend(
        handles[: style.LEGEND_ROWS],
        style.legend_names(names[: style.LEGEND_ROWS]),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        handlelength=1.2,
    )


def colour_legend(ax: Axes, entries: Sequence[tuple[str, str]]) -> None:
    """Add a legend of coloured patches, given the name and the colour of each."""
    patches = [Patch(facecolor=colour, alpha=0.8) for _, colour in entries]
    legend(ax, patches, [name for name, _ in entries])
