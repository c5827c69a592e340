"""The figures of the states: their map, populations, course in time and backbone angles."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

from bkt_md.analysis.states import State, States
from bkt_md.analysis.states.naming import state_rows
from bkt_md.numerics.arrays import Array
from bkt_md.report import layout, style, wording
from bkt_md.report.density import BACKBONE, backbone_columns, free_energy, smoothed_density
from bkt_md.report.energy_unit import shown_unit
from bkt_md.report.ramachandran import draw_contours

# Okabe and Ito's colours, then Tol's.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00"),
    *("#56b4e9", "#332288", "#999933", "#882255", "#7f7f7f"),
)
_DOTS, _FEWEST_DOTS = 5000, 200
_COLUMNS = 700  # of the history: each is over a pixel wide on the page
_MOST_SEAMS = 100
_FEWEST_BARS = 5  # that the plot of populations has room for, so that two are not drawn huge
_LABEL_ROOM = 0.09  # of the map's side, between the middles of two labels
_MOST_RESIDUES = 5  # with a Ramachandran plot for each state
_LARGEST_MAP = 26  # mm, so that two states fit one column
_MAPPED_ROWS, _HIGHEST_ENERGY = 20_000, 6  # so many frames show a density down to about 6 kT


def colour(state: int) -> str:
    """Return the colour of a state, counted from 0."""
    return _COLOURS[state % len(_COLOURS)]


def number_style(state: int) -> dict[str, Any]:
    """Return the keywords of a text that shows a state's number on a disc of its colour."""
    disc = {"boxstyle": "circle,pad=0.25", "facecolor": colour(state), "edgecolor": "white"}
    return {"bbox": disc, "color": "white", "weight": "bold", "ha": "center", "va": "center"}


def overview(result: States) -> Figure:
    """Draw the map of the states beside their populations."""
    figure, axes = layout.row(max(72, 7 * len(result)), [(15, 72), (93, 77)])
    _draw_map(layout.ready(axes[0]), result)
    _draw_populations(layout.ready(axes[1]), result)
    return figure


def _draw_map(ax: Axes, result: States) -> None:
    """Draw frames of each state on the two slowest coordinates, and number the states.

    Without kinetics, the coordinates are the two that best separate the states.
    """
    clouds = []
    for place, state in enumerate(result):
        dots = max(int(_DOTS * state.mass), _FEWEST_DOTS)
        clouds.append(result.coordinates[state_rows(result.frames, result.labels, place, dots)])
    # A large state often shrinks to a spot here, so the compact states are drawn on top.
    for place in np.argsort([-cloud.var(axis=0).sum() for cloud in clouds]):
        label = _label(result.sets[place])
        ax.plot(*clouds[place].T, ".", color=colour(place), ms=2.5, mew=0, alpha=0.55, label=label)
    ax.margins(0.1)
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    centres = np.array([np.median(cloud, axis=0) for cloud in clouds])
    for place, spot in enumerate(_free_spots((centres - low) / (high - low))):
        ax.plot(*centres[place], "o", color=colour(place), ms=4, mec=style.INK, mew=0.6)
        ax.annotate(
            str(place + 1),
            centres[place],
            tuple(spot),
            textcoords="axes fraction",
            arrowprops={"arrowstyle": "-", "color": style.INK, "linewidth": 0.7, "shrinkA": 0},
            **number_style(place),
        )
    kind = "slowest" if result.choices.method == "kinetics" else "best separating"
    ax.set(xlabel=f"{kind} coordinate", ylabel=f"second {kind} coordinate")


def _draw_populations(ax: Axes, result: States) -> None:
    """Draw each state's population as a bar, with its 95% interval and the state's name."""
    for place, state in enumerate(result):
        ax.barh(place, 100 * state.mass, height=0.35, color=colour(place))
        errors = 100 * np.array([[state.mass - state.low], [state.high - state.mass]]).clip(0)
        ax.errorbar(100 * state.mass, place, xerr=errors, color=style.INK, lw=1, capsize=2.5)
        text = f"{_label(state)}: {wording.percent(state.mass)}"
        ax.text(1, place - 0.22, text, va="bottom")
    ax.set(xlim=(0, 100), ylim=(max(len(result), _FEWEST_BARS) - 0.5, -0.75), yticks=[])
    ax.set_xlabel("population (%)")


def history(result: States) -> Figure:
    """Draw the states along time: a row for each, marked wherever the runs are in it."""
    frames, size = result.frames, len(result)
    figure, ax = layout.single(3 + 4.5 * size)
    is_timed = result.choices.method == "kinetics"
    step, unit = wording.clock(frames) if is_timed else (1.0, "frames")
    pieces = np.array_split(result.labels, min(_COLUMNS, len(frames)))
    shares = np.array([np.bincount(piece, minlength=size) / len(piece) for piece in pieces]).T
    image = np.zeros((size, 5, len(pieces), 4))  # Five lines a state, of which one stays blank.
    image[:, 1:, :, :3] = np.array([to_rgb(colour(i)) for i in range(size)])[:, None, None]
    image[:, 1:, :, 3] = np.where(shares > 0, 0.4 + 0.6 * shares, 0)[:, None]
    extent = (0, len(frames) * step, size + 0.4, 0.4)
    ax.imshow(image.reshape(5 * size, -1, 4), extent=extent, aspect="auto", interpolation="nearest")
    if len(frames.runs) <= _MOST_SEAMS:
        ax.vlines(np.cumsum(frames.runs[:-1]) * step, 0.4, size + 0.4, style.MUTED, linewidth=0.6)
    label = "frame" if unit == "frames" else f"time ({unit})"
    layout.ready(ax).set(yticks=range(1, size + 1), ylabel="state", xlabel=label)
    return figure


def telling_residues(result: States) -> dict[str, tuple[int, int]]:
    """Choose the five residues that most set the states apart, with their phi and psi columns."""
    pairs = backbone_columns(result.frames)
    weight = {name: max(state.apart.get(name, 0) for state in result) for name in pairs}
    chosen = sorted(pairs, key=lambda name: -weight[name])[:_MOST_RESIDUES]
    return {name: columns for name, columns in pairs.items() if name in chosen}


def ramachandran(result: States) -> Figure:
    """Draw a Ramachandran plot of each telling residue (a row) within each state (a column)."""
    residues, frames = telling_residues(result), result.frames
    pitch = min((layout.WIDTH - layout.LEFT - layout.BAR) / len(result), _LARGEST_MAP)
    width = layout.LEFT + pitch * len(result) + layout.BAR
    figure = layout.blank(width, layout.BOTTOM + pitch * len(residues) + layout.TOP)
    for column, state in enumerate(result):
        values = frames.values[state_rows(frames, result.labels, column, _MAPPED_ROWS)]
        for row, (name, pair) in enumerate(reversed(residues.items())):
            corner = layout.LEFT + pitch * column, layout.BOTTOM + pitch * row
            ax = layout.add_axes(figure, *corner, pitch - 1, pitch - 1)
            energy = free_energy(smoothed_density(values[:, pair], None, BACKBONE))
            contours = draw_contours(ax, BACKBONE, energy, _HIGHEST_ENERGY)
            residue = wording.shortened(name, 9) if len(frames.blocks) > 1 else ""
            ax.set(xticks=[-90, 90], xlabel="phi (°)", yticks=[-90, 90])
            ax.set_ylabel(f"{style.plain(residue)}\npsi (°)")
            # Only the outer panels show their labels, but the saved data name every panel.
            ax.set_title(f"state {state.number}").set_visible(row == len(residues) - 1)
            ax.xaxis.set_visible(row == 0)
            ax.yaxis.set_visible(column == 0)
    layout.colour_bar(ax, contours, shown_unit().name)
    return figure


def _label(state: State) -> str:
    return style.plain(f"{state.number}  {wording.shortened(state.name, 44)}")


def _free_spots(centres: Array) -> list[Array]:
    """Place a label near each centre, clear of all centres and of the other labels.

    The centres and the results are in fractions of the axes' width and height.
    """
    steps = np.linspace(0.04, 0.96, 40)
    grid = np.array([(x, y) for x in steps for y in steps])
    room, spots = cdist(grid, centres).min(axis=1), []
    for centre in centres:
        distances = np.linalg.norm(grid - centre, axis=1)
        spots.append(grid[np.where(room >= _LABEL_ROOM, distances, np.inf).argmin()])
        room = np.minimum(room, np.linalg.norm(grid - spots[-1], axis=1))
    return spots
