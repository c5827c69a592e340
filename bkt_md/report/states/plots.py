"""Plots of the states. Each draws on `ax`, or on a new pyplot figure, and returns the axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from bkt_md.analysis.states import Kinetics, States
from bkt_md.analysis.states.naming import state_rows
from bkt_md.errors import InputError
from bkt_md.report import style, wording
from bkt_md.report.states import tables

# Okabe and Ito's colours, then Tol's.
_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00"),
    *("#56b4e9", "#332288", "#999933", "#882255", "#7f7f7f"),
)
_DOTS, _FEWEST_DOTS = 5000, 200
_COLUMNS = 700  # of the history: each is over a pixel wide on the page
_MOST_SEAMS = 100
_MINOR_ROUTE = 0.1  # of the jumps on the quietest main route
_HALO = [withStroke(linewidth=3, foreground="white")]


def colour(state: int) -> str:
    """Of a state, counted from 0."""
    return _COLOURS[state % len(_COLOURS)]


def plot_states(result: States, ax: Axes | None = None) -> Axes:
    """Frames of each state on the two slowest coordinates, with the states' numbers."""
    ax = style.ready(ax)
    for place, state in enumerate(result):
        dots = max(int(_DOTS * state.mass), _FEWEST_DOTS)
        points = result.coordinates[state_rows(result.frames, result.labels, place, dots)]
        label = style.plain(f"{state.number}  {wording.shortened(state.name, 40)}")
        ax.plot(*points.T, ".", color=colour(place), ms=3.5, mew=0, alpha=0.55, label=label)
        x, y = np.median(points, axis=0)
        text: dict[str, Any] = {
            "weight": "bold",
            "size": 13,
            "path_effects": _HALO,
            "color": style.INK,
        }
        ax.annotate(str(state.number), (x, y), (7, 7), textcoords="offset points", **text)
    kind = "slowest" if result.choices.method == "kinetics" else "best separating"
    ax.set(xlabel=f"{kind} coordinate", ylabel=f"second {kind} coordinate")
    return ax


def plot_network(result: States, ax: Axes | None = None) -> Axes:
    """The states as discs by population, and the main routes with their passage times."""
    kinetics, ax = _kinetics(result), style.ready(ax)
    routes = _main_routes(kinetics)
    order = _ring_order(len(result), routes)
    angles = np.pi - 2 * np.pi * np.argsort(order) / len(result) - np.pi / 4 * (len(result) == 4)
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = [9 + 17 * np.sqrt(state.mass) for state in result]  # points
    for place, state in enumerate(result):
        ax.plot(*places[place], "o", ms=2 * radii[place], color=colour(place), mew=0)
        ax.text(
            places[place][0],
            places[place][1],
            str(state.number),
            color="white",
            weight="bold",
            ha="center",
            va="center_baseline",
        )
        side = 1 if places[place, 1] > -0.01 else -1
        offset, share = (0, side * (radii[place] + 8)), wording.percent(state.mass)
        ax.annotate(
            share,
            places[place],
            offset,
            textcoords="offset points",
            ha="center",
            va="center",
            path_effects=_HALO,
        )
    for start, end in [*routes, *(route[::-1] for route in routes)]:
        (a, b), bend = places[[start, end]], 0.16
        shape: dict[str, Any] = {
            "connectionstyle": f"arc3,rad={bend}",
            "arrowstyle": "-|>",
            "mutation_scale": 13,
        }
        gaps: dict[str, Any] = {"shrinkA": radii[start] + 2, "shrinkB": radii[end] + 2}
        ax.add_patch(FancyArrowPatch(a, b, color=colour(start), **shape, **gaps))
        x, y = (a + b) / 2 + bend / 2 * np.array([b[1] - a[1], a[0] - b[0]])
        slope = (np.degrees(np.arctan2(*(b - a)[::-1])) + 90) % 180 - 90
        text = tables.time(kinetics.passage_times[start, end], result.unit)
        ax.text(x, y, text, size=8.5, rotation=slope, ha="center", va="center", path_effects=_HALO)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    ax.set_axis_off()
    return ax


def plot_history(result: States, ax: Axes | None = None) -> Axes:
    """A row for each state, marked wherever the runs are in it."""
    ax, frames, size = style.ready(ax), result.frames, len(result)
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
    ax.set(yticks=range(1, size + 1), ylabel="state", xlabel=label)
    return ax


def plot_implied_timescales(result: States, ax: Axes | None = None) -> Axes:
    """The timescales of the microstates (grey) and of the states (coloured) against the lag."""
    if not result.microstate_timescales:
        raise InputError("These states come from the geometry alone, and have no timescales.")
    ax, kinetics = style.ready(ax), result.kinetics
    lags = np.array(list(result.microstate_timescales))
    finer = np.array(list(result.microstate_timescales.values()))
    ax.loglog(lags, finer, color=style.MUTED, linewidth=0.7, alpha=0.6)
    ax.fill_between(lags, lags[0] / 2, lags, color=style.FAINT, alpha=0.55, linewidth=0, zorder=2)
    # Runs that never meet have a timescale without end, which would flatten the others.
    top = min(finer.max(), len(result.frames) * lags[0])
    if kinetics:
        for place, times in enumerate(kinetics.implied.T):
            shown = np.logical_and.accumulate((times >= lags) | (lags <= kinetics.lag))
            spread, tint = np.exp(2 * kinetics.implied_errors[:, place]), _COLOURS[-2 - place % 9]
            band = (times / spread)[shown], (times * spread)[shown]
            ax.fill_between(lags[shown], *band, color=tint, alpha=0.13, linewidth=0)
            label = tables.time(kinetics.timescales[place], result.unit)
            ax.plot(lags[shown], times[shown], "o-", color=tint, ms=4, label=label, zorder=3)
            top = max(top, band[1].max() / 1.5)
        ax.axvline(kinetics.lag, color=style.INK, linestyle="--", linewidth=0.9)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel=f"lag ({result.unit})", ylabel=f"timescale ({result.unit})")
    ax.set(ylim=(lags[0] / 2, 2 * top), xlim=(lags[0], max(lags[-1], 2 * lags[0])))
    return ax


def _kinetics(result: States) -> Kinetics:
    if result.kinetics is None:
        raise InputError("These states have no kinetics. Their warnings say why.")
    return result.kinetics


def _main_routes(kinetics: Kinetics) -> list[tuple[int, int]]:
    """The busiest pairs of states that link them all, and among three the third pair if used."""
    flux = np.triu(kinetics.transition_matrix * kinetics.stationary[:, None], 1)
    main = minimum_spanning_tree(csr_array(-flux)).toarray() < 0
    main |= (len(flux) == 3) & (flux >= _MINOR_ROUTE * flux[main].min())
    return [(kinetics.states[one], kinetics.states[two]) for one, two in np.argwhere(main)]


def _ring_order(count: int, routes: list[tuple[int, int]]) -> list[int]:
    """The states in depth-first order, so that few arrows cross."""
    order: list[int] = []
    waiting = list(range(count))[::-1]
    while waiting:
        if (state := waiting.pop()) not in order:
            order.append(state)
            waiting += [sum(route) - state for route in routes[::-1] if state in route]
    return order
