"""The numbers behind the charts. A figure and its twin on the page are both drawn from these.

The charts of a whole chain need nothing else, so a process that draws one is sent only these.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bkt_md.analysis.blocks import BlockResult
from bkt_md.analysis.results import Results
from bkt_md.errors import InputError
from bkt_md.frames import Frames
from bkt_md.numerics.arrays import Array
from bkt_md.report import style, wording
from bkt_md.report.energy_unit import shown_unit
from bkt_md.spectrum.dictionary import grid_points
from bkt_md.storage.json_values import plain, record

Points: TypeAlias = list[dict[str, Any]]  # a dictionary for each point or bar
Legend: TypeAlias = list[tuple[str, str]]  # a name and a colour for each entry
Pixels: TypeAlias = NDArray[np.uint8]  # red, green and blue along the last axis
Dots: TypeAlias = Literal["frames", "samples"] | None

_DRAWN_RATES = 8
_SHIFTS = {"simulated": -0.12, "observed": 0.12}  # of a column, so that neither hides the other
_MOST_RUN_MARKS = 30


@dataclass(frozen=True, eq=False)
class Stacks:
    """The populations along a chain, as one stack of bars from 0 to 1 for each residue.

    Attributes
    ----------
    names, doubtful
        The residues, and the places among them of those in doubt.
    bars, legend
        A bar for each visited basin, and the names and colours of the basins.
    """

    names: list[str]
    doubtful: list[int]
    bars: Points
    legend: Legend

    @classmethod
    def of(cls, blocks: Sequence[BlockResult]) -> Self:
        """Stack the basins of each of these residues."""
        doubtful = [place for place, block in enumerate(blocks) if block.populations.is_doubtful]
        names = [block.name for block in blocks]
        return cls(names, doubtful, stacked_populations(blocks), basin_legend(blocks))


@dataclass(frozen=True, eq=False)
class Timeline:
    """The class of each residue, such as its basin, in equal stretches of time.

    Attributes
    ----------
    names, colours, legend
        The residues, their classes as pixels of shape (residues, times, 3), and what those mean.
    duration, run_ends, unit
        The time of all runs together, the times at which one gives way to the next, and their unit.
    """

    names: Sequence[str]
    colours: Pixels
    legend: Legend
    duration: float
    run_ends: Array
    unit: str

    @classmethod
    def of(cls, frames: Frames, names: Sequence[str], colours: Pixels, legend: Legend) -> Self:
        """Lay the `colours` along the time of the `frames`."""
        step, unit = wording.clock(frames)
        ends = np.cumsum(frames.runs[:-1] if len(frames.runs) <= _MOST_RUN_MARKS else [])
        return cls(names, colours, legend, len(frames) * step, ends * step, unit)

    @classmethod
    def of_basins(cls, results: Results) -> Self:
        """Paint each residue's commonest basin in each stretch of time."""
        blocks, kinds = results.blocks, {block.basins.names for block in results.blocks}
        palettes = {kind: palette(style.basin_colours(kind)) for kind in kinds}
        colours = np.array([palettes[block.basins.names][block.timeline] for block in blocks])
        return cls.of(results.frames, list(results), colours, basin_legend(blocks))


def populations(block: BlockResult) -> Points:
    """List each basin's population and 95% interval."""
    return [record(basin, "name", "mass", "low", "high") for basin in block.populations.basins]


def stacked_populations(blocks: Sequence[BlockResult]) -> Points:
    """List the bar of each visited basin, stacked from 0 to 1 at its residue's place."""
    bars = []
    for place, block in enumerate(blocks):
        bottom, colours = 0.0, style.basin_colours(block.basins.names)
        for basin, colour in zip(block.populations.basins, colours, strict=True):
            if basin.mass > 0:
                bar = {"block": block.name, "basin": basin.name, "mass": basin.mass}
                bar |= {"low": basin.low, "high": basin.high, "place": place, "colour": colour}
                bars.append(bar | {"bottom": bottom, "top": bottom + basin.mass})
                bottom += basin.mass
    return bars


def stacked_intervals(bars: Points) -> Array:
    """Place the 95% interval of each stacked bar's length about its top, as rows (x, low, high).

    The intervals of one residue stand side by side. One that spans 0 to 1 is left out, and the
    others are cut at the ends of the scale.
    """
    rows = []
    for place, group in groupby(bars, lambda bar: bar["place"]):
        own = list(group)
        for slot, bar in enumerate(own):
            if (bar["low"], bar["high"]) != (0, 1):
                ends = (min(bar["bottom"] + bar[end], 1) for end in ("low", "high"))
                rows.append([place + 0.84 * ((slot + 0.5) / len(own) - 0.5), *ends])
    return np.array(rows).reshape(-1, 3)


def basin_legend(blocks: Sequence[BlockResult]) -> Legend:
    """List the names and colours of the residues' basins, from the top of a stacked bar down."""
    kinds = dict.fromkeys(block.basins.names for block in blocks)
    pairs = [
        pair for names in kinds for pair in zip(names, style.basin_colours(names), strict=True)
    ]
    shown = list(dict.fromkeys(pairs))[: style.LEGEND_ROWS]
    return [(wording.shortened(name, style.LEGEND_LETTERS), colour) for name, colour in shown[::-1]]


def running_masses(block: BlockResult) -> tuple[Array, Array]:
    """Compute the populations that the first so many frames give.

    Returns the counts of frames, shape (times,), and the populations, shape (times, basins). They
    are NaN as long as the frames have no weight.
    """
    sums = block.tally.weights.cumsum(axis=0)
    totals = sums.sum(axis=1, keepdims=True)
    return block.tally.frames.cumsum().astype(float), sums / np.where(totals > 0, totals, np.nan)


def running_populations(block: BlockResult) -> Points:
    """List the populations of `running_masses` by the count of frames and the basin's name."""
    counts, masses = running_masses(block)
    return as_points(["frames", *block.basins.names], np.column_stack([counts, masses]))


def free_energies(block: BlockResult) -> Points:
    """List the sampled points of a free-energy surface: angles in degrees, in the shown unit."""
    surface = block.surface
    places = surface.space.to_display(grid_points(surface.lines)[surface.sampled.ravel()])
    table = np.column_stack([places, surface.energies * shown_unit().kt])
    return as_points([*surface.space.names, f"free_energy_{shown_unit().key}"], table)


def timeline(results: Results) -> Points:
    """List each residue's commonest basin in each of up to 400 equal stretches of time.

    A basin is given by its place among the residue's `basins`, from 0.
    """
    stretches = [f"stretch_{n + 1}" for n in range(len(results.blocks[0].timeline))]
    return [
        {"block": block.name, "basins": "; ".join(block.basins.names)}
        | dict(zip(stretches, block.timeline.tolist(), strict=True))
        for block in results.blocks
    ]


def palette(colours: Sequence[str]) -> Pixels:
    """Give the colours as rows of pixels, as pale as they are in a legend."""
    return np.asarray(np.rint(0.2 * 255 + 0.8 * style.channels(colours)), np.uint8)


def coupling_kinds(results: Results) -> list[str]:
    """List the kinds of coupling that were measured for any residue along the sequence."""
    pairs = results.observed.pairs if results.observed else ()
    names = {block.name for block in results.blocks}
    return list(dict.fromkeys(pair.coupling for pair in pairs if pair.block in names))


def couplings(results: Results) -> Points:
    """List each measured coupling beside the simulated one, in Hz."""
    return plain(results.observed.pairs) if results.observed else []


def coupling_series(results: Results, kind: str) -> dict[str, Array]:
    """Collect one kind of coupling along the sequence, as simulated and, if it was, as observed.

    Each row holds the place on the x axis, the value in Hz and the ends of its 95% interval.
    """
    places = {block.name: place for place, block in enumerate(results.blocks)}
    own = [(places[b.name], b.couplings[kind]) for b in results.blocks if kind in b.couplings]
    series = {"simulated": [(place, each.value, each.low, each.high) for place, each in own]}
    for pair in results.observed.pairs if results.observed else ():
        if pair.coupling == kind and pair.block in places:  # A chain's end has no place.
            value, reach = pair.observed, 1.96 * (pair.observed_error or 0)
            row = (places[pair.block], value, value - reach, value + reach)
            series.setdefault("observed", []).append(row)
    shifts = _SHIFTS if len(series) > 1 else {"simulated": 0.0}
    return {name: np.add(rows, [shifts[name], 0, 0, 0]) for name, rows in series.items()}


def rates(blocks: Sequence[BlockResult]) -> Points:
    """List the slowest rates of each residue's surrogate, with the modes counted from 1."""
    return [
        {"block": block.name, "place": place, "mode": mode, "rate": rate}
        for place, block in enumerate(blocks)
        for mode, rate in enumerate(block.rates[:_DRAWN_RATES].tolist(), 1)
    ]


def flows(blocks: Sequence[BlockResult]) -> Points:
    """List the chi-squared divergence from the target at each time s of each residue's flow."""
    return [
        {"block": block.name, "s": time, "chi2": chi2}
        for block in blocks
        if block.samples
        for time, chi2 in zip(block.samples.flow.times, block.samples.flow.chi2, strict=True)
    ]


def correlation_matrix(results: Results) -> Array:
    """Give each pair's strongest correlation: of frames above the diagonal, of samples below it."""
    dependence = results.dependence
    if dependence is None:
        raise InputError("There is one block only, so there are no pairs to compare.")
    below = dependence.in_frames if dependence.in_samples is None else dependence.in_samples
    return np.triu(dependence.in_frames) + np.tril(below)


def dots_of(block: BlockResult, dots: Dots) -> Array:
    """Give some frames or samples in the surface's variables, shape (points, 1 or 2)."""
    if dots == "frames":
        return block.dots[:, block.surface.columns]
    if dots != "samples" or block.samples is None:
        raise InputError(f"There are no '{dots}' to draw. Give 'frames', or analyse samples too.")
    return block.samples.dots[:, block.surface.columns]


def signed_mode(block: BlockResult, mode: int) -> Array:
    """Scale an eigenfunction to run from -1 to 1, so that a rare basin hides no other."""
    values = typical = block.modes[:, mode]
    if block.is_flat:
        energies = block.surface.energies
        typical = values[energies < max(energies.max() - 3, 2)]
        values = block.surface.on_grid(values)
    reach = np.where(values > 0, max(typical.max(), 0), max(-typical.min(), 0))
    return np.asarray(
        np.clip(values / np.maximum(reach, 0.01 * np.abs(typical).max() + 1e-300), -1, 1)
    )


def as_points(names: Sequence[str], table: Array) -> Points:
    """List the rows of a table, with the `names` of its columns as keys."""
    return [dict(zip(names, row, strict=True)) for row in table.tolist()]
