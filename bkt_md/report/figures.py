"""Draw a figure in the report's style, and save it as PNG and PDF with its data."""

import base64
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import style as matplotlib_style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from bkt_md.report import style
from bkt_md.report.drawn_values import write_drawn
from bkt_md.report.html.sections import Picture
from bkt_md.report.png import encode_png
from bkt_md.running.global_state import one_at_a_time

_DPI = 216
_SETTINGS = {
    "font.size": 7,  # points: the least that journals accept, so no text is made smaller
    "text.color": style.INK,
    "axes.edgecolor": style.AXES,
    "axes.linewidth": 0.6,
    "axes.labelcolor": style.MUTED,
    "axes.labelpad": 3,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "xtick.color": style.AXES,
    "ytick.color": style.AXES,
    "xtick.labelcolor": style.MUTED,
    "ytick.labelcolor": style.MUTED,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "pdf.compression": 3,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply our matplotlib settings. The user's TeX or dark theme would break the page."""
    # A letter that the font lacks is no cause for a warning, since the page has the name in full.
    with (
        one_at_a_time(ignoring="Glyph .* missing"),
        matplotlib_style.context(["default", _SETTINGS]),
    ):
        yield


def save(folder: Path, wanted: tuple[str, Callable[[], Figure], str]) -> Picture:
    """Draw a figure, and write it into `folder` as PNG and as PDF.

    `wanted` is the stem of its files, its function, and the file that holds its data. If there is
    no such file, what is drawn is written as CSV too.
    """
    stem, draw, data_file = wanted
    with house_style():
        figure = draw()
        figure.set_dpi(_DPI)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
        figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})
    if not data_file:
        data_file = f"{folder.name}/{stem}.csv"
        write_drawn(figure, folder.parent / data_file)
    png = encode_png(pixels, _DPI)
    (folder / f"{stem}.png").write_bytes(png)
    FigureCanvasAgg(figure)  # The pixels are freed now, and not whenever the collector next runs.
    return Picture(
        stem, base64.b64encode(png).decode(), pixels.shape[1], pixels.shape[0], data_file
    )
