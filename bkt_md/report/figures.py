"""The report's figures: which plots go together, where, and under what name.

Places are fixed in inches, since a layout engine would draw every figure twice.
"""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib import style as matplotlib_style
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.arrays import Array
from bkt_md.report import charts, layout, maps, style, wording

_DPI = 150
_BLOCKS_A_ROW = 40
_SHEET_COLUMNS, _SHEET_ROWS = 6, 6
_SETTINGS = {
    "font.size": 9.5,
    "text.color": style.INK,
    "axes.edgecolor": "#8b97a3",
    "axes.linewidth": 0.7,
    "axes.labelcolor": style.MUTED,
    "axes.titlesize": 11,
    "axes.titley": 1.0,
    "xtick.color": "#8b97a3",
    "ytick.color": "#8b97a3",
    "xtick.labelcolor": style.MUTED,
    "ytick.labelcolor": style.MUTED,
    "pdf.compression": 3,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's, whose TeX or dark theme would break the page."""
    with matplotlib_style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The page has the name in full.
        yield


def save(figure: Figure, folder: Path, stem: str) -> bytes:
    """Write a PNG and a PDF file, and return the PNG."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
    (folder / f"{stem}.png").write_bytes(png.getvalue())
    figure.savefig(folder / f"{stem}.pdf", metadata={"CreationDate": None})
    return png.getvalue()


def block_figures(results: Results, block: BlockResult) -> Iterator[tuple[str, Figure]]:
    """The full set for one block."""
    yield "populations", _populations(block)
    yield "surface", _surface(block)
    if not block.is_flat:
        yield "marginals", _marginals(block)
    step, unit = wording.clock(results.frames)
    figure, (ax,) = layout.row(3.0, [(0.85, _beside_legend([block]))])
    charts.plot_running_masses(block, ax, step=step, unit=unit)
    yield "running-masses", figure
    if len(block.rates):
        yield "spectrum", _spectrum(block)


def overall_figures(results: Results) -> Iterator[tuple[str, Figure]]:
    """Those that cover all blocks."""
    if results.sample_count:
        figure, (ax,) = layout.row(3.6, [(0.95, 3.9)], width=5.0)
        charts.plot_flow(results.blocks, ax)
        yield "flow", figure
    if results.dependence is None:
        return
    yield "sequence", _sequence(results.blocks)
    figure, (ax,) = layout.row(3.3, [(0.85, 8.95)], bottom=1.1)
    charts.plot_spectrum(results.blocks, ax)
    yield "rates", figure
    figure, (ax, bar) = layout.row(5.2, [(1.2, 3.9), (5.25, 0.14)], width=6.1, bottom=1.1, top=0.2)
    charts.plot_dependence(results, ax)
    figure.colorbar(ax.images[0], bar, label="strongest correlation")
    yield "dependence", figure
    size = _SHEET_COLUMNS * _SHEET_ROWS
    for start in range(0, len(results.blocks), size):
        yield f"surfaces-{start // size + 1}", _sheet(results.blocks[start : start + size])


def _beside_legend(blocks: Sequence[BlockResult]) -> float:
    """The width that the basins' names leave for a chart."""
    longest = max(len(name) for block in blocks for name in block.basins.names)
    return 8.5 - 0.085 * min(longest, style.LEGEND_LETTERS)


def _populations(block: BlockResult) -> Figure:
    left = 0.35 + 0.085 * min(max(map(len, block.basins.names)), 30)
    figure, (ax,) = layout.row(0.8 + 0.4 * len(block.basins.names), [(left, 4.2)], width=left + 5.1)
    charts.plot_populations(block, ax)
    return figure


def _surface(block: BlockResult) -> Figure:
    is_map = block.surface.space.dimension == 2
    spans = [(0.75, 4.0), (5.2, 4.0), (9.35, 0.13)] if is_map else [(0.8, 4.3), (5.5, 4.3)]
    figure, axes = layout.row(4.9 if is_map else 3.6, spans, top=0.35)
    shown: tuple[maps.Dots, ...] = ("frames", "samples") if block.samples else (None, "frames")
    for ax, dots in zip(axes, shown, strict=False):
        maps.plot_surface(block, ax, dots=dots).set_title((dots or "free energy").capitalize())
    axes[1].set(ylabel="", yticks=[])
    if is_map:
        ticks = style.energy_levels(block.surface.free_energy)[::2]
        bar = figure.colorbar(
            axes[0].collections[0], axes[2], ticks=ticks, label="free energy (kT)"
        )
        bar.outline.set_visible(False)
    return figure


def _marginals(block: BlockResult) -> Figure:
    rows = -(-block.space.dimension // 4)
    figure = Figure((layout.WIDTH, 1.9 * rows))
    for column in range(block.space.dimension):
        row, place = divmod(column, 4)
        ax = layout.add_axes(figure, 0.3 + 2.45 * place, 1.9 * (rows - 1 - row) + 0.55, 2.0, 1.25)
        maps.plot_marginal(block, ax, column=column)
    return figure


def _spectrum(block: BlockResult) -> Figure:
    modes = range(block.modes.shape[1])
    spans = [(0.85, 1.6), *((3.3 + 2.25 * mode, 2.0) for mode in modes)]
    figure, (ax, *panels) = layout.row(2.9, spans, top=0.35)
    charts.plot_spectrum([block], ax)
    for mode, panel in enumerate(panels):
        maps.plot_eigenfunction(block, panel, mode=mode)
        panel.set_xticks(panel.get_xticks()[block.space.axes[0].is_angle :: 2])
        if mode or block.space.dimension == 1:
            panel.set(ylabel="", yticks=[])
    return figure


def _sequence(blocks: Sequence[BlockResult]) -> Figure:
    rows = -(-len(blocks) // _BLOCKS_A_ROW)
    length = -(-len(blocks) // rows)
    longest = max(len(wording.shortened(block.name)) for block in blocks)
    labels = 0.35 if length * (longest + 2) <= 80 else 0.25 + 0.085 * longest
    height = (2.2 if rows == 1 else 1.15) + labels
    figure = Figure((layout.WIDTH, height * rows + 0.05))
    for row in range(rows):
        ax = layout.add_axes(
            figure,
            0.85,
            height * (rows - 1 - row) + labels,
            _beside_legend(blocks),
            height - labels,
        )
        charts.plot_sequence(blocks[row * length :][:length], ax).set_xlim(-0.5, length - 0.5)
        if row and {b.basins.names for b in blocks} == {blocks[0].basins.names}:
            ax.legend_ = None
    return figure


def _sheet(blocks: Sequence[BlockResult]) -> Figure:
    """Small surfaces, each over its whole range. They share one axes, since axes are costly."""
    width, height = 1.1 * _SHEET_COLUMNS + 0.1, 1.25 * -(-len(blocks) // _SHEET_COLUMNS) + 0.25
    figure = Figure((layout.WIDTH, layout.WIDTH * height / width))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(-height, 0))
    for index, block in enumerate(blocks):
        row, place = divmod(index, _SHEET_COLUMNS)
        corner, energy = (0.1 + 1.1 * place, -1.25 * (row + 1)), block.surface.free_energy
        lines: list[Array] = [start + np.linspace(0, 1, len(energy)) for start in corner]
        if energy.ndim == 2:
            maps.draw_energy(block, ax, lines)
        else:
            top = style.energy_levels(block.surface.free_energy)[-1] + 1
            heights = np.where(energy <= top, 0.05 + 0.9 * energy / top, np.nan)
            ax.plot(lines[0], corner[1] + heights, color=style.INK)
        ax.add_patch(Rectangle(corner, 1, 1, fill=False, edgecolor=style.FAINT))
        name = style.plain(wording.shortened(block.name, 18))
        ax.text(corner[0] + 0.5, corner[1] + 1.04, name, ha="center")
    note = "Whole ranges, with phi (or the first axis) across. Contours are 1 kT apart."
    ax.text(0.1, 0.08 - height, note, color=style.MUTED)
    ax.set_axis_off()
    return figure
