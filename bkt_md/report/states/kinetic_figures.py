"""The figures of the states' kinetics: the main routes, and the two tests of the Markov model."""

import numpy as np
from matplotlib.figure import Figure
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from bkt_md.analysis.states import Kinetics, States
from bkt_md.analysis.states.warnings import duration
from bkt_md.report import charts, layout, style
from bkt_md.report.states import tables
from bkt_md.report.states.figures import colour, number_style

_FORK = 0.3  # of the way to the next level, where a route leaves its parent's branch
_LEVEL, _BRANCH = 17, 27  # mm between the levels of the tree, and at most between its branches
_MOST_COLUMNS = 4  # of the panels of the Chapman-Kolmogorov test


def route_tree(kinetics: Kinetics) -> tuple[dict[int, int], dict[int, tuple[int, int]]]:
    """Link the model's states by their busiest routes, starting from the most populated state.

    Returns each state's parent in that tree, and each state's level and branch in a drawing of it.
    """
    flux = np.triu(kinetics.transition_matrix * kinetics.stationary[:, None], 1)
    tree = minimum_spanning_tree(csr_array(-flux))
    order, before = depth_first_order(tree, 0, directed=False)
    parents = {kinetics.states[each]: kinetics.states[before[each]] for each in order[1:]}
    places, branch, last = {kinetics.states[0]: (0, 0)}, 0, kinetics.states[0]
    for state, parent in parents.items():
        if parent != last:  # A first child stays in its parent's branch; the others start theirs.
            branch += 1
        places[state], last = (places[parent][0] + 1, branch), state
    return parents, places


def network(kinetics: Kinetics, unit: str) -> Figure:
    """Draw the main routes between the states as a tree, with the passage times both ways."""
    parents, places = route_tree(kinetics)
    levels, branches = np.max(list(places.values()), axis=0) + 1
    width = min(_BRANCH * branches + 5, layout.WIDTH)
    figure, ax = layout.single(_LEVEL * (levels - 0.7), width, left=4, right=1, bottom=2)
    for state, parent in parents.items():
        (top, left), (level, branch) = places[parent], places[state]
        fork = top + _FORK
        ax.plot([left, left, branch, branch], [top, fork, fork, level], color=style.AXES, lw=1)
        down = tables.time(kinetics.passage_times[parent, state], unit)
        up = tables.time(kinetics.passage_times[state, parent], unit)
        ax.text(branch + 0.04, fork + 0.07, f"↓ {down}\n↑ {up}", va="top")
    for state, (level, branch) in places.items():
        ax.text(branch, level, str(state + 1), size=8, **number_style(state))
    ax.set(xlim=(-0.02, branches), ylim=(levels - 0.85, -0.15))
    ax.set_axis_off()
    return figure


def timescales(result: States) -> Figure:
    """Draw the timescales of the microstates (grey) and the states (coloured) against the lag."""
    figure, ax = layout.single(52, layout.COLUMN, right=25)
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
            ax.plot(
                lags[shown], times[shown], "o-", color=tint, ms=2.5, lw=1, label=label, zorder=3
            )
            top = max(top, band[1].max() / 1.5)
        ax.axvline(kinetics.lag, color=style.INK, linestyle="--", linewidth=0.9)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1)
    charts.plain_decades(ax.xaxis)
    charts.plain_decades(ax.yaxis)
    ax.set(xlabel=f"lag ({result.unit})", ylabel=f"timescale ({result.unit})")
    ax.set(ylim=(lags[0] / 2, 2 * min(top, total)), xlim=(lags[0], max(lags[-1], 2 * lags[0])))
    return figure


def chapman_kolmogorov(kinetics: Kinetics, unit: str) -> Figure:
    """Draw, for each state, the predicted and the counted chance of being in it again later."""
    states, check = kinetics.states, kinetics.check
    ends = check.times[[0, -1]]
    figure, axes = layout.grid(len(states), min(max(len(states), 3), _MOST_COLUMNS), 24, right=10)
    for place, (state, ax) in enumerate(zip(states, axes, strict=True)):
        layout.ready(ax).semilogx(check.times, check.predicted[:, place], color=style.INK, lw=1)
        counted = check.observed[:, place], check.margin[:, place]
        ax.errorbar(check.times, *counted, fmt="o", ms=2.5, lw=1, color=colour(state))
        ax.set(title=f"state {state + 1}", xlabel="time", ylim=(-0.03, 1.03))
        ax.set_xticks(ends, [duration(time, unit=unit) for time in ends])
        ax.tick_params(which="minor", labelbottom=False)
    axes[0].set_ylabel("probability")
    return figure
