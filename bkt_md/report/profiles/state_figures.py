"""The windows' and the temperatures' histograms, beside their overlap."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bkt_md.numerics.arrays import Array, Indices
from bkt_md.report import layout, style
from bkt_md.report.energy_unit import shown_unit
from bkt_md.reweighting.mbar.diagnostics import gaps, state_means
from bkt_md.reweighting.mbar.multistate import Multistate
from bkt_md.space import Space

_GAP = style.SIDES[1]
_BINS_A_WIDTH, _FEWEST_BINS, _MOST_BINS = 2.5, 60, 400


def windows(states: Multistate) -> Figure:
    """Draw where each umbrella window's frames lie, beside the matrix of their overlap."""
    figure, (ax, matrix) = _side_by_side()
    space, means = states.potentials.space, state_means(states)
    means, centres = (_inside(space, each) for each in (means, states.potentials.centres))
    order = np.lexsort(centres.T[::-1])
    pairs = np.array(gaps(states), dtype=int).reshape(-1, 2)
    holes = means[pairs[:, 0]] + space.displacement(*means[pairs.T]) / 2
    means, centres, holes = (space.to_display(x) for x in (means, centres, _inside(space, holes)))
    if space.dimension == 1:
        colours = np.array([style.SIDES[0], style.FRAMES, "#009e73"])[order.argsort() % 3].tolist()
        axis, values = space.axes[0], states.potentials.coordinates[:, 0]
        bounds = style.shown(axis, [axis.low, axis.high])
        _histograms(ax, states, style.shown(axis, values), bounds, colours)
        ax.scatter(centres, np.zeros(len(centres)), 60, colours, marker="|", clip_on=False)
        for hole in holes[:, 0]:
            ax.axvline(hole, color=_GAP, ls="--", lw=1.4)
    else:
        steps = space.to_display(state_means(states) - states.potentials.centres)[:, :2]
        layout.draw_lines(
            ax, list(np.stack([means[:, :2] - steps, means[:, :2]], 1)), style.AXES, 0.7
        )
        ax.plot(*means.T[:2], "o", color=style.SIDES[0], ms=3)
        ax.plot(*holes.T[:2], "x", color=_GAP, ms=8, mew=2)
    layout.span(ax, *space.axes[:2])
    _overlap(matrix, states, order, "window, in order of centre")
    return figure


def energies(states: Multistate) -> Figure:
    """Draw each temperature's histogram of potential energy, beside the matrix of their overlap."""
    assert states.temperatures is not None
    figure, (ax, matrix) = _side_by_side()
    order, values = np.argsort(states.temperatures), states.potentials.energies[:, 0]
    values = values * shown_unit().kilojoule
    ends = np.array([[0.13, 0.4, 0.67], [0.85, 0.4, 0.05]])
    warmth = order.argsort()[:, None] / (len(order) - 1)
    colours = ((1 - warmth) * ends[0] + warmth * ends[1]).tolist()
    _histograms(ax, states, values, np.array([values.min(), values.max()]), colours)
    ax.set_xlabel(f"potential energy, from the mean of all ({shown_unit().molar})")
    _overlap(matrix, states, order, "run, in order of temperature")
    return figure


def _side_by_side() -> tuple[Figure, list[Axes]]:
    """Make a figure with a wide panel and a square one."""
    figure, axes = layout.row(45, [(14, 86), (113, 45)])
    layout.ready(axes[0])
    return figure, axes


def _inside(space: Space, points: Array) -> Array:
    """Wrap the periodic coordinates of `points` into their range, and leave the others."""
    return np.where(space.periodic, space.wrap(points), points)


def _histograms(
    ax: Axes, states: Multistate, values: Array, bounds: Array, colours: list[str]
) -> None:
    """Draw a histogram of `values` for each window or temperature, as a line."""
    width = np.median([values[rows].std() for rows in states.slices]) or np.ptp(bounds)
    count = int(np.clip(_BINS_A_WIDTH * np.ptp(bounds) / width, _FEWEST_BINS, _MOST_BINS))
    edges = np.linspace(bounds[0], bounds[1], count + 1)
    shares = np.array([np.histogram(values[rows], edges)[0] for rows in states.slices], dtype=float)
    shares *= 100 / states.counts[:, None]
    seen = np.pad(shares, [(0, 0), (1, 1)]) > 0
    shares[~(seen[:, :-2] | seen[:, 1:-1] | seen[:, 2:])] = np.nan
    lines = [np.column_stack([(edges[1:] + edges[:-1]) / 2, own]) for own in shares]
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=0.7), False)
    ax.set(xlim=tuple(bounds), ylim=(0, 1.05 * np.nanmax(shares)), ylabel="frames in a bin (%)")


def _overlap(ax: Axes, states: Multistate, order: Indices, label: str) -> None:
    """Draw MBAR's overlap matrix with its rows in this `order`, and mark the gaps."""
    extent = (0.5, len(order) + 0.5) * 2
    overlap = states.overlap[np.ix_(order, order)]
    image = ax.imshow(
        overlap, layout.STRENGTH, vmin=0, origin="lower", extent=extent, aspect="auto"
    )
    for pair in gaps(states):
        ranks = order.argsort()[list(pair)] + 1
        ax.plot(ranks, ranks[::-1], "x", color=_GAP, ms=6, mew=1.5)
    for side in (ax.xaxis, ax.yaxis):
        side.set_major_locator(MaxNLocator(5, integer=True))
    ax.set_xlabel(label)
    layout.colour_bar(ax, image, "overlap")
