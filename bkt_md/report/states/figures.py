"""The page's figures of the states."""

import numpy as np
from matplotlib.figure import Figure

from bkt_md.analysis.states import States
from bkt_md.analysis.states.naming import state_rows
from bkt_md.report import layout, style, wording
from bkt_md.report.ramachandran import backbone_columns, draw_free_energy
from bkt_md.report.states import plots

_COLUMNS = 5
_MAPPED_ROWS, _HIGHEST_ENERGY = 20_000, 6  # so many frames show a density down to about 6 kT


def overview(result: States) -> Figure:
    """The states on the slowest coordinates, beside their network, above a legend."""
    below = 0.7 + 0.22 * -(-len(result) // 2)
    spans = [(0.75, 4.3), (5.4, 4.5)] if result.kinetics else [(2.3, 5.4)]
    figure, axes = layout.row(4.35 + below, spans, bottom=below)
    plots.plot_states(result, axes[0])
    if result.kinetics:
        plots.plot_network(result, axes[1])
    figure.legend(loc="lower center", ncols=2, frameon=False, markerscale=3.5)
    return figure


def history(result: States) -> Figure:
    figure, (ax,) = layout.row(0.8 + 0.3 * len(result))
    plots.plot_history(result, ax)
    return figure


def timescales(result: States) -> Figure:
    figure, (ax,) = layout.row(4.2, [(0.85, 7.6)])
    plots.plot_implied_timescales(result, ax)
    return figure


def chapman_kolmogorov(result: States) -> Figure:
    assert result.kinetics is not None
    states, check = result.kinetics.states, result.kinetics.check
    figure, axes = layout.grid(len(states), min(max(len(states), 3), _COLUMNS), aspect=0.85)
    for place, (state, ax) in enumerate(zip(states, axes, strict=True)):
        style.ready(ax).semilogx(check.times, check.predicted[:, place], color=style.INK, lw=1)
        counted = check.observed[:, place], check.margin[:, place]
        ax.errorbar(check.times, *counted, fmt="o", ms=3.5, color=plots.colour(state))
        ax.set(title=f"state {state + 1}", xlabel=f"time ({result.unit})", ylim=(-0.03, 1.03))
    axes[0].set_ylabel("probability")
    return figure


def telling_residues(result: States) -> dict[str, tuple[int, int]]:
    """The columns of phi and psi for the few residues that most set states apart, in order."""
    pairs = backbone_columns(result.frames)
    weight = {name: max(state.apart.get(name, 0) for state in result) for name in pairs}
    chosen = sorted(pairs, key=lambda name: -weight[name])[:_COLUMNS]
    return {name: columns for name, columns in pairs.items() if name in chosen}


def ramachandran(result: States) -> Figure:
    """A row for each state and a column for each residue; or with one residue, a single row."""
    residues, frames = telling_residues(result), result.frames
    panels = len(residues) * len(result)
    columns = len(residues) if len(residues) > 2 else 4
    figure, axes = layout.grid(panels, columns, right=0.2 + 2.45 * (columns == 3))
    for state, row in zip(result, np.array(axes, object).reshape(len(result), -1), strict=True):
        values = frames.values[state_rows(frames, result.labels, state.number - 1, _MAPPED_ROWS)]
        for ax, (name, pair) in zip(row, residues.items(), strict=True):
            draw_free_energy(ax, values[:, pair], top=_HIGHEST_ENERGY)
            residue = f": {wording.shortened(name)}" if frames.blocks[1:] else ""
            ax.set_title(style.plain(f"state {state.number}{residue}"))
            ax.set(xticks=[-180, 0, 180], yticks=[-180, 0, 180], xlabel="phi", ylabel="psi")
    return figure
