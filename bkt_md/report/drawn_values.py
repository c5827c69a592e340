"""Read the numbers back from a drawn figure, for those figures that have no table of their own."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure

from bkt_md.numerics.arrays import Array
from bkt_md.storage import spreadsheet_text


class GridContours(QuadContourSet):
    """Filled contours that keep their grid's `points`, as rows of x, y and the value.

    `values` has a row for each x of `lines`, and NaN where the map is blank. `meaning` names
    them with their unit, and the `options` are those of `Axes.contourf`.
    """

    def __init__(
        self, ax: Axes, lines: Sequence[Array], values: Array, meaning: str, **options: Any
    ) -> None:
        super().__init__(ax, *lines, values.T, filled=True, **options)
        table = np.stack([*np.meshgrid(*lines, indexing="ij"), values], axis=-1)
        self.meaning = meaning
        self.points: Array = table[np.isfinite(values)]


def write_drawn(figure: Figure, path: Path) -> None:
    """Write a CSV row for each point of each series of a figure, in the units of its axes.

    The first row of each panel also says what the panel shows.
    """
    lines = ["panel,series,x,y,value,about\n"]
    panels = [ax for ax in figure.axes if ax.get_navigate()]  # Colour bars cannot be panned.
    for panel, ax in enumerate(panels, 1):
        rows = "".join(_rows(panel, name, points) for name, points in _series(ax))
        lines.append(rows.replace("\n", f"{_quoted(_about(ax))}\n", 1))
    path.write_text("".join(lines), "utf-8", errors="backslashreplace")


def _rows(panel: int, name: str, points: Array) -> str:
    """Format one series. One format for all of its rows is ten times as fast as a CSV writer."""
    start = f"{panel},{_quoted(name)}".replace("%", "%%")
    row = start + ",%.6g" * points.shape[1] + "," * (4 - points.shape[1]) + "\n"
    return str(row * len(points) % tuple(points.ravel().tolist()))


def _about(ax: Axes) -> str:
    """Describe a panel by its title, and by what x, y and any map's value stand for."""
    labels = [("title", ax.get_title()), ("x", ax.get_xlabel()), ("y", ax.get_ylabel())]
    labels += [("value", each.meaning) for each in ax.collections if isinstance(each, GridContours)]
    return "; ".join(f"{key}: {text}" for key, text in labels if text)


def _quoted(text: str) -> str:
    return '"' + spreadsheet_text(" ".join(text.splitlines())).replace('"', '""') + '"'


def _series(ax: Axes) -> Iterator[tuple[str, Array]]:
    """Yield the name and the points of each line, band, set of dots, map and matrix."""
    for number, line in enumerate(ax.lines, 1):
        if line.get_transform() == ax.transData:  # Others are rules across the panel.
            label = str(line.get_label())
            yield f"line {number}" if label.startswith("_") else label, np.array(line.get_xydata())
    for number, shapes in enumerate(ax.collections, 1):
        if isinstance(shapes, PathCollection):
            yield f"dots {number}", np.array(shapes.get_offsets())
        elif isinstance(shapes, GridContours):
            yield "map", shapes.points
        else:
            for part, path in enumerate(shapes.get_paths(), 1):
                yield f"outline {number}.{part}", np.array(path.vertices)
    for number, patch in enumerate(ax.patches, 1):
        yield f"bar {number}", patch.get_patch_transform().transform(patch.get_path().vertices)
    for image in ax.images:
        matrix = np.array(image.get_array())
        if matrix.ndim == 2:
            rows, columns = np.indices(matrix.shape).reshape(2, -1) + 1
            yield "matrix", np.column_stack([columns, rows, matrix.ravel()])
