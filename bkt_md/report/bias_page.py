"""What `bkt-md bias` shows: the bias beside the free energy, and how to run with it."""

import shlex
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.report import layout, style
from bkt_md.report.drawn_values import GridContours
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.html import PageFigure, PageSection
from bkt_md.reweighting.static_bias import StaticBias
from bkt_md.spectrum.dictionary import grid_points

_BINS = 72


def advice(bias: StaticBias, numbered_by: str, folder: Path, kelvin: float) -> list[str]:
    """Say in a few paragraphs what the bias is, and how to run and analyse the next round.

    Parameters
    ----------
    bias, folder
        The fitted bias, and the folder that it is written to.
    numbered_by
        The name of the file whose numbering of atoms the PLUMED input uses.
    kelvin
        The temperature of the run.
    """
    unit = shown_unit()
    terms = [
        f"{block.name} by up to {table.max() * unit.kilojoule:.3g} {unit.molar}"
        for block, table in zip(bias.blocks, bias.tables, strict=True)
    ]
    colvar = shlex.quote(str(folder / "COLVAR"))
    return [
        f"The bias raises the wells of {' and of '.join(terms)}.",
        f"With PLUMED, simulate in {folder}, as with `gmx mdrun -plumed plumed.dat`. The atoms are "
        f"numbered as in {numbered_by}. If the simulated system orders its atoms differently, "
        "make the bias again with `--system FILE`.",
        f"With OpenMM, add `FlatteningBias.load({str(folder)!r}).add_to(system, topology)` to the "
        f"script, and a `DihedralReporter` that writes {folder / 'COLVAR'}.",
        f"Then run `bkt-md report {colvar} --temperature {kelvin:g}`. Give the earlier runs too, "
        "and all are pooled. The same inputs to `bkt-md bias` give a better bias for a next round.",
    ]


def section(
    bias: StaticBias, surfaces: Sequence[Frames], kelvin: float, paragraphs: Sequence[str]
) -> PageSection:
    """Build the page's section on the next run: the advice, and a figure of each term of the bias.

    Parameters
    ----------
    bias, surfaces
        The fitted bias, and for each of its terms the frames of that term's own variables.
    kelvin
        The temperature of the run.
    paragraphs
        The text above the figures, from `advice`.
    """
    caption = "Where the run has been, the bias is about the mirror image of the free energy."
    figures = [
        PageFigure(
            f"bias-{term + 1}", partial(_figure, bias, term, frames, kelvin), caption=caption
        )
        for term, frames in enumerate(surfaces)
    ]
    return PageSection("The next run", parts=[*paragraphs, *figures])


def _figure(bias: StaticBias, term: int, frames: Frames, kelvin: float) -> Figure:
    """Draw one term of the bias: a curve beside the free energy, or a map of two variables."""
    axes = frames.space.axes
    edges = [np.linspace(axis.low, axis.high, _BINS + 1) for axis in axes]
    centres: list[Array] = [(line[1:] + line[:-1]) / 2 for line in edges]
    shown = [style.shown(axis, line) for axis, line in zip(axes, centres, strict=True)]
    energy = bias.term_energy(term, grid_points(centres)).reshape([_BINS] * len(axes))
    unit = shown_unit().at(kelvin)
    energy = energy * unit.kilojoule
    figure, (ax,) = layout.grid(1, 1, 52, layout.COLUMN, right=layout.BAR if len(axes) == 2 else 5)
    layout.span(ax, *axes)
    if len(axes) == 2:
        contours = GridContours(ax, shown, energy, f"bias ({unit.name})")
        layout.colour_bar(ax, contours, contours.meaning)
        return figure
    weights = np.histogram(frames.values[:, 0], edges[0], weights=frames.weights)[0]
    free = -unit.kt * np.log(np.where(weights > 0, weights / weights.max(), np.nan))
    curves = {"free energy so far": free, "bias": energy, "their sum": free + energy}
    for name, curve in curves.items():
        layout.ready(ax).plot(shown[0], curve, label=name)
    ax.set_ylabel(f"energy ({unit.name})")
    figure.legend(loc="upper center", ncols=3, frameon=False, borderaxespad=0, columnspacing=1)
    return figure
