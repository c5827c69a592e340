"""Empty figures for the report, with their axes, legends and colour bars.

A figure is made at the size at which a journal prints it: `COLUMN` wide if its content allows, and
otherwise `WIDTH`. Places are given in millimetres, since a layout engine would draw it twice.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from bkt_md.numerics.arrays import Array
from bkt_md.report import style, wording
from bkt_md.space import Axis

COLUMN, WIDTH = 85.0, 175.0  # of one column of a journal, and of two
LETTER = 1.7  # that a capital letter takes
INCH = 25.4
LEFT, BOTTOM, TOP = 16.0, 9.5, 5.5  # margins with room for numbers and a label, or for a title
BAR = 17.0  # the room for a colour bar
ENERGY, SIGNED, DIFFERENCE, STRENGTH = (
    LinearSegmentedColormap.from_list("bkt_md", scale)
    for scale in (style.ENERGY, style.SIGNED, style.DIFFERENCE, style.STRENGTH)
)


def blank(width: float, height: float, **options: Any) -> Figure:
    """Make an empty figure of this size. The `options` are those of `Figure`."""
    return Figure((width / INCH, height / INCH), **options)


def single(
    height: float,
    width: float = WIDTH,
    *,
    left: float = LEFT,
    right: float = 5,
    bottom: float = BOTTOM,
) -> tuple[Figure, Axes]:
    """Make a figure of this `width` with one panel of this `height`, within these margins."""
    figure = blank(width, bottom + height + 3)
    return figure, add_axes(figure, left, bottom, width - left - right, height)


def row(
    height: float, spans: Sequence[tuple[float, float]], width: float = WIDTH
) -> tuple[Figure, list[Axes]]:
    """Make a figure with panels of this `height` side by side, given each left edge and width."""
    figure = blank(width, BOTTOM + height + TOP)
    return figure, [add_axes(figure, left, BOTTOM, wide, height) for left, wide in spans]


def grid(
    count: int, columns: int, height: float, width: float = WIDTH, *, right: float = 5
) -> tuple[Figure, list[Axes]]:
    """Make a figure with `count` equal panels of this `height`, filled row by row.

    Each panel has room for its labels and a title. `right` is the figure's right margin.
    """
    across, up, rows = (width - right) / columns, BOTTOM + height + TOP, math.ceil(count / columns)
    figure = blank(width, up * rows)
    places = [(index % columns, rows - 1 - index // columns) for index in range(count)]
    return figure, [
        add_axes(figure, LEFT + across * x, BOTTOM + up * y, across - LEFT, height)
        for x, y in places
    ]


def add_axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a place measured from the figure's lower left corner."""
    across, up = figure.get_size_inches() * INCH
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def name_room(names: Iterable[str]) -> float:
    """Give the margin that residues' `names` need at the ticks of an axis."""
    return 4 + LETTER * max(len(wording.shortened(name)) for name in names)


def legend_room(names: Iterable[str]) -> float:
    """Give the margin that a `legend` of these `names` needs."""
    return 10 + LETTER * min(max(map(len, names)), style.LEGEND_LETTERS)


def colour_bar(ax: Axes, colours: ScalarMappable, label: str) -> Colorbar:
    """Add a slim colour bar to the right of `ax`, which keeps its size. It needs `BAR`."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    place = ax.get_position().transformed(figure.transFigure - figure.dpi_scale_trans)
    slot = add_axes(figure, INCH * place.x1 + 2.5, INCH * place.y0, 2, INCH * place.height)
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
