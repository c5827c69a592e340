"""The analysis of one block: a residue, or a group of variables that are modelled together."""

from dataclasses import dataclass

import numpy as np

from bkt_md.analysis.basins.estimates import BlockPopulations, PopulationTable
from bkt_md.analysis.basins.moments import Moments, basin_moments
from bkt_md.analysis.basins.partition import Basins
from bkt_md.analysis.choice import BasinChoice
from bkt_md.analysis.couplings.karplus import Coupling, mean_couplings
from bkt_md.analysis.diagnostics.goodness_of_fit import SampleFit, sample_fit, smoothed_masses
from bkt_md.analysis.mean_angles import AxisSummary, axis_summaries
from bkt_md.analysis.populations import census_in
from bkt_md.analysis.statistics.slow_motions import SlowMotions
from bkt_md.analysis.statistics.subsampling import weighted_rows
from bkt_md.analysis.statistics.tally import Tally
from bkt_md.analysis.surface import Surface
from bkt_md.frames import Block, Frames
from bkt_md.numerics.arrays import Array, Indices
from bkt_md.samples import Flow
from bkt_md.space import Space
from bkt_md.spectrum.modes import FROZEN_RATE
from bkt_md.spectrum.surrogate import BlockFit

DOTS = 2000  # enough to show a surface's shape, and few enough to draw
SMALLEST_ISLAND = 0.02  # of the weight; smaller ones are stray frames
_WIDE_BANDWIDTH = 0.1
_DRAWN_MODES = 3
_TIME_BINS = 400  # about a chart's width in pixels
# Surfaces at 2.5 degrees for blocks with figures of their own, and at 5 for small panels.
_FINE_CELLS, _COARSE_CELLS, _MOST_FINE_BLOCKS = 144, 72, 3


@dataclass(frozen=True, eq=False)
class BlockSamples:
    """One block's columns of the new samples and their snapshots, and its transport's counts."""

    values: Array
    snapshots: Array
    flow: Flow


@dataclass(frozen=True, eq=False)
class SampleResult:
    """How well one block's new samples came out.

    Attributes
    ----------
    count, masses
        The number of samples, and each basin's share of them.
    fit, flow
        The tests of the samples against their target, and the counts of the transport.
    dots, snapshots
        Up to 2,000 samples for drawing, and their positions during the transport.
    """

    count: int
    masses: Array
    fit: SampleFit
    flow: Flow
    dots: Array
    snapshots: Array


@dataclass(frozen=True, eq=False, repr=False)
class BlockResult(PopulationTable):
    """One block's populations, with what is needed to judge and to draw them.

    Attributes
    ----------
    shapes, target_masses
        For each basin: its place and width, and its population after smoothing, if known.
    islands
        The weight of each part of the surface that empty space cuts off, the largest first.
        Parts under 2% may be missing.
    rates
        The surrogate's slowest nonzero rates.
    modes
        Its slowest eigenfunctions, a column each: at the surface's sampled points, or at the `dots`
        if the block has more than two axes.
    dots
        Frames that stand for all of them, chosen by weight.
    samples
        None if there was no transport.
    angles, couplings
        Each variable's mean and spread, and the residue's scalar couplings by name.
    timeline
        The commonest basin in each of up to 400 equal stretches of the frames, run after run.
    """

    space: Space
    basins: Basins
    populations: BlockPopulations
    tally: Tally
    shapes: tuple[Moments | None, ...]
    bandwidth: float
    target_masses: Array | None
    islands: Array
    surface: Surface
    rates: Array
    modes: Array
    dots: Array
    samples: SampleResult | None
    angles: tuple[AxisSummary, ...]
    couplings: dict[str, Coupling]
    timeline: Indices

    def _blocks(self) -> list[BlockPopulations]:
        return [self.populations]

    @property
    def order_parameter(self) -> float | None:
        """The order parameter S² of the block's loosest angle; None if it has no angle."""
        return min((each.order for each in self.angles if each.order is not None), default=None)

    @property
    def name(self) -> str:
        """The name of the residue or group of variables."""
        return self.populations.name

    @property
    def is_flat(self) -> bool:
        """Whether the block has at most two variables, so that its surface shows them all."""
        return self.space.dimension <= 2

    def labels_on(self, lines: list[Array]) -> Indices:
        """Return the basin at each point of the grid that `lines` span on the surface's axes."""
        return self.basins.label(self.surface.points(lines)).reshape([len(each) for each in lines])


def analyse_block(
    choice: BasinChoice,
    blocks: int,
    slow_motions: SlowMotions,
    karplus: str,
    task: tuple[Frames, BlockFit, BlockSamples | None, np.random.Generator],
) -> BlockResult:
    """Compute one block's populations, free-energy surface, means and tests of its samples.

    Parameters
    ----------
    choice
        How to divide it into basins.
    blocks
        The number of blocks in the report. They share the allowance of false alarms, and many get
        coarser surfaces.
    slow_motions
        What the whole molecule shows of motions as slow as the runs.
    karplus
        The name of the Karplus relation for HN-HA.
    task
        The block's own frames, surrogate, samples if there are any, and random stream.
    """
    frames, fit, samples, rng = task
    counted = census_in(frames, choice.basins(frames, fit, rng), blocks, slow_motions)
    basins, labels = counted.basins, counted.labels
    is_detailed = blocks <= _MOST_FINE_BLOCKS
    surface = Surface.of(frames, fit, _FINE_CELLS if is_detailed else _COARSE_CELLS)
    target_masses = smoothed_masses(fit.target, basins) if fit.target else None
    dots = frames.values[weighted_rows(frames, DOTS)]
    is_one_well = counted.populations.wells == 1
    slow = fit.slow if is_detailed or not basins.is_drawn else fit.rough_slow(is_one_well)
    rates = slow.rates
    drawn = slow.select(np.flatnonzero(rates > FROZEN_RATE)[:_DRAWN_MODES])
    where = surface.sampled_points if frames.space.dimension <= 2 else dots
    return BlockResult(
        space=frames.space,
        basins=basins,
        populations=counted.populations,
        tally=counted.tally,
        shapes=basin_moments(frames, labels, len(basins.names), fit.bandwidth),
        bandwidth=fit.bandwidth,
        target_masses=target_masses,
        islands=_islands(frames, fit, counted.populations.wells),
        surface=surface,
        rates=rates[rates > FROZEN_RATE],
        modes=drawn.values(where) if len(drawn.rates) else np.empty((len(where), 0)),
        dots=dots,
        samples=_sample_result(samples, basins, surface, target_masses) if samples else None,
        angles=axis_summaries(frames, slow_motions, counted.populations.mean_status),
        couplings=mean_couplings(frames, slow_motions, counted.populations.mean_status, karplus),
        timeline=_timeline(labels, len(basins.names)),
    )


def _timeline(labels: Indices, count: int) -> Indices:
    """Find the commonest of `count` basins in each of up to 400 stretches of the frames."""
    bins = min(len(labels), _TIME_BINS)
    cells = np.arange(len(labels)) * bins // len(labels) * count + labels
    counts = np.bincount(cells, minlength=bins * count).reshape(bins, count)
    return np.asarray(counts.argmax(axis=1), np.int16)


def _islands(frames: Frames, fit: BlockFit, wells: int) -> Array:
    """Weigh each part of the smoothed distribution that empty space cuts off, largest first."""
    # At this bandwidth, two equal-weight frames that are cut off would be a well of their own.
    is_whole = wells == 1 and frames.log_weights is None and fit.bandwidth >= _WIDE_BANDWIDTH
    if not fit.target or (is_whole and len(frames) * SMALLEST_ISLAND > 1):
        return np.ones(1)
    shares = np.bincount(fit.target.support().parts(frames.values), frames.weights)
    return np.sort(shares[shares > 0].astype(float))[::-1]


def _sample_result(
    samples: BlockSamples, basins: Basins, surface: Surface, target_masses: Array | None
) -> SampleResult:
    """Count the samples in each basin, and test them against the smoothed distribution."""
    values = samples.values
    masses = np.bincount(basins.label(values), minlength=len(basins.names)) / len(values)
    fit = SampleFit(None, None)
    if surface.exact:
        seen = Block("", surface.columns).of(values)
        fit = sample_fit(surface.target, seen, masses, target_masses)
    dots = values[:DOTS].copy()
    return SampleResult(len(values), masses, fit, samples.flow, dots, samples.snapshots[:, :DOTS])
