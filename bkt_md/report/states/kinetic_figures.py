"""The figures of the states' kinetics: the main routes, and the two tests of the Markov model."""

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from bkt_md.analysis.states import Kinetics, States
from bkt_md.analysis.states.warnings import duration
from bkt_md.report import layout, style
from bkt_md.report.states import tables
from bkt_md.report.states.figures import colour, number_style

_FORK = 0.2  # of the way to the next column, where a route leaves its parent's row
_FEWEST_COLUMNS = 4  # so that one route is not stretched across the page
_MOST_COLUMNS = 5  # of the panels of the Chapman-Kolmogorov test


def route_tree(kinetics: Kinetics) -> tuple[dict[int, int], dict[int, tuple[int, int]]]:
    """Link the model's states by their busiest routes, starting from the most populated state.

    Returns each state's parent in that tree, and each state's column and row in a drawing of it.
    """
    flux = np.triu(kinetics.transition_matrix * kinetics.stationary[:, None], 1)
    tree = minimum_spanning_tree(csr_array(-flux))
    order, before = depth_first_order(tree, 0, directed=False)
    parents = {kinetics.states[each]: kinetics.states[before[each]] for each in order[1:]}
    places, row, last = {kinetics.states[0]: (0, 0)}, 0, kinetics.states[0]
    for state, parent in parents.items():
        if parent != last:  # A first child stays in its parent's row, and the others branch off.
            row += 1
        places[state], last = (places[parent][0] + 1, row), state
    return parents, places


def network(kinetics: Kinetics, unit: str) -> Figure:
    """Draw the main routes between the states as a tree, with the passage times both ways."""
    parents, places = route_tree(kinetics)
    columns, rows = np.max(list(places.values()), axis=0)
    figure, (ax,) = layout.row(0.8 + 0.6 * rows, [(0.2, 9.6)], bottom=0.1, top=0.1)
    for state, parent in parents.items():
        (left, top), (right, row) = places[parent], places[state]
        fork = left + _FORK
        ax.plot([left, fork, fork, right], [top, top, row, row], color=style.AXES, linewidth=1.2)
        there = tables.time(kinetics.passage_times[parent, state], unit)
        back = tables.time(kinetics.passage_times[state, parent], unit)
        middle = (left + right + _FORK / 2) / 2
        ax.text(middle, row - 0.04, f"{there} →", size=9, ha="center", va="bottom")
        ax.text(middle, row + 0.07, f"← {back}", size=9, ha="center", va="top")
    for state, place in places.items():
        ax.text(*place, str(state + 1), size=12, **number_style(state))
    ax.set(xlim=(-0.2, max(columns, _FEWEST_COLUMNS) + 0.2), ylim=(rows + 0.5, -0.5))
    ax.set_axis_off()
    return figure


def timescales(result: States) -> Figure:
    """Draw the timescales of the microstates (grey) and the states (coloured) against the lag."""
    figure, (ax,) = layout.row(4.2, [(0.85, 7.6)])
    ax, kinetics = layout.ready(ax), result.kinetics
    lags = np.array(list(result.microstate_timescales))
    finer = np.array(list(result.microstate_timescales.values()))
    ax.loglog(lags, finer, color=style.MUTED, linewidth=0.7, alpha=0.6)
    ax.fill_between(lags, lags[0] / 2, lags, color=style.FAINT, alpha=0.55, linewidth=0, zorder=2)
    # Runs that never meet have a timescale without end, which would flatten the others.
    top, total = finer.max(), len(result.frames) * lags[0]
    if kinetics:
        for place, times in enumerate(kinetics.implied.T):
            shown = np.logical_and.accumulate((times >= lags) | (lags <= kinetics.lag))
            spread, tint = np.exp(2 * kinetics.implied_errors[:, place]), colour(-2 - place % 9)
            band = (times / spread)[shown], (times * spread)[shown]
            ax.fill_between(lags[shown], *band, color=tint, alpha=0.13, linewidth=0)
            label = tables.time(kinetics.timescales[place], result.unit)
            ax.plot(lags[shown], times[shown], "o-", color=tint, ms=4, label=label, zorder=3)
            top = max(top, band[1].max() / 1.5)
        ax.axvline(kinetics.lag, color=style.INK, linestyle="--", linewidth=0.9)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel=f"lag ({result.unit})", ylabel=f"timescale ({result.unit})")
    ax.set(ylim=(lags[0] / 2, 2 * min(top, total)), xlim=(lags[0], max(lags[-1], 2 * lags[0])))
    return figure


def chapman_kolmogorov(kinetics: Kinetics, unit: str) -> Figure:
    """Draw, for each state, the predicted and the counted chance of being in it again later."""
    states, check = kinetics.states, kinetics.check
    ends = check.times[[0, -1]]
    figure, axes = layout.grid(len(states), min(max(len(states), 3), _MOST_COLUMNS), aspect=0.85)
    for place, (state, ax) in enumerate(zip(states, axes, strict=True)):
        layout.ready(ax).semilogx(check.times, check.predicted[:, place], color=style.INK, lw=1)
        counted = check.observed[:, place], check.margin[:, place]
        ax.errorbar(check.times, *counted, fmt="o", ms=3.5, color=colour(state))
        ax.set(title=f"state {state + 1}", xlabel="time", ylim=(-0.03, 1.03))
        ax.set_xticks(ends, [duration(time, unit=unit) for time in ends])
        ax.tick_params(which="minor", labelbottom=False)
    axes[0].set_ylabel("probability")
    return figure
